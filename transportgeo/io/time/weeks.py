"""Weeks that are given by year and number, which not every publisher counts as ISO does."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.words import plain, quote

Week = tuple[int, int]
Calendar = Callable[[int], dt.date]  # the first day of a year's first week
_EPIDEMIOLOGICAL = "W-SAT"


def _iso(year: int) -> dt.date:
    return dt.date.fromisocalendar(year, 1, 1)


def _epidemiological(year: int) -> dt.date:
    """These weeks start on Sunday, and the first has at least four days in its year."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta(days=fourth.isoweekday() % 7)


def _length(calendar: Calendar, year: int) -> int:
    return (calendar(year + 1) - calendar(year)).days // 7


def _beyond(calendar: Calendar, weeks: list[Week]) -> list[Week]:
    return [(year, week) for year, week in weeks if week > _length(calendar, year)]


def _cut_short(calendar: Calendar, weeks: list[Week]) -> list[Week]:
    """Return each week 52 that is followed by week 1, in a year that has 53."""
    given = set(weeks)
    ends = [y for y, week in given if week == 52 and (y + 1, 1) in given and (y, 53) not in given]
    return [(year, 52) for year in sorted(ends) if _length(calendar, year) == 53]


def _periods(calendar: Calendar, weeks: list[Week], freq: str) -> pd.PeriodIndex:
    days = [calendar(year) + dt.timedelta(weeks=week - 1) for year, week in weeks]
    return pd.DatetimeIndex(days).to_period(freq)


def _counted(year: int, week: int) -> pd.Period:
    """The first day of a week, where the first week starts on 1 January."""
    return pd.Period(dt.date(year, 1, 1) + dt.timedelta(days=min(7 * (week - 1), 365)), "D")


def weeks_from_new_year(days: pd.Index) -> int:
    """Return 52 or 53 if the days start weeks that are counted from 1 January, and otherwise 0.

    Stata's year has 52 such weeks, and that of SPSS 53.
    """
    if not isinstance(days, pd.PeriodIndex) or days.freqstr != "D":
        return 0
    return max(52, days.day_of_year.max() // 7 + 1) * bool((days.day_of_year % 7 == 1).all())


def counted_weeks(days: pd.PeriodIndex, length: int) -> np.ndarray:
    """Number such weeks through the years."""
    return np.asarray(days.year * length + days.day_of_year // 7)


def dated_weeks(length: int, name: Hashable, numbers: ArrayLike) -> pd.PeriodIndex:
    """Undo `counted_weeks`."""
    days = [_counted(n // length, n % length + 1) for n in np.asarray(numbers).tolist()]
    return pd.PeriodIndex(days, freq="D", name=name)


def week_among(periods: pd.PeriodIndex, year: int, week: int) -> pd.Period | None:
    """Return that week in the calendar of the periods, unless this is ISO's."""
    if periods.freqstr == _EPIDEMIOLOGICAL:
        return _periods(_epidemiological, [(year, week)], _EPIDEMIOLOGICAL)[0]
    if periods.freqstr == "D" and all(p.dayofyear % 7 == 1 or p.dayofyear == 366 for p in periods):
        return _counted(year, week)
    return None


def read_weeks(weeks: list[Week], cells: Cells, options: Options, notes: list[str]) -> pd.Index:
    """Return ISO weeks, or another calendar's if only that makes the numbers run on."""
    for position, (_, week) in enumerate(weeks):
        if week > 54:
            raise cells.error(position, "is not a week of a year. Correct it.")
        if week == 0:
            pattern = re.sub(r"\d\d?$", "%W", re.sub(r"\d{4}", "%Y", plain(cells.values.iloc[0])))
            raise cells.error(
                position,
                "is a week 0, which ISO weeks do not have. If weeks start on Monday, give "
                f"{option('date_format', pattern)}; for Sunday, write %U in place of %W.",
            )
    beyond, short = _beyond(_iso, weeks), _cut_short(_iso, weeks)
    if not beyond and (
        not short or options.gaps != "error" or options.period not in (None, "week")
    ):
        return _periods(_iso, weeks, "W")
    year, week = (beyond or short)[0]
    cause = f"{year} has a week {week}" if beyond else f"{year} ends at week 52"
    cause += f", and in ISO weeks it has {_length(_iso, year)}"
    if not _beyond(_epidemiological, weeks) and not _cut_short(_epidemiological, weeks):
        other = "" if beyond else f" If week 53 is missing instead, give {option('gaps', 'fill')}."
        notes.append(
            f"In {quote(cells.name)}, {cause}. So they were read as epidemiological (MMWR) weeks, "
            f"from Sunday to Saturday.{other}"
        )
        return _periods(_epidemiological, weeks, _EPIDEMIOLOGICAL)
    if not options.skips_gaps and options.period in (None, "week"):
        raise ValueError(
            f"the weeks in {quote(cells.name)} are not ISO weeks: {cause}. Read them as "
            f"consecutive with {option('gaps', 'skip')}, or give the date of each week."
        )
    notes.append(
        f"In {quote(cells.name)}, {cause}. So each week was dated by counting from 1 January."
    )
    return pd.PeriodIndex([_counted(year, week) for year, week in weeks])
