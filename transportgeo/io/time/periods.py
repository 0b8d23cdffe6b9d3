"""Group times into periods and seasons."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.numbers import to_number
from transportgeo.io.time.parsing import read_times
from transportgeo.io.time.spellings import time_form
from transportgeo.io.time.weeks import week_among
from transportgeo.io.words import MONTHS, fold, plain, quote

_CLOCK_UNITS = {"h": 3600 * 10**6, "min": 60 * 10**6, "s": 10**6, "ms": 1000, "us": 1}


def ordinals(index: pd.Index) -> np.ndarray:
    """Return the periods as numbers on one scale."""
    return index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()


def is_labels(index: pd.Index) -> bool:
    """Tell whether the periods are names, which have an order but no distance."""
    return isinstance(index, pd.CategoricalIndex)


def with_ordinals(index: pd.Index, numbers: Any) -> pd.Index:
    numbers = np.asarray(numbers, dtype=np.int64)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(numbers, freq=index.freq, name=index.name)
    return pd.Index(numbers, name=index.name)


def sorted_distinct(numbers: np.ndarray) -> np.ndarray:
    ordered = np.sort(numbers)  # np.unique hashes, which is far slower on millions of times
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]]


def infer_periods(times: pd.Index) -> pd.Index:
    """Turn timestamps into the periods they stand for: each 31 December is a year, and so on."""
    if not isinstance(times, pd.DatetimeIndex):
        return times
    ticks = times.to_numpy().astype("datetime64[us]", copy=False).view(np.int64)
    moments = sorted_distinct(ticks)
    days = moments // (24 * _CLOCK_UNITS["h"])
    if (np.diff(days) == 0).any():
        step = np.gcd.reduce(np.diff(moments))
        unit = next(unit for unit, length in _CLOCK_UNITS.items() if step % length == 0)
        return pd.PeriodIndex.from_ordinals(ticks // _CLOCK_UNITS[unit], freq=unit)
    if len(days) == 1 and not times.is_normalized:
        return times.to_period("min")
    if len(days) > 1:
        dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
        months = np.diff(dates.year * 12 + dates.month)
        weekly = np.gcd.reduce(np.diff(days)) % 7 == 0
        anchored = dates.day.nunique() == 1 or dates.is_month_end.all()
        # First or last working days of months wander by a few days.
        if months.min() > 0 and (anchored or not weekly and np.ptp(dates.day.to_numpy()) <= 6):
            step = np.gcd.reduce(months)
            return times.to_period("Y" if step % 12 == 0 else "Q" if step % 3 == 0 else "M")
        if np.diff(days).min() > 300 and dates.year.is_unique:
            return times.to_period("Y")
        if weekly:
            return times.to_period("W")
    return times.to_period("D")


def to_periods(times: pd.Index, name: Any, options: Options) -> tuple[pd.Index, np.ndarray]:
    """Return the period of each time, and whether ``months``, ``start`` and ``end`` keep it."""
    period = options.period or ("year" if options.months else None)
    keep = np.ones(len(times), dtype=bool)
    if is_labels(times):
        periods = times
    elif not isinstance(times, (pd.DatetimeIndex, pd.PeriodIndex)):
        years = times.min() >= 1000 and times.max() < 3000
        if options.months or years and period not in (None, "year"):
            raise ValueError(
                f"{option('months' if options.months else 'period')} needs dates, but "
                f"{quote(name)} holds numbers such as {times[0]}. Name a date column, or "
                f"several columns as in {option('time', ['year', 'month'])}."
            )
        if period and not years and period not in str(name).lower():
            raise ValueError(
                f"{option('period', period)} needs dates, but {quote(name)} holds numbers such as "
                f"{times[0]}. Leave the period out, or give {option('date_format')}: 'excel', "
                "'unix' or a pattern such as '%y%m%d'."
            )
        periods = times
    elif period is None:
        periods = infer_periods(times)
    else:
        stamps = times
        if isinstance(times, pd.PeriodIndex):
            # The middle decides, so that a week belongs to the month that holds most of it.
            stamps = times.start_time + (times.end_time - times.start_time) / 2
            _refuse_finer(times, options, name)
        elif options.by_clock and times.is_normalized:
            raise ValueError(
                f"{option('period', period)} needs clock times, and {quote(name)} has none. If "
                f"another column has them, name both, as in {option('time', [name, 'hour'])}."
            )
        # A period of five minutes starts at whichever minute it is given.
        starts = stamps.floor(options.frequency) if options.by_clock else stamps
        periods = starts.to_period(options.frequency)
        if options.months:
            month = stamps.month.to_numpy()
            keep = np.isin(month, options.months)
            if period == "year" and options.months[0] > options.months[-1]:
                periods = with_ordinals(periods, periods.asi8 + (month >= options.months[0]))
    keep &= in_date_range(periods, options)
    if not keep.any():
        asked = [option(key) for key in ("months", "start", "end") if getattr(options, key)]
        raise ValueError(
            f"no rows are left by {' and '.join(asked)}: the data runs from {times.min()} "
            f"to {times.max()}."
        )
    return periods, keep


def _refuse_finer(times: pd.PeriodIndex, options: Options, name: Any) -> None:
    own, asked = times[0], times[0].asfreq(options.frequency)
    if own.end_time - own.start_time > 1.5 * (asked.end_time - asked.start_time):
        raise ValueError(
            f"{option('period', options.period or 'year')} is shorter than the times in "
            f"{quote(name)}, such as {own}. Give a longer period, or none."
        )


def in_date_range(periods: pd.Index, options: Options) -> np.ndarray:
    """Tell which periods lie from ``start`` to ``end``."""
    keep = np.ones(len(periods), dtype=bool)
    for bound in ("start", "end"):
        if getattr(options, bound) is not None:
            keep &= _meets_bound(periods, bound, options)
    return keep


def _in_own_calendar(label: object, periods: pd.PeriodIndex) -> pd.Period | None:
    """Read "2020Q1" or 2020 as fiscal periods name them, and likewise a week's number."""
    if isinstance(label, pd.Period):
        return label
    form = time_form(fold(label))
    if form is None:
        return None
    year, month = int(form.parts["year"]), periods.freqstr.partition("-")[2]
    if form.unit == "W":
        return week_among(periods, year, int(form.parts["week"]))
    if month.lower() not in MONTHS or month == "DEC":
        return None
    if span := re.search(r"\d{4}[-–/](\d\d)?(\d\d)\b", fold(label)):
        if int(span[2]) != (year + 1) % 100 or form.unit == "M":
            return None
        year += 1  # pandas names 2019/20 after the year in which it ends
    if form.unit == "Y":
        return pd.Period(year=year, month=MONTHS[month.lower()], freq=f"Y-{month}")
    if "quarter" in form.parts:
        return pd.Period(year=year, quarter=int(form.parts["quarter"]), freq=f"Q-{month}")
    return None


def _meets_bound(periods: pd.Index, bound: str, options: Options) -> np.ndarray:
    if not isinstance(periods, pd.PeriodIndex) and periods.dtype.kind not in "iuf":
        raise ValueError(f"{option(bound)} needs periods or numbers as the index.")
    given = Cells.of([getattr(options, bound)], bound, lambda _: option(bound))
    # Among decimal times, 2020.11 is a number and not a month.
    limit: Any = to_number(plain(given.values[0])) if periods.dtype.kind == "f" else None
    if limit is None and isinstance(periods, pd.PeriodIndex):
        limit = _in_own_calendar(given.values[0], periods)
    if limit is None:
        limit = read_times(given, Options(dayfirst=options.dayfirst), []).values[0]
    if isinstance(limit, str):
        raise given.error(0, "is not a year or a date.")
    if isinstance(periods, pd.PeriodIndex):
        if not isinstance(limit, (pd.Period, pd.Timestamp)):
            if not 1000 <= limit < 3000:
                raise given.error(0, "is not a year or a date.")
            limit = pd.Period(year=int(limit), freq="Y")
        if isinstance(limit, pd.Timestamp):
            limit = limit.to_period("D" if limit == limit.normalize() else "s")
        limit = limit.asfreq(periods.freq, how=bound)
    elif isinstance(limit, (pd.Period, pd.Timestamp)):
        limit = limit.year
    return np.asarray(periods >= limit if bound == "start" else periods <= limit)
