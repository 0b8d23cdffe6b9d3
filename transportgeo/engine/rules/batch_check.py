"""Running a rule to see what it reads, and whether it can take many periods as one batch."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.labels import by_position
from transportgeo.algebra.maps.expressions import Expression
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.dependence import BATCH_ERRORS
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.equation import Equation, RuleTraits, Step
from transportgeo.errors import collecting_warnings

_MOST_CHECKED = 500  # periods; any more are sampled evenly


class _Opaque(Expression):
    """The maps of a period, which can be combined with others but have no values to read."""

    def __init__(self, data: Data) -> None:
        self.n, self.group, self.support = data.n_units, len(data.units), data.support


def _only_combines(equation: Equation, theta: Theta, data: Data) -> bool:
    """Whether the rule runs on opaque lags alone, and so treats all periods alike."""
    past: Any = [rows.maps_of(_Opaque(data)) for _ in range(equation.order)]
    try:
        by_position(equation.rule, theta, past)
    except (*BATCH_ERRORS, LookupError):
        return False
    return True


def traits_at(equation: Equation, theta: Theta, data: Data) -> RuleTraits:
    """What the model reads at this theta, and whether a batch gives what its periods give."""
    traits = _traits_of_rule(equation, theta, data)
    origins = np.arange(equation.lookback, len(data))
    if not (equation.cost or equation.shock) or not origins.size:
        return traits
    timeline = equation.timeline(data)

    def values(step: Step, periods: Array) -> Array:
        observed, found = data.at(periods), []
        if equation.cost:
            found.append(step.costs(observed).astype(float).reshape(periods.size, -1))
        if equation.shock:
            shocked = step.forecast + step.shocks(timeline.between(step.forecast, observed))
            found.append(shocked.table.reshape(periods.size, -1))
        return np.hstack(found)

    # A recursive rule's cost never meets a batch of periods, so it is run only for what it reads.
    is_checked = traits.batches and bool(equation.shock or not traits.is_recursive)
    picks, batches = _evenly(origins.size, _MOST_CHECKED), traits.batches and not is_checked
    groups = [*origins[picks, None], origins] if is_checked else [origins[:1]]
    with collecting_warnings(), np.errstate(all="ignore"), suppress(*BATCH_ERRORS):
        *alone, together = map(values, equation.start(theta, timeline, groups), groups)
        batches = _agree(together[picks], np.vstack(alone)) if is_checked else batches
    # A forecast runs neither method, so it needs no more than that the covariates are kept.
    return RuleTraits(batches, traits.reads | (timeline.reads & {"exog"}))


def _evenly(size: int, most: int) -> Array:
    return np.linspace(0, size - 1, min(most, size)).round().astype(int)


def _agree(together: Array, alone: Array) -> bool:
    slack = 1e-9 * np.ptp(alone, axis=0).max() + 100 * ROUNDING * np.abs(alone).max()
    return bool(np.abs(together - alone).max() <= slack)


def _traits_of_rule(equation: Equation, theta: Theta, data: Data) -> RuleTraits:
    timeline = equation.timeline(data)
    origins = np.arange(equation.lookback, max(len(data), equation.lookback + 1))

    def note_levels(step: Step) -> None:
        if isinstance(step.predicted, DistributionSeries):
            timeline.reads.add("levels")

    def tables(groups: list[Array], steps: int) -> Array:
        found = []
        for step, periods in zip(equation.start(theta, timeline, groups), groups):
            for _ in range(steps - 1):
                step = step.after(step.forecast)
            note_levels(step)
            found.append(step.forecast.table.reshape(len(periods), -1))
        return np.vstack(found)

    with collecting_warnings(), np.errstate(all="ignore"):
        if equation.is_vectorised:
            note_levels(equation.first_step(theta, timeline))
            return RuleTraits(True, frozenset(timeline.reads))
        tables([origins[:1]], 1)
        steps = 1
        if RuleTraits(reads=frozenset(timeline.reads)).is_recursive:
            origins, steps = origins[:-1], 2  # an update shows only in a second step
        if origins.size < 2:
            return RuleTraits(False, frozenset(timeline.reads))
        # A rule that looks at its data may branch in any one period.
        is_uniform = steps == 1 and _only_combines(equation, theta, data)
        picks = _evenly(origins.size, 3 if is_uniform else _MOST_CHECKED)
        alone, batches = tables(list(origins[picks, None]), steps), False
        with suppress(*BATCH_ERRORS):  # as in `if past[0](0) > 0`
            batches = _agree(tables([origins], steps)[picks], alone)
    return RuleTraits(batches, frozenset(timeline.reads))
