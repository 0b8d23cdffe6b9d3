"""An interval for one number that is read from a forecast."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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


def ends(statistics: Sequence[Statistic], unit: ForecastErrors, step: int, level: float) -> Array:
    """For each statistic, Student's interval from what each past error would do to one forecast."""
    errors = unit.errors[step]
    if len(errors.observed) < FEWEST_ERRORS:
        return np.full((len(statistics), 2), [-np.inf, np.inf])
    centre = unit.latent(step, errors.grid)
    table = np.vstack([centre, centre + errors.rescaled_to(centre), errors.observed])
    laws = _as_laws(unit, step, table)  # which takes longer than to read a statistic
    return np.array([_ends(one, unit, step, level, table, laws) for one in statistics])


def _as_laws(unit: ForecastErrors, step: int, table: Array) -> DistributionSeries:
    return unit.closed(unit.errors[step].grid.project(table).released())


def _ends(
    statistic: Statistic,
    unit: ForecastErrors,
    step: int,
    level: float,
    table: Array,
    laws: DistributionSeries,
) -> Array:
    """The table and its laws have the forecast, then it after each error, then the history."""
    from scipy.special import stdtrit

    errors = unit.errors[step]
    parts = [1, 1 + len(errors.observed)]
    centre, outcomes, _ = np.split(table, parts)

    def value_of(table: Array, laws: DistributionSeries | None = None, tries: int = 20) -> Array:
        values = read_or_nan(statistic, _as_laws(unit, step, table) if laws is None else laws)
        lacks = np.isnan(values)
        if lacks.any():  # then half of that error stands for it
            halved = (table[lacks] + centre) / 2
            values[lacks] = value_of(halved, None, tries - 1) if tries else estimate
        return values

    (estimate,) = read(statistic, unit.forecast[step : step + 1])
    (at_centre,), perturbed, history = np.split(value_of(table, laws), parts)
    deviations = perturbed - at_centre
    below, above, freedom = _error_scales(deviations, errors)
    margins = stdtrit(freedom, (1 + level) / 2) * np.array([-below, above])
    if errors.step is not None:
        margins = _softly_bounded(margins, estimate, history)
    # The ends are kept to values that some distribution has: those of the largest errors,
    # enlarged as far as the interval asks.
    largest = np.unique([deviations.argmin(), deviations.argmax()])
    factors = 2 * np.abs(margins).max() / np.maximum(np.abs(deviations[largest]), 1e-300)
    enlarged = factors.clip(1, 20)[:, None] * (outcomes[largest] - centre)
    extremes = centre + np.vstack([enlarged, -enlarged])
    possible = np.concatenate([value_of(extremes), at_centre + deviations, [estimate]])
    return np.clip(estimate + margins, possible.min(), possible.max())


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
