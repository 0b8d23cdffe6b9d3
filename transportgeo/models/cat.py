"""The concurrent autoregressive transport model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import LINE, Array, Support, unwrap
from transportgeo.algebra.curves import ROUNDING
from transportgeo.models.base import RESOLUTION
from transportgeo.models.estimator import SHOWN_LEVELS, named_by_level
from transportgeo.models.rule_loss import lebesgue_range
from transportgeo.models.transport_model import TransportModel


class CAT(TransportModel):
    """Zhu and Müller's concurrent model: ATM(1) with a coefficient that varies with x.

    The next map is ``past[0].modulate(beta)``. At each x, beta is the least-squares coefficient
    in [-1, 1] for that point alone. Where no map moves x, it is interpolated from the nearest
    points that move, and is 0 if there are none. A forecast that is not monotone is projected
    onto the nearest one that is, with a ``TransportWarning``.

    Parameters
    ----------
    kind : {"mean", "difference"}
    support : (float, float), optional
    resolution : int, optional
        About the number of points at which beta is estimated. It is linear between them.

    Attributes
    ----------
    range_ : (float, float)
        The range of the data. Beyond it, beta is constant.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 8, 12, 14)])
    >>> model = tg.CAT(kind="difference").fit(series)
    >>> round(model.beta_(13), 6), model.forecast().mean().round(6).tolist()
    (0.5, [15.5])
    """

    _estimates = ("points_", "coef_", "theta_", "converged_")
    _is_vectorised = True

    def __init__(
        self, kind: str = "mean", support: Any = None, *, resolution: int = RESOLUTION
    ) -> None:
        super().__init__(kind, support=support, resolution=resolution)

    def rule(self, theta: Any, past: Any) -> Any:
        return past[0].modulate(self.beta_)

    def beta_(self, x: ArrayLike) -> Any:
        """Return the fitted coefficient at x, a number or an array of any shape.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
        >>> tg.CAT().fit(series).beta_([1, 2]).round(6).tolist()
        [-1.0, -1.0]
        """
        return unwrap(np.asarray(np.interp(checks.as_points("x", x), self.points_, self.coef_)))

    @property
    def range_(self) -> Support:
        """The lowest and the highest value in the training data."""
        return lebesgue_range(self.series_, LINE)

    def _min_periods(self) -> int:
        return self._lookback + 1

    def _estimate(self) -> None:
        sources = np.sort(self._fitting.sources(0, self._fitting.size).table, axis=None)
        picks = np.linspace(0, sources.size - 1, min(self._grid.levels.size, sources.size))
        evenly = np.linspace(*self.range_, self.resolution // 4 + 3)
        self.points_ = np.union1d(sources[picks.astype(int)], evenly).clip(*self._grid.support)
        self.coef_ = _best(self.points_, self._moments.sum(axis=-1))
        self.theta_, self.converged_ = np.zeros(0), True
        del self._moments, self._fitting

    @cached_property
    def _moments(self) -> Array:
        """Cross products and squares, for the map and its inverse, by point and by period."""
        x, maps = self.points_[None], self._fitting.maps(0, self._fitting.size)._expression
        moves = np.stack([maps.evaluate(x) - x, maps.inverse.evaluate(x) - x])
        moves *= np.abs(moves) > 10 * ROUNDING * np.abs(self.range_).max()
        moves /= np.abs(moves).max() or 1
        return np.stack([moves[:, :-1] * moves[0, 1:], moves[:, :-1] ** 2]).swapaxes(2, 3)

    def _history(self) -> Any:
        return super()._history() if self._on_maps else self._detailed

    @cached_property
    def loss_(self) -> float:
        """The mean squared W2 error in training; on maps, the mean squared error of the map.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> round(tg.CAT(kind="difference").fit(series).loss_, 6)
        4.0
        """
        length = np.ptp(self._reference(self._grid).table) if self._on_maps else 1
        return float(length * np.mean(self._in_sample_errors() ** 2))

    @cached_property
    def _shown_points(self) -> Array:
        return self._sampled.centre().quantile(SHOWN_LEVELS)[0]

    def _parameters(self) -> dict[str, float]:
        return named_by_level("beta", self.beta_(self._shown_points))

    def _limits(self) -> tuple[Any, Any]:
        return -1, 1

    def _reweighted(self, counts: Array) -> Array:
        values = _best(self.points_, self._moments @ counts)
        return np.interp(self._shown_points, self.points_, values)

    def _notes(self) -> list[str]:
        at = ", ".join(f"{x:.4g}" for x in self._shown_points)
        return [f"beta is listed at the barycentre's 10%, 50% and 90% quantiles: {at}."]


def _best(points: Array, moments: Array) -> Array:
    """At each point, the better of a step along the last map and a step along its inverse."""
    products, squares = moments
    shares = (products / np.where(squares > 0, squares, 1)).clip(0, 1)
    gains = shares * (2 * products - shares * squares)
    best, moved = np.where(gains[0] >= gains[1], shares[0], -shares[1]), squares.any(axis=0)
    return np.interp(points, points[moved], best[moved]) if moved.any() else best
