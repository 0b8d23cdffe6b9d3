"""Exponential smoothing of columns of numbers, at many settings that are weighed as it goes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
    """A local level with a damped trend, and an AR(1) residual. Each row is a setting."""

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
        return cls._make([*rates, threshold * usual])

    def expected(self, state: Smoothed) -> Array:
        return state.level + self.damping * state.trend + self.persistence * state.residual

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

    def run(self, values: Array) -> Iterator[tuple[Smoothed, Array]]:
        """The state after each value, and the errors that it made."""
        zeros = np.zeros((len(self.level), values.shape[1]))
        state = Smoothed(values[0] + zeros, zeros, zeros)
        yield state, zeros
        for count, seen in enumerate(values[1:], 1):
            errors = seen - self.expected(state)
            state = self.after(state, errors, count)
            yield state, errors


class Ensemble(NamedTuple):
    """The settings that have any weight, at each of some origins."""

    filter: Filter
    state: Smoothed
    weights: Array  # by origin, setting, and perhaps column
    counts: Array  # of the values seen

    @property
    def forecast(self) -> Array:
        return (self.filter.expected(self.state) * self.weights).sum(axis=1)

    def after(self, shocks: Array) -> Ensemble:
        """Every setting meets the same shock, so without one each follows its own path."""
        state = self.filter.after(self.state, shocks[:, None], self.counts[:, None, None])
        return self._replace(state=state, counts=self.counts + 1)


def ensemble(
    settings: Sequence[Setting],
    values: Array,
    trained: int,
    origins: Array,
    importance: Array,
    unpooled: float,
) -> Ensemble:
    """Smooth the values before each origin, and weigh the settings by their errors so far.

    ``importance`` weighs the columns in their shared error. ``unpooled`` says how far each column's
    weights follow its own errors instead.
    """
    smoother, known = Filter.of(settings, values[:trained]), values[: origins[-1]]
    distinct, repeats = np.unique(origins, return_inverse=True)
    judged: slice | Array = slice(None)
    if not unpooled and importance.size > 2 * _FEW_COLUMNS:  # more would tell no more
        judged = importance.cumsum().searchsorted((np.arange(_FEW_COLUMNS) + 0.5) / _FEW_COLUMNS)
        importance = np.ones(_FEW_COLUMNS)
    trial = smoother._replace(threshold=smoother.threshold[:, judged])
    states, errors = zip(*trial.run(known[:, judged]))
    weights = _weights(np.abs(errors), distinct, importance, unpooled)
    used = weights.any(axis=(0, 2))
    smoother = Filter(*(rates[used] for rates in smoother))
    if isinstance(judged, slice):
        kept: list[Sequence[Array]] = [
            [part[used] for part in states[origin - 1]] for origin in distinct
        ]
    else:
        wanted = set(distinct.tolist())
        kept = [state for count, (state, _) in enumerate(smoother.run(known), 1) if count in wanted]
    state = Smoothed(*(np.array(part)[repeats] for part in zip(*kept)))
    return Ensemble(smoother, state, weights[:, used][repeats], origins)


def _weights(sizes: Array, origins: Array, importance: Array, unpooled: float) -> Array:
    """By origin, setting and perhaps column, as if the errors had Laplace's law."""

    def logs(losses: Array) -> Array:
        sums = _discounted(losses)[origins - 1]
        return np.log(sums + 1e-9 * sums.max(axis=1, keepdims=True) + 1e-300)

    scores = (1 - unpooled) * logs(np.sqrt(sizes**2 @ importance))[:, :, None]
    if unpooled:
        scores = scores + unpooled * logs(sizes)
    evidence = _discounted(np.ones(len(sizes)))[origins - 1, None, None]
    weights = np.exp((scores.min(axis=1, keepdims=True) - scores) * evidence)
    weights *= weights >= _LEAST_WEIGHT
    return weights / weights.sum(axis=1, keepdims=True)


def _discounted(losses: Array) -> Array:
    """Running sums. They skip the start, and the first error, which all settings make alike."""
    sums = np.zeros_like(losses)
    for period in range(2, len(losses)):
        sums[period] = _DISCOUNT * sums[period - 1] + losses[period]
    return sums
