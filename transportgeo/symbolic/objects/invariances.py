"""Other pairs of maps that are as far apart as a given pair."""

from __future__ import annotations

import sympy as sp

from transportgeo.symbolic.calculus.norms import norm
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.recording import Restatement
from transportgeo.symbolic.objects.words import Multiple, Span, Word, join, reverse

REFLECTION = "invariance of d_1 under inversion"
CHANGE_OF_VARIABLE = "invariance of d_inf under a change of variable"


def _awkwardness(pair: tuple[Word, Word]) -> tuple[int, list[str]]:
    inverses = sum(n.could_extract_minus_sign() for word in pair for _, n in words.steps(word))
    return inverses, sorted(map(str, pair))


def _same_area(first: Word, second: Word) -> tuple[sp.Expr, Word, Word]:
    """Write the area between two graphs as a share of that between two simpler ones.

    Blending both with the identity scales every vertical gap. Inverting both reflects the region
    in the diagonal, which keeps its area.
    """
    first, second = min((first, second), (reverse(first), reverse(second)), key=_awkwardness)
    match first, second:
        case [(Multiple(a, inner, "blend"), 1)], [(Multiple(b, other, "blend"), 1)] if a == b:
            share, first, second = _same_area(inner, other)
            return a * share, first, second
    return sp.S.One, first, second


def _same_largest_gap(first: Word, second: Word) -> tuple[Word, Word]:
    """Undo the start of one map in both. That start is onto, so the same gaps are met."""
    pairs = [(first, second)]
    for word in (first, second):
        undo: Word = ()
        for step in words.steps(word):
            undo = join(reverse((step,)), undo)
            pairs.append((join(undo, first), join(undo, second)))
    return min(pairs, key=lambda pair: (words.length(pair[0] + pair[1]), _awkwardness(pair)))


def equal_distances(first: Word, second: Word, span: Span, q: sp.Expr) -> list[Restatement]:
    """Return other forms of d_q between two unknown maps, taken over their whole support."""
    both = first + second
    if not words.is_opaque(both) or words.has_tails(both) or not words.is_invertible(both):
        return []
    if q == 1:
        share, first, second = _same_area(first, second)
        gap, fact = share * formulas.difference(first, second, *span), REFLECTION
    elif q == sp.oo:
        first, second = _same_largest_gap(first, second)
        gap, fact = formulas.difference(first, second, *span), CHANGE_OF_VARIABLE
    else:
        return []
    return [Restatement(norm(gap, *span, q), frozenset([fact]))]
