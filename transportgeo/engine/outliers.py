"""The one rule for outliers, such as typos, which would swamp every fit, score and test."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transportgeo.algebra import DistributionSeries, barycenter
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data

_FAR = 10  # times the usual distance
_FEWEST_PERIODS = 6
_MOST_SHARE = 0.05  # what comes more often is part of the process


def usual(distances: Array) -> float:
    """The distance that four in five keep to."""
    return float(np.sort(distances)[4 * (distances.size - 1) // 5])


def outliers(distances: Array, least: float, among: Array | bool = True) -> Array:
    """Which distances are over ten times both the usual one and ``least``, if they are few."""
    found = (distances > _FAR * max(usual(distances), least)) & among
    return found & (found.sum() <= max(2, _MOST_SHARE * distances.size))


def winsorised(data: Data, resolution: int, season: int) -> tuple[Data, list[int]]:
    """The data with its outliers winsorised, and the positions of the periods that had them.

    A far tail is cut back to the usual range. One whole period that lies far from both of its
    neighbours is replaced by their mean, unless it could be the one peak of a season.
    """
    n, series = len(data), data.at_resolution(resolution).series
    if n < _FEWEST_PERIODS:
        return data, []
    low, first, median, third, high = series.grid.interpolate(series.table, np.linspace(0, 1, 5)).T
    width = usual(high - low)
    has_tail = outliers(np.maximum(high - median, median - low), width, third - first < 3 * width)
    is_far = _far_from_neighbours(median, width)
    if is_far.sum() > 1 or n < 2 * season:
        is_far[:] = False
    wild = np.flatnonzero(has_tail | is_far).tolist()
    if not wild:
        return data, []
    given = data.batch
    periods = list(given)
    for t in wild:
        if is_far[t]:
            periods[t] = barycenter([given[t - 1], given[t + 1]])
        else:
            periods[t] = rows.clip(given[t : t + 1], (median[t] - width, median[t] + width))[0]
    calmer = DistributionSeries(periods, rows.labels(given), given.name)
    return replace(data, given=calmer, holdings={}), wild


def _far_from_neighbours(medians: Array, width: float) -> Array:
    moves = np.diff(medians)
    # A forecast loses a whole period here, so the move must be large for the series too.
    least = 2 * max(width, np.quantile(np.abs(moves), 0.7, method="lower"))
    there_and_back = np.minimum(*np.abs([moves[1:], moves[:-1]])) * (moves[1:] * moves[:-1] < 0)
    return outliers(np.pad(there_and_back, 1), least, least > 0)
