"""Finding the length of a seasonal cycle."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.data import Data
from transportgeo.limits import MAX_ORDER

FEWEST_SEASONAL_SCORES = 3
_MOST_PERIODS = 5 * MAX_ORDER  # the latest ones, which hold five of the longest cycles
# The usual spacings of periods, in days, and how many of each make a day, a week or a year.
_CYCLES = {
    1 / 96: 96,
    1 / 48: 48,
    1 / 24: 24,
    1: 7,
    7: 52,
    14: 26,
    30: 12,
    61: 6,
    91: 4,
    122: 3,
    183: 2,
}


def _unexplained(table: Array, season: int, groups: Array) -> Array:
    """The squared error of a first-order autoregression with a trend and a mean for each phase.

    Each group of columns, given by its first, has its own coefficient and its own error.
    """
    n = len(table) - 1
    phases = np.arange(n) % season
    columns = np.hstack([np.arange(n)[:, None], table[1:], table[:-1]])
    padded = np.vstack([columns, np.zeros((-n % season, columns.shape[1]))])
    means = padded.reshape(-1, season, columns.shape[1]).sum(axis=0) / np.bincount(phases)[:, None]
    columns -= means[phases]
    time = columns[:, :1]
    now, before = np.hsplit(columns[:, 1:] - time * (time.T @ columns[:, 1:]) / (time**2).sum(), 2)
    sums = (np.einsum("ij,ij->j", *pair) for pair in ((now, now), (now, before), (before, before)))
    total, product, square = (np.add.reduceat(one, groups) for one in sums)
    return total - product**2 / np.where(square > 0, square, 1)


def season_in_data(series: QuantileTable) -> int | None:
    """The cycle that best explains the distributions, their location or their spread, if any."""
    latest, weights = series.table[-_MOST_PERIODS:], series.grid.weights
    latest = latest / (np.abs(latest).max() or 1)  # so that no square overflows
    central = weights * (np.abs(series.grid.levels - 0.5) < 0.4)  # a heavy tail would hide a cycle
    locations = latest @ central / central.sum()
    spreads = np.abs(latest - locations[:, None]) @ central
    table = np.column_stack([locations, spreads, latest * np.sqrt(weights)])
    table, n = table - table[0], len(table) - 1
    noise = n * (100 * ROUNDING * np.abs(latest).max()) ** 2 + 1e-13 * (table**2).sum() + 1e-300
    lengths = np.arange(1, max(min(n // 2, n - 5, MAX_ORDER), 0) + 1)
    if lengths.size < 2:
        return None
    errors = np.array([_unexplained(table, season, np.arange(3)) for season in lengths.tolist()])
    # Akaike's corrected criterion, with a margin because many lengths are tried.
    penalties = 2 * (lengths + 2) * n / (n - lengths - 3) + 8 * (lengths > 1)
    scores = n * np.log(np.maximum(errors, noise)) + penalties[:, None]
    best = int((scores - scores[0]).min(axis=1).argmin())
    return int(lengths[best]) if best else None


def season_to_try(setting: int | str | None, data: Data) -> int | None:
    """The cycle that was asked for; for "auto", the calendar's, unless the data show another."""
    longest = len(data) - FEWEST_SEASONAL_SCORES
    if setting is None:
        return None
    if setting == "auto":
        found, natural = season_in_data(data.series), season_in_calendar(rows.labels(data.batch))
        fits = natural and natural <= longest and natural % (found or 1) == 0
        return natural if fits else found
    season = checks.as_count("season", setting, 1, MAX_ORDER)
    if season > max(longest, 1):
        raise ValueError(
            f"A season of {season} needs at least {season + FEWEST_SEASONAL_SCORES} periods, "
            f"but series has {len(data)}; give more, or a season of 1 for none."
        )
    return season if season > 1 else None


def season_in_calendar(labels: Any) -> int | None:
    """The number of periods in a year, a week or a day, if the labels are dates."""
    dates = labels[-9:].to_timestamp() if hasattr(labels, "to_timestamp") else labels[-9:]
    if not hasattr(dates, "day_of_week"):
        return None
    spacing = float(np.median((dates[1:] - dates[:-1]) / np.timedelta64(1, "D")))
    cycle = next((n for days, n in _CYCLES.items() if abs(spacing / days - 1) < 0.05), None)
    return 5 if cycle == 7 and dates.day_of_week.max() < 5 else cycle
