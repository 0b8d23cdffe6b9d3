"""A model's out-of-sample errors, restated for the forecast that is to be judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, Panel
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.opening import Opening
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.rolling_origin import History
from transportgeo.limits import MAX_PAST_FORECASTS, check_limit

FEWEST_ERRORS = 3
_ENOUGH_ERRORS = 19  # for a late step, where more would take new fits
_MOST_ERRORS = 299
_MOST_CELLS = 10_000_000  # past forecasts times their levels
_FEWEST_LEVELS = 32
_MOST_RESCALING = 3


class Errors(NamedTuple):
    """Forecasts at one distance ahead and what followed them, oldest first, at a grid's levels."""

    grid: Grid
    forecasts: Array
    observed: Array
    step: int | None  # from 1; None for cases, which have no order
    counts: Array | None = None  # how much of an independent case each is, by weights and clusters

    def rescaled_to(self, centre: Array) -> Array:
        """The errors as displacements, in proportion to the spread of a forecast's quantiles."""
        errors = self.observed - self.forecasts
        errors[np.abs(errors) <= ROUNDING * np.abs(self.observed)] = 0
        if self.step is None:
            return errors
        then, now = _spreads(self.forecasts, self.grid), _spreads(centre, self.grid)
        if min(then.min(), now[0]) <= 1e-6 * np.abs(errors).mean():
            return errors
        return errors * (now / then).clip(1 / _MOST_RESCALING, _MOST_RESCALING)[:, None]


class ForecastErrors(NamedTuple):
    """One series' forecast, with the errors of each step that has any, in latent values."""

    forecast: DistributionSeries
    errors: list[Errors]
    support: Support
    opening: Opening
    alternative: DistributionSeries | None = None  # as in ``History``

    @property
    def scenarios(self) -> list[ForecastErrors]:
        """The same errors around the forecast, and around any alternative."""
        if self.alternative is None:
            return [self]
        return [self, self._replace(forecast=rows.repeated(self.alternative, len(self.forecast)))]

    def latent(self, step: int, grid: Grid) -> Array:
        """One step's forecast with its atoms opened, as a row at the grid's levels."""
        return grid.sample(self.opening.open(self.forecast[step : step + 1])).table

    def closed(self, latent: DistributionSeries) -> DistributionSeries:
        """Latent laws, as distributions that the series can have."""
        return self.opening.close(rows.clip(latent, self.support))

    @property
    def ends(self) -> Support:
        """The lowest and the highest value of those."""
        lows, highs = zip(self.support, self.opening.ends)
        return max(lows), min(highs)


def _spreads(table: Array, grid: Grid) -> Array:
    return np.abs(table - (table @ grid.weights)[:, None]) @ grid.weights


def as_forecast(data: Data, latent: QuantileTable) -> QuantileTable:
    """Closed and opened again, as is the forecast that their errors will be added to."""
    if not data.openings:
        return latent
    return data.discretise(data.open(data.close(latent.grid.project(latent.table))))


def past_errors(history: History, forecast: Series, fewest: int) -> list[ForecastErrors]:
    """For each unit, at least so many errors a step if the history allows, and more if it can."""
    data, earliest, most = history.data, history.earliest, history.most
    if data.on_maps:
        raise TypeError(
            "This needs a model fitted on distributions, and this one was fitted on maps; fit "
            "it on mu + maps, for a distribution mu on their support."
        )
    n = len(data)
    # Fits on very few periods would mislead. With 9, 19, 29, ... errors, ranks give 80% and 90%.
    usable = min(n - max(earliest + 2, n // 5), most or n, _MOST_ERRORS)
    count = max((usable + 1) // 10 * 10 - 1, 9, fewest)
    steps = min(history.skipped + len(forecast), n - earliest - min(FEWEST_ERRORS, fewest) + 1)
    errors: list[list[Errors]] = [[] for _ in range(data.n_units)]
    if steps > history.skipped:
        unseen = int(np.sum(np.array(history.imputed) >= n - 2 * count))
        first = max(n - count - unseen - steps + 1, earliest)
        if most and most - unseen - steps + 1 >= max(fewest, _ENOUGH_ERRORS):
            first = max(first, n - most)
        gridded = _at_affordable_levels(data, steps * (n - first) * data.n_units)
        for step, table in enumerate(history.forecasts(gridded, first, steps), history.skipped + 1):
            for own, of_step in zip(errors, _by_unit(gridded, table, step, count, history.imputed)):
                own.append(of_step)
    forecasts: Any = (
        [own for _, own in forecast.items()] if isinstance(forecast, Panel) else [forecast]
    )
    return [
        ForecastErrors(
            own,
            errors[column],
            data.bounds_of(column),
            data.opening_of(column),
            history.alternative,
        )
        for column, own in enumerate(forecasts)
    ]


def _at_affordable_levels(data: Data, forecasts: int) -> Data:
    """The data in the most detail at which so many past forecasts fit in memory."""
    fix = "ask for fewer steps, or read the data with a longer period"
    check_limit(
        "The number of past forecasts behind the errors", forecasts, MAX_PAST_FORECASTS, fix
    )
    levels = _MOST_CELLS // forecasts
    if data.detailed.series.table.shape[1] <= levels:
        return data.detailed
    return data.at_resolution(min(max(levels, _FEWEST_LEVELS), data.resolution))


def _by_unit(
    data: Data, forecasts: QuantileTable, step: int, count: int, imputed: Sequence[int]
) -> list[Errors]:
    """The latest errors at one step, from forecasts whose origins run to the end of the data."""
    n_units, observed = data.n_units, data.series
    first = len(data) - len(forecasts) // n_units + step - 1  # the first period forecast
    periods = np.setdiff1d(np.arange(first, len(data)), imputed)[-count:]
    if not periods.size:
        return []
    # This is a copy, which lets the forecasts from the other origins be freed.
    latest = QuantileTable(forecasts.grid, forecasts.table[data.rows(periods - first)])
    table = as_forecast(data, latest).table
    grid, outcomes = observed.grid.unbounded(), observed.table[periods[0] * n_units :]
    if len(outcomes) > len(table):  # or else all steps share the data's own table
        outcomes = observed.table[data.rows(periods)]
    return [
        Errors(grid, table[unit::n_units], outcomes[unit::n_units], step) for unit in range(n_units)
    ]
