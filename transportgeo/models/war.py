"""The Wasserstein autoregressive model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, TangentVector, checks, exp_map, log_map
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.tangent.coordinates import rounding_of
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Dynamics, Influence, Listing
from transportgeo.limits import MAX_TERMS
from transportgeo.models.base.model import Model


class Coefficients(NamedTuple):
    coef: Array


class LaggedLogs(NamedTuple):
    logs: list[TangentVector]  # the newest first
    centre: DistributionSeries


@dataclass(frozen=True)
class YuleWalker(Dynamics[Coefficients, LaggedLogs]):
    """``V_t = coef[0] * V_{t-1} + ... + coef[p-1] * V_{t-p}``, for the log maps V."""

    p: int

    @property
    def lookback(self) -> int:
        return self.p

    def estimate(self, data: Data) -> Coefficients:
        lags = np.arange(self.p + 1)
        covariances = self._products(data).sum(axis=0)
        return Coefficients(_solve(covariances[np.abs(lags - lags[:, None])]))

    def start(self, estimates: Coefficients, data: Data, origins: Array) -> LaggedLogs:
        lags = range(1, self.p + 1)
        return LaggedLogs(
            [log_map(data.at(origins - lag), data.centre) for lag in lags], data.centre
        )

    def predict(self, estimates: Coefficients, state: LaggedLogs) -> DistributionSeries:
        terms = [coefficient * log for coefficient, log in zip(estimates.coef, state.logs)]
        return exp_map(sum(terms[1:], terms[0]), state.centre)

    def observe(
        self, estimates: Coefficients, state: LaggedLogs, observed: DistributionSeries
    ) -> LaggedLogs:
        return LaggedLogs([log_map(observed, state.centre), *state.logs[:-1]], state.centre)

    def _products(self, data: Data) -> Array:
        """Entry (t, h) is the inner product of the log maps at t and t - h, or 0 before then."""
        logs, n = linear.centred(data.series), len(data)
        products = np.zeros((n, self.p + 1))
        for lag in range(self.p + 1):
            products[lag:, lag] = logs[lag:].inner(logs[: n - lag])
        is_constant = products.max() <= rounding_of(data.series) ** 2
        return 0 * products if is_constant else products

    def describe(self, estimates: Coefficients, data: Data) -> Listing:
        values = {f"coef_{lag}": value for lag, value in enumerate(estimates.coef.tolist(), 1)}
        return Listing(values, depth=self.p)

    def resampler(self, estimates: Coefficients, data: Data) -> Influence:
        # Yule-Walker is not a sum over the residuals, so it moves as least squares does.
        lags, periods = np.arange(self.p + 1), np.arange(self.p, len(data))[:, None, None]
        later, apart = periods - np.minimum(lags, lags[:, None]), np.abs(lags - lags[:, None])
        moments = self._products(data)[later, apart]
        total = moments.sum(axis=0)
        misfits = moments[:, 1:, 0] - moments[:, 1:, 1:] @ _solve(total)
        return Influence(estimates.coef, linear.regress(total[1:, 1:], misfits.T).T)

    def check(self, estimates: Coefficients, data: Data) -> None:
        checks.check_same_length("coef_", len(estimates.coef), "the list of lags", self.p)
        linear.check_stable("coef_", np.vstack([estimates.coef, np.eye(self.p)[:-1]]))


def _solve(moments: Array) -> Array:
    """The regression of the first variable on the others, from their second moments."""
    return linear.regress(moments[1:, 1:], moments[1:, :1])[:, 0]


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
    _record = Coefficients

    def __init__(
        self, p: int = 1, *, support: Support | None = None, resolution: int = RESOLUTION
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.p = p

    def _dynamics(self) -> YuleWalker:
        return YuleWalker(checks.as_count("p", self.p, 1, MAX_TERMS))
