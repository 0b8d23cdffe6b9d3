"""The forecasts that any model should beat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.sampled import Sampled, centre_of
from transportgeo.limits import MAX_ORDER
from transportgeo.models.base import Model, Realise


class Naive(Model):
    """Forecast the last distribution, or the one a season before.

    Parameters
    ----------
    season : int, optional
        The number of periods in a cycle.
    support : (float, float), optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
    >>> tg.Naive().fit(series).forecast()[0].support
    (4.0, 5.0)
    """

    def __init__(self, *, season: int = 1, support: Any = None) -> None:
        self.season, self.support = season, support

    @property
    def _lookback(self) -> int:  # type: ignore[override]
        return checks.as_count("season", self.season, 1, MAX_ORDER)

    def _history(self) -> Any:
        return self.series_

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        cycle = []
        for lag in range(self.season, 0, -1):
            cycle.append(realise(history[origins.start - lag : origins.stop - lag]))
            yield cycle[-1]
        while True:
            cycle.append(realise(cycle.pop(0)))
            yield cycle[-1]


class Mean(Model):
    """Forecast the barycentre of all periods so far.

    Parameters
    ----------
    support : (float, float), optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
    >>> tg.Mean().fit(series).forecast()[0].support
    (2.0, 3.0)
    """

    def __init__(self, *, support: Any = None) -> None:
        self.support = support

    def _history(self) -> Any:
        return self.series_

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        centre: Any
        if isinstance(history, Sampled):
            # Departures from the first period keep a constant series exactly constant.
            totals = np.cumsum(history.table - history.table[0], axis=0)
            counts = np.array(origins)
            centre = history.grid.hold(history.table[0] + totals[counts - 1] / counts[:, None])
        else:
            centre = centre_of(history)
        while True:
            yield realise(centre)
