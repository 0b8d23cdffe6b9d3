"""The cells of a workbook's sheets, without the empty space between them."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO
from xml.etree import ElementTree

import pandas as pd

from transportgeo.errors import own_filters
from transportgeo.io.sources.archives import ZIP, blocks
from transportgeo.io.tables.outlines import Row
from transportgeo.io.words import UNCOMPUTED, quote
from transportgeo.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, check_limit

_LONGEST_BLANK = 20  # rows or columns; a longer run of blank ones is cut to this
_LAST_ROW = 1_048_576
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v>0?</v>)?</c>")
_SAVE_AS_CSV = "save the sheet that you need as CSV"


@dataclass
class Sheet:
    """Rows of equal length, and the number that each has in the spreadsheet."""

    title: str
    rows: list[Row]
    numbers: list[int]


class Workbook:
    """An open workbook, whose sheets are read when they are asked for."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.name, self.stream, self.may_lack_results = name, stream, False
        if stream.read(len(ZIP)) == ZIP:
            _check_size(stream, name)
            self.may_lack_results = _may_lack_results(stream)
        stream.seek(0)
        with self.explained():
            self.file = pd.ExcelFile(stream)
        self.titles = [str(title) for title in self.file.sheet_names]

    @property
    def counts_from_1904(self) -> bool:
        """Whether day numbers count from 1904, as in workbooks from older Macs."""
        if self.file.engine == "openpyxl":
            return bool(self.file.book.epoch.year == 1904)
        return self.file.engine == "xlrd" and bool(self.file.book.datemode)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            with own_filters():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
                yield
        except ImportError as error:
            raise ImportError(
                f"{self.name} needs a package that is not installed. Save it as CSV, or pip "
                "install openpyxl for .xlsx, xlrd for .xls, or odfpy for .ods."
            ) from error
        except MemoryError:
            raise
        except Exception as error:  # each engine has its own errors for a damaged workbook
            raise ValueError(
                f"{self.name} cannot be opened as a workbook ({error!r}). Save it again as .xlsx "
                "or CSV."
            ) from error

    def sheet(self, title: str) -> Sheet:
        with self.explained():
            used = _used_cells(self.raw_rows(title))
        numbers = _close_up(used, 1)
        columns = _close_up({column for cells in used.values() for column in cells}, 0)
        what = f"the number of cells in the used rows and columns of sheet {quote(title)}"
        check_limit(what, len(numbers) * len(columns), MAX_SHEET_CELLS, _SAVE_AS_CSV)
        rows = []
        for number in numbers:
            cells = used.pop(number, {})
            rows.append([cells.get(column, "") for column in columns])
        return Sheet(title, rows, numbers)

    def raw_rows(self, title: str) -> Iterable[Sequence[object]]:
        if self.file.engine != "openpyxl":
            frame = pd.read_excel(self.file, title, header=None, dtype=object, na_filter=False)
            return frame.where(frame.notna(), "#N/A").to_numpy().tolist()  # NaN is an error cell
        # pandas would fill the whole rectangle up to the farthest cell, even one with a space.
        sheet = self.file.book[title]
        sheet.reset_dimensions()
        if self.may_lack_results:
            return self.with_formulas_marked(title)
        return sheet.iter_rows(values_only=True)

    def with_formulas_marked(self, title: str) -> list[Row]:
        """Mark the formulas that no spreadsheet has worked out, which would pass for blanks."""
        from openpyxl import load_workbook

        written = load_workbook(self.stream, read_only=True)[title]
        written.reset_dimensions()
        rows: list[Row] = []
        formulas = []
        for stored, cells in zip(self.file.book[title].iter_rows(), written.iter_rows()):
            rows.append([cell.value for cell in stored])
            found = (k for k, cell in enumerate(cells) if cell.data_type == "f")
            formulas += [(rows[-1], k) for k in found if stored[k].data_type == "n"]
        # Some programs write 0 for every result.
        absent = (None,) if any(row[k] for row, k in formulas) else (None, 0)
        for row, k in formulas:
            row[k] = UNCOMPUTED if row[k] in absent else row[k]
        return rows


def _may_lack_results(stream: IO[bytes]) -> bool:
    with zipfile.ZipFile(stream) as archive:
        for member in archive.namelist():
            with archive.open(member) as content:
                if "worksheets/" in member and any(map(_NO_RESULT.search, blocks(content))):
                    return True
    return False


def _check_size(stream: IO[bytes], name: str) -> None:
    """Measure a zipped workbook, which takes a hundredth of the time of reading it."""
    with zipfile.ZipFile(stream) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_limit(f"the unpacked size of {name} in bytes", size, MAX_UNPACKED_BYTES, _SAVE_AS_CSV)
        for member in archive.infolist():
            cells = 0
            if "worksheets/" in member.filename and member.file_size > MAX_SHEET_CELLS:
                with archive.open(member) as content:
                    cells = sum(b.count(b"</c>") + b.count(b":c>") for b in blocks(content))
                what = f"the number of used cells in a sheet of {name}"
                check_limit(what, cells, MAX_SHEET_CELLS, _SAVE_AS_CSV)
            elif member.filename == "content.xml":
                what = f"the number of cells up to the last used one in a sheet of {name}"
                fix = f"clear any stray cell far from the table, or {_SAVE_AS_CSV}"
                with archive.open(member) as content, suppress(ElementTree.ParseError, ValueError):
                    cells = _largest_ods_sheet(content)  # the engine explains a damaged file
                check_limit(what, cells, MAX_SHEET_CELLS, fix)


def _largest_ods_sheet(content: IO[bytes]) -> int:
    """Count the rectangle that pandas would fill; a few bytes can repeat a cell a billion times."""
    largest = rows = width = 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_ODS}table-row":
            rows += int(element.get(f"{_ODS}number-rows-repeated", 1))
            columns, used = 0, False
            for cell in element:
                columns += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("}value-type") for key in cell.attrib):
                    width, used = max(width, columns), True
            largest = max(largest, rows * width * used)
            element.clear()
        elif element.tag == f"{_ODS}table":
            rows = width = 0
    return largest


def _used_cells(rows: Iterable[Sequence[object]]) -> dict[int, dict[int, object]]:
    """Return the cells that are not blank, by row from 1 and column from 0."""
    used = {}
    for number, row in enumerate(rows, 1):
        if number > _LAST_ROW:
            raise ValueError(f"a sheet has no rows past {_LAST_ROW:,}")
        if present := len(row) - row.count(None):
            # Stopping at the last value spares the long tail of a row that is only formatted.
            found = islice(((k, cell) for k, cell in enumerate(row) if cell is not None), present)
            tidied = ((k, cell.strip() if isinstance(cell, str) else cell) for k, cell in found)
            if cells := {k: cell for k, cell in tidied if cell != ""}:
                used[number] = cells
    return used


def _close_up(used: Iterable[int], first: int) -> list[int]:
    """List the used positions, with the blank ones that lie shortly before each."""
    kept: list[int] = []
    for position in sorted(used):
        kept.extend(range(max(first, position - _LONGEST_BLANK), position + 1))
        first = position + 1
    return kept
