"""Exact integrals of curves: moments, scores and distances."""

from __future__ import annotations

import math

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.merging import align, batch_size, on_common_levels, snapped
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves, without_tails
from transportgeo.limits import check_limit

_MOST_COMPARED_PERIODS = 20_000  # their matrix of distances takes 3.2 GB
_EMBEDDED_AT_ONCE = 4_000_000
# From this many knots in a row, a loop over rows beats whole-array work, which leaves the cache.
_LONG_ROW = 500


def means(quantiles: Curves) -> Array:
    # Measured from a central value, neither an offset nor a far tail costs digits.
    centre = quantiles.y[(quantiles.first + quantiles.last) // 2]
    above = quantiles.y - centre.repeat(quantiles.sizes)
    pieces = quantiles.steps(quantiles.x) * (above + quantiles.steps(above) / 2)
    return centre + np.add.reduceat(pieces, quantiles.first)


def deviations(quantiles: Curves) -> Array:
    centred = quantiles.y - means(quantiles).repeat(quantiles.sizes)
    return _norms(quantiles, centred, np.append(centred[1:], 0), 2)


def _half_spreads(quantiles: Curves, mean: Array) -> Array:
    """Half the mean distance between two independent values."""
    u, q = quantiles.x, quantiles.y - mean.repeat(quantiles.sizes)
    du, dq = quantiles.steps(u), quantiles.steps(q)
    return np.add.reduceat(du * ((2 * u + du - 1) * (q + dq / 2) + du * dq / 6), quantiles.first)


def gini(quantiles: Curves, mean: Array) -> Array:
    return _half_spreads(quantiles, mean) / mean


def _areas(quantiles: Curves, levels: Array, base: Array) -> Array:
    """The integral of Q - base from 0 to each level, with a row of levels for each curve."""
    q = quantiles.y - base.repeat(quantiles.sizes)
    pieces = quantiles.steps(quantiles.x) * (q + quantiles.steps(q) / 2)
    before = np.zeros_like(pieces)
    # One running sum over the whole batch would lose the digits of its smaller rows.
    for first, last in zip(quantiles.first, quantiles.last):
        before[first + 1 : last + 1] = pieces[first:last].cumsum()
    knot = quantiles.locate(*quantiles.rows_for(levels))
    along = levels - quantiles.x[knot]
    return before[knot] + along * (q[knot] + quantiles.slopes[knot] * along / 2)


def crps(quantiles: Curves, outcomes: Array, levels: Array) -> Array:
    """E|X - y| - E|X - X'| / 2 for each row and outcome y, given the CDF ``levels`` there."""
    mean = means(quantiles)
    y, below = outcomes - mean[:, None], _areas(quantiles, levels, mean)
    return np.maximum(2 * (y * levels - below) - y - _half_spreads(quantiles, mean)[:, None], 0)


def tail_means(quantiles: Curves, levels: Array, upper: bool) -> Array:
    """The mean of each row's quantiles below each level, or above it."""
    if upper:
        starts = quantiles.x.size - quantiles.starts[::-1]
        mirrored = Curves(1 - quantiles.x[::-1], -quantiles.y[::-1], starts)
        return -tail_means(mirrored, 1 - levels, upper=False)[::-1]
    median = quantiles.evaluate(np.array([[0.5]]))
    areas = _areas(quantiles, levels[None], median[:, 0])
    inside = median + areas / np.where(levels > 0, levels, 1)
    return np.where(levels > 0, inside, quantiles.y[quantiles.first, None])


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
    if p == 2 and first.n == 1 and 1e-100 < np.abs(gaps).max() < 1e100:  # no need to rescale
        start, end, widths = gaps[:-1], gaps[1:], first.x[1:] - first.x[:-1]
        return np.sqrt([widths @ (start * (start + end) + end * end) / 3])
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
    n = batch_size(first.n, second.n)
    first, second = pair = first.broadcast(n), second.broadcast(n)
    axes = [(c, axis) for c in pair for axis in ([c.y] if levels else [c.x, c.y])]
    ends = np.array([axis[end] for c, axis in axes for end in (c.first, c.last)])
    cores = np.concatenate([c.core(axis) for c, axis in axes])
    extent, centre = np.ptp(ends, axis=0), cores.mean(axis=0)
    near = without_tails(extent, np.ptp(cores, axis=0))
    floor = atol + ROUNDING * np.abs(ends).max(axis=0)

    def tolerance(offsets: Array, rows: Array) -> Array:
        return floor[rows] + rtol * np.clip(2 * np.abs(offsets), near[rows], extent[rows])

    def turned(curves: Curves) -> Curves:
        """Seen along the diagonal, a graph is a continuous function with no steep part."""
        rows = curves.rows
        x = curves.x * near[rows] if levels else curves.x - centre[rows]
        return Curves((x + (curves.y - centre[rows])) / 2, x, curves.starts)

    grid, here, there = align(turned(first), turned(second))
    apart = 2 * np.abs(here.right - there.right) > tolerance(grid.x, grid.rows)
    close = ~np.logical_or.reduceat(apart, grid.first)
    if levels or not (first.has_jumps and second.has_jumps):
        return close
    grid, here, there = align(first, snapped(second, first))
    slack = tolerance(here.value - centre[grid.rows], grid.rows)
    same_jump = np.abs(here.left - there.left) + np.abs(here.right - there.right) <= 4 * slack
    differ = same_jump & (np.abs(here.value - there.value) > 8 * slack)
    return close & ~np.logical_or.reduceat(differ, grid.first)


def pairwise_distances(quantiles: Curves, p: float) -> Array:
    n = quantiles.n
    check_limit("The number of periods", n, _MOST_COMPARED_PERIODS, "compare a slice of them")
    levels = np.unique(quantiles.x if quantiles.shared_x is None else quantiles.shared_x)
    # One matrix product serves all pairs, unless the rows have too few levels in common.
    if p == 2 and levels.size * n <= 200 * quantiles.x.size:
        return _embedded_distances(quantiles, levels)
    distances = np.zeros((n, n))
    rows = [quantiles.row(row) for row in range(n)]
    for row, one in enumerate(rows[:-1]):
        if quantiles.x.size >= _LONG_ROW * n:
            distances[row, row + 1 :] = [
                wasserstein_distances(one, r, p)[0] for r in rows[row + 1 :]
            ]
        else:
            later = quantiles.take(slice(row + 1, n))
            distances[row, row + 1 :] = wasserstein_distances(later, one, p)
    return distances + distances.T


def _embedded_distances(quantiles: Curves, levels: Array) -> Array:
    """W2 as a Euclidean distance: two Gauss points a piece integrate it exactly."""
    widths = np.diff(levels)
    wide = widths > 10 * ROUNDING * levels[1:]
    nodes = levels[:-1, None] + widths[:, None] * (0.5 + np.array([-1, 1]) / math.sqrt(12))
    nodes, weights = nodes[wide].ravel(), np.sqrt(widths[wide].repeat(2) / 2)
    unit = np.ldexp(1.0, np.frexp(np.ptp(quantiles.y))[1])
    squares = np.zeros((quantiles.n, quantiles.n))
    step = max(_EMBEDDED_AT_ONCE // quantiles.n, 1)
    for start in range(0, nodes.size, step):
        table = quantiles.evaluate(nodes[None, start : start + step])
        centred = table - table.mean(axis=0)
        squares += _squared_distances(centred * (weights[start : start + step] / unit))
    return unit * np.sqrt(squares + squares.T)


def _squared_distances(points: Array) -> Array:
    """The upper triangle of squared Euclidean distances between the rows."""
    products = points @ points.T
    sizes = products.diagonal()[:, None] + products.diagonal()
    squares = np.triu(sizes - 2 * products, 1)
    # The subtraction loses its digits for close neighbours, so those are done directly.
    close = np.triu(squares < 1e-4 * sizes, 1)
    for row in np.flatnonzero(close.any(axis=1)):
        squares[row, close[row]] = ((points[close[row]] - points[row]) ** 2).sum(axis=1)
    return squares
