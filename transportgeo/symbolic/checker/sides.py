"""Compare the two sides of a claim."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import sympy as sp

from transportgeo.algebra import checks
from transportgeo.symbolic.calculus.constants import compare, may_diverge
from transportgeo.symbolic.calculus.nodes import Ranged, X
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.claims import Relation, Side, Sides
from transportgeo.symbolic.checker.proofs import Facts, prove_equal, prove_ordered, ranges_under
from transportgeo.symbolic.checker.variables import SCALARS
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.distributions import ExactDistribution
from transportgeo.symbolic.objects.equality import (
    Comparison,
    avoids_signs,
    common_range,
    compare_formulas,
    compare_words,
    has_symbols,
)
from transportgeo.symbolic.objects.formulas import LEVELS, WHOLE_LINE
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.words import Span

_MAX_SUBSTITUTIONS = 8


def _proved_by(facts: Facts | None) -> Verdict:
    return (
        Verdict("not refuted") if facts is None else Verdict("proved", facts=tuple(sorted(facts)))
    )


def _prove(sides: Sides, left: sp.Expr, right: sp.Expr) -> Facts | None:
    if sides.relation == "=":
        return prove_equal(left, right)
    left, right = sp.Tuple(left, right).xreplace(ranges_under(sides.assumed))
    return prove_ordered(left, right, strict=sides.relation == "<")


def _compare_values(left: sp.Expr, right: sp.Expr, relation: Relation) -> Verdict | None:
    """Compare two numbers with no symbols, if that can be done."""
    with suppress(Undecided):
        sign = compare(left, right)
        holds = {"=": sign == 0, "<=": sign <= 0, "<": sign < 0}[relation]
        # If an integral is infinite, adding to it makes no difference.
        if (not holds or relation == "<") and (may_diverge(left) or may_diverge(right)):
            return None
        if holds:
            return Verdict("proved")
        gap = left - right if sign else sp.S.Zero
        return Verdict("refuted", left=left, right=right, difference=gap)
    return None


def _compare_numbers(sides: Sides, left: sp.Expr, right: sp.Expr) -> Verdict:
    known = not (left.free_symbols or right.free_symbols)
    if known and (result := _compare_values(left, right, sides.relation)) is not None:
        return result
    for first, second, given in ((left, right, Facts()), *sides.forms):
        if (facts := _prove(sides, first, second)) is not None:
            return _proved_by(facts | given)
    return Verdict("not refuted")


def _verdict(result: Comparison, left: Exact, right: Exact, span: Span) -> Verdict:
    """Turn a comparison of two maps, or of two quantile functions, into a verdict."""
    if result.holds is not False:
        return Verdict("proved" if result.holds else "not refuted")
    if isinstance(left, ExactDistribution):
        first, second = left._formula, right._formula
    else:
        span = common_range(left._word, right._word, span)
        first, second = (formulas.formula(side._word, *span) for side in (left, right))
    gap = first - second
    with suppress(Undecided):
        gap = formulas.flatten(gap, *span)
    first, second, gap, point = map(left._shown, (first, second, gap, result.point))
    return Verdict(
        "refuted", left=first, right=second, difference=gap, variable=left.variable, point=point
    )


def _shared_support(left: ExactMap, right: ExactMap) -> Span:
    """Return the support of both maps. A map between distributions takes that of the other."""
    for wide, narrow in ((left, right), (right, left)):
        if wide._span == WHOLE_LINE and words.has_tails(wide._word):
            return narrow._span
    checks.common_support(left, right)
    return left._span


def _compare_maps(sides: Sides, left: ExactMap, right: ExactMap) -> Verdict:
    support = _shared_support(left, right)
    if left._word == right._word:
        return Verdict("proved")
    if sides.relation == "=" and left._span == right._span:
        return _verdict(compare_words(left._word, right._word, support), left, right, support)
    with suppress(Undecided):
        span = common_range(left._word, right._word, support)
        gap = formulas.difference(left._word, right._word, *span)
        if sides.relation == "=":
            return _verdict(compare_formulas(gap, sp.S.Zero, span), left, right, support)
        if has_symbols(gap, span):
            point = Ranged.within("x", *span)
            return _proved_by(_prove(sides, gap.xreplace({X: point}), sp.S.Zero))
        return _verdict(avoids_signs(gap, [1], span), left, right, support)
    return Verdict("not refuted")


def compare_sides(sides: Sides) -> Verdict:
    """Compare the sides for all values of their symbols and unknowns."""
    left, right = sides.left, sides.right
    if isinstance(left, ExactMap) and isinstance(right, ExactMap):
        return _compare_maps(sides, left, right)
    if not (isinstance(left, Exact) and isinstance(right, Exact)):
        return _compare_numbers(sides, left, right)
    if left._word == right._word:
        return Verdict("proved")
    result = compare_formulas(left._formula, right._formula, LEVELS, ends=False)
    return _verdict(result, left, right, LEVELS)


def _substitutions(symbols: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield simple values for symbols, within their assumptions."""
    options = [[v for v in SCALARS if sp.check_assumptions(v, s)] for s in symbols]
    if not all(options):
        return
    # Turning each list by a different amount keeps the symbols from all being equal.
    turned = (
        tuple(row[(step + i * turn) % len(row)] for i, row in enumerate(options))
        for step, turn in product(range(len(SCALARS)), range(12))
    )
    for row in dict.fromkeys(turned):
        yield dict(zip(symbols, row))


def _at(side: Side, values: dict[sp.Symbol, sp.Expr]) -> Side:
    if isinstance(side, Exact):
        return side.subs(values)
    return exact(side.xreplace(values), "A side", infinite=True)


def decide(sides: Sides) -> Verdict:
    """Compare the sides. If the user's own symbols keep them from a proof, try values for those."""
    result = compare_sides(sides)
    free = set().union(
        *(
            s._parameters if isinstance(s, Exact) else s.free_symbols
            for s in (sides.left, sides.right)
        )
    )
    if result.status != "not refuted" or not free:
        return result
    choices = _substitutions(sorted(free | sides.assumed.free_symbols, key=str))
    allowed = (values for values in choices if sides.assumed.xreplace(values) == sp.true)
    for values in islice(allowed, _MAX_SUBSTITUTIONS):
        with suppress(ValueError):
            given = Sides(
                _at(sides.left, values), _at(sides.right, values), sides.relation, sp.true
            )
            if (found := compare_sides(given)).status == "refuted":
                return replace(found, witness={str(s): value for s, value in values.items()})
    return result
