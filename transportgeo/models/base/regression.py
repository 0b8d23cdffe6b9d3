"""What the regression models share: independent cases, with no time."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TransportSeries,
    checks,
)
from transportgeo.algebra.batches import check_periods, unlabelled
from transportgeo.algebra.labels import Labels, aligned, own_labels
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import covariates, driver
from transportgeo.engine.data import Data
from transportgeo.engine.trees import Tree, leaves
from transportgeo.inference.bands import Band, regression_band
from transportgeo.models.base.estimator import Estimator

RegressionType = TypeVar("RegressionType", bound="Regression")


class Regression(Estimator):
    """A model of responses that are distributions. Its dynamics have no lookback."""

    responses_: Any
    predictors_: Any
    _extras: tuple[str, ...] = ("predictors_", "responses_")

    def _columns(self, X: Any) -> Tree:
        """The predictors as a tree of columns."""
        raise NotImplementedError

    def _as_responses(self, responses: Any) -> DistributionSeries | TransportSeries:
        return as_series("responses", responses)

    @property
    def series_(self) -> DistributionSeries:  # type: ignore[override]
        """The responses, under the name that a forecaster has for its training data."""
        return self.responses_

    @cached_property
    def _observed(self) -> Data:
        columns = _beside(self._columns(self.predictors_), self.responses_, None)  # in order
        return Data.of(self.responses_, columns, self._support(), self.resolution, in_time=False)

    @cached_property
    def _data(self) -> Data:  # type: ignore[override]
        return self._observed.opened()

    def _learn(self: RegressionType, X: Any, responses: Any) -> RegressionType:
        self._forget()
        try:
            self.responses_ = series = self._as_responses(responses)
            columns = _beside(self._columns(X), series, responses)
            self.predictors_ = covariates.plain(columns)
            data, self.support_ = self._data, self._observed.bounds
            vars(self)["_data"] = data
            self._estimate()
        except BaseException:
            self._forget()
            raise
        return self

    def _predicted(self, X: Any) -> Any:
        self._fit  # noqa: B018 - says so if the model is not fitted
        return self._at_cases(*covariates.side_by_side(self._new_columns(X)))

    def _at_cases(self, columns: Tree, labels: Labels = None) -> Any:
        fit, size = self._fit, len(leaves(columns)[0])
        check_periods("X", size)
        held = driver.held_for(fit, size).changed(exog=covariates.continued(fit.data.exog, columns))
        (made,) = driver.ahead(fit._replace(data=held), len(fit.data) + np.arange(size), 1)
        return driver.finished(held, made, range(size) if labels is None else labels)

    def _new_columns(self, X: Any) -> Tree:
        columns, known = self._columns(X), self._data.exog
        for name in known.keys() - columns.keys() if isinstance(known, Mapping) else ():
            raise ValueError(f"X lacks {name!r}, which the fit had; give all of {list(known)}.")
        return columns

    def predict_band(self, X: Any, level: float = 0.9) -> Band:
        """Return the predictions as a ``Band``, from the errors of ten-fold cross-validation.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(20)])
        >>> band = tg.FrechetRegression().fit(range(20), responses).predict_band([25])
        >>> band.forecast.mean().round(6).tolist(), band.radius.round(6).tolist()
        ([25.5], [0.0])
        """
        return regression_band(self._fit, self._predicted(X), level)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return R²: the share of the squared W2 from y's own barycentre that it explains.

        On pure shifts this is scikit-learn's R², which it maximises unless given another score.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> round(tg.FrechetRegression().fit([0, 1, 2], responses).score([0, 1, 2], responses), 6)
        1.0
        """
        self._fit  # noqa: B018 - says so if the model is not fitted
        data, seen = self._observed.coarse, self._as_responses(y)
        made = self._at_cases(_beside(self._new_columns(X), seen, y))
        return r_squared(data.as_rows(made), data.as_rows(unlabelled(seen)), sample_weight, y)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def _restore(self, **saved: Any) -> None:
        self.support_ = self._observed.bounds


def r_squared(
    made: QuantileTable, seen: QuantileTable, sample_weight: ArrayLike | None, given: object
) -> float:
    """That of predictions, with weights that are matched with the responses as they were given."""
    weights = np.ones(len(seen))
    if sample_weight is not None:
        matched = aligned(given, sample_weight, ("y", "sample_weight"))
        weights = checks.as_weights("sample_weight", matched, len(seen), "y")
    departures = seen.table - seen.table[0]  # so that equal responses have no variance at all
    errors = seen.table - made.table, departures - np.average(departures, 0, weights)
    left, total = (weights @ error**2 @ seen.grid.weights for error in errors)
    return float(1 - left / total) if total else float(not left)


def _beside(columns: Tree, series: DistributionSeries | TransportSeries, given: Any) -> Tree:
    """The columns in the order of the responses, which the user passed as ``given``."""
    return covariates.lined_up(columns, series, in_time=False, as_list=own_labels(given) is None)


def as_series(name: str, data: Any) -> DistributionSeries:
    if isinstance(data, DistributionSeries):
        return data
    if hasattr(data, "iloc") and data.ndim == 2 and data.shape[1] == 1:
        data = data.iloc[:, 0]
    members = list(data) if np.iterable(data) else []
    if members and all(isinstance(member, Distribution) for member in members):
        return DistributionSeries(members, own_labels(data))
    raise TypeError(
        f"{name} must be a DistributionSeries or a list of distributions, not "
        f"{type(data).__name__}; for observations, use DistributionSeries.from_samples."
    )
