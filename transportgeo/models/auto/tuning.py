"""A rule with state, refitted at every period by a grid search, in one pass through the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from transportgeo.algebra import wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import driver
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Fit
from transportgeo.engine.rules.dynamics import RuleDynamics
from transportgeo.engine.rules.equation import Step
from transportgeo.engine.trees import each


@dataclass(frozen=True)
class Resumed(RuleDynamics):
    """Its estimates are a step that is ready to go."""

    def start(self, estimates: Any, data: Data, origins: Array) -> list[Step]:
        return [estimates]


def tune(
    dynamics: RuleDynamics, thetas: Array, data: Data, first: int, steps: int
) -> tuple[Array, list[QuantileTable]]:
    """The best of some thetas, and for each step the forecasts from the origins since ``first``.

    Each origin uses the theta with the least W2 error before it, so it is out of sample. Until
    the errors tell them apart, that is the first.
    """
    equation, data = dynamics.equation, data.changed(trained=first)
    timeline, columns = equation.timeline(data), np.ascontiguousarray(thetas.T)
    totals, chosen, states = np.zeros(len(thetas)), [], []

    def best() -> int:
        return int((totals <= totals.min() * (1 + 1e-7)).argmax())

    replay = equation.replay(columns, timeline, len(data) - 1)
    for period, step in enumerate(replay, equation.lookback):
        if period >= first:
            chosen.append(best())
            states.append(each(partial(rows.one_row, position=chosen[-1]), step.past.state))
        made = data.bounded(step.forecast, np.array([period]))
        totals += wasserstein(made, timeline.periods[period][0])
    origins = np.arange(first, len(data))
    resumed = equation.resume(
        columns[:, chosen], timeline, origins, states, lambda lag: timeline.identity
    )
    return thetas[best()], driver.ahead(
        Fit(Resumed(**vars(dynamics)), resumed, data), origins, steps
    )
