"""Finding the length of a seasonal cycle."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.sampled import Sampled
from transportgeo.limits import MAX_ORDER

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


def _unexplained(table: Array, season: int) -> float:
    """The squared error of a first-order autoregression with a trend and a mean for each phase."""
    n = len(table) - 1

    def within_phases(rows: Array) -> Array:
        padded = np.vstack([rows, np.zeros((-n % season, rows.shape[1]))])
        phases = np.arange(n) % season
        means = padded.reshape(-1, season, rows.shape[1]).sum(axis=0) / np.bincount(phases)[:, None]
        return rows - means[phases]

    time = within_phases(np.arange(n, dtype=float)[:, None])
    now, before = (within_phases(rows) for rows in (table[1:], table[:-1]))
    now, before = (rows - time * (time.T @ rows) / (time**2).sum() for rows in (now, before))
    slope = np.vdot(now, before) / (np.vdot(before, before) or 1)
    return float(((now - slope * before) ** 2).sum())


def season_in_data(series: Sampled) -> int | None:
    """The cycle that explains the series best, if any does clearly."""
    table = (series.table - series.table[0])[-_MOST_PERIODS:] * np.sqrt(series.grid.weights)
    n = len(table) - 1
    noise = n * (100 * ROUNDING * np.abs(series.table).max()) ** 2 + 1e-300
    scores = {}
    for season in range(1, min(n // 2, n - 5, MAX_ORDER) + 1):
        # Akaike's corrected criterion, with a margin because many lengths are tried.
        penalty = 2 * (season + 2) * n / (n - season - 3) + 8 * (season > 1)
        scores[season] = n * np.log(max(_unexplained(table, season), noise)) + penalty
    best = min(scores, key=scores.__getitem__, default=1)
    return best if best > 1 else None


def season_in_calendar(labels: Any) -> int | None:
    """The number of periods in a year, a week or a day, if the labels are dates."""
    dates = labels[-9:].to_timestamp() if hasattr(labels, "to_timestamp") else labels[-9:]
    if not hasattr(dates, "day_of_week"):
        return None
    spacing = float(np.median((dates[1:] - dates[:-1]) / np.timedelta64(1, "D")))
    cycle = next((n for days, n in _CYCLES.items() if abs(spacing / days - 1) < 0.05), None)
    return 5 if cycle == 7 and dates.day_of_week.max() < 5 else cycle
