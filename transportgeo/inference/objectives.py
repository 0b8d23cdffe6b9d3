"""The squared error of a model's predictions, and its derivatives in the parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.expressions import LARGEST_LAZY_SCALAR, Expression, Scaled
from transportgeo.inference.fitter import Linearised

_STEP = 1e-6
# A recursion through sampled maps is rough at small scales, so it is differenced over a wide step.
_WIDE_STEP = 5e-3
_ROUGH_LEVELS = 25

Box = tuple[Array, Array]


def _nudged(theta: Array, box: Box) -> tuple[Array, Array, Array]:
    """The free parameters, a small step for each that stays in the box, and the moved thetas."""
    free = np.flatnonzero(box[0] < box[1])
    steps = _STEP * np.maximum(np.abs(theta[free]), 1)
    steps = np.where(theta[free] + steps > box[1][free], -steps, steps)
    return free, steps, theta + np.eye(theta.size)[free] * steps[:, None]


def _scalar_changes(here: Expression, there: Expression) -> dict[Scaled, float] | None:
    """How each scalar differs between two expressions, or None if more than scalars differ."""
    if here is there:
        return {}
    if type(here) is not type(there) or not here.parts or len(here.parts) != len(there.parts):
        return None
    if getattr(here, "beta", None) is not None:
        return None
    changes: dict[Scaled, float] = {}
    for mine, theirs in zip(here.parts, there.parts):
        inner = _scalar_changes(mine, theirs)
        if inner is None:
            return None
        changes.update(inner)
    if isinstance(here, Scaled) and isinstance(there, Scaled):
        if not isinstance(here.a, float) or here.is_large:
            return changes if not changes and np.array_equal(here.a, there.a) else None
        if here.a != there.a:
            changes[here] = float(there.a) - here.a
    return changes


def scalars_of(build: Callable[[Array], Expression | None], theta: Array, box: Box) -> Array:
    """Which parameters reach the expression as scalars, and so put kinks in the loss."""
    kinked = np.zeros(theta.size, dtype=bool)
    # Away from the start, where a product of parameters would hide them.
    theta = (theta + 0.01).clip(*box)
    here = build(theta)
    for k, _, moved in zip(*_nudged(theta, box)):
        there = build(moved)
        if here is not None and there is not None:
            mine, theirs = ([n.a for n in e.walk() if isinstance(n, Scaled)] for e in (here, there))
            kinked[k] = any(not np.array_equal(a, b) for a, b in zip(mine, theirs))
    return kinked


class SquaredError:
    """The weighted squared distance from a table of predictions to a table of targets.

    Parameters
    ----------
    predict
        Takes parameters of shape (K, d) and returns K tables of predictions.
    """

    tol, is_cheap = 1e-6, False

    def __init__(
        self,
        predict: Callable[[Array], Array],
        targets: Array,
        weights: Array,
        bounds: Box,
        kinked: Array,
    ) -> None:
        self.predict, self.targets, self.weights = predict, targets, weights / len(targets)
        self.kinked = kinked
        reach = np.where(kinked, LARGEST_LAZY_SCALAR, np.inf)
        self.lower, self.upper = np.maximum(bounds[0], -reach), np.minimum(bounds[1], reach)
        self.noise = float((ROUNDING * np.abs(targets).max()) ** 2 * weights.sum())

    def roughened(self) -> SquaredError:
        return self

    def losses(self, thetas: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            losses = ((self.predict(thetas) - self.targets) ** 2 @ self.weights).sum(axis=1)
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
        with np.errstate(over="ignore", invalid="ignore"):
            errors, jacobian = self.errors_and_jacobian(theta, box)
            loss = float(((errors * errors) @ self.weights).sum())
            weighted = (jacobian * self.weights).reshape(theta.size, -1)
            curvature = weighted @ jacobian.reshape(theta.size, -1).T
            if not np.isfinite(loss + curvature.sum()):
                return Linearised(theta, np.inf, np.zeros(theta.size), np.eye(theta.size))
        return Linearised(theta, loss, weighted @ errors.ravel(), curvature)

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
        kinked: Array,
    ) -> None:
        super().__init__(self._evaluate, targets, weights, bounds, kinked)
        self.build, self.points = build, points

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
        value, _, by_scalar = here.differentiate(self.points)
        jacobian = np.zeros((theta.size, *self.targets.shape))
        for k, step, moved in zip(*_nudged(theta, box)):
            there = self.build(moved)
            changes = _scalar_changes(here, there)
            if changes is None or not changes.keys() <= by_scalar.keys():
                jacobian[k] = (there.evaluate(self.points) - value) / step
                continue
            for node, change in changes.items():
                jacobian[k] += change / (moved[k] - theta[k]) * by_scalar[node]
        return value - self.targets, jacobian
