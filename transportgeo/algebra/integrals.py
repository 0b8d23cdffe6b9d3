"""Exact integrals of curves: moments, scores and distances."""

from __future__ import annotations

import math

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import ROUNDING, Curves
from transportgeo.algebra.merging import align, on_common_levels, snapped

_LARGEST_EMBEDDING = 60_000_000


def means(quantiles: Curves) -> Array:
    lowest = quantiles.y[quantiles.first]
    above = quantiles.y - lowest.repeat(quantiles.sizes)
    pieces = quantiles.steps(quantiles.x) * (above + quantiles.steps(above) / 2)
    return lowest + np.add.reduceat(pieces, quantiles.first)


def deviations(quantiles: Curves) -> Array:
    centred = quantiles.y - means(quantiles).repeat(quantiles.sizes)
    return _norms(quantiles, centred, np.append(centred[1:], 0), 2)


def crps(quantiles: Curves, outcomes: Array, levels: Array) -> Array:
    """E|X - y| - E|X - X'| / 2 for one distribution, given its CDF ``levels`` at each y."""
    mean = means(quantiles)[0]
    u, q, y = quantiles.x, quantiles.y - mean, outcomes - mean
    du, dq = quantiles.steps(u), quantiles.steps(q)
    half_spread = np.sum(du * ((2 * u + du - 1) * (q + dq / 2) + du * dq / 6))
    knot = u.searchsorted(levels, side="right") - 1
    along = levels - u[knot]
    below = np.append(0, np.cumsum(du * (q + dq / 2)))[knot]
    below = below + along * (q[knot] + quantiles.slopes[knot] * along / 2)
    return np.maximum(2 * (y * levels - below) - y - half_spread, 0)


def _norms(grid: Curves, start: Array, end: Array, p: float) -> Array:
    """The L^p norm, row by row, of a function that is linear from each knot to the next."""
    widths = grid.steps(grid.x)
    wide = widths > 0
    start, end = start * wide, end * wide
    high = np.maximum(np.abs(start), np.abs(end))
    peak = np.maximum.reduceat(high, grid.first)
    if p == math.inf:
        return peak
    # Dividing by the peak keeps a large p from underflowing or overflowing.
    unit = np.where(peak > 0, peak, 1).repeat(grid.sizes)
    start, end = start / unit, end / unit
    if p == 2:
        pieces = (start * (start + end) + end * end) / 3
    else:
        high = high / unit
        ratio = np.minimum(np.abs(start), np.abs(end)) / np.where(high > 0, high, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            same_sign = np.where(ratio < 1, np.expm1((p + 1) * np.log(ratio)) / (ratio - 1), p + 1)
        crossing = (1 + ratio ** (p + 1)) / (1 + ratio)
        pieces = high**p * np.where(start * end < 0, crossing, same_sign) / (p + 1)
    return peak * np.add.reduceat(widths * pieces, grid.first) ** (1 / p)


def _between_staircases(first: tuple[Array, Array], second: tuple[Array, Array], p: float) -> Array:
    levels = np.concatenate([[0.0], first[0], second[0]])
    order = levels.argsort(kind="stable")
    levels = levels[order]
    widths = levels[1:] - levels[:-1]
    passed = (order[:-1] > first[0].size).cumsum()  # steps of the second law so far
    gaps = first[1].take(np.arange(passed.size) - passed, mode="clip")
    gaps = np.abs(gaps - second[1].take(passed, mode="clip")) * (widths > ROUNDING * levels[1:])
    peak = gaps.max()
    if p == math.inf or peak == 0:
        return np.array([peak])
    return np.array([peak * (widths @ (gaps / peak) ** p) ** (1 / p)])


def wasserstein_distances(first: Curves, second: Curves, p: float) -> Array:
    if first.staircase and second.staircase:
        return _between_staircases(first.staircase, second.staircase, p)
    first, second = on_common_levels(first, second)
    gaps = first.y - second.y
    return _norms(first, gaps, np.append(gaps[1:], 0), p)


def map_distances(first: Curves, second: Curves, q: float, over: Support) -> Array:
    """d_q over an interval; infinite where the maps differ all along an unbounded tail."""
    if first.has_jumps and second.has_jumps:
        second = snapped(second, first)
    finite = [end for end in over if math.isfinite(end)]
    knots = [first.x.min(), first.x.max(), second.x.min(), second.x.max(), *finite]
    ends = np.clip([min(knots), max(knots)], *over)
    within = Curves(ends, ends) if finite else None
    grid, one, two = align(first, second, within)
    left, right = one.left - two.left, one.right - two.right
    norms = _norms(grid, right, np.append(left[1:], 0), q)
    tails = np.maximum(
        np.abs(left[grid.first]) * math.isinf(over[0]),
        np.abs(right[grid.last]) * math.isinf(over[1]),
    )
    if q == math.inf:
        at_knots = np.maximum.reduceat(np.abs(one.value - two.value), grid.first)
        return np.maximum(np.maximum(norms, tails), at_knots)
    noise = 10 * ROUNDING * np.maximum(first.magnitude, second.magnitude)
    return np.where(tails > noise, np.inf, norms)


def are_close(first: Curves, second: Curves, rtol: float, atol: float, levels: bool) -> Array:
    """Whether each graph lies within the tolerance of the other, sideways included.

    A vertical comparison would fail on any jump whose position was rounded.
    """
    values = [first.y, second.y] if levels else [first.x, first.y, second.x, second.y]
    low, high = min(v.min() for v in values), max(v.max() for v in values)
    tolerance = atol + rtol * (high - low) + ROUNDING * max(-low, high)
    stretch = (high - low or 1.0) if levels else 1.0
    # Seen along the diagonal, a graph is a continuous function with no steep part.
    one, two = (
        Curves((c.x * stretch + (c.y - low)) / 2, c.x * stretch, c.starts) for c in (first, second)
    )
    grid, here, there = align(one, two)
    close = np.maximum.reduceat(np.abs(here.right - there.right), grid.first) <= tolerance / 2
    if levels or not (first.has_jumps and second.has_jumps):
        return close
    grid, here, there = align(first, snapped(second, first))
    same_jump = np.abs(here.left - there.left) + np.abs(here.right - there.right) <= 4 * tolerance
    differ = same_jump & (np.abs(here.value - there.value) > 8 * tolerance)
    return close & ~np.logical_or.reduceat(differ, grid.first)


def pairwise_distances(quantiles: Curves, p: float) -> Array:
    n = quantiles.n
    levels = np.unique(quantiles.x if quantiles.shared_x is None else quantiles.shared_x)
    if p == 2 and 2 * n * levels.size <= _LARGEST_EMBEDDING:
        return _euclidean_distances(_embed(quantiles, levels))
    distances = np.zeros((n, n))
    for row in range(n - 1):
        later = quantiles.take(slice(row + 1, n))
        distances[row, row + 1 :] = wasserstein_distances(later, quantiles.row(row), p)
    return distances + distances.T


def _embed(quantiles: Curves, levels: Array) -> Array:
    """Coordinates in which W2 is Euclidean: two Gauss points a piece integrate it exactly."""
    widths = np.diff(levels)
    wide = widths > 10 * ROUNDING * levels[1:]
    nodes = levels[:-1, None] + widths[:, None] * (0.5 + np.array([-1, 1]) / math.sqrt(12))
    table = quantiles.evaluate(nodes[wide].reshape(1, -1))
    return (table - table.mean(axis=0)) * np.sqrt(widths[wide].repeat(2) / 2)


def _euclidean_distances(points: Array) -> Array:
    unit = np.abs(points).max() or 1.0
    points = points / unit
    products = points @ points.T
    sizes = products.diagonal()[:, None] + products.diagonal()
    squares = np.triu(sizes - 2 * products, 1)
    # The subtraction loses its digits for close neighbours, so those are done directly.
    close = np.triu(squares < 1e-4 * sizes, 1)
    for row in np.flatnonzero(close.any(axis=1)):
        squares[row, close[row]] = ((points[close[row]] - points[row]) ** 2).sum(axis=1)
    return unit * np.sqrt(squares + squares.T)
