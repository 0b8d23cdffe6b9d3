"""Interval arithmetic: bounds that contain the true value, at any precision."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from transportgeo.symbolic.calculus.deadlines import check_time
from transportgeo.symbolic.calculus.expansion import coefficients
from transportgeo.symbolic.calculus.nodes import Inverse, Ranged, X
from transportgeo.symbolic.calculus.sizes import Undecided, shape

Interval = Any
_INF = float("inf")
_MAX_BOXES = 64
# mpmath has no interval form of these monotone functions; each is listed with its domain.
_MONOTONE = {
    sp.atan: _INF,
    sp.asinh: _INF,
    sp.erf: _INF,
    sp.asin: 1,
    sp.acos: 1,
    sp.erfinv: 1,
}


@lru_cache(maxsize=64)
def _contexts(bits: int, thread: int) -> tuple[Any, Any]:
    """mpmath changes the precision of a context while it works, so each thread has its own."""
    intervals, points = MPIntervalContext(), mpmath.mp.clone()
    intervals.prec, points.prec = bits, bits + 20
    return intervals, points


class _Evaluator:
    def __init__(self, bits: int, x: Interval = None) -> None:
        check_time()
        self.bits = bits
        self.iv, self.mp = _contexts(bits, threading.get_ident())
        self.known: dict[sp.Basic, Interval] = {} if x is None else {X: x}

    def __call__(self, expr: sp.Expr) -> Interval:
        if expr not in self.known:
            constant = X in self.known and (expr.is_Rational or not expr.has(X))
            self.known[expr] = self.constant(expr) if constant else self._evaluate(expr)
        return self.known[expr]

    def constant(self, expr: sp.Expr) -> Interval:
        # The cached bounds may belong to the context of another thread.
        return self.iv.make_mpf(_constant(expr, self.bits)._mpi_)

    def ends(self, value: Interval) -> tuple[Any, Any]:
        lo, hi = (self.mp.make_mpf(end) for end in value._mpi_)
        if self.mp.isnan(lo) or self.mp.isnan(hi):
            raise Undecided("The formula has no value there.")
        return lo, hi

    def span(self, lo: Any, hi: Any) -> Interval:
        return self.iv.mpf([lo, hi])

    def clip(self, argument: sp.Expr, lo: float, hi: float) -> Interval:
        """Drop the part outside a function's domain, which rounding alone can put there."""
        a, b = self.ends(self(argument))
        # A formula in X was proved real, but nothing is known of a claim's own expressions.
        if b < lo or a > hi or ((a < lo or b > hi) and argument.has(Ranged)):
            raise Undecided("The formula may not be real there.")
        return self.span(max(a, lo), min(b, hi))

    def _evaluate(self, expr: sp.Expr) -> Interval:
        iv = self.iv
        if expr.is_Rational:
            return iv.mpf(expr.p) / expr.q
        if expr.is_Float:
            return self(sp.Rational(expr))
        if expr.is_Add:
            return sum(map(self, expr.args[1:]), self(expr.args[0]))
        if expr.is_Mul:
            return iv.fprod(map(self, expr.args))
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, Ranged):
            return self.span(self(expr.bounds[0]).a, self(expr.bounds[1]).b)
        if expr.is_Symbol:
            return self.span(
                0 if expr.is_nonnegative else -_INF, 0 if expr.is_nonpositive else _INF
            )
        if expr.is_Atom:
            named = {sp.pi: iv.pi, sp.E: iv.e, sp.oo: iv.inf, -sp.oo: iv.ninf}
            named |= {sp.GoldenRatio: iv.phi, sp.EulerGamma: iv.euler}
            if expr in named:
                return +named[expr]
        if isinstance(expr, sp.CRootOf) and expr.is_real:
            formula, lo, hi = _isolated(expr)
            return self._solve(formula, self(lo), self(hi), iv.mpf(0))
        if isinstance(expr, Inverse) and not expr.args[0].free_symbols:
            return self._solve(expr.formula, *map(self, expr.args[1:]))
        if isinstance(expr, sp.Integral) and not expr.free_symbols:
            return self._integral(expr)
        if isinstance(expr, sp.Piecewise):
            return self._branches(expr)
        if isinstance(expr, (sp.Min, sp.Max)):
            pick = min if isinstance(expr, sp.Min) else max
            return self.span(*map(pick, zip(*(self.ends(self(arg)) for arg in expr.args))))
        if isinstance(expr, sp.Abs):
            return abs(self(expr.args[0]))
        if isinstance(expr, sp.log):
            return iv.ln(self.clip(expr.args[0], 0, _INF))
        if expr.func in (sp.exp, sp.sin, sp.cos, sp.tan):
            return getattr(iv, expr.func.__name__)(self(expr.args[0]))
        if expr.func in _MONOTONE:
            reach, f = _MONOTONE[expr.func], getattr(self.mp, expr.func.__name__)
            lo, hi = sorted(map(f, self.ends(self.clip(expr.args[0], -reach, reach))))
            return self.span(lo, hi) * (1 + self.span(-1, 1) / 2**self.bits)
        raise Undecided(f"No exact bounds are known for {expr.func.__name__}.")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Interval:
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        if exponent.free_symbols and not base.has(X) and self.ends(self(base))[0] < 0:
            raise Undecided("A negative number has a real power wherever the exponent is whole.")
        size = self.clip(base, 0, _INF)
        if exponent.is_Rational and exponent.q == 2:
            return self.iv.sqrt(size) ** exponent.p
        return self.iv.exp(self.iv.ln(size) * self(exponent))

    def _integral(self, expr: sp.Integral) -> Interval:
        """Bound an integral by the midpoint rule, whose error is width**3 f'' / 24 in a box."""
        (variable, lo, hi), *others = expr.limits
        f = expr.function.xreplace({variable: X})
        if others or not (lo.is_Rational and hi.is_Rational) or shape(f)[0] > 400:
            raise Undecided("No exact bounds are known for this integral.")
        smooth = not f.has(sp.Abs, sp.Piecewise)
        curvature = f.diff(X).diff(X) if smooth else None

        def box(a: sp.Rational, b: sp.Rational) -> tuple[Any, sp.Rational, sp.Rational, Interval]:
            whole, width = _Evaluator(64, self.span(self(a).a, self(b).b)), self(b - a)
            options = [whole(f) * width]
            if smooth:
                middle = _Evaluator(64, self((a + b) / 2))(f)
                options.append(width * middle + width**3 / 24 * whole(curvature))
            ends = [self.ends(self.iv.convert(option)) for option in options]
            low, high = max(end[0] for end in ends), min(end[1] for end in ends)
            return low - high, a, b, self.span(low, high)

        boxes = [box(lo, hi)]
        for _ in range(min(self.bits // 5, _MAX_BOXES)):
            _, a, b, _ = heapq.heappop(boxes)
            heapq.heappush(boxes, box(a, (a + b) / 2))
            heapq.heappush(boxes, box((a + b) / 2, b))
        return sum(value for *_, value in boxes)

    def _branches(self, expr: sp.Piecewise) -> Interval:
        possible: list[Any] = []
        for branch, test in expr.args:
            holds = self._holds(test)
            if holds is not False:
                possible += self.ends(self(branch))
            if holds:
                return self.span(min(possible), max(possible))
        raise Undecided("The formula may have no value there.")

    def _holds(self, test: sp.Basic) -> bool | None:
        if test in (sp.true, sp.false):
            return bool(test)
        if isinstance(test, (sp.And, sp.Or)):
            combine = (
                sp.core.logic.fuzzy_and if isinstance(test, sp.And) else sp.core.logic.fuzzy_or
            )
            return combine(map(self._holds, test.args))
        if not test.is_Relational:
            return None
        lo, hi = self.ends(self(test.lhs) - self(test.rhs))
        signs = [s for s, possible in ((-1, lo < 0), (0, lo <= 0 <= hi), (1, hi > 0)) if possible]
        answers = {bool(test.func(s, 0)) for s in signs}
        return answers.pop() if len(answers) == 1 else None

    def _solve(self, formula: sp.Expr, lo: Interval, hi: Interval, y: Interval) -> Interval:
        """Bound where a formula that crosses y once, upward, does so."""
        mp = self.mp

        row = _polynomial(formula, self.bits)
        points = row and [self.ends(c)[0] for c in row]

        def at(t: Any) -> tuple[Any, Any]:
            if row:
                return self.ends(self.iv.polyval(row, self.iv.mpf(t)))
            return self.ends(_Evaluator(self.bits, self.iv.mpf(t))(formula))

        (a, inner_a), (inner_b, b), (low, high) = self.ends(lo), self.ends(hi), self.ends(y)

        def guess(level: Any) -> Any:
            def f(t: Any) -> Any:
                return (mp.polyval(points, t) if row else at(t)[0]) - level

            return crossing(mp, f, inner_a, inner_b, self.bits, regular=bool(row))

        def widen(start: Any, side: int, is_past: Callable[[Any], bool]) -> Any:
            step = mp.ldexp(abs(start) or mp.ldexp(1, -self.bits), 6 - self.bits)
            for _ in range(self.bits):
                if not inner_a < (t := start + side * step) < inner_b:
                    break
                if is_past(t):
                    return t
                step *= 256
            return a if side < 0 else b

        left = guess(low)
        right = left if high - low < mp.ldexp(abs(low), -self.bits // 2) else guess(high)
        return self.span(
            widen(left, -1, lambda t: at(t)[1] < low), widen(right, 1, lambda t: at(t)[0] > high)
        )


@lru_cache(maxsize=1_024)
def _polynomial(formula: sp.Expr, bits: int) -> list[Interval] | None:
    """Return the coefficients of a polynomial, highest first, for Horner's rule."""
    row = coefficients(formula)
    return row and [_constant(c, bits) for c in reversed(row)]


def crossing(mp: Any, f: Callable[[Any], Any], a: Any, b: Any, bits: int, *, regular: bool) -> Any:
    """Estimate a zero by the Illinois method, avoiding the ends unless f is regular there."""
    fa, fb = (f(end) if regular and mp.isfinite(end) else None for end in (a, b))
    if (fa is not None and fa >= 0) or (fb is not None and fb <= 0):
        return a if fa is not None and fa >= 0 else b
    kept, checkpoint = 0, b - a
    for step in range(1, 3 * bits):
        if mp.isinf(a) or mp.isinf(b):
            near, side = (b, -1) if mp.isinf(a) else (a, 1)
            t = mp.zero if mp.isinf(near) else near + side * (1 + abs(near)) ** 1.5
        elif fa is None or fb is None or (step % 4 == 0 and b - a > checkpoint / 2):
            t = (a + b) / 2
        else:
            t = (a * fb - b * fa) / (fb - fa)
        if step % 4 == 0:
            checkpoint = b - a
        if not a < t < b or not (value := f(t)):
            break
        if value < 0:
            a, fa, fb, kept = t, value, fb / 2 if fb and kept < 0 else fb, -1
        else:
            b, fb, fa, kept = t, value, fa / 2 if fa and kept > 0 else fa, 1
        if b - a < mp.ldexp(abs(t), 4 - bits):
            break
    return t


@lru_cache(maxsize=1_024)
def _isolated(root: sp.CRootOf) -> tuple[sp.Expr, sp.Rational, sp.Rational]:
    """Return the polynomial of a real root or its negative, and a bracket in which that rises."""
    lo, hi = root.poly.intervals(sqf=True, fast=True)[root.index]
    return root.poly.as_expr(X) * sp.sign(root.poly.eval(hi)), lo, hi


@lru_cache(maxsize=8_192)
def _constant(expr: sp.Expr, bits: int) -> Interval:
    return _Evaluator(bits)(expr)


def enclose(
    expr: sp.Expr, lo: sp.Expr | None = None, hi: sp.Expr | None = None, bits: int = 80
) -> tuple[Any, Any]:
    """Bound an expression for X in [lo, hi], or at lo, and for all values of its symbols."""
    evaluator = _Evaluator(bits)
    if lo is None:
        return evaluator.ends(_constant(expr, bits))
    x = evaluator.span(_constant(lo, bits).a, _constant(lo if hi is None else hi, bits).b)
    return evaluator.ends(_Evaluator(bits, x)(expr))


def approximate(expr: sp.Expr, bits: int, at: sp.Expr | None = None) -> Any:
    """Return a value to the given number of bits; one that stays within bounds of zero is 0."""
    for extra in (30, bits + 100, 4 * bits + 1_000):
        # SymPy asks for one number at many precisions; rounding them up lets the cache answer.
        lo, hi = enclose(expr, at, bits=-(-(bits + extra) // 64) * 64)
        if lo == hi or (hi - lo) * 2**bits < min(abs(lo), abs(hi)):
            return (lo + hi) / 2
    if lo <= 0 <= hi and (hi - lo) * 4**bits < 1:
        return 0 * lo
    raise Undecided("The formula could not be evaluated to that precision.")


def as_rational(value: Any) -> sp.Expr:
    """Convert a bound exactly."""
    if abs(value) == _INF:
        return sp.oo if value > 0 else -sp.oo
    return sp.Rational(*mpmath.libmp.to_rational(value._mpf_))
