"""Turn rows of cells, from a text file or a sheet, into the table that was asked for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.tables.headers import column_names
from transportgeo.io.tables.numbers import NumberReader, vote_on_mark
from transportgeo.io.tables.outlines import TYPED, Outline, Row, filled, is_note, is_remark, kind_of
from transportgeo.io.tables.table import Table, drop_blank_rows
from transportgeo.io.words import count, fold, plain, quote, some


def no_table(name: str, options: Options) -> ValueError:
    given = [(key, getattr(options, key)) for key in ("sheet", "header", "sep")]
    fix = f"If the columns are separated in an unusual way, give {option('sep')}"
    if stated := [option(key, value) for key, value in given if value is not None]:
        fix = f"Check {' and '.join(stated)}"
    return ValueError(
        f"{name} has no rows of data: a table needs a time and a number in separate columns. {fix}."
    )


def wanted_header(options: Options, row_at: Callable[[int], int]) -> int | None:
    """Return the row of names that was asked for: -1 for none, None to look for it."""
    if options.header is None:
        return None
    return row_at(options.header) if options.header else -1


def choose_table(
    rows: list[Row], tables: list[Outline], row_name: Callable[[int], str], options: Options
) -> list[Outline]:
    """Return the one table to read, or all of them if they are to be joined."""
    wanted = options.table
    if wanted is None and (len(tables) == 1 or options.header):
        return tables[:1]
    alike = len({tuple(plain(c) for k in t.names[-1:] for c in rows[k]) for t in tables}) == 1
    if wanted == "all" and alike:
        return tables
    if wanted is not None:
        chosen = [t for k, t in enumerate(tables) if str(k + 1) == str(wanted)]
        chosen = chosen or [t for t in tables if fold(wanted) == fold(t.title)]
        if not str(wanted).isdigit():
            chosen = chosen or [t for t in tables if fold(wanted) in fold(t.title)]
        if len(chosen) == 1:
            return chosen
    listed = [
        f"{k + 1}{f' {quote(t.title)}' if t.title else ''} from {row_name([*t.names, t.start][0])}"
        for k, t in enumerate(tables)
    ]
    problem = "" if wanted is None else f"{option('table', wanted)} does not pick one table: "
    join = f", or join them with {option('table', 'all')}" * (alike and len(tables) > 1)
    raise ValueError(
        f"{problem}the file holds {count(len(tables), 'table')}: {some(listed, 12)}. "
        f"Choose by number or title, as in {option('table', 1)}{join}."
    )


def table_width(rows: list[Row], outline: Outline) -> int:
    """Return the number of fields that a row of the table should have."""
    if outline.names:
        return max(len(rows[k]) for k in outline.names)
    lengths = Counter(len(row) for row in rows[outline.start : outline.stop] if filled(row) > 1)
    return lengths.most_common(1)[0][0] if lengths else len(rows[outline.start])


def shown_mark(rows: list[Row], outline: Outline) -> str | None:
    """Return the decimal mark that the table's columns of numbers show."""
    columns = [k for k, kind in enumerate(outline.kinds) if kind == "number"]
    cells = (row[k] for row in rows[outline.start : outline.stop] for k in columns if k < len(row))
    return vote_on_mark(plain(cell) for cell in islice(cells, 50_000) if isinstance(cell, str))[0]


def table_from_rows(
    rows: list[Row],
    outlines: list[Outline],
    row_name: Callable[[int], str],
    numbers: NumberReader,
    body: pd.DataFrame | None = None,
) -> Table:
    """Build the table. ``body`` holds all its rows when ``rows`` is only the top of a long file."""
    first = outlines[0]
    width = table_width(rows, first)
    numbers.file_mark = shown_mark(rows, first)
    parts = []
    for outline in outlines:
        if body is None:
            labels = range(outline.start, outline.stop)
            widest = max([width, *(len(rows[k]) for k in labels)])
            block = np.full((len(labels), widest), "", dtype=object)
            for cells, k in zip(block, labels):
                cells[: len(rows[k])] = rows[k]
            part = pd.DataFrame(block, index=labels, dtype=object, copy=False)
        whole = part if body is None else body
        kept = _without_footer(whole, first.kinds)
        for label, row in zip(whole.index[len(kept) :], _as_rows(whole.iloc[len(kept) :][:1])):
            _note_if_data(row, row_name, label, "a note below the table", first.kinds, numbers)
        parts.append(kept)
    frame = drop_blank_rows(parts[0] if len(parts) == 1 else pd.concat(parts))
    if extra := list(frame.columns[width:]):
        _check_surplus(frame, width, first, row_name, numbers)
        frame = frame.drop(columns=extra)
    _check_short_rows(rows, frame.index, width, row_name, numbers)
    names, aliases = column_names([rows[k] for k in first.names], width)
    if len(first.names) > 1 and _has_own_label(lowest := rows[first.names[-1]], names, first.kinds):
        role = "part of the column names"
        _note_if_data(lowest, row_name, first.names[-1], role, first.kinds, numbers)
    return _with_keys_split(Table(frame, names, aliases, row_name, numbers))


def _check_surplus(
    frame: pd.DataFrame,
    width: int,
    outline: Outline,
    row_name: Callable[[int], str],
    numbers: NumberReader,
) -> None:
    """Allow a remark such as "Provisional" after the last cell of a row, but no further data."""
    labels = drop_blank_rows(frame.iloc[:, width:]).index
    if labels.empty:
        return
    endings = frame.loc[labels].iloc[:, width - 1 :].drop_duplicates()
    numeric = outline.kinds[width - 1 : width] != ["text"]
    for label, (last, *surplus) in zip(endings.index, _as_rows(endings)):
        # A separator inside a cell pushes the cells after it into columns of another kind.
        shifted = kind_of(last) == "text" if numeric else kind_of(last) in TYPED
        if shifted or kind_of(next(cell for cell in surplus if cell != "")) != "text":
            raise ValueError(
                f"{row_name(label)} has more than the {width} fields of the "
                f"{'column names' if outline.names else 'other rows'}. Put quotes around cells "
                f"that contain the separator, or check {option('sep')} and {option('header')}."
            )
    remark = " ".join(map(plain, _as_rows(endings.iloc[:1])[0][1:]))
    numbers.notes.append(
        f"Read {count(len(labels), 'row')} without the text after the last column, first "
        f"{quote(remark)} at {row_name(labels[0])}."
    )


def _with_keys_split(table: Table) -> Table:
    r"""Give each part of Eurostat's first column, "unit,sex,geo\TIME_PERIOD", its own column."""
    packed = re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", str(table.names[0]))
    if not packed or table.frame.empty:
        return table
    names = packed[1].split(",")
    keys = table.frame[0].astype(object).str.split(",", expand=True)
    if keys.shape[1] != len(names):
        return table
    return replace(
        table,
        frame=pd.concat([keys, table.frame.iloc[:, 1:]], axis=1, ignore_index=True),
        names=[*names, *table.names[1:]],
        aliases=[*([] for _ in names), *table.aliases[1:]],
    )


def _has_own_label(row: Row, names: list[Any], kinds: list[str]) -> bool:
    """Tell a row with a label from one of units, which has none, and from the names themselves."""
    labelled = any(
        kind == "text" and cell not in ("", name) for cell, name, kind in zip(row, names, kinds)
    )
    return labelled and not set(names) <= {*row, ""}


def _as_rows(frame: pd.DataFrame) -> list[Row]:
    return frame.astype(object).where(frame.notna(), "").to_numpy().tolist()


def _note_if_data(
    row: Row,
    row_name: Callable[[int], str],
    at: int,
    role: str,
    kinds: list[str],
    numbers: NumberReader,
) -> None:
    """Say that a row next to the data was set aside, if it is as full as a row of data."""
    if filled(row) >= max(2, len(kinds) - kinds.count("blank")) and not is_remark(row):
        shown = quote(", ".join(plain(cell) for cell in row if cell != ""))
        numbers.notes.append(f"Took {row_name(at)}, {shown}, for {role}, and not for data.")


def _without_footer(frame: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    stop, step = len(frame), 1 + 500 // (frame.shape[1] + 10)
    while stop:
        for row in reversed(_as_rows(frame.iloc[max(0, stop - step) : stop])):
            if not is_note(row, kinds):
                return frame.iloc[:stop]
            stop -= 1
    return frame.iloc[:0]


def _check_short_rows(
    rows: list[Row],
    labels: pd.Index,
    width: int,
    row_name: Callable[[int], str],
    numbers: NumberReader,
) -> None:
    known = labels[: np.searchsorted(labels[: len(rows)], len(rows))]
    usual = min(width, max((len(rows[k]) for k in known), default=0))
    short = [k for k in known if len(rows[k]) < usual and filled(rows[k]) > 1]
    if short and numbers.separator == " ":
        raise ValueError(
            f"{row_name(short[0])} has {len(rows[short[0]])} fields and not {usual}. With spaces "
            "between columns, a missing value needs a mark such as NA."
        )
    if short:
        numbers.notes.append(
            f"{count(len(short), 'row')} had fewer than {usual} fields, first "
            f"{row_name(short[0])}; the last fields were taken as missing."
        )
