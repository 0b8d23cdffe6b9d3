"""What the regression models share."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Support
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.models.base import RESOLUTION
from transportgeo.models.estimator import Estimator


class Regression(Estimator):
    """A model of responses that are distributions, matched with their predictors by position."""

    responses_: DistributionSeries
    support_: Support
    _is_regression, _lookback = True, 0

    @property
    def series_(self) -> DistributionSeries:
        """The responses, under the name that a forecaster has for its training data."""
        return self.responses_

    @cached_property
    def _sampled(self) -> Sampled:
        return Grid.cosine(RESOLUTION).sample(self.responses_)

    def _beside_responses(self, predicted: DistributionSeries) -> tuple[Sampled, Sampled]:
        observed = self._sampled
        return observed.grid.hold(observed.grid.sample(predicted).table, observed._labels), observed


def as_series(name: str, data: Any) -> DistributionSeries:
    if isinstance(data, DistributionSeries):
        return data
    if isinstance(data, (list, tuple)) and data and all(isinstance(d, Distribution) for d in data):
        return DistributionSeries(data)
    raise TypeError(
        f"{name} must be a DistributionSeries or a list of distributions, not "
        f"{type(data).__name__}; for observations, use DistributionSeries.from_samples."
    )


def support_of(responses: DistributionSeries, support: Any) -> Support:
    """Where predictions are kept: the given support, or above 0 if no response is negative."""
    if support is None and responses._curves.y.min() >= 0:
        return 0.0, math.inf
    responses._check_within(checks.as_support(support))
    return checks.as_support(support)
