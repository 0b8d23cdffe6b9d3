"""Change points in a series of distributions, by binary segmentation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, TransportSeries, barycenter, wasserstein
from transportgeo.algebra.checks import Seed
from transportgeo.algebra.labels import as_batch
from transportgeo.errors import warn
from transportgeo.gaussian import Gaussian
from transportgeo.inference.conformal import as_level
from transportgeo.inference.resampling import as_resamples
from transportgeo.stats import scanning
from transportgeo.stats.adjustment import AdjustedSeries, displacements_of
from transportgeo.stats.points import (
    Cases,
    as_cases,
    barycenters,
    centred_points,
    index_of,
    warn_if_identical,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Series = TypeVar("Series", DistributionSeries, TransportSeries, Gaussian)

FEWEST_PERIODS = 10
_TREND = "drifts steadily; a trend is not a change point, so none is listed there."


@dataclass(frozen=True, eq=False, repr=False)
class ChangePoints(Generic[Series]):
    """Where a series of distributions, or of maps, changes.

    Attributes
    ----------
    positions, labels : list
        The first period of each new regime.
    pvalues : list of float
        For each change, from the periods between its neighbours.
    statistic : float
        Dubey and Müller's, for the whole series.
    pvalue : float
        Against no change at all. Changes are listed exactly if it is at most the level.
    trend : bool
        Whether the series, or one of its regimes, drifts steadily.
    series : DistributionSeries, TransportSeries or Gaussian
    index : pandas.Index
        The label of each period.
    """

    positions: list[int]
    pvalues: list[float]
    statistic: float
    pvalue: float
    trend: bool
    series: Series
    index: pd.Index

    @property
    def labels(self) -> list[object]:
        """The label of the first period of each new regime."""
        return self.index[self.positions].tolist()

    def regimes(self) -> Series:
        """Return the barycentre of each regime, labelled by its first period."""
        edges = [0, *self.positions, len(self.series)]
        parts, starts = [slice(*ends) for ends in pairwise(edges)], self.index[edges[:-1]]
        if isinstance(self.series, TransportSeries):
            return TransportSeries([barycenter(self.series[part]) for part in parts], starts)
        return cast(Series, barycenters(self.series, parts, starts))

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each change: the means around it, and the distance between regimes.

        For maps, these are of the distances by which they move points. Normal laws have no column
        of means.
        """
        regimes = self._of_distributions().regimes()
        table = pd.DataFrame({"position": self.positions}, self.index[self.positions])
        if isinstance(regimes, DistributionSeries):
            table["mean before"], table["mean after"] = regimes.mean()[:-1], regimes.mean()[1:]
        distances = [wasserstein(before, after) for before, after in pairwise(regimes)]
        return table.assign(distance=distances, pvalue=self.pvalues)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a fan with each change and regime's median, or for normal laws each regime."""
        from transportgeo.plot import statistics

        return statistics.changes(self._of_distributions(), ax)

    def _of_distributions(self) -> ChangePoints[Any]:
        if not isinstance(self.series, TransportSeries):
            return self
        moves, weights = displacements_of(self.series)
        laws = DistributionSeries.from_samples(
            moves, self.index, "empirical", weights=[weights] * len(moves), name="move"
        )
        found = self.positions, self.pvalues, self.statistic, self.pvalue, self.trend
        return ChangePoints(*found, laws, self.index)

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
    series: Cases | TransportSeries,
    level: float = 0.05,
    rng: Seed = None,
    *,
    resamples: int = 999,
    n_jobs: int = 1,
) -> ChangePoints[Any]:
    """Find where the barycentre of a series changes, or the variance about it.

    The p-values allow for persistence up to a random walk, a season, unequal sample sizes and
    heavy tails. A steady trend is no change, and gets a warning. So does an outlier, such as a
    period with a typo, whose influence is limited.

    Parameters
    ----------
    series : DistributionSeries, list of Distribution, TransportSeries, or Gaussian
        At least 10 periods. Give ``series.diff()`` to find a change of trend.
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
    batch = as_batch(series)
    laws = batch if isinstance(batch, TransportSeries) else as_cases(batch)
    level, resamples = as_level(level), as_resamples(resamples)
    n, index, generator = len(laws), index_of(series, len(laws)), np.random.default_rng(rng)
    if n < FEWEST_PERIODS:
        raise ValueError(
            f"Finding a change takes at least {FEWEST_PERIODS} periods, but there are {n}; give "
            "a longer series."
        )
    if level * (resamples + 1) < 1:
        raise ValueError(f"{resamples} resamples cannot reach the level {level:g}; ask for more.")
    periods = AdjustedSeries.of(laws, index, generator)
    points = periods.points if isinstance(laws, TransportSeries) else centred_points(laws)
    warn_if_identical(points)

    @cache
    def tested(start: int, stop: int) -> scanning.Scan:
        if stop - start < FEWEST_PERIODS or not (scores := periods.scores(start, stop)).any():
            return scanning.Scan([], 1.0, False)
        return scanning.one_change(scores, periods.inflation, resamples, generator, n_jobs)

    def place_again(edges: list[int]) -> None:
        """A split that was found beside other changes is placed between its neighbours."""
        for j in range(1, len(edges) - 1):
            scan = tested(edges[j - 1], edges[j + 1])
            if scan.pvalue <= level and len(scan.positions) == 1:
                edges[j] = edges[j - 1] + scan.positions[0]

    edges = [0, n]
    while True:
        # The regimes share the level, as far as the resamples can resolve it.
        share = max(level / (len(edges) - 1), 1 / (resamples + 1))
        scans = {start: tested(start, stop) for start, stop in pairwise(edges)}
        found = [k + j for k, scan in scans.items() if scan.pvalue <= share for j in scan.positions]
        if not found:
            break
        edges = sorted(edges + found)
        place_again(edges)
    while chances := [tested(start, stop).pvalue for start, stop in zip(edges, edges[2:])]:
        if max(chances) <= level:
            break
        del edges[1 + int(np.argmax(chances))]  # its neighbours have explained it
        place_again(edges)

    drifting = [(start, stop) for start, stop in pairwise(edges) if tested(start, stop).is_trend]
    for start, stop in drifting:
        warn(f"From {index[start]} to {index[stop - 1]} the series {_TREND}")
    statistic = scanning.dubey_mueller(points)
    result: type[ChangePoints[Any]] = ChangePoints
    return result(edges[1:-1], chances, statistic, tested(0, n).pvalue, bool(drifting), laws, index)
