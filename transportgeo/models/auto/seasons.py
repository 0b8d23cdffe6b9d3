"""The season that Auto tries."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.inference.seasons import season_in_data
from transportgeo.limits import MAX_ORDER

FEWEST_SEASONAL_SCORES = 3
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
