"""Wide tables: a row or a column for each period."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from transportgeo.io.layouts.bins import are_bins, to_bin
from transportgeo.io.layouts.levels import are_levels, to_levels
from transportgeo.io.layouts.records import Records, headings, stack
from transportgeo.io.layouts.roles import (
    AGE_NAMES,
    NUMERIC,
    given,
    holds_bins,
    holds_levels,
)
from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.outlines import kind_of
from transportgeo.io.tables.table import Table
from transportgeo.io.words import MONTHS, SUMMARIES, TIME_PARTS, counts_up, fold, plain, quote, some

# Numbers under these names say which row it is, and are not observations.
_ROW_LABELS = {"id", "index", "row", "hour", *(w for p in TIME_PARTS.values() for w in p if w[2:])}
_NOT_VALUES = SUMMARIES | _ROW_LABELS


def row_contents(names: list[Any]) -> str | None:
    """Return what the cells of a row are, if the names of their columns show it."""
    if len(names) > 2000:
        names = names[:1000] + names[-1000:]
    if are_levels(names) and 2 * to_levels(names).count(None) <= len(names):
        return "quantiles"
    bins = [name for name in names if to_bin(name) or to_bin(name, ",")]
    if are_bins(bins if len(bins) > 2 else names):
        return "counts"
    return "values" if sum(fold(name) in MONTHS for name in names) == 12 else None


def wide_rows(
    table: Table,
    codes: np.ndarray,
    times: Cells,
    columns: list[int],
    weight: list[int],
    options: Options,
) -> Records:
    """Read a table in which each row is a period."""
    names = [table.names[k] for k in columns]
    listed = isinstance(options.levels, list)
    holds = options.cells or ("quantiles" if listed else row_contents(names) or "values")
    if options.value is None and not (listed and len(options.levels) == len(columns)):
        spare = [k for k in columns if fold(table.names[k]) in _NOT_VALUES]
        if holds == "quantiles" and not listed:
            levels = to_levels(names, stated=options.cells is not None)
            spare = [k for k, level in zip(columns, levels) if level is None]
        elif holds == "counts":
            spare = sorted({*spare, *(k for k in columns if to_bin(table.names[k]) is None)})
        elif sum(fold(name) in MONTHS for name in names) == 12:
            spare = [k for k in columns if fold(table.names[k]) not in MONTHS]
        if spare:
            left = some([quote(table.title(k)) for k in spare])
            table.numbers.notes.append(
                f"Left out columns that are not {holds} like the rest: {left}."
            )
        columns = sorted(set(columns) - set(spare))
        names = [table.names[k] for k in columns]
    if not columns:
        raise ValueError(f"there are no columns of {holds} to read. {table.describe()}.")
    if listed and len(options.levels) != len(columns):
        raise ValueError(
            f"{option('levels')} has {len(options.levels)} levels, but there are {len(columns)} "
            f"columns of numbers: {some([quote(table.title(k)) for k in columns], 12)}. "
            f"List one column for each level with {option('value')}."
        )
    starts = options.width is not None and all(kind_of(name) == "number" for name in names)
    if holds == "values" and options.cells is None and (starts or counts_up(names)):
        table.numbers.notes.append(
            f"The cells were read as observations. If they count the values {plain(names[0])} to "
            f"{plain(names[-1])} that name the columns, give {option('cells', 'counts')}."
        )
    cells, rows, places = stack(table, columns, by_row=True)
    labels = None
    if holds != "values":
        labels = headings(table, columns, options.levels if listed else names, None).take(places)
    base = Records(codes[rows], times, cells, rows=rows, used=frozenset(columns + weight))
    return _with_labels(base, holds, labels, table.column(weight[0]).take(rows) if weight else None)


def _with_labels(
    records: Records, holds: str, labels: Cells | None, weight: Cells | None
) -> Records:
    """Give the cells of a wide table their meaning."""
    if holds == "values":
        return replace(records, weight=weight)
    if weight is not None:
        raise ValueError(f"{option('weight')} does not apply, as the cells hold {holds}.")
    if labels is None:
        raise ValueError(f"the cells hold {holds}, so name their labels with {option('value')}.")
    if holds == "quantiles":
        return replace(records, level=labels)
    distinct = labels.distinct()[1].values
    texts = [cell for cell in distinct if kind_of(plain(cell)) == "text"]
    binned = any(to_bin(text) or to_bin(text, ",") for text in texts) or are_bins(distinct)
    return replace(records, value=labels, weight=records.value, binned=binned)


def periods_as_columns(table: Table, periods: dict[int, Any], options: Options) -> Records:
    """Read a table in which each column is a period."""
    columns = list(periods)
    if not columns:
        raise ValueError(
            f"no column is named after a year, a date or a period. {table.describe()}."
        )
    rest = [k for k in table.free if k not in periods]
    stray = [k for k in rest if k > columns[0] and table.kind(k) in NUMERIC]
    if stray := [k for k in stray if k < columns[-1] or re.search(r"\d", plain(table.names[k]))]:
        left = some([quote(table.title(k)) for k in stray])
        table.numbers.notes.append(f"Left out columns that are not periods like the rest: {left}.")
    listed = isinstance(options.levels, list)
    named = given(table, options, "value") or ([] if listed else given(table, options, "levels"))
    if len(named) > 1 or set(named) & set(columns):
        raise ValueError(
            f"each column is a period, so {option('value')} can only name the one column that "
            f"labels bins or levels. Pick periods with {option('start')} and {option('end')}."
        )
    weight = given(table, options, "weight")
    holds = options.cells or ("quantiles" if options.levels is not None else None)
    label = named[0] if named else None
    for k in named or [k for k in rest if k not in weight and holds != "values"]:
        shown = (
            "counts" if holds_bins(table, k) else "quantiles" if holds_levels(table, k) else None
        )
        if shown and holds in (None, shown):
            label, holds = k, shown
            break
    if label is None and holds in ("counts", "quantiles") and len(rest) == 1:
        label = rest[0]
    ages = [k for k in rest if fold(table.names[k]) in AGE_NAMES and k not in table.filtered_on]
    if holds is None and label is None and ages and table.frame[ages[0]].is_unique:
        if options.width is None:
            title = table.title(ages[0])
            raise ValueError(
                f"the cells may count the ages in {quote(title)}, or be observations. "
                f"Give {option('value', title)} or {option('cells', 'values')}."
            )
        label = ages[0]
    if holds is None and label is None and options.width is not None:
        for k in [k for k in rest if k not in weight and table.kind(k) in NUMERIC][:1]:
            table.numbers.notes.append(
                f"The cells were read as starts of bins. If they count the bins that start at "
                f"{quote(table.title(k))}, give {option('value', table.title(k))}; if not, "
                f"{option('cells', 'values')} says so."
            )
    holds = holds or ("values" if label is None else "counts")
    cells, rows, places = stack(table, columns, by_row=False)
    labels = None if label is None else table.column(label)
    if listed:
        if len(options.levels) != len(table.frame):
            raise ValueError(
                f"{option('levels')} has {len(options.levels)} levels for {len(table.frame)} rows."
            )
        labels = Cells.of(options.levels, None, lambda _: option("levels"))
    if labels is not None and labels.name == (label or 0) + 1:
        labels = replace(labels, name=None)  # a column's number is no name for the values
    times = headings(table, columns, list(periods.values()), options.time or "period")
    used = frozenset(columns + weight + ([] if label is None else [label]))
    return _with_labels(
        Records(places, times, cells, headed=True, rows=rows, used=used),
        holds,
        None if labels is None else labels.take(rows),
        table.column(weight[0]).take(rows) if weight else None,
    )
