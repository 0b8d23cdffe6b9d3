"""Whether a fitted rule is explosive, so that its forecasts run away."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import driver
from transportgeo.engine.protocol import Fit
from transportgeo.errors import collecting_warnings
from transportgeo.limits import MAX_TERMS

EXPLOSIVE = (
    "The fit is explosive: each forecast moves further than the one before. A break or an "
    "outlier near the end of the series is the usual cause; check those periods, or use tg.Auto()."
)
_GROWTH = 1.05  # a step; a trend alone gives a little over 1
_STEPS = 13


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


def forecasts_diverge(fit: Fit) -> bool:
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
        return isinstance(error, driver.ExplosiveError)
    usual = _largest_move(data.series[: -data.n_units], data.series[data.n_units :])
    return bool(max(moves[9:]) > max(_GROWTH**8 * max(moves[1:5]), usual))


def _largest_move(before: QuantileTable, after: QuantileTable) -> float:
    return float(np.sqrt((after.table - before.table) ** 2 @ before.grid.weights).max())
