"""Least squares with its periods counted anew, by one Gauss-Newton step from the estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.solver import Linearised, bounded_step

_MOST_PARAMETERS = 12


@dataclass(frozen=True)
class GaussNewtonStep:
    """A resampler that counts the Hessian anew too; an ``Influence`` is narrow on few periods."""

    theta: Array
    gradients: Array  # a row for each period
    hessians: Array  # a matrix for each period
    room: tuple[Array, Array]  # from theta to its bounds
    rounding_loss: Array

    def __call__(self, counts: Array) -> Array:
        sums = zip(counts @ self.gradients, np.tensordot(counts, self.hessians, 1))
        near = (Linearised(self.theta, 0, gradient, hessian) for gradient, hessian in sums)
        return self.theta + np.array(
            [bounded_step(at, *self.room, self.rounding_loss) for at in near]
        )


def gauss_newton_resampler(objective: Objective, theta: Array) -> GaussNewtonStep | None:
    """That of a plain squared loss in a few parameters, and None for any other."""
    targets = objective.targets
    if targets.is_absolute or targets.units > 1 or objective.penalty:
        return None
    if not objective.is_sum_of_errors or objective.layout.is_named or theta.size > _MOST_PARAMETERS:
        return None
    errors, terms = objective.errors_and_terms(theta, (objective.lower, objective.upper))
    jacobian = np.zeros((theta.size, *errors.shape))
    for parameter, rate, change in terms:
        jacobian[parameter] += rate * change
    weighted = jacobian * (targets.weights * targets.by_row)
    gradients = np.einsum("kiu,iu->ik", weighted, errors)
    hessians = np.einsum("kiu,liu->ikl", weighted, jacobian)
    room = objective.lower - theta, objective.upper - theta
    return GaussNewtonStep(theta, gradients, hessians, room, objective.least_hessian)
