"""Means and covariances of tables of observations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array


def named_tables(tables: Any) -> dict[Hashable, Any] | None:
    """The tables of a batch under their keys or positions, or None if this is one table."""
    if isinstance(tables, Mapping):
        if any(np.ndim(table) < 2 for table in tables.values()):
            raise ValueError(
                "A dict must hold a table for each law. If it holds the columns of one table, "
                "pass pd.DataFrame(columns)."
            )
        return dict(tables)
    if hasattr(tables, "ngroups"):  # a pandas group-by
        return dict(iter(tables))
    is_listed = isinstance(tables, list | tuple) and len(tables) and np.ndim(tables[0]) == 2
    return dict(enumerate(tables)) if is_listed or getattr(tables, "ndim", 0) == 3 else None


def in_columns_of(first: Any, table: Any) -> Any:
    """A data frame with its columns in the order of another's. Arrays go by position."""
    if not (hasattr(first, "columns") and hasattr(table, "columns")):
        return table
    wanted, found = list(first.columns), list(table.columns)
    if set(wanted) != set(found):
        raise ValueError(f"The columns are {found}, but the first table has {wanted}; match them.")
    return table if wanted == found else table[wanted]


def moments(table: Any) -> tuple[Array, Array]:
    """The mean and the unbiased covariance of the rows."""
    rows = checks.as_finite("The table", table)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or not rows.size:
        raise ValueError(
            f"A table needs a row for each observation and a column for each variable, not the "
            f"shape {rows.shape}."
        )
    n, d = rows.shape
    if n <= d:
        raise ValueError(
            f"The table has {n} row(s) of {d} variable(s), but a covariance of full rank needs "
            f"{d + 1}; pool more observations, or transpose it if its rows are the variables."
        )
    is_constant = (rows == rows[0]).all(axis=0)
    if is_constant.any():
        name = list(getattr(table, "columns", range(d)))[is_constant.argmax()]
        raise ValueError(f"Column {name!r} is constant, so its variance is 0; drop it.")
    return rows.mean(axis=0), np.cov(rows, rowvar=False).reshape(d, d)
