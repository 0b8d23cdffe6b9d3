"""The error of a model's predictions, and its derivatives in the parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.maps.expressions import LARGEST_LAZY_SCALAR, Expression
from transportgeo.engine.fitting.dependence import (
    DOMAIN_ERRORS,
    Box,
    ParameterDependence,
    paired_scalars,
    perturbed,
)
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.fitting.penalty import Penalty
from transportgeo.engine.fitting.solver import Linearised
from transportgeo.limits import check_limit

# A recursion through sampled maps is rough at small scales, so it is differenced over a wide step.
_WIDE_STEP = 5e-3
_COARSE_LEVELS = 25
# A share of the largest Hessian. A year beside an intercept leaves some 1e-7, which is real.
_NULL_EIGENVALUE = 1e-12
_MOST_DERIVATIVES = 200_000_000


class Targets(NamedTuple):
    """What is predicted, with a row for each period and unit."""

    table: Array
    weights: Array  # of the levels, divided by the number of rows
    units: int = 1
    is_absolute: bool = False  # whether errors count by their size, and not by its square
    by_row: Array | float = 1.0  # a column with each row's weight, whose mean is 1


class Term(NamedTuple):
    """Part of the derivative of the predictions in one parameter: ``rate * change``."""

    parameter: int
    rate: Array | float  # a column has one for each row
    change: Array


class Objective:
    """The weighted distance from a table of predictions to a table of targets, plus a penalty.

    Parameters
    ----------
    predict
        Takes parameters of shape (K, d) and returns K tables of predictions.
    rates
        Those of a ``ParameterDependence``.
    """

    tol, most_steps = 1e-6, 100
    is_cheap = is_expensive = False
    is_sum_of_errors = True

    def __init__(
        self,
        predict: Callable[[Array], Array],
        targets: Targets,
        layout: Layout,
        rates: Array,
        penalty: Callable[[Theta], float] | None = None,
    ) -> None:
        self.predict, self.targets, self.layout = predict, targets, layout
        self.kinked, self.penalty = rates > 0, None
        if penalty is not None:
            self.penalty = Penalty(lambda flat: penalty(layout.theta(flat)), layout.start.size)
            self.kinked |= self.penalty.kinks(layout.start, (layout.low, layout.high))
        # A coefficient has a limit. A parameter that only sets one, such as a half-life, has none.
        self.largest = largest_scalar = np.where(rates > 0.99, LARGEST_LAZY_SCALAR, np.inf)
        box = layout.low, layout.high
        self.lower, self.upper = np.clip(-largest_scalar, *box), np.clip(largest_scalar, *box)
        largest = float(np.abs(targets.table).max())
        self.rounding = ROUNDING * largest
        # For a parameter in the units of large data, in which rounding swallows a usual step.
        self.long_steps = 1e-6 * np.minimum(largest, layout.high - layout.low) * (rates == 0)
        mass = len(targets.table) * targets.weights.sum()
        self.rounding_loss = float(mass * self.rounding ** (1 if targets.is_absolute else 2))
        self.least_hessian = self.rounding_loss * (rates > 0)  # the others' changes are checked
        if targets.is_absolute:  # reweighted steps are short, so small gains add up
            self.tol, self.most_steps = 1e-8, 1000

    def coarsened(self) -> Objective:
        return self

    def with_fixed(self, k: int, value: float) -> Objective:
        """The same with one parameter fixed."""
        held = copy.copy(self)
        held.lower, held.upper = self.lower.copy(), self.upper.copy()
        held.lower[k] = held.upper[k] = value
        return held

    def _sizes(self, errors: Array) -> Array:
        sizes = np.abs(errors) if self.targets.is_absolute else errors * errors
        return sizes * self.targets.by_row if np.ndim(self.targets.by_row) else sizes

    def losses(self, thetas: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                errors = self.predict(thetas) - self.targets.table
                losses = (self._sizes(errors) @ self.targets.weights).sum(axis=1)
                if self.penalty:
                    losses += [self.penalty(theta) for theta in thetas]
        except DOMAIN_ERRORS:
            if len(thetas) == 1:
                return np.array([np.inf])
            return np.concatenate([self.losses(theta[None]) for theta in thetas])
        return np.where(np.isfinite(losses), losses, np.inf)

    def errors_and_terms(self, theta: Array, box: Box) -> tuple[Array, list[Term]]:
        """Errors of shape (rows, levels), and their derivatives."""
        free = np.flatnonzero(box[0] < box[1])
        self._check_size(2 * free.size)
        steps = _WIDE_STEP * np.maximum(np.abs(theta), 1)
        while True:
            moves = np.diag(steps)[free]
            above, below = (theta + moves).clip(*box), (theta - moves).clip(*box)
            tables = self.predict(np.vstack([theta, above, below]))
            changes = tables[1 : 1 + free.size] - tables[1 + free.size :]
            errors, sizes = tables[0] - self.targets.table, np.abs(changes).max(axis=(1, 2))
            is_lost = sizes < min(1e4 * self.rounding, 1e-6 * np.abs(errors).max())
            retaken = free[is_lost & (steps < self.long_steps)[free]]
            if not retaken.size:
                break
            steps[retaken] = self.long_steps[retaken]
        changes[sizes <= self.rounding] = 0  # or noise would set a step
        changes /= (above - below).sum(axis=1)[:, None, None]
        terms = [Term(k, 1.0, change) for k, change in zip(free.tolist(), changes)]
        return errors, terms

    def _check_size(self, tables: int) -> None:
        size, fix = tables * self.targets.table.size, "lower resolution, or use fewer parameters"
        check_limit("The number of derivatives", size, _MOST_DERIVATIVES, fix)

    def _blocks(self, terms: list[Term]) -> Iterator[tuple[slice, list[int], Array]]:
        """Each unit's rows, the parameters that move them, and the derivatives in those."""
        shape, units = self.targets.table.shape, self.targets.units
        for unit in range(units):
            rows = slice(unit, None, units)
            columns: dict[int, Array] = {}
            for k, rate, change in terms:
                if isinstance(rate, np.ndarray) and not (rate := rate[rows]).any():
                    continue
                column = (change if change.shape == shape else np.broadcast_to(change, shape))[rows]
                if isinstance(rate, np.ndarray) or rate != 1:
                    column = rate * column
                columns[k] = columns[k] + column if k in columns else column
            if columns:
                yield rows, list(columns), np.stack(list(columns.values()))

    def _weights(self, errors: Array) -> Array:
        """Those of a squared error that touches the loss at these errors, and lies above it."""
        weights = self.targets.weights * self.targets.by_row
        if not self.targets.is_absolute:
            return weights
        sizes = np.abs(errors)
        return weights / (2 * np.maximum(sizes, 1e-5 * sizes.mean() + self.rounding + 1e-300))

    def _unpenalised(self, theta: Array, box: Box) -> Linearised:
        gradient, hessian = np.zeros(theta.size), np.zeros((theta.size, theta.size))
        errors, terms = self.errors_and_terms(theta, box)
        loss = float((self._sizes(errors) @ self.targets.weights).sum())
        weights = self._weights(errors)
        for rows, moved, jacobian in self._blocks(terms):
            weighted = jacobian * (weights[rows] if weights.ndim > 1 else weights)
            weighted = weighted.reshape(len(moved), -1)
            gradient[moved] += weighted @ errors[rows].ravel()
            hessian[np.array(moved)[:, None], moved] += (
                weighted @ jacobian.reshape(len(moved), -1).T
            )
        return Linearised(theta, loss, gradient, hessian)

    def linearise(self, theta: Array, box: Box) -> Linearised:
        with suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
            _, loss, gradient, hessian, spread = self._unpenalised(theta, box)
            if self.penalty:
                extra = self.penalty.linearise(theta, box)
                loss, gradient = loss + extra.loss, gradient + extra.gradient
                hessian += extra.hessian
            if np.isfinite(loss + hessian.sum()):
                return Linearised(theta, loss, gradient, self.layout.regularised(hessian), spread)
        return Linearised(theta, np.inf, np.zeros(theta.size), np.eye(theta.size))

    def has_zero_slope(self, near: Linearised) -> Array:
        """Which free parameters move no prediction, and no penalty, when they move a little."""
        flat = np.zeros(near.theta.size, dtype=bool)
        perturbations = list(perturbed(near.theta, (self.lower, self.upper), self.long_steps))
        with suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
            here, *others = self.predict(
                np.array([near.theta, *(moved for _, _, moved in perturbations)])
            )
            for (k, _, moved), there in zip(perturbations, others):
                is_penalised = self.penalty and self.penalty(moved) != self.penalty(near.theta)
                flat[k] = np.array_equal(here, there) and not is_penalised
        return flat

    def _scores(self, theta: Array) -> tuple[Array, Array]:
        """Each period's share of the gradient, and the Hessian, without any penalty."""
        errors, terms = self.errors_and_terms(theta, (self.lower, self.upper))
        scores, second = errors, np.ones_like(errors)
        if self.targets.is_absolute:  # the loss bends by the density of the errors at zero
            bandwidth = np.quantile(np.abs(errors), min(1.5 * len(errors) ** -0.25, 0.9)) + 1e-300
            scores, second = np.sign(errors) / 2, (np.abs(errors) <= bandwidth) / (2 * bandwidth)
        scores, second = scores * self.targets.by_row, second * self.targets.by_row
        gradients = np.zeros((len(errors) // self.targets.units, theta.size))
        hessian = np.zeros((theta.size, theta.size))
        for rows, moved, jacobian in self._blocks(terms):
            weighted = jacobian * self.targets.weights
            gradients[:, moved] += np.einsum("kiu,iu->ik", weighted, scores[rows])
            weighted = (weighted * second[rows]).reshape(len(moved), -1)
            hessian[np.ix_(moved, moved)] += weighted @ jacobian.reshape(len(moved), -1).T
        return gradients, hessian

    def influences(self, theta: Array) -> Array:
        """How far counting each period once more would move each listed number, to first order."""
        box, (gradients, hessian) = (self.lower, self.upper), self._scores(theta)
        if self.penalty:
            hessian += self.penalty.linearise(theta, box).hessian
        sizes = self.layout.regularised(hessian, ridge=0).diagonal()
        # A parameter that the data clearly press against a bound would stay there.
        pressed = gradients.sum(axis=0) * ((theta <= box[0]) * 1.0 - (theta >= box[1]))
        is_held = pressed > np.sqrt((gradients**2).sum(axis=0))
        scale = ((sizes > self.least_hessian) & ~is_held) / np.sqrt(np.maximum(sizes, 1e-300))
        lengths, axes = np.linalg.eigh(hessian * scale * scale[:, None])
        is_null = lengths <= _NULL_EIGENVALUE * lengths[-1]
        inverse = axes / np.where(is_null, np.inf, lengths) @ axes.T
        # Parameters that can make up for each other exactly have no error that the data could tell.
        listed = scale[:, None] * self.layout.jacobian(theta)
        hidden = ((axes[:, is_null].T @ listed) ** 2).sum(axis=0)
        is_identified = hidden < 1e-6 * (listed**2).sum(axis=0)
        return -(gradients * scale) @ inverse @ listed * is_identified


class ExpressionObjective(Objective):
    """The same for predictions that are one lazy expression, evaluated at fixed points.

    Only the expression's scalars are differenced; the rest of the derivative is analytic.
    """

    tol, is_cheap = 1e-5, True

    def __init__(
        self,
        build: Callable[[Array], Expression],
        points: Array,
        targets: Targets,
        layout: Layout,
        dependence: ParameterDependence,
        penalty: Callable[[Theta], float] | None = None,
    ) -> None:
        super().__init__(self._evaluate, targets, layout, dependence.rates, penalty)
        self.build, self.points, self.dependence = build, points, dependence

    def _evaluate(self, thetas: Array) -> Array:
        tables = [self.build(theta).evaluate(self.points) for theta in thetas]
        return np.stack([np.broadcast_to(table, self.targets.table.shape) for table in tables])

    def coarsened(self) -> Objective:
        table, weights = self.targets.table, self.targets.weights
        stride = weights.size // _COARSE_LEVELS
        # One lag needs so few steps that a coarse search would only add to them.
        if stride < 2 or (self.lower < self.upper).sum() < 2:
            return self
        # The levels are alike from both ends, so that a change of sign changes no step.
        lower = np.arange(stride // 2, weights.size // 2, stride)
        middle = np.append(lower, weights.size - 1 - lower[::-1])
        borders = np.concatenate([[0], (middle[:-1] + middle[1:] + 1) / 2, [weights.size]])
        shares = np.interp(borders, np.arange(weights.size + 1), np.append(0, weights.cumsum()))
        coarse = copy.copy(self)
        coarse.predict, coarse.points = coarse._evaluate, self.points.take(middle, 1)
        coarse.targets = self.targets._replace(table=table.take(middle, 1), weights=np.diff(shares))
        return coarse

    def has_zero_slope(self, near: Linearised) -> Array:
        return (self.lower < self.upper) & (near.hessian.diagonal() <= 0) & (near.gradient == 0)

    def errors_and_terms(self, theta: Array, box: Box) -> tuple[Array, list[Term]]:
        here = self.build(theta)
        if here.is_monotone:
            value, _, by_scalar = here.differentiate(self.points, in_x=False)
        else:  # a modulated map has slopes only once it is traced, so it is differenced
            value, by_scalar = here.evaluate(self.points), {}
        errors = value - self.targets.table
        known = self.dependence.parameters_of(here, theta)
        if known is not None and all(node in by_scalar for node, _, _ in known):
            return errors, [Term(k, rate, by_scalar[node]) for node, k, rate in known]
        terms: list[Term] = []
        differenced = 0
        for k, step, moved in perturbed(theta, box):
            there = self.build(moved)
            pairs = paired_scalars(here, there)
            rates = {node: (to.a - node.a) / step for node, to in (pairs or {}).items()}
            rates = {node: rate for node, rate in rates.items() if np.any(rate)}
            if pairs is not None and rates.keys() <= by_scalar.keys():
                terms += [Term(k, rate, by_scalar[node]) for node, rate in rates.items()]
                continue
            self._check_size(differenced := differenced + 1)
            change = there.evaluate(self.points) - value
            # In large units a small step is mostly rounding, so it is taken again, longer.
            size = np.abs(change).max()
            longer = (
                step * 1e5 * self.rounding / size if size else self.long_steps[k] * np.sign(step)
            )
            if size < 1e4 * self.rounding and abs(longer) > abs(step):
                moved[k] = np.clip(theta[k] + longer, box[0][k], box[1][k])
                step, change = moved[k] - theta[k], self.build(moved).evaluate(self.points) - value
            terms.append(Term(k, 1.0, change / step * (np.abs(change).max() > self.rounding)))
        return errors, terms
