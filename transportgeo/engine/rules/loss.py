"""The loss of a rule on its training periods."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.maps.expressions import Expression
from transportgeo.algebra.series import rows
from transportgeo.engine.covariates import period_labels
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.cost import CostObjective
from transportgeo.engine.fitting.dependence import BATCH_ERRORS, ParameterDependence
from transportgeo.engine.fitting.objective import ExpressionObjective, Objective, Targets
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.rules.equation import Equation, RuleTraits, Step
from transportgeo.engine.rules.timeline import Input, Timeline

LOSSES = ("wasserstein", "lebesgue", "absolute")
_OVERFLOW = 1e150
_MOST_COMPARED = 100  # periods, which show whether a rule mixes the rows of a batch of thetas
Result = TypeVar("Result")


class Loss(NamedTuple):
    kind: str  # one of LOSSES, or "cost" for the equation's own
    penalty: Callable[[Theta], float] | None = None


SQUARED_LOSSES = (Loss("wasserstein"), Loss("lebesgue"))  # with no penalty


class NeedsSlowerPath(Exception):
    """At some theta, the rule is no expression in maps that serves all periods at once."""

    def __init__(self, trait: Input | Literal["one period"]) -> None:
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

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the values of all periods."""
        return (len(self.targets.table), 1) if self.equation.cost else self.targets.table.shape

    def objective(self, values: Callable[[Array], Array], rates: Array, loss: Loss) -> Objective:
        kind = CostObjective if self.equation.cost else Objective
        return kind(values, self.targets, self.layout, rates, loss.penalty)

    def values(self, step: Step, seen: DistributionSeries) -> Array:
        """What a step predicts, in the form of the targets; or its costs, as a column."""
        if self.equation.cost:
            return step.costs(seen).reshape(-1, 1)
        if not self.compares_maps:
            return step.forecast.table
        maps = step.predicted
        if not isinstance(maps, TransportSeries):
            maps = self.timeline.between(step.source, maps)
        return rows.expression(maps).evaluate(self.points)

    def check_costs(self, costs: Array, periods: Array, flat: Array) -> None:
        """Refuse anything but a finite number for each row of those periods."""
        data, period = self.timeline.data, periods[0]
        if costs.dtype.kind not in "biuf":
            found = f"an object of type {type(costs.item(0)).__name__}"
        elif costs.size != periods.size * data.n_units:
            found = f"{costs.size} number{'s' * (costs.size != 1)} for {data.n_units} row(s)"
        elif not (is_finite := np.isfinite(costs.ravel())).all():
            found, period = (
                costs.flat[is_finite.argmin()],
                periods[is_finite.argmin() // data.n_units],
            )
        else:
            return
        listed = zip(self.layout.names, self.layout.listed(flat))
        at = ", ".join(f"{name} = {value:g}" for name, value in listed) or "no parameters"
        raise ValueError(
            f"cost must return one finite number for each row, but gives {found} in "
            f"{'period' if data.in_time else 'case'} {period_labels(data.given)[period]}, with "
            f"{at}. Correct the cost or the state, or set initial and bounds where it is defined."
        )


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
    targets = Targets(table, weights / len(table), data.n_units, loss.kind == "absolute", by_row)
    problem = _Problem(equation, layout, timeline, periods, targets, points, compares_maps)
    if traits.is_recursive or not traits.batches:
        return _period_by_period(problem, loss)
    return _in_one_batch(problem, loss, "levels" in traits.reads)


def _period_by_period(problem: _Problem, loss: Loss) -> Objective:
    equation, layout, timeline = problem.equation, problem.layout, problem.timeline
    columns, n_units = problem.shape[1], problem.targets.units
    first = equation.first_step(layout.theta(layout.start), timeline)

    def first_expression(flat: Array) -> Expression | None:
        predicted = first.prediction(layout.theta(flat))
        return rows.expression(predicted) if isinstance(predicted, TransportSeries) else None

    def one_pass(flat: Array, most: int | None = None) -> Array:
        is_many, periods = flat.ndim > 1, problem.periods[:most, None]
        tables = np.full((flat[0].size if is_many else 1, periods.size * n_units, columns), np.inf)
        steps = equation.replay(layout.theta(flat), timeline, len(timeline.data) - 1)
        for number, (period, step) in enumerate(zip(periods, steps)):
            made, row = problem.values(step, timeline.periods[period[0]][0]), number * n_units
            if equation.cost:
                if not is_many:
                    problem.check_costs(made, period, flat)
            elif not np.abs(made[:, [0, -1]]).max() < _OVERFLOW:
                break
            tables[:, row : row + n_units] = made[:, None] if is_many else made
        return tables

    def separately(flats: Array) -> Array:
        return np.vstack([one_pass(flat) for flat in flats])

    def together(flats: Array) -> Array:
        if len(flats) == 1 and equation.cost:  # which is checked only then
            return one_pass(flats[0])
        try:
            return one_pass(np.ascontiguousarray(flats.T))
        except BATCH_ERRORS:  # such as `if theta[0] > 0`
            return separately(flats)

    opening = partial(one_pass, most=_MOST_COMPARED)
    takes_many = equation.is_vectorised or (n_units == 1 and _takes_many(opening, layout))
    rates = ParameterDependence(first_expression, layout.start, (layout.low, layout.high)).rates
    objective = problem.objective(together if takes_many else separately, rates, loss)
    objective.is_expensive = not takes_many
    return objective


def _in_one_batch(problem: _Problem, loss: Loss, gives_distributions: bool) -> Objective:
    equation, layout, timeline = problem.equation, problem.layout, problem.timeline
    periods, targets = problem.periods, problem.targets

    def refuse(lag: int) -> TransportSeries:
        raise NeedsSlowerPath("residuals")

    batch, seen = (
        equation.resume(None, timeline, periods, [None], refuse),
        timeline.data.at(periods),
    )

    def in_batch(read: Callable[[Step], Result], flat: Array) -> Result:
        theta = layout.theta(flat)
        step = Step(equation, timeline, theta, batch.past, batch.source, batch.count)
        with suppress(*BATCH_ERRORS):
            if len(step.predicted) in (1, len(targets.table)):
                return read(step)
        # A fault that has nothing to do with the batch shows in one period too, and is raised.
        first = equation.resume(theta, timeline, periods[:1], [None], refuse)
        problem.values(first, timeline.data.at(periods[:1]))
        raise NeedsSlowerPath("one period")

    def expression(flat: Array) -> Expression:
        predicted = in_batch(lambda step: step.predicted, flat)
        if not isinstance(predicted, TransportSeries):
            raise NeedsSlowerPath("levels")
        return rows.expression(predicted)

    def table(flat: Array) -> Array:
        values = in_batch(partial(problem.values, seen=seen), flat)
        if equation.cost:
            if len(values) != len(seen):  # such as a sum, which is right for one period
                raise NeedsSlowerPath("one period")
            problem.check_costs(values, periods, flat)
        return np.broadcast_to(values, problem.shape)

    def tables(flats: Array) -> Array:
        return np.stack([table(flat) for flat in flats])

    if gives_distributions:
        return problem.objective(tables, np.zeros(layout.low.size), loss)
    dependence = ParameterDependence(expression, layout.start, (layout.low, layout.high))
    if equation.cost:
        return problem.objective(tables, dependence.rates, loss)
    return ExpressionObjective(
        expression, problem.points, targets, layout, dependence, loss.penalty
    )


def _takes_many(one_pass: Callable[[Array], Array], layout: Layout) -> bool:
    """Whether many parameter vectors, as the rows of one batch, give what each gives alone."""
    if not layout.is_free.any():
        return False
    # Two points on either side of the start, at which no two parameters move alike.
    moves = np.outer([0.11, -0.07], np.linspace(1, 2, layout.start.size))
    # The second pair keeps a small parameter's sign, for a rule that is not defined without it.
    for scale in (1, np.where(layout.start == 0, 0.1, layout.start) / 10):
        trials = (layout.start + scale * moves).clip(layout.low, layout.high)
        with suppress(*BATCH_ERRORS), np.errstate(all="ignore"):
            expected = np.vstack([one_pass(trial) for trial in trials])
            found = one_pass(np.ascontiguousarray(trials.T))
            return bool(np.abs(found - expected).max() <= 1e-9 * np.ptp(expected))
    return False
