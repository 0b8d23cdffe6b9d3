"""What forecasters and regressions share: residuals, a loss and a summary."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra import TransportSeries
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.sampled import Sampled
from transportgeo.inference.autocorrelation import fitted_lags
from transportgeo.models.settings import Settings

if TYPE_CHECKING:
    from transportgeo.inference.summary import Summary

SHOWN_LEVELS = (0.1, 0.5, 0.9)  # the quantiles at which a summary lists a fitted function


def named_by_level(name: str, values: Array) -> dict[str, float]:
    return {f"{name}_q{100 * level:.0f}": v for level, v in zip(SHOWN_LEVELS, values.tolist())}


class Estimator(Settings):
    """A model that predicts each of its training distributions from something else."""

    _estimates: tuple[str, ...] = ()  # the attributes that a fit sets, and that are saved
    _is_regression = False  # whether it predicts from a predictor, and not from earlier periods

    @cached_property
    def _in_sample(self) -> tuple[Sampled, Sampled]:
        """The predictions of the training data, and what they predict."""
        raise NotImplementedError

    def _in_sample_errors(self) -> Array:
        """The W2 error of each of those predictions."""
        forecasts, observed = self._in_sample
        return forecasts._wasserstein(observed, 2)

    def _parameters(self) -> dict[str, float]:
        """The estimates that a summary lists."""
        return {}

    def _limits(self) -> tuple[Any, Any]:
        """The lowest and the highest value of those estimates, equal where one was given."""
        return -math.inf, math.inf

    def _reweighted(self, counts: Array) -> Array:
        """The parameters if each row of ``residuals_`` had been seen that many times."""
        return np.array(list(self._parameters().values()))

    def _notes(self) -> list[str]:
        """Sentences for the summary."""
        return []

    @cached_property
    def residuals_(self) -> TransportSeries:
        """The map from each prediction of the training data to what was observed.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> tg.Naive().fit(series).residuals_(0).round(6).tolist()
        [1.0, 3.0]
        """
        forecasts, observed = self._in_sample
        residuals = observed - forecasts
        residuals._fitted_lags = fitted_lags(self)  # for a portmanteau test of them
        return residuals

    @cached_property
    def loss_(self) -> float:
        """The mean loss on the training data; by default squared W2.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> round(tg.Naive().fit(series).loss_, 6)
        5.0
        """
        return float(np.mean(self._in_sample_errors() ** 2))

    def summary(self, *, bootstrap: int = 500, rng: Seed = 0, n_jobs: int = 1) -> Summary:
        """Return a text on the fit: parameters with intervals, errors and diagnostics.

        Parameters
        ----------
        bootstrap : int, optional
            The number of resamples behind the standard errors; 0 leaves them out.
        rng : int or numpy.random.Generator, optional
        n_jobs : int, optional

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [1, 4], [3, 4]])
        >>> "alpha" in tg.ATM().fit(series).summary()
        True
        """
        from transportgeo.inference.summary import summarise

        return summarise(self, bootstrap, rng, n_jobs)
