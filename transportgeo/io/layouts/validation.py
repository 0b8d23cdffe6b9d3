"""Read the numbers of the records, and check them once they are grouped into periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.cumulative import RunningTotals
from transportgeo.io.layouts.grouping import Grouping
from transportgeo.io.layouts.histograms import Histograms
from transportgeo.io.layouts.observations import Observations
from transportgeo.io.layouts.pooling import refuse_pooled
from transportgeo.io.layouts.quantiles import GroupMeans, Quantiles, without_group_levels
from transportgeo.io.layouts.records import Records
from transportgeo.io.layouts.repeats import repeated_keys, repeated_labels
from transportgeo.io.tables.codes import refuse_labelled
from transportgeo.io.tables.table import Table
from transportgeo.io.words import quote


@dataclass(frozen=True)
class ValidRecords:
    """The numbers of the records, and which of them count."""

    contents: Contents
    period_codes: np.ndarray  # each record's place among the periods
    present: np.ndarray  # the records that are neither missing nor repeats
    has_mass: np.ndarray  # those of them whose weight is not 0
    occupied: np.ndarray  # the periods that have some mass


def validate(
    table: Table, records: Records, grouping: Grouping, unit_codes: np.ndarray | None
) -> ValidRecords:
    """Refuse what may be misread, and note what is left out."""
    table.numbers.notes += [table.remarks[k] for k in sorted(table.remarks.keys() & records.used)]
    measured = (cells.name for cells in (records.value, records.weight) if cells and cells.name)
    refuse_labelled(table, (k for name in measured for k in table.matches(name)))
    contents = _contents(records, table)
    period_codes = grouping.codes[records.codes]
    present = contents.present & ~_repeats(table, contents, grouping, period_codes, unit_codes)
    has_mass = present if contents.weights is None else present & (contents.weights > 0)
    occupied = np.zeros(len(grouping.index), dtype=bool)
    occupied[pd.unique(period_codes if has_mass.all() else period_codes[has_mass])] = True
    if not occupied.any():
        what = "" if records.value.name is None else f" in {quote(records.value.name)}"
        raise ValueError(
            f"there is nothing to read{what}: every cell is missing, or has no weight."
        )
    contents.refuse_unused()
    if not contents.present.all():
        contents.note_blanks(occupied[period_codes])
    refuse_pooled(table, contents, period_codes, unit_codes)
    contents.refuse_ambiguous(has_mass)
    return ValidRecords(contents, period_codes, present, has_mass, occupied)


def _contents(records: Records, table: Table) -> Contents:
    records = without_group_levels(records, table.numbers)
    if records.level is not None:
        kind = GroupMeans if table.numbers.options.cells == "means" else Quantiles
        return kind(records, table.numbers)
    if records.by_upper_edge:
        return RunningTotals(records, table.numbers)
    if records.binned or table.numbers.options.width is not None:
        return Histograms(records, table.numbers)
    return Observations(records, table.numbers)


def _repeats(
    table: Table,
    contents: Contents,
    grouping: Grouping,
    period_codes: np.ndarray,
    unit_codes: np.ndarray | None,
) -> np.ndarray:
    """Mark the records to drop because a period has them twice."""
    records, quantiles = contents.records, isinstance(contents, Quantiles)
    if contents.keys is not None and (contents.weights is not None or quantiles):
        # Counts from several dates add up within a period; quantiles cannot be added.
        sets = period_codes if quantiles else grouping.time_codes(records.codes)
        if unit_codes is not None:
            sets = sets + unit_codes.astype(np.int64) * len(grouping.known)
        return repeated_keys(sets, contents, table, grouping.index[period_codes])
    if records.times_in_header and grouping.times.has_duplicates:
        return repeated_labels(
            grouping.times, grouping.known, records, contents.options, contents.notes
        )
    return np.zeros(1, dtype=bool)
