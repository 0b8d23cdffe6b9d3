"""Distributions as rows of numbers, whose Euclidean geometry is that of W2.

The levels from 0 to 1 are cut into cells. On each cell a quantile function has two coordinates,
its coefficients on the Legendre polynomials of degree 0 and 1. They lose nothing if it is linear
there, and then they are those of its ``TangentVector``.
"""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.quantile_table import Pieces

_BLOCK = 30_000  # knots at once, so that the temporaries stay in the cache
_FINE_CELLS, _SMALL_TABLE = 512, 300_000


def cosine_edges(n_cells: int) -> Array:
    """Edges from 0 to 1 that crowd into the tails, where quantile functions are steepest."""
    return np.sin(np.linspace(0, np.pi / 2, n_cells + 1)) ** 2


def edges_for(series: DistributionSeries, n_cells: int | None) -> Array:
    """The edges of that many cells, among them all the series' knots if they are few enough.

    With None they are those knots, unless the table would be far larger than the series.
    """
    quantiles, edges = series._curves, cosine_edges(n_cells or _FINE_CELLS)
    most = edges.size if n_cells else max(2 * quantiles.x.size, _SMALL_TABLE) // quantiles.n
    knots = np.unique(quantiles.row(0).x)
    if knots.size <= most and quantiles.shared_x is None:
        knots = np.unique(quantiles.x)
    if knots.size > most:
        return edges
    if not n_cells:
        return knots if knots.size > 2 else cosine_edges(2)
    # The other edges are those that lie farthest from any knot.
    above = knots.searchsorted(edges).clip(1)
    room = np.minimum(edges - knots[above - 1], knots[above] - edges) / np.gradient(edges)
    return np.union1d(knots, edges[np.argsort(-room, kind="stable")[: edges.size - knots.size]])


def cell_coordinates(series: DistributionSeries, edges: Array) -> Array:
    """A row for each distribution: the coefficients of degree 0, and then those of degree 1."""
    quantiles = series._curves
    levels = quantiles.shared_x
    if levels is None:
        return _in_blocks(quantiles, edges)
    table = quantiles.y.reshape(quantiles.n, -1)
    if np.array_equal(levels, edges):
        return Pieces.through(levels).coordinates(table)
    if quantiles.n < 2 * levels.size:
        return _in_blocks(quantiles, edges)
    # The coordinates are linear in the values, so those of the hat functions give them all.
    hats = _in_blocks(Curves.from_table(levels, np.eye(levels.size)), edges)
    return table @ hats


def _in_blocks(quantiles: Curves, edges: Array) -> Array:
    n_cells = edges.size - 1
    points = np.empty((quantiles.n, 2 * n_cells))
    size = max(_BLOCK // (n_cells + quantiles.x.size // quantiles.n), 1)
    for start in range(0, quantiles.n, size):
        block = slice(start, start + size)
        points[block] = _coefficients(quantiles.take(block), edges)
    return points


def _coefficients(quantiles: Curves, edges: Array) -> Array:
    # With a knot added where each cell starts, every piece lies within one cell.
    starts, row = quantiles.rows_for(edges[None, :-1])
    before, starts = quantiles.locate(starts, row).ravel(), starts.ravel()
    x, y, after = quantiles.x, quantiles.y, before + 1
    values = y[before] + (starts - x[before]) / (x[after] - x[before]) * (y[after] - y[before])
    x, y = np.insert(x, after, starts), np.insert(y, after, values)
    firsts = after + np.arange(after.size)

    lengths = np.diff(x[firsts[0] :]).clip(0)  # none from one row to the next
    x, y, firsts = x[firsts[0] :], y[firsts[0] :], firsts - firsts[0]
    areas = lengths * (y[1:] + y[:-1]) / 2
    places = x[:-1] - starts.repeat(np.diff(firsts, append=lengths.size)) + lengths / 2
    moments = areas * places + np.diff(y) * lengths**2 / 12
    area, moment = (
        np.add.reduceat(part, firsts).reshape(quantiles.n, -1) for part in (areas, moments)
    )
    widths = np.diff(edges)
    roots = np.sqrt(widths)
    return np.hstack([area / roots, np.sqrt(12) * (moment / widths - area / 2) / roots])


def rounding_of(series: DistributionSeries) -> float:
    """The error that rounding leaves in one value of these distributions."""
    return ROUNDING * float(np.abs(rows.extremes(series)).max())


def squared_lengths(points: Array) -> Array:
    return np.einsum("...j,...j->...", points, points)


def in_own_span(points: Array) -> Array:
    """The rows after a rotation that leaves no more columns than there are rows."""
    return np.transpose(np.linalg.qr(points.T, mode="r"))
