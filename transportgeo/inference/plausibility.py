"""Signs that a fit has gone wrong, although it converged."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import driver
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Fit
from transportgeo.errors import collecting_warnings, warn
from transportgeo.limits import MAX_TERMS

EXPLOSIVE = (
    "The fit is explosive: each forecast moves further than the one before. A break or a wild "
    "value near the end of the series is the usual cause; check those periods, or use tg.Auto()."
)
_GROWTH = 1.05  # a step; a trend alone gives a little over 1
_STEPS = 13
_FEWEST_PERIODS = 8
_MIDDLE = np.array([0.25, 0.45, 0.5, 0.55, 0.75])
_FAR_TAIL = 20  # in interquartile ranges; a large normal sample spans about 6


def has_explosive_root(coefficients: Array, lags: Sequence[int]) -> bool:
    """Whether the autoregression would run away on pure shifts."""
    if np.abs(coefficients).sum() <= _GROWTH:
        return False
    polynomial = np.zeros(min(max(lags), MAX_TERMS) + 1)
    polynomial[0] = 1
    for coefficient, lag in zip(coefficients, lags):
        if lag < polynomial.size:  # a longer lag comes round too rarely to grow so fast
            polynomial[lag] = -coefficient
    return bool(np.abs(np.roots(polynomial)).max(initial=0) > _GROWTH)


def is_explosive(fit: Fit) -> bool:
    """The same for any model: its forecasts speed up, until they outrun anything in the data."""
    data = fit.data.coarse
    last, moves = data.at(np.array([len(data) - 1])), []
    try:
        with collecting_warnings(), np.errstate(all="ignore"):
            for step in islice(driver.roll(fit._replace(data=data), np.array([len(data)])), _STEPS):
                moves.append(_largest_move(last, step))
                last = step
                if len(moves) > 3 and moves[-1] <= moves[-2] <= moves[-3] <= moves[-4]:
                    return False
    except ValueError as error:  # or else it needs covariates that it does not have
        return "explosive" in str(error)
    usual = _largest_move(data.series[: -data.width], data.series[data.width :])
    return bool(max(moves[9:]) > max(_GROWTH**8 * max(moves[1:5]), usual))


def _largest_move(before: QuantileTable, after: QuantileTable) -> float:
    return float(np.sqrt((after.table - before.table) ** 2 @ before.grid.weights).max())


def has_far_tail(series: QuantileTable) -> bool:
    lower, upper = series.grid.interpolate(series.table, _MIDDLE[[0, -1]]).T
    return bool(np.ptp(series.table, axis=1).max() > _FAR_TAIL * np.mean(upper - lower))


def warn_if_implausible(model: object, forecast: Series, data: Data) -> None:
    """Say so if a far tail has led the next median away from the middle of every period."""
    if not isinstance(forecast, DistributionSeries) or len(data) < _FEWEST_PERIODS:
        return
    series = data.coarse.series
    if not has_far_tail(series):
        return
    lower, below, medians, above, upper = series.grid.interpolate(series.table, _MIDDLE).T
    spread = np.mean(upper - lower)
    drift = abs(medians[-1] - medians[0]) / len(data)
    margin = max(3 * drift, 0.01 * spread, 1e-9 * np.abs(medians).max())
    median = data.open(forecast[:1]).quantile(0.5)[0]
    if not below.min() - margin <= median <= above.max() + margin:
        median, medians = forecast[0].quantile(0.5), data.observed.quantile(0.5)
        warn(
            f"{model!r} forecasts a median of {median:.4g}, but those of the periods run from "
            f"{medians.min():.4g} to {medians.max():.4g}. A heavy tail or a wild value may be "
            'leading it; try tg.Transformed(model, "log") or tg.Auto().'
        )
