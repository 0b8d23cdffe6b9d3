"""The one form that every layout is brought to: a list of records, each with a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.cells import Cells
from transportgeo.io.table import Table


@dataclass(frozen=True)
class Records:
    """Observations; or bins, counted by ``weight``; or quantiles, at ``level``."""

    codes: np.ndarray  # each record's place in `times`
    times: Cells
    value: Cells
    weight: Cells | None = None
    level: Cells | None = None
    binned: bool = False
    headed: bool = False  # whether the times are the names of columns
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

    def row(self, position: int) -> int:
        return int(position if self.rows is None else self.rows[position])


def stack(table: Table, columns: list[int], name: Any) -> tuple[Cells, np.ndarray, np.ndarray]:
    """Put columns end to end. Also return each cell's row, and its place among the columns."""
    parts = [table.column(position) for position in columns]
    numeric = all(part.values.dtype.kind in "iuf" for part in parts)
    arrays = [
        part.values.to_numpy(float, na_value=np.nan) if numeric else part.values.to_numpy(object)
        for part in parts
    ]
    height = len(table.frame)
    values = pd.Series(np.concatenate(arrays), dtype=float if numeric else object, copy=False)
    cells = Cells(values, name, lambda k: parts[k // height].locate(k % height))
    rows = np.tile(np.arange(height, dtype=np.int32), len(parts))
    return cells, rows, np.repeat(np.arange(len(parts), dtype=np.int32), height)


def headings(table: Table, columns: list[int], labels: list[Any], name: Any) -> Cells:
    """Wrap labels that stand for whole columns."""
    return Cells.of(labels, name, lambda k: f"the name of column {columns[k] + 1}")
