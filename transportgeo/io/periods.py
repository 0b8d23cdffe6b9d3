"""Group times into periods and seasons, and notice periods that are missing or partial."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.cells import Cells
from transportgeo.io.dates import read_times
from transportgeo.io.options import FREQUENCIES, Options, option
from transportgeo.io.words import count, quote, some
from transportgeo.limits import MAX_PERIODS, check_limit


def ordinals(index: pd.Index) -> np.ndarray:
    """Number the periods so that neighbours differ by one."""
    return index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()


def is_labels(index: pd.Index) -> bool:
    """Tell whether the periods are names, which have an order but no distance."""
    return isinstance(index, pd.CategoricalIndex)


def _like(index: pd.Index, numbers: Any) -> pd.Index:
    numbers = np.asarray(numbers, dtype=np.int64)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(numbers, freq=index.freq, name=index.name)
    return pd.Index(numbers, name=index.name)


def _sorted_distinct(numbers: np.ndarray) -> np.ndarray:
    ordered = np.sort(numbers)  # np.unique hashes, which is far slower on millions of times
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]]


def at_own_pace(times: pd.Index) -> pd.Index:
    """Turn timestamps into the periods they stand for: each 31 December is a year, and so on."""
    if not isinstance(times, pd.DatetimeIndex):
        return times
    seconds = times.to_numpy().astype("datetime64[s]").astype(np.int64)
    moments = _sorted_distinct(seconds)
    days = moments // 86400
    if (np.diff(days) == 0).any():
        step = np.gcd.reduce(np.diff(moments))
        return times.to_period("h" if step % 3600 == 0 else "min" if step % 60 == 0 else "s")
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


def group(times: pd.Index, name: Any, options: Options) -> tuple[pd.Index, np.ndarray]:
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
                f"{quote(name)} holds whole numbers such as {times[0]}. Name a date column, or "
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
        periods = at_own_pace(times)
    else:
        stamps = times
        if isinstance(times, pd.PeriodIndex):
            # The middle decides, so that a week belongs to the month that holds most of it.
            stamps = times.start_time + (times.end_time - times.start_time) / 2
            _refuse_finer(times, period, name)
        periods = stamps.to_period(FREQUENCIES[period])
        if options.months:
            month = stamps.month.to_numpy()
            keep = np.isin(month, options.months)
            if period == "year" and options.months[0] > options.months[-1]:
                periods = _like(periods, periods.asi8 + (month >= options.months[0]))
    keep &= within(periods, options)
    if not keep.any():
        asked = [option(key) for key in ("months", "start", "end") if getattr(options, key)]
        raise ValueError(
            f"no rows are left by {' and '.join(asked)}: the data runs from {times.min()} "
            f"to {times.max()}."
        )
    return periods, keep


def _refuse_finer(times: pd.PeriodIndex, period: str, name: Any) -> None:
    own, asked = times[0], times[0].asfreq(FREQUENCIES[period])
    if own.end_time - own.start_time > 1.5 * (asked.end_time - asked.start_time):
        raise ValueError(
            f"{option('period', period)} is shorter than the times in {quote(name)}, such as "
            f"{own}. Give a longer period, or none."
        )


def within(periods: pd.Index, options: Options) -> np.ndarray:
    """Tell which periods lie from ``start`` to ``end``."""
    keep = np.ones(len(periods), dtype=bool)
    for bound in ("start", "end"):
        if getattr(options, bound) is not None:
            keep &= _within(periods, bound, options)
    return keep


def _within(periods: pd.Index, bound: str, options: Options) -> np.ndarray:
    if not isinstance(periods, pd.PeriodIndex) and periods.dtype.kind not in "iu":
        raise ValueError(f"{option(bound)} needs periods or whole numbers as the index.")
    given = Cells.of([getattr(options, bound)], bound, lambda _: option(bound))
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


def complete(index: pd.Index, empty: pd.Index, options: Options, notes: list[str]) -> pd.Index:
    """Return the index that the series will have, after dealing with missing periods.

    ``index`` holds the periods with data, and ``empty`` those whose cells were all missing.
    """
    if is_labels(index):
        if len(empty):
            raise ValueError(f"there are no values for {some([quote(label) for label in empty])}.")
        return index
    numbers, hollow = ordinals(index), ordinals(empty)
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    if len(numbers) < 4:  # too few to show a step of their own
        inside = hollow[(numbers[0] < hollow) & (hollow < numbers[-1])]
        step = int(np.gcd.reduce([step, *(inside - numbers[0])]))
    unused = (hollow < numbers[0]) | (hollow > numbers[-1]) | ((hollow - numbers[0]) % step != 0)
    if unused.any():
        notes.append(
            f"Left out {count(unused.sum(), 'period')} with no values: {some(list(empty[unused]))}."
        )
    size = int(numbers[-1] - numbers[0]) // step + 1
    if size == len(numbers):
        return index
    holes = np.flatnonzero(np.diff(numbers) > step)[:6]
    firsts = [n for k in holes for n in range(numbers[k] + step, numbers[k + 1], step)[:6]][:6]
    named = ", ".join(map(str, _like(index, firsts))) + ", ..." * (size - len(numbers) > 6)
    missing = f"{count(size - len(numbers), 'period')} with no data ({named})"
    if options.gaps == "skip":
        notes.append(f"Skipped {missing}; models take the periods on either side as neighbours.")
        return index
    if options.months and options.period not in (None, "year"):
        raise ValueError(
            f"{option('months')} with {option('period', options.period)} leaves {missing}. Use "
            f"{option('period', 'year')} for one distribution a season, or "
            f"{option('gaps', 'skip')} to join the seasons end to end."
        )
    if options.gaps == "error":
        longer = f"group by a longer {option('period')}, " * isinstance(index, pd.PeriodIndex)
        raise ValueError(
            f"between {index[0]} and {index[-1]}, the series has {missing}. Fill in along the "
            f"geodesic with {option('gaps', 'fill')}, {longer}keep an unbroken stretch with "
            f"{option('start')} or {option('end')}, or close up with {option('gaps', 'skip')}."
        )
    check_limit("the number of periods", size, MAX_PERIODS, f"give a longer {option('period')}")
    notes.append(f"Filled {missing} along the geodesic between the periods on either side.")
    return _like(index, numbers[0] + step * np.arange(size))


def partial_ends(times: pd.Index, periods: pd.Index, options: Options) -> dict[str, str]:
    """Describe the first and the last period, if the times with data cover only part of them."""
    if not isinstance(periods, pd.PeriodIndex) or not (options.period or options.months):
        return {}
    paced = at_own_pace(times)
    seen = pd.Series(paced.asi8).groupby(periods.asi8).agg(["min", "max"])
    index = _like(periods, seen.index)
    opening, closing = index, index
    if options.months and index.freqstr.startswith("Y"):
        first, last = options.months[0], options.months[-1]
        january = index.asfreq("M", how="start")
        opening, closing = january + (first - 1 - 12 * (first > last)), january + (last - 1)
    steps = np.diff(_sorted_distinct(paced.asi8))
    if len(steps) < len(index):  # one time a period: it stands for the whole period
        return {}
    step = float(np.quantile(steps, 0.85, method="lower"))  # a weekend, among working days
    late = seen["min"].to_numpy() - opening.asfreq(paced.freq, how="start").asi8
    early = closing.asfreq(paced.freq, how="end").asi8 - seen["max"].to_numpy()
    found = {}
    for end, position, slack, rest in (
        ("first", 0, late, late[1:]),
        ("last", -1, early, early[:-1]),
    ):
        # Weekends and holidays leave other periods a little short too; that is not partial.
        usual = float(np.quantile(rest, 0.9, method="lower")) if len(rest) else 0.0
        if slack[position] > max(usual + min(usual, 3 * step), step - 1, paced.freqstr[0] == "W"):
            low, high = _like(paced, seen.iloc[position])
            found[end] = f"its data runs from {low} to {high}"
    return found
