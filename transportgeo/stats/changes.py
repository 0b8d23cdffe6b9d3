"""Change points in a series of distributions, by binary segmentation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, barycenter, wasserstein
from transportgeo.algebra.checks import Array, Seed
from transportgeo.errors import warn
from transportgeo.stats import scanning
from transportgeo.stats.points import (
    Distributions,
    as_series,
    centred_points,
    squared_lengths,
    warn_if_uninformative,
)
from transportgeo.stats.resampling import as_resamples, as_share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_PERIODS = 10
_STRAY = 5  # times as far from the centre as nine in ten periods lie
_TREND = "drifts steadily; a trend is not a change point, so none is listed there."


@dataclass(frozen=True, eq=False, repr=False)
class ChangePoints:
    """Where a series of distributions changes.

    Attributes
    ----------
    positions, labels : list
        The first period of each new regime.
    pvalues : list of float
        For each change, from the periods between its neighbours.
    statistic, pvalue : float
        For the whole series, against no change at all.
    trend : bool
        Whether the series, or one of its regimes, drifts steadily.
    series : DistributionSeries
    """

    positions: list[int]
    pvalues: list[float]
    statistic: float
    pvalue: float
    trend: bool
    series: DistributionSeries

    @property
    def labels(self) -> list[object]:
        """The label of the first period of each new regime."""
        return self.series.index[self.positions].tolist()

    def regimes(self) -> DistributionSeries:
        """Return the barycentre of each regime, labelled by its first period."""
        edges = [0, *self.positions, len(self.series)]
        centres = [barycenter(self.series[start:stop]) for start, stop in pairwise(edges)]
        return DistributionSeries(centres, self.series.index[edges[:-1]], self.series.name)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each change: the means around it, and the distance between regimes."""
        regimes = self.regimes()
        columns = {
            "position": self.positions,
            "mean before": regimes.mean()[:-1],
            "mean after": regimes.mean()[1:],
            "distance": [wasserstein(before, after) for before, after in pairwise(regimes)],
            "pvalue": self.pvalues,
        }
        return pd.DataFrame(columns, regimes.index[1:])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the series as a fan, with each change and each regime's median."""
        from transportgeo.plot import statistics

        return statistics.changes(self, ax)

    def __repr__(self) -> str:
        count = len(self.positions)
        found = f"{count or 'No'} change point{'s' if count > 1 else ''}"
        lines = [
            f"{found} in {len(self.series)} periods "
            f"(statistic {self.statistic:.4g}, p = {self.pvalue:.3g})"
        ]
        if count:
            lines.append(self.to_frame().to_string(float_format="{:.4g}".format))
        if self.trend:
            lines.append(f"{'A regime' if count else 'The series'} {_TREND}")
        return "\n".join(lines)


def change_points(
    series: Distributions,
    level: float = 0.05,
    rng: Seed = None,
    *,
    resamples: int = 999,
    n_jobs: int = 1,
) -> ChangePoints:
    """Find where the barycentre of a series changes, or the variance about it.

    Periods may be autocorrelated: the p-values come from resampling an autoregression. A stretch
    that a trend describes better than steps is not split, and gets a warning. So does a lone
    period far from all the others, such as one with a typo, which is pulled in before the scan.

    Parameters
    ----------
    series : DistributionSeries or list of Distribution
        At least 10 periods.
    level : float, optional
        The chance of finding a change too many.
    rng : int or numpy.random.Generator, optional
    resamples : int, optional
    n_jobs : int, optional
        The number of workers, which does not change the result.

    Returns
    -------
    ChangePoints
        With ``positions``, ``labels``, ``statistic`` and ``pvalue``.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(60, 30))
    >>> series = DistributionSeries.from_samples(noise + (np.arange(60) >= 40)[:, None])
    >>> change_points(series, rng=0).positions
    [40]
    """
    series, level, resamples = as_series(series), as_share("level", level), as_resamples(resamples)
    n, generator = len(series), np.random.default_rng(rng)
    if n < FEWEST_PERIODS:
        raise ValueError(
            f"Finding a change takes at least {FEWEST_PERIODS} periods, but there are {n}; give "
            "a longer series."
        )
    if level * (resamples + 1) < 1:
        raise ValueError(f"{resamples} resamples cannot reach the level {level:g}; ask for more.")
    points = _without_strays(centred_points(series), series.index)
    warn_if_uninformative(points, series)

    @cache
    def tested(start: int, stop: int) -> scanning.Scan:
        if stop - start < FEWEST_PERIODS:
            return scanning.Scan(0, 0.0, 1.0, False)
        return scanning.one_change(points[start:stop], resamples, generator, n_jobs)

    edges = [0, n]
    while True:
        # The regimes share the level, as far as the resamples can resolve it.
        share = max(level / (len(edges) - 1), 1 / (resamples + 1))
        scans = {start: tested(start, stop) for start, stop in pairwise(edges)}
        found = [k + s.position for k, s in scans.items() if s.pvalue <= share and not s.is_trend]
        if not found:
            break
        edges = sorted(edges + found)
        # A split that was found beside other changes is placed again between its neighbours.
        for j in range(1, len(edges) - 1):
            edges[j] = edges[j - 1] + scanning.best_split(points[edges[j - 1] : edges[j + 1]])
    while chances := [tested(start, stop).pvalue for start, stop in zip(edges, edges[2:])]:
        if max(chances) <= level:
            break
        del edges[1 + int(np.argmax(chances))]  # its neighbours have explained it

    drifting = [(start, stop) for start, stop in pairwise(edges) if tested(start, stop).is_trend]
    for start, stop in drifting:
        warn(f"From {series.index[start]} to {series.index[stop - 1]} the series {_TREND}")
    whole = tested(0, n)
    return ChangePoints(edges[1:-1], chances, whole.statistic, whole.pvalue, bool(drifting), series)


def _without_strays(points: Array, index: pd.Index) -> Array:
    """The points, with lone distant ones pulled in. Fourth powers would let one hide any change."""
    offsets = points - np.median(points, axis=0)
    distances = np.sqrt(squared_lengths(offsets))
    usual = np.quantile(distances, 0.9, method="lower")
    padded = np.pad(distances, 1)
    is_lone = distances > 2 * np.maximum(padded[:-2], padded[2:])
    is_stray = is_lone & (distances > max(_STRAY * usual, 1e-9))
    if not is_stray.any():
        return points
    warn(
        f"{is_stray.sum()} period(s), of which {index[(distances * is_stray).argmax()]} is the "
        "worst, lie far from their neighbours and from the rest. They were pulled in, so that they "
        "hide no change; check them for wrong values."
    )
    offsets[is_stray] *= (usual / distances[is_stray])[:, None]
    offsets -= offsets.mean(axis=0)
    return offsets / (np.abs(offsets).max() or 1.0)
