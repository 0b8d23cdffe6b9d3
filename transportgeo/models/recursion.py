"""Running a rule along a series: all periods in one batch, or one after another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import count
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, TransportMap, TransportSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.distribution_base import Laws
from transportgeo.algebra.expressions import Knots
from transportgeo.algebra.map_base import Moves
from transportgeo.algebra.sampled import MOST_KNOTS, Sampled, thinned
from transportgeo.models.past import Lags, Past, each, once, shape_of

_NEAR_STEPS = 12  # beyond them, a forecast carries fewer knots


class Recursion:
    """A series seen as maps: map i takes its source to ``targets[i]``.

    The source is ``centre`` if there is one, and otherwise the period before. Everything works
    in the exact algebra and at fixed levels alike, as ``history`` is held.
    """

    def __init__(
        self, model: Any, history: Any, centre: Any, support: Support, exog: Any, given: Any
    ) -> None:
        self.model, self.history, self.centre = model, history, centre
        self.support, self.exog = support, exog
        self.skipped = int(centre is None)  # the first period has no difference
        self.size = len(history) - self.skipped
        self.given: TransportSeries | None = given  # the data, if they are maps
        self.identity = TransportSeries([TransportMap.identity(support)])

    def sources(self, start: int, stop: int) -> Any:
        return self.history[start:stop] if self.centre is None else self.centre

    def targets(self, start: int, stop: int) -> Any:
        return self.history[start + self.skipped : stop + self.skipped]

    def maps(self, start: int, stop: int) -> TransportSeries:
        if self.given is not None:
            return self.given[start:stop]
        return self.sources(start, stop)._transport(self.targets(start, stop), self.support)

    def _exog_rows(self, maps: TransportSeries, start: int, stop: int) -> TransportSeries:
        if stop <= len(maps):
            return maps[start:stop]
        known = list(maps[start:]) if start < len(maps) else []
        return TransportSeries(known + [self.identity[0]] * (stop - start - len(known)))

    def past(self, rows: range, residual: Callable[[int], Any] | None = None) -> Past:
        """What is known before each of these maps, as one batch."""
        order = self.model.order

        def lagged(source: Callable[[int, int], Any]) -> Callable[[int], Any]:
            return lambda lag: source(rows.start - 1 - lag, rows.stop - 1 - lag)

        exog = each(lambda maps: Lags(lagged(partial(self._exog_rows, maps)), order), self.exog)
        residuals = Lags(residual or (lambda lag: self.identity), order, limited=False)
        return Past(lagged(self.maps), order, residuals, exog)

    def predict(self, theta: Any, past: Past) -> Any:
        predicted = self.model.rule(theta, past)
        if isinstance(predicted, TransportMap):
            return TransportSeries([predicted])
        if isinstance(predicted, Distribution):
            return self.held(predicted)
        if not isinstance(predicted, (Moves, Laws)):
            raise TypeError(
                f"rule must return a map or a distribution, not {type(predicted).__name__}; "
                "for instance, return theta[0] * past[0]."
            )
        return predicted

    def held(self, item: Any) -> Any:
        """A piece of state in the bounded algebra, so that it cannot grow from step to step."""
        if isinstance(item, Laws) and not isinstance(item, Sampled):
            return self.history.grid.sample(item)
        if isinstance(item, TransportMap):
            # A model need not know its support to start from the identity.
            return self.identity if item.isclose(self.identity) else TransportSeries([item])
        if isinstance(item, TransportSeries) and item._expression.parts:
            values = item._expression.evaluate(self._pooled)
            curves = Curves.from_table(self._pooled, np.maximum.accumulate(values, axis=1))
            return TransportSeries._of(Knots(curves.pinned(self.support), self.support))
        return item

    @cached_property
    def _pooled(self) -> Array:
        """Points that spread over the training data as its values do."""
        training = self.model._training(self.history)
        return np.unique(np.quantile(training.table, self.history.grid.levels))[None]

    def _advance(
        self, theta: Any, past: Past, rows: range, newest: Any, expected: Any, observed: Any
    ) -> None:
        if past.state is not None:
            before = shape_of(past.state)
            past.state = each(self.held, self.model.update(theta, past, expected, observed))
            if shape_of(past.state) != before:
                raise TypeError(
                    "update must return a state with the same parts as initial_state gave; "
                    f"it returned {past.state!r}."
                )
        past._add(newest)
        past._residuals._add(once(lambda: expected._transport(observed, self.support)))
        if self.exog is not None:
            read = partial(self._exog_rows, start=rows.start, stop=rows.stop)
            each(lambda lags, maps: lags._add(once(lambda: read(maps))), past._exog, self.exog)

    @cached_property
    def _periods(self) -> list[tuple[Any, Any, Callable[[], Any]]]:
        return [
            (self.sources(i, i + 1), self.targets(i, i + 1), once(partial(self.maps, i, i + 1)))
            for i in range(self.size)
        ]

    def start(self, theta: Any) -> Past:
        past = self.past(range(self.model.order, self.model.order + 1))
        training = self.model._training(self.history)
        past.state = each(self.held, self.model.initial_state(theta, training))
        return past

    def run(self, theta: Any, past: Past, stop: int) -> Iterator[tuple[Any, Any]]:
        """Yield each period's prediction and forecast, then show ``past`` what happened."""
        for i in range(self.model.order, stop):
            source, target, newest = self._periods[i]
            predicted = self.predict(theta, past)
            expected = predicted if isinstance(predicted, Laws) else source + predicted
            yield predicted, expected
            self._advance(theta, past, range(i, i + 1), newest, expected, target)

    def replayed(self, theta: Any, rows: range) -> Callable[[range], Past]:
        """Like ``past`` for any of the rows, with the residuals and state left by earlier ones."""
        order, running = self.model.order, self.start(theta)
        states, residuals = {}, {}
        for i, (_, expected) in enumerate(self.run(theta, running, rows[-1]), order):
            if i in rows:
                states[i] = each(_snapshot, running.state)
            residuals[i] = partial(expected._transport, self.targets(i, i + 1), self.support)
        states[rows[-1]] = running.state

        def before(some: range) -> Past:
            def residual(lag: int) -> Any:
                earlier = (row - 1 - lag for row in some)
                return _stack(*(residuals[i]() if i >= order else self.identity for i in earlier))

            past = self.past(some, residual)
            past.state = each(_stack, *(states[row] for row in some))
            return past

        return before

    def separate_paths(
        self, theta: Any, before: Callable[[range], Past], rows: range, realise: Any
    ) -> Iterator[Any]:
        """The same as ``paths``, with the rule run on each row alone."""
        singles = [range(row, row + 1) for row in rows]
        paths = [self.paths(theta, before(one), one, realise) for one in singles]
        return (_stack(*step) for step in zip(*paths))

    def paths(self, theta: Any, past: Past, rows: range, realise: Any) -> Iterator[Any]:
        """Feed each step back in as the newest period."""
        source = self.sources(rows.start, rows.stop)
        for step in count():
            predicted = self.predict(theta, past)
            expected: Any = predicted if isinstance(predicted, Laws) else source + predicted
            expected = _stack(*[expected] * (len(rows) // len(expected)))
            observed = realise(expected)
            if observed is expected and not isinstance(expected, Sampled):
                yield observed if self.given is None else predicted
                most = MOST_KNOTS if step < _NEAR_STEPS else MOST_KNOTS // 2
                newest = once(partial(thinned, predicted, most))
                source = thinned(observed if self.centre is None else source, most)
            else:
                yield observed
                newest = once(partial(source._transport, observed, self.support))
                source = observed if self.centre is None else source
            now = range(rows.start + step, rows.stop + step)
            self._advance(theta, past, now, newest, expected, observed)


def _snapshot(leaf: Any) -> Any:
    """A piece of state that a later update in place cannot change."""
    return leaf.copy() if isinstance(leaf, np.ndarray) else leaf


def _stack(*rows: Any) -> Any:
    first = rows[0]
    if len(rows) == 1:
        return first
    if isinstance(first, Sampled):
        return Sampled(first.grid, np.vstack([row.table for row in rows]))
    if isinstance(first, TransportSeries):
        curves = Curves.concatenate([row._curves for row in rows])
        return TransportSeries._of(Knots(curves, first.support))
    if isinstance(first, DistributionSeries):
        return DistributionSeries([row[0] for row in rows])
    return np.hstack(rows)
