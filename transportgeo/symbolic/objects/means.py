"""The mean of exact maps at each point, by weights or over the outcomes of noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra import checks
from transportgeo.symbolic.calculus.constants import at_most
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.monotone import solve_condition
from transportgeo.symbolic.calculus.nodes import Expected, X, has_infinity, noises_in
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.words import Formula, Span, Unknown, Word, letter

_MEAN = sp.Dummy("mean", dummy_index=4)


def read_weights(weights: Any, count: int, of: str) -> tuple[list[sp.Expr], Boolean]:
    """Return exact weights, and what their symbols must satisfy."""
    shares = [exact(w, "A weight") for w in ([1] * count if weights is None else weights)]
    checks.as_weights("weights", [w if w.is_number else 1 for w in shares], count, of)
    return shares, sp.And(*(w >= 0 for w in shares if not at_most(sp.S.Zero, w)))


def mean_word(members: Sequence[Word], weights: Any, span: Span) -> Word:
    """Return the word of a weighted mean of maps."""
    shares, signs = read_weights(weights, len(members), "maps")
    terms = [(w / sum(shares), word) for w, word in zip(shares, members) if w != 0]
    if len({word for _, word in terms}) == 1:
        return terms[0][1]
    every = sum((word for _, word in terms), ())
    expr = sp.Add(*(w * formulas.formula(word, *span) for w, word in terms))
    if has_infinity(expr) or words.has_unbounded_law(every):
        raise Undecided("A map to an unbounded law is infinite somewhere, and has no exact mean.")
    invertible = words.is_invertible(every)
    if words.is_opaque(every):
        if not invertible or signs != sp.true:
            raise Undecided("This mean of unknown maps may have no inverse.")
        return letter(Unknown(_MEAN, span, span, expr=tidy(expr)))
    flat = formulas.flatten(expr, *span, continuous=invertible)
    condition = solve_condition(signs & words.condition_of(every))
    if flat == X and condition == sp.true:
        return ()
    return letter(Formula(flat, span, span, invertible, condition, assumes=condition))


def expected_word(word: Word, span: Span) -> Word:
    """Return the word of the expectation of a map that may hold unknown noise."""
    expr = formulas.formula(word, *span)
    if not noises_in(expr):
        return word
    if not words.is_invertible(word):
        raise Undecided("This mean of unknown maps may have no inverse.")
    return letter(Unknown(_MEAN, span, span, expr=Expected.of(expr)))
