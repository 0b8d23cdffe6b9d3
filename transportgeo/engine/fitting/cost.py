"""A model's own cost, such as minus twice a log-likelihood, with derivatives by differences."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.engine.fitting.dependence import DOMAIN_ERRORS, Box
from transportgeo.engine.fitting.objective import Objective, Targets
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.fitting.solver import Linearised

# A step is to change the costs by this share of their spread, whatever the parameter's units.
_CHANGE = 1e-3
_WIDER = 100  # a Hessian that differs over a step so much wider comes from kinks
_MOST_RESIZINGS = 8
_AT_ONCE = 200  # parameter vectors in one batch


class CentralDifferences:
    """Points around theta in the free parameters, moved inward as far as the box requires."""

    def __init__(self, theta: Array, box: Box, steps: Array, is_mixed: bool) -> None:
        self.free = np.flatnonzero(box[0] < box[1])
        steps = np.minimum(steps, (box[1] - box[0]) / 4)
        centre = theta.clip(box[0] + steps, box[1] - steps)
        self.steps, self.offset = steps[self.free], (theta - centre)[self.free]
        self.pairs = np.triu_indices(self.free.size * is_mixed, 1)
        moves = np.diag(steps)[self.free]
        moves = np.vstack([moves, moves[self.pairs[0]] + moves[self.pairs[1]]])
        self.points = np.vstack([centre, centre + moves, centre - moves]).clip(*box)

    def take(self, costs: Array) -> None:
        """Take a row of costs for each point. What follows has a row for each free parameter."""
        size, rises = self.free.size, costs[1:] - costs[0]
        rises *= ~(np.abs(rises) <= ROUNDING * np.abs(costs[0]))
        above, below = np.split(rises, 2)
        self.is_finite = bool(np.isfinite(costs).all())
        self.changes = (np.abs(above[:size]) + np.abs(below[:size])).mean(axis=1) / 2
        self.slopes = (above[:size] - below[:size]) / (2 * self.steps[:, None])
        self._second_differences = above + below
        self.second = self._second_differences[:size] / self.steps[:, None] ** 2

    def hessian(self, weights: Array) -> Array:
        """That of the weighted sum of the costs."""
        (own, joint), (i, j) = (
            np.split(self._second_differences @ weights, [self.free.size]),
            self.pairs,
        )
        matrix = np.diag(own)
        matrix[i, j] = matrix[j, i] = (joint - own[i] - own[j]) / 2
        return matrix / np.outer(self.steps, self.steps)


class CostObjective(Objective):
    """The mean of a cost over the rows, plus a penalty. Its Hessian is Newton's.

    ``predict`` gives each row's cost, as a table of one column.
    """

    is_sum_of_errors = False

    def __init__(
        self,
        predict: Callable[[Array], Array],
        targets: Targets,
        layout: Layout,
        rates: Array,
        penalty: Callable[[Theta], float] | None = None,
    ) -> None:
        super().__init__(predict, targets, layout, rates, penalty)
        count = len(targets.table)
        self.targets = targets._replace(table=np.zeros((count, 1)), weights=np.full(1, 1 / count))
        self.weights = np.ravel(targets.by_row * np.ones((count, 1))) / count
        self.tol, self.most_steps, self.rounding_loss = 1e-7, 200, 0.0
        self.least_hessian = np.zeros(rates.size)
        # They are adjusted at each call, and kept for the next.
        self._steps = 5e-4 * np.where(layout.start == 0, 1, np.abs(layout.start))
        self._acceptable = np.inf  # a search goes on from no higher loss, so none sets the steps

    def _sizes(self, errors: Array) -> Array:
        return errors * self.targets.by_row

    def _costs(self, thetas: Array) -> Array:
        """A row for each theta, which is infinite where the cost is not defined."""
        if len(thetas) > _AT_ONCE:
            return np.vstack([self._costs(half) for half in np.array_split(thetas, 2)])
        with suppress(*DOMAIN_ERRORS):
            return self.predict(thetas)[..., 0]
        if len(thetas) > 1 and np.isfinite(first := self._costs(thetas[:1])).all():
            return np.vstack([first, *(self._costs(theta[None]) for theta in thetas[1:])])
        return np.full((len(thetas), self.weights.size), np.inf)

    def _evaluate(self, theta: Array, *stencils: CentralDifferences) -> Array:
        """The costs at theta, in one batch with those of the differences."""
        points = [theta[None], *(stencil.points for stencil in stencils)]
        ends = np.cumsum([len(part) for part in points])
        here, *others = np.split(self._costs(np.vstack(points)), ends[:-1])
        for stencil, costs in zip(stencils, others):
            stencil.take(costs)
        return here[0]

    def _spread(self, costs: Array) -> float:
        """A scale for the costs, which no constant added to them changes by much."""
        mean = self.weights @ costs
        return float(self.weights @ np.abs(costs - mean) + 1e-4 * abs(mean))

    def _resize(self, theta: Array, near: CentralDifferences, spread: float) -> float:
        """Choose the next steps, and return by what factor the present ones were off."""
        free, sizes = near.free, np.abs(theta[near.free])
        if not near.is_finite:
            is_outside = ~np.isfinite(near.changes)
            self._steps[free] = near.steps / np.where(is_outside | ~is_outside.any(), 30, 1)
            return np.inf
        ideal = near.steps * np.minimum(_CHANGE * spread / near.changes, 1e6)
        # A parameter of little effect may yet bend sharply, so its step is long only if it must be.
        usual = 0.01 * np.maximum(sizes, 1)
        steps = np.minimum(ideal, np.maximum(usual, ideal / 100 * ~self.kinked[free]))
        steps = np.where(near.changes > 0, steps, np.maximum(usual / 1e4, self.long_steps[free]))
        # A change that is the same in all rows says nothing of how soon they bend.
        least = np.fmin(1e-5 * sizes, _CHANGE * spread / near.slopes.std(axis=1))
        steps = np.maximum(steps, np.maximum(least, 1e-12 * sizes))
        steps = np.minimum(steps, (self.upper - self.lower)[free] / 100)
        self._steps[free] = steps = np.where(steps > 0, steps, near.steps)
        ratios = np.maximum(steps / near.steps, near.steps / steps * (near.changes > 0))
        return float(ratios.max(initial=1))

    def _derivatives(self, theta: Array, box: Box, slack: float) -> tuple[Array, Array, Array]:
        """Each row's cost, half its weighted gradient, and half the Hessian made positive."""
        bounds = self.lower, self.upper
        for _ in range(_MOST_RESIZINGS):
            steps = self._steps.copy()
            near = CentralDifferences(theta, box, steps, is_mixed=True)
            # A smooth cost may bend sharply at a bound, so wider steps keep well away from it.
            room = np.maximum(np.minimum(theta - self.lower, self.upper - theta) / 4, steps)
            far = CentralDifferences(theta, bounds, np.minimum(_WIDER * steps, room), False)
            costs = self._evaluate(theta, near, far)
            loss, spread = self.weights @ costs, self._spread(costs)
            if not np.isfinite(loss) or (loss > self._acceptable and not self.penalty):
                break
            self._acceptable = min(self._acceptable, float(loss) + spread)
            if self._resize(theta, near, spread) <= slack:
                break
        if not (np.isfinite(costs).all() and near.is_finite):
            raise ValueError("The cost is not finite on both sides of theta.")
        among_free = near.hessian(self.weights)
        slopes = near.slopes + (among_free @ near.offset)[:, None]
        # A cost with kinks, such as an absolute error, bends by the density of rows at them.
        if (has_kinks := _has_kinks(near, far)).any():
            bandwidths = 3 * costs.size**-0.25 * spread * near.steps / near.changes
            steps[near.free[has_kinks]] = bandwidths[has_kinks]
            wide = CentralDifferences(theta, bounds, np.minimum(steps, 3 * room), is_mixed=False)
            self._evaluate(theta, wide)
            if wide.is_finite:  # each row bends along its own gradient, as in Powell's estimator
                along, squares = near.slopes[has_kinks], wide.steps[has_kinks] ** 2
                kernel = squares @ wide.second[has_kinks] / (squares @ along**2 + 1e-300)
                among_free[np.ix_(has_kinks, has_kinks)] = along * kernel * self.weights @ along.T
        # Where the cost is a straight line, the outer product of the gradients stands in.
        outer = slopes**2 @ self.weights / (self.weights @ np.abs(costs) + 1e-300)
        is_straight = np.abs(among_free.diagonal()) < 1e-4 * outer
        among_free = _positive(among_free + np.diag(outer * is_straight))
        gradients, hessian = np.zeros((costs.size, theta.size)), np.zeros((theta.size,) * 2)
        gradients[:, near.free] = (slopes * self.weights).T / 2
        hessian[np.ix_(near.free, near.free)] = among_free / 2
        return costs, gradients, hessian

    def _unpenalised(self, theta: Array, box: Box) -> Linearised:
        costs, gradients, hessian = self._derivatives(theta, box, slack=30)
        loss = float(self.weights @ costs)
        # A cost of the wrong sign falls for ever, so the search ends at the largest scalar.
        is_at_limit = (np.abs(theta) >= self.largest)[self.layout.is_free].any()
        gradient = gradients.sum(axis=0) * (not is_at_limit)
        return Linearised(theta, loss, gradient, hessian, self._spread(costs))

    def _scores(self, theta: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            _, gradients, hessian = self._derivatives(theta, (self.lower, self.upper), slack=5)
        # Second differences are too rough to show that parameters are confounded; the first do.
        units = np.sqrt(hessian.diagonal()) + (hessian.diagonal() == 0)
        lengths, axes = np.linalg.eigh((gradients / units).T @ (gradients / units))
        kept = axes[:, lengths > 1e-11 * lengths[-1]]
        projection = units[:, None] * (kept @ kept.T) / units
        by_period = gradients.reshape(-1, self.targets.units, theta.size).sum(axis=1)
        is_moved = gradients.any(axis=0)
        return by_period, projection @ hessian @ projection.T * np.outer(is_moved, is_moved)


def _has_kinks(near: CentralDifferences, far: CentralDifferences) -> Array:
    """In which parameters a wider step finds another Hessian, and that in a few rows alone."""
    gaps = np.sort(np.abs(far.second - near.second))
    total, of_most = gaps.sum(axis=1), gaps[:, : gaps.shape[1] * 3 // 4].sum(axis=1)
    differs = total > np.abs(far.second).sum(axis=1) / 2
    return differs & (of_most < 0.02 * total) & (near.changes > 0)


def _positive(hessian: Array) -> Array:
    """The matrix with the sizes of its eigenvalues, so that Newton's step leads downhill."""
    roots = np.sqrt(np.abs(hessian.diagonal()))
    units = np.outer(roots, roots)
    lengths, axes = np.linalg.eigh(hessian / np.where(units > 0, units, np.inf))
    return axes * np.abs(lengths) @ axes.T * units
