"""Choosing knots: thinning a curve, and tracing a function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import Curves

MOST_TRACED = 200_000


def simplify(curves: Curves, tol: float, most: int | None = None) -> Curves:
    """A subset of the knots, within ``tol`` of the curves everywhere (Douglas-Peucker).

    Jumps above ``tol`` stay whole. With ``most``, refinement stops at about that many knots
    in all, whatever the error; the ends of wide flats stay too, so that atoms survive.
    """
    x, y = curves.x, curves.y
    kept = np.zeros(x.size, dtype=bool)
    kept[curves.first] = kept[curves.last] = True
    if most is not None and curves.has_flats:
        flat = np.append(curves.repeats(y), False)
        edges = np.flatnonzero(flat != np.append(False, flat[:-1])).reshape(-1, 2)
        kept[edges[np.argsort(x[edges[:, 0]] - x[edges[:, 1]])[: most // 8]]] = True
    run = np.append(0, np.cumsum(~curves.repeats(x)))
    position = np.arange(x.size)
    while True:
        if curves.has_jumps:
            kept = np.bincount(run, kept)[run] > 0
        anchors = np.flatnonzero(kept)
        coarse = curves.keep(kept)
        lengths = np.diff(anchors, append=x.size)
        chord = coarse.slopes.repeat(lengths) * (x - coarse.x.repeat(lengths))
        errors = np.abs(y - coarse.y.repeat(lengths) - chord)
        worst = np.maximum.reduceat(errors, anchors)
        loose = np.flatnonzero(worst > tol)
        if most is not None:
            # The worse half first, so that a budget goes where the error is.
            room = min(most - anchors.size, anchors.size // 2 + 1)
            loose = loose[np.argsort(-worst[loose])[: max(room, 0)]]
        if not loose.size:
            return coarse
        peaks = np.maximum.reduceat(position * (errors == worst.repeat(lengths)), anchors)
        kept[peaks[loose]] = True
        # Halving long stretches as well bounds the number of passes on a sawtooth.
        lopsided = np.minimum(peaks - anchors, anchors + lengths - peaks) * 16 < lengths
        halved = loose[lopsided[loose] & (lengths[loose] > 64)]
        kept[anchors[halved] + lengths[halved] // 2] = True


def trace(function: Callable[[Array], Array], x: Array, tol: float) -> tuple[Array, Array]:
    """Knots, starting from ``x``, whose chords meet the function halfway to within ``tol``."""
    y = function(x)
    unsettled = np.arange(x.size - 1)
    while unsettled.size and x.size <= MOST_TRACED:
        left, right = x[unsettled], x[unsettled + 1]
        middle = (left + right) / 2
        values = function(middle)
        bent = np.abs(values - (y[unsettled] + y[unsettled + 1]) / 2) > tol
        bent &= right - left > 1e-15 * (x[-1] - x[0]) + 4 * np.spacing(np.abs(middle))
        split = unsettled[bent]
        x, y = np.insert(x, split + 1, middle[bent]), np.insert(y, split + 1, values[bent])
        unsettled = ((split + np.arange(split.size))[:, None] + [0, 1]).ravel()
    return x, y


def isotonic(values: Array, weights: Array | None = None) -> Array:
    """The nearest non-decreasing rows in weighted least squares."""
    table = np.array(values, dtype=float, ndmin=2)
    falling = np.flatnonzero((table[:, 1:] < table[:, :-1]).any(axis=1))
    if falling.size:
        from scipy.optimize import isotonic_regression

        if weights is not None:
            weights = np.maximum(weights, 1e-12 * weights.max())  # it refuses zero weights
        for row in falling:
            nearest = isotonic_regression(table[row], weights=weights).x
            # It averages ties too, whose rounding would move an atom off its value.
            is_moved = np.abs(nearest - table[row]) > 1e-13 * np.abs(nearest)
            table[row] = np.maximum.accumulate(np.where(is_moved, nearest, table[row]))
    return table.reshape(np.shape(values))
