"""A pandas frame as a table."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import pandas as pd

from transportgeo.io.levels import are_levels, to_levels
from transportgeo.io.numbers import NumberReader
from transportgeo.io.table import Table, drop_blank_rows
from transportgeo.io.words import plain


def table_from_frame(frame: Any, numbers: NumberReader) -> Table:
    """Wrap a user's frame. An index that holds labels or times counts as columns."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"from_frame needs a pandas DataFrame, not {type(frame).__name__}. "
            "For a file, use transportgeo.read(path)."
        )
    index = frame.index
    names = _column_names(frame.columns)
    aliases = [[*map(plain, n), plain(n)] if isinstance(n, tuple) else [] for n in frame.columns]
    columns = [_cells(frame.iloc[:, k]) for k in range(len(names))]
    for level in reversed(range(index.nlevels)):
        labels = index.get_level_values(level)
        if labels.name is None and labels.dtype.kind in "iu":
            years = len(labels) and labels.min() > 1500 and labels.max() < 2200
            only_levels = are_levels(names) and None not in to_levels(names)
            only_values = numbers.options.layout == "rows" and all(
                column.dtype.kind == "f" for column in columns
            )
            if not (years or only_levels or only_values) or numbers.options.time is not None:
                continue  # it only counts the rows
        if labels.name not in names:
            names.insert(0, "" if labels.name is None else labels.name)
            columns.insert(0, _cells(labels))
            aliases.insert(0, [])
    body = pd.DataFrame(dict(enumerate(columns)), copy=False)
    numbered = not any(isinstance(name, Integral) and name < 1000 for name in names)
    return Table(
        drop_blank_rows(body), names, aliases, lambda k: f"row {index[k]}", numbers, numbered
    )


def _cells(column: pd.Series | pd.Index) -> Any:
    """Return a column's array; Arrow's decimals, lists and the like cannot be compared as text."""
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind in "OS":
        return column.to_numpy(object)
    return column.array


def _column_names(columns: pd.Index) -> list[Any]:
    """Name columns by the one level of their names that differs, as after ``unstack``."""
    if isinstance(columns, pd.MultiIndex):
        levels = [columns.get_level_values(k) for k in range(columns.nlevels)]
        varied = [level for level in levels if level.nunique() > 1]
        columns = varied[0] if len(varied) == 1 else columns
    return list(columns)
