"""A pandas frame as a table."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_object_dtype

from transportgeo.io.layouts.levels import are_levels, to_levels
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.table import Table, drop_blank_rows
from transportgeo.io.words import plain


def table_from_frame(frame: object, numbers: NumberReader) -> Table:
    """Wrap a user's frame. An index that holds labels or times counts as columns."""
    frame = _as_pandas(frame)
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        if numbers.options.reads_cases:
            raise TypeError(f"read_cases needs a file or a DataFrame, not {type(frame).__name__}.")
        raise TypeError(
            f"from_frame needs a pandas or polars DataFrame, not {type(frame).__name__}. "
            "For a file, use transportgeo.read(path)."
        )
    index = frame.index
    names = _column_names(frame.columns)
    aliases = [[*map(plain, n), plain(n)] if isinstance(n, tuple) else [] for n in frame.columns]
    columns = [_cells(column, numbers) for _, column in frame.items()]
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
            columns.insert(0, _cells(labels, numbers))
            aliases.insert(0, [])
    body = pd.DataFrame(dict(enumerate(columns)), copy=False)
    numbered = not any(isinstance(name, Integral) and name < 1000 for name in names)
    body = drop_blank_rows(body)
    return Table(body, names, aliases, lambda k: f"row {index[k]}", numbers, numbered, True)


def _as_pandas(frame: object) -> object:
    """Convert the frames of polars and Arrow with their own methods."""
    if isinstance(frame, (pd.DataFrame, pd.Series)):
        return frame
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):  # a lazy frame
        frame = frame.collect()
    if not hasattr(frame, "to_pandas"):
        return frame
    try:
        return frame.to_pandas()
    except ImportError:
        raise ImportError("reading a polars frame needs: pip install pyarrow") from None


def _cells(column: pd.Series | pd.Index, numbers: NumberReader) -> Any:
    """Return a column's array; Arrow's decimals, lists and the like cannot be compared as text."""
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind in "OS":
        return column.to_numpy(object)
    if isinstance(dtype, pd.SparseDtype):
        return _cells(pd.Series(column.array.to_dense()), numbers)
    if isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype.kind == "f":
        dtype = dtype.categories.dtype
    elif is_object_dtype(dtype) and len(column) and isinstance(column.array[0], np.floating):
        dtype = column.infer_objects().dtype
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return column.array
    narrow = column.to_numpy(f"f{dtype.itemsize}", na_value=np.nan)
    wide = _as_written(narrow)
    with np.errstate(over="ignore"):
        for code in numbers.missing_codes:  # 32 bits hold 99999999 as 100000000
            wide[np.isfinite(narrow) & (narrow == narrow.dtype.type(code))] = code
    return wide


def _as_written(narrow: np.ndarray) -> np.ndarray:
    """Widen floats to the decimals that they stand for, so that 0.1 stays 0.1.

    Going through text gives the same, some thirty times more slowly.
    """
    wide = narrow.astype(float)
    pending = np.flatnonzero(np.isfinite(wide) & (wide != wide.round()))
    precision = np.finfo(narrow.dtype).precision
    for digits in range(precision, precision + 4):
        values = wide[pending]
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
        decimals = (values * scale).round() / scale
        found = decimals.astype(narrow.dtype) == narrow[pending]
        wide[pending[found]] = decimals[found]
        pending = pending[~found]
    return wide


def _column_names(columns: pd.Index) -> list[Any]:
    """Name columns by the one level of their names that differs, as after ``unstack``."""
    if isinstance(columns, pd.MultiIndex):
        levels = [columns.get_level_values(k) for k in range(columns.nlevels)]
        varied = [level for level in levels if level.nunique() > 1]
        columns = varied[0] if len(varied) == 1 else columns
    return list(columns)
