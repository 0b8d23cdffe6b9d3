"""Covariates that seldom move, such as holidays, which the latest periods cannot judge."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.engine import covariates
from transportgeo.engine.data import Data
from transportgeo.engine.outliers import usual
from transportgeo.engine.trees import leaves
from transportgeo.inference.seasons import location_and_spread
from transportgeo.models.tangent_smoothing.seasonal_regression import regress

_CLEAR = 4  # standard errors
_UNUSUAL = 3  # times the usual distance from the median


def _departures(data: Data) -> tuple[Array, Array]:
    """Each column of numbers less its median, and the usual size of that."""
    if not any(column.is_numbers for column in leaves(data.exog)):
        return np.zeros((len(data), 0)), np.zeros(0)
    numbers = covariates.numbers(data.exog, np.arange(len(data)), len(data))
    departures = numbers - np.median(numbers, axis=0)
    return departures, np.array([usual(column) for column in np.abs(departures).T])


def has_unusual_covariate(data: Data) -> Array:
    """For each period, whether a covariate could explain an outlier there."""
    departures, sizes = _departures(data)
    return np.any(np.abs(departures) > _UNUSUAL * sizes, axis=1)


def has_clear_rare_effect(data: Data, seasons: tuple[int, ...]) -> bool:
    """Whether a covariate that is constant in four periods of five moves the location or spread."""
    departures, sizes = _departures(data)
    is_rare = (sizes == 0) & departures.any(axis=0)
    if not is_rare.any():
        return False
    values = location_and_spread(data.series)
    fit = regress(values, seasons, departures)
    # Differences give standard errors that hold however persistent the residuals are.
    noise = np.diff(values - fit.predict(np.arange(len(data)), departures), axis=0).std(axis=0)
    lengths = np.linalg.norm(np.diff(departures, axis=0), axis=0)
    return bool((np.abs(fit.slopes) * lengths[:, None] > _CLEAR * noise + 1e-9)[is_rare].any())
