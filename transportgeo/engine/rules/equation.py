"""The dynamics of a model that is an equation in maps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, TransportMap, TransportSeries
from transportgeo.algebra.batches import unlabelled
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import by_position
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import MOST_KNOTS, QuantileTable, thinned
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.past import Later, Origins, Past, following
from transportgeo.engine.rules.timeline import Input, Timeline, once
from transportgeo.engine.trees import Tree, each, shape_of

Prediction = TransportMap | TransportSeries | Distribution | DistributionSeries
Method = TypeVar("Method", bound=Callable[..., Any])
_NEAR_STEPS = 12  # beyond them, an exact forecast carries fewer knots


def vectorised(method: Method) -> Method:
    """Declare that a ``rule``, or another such method, never branches on its data or on theta.

    It then takes many periods and many thetas as the rows of one batch, and has no thresholds. An
    update must return a new state, of the same parts and at the data's levels. A fit takes all this
    on trust, and skips the batch check. A method that overrides it starts without the declaration.
    """
    vars(method)["is_vectorised"] = True
    return method


def are_vectorised(*methods: object) -> bool:
    return all(hasattr(method, "is_vectorised") for method in methods if method is not None)


class RuleTraits(NamedTuple):
    """How a rule behaves. Going by them saves time; its results never depend on them."""

    batches: bool = True  # whether many periods at once give what each gives alone
    reads: frozenset[Input] = frozenset()

    @property
    def is_recursive(self) -> bool:
        return bool(self.reads & {"state", "residuals"})


@dataclass(frozen=True)
class Equation:
    """A rule, and what it needs to run."""

    rule: Callable[[Theta, Past], Prediction]
    order: int
    differences: bool = False
    reference: Distribution | None = None
    initial_state: Callable[[Theta, DistributionSeries], Tree] | None = None
    update: Callable[[Theta, Past, DistributionSeries, DistributionSeries], Tree] | None = None
    is_vectorised: bool = False  # whether all its methods are declared so
    cost: Callable[[Theta, Past, DistributionSeries, DistributionSeries], ArrayLike] | None = None
    shock: Callable[[Theta, Past, TransportSeries], TransportMap | TransportSeries] | None = None

    @property
    def lookback(self) -> int:
        return self.order + self.differences

    @property
    def has_state(self) -> bool:
        return self.initial_state is not None or self.update is not None

    def timeline(self, data: Data) -> Timeline:
        return Timeline(data, self.differences, self.reference)

    def first_step(self, theta: Theta, timeline: Timeline) -> Step:
        """The step that forecasts the first period that can be."""
        periods, state = np.array([self.lookback]), None
        if self.initial_state is not None:
            state = by_position(self.initial_state, theta, timeline.data.training)
            state = each(partial(_discretised, timeline), state)
        if state is None and self.update is not None:
            raise TypeError(
                "The model defines update, so its initial_state must return the first state, "
                "such as TransportMap.identity()."
            )
        if state is not None:
            timeline.reads.add("state")
        origins = Origins(timeline, periods, self.order, lambda lag: timeline.identity, True)
        return Step(self, timeline, theta, Past(origins, state), timeline.sources(periods))

    def replay(self, theta: Theta, timeline: Timeline, stop: int) -> Iterator[Step]:
        """The steps from each origin up to ``stop``, each after seeing what really happened."""
        step = self.first_step(theta, timeline)
        for period in range(self.lookback, stop):
            yield step
            observed, newest = timeline.periods[period]
            step = step.after(observed, newest)
        yield step

    def states(self, theta: Theta, timeline: Timeline) -> Tree:
        """The path of each part of the state, up to the period that follows the data."""
        steps = self.replay(theta, timeline, len(timeline.data))
        return each(_path, *(step.snapshot().state for step in steps))

    def start(self, theta: Theta, timeline: Timeline, groups: Sequence[Array]) -> list[Step]:
        """A step for each group of origins."""
        wanted = set(np.concatenate(groups).tolist())

        def replayed() -> dict[int, Past]:
            pasts = {}
            for period, step in enumerate(self.replay(theta, timeline, max(wanted)), self.lookback):
                if period in wanted:
                    pasts[period] = step.snapshot()
            return pasts

        # Without a state, earlier periods are run only if the rule turns out to read a residual.
        pasts = once(replayed)

        def residual(periods: Array, lag: int) -> TransportSeries:
            earlier = [pasts()[period].residuals[lag] for period in periods.tolist()]
            return timeline.grouped(rows.stack(earlier))

        steps = []
        for periods in groups:
            states = (
                [pasts()[period].state for period in periods.tolist()] if self.has_state else [None]
            )
            steps.append(self.resume(theta, timeline, periods, states, partial(residual, periods)))
        return steps

    def resume(
        self,
        theta: Theta,
        timeline: Timeline,
        periods: Array,
        states: list[Tree],
        residual: Callable[[int], TransportSeries],
    ) -> Step:
        """The step from these origins, given the state at each."""
        origins = Origins(timeline, periods, self.order, residual, timeline.data.knows_future)
        past = Past(origins, each(partial(_stacked, timeline.data.n_units), *states))
        return Step(self, timeline, theta, past, timeline.sources(periods), periods.size)


class Step:
    """A rule that is about to forecast one period, from each of ``count`` origins."""

    def __init__(
        self,
        equation: Equation,
        timeline: Timeline,
        theta: Theta,
        past: Past,
        source: DistributionSeries,
        count: int = 1,
        number: int = 0,
    ) -> None:
        self.equation, self.timeline, self.theta, self.past = equation, timeline, theta, past
        self.source, self.count, self.number = source, count, number
        self._predicted: TransportSeries | DistributionSeries | None = None
        self._forecast: Any = None

    def prediction(self, theta: Theta) -> TransportSeries | DistributionSeries:
        """What the rule returns at any theta, as a series."""
        predicted = by_position(self.equation.rule, theta, self.past)
        if isinstance(predicted, TransportSeries):
            return unlabelled(predicted)
        if isinstance(predicted, TransportMap):
            return TransportSeries([predicted])
        if isinstance(predicted, (Distribution, DistributionSeries)):
            return unlabelled(self.timeline.data.discretise(predicted))
        raise TypeError(
            f"rule must return a map or a distribution, not {type(predicted).__name__}; "
            "scale and add the maps that it reads, or pass a table of quantiles to "
            "DistributionSeries.from_quantiles."
        )

    @property
    def predicted(self) -> TransportSeries | DistributionSeries:
        if self._predicted is None:
            self._predicted = self.prediction(self.theta)
        return self._predicted

    @property
    def forecast(self) -> Any:
        if self._forecast is None:
            predicted, data = self.predicted, self.timeline.data
            needed = self.count * data.n_units
            if data.units and len(predicted) not in (1, needed):
                raise ValueError(
                    f"The rule returns {len(predicted) // self.count} rows for a period, but the "
                    f"panel has {data.n_units} units; give its matrices {data.n_units} rows."
                )
            made = self.source + predicted if isinstance(predicted, TransportSeries) else predicted
            self._forecast = made if len(made) >= needed else rows.repeated(made, needed)
        return self._forecast

    def costs(self, observed: DistributionSeries) -> Array:
        """What the model's cost returns, if this period turns out as ``observed``."""
        assert self.equation.cost is not None
        try:
            costs = by_position(self.equation.cost, self.theta, self.past, self.forecast, observed)
        except TypeError as error:
            if self.equation.has_state or not self.timeline.data.in_time:
                raise
            raise TypeError(
                f"The cost failed: {error}. If it reads past.state, that is None; define "
                "initial_state and update."
            ) from error
        return np.asarray(costs)

    def shocks(self, noise: TransportSeries) -> TransportSeries:
        """The maps that follow the forecast in a simulation."""
        assert self.equation.shock is not None
        maps = by_position(self.equation.shock, self.theta, self.past, noise)
        if not isinstance(maps, (TransportMap, TransportSeries)):
            raise TypeError(
                f"shock must return a map, such as 2 * noise, not {type(maps).__name__}; "
                "TransportMap.shift makes one of a number."
            )
        maps = TransportSeries([maps]) if isinstance(maps, TransportMap) else unlabelled(maps)
        return rows.repeated(maps, len(noise))

    def snapshot(self) -> Past:
        """The past, with a state that a later update in place cannot change."""
        past = Past.__new__(Past)
        vars(past).update(vars(self.past))
        if not self.equation.is_vectorised:
            past.state = each(_copied, past.state)
        return past

    def after(self, observed: DistributionSeries, newest: Later | None = None) -> Step:
        """The next step, once this period has turned out as ``observed``."""
        equation, timeline, forecast = self.equation, self.timeline, self.forecast
        source = observed if equation.differences else self.source
        if not isinstance(observed, QuantileTable):  # in the exact algebra, knots would pile up
            most = MOST_KNOTS if self.number < _NEAR_STEPS else MOST_KNOTS // 2
            newest = once(lambda: thinned(self._exact_map(observed), most))
            source = thinned(source, most)
        newest = newest or once(partial(timeline.between, self.source, observed))
        residual = once(partial(timeline.between, forecast, observed))
        past = following(self.past, self._updated(observed), newest, residual, observed)
        return Step(equation, timeline, self.theta, past, source, self.count, self.number + 1)

    def _exact_map(self, observed: DistributionSeries) -> TransportSeries:
        """The predicted map, which reaches beyond its source, unless atoms blur its inverse."""
        predicted, data = self.predicted, self.timeline.data
        is_clear = data.on_maps or not rows.has_atoms(data.batch)
        if is_clear and observed is self.forecast and isinstance(predicted, TransportSeries):
            return predicted
        return self.timeline.between(self.source, observed)

    def _updated(self, observed: DistributionSeries) -> Tree:
        equation, past = self.equation, self.past
        if equation.update is None:
            return past.state
        update = partial(by_position, equation.update, self.theta, past, self.forecast, observed)
        if equation.is_vectorised:
            return update()
        before = shape_of(past.state)
        state = each(partial(_discretised, self.timeline), update())
        if shape_of(state) != before:
            raise TypeError(
                "update must return a state with the same parts as initial_state gave; "
                f"it returned {state!r}."
            )
        return state


def _discretised(timeline: Timeline, item: object) -> object:
    """A piece of state in the bounded algebra, so that it cannot grow from step to step."""
    if isinstance(item, (Distribution, DistributionSeries)):
        return timeline.data.discretise(item)
    if isinstance(item, TransportMap):
        # A model need not know its support to start from the identity.
        is_identity = item.isclose(timeline.identity[0])
        return timeline.identity if is_identity else TransportSeries([item])
    if isinstance(item, TransportSeries) and rows.expression(item).parts:
        values = np.maximum.accumulate(rows.expression(item).evaluate(timeline.pooled), axis=1)
        return timeline.grouped(rows.maps_through(timeline.pooled, values, timeline.data.support))
    return item


def _copied(leaf: object) -> object:
    return leaf.copy() if isinstance(leaf, np.ndarray) else leaf


def _path(*leaves: Any) -> Array | list[Any]:
    if not all(isinstance(leaf, (Real, np.ndarray, np.generic)) for leaf in leaves):
        return list(leaves)
    return np.array(np.broadcast_arrays(*map(np.squeeze, leaves)))


def _stacked(n_units: int, *leaves: Any) -> Any:
    """The same piece of state at several origins, as one batch."""
    if len(leaves) == 1:
        return _copied(leaves[0])
    if not isinstance(leaves[0], (DistributionSeries, TransportSeries)):
        return np.hstack(leaves)
    return rows.stack(leaves if n_units == 1 else [rows.repeated(leaf, n_units) for leaf in leaves])
