"""The loss of a rule on its training periods."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.maps.expressions import Expression
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.dependence import MISUSE, ParameterDependence
from transportgeo.engine.fitting.objective import ExpressionObjective, Objective, Targets
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.rules.equation import Equation, RuleTraits, Step
from transportgeo.engine.rules.timeline import Timeline

LOSSES = ("wasserstein", "lebesgue", "absolute")
_EXPLODED = 1e150


class Loss(NamedTuple):
    kind: str  # one of LOSSES
    penalty: Callable[[Theta], float] | None = None


SQUARED_LOSSES = (Loss("wasserstein"), Loss("lebesgue"))  # with no penalty


class NotOneExpression(Exception):
    """At some theta, the rule is no expression in maps that serves all periods at once."""

    def __init__(self, trait: str) -> None:
        self.trait = trait

    def applied_to(self, traits: RuleTraits) -> RuleTraits:
        if self.trait == "one period":
            return traits._replace(batches=False)
        return traits._replace(reads=traits.reads | {self.trait})


class _Problem(NamedTuple):
    """A rule beside the training periods that it is to predict."""

    equation: Equation
    layout: Layout
    timeline: Timeline
    periods: Array
    targets: Targets
    points: Array  # where each predicted map is compared with its target
    compares_maps: bool  # or else the distributions that they lead to

    def values(self, step: Step) -> Array:
        """What a step predicts, in the form of the targets."""
        if not self.compares_maps:
            return step.forecast.table
        maps = step.predicted
        if not isinstance(maps, TransportSeries):
            maps = self.timeline.between(step.source, maps)
        return rows.expression(maps).evaluate(self.points)


def objective_of(
    equation: Equation, layout: Layout, loss: Loss, data: Data, traits: RuleTraits
) -> Objective:
    """One batch for a rule that can take it, and a pass through the periods otherwise."""
    timeline, periods = equation.timeline(data), np.arange(equation.lookback, len(data))
    points, table = timeline.sources(periods).table, data.at(periods).table
    weights, compares_maps = data.series.grid.weights, loss.kind == "lebesgue" and not data.on_maps
    if compares_maps:
        points = data.uniform.table
        table = rows.expression(timeline.maps(periods)).evaluate(points)
    if compares_maps or data.on_maps:
        weights = weights * np.ptp(points)
    by_row = 1.0 if data.weights is None else data.case_weights[:, None]
    targets = Targets(table, weights / len(table), data.width, loss.kind == "absolute", by_row)
    problem = _Problem(equation, layout, timeline, periods, targets, points, compares_maps)
    if traits.is_recursive or not traits.batches:
        return _period_by_period(problem, loss)
    return _in_one_batch(problem, loss, "levels" in traits.reads)


def _period_by_period(problem: _Problem, loss: Loss) -> Objective:
    equation, layout, timeline = problem.equation, problem.layout, problem.timeline
    shape, width = problem.targets.table.shape, problem.targets.units
    first = equation.first_step(layout.theta(layout.start), timeline)

    def first_expression(flat: Array) -> Expression | None:
        predicted = first.prediction(layout.theta(flat))
        return rows.expression(predicted) if isinstance(predicted, TransportSeries) else None

    def one_pass(flat: Array) -> Array:
        is_many = flat.ndim > 1
        tables = np.full((flat[0].size if is_many else 1, *shape), np.inf)
        steps = equation.replay(layout.theta(flat), timeline, len(timeline.data) - 1)
        for row, step in zip(range(0, shape[0], width), steps):
            made = problem.values(step)
            if not np.abs(made[:, [0, -1]]).max() < _EXPLODED:
                break
            tables[:, row : row + width] = made[:, None] if is_many else made
        return tables

    def separately(flats: Array) -> Array:
        return np.vstack([one_pass(flat) for flat in flats])

    def together(flats: Array) -> Array:
        try:
            return one_pass(np.ascontiguousarray(flats.T))
        except MISUSE:  # such as `if theta[0] > 0`
            return separately(flats)

    takes_many = equation.is_vectorised or (width == 1 and _takes_many(one_pass, layout))
    rates = ParameterDependence(first_expression, layout.start, (layout.low, layout.high)).rates
    objective = Objective(
        together if takes_many else separately, problem.targets, layout, rates, loss.penalty
    )
    objective.is_dear = not takes_many
    return objective


def _in_one_batch(problem: _Problem, loss: Loss, gives_distributions: bool) -> Objective:
    equation, layout, timeline = problem.equation, problem.layout, problem.timeline
    periods, targets = problem.periods, problem.targets

    def refuse(lag: int) -> TransportSeries:
        raise NotOneExpression("residuals")

    batch = equation.resume(None, timeline, periods, [None], refuse)

    def step_at(flat: Array) -> Step:
        theta = layout.theta(flat)
        step = Step(equation, timeline, theta, batch.past, batch.source, batch.count)
        with suppress(*MISUSE):
            if len(step.predicted) in (1, len(targets.table)):
                return step
        # A fault that has nothing to do with the batch shows in one period too, and is raised.
        problem.values(equation.resume(theta, timeline, periods[:1], [None], refuse))
        raise NotOneExpression("one period")

    def expression(flat: Array) -> Expression:
        predicted = step_at(flat).predicted
        if not isinstance(predicted, TransportSeries):
            raise NotOneExpression("levels")
        return rows.expression(predicted)

    def tables(flats: Array) -> Array:
        made = (problem.values(step_at(flat)) for flat in flats)
        return np.stack([np.broadcast_to(table, targets.table.shape) for table in made])

    if gives_distributions:
        return Objective(tables, targets, layout, np.zeros(layout.low.size), loss.penalty)
    dependence = ParameterDependence(expression, layout.start, (layout.low, layout.high))
    return ExpressionObjective(
        expression, problem.points, targets, layout, dependence, loss.penalty
    )


def _takes_many(one_pass: Callable[[Array], Array], layout: Layout) -> bool:
    """Whether many parameter vectors, as the rows of one batch, give what each gives alone."""
    if not layout.is_free.any():
        return False
    # Two points on either side of the start, at which no two parameters move alike.
    moves = np.outer([0.11, -0.07], np.linspace(1, 2, layout.start.size))
    trials = (layout.start + moves).clip(layout.low, layout.high)
    try:
        with np.errstate(all="ignore"):
            expected = np.vstack([one_pass(trial) for trial in trials])
            found = one_pass(np.ascontiguousarray(trials.T))
            return bool(np.abs(found - expected).max() <= 1e-9 * np.ptp(expected))
    except MISUSE:
        return False
