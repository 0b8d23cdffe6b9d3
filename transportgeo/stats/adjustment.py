"""A series made ready for the search for changes: without its season and its outliers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.engine import outliers
from transportgeo.gaussian import Gaussian
from transportgeo.inference import robust, seasons
from transportgeo.inference.autocorrelation import displacements
from transportgeo.stats import scanning
from transportgeo.stats.points import subsampled

_MOST_AXES = 6
_FEWEST_CYCLES = 3


def displacements_of(maps: TransportSeries) -> tuple[Array, Array]:
    """How far each map moves some points, and their weights."""
    start, end, weights = displacements(maps)
    return end - start, weights


@dataclass(frozen=True)
class AdjustedSeries:
    """A row for each period.

    Attributes
    ----------
    points : ndarray
        Coordinates of the periods as they were given.
    adjusted : ndarray
        The same with bounded influence, in units of rounding.
    seasonal : ndarray or None
        The part of ``adjusted`` that repeats.
    inflation : float
        The factor by which fitting that part has shrunk the variance of the rest.
    """

    points: Array
    adjusted: Array
    seasonal: Array | None
    inflation: float

    @classmethod
    def of(
        cls,
        series: DistributionSeries | TransportSeries | Gaussian,
        index: pd.Index,
        rng: np.random.Generator,
    ) -> AdjustedSeries:
        if isinstance(series, TransportSeries):
            table, weights = displacements_of(series)
            rounding = robust.rounding_in(np.column_stack(rows.extremes(series)))
        else:
            size = robust.common_size_in_time(series.sample_size)
            (table,), weights = subsampled(series, size, rng)
            rounding = robust.rounding_in(table)
        table = robust.without_rounding((table - np.median(table, axis=0)) / rounding)
        n, points = len(table), table * np.sqrt(weights)
        adjusted = table * robust.level_scales(np.diff(table, axis=0), weights)
        cycle = _cycle(table, weights, adjusted)
        spikes = _spikes(_without_season(points, cycle))
        robust.warn_of_outliers(spikes, index, "Period")
        adjusted += _winsorising(_without_season(adjusted, cycle))
        points /= np.abs(points).max() or 1.0
        if cycle == 1:
            return cls(points, adjusted, None, 1.0)
        return cls(points, adjusted, _seasonal_part(adjusted, cycle), n / (n - cycle + 1))

    def scores(self, start: int, stop: int) -> Array:
        """The main principal scores of a stretch, which has its own strength of the season."""
        part = self.adjusted[start:stop] - self.adjusted[start:stop].mean(axis=0)
        if self.seasonal is not None:
            seasonal = self.seasonal[start:stop] - self.seasonal[start:stop].mean(axis=0)
            # Differences keep a step out of the estimate.
            moves, expected = np.diff(part, axis=0), np.diff(seasonal, axis=0)
            part -= seasonal * np.vdot(moves, expected) / (np.vdot(expected, expected) or 1.0)
        if np.linalg.norm(part, axis=1).max() <= 10:  # rounding, or a spike that was cut back to it
            return np.zeros((len(part), 1))
        scores = robust.leading_scores(part, _MOST_AXES)
        scores[:, 0] = _stabilised(scores[:, 0])
        return scores


def _stabilised(values: Array) -> Array:
    """The values on a scale where their moves have one size at every level, as logs give prices."""
    moves, order = np.abs(np.diff(values)), values.argsort()
    moves = moves.clip(max=2 * outliers.usual(moves))  # a step says nothing about the noise
    if not moves.any():
        return values
    middles = np.vander((values[1:] + values[:-1]) / 2, 2)
    line = np.linalg.lstsq(middles, moves / moves.mean(), rcond=None)[0]
    ordered = values[order]
    slopes = 1 / np.polyval(line, (ordered[1:] + ordered[:-1]) / 2).clip(0.2)
    stable = np.empty(values.size)
    stable[order] = np.append(0, np.cumsum(slopes * np.diff(ordered)))
    return (stable - stable.mean()) * values.std() / stable.std()


def _cycle(table: Array, weights: Array, adjusted: Array) -> int:
    """The length of the season, if it repeats often enough to be told from changes; else 1."""
    scores = robust.leading_scores(adjusted - adjusted.mean(axis=0), _MOST_AXES)
    if not _may_repeat(scores):
        return 1
    grid = Grid(np.linspace(0, 1, weights.size), weights)
    cycle = seasons.season_in_data(QuantileTable(grid, table)) or 1
    if cycle == 1 or _FEWEST_CYCLES * cycle > len(table):
        return 1
    # A few evenly spaced steps look like a season too.
    steps = scanning.step_design(scores)
    if not seasons.season_in_data(QuantileTable(grid, table - steps @ (steps.T @ table))):
        return 1
    # Whole cycles can have a season of their own, as days have the week.
    count = len(table) // cycle
    means = table[: count * cycle].reshape(count, cycle, -1).mean(axis=1)
    longer = seasons.season_in_data(QuantileTable(grid, means)) or 1
    return cycle * longer if _FEWEST_CYCLES * longer <= count else cycle


def _may_repeat(scores: Array) -> bool:
    """Whether the innovations are correlated at some lag. It spares most series the search."""
    n, shocks = len(scores), scanning.innovations(scores)
    sums = np.fft.irfft((np.abs(np.fft.rfft(shocks, 2 * n, axis=0)) ** 2).sum(axis=1))
    bound = min(max(2.5, np.log(n) / 2) / np.sqrt(n), 0.3)  # more lags give more by chance
    return bool(sums[2 : n // _FEWEST_CYCLES + 1].max() > bound * sums[0])


def _without_season(points: Array, cycle: int) -> Array:
    """Roughly so, by medians, which an outlier does not move."""
    if cycle == 1:
        return points
    medians = np.array([np.median(points[phase::cycle], axis=0) for phase in range(cycle)])
    return points - medians[np.arange(len(points)) % cycle]


def _about_running_median(points: Array) -> Array:
    """The rows less their running median, which follows a step but not a spike."""
    padded = np.pad(points, [(2, 2), (0, 0)], "reflect")
    return points - np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5, axis=0))[..., 2]


def _usual_noise(points: Array) -> float:
    return max(outliers.usual(np.linalg.norm(np.diff(points, axis=0), axis=1)) / np.sqrt(2), 1.0)


def _spikes(points: Array) -> Array:
    return np.linalg.norm(_about_running_median(points), axis=1).clip(_usual_noise(points))


def _winsorising(points: Array) -> Array:
    """What brings each row within Huber's bound of its neighbours."""
    offsets = _about_running_median(points)
    weights = robust.huber_weights(np.linalg.norm(offsets, axis=1), _usual_noise(points))
    return offsets * (weights - 1)[:, None]


def _seasonal_part(points: Array, cycle: int) -> Array:
    """The mean of each phase, about a moving average over one cycle."""
    n = len(points)
    sums = np.vstack([0 * points[0], points]).cumsum(axis=0)
    first = (np.arange(n) - cycle // 2).clip(0, n - cycle)
    offsets = points - (sums[first + cycle] - sums[first]) / cycle
    means = np.array([offsets[phase::cycle].mean(axis=0) for phase in range(cycle)])
    return means[np.arange(n) % cycle]
