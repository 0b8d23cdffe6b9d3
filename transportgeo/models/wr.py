"""Wasserstein regression."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import Grid, Sampled, with_floor_atom
from transportgeo.models import tangent
from transportgeo.models.base import RESOLUTION, Model, Realise


class WR(Model):
    """Chen, Lin and Müller's Wasserstein regression: a linear operator between log maps.

    Log maps at the barycentre are reduced to principal components, and the scores are regressed
    by least squares. A prediction that is not monotone is projected in W2. ``fit(series)``
    regresses each period on the one before, and ``fit(predictors, responses)`` regresses one
    series on another.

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

    _estimates = ("operator_", "components_", "centre_", "scores_", "loadings_", "paired_")

    def __init__(
        self, *, components: float = 0.95, support: Any = None, resolution: int = RESOLUTION
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.components = components

    def fit(self, series: Any, responses: Any = None, *, exog: Any = None) -> WR:  # type: ignore[override]
        """Estimate the operator, and return the model.

        Parameters
        ----------
        series : DistributionSeries
            A time series, oldest first; or the predictors.
        responses : DistributionSeries, optional
            One for each predictor, matched by position.
        exog : optional
            Not read.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
        >>> tg.WR().fit(series).operator_.round(6).tolist()
        [[-1.0]]
        """
        if responses is None:
            return super().fit(series, exog)
        self._forget()
        predictors, responses = self._as_series(series), self._as_series(responses)
        checks.check_same_length("responses", len(responses), "series", len(predictors))
        super().fit(responses, exog)
        table = self._at_fit_levels(predictors)
        self.loadings_ = self._loadings(self._sampled.table, len(table))
        self._set_predictors(table, self._loadings(table, len(table)))
        self.operator_, self.paired_ = tangent.regress(self.scores_, self._response_scores), True
        return self

    def _min_periods(self) -> int:
        return 2

    @property
    def _is_regression(self) -> bool:  # type: ignore[override]
        return bool(vars(self).get("paired_"))

    @property
    def _lookback(self) -> int:  # type: ignore[override]
        return 0 if self._is_regression else 1

    @property
    def levels_(self) -> Array:
        """The levels at which ``components_`` are given."""
        self.components_  # noqa: B018 - says so if the model is not fitted
        return self._grid.levels.copy()

    def _at_fit_levels(self, series: DistributionSeries) -> Array:
        return Grid(self._grid.levels, self._grid.weights).sample(series).table

    def _loadings(self, table: Array, pairs: int) -> Array:
        logs, noise = tangent.centred(table)[1], tangent.rounding_of(table)
        return tangent.principal_loadings(logs, self._grid.weights, self.components, pairs, noise)

    def _set_predictors(self, table: Array, loadings: Array) -> None:
        self.centre_, logs = tangent.centred(table)
        self.components_ = loadings @ logs
        self.scores_ = self._scores(table)

    def _scores(self, table: Array) -> Array:
        return (table - self.centre_) @ (self.components_ * self._grid.weights).T

    @cached_property
    def _response_scores(self) -> Array:
        logs = tangent.centred(self._sampled.table)[1]
        return logs @ (self.loadings_ @ logs * self._grid.weights).T

    def _estimate(self) -> None:
        table = self._sampled.table
        self.loadings_ = self._loadings(table, len(table) - 1)
        self._set_predictors(table, self.loadings_)
        self.operator_, self.paired_ = tangent.autoregress(self.scores_), False

    def _responder(self, training: Sampled) -> Any:
        """A function from the predictors' scores to responses at the levels of ``training``."""
        centre, logs = tangent.centred(training.table)
        images = self.operator_ @ self.loadings_ @ logs
        # A matrix product can round equal columns differently, which would smear an atom.
        rises = np.append(True, np.diff(training.table).any(axis=0))
        tied = np.maximum.accumulate(np.arange(rises.size) * rises)
        return lambda scores: training.grid.project(centre + (scores @ images)[:, tied])

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        if self.paired_:
            raise ValueError(
                "This WR regresses one series on another, so it has no forecasts; call "
                "predict(new), or fit it on one series."
            )
        respond = self._responder(self._training(history))
        last = history[origins.start - 1 : origins.stop - 1]
        while True:
            last = realise(respond(self._scores(self._at_fit_levels(last))))
            yield last

    def predict(self, new: Any) -> Any:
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
            return self.predict([new])[0]
        trained, new = self.series_, self._as_series(new)
        responses = self._responder(self._detailed)(self._scores(self._at_fit_levels(new)))
        curves = self._bounded(responses)._curves
        return with_floor_atom(DistributionSeries._of(curves, new._labels, trained.name), trained)

    @cached_property
    def _in_sample(self) -> tuple[Sampled, Sampled]:
        if not self.paired_:
            return super()._in_sample
        fitted = self._bounded(self._responder(self._sampled)(self.scores_))
        return self._grid.hold(fitted.table, self._sampled._labels), self._sampled

    def _parameters(self) -> dict[str, float]:
        return tangent.leading_diagonal(self.operator_, "component")

    def _reweighted(self, counts: Array) -> Array:
        if self.paired_:
            operator = tangent.regress(self.scores_, self._response_scores, counts)
        else:
            operator = tangent.autoregress(self.scores_, counts)
        return np.array([*tangent.leading_diagonal(operator, "component").values()])

    def _notes(self) -> list[str]:
        kept = len(self.operator_)
        return [f"The operator acts on {kept} principal component(s); its diagonal is listed."]
