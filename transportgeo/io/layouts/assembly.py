"""From a table to a series, or to a panel of them: the steps of reading, in order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.series.panel import Panel
from transportgeo.io.layouts.grouping import Grouping, check_sizes, split
from transportgeo.io.layouts.observations import Observations
from transportgeo.io.layouts.recognition import to_records
from transportgeo.io.layouts.units import UnitNotes, Units, reserve_units
from transportgeo.io.layouts.validation import ValidRecords, validate
from transportgeo.io.options import Options
from transportgeo.io.tables.selection import rows_to_read
from transportgeo.io.tables.table import Table
from transportgeo.io.time.coverage import note_partial, note_sparse, partial_ends
from transportgeo.io.time.gaps import check_filling, complete_index, fill_gaps
from transportgeo.io.time.periods import is_labels
from transportgeo.io.words import as_name


def series_from_table(table: Table, options: Options) -> DistributionSeries | Panel:
    """Build the series that the options ask for, or with ``by`` one for each unit."""
    by = None if options.by is None else reserve_units(table, options)
    table, records = to_records(rows_to_read(table, options), options)
    grouping = Grouping.of(records, options, table.numbers.notes)
    records = grouping.wanted(records)
    if by is None:
        return _series(validate(table, records, grouping, None), grouping)
    units = Units.of(table, by, records)
    return _panel(validate(table, records, grouping, units.codes), grouping, units)


def _series(valid: ValidRecords, grouping: Grouping) -> DistributionSeries:
    groups = split(valid.period_codes, valid.present, len(valid.occupied))
    groups = [group for group, is_occupied in zip(groups, valid.occupied) if is_occupied]
    index = grouping.index[valid.occupied]
    _check_sizes(valid, groups, index)
    full_index = _full_index(valid, grouping, valid.occupied)
    codes = valid.contents.records.codes
    build = _prepare(
        valid, grouping, groups, index, codes if valid.has_mass.all() else codes[valid.has_mass]
    )
    del groups  # as large as the data, and the series is about to be built
    series = build()
    check_filling([series], full_index)
    return fill_gaps(series, full_index)


def _panel(valid: ValidRecords, grouping: Grouping, units: Units) -> Panel:
    contents, period_codes, size = valid.contents, valid.period_codes, len(units.names)
    periods_of = [np.unique(period_codes[own]) for own in split(units.codes, valid.has_mass, size)]
    kept = units.kept_periods(periods_of, grouping.index, contents.options, contents.notes)
    full_index = _full_index(valid, grouping, kept)
    notes, builds, members = UnitNotes(units.title, contents.notes), {}, {}
    for name, own, periods in zip(units.names, split(units.codes, valid.present, size), periods_of):
        periods = periods[kept[periods]]
        own = own[np.isin(period_codes[own], periods)]
        places = periods.searchsorted(period_codes[own])
        groups = [own[group] for group in split(places, valid.present[own], len(periods))]
        index, codes = grouping.index[periods], contents.records.codes[own[valid.has_mass[own]]]
        with notes.about(name):
            _check_sizes(valid, groups, index)
            builds[name] = _prepare(valid, grouping, groups, index, codes)
    for name, build in builds.items():
        with notes.about(name):
            members[name] = build()
    contents.notes += notes.merged()
    if contents.options.gaps != "fill":
        return Panel(members)
    check_filling(members.values(), full_index)
    return Panel({name: fill_gaps(series, full_index) for name, series in members.items()})


def _full_index(valid: ValidRecords, grouping: Grouping, kept: np.ndarray) -> pd.Index:
    index, contents = grouping.index, valid.contents
    return complete_index(index[kept], index[~valid.occupied], contents.options, contents.notes)


def _check_sizes(valid: ValidRecords, groups: list[np.ndarray], index: pd.Index) -> None:
    if isinstance(contents := valid.contents, Observations):
        sizes = np.array([len(group) for group in groups])
        check_sizes(sizes, index, contents.records, contents.options, contents.notes)


def _prepare(
    valid: ValidRecords,
    grouping: Grouping,
    groups: list[np.ndarray],
    index: pd.Index,
    codes: np.ndarray,
) -> Callable[[], DistributionSeries]:
    """Prepare one series from each period's records. ``codes`` are the times that have data."""
    contents, options = valid.contents, valid.contents.options
    sizes = [len(group) for group in groups] if isinstance(contents, Observations) else []
    ends: dict[str, str] = {}
    dates: list[int] = []
    if isinstance(index, pd.PeriodIndex) and (options.period or options.months):
        times, periods = grouping.covered(codes)
        ends = partial_ends(times, periods, options)
        dates = periods.value_counts(sort=False)[index].tolist()
    note_partial(ends, sizes, index, contents.notes)
    note_sparse({"dates or times": dates, "values": sizes}, index, contents.notes)
    index = pd.Index(list(index), name=index.name) if is_labels(index) else index
    return contents.prepare(groups, index, as_name(contents.records.value.name))
