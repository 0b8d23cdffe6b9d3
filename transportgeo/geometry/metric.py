"""The Wasserstein metric, in coordinates that make it the Euclidean one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.riemannian_metric import RiemannianMetric
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array


class WassersteinMetric(CanonicalEuclideanMetric):
    """The flat metric of ``WassersteinSpace``, with an ``exp`` that never leaves the cone."""

    def __init__(self, space: Any) -> None:
        # The Euclidean constructor would store a dense identity matrix, in every pickle too.
        RiemannianMetric.__init__(self, space)

    @property
    def metric_matrix_(self) -> Array:
        return np.eye(self._space.dim)

    def exp(self, tangent_vec: ArrayLike, base_point: ArrayLike) -> Array:
        """Add the vector to the point. Past the edge of the cone, project back onto it."""
        check = self._space._coordinates
        moved = check("base_point", base_point) + check("tangent_vec", tangent_vec)
        return self._space.projection(moved)

    def log(self, point: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the displacement of the optimal map, which is the difference of the points."""
        check = self._space._coordinates
        return check("point", point) - check("base_point", base_point)

    def geodesic(
        self,
        initial_point: ArrayLike,
        end_point: ArrayLike | None = None,
        initial_tangent_vec: ArrayLike | None = None,
    ) -> Callable[[ArrayLike], Array]:
        """Return the path ``t -> exp(t * v, initial_point)``, of shape ``(..., n_times, dim)``."""
        check = self._space._coordinates
        if initial_tangent_vec is not None:
            initial_tangent_vec = check("initial_tangent_vec", initial_tangent_vec)
        start = check("initial_point", initial_point)
        line = super().geodesic(start, end_point, initial_tangent_vec)
        return lambda t: self._space.projection(line(t))

    def fit_geodesic(
        self, times: ArrayLike, points: ArrayLike, weights: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """Return the start and the velocity of the least-squares line that starts in the cone."""
        t, y = checks.as_vector("X", times), self._space._coordinates("y", points)
        checks.check_same_length("X", t.size, "y", len(y))
        w = checks.as_weights(
            "weights", np.ones(t.size) if weights is None else weights, t.size, "X"
        )
        if not np.ptp(t[w > 0]):
            raise ValueError("X is constant, so no geodesic can be fitted; give two different X.")
        mean_time, mean = w @ t / w.sum(), w @ y / w.sum()
        offsets = t - mean_time
        slope = (w * offsets) @ (y - mean) / (w @ offsets**2)
        # Given its best slope, a start costs in proportion to its distance from the free one.
        start = self._space.projection(mean - mean_time * slope)
        return start, (w * t) @ (y - start) / (w @ t**2)

    def dist_pairwise(self, points: ArrayLike, n_jobs: int = 1, **joblib_kwargs: Any) -> Array:
        """Return the matrix of distances, in one pass that needs no workers."""
        from scipy.spatial.distance import pdist, squareform

        return squareform(pdist(self._space._coordinates("points", points)))

    def injectivity_radius(self, base_point: ArrayLike | None = None) -> Array:
        """Return the distance to the edge of the cone, within which ``log`` undoes ``exp``."""
        if base_point is None:
            return np.array(0.0)  # the least over the whole space
        point = self._space._coordinates("base_point", base_point)
        return np.maximum(self._space._clearance(point), 0)

    def riemann_tensor(self, base_point: ArrayLike | None = None) -> Array:
        """Return zeros: the space is flat. geomstats would need automatic differentiation."""
        batch = () if base_point is None else np.shape(base_point)[:-1]
        return np.broadcast_to(0.0, batch + self._space.shape * 4)

    def curvature(
        self,
        tangent_vec_a: Array,
        tangent_vec_b: Array,
        tangent_vec_c: Array,
        base_point: Array | None = None,
    ) -> Array:
        """Return zeros, without a pass over the whole Riemann tensor."""
        arguments = (tangent_vec_a, tangent_vec_b, tangent_vec_c, base_point)
        return np.zeros(
            np.broadcast_shapes(*(np.shape(one) for one in arguments if one is not None))
        )
