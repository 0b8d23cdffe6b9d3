"""The rules of the facts that are equations.

Each takes a node, and returns an equal expression, or None if it does not apply. It may be used
inside an integral or an expectation, so it assumes nothing of the values of the symbols.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from transportgeo.symbolic.calculus.constants import magnitude
from transportgeo.symbolic.calculus.derivatives import differentiate
from transportgeo.symbolic.calculus.expansion import as_expr, kernels, ratios, tidy
from transportgeo.symbolic.calculus.integrals import integrate
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Expected,
    Functional,
    Lipschitz,
    Norm,
    Opaque,
    Slope,
    Tag,
    X,
    is_bounded,
    is_infinite,
    noises_in,
)
from transportgeo.symbolic.calculus.norms import split_scalar, unevaluated_norm
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.checker.scope import weight
from transportgeo.symbolic.objects import formulas
from transportgeo.symbolic.objects.invariances import equal_distances
from transportgeo.symbolic.objects.words import Word, join, letter

Identity = Callable[[sp.Expr], sp.Expr | None]
_NODES = (Functional, Expected, Slope)


def everywhere(rule: Identity, expr: sp.Basic) -> sp.Basic:
    """Apply a rule to every node, innermost first."""
    if not expr.has(*_NODES):
        return expr
    if isinstance(expr, Expected):
        expr = Expected.of(everywhere(rule, expr.inside))
    else:
        expr = expr.func(*(everywhere(rule, arg) for arg in expr.args))
    equal = rule(expr) if isinstance(expr, _NODES) else None
    return expr if equal is None else equal


def terms_in_x(formula: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each function of X in a sum."""
    found: dict[sp.Expr, sp.Expr] = {}
    top, bottom = map(as_expr, ratios(tidy(formula))[0])
    for term in sp.Add.make_args(top):
        scalar, function = (term / bottom).as_independent(X, as_Add=False)
        found[function] = found.get(function, sp.S.Zero) + scalar
    return found


def _without_scalar(node: sp.Expr) -> sp.Expr:
    scalar, rest = split_scalar(node.at(X))
    return magnitude(scalar) * unevaluated_norm(rest, *node.args[1:])


def scalar_of_integral(node: sp.Expr) -> sp.Expr | None:
    """A constant factor comes out of an L^q norm."""
    return _without_scalar(node) if isinstance(node, Norm) and node.order != sp.oo else None


def scalar_of_supremum(node: sp.Expr) -> sp.Expr | None:
    """A constant factor comes out of a supremum."""
    return _without_scalar(node) if isinstance(node, Norm) and node.order == sp.oo else None


def term_by_term(node: sp.Expr) -> sp.Expr | None:
    """The integral of a sum is the sum of the integrals, and an even norm is such an integral."""
    if not (isinstance(node, Area) or (isinstance(node, Norm) and node.order.is_even)):
        return None
    order = node.order if isinstance(node, Norm) else sp.S.One
    total = sp.S.Zero
    for function, scalar in terms_in_x(node.at(X) ** order).items():
        known = node.is_finite and not function.has(Opaque)
        total += scalar * (integrate if known else Area.of)(function, *node.span)
    return total ** (1 / order)


def as_word(value: sp.Expr) -> Word | None:
    """Return the word whose formula is a chain of unknown maps."""
    if not isinstance(value, Opaque):
        return () if value == X else None
    tag, n, y = value.args
    start = as_word(y)
    return None if start is None else join(start, letter(tag.atom, n))


def _other_pair(node: sp.Expr, order: sp.Expr) -> sp.Expr | None:
    if not (isinstance(node, Norm) and node.order == order):
        return None
    gap = node.at(X)
    above = [term for term in sp.Add.make_args(gap) if not term.could_extract_minus_sign()]
    first, second = as_word(sp.Add(*above)), as_word(sp.Add(*above) - gap)
    if first is None or second is None or formulas.domain(first + second) != node.span:
        return None
    return next((form.value for form in equal_distances(first, second, node.span, order)), None)


def reflected(node: sp.Expr) -> sp.Expr | None:
    """The area between two graphs is that between their reflections in the diagonal."""
    return _other_pair(node, sp.S.One)


def changed_variable(node: sp.Expr) -> sp.Expr | None:
    """A map that comes first is onto, so it leaves the largest gap as it is."""
    return _other_pair(node, sp.oo)


def slope_of_inverse(node: sp.Expr) -> sp.Expr | None:
    """The slope of an inverse is the reciprocal of the slope at the same place on the graph."""
    if not isinstance(node, Slope) or node.args[1] != -1:
        return None
    tag, _, y = node.args
    point = Opaque(tag, -1, y)
    forward = formulas.formula(letter(tag.atom), *tag.domain)
    return 1 / differentiate(forward, X).xreplace({X: point})


def lipschitz_of_blend(node: sp.Expr) -> sp.Expr | None:
    """Mixing a map with the identity mixes all its slopes with 1."""
    if not isinstance(node, Lipschitz):
        return None
    parts = terms_in_x(node.at(X))
    straight = parts.pop(X, sp.S.Zero)
    if len(parts) != 1 or not all(map(is_evident, [straight, *parts.values()])):
        return None
    ((inner, share),) = parts.items()
    rises = as_word(inner) is not None
    return straight + share * Lipschitz.of(inner, *node.span) if rises else None


def _is_noise(value: sp.Basic) -> bool:
    """Tell whether a node is the value of a noise, at a point that does not depend on it."""
    if not isinstance(value, Opaque):
        return False
    tag, n, y = value.args
    return isinstance(tag, Tag) and tag.is_noise and n == 1 and tag not in noises_in(y)


def _fixed_and_random(product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    random = sp.Mul(*filter(noises_in, sp.Mul.make_args(product)))
    return sp.Mul(*(f for f in sp.Mul.make_args(product) if not noises_in(f))), random


def _has_a_mean(value: sp.Expr) -> bool:
    if _is_noise(value):
        return _has_a_mean(value.args[2])
    return not noises_in(value) or bool(Expected.of(value).is_finite)


def _linear(value: sp.Expr) -> sp.Expr:
    parts = [_fixed_and_random(term) for term in sp.Add.make_args(value)]
    if sum(not _has_a_mean(random) for _, random in parts) > 1:  # infinities might cancel
        return Expected.of(value)
    return sp.Add(*(c * (_linear if z.is_Add else Expected.of)(z) for c, z in parts))


def mean_of_sum(node: sp.Expr) -> sp.Expr | None:
    """The mean of a sum of fixed multiples is the sum of the multiples of the means."""
    return _linear(node.inside) if isinstance(node, Expected) else None


def mean_of_expansion(node: sp.Expr) -> sp.Expr | None:
    """The same, once products are multiplied out."""
    return _linear(tidy(node.inside)) if isinstance(node, Expected) else None


def _centred(value: sp.Expr) -> sp.Expr | None:
    for factor in filter(_is_noise, sp.Mul.make_args(value)):
        rest = value / factor
        if factor.args[0] not in noises_in(rest) and (rest == 1 or is_bounded(value)):
            return rest * factor.args[2]
    return None


def mean_of_noise(node: sp.Expr) -> sp.Expr | None:
    """Given everything else, the mean of a noise at a point is the point."""
    value = _centred(node.inside) if isinstance(node, Expected) else None
    return None if value is None else Expected.of(value)


def _gap_without_noise(gap: sp.Expr) -> sp.Expr | None:
    """If gap is k (e(y) - e(z)) + m (y - z), with k and m of one sign, put the identity for e."""
    values = [kernel for kernel in kernels(gap) if _is_noise(kernel)]
    for tag in {value.args[0] for value in values}:
        pair = [value for value in values if value.args[0] == tag]
        if len(pair) != 2 or (k := weight(gap, pair[0])) is None:
            continue
        y, z = (value.args[2] for value in pair)
        m = tidy((gap - k * (pair[0] - pair[1])) / (y - z))
        if tag not in noises_in(sp.Tuple(k, m)) and is_bounded(m) and is_evident(k * m):
            return (k + m) * (y - z)
    return None


def _by_sign(value: sp.Expr) -> sp.Expr | None:
    for factor in sp.Mul.make_args(value):
        if isinstance(factor, sp.Abs) and (gap := _gap_without_noise(factor.args[0])) is not None:
            averaged, rest = noises_in(factor) - noises_in(gap), value / factor
            if not averaged & noises_in(rest):
                return rest * abs(tidy(gap))
    return None


def mean_of_gap(node: sp.Expr) -> sp.Expr | None:
    """e(y) - e(z) always has the sign of y - z, so its size has the mean that it has."""
    value = _by_sign(node.inside) if isinstance(node, Expected) else None
    return None if value is None else Expected.of(value)


def mean_of_product(node: sp.Expr) -> sp.Expr | None:
    """The mean of a product of independent factors is the product of their means."""
    if not isinstance(node, Expected) or not node.is_finite:
        return None
    groups: list[sp.Expr] = []
    for factor in sp.Mul.make_args(node.inside):
        linked = [group for group in groups if noises_in(group) & noises_in(factor)]
        groups = [group for group in groups if group not in linked] + [sp.Mul(factor, *linked)]
    return sp.Mul(*map(Expected.of, groups))


def mean_of_integral(node: sp.Expr) -> sp.Expr | None:
    """Take the expectation inside an integral, or out of it again if that has not helped."""
    if isinstance(node, Area):
        scalar, rest = node.at(X).as_independent(X, as_Add=False)
        if isinstance(rest, Expected) and isinstance(gap := rest.inside, sp.Abs):
            return scalar * Expected.of(unevaluated_norm(gap.args[0], *node.span, sp.S.One))
    inside = node.inside if isinstance(node, Expected) else None
    if isinstance(inside, Area) and node.is_finite:
        return Area.of(Expected.of(inside.at(X)), *inside.span)
    if isinstance(inside, Norm) and inside.order == 1 and _by_sign(abs(inside.at(X))) is not None:
        return Area.of(Expected.of(abs(inside.at(X))), *inside.span)
    return None


def integral_as_norm(node: sp.Expr) -> sp.Expr | None:
    """The integral of an absolute value is an L^1 norm."""
    if not isinstance(node, Area):
        return None
    scalar, rest = node.at(X).as_independent(X, as_Add=False)
    if not isinstance(rest, sp.Abs):
        return None
    if not rest.has(Opaque) and not any(map(is_infinite, node.span)):
        return scalar * integrate(rest, *node.span)
    return scalar * _without_scalar(Norm.of(tidy(rest.args[0]), *node.span, sp.S.One))
