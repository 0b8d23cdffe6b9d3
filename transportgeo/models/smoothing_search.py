"""Smoothing refitted at every period by a grid search, in a single pass through the series."""

from __future__ import annotations

from itertools import product

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import Sampled
from transportgeo.models.smoothing import Smoothing

# Until the errors tell them apart, the first values are used: those nearest the naive forecast.
_RATES = {
    "level_rate": (1.0, 0.75, 0.5, 0.3, 0.15, 0.05),
    "shape_rate": (1.0, 0.5, 0.2, 0.05),
    "trend_rate": (0.05, 0.2, 0.5, 1.0),
    "damping": (0.85, 0.98),
    "season_rate": (0.05, 0.25),
}


def search(model: Smoothing, history: Sampled, first: int) -> tuple[Smoothing, Array]:
    """The model at the best rates, and one-step forecasts of ``history[first:]``.

    Each forecast uses the rates that had the least W2 error before it, so it is out of sample.
    """
    names = model._names()
    rates = {**_RATES, "damping": _RATES["damping"][-1:]} if model.season else _RATES
    thetas = np.array(list(product(*(rates[name] for name in names))))
    columns = np.ascontiguousarray(thetas.T)
    model._attach(history[:first], None)
    recursion = model._recursion(history, None)
    totals, forecasts = np.zeros(len(thetas)), []

    def best() -> int:
        return int((totals <= totals.min() * (1 + 1e-7)).argmax())

    periods = recursion.run(columns, recursion.start(columns), len(history))
    for period, (_, expected) in enumerate(periods):
        table = expected._clipped(model.support_).table
        forecasts.append(table[best() % len(table)].copy())
        totals += np.sqrt((table - history.table[period]) ** 2 @ history.grid.weights)
    model.set_params(**dict(zip(names, thetas[best()].tolist())))
    return model, np.array(forecasts[first:])
