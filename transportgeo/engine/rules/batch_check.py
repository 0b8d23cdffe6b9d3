"""Running a rule to see what it reads, and whether it can take many periods as one batch."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.labels import by_position
from transportgeo.algebra.maps.expressions import Expression
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.dependence import MISUSE
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.equation import Equation, RuleTraits, Step
from transportgeo.errors import collecting_warnings

_MOST_CHECKED = 500  # periods; any more are sampled evenly


class _Opaque(Expression):
    """The maps of a period, which can be combined with others but have no values to read."""

    def __init__(self, data: Data) -> None:
        self.n, self.group, self.support = data.width, len(data.units), data.support


def _only_combines(equation: Equation, theta: Theta, data: Data) -> bool:
    """Whether the rule runs on opaque lags alone, and so treats all periods alike."""
    past: Any = [rows.maps_of(_Opaque(data)) for _ in range(equation.order)]
    try:
        by_position(equation.rule, theta, past)
    except (*MISUSE, LookupError):
        return False
    return True


def traits_at(equation: Equation, theta: Theta, data: Data) -> RuleTraits:
    """What the rule reads at this theta, and whether a batch gives what its periods give."""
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
        count = min(3 if is_uniform else _MOST_CHECKED, origins.size)
        picks = np.linspace(0, origins.size - 1, count).round().astype(int)
        alone = tables(list(origins[picks, None]), steps)
        try:
            gap = np.abs(tables([origins], steps)[picks] - alone).max()
        except MISUSE:  # as in `if past[0](0) > 0`
            gap = np.inf
    slack = 1e-9 * np.ptp(alone, axis=0).max() + 100 * ROUNDING * np.abs(alone).max()
    return RuleTraits(bool(gap <= slack), frozenset(timeline.reads))
