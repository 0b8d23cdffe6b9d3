"""Sort records into periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from transportgeo.io.layouts.records import Records
from transportgeo.io.options import Options, option
from transportgeo.io.time.parsing import on_one_clock, read_times
from transportgeo.io.time.periods import to_periods
from transportgeo.io.words import as_name, count, quote
from transportgeo.limits import MAX_PERIODS, check_limit

_MOST_SINGLES = 1000  # dates with one value each, beyond which a period was surely forgotten
_CLOCK_STEPS = (pd.offsets.Hour, pd.offsets.Minute, pd.offsets.Second, pd.offsets.Milli)


@dataclass(frozen=True)
class Grouping:
    """The different times of a table, and the period in which each falls."""

    known: np.ndarray  # for each cell of `Records.times`, whether it holds a time
    codes: np.ndarray  # for each such cell, its place in `index`, or -1
    times: pd.Index  # of the known cells
    periods: pd.Index  # of the known cells
    index: pd.Index  # the periods that were asked for, in order

    @classmethod
    def of(cls, records: Records, options: Options, notes: list[str]) -> Grouping:
        times, known = read_times(records.times, options, notes, records.other_times)
        periods, wanted = to_periods(times, records.times.name, options)
        if isinstance(periods, pd.PeriodIndex) and isinstance(periods.freq, _CLOCK_STEPS):
            steady = on_one_clock(times, records.times.take(np.flatnonzero(known)), notes)
            if steady is not times:
                times, (periods, wanted) = steady, to_periods(steady, records.times.name, options)
        places, index = pd.factorize(periods[wanted], sort=True)
        index = index.rename(as_name(records.times.name))
        if len(index) > MAX_PERIODS:
            name = f"the number of periods in {quote(records.times.name)}"
            check_limit(name, len(index), MAX_PERIODS, _longer_period(index))
        codes = np.full(len(known), -1, dtype=np.int16 if len(index) < 2**15 else np.int32)
        codes[np.flatnonzero(known)[wanted]] = places
        if not known.all():
            _note_undated(records, known, notes)
        return cls(known, codes, times, periods, index)

    @classmethod
    def of_labels(cls, index: pd.Index) -> Grouping:
        """Take each label for a period of its own, as those of cases are."""
        codes = np.arange(len(index), dtype=np.int32)
        return cls(np.ones(len(index), dtype=bool), codes, index, index, index)

    def wanted(self, records: Records) -> Records:
        """Keep the records of the periods that were asked for."""
        return records if self.codes.min() >= 0 else records.keep((self.codes >= 0)[records.codes])

    def time_codes(self, codes: np.ndarray) -> np.ndarray:
        """Number the times of some records, so that two spellings of one time are equal."""
        numbers = np.zeros(len(self.known), dtype=int)
        numbers[self.known] = pd.factorize(self.times)[0]
        return numbers[codes]

    def covered(self, codes: np.ndarray) -> tuple[pd.Index, pd.Index]:
        """Return the different times of some records, and their periods."""
        seen = np.zeros(len(self.known), dtype=bool)
        seen[codes] = True
        seen = seen[self.known]
        return (self.times, self.periods) if seen.all() else (self.times[seen], self.periods[seen])


def split(labels: np.ndarray, present: np.ndarray, size: int) -> list[np.ndarray]:
    """Return the positions that are present, for each label from 0 to below ``size``."""
    if not present.all():
        labels = np.where(present, labels, size)
    wanted = np.arange(size, dtype=labels.dtype)
    if (labels[1:] >= labels[:-1]).all():  # most files are in order
        order = np.arange(len(labels), dtype=np.min_scalar_type(len(labels)))
        return np.split(order, np.searchsorted(labels, wanted, side="right"))[:size]
    # On 16 bits or fewer, NumPy's stable sort takes linear time.
    order = np.argsort(labels.astype(np.min_scalar_type(size), copy=False), kind="stable")
    return np.split(order, np.searchsorted(labels, wanted, side="right", sorter=order))[:size]


def _longer_period(index: pd.Index) -> str:
    """Suggest a period that is longer than those of the index."""
    if not isinstance(index, pd.PeriodIndex):
        return f"check {option('time')}, or if it holds dates, group them by {option('period')}"
    days = (index[-1].start_time - index[0].start_time).days
    spans = (("year", 3000, "QM"), ("month", 150, "W"), ("week", 50, "D"), ("day", 5, "h"))
    longer = next(
        (p for p, low, own in spans if days > low or index.freq.rule_code[0] in own), "hour"
    )
    return f"group them into longer periods, as in {option('period', longer)}"


def check_sizes(
    sizes: np.ndarray, index: pd.Index, records: Records, options: Options, notes: list[str]
) -> None:
    """Point out periods that mostly hold one value, as when a period was forgotten."""
    if len(sizes) < 3 or np.median(sizes) > 1:
        return
    problem = (
        f"{quote(records.times.name)} makes {count(len(sizes), 'period')}, most with one value"
    )
    dated = isinstance(index, pd.PeriodIndex) and not index.freqstr.startswith("Y")
    if not dated or options.period or options.months:
        notes.append(f"{problem}. Check {option('time')} and {option('period')}.")
        return
    problem += f". For distributions, {_longer_period(index)}."
    if len(sizes) > _MOST_SINGLES:
        raise ValueError(problem)
    notes.append(problem)


def _note_undated(records: Records, known: np.ndarray, notes: list[str]) -> None:
    undated = ~known[records.codes]
    place = records.times.locate(int(known.argmin()))
    if undated.mean() > 0.25:
        raise ValueError(
            f"{place}: the time is missing here and for {undated.mean():.0%} of the values. If it "
            "is written only where it changes, as in merged cells, fill it down."
        )
    notes.append(f"Left out {count(undated.sum(), 'value')} with no time, first at {place}.")
