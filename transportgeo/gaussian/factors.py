"""The geometry of covariance matrices, through factors F with F F' = cov.

If Z is standard normal, F Z and G U Z couple two centred laws for each orthogonal U, at the cost
|F - G U|^2. The best U solves a Procrustes problem. Unlike the usual formula with traces, this
loses no digits between near laws, and does not square the condition number.
"""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.errors import ConvergenceWarning, warn

_UNEXPLAINED = 1e-13  # the least share of its variance that a variable has apart from the others
_TOLERANCE = 1e-11  # of a barycentre's last step, in each variable's standard deviations
_MOST_ROUNDS = 5000


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def factor_of(cov: Array) -> Array | None:
    """A factor, or None if a matrix is not positive definite, whatever the variables' units."""
    # With the widest variable first, an SVD keeps the digits of those on far smaller scales.
    matrices = cov.reshape(-1, *cov.shape[-2:])
    order = (-matrices.diagonal(0, 1, 2)).argsort(kind="stable")
    each = np.arange(len(matrices))[:, None]
    ordered = matrices[each[..., None], order[..., None], order[:, None]]
    try:
        lower = np.linalg.cholesky(ordered)
    except np.linalg.LinAlgError:
        return None
    if (lower.diagonal(0, 1, 2) ** 2 <= _UNEXPLAINED * ordered.diagonal(0, 1, 2)).any():
        return None
    return lower[each, order.argsort()].reshape(cov.shape)


def covariance(factor: Array) -> Array:
    product = factor @ transposed(factor)
    return (product + transposed(product)) / 2


def procrustes(target: Array, source: Array) -> Array:
    """The factor of the target's covariance that is nearest to the source's factor."""
    left, _, right = np.linalg.svd(transposed(target) @ source)
    return target @ (left @ right)


def optimal_matrix(source: Array, target: Array) -> Array:
    """The symmetric positive definite matrix that carries one covariance to the other."""
    return transposed(np.linalg.solve(transposed(source), transposed(procrustes(target, source))))


def barycenter(factors: Array, shares: Array) -> Array:
    """The fixed point of Álvarez-Esteban and others: push the law through its mean optimal map."""
    shares = shares.reshape(-1, *[1] * (factors.ndim - 1))
    centre = (shares * factors).sum(axis=0)
    for _ in range(_MOST_ROUNDS):
        before, centre = centre, (shares * procrustes(factors, centre)).sum(axis=0)
        deviations = np.linalg.norm(centre, axis=-1, keepdims=True)
        if (np.abs(centre - before) <= _TOLERANCE * deviations).all():
            return centre
    warn(
        f"The barycentre was still moving after {_MOST_ROUNDS} rounds; put the variables on like "
        "scales, or drop those that nearly repeat others.",
        ConvergenceWarning,
    )
    return centre
