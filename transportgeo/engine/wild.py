"""Values so wild that they would swamp every fit and score, as a typo does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transportgeo.algebra import DistributionSeries, barycenter, rows
from transportgeo.algebra.checks import Array
from transportgeo.engine.data import Data

_WILD = 10  # times the usual range of a period, or the usual move between two
_FEWEST_PERIODS = 6
_MOST_SHARE = 0.05  # of the periods; what comes more often is part of the process


def tamed(data: Data, resolution: int, season: int) -> tuple[Data, list[int]]:
    """The data with its wild values drawn in, and the positions of the periods that had them.

    A far tail is cut back to the usual range. One whole period that lies far from both of its
    neighbours is replaced by their mean, unless it could be the one peak of a season.
    """
    n, series = len(data), data.at_resolution(resolution).series
    if n < _FEWEST_PERIODS:
        return data, []
    low, first, median, third, high = series.grid.interpolate(series.table, np.linspace(0, 1, 5)).T
    usual = np.quantile(high - low, 0.8, method="lower")
    has_tail = (np.maximum(high - median, median - low) > _WILD * usual) & (
        third - first < 3 * usual
    )
    if has_tail.sum() > max(2, _MOST_SHARE * n):
        has_tail[:] = False
    is_far = _far_from_neighbours(median, usual)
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
            periods[t] = rows.clip(given[t : t + 1], (median[t] - usual, median[t] + usual))[0]
    calmer = DistributionSeries(periods, rows.labels(given), given.name)
    return replace(data, given=calmer, holdings={}), wild


def _far_from_neighbours(medians: Array, usual: float) -> Array:
    moves = np.diff(medians)
    limit = 2 * _WILD * max(usual, np.quantile(np.abs(moves), 0.7, method="lower"))
    there_and_back = (moves[1:] * moves[:-1] < 0) & (
        np.minimum(*np.abs([moves[1:], moves[:-1]])) > limit
    )
    return np.pad(there_and_back & (limit > 0), 1)
