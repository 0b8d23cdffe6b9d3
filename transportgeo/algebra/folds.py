"""The folds that scikit-learn cuts from the two sides of a regression, both by position."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import Labels, is_default, match


class Fold(NamedTuple):
    """The labels of a whole series, and the positions in it of the rows that were taken."""

    whole: Labels
    rows: Array


def fold_of(series: Any) -> Fold | None:
    return getattr(series, "_fold", None) if hasattr(series, "_labels") else None


def cut_alike(fold: Fold | None, other: Fold | Labels, names: tuple[str, str]) -> bool:
    """Whether the wholes went by position, although what is left of 0, 1, ... looks like labels."""
    if fold is None or other is None:
        return False
    if isinstance(other, Fold):
        is_same_cut = np.array_equal(fold.rows, other.rows)
        return is_same_cut and match(fold.whole, other.whole, names, lagged=True) is None
    index, size = as_pandas(other), len(fold.whole)
    if len(index) != len(fold.rows):
        return False
    if index.dtype.kind not in "iu" or index.hasnans:
        return is_default(fold.whole)
    if np.array_equal(index, fold.rows):
        return match(fold.whole, range(size), names) is None
    is_shuffled = not index[fold.rows.argsort()].is_monotonic_increasing
    return is_default(fold.whole) and not (is_shuffled and 0 <= index.min() <= index.max() < size)
