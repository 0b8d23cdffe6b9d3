"""What makes a batch of maps or distributions a labelled sequence."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import as_pandas
from transportgeo.limits import MAX_PERIODS, check_limit

if TYPE_CHECKING:
    import pandas as pd


class Batch:
    """Positions, slices and iteration over labelled rows."""

    _labels: Any

    def _one(self, position: int) -> Any:
        raise NotImplementedError

    def _some(self, rows: Array | slice, labels: Any) -> Any:
        raise NotImplementedError

    @property
    def index(self) -> pd.Index:
        """The label of each period, as a pandas index."""
        return as_pandas(self._labels)

    @property
    def loc(self) -> ByLabel:
        """Pick by label, as in pandas: one label, a list, or a slice with both of its ends.

        Examples
        --------
        >>> from transportgeo import DistributionSeries
        >>> series = DistributionSeries.from_samples([[0, 1], [2, 3], [5, 6]], [2023, 2024, 2025])
        >>> series.loc[2024].support, len(series.loc[2023:2024])
        ((2.0, 3.0), 2)
        """
        return ByLabel(self)

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[Any]:
        return map(self._one, range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        """One row by position, or a series by slice, list of positions or mask."""
        n = len(self)
        if isinstance(key, numbers.Integral):
            if not -n <= int(key) < n:
                raise IndexError(
                    f"Position {key} is outside this series of {n} periods; to pick by label, "
                    "write series.loc[label]."
                )
            return self._one(int(key) % n)
        if isinstance(key, slice):
            rows: Array | slice = key
            labels = self._labels[key]
        elif _is_positions(key):
            rows = np.arange(n)[np.asarray(key) if len(key) else []]
            labels = self.index[rows]
        else:
            raise TypeError(
                f"A series is indexed by position, not by {key!r}; to pick by label, write "
                "series.loc[label]."
            )
        if not len(labels):
            raise ValueError(f"That selects none of the {n} periods; a series needs at least one.")
        return self._some(rows, labels)

    def _describe(self, noun: str) -> str:
        if len(self) == 1:
            return f"1 {noun}, {self._labels[0]}"
        return f"{len(self)} {noun}s, {self._labels[0]} to {self._labels[-1]}"


class ByLabel:
    """What ``series.loc`` returns."""

    def __init__(self, series: Batch) -> None:
        self._series = series

    def __getitem__(self, key: object) -> Any:
        import pandas as pd

        index = self._series.index
        try:
            found = pd.Series(np.arange(len(index)), index).loc[key]
        except (KeyError, TypeError, pd.errors.IndexingError):
            raise KeyError(
                f"{key!r} does not match the labels of this series, which run from {index[0]} to "
                f"{index[-1]} and have the type {index.dtype}; see series.index."
            ) from None
        if not isinstance(found, pd.Series):
            return self._series[found]
        rows = found.to_numpy()
        if not rows.size:
            raise ValueError(f"{key!r} selects none of the periods {index[0]} to {index[-1]}.")
        return self._series._some(rows, found.index)


def _is_positions(key: Any) -> bool:
    if isinstance(key, tuple) or np.ndim(key) != 1:
        return False
    return np.asarray(key).dtype.kind in "iub" or not len(key)


def as_members(name: str, members: Iterable[Any], kind: type) -> list[Any]:
    if not isinstance(members, Iterable):
        raise TypeError(f"{name} must be a list of {kind.__name__}, not {type(members).__name__}.")
    if hasattr(members, "units") and hasattr(members, "at"):
        raise TypeError(
            f"{name} must be one series, not a panel; take panel[unit] for a unit's periods, or "
            "panel.at(label) for a period's units."
        )
    listed = list(members)
    check_periods(name, len(listed))
    for position, member in enumerate(listed):
        if not isinstance(member, kind):
            raise TypeError(
                f"{name}[{position}] is a {type(member).__name__}, not a {kind.__name__}; "
                f"build it with a constructor of {kind.__name__}."
            )
    return listed


def check_periods(name: str, n: int) -> None:
    if not n:
        raise ValueError(f"{name} is empty; give at least one.")
    check_limit("The number of periods", n, MAX_PERIODS, "group them into longer periods")


def labels_of(n: int, *operands: Any) -> Any:
    """The labels of the first operand that is a batch of this length."""
    for operand in operands:
        if isinstance(operand, Batch) and len(operand._labels) == n:
            return operand._labels
    return range(n)
