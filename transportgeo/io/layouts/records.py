"""The one form that every layout is brought to: a list of records, each with a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.table import Table


@dataclass(frozen=True)
class Records:
    """Observations; or bins, counted by ``weight``; or quantiles, at ``level``."""

    codes: np.ndarray  # each record's place in `times`
    times: Cells
    value: Cells
    weight: Cells | None = None
    level: Cells | None = None
    binned: bool = False
    by_upper_edge: bool = False  # whether each bin is labelled by its upper edge alone
    times_in_header: bool = False  # whether the times are the names of columns
    other_times: Callable[[], Iterable[Any]] = list  # of the rows that `where` left out
    rows: np.ndarray | None = None  # each record's row of the table, if not its own position
    used: frozenset[int] = frozenset()  # the columns that were read

    def keep(self, kept: np.ndarray) -> Records:
        if kept.all():
            return self
        positions = np.flatnonzero(kept)
        return replace(
            self,
            codes=self.codes[positions],
            value=self.value.take(positions),
            weight=None if self.weight is None else self.weight.take(positions),
            level=None if self.level is None else self.level.take(positions),
            rows=positions if self.rows is None else self.rows[positions],
        )

    def rows_of(self, positions: np.ndarray) -> np.ndarray:
        return positions if self.rows is None else self.rows[positions]


def melt(table: Table, columns: list[int], by_row: bool) -> tuple[Cells, np.ndarray, np.ndarray]:
    """Put the rows of some columns, or the columns, end to end.

    Also return each cell's row, and its place among the columns.
    """
    part = table.frame.iloc[:, columns]
    if all(table.dtypes[k].kind in "iuf" for k in columns):
        block = part.to_numpy(float, na_value=np.nan)
    else:
        block = part.to_numpy(object)
        for position, cell in zip(columns, block[0]):
            table.refuse_list(position, cell)
    order: Literal["C", "F"] = "C" if by_row else "F"
    rows, places = (grid.ravel(order) for grid in np.indices(block.shape, dtype=np.int32))
    values = pd.Series(block.ravel(order), dtype=block.dtype, copy=False)
    cells = Cells(values, None, lambda k: table.column(columns[places[k]]).locate(rows[k]))
    return cells, rows, places


def headings(table: Table, columns: list[int], labels: list[Any], name: Any) -> Cells:
    """Wrap labels that stand for whole columns."""
    return Cells.of(labels, name, lambda k: f"the name of column {columns[k] + 1}")
