"""Evaluate words on NumPy arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import special

from transportgeo.symbolic.calculus.expansion import coefficients, kernels
from transportgeo.symbolic.calculus.implicit import ImplicitInverse, bisect
from transportgeo.symbolic.calculus.intervals import approximate
from transportgeo.symbolic.calculus.nodes import X, is_infinite
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import words
from transportgeo.symbolic.objects.formulas import slope_at, step_formula, unfold
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.words import Atom, Multiple, Word

Array = NDArray[np.float64]
_UNIT = (-1.0, 1.0)
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sp.Abs: np.abs,
    sp.exp: np.exp,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.tan: np.tan,
    sp.atan: np.arctan,
    sp.asinh: np.arcsinh,
    sp.erf: special.erf,
    # Rounding can put an argument just outside the domain in which it was proved to lie.
    sp.log: lambda y: np.log(np.maximum(y, 0)),
    sp.asin: lambda y: np.arcsin(np.clip(y, *_UNIT)),
    sp.acos: lambda y: np.arccos(np.clip(y, *_UNIT)),
    sp.erfinv: lambda y: special.erfinv(np.clip(y, *_UNIT)),
    sp.Lt: np.less,
    sp.Le: np.less_equal,
    sp.Gt: np.greater,
    sp.Ge: np.greater_equal,
    sp.Eq: np.equal,
    sp.Ne: np.not_equal,
    sp.Not: np.logical_not,
    sp.ITE: np.where,
    sp.Add: lambda *terms: reduce(np.add, terms),
    sp.Mul: lambda *terms: reduce(np.multiply, terms),
    sp.And: lambda *terms: reduce(np.logical_and, terms),
    sp.Or: lambda *terms: reduce(np.logical_or, terms),
}
_MOST_CANCELLATION = 64  # the size of the terms, over that of their sum
_PROBES = np.array([0.07, 0.36, 0.61, 0.94])  # shares of a domain, where accuracy is tested


@lru_cache(maxsize=8_192)
def to_float(number: sp.Expr) -> float:
    """Round an exact number."""
    return float(number if number.is_Rational or is_infinite(number) else approximate(number, 60))


def _polynomial(row: list[sp.Rational]) -> Callable[[Array], Array]:
    """Return Horner's rule, done in integers at the points where the terms cancel."""
    rounded, common = np.array(row, dtype=float), math.lcm(*(c.q for c in row))
    whole = [c.p * (common // c.q) for c in row]

    def precise(point: float) -> float:
        top, bottom = point.as_integer_ratio()
        total, bits = 0, bottom.bit_length() - 1
        for i, c in enumerate(whole):
            total = total * top + (c << bits * i)
        return total / (common << bits * (len(whole) - 1))

    def values(x: Array) -> Array:
        total = np.array(np.polyval(rounded, x))
        lost = np.polyval(abs(rounded), abs(x)) > _MOST_CANCELLATION * abs(total)
        if lost.any():
            points, back = np.unique(x[lost], return_inverse=True)
            total[lost] = np.array(list(map(precise, points.tolist())))[back]
        return total

    return values


def _compile(expr: sp.Basic) -> Callable[[Array], Any]:
    if expr == X:
        return lambda x: x
    if not expr.has(X):
        value = to_float(expr) if isinstance(expr, sp.Expr) else bool(expr)
        return lambda x: value
    if isinstance(expr, ImplicitInverse):
        f, lo, hi, y = (
            _compile(expr.formula),
            *map(to_float, expr.args[1:3]),
            _compile(expr.args[3]),
        )
        return lambda x: bisect(f, lo, hi, y(x))
    if isinstance(expr, sp.Piecewise):
        rows = [(_compile(branch), _compile(test)) for branch, test in expr.args]
        return lambda x: np.select(
            [np.broadcast_to(test(x), x.shape) for _, test in rows], [f(x) for f, _ in rows], np.nan
        )
    if expr.is_Add and len(expr.args) > 2 and kernels(expr) == {X} and (row := coefficients(expr)):
        return _polynomial(row[::-1])
    parts = [_compile(arg) for arg in expr.args]
    if isinstance(expr, sp.Pow):
        floor = -np.inf if expr.exp.is_Integer else 0.0
        return lambda x: np.maximum(parts[0](x), floor) ** parts[1](x)
    function = FUNCTIONS[expr.func]
    return lambda x: function(*(part(x) for part in parts))


@lru_cache(maxsize=1_024)
def compiled(expr: sp.Expr, lo: float, hi: float) -> Callable[[Array], Array]:
    """Return a formula as a function of arrays, in higher precision if its terms cancel."""
    fast = _compile(expr)

    def slow(x: Array) -> Array:
        result = np.array(np.broadcast_to(fast(x), x.shape), dtype=float)
        for i in np.flatnonzero((lo < x) & (x < hi)):
            with suppress(Undecided):  # at a pole, which floats handle
                result.flat[i] = float(approximate(expr, 55, at=sp.Rational(x.flat[i])))
        return result

    left = lo if np.isfinite(lo) else min(hi, 0) - 3
    probes = left + _PROBES * (hi - left if np.isfinite(hi) else 6) * (1 + 1e-3 / np.pi)
    with np.errstate(all="ignore"):
        wanted = slow(probes)
        accurate = np.abs(fast(probes) - wanted).max() <= 1e-13 * np.abs(wanted).max()
    return (lambda x: np.broadcast_to(fast(x), x.shape)) if accurate else slow


def _step(atom: Atom, times: sp.Expr, x: Array) -> Array:
    if isinstance(atom, Multiple) and times == 1:
        moved = evaluate(atom.word, x)
        return np.where(np.isinf(x), x, x + to_float(atom.scalar) * (moved - x))
    if (unfolded := unfold(atom, times)) is not None:
        return evaluate(unfolded, x)
    expr, start, end = step_formula(atom, times)
    (lo, hi), (bottom, top) = map(to_float, start), map(to_float, end)
    y = np.clip(compiled(expr, lo, hi)(np.clip(x, lo, hi)), bottom, top)
    slope = words.has_tails(words.letter(atom))
    below, above = (np.where(np.isinf(x), x, x - edge) if slope else 0 for edge in (lo, hi))
    return np.where(
        x <= lo,
        bottom + np.where(x < lo, below, 0),
        np.where(x >= hi, top + np.where(x > hi, above, 0), y),
    )


def evaluate(word: Word, x: Array) -> Array:
    """Apply a word step by step, which avoids the cancellation in its expanded formula."""
    shape, x = x.shape, x.ravel()
    with np.errstate(all="ignore"):
        for atom, times in words.steps(word):
            x = _step(atom, times, x)
    return x.reshape(shape).copy()


def values_of(expr: sp.Expr, span: words.Span, x: Array) -> Array:
    """Evaluate a formula on an interval, taking a limit where floats meet 0/0."""
    with np.errstate(all="ignore"):
        y = np.array(compiled(expr, *map(to_float, span))(x.ravel()), dtype=float)
    for point in np.unique(x.ravel()[np.isnan(y)]):
        y[x.ravel() == point] = to_float(slope_at(expr, exact(point, "x", infinite=True), span[1]))
    return y.reshape(x.shape)
