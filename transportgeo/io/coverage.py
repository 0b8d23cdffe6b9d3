"""Periods that are missing from a series, or only partly covered by its data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, geodesic
from transportgeo.io.options import Options, option
from transportgeo.io.periods import at_own_pace, is_labels, ordinals, sorted_distinct, with_ordinals
from transportgeo.io.time_numbers import steps_from_first
from transportgeo.io.words import count, quote, some
from transportgeo.limits import MAX_PERIODS, check_limit


def complete(index: pd.Index, empty: pd.Index, options: Options, notes: list[str]) -> pd.Index:
    """Return the index that the series will have, after dealing with missing periods.

    ``index`` holds the periods with data, and ``empty`` those whose cells were all missing.
    """
    if is_labels(index):
        if len(empty):
            raise ValueError(f"there are no values for {some([quote(label) for label in empty])}.")
        return index
    numbers, hollow = ordinals(index), ordinals(empty)
    labelled: Callable[[Any], pd.Index] = partial(with_ordinals, index)
    if index.dtype.kind == "f":
        times = np.union1d(numbers, hollow)
        counts = steps_from_first(times)
        if counts is None:
            return _uneven(index, empty, options, notes)
        numbers, hollow = (counts[np.searchsorted(times, part)] for part in (numbers, hollow))
        labelled = partial(_between, counts, times, index.name)
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    if len(numbers) < 4:  # too few to show a step of their own
        inside = hollow[(numbers[0] < hollow) & (hollow < numbers[-1])]
        step = int(np.gcd.reduce([step, *(inside - numbers[0])]))
    unused = (hollow < numbers[0]) | (hollow > numbers[-1]) | ((hollow - numbers[0]) % step != 0)
    _note_empty(empty[unused], notes)
    size = int(numbers[-1] - numbers[0]) // step + 1
    if size == len(numbers):
        return index
    holes = np.flatnonzero(np.diff(numbers) > step)[:6]
    firsts = [n for k in holes for n in range(numbers[k] + step, numbers[k + 1], step)[:6]][:6]
    named = ", ".join(map(str, labelled(firsts))) + ", ..." * (size - len(numbers) > 6)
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
    return labelled(numbers[0] + step * np.arange(size))


def _between(counts: np.ndarray, times: np.ndarray, name: Any, wanted: Any) -> pd.Index:
    """Return the times that lie so many steps from the first, with no noise in their digits."""
    found = np.interp(wanted, counts, times)
    tidy = [float(f"{time:.14g}") for time in found]
    return pd.Index(np.where(np.isin(wanted, counts), found, tidy), name=name)


def _uneven(index: pd.Index, empty: pd.Index, options: Options, notes: list[str]) -> pd.Index:
    problem = f"times in {quote(index.name)} are not evenly spaced ({some(list(index))})"
    if options.gaps != "skip":
        raise ValueError(
            f"the {problem}. Check {option('time')}, or take them as consecutive with "
            f"{option('gaps', 'skip')}."
        )
    _note_empty(empty, notes)
    notes.append(f"The {problem}; models take them as consecutive.")
    return index


def _note_empty(empty: pd.Index, notes: list[str]) -> None:
    if len(empty):
        notes.append(f"Left out {count(len(empty), 'period')} with no values: {some(list(empty))}.")


def partial_ends(times: pd.Index, periods: pd.Index, options: Options) -> dict[str, str]:
    """Describe the first and the last period, if the times with data cover only part of them."""
    if not isinstance(periods, pd.PeriodIndex) or not (options.period or options.months):
        return {}
    paced = at_own_pace(times.as_unit("s") if isinstance(times, pd.DatetimeIndex) else times)
    seen = pd.Series(paced.asi8).groupby(periods.asi8).agg(["min", "max"])
    index = with_ordinals(periods, seen.index)
    opening, closing = index, index
    if options.months and index.freqstr.startswith("Y"):
        first, last = options.months[0], options.months[-1]
        january = index.asfreq("M", how="start")
        opening, closing = january + (first - 1 - 12 * (first > last)), january + (last - 1)
    steps = np.diff(sorted_distinct(paced.asi8))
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
            low, high = with_ordinals(paced, seen.iloc[position])
            found[end] = f"its data runs from {low} to {high}"
    return found


def note_partial(ends: dict[str, str], sizes: list[int], index: pd.Index, notes: list[str]) -> None:
    for end, position, near in (("first", 0, sizes[1:4]), ("last", -1, sizes[-4:-1])):
        reason = ends.get(end)
        if reason is None and len(near) > 1 and min(near) >= 10 and 2 * sizes[position] < min(near):
            reason = f"its size is {sizes[position]:,}, against {min(near):,} or more nearby"
        if reason is not None:
            fix = ""
            if len(index) > 1:
                bound, inner = ("start", index[1]) if end == "first" else ("end", index[-2])
                fix = f" Leave it out with {option(bound, str(inner))}."
            notes.append(
                f"The {end} period, {index[position]}, is only partly covered: {reason}.{fix}"
            )


def filled(series: DistributionSeries, index: pd.Index) -> DistributionSeries:
    """Put each missing period on the geodesic between the periods on either side."""
    have, distributions = ordinals(series.index), []
    for number, k in zip(ordinals(index), np.searchsorted(have, ordinals(index)).tolist()):
        if have[k] == number:
            distributions.append(series[k])
        else:
            share = float((number - have[k - 1]) / (have[k] - have[k - 1]))
            distributions.append(geodesic(series[k - 1], series[k], share))
    return DistributionSeries(distributions, index, name=series.name)
