"""Exact L^q norms of a formula on an interval."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from transportgeo.symbolic.constants import extreme, limit_at, magnitude
from transportgeo.symbolic.expansion import factors, tidy
from transportgeo.symbolic.integrals import integrate, total
from transportgeo.symbolic.monotone import solve_condition, value_at
from transportgeo.symbolic.nodes import Opaque, X, is_infinite, unevaluated_integral, walk
from transportgeo.symbolic.signs import Piece, cells, merged, pieces, sign_on
from transportgeo.symbolic.sizes import Undecided


class Supremum(sp.Function):
    """``Supremum(f, lo, hi)``: the least upper bound of a function that has no formula."""

    is_real = True


def by_branch(expr: sp.Expr, compute: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Compute for each outcome of the branches that depend on symbols alone."""
    for node in walk(expr):
        if (
            isinstance(node, sp.Piecewise)
            and node.has(X)
            and not any(t.has(X) for _, t in node.args)
        ):
            rows = ((by_branch(expr.xreplace({node: e}), compute), test) for e, test in node.args)
            joined = sp.Piecewise(*rows)
            if isinstance(joined, sp.Piecewise) and len(joined.args) == 1:
                return sp.Piecewise((joined.args[0].expr, solve_condition(joined.args[0].cond)))
            return joined
    return compute(expr)


def _split_scalar(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Factor out what does not depend on X."""
    if not expr.free_symbols - {X}:
        return sp.S.One, expr
    scalar, parts = factors(expr)
    scalar *= sp.Mul(*(part**n for part, n in parts if not part.has(X)))
    rest = tidy(sp.Mul(*(part**n for part, n in parts if part.has(X))))
    return scalar, -rest if rest.could_extract_minus_sign() else rest


def _power_integral(piece: Piece, q: sp.Expr) -> sp.Expr:
    scalar, expr = _split_scalar(piece.expr)
    if q.is_even:
        return scalar**q * integrate(expr, piece.lo, piece.hi, q)
    try:
        parts = merged(
            [c._replace(expr=sign_on(c) * c.expr) for c in cells(expr, piece.lo, piece.hi)]
        )
    except Undecided:
        return magnitude(scalar) ** q * unevaluated_integral(abs(expr) ** q, piece.lo, piece.hi)
    return magnitude(scalar) ** q * total(
        [integrate(part.expr, part.lo, part.hi, q) for part in parts]
    )


def _supremum(piece: Piece) -> sp.Expr:
    scalar, expr = _split_scalar(piece.expr)
    if expr.has(Opaque):
        return magnitude(scalar) * Supremum(sp.Lambda(X, abs(expr)), piece.lo, piece.hi)
    turns = list(cells(expr.diff(X), piece.lo, piece.hi))
    # Neighbours with the same direction meet at no extremum.
    kept = [a.hi for a, b in zip(turns, turns[1:]) if sign_on(a) != sign_on(b)]
    values = [limit_at(expr, piece.lo, 1), *(limit_at(expr, p, -1) for p in [*kept, piece.hi])]
    return magnitude(scalar) * total([extreme(map(magnitude, values), 1)])


def _norm(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, q: sp.Expr) -> sp.Expr:
    try:
        parts = merged(pieces(expr, lo, hi))
    except Undecided:
        if is_infinite(q):
            raise
        return unevaluated_integral(abs(expr) ** q, lo, hi) ** (1 / q)
    moving = [part for part in parts if part.expr != 0]
    if not moving:
        return sp.S.Zero
    if is_infinite(q):
        joints = [magnitude(value_at(expr, part.hi)) for part in parts[:-1]]
        return extreme([*map(_supremum, moving), *joints], 1)
    value = total([_power_integral(part, q) for part in moving])
    if q == 1 or is_infinite(value) or not value.free_symbols:
        return value ** (1 / q)
    scalar, rest = sp.S.One, sp.S.One
    constant, found = factors(value)
    for part, n in found:
        if (n / q).is_Integer:
            scalar *= magnitude(part) ** (n / q)
        else:
            rest *= part**n
    return scalar * (constant * rest) ** (1 / q)


def norm(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, q: sp.Expr) -> sp.Expr:
    """Return the L^q norm from lo to hi, for a number q from 1 to infinity."""
    return by_branch(expr, lambda branch: _norm(branch, lo, hi, q))
