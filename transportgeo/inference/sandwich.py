"""Errors of least squares that allow for unequal variances and for clusters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import cosine_edges
from transportgeo.errors import warn
from transportgeo.inference.conformal import as_level
from transportgeo.inference.intervals import Interval

BAND_LEVELS = cosine_edges(80)  # where the largest error of a curve is looked for
_DIRECTIONS = 2000
FEWEST_DEGREES = 0.5


class LeastSquares(NamedTuple):
    """A weighted regression on an intercept and some columns of full rank."""

    basis: Array  # orthonormal, of the columns times the roots of the weights
    hat_weights: Array  # the coefficients are hat_weights.T @ (sqrt(weights) * y)
    weights: Array
    clusters: Array

    @classmethod
    def of(cls, X: Array, weights: Array, clusters: Array) -> LeastSquares:
        centre, spans = np.average(X, 0, weights), np.ptp(X, axis=0)
        standard = np.column_stack([np.ones(len(X)), (X - centre) / spans])
        basis, triangle = np.linalg.qr(standard * np.sqrt(weights)[:, None])
        hat_weights = np.linalg.solve(triangle, basis.T).T
        slopes = hat_weights[:, 1:] / spans
        return cls(
            basis, np.column_stack([hat_weights[:, 0] - slopes @ centre, slopes]), weights, clusters
        )

    def solve(self, y: Array) -> tuple[Array, Array]:
        """For each column of y, the coefficients, and the residuals that the sandwich takes."""
        # From the first row, a column that never varies has slopes of exactly 0.
        scaled = (y - y[0]) * np.sqrt(self.weights)[:, None]
        coefficients = self.hat_weights.T @ scaled
        coefficients[0] += y[0]
        residuals = scaled - self.basis @ (self.basis.T @ scaled)
        return coefficients, leverage_adjusted(residuals, self.basis, self.clusters, 0.5)

    def band(self, k: int, y: Array, shape: tuple[int, ...], level: float) -> Interval:
        """For coefficient k of curves, at some points of that shape and then at ``BAND_LEVELS``."""
        (coefficients, residuals), pull = self.solve(y), self.hat_weights[:, [k]]
        errors, asked = cluster_sums(pull * residuals, self.clusters), -BAND_LEVELS.size
        freedom = degrees_of_freedom(pull, self.basis, self.weights, self.clusters)
        estimate = coefficients[k, :asked].reshape(shape)
        # Where cases tie, as at an atom, they hide how the next may differ. One cluster that
        # differs by a usual residual stands for that, as in Agresti and Coull's interval.
        sizes = np.sqrt(np.mean(residuals[:, asked:] ** 2, axis=0))
        tied = (y[:, :asked] == np.quantile(y[:, :asked], 0.5, 0, method="lower")).sum(axis=0) - 1
        shares = _variance_shares(pull, self.weights, self.clusters)
        unseen = tied / len(y) * sizes.mean() * np.sqrt((shares**2).sum() / shares.sum())
        here = np.vstack([errors[:, :asked], unseen])
        return simultaneous_band(estimate, here, errors[:, asked:], freedom, level)


def cluster_sums(values: Array, clusters: Array) -> Array:
    """The sum of the rows in each cluster. Clusters are numbered from 0, with no gap."""
    order = clusters.argsort(kind="stable")
    return np.add.reduceat(values[order], np.append(0, np.bincount(clusters).cumsum()[:-1]))


def leverage_adjusted(columns: Array, root: Array, clusters: Array, power: float) -> Array:
    """Each cluster's rows times ``(I - H) ** -power``, for its block H of ``root @ root.T``.

    Of residuals, the power 1 gives the errors of a fit without that cluster, and 1/2 gives Bell
    and McCaffrey's CR2. What a cluster alone decides becomes 0.
    """
    adjusted, order = np.empty_like(columns), clusters.argsort(kind="stable")
    sizes = np.bincount(clusters)[clusters[order]]
    for size in np.unique(sizes):
        members = order[sizes == size].reshape(-1, size)
        blocks, own = root[members], columns[members]
        if size == 1:
            axes, lengths = np.ones((len(members), 1, 1)), np.linalg.norm(blocks, axis=2)
        else:
            axes, lengths, _ = np.linalg.svd(blocks, full_matrices=False)
        free = 1 - lengths[..., None] ** 2
        factors = (free > 1e-9) * free.clip(1e-9) ** -power
        adjusted[members] = own + axes @ ((factors - 1) * (axes.swapaxes(1, 2) @ own))
    return adjusted


def is_decided_alone(hat_weights: Array, root: Array, clusters: Array) -> bool:
    """Whether single clusters fit most of ``hat_weights.T @ y`` exactly, and so show no error."""
    return bool(
        (leverage_adjusted(hat_weights, root, clusters, 0) ** 2).sum() < (hat_weights**2).sum() / 2
    )


def degrees_of_freedom(hat_weights: Array, root: Array, weights: Array, clusters: Array) -> float:
    """Satterthwaite's, for the variance of the median column of ``hat_weights``."""
    if is_decided_alone(hat_weights, root, clusters) or not hat_weights.any():
        return 0.0
    shares = _variance_shares(hat_weights, weights, clusters)
    shares /= shares.sum(axis=0).clip(1e-300)
    return float(1 / np.median((shares**2).sum(axis=0)) - 1)


def _variance_shares(hat_weights: Array, weights: Array, clusters: Array) -> Array:
    """What each cluster would add to the variance if its cases erred together, by one unit."""
    return cluster_sums(np.abs(hat_weights) * np.sqrt(weights)[:, None], clusters) ** 2


def simultaneous_band(
    estimate: Array, errors: Array, everywhere: Array, freedom: float, level: float
) -> Interval:
    """A sup-t band, from rows of independent contributions to the error of a curve.

    ``errors`` has a column for each point of the estimate, and ``everywhere`` one for each of
    ``BAND_LEVELS``, so that the band does not depend on which points are asked for.
    """
    from scipy.special import ndtr, stdtrit

    tail = ndtr(-_critical_value(everywhere, as_level(level)))
    if freedom < FEWEST_DEGREES:
        warn(
            "The band is unbounded: one case or cluster alone decides this effect, so its variance "
            "is unknown. Merge its category with another, or check for a wrong value."
        )
        margins = np.full(estimate.shape, np.inf)
    else:
        margins = -stdtrit(freedom, tail) * np.linalg.norm(errors, axis=0).reshape(estimate.shape)
    return Interval(estimate[()], (estimate - margins)[()], (estimate + margins)[()])


def _critical_value(errors: Array, level: float) -> float:
    """That of the largest standardised error, for a normal curve with this covariance."""
    from scipy.optimize import brentq
    from scipy.special import chdtrc, chdtri

    sizes = np.linalg.norm(errors, axis=0)
    varying = sizes > 1e-9 * sizes.max()
    if not varying.any():
        return float(np.sqrt(chdtri(1, 1 - level)))
    _, lengths, axes = np.linalg.svd(errors[:, varying] / sizes[varying], full_matrices=False)
    root = (lengths[:, None] * axes)[lengths > 1e-4]
    root *= np.sign(root @ np.sqrt(np.arange(1, varying.sum() + 1)))[:, None]  # not the solver's
    # Only the direction of the normal vector is drawn; its length has a known law.
    draws = np.random.default_rng(0).standard_normal((_DIRECTIONS, len(root)))
    reach = (draws @ root) ** 2 / (draws**2).sum(axis=1, keepdims=True)
    largest = reach.max(axis=1)
    return float(brentq(lambda c: chdtrc(len(root), c**2 / largest).mean() - (1 - level), 0, 40))
