"""The Wasserstein autoregressive model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.limits import MAX_PARAMETERS
from transportgeo.models import tangent
from transportgeo.models.base import RESOLUTION, Model, Realise


class WAR(Model):
    """Zhang, Kokoszka and Petersen's model: a scalar autoregression of the log maps.

    The coefficients solve the Yule-Walker equations in the autocovariances of the quantile
    functions, integrated over the levels. A forecast that is not monotone is projected in W2.

    Parameters
    ----------
    p : int
        The order.
    support : (float, float), optional
    resolution : int, optional
        The number of levels that the fit works at.

    Attributes
    ----------
    coef_ : ndarray
        ``coef_[0]`` is lag 1.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
    >>> tg.WAR(1).fit(series).coef_.round(6).tolist()
    [-0.75]
    """

    coef_: Array
    _estimates = ("coef_",)

    def __init__(self, p: int = 1, *, support: Any = None, resolution: int = RESOLUTION) -> None:
        super().__init__(support=support, resolution=resolution)
        self.p = p

    @property
    def _lookback(self) -> int:  # type: ignore[override]
        return checks.as_count("p", self.p, 1, MAX_PARAMETERS)

    def _min_periods(self) -> int:
        return self._lookback + 1

    @cached_property
    def _products(self) -> Array:
        """Entry (t, h) is the inner product of the log maps at t and t - h, or 0 before then."""
        table = self._sampled.table
        logs = tangent.centred(table)[1]
        products, size = np.zeros((len(logs), self.p + 1)), np.abs(logs).max()
        if size > tangent.rounding_of(table):
            logs /= size
            for lag in range(self.p + 1):
                products[lag:, lag] = (logs[lag:] * logs[: len(logs) - lag]) @ self._grid.weights
        return products

    def _estimate(self) -> None:
        lags = np.arange(self.p + 1)
        self.coef_ = _solve(self._products.sum(axis=0)[np.abs(lags - lags[:, None])])

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        centre = tangent.centred(self._training(history).table)[0]
        logs = history.table - centre
        past = [logs[origins.start - lag : origins.stop - lag] for lag in range(1, self.p + 1)]
        while True:
            move: Any = sum(coefficient * log for coefficient, log in zip(self.coef_, past))
            observed = realise(history.grid.project(centre + move))
            yield observed
            past = [observed.table - centre, *past[:-1]]

    def _parameters(self) -> dict[str, float]:
        return {f"coef_{lag}": value for lag, value in enumerate(self.coef_.tolist(), 1)}

    def _reweighted(self, counts: Array) -> Array:
        # Yule-Walker is not a sum over the residuals, so it moves as least squares does.
        lags = np.arange(self.p + 1)
        periods = np.arange(self.p, len(self.series_))[:, None, None]
        moments = self._products[
            periods - np.minimum(lags, lags[:, None]), np.abs(lags - lags[:, None])
        ]
        return self.coef_ + _solve(np.tensordot(counts, moments, 1)) - _solve(moments.sum(axis=0))


def _solve(moments: Array) -> Array:
    """The regression of the first variable on the others, from their second moments."""
    return tangent.regress(moments[1:, 1:], moments[1:, :1])[:, 0]
