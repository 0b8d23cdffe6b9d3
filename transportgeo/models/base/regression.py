"""What the regression models share: independent cases, with no time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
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
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import Labels, in_order_of, own_labels
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import covariates, design, driver
from transportgeo.engine.data import Data
from transportgeo.engine.trees import Tree, each, leaves
from transportgeo.inference.bands import Band, regression_band
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.models.base.estimator import Estimator
from transportgeo.models.base.regression_sample import (
    SampleDesign,
    as_sample,
    case_labels,
    groupings,
)

RegressionType = TypeVar("RegressionType", bound="Regression")


class Regression(Estimator):
    """A model of responses that are distributions. Its dynamics have no lookback."""

    responses_: Any
    predictors_: Any  # with a code in place of each category
    categories_: design.Categories
    sample_: SampleDesign
    _left_out: design.LeftOut = {}
    _extras: tuple[str, ...] = ("predictors_", "responses_")

    def _columns(self, X: Any) -> Tree:
        """The predictors as a tree of columns."""
        raise NotImplementedError

    def _categories_in(self, columns: Tree) -> design.Categories:
        return {}

    def _as_responses(self, responses: Any) -> DistributionSeries | TransportSeries:
        return as_series("responses", responses)

    @property
    def series_(self) -> DistributionSeries:  # type: ignore[override]
        """The responses, under the name that a forecaster has for its training data."""
        return self.responses_

    @cached_property
    def _observed(self) -> Data:
        columns = _beside(self._columns(self.predictors_), self.responses_, None)  # in order
        data = Data.of(self.responses_, columns, self._support(), self.resolution, in_time=False)
        return replace(data, **self.sample_._asdict())

    @cached_property
    def _data(self) -> Data:  # type: ignore[override]
        return self._observed.opened()

    def _learn(
        self, X: Any, responses: Any, sample_weight: ArrayLike | None, clusters: ClusterLabels
    ) -> Array:
        """Fit, and return the positions of the responses that have any weight."""
        self._forget()
        self._left_out = getattr(X, "_left_out", {})
        try:
            series, given = self._as_responses(responses), self._columns(X)
            categories = self._categories_in(given)
            columns = _beside(_coded(given, categories), series, responses)
            labels = case_labels(own_labels(responses), (one.values for one in leaves(given)))
            groups = groupings(columns, categories) if isinstance(columns, Mapping) else []
            kept, self.sample_ = as_sample(sample_weight, clusters, labels, len(series), groups)
            if kept.size < len(series):
                series, columns = series[kept], each(lambda column: column.at(kept), columns)
            if categories:
                columns, categories = design.without_unused(columns, categories)
            self.responses_, self.categories_ = series, categories
            self.predictors_ = covariates.plain(columns)
            data, self.support_ = self._data, self._observed.bounds
            vars(self)["_data"] = data
            self._estimate()
        except BaseException:
            self._forget()
            raise
        return kept

    def _predicted(self, X: Any) -> Any:
        self._fit  # noqa: B018 - says so if the model is not fitted
        return self._at_cases(*covariates.side_by_side(self._new_columns(X)))

    def _at_cases(self, columns: Tree, labels: Labels = None) -> Any:
        fit, size = self._fit, len(leaves(columns)[0])
        check_periods("X", size)
        gridded = driver.discretised_for(fit, size).changed(
            exog=covariates.continued(fit.data.exog, columns)
        )
        (predicted,) = driver.ahead(fit._replace(data=gridded), len(fit.data) + np.arange(size), 1)
        return driver.finished(gridded, predicted, range(size) if labels is None else labels)

    def _new_columns(self, X: Any) -> Tree:
        columns, known = self._columns(X), self._data.exog
        for name in known.keys() - columns.keys() if isinstance(known, Mapping) else ():
            raise ValueError(f"X lacks {name!r}, which the fit had; give all of {list(known)}.")
        if isinstance(known, Mapping):
            columns = {name: column for name, column in columns.items() if name in known}
        return _coded(columns, self.categories_)

    def predict_band(self, X: Any, level: float = 0.9) -> Band:
        """Return the predictions as a ``Band``, from the errors of ten-fold cross-validation.

        It holds for a case from a new cluster, drawn with the chances that the weights stand for.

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
        observed = self._as_responses(y)
        return self._r_squared(
            _beside(self._new_columns(X), observed, y), observed, sample_weight, y
        )

    def _r_squared(
        self, columns: Tree, observed: Any, weights: ArrayLike | None, y: object
    ) -> float:
        data, predicted = self._observed.coarse, self._at_cases(columns)
        return r_squared(data.as_rows(predicted), data.as_rows(unlabelled(observed)), weights, y)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def _saved(self) -> dict[str, Any]:
        return {"sample": self.sample_.saved(), "categories": self.categories_}

    def _restore(self, **saved: Any) -> None:
        self.sample_ = SampleDesign(**saved.get("sample", {})).checked(len(self.responses_))
        self.categories_ = saved.get("categories", {})
        self.support_ = self._observed.bounds


def r_squared(
    predicted: QuantileTable,
    observed: QuantileTable,
    sample_weight: ArrayLike | None,
    given: object,
) -> float:
    """That of predictions, with weights that are matched with the responses as they were given."""
    weights = np.ones(len(observed))
    if sample_weight is not None:
        matched = in_order_of(own_labels(given), sample_weight, ("y", "sample_weight"), spare=True)
        weights = checks.as_weights("sample_weight", matched, len(observed), "y")
    departures = (
        observed.table - observed.table[0]
    )  # so that equal responses have no variance at all
    errors = observed.table - predicted.table, departures - np.average(departures, 0, weights)
    left, total = (weights @ error**2 @ observed.grid.weights for error in errors)
    return float(1 - left / total) if total else float(not left)


def _coded(columns: Tree, categories: design.Categories) -> Tree:
    return design.coded(columns, categories) if categories else columns


def _beside(columns: Tree, series: DistributionSeries | TransportSeries, given: Any) -> Tree:
    """The columns in the order of the responses, which the user passed as ``given``."""
    return covariates.lined_up(columns, series, in_time=False, as_list=own_labels(given) is None)


def as_series(name: str, data: Any) -> DistributionSeries:
    if isinstance(data, DistributionSeries):
        return data
    if hasattr(data, "iloc") and data.ndim == 2 and data.shape[1] == 1:
        data = data.iloc[:, 0]
    if hasattr(data, "columns"):
        raise TypeError(
            f"{name} must be one column of distributions, not a frame of {len(data.columns)}. For "
            "several predictors, numbers or text, use GOT, FrechetRegression or a RegressionModel."
        )
    members = list(data) if np.iterable(data) else []
    if members and all(isinstance(member, Distribution) for member in members):
        return DistributionSeries(members, own_labels(data))
    raise TypeError(
        f"{name} must be a DistributionSeries or a list of distributions, not "
        f"{type(data).__name__}; for observations, use DistributionSeries.from_samples."
    )
