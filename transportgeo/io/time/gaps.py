"""Periods that are missing from a series: refused, skipped or filled in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries, geodesic
from transportgeo.io.options import Options, option
from transportgeo.io.time.numeric import steps_from_first
from transportgeo.io.time.periods import (
    is_labels,
    ordinals,
    with_ordinals,
)
from transportgeo.io.time.weeks import counted_weeks, dated_weeks, weeks_from_new_year
from transportgeo.io.words import count, quote, some
from transportgeo.limits import MAX_FILLED_KNOTS, MAX_PERIODS, check_limit


def complete_index(
    index: pd.Index, empty: pd.Index, options: Options, notes: list[str]
) -> pd.Index:
    """Return the index that the series will have, after dealing with missing periods.

    ``index`` holds the periods with data, and ``empty`` those whose cells were all missing.
    """
    if is_labels(index):
        if len(empty):
            raise ValueError(f"there are no values for {some([quote(label) for label in empty])}.")
        return index
    numbers, blank = ordinals(index), ordinals(empty)
    labelled: Callable[[Any], pd.Index] = partial(with_ordinals, index)
    if index.dtype.kind == "f":
        times = np.union1d(numbers, blank)
        counts = steps_from_first(times)
        if counts is None:
            return _uneven(index, empty, options, notes)
        numbers, blank = (counts[np.searchsorted(times, part)] for part in (numbers, blank))
        labelled = partial(_between, counts, times, index.name)
    elif length := weeks_from_new_year(index):
        numbers, blank = (counted_weeks(part, length) for part in (index, empty))
        labelled = partial(dated_weeks, length, index.name)
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    if len(numbers) < 4:  # too few to show a step of their own
        inside = blank[(numbers[0] < blank) & (blank < numbers[-1])]
        step = int(np.gcd.reduce([step, *(inside - numbers[0])]))
    unused = (blank < numbers[0]) | (blank > numbers[-1]) | ((blank - numbers[0]) % step != 0)
    _note_empty(empty[unused], notes)
    size = int(numbers[-1] - numbers[0]) // step + 1
    if size == len(numbers):
        return index
    holes = np.flatnonzero(np.diff(numbers) > step)[:6]
    firsts = [n for k in holes for n in range(numbers[k] + step, numbers[k + 1], step)[:6]][:6]
    named = ", ".join(map(str, labelled(firsts))) + ", ..." * (size - len(numbers) > 6)
    missing = f"{count(size - len(numbers), 'period')} with no data ({named})"
    if options.skips_gaps:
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
    if not options.skips_gaps:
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


def check_filling(members: Iterable[DistributionSeries], index: pd.Index) -> None:
    """Refuse before the work if the filled periods would be too large to hold."""
    knots = 0
    for series in members:
        if len(series) < len(index) and not is_labels(index):
            missing = np.diff(ordinals(index).searchsorted(ordinals(series.index))) - 1
            for k in np.flatnonzero(missing).tolist():
                knots += int(missing[k]) * len(geodesic(series[k], series[k + 1], 0.5).knots[0])
    fix = f"give a longer {option('period')}, {option('start')} or {option('gaps', 'skip')}"
    check_limit("the number of knots in the filled periods", knots, MAX_FILLED_KNOTS, fix)


def fill_gaps(series: DistributionSeries, index: pd.Index) -> DistributionSeries:
    """Put each missing period between its first and last on the geodesic of its neighbours."""
    if len(series) == len(index) or is_labels(index):
        return series
    first, last = ordinals(index).searchsorted(ordinals(series.index)[[0, -1]])
    index = index[first : last + 1]
    return DistributionSeries(_with_fillings(series, ordinals(index)), index, name=series.name)


def _with_fillings(series: DistributionSeries, times: np.ndarray) -> Iterator[Distribution]:
    places = times.searchsorted(ordinals(series.index))
    yield series[0]
    for k, (before, after) in enumerate(pairwise(places)):
        if after > before + 1:
            shares = (times[before + 1 : after] - times[before]) / (times[after] - times[before])
            yield from geodesic(series[k], series[k + 1], shares)
        yield series[k + 1]
