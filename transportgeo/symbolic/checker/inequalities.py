"""The rules of the facts that are inequalities.

A *bound* takes a node and a side, 1 for above and -1 for below. It yields what bounds the node on
that side, each with the expressions that must not be negative for it to do so.

A *reduction* takes a goal: an expression that is to be shown not negative. It yields lists of other
goals such that, if none is negative for any value of its symbols, neither is the first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from transportgeo.symbolic.calculus.constants import magnitude
from transportgeo.symbolic.calculus.expansion import (
    coefficients,
    factors,
    is_radical,
    kernels,
    tidy,
)
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Expected,
    Functional,
    Lipschitz,
    Norm,
    Opaque,
    Ranged,
    Slope,
    Tag,
    X,
    is_infinite,
    noises_in,
)
from transportgeo.symbolic.calculus.norms import unevaluated_norm
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.checker.identities import terms_in_x
from transportgeo.symbolic.checker.scope import (
    Scope,
    lies_in,
    nodes,
    points_of,
    powers_of,
    weight,
)
from transportgeo.symbolic.objects import formulas
from transportgeo.symbolic.objects.words import Span, letter

ABOVE, BELOW = 1, -1
_MAX_LEGS = 4  # of one use of the triangle inequality


class Majorant(NamedTuple):
    """What bounds a node, provided that some expressions are not negative."""

    value: sp.Expr
    provided: Sequence[sp.Expr] = ()


Bound = Callable[[sp.Expr, int, Scope], Iterator[Majorant]]
Reduction = Callable[[Scope], Iterator[list[sp.Expr]]]


def _moves_with(expr: sp.Expr, node: sp.Expr, side: int) -> bool:
    """Tell whether an expression is certain to rise (side 1) or fall (-1) as a node rises."""
    row = coefficients(expr, node)
    if row is None or len(row) < 2 or (len(row) > 2 and not isinstance(node, Norm)):
        return False
    return all(is_evident(side * c) for c in row[1:])


def _length(span: Span) -> sp.Expr | None:
    return None if any(map(is_infinite, span)) else span[1] - span[0]


def _like(node: sp.Expr, formula: sp.Expr) -> sp.Expr:
    """Return the size of a formula, measured as a norm or an absolute value measures its own."""
    formula = tidy(formula)
    if isinstance(node, Norm):
        return unevaluated_norm(formula, *node.span, node.order)
    return magnitude(formula)


def _shares(whole: sp.Expr, legs: tuple[sp.Expr, ...]) -> list[sp.Expr] | None:
    """Return scalars with which the legs sum to the whole, if there is just one such set."""
    columns = [terms_in_x(formula) for formula in (*legs, whole)]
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


def triangle(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """The norm of a sum of multiples is at most the sum of the multiples of the norms."""
    if not isinstance(node, Norm) or side != ABOVE:
        return
    others = [n.at(X) for n in scope.nodes(Norm) if n != node and n.args[1:] == node.args[1:]]
    # The gap between two values of a noise has a known mean, so it is a useful leg.
    values = nodes(sp.Tuple(node.at(X), *others), Opaque)
    for first, second in combinations(values, 2):
        if first.args[:2] == second.args[:2] and first.args[0].is_noise:
            others += [] if {first - second, second - first} & {*others} else [first - second]
    for count in range(2, _MAX_LEGS + 1):
        for legs in combinations(others, count):
            if shares := _shares(node.at(X), legs):
                yield Majorant(sum(magnitude(c) * _like(node, f) for c, f in zip(shares, legs)))


def _may_jump(formula: sp.Expr) -> bool:
    return formula.has(sp.Piecewise) or not all(tag.continuous for tag in formula.atoms(Tag))


def value_at_a_point(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """A supremum is at least the value at any point; at an end too, unless it jumps there."""
    is_supremum = isinstance(node, Norm) and node.order == sp.oo
    if is_supremum and side == BELOW and not _may_jump(node.at(X)):
        for point in scope.points():
            if lies_in(point, node.span):
                yield Majorant(abs(node.at(point)))


def _peeled(first: Opaque, second: Opaque) -> tuple[sp.Expr, sp.Expr] | None:
    """Return the points at which two values apply the same map last, if they do."""
    (tag, m, y), (other, n, z) = first.args, second.args
    if tag != other or not (m == n or (m.is_Integer and n.is_Integer and m * n > 0)):
        return None
    shared = m if m == n else min(m, n, key=abs)
    return Opaque(tag, m - shared, y), Opaque(tag, n - shared, z)


def monotone_map(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """A map takes a larger point to a larger value."""
    for other in scope.nodes(Opaque) if isinstance(node, Opaque) else ():
        if other != node and (points := _peeled(node, other)):
            yield Majorant(other, [side * (points[1] - points[0])])


def holder(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """Bound a norm by others of the same formula, and an integral of a product by two norms."""
    norms = [n for n in scope.nodes(Norm) if isinstance(node, Functional) and n.span == node.span]
    if isinstance(node, Area):
        for f, g in combinations(norms, 2):
            if 1 / f.order + 1 / g.order == 1:
                share = tidy(node.at(X) / (f.at(X) * g.at(X)))
                if share.is_Rational:
                    yield Majorant(side * abs(share) * f * g)
    if not isinstance(node, Norm):
        return
    q, length = node.order, _length(node.span)
    orders = {n.order for n in norms if n.args[0] == node.args[0]}
    orders |= {sp.oo} if side == ABOVE else {sp.S.One}

    def norm(order: sp.Expr) -> sp.Expr:
        return Norm(*node.args[:3], order)

    for p in sorted(orders - {q}) if length is not None else ():
        if (p > q) == (side == ABOVE):
            yield Majorant(length ** (1 / q - 1 / p) * norm(p))
    for p, r in combinations(sorted(orders), 2) if side == ABOVE else ():
        if p < q < r:
            share = (1 / q - 1 / r) / (1 / p - 1 / r)
            yield Majorant(norm(p) ** share * norm(r) ** (1 - share))


def _of_the_mean(value: sp.Expr, side: int, mean: Callable[[sp.Expr], sp.Expr]) -> Majorant | None:
    """Swap a mean with a function that is convex (for a bound below) or concave (above)."""
    if isinstance(value, sp.Abs | sp.exp | sp.Max) if side == BELOW else isinstance(value, sp.Min):
        return Majorant(value.func(*map(mean, value.args)))
    if isinstance(value, Norm) and side == BELOW:
        return Majorant(Norm.of(mean(value.at(X)), *value.args[1:]))
    if (
        value.is_Pow
        and value.exp.is_Rational
        and value.exp > 0
        and (value.exp > 1) == (side == BELOW)
    ):
        return Majorant(mean(value.base) ** value.exp, [] if value.exp.is_even else [value.base])
    return None


def jensen(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """The mean of a convex function is at least the function of the mean."""
    if not node.is_finite:
        return
    if isinstance(node, Expected):
        found = _of_the_mean(node.inside, side, Expected.of)
        # What is provided must hold for every outcome, as it does for any one.
        yield from [] if found is None else [found]
    elif isinstance(node, Area) and (length := _length(node.span)) is not None:
        found = _of_the_mean(node.at(X), side, lambda f: Area.of(f, *node.span) / length)
        if found is not None:
            point = {X: Ranged.within("x", *node.span)}
            yield Majorant(length * found.value, [f.xreplace(point) for f in found.provided])


def _stretched(node: sp.Expr, gap: sp.Expr, constant: Lipschitz) -> Iterator[Majorant]:
    """Find k (F(y) - F(z)) in a gap, and bound that part by the Lipschitz constant of F."""
    last = sorted(nodes(constant.at(X), Opaque), key=sp.count_ops)[-1]
    if (own := weight(constant.at(X), last)) is None:
        return
    anywhere = {X: Ranged.within("x", *node.span)} if isinstance(node, Norm) else {}
    ends = [end for end in constant.span if not is_infinite(end)]
    points = [y for y in points_of(gap) if lies_in(y.xreplace(anywhere), constant.span)]
    for y, z in permutations(points + ends, 2):
        if y in ends or (k := weight(gap, last.xreplace({X: y}))) is None:
            continue
        # Any k gives a true bound, since the rest is kept. This one leaves the least.
        k = tidy(k / own)
        if not k.has(X) and sp.denom(k).is_number:
            rest = gap - k * (constant.at(y) - (z if z in ends else constant.at(z)))
            if z not in ends or not nodes(tidy(rest), Opaque):
                yield Majorant(magnitude(k) * constant * _like(node, y - z) + _like(node, rest))


def lipschitz(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """A map stretches no gap by more than its Lipschitz constant."""
    for constant in scope.nodes(Lipschitz) if side == ABOVE else ():
        formula = constant.at(X)
        if isinstance(node, Norm | sp.Abs):
            gap = node.at(X) if isinstance(node, Norm) else node.args[0]
            yield from _stretched(node, gap, constant)
        if not isinstance(formula, Opaque) or formula.args[2] != X:
            continue
        if isinstance(node, Slope) and node.args[:2] == formula.args[:2]:
            yield Majorant(constant)
        if isinstance(node, Opaque) and node.args[:2] == formula.args[:2]:
            y, lo = node.args[2], constant.span[0]
            if not is_infinite(lo):
                yield Majorant(lo + constant * (y - lo), [y - lo])
            for other in scope.nodes(Opaque):
                if other != node and other.args[:2] == node.args[:2]:
                    yield Majorant(other + constant * magnitude(y - other.args[2]))
        # Two points are no further apart than the inverse can carry their images.
        for other in scope.nodes(Norm) if isinstance(node, Norm) else ():
            if other.args[1:] == node.args[1:] and other.span == constant.span:
                anywhere = {X: Ranged.within("x", *other.span)}
                for y, z in combinations(nodes(other.at(X), Opaque), 2):
                    back = tidy(constant.at(y) - constant.at(z))
                    images = (image.xreplace(anywhere) for image in (y, z))
                    if node.at(X) in (back, -back) and all(lies_in(v, other.span) for v in images):
                        yield Majorant(constant * _like(node, y - z))


def _steepest(formula: sp.Expr, span: Span) -> sp.Expr | None:
    """Bound the Lipschitz constant of a formula by those of the unknown maps in it."""
    if formula == X or not formula.has(X):
        return sp.Integer(formula == X)
    if isinstance(formula, Opaque):
        tag, n, y = formula.args
        if not n.is_Integer or tag.domain != span or (inner := _steepest(y, span)) is None:
            return None
        return Lipschitz.of(Opaque(tag, sp.sign(n), X), *span) ** abs(n) * inner
    parts = terms_in_x(formula)
    if formula in parts:
        return None
    bounds = [_steepest(part, span) for part in parts]
    if None in bounds:
        return None
    return sum(magnitude(c) * bound for c, bound in zip(parts.values(), bounds))


def lipschitz_of_parts(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """Constants multiply under composition, and a map that fixes two ends has one of at least 1."""
    if isinstance(node, Lipschitz) and side == BELOW and _length(node.span) is not None:
        yield Majorant(sp.S.One)
    if isinstance(node, Lipschitz) and side == ABOVE:
        bound = _steepest(node.at(X), node.span)
        yield from [] if bound in (None, node) else [Majorant(bound)]


def substitution(node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """Changing the variable to F(x) weighs an integrand by the slope of the inverse of F."""
    if not isinstance(node, Norm) or side != ABOVE or node.order == sp.oo:
        return
    for constant in scope.nodes(Lipschitz):
        back = constant.at(X)
        is_map = isinstance(back, Opaque) and back.args[2] == X and back.args[0].continuous
        if is_map and constant.span == node.span:
            yield Majorant(constant ** (1 / node.order) * _like(node, node.at(back)))


def by_branches(scope: Scope) -> Iterator[list[sp.Expr]]:
    """An absolute value, a maximum or a piecewise formula equals one of its branches."""
    goal, choices = scope.goal, []
    found = nodes(goal, (sp.Abs, sp.Max, sp.Min, sp.Piecewise))
    found = [n for n in found if not isinstance(n, sp.Abs) or n.args[0].is_extended_real]
    for node in (node for node in found if isinstance(node, sp.Abs)):
        constant, parts = factors(node.args[0])
        if len(parts) > 1:
            sizes = (magnitude(part) ** n for part, n in parts)
            yield [goal.xreplace({node: abs(constant) * sp.Mul(*sizes)})]
        for value in (node.args[0], -node.args[0]):
            yield [value, goal.xreplace({node: value})]
    for node in found:
        if isinstance(node, sp.Piecewise):
            branches = [branch for branch, _ in node.args]
        else:
            branches = [node.args[0], -node.args[0]] if isinstance(node, sp.Abs) else node.args
        goals = [goal.xreplace({node: branch}) for branch in branches]
        side = -1 if isinstance(node, sp.Min) else 1
        if isinstance(node, sp.Piecewise) or not _moves_with(goal, node, side):
            yield goals
            break
        choices += goals if isinstance(node, sp.Abs) else [*goals, sp.Add(*goals)]
    # A maximum is at least each of its branches and their mean, so any one will do.
    yield from ([choice] for choice in choices)


def by_factors(scope: Scope) -> Iterator[list[sp.Expr]]:
    """A product is not negative if its factors have signs that agree."""
    constant, parts = factors(scope.goal)
    odd = [part for part, n in parts if n % 2]
    if len(parts) > 1 and all(part.is_extended_real for part, _ in parts):
        signs = [-1 if scope.samples.refute(part) else 1 for part in odd]
        if odd and constant * sp.prod(signs) < 0:
            signs[-1] *= -1
        if constant * sp.prod(signs) > 0:
            yield [sign * part for sign, part in zip(signs, odd)]


def by_powers(scope: Scope) -> Iterator[list[sp.Expr]]:
    """Of two numbers that are not negative, the larger has the larger power."""
    for node in sorted(kernels(scope.goal), key=sp.default_sort_key):
        n = node.exp.q if is_radical(node) else node.order if isinstance(node, Norm) else 1
        row = coefficients(scope.goal, node) if sp.S(n).is_Integer and n > 1 else None
        if row is not None and len(row) == 2:
            power = node.base if is_radical(node) else node**n
            for side in (1, -1):
                rest, share = side * row[0], -side * row[1]
                yield [rest, share, side * (rest**n - share**n * power)]


def by_inverse(scope: Scope) -> Iterator[list[sp.Expr]]:
    """A strictly increasing map onto an interval has F(y) <= z exactly when y <= F^-1(z)."""
    for node in nodes(scope.goal, Opaque):
        (tag, n, y), k = node.args, weight(scope.goal, node)
        if k is None or not k.is_Rational or not tag.continuous or tag.domain != tag.image:
            continue
        z = tidy(node - scope.goal / k)
        if (isinstance(z, Opaque) or not z.has(Opaque)) and lies_in(z, tag.image):
            yield [sp.sign(k) * (y - formulas.advance(letter(tag.atom, -n), z))]


def _as_integral(expr: sp.Expr, node: Functional, point: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Split into a rest and the integrand of a multiple of the node's integral, if it is so."""
    row = coefficients(expr, node)
    order = sp.S.One if isinstance(node, Area) else node.order
    if row is None or len(row) != order + 1 or any(c != 0 for c in row[1:-1]):
        return None
    integrand = node.at(point) if isinstance(node, Area) else abs(node.at(point)) ** order
    return row[0], row[-1] * integrand


def by_integrands(scope: Scope) -> Iterator[list[sp.Expr]]:
    """A sum of integrals is not negative if the sum of the integrands is not."""
    found = nodes(scope.goal, (Area, Norm))
    for span in dict.fromkeys(node.span for node in found):
        point, rest, terms = Ranged.within("x", *span), scope.goal, []
        for node in (node for node in found if node.span == span):
            if (split := _as_integral(rest, node, point)) is not None:
                rest = split[0]
                terms.append(split[1])
        if terms and (length := _length(span)) is not None:
            yield [rest + length * sp.Add(*terms)]
        elif terms:
            yield [rest, sp.Add(*terms)]


def by_every_point(scope: Scope) -> Iterator[list[sp.Expr]]:
    """A supremum is at most what bounds its formula at every point."""
    for norm in nodes(scope.goal, Norm):
        if norm.order == sp.oo and _moves_with(scope.goal, norm, -1):
            yield [scope.goal.xreplace({norm: abs(norm.at(Ranged.within("x", *norm.span)))})]


def by_every_outcome(scope: Scope) -> Iterator[list[sp.Expr]]:
    """A sum of means is not negative if the same sum is not for any outcome."""
    means = [node for node in kernels(scope.goal) if isinstance(node, Expected)]
    if noises_in(scope.goal) or not means:
        return
    rest, total = scope.goal, sp.S.Zero
    for mean in sorted(means, key=sp.default_sort_key):
        if (row := powers_of(rest, mean)) is not None and len(row) == 2:
            rest, total = row[0], total + row[1] * mean.inside
    if total != 0:
        yield [rest + total]
