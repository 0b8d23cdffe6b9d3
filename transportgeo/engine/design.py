"""Columns of text and categories: as codes for the engine, and as indicators in a design."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import listed, own_labels
from transportgeo.engine.covariates import Column, as_columns, check_complete, spread

# For each column that has any, its categories as text. A code is a position in that list.
Categories = Mapping[Hashable, list[str]]
LeftOut = Mapping[Hashable, str]  # why a frame from read_cases lacks a column


def table_columns(X: Any, width: int = 1) -> dict[Hashable, Column]:
    """The columns of a frame or a dict by name, and those of an array or a list by position.

    A flat list is one row if several columns are expected.
    """
    if isinstance(X, Mapping) or hasattr(X, "columns"):
        return as_columns("X", spread(X) if isinstance(X, Mapping) else X)
    if hasattr(X, "_labels") or (hasattr(X, "iloc") and width == 1):
        return {0: Column("X", X)}
    table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if table.ndim > 2 or not table.size:
        raise ValueError(f"X must have a row of covariates for each case, not shape {table.shape}.")
    if table.ndim < 2:
        table = table.reshape((-1, 1) if width == 1 else (1, -1))
    names = ["X"] if table.shape[1] == 1 else [f"X[:, {k}]" for k in range(table.shape[1])]
    return {k: Column(name, table[:, k]) for k, name in enumerate(names)}


def categories_in(columns: Mapping[Hashable, Column], for_rule: bool = False) -> Categories:
    """Those of a pandas categorical in its own order, and those of text sorted.

    A rule says itself what a column means, so it gets numbers as numbers and any text as text.
    """
    found = {}
    for key, column in columns.items():
        values = column.values
        if not np.iterable(values) or hasattr(values, "_labels"):
            continue
        dtype = getattr(values, "dtype", None)
        declared, is_numeric = getattr(dtype, "categories", None), getattr(dtype, "kind", "") == "f"
        if declared is not None and not (for_rule and declared.dtype.kind in "biuf"):
            found[key] = list(dict.fromkeys(map(_as_text, declared)))
        elif not is_numeric and any(isinstance(value, str) for value in values):
            check_complete(column.name, values, own_labels(values))
            found[key] = sorted(set(map(_as_text, values)))
            if not for_rule:
                _refuse_numbers_as_text(column.name, found[key])
    return found


def _as_text(value: object) -> str:
    is_whole = isinstance(value, numbers.Real) and float(value).is_integer()
    return str(int(value) if is_whole and not isinstance(value, bool) else value)  # type: ignore[call-overload]


def _refuse_numbers_as_text(name: str, categories: list[str]) -> None:
    import pandas as pd

    are_words = np.isnan(pd.to_numeric(np.array(categories, dtype=object), errors="coerce"))
    if are_words.mean() < 0.5:
        words = np.array(categories)[are_words].tolist()
        beside = f", beside {listed([repr(word) for word in words])}" if words else ""
        raise ValueError(
            f"{name} holds numbers as text{beside}; convert it with pandas.to_numeric, or with "
            ".astype('category') if they stand for groups."
        )


def coded(columns: Mapping[Hashable, Column], categories: Categories) -> dict[Hashable, Column]:
    """The columns, with a code in place of each category."""

    def as_codes(column: Column, known: list[str]) -> Column:
        labels, codes = own_labels(column.values), {name: k for k, name in enumerate(known)}
        check_complete(column.name, column.values, labels)
        texts = [_as_text(value) for value in column.values]
        if unseen := [repr(text) for text in dict.fromkeys(texts) if text not in codes]:
            raise ValueError(
                f"{column.name} has the category {listed(unseen)}, which the fit has not seen; it "
                f"knows {listed(known)}. Correct it, or merge rare categories and fit again."
            )
        return Column(column.name, np.array([codes[text] for text in texts], dtype=float), labels)

    return {
        key: as_codes(column, categories[key]) if key in categories else column
        for key, column in columns.items()
    }


def without_unused(
    columns: Mapping[Hashable, Column], categories: Categories
) -> tuple[dict[Hashable, Column], Categories]:
    """Coded columns and their categories, less those that no case has."""
    recoded, used = dict(columns), {}
    for key, known in categories.items():
        present, codes = np.unique(columns[key].values, return_inverse=True)
        recoded[key] = Column(columns[key].name, codes.astype(float))
        used[key] = [known[int(code)] for code in present]
    return recoded, used


def indicators(values: Array, categories: Sequence[str] | None) -> Array:
    """A column of numbers as it is, or else a column of 0 and 1 for each category but the first."""
    column = values[:, None]
    return column if categories is None else 1.0 * (column == np.arange(1, len(categories)))


class Terms:
    """The names of the coefficients of some columns, such as "dose" and "arm[treated]"."""

    def __init__(
        self, columns: Mapping[str, Sequence[str] | None], left_out: LeftOut | None = None
    ) -> None:
        self._columns, self._left_out = columns, left_out or {}
        self.names: list[str] = []
        self._owners: list[str] = []
        for name, categories in columns.items():
            own = [name] if categories is None else [f"{name}[{one}]" for one in categories[1:]]
            if not own:
                raise ValueError(f"Column {name} of X has only one category; drop it.")
            self.names += own
            self._owners += [name] * len(own)

    def positions(self, column: Hashable) -> list[int]:
        """Those of a column of X, by name or position; or that of one category, by its name."""
        name, columns = str(column), list(self._columns)
        if name not in columns and isinstance(column, numbers.Integral):
            name = columns[column] if 0 <= int(column) < len(columns) else name
        if found := [k for k, names in enumerate(zip(self.names, self._owners)) if name in names]:
            return found
        if column in self._left_out:
            raise ValueError(self._left_out[column])
        choices = ", ".join(dict.fromkeys([*columns, *self.names]))
        message = f"There is no column {column!r}; choose from {choices}."
        raise ValueError(" ".join([message, *self.notes]))

    def position(self, column: Hashable) -> int:
        """The same where one coefficient is meant."""
        first, *others = found = self.positions(column)
        if others:
            choices = listed([repr(self.names[k]) for k in found])
            reference = (self._columns[self._owners[first]] or [""])[0]
            raise ValueError(
                f"{self._owners[first]!r} has an effect for each category, against {reference!r}; "
                f"ask for one of {choices}."
            )
        return first

    @property
    def notes(self) -> list[str]:
        """A sentence on the reference of each column of categories."""
        return [
            f"The categories of {name} are compared with {categories[0]!r}."
            for name, categories in self._columns.items()
            if categories
        ]


def check_rank(X: Array, names: Sequence[str]) -> None:
    """Refuse a design whose slopes, beside an intercept, the cases cannot determine."""
    if len(X) <= X.shape[1]:
        raise ValueError(
            f"X needs more rows than columns, but has shape {X.shape}, with a column for each "
            "category; leave out any column that names the cases."
        )
    spans = np.ptp(X, axis=0)
    if not spans.all():
        raise ValueError(
            f"Column {names[spans.argmin()]} of X is constant; drop it, as the intercept is "
            "built in."
        )
    added = np.abs(np.diagonal(np.linalg.qr((X - X.mean(axis=0)) / spans, mode="r")))
    if (added <= 1e-9).any():
        raise ValueError(
            f"Column {names[(added <= 1e-9).argmax()]} of X is a linear combination of the "
            "others; drop it."
        )
