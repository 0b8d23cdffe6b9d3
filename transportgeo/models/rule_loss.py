"""The loss of a rule on its training series."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from transportgeo.algebra import TransportSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.distribution_base import Laws
from transportgeo.algebra.expressions import Expression
from transportgeo.inference.objectives import ExpressionError, SquaredError
from transportgeo.inference.scalars import UNDEFINED, Wiring
from transportgeo.models.recursion import Recursion


def lebesgue_range(series: Any, support: Support) -> Support:
    """The support, with the pooled range of the data in place of an infinite end."""
    curves = series._curves
    values = np.append(curves.x, curves.y) if isinstance(series, TransportSeries) else curves.y
    low = support[0] if math.isfinite(support[0]) else float(values.min())
    high = support[1] if math.isfinite(support[1]) else float(values.max())
    return (low, high) if low < high else (low, min(low + (abs(low) or 1), support[1]))


def _nearby(start: Array, box: tuple[Array, Array]) -> Array:
    """Two points on either side of the start, at which no two parameters move alike."""
    return (start + np.outer([0.11, -0.07], np.linspace(1, 2, start.size))).clip(*box)


def reads_of(model: Any) -> set[str]:
    """What the rule reads beside the lags: "exog", "residuals", "state" or "one period"."""
    recursion: Recursion = model._fitting
    box = model._box()
    start = model._starts()[0].clip(*box)
    reads = _reads_at(recursion, start)
    if "state" not in reads and model._updates_state:
        raise TypeError(
            f"{type(model).__name__} defines update, so its initial_state must return the first "
            "state, such as TransportMap.identity()."
        )
    # A rule may skip a term whose coefficient is 0, as it often is at the start.
    for theta in () if model._is_vectorised else _nearby(start, box):
        with suppress(*UNDEFINED), np.errstate(all="ignore"):
            reads |= _reads_at(recursion, theta)
            if reads <= {"exog"} and not _runs_as_a_batch(recursion, theta):
                reads.add("one period")
    return reads


def _reads_at(recursion: Recursion, theta: Array) -> set[str]:
    """What the rule reads in its first period."""
    past = recursion.start(theta)
    try:
        predicted = recursion.predict(theta, past)
    except IndexError as error:
        if theta.size or "with size 0" not in str(error):
            raise
        raise IndexError(
            "The rule reads theta, but the model has no parameters; set initial to their "
            "starting values, as in initial = (0.0,)."
        ) from error
    if past.state is None and not isinstance(predicted, Laws):
        return past._read
    list(recursion.run(theta, past, min(recursion.model.order + 1, recursion.size)))
    return past._read | {"state"}


def _runs_as_a_batch(recursion: Recursion, theta: Array) -> bool:
    """Whether all periods at once give what the first and the last give alone."""
    rows = range(recursion.model.order, recursion.size)
    points = recursion.history.table[:1]

    def values(some: range) -> Array:
        return recursion.predict(theta, recursion.past(some))._expression.evaluate(points)

    if len(rows) < 2:
        return True
    alone = np.vstack([values(rows[:1]), values(rows[-1:])])
    try:
        gaps = values(rows)[[0, -1]] - alone
    except (TypeError, ValueError):  # such as `if past[0](0) > 0`
        return False
    return bool(
        np.abs(gaps).max()
        <= 1e-9 * np.abs(alone - points).max() + 100 * ROUNDING * np.abs(alone).max()
    )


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

    wiring = Wiring(build, start, box)
    if not model._is_sequential:
        return ExpressionError(build, points, targets, weights, box, wiring)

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

    predict = _batched(one_pass, start, box, model._is_vectorised)
    return SquaredError(predict, targets, weights, box, wiring.rates)


def _batched(
    one_pass: Callable[[Array], Array], start: Array, box: tuple[Array, Array], safe: bool
) -> Callable[[Array], Array]:
    """Run many parameter vectors as the rows of one batch, if the rule gives the same that way."""

    def separately(thetas: Array) -> Array:
        return np.stack([one_pass(theta) for theta in thetas])

    def together(thetas: Array) -> Array:
        return one_pass(np.ascontiguousarray(thetas.T))

    if not safe:
        trials = _nearby(start, box)
        try:
            with np.errstate(all="ignore"):
                expected = separately(trials)
                safe = bool(np.abs(together(trials) - expected).max() <= 1e-9 * np.ptp(expected))
        except (TypeError, AttributeError, IndexError, *UNDEFINED):  # such as `if theta[0] > 0`
            safe = False
    return together if safe else separately
