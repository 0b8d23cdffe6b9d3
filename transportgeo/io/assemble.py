"""From a table to a series: sort the records into periods, and build a distribution for each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.io.contents import Histograms, Quantiles, Samples
from transportgeo.io.coverage import complete, filled, note_partial, partial_ends
from transportgeo.io.dates import read_times
from transportgeo.io.layouts import to_records
from transportgeo.io.options import Options, option
from transportgeo.io.periods import group, is_labels
from transportgeo.io.records import Records
from transportgeo.io.repeats import repeated_keys, repeated_labels
from transportgeo.io.selection import mixed_totals, select, without_totals
from transportgeo.io.table import Table
from transportgeo.io.words import count, plain, quote
from transportgeo.limits import MAX_PERIODS, check_limit

_MOST_SINGLES = 1000  # dates with one value each, beyond which a period was surely forgotten


def assemble(table: Table, options: Options) -> DistributionSeries:
    """Build the series that the options ask for."""
    notes = table.numbers.notes
    if table.frame.empty:
        raise ValueError(f"the table has no rows of data. {table.describe()}.")
    table = without_totals(select(table, options.where))
    records = to_records(table, options)
    if mixed := mixed_totals(table, records.used):
        notes.append(mixed)

    times, known = read_times(records.times, options, notes, records.other_times)
    periods, wanted = group(times, records.times.name, options)
    places, index = pd.factorize(periods[wanted], sort=True)
    index = index.rename(_as_name(records.times.name))
    _check_length(index, records)
    slot_of_time: Any = np.full(len(known), -1, dtype=np.int16 if len(index) < 2**15 else np.int32)
    slot_of_time[np.flatnonzero(known)[wanted]] = places
    if not known.all():
        _note_undated(records, known, notes)
    if slot_of_time.min() < 0:
        records = records.keep((slot_of_time >= 0)[records.codes])
    slots = slot_of_time[records.codes]

    kind = Quantiles if records.level is not None else Histograms if records.binned else Samples
    contents = kind(records, table.numbers)
    present = contents.present
    if contents.keys is not None and (contents.weights is not None or kind is Quantiles):
        # Counts from several dates add up within a period; quantiles cannot be added.
        moment = np.zeros(len(known), dtype=int)
        moment[known] = pd.factorize(times)[0]
        units = slots if kind is Quantiles else moment[records.codes]
        present = present & ~repeated_keys(units, contents, records, table, index[slots])
    elif records.headed and times.has_duplicates:
        present = present & ~repeated_labels(times, known, records, options, notes)
    mass = present if contents.weights is None else present & (contents.weights > 0)
    seen = np.zeros(len(known), dtype=bool)
    seen[records.codes if mass.all() else records.codes[mass]] = True
    occupied = np.isin(np.arange(len(index)), slot_of_time[seen])
    if not occupied.any():
        what = "" if records.value.name is None else f" in {quote(records.value.name)}"
        raise ValueError(
            f"there is nothing to read{what}: every cell is missing, or has no weight."
        )

    groups = [g for g, full in zip(_group(slots, present, len(index)), occupied) if full]
    index, empty = index[occupied], index[~occupied]
    if kind is Samples:
        _check_sizes(np.array([len(g) for g in groups]), index, records, options, notes)
    full_index = complete(index, empty, options, notes)
    covered = slice(None) if seen[known].all() else seen[known]
    ends = partial_ends(times[covered], periods[covered], options)
    note_partial(ends, [len(g) for g in groups] if kind is Samples else [], index, notes)
    index = pd.Index(list(index), name=index.name) if is_labels(index) else index
    series = contents.series(groups, index, _as_name(records.value.name))
    return series if len(full_index) == len(index) else filled(series, full_index)


def _as_name(title: Any) -> str | None:
    return None if title is None or isinstance(title, int) else plain(title)


def _group(slots: np.ndarray, present: np.ndarray, size: int) -> list[np.ndarray]:
    if not present.all():
        slots = np.where(present, slots, size)
    wanted = np.arange(size, dtype=slots.dtype)
    if (slots[1:] >= slots[:-1]).all():  # most files are in order of time
        order = np.arange(len(slots), dtype=np.min_scalar_type(len(slots)))
        return np.split(order, np.searchsorted(slots, wanted, side="right"))[:size]
    order = np.argsort(slots, kind="stable")
    return np.split(order, np.searchsorted(slots, wanted, side="right", sorter=order))[:size]


def _grouping(index: pd.Index) -> str:
    """Suggest a period that is longer than those of the index."""
    if not isinstance(index, pd.PeriodIndex):
        return f"check {option('time')}, or if it holds dates, group them by {option('period')}"
    days = (index[-1].start_time - index[0].start_time).days
    spans = (("year", 3000, "QM"), ("month", 150, "W"), ("week", 50, "D"), ("day", 5, "h"))
    longer = next((p for p, low, own in spans if days > low or index.freqstr[0] in own), "hour")
    return f"group them into longer periods, as in {option('period', longer)}"


def _check_length(index: pd.Index, records: Records) -> None:
    if len(index) > MAX_PERIODS:
        name = f"the number of periods in {quote(records.times.name)}"
        check_limit(name, len(index), MAX_PERIODS, _grouping(index))


def _check_sizes(
    sizes: np.ndarray, index: pd.Index, records: Records, options: Options, notes: list[str]
) -> None:
    if len(sizes) < 3 or np.median(sizes) > 1:
        return
    problem = (
        f"{quote(records.times.name)} makes {count(len(sizes), 'period')}, most with one value"
    )
    dated = isinstance(index, pd.PeriodIndex) and not index.freqstr.startswith("Y")
    if not dated or options.period or options.months:
        notes.append(f"{problem}. Check {option('time')} and {option('period')}.")
        return
    problem += f". For distributions, {_grouping(index)}."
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
