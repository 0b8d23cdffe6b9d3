"""A user's function of a random variable: its law, and its mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.knots import MOST_TRACED
from transportgeo.algebra.curves.merging import blend
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.limits import check_limit

Function = Callable[[Any], Any]

# Rows are worked on a few at a time, which keeps the temporaries small.
_ROWS_AT_ONCE = 32
# Two uneven probes, since a curve such as x**3 meets its chord exactly halfway.
_PROBES = np.array([[0.382], [0.707]])
_MOST_PARTS = 16
_THINNEST = 1e-13  # a piece with less mass is not cut again: f jumps there

# Gauss's rule of 4 points, then Lobatto's of 5. Both are exact to degree 7, and since the
# second reaches the ends of a piece, they disagree wherever in it f has a step.
_GAUSS = np.polynomial.legendre.leggauss(4)
_NODES = (1 + np.append(_GAUSS[0], [-math.sqrt(3 / 7), 0, math.sqrt(3 / 7), -1, 1]))[:, None] / 2
_GAUSS_WEIGHTS, _LOBATTO_WEIGHTS = _GAUSS[1] / 2, np.array([49, 64, 49, 9, 9]) / 180
_FEWEST_PIECES = 128
_MOST_HALVINGS = 200


def call(name: str, function: Function, x: Array) -> Array:
    """A user's function at the points x, whether it takes arrays or one number at a time."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of x, not {type(function).__name__}.")
    with np.errstate(all="ignore"):
        try:
            values = function(x.flatten())
        except (TypeError, ValueError, AttributeError):
            values = [function(point) for point in x.ravel().tolist()]
    values = checks.as_floats(f"{name}(x)", values)
    if values.ndim and values.shape != (x.size,):
        raise ValueError(
            f"{name} must return one number for each x, not {values.size} for {x.size}."
        )
    return np.array(np.broadcast_to(values, x.size)).reshape(x.shape)


def values_of(name: str, function: Function, x: Array) -> Array:
    """The finite values of a user's function at the points x."""
    return checks.as_finite(f"{name}(x)", call(name, function, x))


def _finite(values: Array, x: Array) -> Array:
    if not np.isfinite(values).all():
        at = np.isfinite(values).argmin()
        raise ValueError(
            f"f must be finite wherever there is mass, but is {values.flat[at]:g} at "
            f"x = {x.flat[at]:.10g}; use a function that is, such as np.log1p for np.log at 0."
        )
    return values


def _blocks(quantiles: Curves) -> Iterator[Curves]:
    for start in range(0, quantiles.n, _ROWS_AT_ONCE):
        yield quantiles.take(slice(start, start + _ROWS_AT_ONCE))


def _cut(curves: Curves, parts: Array) -> Curves:
    """The same curves, with the piece after each knot cut into this many equal parts."""
    offsets = np.append(0, parts.cumsum())
    knot = np.arange(parts.size).repeat(parts)
    share = (np.arange(knot.size) - offsets[knot]) / parts[knot]
    x, y = (v[knot] + share * curves.steps(v)[knot] for v in (curves.x, curves.y))
    return Curves(x, y, offsets[curves.starts])


def transformed(quantiles: Curves, f: Function, tol: float) -> Curves:
    """The quantile functions of f(X), for a non-decreasing f."""
    return Curves.concatenate(_transformed(block, f, tol) for block in _blocks(quantiles))


def _transformed(quantiles: Curves, f: Function, tol: float) -> Curves:
    deciles = quantiles.evaluate(np.array([[0.1, 0.5, 0.9]]))
    low, median, high = _finite(call("f", f, deciles), deciles).T
    most = quantiles.x.size + MOST_TRACED * quantiles.n
    unsettled = np.ones(quantiles.x.size, dtype=bool)
    while True:
        y = _finite(call("f", f, quantiles.y), quantiles.y)
        checks.check_range("f(x)", y.min(), y.max())
        mass, run = quantiles.steps(quantiles.x), quantiles.steps(quantiles.y)
        piece = np.flatnonzero(unsettled & (run > 0))
        start, end, rows = y[piece], y[piece + 1], quantiles.rows[piece]
        points = quantiles.y[piece] + _PROBES * run[piece]
        # Across a gap there is no mass, so only its two ends need an image.
        inside = mass[piece] > _THINNEST
        probes = chords = blend(start, end, _PROBES)
        if inside.any():
            probes = chords.copy()
            probes[:, inside] = _finite(call("f", f, points[:, inside]), points[:, inside])
        size = np.maximum(np.abs(high - low)[rows], np.abs(start - median[rows]))
        noise = ROUNDING * (size + np.maximum(np.abs(start), np.abs(end)))
        _check_rising(np.vstack([start, probes, end]), points[0], noise)
        # The second bound is on the error in the level, which protects values crowded near 0.
        steepness = (end - start) / np.maximum(mass[piece], _THINNEST / tol)
        allowed = np.maximum(tol * np.minimum(size, steepness), np.maximum(noise, 1e-300))
        excess = 1.25 * np.abs(probes - chords).max(axis=0, initial=0) / allowed
        if not (excess > 1).any():
            return _without_falls(quantiles.with_values(y))
        parts = np.ones(y.size, dtype=np.intp)
        parts[piece] = np.ceil(np.sqrt(excess)).clip(1, _MOST_PARTS)
        check_limit("The number of knots that f needs", parts.sum(), most, "raise tol")
        quantiles, unsettled = _cut(quantiles, parts), (parts > 1).repeat(parts)


def _check_rising(values: Array, x: Array, noise: Array) -> None:
    falls = (np.diff(values, axis=0) < -noise).any(axis=0)
    if falls.any():
        raise ValueError(
            f"f must not decrease, but does near x = {x[falls.argmax()]:.6g}; for the mean of "
            "any function use expect(f), and for its law, from_samples(f(mu.sample(n)))."
        )


def _without_falls(curves: Curves) -> Curves:
    """With the falls that rounding leaves levelled out, in place."""
    for row in np.unique(curves.rows[curves.steps(curves.y) < 0]):
        values = curves.row(row).y
        np.maximum.accumulate(values, out=values)
    return curves


def expectations(quantiles: Curves, f: Function) -> Array:
    """The mean of f(X) for each row, by adaptive quadrature between the knots."""
    return np.concatenate([_expectations(block, f) for block in _blocks(quantiles)])


def _expectations(quantiles: Curves, f: Function) -> Array:
    parts = np.ceil(_FEWEST_PIECES * quantiles.steps(quantiles.x)).clip(1).astype(np.intp)
    fine = _cut(quantiles, parts)
    mass = fine.steps(fine.x)
    piece = np.flatnonzero(mass > 0)
    mass, start, end, rows = mass[piece], fine.y[piece], fine.y[piece + 1], fine.rows[piece]
    totals, sizes = np.zeros((2, fine.n))
    most = piece.size + MOST_TRACED
    for _ in range(_MOST_HALVINGS):
        points = blend(start, end, _NODES)
        values = call("f", f, points)
        _finite(values[:-2], points[:-2])
        values[~np.isfinite(values)] = 0  # an end holds no mass, and log has a mean on (0, 1)
        gauss = mass * (_GAUSS_WEIGHTS @ values[:4])
        lobatto = mass * (_LOBATTO_WEIGHTS @ values[4:])
        sizes = np.maximum(sizes, np.bincount(rows, np.abs(gauss) + np.abs(lobatto), fine.n))
        rough = np.abs(gauss - lobatto) > 1e-13 * sizes[rows]
        totals += np.bincount(rows, gauss * ~rough, fine.n)
        if not rough.any():
            return totals
        start, end = start[rough], end[rough]
        if 2 * start.size > most:
            break
        middle = (start + end) / 2
        start, end = np.append(start, middle), np.append(middle, end)
        mass, rows = np.tile(mass[rough] / 2, 2), np.tile(rows[rough], 2)
    raise ValueError(
        f"The mean of f does not settle near x = {start[0]:.3g}, where f is unbounded or varies "
        "too fast; clip or smooth it there."
    )
