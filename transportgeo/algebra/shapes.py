"""Quantile functions from histograms, densities, quantile tables and SciPy's laws."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import samples
from transportgeo.algebra.checks import Array, as_levels, as_sorted, as_weights
from transportgeo.algebra.curves import Curves

_DENSITY_CELLS = 1024
_MOST_LATTICE_ATOMS = 1_000_000


def from_histogram(edges: ArrayLike, counts: ArrayLike) -> Curves:
    bounds = as_sorted("edges", edges)
    masses = as_weights("counts", counts, bounds.size - 1, "the list of bins between the edges")
    return Curves(samples.cumulative(masses), bounds.copy()).as_quantiles()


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


def from_scipy(dist: Any) -> Curves:
    quantile = getattr(dist, "icdf", None) or getattr(dist, "ppf", None)
    if quantile is None:
        raise TypeError(
            f"dist must be a SciPy distribution with ppf or icdf, not {type(dist).__name__}."
        )
    levels = normal_scores()[0]
    with np.errstate(all="ignore"):
        median = np.asarray(quantile(0.5), dtype=float)
        if median.ndim or np.isnan(median):
            raise ValueError("dist must be one distribution with valid, scalar parameters.")
        values = np.asarray(quantile(levels), dtype=float)
        if hasattr(dist, "pmf") and dist.pmf(median) > 0:
            atoms = _atoms_of(dist, values[1:-1])
            return samples.from_atoms(atoms, dist.pmf(atoms))
    finite = np.flatnonzero(np.isfinite(values))
    # An infinite tail is cut where less than 1e-11 of the mass is left.
    u = np.concatenate([[0], levels[finite[1:-1]], [1]])
    return Curves(u, np.maximum.accumulate(values[finite]))


def _atoms_of(dist: Any, quantiles: Array) -> Array:
    listed = getattr(getattr(dist, "dist", dist), "xk", None)
    if listed is not None:
        return listed + (dist.support()[0] - listed[0])
    quantiles = quantiles[np.isfinite(quantiles)]
    if np.ptp(quantiles) > _MOST_LATTICE_ATOMS:
        raise ValueError(
            f"dist has more than {_MOST_LATTICE_ATOMS:,} atoms; truncate it, or draw from it "
            "and use from_samples."
        )
    return np.arange(quantiles[0], quantiles[-1] + 1)


def to_scipy(law: Any) -> Any:
    """A frozen SciPy distribution for a ``Distribution``."""
    from scipy import stats

    curves = law._curves
    if curves.staircase:
        levels, values = curves.staircase
        atoms, which = np.unique(values, return_inverse=True)
        return stats.rv_discrete(values=(atoms, np.bincount(which, np.diff(levels, prepend=0))))()
    if not curves.has_flats:
        return stats.rv_histogram((np.diff(curves.x), curves.y), density=False)()

    class Mixed(stats.rv_continuous):
        _cdf, _ppf, _pdf = map(staticmethod, (law.cdf, law.quantile, law.pdf))

        def _stats(self) -> tuple[float, float, None, None]:
            return law.mean(), law.var(), None, None

    # SciPy takes the CDF to be 0 at the lower bound, which would hide an atom there.
    return Mixed(a=np.nextafter(curves.y[0], -np.inf), b=curves.y[-1])()
