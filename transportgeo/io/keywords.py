"""The keywords of the readers, for editors and type checkers. `transportgeo.read` explains them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

ColumnKey = str | int  # a column's name, or its number from 1
Columns = ColumnKey | Sequence[ColumnKey]


class ReadKeywords(TypedDict, total=False):
    layout: str | None
    cells: str | None
    where: Mapping[Any, Any] | str | Sequence[str] | None
    months: str | int | Iterable[int] | None
    year_starts: int | str | None
    start: object
    end: object
    gaps: str
    method: str
    atoms: float | Iterable[float]
    sample_size: float | Literal["counts"] | None
    bounds: tuple[float | None, float | None] | None
    width: float | None
    tail: str | None
    levels: Iterable[float] | ColumnKey | None
    crossing: str
    duplicates: str
    na: object
    strip: str
    decimal: str | None
    dayfirst: bool | None
    date_format: str | None
    sheet: Columns | None
    table: str | int | None
    header: int | None
    sep: str | None
    encoding: str | None


def check_keywords(
    function: str, given: Iterable[str], is_file: bool, without: Iterable[str] = ()
) -> None:
    about_files = () if is_file else ("sheet", "table", "header", "sep", "encoding")
    known = ReadKeywords.__optional_keys__ - {*about_files, *without}
    if unknown := sorted(set(given) - known):
        raise TypeError(f"{function} has no option {unknown[0]!r}; it takes {sorted(known)}.")
