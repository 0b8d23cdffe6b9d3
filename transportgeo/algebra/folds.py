"""The folds that scikit-learn cuts from the two sides of a regression, both by position."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import Labels, are_equal, is_default, match

if TYPE_CHECKING:
    import pandas as pd


class Fold(NamedTuple):
    """The labels of a whole series, and the positions in it of the rows that were taken."""

    whole: Labels
    rows: Array
    places: Array  # the same, had the rows not been shuffled, as those of a permutation test are

    @classmethod
    def of(cls, whole: Labels) -> Fold:
        return cls(whole, np.arange(len(whole)), np.arange(len(whole)))

    def cut(self, key: Any) -> Fold:
        rows = self.rows[key]
        is_shuffle = len(rows) == len(self.rows)
        return Fold(self.whole, rows, self.places if is_shuffle else self.places[key])


def fold_of(series: Any) -> Fold | None:
    return getattr(series, "_fold", None) if hasattr(series, "_labels") else None


def cut_alike(fold: Fold | None, other: Fold | Labels, names: tuple[str, str]) -> bool:
    """Whether the wholes went by position, although what is left of 0, 1, ... looks like labels."""
    if fold is None or other is None:
        return False
    if isinstance(other, Fold):
        is_same_cut = np.array_equal(fold.places, other.places)
        return is_same_cut and match(fold.whole, other.whole, names, lagged=True) is None
    index = as_pandas(other)
    if len(index) != len(fold.rows):
        return False
    is_shuffled = not np.array_equal(fold.rows, fold.places)
    if is_shuffled and are_equal(index, as_pandas(fold.whole)[fold.places]):
        return True
    return any(_are_rows_of(fold.whole, rows, index) for rows in (fold.rows, fold.places))


def _are_rows_of(whole: Labels, rows: Array, index: pd.Index) -> bool:
    """Whether the index can be those rows of one that goes by position with the whole."""
    if index.dtype.kind not in "iu" or index.hasnans:
        return is_default(whole)
    if np.array_equal(index, rows):
        return match(whole, range(len(whole)), ("", "")) is None
    is_shuffled = not index[rows.argsort()].is_monotonic_increasing
    return is_default(whole) and not (is_shuffled and 0 <= index.min() <= index.max() < len(whole))
