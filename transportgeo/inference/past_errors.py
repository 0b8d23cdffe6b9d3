"""A model's out-of-sample errors, restated for the forecast that is to be judged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, Panel
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.opening import on_atoms, shared_atoms
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.engine.covariates import Series
from transportgeo.engine.holdout import Record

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
    atoms: Array  # the values at which every period has one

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

    def outcomes(self, centre: Array) -> Array:
        """The quantiles that would follow those of a forecast, after each of the errors.

        A near miss of an atom would lose its mass, so what fell on one then does so again.
        """
        moves = self.toward(centre)
        if not self.atoms.size:
            return centre + moves
        usual = np.sqrt(np.mean(moves**2, axis=0))
        is_near = (np.abs(centre + moves - self.seen) <= usual) | (centre == self.seen)
        return on_atoms(centre + moves, self.seen, is_near & np.isin(self.seen, self.atoms))


class Unit(NamedTuple):
    """One series' forecast, with the errors of each step that has any."""

    forecast: DistributionSeries
    errors: list[Errors]
    support: Support


def _spreads(table: Array, grid: Grid) -> Array:
    return np.abs(table - (table @ grid.weights)[:, None]) @ grid.weights


def past_errors(record: Record, forecast: Series, fewest: int) -> list[Unit]:
    """For each unit, at least so many errors a step if the history allows, and more if it can."""
    data, earliest, rehearse, most = record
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
        past = rehearse(held, first, reach)
    units: list[Unit] = []
    for column, unit in enumerate(data.units or [None]):
        errors, atoms = [], shared_atoms(data.batch[column :: data.width])
        for step, forecasts in enumerate(past):
            made, seen = (_of_unit(one, column, data.width) for one in (forecasts, held.series))
            made = made[: max(len(made) - step, 0)][-count:]
            if len(made):
                grid = held.series.grid.unbounded()
                errors.append(Errors(grid, made, seen[n - len(made) :], step + 1, atoms.values))
        own = forecast[unit] if isinstance(forecast, Panel) else forecast
        lows, highs = zip(data.bounds_of(column), atoms.ends)
        units.append(Unit(own, errors, (max(lows), min(highs))))  # type: ignore[arg-type]
    return units


def _of_unit(series: Sampled, column: int, width: int) -> Array:
    return series.table[column::width]
