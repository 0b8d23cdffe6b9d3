"""A model's out-of-sample errors, restated for the forecast that is to be judged."""

from __future__ import annotations

from typing import NamedTuple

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

FEWEST_ERRORS = 3
_ENOUGH_ERRORS = 19  # for a late step, where more would take new fits
_MOST_ERRORS = 299
_MOST_CELLS = 20_000_000  # past forecasts times their levels
_MOST_RESCALING = 3


class Errors(NamedTuple):
    """Forecasts at one distance ahead and what followed them, oldest first, at a grid's levels."""

    grid: Grid
    made: Array
    seen: Array
    delay: int | None  # the steps ahead; None for cases, which have no order

    def toward(self, centre: Array) -> Array:
        """The errors as displacements, in proportion to the spread of a forecast's quantiles."""
        errors = self.seen - self.made
        errors[np.abs(errors) <= ROUNDING * np.abs(self.seen)] = 0
        if self.delay is None:
            return errors
        then, now = _spreads(self.made, self.grid), _spreads(centre, self.grid)
        if min(then.min(), now[0]) <= 1e-6 * np.abs(errors).mean():
            return errors
        return errors * (now / then).clip(1 / _MOST_RESCALING, _MOST_RESCALING)[:, None]


class Unit(NamedTuple):
    """One series' forecast, with the errors of each step that has any, in latent values."""

    forecast: DistributionSeries
    errors: list[Errors]
    support: Support
    opening: Opening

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
    return data.hold(data.open(data.close(latent.grid.project(latent.table))))


def past_errors(history: History, forecast: Series, fewest: int) -> list[Unit]:
    """For each unit, at least so many errors a step if the history allows, and more if it can."""
    data, earliest, forecasts_since, most = history
    if data.on_maps:
        raise TypeError(
            "This needs a model fitted on distributions, and this one was fitted on maps; fit "
            "it on mu + maps, for a distribution mu on their support."
        )
    n, steps = len(data), len(forecast)
    # Fits on very few periods would mislead. With 9, 19, 29, ... errors, ranks give 80% and 90%.
    usable = min(n - max(earliest + 2, n // 5), most or _MOST_ERRORS)
    count = max((usable + 1) // 10 * 10 - 1, 9, fewest)
    reach = min(steps, n - earliest - min(FEWEST_ERRORS, fewest) + 1)
    held, past = data.detailed, []
    if reach > 0:
        if reach * (count + reach) * held.series.table.size / n > _MOST_CELLS:
            held = data.coarse
        first = max(n - count - reach + 1, earliest)
        if most and most - reach + 1 >= max(fewest, _ENOUGH_ERRORS):
            first = max(first, n - most)
        past = [as_forecast(held, step) for step in forecasts_since(held, first, reach)]
    units: list[Unit] = []
    for column, unit in enumerate(data.units or [None]):
        errors = []
        for step, forecasts in enumerate(past):
            made, seen = (_of_unit(one, column, data.width) for one in (forecasts, held.series))
            made = made[: max(len(made) - step, 0)][-count:]
            if len(made):
                grid = held.series.grid.unbounded()
                errors.append(Errors(grid, made, seen[n - len(made) :], step + 1))
        own = forecast[unit] if isinstance(forecast, Panel) else forecast
        units.append(Unit(own, errors, data.bounds_of(column), data.opening_of(column)))  # type: ignore[arg-type]
    return units


def _of_unit(series: QuantileTable, column: int, width: int) -> Array:
    return series.table[column::width]
