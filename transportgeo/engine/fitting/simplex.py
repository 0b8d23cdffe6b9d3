"""Least squares for weights that are not negative and sum to 1, or to at most 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from transportgeo.algebra.checks import Array

_PENALTY = 1e6


def nearest_mean(points: Array) -> Array:
    """The weights that bring the mean of the rows nearest to 0: Wolfe's minimum-norm point."""
    # Asking for a sum of 1 in one more equation changes the scale of the solution, and no more.
    weights = _nonnegative(_with_sum(points), np.append(np.zeros(points.shape[1]), 1))
    return weights / weights.sum()


def most_even(points: Array, rounding: float) -> tuple[Array, bool]:
    """The most even of the weights that ``nearest_mean`` could give, and whether it is unique."""
    count, unit = len(points), max(np.abs(points).max(), rounding) or 1.0
    best = nearest_mean(points / unit)
    _, sizes, axes = np.linalg.svd(_with_sum(points / unit), full_matrices=False)
    fixed = axes[sizes > min(max(rounding / unit, 1e-10), 1 - 1e-9)]
    if len(fixed) == count:
        return best, True

    def nearest_to(target: Array) -> Array:
        """Among the weights with the same fit, which a heavy penalty keeps."""
        equations = np.vstack([_PENALTY * fixed, np.eye(count)])
        weights = _nonnegative(equations, np.append(_PENALTY * fixed @ best, target))
        return weights / weights.sum()

    # Pulled both ways along a direction of no special kind, only a single point stays put.
    pull = np.sin(np.arange(1, count + 1) ** 2)
    return nearest_to(0 * pull), np.allclose(nearest_to(pull), nearest_to(-pull), atol=1e-6)


def regress_within(gram: Array, products: Array) -> Iterator[Array]:
    """Coefficients with a sum of at most 1, from X'X, for each row y'X of ``products`` in turn."""
    squares, axes = np.linalg.eigh(gram)
    kept = squares > 1e-14 * squares[-1]
    if not kept.any():
        yield from np.zeros(products.shape)
        return
    lengths, axes = np.sqrt(squares[kept]), axes[:, kept]
    predictors = axes * lengths / lengths[-1]
    for response in products @ axes / lengths / lengths[-1]:
        coef = _nonnegative(predictors.T, response)
        yield coef if coef.sum() <= 1 else nearest_mean(predictors - response)


def _with_sum(points: Array) -> Array:
    return np.vstack([points.T, np.ones(len(points))])


def _nonnegative(system: Array, targets: Array) -> Array:
    from scipy.optimize import nnls

    return nnls(system, targets, maxiter=50 * system.shape[1])[0]
