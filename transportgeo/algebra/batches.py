"""What makes a batch of maps or distributions a labelled sequence."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex, TypeVar, overload

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.folds import Fold
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import is_default
from transportgeo.limits import MAX_PERIODS, check_limit

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Self

Member = TypeVar("Member")


class Batch(Generic[Member]):
    """Positions, slices and iteration over labelled rows."""

    _labels: Any
    _fold: Fold | None = None  # if scikit-learn cut it from a longer series

    def _one(self, position: int) -> Member:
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

    @property
    def shape(self) -> tuple[int]:
        """The length, as a tuple; without it, scikit-learn's folds would lose their labels."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[Member]:
        return map(self._one, range(len(self)))

    @overload
    def __getitem__(self, key: slice | Sequence[Any] | Array) -> Self: ...
    @overload
    def __getitem__(self, key: SupportsIndex) -> Member: ...
    def __getitem__(self, key: Any) -> Any:
        """One row by position, or a series by slice, list of positions or mask."""
        n = len(self)
        if isinstance(key, tuple) and len(key) == 2 and key[1] is ...:  # as scikit-learn asks
            part = self[key[0]]
            if isinstance(part, Batch):
                part._fold = (self._fold or Fold.of(self._labels)).cut(key[0])
            return part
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

    def _relabelled(self, labels: Any) -> Any:
        """The same rows, in the same form, under other labels."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _labels=labels, _fold=None)
        return other

    def _describe(self, noun: str) -> str:
        return describe_labels(self._labels, noun)


def describe_labels(labels: Any, noun: str) -> str:
    """As in "3 periods, 2023 to 2025"."""
    if len(labels) == 1:
        return f"1 {noun}, {labels[0]}"
    return f"{len(labels)} {noun}s, {labels[0]} to {labels[-1]}"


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


def unlabelled(series: Any) -> Any:
    """The series with the labels 0, 1, ..., so that it goes by position."""
    return series if is_default(series._labels) else series._relabelled(range(len(series)))


def labelled_like(result: Any, source: Any, ndim: int = 1) -> Any:
    """A result with a row for each row of a pandas object takes that object's labels."""
    if not hasattr(source, "iloc") or source.ndim != ndim or is_default(source.index):
        return result
    has_rows = isinstance(result, Batch) and len(result) == len(source)
    return result._relabelled(as_pandas(source.index)) if has_rows else result


def labels_of(n: int, *operands: Any) -> Any:
    """The labels of the first operand that is a batch of this length."""
    for operand in operands:
        if isinstance(operand, Batch) and len(operand._labels) == n:
            return operand._labels
    return range(n)
