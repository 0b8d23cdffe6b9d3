"""Rolling-origin forecasts: those of periods that the estimates have not seen."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import covariates, driver
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import AnyDynamics, Fit, forecaster_of
from transportgeo.engine.trees import Tree, each
from transportgeo.errors import collecting_warnings

_LONGEST_BLOCK = 100  # the origins that one fit may serve, or a tenth of a longer history
_FOLDS = 10
Fitter = Callable[[Data], Fit]


class History(NamedTuple):
    """The means to find how a model would have forecast its own data."""

    data: Data
    earliest: int  # the first origin that a fit can precede
    # Takes the data at some levels, a first origin and a number of steps. Gives for each step
    # the forecasts from the latest origins: all since the first, if fits can precede them.
    forecasts: Callable[[Data, int, int], Iterable[QuantileTable]]
    most: int | None = None  # the number of errors beyond which they cost more than they tell
    skipped: int = 0  # the first steps, which the forecasts leave out
    # One period that every step may resemble in place of the forecast, as when a shock stays.
    alternative: DistributionSeries | None = None
    imputed: Sequence[int] = ()  # the periods that were not observed, and so have no errors


def rolling_forecasts(
    fitter: Fitter, data: Data, cuts: Sequence[int], steps: int, stride: int = 1
) -> list[QuantileTable]:
    """For each step, the forecasts from every origin from the first cut to before the last.

    The model is fitted on the periods before each cut, and keeps its estimates until the next.
    With a stride, only every so many origins after each cut are used.
    """
    blocks = []
    for start, stop in pairwise(cuts):
        fit = fitter(data.window(0, start))._replace(data=data.changed(n_train=start))
        blocks.append(driver.ahead(fit, np.arange(start, stop, stride), steps))
    return [rows.stack([data.discretise(block) for block in step]) for step in zip(*blocks)]


def in_hindsight(
    fitter: Fitter, data: Data, cuts: Sequence[int], steps: int, stride: int = 1
) -> list[QuantileTable]:
    """The same for a model that judges itself on its training data, and so warns of nothing."""
    # Late origins run past the data. Those steps are never scored, but they must run.
    periods = np.arange(len(data) + steps)
    padded = each(lambda column: column.at(periods.clip(max=len(column) - 1)), data.exog)
    # A floor that later periods break would cause errors that can no longer happen.
    with collecting_warnings():
        return rolling_forecasts(
            fitter, data.changed(exog=padded, floor_from_all=True), cuts, steps, stride
        )


def latest_forecasts(
    fitter: Fitter, earliest: int, data: Data, first: int, steps: int
) -> list[QuantileTable]:
    """Those of all origins since ``first``, or of as many as a fit can precede."""
    stop = len(data)
    blocks: list[list[QuantileTable]] = []
    # Counting back from the end keeps a step's errors the same however many steps are asked for.
    while stop > max(first, earliest):
        start = max(stop - min(math.ceil(stop / 4), max(_LONGEST_BLOCK, stop // 10)), earliest)
        try:
            blocks.insert(0, in_hindsight(fitter, data, [start, stop], steps))
            stop = start
        except ValueError:  # a fit on so few periods is refused, or explodes
            earliest = start + 1
            if earliest == len(data):
                raise
    return [rows.stack(step) for step in zip(*blocks)]


def cross_validate(dynamics: AnyDynamics, data: Data) -> QuantileTable:
    """The prediction of each case by a fit on the folds that do not hold its cluster."""

    def fitter(training: Data) -> Fit:
        return Fit(dynamics, dynamics.estimate(training.coarse), training)

    n = len(data)
    folds = data.case_clusters % _FOLDS
    parts: list[Any] = []
    for fold in range(folds.max() + 1):
        shuffled = data.reordered(np.argsort(folds == fold, kind="stable"))
        parts += in_hindsight(fitter, shuffled, [int((folds != fold).sum()), n], 1)
    return rows.take(rows.stack(parts), np.argsort(folds, kind="stable").argsort())


def refitting(template: object) -> Fitter:
    """Fits copies of an unfitted model, by its own ``fit``."""
    return lambda data: forecaster_of(fitted_copy(template, data.given, data.exog))


def fitted_copy(template: Any, series: Series, exog: Tree) -> Any:
    """A copy of an unfitted model, fitted on the series, and on the columns if it takes any."""
    model = copy.deepcopy(template)
    if exog is None or not _takes_exog(model):
        model.fit(series)
    else:
        model.fit(series, exog=covariates.as_matched(covariates.plain(exog), series))
    return model


def _takes_exog(model: Any) -> bool:
    parameters = inspect.signature(model.fit).parameters
    passes_on = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
    return "exog" in parameters or (passes_on and hasattr(model, "extend"))
