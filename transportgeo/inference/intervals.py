"""An interval for one number that is read from a forecast."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.inference.conformal import DECAY
from transportgeo.inference.past_errors import FEWEST_ERRORS, Errors, ForecastErrors

Statistic = Callable[[DistributionSeries], Any]
_SYMMETRY_PRIOR = 3  # the prior sample size for errors that are symmetric
_FEWEST_FOR_SKEW = 19  # fewer values often look skewed by chance


class Interval(NamedTuple):
    """An estimate, between the ends of its interval."""

    estimate: Any
    lower: Any
    upper: Any


def read(statistic: Statistic, series: DistributionSeries) -> Array:
    """The statistic of each row."""
    if not callable(statistic):
        raise TypeError("statistic must be a function of a series, such as lambda d: d.mean().")
    values = checks.as_finite("The statistic", statistic(series))
    if values.size != len(series):
        raise ValueError(
            f"statistic must give one number for each of the {len(series)} distributions in a "
            f"series, as lambda d: d.quantile(0.9) does, but gave shape {values.shape}."
        )
    return values.ravel()


def read_or_nan(statistic: Statistic, series: DistributionSeries) -> Array:
    """The same, with NaN for a row that has no such number, as all zeros have no Gini index."""
    try:
        with np.errstate(all="ignore"):
            return read(statistic, series)
    except ValueError:
        if len(series) == 1:
            return np.array([np.nan])
    halves = series[: len(series) // 2], series[len(series) // 2 :]
    return np.concatenate([read_or_nan(statistic, half) for half in halves])


def ends(
    statistic: Statistic, unit: ForecastErrors, step: int, level: float
) -> tuple[float, float]:
    """Student's interval, from what each past error would do to the statistic of one forecast."""
    from scipy.special import stdtrit

    errors = unit.errors[step]
    if len(errors.observed) < FEWEST_ERRORS:
        return -np.inf, np.inf
    grid = errors.grid
    centre = unit.latent(step, grid)
    outcomes = centre + errors.rescaled_to(centre)

    def value_of(table: Array, tries: int = 20) -> Array:
        values = read_or_nan(statistic, unit.closed(grid.project(table).released()))
        lacks = np.isnan(values)
        if lacks.any():  # then half of that error stands for it
            values[lacks] = value_of((table[lacks] + centre) / 2, tries - 1) if tries else estimate
        return values

    (estimate,) = read(statistic, unit.forecast[step : step + 1])
    (at_centre,) = value_of(centre)
    deviations = value_of(outcomes) - at_centre
    below, above, freedom = _error_scales(deviations, errors)
    margins = stdtrit(freedom, (1 + level) / 2) * np.array([-below, above])
    if errors.step is not None:
        margins = _softly_bounded(margins, estimate, value_of(errors.observed))
    # The ends are kept to values that some distribution has: those of the largest errors,
    # enlarged as far as the interval asks.
    largest = np.unique([deviations.argmin(), deviations.argmax()])
    factors = 2 * np.abs(margins).max() / np.maximum(np.abs(deviations[largest]), 1e-300)
    enlarged = factors.clip(1, 20)[:, None] * (outcomes[largest] - centre)
    extremes = centre + np.vstack([enlarged, -enlarged])
    possible = np.concatenate([value_of(extremes), at_centre + deviations, [estimate]])
    low, high = np.clip(estimate + margins, possible.min(), possible.max())
    return float(low), float(high)


def _softly_bounded(margins: Array, estimate: float, history: Array) -> Array:
    """The margin of error on each side, shrunk to respect a bound that the history suggests.

    A strongly skewed history has such a bound on its short side, as delays have one below. Large
    errors come from the long tail, and would carry the other end far past any value seen.
    """
    if len(history) < _FEWEST_FOR_SKEW:
        return margins
    low, middle, high = np.quantile(history, [0, 0.5, 1])
    extents, gaps = (middle - low, high - middle), (estimate - low, high - estimate)
    shrunk = margins.copy()
    for side in (0, 1):
        # A trend that slows looks the same, but its estimate lies at or past the edge.
        if 0 < 2 * extents[side] < extents[1 - side] and gaps[side] > extents[side] / 2:
            room = gaps[side] + extents[side] / 2
            shrunk[side] = room * np.tanh(margins[side] / room)
    return shrunk


def _error_scales(deviations: Array, errors: Errors) -> tuple[float, float, float]:
    """The root mean square error on each side, and the degrees of freedom behind it."""
    ages, unit = np.arange(len(deviations))[::-1], np.abs(deviations).max() or 1.0
    squares = (deviations / unit) ** 2
    # Errors many steps ahead overlap, so it takes more of them to tell as much.
    steps, counts = (
        errors.step,
        np.ones(len(deviations)) if errors.counts is None else errors.counts,
    )
    overlap = 1 if steps is None else np.sqrt(steps)
    weights = counts if steps is None else DECAY ** (ages / overlap)
    spread = unit * np.sqrt(weights @ squares / weights.sum())
    freedom = max(min(weights.sum() ** 2 / (weights @ weights) / overlap, counts.sum()), 2)
    # Skewness shows only in many errors, so it is told from a longer stretch.
    slow = counts if steps is None else weights**0.1
    usual = slow @ squares / slow.sum() or 1.0
    sides = [
        (slow[side] @ squares[side] / usual + _SYMMETRY_PRIOR)
        / (slow[side].sum() + _SYMMETRY_PRIOR)
        for side in (deviations < 0, deviations > 0)
    ]
    return spread * np.sqrt(sides[0]), spread * np.sqrt(sides[1]), freedom
