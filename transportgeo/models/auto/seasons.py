"""The seasons that Auto tries."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.inference.seasons import as_seasons, location_and_spread, season_in_data
from transportgeo.limits import MAX_SEASON

FEWEST_SEASONAL_SCORES = 3
# The usual spacings of periods, in days, and how many of each make a year.
_PER_YEAR = {7: 52, 14: 26, 30: 12, 61: 6, 91: 4, 122: 3, 183: 2}
_DAYS_IN_YEAR = {7: 365, 5: 261}  # by the days in a week
_YEARS = (1500, 2500)  # whole numbers between these are taken for years
_OTHER_LAGS = 7
_LONGEST_SEARCHED = 100
_WEAK, _STRONG = 0.8, 0.5  # of ``_variogram_ratio``


def is_auto(setting: object) -> bool:
    return isinstance(setting, str) and setting == "auto"


def seasons_to_try(setting: Any, data: Data) -> tuple[int, ...]:
    """Those that were asked for; for "auto", the calendar's, unless the data show another."""
    n, labels = len(data), rows.labels(data.batch)
    named = seasons_in_calendar(labels) if is_auto(setting) else as_seasons(setting)
    seasons = tuple(season for season in named if season <= n - FEWEST_SEASONAL_SCORES)
    if not is_auto(setting) or _is_yearly(labels):
        return seasons
    if len(seasons) == 2:
        short, long = seasons
        if 8 * n >= 9 * long and _variogram_ratio(data, long, short) < _WEAK:
            return seasons
    if seasons and seasons[0] > _LONGEST_SEARCHED and is_strong(data, seasons[0]):
        return seasons[:1]  # the search would need far more cycles to find one so long
    found = season_in_data(data.series) or 1
    if seasons and found % seasons[0] == 0:  # a multiple must add something of its own
        is_calendars = found == seasons[0] or _variogram_ratio(data, found, seasons[0]) >= _WEAK
    else:
        is_calendars = bool(seasons) and seasons[0] % found == 0
    return seasons[:1] if is_calendars else as_seasons(found)


def seasons_despite_outliers(setting: Any, data: Data) -> tuple[int, ...]:
    """The same, but any two outliers look like a season, so one in the data must come thrice."""
    known = seasons_in_calendar(rows.labels(data.batch))
    return tuple(
        season
        for season in seasons_to_try(setting, data)
        if not is_auto(setting) or season in known or 3 * season <= len(data)
    )


def cycle_in_years(data: Data) -> int | None:
    """The length of a cycle in yearly data. No calendar holds it in phase, so it is no season."""
    return season_in_data(data.series) if _is_yearly(rows.labels(data.batch)) else None


def is_strong(data: Data, season: int) -> bool:
    """Whether the series repeats so plainly that no forecast should be without that season."""
    return 2 * len(data) >= 3 * season and _variogram_ratio(data, season, 1) < _STRONG


def _variogram_ratio(data: Data, season: int, shorter: int) -> float:
    """The variance of the changes over one cycle, over that at lags spread through the cycle.

    All lags are multiples of a shorter season, which therefore cancels: a year is 364 days here.
    """
    season -= season % shorter
    values, n = location_and_spread(data.series), len(data)
    multiples = np.linspace(1, max(season // shorter - 1, 1), _OTHER_LAGS).round().astype(int)
    own, *others = (
        (values[season:] - values[season - lag : n - lag]).var(axis=0)
        for lag in (season, *shorter * multiples)
    )
    rounding = 1e-20  # the values are at most 1 in size
    return float(np.min((own + rounding) / (np.mean(others, axis=0) + rounding)))


def seasons_in_calendar(labels: Any) -> tuple[int, ...]:
    """For dates, the periods in a day and a week, in a week and a year, or in a year."""
    dates = _as_dates(labels)
    if dates is None:
        return ()
    spacing = _spacing(dates)
    if spacing > 1.05:
        return tuple(n for days, n in _PER_YEAR.items() if abs(spacing / days - 1) < 0.05)
    # Counting the periods allows for opening hours and for working days.
    days, counts = np.unique(np.array(dates.normalize().tz_localize(None)), return_counts=True)
    day = int(np.median(counts[1:-1])) if days.size > 2 else round(1 / spacing)
    if abs(1 / spacing - round(1 / spacing)) > 0.05:  # the periods do not divide a day
        return ()
    week = dates.day_of_week.nunique() if days.size >= 7 else 7
    seasons = (day, day * week) if day > 1 else (week, _DAYS_IN_YEAR.get(week, 1))
    return tuple(season for season in dict.fromkeys(seasons) if 1 < season <= MAX_SEASON)


def _as_dates(labels: Any) -> Any:
    dates = labels.to_timestamp() if hasattr(labels, "to_timestamp") else labels
    return dates if hasattr(dates, "day_of_week") and _spacing(dates) > 0 else None


def _spacing(dates: Any) -> float:
    """The usual time between periods, in days."""
    return float(np.median((dates[1:] - dates[:-1]) / np.timedelta64(1, "D")))


def _is_yearly(labels: Any) -> bool:
    if (dates := _as_dates(labels)) is not None:
        return _spacing(dates) > 360
    first, last = str(labels[0]), str(labels[-1])
    return (
        first.isdecimal() and last.isdecimal() and _YEARS[0] <= int(first) < int(last) <= _YEARS[1]
    )
