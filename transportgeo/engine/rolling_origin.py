"""Forecasts of periods that the estimates have not seen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import driver
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import AnyDynamics, Fit
from transportgeo.engine.trees import each
from transportgeo.errors import collecting_warnings

_LONGEST_BLOCK = 100  # the origins that one fit may serve
_FOLDS = 10


class Record(NamedTuple):
    """The means to find how a model would have done on its own data."""

    data: Data
    earliest: int  # the first origin that a fit can precede
    # Takes the data at some levels, a first origin and a number of steps. Gives for each step
    # the forecasts from the latest origins: all since the first, if fits can precede them.
    rehearse: Callable[[Data, int, int], list[QuantileTable]]
    most: int | None = None  # the number of errors beyond which they cost more than they tell


def rehearse(dynamics: AnyDynamics, data: Data, cuts: Sequence[int], steps: int) -> list[Any]:
    """For each step, the forecasts from every origin from the first cut to before the last.

    The model is fitted on the periods before each cut, and keeps its estimates until the next.
    """
    # Late origins run past the data. Those steps are never scored, but they must run.
    padded = each(
        lambda one: one.at(np.arange(len(data) + steps).clip(max=len(one) - 1)), data.exog
    )
    blocks = []
    with collecting_warnings():
        for start, stop in pairwise(cuts):
            estimates = dynamics.estimate(data.window(0, start).coarse)
            # A floor that later periods break would cause errors that can no longer happen.
            fit = Fit(dynamics, estimates, data.changed(trained=start, exog=padded, hindsight=True))
            blocks.append(driver.ahead(fit, np.arange(start, stop), steps))
    return [rows.stack([data.hold(block) for block in step]) for step in zip(*blocks)]


def rehearse_latest(
    dynamics: AnyDynamics, data: Data, first: int, earliest: int, steps: int
) -> list[QuantileTable]:
    """The same for all origins since ``first``, or as many as a fit can precede."""
    stop = len(data)
    blocks: list[list[QuantileTable]] = []
    # Counting back from the end keeps a step's errors the same however many steps are asked for.
    while stop > max(first, earliest):
        start = max(stop - min(math.ceil(stop / 4), _LONGEST_BLOCK), earliest)
        try:
            blocks.insert(0, rehearse(dynamics, data, [start, stop], steps))
            stop = start
        except ValueError:  # a fit on so few periods is refused, or explodes
            earliest = start + 1
            if earliest == len(data):
                raise
    return [rows.stack(step) for step in zip(*blocks)]


def cross_validate(dynamics: AnyDynamics, data: Data) -> QuantileTable:
    """The prediction of each case by a fit on the folds that do not hold it."""
    n = len(data)
    folds = np.arange(n) % min(_FOLDS, n)
    parts = []
    for fold in range(folds.max() + 1):
        shuffled = data.reordered(np.argsort(folds == fold, kind="stable"))
        parts += rehearse(dynamics, shuffled, [int((folds != fold).sum()), n], 1)
    return rows.take(rows.stack(parts), np.argsort(folds, kind="stable").argsort())
