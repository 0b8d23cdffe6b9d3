"""The law of one new value: the mixture of all the distributions that may come."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, Panel
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import FINE_LEVELS, Grid
from transportgeo.engine.covariates import Series
from transportgeo.engine.rolling_origin import History
from transportgeo.inference.past_errors import FEWEST_ERRORS, Errors, ForecastErrors, past_errors

_DECAY = 0.99  # tails show only in many errors, so old ones fade slowly


def predictive_law(history: History, forecast: Series) -> DistributionSeries | Panel:
    """For each step, the mixture of the forecast after each of the model's past errors."""
    data = history.data
    units = past_errors(history, forecast, FEWEST_ERRORS)
    steps, errors = history.skipped + len(forecast), units[0].errors
    if len(errors) < len(forecast) or len(errors[-1].observed) < FEWEST_ERRORS:
        raise ValueError(
            f"The predictive law needs {FEWEST_ERRORS} past errors a step, which takes at least "
            f"{history.earliest + FEWEST_ERRORS + steps - 1} periods for {steps} step(s), and the "
            f"series has {len(data)}; give more periods, or ask for fewer steps."
        )
    laws = [laws_of(unit, data.batch[column :: data.n_units]) for column, unit in enumerate(units)]
    return Panel(dict(zip(data.units, laws))) if data.units else laws[0]


def laws_of(unit: ForecastErrors, series: DistributionSeries) -> DistributionSeries:
    """The same for one unit of that series, from errors that are already known."""
    sizes, scenarios = series.sample_size, unit.scenarios
    # Only a curve through the values themselves has the extreme ones at its ends.
    shares = np.where(rows.knot_counts(series) <= 2 * sizes + 4, 1 / sizes, 0)
    laws = [
        _mixed(
            [scenario.latent(step, errors.grid) for scenario in scenarios],
            _with_whole_extremes(errors, shares[-len(errors.observed) :]),
        )
        for step, errors in enumerate(unit.errors[: len(unit.forecast)])
    ]
    mixed = DistributionSeries(laws, rows.labels(unit.forecast), unit.forecast.name)
    return unit.closed(mixed)


def _with_whole_extremes(errors: Errors, shares: Array) -> Errors:
    """A sample's curve spreads its extreme values inward, which a new value need not be."""
    levels, seen = errors.grid.levels, errors.observed
    shares = np.minimum(shares, 0.5)[:, None]
    seen = np.where(levels < shares, seen[:, :1], np.where(levels > 1 - shares, seen[:, -1:], seen))
    return errors._replace(observed=seen)


def _mixed(centres: list[Array], errors: Errors) -> Distribution:
    grid = errors.grid
    values = np.ravel([centre + errors.rescaled_to(centre) for centre in centres])
    masses = np.outer(_DECAY ** np.arange(len(errors.observed))[::-1], grid.weights).ravel()
    order, masses = values.argsort(), np.tile(masses, len(centres))
    values, masses = values[order], masses[order] / masses.sum()
    fine = Grid.cosine(FINE_LEVELS)
    return fine.from_table(np.interp(fine.levels, masses.cumsum() - masses / 2, values)[None])[0]
