"""Delimited text: find its separator, and have `csv` or pandas split it."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, Any

import charset_normalizer
import pandas as pd
from pandas.api.types import union_categoricals

from transportgeo.io.knots import FORMAT_COLUMN
from transportgeo.io.options import as_list, option
from transportgeo.io.sources.archives import Opener
from transportgeo.io.tables.from_rows import (
    choose_table,
    no_table,
    shown_mark,
    table_from_rows,
    table_width,
    wanted_header,
)
from transportgeo.io.tables.headers import column_names
from transportgeo.io.tables.numbers import NumberReader, vote_on_mark
from transportgeo.io.tables.outlines import Outline, Row, find_tables, has_data
from transportgeo.io.tables.table import Table
from transportgeo.io.time.spellings import ISO_TIMESTAMP
from transportgeo.io.words import quote
from transportgeo.limits import MAX_LINE

HEAD_ROWS = 20_000  # looked at cell by cell; a longer table goes to pandas, which is faster
_CHUNK_CELLS = 500_000
_END = "\x01"  # a last line that shows whether a quote was left open


def read_text(opener: Opener, name: str, numbers: NumberReader) -> Table:
    """Read the table in a text file."""
    encoding = numbers.options.encoding or _encoding(opener, name)
    try:
        return _TextFile(opener, name, encoding, numbers).read()
    except UnicodeError:
        raise ValueError(
            f"{name} is not {encoding} text. Name its encoding with {option('encoding')}."
        ) from None


def _encoding(opener: Opener, name: str) -> str:
    with opener() as stream:
        # A table is not prose, so the scoring of samples is turned off: it takes "12€" in UTF-8
        # for a mistake. The first encoding that decodes the whole file wins.
        match = charset_normalizer.from_bytes(
            stream.read(),
            steps=1,
            chunk_size=1,
            threshold=math.inf,
            cp_isolation=["utf_8", "utf_16", "cp1252"],
            preemptive_behaviour=False,
        ).best()
    if match is None:
        raise ValueError(
            f"{name} is not a table in UTF-8, UTF-16 or Windows-1252 text. If it is text, name "
            f"its encoding with {option('encoding')}."
        )
    return match.encoding


def _first_lines(stream: IO[str], name: str) -> list[str]:
    """Return enough lines to show the separator: 400, or fewer if they are very long."""
    lines: list[str] = []
    size = 0
    while len(lines) < 400 and (size < 200_000 or len(lines) < 3):
        line = stream.readline(MAX_LINE + 1)
        if len(line) > MAX_LINE:
            raise ValueError(
                f"line {len(lines) + 1} of {name} is longer than the limit of {MAX_LINE:,} "
                "characters. Write the table with one value a row."
            )
        if not line:
            break
        lines.append(line)
        size += len(line)
    return lines


def _split(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _likely_separator(lines: list[str]) -> str:
    if stated := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.I):
        return stated[1]
    scores = {}
    for separator in "\t;|, ":  # commas and spaces come last, as they also occur inside cells
        try:
            rows = [row for row in _split(lines, separator) if has_data(row[:2000])]
        except csv.Error:
            rows = []
        scores[separator] = max(Counter(map(len, rows)).values(), default=0)
        if separator != " " and 2 * len(rows) > len(lines):
            return separator
    enough = max(scores.values()) / 3
    return next((s for s, score in scores.items() if score > enough), ",")


def _holds_stamps(rows: list[Row], position: int) -> bool:
    """Tell whether pandas can parse a column as it reads, which offsets that change prevent."""
    cells = [row[position] for row in rows[:200] if position < len(row)]
    return all(ISO_TIMESTAMP.fullmatch(c) and not re.search("[-+]", c[10:]) for c in cells)


def _end_to_end(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    parts: dict[int, list[pd.Series]] = {}
    for chunk in chunks:
        for position, cells in chunk.items():
            parts.setdefault(position, []).append(cells)
    columns = {}
    for position in list(parts):
        pieces = parts.pop(position)  # so that only one column is held twice
        if isinstance(pieces[0].dtype, pd.CategoricalDtype):
            alike = [p.cat.rename_categories(p.cat.categories.astype(object)) for p in pieces]
            columns[position] = pd.Series(union_categoricals(alike))
        else:
            columns[position] = pd.concat(pieces, ignore_index=True)
    return pd.DataFrame(columns, copy=False)


def _name_row_numbers(rows: list[Row], outline: Outline) -> None:
    """Add the name that R's write.table leaves out above its row numbers."""
    for k in outline.names[-1:]:
        top = [row for row in rows[outline.start : outline.start + 5] if row]
        counted = [row[0] for row in top] == [str(n + 1) for n in range(max(len(top), 3))]
        if counted and all(len(row) == len(rows[k]) + 1 and row[-1] for row in top):
            rows[k].insert(0, "")


def _with_line_breaks(cells: pd.Series) -> list[str]:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.cat.categories.to_series()
    if isinstance(cells.dtype, pd.StringDtype):
        return cells[cells.str.contains("\n", regex=False, na=False)].tolist()
    texts = cells.to_numpy() if cells.dtype == object else []
    return [cell for cell in texts if isinstance(cell, str) and "\n" in cell]


class _TextFile:
    def __init__(self, opener: Opener, name: str, encoding: str, numbers: NumberReader) -> None:
        self.opener, self.name, self.numbers = opener, name, numbers
        # This codec reads UTF-8 with or without a byte-order mark.
        self.encoding = "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding
        with self.open() as stream:
            lines = _first_lines(stream, name)
        self.lines: list[int] = []
        self.own_format = re.search(rf'([,;\t])"?{FORMAT_COLUMN}"?$', "".join(lines[:1]))
        if self.own_format:
            self.separator = self.own_format[1]
            return
        opening = "".join(lines[:20]).lstrip()
        if "\0" in opening:
            raise ValueError(
                f"{name} is not a table in plain text: it holds NUL bytes. Save it as CSV, Excel "
                f"or Parquet. For UTF-16 with no byte-order mark, give "
                f"{option('encoding', 'utf-16-le')}."
            )
        if re.match(r'%PDF|<[!?a-zA-Z]|\{\s*"|\[\s*[{\[]', opening):
            raise ValueError(
                f"{name} is not a table in plain text: it begins {quote(opening[:15])}. Save it as "
                "CSV, Excel or Parquet, or load it with pandas and use "
                "DistributionSeries.from_frame."
            )
        if not opening and len(lines) < 20:
            raise ValueError(f"{name} is empty.")
        self.separator = numbers.separator = numbers.options.sep or _likely_separator(lines)

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        with self.opener() as stream, io.TextIOWrapper(stream, self.encoding) as text:
            yield text

    def records(self, stream: IO[str]) -> Iterator[tuple[int, Row]]:
        """Yield each row with the line on which it starts."""
        reader = _split(chain(stream, ["\n", _END]), self.separator)
        line = 1
        try:
            for row in reader:
                if row and row[-1].endswith(_END):
                    if row != [_END]:
                        raise csv.Error("the file ends inside it")
                    return
                yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(
                f"line {line} cannot be split into cells; look for a quote that is never closed "
                f"({error})."
            ) from None

    def row_name(self, row: int) -> str:
        if row < len(self.lines):
            return f"line {self.lines[row]}"
        with self.open() as stream:  # quoted line breaks make lines and rows differ
            return f"line {next(islice(self.records(stream), row, None), (row + 1,))[0]}"

    def read(self) -> Table:
        if self.own_format:
            return self.read_own_format()
        options = self.numbers.options
        rows: list[Row] = []
        with self.open() as stream:
            records = self.records(stream)
            for limit in (HEAD_ROWS, None):
                for line, row in islice(records, limit):
                    self.lines.append(line)
                    rows.append(list(map(str.strip, row)))
                header = wanted_header(options, lambda line: bisect_left(self.lines, line))
                tables = find_tables(rows, header, options.layout == "columns")
                long = len(rows) == limit
                if not long or len(tables) == 1 and options.table is None:
                    break
        if not tables:
            raise no_table(self.name, options)
        chosen = choose_table(rows, tables, self.row_name, options)
        _name_row_numbers(rows, chosen[0])
        body = self.read_body(rows, chosen[0]) if long else None
        table = table_from_rows(rows, chosen, self.row_name, self.numbers, body)
        has_line_breaks = long or self.lines[-1] > len(self.lines)
        if has_line_breaks and self.separator != " ":
            self.refuse_swallowed_rows(table)
        return table

    def refuse_swallowed_rows(self, table: Table) -> None:
        """Refuse rows that two stray quotes, such as ditto marks, have made into one cell."""
        for position, cells in table.frame.items():
            for cell in _with_line_breaks(cells):
                lines = cell.split("\n")
                full = cell.count(self.separator) >= (len(lines) - 1) * (len(table.names) - 1)
                found = full and has_data(self.separator.join(lines).split(self.separator))
                if found and (rows := cells.isin([cell])).any():  # and not in the footer
                    place = table.column(position).locate(int(rows.argmax()))
                    raise ValueError(
                        f"a quote at {place} joins {len(lines):,} lines into one cell. If they are "
                        "rows of data, remove the quote; if they are one cell, load the file with "
                        "pandas and use DistributionSeries.from_frame."
                    )

    def read_own_format(self) -> Table:
        """Read a file of `series_to_csv`, whose labels must not be tidied."""
        try:
            with self.opener() as stream:
                frame = pd.read_csv(
                    stream,
                    sep=self.separator,
                    encoding=self.encoding,
                    header=None,
                    dtype=object,
                    na_filter=False,
                )
        except pd.errors.ParserError as error:
            raise ValueError(f"{self.name} has been changed since to_csv: {error}") from None
        names = frame.iloc[0].tolist()
        return Table(frame.iloc[1:], names, [[] for _ in names], self.row_name, self.numbers)

    def read_body(self, rows: list[Row], outline: Outline) -> pd.DataFrame:
        """Have pandas read a long table, converting only the numbers that are beyond doubt."""
        width, head = table_width(rows, outline), rows[outline.start :]
        mark = self.numbers.options.decimal or shown_mark(rows, outline)
        mark = mark or ("." if self.separator in ", " else "\x1f")  # else whole numbers only
        dtypes: dict[int, Any] = {}
        names, aliases = column_names([rows[k] for k in outline.names], width)
        heading = Table(pd.DataFrame(), names, aliases, self.row_name, self.numbers)
        units = [k for by in as_list(self.numbers.options.by) for k in heading.matches(by)]
        for k in range(width):
            kind = outline.kinds[k] if k < len(outline.kinds) else "blank"
            cells = [row[k] for row in head if k < len(row)]
            coded = any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in cells[:200])
            coded = coded or k in units  # "01" and "1", or "1.1" and "1.10", are two units
            shown, doubtful = vote_on_mark(cells)
            if coded or doubtful and not shown:
                dtypes[k] = str  # pandas 3.1 turns categories into numbers
            elif kind != "number":
                dtypes[k] = "category" if 2 * len(set(cells)) < len(cells) else str
        stamps = [k for k, dtype in dtypes.items() if dtype is str and _holds_stamps(head, k)]
        dtypes = {k: dtype for k, dtype in dtypes.items() if k not in stamps}
        blanks = ["", "NA", "NaN", "nan", "N/A", "null", "NULL", "-", ".", ".."]
        width = max([width, *map(len, head)])
        while True:
            try:
                with self.open() as stream:
                    for _ in range(self.lines[outline.start] - 1):
                        stream.readline()
                    # Left to split the file itself, pandas warns of columns with some text in them.
                    chunks = pd.read_csv(
                        stream,
                        sep=r"\s+" if self.separator == " " else self.separator,
                        header=None,
                        names=range(width),
                        dtype=dtypes,
                        parse_dates=stamps,
                        date_format="ISO8601",
                        decimal=mark,
                        keep_default_na=False,
                        na_values={k: blanks for k in range(width) if k not in dtypes},
                        skip_blank_lines=False,
                        skipinitialspace=True,
                        low_memory=False,
                        chunksize=max(1, _CHUNK_CELLS // width),
                    )
                    body = _end_to_end(chunks)
            except pd.errors.ParserError as error:
                if "out of memory" in str(error):
                    raise MemoryError(str(error)) from None
                wider = re.search(r"Expected \d+ fields in line \d+, saw (\d+)", str(error))
                if wider and width < int(wider[1]):
                    width = int(wider[1])  # perhaps a footer; the surplus is checked later
                    continue
                with self.open() as stream:
                    for _ in self.records(stream):  # raises, and names the line
                        pass
                raise ValueError(f"{self.name} cannot be split into cells: {error}") from None
            body.index = pd.RangeIndex(outline.start, outline.start + len(body))
            return body
