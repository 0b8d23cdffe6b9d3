"""Prove that a formula is real and non-decreasing, or find a point where it is not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.constants import between, compare, limit_at, sign_of
from transportgeo.symbolic.calculus.expansion import as_expr, coefficients, factors, ratios, tidy
from transportgeo.symbolic.calculus.nodes import X, is_infinite, is_undefined, parameters, walk
from transportgeo.symbolic.calculus.signs import (
    Piece,
    cells,
    clear_of_poles,
    continuous_pieces,
    first_cell_with_sign,
    pieces,
    sign_on,
)
from transportgeo.symbolic.calculus.sizes import Undecided, shape

_T = sp.Dummy("t", positive=True)


class NotMonotone(ValueError):
    """The formula decreases somewhere."""


class Monotone(NamedTuple):
    """What the proof found out."""

    start: sp.Expr  # the limits at the two ends
    end: sp.Expr
    invertible: bool  # strictly increasing and continuous
    condition: Boolean  # on the coefficients; enough for the proof, not always needed


def _never_negative(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Yield, innermost first, what must not be negative for the formula to be real."""
    for node in sorted(walk(expr), key=shape):
        if (node.is_Pow and not node.exp.is_integer) or isinstance(node, sp.log):
            yield node.args[0]
        elif isinstance(node, (sp.asin, sp.acos, sp.erfinv)):
            yield 1 - node.args[0] ** 2


def _positive_terms(terms: list[sp.Expr]) -> Boolean:
    return sp.And(*(sp.factor_terms(t) >= 0 for t in terms), sp.factor_terms(tidy(sum(terms))) > 0)


def _bernstein_terms(polynomial: sp.Expr, charts: list[sp.Expr]) -> list[sp.Expr] | None:
    """Return the coefficients in t > 0, where each chart takes t onto part of the interval."""
    terms = []
    for chart in charts:
        top, bottom = ratios(polynomial.xreplace({X: chart}))[0]
        row = coefficients(as_expr(top), _T)
        if row is None or not as_expr(bottom).is_positive:
            return None
        terms += row
    return terms


def _signed(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, sign: int) -> Boolean:
    """Return a condition under which one factor has this sign, but for isolated zeros."""
    if not expr.has(X):
        return sp.factor_terms(sign * expr) > 0
    if not (parameters(expr) or lo.free_symbols or hi.free_symbols):
        return sp.true if {sign_on(c) for c in cells(expr, lo, hi)} == {sign} else sp.false
    if is_infinite(lo) or is_infinite(hi):
        charts = [lo + _T] if not is_infinite(lo) else [hi - _T] if hi != sp.oo else [_T, -_T]
    else:
        charts = [(lo + hi * _T) / (1 + _T)]
    if all((sign * expr).xreplace({X: chart}).is_positive for chart in charts):
        return sp.true
    if expr.is_Pow:
        return _signed(expr.base, lo, hi, 1) if sign > 0 else sp.false
    rows = [_bernstein_terms(sign * expr, [chart]) for chart in charts]
    if all(rows):
        return sp.And(*(_positive_terms(row) for row in rows if row))
    weights = []
    for part, weight in sp.Add.as_coefficients_dict(sp.Add(sign * expr), X).items():
        fixed = [s for s in (1, -1) if part != expr and _signed(part, lo, hi, s) == sp.true]
        if not fixed:
            return sp.false
        weights.append(fixed[0] * weight)
    return _positive_terms(weights)


def _positive(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> Boolean:
    """Return a condition under which expr has no pole, and is positive but for isolated zeros."""
    constant, parts = factors(expr)
    conditions, scalar, sign = [], constant, 1
    for part, power in parts:
        if isinstance(part, sp.exp):  # SymPy cannot tell that its argument is real
            continue
        if not part.has(X):
            scalar *= (sign_of(part) if part.is_number else part) ** power
            continue
        options = {s: solve_condition(_signed(part, lo, hi, s)) for s in (1, -1)}
        if power % 2 == 0:
            if power < 0 or parameters(part):
                conditions.append(sp.Or(*options.values()))
            continue
        chosen = -1 if options[1] == sp.false or options[-1] == sp.true else 1
        if sp.false not in options.values() and scalar.is_number and len(parts) == 1:
            chosen = sp.sign(scalar)
        conditions.append(options[chosen])
        sign *= chosen
    return sp.And(*conditions, sign * scalar > 0)


def solve_condition(condition: Boolean) -> Boolean:
    """Write small inequalities in one symbol as intervals; leave the rest as it is."""
    if len(condition.free_symbols) != 1:
        return condition
    (symbol,) = condition.free_symbols
    tests = condition.atoms(sp.Rel)
    with suppress(Undecided):
        rows = [coefficients(test.lhs - test.rhs, symbol) for test in tests]
        if all(row and len(row) <= 3 and all(c.is_Rational for c in row) for row in rows):
            allowed = condition.xreplace({symbol: X}).as_set()
            parts = allowed.args if isinstance(allowed, sp.Union) else [allowed]
            return sp.Or(*(_as_condition(part, symbol) for part in parts))
    return condition


def _as_condition(allowed: sp.Set, symbol: sp.Symbol) -> Boolean:
    """Write a set as inequalities, leaving out the infinite bounds."""
    if not isinstance(allowed, sp.Interval):
        return allowed.as_relational(symbol) if allowed else sp.false
    lower = sp.Gt if allowed.left_open else sp.Ge
    upper = sp.Lt if allowed.right_open else sp.Le
    bounds = (lower, allowed.start), (upper, allowed.end)
    return sp.And(*(test(symbol, end) for test, end in bounds if not is_infinite(end)))


def _check_real(piece: Piece, name: str) -> Boolean:
    if is_undefined(piece.expr):
        point = between(piece.lo, piece.hi)
        raise ValueError(f"{name} has no real value at {point}; define it on the whole interval.")
    conditions = []
    for part in _never_negative(piece.expr):
        if parameters(part) or piece.lo.free_symbols or piece.hi.free_symbols:
            conditions.append(_positive(part, piece.lo, piece.hi))
        elif (point := first_cell_with_sign(part, piece.lo, piece.hi, -1)) is not None:
            raise ValueError(
                f"{name} is not real at {point}; for an odd root of a negative number, use "
                "sympy.real_root."
            )
    return sp.And(*conditions)


def _limit(piece: Piece, side: int, condition: Boolean) -> sp.Expr:
    """Take a limit at one end, knowing the symbols that the condition makes positive."""
    signed = {
        s: sp.Dummy(positive=True)
        for s in parameters(piece.expr)
        if sp.Gt(s, 0) in sp.And.make_args(condition)
    }
    point = (piece.lo if side > 0 else piece.hi).xreplace(signed)
    value = limit_at(piece.expr.xreplace(signed), point, side)
    return tidy(value.xreplace({dummy: s for s, dummy in signed.items()}))


def _check_joint(expr: sp.Expr, left: Piece, right: Piece, given: Boolean, name: str) -> bool:
    """Check that the formula does not step down, and tell whether it is continuous."""
    below, above, value = _limit(left, -1, given), _limit(right, 1, given), value_at(expr, left.hi)
    if is_infinite(below) or is_infinite(above):
        raise NotMonotone(f"{name} is not monotone: it has a pole at {left.hi}.")
    if is_undefined(value):
        raise ValueError(f"{name} has no value at {left.hi}; define it on the whole interval.")
    steps = compare(value, below), compare(above, value)
    if min(steps) < 0:
        raise NotMonotone(
            f"{name} is not monotone: at {left.hi} it goes from {below} by {value} to {above}."
        )
    return steps == (0, 0)


def value_at(expr: sp.Expr, point: sp.Expr) -> sp.Expr:
    """Substitute a point, choosing each branch by an exact comparison."""
    while (test := next((n for n in walk(expr) if n.is_Relational and n.has(X)), None)) is not None:
        try:
            outcome = test.func(sign_of(value_at(test.lhs - test.rhs, point)), 0)
        except Undecided:
            break
        expr = expr.xreplace({test: outcome})
    try:
        return expr.xreplace({X: point})
    except TypeError:  # a condition has a pole there, as that of an unbounded law has at an end
        return sp.nan


def prove_monotone(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, name: str) -> Monotone:
    """Prove that a formula in X is non-decreasing strictly between lo and hi."""
    parts: list[Piece] = []
    conditions, invertible = [], True
    for piece in pieces(expr, lo, hi):
        conditions.append(_check_real(piece, name))
        if parameters(piece.expr):
            ends = (end for end in (piece.lo, piece.hi) if not is_infinite(end))
            conditions += [clear_of_poles(piece.expr, end) for end in ends]
        slope = tidy(piece.expr.diff(X))
        if parameters(slope) or piece.lo.free_symbols or piece.hi.free_symbols:
            invertible &= slope != 0
            conditions.append(slope == 0 or _positive(slope, piece.lo, piece.hi))
            parts.append(piece)
            continue
        varying = piece.expr.as_independent(X, as_Add=True)[1]
        for part in continuous_pieces(varying, piece.lo, piece.hi):
            parts.append(part._replace(expr=piece.expr))
        for cell in cells(slope, piece.lo, piece.hi):
            sign = sign_on(cell)
            invertible &= sign > 0
            if sign < 0:
                point = between(cell.lo, cell.hi)
                raise NotMonotone(
                    f"{name} is not monotone: its derivative at {point} is "
                    f"{slope.xreplace({X: point})}. It must not decrease from {lo} to {hi}."
                )
    condition = solve_condition(sp.And(*conditions))
    if condition == sp.false:
        raise Undecided(
            f"{name} could not be proved monotone for any value of its symbols; substitute numbers."
        )
    for left, right in pairwise(parts):
        invertible &= _check_joint(expr, left, right, condition, name)
    start, end = _limit(parts[0], 1, condition), _limit(parts[-1], -1, condition)
    return Monotone(start, end, invertible, condition)
