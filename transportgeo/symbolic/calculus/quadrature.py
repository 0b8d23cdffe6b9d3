"""Digits of an integral that does not close. They are estimates, and no proof uses them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp

from transportgeo.symbolic.calculus.intervals import as_rational, crossing, enclose
from transportgeo.symbolic.calculus.nodes import X, switch_test, switches
from transportgeo.symbolic.calculus.sizes import Undecided

_SAMPLES = 48


def _estimator(expr: sp.Expr, mp: Any) -> Callable[[Any], Any]:
    """Return a formula as a function of mpmath numbers, in more bits where its terms cancel."""
    bits = mp.prec

    def value(t: Any) -> Any:
        for extra in (40, 2 * bits + 200):
            low, high = enclose(expr, as_rational(t), bits=bits + extra)
            if high - low <= mp.ldexp(abs(low), -bits):
                break
        return mp.mpf((low + high) / 2)

    return value


def _samples(mp: Any, lo: Any, hi: Any) -> list[Any]:
    shares = (mp.sin(mp.pi / 2 * (i + 0.4) / _SAMPLES) ** 2 for i in range(_SAMPLES))
    if mp.isfinite(hi - lo):
        return [lo + (hi - lo) * share for share in shares]
    start, end = mp.atan(lo), mp.atan(hi)
    return [mp.tan(start + (end - start) * share) for share in shares]


def _sign_changes(test: sp.Expr, mp: Any, points: list[Any]) -> Iterator[Any]:
    f = _estimator(test, mp)
    with suppress(Undecided):  # a test may have no value outside its own branch
        for (a, before), (b, after) in pairwise(zip(points, map(f, points))):
            if before * after < 0:
                rising = f if after > 0 else lambda t: -f(t)
                yield crossing(mp, rising, a, b, mp.prec, regular=True)


def _left_out(f: Callable[[Any], Any], mp: Any, lo: Any, hi: Any) -> Any:
    """Estimate the area beyond the outermost nodes, which come as near an end as precision lets."""
    area = 0
    for end, side in ((lo, 1), (hi, -1)):
        if mp.isinf(end):
            area += abs(f(-side / mp.eps)) / mp.eps
        else:
            step = 4 * mp.eps * max(abs(end), min(hi - lo, 1))
            area += abs(f(end + side * step)) * step
    return area


def _quadrature(integral: sp.Integral, bits: int) -> Any:
    """Estimate an integral by the tanh-sinh rule, cut at the kinks that would stall it."""
    ((variable, *ends),) = integral.limits
    expr, mp = integral.function.xreplace({variable: X}), mpmath.mp.clone()
    for mp.prec in (bits + 20, 3 * bits, 12 * bits):
        lo, hi = (enclose(end, bits=mp.prec + 30)[side] for end, side in zip(ends, (1, 0)))
        f, points = _estimator(expr, mp), _samples(mp, lo, hi)
        size = sum(abs(f(a)) * (b - a) for a, b in pairwise(points[::4])) or 1
        if _left_out(f, mp, lo, hi) <= mp.ldexp(size, -bits):
            break
    else:
        raise Undecided("The integrand is too large at an end; the integral may diverge.")
    kinks = {t for node in switches(expr) for t in _sign_changes(switch_test(node), mp, points)}
    # mpmath aims at an absolute error, so the integral is brought to a size near 1.
    value, error = mp.quad(
        lambda t: f(t) / size, [lo, *sorted(kinks), hi], error=True, maxdegree=bits.bit_length() + 1
    )
    if not error <= mp.ldexp(max(abs(value), 1), 8 - bits):
        raise Undecided("The integral did not settle; it may diverge.")
    return value * size


class UnclosedIntegral(sp.Integral):
    """An integral with a quadrature of its own: SymPy's takes minutes on inverses and radicals."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        try:
            return None if self.free_symbols else sp.Float(_quadrature(self, prec), precision=prec)
        except Undecided:
            return None


def unevaluated_integral(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return an integral over X as it stands."""
    return UnclosedIntegral(expr, (X, lo, hi))
