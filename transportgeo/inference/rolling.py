"""Out-of-sample forecasts from rolling origins.

An origin is the number of periods known: from origin t, step 1 forecasts position t.
"""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.errors import TransportWarning


class UnusedExog(TransportWarning):
    """A model was given other series that it does not read."""


class Forecaster(Protocol):
    """All that a backtest needs of a model."""

    def fit(self, series: DistributionSeries) -> Any: ...

    def forecast(self, steps: int = 1) -> Any: ...


def clone(model: Any) -> Any:
    """An unfitted model with the same settings."""
    if hasattr(model, "_forget"):
        model = copy.copy(model)
        model._forget()
    return copy.deepcopy(model)


def cut_exog(exog: Any, n: int, start: int, stop: int) -> Any:
    """The part of the other series that goes with ``series[start:stop]``, of n periods in all."""
    if exog is None:
        return None
    if isinstance(exog, Mapping):
        return {name: cut_exog(one, n, start, stop) for name, one in exog.items()}
    if isinstance(exog, (list, tuple)):
        return [cut_exog(one, n, start, stop) for one in exog]
    if not hasattr(exog, "__len__"):
        raise TypeError(f"exog must be a series, or a list or dict of them, not {exog!r}.")
    if isinstance(exog, TransportSeries) and len(exog) == n - 1:  # differences
        return exog[start : stop - 1]
    if len(exog) != n:
        raise ValueError(f"exog has {len(exog)} periods but the series has {n}; make them equal.")
    return exog[start:stop]


@contextmanager
def quietly(category: type[Warning] = TransportWarning) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def refit(model: Any, series: DistributionSeries, exog: Any, start: int, stop: int) -> Any:
    """A copy of the model, fitted on ``series[start:stop]`` and nothing else."""
    fresh = clone(model)
    if exog is None or "exog" not in inspect.signature(fresh.fit).parameters:
        fresh.fit(series[start:stop])
        return fresh
    with quietly(UnusedExog):
        fresh.fit(series[start:stop], exog=cut_exog(exog, len(series), start, stop))
    return fresh


def out_of_sample(
    model: Any, series: DistributionSeries, exog: Any, grid: Grid, first: int, steps: int, fits: int
) -> list[Sampled]:
    """For each step, the forecasts from the origins ``first, ..., len(series) - 1``.

    The model is fitted at ``fits`` evenly spread origins, and keeps its parameters in between.
    """
    n = len(series)
    history = grid.sample(series)
    cuts = np.unique(np.linspace(first, n, fits + 1).astype(int)).tolist()
    blocks: list[list[Array]] = []
    for start, stop in zip(cuts, cuts[1:]):
        with quietly():
            fitted = refit(model, series, exog, 0, start)
            known = cut_exog(exog, n, 0, stop - 1)
            ahead = fitted._ahead(history[: stop - 1], known, range(start, stop), steps)
        blocks.append([step.table for step in ahead])
    return [grid.hold(np.vstack(tables)) for tables in zip(*blocks)]
