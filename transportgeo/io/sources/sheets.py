"""Choose the sheet of a workbook that holds the table, or join a sheet for each period."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, as_list, option
from transportgeo.io.sources.archives import Opener
from transportgeo.io.sources.workbooks import Sheet, Workbook
from transportgeo.io.tables.from_rows import choose_table, no_table, table_from_rows, wanted_header
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.outlines import Outline, filled, find_tables, lone_column
from transportgeo.io.tables.table import Table
from transportgeo.io.time.spellings import named_periods, time_form
from transportgeo.io.words import fold, plain, quote, some

Outlined = tuple[Sheet, list[Outline]]


def read_workbook(opener: Opener, name: str, numbers: NumberReader) -> Table:
    """Read the table that the options ask for."""
    options = numbers.options
    with opener() as stream:
        book = Workbook(stream, name)
        with closing(book.file):
            options.from_1904 = book.counts_from_1904
            if options.sheet is None:
                return _table(_only_sheet(book, book.titles, options), numbers)
            if title := _title(book, options.sheet):
                return _table(_only_sheet(book, [title], options), numbers)
            return _joined(_several_sheets(book, numbers), numbers)


def _title(book: Workbook, wanted: object) -> str | None:
    """Return the sheet with this name, or else with this number from 1."""
    named = [title for title in book.titles if fold(title) == fold(wanted)]
    numbered = [title for k, title in enumerate(book.titles) if str(k + 1) == plain(wanted)]
    return next(iter(named + numbered), None)


def _outlined(sheet: Sheet, options: Options) -> Outlined:
    header = wanted_header(options, lambda line: bisect_left(sheet.numbers, line))
    return sheet, find_tables(sheet.rows, header, options.layout == "columns")


def _holds_data(outlines: list[Outline]) -> bool:
    """A sheet of notes may hold a date or a version number, but not rows of data."""
    return any(outline.names and outline.stop - outline.start > 2 for outline in outlines)


def _only_sheet(book: Workbook, titles: list[str], options: Options) -> Outlined:
    sheets = [_outlined(book.sheet(title), options) for title in titles]
    full = [s for s in sheets if _holds_data(s[1])] or [s for s in sheets if s[1]]
    if len(full) == 1:
        return full[0]
    periods = named_periods(titles)
    if len(periods) > 1:
        raise ValueError(
            f"{book.name} has the sheets {some([quote(title) for title in titles], 25)}. Read a "
            f"sheet for each period with {option('sheet', 'all')}, or choose one, as in "
            f"{option('sheet', titles[min(periods)])}."
        )
    if not full:
        raise no_table(book.name, options)
    largest = max((sheet for sheet, _ in full), key=lambda sheet: sum(map(filled, sheet.rows)))
    raise ValueError(
        f"{book.name} has tables on the sheets {some([quote(s.title) for s, _ in full], 25)}. "
        f"Choose one, as in {option('sheet', largest.title)}, or join them with "
        f"{option('sheet', 'all')}."
    )


def _several_sheets(book: Workbook, numbers: NumberReader) -> list[Outlined]:
    options = numbers.options
    every = fold(options.sheet) == "all"
    periods = [book.titles[k] for k in named_periods(book.titles)]
    needed = periods if every else _listed(book, options.sheet)
    sheets = []
    for title in book.titles if every else needed:
        sheet, outlines = _outlined(book.sheet(title), options)
        sheets.append((sheet, outlines or lone_column(sheet.rows)))
    with_data = [sheet.title for sheet, outlines in sheets if _holds_data(outlines)]
    needed = needed or with_data or [sheet.title for sheet, outlines in sheets if outlines]
    if not needed:
        raise no_table(book.name, options)
    for sheet, outlines in sheets:
        if sheet.title in needed and not outlines:
            raise ValueError(
                f"sheet {quote(sheet.title)} of {book.name} has no rows of data. List the other "
                f"sheets with {option('sheet')}."
            )
    if others := [quote(s.title) for s, outlines in sheets if outlines and s.title not in needed]:
        why = "are not named after periods" if periods else "hold only a line or two"
        numbers.notes.append(f"Left out sheets that {why}: {some(others)}.")
    return [(sheet, outlines) for sheet, outlines in sheets if sheet.title in needed]


def _listed(book: Workbook, wanted: object) -> list[str]:
    titles = []
    for item in wanted.split(",") if isinstance(wanted, str) else as_list(wanted) or [wanted]:
        title = _title(book, item)
        if title is None:
            raise ValueError(
                f"there is no sheet {quote(item)} for {option('sheet')}; "
                f"{book.name} has {some([quote(title) for title in book.titles], 25)}."
            )
        if title in titles:
            raise ValueError(f"{option('sheet')} names {quote(title)} twice.")
        titles.append(title)
    return titles


def _table(outlined: Outlined, numbers: NumberReader, place: str = "") -> Table:
    sheet, outlines = outlined

    def row_name(row: int) -> str:
        return f"row {sheet.numbers[row]}{place}"

    chosen = choose_table(sheet.rows, outlines, row_name, numbers.options)
    return table_from_rows(sheet.rows, chosen, row_name, numbers)


def _spellings(table: Table, position: int) -> list[str]:
    return [fold(name) for name in (table.names[position], *table.aliases[position])]


def _keys(tables: list[Table]) -> Iterator[list[tuple[str, int]]]:
    """Know each column by a name that it alone has in every sheet, or else by its order."""
    counts = [
        Counter(name for k in range(len(table.names)) for name in set(_spellings(table, k)))
        for table in tables
    ]
    for table in tables:
        seen: Counter[str] = Counter()
        keys = []
        for position in range(len(table.names)):
            spellings = _spellings(table, position)
            shared = (s for s in spellings if s and all(count[s] == 1 for count in counts))
            name = next(shared, spellings[0])
            keys.append((name, seen[name]))
            seen[name] += 1
        yield keys


def _refuse_twice(titles: list[str], periods: Sequence[object], options: Options) -> None:
    """A copy such as "2021 (2)", or a summary such as "2021-2023", must not be pooled with 2021."""
    if options.duplicates == "sum" or options.by is not None or options.time is not None:
        return
    seen: dict[object, str] = {}
    for title, period in zip(titles, periods):
        if form := time_form(fold(period)):
            start = frozenset(part for part in form.parts.items() if part[0] != "until")
            if seen.setdefault(start, title) != title:
                raise ValueError(
                    f"the sheets {quote(seen[start])} and {quote(title)} are the same period. List "
                    f"those to read with {option('sheet')}, or pool them with "
                    f"{option('duplicates', 'sum')}."
                )


def _joined(sheets: list[Outlined], numbers: NumberReader) -> Table:
    """Put the tables one below the other, with a last column for the name of the sheet."""
    titles = [sheet.title for sheet, _ in sheets]
    tables = [_table(s, numbers, f" of sheet {quote(title)}") for s, title in zip(sheets, titles)]
    starts = np.cumsum([0, *(len(sheet.rows) for sheet, _ in sheets)]).tolist()
    places: dict[tuple[str, int], int] = {}
    names: list[object] = []
    aliases, frames = [], []
    for table, keys, start in zip(tables, _keys(tables), starts):
        for key, name, others in zip(keys, table.names, table.aliases):
            if key not in places:
                places[key] = len(names)
                names.append(name)
                aliases.append(others)
        frame = table.frame.set_axis([places[key] for key in keys], axis=1)
        frames.append(frame.set_axis(frame.index + start))
    joined = pd.concat(frames).sort_index(axis=1)
    joined = joined.where(joined.notna(), "")
    periods = named_periods(titles)
    dated = len(periods) == len(titles)
    labels = list(periods.values()) if dated else titles
    if dated:
        _refuse_twice(titles, labels, numbers.options)
    joined[len(names)] = np.repeat(np.array(labels, dtype=object), [len(f) for f in frames])

    def row_name(row: int) -> str:
        k = bisect_right(starts, row) - 1
        return tables[k].row_name(row - starts[k])

    table = Table(joined, [*names, "sheet"], [*aliases, []], row_name, numbers)
    table.reserved.add(len(names))
    table.sheet_column = len(names)
    for title, frame in zip(titles, frames):
        for position in set(range(len(names))) - set(frame.columns):
            lack = f"Sheet {quote(title)} has no column {quote(table.title(position))}."
            table.remarks.setdefault(position, lack)
    return table
