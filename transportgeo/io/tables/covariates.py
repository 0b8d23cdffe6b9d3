"""The columns that are constant within each case, with the types that their cells show."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from transportgeo.io.files import unprotect
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.tables.numbers import is_number
from transportgeo.io.tables.table import Table
from transportgeo.io.words import fold, one_spelling, plain, quote

_FIRST_ROWS = 10_000  # which show at little cost that most columns of measurements vary


def varying_case(table: Table, position: int, codes: np.ndarray) -> int | None:
    """Return a case in which a column has two values. Missing cells do not count."""
    cells = table.frame[position]
    if cells.dtype.kind not in "biuf":
        try:
            own, labels = table.column(position).distinct()
        except (TypeError, ValueError):  # lists, or formulas with no result
            return int(codes[0])
        values = pd.factorize(_typed(table, labels, []))[0]
        return _varying_case(np.where(values < 0, np.nan, values)[own], codes)
    numbers = cells.to_numpy(na_value=np.nan) if cells.hasnans else cells.to_numpy()
    for code in table.numbers.missing_codes:
        numbers = np.where(numbers == code, np.nan, numbers)
    found = _varying_case(numbers[:_FIRST_ROWS], codes[:_FIRST_ROWS])
    return _varying_case(numbers, codes) if found is None else found


def _varying_case(numbers: np.ndarray, codes: np.ndarray) -> int | None:
    if (missing := pd.isna(numbers)).any():
        numbers, codes = numbers[~missing], codes[~missing]
    one_each = np.empty(codes.max(initial=0) + 1, numbers.dtype)
    one_each[codes] = numbers
    differs = numbers != one_each[codes]
    return int(codes[differs.argmax()]) if differs.any() else None


def covariates(table: Table, positions: Iterable[int], codes: np.ndarray) -> dict[int, pd.Series]:
    """Return each case's value in these columns, given the case of each row."""
    rows = np.zeros(codes.max() + 1, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    found = {}
    for position in positions:
        column, notes = table.column(position), table.numbers.notes
        values = _typed(table, column.take(rows), notes)
        if values.hasnans:  # the value may stand in one row of its case alone
            others = np.flatnonzero(values.isna().to_numpy()[codes])
            others = others[_typed(table, column.take(others), []).notna().to_numpy()]
            filled = rows.copy()
            filled[codes[others]] = others
            values = _typed(table, column.take(filled), notes)
        if values.dtype.kind in "iuf":
            _note_codes(table, values, column.name)
        found[position] = values.reset_index(drop=True)
    return found


def _typed(table: Table, cells: Cells, notes: list[str]) -> pd.Series:
    """Return numbers, truth values or text, with NaN for what is missing."""
    values, numbers = cells.values, replace(table.numbers, notes=notes)
    if values.dtype.kind in "iuf":
        return values.mask(values.isin(numbers.missing_codes))
    if values.dtype.kind in "bmM" or isinstance(values.dtype, pd.PeriodDtype):
        return values
    if table.is_typed:
        return values.mask(values.isin(["", *table.numbers.options.na]))
    texts = ["" if pd.isna(cell) else plain(cell) for cell in values]
    filled = {text for text in texts if text.lower() not in numbers.missing}
    is_coded = any(re.fullmatch(r"0\d+|\d{16,}", text) for text in filled)
    flags = f"{numbers.options.strip} "
    if filled and not is_coded and all(is_number(text.strip(flags)) for text in filled):
        try:
            found = numbers.read(cells)
        except ValueError as error:
            notes.append(f"Kept {quote(cells.name)} as text: {error}")
        else:
            is_whole = (found % 1 == 0).all() and np.abs(found).max(initial=0) < 2**53
            return pd.Series(found.astype(np.int64) if is_whole else found)
    # "None" may be a treatment, and "NA" among other codes of two letters is Namibia.
    are_codes = filled and all(re.fullmatch("[A-Z]{2}", text) for text in filled)
    words = {"none", "missing", "na"} if are_codes else {"none", "missing"}
    missing = numbers.missing - words | {fold(mark) for mark in numbers.options.na if mark}
    labels = [
        None if text.lower() in missing else unprotect(cell) if isinstance(cell, str) else cell
        for text, cell in zip(one_spelling(texts), values)
    ]
    if {text.lower() for text in filled} == {"true", "false"}:
        return pd.Series([label and fold(label) == "true" for label in labels])
    return pd.Series(labels)


def _note_codes(table: Table, values: pd.Series, name: object) -> None:
    """A code such as -999 is a warning here, since the column may never be used."""
    try:
        refuse_codes(values.dropna().to_numpy(float), name, table.numbers.options, digits=2)
    except ValueError as error:
        table.numbers.notes.append(str(error))
