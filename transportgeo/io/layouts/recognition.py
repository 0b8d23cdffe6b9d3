"""Recognise how a table is laid out, and bring it to records."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from transportgeo.io.layouts.ambiguities import refuse_other_reading
from transportgeo.io.layouts.bins import Bin
from transportgeo.io.layouts.edges import tops_are_inside
from transportgeo.io.layouts.levels import remarks_on_quantiles, to_levels
from transportgeo.io.layouts.records import Records
from transportgeo.io.layouts.roles import (
    NUMERIC,
    given,
    holds_bins,
    holds_edges,
    holds_levels,
    named_for_groups,
    named_for_levels,
    names_cases,
    numbers_rows,
    period_columns,
    time_candidates,
    time_columns,
)
from transportgeo.io.layouts.wide import periods_as_columns, row_contents, wide_rows
from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.numbers import is_number
from transportgeo.io.tables.selection import without_longer_periods
from transportgeo.io.tables.table import Table
from transportgeo.io.time.joining import join_time_columns
from transportgeo.io.words import fold, plain, quote

_VALUE_NAMES = ("value", "obs_value", "amount")


def to_records(table: Table, options: Options) -> tuple[Table, Records]:
    """Read the layout that was stated or that the names show; also return the rows that count."""
    periods = period_columns(table, options)
    if options.layout == "columns":
        return table, periods_as_columns(table, periods, options)
    if options.layout in (None, "wide") and len(periods) >= 2:
        has_time = options.time is not None and (
            not isinstance(options.time, str) or table.matches(options.time)
        )
        if not has_time and not time_candidates(table, set(periods), sure=True):
            return table, periods_as_columns(table, periods, options)
    time = time_columns(table, options)
    if len(time) > 1:
        codes, times = join_time_columns([table.column(k) for k in time], options)
    else:
        table = without_longer_periods(table, time[0])
        codes, times = table.column(time[0]).coded()
    records = periods_as_rows(table, codes, times, time, options)
    whole = table.unfiltered
    if whole is not None:
        records = replace(records, other_times=lambda: whole[time[0]].unique())
    return table, replace(records, used=records.used | set(time))


def periods_as_rows(
    table: Table, codes: np.ndarray, times: Cells, time: list[int], options: Options
) -> Records:
    """Read a table with a time in each row: long if one column holds values, else wide."""
    value, weight = given(table, options, "value"), given(table, options, "weight")
    listed = isinstance(options.levels, list)
    level = [] if listed else given(table, options, "levels")
    if len({*time, *value, *weight, *level}) < len(time + value + weight + level):
        raise ValueError("the time, the value and the weight must be different columns.")
    taken = {*time, *value, *weight, *level}
    rest = [k for k in table.free if k not in taken]
    if not value:
        remarks = remarks_on_quantiles([table.names[k] for k in rest])
        rest = [k for k in rest if table.names[k] not in remarks]
    kinds = {k: table.kind(k) for k in rest}
    numeric = [k for k in rest if kinds[k] in NUMERIC and not numbers_rows(table, k)]
    numeric = [k for k in numeric if k not in table.filtered_on] or numeric
    wide = options.layout in ("wide", "rows") or listed
    # A column of upper edges or of levels makes a table long, if other numbers stand beside it.
    spare = [k for k in rest[:20] if not wide and (value or set(numeric) - {k})]
    if not value and options.cells in (None, "counts", "cumulative"):
        value = [k for k in spare if holds_edges(table, k)][:1]
    if not level and options.cells in ("quantiles", "means"):
        level = [k for k in spare if named_for_levels(table.names[k])][:1]
        numeric = [k for k in numeric if k not in level]
    wide = wide or bool(options.cells) and not any(named_for_groups(table.names[k]) for k in spare)
    if options.layout == "long" or level:
        wide = False
    elif not value and not weight:
        names = [table.names[k] for k in numeric]
        wide = wide or row_contents(names) is not None
    if len(value) == 2 and weight and not wide:
        return _bins_by_edges(table, codes, times, value, weight[0])
    if len(value) > 1 or wide and (not value or listed):
        others = sorted({*numeric, *(k for k in rest if _is_sparse(table, k, kinds[k]))})
        return wide_rows(table, codes, times, value or others, weight, options)

    if not level and not weight and options.cells is None:
        # The only column of numbers holds the values, even if it is a river's "level".
        spare = [k for k in rest if value or set(numeric) - {k}]
        level = [k for k in spare if is_level_column(table, k, len(times))][:1]
        numeric = [k for k in numeric if k not in level]
    value = value or [_value_column(table, [k for k in rest if k not in level], numeric)]
    cells = table.column(value[0])
    by_upper_edge = not level and (options.cells == "cumulative" or holds_edges(table, value[0]))
    binned = not level and holds_bins(table, value[0])
    if (binned or by_upper_edge) and not weight:
        weight = _counts_of_bins(table, codes, value[0], numeric)
    binned = binned and bool(weight or options.width or table.kind(value[0]) not in NUMERIC)
    if not (weight or level) and options.cells not in (None, "values"):
        role = "weight" if options.cells in ("counts", "cumulative") else "levels"
        raise ValueError(
            f"{option('cells', options.cells)} needs two columns of a long table. Name the other "
            f"with {option(role)}. {table.describe()}."
        )
    if not (binned or weight or level or options.cells):
        refuse_other_reading(table, codes, value[0], [k for k in rest if k not in value])
    return Records(
        codes,
        times,
        cells,
        table.column(weight[0]) if weight else None,
        table.column(level[0]) if level else None,
        binned,
        by_upper_edge and bool(weight),
        used=frozenset(value + weight + level),
    )


def _value_column(table: Table, rest: list[int], numeric: list[int]) -> int:
    """Find the one column that can hold the values of a long table."""
    found = [k for k in rest if holds_bins(table, k)]
    found = found or [k for k in numeric if not names_cases(table, k)]
    found = [k for k in found if not named_for_groups(table.names[k])] or found
    # The other numbers of an SDMX file describe its observations.
    found = [k for k in found if fold(table.names[k]) == "obs_value"] or found
    named = [k for k in rest if table.names[k] != ""]
    # Labels may stand for numbers, as in a scale from "very bad" to "very good".
    found = found or [k for k in named if len(rest) == 1 and k not in table.labelled]
    if len(found) == 1:
        return found[0]
    found = found or [k for k in named if k in table.labelled][-1:]
    found.sort(key=lambda k: fold(table.names[k]) not in _VALUE_NAMES)
    example = option("value", table.title(found[0]) if found else None)
    whole = "case" if table.numbers.options.reads_cases else "period"
    raise ValueError(
        f"it is not clear which column holds the values. Name it, as in {example}, or give "
        f"{option('layout', 'rows')} if each row is a whole {whole}. {table.describe()}."
    )


def _is_sparse(table: Table, position: int, kind: str) -> bool:
    """Tell whether a column holds values, though too few of its cells are numbers to show it."""
    if kind == "text" and position not in table.filtered_on:
        return any(is_number(plain(cell)) for cell in table.sample(position))
    return kind == "blank" and table.names[position] != ""


def is_level_column(table: Table, position: int, times: int) -> bool:
    """Tell whether a column is named for levels, and repeats a few of them."""
    name = table.names[position]
    only_unnamed = name == "" and table.names.count("") == 1  # as after groupby(...).quantile(...)
    if not (named_for_levels(name) or only_unnamed) or not holds_levels(table, position):
        return False
    levels = to_levels(table.sample(position), stated=True, title=name)
    return min(times, 2) * len(set(levels)) <= len(table.frame)


def _counts_of_bins(table: Table, codes: np.ndarray, bins: int, numeric: list[int]) -> list[int]:
    """Find the counts of a long histogram, unless each row is one case that fell in a bin."""
    numeric = [k for k in numeric if k != bins]
    repeats = pd.Series(codes).groupby([codes, table.column(bins).distinct()[0]]).size()
    if not numeric or repeats.nunique() > 6 and repeats.max() > 10:
        return []
    grid = repeats.index.levshape
    # A table that lists no bin twice is a histogram even with many of its rows absent.
    least = 0.5 if repeats.max() == 1 else 0.9
    if table.kind(bins) in NUMERIC and len(repeats) <= least * grid[0] * grid[1]:
        return []  # observations, of which one looks like a range
    if len(numeric) > 1:
        raise ValueError(
            f"{quote(table.title(bins))} holds bins, but it is not clear which column holds their "
            f"counts or shares. Name it with {option('weight')}. {table.describe()}."
        )
    return numeric


def _bins_by_edges(
    table: Table, codes: np.ndarray, times: Cells, edges: list[int], weight: int
) -> Records:
    columns = [table.column(k) for k in edges]
    ends = []
    for column, infinity in zip(columns, (-np.inf, np.inf)):
        own, distinct = column.distinct()
        texts = ["" if fold(c).lstrip("+-") == "inf" else c for c in distinct.values]
        numbers = table.numbers.read(Cells.of(texts, column.name, distinct.locate))
        ends.append(np.where(np.isnan(numbers), infinity, numbers)[own])
    lows, highs = ends
    bins = {Bin(low, high, float(high < np.inf), "") for low, high in zip(lows, highs)}
    # As in labels, 0 to 4 and then 5 to 9 end at 5 and 10.
    if np.isin(highs + 1, lows[np.isfinite(lows)]).any() and tops_are_inside(list(bins)):
        highs = highs + 1
    labels = [f"[{low:.15g}, {high:.15g})" for low, high in zip(lows, highs)]
    cells = Cells.of(labels, None, columns[0].locate)
    return Records(
        codes, times, cells, table.column(weight), binned=True, used=frozenset([*edges, weight])
    )
