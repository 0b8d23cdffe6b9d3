"""Compare the two sides of a claim."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import sympy as sp

from transportgeo.algebra import checks
from transportgeo.symbolic.calculus.constants import compare, may_diverge
from transportgeo.symbolic.calculus.nodes import Ranged, Slope, X, operation
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.claims import Sides
from transportgeo.symbolic.checker.facts import CHAIN_RULE, SCALAR_DERIVATIVE
from transportgeo.symbolic.checker.lines import (
    ALGEBRA,
    CALCULATION,
    DEFINITIONS,
    GROUP_LAWS,
    Line,
    Relation,
)
from transportgeo.symbolic.checker.notation import name_of
from transportgeo.symbolic.checker.proofs import Prover, ranges_under
from transportgeo.symbolic.checker.variables import SCALARS
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.distributions import ExactDistribution
from transportgeo.symbolic.objects.equality import (
    EqualityFinding,
    avoids_signs,
    common_range,
    compare_formulas,
    compare_words,
    has_symbols,
)
from transportgeo.symbolic.objects.formulas import LEVELS, WHOLE_LINE
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.recording import substituted
from transportgeo.symbolic.objects.terms import term_of
from transportgeo.symbolic.objects.words import Span

_MAX_SUBSTITUTIONS = 8
_OPEN = Verdict("not refuted")


def as_formulas(sides: Sides) -> tuple[sp.Expr, sp.Expr, Span | None]:
    """Return two numbers, or two formulas in X with the interval on which they are compared."""
    left, right = sides.left, sides.right
    if isinstance(left, ExactMap) and isinstance(right, ExactMap):
        span = common_range(left._word, right._word, _shared_support(left, right))
        return formulas.formula(left._word, *span), formulas.formula(right._word, *span), span
    if not (isinstance(left, Exact) and isinstance(right, Exact)):
        return left, right, None
    if not words.is_invertible(left._word + right._word):
        raise Undecided("Quantile functions with jumps are compared between their jumps only.")
    return left._formula, right._formula, LEVELS


def _definition(term: sp.Expr, value: sp.Expr) -> Line:
    """Say what a term is as a formula."""
    names = {name_of(part) for part in sp.preorder_traversal(term)}
    if value.has(Slope) and names & {"plus", "scale", "derivative"}:
        return Line(term, "=", value, CHAIN_RULE)
    return Line(term, "=", value, SCALAR_DERIVATIVE if "derivative" in names else DEFINITIONS)


def _conclusion(sides: Sides, fact: str, *uses: Line, point: Ranged | None = None) -> Line:
    """State the claim as it was written, from lines about the formulas of its sides."""
    terms = sides.terms or (term_of(sides.left), term_of(sides.right))
    definitions = []
    with suppress(Undecided):
        *values, span = as_formulas(sides)
        if span is not None:
            name = "value" if isinstance(sides.left, ExactMap) else "quantile"
            point = point or Ranged.within("x" if name == "value" else "u", *span)
            values = [value.xreplace({X: point}) for value in values]
            at_point = [operation(name, term, point) for term in terms]
        definitions = list(map(_definition, terms if span is None else at_point, values))
    return Line(terms[0], sides.relation, terms[1], fact, (*definitions, *uses))


def _by_facts(sides: Sides, prover: Prover) -> Line | Verdict:
    """Look for a proof about the formulas of the sides, in each form that they have."""
    with suppress(Undecided):
        left, right, span = as_formulas(sides)
        point = span and Ranged.within("x" if isinstance(sides.left, ExactMap) else "u", *span)
        swaps = {X: point} if point else {}
        swaps |= ranges_under(sides.assumed) if sides.relation != "=" else {}
        for first, second, facts in ((left, right, frozenset()), *sides.forms):
            low, high = sp.Tuple(first, second).xreplace(swaps)
            if proof := prover.prove(low, sides.relation, high):
                reason = " and ".join(sorted(facts)) or DEFINITIONS
                pairs = ((a, b) for a, b in ((left, first), (right, second)) if a != b)
                same = (Line(a, "=", b, reason) for a, b in pairs)
                # A chain of equations needs no summary before the conclusion.
                is_chain = proof.relation == "=" and proof.uses
                lines = proof.uses if is_chain else (proof,)
                return _conclusion(sides, ALGEBRA, *same, *lines, point=point)
    return _OPEN


def _compare_values(left: sp.Expr, right: sp.Expr, relation: Relation) -> Verdict:
    """Compare two numbers with no symbols, if that can be done."""
    with suppress(Undecided):
        sign = compare(left, right)
        holds = {"=": sign == 0, "<=": sign <= 0, "<": sign < 0}[relation]
        # If an integral is infinite, adding to it makes no difference.
        if (not holds or relation == "<") and (may_diverge(left) or may_diverge(right)):
            return _OPEN
        if holds:
            return Verdict("proved")
        gap = left - right if sign else sp.S.Zero
        return Verdict("refuted", left=left, right=right, difference=gap)
    return _OPEN


def _verdict(result: EqualityFinding, left: Exact, right: Exact, span: Span) -> Verdict:
    """Turn a comparison of two maps, or of two quantile functions, into a verdict."""
    if result.holds is not False:
        return Verdict("proved") if result.holds else _OPEN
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
    if sides.relation == "=" and left._span == right._span:
        return _verdict(compare_words(left._word, right._word, support), left, right, support)
    with suppress(Undecided):
        span = common_range(left._word, right._word, support)
        gap = formulas.difference(left._word, right._word, *span)
        if sides.relation == "=":
            return _verdict(compare_formulas(gap, sp.S.Zero, span), left, right, support)
        if not has_symbols(gap, span):
            return _verdict(avoids_signs(gap, [1], span), left, right, support)
    return _OPEN


def _calculate(sides: Sides) -> Verdict:
    """Compare the sides by cancelling and by exact calculation, with no fact."""
    left, right = sides.left, sides.right
    if not (isinstance(left, Exact) and isinstance(right, Exact)):
        return _OPEN if sides.symbols else _compare_values(left, right, sides.relation)
    if isinstance(left, ExactMap) and isinstance(right, ExactMap):
        _shared_support(left, right)
    if left._word == right._word:
        return Verdict("proved")
    if isinstance(left, ExactMap) and isinstance(right, ExactMap):
        return _compare_maps(sides, left, right)
    result = compare_formulas(left._formula, right._formula, LEVELS, ends=False)
    return _verdict(result, left, right, LEVELS)


def compare_sides(sides: Sides, prover: Prover) -> Line | Verdict:
    """Compare the sides for all values of their symbols and unknowns. A line is a proof."""
    result = _calculate(sides)
    unknown = any(
        isinstance(s, Exact) and words.is_opaque(s._word) for s in (sides.left, sides.right)
    )
    if result.status == "proved":
        return _conclusion(sides, GROUP_LAWS if unknown else CALCULATION)
    is_open = result.status == "not refuted"
    worth_a_search = unknown or sides.symbols or not isinstance(sides.left, Exact)
    return _by_facts(sides, prover) if is_open and worth_a_search else result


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


def at_values(sides: Sides, values: dict[sp.Symbol, sp.Expr]) -> Sides:
    """Give values to the symbols of both sides."""
    left, right = (
        side.subs(values)
        if isinstance(side, Exact)
        else exact(substituted(side, values), "A side", infinite=True)
        for side in (sides.left, sides.right)
    )
    return Sides(left, right, sides.relation, sides.assumed.xreplace(values), terms=sides.terms)


def decide(sides: Sides) -> Line | Verdict:
    """Compare the sides. If the user's own symbols keep them from a proof, try values for those."""
    result, free = compare_sides(sides, Prover()), sides.symbols
    if result is not _OPEN or not free:
        return result
    choices = _substitutions(sorted(free | sides.assumed.free_symbols, key=str))
    allowed = (values for values in choices if sides.assumed.xreplace(values) == sp.true)
    for values in islice(allowed, _MAX_SUBSTITUTIONS):
        with suppress(ValueError):
            if (found := _calculate(at_values(sides, values))).status == "refuted":
                return replace(found, witness={str(s): value for s, value in values.items()})
    return result
