"""Finding the outlying periods of a series, and keeping them from steering a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine.data import Data
from transportgeo.engine.outliers import outliers, usual
from transportgeo.models.auto.covariates import has_unusual_covariate
from transportgeo.models.auto.imputation import imputed

_FEWEST_PERIODS = 6
_ENOUGH_PERIODS = 15  # to know the usual change well
_FAR = 5  # times the usual change, once that is known well; else twice as far
_NEARBY = 10  # changes, which tell how large one usually is at that time
_TAIL = (
    "has a value far beyond those of the others, which Auto has winsorised so that it does not "
    "lead the forecast. Check it for a typo."
)
_SHOCK = "lies far from its neighbours, so Auto has kept it out of the fit. "
_IF_EARLIER = "Check it for an error, or name it in one_off."
_IF_LAST = (
    "The forecast assumes that the shock passes, and its intervals also cover the case that it "
    "persists; if it will not repeat, name the period in one_off."
)
SeasonFinder = Callable[[Data], tuple[int, ...]]


class Outliers(NamedTuple):
    """The positions of the periods with a value far out in a tail, and of those far as a whole."""

    tails: list[int]
    shocks: list[int]

    def notes(self, labels: Labels) -> tuple[str, ...]:
        """What a warning and a summary say of them."""
        notes = dict.fromkeys(self.tails, _TAIL)
        for t in self.shocks:
            notes[t] = _SHOCK + (_IF_LAST if t == len(labels) - 1 else _IF_EARLIER)
        return tuple(f"Period {labels[t]} {notes[t]}" for t in sorted(notes))


def winsorised(
    data: Data, resolution: int, one_off: Array, seasons_of: SeasonFinder
) -> tuple[Data, Outliers]:
    """The data with far tails cut back, and with shocks and one-off periods imputed."""
    n, coarse = len(data), data.at_resolution(resolution)
    kept = np.flatnonzero(~one_off)
    if kept.size < 2 and one_off.any():
        raise ValueError("one_off must leave at least 2 periods to learn from.")
    series = rows.take(coarse.series, kept)
    low, first, median, third, high = series.grid.interpolate(series.table, np.linspace(0, 1, 5)).T
    width, (tail_lengths, shock_sizes) = usual(high - low), np.full((2, n), np.nan)
    has_tail, is_shock = np.zeros((2, n), bool)
    if kept.size >= _FEWEST_PERIODS:
        tail_lengths[kept] = np.maximum(high - median, median - low)
        has_tail[kept] = outliers(tail_lengths[kept], width, third - first < 3 * width)
        shock_sizes[kept], is_shock[kept] = _shocks(series)
    if not (has_tail | is_shock | one_off).any():
        return data, Outliers([], [])

    seasons, is_explained = seasons_of(coarse), has_unusual_covariate(data)
    is_shock &= ~(is_explained | _recurs(is_shock, shock_sizes, seasons))
    has_tail &= ~(is_explained | is_shock | _recurs(has_tail, tail_lengths, seasons))
    found = Outliers(np.flatnonzero(has_tail).tolist(), np.flatnonzero(is_shock).tolist())
    given = data.batch
    periods = list(given)
    for t, centre in zip(found.tails, median[has_tail[kept]]):
        periods[t] = rows.clip(given[t : t + 1], (centre - width, centre + width))[0]
    if (is_missing := is_shock | one_off).any():
        periods = imputed(periods, is_missing, seasons, data.support)
    cleaned = DistributionSeries(periods, rows.labels(given), given.name)
    return replace(data, given=cleaned, tables={}), found


def _shocks(series: QuantileTable) -> tuple[Array, Array]:
    """Hampel's filter: each period's distance from a running median of five, and if it is far.

    It must be far in W2 and in the central 80% of the levels, so that no tail decides alone.
    """
    table, grid, n = series.table, series.grid, len(series)
    medians = np.median(sliding_window_view(np.pad(table, ((2, 2), (0, 0)), "edge"), 5, 0), axis=2)
    medians[[0, -1]] = np.median(table[1:4], axis=0), np.median(table[-4:-1], axis=0)
    central = grid.weights * (np.abs(grid.levels - 0.5) < 0.4)
    is_far, times = np.ones(n, bool), _FAR if n >= _ENOUGH_PERIODS else 2 * _FAR
    for weights in (central, grid.weights):
        sizes, changes = (
            np.sqrt(x**2 @ weights) for x in (table - medians, np.diff(table, axis=0))
        )
        sizes[[0, -1]] = np.minimum(sizes[[0, -1]], changes[[0, -1]])
        least = max(usual(changes), 1e-9 * np.abs(np.median(table @ central)))
        is_far &= outliers(sizes, least, times=times)
        for t in np.flatnonzero(is_far).tolist():
            is_far[t] = sizes[t] > times * _usual_near(changes, t, is_far)
    # The noise of a new level, just after a jump to it, is no outlier.
    is_far &= 4 * sizes > sliding_window_view(np.pad(changes, 2), 4).max(axis=1)
    # Where earlier jumps have lasted, the last one is no surprise.
    has_lasted = (changes[:-1] > sizes[-1] / 2) & ~(is_far[:-2] | is_far[1:-1])
    is_far[-1] &= has_lasted.sum() < 2
    return sizes, is_far


def _usual_near(changes: Array, period: int, is_far: Array) -> float:
    """The usual change around a period, among those that neither start nor end at an outlier."""
    others = np.flatnonzero(~(is_far[:-1] | is_far[1:]))
    nearest = others[np.argsort(np.abs(others + 0.5 - period), kind="stable")[:_NEARBY]]
    return usual(changes[nearest]) if nearest.size else np.inf


def _recurs(among: Array, sizes: Array, seasons: tuple[int, ...]) -> Array:
    """Which of some periods may be a season's peak, as others at that phase stand out too."""
    recurs = np.zeros_like(among)
    for t in np.flatnonzero(among):
        for season in seasons:
            others = np.arange(t % season, sizes.size, season)
            others = others[(others != t) & ~np.isnan(sizes[others])]
            nearest = others[np.argsort(np.abs(others - t), kind="stable")[:3]]
            if nearest.size:
                recurs[t] |= 3 * np.quantile(sizes[nearest], 0.5, method="lower") > sizes[t]
            else:  # it has come only once so far
                recurs[t] |= len(seasons) == 1
    return recurs
