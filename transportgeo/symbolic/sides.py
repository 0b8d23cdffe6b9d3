"""Run a claim on one set of values, and compare its two sides."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra import Distribution, TransportMap, checks
from transportgeo.symbolic import formulas
from transportgeo.symbolic.base import Exact
from transportgeo.symbolic.constants import compare, magnitude
from transportgeo.symbolic.distributions import ExactDistribution
from transportgeo.symbolic.equality import (
    common_range,
    compare_formulas,
    compare_words,
    is_identically_zero,
)
from transportgeo.symbolic.formulas import LEVELS
from transportgeo.symbolic.inputs import exact
from transportgeo.symbolic.maps import ExactMap
from transportgeo.symbolic.monotone import solve_condition
from transportgeo.symbolic.recording import recording
from transportgeo.symbolic.sizes import Undecided
from transportgeo.symbolic.variables import SCALARS
from transportgeo.symbolic.verdict import Verdict

_MAX_SUBSTITUTIONS = 8


class Sides(NamedTuple):
    """The two sides of a claim, and what their symbols were assumed to satisfy."""

    left: Any
    right: Any
    assumed: Boolean


def _side(value: Any, other: Any) -> Any:
    if isinstance(value, Exact):
        value._note_condition()
        return value
    if isinstance(other, ExactMap) and (
        value._is_identity
        if isinstance(value, TransportMap)
        else isinstance(value, int) and not value
    ):
        return other._with(())
    if isinstance(value, (TransportMap, Distribution)):
        raise TypeError(
            "A side of the claim is numeric, so rounding could decide it; build every map and "
            "distribution in the claim with from_sympy."
        )
    if isinstance(value, (bool, np.bool_, Boolean)) and not isinstance(value, sp.Expr):
        raise TypeError("A side of the claim is true or false; return the two things to compare.")
    return exact(value, "A side of the claim", infinite=True)


def run(claim: Callable[..., Any], values: dict[str, Any]) -> Sides:
    """Call the claim, and check that it gives two things that can be compared."""
    with recording() as conditions:
        pair = claim(values)
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise TypeError(
                "A claim must return a pair (left, right), as in lambda S, T: (S + T, T + S), "
                f"not {type(pair).__name__}"
                + (f" of length {len(pair)}." if isinstance(pair, (tuple, list)) else ".")
            )
        left, right = _side(*pair), _side(*pair[::-1])
    kinds = [type(side) if isinstance(side, Exact) else None for side in (left, right)]
    if kinds[0] is not kinds[1]:
        raise TypeError(
            "The sides of a claim must be two maps, two distributions or two numbers, not "
            f"{type(left).__name__} and {type(right).__name__}."
        )
    if isinstance(left, ExactMap):
        checks.common_support(left, right)
    assumed = solve_condition(sp.And(*conditions))
    if assumed == sp.false:
        raise Undecided(
            "No value of the symbols gives every map in the claim a formula; make them arguments "
            "of the claim, so that they range over numbers."
        )
    return Sides(left, right, assumed)


def _refuted(left: sp.Expr, right: sp.Expr, gap: sp.Expr, **where: Any) -> Verdict:
    return Verdict("refuted", left=left, right=right, difference=gap, **where)


def _compare_numbers(left: sp.Expr, right: sp.Expr) -> Verdict:
    if left == right or is_identically_zero((left - right).replace(sp.Abs, magnitude)):
        return Verdict("proved")
    with suppress(Undecided):
        if not (left.free_symbols or right.free_symbols):
            return (
                _refuted(left, right, left - right) if compare(left, right) else Verdict("proved")
            )
    return Verdict("not refuted")


def _compare(left: Any, right: Any) -> Verdict:
    if not isinstance(left, Exact):
        return _compare_numbers(left, right)
    if left._word == right._word:
        return Verdict("proved")
    if isinstance(left, ExactMap):
        result = compare_words(left._word, right._word, left._span)
    else:
        result = compare_formulas(left._formula, right._formula, LEVELS, ends=False)
    if result.equal is not False:
        return Verdict("proved" if result.equal else "not refuted")
    if isinstance(left, ExactDistribution):
        span, first, second = LEVELS, left._formula, right._formula
    else:
        span = common_range(left._word, right._word, left._span)
        first, second = (formulas.formula(side._word, *span) for side in (left, right))
    gap = first - second
    with suppress(Undecided):
        gap = formulas.flatten(gap, *span)
    shown = (left._shown(expr) for expr in (first, second, gap))
    return _refuted(*shown, variable=left.variable, point=left._shown(result.point))


def is_proved(sides: Sides) -> bool:
    """Tell whether the sides are equal for all values of their symbols and unknowns."""
    return bool(_compare(sides.left, sides.right))


def decide(sides: Sides) -> Verdict:
    """Compare the sides. If symbols keep them from being proved equal, try values for those."""
    left, right, assumed = sides
    result = _compare(left, right)
    free = set().union(
        *(s._parameters if isinstance(s, Exact) else s.free_symbols for s in (left, right))
    )
    if result.status != "not refuted" or not free:
        return result
    symbols = sorted(free | assumed.free_symbols, key=str)
    options = [[v for v in SCALARS if sp.check_assumptions(v, s)] for s in symbols]
    # Turning each list by a different amount keeps the symbols from all being equal.
    turned = (
        [row[(step + i * turn) % len(row)] for i, row in enumerate(options)]
        for step, turn in product(range(len(SCALARS)), range(12))
        if all(options)
    )
    choices = (dict(zip(symbols, row)) for row in dict.fromkeys(map(tuple, turned)))
    for values in islice(
        (v for v in choices if assumed.xreplace(v) == sp.true), _MAX_SUBSTITUTIONS
    ):
        with suppress(ValueError):
            given = (
                s.subs(values) if isinstance(s, Exact) else exact(s.xreplace(values), "A side")
                for s in (left, right)
            )
            if (found := _compare(*given)).status == "refuted":
                found.witness.update({str(symbol): value for symbol, value in values.items()})
                return found
    return result
