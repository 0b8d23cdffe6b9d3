"""From a table to a series, or to a panel of them: the steps of reading, in order."""

from __future__ import annotations

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.series.panel import Panel
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.cumulative import RunningTotals
from transportgeo.io.layouts.histograms import Histograms
from transportgeo.io.layouts.observations import Observations
from transportgeo.io.layouts.pooling import refuse_pooled
from transportgeo.io.layouts.quantiles import GroupMeans, Quantiles, without_group_levels
from transportgeo.io.layouts.recognition import to_records
from transportgeo.io.layouts.records import Records
from transportgeo.io.layouts.repeats import repeated_keys, repeated_labels
from transportgeo.io.layouts.timeline import Timeline, check_sizes, split
from transportgeo.io.layouts.units import Units, merged_notes, reserve_units
from transportgeo.io.options import Options
from transportgeo.io.tables.codes import refuse_labelled
from transportgeo.io.tables.selection import select, without_totals
from transportgeo.io.tables.table import Table
from transportgeo.io.time.coverage import note_partial, note_thin, partial_ends
from transportgeo.io.time.gaps import check_filling, complete, filled
from transportgeo.io.time.periods import is_labels
from transportgeo.io.words import as_name, quote


def assemble(table: Table, options: Options) -> DistributionSeries | Panel:
    """Build the series that the options ask for, or with ``by`` one for each unit."""
    if table.frame.empty:
        raise ValueError(f"the table has no rows of data. {table.describe()}.")
    by = None if options.by is None else reserve_units(table, options)
    table = select(table, options.where)
    # Among running totals, the total is the last of them.
    table = table if options.cells == "cumulative" else without_totals(table)
    table, records = to_records(table, options)
    notes = table.numbers.notes
    notes += [table.remarks[k] for k in sorted(table.remarks.keys() & records.used)]
    measured = (cells.name for cells in (records.value, records.weight) if cells and cells.name)
    refuse_labelled(table, (k for name in measured for k in table.matches(name)))
    timeline = Timeline.of(records, options, notes)
    if timeline.slots.min() < 0:
        records = records.keep((timeline.slots >= 0)[records.codes])
    units = None if by is None else Units.of(table, by, records)
    reading = _Reading(table, _contents(records, table), timeline, units)
    return reading.series() if units is None else reading.panel(units)


def _contents(records: Records, table: Table) -> Contents:
    records = without_group_levels(records, table.numbers)
    if records.level is not None:
        kind = GroupMeans if table.numbers.options.cells == "means" else Quantiles
        return kind(records, table.numbers)
    if records.topped:
        return RunningTotals(records, table.numbers)
    if records.binned or table.numbers.options.width is not None:
        return Histograms(records, table.numbers)
    return Observations(records, table.numbers)


class _Reading:
    """Records that have been checked and given their periods."""

    def __init__(
        self, table: Table, contents: Contents, timeline: Timeline, units: Units | None
    ) -> None:
        self.contents, self.timeline = contents, timeline
        self.records, self.options, self.notes = contents.records, contents.options, contents.notes
        self.slots = timeline.slots[self.records.codes]
        owners = None if units is None else units.codes
        self.present = contents.present & ~self.repeats(table, owners)
        weights = contents.weights
        self.has_mass = self.present if weights is None else self.present & (weights > 0)
        with_mass = self.slots if self.has_mass.all() else self.slots[self.has_mass]
        self.occupied = np.zeros(len(timeline.index), dtype=bool)
        self.occupied[pd.unique(with_mass)] = True
        if not self.occupied.any():
            name = self.records.value.name
            what = "" if name is None else f" in {quote(name)}"
            raise ValueError(
                f"there is nothing to read{what}: every cell is missing, or has no weight."
            )
        contents.refuse_unused()
        if not contents.present.all():
            contents.note_blanks(self.occupied[self.slots])
        refuse_pooled(table, contents, self.slots, owners)
        contents.check_doubts(self.has_mass)

    def repeats(self, table: Table, owners: np.ndarray | None) -> np.ndarray:
        """Mark the records to drop because a period has them twice."""
        contents, records, timeline = self.contents, self.records, self.timeline
        quantiles = isinstance(contents, Quantiles)
        if contents.keys is not None and (contents.weights is not None or quantiles):
            # Counts from several dates add up within a period; quantiles cannot be added.
            sets = self.slots if quantiles else timeline.moments(records.codes)
            if owners is not None:
                sets = sets + owners.astype(np.int64) * len(timeline.known)
            return repeated_keys(sets, contents, table, timeline.index[self.slots])
        if records.headed and timeline.times.has_duplicates:
            return repeated_labels(
                timeline.times, timeline.known, records, self.options, self.notes
            )
        return np.zeros(1, dtype=bool)

    def series(self) -> DistributionSeries:
        groups = split(self.slots, self.present, len(self.occupied))
        groups = [group for group, full in zip(groups, self.occupied) if full]
        index = self.timeline.index[self.occupied]
        self.check_sizes(groups, index)
        full_index = self.full_index(self.occupied)
        codes = self.records.codes
        series = self.build(groups, index, codes if self.has_mass.all() else codes[self.has_mass])
        check_filling([series], full_index)
        return filled(series, full_index)

    def panel(self, units: Units) -> Panel:
        size = len(units.names)
        slots_of = [np.unique(self.slots[own]) for own in split(units.codes, self.has_mass, size)]
        shared = units.shared_periods(slots_of, self.timeline.index, self.options, self.notes)
        full_index = self.full_index(shared)
        parts = []
        for own, slots in zip(split(units.codes, self.present, size), slots_of):
            slots = slots[shared[slots]]
            own = own[np.isin(self.slots[own], slots)]
            places = slots.searchsorted(self.slots[own])
            groups = [own[group] for group in split(places, self.present[own], len(slots))]
            parts.append((own, slots, groups))
        self.contents.prepare(group for _, _, groups in parts for group in groups)
        members, remarks = {}, {}
        for name, (own, slots, groups) in zip(units.names, parts):
            index, earlier = self.timeline.index[slots], len(self.notes)
            try:
                self.check_sizes(groups, index)
                codes = self.records.codes[own[self.has_mass[own]]]
                members[name] = self.build(groups, index, codes)
            except ValueError as error:
                raise ValueError(f"for {quote(name)} in {quote(units.title)}, {error}") from None
            remarks[name] = self.notes[earlier:]
            del self.notes[earlier:]
        self.notes += merged_notes(remarks)
        check_filling(members.values(), full_index)
        return Panel({name: filled(series, full_index) for name, series in members.items()})

    def full_index(self, kept: np.ndarray) -> pd.Index:
        index = self.timeline.index
        return complete(index[kept], index[~self.occupied], self.options, self.notes)

    def check_sizes(self, groups: list[np.ndarray], index: pd.Index) -> None:
        if isinstance(self.contents, Observations):
            sizes = np.array([len(group) for group in groups])
            check_sizes(sizes, index, self.records, self.options, self.notes)

    def build(
        self, groups: list[np.ndarray], index: pd.Index, codes: np.ndarray
    ) -> DistributionSeries:
        """Make one series from each period's records. ``codes`` are the times that have data."""
        sizes = [len(group) for group in groups] if isinstance(self.contents, Observations) else []
        ends: dict[str, str] = {}
        dates: list[int] = []
        if isinstance(index, pd.PeriodIndex) and (self.options.period or self.options.months):
            times, periods = self.timeline.covered(codes)
            ends = partial_ends(times, periods, self.options)
            dates = periods.value_counts(sort=False)[index].tolist()
        note_partial(ends, sizes, index, self.notes)
        note_thin({"dates or times": dates, "values": sizes}, index, self.notes)
        index = pd.Index(list(index), name=index.name) if is_labels(index) else index
        return self.contents.series(groups, index, as_name(self.records.value.name))
