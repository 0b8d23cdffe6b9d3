"""Exponential smoothing of columns of numbers, at many settings that are weighed as it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array

MEMORY = 150  # periods; what lies further back than the first origin is not smoothed
_DISCOUNT = 0.98  # an error counts this much less for each period of its age
_FEW_COLUMNS = 32
_LEAST_WEIGHT = 0.01  # of a setting, beside the heaviest


class Setting(NamedTuple):
    level: float
    trend: float = 0
    damping: float = 0  # 0 for no trend
    persistence: float = 0  # the autoregressive coefficient of the residual around the level
    threshold: float = np.inf  # Huber's, for errors that move the level; in median changes


class Smoothed(NamedTuple):
    """Arrays by setting and column, perhaps for each of several origins."""

    level: Array
    trend: Array
    residual: Array


class Filter(NamedTuple):
    """A local level with a damped trend, and an AR(1) residual. Arrays by setting and column."""

    level: Array
    trend: Array
    damping: Array
    persistence: Array
    threshold: Array

    @classmethod
    def of(cls, settings: Sequence[Setting], training: Array) -> Filter:
        *rates, threshold = np.array(settings).T[:, :, None]
        moves = np.abs(np.diff(training[-MEMORY:], axis=0))
        usual = np.median(moves, axis=0) + 0.1 * moves.mean(axis=0) + 1e-300
        # Arrays of one shape multiply several times faster than those that must be broadcast.
        return cls._make([*(rate.repeat(usual.size, axis=1) for rate in rates), threshold * usual])

    def expected(self, state: Smoothed) -> Array:
        return state.level + self.damping * state.trend + self.persistence * state.residual

    def ahead(self, states: Smoothed, steps: Array) -> Array:
        """The forecasts from some states, each so many steps on."""
        powers = np.arange(1, steps.max() + 1)[:, None, None]
        trends = np.cumsum(self.damping**powers, axis=0)[steps - 1] * states.trend
        return states.level + trends + (self.persistence**powers)[steps - 1] * states.residual

    def after(self, state: Smoothed, errors: Array, count: Array | int) -> Smoothed:
        """With one more value after ``count`` of them. While those are few, it counts for more."""
        threshold = self.threshold * (1 + 5 / count)
        gain = np.maximum(self.level, 1 / (count + 1)) * np.minimum(
            np.maximum(errors, -threshold), threshold
        )
        trend = self.damping * state.trend
        return Smoothed(
            state.level + trend + gain,
            trend + np.maximum(self.trend, 1 / count) * gain,
            self.persistence * state.residual + errors - gain,
        )

    def run(self, values: Array) -> Iterator[Smoothed]:
        """The state after each value."""
        zeros = np.zeros((len(self.level), values.shape[1]))
        yield (state := Smoothed(values[0] + zeros, zeros, zeros))
        for count, observed in enumerate(values[1:], 1):
            yield (state := self.after(state, observed - self.expected(state), count))


class Ensemble(NamedTuple):
    """The settings that have any weight, at each of some origins."""

    filter: Filter
    weights: Array  # by origin, setting, and perhaps column
    counts: Array  # of the values seen
    forecast: Array
    state: Callable[[], Smoothed]  # made only for a second step: at many origins it is large

    def after(self, shocks: Array) -> Ensemble:
        """Every setting meets the same shock, so without one each follows its own path."""
        state = self.filter.after(self.state(), shocks[:, None], self.counts[:, None, None])
        forecast = (self.filter.expected(state) * self.weights).sum(axis=1)
        return Ensemble(self.filter, self.weights, self.counts + 1, forecast, lambda: state)


def ensemble(
    settings: Sequence[Setting],
    values: Array,
    n_train: int,
    origins: Array,
    horizon: int,
    importance: Array,
    unpooled: float,
) -> Ensemble:
    """Smooth the values before each origin, and weigh the settings by their errors so far.

    ``importance`` weighs the columns in their shared error. ``unpooled`` says how far each column's
    weights follow its own errors instead.
    """
    smoother, known = Filter.of(settings, values[:n_train]), values[: origins[-1]]
    distinct, repeats = np.unique(origins, return_inverse=True)
    judged: slice | Array = slice(None)
    if not unpooled and importance.size > 2 * _FEW_COLUMNS:  # more would tell no more
        judged = importance.cumsum().searchsorted((np.arange(_FEW_COLUMNS) + 0.5) / _FEW_COLUMNS)
        importance = np.ones(_FEW_COLUMNS)
    trial = Filter(*(np.ascontiguousarray(rates[:, judged]) for rates in smoother))
    states = Smoothed(*map(np.array, zip(*trial.run(known[:, judged]))))

    def log_losses(step: int) -> Array:
        periods = np.arange(len(known))
        steps = (periods // 2).clip(1, step)
        before = Smoothed(*(part[(periods - steps).clip(0)] for part in states))
        errors = known[:, None, judged] - trial.ahead(before, steps)
        return _log_losses(np.abs(errors), distinct, importance, unpooled)

    scores = log_losses(1)
    if horizon > 1:  # errors many steps ahead overlap, so they tell less
        scores = (scores + log_losses(horizon) / np.sqrt(horizon)) / 2
    weights = _weights(scores, distinct)
    used = weights.any(axis=(0, 2))
    smoother, weights = Filter(*(rates[used] for rates in smoother)), weights[:, used]
    if isinstance(judged, slice):
        state = Smoothed(*(part[origins - 1][:, used] for part in states))
        forecast = (smoother.expected(state) * weights[repeats]).sum(axis=1)
        return Ensemble(smoother, weights[repeats], origins, forecast, lambda: state)

    def at_origins() -> Iterator[Smoothed]:
        return compress(smoother.run(known), np.bincount(distinct)[1:])

    def stacked() -> Smoothed:
        return Smoothed(*(np.array(part)[repeats] for part in zip(*at_origins())))

    forecast = np.array([(w * smoother.expected(s)).sum(0) for w, s in zip(weights, at_origins())])
    return Ensemble(smoother, weights[repeats], origins, forecast[repeats], stacked)


def _log_losses(sizes: Array, origins: Array, importance: Array, unpooled: float) -> Array:
    """The logs of the discounted sums of errors, by origin, setting and perhaps column."""

    def logs(losses: Array) -> Array:
        sums = _discounted(losses)[origins - 1]
        return np.log(sums + 1e-9 * sums.max(axis=1, keepdims=True) + 1e-300)

    scores = (1 - unpooled) * logs(np.sqrt(sizes**2 @ importance))[:, :, None]
    return scores + unpooled * logs(sizes) if unpooled else scores


def _weights(scores: Array, origins: Array) -> Array:
    """The likelihood of each setting, as if the errors had Laplace's law."""
    evidence = _discounted(np.ones(origins[-1]))[origins - 1, None, None]
    weights = np.exp((scores.min(axis=1, keepdims=True) - scores) * evidence)
    weights *= weights >= _LEAST_WEIGHT
    return weights / weights.sum(axis=1, keepdims=True)


def _discounted(losses: Array) -> Array:
    """Running sums. They skip the start, and the first error, which all settings make alike."""
    sums = np.zeros_like(losses)
    for period in range(2, len(losses)):
        sums[period] = _DISCOUNT * sums[period - 1] + losses[period]
    return sums
