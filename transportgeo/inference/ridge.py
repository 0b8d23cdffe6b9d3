"""Ridge regression beside some free slopes, with errors that allow for its bias."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import in_own_span
from transportgeo.inference.sandwich import LeastSquares, cluster_sums, leverage_adjusted

_PENALTIES = np.geomspace(1e2, 1e-12, 43)  # the smoothest first
_LEAST_SIZE = 1e-8  # of a direction that the data see, where columns have sizes of up to about 1
_PLAUSIBLE = 2.71  # twice the log likelihood ratio, at a one-sided 5%


class BandErrors(NamedTuple):
    centre: Array  # the coefficients with less penalty
    errors: Array  # rows of independent contributions to their error
    hat_weights: Array  # they are hat_weights.T @ (sqrt(weights) * y)
    root: Array  # of their hat matrix


class Ridge:
    """Minimises the weighted mean of (y - c - X a - Z b)², plus a penalty times ‖b‖².

    The coefficients are c, a and b in a row.
    """

    def __init__(self, X: Array, Z: Array, y: Array, weights: Array, clusters: Array) -> None:
        self.free, self.clusters = LeastSquares.of(X, weights, clusters), clusters
        self.roots, self.origin, centre = np.sqrt(weights), y[0], np.average(Z, 0, weights)
        self.y, scaled = self.roots * (y - y[0]), self.roots[:, None] * (Z - centre)
        left = (scaled - self.free.basis @ (self.free.basis.T @ scaled)) / np.sqrt(y.size)
        axes, sizes, directions = np.linalg.svd(left, full_matrices=y.size < Z.shape[1])
        seen = int((sizes > _LEAST_SIZE).sum())
        self.axes, self.sizes = axes[:, :seen], sizes[:seen]
        # How all coefficients move along each direction of b, as the free ones make up for it.
        absorbed = self.free.hat_weights.T @ scaled
        absorbed[0] += centre
        self.directions = directions @ np.hstack([-absorbed.T, np.eye(Z.shape[1])])

    def _shares(self, penalty: float) -> Array:
        """How much of each direction the fit keeps."""
        return self.sizes**2 / (self.sizes**2 + penalty)

    def _root(self, penalty: float) -> Array:
        return np.hstack([self.free.basis, self.axes * np.sqrt(self._shares(penalty))])

    def _hat_weights(self, penalty: float) -> Array:
        rates = self._shares(penalty) / self.sizes / np.sqrt(self.y.size)
        hat_weights = self.axes * rates @ self.directions[: rates.size]
        hat_weights[:, : self.free.hat_weights.shape[1]] += self.free.hat_weights
        return hat_weights

    def _residuals(self, penalty: float, power: float) -> Array:
        root = self._root(penalty)
        residuals = self.y - root @ (root.T @ self.y)
        return leverage_adjusted(residuals[:, None], root, self.clusters, power)[:, 0]

    def coefficients(self, penalty: float) -> Array:
        found = self.y @ self._hat_weights(penalty)
        found[0] += self.origin
        return found

    def left_out_errors(self, penalty: float) -> Array:
        """Those of predicting each case by the fit without its cluster."""
        return self._residuals(penalty, 1) / self.roots

    def _penalties(self) -> Array:
        """Those that leave at least half of the degrees of freedom to the residuals."""
        most = (self.y.size - self.free.basis.shape[1]) / 2
        return np.array([one for one in _PENALTIES if self._shares(one).sum() <= most])

    def best_penalty(self) -> float:
        """The one with the least error in cross-validation; the largest, where they tie."""
        penalties = self._penalties()
        losses = np.array([np.sum(self._residuals(one, 1) ** 2) for one in penalties])
        is_best = losses <= losses.min() * (1 + 1e-9) + 1e-24 * (self.y @ self.y)
        return float(penalties[is_best.argmax()])

    def uncertainty(self, penalty: float) -> BandErrors:
        """The sandwich, and the bias that b would cause as a draw from the penalty's prior.

        That is Wahba's interval. Cross-validation often smooths away what it cannot see well, so
        the penalty here is the least that the data do not reject.
        """
        penalty = min(penalty, self._least_plausible(penalty))
        hat_weights, residuals = self._hat_weights(penalty), self._residuals(penalty, 0.5)
        noise = cluster_sums(hat_weights * residuals[:, None], self.clusters)
        lost = np.ones(len(self.directions)) * bool(self.sizes.size)
        lost[: self.sizes.size] -= self._shares(penalty)
        spread = np.sqrt(self._variance(residuals, penalty) / self.y.size / penalty)
        errors = in_own_span(np.vstack([noise, spread * lost[:, None] * self.directions]).T).T
        return BandErrors(self.coefficients(penalty), errors, hat_weights, self._root(penalty))

    def _variance(self, residuals: Array, penalty: float) -> float:
        """That of the noise along the directions of b, above all those that the fit keeps."""
        if not self.sizes.size:
            return 0.0
        each = (cluster_sums(self.axes * residuals[:, None], self.clusters) ** 2).sum(axis=0)
        return float(np.average(each, weights=np.sqrt(self._shares(penalty))))

    def _least_plausible(self, penalty: float) -> float:
        variance = self._variance(self._residuals(penalty, 0.5), penalty)
        if not variance:
            return penalty
        penalties = self._penalties()
        ratios = 1 + self.sizes**2 / penalties[:, None]
        terms = np.log(ratios) + (self.y @ self.axes) ** 2 / variance / ratios
        # The first direction is seen so much better that a 0 there would vouch for all the others.
        deviances = terms[:, min(self.sizes.size - 1, 1) :].sum(axis=1)
        return float(penalties[deviances <= deviances.min() + _PLAUSIBLE].min())
