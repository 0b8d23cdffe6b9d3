"""A run of raw cells that knows where in the file each one came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.words import UNCOMPUTED, quote

_SAMPLE_ROWS = 50_000  # rows that show whether a column repeats itself


@dataclass(frozen=True)
class Cells:
    """Cells of any type, their name, and a function from a position to a place in the file."""

    values: pd.Series
    name: Any
    locate: Callable[[int], str]

    @classmethod
    def of(cls, items: Sequence[Any], name: Any, locate: Callable[[int], str]) -> Cells:
        return cls(pd.Series(list(items), dtype=object), name, locate)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, positions: np.ndarray) -> Cells:
        locate = self.locate
        return Cells(self.values.iloc[positions], self.name, lambda k: locate(int(positions[k])))

    def coded(self) -> tuple[np.ndarray, Cells]:
        """Do as `distinct` does, but spare the work for timestamps that seldom repeat."""
        if (
            self.values.dtype.kind == "M"
            and self.values.iloc[:_SAMPLE_ROWS].nunique() > 0.9 * _SAMPLE_ROWS
        ):
            return np.arange(len(self), dtype=np.int32), self
        return self.distinct()

    def distinct(self) -> tuple[np.ndarray, Cells]:
        """Return a code for each cell, and the different cells, with "" for an empty one."""
        if isinstance(self.values.dtype, pd.CategoricalDtype):
            # Renumbering the codes it has is several times faster than factorizing again.
            own, categories = self.values.cat.codes.to_numpy(), self.values.cat.categories
            changes = own[1:][own[1:] != own[:-1]]
            order = pd.unique(np.concatenate([own[:1], changes]))
            order = order[order >= 0]
            renumbered = np.full(len(categories) + 1, -1, dtype=np.int32)
            renumbered[order] = np.arange(len(order))
            codes, uniques = renumbered[own], categories[order]
            if self.values.cat.ordered and uniques.inferred_type == "string":
                uniques = pd.Categorical.from_codes(order, dtype=self.values.dtype)
        elif self.values.dtype == np.int64 and self.values.is_monotonic_increasing:
            # Sorted years or identifiers need no hashing.
            numbers = self.values.to_numpy()
            starts = np.flatnonzero(np.append(len(self) > 0, numbers[1:] != numbers[:-1]))
            sizes = np.diff(starts, append=len(self))
            codes, uniques = np.arange(len(starts), dtype=np.int32).repeat(sizes), numbers[starts]
        else:
            found, uniques = pd.factorize(self.values)
            codes = found.astype(np.int32)
        values = pd.Series(uniques)
        if values.dtype.kind == "O" and (formulas := values.isin([UNCOMPUTED])).any():
            raise ValueError(
                f"{self.locate(int(np.argmax(codes == formulas.argmax())))} is a formula, and the "
                "workbook does not hold the results of its formulas. Open it in a spreadsheet "
                "program and save it again."
            )
        if (empty := codes < 0).any():
            codes[empty] = len(values)
            dated = values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)
            values = values if dated else values.astype(object)
            blank = pd.NaT if dated else ""
            values = values.reindex(range(len(values) + 1), fill_value=blank)
        locate = self.locate
        return codes, Cells(values, self.name, lambda k: locate(int(np.argmax(codes == k))))

    def error(self, position: Any, problem: str) -> ValueError:
        """Return an error that names one cell and its place."""
        cell = self.values.iloc[int(position)]
        return ValueError(f"{self.locate(int(position))}: {quote(cell)} {problem}")
