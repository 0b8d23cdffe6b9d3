"""Which case each row of a table belongs to, and which columns hold its distributions."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from transportgeo.io.layouts.levels import to_levels
from transportgeo.io.layouts.recognition import is_level_column
from transportgeo.io.layouts.roles import (
    NUMERIC,
    given,
    named_for_ages,
    named_for_levels,
    named_for_time,
    names_cases,
    numbers_rows,
    period_columns,
)
from transportgeo.io.layouts.units import unit_names
from transportgeo.io.layouts.wide import row_contents
from transportgeo.io.options import Options
from transportgeo.io.tables.outlines import TIMES
from transportgeo.io.tables.table import Table
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import MONTHS, as_name, fold
from transportgeo.limits import MAX_UNITS, check_limit


@dataclass(frozen=True)
class CaseIndex:
    """The labels of the cases in order of appearance, and each row's place among them."""

    index: pd.Index
    codes: np.ndarray

    @classmethod
    def of(cls, table: Table, columns: list[int]) -> CaseIndex:
        """With no columns, each row is a case."""
        if not columns:
            check_cases(len(table.frame))
            index = table.frame.index if table.is_typed else pd.RangeIndex(len(table.frame))
            return cls(index, np.arange(len(index), dtype=np.int32))
        cases = cls._named_by(table, columns[0])
        for position in columns[1:]:
            cases = cases.crossed(cls._named_by(table, position))
        return cases

    @classmethod
    def _named_by(cls, table: Table, position: int) -> CaseIndex:
        column = table.column(position)
        codes, names = unit_names(column, "case")
        if table.is_typed:  # a frame's own labels, so that the result can be merged with it
            rows = np.zeros(len(names), dtype=np.intp)
            rows[codes] = np.arange(len(codes))
            names = column.values.array.take(rows)
        elif all(
            re.fullmatch(r"-?(0|[1-9]\d{0,9})\.(0|\d{0,4}[1-9])", str(name)) for name in names
        ):
            names = [float(str(name)) for name in names]  # as doses are; "1.10" stays text
        return cls(pd.Index(names, name=as_name(column.name), tupleize_cols=False), codes)

    def crossed(self, inner: CaseIndex, sort: bool = False) -> CaseIndex:
        """Divide each case by other labels."""
        size = len(inner.index)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + inner.codes, sort=sort)
        check_cases(len(pairs))
        outer = self.index[pairs // size]
        levels = [*map(outer.get_level_values, range(outer.nlevels)), inner.index[pairs % size]]
        return CaseIndex(pd.MultiIndex.from_arrays(levels), codes.astype(np.int32))

    @property
    def repeat(self) -> bool:
        """Whether some case has several rows."""
        return len(self.index) < len(self.codes)


def check_cases(count: int) -> None:
    check_limit("the number of cases", count, MAX_UNITS, "read some of them at a time, with where=")


def periods_in_header(table: Table, cases: CaseIndex, options: Options) -> list[int]:
    """Return the columns that are periods of each case, unlike covariates such as "pop2019"."""
    found, values = list(period_columns(table, options)), given(table, options, "value")
    if options.layout == "columns":
        return found
    if len(found) < 2 or options.layout in ("rows", "long") or not cases.repeat:
        return []
    if not values:
        return found if options.time is None else []
    # Beside periods, value= names the one column that labels bins.
    labels_bins = table.kind(values[0]) not in NUMERIC or options.cells or options.width
    are_bare = all(time_form(fold(table.names[k])) for k in found)
    is_one = len(values) == 1 and options.weight is None and values[0] not in found
    return found if is_one and options.time is None and (labels_bins or are_bare) else []


def may_be_time(table: Table, position: int) -> bool:
    return named_for_time(table.names[position]) or table.kind(position) in TIMES


def variables(table: Table, cases: CaseIndex, options: Options) -> list[int]:
    """Return the columns of a long table that each get distributions, if there are several."""
    is_wide = options.layout in ("wide", "rows", "columns") or isinstance(options.levels, list)
    if is_wide or not cases.repeat:
        return []
    columns = given(table, options, "value")
    if not columns:
        levels = given(table, options, "levels") or [
            k for k in table.free[:20] if is_level_column(table, k, len(cases.index))
        ]
        others = [
            k for k in _numeric(table) if k not in levels and not named_for_time(table.names[k])
        ]
        columns = others if levels else []
    elif len(columns) == 2 and options.weight is not None and options.cells != "values":
        columns = [] if options.cells or _are_edges(table, columns, cases.codes) else columns
    elif options.cells not in (None, "values") or row_contents([table.names[k] for k in columns]):
        columns = []
    return columns if len(columns) > 1 else []


def _are_edges(table: Table, columns: list[int], codes: np.ndarray) -> bool:
    """Tell whether two columns hold bins that follow each other, in the first case."""
    rows = np.flatnonzero(codes == codes[0])
    cells = table.frame.iloc[rows, columns].astype(str)
    bins = cells.apply(pd.to_numeric, errors="coerce").dropna().drop_duplicates()
    return bool((np.diff(bins.sort_values(columns).to_numpy().ravel()) >= 0).all())


def _numeric(table: Table) -> list[int]:
    kinds = {k: table.kind(k) for k in table.free}
    numeric = [k for k in kinds if kinds[k] in NUMERIC or kinds[k] == "blank" and table.names[k]]
    return [k for k in numeric if not (names_cases(table, k) or numbers_rows(table, k))]


def columns_of_cases(table: Table, options: Options) -> list[int]:
    """Return the columns that are each a case, without those that label the rows."""
    named = given(table, options, "value")
    if len(named) > 1:
        return named
    named += given(table, options, "weight")
    named += [] if isinstance(options.levels, list) else given(table, options, "levels")
    labels = [k for k in table.free if named_for_ages(table.names[k])]
    labels += [k for k in table.free if named_for_levels(table.names[k])]
    return sorted(set(_numeric(table)) - {*named, *labels})


def value_columns(table: Table, options: Options) -> list[int]:
    """In a table with a row for each case, tell the values from covariates by their names.

    Values are named by levels or bins, or by one word with numbers, as "day1" and "day2" are.
    """
    names = {k: fold(table.names[k]) for k in table.free}
    if len(months := [k for k in names if names[k] in MONTHS]) == 12:
        return months
    stems = {k: re.sub(r"-?[\d.]+(e[-+]\d+)?|\binf$", "#", name) for k, name in names.items()}
    levels = dict(zip(names, to_levels(list(names.values()))))
    found = [k for k in names if "#" in stems[k] or levels[k] is not None]
    holds = options.cells or row_contents([table.names[k] for k in found])
    if found and holds in (None, "values") and options.levels is None:
        usual = Counter(stems[k] for k in found).most_common(1)[0][0]
        found = [k for k in found if stems[k] == usual]
    return found if len(found) > (1 if holds else 2) else []
