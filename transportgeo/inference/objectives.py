"""The squared error of a model's predictions, and its derivatives in the parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.expressions import LARGEST_LAZY_SCALAR, Expression
from transportgeo.inference.fitter import Linearised
from transportgeo.inference.scalars import UNDEFINED, Box, Wiring, nudged, paired_scalars

# A recursion through sampled maps is rough at small scales, so it is differenced over a wide step.
_WIDE_STEP = 5e-3
_ROUGH_LEVELS = 25


class SquaredError:
    """The weighted squared distance from a table of predictions to a table of targets.

    Parameters
    ----------
    predict
        Takes parameters of shape (K, d) and returns K tables of predictions.
    rates
        Those of a ``Wiring``.
    """

    tol, is_cheap = 1e-6, False

    def __init__(
        self,
        predict: Callable[[Array], Array],
        targets: Array,
        weights: Array,
        bounds: Box,
        rates: Array,
    ) -> None:
        self.predict, self.targets, self.weights = predict, targets, weights / len(targets)
        self.kinked = rates > 0
        # A coefficient has a limit. A parameter that only sets one, such as a half-life, has none.
        self.reach = reach = np.where(rates > 0.99, LARGEST_LAZY_SCALAR, np.inf)
        self.lower, self.upper = np.clip(-reach, *bounds), np.clip(reach, *bounds)
        self.noise = float((ROUNDING * np.abs(targets).max()) ** 2 * weights.sum())

    def roughened(self) -> SquaredError:
        return self

    def losses(self, thetas: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                losses = ((self.predict(thetas) - self.targets) ** 2 @ self.weights).sum(axis=1)
        except UNDEFINED:
            if len(thetas) == 1:
                return np.array([np.inf])
            return np.concatenate([self.losses(theta[None]) for theta in thetas])
        return np.where(np.isfinite(losses), losses, np.inf)

    def errors_and_jacobian(self, theta: Array, box: Box) -> tuple[Array, Array]:
        """Errors of shape (periods, levels), and their derivative in each parameter."""
        free = np.flatnonzero(box[0] < box[1])
        steps = _WIDE_STEP * np.diag(np.maximum(np.abs(theta), 1))[free]
        above, below = (theta + steps).clip(*box), (theta - steps).clip(*box)
        tables = self.predict(np.vstack([theta, above, below]))
        widths = (above - below).sum(axis=1)[:, None, None]
        jacobian = np.zeros((theta.size, *self.targets.shape))
        jacobian[free] = (tables[1 : 1 + free.size] - tables[1 + free.size :]) / widths
        return tables[0] - self.targets, jacobian

    def linearise(self, theta: Array, box: Box) -> Linearised:
        with suppress(*UNDEFINED), np.errstate(all="ignore"):
            errors, jacobian = self.errors_and_jacobian(theta, box)
            loss = float(((errors * errors) @ self.weights).sum())
            weighted = (jacobian * self.weights).reshape(theta.size, -1)
            curvature = weighted @ jacobian.reshape(theta.size, -1).T
            if np.isfinite(loss + curvature.sum()):
                return Linearised(theta, loss, weighted @ errors.ravel(), curvature)
        return Linearised(theta, np.inf, np.zeros(theta.size), np.eye(theta.size))

    def by_period(self, theta: Array) -> tuple[Array, Array]:
        """Each period's part of the gradient, (periods, d), and curvature, (periods, d, d)."""
        errors, jacobian = self.errors_and_jacobian(theta, (self.lower, self.upper))
        weighted = jacobian * self.weights
        return (
            np.einsum("kiu,iu->ik", weighted, errors),
            np.einsum("kiu,liu->ikl", weighted, jacobian),
        )


class ExpressionError(SquaredError):
    """The same for predictions that are one lazy expression, evaluated at fixed points.

    Only the expression's scalars are differenced; the rest of the derivative is analytic.
    """

    tol, is_cheap = 1e-5, True

    def __init__(
        self,
        build: Callable[[Array], Expression],
        points: Array,
        targets: Array,
        weights: Array,
        bounds: Box,
        wiring: Wiring,
    ) -> None:
        super().__init__(self._evaluate, targets, weights, bounds, wiring.rates)
        self.build, self.points, self.wiring = build, points, wiring

    def _evaluate(self, thetas: Array) -> Array:
        tables = [self.build(theta).evaluate(self.points) for theta in thetas]
        return np.stack([np.broadcast_to(table, self.targets.shape) for table in tables])

    def roughened(self) -> SquaredError:
        stride = self.weights.size // _ROUGH_LEVELS
        # One lag needs so few steps that a rough search would only add to them.
        if stride < 2 or (self.lower < self.upper).sum() < 2:
            return self
        first = np.arange(0, self.weights.size, stride)
        middle = np.minimum(first + stride // 2, self.weights.size - 2)
        rough = copy.copy(self)
        rough.predict, rough.weights = rough._evaluate, np.add.reduceat(self.weights, first)
        rough.points, rough.targets = self.points.take(middle, 1), self.targets.take(middle, 1)
        return rough

    def errors_and_jacobian(self, theta: Array, box: Box) -> tuple[Array, Array]:
        here = self.build(theta)
        if here.is_monotone:
            value, _, by_scalar = here.differentiate(self.points, in_x=False)
        else:  # a modulated map has slopes only once it is traced, so it is differenced
            value, by_scalar = here.evaluate(self.points), {}
        jacobian = np.zeros((theta.size, *self.targets.shape))
        known = self.wiring.parameters_of(here, theta)
        if known is not None and known.keys() <= by_scalar.keys():
            for node, k in known.items():
                jacobian[k] += by_scalar[node]
            return value - self.targets, jacobian
        for k, step, moved in nudged(theta, box):
            there = self.build(moved)
            pairs = paired_scalars(here, there)
            changes = {node: to.a - node.a for node, to in (pairs or {}).items() if to.a != node.a}
            if pairs is None or not changes.keys() <= by_scalar.keys():
                jacobian[k] = (there.evaluate(self.points) - value) / step
                continue
            for node, change in changes.items():
                jacobian[k] += change / step * by_scalar[node]
        return value - self.targets, jacobian
