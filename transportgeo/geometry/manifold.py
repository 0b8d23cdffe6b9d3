"""The Wasserstein space as a geomstats manifold."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import geomstats.backend as gs
import numpy as np
from geomstats.geometry.base import VectorSpaceOpenSet
from geomstats.geometry.euclidean import Euclidean
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.batches import check_periods
from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.curves import knots
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.tangent.coordinates import cosine_edges
from transportgeo.geometry import cells
from transportgeo.geometry.metric import WassersteinMetric
from transportgeo.limits import MAX_KNOTS, MAX_RESOLUTION, check_limit


class WassersteinSpace(VectorSpaceOpenSet):
    """Distributions on the line with the W2 metric, as a geomstats manifold.

    The levels from 0 to 1 are cut into cells. Coordinate i is the average of the quantile
    function over cell i, times the square root of the cell's width. W2 is then the Euclidean
    distance, so learners that ignore the metric, such as ``TangentPCA``, are right too.

    The points form a closed convex cone, whose edge holds the distributions with atoms.
    ``metric.exp`` projects onto the cone when a step would leave it.

    Parameters
    ----------
    n_levels : int, optional
        The number of cells, and so the dimension.
    support : (float, float), optional
        Where the distributions live. Points, projections and geodesics then stay inside it.
    equip : bool, optional
        Whether to give the space its metric, as for any geomstats manifold.

    Attributes
    ----------
    levels, weights : ndarray
        The middle and the width of each cell. ``point / np.sqrt(weights)`` are quantiles.

    Examples
    --------
    >>> from geomstats.learning.frechet_mean import FrechetMean
    >>> space = WassersteinSpace(50)
    >>> points = space.to_point([Distribution.uniform(0, 2), Distribution.uniform(4, 10)])
    >>> space.to_distribution(FrechetMean(space).fit(points).estimate_)
    Distribution(mean=4, std=1.155, support=(2, 6))
    """

    def __init__(
        self, n_levels: int = 100, *, support: Support | None = None, equip: bool = True
    ) -> None:
        if gs.__name__.endswith("pytorch"):
            raise RuntimeError(
                "WassersteinSpace works on NumPy arrays, but geomstats is using PyTorch; set the "
                "environment variable GEOMSTATS_BACKEND to numpy before geomstats is imported."
            )
        self.support = checks.as_support(support)
        self.n_levels = checks.as_count("n_levels", n_levels, 2, MAX_RESOLUTION)
        self._edges = cosine_edges(self.n_levels)
        self.levels = (self._edges[1:] + self._edges[:-1]) / 2
        self.weights = np.diff(self._edges)
        self.levels.flags.writeable = self.weights.flags.writeable = False
        self._roots = np.sqrt(self.weights)
        ambient = Euclidean(self.n_levels, equip=False)
        super().__init__(dim=self.n_levels, embedding_space=ambient, equip=equip)

    def __repr__(self) -> str:
        on = "" if self.support == LINE else f", support={checks.show_support(self.support)}"
        return f"WassersteinSpace({self.n_levels}{on})"

    @staticmethod
    def default_metric() -> type[WassersteinMetric]:
        """Return the class of the metric, for geomstats.

        Examples
        --------
        >>> WassersteinSpace.default_metric().__name__
        'WassersteinMetric'
        """
        return WassersteinMetric

    def to_point(self, mu: Distribution | Iterable[Distribution]) -> Array:
        """Return the point of a distribution, or one row for each in a series or list.

        Examples
        --------
        >>> WassersteinSpace(20).to_point(DistributionSeries.from_samples([[0, 1], [3, 5]])).shape
        (2, 20)
        """
        points = cells.averages(self._series(mu), self._edges) * self._roots
        return points[0] if isinstance(mu, Distribution) else points

    def discretization_error(self, mu: Distribution | Iterable[Distribution]) -> Any:
        """Return r, the W2 distance from a distribution to the cell averages that stand for it.

        The distance d between two points obeys ``0 <= W2**2 - d**2 <= (r_mu + r_nu)**2``.

        Examples
        --------
        >>> round(WassersteinSpace(100).discretization_error(Distribution.normal()), 3)
        0.017
        """
        errors = cells.errors(self._series(mu), self._edges)
        return float(errors[0]) if isinstance(mu, Distribution) else errors

    def to_distribution(
        self, point: ArrayLike, *, index: Any = None, name: str | None = None
    ) -> Any:
        """Return the distribution at a point, or a series for a table of points.

        ``to_point`` of the result is the same point again.

        Parameters
        ----------
        point : array_like, of shape (n_levels,) or (n, n_levels)
        index, name : optional
            The labels of a series and what its values measure, which points do not carry.

        Examples
        --------
        >>> space = WassersteinSpace(20)
        >>> space.to_distribution(space.to_point(Distribution.uniform(2, 6)))
        Distribution(mean=4, std=1.155, support=(2, 6))
        """
        point = self._coordinates("point", point)
        if point.ndim > 2:
            raise ValueError(f"point has shape {point.shape}; reshape it to (-1, {self.dim}).")
        table = np.atleast_2d(point)
        check_periods("point", len(table))
        outside = ~(self._clearance(table) >= -1e-10 * np.abs(table).max(axis=1))
        if outside.any():
            which = "point" if point.ndim == 1 else f"Row {outside.argmax()} of point"
            or_leave = "" if self.support == LINE else " or leave the support"
            raise ValueError(
                f"{which} is not a distribution, since its quantiles decrease{or_leave}; "
                "space.projection(point) gives the nearest one."
            )
        curves = cells.rebuild(cells.tidied(table / self._roots), self._edges, self.support)
        if point.ndim == 2:
            return DistributionSeries._of(curves, as_labels(index, len(table)), name)
        if index is not None or name is not None:
            raise ValueError("index and name describe a series; pass point[None] to get one.")
        return Distribution(curves)

    def belongs(self, point: ArrayLike, atol: float = gs.atol) -> Any:
        """Whether each point has the right length, and is a quantile function on the support.

        Examples
        --------
        >>> WassersteinSpace(2).belongs([[0, 1], [1, 1], [1, 0]]).tolist()
        [True, True, False]
        """
        point = checks.as_floats("point", point)
        if point.shape[-1:] != self.shape:
            return np.zeros(point.shape[:-1], dtype=bool)
        finite = np.isfinite(point)
        point = np.where(finite, point, 0)
        slack = atol + 10 * ROUNDING * np.abs(point).max(axis=-1)
        return finite.all(axis=-1) & (self._clearance(point) >= -slack)

    def projection(self, point: ArrayLike) -> Array:
        """Return the nearest point of the cone: quantiles that cross are pooled into an atom.

        Examples
        --------
        >>> WassersteinSpace(2).projection([3, 1]).round(9).tolist()
        [2.0, 2.0]
        """
        point = self._coordinates("point", point)
        table = point.reshape(-1, self.dim) / self._roots
        pooled = knots.isotonic(table, self.weights).clip(*self.support)
        return np.where(pooled == table, point.reshape(table.shape), pooled * self._roots).reshape(
            point.shape
        )

    def random_point(self, n_samples: int = 1, bound: float = 1.0) -> Array:
        """Draw distributions without atoms on (-bound, bound). ``gs.random.seed`` seeds it.

        On a bounded support they fill that instead, and on a half-line ``2 * bound`` from its end.

        Examples
        --------
        >>> WassersteinSpace(20).random_point(3).shape
        (3, 20)
        """
        n = checks.as_count("n_samples", n_samples, 1, MAX_KNOTS // self.dim)
        if checks.as_number("bound", bound) <= 0:
            raise ValueError(f"bound must be positive, not {bound}.")
        # A few cosines in the log of the slope give shapes that stay varied at any n_levels.
        orders = np.arange(1, 6)[:, None]
        waves = np.cos(np.pi * orders * self.levels) / orders
        rises = np.exp(gs.random.normal(size=(n, len(waves))) @ waves) * self.weights
        shapes = (rises.cumsum(axis=1) - rises / 2) / rises.sum(axis=1, keepdims=True)
        start, end = self._window(bound)
        low, high = np.sort(start + (end - start) * gs.random.rand(2, n, 1), axis=0)
        points = (low + (high - low) * shapes) * self._roots
        return points[0] if n == 1 else points

    def random_tangent_vec(self, base_point: ArrayLike | None = None, n_samples: int = 1) -> Array:
        """Draw vectors v for which ``base_point + v`` and ``base_point - v`` are in the cone.

        Examples
        --------
        >>> space = WassersteinSpace(20)
        >>> space.random_tangent_vec(space.random_point(3)).shape
        (3, 20)
        """
        n = checks.as_count("n_samples", n_samples, 1, MAX_KNOTS // self.dim)
        base = self.random_point(n) if base_point is None else base_point
        base = self._coordinates("base_point", base)
        if n > 1 and base.shape[:-1] not in ((), (1,), (n,)):
            raise ValueError(f"n_samples is {n} for {len(base)} base points; leave it out.")
        quantiles = np.broadcast_to(base, (n, self.dim) if n > 1 else base.shape) / self._roots
        gaps = np.diff(quantiles, prepend=quantiles[..., :1])
        stretch = (gaps * (2 * gs.random.rand(*gaps.shape) - 1)).cumsum(axis=-1)
        extent = gaps.sum(axis=-1, keepdims=True)
        shift = np.where(extent > 0, extent, 1) * (gs.random.rand(*extent.shape) - 0.5)
        moves = stretch + shift
        room = np.minimum(quantiles - self.support[0], self.support[1] - quantiles).clip(0)
        shares = np.divide(room, np.abs(moves), out=np.ones(moves.shape), where=moves != 0)
        return moves * shares.min(axis=-1, keepdims=True, initial=1) * self._roots

    def _window(self, bound: float) -> Support:
        low, high = self.support
        if np.isinf(low):
            low = -bound if np.isinf(high) else high - 2 * bound
        return low, low + 2 * bound if np.isinf(high) else high

    def _series(self, mu: Distribution | Iterable[Distribution]) -> DistributionSeries:
        if not isinstance(mu, Distribution | Iterable):
            raise TypeError(
                f"mu must be a Distribution, a series or a list, not {type(mu).__name__}."
            )
        listed = [mu] if isinstance(mu, Distribution) else mu
        series = listed if isinstance(listed, DistributionSeries) else DistributionSeries(listed)
        size = len(series) * self.dim
        check_limit("The number of coordinates", size, MAX_KNOTS, "use fewer levels")
        (mu if isinstance(mu, Distribution) else series)._check_within(self.support)
        return series._clipped(self.support)

    def _coordinates(self, name: str, value: Any) -> Array:
        if isinstance(value, Distribution | DistributionSeries):
            raise TypeError(f"{name} must be an array; convert it with space.to_point.")
        array = checks.as_finite(name, value)
        if array.shape[-1:] != self.shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but points and vectors of this space have "
                f"{self.dim} coordinates; make them with the same space's to_point."
            )
        return array

    def _clearance(self, point: Array) -> Array:
        """The distance to the nearest face of the cone; negative for a point outside it."""
        normals = np.sqrt(1 / self.weights[1:] + 1 / self.weights[:-1])
        to_atoms = (np.diff(point / self._roots) / normals).min(axis=-1)
        to_bottom = point[..., 0] - self.support[0] * self._roots[0]
        to_top = self.support[1] * self._roots[-1] - point[..., -1]
        return np.minimum(to_atoms, np.minimum(to_bottom, to_top))
