"""Parameters that the loss has no slope in, such as thresholds, found by trying values."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.solver import Solution

_TRIALS = 33
_ZOOMS = 3
_ROUNDS = 3
_MOST_ORDERINGS = 4


def search_thresholds(objective: Objective, found: Solution) -> tuple[Solution, Array]:
    """The solution after a search within their bounds, and the parameters that nothing moved."""
    flat = objective.has_zero_slope(found.near)
    if not flat.any() or abs(found.loss) <= objective.rounding_loss:
        return found, np.zeros_like(flat)
    # The first threshold to move takes the clearest break, which may be another's. So each gets
    # to go first.
    is_bounded = np.isfinite(objective.layout.high - objective.layout.low)
    firsts = np.flatnonzero(flat & is_bounded)[:_MOST_ORDERINGS].tolist() or [0]
    results = [_coordinate_search(objective, found, flat, is_bounded, first) for first in firsts]
    return min(results, key=lambda result: result[0].loss)


def _coordinate_search(
    objective: Objective, found: Solution, flat: Array, is_bounded: Array, first: int
) -> tuple[Solution, Array]:
    """The same, by moving one parameter at a time, from the given one on."""
    box, matters = (objective.lower, objective.upper), np.zeros_like(flat)
    for _ in range(_ROUNDS):
        before, turns = found.loss, np.flatnonzero((flat | matters) & is_bounded).tolist()
        for k in sorted(turns, key=lambda k: k < first):
            best = _best_along(objective, found, k)
            if best is not None:
                matters[k] = True
                found = best if best.loss <= found.loss else found
        flat = objective.has_zero_slope(objective.linearise(found.theta, box))
        if found.loss >= before or ((flat | matters) & is_bounded).sum() == 1:
            break
    return found, flat & ~matters


def _best_along(objective: Objective, found: Solution, k: int) -> Solution | None:
    """The best value of one parameter, with the others fitted again; None if all are alike."""
    low, high = objective.lower[k], objective.upper[k]
    count = _TRIALS if objective.is_cheap else _TRIALS // 2 + 1
    values = np.linspace(low, high, count)
    predicted = np.array(
        [_predicted_loss(objective.with_fixed(k, value), found.theta) for value in values]
    )
    if np.ptp(predicted[np.isfinite(predicted)]) <= 1e-12 * abs(found.loss):
        return None
    value, radius = _middle_of_the_best(values, predicted), 2 * (high - low) / (count - 1)
    best = solver.minimise(objective.with_fixed(k, value), _with(found.theta, k, [value]))
    for _ in range(_ZOOMS):
        values = np.linspace(value - radius, value + radius, count).clip(low, high)
        losses = [objective.losses(theta[None])[0] for theta in _with(best.theta, k, values)]
        value, radius = _middle_of_the_best(values, np.array(losses)), 4 * radius / (count - 1)
        best = solver.minimise(objective.with_fixed(k, value), _with(best.theta, k, [value]))
    return best


def _predicted_loss(objective: Objective, theta: Array) -> float:
    """The loss after one Gauss-Newton step, as that step expects it."""
    low, high = objective.lower, objective.upper
    near = objective.linearise(theta.clip(low, high), (low, high))
    step = solver.bounded_step(near, low - near.theta, high - near.theta, objective.least_hessian)
    return near.loss - solver.predicted_reduction(near, step)


def _middle_of_the_best(values: Array, losses: Array) -> float:
    best = np.flatnonzero(losses <= losses.min() + 1e-12 * abs(losses.min()))
    return float(values[best[best.size // 2]])


def _with(theta: Array, k: int, values: Array | list[float]) -> Array:
    thetas = np.tile(theta, (len(values), 1))
    thetas[:, k] = values
    return thetas
