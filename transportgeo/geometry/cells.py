"""Quantile functions to their averages over cells of levels, and back from coordinates."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.curves import knots
from transportgeo.algebra.curves.integrals import wasserstein_distances
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.tangent.coordinates import cell_coordinates


def averages(series: DistributionSeries, edges: Array) -> Array:
    """Each distribution's exact average over each cell."""
    return cell_coordinates(series, edges)[:, : edges.size - 1] / np.sqrt(np.diff(edges))


def errors(series: DistributionSeries, edges: Array) -> Array:
    """The W2 distance from each distribution to the step function of its averages."""
    heights = np.maximum.accumulate(averages(series, edges), axis=1)
    steps = Curves.from_table(edges.repeat(2)[1:-1], heights.repeat(2, axis=1))
    return wasserstein_distances(series._curves, steps, 2)


def from_coordinates(points: Array, edges: Array) -> DistributionSeries:
    """The inverse of ``cell_coordinates``. A row that decreases is rebuilt from its averages."""
    widths = np.diff(edges)
    heights, slopes = (half / np.sqrt(widths) for half in np.hsplit(points, 2))
    ends = (heights[..., None] + np.sqrt(3) * slopes[..., None] * [-1, 1]).reshape(len(points), -1)
    slack = 10 * ROUNDING * np.abs(ends).max(axis=1, keepdims=True)
    ends[np.abs(ends) <= slack] = 0
    rises = np.diff(ends, prepend=-np.inf)
    ends = np.maximum.accumulate(np.where(rises > slack, ends, -np.inf), axis=1)
    is_valid = (rises >= -slack).all(axis=1)
    parts = [Curves.from_table(edges.repeat(2)[1:-1], ends).as_quantiles()]
    if not is_valid.all():
        parts.append(rebuild(tidied(knots.isotonic(heights, widths)), edges, LINE))
    chosen = np.arange(len(points)) + len(points) * ~is_valid
    return DistributionSeries._of(Curves.concatenate(parts).take(chosen), range(len(points)))


def rebuild(table: Array, edges: Array, support: Support) -> Curves:
    """Quantile functions with exactly these averages: continuous, but flat where two are equal."""
    table = table.clip(*support)
    low, high = (ends.clip(*support) for ends in _cell_ends(table, edges))
    # A line from low to the average and on to high has that average only if it bends here.
    rise = high - low
    bend = np.divide(high - table, rise, out=np.full(table.shape, 0.5), where=rise > 0)
    middles = np.minimum(edges[:-1] + bend * np.diff(edges), edges[1:])
    levels = np.stack(np.broadcast_arrays(edges[:-1], middles, edges[1:]), axis=-1)
    values = np.stack([low, table, high], axis=-1)
    n = len(table)
    return Curves.from_table(levels.reshape(n, -1), values.reshape(n, -1)).as_quantiles()


def _cell_ends(table: Array, edges: Array) -> tuple[Array, Array]:
    """Where the quantile function enters and leaves each cell."""
    from scipy.interpolate import CubicSpline

    centre = table[:, [table.shape[1] // 2]]
    integrals = np.pad(((table - centre) * np.diff(edges)).cumsum(axis=1), ((0, 0), (1, 0)))
    at_edges = centre + CubicSpline(edges, integrals, axis=1)(edges, 1)
    # A spline overshoots beside a jump, so each value is held between the averages around it.
    gaps = np.diff(table)
    inner = at_edges[:, 1:-1].clip(table[:, :-1] + gaps / 5, table[:, 1:] - gaps / 5)
    first, last = table[:, :1], table[:, -1:]
    bottom = at_edges[:, :1].clip(first - gaps[:, :1], first - gaps[:, :1] / 8)
    bottom = np.where(first >= 0, np.maximum(bottom, 0), bottom)  # amounts stay non-negative
    top = at_edges[:, -1:].clip(last + gaps[:, -1:] / 8, last + gaps[:, -1:])
    tied = np.pad(gaps == 0, ((0, 0), (1, 1)))
    is_atom = tied[:, :-1] | tied[:, 1:]
    low = np.hstack([bottom, np.where(is_atom[:, :-1], table[:, :-1], inner)])
    high = np.hstack([np.where(is_atom[:, 1:], table[:, 1:], inner), top])
    return np.where(is_atom, table, low), np.where(is_atom, table, high)


def tidied(table: Array) -> Array:
    """Non-decreasing rows, in which neighbours that differ by rounding alone are equal."""
    table = np.maximum.accumulate(table, axis=1)
    rises = np.diff(table, prepend=-np.inf) > ROUNDING * np.abs(table)
    return np.maximum.accumulate(np.where(rises, table, -np.inf), axis=1)
