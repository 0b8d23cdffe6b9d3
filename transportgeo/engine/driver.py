"""The one loop that rolls a model forward, and the forecasts and simulations that it gives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries, Panel, TransportSeries, wasserstein
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.panel import names_of, panel_of
from transportgeo.algebra.series.quantile_table import (
    FINE_LEVELS,
    MOST_KNOTS,
    Grid,
    QuantileTable,
    mean_map,
)
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Fit
from transportgeo.errors import collecting_warnings
from transportgeo.limits import MAX_KNOTS, check_limit

_MOST_FUTURE_KNOTS = 20_000_000
_MOST_DETAILED_KNOTS = 1_000_000  # in many paths, whose shocks have no finer detail anyway
_OVERFLOW = 1e150

# The maps that follow a period's forecasts, given the state that they were made from.
Shock = Callable[[Any], TransportSeries]


class ExplosiveError(ValueError):
    """The forecasts of a model have overflowed."""


def roll(fit: Fit, origins: Array, shock: Shock | None = None) -> Iterator[Any]:
    """Yield step after step from each origin, feeding each back as if it had been observed."""
    dynamics, estimates, data = fit
    state = dynamics.start(estimates, data, origins)
    while True:
        period = dynamics.predict(estimates, state)
        low, high = rows.extremes(period)
        if not max(-low.min(), high.max()) <= _OVERFLOW:
            raise ExplosiveError("The model is explosive, and overflows; ask for fewer steps.")
        if shock is None:
            yield data.bounded(period, origins)
        else:
            yield (period := data.bounded(period + shock(state), origins))
        state = dynamics.observe(estimates, state, period)


def ahead(fit: Fit, origins: Array, steps: int, shock: Shock | None = None) -> list[Any]:
    """The first steps of ``roll``."""
    with np.errstate(over="ignore", invalid="ignore"):
        return list(islice(roll(fit, origins, shock), steps))


def discretised_for(fit: Fit, count: int, *, exactly: bool = True) -> Data:
    """The data in the most detail that the model can use, and that so many forecasts afford."""
    data = fit.data
    is_large_batch = fit.needs.composes and not data.in_time
    if exactly and not fit.needs.grid and data.grid is None and not is_large_batch:
        most = rows.knot_counts(data.batch).max()
        # A model with no lags of maps adds no knots, so only memory limits it.
        is_small = most <= MOST_KNOTS or not fit.needs.composes
        if (
            is_small
            and most * count <= _MOST_FUTURE_KNOTS
            and not isinstance(data.batch, QuantileTable)
        ):
            return data
    detailed = data.detailed
    assert detailed.grid is not None
    if detailed.grid.levels.size * count * data.n_units <= _MOST_FUTURE_KNOTS:
        return detailed
    return data.at_levels(Grid.cosine(FINE_LEVELS, data.support))


def forecast(fit: Fit, labels: Labels) -> Series:
    """The periods that follow the data."""
    gridded = discretised_for(fit, len(labels))
    steps = ahead(fit._replace(data=gridded), np.array([len(gridded)]), len(labels))
    return finished(gridded, rows.stack(steps), labels)


def one_step(fit: Fit) -> tuple[QuantileTable, QuantileTable]:
    """The forecast of each period from the ones before it, at the fit's levels; and the periods."""
    data = fit.data.coarse
    origins = np.arange(fit.dynamics.lookback, len(data))
    if not origins.size:
        raise ValueError(
            f"The model has no residuals: it needs more than {fit.dynamics.lookback} periods."
        )
    with collecting_warnings():
        (predicted,) = ahead(fit._replace(data=data), origins, 1)
    return data.discretise(predicted), data.at(origins)


def simulate(
    fit: Fit, residuals: TransportSeries, labels: Labels, paths: int | None, rng: Seed
) -> Series:
    """Further periods, each pushed through a centred residual; with ``paths``, a panel of them."""
    data, count, steps = fit.data, paths or 1, len(labels)
    gridded = discretised_for(fit, steps, exactly=False)
    assert gridded.grid is not None and data.coarse.grid is not None
    if count > 1 and gridded.grid.levels.size * count * steps * data.n_units > _MOST_DETAILED_KNOTS:
        gridded = data.coarse
        size = data.coarse.grid.levels.size * count * steps * data.n_units
        check_limit("The number of knots", size, MAX_KNOTS, "lower paths, n or resolution")
    volatility = None
    if fit.dynamics.scales_noise:  # the residuals have been scaled already, each by its own state
        volatility, residuals = _standardised(fit, residuals)
    # Shocks that are not the identity on average would add a drift that the model lacks.
    levels, units = data.coarse.grid.levels, range(data.n_units)
    centring = rows.stack([-mean_map(residuals[unit :: data.n_units], levels) for unit in units])
    if data.n_units > 1:
        centring = rows.repeated(centring, count * data.n_units)
    # The units of a panel draw the same period, which keeps what their shocks have in common.
    draws = iter(
        np.random.default_rng(rng).integers(len(residuals) // data.n_units, size=(count, steps)).T
    )

    def shock(state: Any) -> TransportSeries:
        noise = centring + rows.take(residuals, data.rows(next(draws)))
        return noise if volatility is None else volatility(state, len(noise)) * noise

    origins = np.full(count, len(data))
    batch = rows.stack(ahead(fit._replace(data=gridded), origins, steps, shock))
    return finished(gridded, batch, labels, paths)


def _standardised(
    fit: Fit, residuals: TransportSeries
) -> tuple[Callable[[Any, int], Array], TransportSeries]:
    """How many times its usual size a state makes the noise; and the residuals at that usual size.

    It is measured on one map, the largest residual, as no inverse of a model's shock is known.
    """
    dynamics, estimates, data = fit._replace(data=fit.data.coarse)
    base = data.at(np.array([len(data) - 1]))[:1]
    largest = rows.take(residuals, wasserstein(base + residuals, base).argmax(keepdims=True))

    def sizes(state: Any, count: int) -> Array:
        shocks = dynamics.shocks(estimates, state, rows.repeated(largest, count))
        return wasserstein(base + shocks, base)

    origins = np.arange(dynamics.lookback, len(data))
    earlier = sizes(dynamics.start(estimates, data, origins), len(residuals))
    usual = earlier.mean() or 1.0
    standardised = usual / np.where(earlier > 0, earlier, usual) * residuals
    return lambda state, count: sizes(state, count) / usual, standardised


def finished(
    data: Data, batch: DistributionSeries, labels: Labels, paths: int | None = None
) -> Any:
    """Rows by period, path and unit, in the form that the data was given in."""
    predicted: Any = (
        rows.transport(data.uniform, batch, data.support) if data.on_maps else data.close(batch)
    )
    given = data.given
    names = names_of(given) if isinstance(given, Panel) else [getattr(given, "name", None)]
    if paths is None and not data.units:
        return rows.labelled(predicted, labels, names[0])
    keys: list[Hashable] = data.units
    if paths is not None:
        keys = [(path, unit) for path in range(paths) for unit in keys] or list(range(paths))
    return panel_of(
        rows.labelled(predicted, range(len(predicted))), keys, labels, names * (paths or 1)
    )
