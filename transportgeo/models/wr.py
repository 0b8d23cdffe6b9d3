"""Wasserstein regression."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TangentVector,
    checks,
    exp_map,
    log_map,
)
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.labels import aligned, as_batch, own_labels
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.algebra.tangent.components import Components
from transportgeo.algebra.tangent.components import scores as inner_products
from transportgeo.algebra.tangent.coordinates import rounding_of
from transportgeo.algebra.tangent.vectors import values
from transportgeo.engine import driver
from transportgeo.engine.covariates import Column
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Dynamics, Fit, Influence, Listing
from transportgeo.engine.trees import Tree
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.models.base.model import Fittable, Model
from transportgeo.models.base.overrides import keep_given
from transportgeo.models.base.regression import as_series, r_squared
from transportgeo.models.base.regression_sample import SampleDesign, as_sample, case_labels


class Operator(NamedTuple):
    operator: Array  # takes a row of the predictor's scores to a row of the response's
    components: Array  # the predictor's, at the fit's levels
    centre: Array  # the predictors' barycentre, at those levels
    scores: Array  # of the training predictors
    loadings: Array  # the response's components, as combinations of its log maps
    paired: bool


class WRState(NamedTuple):
    scores: Array  # of the latest predictors
    centre: QuantileTable  # the responses' barycentre and components, at the levels of the data
    components: TangentVector


@dataclass(frozen=True)
class WRDynamics(Dynamics[Operator, WRState]):
    """``Log(response) = Gamma(Log(predictor))``, each at its barycentre, on principal components.

    The predictors are the data's covariate, and Gamma is ``operator``.
    """

    keep: float  # a share of the variance, or a number of components
    grid: Grid
    lookback = 0

    def estimate(self, data: Data) -> Operator:
        predictors = self.grid.sample(data.exog.values)
        x_centre = data.centres_of(predictors, 1)
        x_basis, x = self.reduced(predictors, x_centre, data)
        y_basis, y = self.reduced(data.series, data.centre, data)
        components, centre = values(x_basis.directions), x_centre.table[0]
        roots = np.sqrt(data.case_weights)[:, None]
        operator = linear.regress(roots * x, roots * y)
        return Operator(operator, components, centre, x, y_basis.loadings, paired=True)

    def predict(self, estimates: Operator, state: WRState) -> DistributionSeries:
        return exp_map(state.scores @ estimates.operator @ state.components, state.centre)

    def start(self, estimates: Operator, data: Data, origins: Array) -> WRState:
        if origins[-1] >= len(data):
            raise ValueError(
                "This WR regresses one series on another, so it has no forecasts; call "
                "predict(new), or fit it on one series."
            )
        return _state(estimates, data, estimates.scores[origins])

    def observe(self, estimates: Operator, state: WRState, observed: DistributionSeries) -> WRState:
        return state._replace(scores=self.scores(estimates, observed))

    def reduced(
        self, series: QuantileTable, centre: QuantileTable, data: Data
    ) -> tuple[Components, Array]:
        """The principal components of the log maps at the barycentre, and their scores."""
        logs, roots = log_map(series, centre), np.sqrt(data.case_weights)
        pairs = len(data) - self.lookback
        basis = linear.leading(roots * logs, self.keep, pairs, rounding_of(series))
        basis = basis._replace(loadings=basis.loadings * roots)
        return basis, inner_products(logs, basis.directions)

    def scores(self, estimates: Operator, predictors: DistributionSeries) -> Array:
        """Those of any distributions, on the components that were fitted."""
        logs = log_map(predictors, QuantileTable(self.grid, estimates.centre[None]))
        return inner_products(logs, TangentVector(self.grid, estimates.components))

    def describe(self, estimates: Operator, data: Data) -> Listing:
        kept = len(estimates.operator)
        note = f"The operator acts on {kept} principal component(s); its diagonal is listed."
        return Listing(linear.diagonal(estimates.operator, "component"), notes=[note])

    def resampler(self, estimates: Operator, data: Data) -> Influence:
        logs = log_map(data.series, data.centre)
        y = inner_products(logs, estimates.loadings @ logs)[self.lookback :]
        roots = np.sqrt(data.case_weights[self.lookback :, None])
        influences = linear.diagonal_influences(roots * estimates.scores[: len(y)], roots * y)
        return Influence(estimates.operator.diagonal()[: linear.SHOWN_COMPONENTS], influences)

    def check(self, estimates: Operator, data: Data) -> None:
        kept, size = len(estimates.operator), self.grid.levels.size
        shapes = estimates.components.shape, estimates.centre.shape, estimates.scores.shape
        if shapes != ((kept, size), (size,), (data.n_train, kept)):
            raise ValueError("components_, centre_ and scores_ do not suit operator_ and the data.")
        if not estimates.paired:
            linear.check_stable("operator_", estimates.operator)


@dataclass(frozen=True)
class Autoregression(WRDynamics):
    """The case in which each period predicts the next, so both sides share their components."""

    lookback = 1

    def estimate(self, data: Data) -> Operator:
        basis, x = self.reduced(data.series, data.centre, data)
        components, centre = values(basis.directions), data.centre.table[0]
        return Operator(linear.autoregress(x), components, centre, x, basis.loadings, paired=False)

    def start(self, estimates: Operator, data: Data, origins: Array) -> WRState:
        return _state(estimates, data, self.scores(estimates, data.at(origins - 1)))


def _state(estimates: Operator, data: Data, scores: Array) -> WRState:
    components = estimates.loadings @ log_map(data.training, data.centre)
    return WRState(scores, data.centre, components)


class WR(Model):
    """Chen, Lin and Müller's Wasserstein regression: a linear operator between log maps.

    The model is ``Log(response) = Gamma(Log(predictor))``, with each log map taken at its own
    barycentre. Both are reduced to principal components, and Gamma comes from least squares on the
    scores. A prediction that is not monotone is projected in W2. ``fit(predictors, responses)``
    regresses one series on another. ``fit(series)`` regresses each period on the one before, and
    divides Gamma by its spectral radius if that exceeds 1, so that forecasts cannot explode.

    Parameters
    ----------
    components : float or int, optional
        The share of the variance to keep, with at most one component for every three pairs;
        or the number of components.
    support : (float, float), optional
        Where the responses live.
    resolution : int, optional
        The number of levels that the fit works at.

    Attributes
    ----------
    operator_ : ndarray
        Takes a row of the predictor's scores to a row of the response's.
    components_ : ndarray
        The predictor's principal components, one a row, at the levels ``levels_``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> x = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 2)])
    >>> y = tg.DistributionSeries.from_samples([[3 * k, 3 * k + 2] for k in (0, 1, 2)])
    >>> round(tg.WR().fit(x, y).predict(tg.Distribution.uniform(10, 11)).mean(), 6)
    31.0
    """

    paired_: bool
    sample_: SampleDesign
    _record = Operator

    def __init__(
        self,
        *,
        components: float = 0.95,
        support: Support | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.components = components

    def fit(  # type: ignore[override]
        self,
        series: Fittable,
        responses: Fittable | None = None,
        *,
        exog: Tree = None,
        sample_weight: ArrayLike | None = None,
        clusters: ClusterLabels = None,
    ) -> WR:
        """Estimate the operator, and return the model.

        Parameters
        ----------
        series : DistributionSeries
            A time series, oldest first; or the predictors.
        responses : DistributionSeries, optional
            One for each predictor, matched as in ``TransportRegression``.
        exog : optional
            Not read.
        sample_weight, clusters : optional
            For pairs, as in ``RegressionModel``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
        >>> tg.WR().fit(series).operator_.round(6).tolist()
        [[-1.0]]
        """
        if responses is None:
            if sample_weight is not None or (clusters is not None and clusters is not False):
                raise TypeError(
                    "sample_weight and clusters are for fit(predictors, responses); the periods of "
                    "one series have neither."
                )
            return super().fit(series, exog)
        labels = case_labels(own_labels(responses), [series])
        predictors, responses = (
            self._as_series(aligned(responses, series, ("responses", "series"))),
            self._as_series(as_batch(responses)),
        )
        checks.check_same_length("responses", len(responses), "series", len(predictors))
        kept, sample = as_sample(sample_weight, clusters, labels, len(responses))
        if kept.size < len(responses):
            predictors, responses = predictors[kept], responses[kept]
        super().fit(responses, exog)
        self.sample_ = sample
        pairs = self._as_cases().coarse.changed(exog=Column("series", predictors))
        self._adopt(WRDynamics(self.components, Grid.cosine(self.resolution)).estimate(pairs))
        keep_given(self, None)  # the first argument held the predictors, which are no time series
        return self

    @property
    def levels_(self) -> Array:
        """The levels at which ``components_`` are given."""
        return self._fit.data.coarse.series.grid.levels.copy()

    def _dynamics(self) -> WRDynamics:
        kind = WRDynamics if vars(self).get("paired_") else Autoregression
        return kind(self.components, Grid.cosine(self.resolution))

    @cached_property
    def _fit(self) -> Fit:
        estimates, dynamics = self._estimates(), self._dynamics()
        return Fit(dynamics, estimates, self._as_cases() if self.paired_ else self._data)

    def _as_cases(self) -> Data:
        return replace(self._data, in_time=False, **self.sample_._asdict())

    def _saved(self) -> dict[str, Any]:
        return super()._saved() | ({"sample": self.sample_.saved()} if self.paired_ else {})

    def _restore(self, **saved: Any) -> None:
        super()._restore(**saved)
        if self.paired_:
            self.sample_ = SampleDesign(**saved.get("sample", {})).checked(len(self._data))

    def predict(self, new: Distribution | DistributionSeries) -> Any:
        """Return the response to a distribution, or to each of a series.

        After ``fit(series)``, the response is the period that would follow.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
        >>> tg.WR().fit(series).predict(series[:2]).mean().round(6).tolist()
        [2.5, 0.5]
        """
        if isinstance(new, Distribution):
            return self.predict(DistributionSeries([new]))[0]
        (_, fitted, data), dynamics = self._fit, self._dynamics()
        predictors: Any = self._as_series(as_batch(new))
        latent = predictors if self.paired_ else data.open(predictors)
        state = _state(fitted, data.detailed, dynamics.scores(fitted, latent))
        responses = rows.clip(dynamics.predict(fitted, state), data.bounds)
        return driver.finished(data, responses, rows.labels(predictors))

    def score(self, X: Fittable, y: Fittable, sample_weight: ArrayLike | None = None) -> float:
        """Return R², as for any regression, of the responses y on the predictors X.

        Examples
        --------
        >>> import transportgeo as tg
        >>> x = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 2)])
        >>> y = x + tg.TransportMap.shift(5)
        >>> round(tg.WR().fit(x, y).score(x, y), 6)
        1.0
        """
        predicted, observed = (
            self.predict(as_series("X", aligned(y, X, ("y", "X")))),
            as_series("y", y),
        )
        gridded = Data.of(predicted, resolution=self.resolution).coarse
        checks.check_same_length("y", len(observed), "X", len(predicted))
        return r_squared(gridded.series, gridded.discretise(observed), sample_weight, y)
