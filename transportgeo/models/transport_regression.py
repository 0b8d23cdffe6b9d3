"""Regression of one distribution on another, through a single monotone map."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, TransportMap, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.limits import MAX_RESOLUTION
from transportgeo.models.estimator import SHOWN_LEVELS, named_by_level
from transportgeo.models.regression import Regression, as_series, support_of

_MOST_KNOTS = 1000
_TRACE = 1e-4


class TransportRegression(Regression):
    """Ghodrati and Panaretos's regression: the response is ``predictor + map_``, up to noise.

    The map is the non-decreasing one with the least mean squared W2 error, among those that are
    linear between knots. It sends an atom of a predictor to a single point.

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
    _estimates = ("map_", "predictors_", "responses_", "support_")

    def __init__(self, *, knots: int = 100, support: Any = None, resolution: int = 500) -> None:
        self.knots, self.support, self.resolution = knots, support, resolution

    def fit(self, predictors: Any, responses: Any) -> TransportRegression:
        """Estimate the map from pairs of distributions, matched by position; return the model.

        Examples
        --------
        >>> import transportgeo as tg
        >>> mu = tg.Distribution.uniform(0, 1)
        >>> responses = [tg.Distribution.uniform(k, k + 1) for k in (1, 3)]
        >>> round(tg.TransportRegression().fit([mu, mu], responses).loss_, 6)
        1.0
        """
        self._forget()
        sources, targets = as_series("predictors", predictors), as_series("responses", responses)
        checks.check_same_length("predictors", len(sources), "responses", len(targets))
        checks.as_count("knots", self.knots, 2, _MOST_KNOTS)
        checks.as_count("resolution", self.resolution, 2, MAX_RESOLUTION)
        self.support_ = support_of(targets, self.support)
        self.predictors_, self.responses_ = sources, targets
        self.map_ = TransportMap.from_knots(self._knots, self._values(np.ones(len(sources))))
        return self

    @cached_property
    def _points(self) -> tuple[Array, Array, Array]:
        """The quantiles of the predictors and of the responses, and the weight of each."""
        grid = Grid.cosine(self.resolution)
        x, y = (grid.sample(series).table for series in (self.predictors_, self.responses_))
        # The ends get a trace of weight, so that the map covers the predictors' whole range.
        return x, y, np.tile(np.maximum(grid.weights, grid.weights[1] * _TRACE), (len(x), 1))

    @cached_property
    def _knots(self) -> Array:
        x, _, weights = self._points
        return _pooled_quantiles(x.ravel(), weights.ravel(), self.knots)

    def _values(self, counts: Array) -> Array:
        """The map at its knots, with each pair counted that many times, or a trace."""
        x, y, weights = self._points
        weights = weights * np.maximum(counts, _TRACE)[:, None]
        return _monotone_fit(self._knots, x.ravel(), y.ravel(), weights.ravel())

    def predict(self, predictors: Any) -> Any:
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
        pushed = (as_series("predictors", predictors) + self.map_)._clipped(self.support_)
        return pushed._of(pushed._curves, pushed._labels, self.responses_.name)

    @cached_property
    def _in_sample(self) -> tuple[Sampled, Sampled]:
        return self._beside_responses(self.predict(self._sampled.grid.sample(self.predictors_)))

    @cached_property
    def _shown_points(self) -> Array:
        return self._sampled.grid.sample(self.predictors_).centre().quantile(SHOWN_LEVELS)[0]

    def _parameters(self) -> dict[str, float]:
        return named_by_level("map", self.map_(self._shown_points))

    def _reweighted(self, counts: Array) -> Array:
        return np.interp(self._shown_points, self._knots, self._values(counts))

    def _notes(self) -> list[str]:
        at = ", ".join(f"{x:.4g}" for x in self._shown_points)
        return [f"The map is listed at the predictors' mean 10%, 50% and 90% quantiles: {at}."]


def _pooled_quantiles(x: Array, weights: Array, most: int) -> Array:
    """Distinct values of x, so that the data determine the map at every knot."""
    order = x.argsort()
    totals = weights[order].cumsum()
    levels = np.sin(np.linspace(0, np.pi / 2, most)) ** 2
    knots = x[order[totals.searchsorted(levels * totals[-1]).clip(max=x.size - 1)]]
    return knots[np.diff(knots, prepend=-np.inf) > 10 * ROUNDING * np.abs(knots)]


def _monotone_fit(knots: Array, x: Array, y: Array, weights: Array) -> Array:
    """The non-decreasing values at the knots whose interpolant is nearest to the points."""
    from scipy.optimize import lsq_linear

    size, centre, unit = knots.size, np.average(y, weights=weights), np.ptp(y)
    if size == 1 or not unit:
        return np.full(size, centre if unit else y[0])
    y, weights = (y - centre) / unit, weights / weights.mean()
    cell = (knots.searchsorted(x, side="right") - 1).clip(0, size - 2)
    right = ((x - knots[cell]) / np.diff(knots)[cell]).clip(0, 1)
    left = 1 - right

    def gathered(on_left: Array, on_right: Array) -> Array:
        sums = np.bincount(cell, weights * on_left, size)
        return sums + np.bincount(cell + 1, weights * on_right, size)

    beside = np.diag(np.bincount(cell, weights * left * right, size - 1), 1)
    root = np.linalg.cholesky(np.diag(gathered(left**2, right**2)) + beside + beside.T)
    targets = np.linalg.solve(root, gathered(left * y, right * y))
    # The unknowns are the first value and the rises, which turns the order into bounds.
    floor = np.append(-np.inf, np.zeros(size - 1))
    found = lsq_linear(root.T @ np.tri(size), targets, (floor, np.inf), "bvls", tol=1e-13)
    return centre + unit * np.maximum(found.x, floor).cumsum()
