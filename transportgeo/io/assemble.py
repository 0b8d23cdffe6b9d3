"""From a table to a series: sort the records into periods, and build a distribution for each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, geodesic
from transportgeo.io.contents import Contents, Histograms, Quantiles, Samples
from transportgeo.io.dates import read_times
from transportgeo.io.layouts import to_records
from transportgeo.io.options import Options, option
from transportgeo.io.periods import complete, group, is_labels, ordinals, partial_ends
from transportgeo.io.records import Records
from transportgeo.io.table import Table
from transportgeo.io.words import count, plain, quote, some
from transportgeo.limits import MAX_PERIODS, check_limit


def assemble(table: Table, options: Options) -> DistributionSeries:
    """Build the series that the options ask for."""
    notes = table.numbers.notes
    if table.frame.empty:
        raise ValueError(f"the table has no rows of data. {table.describe()}.")
    table = table.select(options.where).without_totals()
    records = to_records(table, options)
    if mixed := table.mixed_totals(set(records.used)):
        notes.append(mixed)

    times, known = read_times(records.times, options, notes, records.other_times)
    periods, wanted = group(times, records.times.name, options)
    places, index = pd.factorize(periods[wanted], sort=True)
    index = index.rename(_as_name(records.times.name))
    _check_size(len(index), len(records.codes), records, options)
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
        present = present & ~_repeats(units, contents, records, table, index[slots])
    elif records.headed and times.has_duplicates:
        present = present & ~_repeated_labels(times, known, records, options, notes)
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
    ends = partial_ends(times[seen[known]], periods[seen[known]], options)
    _note_partial(ends, [len(g) for g in groups] if kind is Samples else [], index, notes)
    index = pd.Index(list(index), name=index.name) if is_labels(index) else index
    series = contents.series(groups, index, _as_name(records.value.name))
    return series if len(full_index) == len(index) else _filled(series, full_index)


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


def _check_size(periods: int, values: int, records: Records, options: Options) -> None:
    longer = "a longer " if options.period else ""
    check_limit(
        f"the number of periods in {quote(records.times.name)}",
        periods,
        MAX_PERIODS,
        f"to put its {count(values, 'value')} into fewer, give {longer}"
        f"{option('period', 'year' if options.period == 'month' else 'month')}",
    )


def _check_sizes(
    sizes: np.ndarray, index: pd.Index, records: Records, options: Options, notes: list[str]
) -> None:
    if len(sizes) < 3 or np.median(sizes) > 1:
        return
    problem = (
        f"{quote(records.times.name)} makes {count(len(sizes), 'period')}, most with one value"
    )
    dated = isinstance(index, pd.PeriodIndex) and not index.freqstr.startswith("Y")
    if dated and options.period is None and options.months is None:
        days = (index[-1].start_time - index[0].start_time).days
        spans = (("year", 3000, "QM"), ("month", 150, "W"), ("week", 50, "D"))
        longer = next((p for p, low, own in spans if days > low or index.freqstr[0] in own), "day")
        raise ValueError(
            f"{problem}. Group them into distributions, as in {option('period', longer)}."
        )
    notes.append(f"{problem}. Check {option('time')} and {option('period')}.")


def _note_undated(records: Records, known: np.ndarray, notes: list[str]) -> None:
    undated = ~known[records.codes]
    place = records.times.locate(int(known.argmin()))
    if undated.mean() > 0.25:
        raise ValueError(
            f"{place}: the time is missing here and for {undated.mean():.0%} of the values. If it "
            "is written only where it changes, as in merged cells, fill it down."
        )
    notes.append(f"Left out {count(undated.sum(), 'value')} with no time, first at {place}.")


def _repeats(
    units: np.ndarray, contents: Contents, records: Records, table: Table, periods: pd.Index
) -> np.ndarray:
    """Mark the records to drop where a time has the same bin or level twice."""
    choice, present = contents.options.duplicates, np.flatnonzero(contents.present)
    pairs = pd.DataFrame({"unit": units, "key": contents.keys}).iloc[present]
    again = pairs.duplicated(keep="last" if choice == "last" else "first").to_numpy()
    dropped = np.zeros(len(units), dtype=bool)
    binned = isinstance(contents, Histograms)
    if not again.any() or choice == "sum" and binned:
        return dropped
    twice = list(periods[present[again]].unique().sort_values())
    if choice in ("first", "last"):
        contents.notes.append(f"Kept the {choice} of the repeated entries for {some(twice)}.")
        dropped[present[again]] = True
        return dropped
    second = int(present[again.argmax()])
    first = int(present[(pairs == pairs.loc[second]).all(axis=1).to_numpy().argmax()])
    cells = records.weight if binned and records.weight is not None else records.value
    one, other = (table.frame.iloc[records.row(k)] for k in (first, second))
    fixes = [
        f"pick rows, as in {option('where', f'{table.title(k)}={plain(one[k])}')}"
        for k in range(len(table.names))
        if k not in records.used and table.kind(k) == "text" and str(one[k]) != str(other[k])
    ][:1]
    fixes.append(f"keep one with {option('duplicates', 'first')} or 'last'")
    fixes += [f"add them up with {option('duplicates', 'sum')}"] * binned
    raise ValueError(
        f"the {contents.noun} of {some(twice)} are given more than once ({cells.locate(first)} and "
        f"{cells.locate(second)}). To settle it, {', or '.join(fixes)}."
    )


def _repeated_labels(
    times: pd.Index, known: np.ndarray, records: Records, options: Options, notes: list[str]
) -> np.ndarray:
    """Mark the observations to drop where a wide table heads two columns with one period."""
    again = times.duplicated(keep="last" if options.duplicates == "last" else "first")
    dropped = np.zeros(len(known), dtype=bool)
    if options.duplicates != "sum":
        twice = some([quote(label) for label in records.times.values[known][again]])
        if options.duplicates == "error":
            raise ValueError(
                f"more than one column is the period of {twice}. Keep one with "
                f"{option('duplicates', 'first')} or 'last', or pool them with 'sum'."
            )
        notes.append(f"Kept the {options.duplicates} of the repeated columns for {twice}.")
        dropped[known] = again
    return dropped[records.codes]


def _note_partial(
    ends: dict[str, str], sizes: list[int], index: pd.Index, notes: list[str]
) -> None:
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


def _filled(series: DistributionSeries, index: pd.Index) -> DistributionSeries:
    """Put each missing period on the geodesic between the periods on either side."""
    have, distributions = ordinals(series.index), []
    for number, k in zip(ordinals(index), np.searchsorted(have, ordinals(index)).tolist()):
        if have[k] == number:
            distributions.append(series[k])
        else:
            share = float((number - have[k - 1]) / (have[k] - have[k - 1]))
            distributions.append(geodesic(series[k - 1], series[k], share))
    return DistributionSeries(distributions, index, name=series.name)
