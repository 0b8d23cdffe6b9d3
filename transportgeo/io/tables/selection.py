"""Pick the rows of a table: those that meet ``where``, without the totals."""

from __future__ import annotations

import operator
import re
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.options import Condition, Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.numbers import to_number
from transportgeo.io.tables.table import Table
from transportgeo.io.time.parsing import read_times
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import MISSING, TOTALS, count, fold, plain, quote, some

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TOTAL_SPELLINGS = [
    case(word) + end
    for word in TOTALS
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":")
]


def rows_to_read(table: Table, options: Options) -> Table:
    if table.frame.empty:
        raise ValueError(f"the table has no rows of data. {table.describe()}.")
    table = _select(table, options.where)
    # Among running totals, the total is the last of them.
    return table if options.cells == "cumulative" else _without_totals(table)


def _select(table: Table, conditions: list[Condition]) -> Table:
    """Keep the rows that meet every condition."""
    kept = table
    for condition in conditions:
        position = table.find(condition.column, "where")
        table.filtered_on.add(position)
        codes, distinct = kept.column(position).distinct()
        if condition.operator in _COMPARISONS:
            passed = _compare(table, distinct, condition, table.kind(position) == "date")
        else:
            passed = _equal(table, position, distinct, condition)
            passed = ~passed if condition.operator == "!=" else passed
        if not passed.any():
            raise ValueError(
                f"no rows are left by {option('where')}: none has {plain(condition.column)} "
                f"{condition.operator} {some([quote(v) for v in condition.values])}. The rows "
                f"have {some([quote(cell) for cell in distinct.values[:1000]], 12)}."
            )
        kept = kept.keep(passed[codes])
    return kept


def _equal(table: Table, position: int, distinct: Cells, condition: Condition) -> np.ndarray:
    def key(cell: Any) -> Any:
        text = fold(cell).removesuffix(" 00:00:00")
        if text in MISSING:  # a long file no longer shows which mark it had
            return ""
        number = to_number(text)
        return text if number is None or len(text) > 15 and text.isdigit() else number

    passed = np.zeros(len(distinct), dtype=bool)
    for value in condition.values:
        # Case and leading zeros are forgiven only where nothing matches exactly.
        for form in (plain, key):
            wanted = form(value)
            hits = np.array([form(cell) == wanted for cell in distinct.values], dtype=bool)
            if hits.any():
                break
        else:
            whole = table.column(position).distinct()[1].values
            if key(value) not in map(key, whole):
                raise ValueError(
                    f"{option('where')} names {quote(value)}, which is not in column "
                    f"{quote(distinct.name)}. It holds "
                    f"{some([quote(cell) for cell in whole[:1000]], 12)}."
                )
        passed |= hits
    return passed


def _compare(table: Table, distinct: Cells, condition: Condition, dated: bool) -> np.ndarray:
    compare, text = _COMPARISONS[condition.operator], plain(condition.values[0])
    if not dated and (limit := to_number(text)) is not None:
        return compare(table.numbers.read(distinct), limit)
    if not dated or not re.fullmatch(r"\d{4}(-(0[1-9]|1[0-2])(-[0-3]\d)?)?", text):
        raise ValueError(
            f"{option('where')} compares with {condition.operator} only numbers, and dates "
            f"written like 2019-06-30; got {text!r} for column {quote(distinct.name)}."
        )
    times, known = read_times(distinct, table.numbers.options, table.numbers.notes)
    span, passed = pd.Period(text), np.zeros(len(distinct), dtype=bool)
    stamps = times.start_time if isinstance(times, pd.PeriodIndex) else times
    passed[known] = compare(stamps.to_period(span.freq), span)
    return passed


def _text_columns(table: Table) -> list[int]:
    """Return the columns that may mark a row as a total; labels are at the sides of a table."""
    positions = [k for k, dtype in enumerate(table.dtypes) if dtype.kind == "O"]
    if table.is_wide:
        return [k for k in positions if k < 200 or k >= len(table.names) - 200]
    return positions


def _totals(table: Table, position: int) -> tuple[np.ndarray, Any] | None:
    """Return the rows that a column marks as totals among others, and the first mark."""
    cells = table.frame[position]
    if cells.dtype.kind != "O" or isinstance(cells.dtype, pd.PeriodDtype):
        return None
    rows = cells.isin(_TOTAL_SPELLINGS).to_numpy()
    return (rows, cells.iloc[rows.argmax()]) if rows.any() and not rows.all() else None


def _without_totals(table: Table) -> Table:
    """Leave out a lone row of totals, which would otherwise count as one huge value."""
    for position in _text_columns(table):
        if found := _totals(table, position):
            rows, label = found
            if rows.sum() == 1 or table.kind(position) != "text":
                note = f"Left out {count(rows.sum(), 'row')} of totals, marked {quote(label)}."
                table.numbers.notes.append(note)
                table = table.keep(~rows)
    return table


def without_longer_periods(table: Table, position: int) -> Table:
    """Leave out years and quarters that are listed again by month, as statistical offices do."""
    if table.frame[position].dtype.kind != "O":
        return table

    def unit_and_year(cell: Any) -> tuple[str, str]:
        form = time_form(fold(cell))
        return (form.unit, form.parts["year"]) if form else ("", "")

    years: dict[str, set[str]] = {}
    sample = table.sample(position, 500)
    for unit, year in map(unit_and_year, sample):
        years.setdefault(unit, set()).add(year)
    # Years such as "2010-11" and "2011-12" look like months.
    spans = all(re.fullmatch(r"\d{4}[-/]\d\d", fold(cell)) for cell in sample)
    if spans or len(years) < 2 or not years.keys() <= set("YQM"):
        return table
    shortest = "M" if "M" in years else "Q"
    # One stray label, or years before the months begin, are data that must not be dropped.
    if any(len(own) < 2 or 2 * len(own & years[shortest]) <= len(own) for own in years.values()):
        return table
    codes, labels = table.column(position).distinct()
    longer = np.array([unit_and_year(c)[0] in years.keys() - {shortest} for c in labels.values])
    table.numbers.notes.append(
        f"Read the {'months' if shortest == 'M' else 'quarters'} in {quote(labels.name)}, and "
        f"left out {count(longer[codes].sum(), 'row')} for longer periods, such as "
        f"{quote(labels.values.iloc[longer.argmax()])}."
    )
    return table.keep(~longer[codes])


def mixed_totals(table: Table, taken: frozenset[int]) -> tuple[int, str] | None:
    """Find a column that is not read and marks totals among their parts, and its mark."""
    for position in _text_columns(table):
        if position not in taken and (found := _totals(table, position)):
            return position, found[1]
    return None
