"""Signs that a fit has gone wrong, although it converged."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.errors import warn

_FEWEST_PERIODS = 8
_MIDDLE = np.array([0.25, 0.45, 0.5, 0.55, 0.75])
_FAR_TAIL = 20  # in interquartile ranges; a large normal sample spans about 6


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
            f"{medians.min():.4g} to {medians.max():.4g}. A heavy tail or an outlier may be "
            'leading it; try tg.Transformed(model, "log") or tg.Auto().'
        )
