"""Decide whether two exact functions are equal or ordered, and if not, find a point to show it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import sympy as sp

from transportgeo.symbolic.calculus.constants import between, is_zero_by_rewriting, sign_of
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.intervals import enclose
from transportgeo.symbolic.calculus.monotone import value_at
from transportgeo.symbolic.calculus.nodes import (
    X,
    is_infinite,
    is_undefined,
    parameters,
    walk,
)
from transportgeo.symbolic.calculus.norms import by_branch
from transportgeo.symbolic.calculus.signs import Piece, cells, pieces, sign_on
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.words import Span, Word, join, reverse

_SCREENED_POINTS = 3
_MAX_REARRANGED = 8  # letters of a word whose every rotation is tried


class EqualityFinding(NamedTuple):
    """True and False are both certain, and None means that the question is open."""

    holds: bool | None
    point: sp.Expr | None = None


def simple_points(lo: sp.Expr, hi: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the fractions strictly between lo and hi, simplest first."""
    gaps = [(lo, hi)]
    for a, b in gaps:
        yield (point := between(a, b))
        gaps += [(a, point), (point, b)]


def is_identically_zero(expr: sp.Expr) -> bool:
    """Tell whether expansion alone shows that an expression is 0, in every branch."""
    with suppress(Undecided):
        expr = tidy(expr)
        branch = next((node for node in walk(expr) if isinstance(node, sp.Piecewise)), None)
        if branch is None:
            return expr == 0 or is_zero_by_rewriting(expr)
        tests = {tuple(t for _, t in n.args) for n in walk(expr) if isinstance(n, sp.Piecewise)}
        twins = [
            node
            for node in walk(expr)
            if isinstance(node, sp.Piecewise)
            and [t for _, t in node.args] == [t for _, t in branch.args]
        ]
        return len(tests) <= 4 and all(
            is_identically_zero(expr.xreplace({node: node.args[i].expr for node in twins}))
            for i in range(len(branch.args))
        )
    return False


def _point_with_sign(part: Piece, signs: Collection[int]) -> sp.Expr | None:
    """Return a point where a formula with no branches has one of the signs, if there is one."""
    if part.expr == 0 or is_zero_by_rewriting(part.expr):
        return None
    found = (cell for cell in cells(part.expr, part.lo, part.hi) if sign_on(cell) in signs)
    cell = next(found, None)
    return None if cell is None else between(cell.lo, cell.hi)


def avoids_signs(
    gap: sp.Expr, signs: Collection[int], span: Span, ends: bool = True
) -> EqualityFinding:
    """Tell whether a formula in X alone is never positive (1), never negative (-1), or both."""
    with suppress(Undecided):
        for point in islice(simple_points(*span), _SCREENED_POINTS):
            with suppress(Undecided):
                low, high = enclose(gap, point)
                if (low > 0 and 1 in signs) or (high < 0 and -1 in signs):
                    return EqualityFinding(False, point)
        parts = pieces(gap, *span)
        for part in parts:
            if (found := _point_with_sign(part, signs)) is not None:
                return EqualityFinding(False, found)
        joints = [part.hi for part in parts[:-1]]
        joints += [end for end in span if ends and not is_infinite(end)]
        for point in joints:
            # An end at which a formula reads 0/0 takes its limit, which has been seen already.
            if not is_undefined(value := value_at(gap, point)) and sign_of(value) in signs:
                return EqualityFinding(False, point)
        return EqualityFinding(True)
    return EqualityFinding(None)


def has_symbols(gap: sp.Expr, span: Span) -> bool:
    """Tell whether a formula on an interval depends on more than X."""
    return bool(parameters(gap)) or any(end.free_symbols for end in span)


def _symbolic_zero(gap: sp.Expr, span: Span) -> sp.Expr:
    """Return 0 if a difference with symbols vanishes everywhere, and 1 if that is not known."""
    if is_identically_zero(gap):
        return sp.S.Zero
    parts = pieces(gap, *span)
    joints = [p for p in (span[0], *(part.hi for part in parts)) if not is_infinite(p)]
    values = [part.expr for part in parts] + [value_at(gap, point) for point in joints]
    return sp.Integer(0 if all(map(is_identically_zero, values)) else 1)


def compare_formulas(
    first: sp.Expr, second: sp.Expr, span: Span, *, ends: bool = True
) -> EqualityFinding:
    """Compare two formulas in X at every point of an interval."""
    if first == second:
        return EqualityFinding(True)
    gap = first - second
    if not has_symbols(gap, span):
        return avoids_signs(gap, (-1, 1), span, ends)
    with suppress(Undecided):
        zero = is_identically_zero(gap) or is_identically_zero(
            by_branch(gap, lambda branch: _symbolic_zero(branch, span))
        )
        return EqualityFinding(zero or None)
    return EqualityFinding(None)


def common_range(first: Word, second: Word, span: Span) -> Span:
    """Return an interval on which equal formulas mean equal maps."""
    if span != formulas.WHOLE_LINE or not words.has_tails(first + second):
        return span
    return formulas.hull(*(formulas.domain(word) for word in (first, second) if word))


def _rearrangements(loop: Word) -> list[tuple[Word, Word]]:
    """List equations that hold exactly when a word is the identity, fewest inverses first."""
    letters = tuple(words.steps(loop))
    if len(letters) > _MAX_REARRANGED:
        return []
    turns = [join(letters[i:], letters[:i]) for i in range(len(letters))]
    pairs = [(turn[:k], reverse(turn[k:])) for turn in turns for k in range(len(turn) + 1)]
    pairs.sort(key=lambda pair: sum(not n.is_positive for word in pair for _, n in word))
    return list(dict.fromkeys(pairs))[:_MAX_REARRANGED]


def _compare_written_out(first: Word, second: Word, span: Span) -> EqualityFinding:
    with suppress(Undecided):
        span = common_range(first, second, span)
        if words.symbols_of(first + second) - {X}:
            return compare_formulas(formulas.difference(first, second, *span), sp.S.Zero, span)
        left, right = (formulas.formula(word, *span) for word in (first, second))
        return compare_formulas(left, right, span)
    return EqualityFinding(None)


def compare_words(first: Word, second: Word, span: Span) -> EqualityFinding:
    """Compare two maps: by cancelling their words if possible, and else by their formulas."""
    if first == second:
        return EqualityFinding(True)
    invertible = words.is_invertible(first + second)
    loop = words.absorb(join(first, reverse(second))) if invertible else None
    if loop == ():
        return EqualityFinding(True)
    result = _compare_written_out(first, second, span)
    # A rearranged word may start from levels, of which a bounded support says nothing.
    between_laws = span != formulas.WHOLE_LINE and words.has_tails(first + second)
    if result.holds is None and loop and not between_laws:
        for left, right in _rearrangements(loop):
            if not words.absorb(join(left, reverse(right))):
                return EqualityFinding(True)
            if (equal := _compare_written_out(left, right, span).holds) is not None:
                return EqualityFinding(equal or None)
    return result
