"""Wide tables: a row or a column for each period."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from transportgeo.io.layouts.ambiguities import counted_column, means_or_quantiles, refuse_numbered
from transportgeo.io.layouts.bins import (
    are_bins,
    are_upper_edges,
    is_edge,
    is_infinite,
    to_bin,
    to_bins,
)
from transportgeo.io.layouts.levels import are_levels, to_levels
from transportgeo.io.layouts.records import Records, headings, melt
from transportgeo.io.layouts.roles import (
    NUMERIC,
    given,
    holds_bins,
    holds_edges,
    holds_levels,
    is_unclear_level,
    name_groups,
    named_for_ages,
)
from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.outlines import kind_of
from transportgeo.io.tables.table import Table
from transportgeo.io.words import (
    MONTHS,
    SUMMARIES,
    TIME_PARTS,
    fold,
    is_total,
    plain,
    quote,
    some,
)

# Numbers under these names say which row it is, and are not observations.
_ROW_LABELS = {"id", "index", "row", "hour", *(w for p in TIME_PARTS.values() for w in p if w[2:])}
_NOT_VALUES = SUMMARIES | _ROW_LABELS


def row_contents(names: list[Any]) -> str | None:
    """Return what the cells of a row are, if the names of their columns show it."""
    if len(names) > 2000:
        names = names[:1000] + names[-1000:]
    if are_upper_edges(name for name in names if is_edge(name)):
        return "cumulative"
    if are_levels(names) and 2 * to_levels(names).count(None) <= len(names):
        return "quantiles"
    bins = [name for name in names if to_bin(name) or to_bin(name, ",")]
    if are_bins(bins if len(bins) > 2 else names):
        return "counts"
    return "values" if sum(fold(name) in MONTHS for name in names) == 12 else None


def _are_not_bins(names: list[Any], holds: str) -> list[bool]:
    """Mark the columns of a histogram that are neither bins nor their edges."""
    if any(map(is_infinite, names)):
        return [not is_edge(name) for name in names]
    found = zip(names, to_bins(names, "."), to_bins(names, ","))
    # Among running totals, the total is the last of them.
    return [not (a or b or holds == "cumulative" and is_total(name)) for name, a, b in found]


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
    noun = "running totals" if holds == "cumulative" else holds
    if options.value is None and not (listed and len(options.levels) == len(columns)):
        spare = [k for k in columns if fold(table.names[k]) in _NOT_VALUES]
        if holds == "quantiles" and not listed:
            levels = to_levels(names, stated=options.cells is not None)
            spare = [k for k, level in zip(columns, levels) if level is None]
        elif holds == "means" and not listed:
            levels = to_levels(names, stated=True)
            # Groups that are only numbered have no level, but they have a number.
            known = [u is not None or 1 not in levels and to_bin(x) for u, x in zip(levels, names)]
            spare = [k for k, is_group in zip(columns, known) if not is_group]
        elif holds in ("counts", "cumulative"):
            spare = [k for k, odd in zip(columns, _are_not_bins(names, holds)) if odd]
        elif sum(fold(name) in MONTHS for name in names) == 12:
            spare = [k for k in columns if fold(table.names[k]) not in MONTHS]
        if spare:
            left = some([quote(table.title(k)) for k in spare])
            table.numbers.notes.append(
                f"Left out columns that are not {noun} like the rest: {left}."
            )
        columns = sorted(set(columns) - set(spare))
        names = [table.names[k] for k in columns]
    if not columns:
        other = option("weight" if holds in ("counts", "cumulative") else "levels")
        hint = f" Name the columns with {option('value')} and {other}." * (holds != "values")
        hint += f" If the first line names them, give {option('header', 1)}." * (
            not any(table.names)
        )
        raise ValueError(f"there are no columns of {noun} to read.{hint} {table.describe()}.")
    if listed and len(options.levels) != len(columns):
        raise ValueError(
            f"{option('levels')} has {len(options.levels)} levels, but there are {len(columns)} "
            f"columns of numbers: {some([quote(table.title(k)) for k in columns], 12)}. "
            f"List one column for each level with {option('value')}."
        )
    cells, rows, places = melt(table, columns, by_row=True)
    if holds == "values" and options.cells is None and not weight:
        if name_groups(names):
            raise means_or_quantiles(f"{quote(names[0])} may be a group or a level")
        refuse_numbered(table, names, cells, isinstance(times.name, int))
    labels = None
    if holds != "values":
        labels = headings(table, columns, options.levels if listed else names, None).take(places)
    base = Records(codes[rows], times, cells, rows=rows, used=frozenset(columns + weight))
    return _with_labels(
        base, holds, labels, table.column(weight[0]).take(rows) if weight else None, options.width
    )


def _with_labels(
    records: Records, holds: str, labels: Cells | None, weight: Cells | None, width: float | None
) -> Records:
    """Give the cells of a wide table their meaning."""
    if holds == "values":
        return replace(records, weight=weight)
    if weight is not None:
        raise ValueError(f"{option('weight')} does not apply, as the cells hold {holds}.")
    if labels is None:
        raise ValueError(f"the cells hold {holds}, so name their labels with {option('value')}.")
    if holds in ("quantiles", "means"):
        return replace(records, level=labels)
    distinct = labels.distinct()[1].values.tolist()
    bins = [b for a, c in zip(to_bins(distinct, "."), to_bins(distinct, ",")) if (b := a or c)]
    binned = any(kind_of(b.label) == "text" for b in bins)
    if not width and all(b.low == b.high for b in bins):
        # "Age 0" and "Age 1" are bins, but "10 nm" and "20 nm" may be middles or exact values.
        binned = binned and bool((np.diff(sorted(b.low for b in bins)) == 1).all())
    return replace(
        records,
        value=labels,
        weight=records.value,
        binned=binned or are_bins(distinct),
        by_upper_edge=holds == "cumulative" or are_upper_edges(distinct),
    )


def _shown_by(table: Table, position: int) -> tuple[str, ...]:
    """Return what the cells may be, given a column of labels; the likelier comes first."""
    if holds_edges(table, position):
        return "cumulative", "counts"
    if holds_bins(table, position):
        return "counts", "cumulative"
    return ("quantiles", "means") if holds_levels(table, position) else ()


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
        shown = _shown_by(table, k)
        if shown and (holds is None or holds in shown):
            label, holds = k, holds or shown[0]
            break
    cells, rows, places = melt(table, columns, by_row=False)
    if label is None and holds != "values" and not listed:
        unclear = [k for k in rest if is_unclear_level(table, k) and table.frame[k].is_unique]
        counted = None if weight else counted_column(table, rest, cells)
        if holds is not None:
            label = next(iter(rest if len(rest) == 1 else unclear), counted)
        elif unclear and not weight and len(table.frame) > 2:
            title = table.title(unclear[0])
            raise means_or_quantiles(f"the labels in {quote(title)} may be groups or levels")
        elif counted is not None and options.width and named_for_ages(table.names[counted]):
            label = counted
        elif counted is not None:
            title = table.title(counted)
            raise ValueError(
                f"the cells may count the values in {quote(title)}, or be observations. "
                f"Give {option('value', title)} or {option('cells', 'values')}."
            )
    holds = holds or ("values" if label is None else "counts")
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
        Records(places, times, cells, times_in_header=True, rows=rows, used=used),
        holds,
        None if labels is None else labels.take(rows),
        table.column(weight[0]).take(rows) if weight else None,
        options.width,
    )
