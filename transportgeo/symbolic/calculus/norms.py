"""Exact L^q norms of a formula on an interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from transportgeo.symbolic.calculus.constants import compare, extreme, limit_at, magnitude, times
from transportgeo.symbolic.calculus.expansion import factors, tidy
from transportgeo.symbolic.calculus.integrals import integrate, total
from transportgeo.symbolic.calculus.monotone import solve_condition, value_at
from transportgeo.symbolic.calculus.nodes import (
    Norm,
    Opaque,
    X,
    has_infinity,
    is_infinite,
    is_undefined,
    walk,
)
from transportgeo.symbolic.calculus.quadrature import unevaluated_integral
from transportgeo.symbolic.calculus.signs import Piece, cells, merged, pieces, sign_on
from transportgeo.symbolic.calculus.sizes import Undecided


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


def split_scalar(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Factor out what does not depend on X."""
    if not expr.free_symbols - {X}:
        return sp.S.One, expr
    scalar, parts = factors(expr)
    scalar *= sp.Mul(*(part**n for part, n in parts if not part.has(X)))
    rest = tidy(sp.Mul(*(part**n for part, n in parts if part.has(X))))
    return scalar, -rest if rest.could_extract_minus_sign() else rest


def _power_integral(piece: Piece, q: sp.Expr) -> sp.Expr:
    scalar, expr = split_scalar(piece.expr)
    if q.is_even:
        return times(scalar**q, integrate(expr, piece.lo, piece.hi, q))
    try:
        parts = merged(
            [c._replace(expr=sign_on(c) * c.expr) for c in cells(expr, piece.lo, piece.hi)]
        )
    except Undecided:
        value = unevaluated_integral(abs(expr) ** q, piece.lo, piece.hi)
    else:
        value = total([integrate(part.expr, part.lo, part.hi, q) for part in parts])
    return times(magnitude(scalar) ** q, value)


def _supremum(piece: Piece) -> sp.Expr:
    scalar, expr = split_scalar(piece.expr)
    turns = list(cells(expr.diff(X), piece.lo, piece.hi))
    # Neighbours with the same direction meet at no extremum.
    kept = [a.hi for a, b in zip(turns, turns[1:]) if sign_on(a) != sign_on(b)]
    values = [limit_at(expr, piece.lo, 1), *(limit_at(expr, p, -1) for p in [*kept, piece.hi])]
    return times(magnitude(scalar), total([extreme(map(magnitude, values), 1)]))


def _sizes_at_joints(expr: sp.Expr, parts: tuple[Piece, ...]) -> list[sp.Expr]:
    """Two maps may differ at a jump alone, or at one that is an end of the interval."""
    if not expr.has(sp.Piecewise):
        return []
    points = [parts[0].lo, *(part.hi for part in parts)]
    values = (value_at(expr, point) for point in points if not is_infinite(point))
    # Where a formula reads 0/0 it takes its limit, which the piece beside it has shown.
    return [magnitude(tidy(value)) for value in values if not is_undefined(value)]


def has_jump(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> bool:
    """Tell whether a formula jumps, inside an interval or at one of its ends."""
    ends = (
        (limit_at(part.expr, end, side), value_at(expr, end))
        for part in pieces(expr, lo, hi)
        for end, side in ((part.lo, 1), (part.hi, -1))
        if not is_infinite(end)
    )
    return any(not is_undefined(value) and compare(limit, value) for limit, value in ends)


def unevaluated_norm(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, q: sp.Expr) -> sp.Expr:
    """Return a norm as it stands, in the one form that a formula and its negative share."""
    if expr == 0:
        return expr
    return Norm.of(-expr if expr.could_extract_minus_sign() else expr, lo, hi, q)


@lru_cache(maxsize=1_024)
def _norm(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, q: sp.Expr) -> sp.Expr:
    if expr.has(Opaque):
        return unevaluated_norm(tidy(expr), lo, hi, q)
    try:
        parts = pieces(expr, lo, hi)
    except Undecided:
        if is_infinite(q):
            raise
        return unevaluated_integral(abs(expr) ** q, lo, hi) ** (1 / q)
    moving = [part for part in merged(parts) if part.expr != 0]
    if is_infinite(q):
        sizes = [*map(_supremum, moving), *_sizes_at_joints(expr, parts)]
        return extreme(sizes, 1) if sizes else sp.S.Zero
    if not moving:
        return sp.S.Zero
    value = total([_power_integral(part, q) for part in moving])
    if q == 1 or has_infinity(value) or not value.free_symbols:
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
