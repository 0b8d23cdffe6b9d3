"""The facts that a proof may use.

A rule takes an expression that is to be shown not negative. It yields steps: other expressions
such that, if none of them is negative for any value of its symbols, neither is the first.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from transportgeo.symbolic.calculus.constants import magnitude
from transportgeo.symbolic.calculus.expansion import as_expr, coefficients, ratios, tidy
from transportgeo.symbolic.calculus.integrals import integrate
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Functional,
    Norm,
    Opaque,
    Ranged,
    Tag,
    X,
    is_infinite,
    walk,
)
from transportgeo.symbolic.calculus.norms import split_scalar, unevaluated_norm
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.objects.words import Span

TRIANGLE = "the triangle inequality"
LINEARITY = "linearity of the integral"
MONOTONE_INTEGRAL = "monotonicity of integrals"
MONOTONE_MAP = "monotonicity of maps"
SUPREMUM = "the definition of a supremum"
_MAX_LEGS = 4  # of one use of the triangle inequality


class Step(NamedTuple):
    """What remains to be shown, once these facts are used."""

    goals: list[sp.Expr]
    facts: frozenset[str] = frozenset()


def _nodes(expr: sp.Expr, kind: type) -> list[sp.Expr]:
    return [node for node in walk(expr) if isinstance(node, kind)]


def _weight(expr: sp.Expr, node: sp.Expr) -> sp.Expr | None:
    """Return the coefficient of a node, if the expression is linear in it."""
    row = coefficients(expr, node)
    return row[1] if row is not None and len(row) == 2 else None


def _moves_with(expr: sp.Expr, node: sp.Expr, side: int) -> bool:
    """Tell whether an expression is certain to rise (side 1) or fall (-1) as a node rises."""
    if not isinstance(node, Norm):
        weight = _weight(expr, node)
        return weight is not None and is_evident(side * weight)
    row = coefficients(expr, node)  # a norm is not negative, so all its powers rise with it
    return row is not None and len(row) > 1 and all(is_evident(side * c) for c in row[1:])


def _is_unbounded(span: Span) -> bool:
    return any(map(is_infinite, span))


def cases(expr: sp.Expr) -> Iterator[Step]:
    """An absolute value, a maximum or a piecewise formula equals one of its branches."""
    kinds = (sp.Abs, sp.Max, sp.Min, sp.Piecewise)
    choices = []
    for node in (node for node in walk(expr) if isinstance(node, kinds)):
        if isinstance(node, sp.Piecewise):
            branches = [branch for branch, _ in node.args]
        elif isinstance(node, sp.Abs):
            if not node.args[0].is_extended_real:
                continue
            branches = [node.args[0], -node.args[0]]
        else:
            branches = list(node.args)
        goals = [expr.xreplace({node: branch}) for branch in branches]
        side = -1 if isinstance(node, sp.Min) else 1
        if isinstance(node, sp.Piecewise) or not _moves_with(expr, node, side):
            yield Step(goals)
            return
        choices += goals
        if not isinstance(node, sp.Abs):
            choices.append(sp.Add(*goals))
    # A maximum is at least each of its branches and their mean, so any one will do.
    yield from (Step([goal]) for goal in choices)


def _terms(formula: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each function of X in a sum."""
    found: dict[sp.Expr, sp.Expr] = {}
    top, bottom = map(as_expr, ratios(tidy(formula))[0])
    for term in sp.Add.make_args(top):
        scalar, function = (term / bottom).as_independent(X, as_Add=False)
        found[function] = found.get(function, sp.S.Zero) + scalar
    return found


def _shares(whole: sp.Expr, legs: tuple[sp.Expr, ...]) -> list[sp.Expr] | None:
    """Return scalars with which the legs sum to the whole, if there is just one such set."""
    columns = [_terms(formula) for formula in (*legs, whole)]
    functions = {function for column in columns for function in column}
    rows = [[column.get(function, 0) for column in columns] for function in functions]
    reduced, pivots = DomainMatrix.from_Matrix(sp.Matrix(rows)).to_field().rref()
    if pivots != tuple(range(len(legs))):
        return None
    shares = list(reduced.to_Matrix()[: len(legs), -1])
    # A share with a pole would leave out the values of the symbols at which it has none.
    denominators = (sp.denom(sp.together(share)) for share in shares)
    if 0 in shares or not all(is_evident(abs(d), strict=True) for d in denominators):
        return None
    return shares


def triangle(expr: sp.Expr) -> Iterator[Step]:
    """The norm of a sum of multiples is at most the sum of the multiples of the norms."""
    norms = _nodes(expr, Norm)
    for whole in (norm for norm in norms if _moves_with(expr, norm, -1)):
        others = [n for n in norms if n != whole and n.args[1:] == whole.args[1:]]
        for count in range(2, _MAX_LEGS + 1):
            for legs in combinations(others, count):
                if shares := _shares(whole.at(X), tuple(leg.at(X) for leg in legs)):
                    bound = sum(magnitude(share) * leg for share, leg in zip(shares, legs))
                    yield Step([expr.xreplace({whole: bound})], frozenset([TRIANGLE]))


def _without_scalar(norm: Norm) -> sp.Expr:
    scalar, rest = split_scalar(norm.at(X))
    return magnitude(scalar) * unevaluated_norm(rest, *norm.span, norm.order)


def scalars(expr: sp.Expr) -> Iterator[Step]:
    """A constant factor comes out of a norm."""
    norms = _nodes(expr, Norm)
    swaps = {norm: _without_scalar(norm) for norm in norms}
    if swapped := [norm for norm in norms if swaps[norm] != norm]:
        facts = (SUPREMUM if is_infinite(norm.order) else LINEARITY for norm in swapped)
        yield Step([expr.xreplace(swaps)], frozenset(facts))


def sums(expr: sp.Expr) -> Iterator[Step]:
    """The integral of a sum is the sum of the integrals, and an even norm is such an integral."""
    nodes = _nodes(expr, Functional)
    finite = all(node.is_finite for node in nodes)

    def term_by_term(formula: sp.Expr, span: Span) -> sp.Expr:
        total = sp.S.Zero
        for function, scalar in _terms(formula).items():
            known = finite and not function.has(Opaque)
            total += scalar * (integrate(function, *span) if known else Area.of(function, *span))
        return total

    swaps = {}
    for node in nodes:
        if isinstance(node, Area):
            swaps[node] = term_by_term(node.at(X), node.span)
        elif node.order.is_even:
            swaps[node] = term_by_term(node.at(X) ** node.order, node.span) ** (1 / node.order)
    if (expanded := expr.xreplace(swaps)) != expr:
        yield Step([expanded], frozenset([LINEARITY]))


def _as_integral(expr: sp.Expr, node: Functional, point: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Split into a rest and the integrand of a multiple of the node's integral, if it is so."""
    row = coefficients(expr, node)
    order = sp.S.One if isinstance(node, Area) else node.order
    if row is None or len(row) != order + 1 or any(c != 0 for c in row[1:-1]):
        return None
    integrand = node.at(point) if isinstance(node, Area) else abs(node.at(point)) ** order
    return row[0], row[-1] * integrand


def integrands(expr: sp.Expr) -> Iterator[Step]:
    """A sum of integrals is not negative if the sum of the integrands is not."""
    nodes = _nodes(expr, Functional)
    for span in dict.fromkeys(node.span for node in nodes):
        point, rest, terms = Ranged.within("x", *span), expr, []
        for node in (node for node in nodes if node.span == span):
            if (split := _as_integral(rest, node, point)) is not None:
                rest = split[0]
                terms.append(split[1])
        if terms:
            facts = [MONOTONE_INTEGRAL, LINEARITY] if len(terms) > 1 else [MONOTONE_INTEGRAL]
            if _is_unbounded(span):
                goals = [rest, sp.Add(*terms)]
            else:
                goals = [rest + (span[1] - span[0]) * sp.Add(*terms)]
            yield Step(goals, frozenset(facts))


def upper_bounds(expr: sp.Expr) -> Iterator[Step]:
    """A norm is at most that of a constant which bounds its formula."""
    for norm in _nodes(expr, Norm):
        largest = is_infinite(norm.order)
        if (largest or not _is_unbounded(norm.span)) and _moves_with(expr, norm, -1):
            value = abs(norm.at(Ranged.within("x", *norm.span)))
            if not largest:
                value *= (norm.span[1] - norm.span[0]) ** (1 / norm.order)
            fact = SUPREMUM if largest else MONOTONE_INTEGRAL
            yield Step([expr.xreplace({norm: value})], frozenset([fact]))


def _lies_in(point: sp.Expr, span: Span) -> bool:
    lo, hi = span
    return (lo == -sp.oo or is_evident(point - lo)) and (hi == sp.oo or is_evident(hi - point))


def _may_jump(formula: sp.Expr) -> bool:
    return formula.has(sp.Piecewise) or not all(tag.continuous for tag in formula.atoms(Tag))


def suprema(expr: sp.Expr) -> Iterator[Step]:
    """A supremum is at least the value at any point; at an end too, unless it jumps there."""
    points = [node.args[-1] for node in _nodes(expr, Opaque)] + _nodes(expr, Ranged)
    for norm in _nodes(expr, Norm):
        if is_infinite(norm.order) and not _may_jump(norm.at(X)) and _moves_with(expr, norm, 1):
            for point in dict.fromkeys(points):
                if _lies_in(point, norm.span):
                    yield Step([expr.xreplace({norm: abs(norm.at(point))})], frozenset([SUPREMUM]))
            return


def powers(expr: sp.Expr) -> Iterator[Step]:
    """Of two numbers that are not negative, the larger has the larger power."""
    for norm in _nodes(expr, Norm):
        row = coefficients(expr, norm)
        if not norm.order.is_Integer or norm.order == 1 or row is None or len(row) != 2:
            continue
        if is_evident(row[0]) and is_evident(-row[1]):
            yield Step([row[0] ** norm.order - (-row[1] * norm) ** norm.order])


def monotone_maps(expr: sp.Expr) -> Iterator[Step]:
    """A map takes a larger point to a larger value."""
    for high, low in permutations(_nodes(expr, Opaque), 2):
        if high.args[:2] == low.args[:2] and _moves_with(expr, high, 1):
            goals = [high.args[2] - low.args[2], expr.xreplace({high: low})]
            yield Step(goals, frozenset([MONOTONE_MAP]))


# The steps of these rules keep the value, so they serve equations too.
IDENTITIES = (scalars, sums)
RULES = (triangle, scalars, suprema, cases, monotone_maps, integrands, upper_bounds, powers, sums)
