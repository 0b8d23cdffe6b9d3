"""The forecasts that any model should beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series.quantile_table import QuantileTable, centre_of
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Needs
from transportgeo.limits import MAX_SEASON
from transportgeo.models.base.estimator import Nothing
from transportgeo.models.base.model import Model

Cycle = tuple[Data, Array, tuple[DistributionSeries, ...]]


@dataclass(frozen=True)
class Repeat(Dynamics[Nothing, Cycle]):
    """The state is the data, the next period and the last cycle of what has followed the data."""

    season: int

    @property
    def lookback(self) -> int:
        return self.season

    @property
    def min_periods(self) -> int:
        return self.season

    def estimate(self, data: Data) -> Nothing:
        return Nothing()

    def start(self, estimates: Nothing, data: Data, origins: Array) -> Cycle:
        return data, origins, ()

    def predict(self, estimates: Nothing, state: Cycle) -> DistributionSeries:
        data, periods, later = state
        return later[0] if len(later) == self.lookback else data.at(periods - self.lookback)

    def observe(self, estimates: Nothing, state: Cycle, observed: DistributionSeries) -> Cycle:
        data, periods, later = state
        return data, periods + 1, (*later, observed)[-self.lookback :]

    def needs(self, estimates: Nothing) -> Needs:
        return Needs(grid=False)


class Average(Dynamics[Nothing, DistributionSeries]):
    """The state is the barycentre of the periods before each origin."""

    lookback = min_periods = 1

    def estimate(self, data: Data) -> Nothing:
        return Nothing()

    def start(self, estimates: Nothing, data: Data, origins: Array) -> DistributionSeries:
        series = data.series
        if not isinstance(series, QuantileTable):
            return centre_of(series[: origins[0]])
        # Departures from the first period keep a constant series exactly constant.
        totals = np.cumsum(series.table - series.table[0], axis=0)
        return series.grid.from_table(series.table[0] + totals[origins - 1] / origins[:, None])

    def predict(self, estimates: Nothing, state: DistributionSeries) -> DistributionSeries:
        return state

    def observe(
        self, estimates: Nothing, state: DistributionSeries, observed: DistributionSeries
    ) -> DistributionSeries:
        return state

    def needs(self, estimates: Nothing) -> Needs:
        return Needs(grid=False)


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

    def __init__(self, *, season: int = 1, support: Support | None = None) -> None:
        self.season, self.support = season, support

    def _dynamics(self) -> Repeat:
        return Repeat(checks.as_count("season", self.season, 1, MAX_SEASON))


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

    def __init__(self, *, support: Support | None = None) -> None:
        self.support = support

    def _dynamics(self) -> Average:
        return Average()
