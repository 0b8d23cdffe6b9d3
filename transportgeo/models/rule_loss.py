"""The loss of a rule on its training series."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from transportgeo.algebra import TransportSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.expressions import Expression
from transportgeo.inference.objectives import ExpressionError, SquaredError, scalars_of
from transportgeo.models.recursion import Recursion


def lebesgue_range(series: Any, support: Support) -> Support:
    """The support, with the pooled range of the data in place of an infinite end."""
    curves = series._curves
    values = np.append(curves.x, curves.y) if isinstance(series, TransportSeries) else curves.y
    low = support[0] if math.isfinite(support[0]) else float(values.min())
    high = support[1] if math.isfinite(support[1]) else float(values.max())
    return (low, high) if low < high else (low, min(low + (abs(low) or 1), support[1]))


def objective_of(model: Any) -> SquaredError:
    """One batch for a rule that reads only lags, and a pass through the periods otherwise."""
    recursion: Recursion = model._fitting
    grid, rows = recursion.history.grid, range(model.order, recursion.size)
    points = recursion.sources(rows.start, rows.stop).table
    targets, weights = recursion.targets(rows.start, rows.stop).table, grid.weights
    uniform = None
    if model.loss == "lebesgue" or model._on_maps:
        points = model._reference(grid).table
        weights = weights * np.ptp(points)
        if not model._on_maps:
            uniform = points
            targets = recursion.maps(rows.start, rows.stop)._expression.evaluate(points)
    box = model._box()
    start = model._starts()[0].clip(*box)
    past = recursion.start(start) if model._is_sequential else recursion.past(rows)

    def build(theta: Array) -> Expression:
        return getattr(recursion.predict(theta, past), "_expression", None)  # type: ignore

    kinked = scalars_of(build, start, box)
    if not model._is_sequential:
        return ExpressionError(build, points, targets, weights, box, kinked)

    def one_pass(theta: Array) -> Array:
        tables = np.full((*theta.shape[1:], *targets.shape), np.inf)
        periods = recursion.run(theta, recursion.start(theta), rows.stop)
        for i, (predicted, expected) in zip(rows, periods):
            table = expected.table
            if not np.abs(table[:, :: table.shape[1] - 1]).max() < 1e150:  # it has exploded
                break
            if uniform is not None:
                maps = (
                    expected - recursion.sources(i, i + 1) if predicted is expected else predicted
                )
                table = maps._expression.evaluate(uniform)
            tables[..., i - rows.start, :] = table
        return tables

    predict = _batched(one_pass, start, box, model._takes_columns)
    return SquaredError(predict, targets, weights, box, kinked)


def _batched(
    one_pass: Callable[[Array], Array], start: Array, box: tuple[Array, Array], safe: bool | None
) -> Callable[[Array], Array]:
    """Run many parameter vectors as the rows of one batch, if the rule gives the same that way."""

    def separately(thetas: Array) -> Array:
        return np.stack([one_pass(theta) for theta in thetas])

    def together(thetas: Array) -> Array:
        return one_pass(np.ascontiguousarray(thetas.T))

    if safe is None:
        trials = (start + np.outer([0.11, -0.07], np.linspace(1, 2, start.size))).clip(*box)
        expected = separately(trials)
        try:
            gaps = np.abs(together(trials) - expected)
            safe = bool(gaps.max() <= 1e-9 * np.ptp(expected))
        except (TypeError, ValueError, AttributeError):  # such as `if theta[0] > 0`
            safe = False
    return together if safe else separately
