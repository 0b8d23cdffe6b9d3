"""Quantile functions from histograms, densities, quantile tables and the normal law."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra.checks import Array, as_floats, as_levels, as_sorted, as_weights
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.distributions import samples

_DENSITY_CELLS = 1024


def from_histogram(edges: ArrayLike, counts: ArrayLike) -> Curves:
    bounds = as_sorted("edges", edges)
    masses = as_weights("counts", counts, bounds.size - 1, "the list of bins between the edges")
    return Curves(samples.cumulative(masses), bounds.copy()).as_quantiles()


def from_running_totals(edges: ArrayLike, totals: Array) -> tuple[Array, Array]:
    """The edges and the counts of the bins, from the total up to each upper edge."""
    bounds = as_floats("edges", edges).ravel()
    counts = np.diff(as_sorted("The running totals", totals), prepend=0)
    if bounds.size == counts.size:
        if bounds[0] < 0:
            raise ValueError(
                f"The first bin ends at {bounds[0]:g}, so it cannot start at 0; put its lower edge "
                "in front of the others."
            )
        bounds = np.append(0, bounds)
    if bounds[-1] < np.inf:
        return bounds, counts
    if counts[-1]:
        raise ValueError(
            f"The open top bin holds {counts[-1]:g}; give a finite edge in place of infinity."
        )
    return bounds[:-1], counts[:-1]


def from_density(x: ArrayLike, density: ArrayLike) -> Curves:
    points = as_sorted("x", x)
    heights = as_weights("density", density, points.size, "x")
    # The CDF of a piecewise-linear density is quadratic, so coarse cells are subdivided.
    widths = np.diff(points)
    areas = widths * (heights[1:] + heights[:-1])
    if not areas.any():
        raise ValueError("density encloses no area; give it at two or more distinct x.")
    pieces = np.ceil(_DENSITY_CELLS * areas / areas.sum()).clip(1).astype(int)
    cell = np.arange(widths.size).repeat(pieces)
    along = (np.arange(cell.size) - (pieces.cumsum() - pieces)[cell]) / pieces[cell]
    edges = np.append(points[cell] + along * widths[cell], points[-1])
    middles = heights[cell] + (along + 0.5 / pieces[cell]) * np.diff(heights)[cell]
    return from_histogram(np.maximum.accumulate(edges), middles * (widths / pieces)[cell])


def from_quantiles(levels: ArrayLike, table: Array) -> Curves:
    """Sorted rows of quantiles, with the outer pieces continued to levels 0 and 1."""
    u = as_levels("levels", as_sorted("levels", levels))
    if u.size != table.shape[1]:
        raise ValueError(f"There are {u.size} levels but {table.shape[1]} quantiles; match them.")
    if u.size > 1 and u[0] == u[-1]:
        raise ValueError(f"levels are all {u[0]:g}; give at least two different ones.")
    wide = np.flatnonzero(np.diff(u) > 0)
    slopes = np.zeros((len(table), 2))
    if wide.size:
        outer = wide[[0, -1]]
        slopes = (table[:, outer + 1] - table[:, outer]) / (u[outer + 1] - u[outer])
    bottom, top = table[:, 0] - slopes[:, 0] * u[0], table[:, -1] + slopes[:, 1] * (1 - u[-1])
    if table[:, 0].min() >= 0:  # amounts stay non-negative
        bottom = np.maximum(bottom, 0)
    kept = slice(int(u[0] == 0), u.size + 2 - int(u[-1] == 1))
    full = np.column_stack([bottom, table, top])[:, kept]
    return Curves.from_table(np.concatenate([[0], u, [1]])[kept], full).as_quantiles()


@cache
def normal_scores() -> tuple[Array, Array]:
    """Levels that crowd into the tails, and the standard normal's quantiles at them."""
    from scipy.special import ndtr

    upper = np.append(np.arange(1, 401) / 100, 4 + np.arange(1, 61) / 20)
    scores = np.concatenate([-upper[::-1], [0], upper])
    levels = ndtr(scores)
    levels[0], levels[-1] = 0, 1
    return levels, scores
