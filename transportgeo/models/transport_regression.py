"""Regression of one distribution on another, through a single monotone map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, TransportMap, checks
from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.labels import is_default, own_labels
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.opening import Opening
from transportgeo.engine.covariates import Column, case_order
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.monotone import MonotoneFit
from transportgeo.engine.protocol import Cases, Influence, Listing, Needs, Resampler
from transportgeo.engine.trees import Tree
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.models.base.estimator import SHOWN_LEVELS, named_by_level
from transportgeo.models.base.regression import Regression, as_series

Distributions = DistributionSeries | Sequence[Distribution]
_MOST_KNOTS = 1000
_TRACE = 1e-4


class MapEstimate(NamedTuple):
    map: TransportMap


class LatentPredictors(NamedTuple):
    """The predictors, with the atoms that they share opened."""

    series: DistributionSeries
    opening: Opening

    @classmethod
    def of(cls, data: Data) -> LatentPredictors:
        opening = data.opening_for(data.exog.values[: data.n_train], 0, LINE)
        return cls(opening.open(data.exog.values), opening)

    def shown_points(self, data: Data) -> Array:
        return np.average(self.series.quantile(SHOWN_LEVELS), 0, data.weights)


@dataclass(frozen=True)
class OneMap(Cases[MapEstimate]):
    """``response = predictor + map``, for the non-decreasing map with the least squared W2."""

    knots: int

    def estimate(self, data: Data) -> MapEstimate:
        predictors = LatentPredictors.of(data)
        fit = self._least_squares(predictors, data)
        knots = data.opening_of(0).close_map(fit.knots, fit.values)
        return MapEstimate(_on_support(TransportMap.from_knots(*knots), predictors.series, data))

    def predict(self, estimates: MapEstimate, state: tuple[Data, Array]) -> DistributionSeries:
        data, cases = state
        predictors = rows.take(LatentPredictors.of(data).series, cases)
        if data.grid is not None and not data.openings:  # an edge may lie between two levels
            predictors = data.grid.unbounded().sample(
                rows.within(predictors, estimates.map.support)
            )
        return data.as_rows(predictors + estimates.map)

    def needs(self, estimates: MapEstimate) -> Needs:
        return Needs(grid=False)

    def _least_squares(self, predictors: LatentPredictors, data: Data) -> MonotoneFit:
        grid = data.series.grid
        # The ends get a trace of weight, so that the map covers the predictors' whole range.
        weights = np.maximum(grid.weights, grid.weights[1] * _TRACE) * data.case_weights[:, None]
        x = grid.unbounded().sample(predictors.series).table
        return MonotoneFit(x, data.series.table, weights, self.knots, predictors.opening.edges)

    def describe(self, estimates: MapEstimate, data: Data) -> Listing:
        shown = LatentPredictors.of(data).shown_points(data)
        at = ", ".join(f"{x:.4g}" for x in shown)
        note = f"The map is listed at the predictors' mean 10%, 50% and 90% quantiles: {at}."
        return Listing(named_by_level("map", estimates.map(shown)), notes=[note])

    def resampler(self, estimates: MapEstimate, data: Data) -> Resampler:
        predictors = LatentPredictors.of(data)
        shown, fit = predictors.shown_points(data), self._least_squares(predictors, data)
        latent = Influence(np.interp(shown, fit.knots, fit.values), fit.influences(shown))
        return partial(_closed, data.opening_of(0), latent)


def _closed(opening: Opening, latent: Influence, counts: Array) -> Array:
    return opening.close_values(latent(counts))


def _on_support(T: TransportMap, predictors: DistributionSeries, data: Data) -> TransportMap:
    """The same on the predictors, as a map of the support if one can be."""
    (low, high), (x, y) = data.support, T.knots
    if data.support == LINE or x[0] < low or x[-1] > high:
        return T
    inner = np.array([1e-9, 1 - 1e-9])
    for end, nearest in zip((low, high), predictors.quantile(inner).T):
        if (nearest == end).any() and np.clip(T(end), low, high) != end:
            return T
    crossings = [(-T)(end) for end in (low, high) if y[0] < end < y[-1]]
    x = np.union1d(x, crossings)
    y = T(x).clip(low, high)
    # Where the predictors reach an end that the map moves, it jumps there.
    if x[0] == low and y[0] > low:
        x, y = np.append(low, x), np.append(low, y)
    if x[-1] == high and y[-1] < high:
        x, y = np.append(x, high), np.append(y, high)
    return TransportMap.from_knots(x, y, data.support)


class TransportRegression(Regression):
    """Ghodrati and Panaretos's regression: the response is ``predictor + map_``, up to noise.

    The map is the non-decreasing one with the least mean squared W2 error, among those that are
    linear between knots. If the predictors share atoms and so do the responses, it starts from
    the opened predictors, and so can split an atom.

    Parameters
    ----------
    knots : int, optional
        The most knots, which lie at quantiles of the pooled predictors. Fewer give a smoother
        map, and 2 a straight line. Beyond the predictors' range the slope is 1.
    support : (float, float), optional
        Where the responses live. With none, responses that are never negative get predictions
        of zero or above.
    resolution : int, optional
        The number of levels that the fit works at.

    Attributes
    ----------
    map_ : TransportMap
        A map of the given support, if the predictors lie within it and no atom leaves an end.
    loss_ : float
        The mean squared W2 error on the training pairs.

    Examples
    --------
    >>> import transportgeo as tg
    >>> before = tg.DistributionSeries.from_samples([[0, 2], [1, 4]])
    >>> after = tg.DistributionSeries.from_samples([[1, 5], [3, 9]])
    >>> round(tg.TransportRegression().fit(before, after).map_(3), 6)
    7.0
    """

    map_: TransportMap
    _record = MapEstimate
    _extras = ("predictors_", "responses_", "support_")

    def __init__(
        self, *, knots: int = 100, support: Support | None = None, resolution: int = 500
    ) -> None:
        self.knots, self.support, self.resolution = knots, support, resolution

    def fit(
        self,
        predictors: Distributions,
        responses: Distributions,
        sample_weight: ArrayLike | None = None,
        clusters: ClusterLabels = None,
    ) -> TransportRegression:
        """Estimate the map from pairs of distributions, and return the model.

        Two series are matched by label; by position if one has the other's periods at a lag,
        or if they share none. ``sample_weight`` and ``clusters`` are as in ``RegressionModel``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> mu = tg.Distribution.uniform(0, 1)
        >>> responses = [tg.Distribution.uniform(k, k + 1) for k in (1, 3)]
        >>> round(tg.TransportRegression().fit([mu, mu], responses).loss_, 6)
        1.0
        """
        checks.as_count("knots", self.knots, 2, _MOST_KNOTS)
        given, paired = as_series("predictors", predictors), as_series("responses", responses)
        if is_default(own_labels(predictors)) or is_default(own_labels(responses)):
            checks.check_same_length("predictors", len(given), "responses", len(paired))
        kept = self._learn(predictors, responses, sample_weight, clusters)
        if own_labels(predictors) is not None:  # they keep their labels, in the responses' order
            found = None if own_labels(responses) is None else case_order(given, paired)
            self.predictors_ = given[kept if found is None else found[kept]]
        return self

    @overload
    def predict(self, predictors: Distribution) -> Distribution: ...
    @overload
    def predict(self, predictors: Distributions) -> DistributionSeries: ...
    def predict(
        self, predictors: Distribution | Distributions
    ) -> Distribution | DistributionSeries:
        """Return the response to one distribution, or a series of responses to several.

        Examples
        --------
        >>> import transportgeo as tg
        >>> uniform = tg.Distribution.uniform
        >>> model = tg.TransportRegression().fit([uniform(0, 4)], [uniform(0, 8)])
        >>> round(model.predict(uniform(1, 2)).mean(), 6)
        3.0
        """
        if isinstance(predictors, Distribution):
            return self.predict([predictors])[0]
        return self._predicted(predictors)

    def _columns(self, X: object) -> Tree:
        series = as_series("predictors", X)
        return Column("predictors", list(series) if own_labels(X) is None else series)

    def _dynamics(self) -> OneMap:
        return OneMap(self.knots)
