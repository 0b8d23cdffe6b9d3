"""Least squares for losses with a kink wherever a parameter is an integer.

Between kinks the loss is smooth enough for Gauss-Newton, so each cell of the integer lattice is
solved with bounds, and the search then looks across the faces of the best cell.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from transportgeo.algebra.checks import Array

_INSIDE = 1e-9  # how far from a kink a one-sided derivative is taken
_FARTHEST_KINK = 4  # beyond it a kink is too slight to hold the iteration
_MOST_CROSSINGS = 100
_LONGEST_STEP = 2  # in a scalar near 0; it grows with the scalar
_CLOSE = 1.25  # a face with at most so many times the least loss is crossed
_RESTARTS = 12
_MOST_REFINED = 5
_MANY = 12  # with more parameters, the faces of a cell are too many to cross one by one
_MANY_IF_EXPENSIVE = 3
_MOST_DESCENT_STEPS = 1000


class Linearised(NamedTuple):
    """The loss near theta, as ``loss + 2 * gradient @ step + step @ hessian @ step``."""

    theta: Array
    loss: float
    gradient: Array
    hessian: Array
    spread: float | None = None  # of a cost, which may have any constant added

    @property
    def size(self) -> float:
        """What a change in the loss is small or large against."""
        return abs(self.loss) if self.spread is None else self.spread


class Minimand(Protocol):
    lower: Array
    upper: Array
    kinked: Array  # which parameters have kinks
    is_cheap: bool  # whether hundreds of evaluations are affordable
    is_expensive: bool  # whether each trial needs a pass of its own through the periods
    is_sum_of_errors: bool  # or else it is any function, which a step is never trusted to lower
    least_hessian: Array  # in each parameter; any less is rounding error
    most_steps: int
    rounding_loss: float  # a loss this small is rounding error
    tol: float  # a relative gain this small ends the iteration, after one last step

    def linearise(self, theta: Array, box: tuple[Array, Array]) -> Linearised: ...

    def losses(self, thetas: Array) -> Array: ...

    def coarsened(self) -> Minimand:
        """A cheaper approximation to search on, or the objective itself."""


class Solution(NamedTuple):
    theta: Array
    loss: float
    converged: bool
    near: Linearised  # the last linearisation
    box: tuple[Array, Array]
    stalled: bool = False


def bounded_step(at: Linearised, low: Array, high: Array, rounding_loss: Array) -> Array:
    """The step between low and high that minimises the quadratic, by an active-set method."""
    sizes = at.hessian.diagonal()
    if sizes.size == 1 and sizes[0] > rounding_loss[0]:
        return np.minimum(np.maximum(-at.gradient / sizes, low), high)
    scale = (sizes > rounding_loss) / np.sqrt(np.maximum(sizes, 1e-300))
    # The ridge picks the shortest step when two lags say the same thing.
    matrix = at.hessian * scale * scale[:, None] + 1e-12 * np.eye(scale.size)
    movable = (scale > 0) & (low < high)
    free, step = movable.copy(), np.zeros(scale.size)
    for _ in range(4 * scale.size + 4):
        slope = (at.gradient + at.hessian @ step) * scale
        move = np.zeros(scale.size)
        move[free] = np.linalg.solve(matrix[free][:, free], slope[free])
        move *= -scale
        reached = np.minimum(np.maximum(step + move, low), high)
        blocked = (reached != step + move).nonzero()[0]
        if blocked.size:
            shares = (reached - step)[blocked] / move[blocked]
            first = blocked[shares.argmin()]
            step = step + shares.min() * move
            step[first], free[first] = reached[first], False
            continue
        step = reached
        if (free == movable).all():
            break
        slope = (at.gradient + at.hessian @ step) * scale
        pull = np.where(step <= low, -slope, slope) * (movable & ~free)
        if pull.max() <= 0:
            break
        free[pull.argmax()] = True
    return step


def predicted_reduction(at: Linearised, step: Array) -> float:
    return float(-(2 * at.gradient + at.hessian @ step) @ step)


def _bfgs_update(before: Linearised, after: Linearised) -> Linearised:
    """``after``, with the Hessian that the step from ``before`` met, by a damped BFGS update."""
    step, change = after.theta - before.theta, after.gradient - before.gradient
    expected = before.hessian @ step
    assumed, met = step @ expected, step @ change
    if not met < assumed > 0:
        return after
    if met < 0.2 * assumed:
        change = expected + (change - expected) * (0.8 * assumed / (assumed - met))
    update = np.outer(change, change / (step @ change)) - np.outer(expected, expected / assumed)
    return after._replace(hessian=before.hessian + update)


def _rounded(step: Array) -> Array:
    """To 12 bits, or differences would magnify rounding errors until the units chose the path."""
    fractions, powers = np.frexp(step)
    return np.ldexp(np.sign(step) * np.ceil(np.abs(fractions) * 4096 + 0.3) / 4096, powers)


def _gauss_newton(
    objective: Minimand,
    theta: Array,
    box: tuple[Array, Array],
    tol: float,
    *,
    known: Linearised | None = None,
    give_up_above: float = np.inf,
    most_steps: int | None = None,
) -> Solution:
    """Gauss-Newton within a box, with steps cut back wherever they overshoot."""
    low, high = box
    theta = theta.clip(low, high)
    here = model = known or objective.linearise(theta, box)
    step_length = 1.0
    for _ in range(most_steps or objective.most_steps):
        if not np.isfinite(here.loss):
            break
        step = bounded_step(model, low - here.theta, high - here.theta, objective.least_hessian)
        attainable = predicted_reduction(model, step)
        # Where the loss is nearly flat the step is huge, and a huge scalar is slow to apply.
        length = (np.abs(step) * objective.kinked / (_LONGEST_STEP + np.abs(here.theta))).max()
        settled = (
            attainable <= tol * here.size + objective.rounding_loss or np.abs(step).max() < 1e-11
        )
        settled = settled and length < 0.25  # the last step is taken on trust, if it is short
        if settled and not objective.is_sum_of_errors:
            (loss,) = objective.losses((here.theta + step).clip(low, high)[None])
            step, attainable = step * (loss < here.loss), max(here.loss - loss, 0)
        if settled or here.loss - attainable > give_up_above:
            return Solution(here.theta + step, here.loss - attainable, settled, here, box)
        step_length = min(step_length, 1 / max(length, 1))
        predicted = predicted_reduction(model, step_length * step)
        move = step_length * step if objective.is_cheap else _rounded(step_length * step)
        there = objective.linearise((here.theta + move).clip(low, high), box)
        reduction = here.loss - there.loss
        if reduction < predicted / 2 or not np.isfinite(reduction):
            # The lowest point of the parabola through both losses.
            slope = -2 * step_length * float(here.gradient @ step)
            step_length *= np.clip(np.nan_to_num(slope / (2 * (slope - reduction))), 0.1, 0.7)
        else:
            step_length = min(2 * step_length, 1.0)
        if reduction > 0:
            # Gauss-Newton crawls along a flat valley, such as where a lag and a shock cancel,
            # or where the ragged slopes of sampled maps inflate the Hessian.
            is_slow = reduction > 1.4 * predicted
            here, model = there, _bfgs_update(model, there) if is_slow else there
        else:
            model = here
        # Interpolated data makes the loss slightly rough, so tiny gains stop being real.
        if predicted <= 10 * tol * here.size and reduction < predicted / 2:
            return Solution(here.theta, here.loss, True, here, box, attainable > 1e-3 * here.size)
    return Solution(here.theta, here.loss, False, here, box)


def _cell(objective: Minimand, theta: Array) -> tuple[Array, Array]:
    floor = np.floor(np.minimum(theta, objective.upper - _INSIDE))
    low = np.where(floor < -_FARTHEST_KINK, -np.inf, np.minimum(floor, _FARTHEST_KINK))
    high = np.where(floor >= _FARTHEST_KINK, np.inf, np.maximum(floor + 1, -_FARTHEST_KINK))
    return (
        np.where(objective.kinked, np.maximum(low + _INSIDE, objective.lower), objective.lower),
        np.where(objective.kinked, np.minimum(high - _INSIDE, objective.upper), objective.upper),
    )


def _ceiling(found: Solution, margin: float) -> float:
    """The loss that is so many times as bad."""
    return found.loss + (margin - 1) * (found.near.spread or abs(found.loss))


def _adjacent_starts(objective: Minimand, found: Solution, touching: bool) -> Iterator[Array]:
    """Starting points just across the faces of a cell, where a lower loss may lie."""
    near, (low, high) = found.near, found.box
    for k in np.flatnonzero(objective.kinked):
        faces = {(low[k], -1), (high[k], 1), (0.0, -1 if found.theta[k] > 0 else 1)}
        for face, outward in sorted({(np.rint(face), outward) for face, outward in faces}):
            if not objective.lower[k] < face < objective.upper[k]:
                continue
            distance = abs(found.theta[k] - face)
            if touching and distance > 2 * _INSIDE:
                continue
            # The other parameters make up for this one as far as they can.
            fixed = np.arange(low.size) == k
            step = fixed * (face - near.theta[k])
            if low.size > 1:
                at_face = near._replace(gradient=near.gradient + near.hessian @ step)
                ends = objective.lower, objective.upper
                down, up = (np.where(fixed, 0, end - near.theta) for end in ends)
                step = step + bounded_step(at_face, down, up, objective.least_hessian)
            if face == 0 or near.loss - predicted_reduction(near, step) <= _ceiling(found, _CLOSE):
                yield near.theta + step + fixed * outward * 2 * _INSIDE


def _search_cells(
    objective: Minimand, start: Solution, tol: float, margin: float, touching: bool
) -> list[Solution]:
    """Minima within ``margin`` of the lowest, by crossing faces until none leads lower."""
    with_kinks = (objective.kinked & (objective.lower < objective.upper)).sum()
    if with_kinks > (_MANY_IF_EXPENSIVE if objective.is_expensive else _MANY):
        return [_cross_kinks(objective, start, tol)]
    found, pending = [start], [start]
    visited = {start.box[0].tobytes()}
    while pending:
        current = pending.pop()
        for theta in _adjacent_starts(objective, current, touching):
            box = _cell(objective, theta)
            ceiling = _ceiling(found[0], margin)
            if box[0].tobytes() in visited or current.loss > ceiling:
                continue
            visited.add(box[0].tobytes())
            other = _gauss_newton(objective, theta, box, tol, give_up_above=ceiling)
            # One that slid back to the face it came through is no new minimum.
            inside = (other.theta > current.box[0] - 4 * _INSIDE) & (
                other.theta < current.box[1] + 4 * _INSIDE
            )
            better = other.loss < _ceiling(current, 1 - tol)
            if other.loss <= ceiling and (better or not inside.all()):
                found = sorted([*found, other], key=lambda solution: solution.loss)
                if other is found[0]:
                    pending.append(other)
    return _best_by_cell(found, margin)


def _cross_kinks(objective: Minimand, found: Solution, tol: float) -> Solution:
    """Cross all the faces that a solution touches at once, for as long as that leads lower."""
    for _ in range(_MOST_CROSSINGS):
        (low, high), theta = found.box, found.theta
        down = (theta <= low + _INSIDE) & (low > objective.lower)
        up = (theta >= high - _INSIDE) & (high < objective.upper)
        if not (down | up).any():
            break
        across = theta + 3 * _INSIDE * (up * 1.0 - down)
        other = _gauss_newton(objective, across, _cell(objective, across), tol)
        is_lower = other.loss < _ceiling(found, 1 - tol)
        found = min(found, other, key=lambda solution: solution.loss)
        if not is_lower:
            break
    return found


def _escape_saddle(objective: Minimand, start: Linearised) -> Linearised:
    """A better start, if some parameter has no slope at this one, as a square has none at 0."""
    box = objective.lower, objective.upper
    flat = (start.hessian.diagonal() < 1e-9 * start.size) & (box[0] < box[1])
    if not (flat & (start.theta == 0)).any():
        return start
    signs = np.ones(flat.size), (-1.0) ** flat.cumsum()
    trials = (start.theta + 0.1 * flat * np.vstack([*signs, *np.negative(signs)])).clip(*box)
    losses = objective.losses(trials)
    lower = losses.min() < start.loss - objective.tol * start.size - objective.rounding_loss
    return objective.linearise(trials[losses.argmin()], box) if lower else start


def _local_minimum(objective: Minimand, start: Linearised, tol: float) -> Solution:
    theta, known = start.theta, start
    if objective.kinked.any():
        # Steps that ignore the kinks find the right neighbourhood at once.
        everywhere = objective.lower, objective.upper
        found = _gauss_newton(objective, theta, everywhere, 1e-2, known=start, most_steps=6)
        theta, known = found.theta, found.near
    box = _cell(objective, theta)
    inside = (known.theta == known.theta.clip(*box)).all()
    return _gauss_newton(objective, theta, box, tol, known=known if inside else None)


def _is_far_from_quadratic(start: Linearised, end: Linearised) -> bool:
    """Whether the Hessian changed enough on the way for other basins to be likely."""
    before, after = start.hessian.diagonal(), end.hessian.diagonal()
    changed = (np.maximum(before, after) > 3 * np.minimum(before, after)).any()
    return bool(changed and end.loss < start.loss / 2)


def _multistart(objective: Minimand, found: Solution, tol: float) -> Iterator[Solution]:
    """Local minima below the most promising of many points, which are always the same."""
    size = found.theta.size
    scattered = np.random.default_rng(0).uniform(-1.5, 1.5, (min(30 * size, 150), size))
    everywhere = objective.lower, objective.upper
    trials = np.where(objective.kinked, scattered, found.theta).clip(*everywhere)
    losses = np.concatenate([objective.losses(part) for part in np.array_split(trials, 10)])
    for theta in trials[np.argsort(losses, kind="stable")[:_RESTARTS]]:
        yield _local_minimum(objective, objective.linearise(theta, everywhere), tol)


def _best_by_cell(solutions: list[Solution], margin: float) -> list[Solution]:
    """The best of each cell, if within ``margin`` of the lowest loss; the lowest first."""
    by_cell: dict[bytes, Solution] = {}
    for solution in sorted(solutions, key=lambda solution: solution.loss):
        by_cell.setdefault(solution.box[0].tobytes(), solution)
    best, *others = by_cell.values()
    return [best, *(other for other in others if other.loss <= _ceiling(best, margin))]


def minimise(objective: Minimand, starts: Array, quick: bool = False) -> Solution:
    """The lowest loss found from the best of the starting points. It is deterministic.

    ``quick`` settles for a looser tolerance and for the nearest minimum.
    """
    starts = starts.clip(objective.lower, objective.upper)
    starts = np.unique(starts, axis=0) if len(starts) > 1 else starts
    if not (objective.lower < objective.upper).any():
        near = objective.linearise(starts[0], (objective.lower, objective.upper))
        return Solution(near.theta, near.loss, True, near, (objective.lower, objective.upper))
    coarse = objective.coarsened()
    tol = 1e-4 if quick else objective.tol
    search_tol = tol if coarse is objective else 1e-3
    margin = 1.0 if coarse is objective or quick else 1.02
    theta = starts[np.argmin(coarse.losses(starts))] if len(starts) > 1 else starts[0]
    start = _escape_saddle(coarse, coarse.linearise(theta, (objective.lower, objective.upper)))
    found = _local_minimum(coarse, start, search_tol)
    candidates = _search_cells(coarse, found, search_tol, margin, touching=quick)
    free = objective.lower < objective.upper
    several = (objective.kinked & free).sum() > 1 and free.sum() <= _MANY
    extreme = several and objective.is_cheap and not quick
    extreme = extreme and _is_far_from_quadratic(start, candidates[0].near)
    if extreme:
        first = candidates[0]
        for other in _multistart(coarse, found, search_tol):
            candidates += _search_cells(coarse, other, search_tol, margin, touching=True)
        # A few levels judge such maps less well, so more of the minima get a closer look.
        candidates = [*_best_by_cell(candidates, 1.5)[: _MOST_REFINED - 1], first]
    if coarse is not objective and not quick:
        refined = [
            _gauss_newton(objective, c.theta, c.box, tol) for c in candidates[:_MOST_REFINED]
        ]
        candidates = _search_cells(
            objective, _best_by_cell(refined, 1)[0], tol, 1, touching=not extreme
        )
    best = candidates[0]
    if (
        best.stalled
        and not quick
        and free.sum() <= (_MANY_IF_EXPENSIVE if objective.is_expensive else _MANY)
    ):
        best = _nelder_mead(objective, best)
    whole = np.round(best.theta)
    on_kink = objective.kinked & (np.abs(best.theta - whole) <= 2 * _INSIDE)
    theta = np.where(on_kink, whole + 0.0, best.theta).clip(objective.lower, objective.upper)
    return best._replace(theta=theta)


def accept_if_minimum(objective: Minimand, theta: Array) -> Solution | None:
    """One coefficient's minimum within (-1, 1), unless a lower one may lie past the nearer end."""
    box, end = (objective.lower, objective.upper), np.copysign(1, theta)
    if not (np.abs(theta) < 1).all() or box[0].max() >= -1 or box[1].min() <= 1:
        return None
    near = objective.linearise(theta, box)
    is_close = near.loss - predicted_reduction(near, end - theta) <= _CLOSE * near.loss
    if is_close and (end * objective.linearise(end * (1 + _INSIDE), box).gradient < 0).any():
        return None
    return Solution(theta, near.loss, True, near, box)


def _nelder_mead(objective: Minimand, found: Solution) -> Solution:
    """Finish by Nelder-Mead, when a jump or a kink off the lattice has stopped Gauss-Newton."""
    from scipy.optimize import minimize

    free = objective.lower < objective.upper

    def filled(values: Array) -> Array:
        theta = found.theta.copy()
        theta[free] = values
        return theta.clip(objective.lower, objective.upper)

    start = found.theta[free]
    inward = np.where(start + 0.05 > objective.upper[free], -0.05, 0.05)
    simplex = np.vstack([start, start + np.diag(inward)])
    result = minimize(
        lambda values: min(objective.losses(filled(values)[None])[0] / found.near.size, 1e30),
        start,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 1e-3, "fatol": np.inf},
    )
    loss = result.fun * found.near.size
    return found._replace(theta=filled(result.x), loss=loss, converged=bool(result.success))


def gradient_descent(objective: Minimand, theta: Array) -> Solution:
    """Algorithm 1 of Zhu and Müller: clipped gradient steps of size 1.

    The loss is divided by the trace of its Hessian, so that the step depends neither on the
    data's units nor on the grid. At 0 the derivative is drawn between the one-sided ones, from
    a fixed seed.
    """
    rng = np.random.default_rng(0)
    box = objective.lower, objective.upper
    best = here = objective.linearise(theta.clip(*box), box)
    unit = max(float(np.trace(here.hessian)), objective.rounding_loss, 1e-300)
    for _ in range(_MOST_DESCENT_STEPS):
        gradient, at_zero = here.gradient, here.theta == 0
        if at_zero.any():
            left = objective.linearise(here.theta - _INSIDE * at_zero, box).gradient
            gradient = gradient + rng.random(gradient.size) * at_zero * (left - gradient)
        theta = (here.theta - np.clip(gradient / unit, -1, 1)).clip(*box)
        if np.abs(theta - here.theta).max() < 1e-5:
            return Solution(here.theta, here.loss, True, here, box)
        here = objective.linearise(theta, box)
        best = here if here.loss < best.loss else best
    return Solution(best.theta, best.loss, False, best, box)
