"""Cut an interval into cells on which a formula has no branches and keeps one sign."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus import sizes
from transportgeo.symbolic.calculus.constants import (
    between,
    compare,
    inside,
    is_finite,
    limit_at,
    sign_of,
)
from transportgeo.symbolic.calculus.elimination import is_algebraic, zero_candidates
from transportgeo.symbolic.calculus.expansion import (
    coefficients,
    factors,
    is_radical,
    kernels,
    numerator,
    tidy,
)
from transportgeo.symbolic.calculus.implicit import ImplicitInverse
from transportgeo.symbolic.calculus.intervals import enclose
from transportgeo.symbolic.calculus.nodes import (
    ROOT_SYMBOL,
    Opaque,
    X,
    is_infinite,
    is_undefined,
    switch_test,
    switches,
    walk,
)
from transportgeo.symbolic.calculus.sizes import Undecided

_MAX_FACTOR_DEGREE = 32
_MAX_DERIVATIVES = 5
_MAX_BOXES = 300
# The inverse of each one-to-one function, on the values that the function takes.
UNDO = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.erf: sp.erfinv,
    sp.erfinv: sp.erf,
    sp.asin: sp.sin,
    sp.acos: sp.cos,
    sp.asinh: lambda y: (sp.exp(y) - sp.exp(-y)) / 2,
    sp.atan: lambda y: sp.sin(y) / sp.cos(y),
}


class Piece(NamedTuple):
    """A formula on the open interval from lo to hi."""

    lo: sp.Expr
    hi: sp.Expr
    expr: sp.Expr


def real_roots(polynomial: sp.Poly, lo: sp.Expr, hi: sp.Expr) -> list[sp.Expr]:
    """Isolate the roots strictly between lo and hi."""
    polynomial = sp.Poly(polynomial.all_coeffs(), ROOT_SYMBOL).sqf_part()
    if polynomial.degree() <= _MAX_FACTOR_DEGREE:
        return inside(polynomial.real_roots(), lo, hi)
    # Factoring can take exponential time, so a root of high degree is named by its bracket.
    window = {name: end for name, end in (("inf", lo), ("sup", hi)) if end.is_Rational}
    roots = [end for end in window.values() if polynomial.eval(end) == 0]
    for root in roots:
        polynomial = polynomial.quo(sp.Poly(ROOT_SYMBOL - root))
    brackets = polynomial.intervals(sqf=True, fast=True)
    for root in (a for a, b in brackets if a == b):
        roots.append(root)
        polynomial = polynomial.quo(sp.Poly(ROOT_SYMBOL - root))
    for a, b in brackets:
        if a < b and compare(a, hi) < 0 and compare(lo, b) < 0:
            rising = polynomial.as_expr(X) * sp.sign(polynomial.eval(b))
            roots.append(ImplicitInverse.of(rising, a, b, sp.S.Zero))
    return inside(roots, lo, hi)


def _as_one_wave(expr: sp.Expr) -> sp.Expr | None:
    """Return an angle whose sine vanishes where a sin(y) + b cos(y) does, if that is the form."""
    angles = {wave.args[0] for wave in expr.atoms(sp.sin, sp.cos) if wave.has(X)}
    if len(angles) != 1:
        return None
    (angle,) = angles
    sine, cosine = sp.sin(angle), sp.cos(angle)
    a = expr.xreplace({sine: sp.S.One, cosine: sp.S.Zero})
    b = expr.xreplace({sine: sp.S.Zero, cosine: sp.S.One})
    if a.has(X) or b.has(X) or is_undefined(a + b) or tidy(expr - a * sine - b * cosine) != 0:
        return None
    return angle + (sp.atan(b / a) if sign_of(a) else sp.pi / 2)


def _wave_zeros(wave: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> list[sp.Expr] | None:
    angle = _as_one_wave(wave)
    line = None if angle is None else coefficients(angle)
    if line is None or len(line) != 2 or is_infinite(lo) or is_infinite(hi):
        return None
    phase = line[0]
    first, last = enclose((phase + line[1] * X) / sp.pi, lo, hi)
    sizes.check_size("The number of turns of the formula", float(last - first), sizes.MAX_PIECES)
    return [(k * sp.pi - phase) / line[1] for k in range(int(first) - 1, int(last) + 2)]


def _peeled(expr: sp.Expr) -> sp.Expr | None:
    """Turn a g(y) + b, for a one-to-one g, into a simpler formula that vanishes where it does."""
    varying = [kernel for kernel in kernels(expr) if kernel.has(X)]
    line = coefficients(expr, varying[0]) if len(varying) == 1 else None
    if line is None or len(line) != 2 or not sign_of(line[1]):
        return None
    kernel, level = varying[0], tidy(-line[0] / line[1])
    if is_radical(kernel):
        return kernel.base - level**kernel.exp.q
    argument = UNDO[kernel.func](level) if kernel.func in UNDO else sp.nan
    return kernel.args[0] - argument if is_finite(argument) else None


def _bounded_away_from_zero(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> bool:
    boxes = [(lo, hi)]
    for _ in range(_MAX_BOXES):
        a, b = boxes.pop()
        low, high = enclose(expr, a, b)
        if low <= 0 <= high:
            if is_infinite(a) or is_infinite(b) or b - a < (hi - lo) / 4_096:
                return False
            boxes += [(a, (a + b) / 2), ((a + b) / 2, b)]
        if not boxes:
            return True
    return False


def _zeros_by_rolle(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, depth: int) -> list[sp.Expr]:
    """Between turning points a function is monotone, so its values there find every zero."""
    if depth > _MAX_DERIVATIVES or sizes.shape(expr)[0] > 300:
        raise Undecided(
            "The zeros of a formula that is not algebraic could not be isolated; build a numeric "
            "map instead, with from_function or to_numeric."
        )
    slope = tidy(expr.diff(X))
    turns = inside(_poles(slope, lo, hi, depth + 1), lo, hi)
    for a, b in pairwise([lo, *turns, hi]):
        turns += _zeros(slope, a, b, depth + 1)
    turns = inside(turns, lo, hi)
    zeros = [point for point in turns if sign_of(expr.xreplace({X: point})) == 0]
    for a, b in pairwise([lo, *turns, hi]):
        start, end = sign_of(limit_at(expr, a, 1)), sign_of(limit_at(expr, b, -1))
        if start * end < 0:
            zeros.append(ImplicitInverse.of(end * expr, a, b, sp.S.Zero))
    return zeros


def _zeros(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, depth: int = 0) -> list[sp.Expr]:
    """Return points that include every isolated zero of a continuous formula."""
    if not expr.has(X):
        return []
    expr = numerator(expr)
    if (line := coefficients(expr)) is not None and len(line) <= 2:
        return [tidy(-line[0] / line[1])] if len(line) == 2 and sign_of(line[1]) else []
    if is_algebraic(expr):
        if expr.has(ImplicitInverse) and _bounded_away_from_zero(expr, lo, hi):
            return []
        try:
            return real_roots(zero_candidates(expr), lo, hi)
        except Undecided:
            if _bounded_away_from_zero(expr, lo, hi):
                return []
            if len(factors(expr)[1]) < 2:
                raise
    parts = [part for part, _ in factors(expr)[1] if part.has(X)]
    if parts != [expr] and parts != [-expr] and sum(sizes.shape(p)[0] for p in parts) < 3_000:
        return [zero for part in parts for zero in _factor_zeros(part, lo, hi, depth)]
    return _factor_zeros(expr, lo, hi, depth)


def _factor_zeros(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, depth: int) -> list[sp.Expr]:
    if isinstance(expr, sp.exp) or expr.is_positive or expr.is_negative:
        return []
    if is_algebraic(expr) or len(coefficients(expr) or ()) == 2:
        return _zeros(expr, lo, hi, depth)
    if expr.is_Pow:
        return _zeros(expr.base, lo, hi, depth)
    if expr.free_symbols != {X} or expr.has(Opaque) or lo.free_symbols or hi.free_symbols:
        raise Undecided("The sign of the formula depends on its symbols; substitute numbers.")
    if (zeros := _wave_zeros(expr, lo, hi)) is not None:
        return zeros
    if _bounded_away_from_zero(expr, lo, hi):
        return []
    if (inner := _peeled(expr)) is not None:
        zeros = _zeros(inner, lo, hi, depth)
        # A zero with no closed form is better named by the equation that was asked.
        if not any(zero.has(ImplicitInverse) for zero in zeros):
            return zeros
    return _zeros_by_rolle(expr, lo, hi, depth)


def singular_parts(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Yield, innermost first, the parts at whose zeros the formula may be infinite."""
    for node in sorted(walk(expr), key=sizes.shape):
        if (node.is_Pow and not node.exp.is_positive) or isinstance(node, sp.log):
            yield node.args[0]
        elif isinstance(node, sp.erfinv):
            yield 1 - node.args[0] ** 2


def clear_of_poles(expr: sp.Expr, point: sp.Expr) -> Boolean:
    """Return what the symbols must satisfy for a point to be put into a formula.

    At 0, X / (X + t) reads 0 for every t, though its limit there is 1 if t is 0.
    """
    values = (tidy(part.xreplace({X: point})) for part in singular_parts(expr) if part.has(X))
    return sp.And(*(sp.Ne(value, 0) for value in values if value.free_symbols))


def _poles(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, depth: int = 0) -> list[sp.Expr]:
    points: list[sp.Expr] = []
    for part in singular_parts(expr):
        for a, b in pairwise([lo, *points, hi]):
            points = inside(points + inside(_zeros(part, a, b, depth), a, b), lo, hi)
    return points


def continuous_pieces(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> Iterator[Piece]:
    """Cut at every branch point and every possible pole."""
    for left, right, branch in pieces(expr, lo, hi):
        for a, b in pairwise([left, *_poles(branch, left, right), right]):
            yield Piece(a, b, branch)


def cells(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> Iterator[Piece]:
    """Cut so that the formula is continuous, and never or always zero, in each piece."""
    for left, right, branch in continuous_pieces(expr, lo, hi):
        for a, b in pairwise([left, *inside(_zeros(branch, left, right), left, right), right]):
            yield Piece(a, b, branch)


def sign_on(cell: Piece) -> int:
    """Return the one sign that a formula has on a cell."""
    point = between(cell.lo, cell.hi)
    with suppress(Undecided):
        low, high = enclose(cell.expr, point)
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
    return sign_of(cell.expr.xreplace({X: point}))


def first_cell_with_sign(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, sign: int) -> sp.Expr | None:
    """Return a simple point of an open interval where expr has this sign, if there is one."""
    found = next((cell for cell in cells(expr, lo, hi) if sign_on(cell) == sign), None)
    return None if found is None else between(found.lo, found.hi)


@lru_cache(maxsize=2_048)
def pieces(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> tuple[Piece, ...]:
    """Resolve every condition on X and every absolute value."""
    # Outermost first: an inner condition may have no meaning outside its own branch.
    switch = next(switches(expr), None)
    if switch is None:
        return (Piece(lo, hi, tidy(expr)),)
    test = switch_test(switch)
    found: list[Piece] = []
    for cell in cells(test, lo, hi):
        sign = sign_on(cell)
        outcome = switch.func(sign, 0) if switch.is_Relational else sign * test
        found += pieces(expr.xreplace({switch: outcome}), cell.lo, cell.hi)
        sizes.check_size("The number of pieces of the formula", len(found), sizes.MAX_PIECES)
    return tuple(found)


def merged(parts: tuple[Piece, ...] | list[Piece]) -> list[Piece]:
    """Join neighbours that have the same formula."""
    joined = [parts[0]]
    for part in parts[1:]:
        if part.expr == joined[-1].expr:
            joined[-1] = joined[-1]._replace(hi=part.hi)
        else:
            joined.append(part)
    return joined


def assemble(parts: tuple[Piece, ...] | list[Piece]) -> sp.Expr:
    """Write pieces as one left-continuous formula."""
    *first, last = merged(parts)
    return sp.Piecewise(*((p.expr, sp.Le(X, p.hi)) for p in first), (last.expr, True))
