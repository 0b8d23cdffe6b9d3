"""Distributions as rows that a test can trust, whatever their sample sizes and their tails."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.algebra.tangent.components import principal_loadings
from transportgeo.algebra.tangent.coordinates import cosine_edges
from transportgeo.engine import outliers
from transportgeo.errors import DataWarning, warn

_CELLS, _MOST_PER_CELL, _MOST_VALUES = 80, 32, 10_000_000
# The mean of several subsamples has the expectation of one, and little of its added noise.
SUBSAMPLES = 3
_MOST_VARIANCE = 5  # at one level, in units of that at the median level
_HUBER = 3  # usual distances, which is 3.8 standard deviations for normal shifts
_MOST_ROUNDS = 30


def _levels(count: int) -> Array:
    """The middles of cells that crowd into the tails."""
    return cosine_edges(2 * count)[1::2]


GRID = Grid(_levels(_CELLS), np.diff(cosine_edges(_CELLS)))


def common_size(parts: Iterable[Array]) -> float:
    """A sample size that nine in ten reach, in each of these sets; NaN if none is known."""
    known = (np.sort(sizes[np.isfinite(sizes)]) for sizes in parts)
    return min((float(sizes[sizes.size // 10]) for sizes in known if sizes.size), default=np.nan)


def common_size_in_time(sizes: Array) -> float:
    """The same for a series, where three small samples close together also count."""
    windows = np.lib.stride_tricks.sliding_window_view(sizes, min(5, sizes.size))
    least = np.fmin.reduce(np.sort(windows)[:, windows.shape[1] // 2])
    return float(np.fmin(common_size([sizes]), least))


def subsampled(
    series: DistributionSeries, size: float, rng: np.random.Generator, count: int = 1
) -> Array:
    """``count`` tables of quantiles on ``GRID``, with each larger sample cut to ``size`` at random.

    A small sample has shorter tails and more noise than a large one of the same law, which a test
    would take for a difference. Where the sizes are equal or unknown there is one table.
    """
    sizes = series.sample_size.round()
    known = np.isfinite(sizes)
    # A jump between atoms shows only at the levels that it passes, which in large samples are few.
    wanted = np.fmin(np.sqrt(size) / 12, _MOST_PER_CELL) if rows.has_atoms(series) else 1
    fine = _levels(_CELLS * max(int(min(wanted, _MOST_VALUES / _CELLS / len(series))), 1))

    def averaged(levels: Array) -> Array:
        return series._curves.evaluate(levels).reshape(len(series), _CELLS, -1).mean(axis=2)

    if not known.any() or np.ptp(sizes[known]) == 0:
        return averaged(fine[None])[None]
    full = np.where(known, sizes, round(size))[:, None]
    kept = np.minimum(full, round(size))
    ranks = np.ceil(fine * kept).clip(1)
    # The values left out fall between those kept by a Dirichlet-multinomial law, so the cost does
    # not grow with the sample.
    spacings = np.diff(ranks, prepend=0, append=kept + 1)
    tables = []
    for _ in range(count):
        shares = rng.standard_gamma(spacings)
        shares /= shares.sum(axis=1, keepdims=True)
        skipped = rng.multinomial((full - kept)[:, 0].astype(np.int64), shares)
        levels = (ranks + skipped[:, :-1].cumsum(axis=1) - 0.5) / full
        tables.append(averaged(levels))
    return np.array(tables)


def rounding_in(table: Array) -> float:
    """A distance between rows that rounding could explain, with no regard to an outlier."""
    sizes = np.abs(table).max(axis=1)
    return 100 * ROUNDING * float(outliers.usual(sizes) or sizes.max() or 1.0)


def level_scales(noise: Array, weights: Array, allowed: Array | float = 0.0) -> Array:
    """Factors that give coordinates in W2, but cap the variance at each level.

    Otherwise the few extreme values of a heavy tail, or one typo, would be all that a test sees.
    No cap is below the ``allowed`` variance.
    """
    variances = (noise**2).mean(axis=0)
    varying = np.flatnonzero(variances * weights > 0)
    if not varying.size:
        return np.sqrt(weights)
    order = varying[variances[varying].argsort()]
    masses = weights[order].cumsum()
    most = _MOST_VARIANCE * variances[order[masses.searchsorted(masses[-1] / 2)]]
    most = np.maximum(most, allowed)
    return np.sqrt(weights * most / np.maximum(variances, most))


def huber_weights(distances: Array, usual: float) -> Array:
    """The factors that bring every distance within Huber's bound."""
    return _HUBER * usual / np.maximum(distances, _HUBER * usual)


def huber_residuals(points: Array, design: Array) -> tuple[Array, Array]:
    """The residuals of Huber's regression of points in units of rounding, and their weights."""
    weights = np.ones(len(points))
    for _ in range(_MOST_ROUNDS):
        roots = np.sqrt(weights)[:, None]
        residuals = points - design @ (np.linalg.pinv(design * roots) @ (points * roots))
        distances, before = np.linalg.norm(residuals, axis=1), weights
        weights = huber_weights(distances, max(outliers.usual(distances), 1.0))
        if np.allclose(weights, before, rtol=0.01, atol=0):
            break
    return residuals, weights


def bounded_residuals(table: Array, design: Array, weights: Array = GRID.weights) -> Array:
    """Residuals of a table of quantiles, with the influence of each level and row bounded."""
    table = table / rounding_in(table)
    noise = without_rounding(table - design @ (np.linalg.pinv(design) @ table))
    if not noise.any():
        return np.zeros((len(table), 1))
    # What many rows show at a level may be the effect that is sought, so it keeps its weight.
    widespread = np.ptp(np.sort(noise, axis=0)[[len(noise) // 5, -1 - len(noise) // 5]], axis=0) / 2
    residuals, factors = huber_residuals(
        noise * level_scales(noise, weights, widespread**2), design
    )
    residuals *= factors[:, None]
    return residuals / np.abs(residuals).max()


def without_rounding(noise: Array) -> Array:
    """Zeros in the columns that vary by rounding alone, which is the unit."""
    return noise * (np.abs(noise).max(axis=0) > 1)


def leading_scores(points: Array, most: int) -> Array:
    """Scores on the main principal axes, the largest first, with a total variance of 1."""
    loadings, variances = principal_loadings(points / (np.abs(points).max() or 1.0), most)
    if not variances.size:
        return np.zeros((len(points), 1))
    kept = variances >= 1e-5 * variances[0]
    scores = loadings[kept].T * variances[kept]
    return scores / np.sqrt((scores**2).sum() / len(scores))


def warn_of_outliers(distances: Array, labels: rows.Labels, noun: str) -> None:
    """Name the outliers, given each row's distance from where it belongs in units of rounding."""
    found = np.flatnonzero(outliers.outliers(distances, 1.0))
    if found.size:
        worst = found[np.argsort(-distances[found])][:5]
        more = f" and {found.size - worst.size} more" if found.size > worst.size else ""
        names = ", ".join(str(labels[position]) for position in worst) + more
        subject = f"{noun}s {names} lie" if found.size > 1 else f"{noun} {names} lies"
        warn(
            f"{subject} far from the others. The p-value limits the influence of outliers, but "
            "the statistic does not; check for a wrong value.",
            DataWarning,
        )
