"""Finding the outlying periods of a series, and keeping them from steering a fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transportgeo.algebra import DistributionSeries, barycenter
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.engine.outliers import outliers, usual

_FEWEST_PERIODS = 6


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
    found = np.flatnonzero(has_tail | is_far).tolist()
    if not found:
        return data, []
    given = data.batch
    periods = list(given)
    for t in found:
        if is_far[t]:
            periods[t] = barycenter([given[t - 1], given[t + 1]])
        else:
            periods[t] = rows.clip(given[t : t + 1], (median[t] - width, median[t] + width))[0]
    cleaned = DistributionSeries(periods, rows.labels(given), given.name)
    return replace(data, given=cleaned, holdings={}), found


def _far_from_neighbours(medians: Array, width: float) -> Array:
    moves = np.diff(medians)
    # A forecast loses a whole period here, so the move must be large for the series too.
    least = 2 * max(width, np.quantile(np.abs(moves), 0.7, method="lower"))
    there_and_back = np.minimum(*np.abs([moves[1:], moves[:-1]])) * (moves[1:] * moves[:-1] < 0)
    return outliers(np.pad(there_and_back, 1), least, least > 0)
