"""A table of raw cells: its columns by name or number, and what each holds."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype

from transportgeo.io.options import as_list, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.outlines import usual_kind
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import fold, plain, quote, some

_NO_TIMES = re.compile(r" *(?:(?![12]\d{3}(?:\d\d)*(?: |$))-?\d+(?:\.\d+)?(?: +|$))+", re.ASCII)


@dataclass
class Table:
    """Columns numbered from 0, with rows labelled by numbers that ``row_name`` can explain."""

    frame: pd.DataFrame
    names: list[Any]
    aliases: list[list[str]]
    row_name: Callable[[int], str]
    numbers: NumberReader
    numbered: bool = True  # whether a column can be named by its position
    is_typed: bool = False  # whether the columns came with types, as those of a frame do
    unfiltered: pd.DataFrame | None = None
    filtered_on: set[int] = field(default_factory=set)
    reserved: set[int] = field(default_factory=set)  # the columns that name units or sheets
    labelled: set[int] = field(default_factory=set)  # the columns that show labels for their codes
    off_scale: dict[int, dict[Any, str]] = field(default_factory=dict)  # labelled values
    sheet_column: int | None = None
    remarks: dict[int, str] = field(default_factory=dict)  # to be said if that column is read

    @property
    def free(self) -> list[int]:
        """The columns that may be taken for times, values or labels without being named."""
        return [k for k in range(len(self.names)) if k not in self.reserved]

    def title(self, position: int) -> Any:
        """Return a column's name, or its number if it has none."""
        name = self.names[position]
        return (plain(name) or position + 1) if isinstance(name, str) else name

    def column(self, position: int) -> Cells:
        rows, title, row_name = self.frame.index, self.title(position), self.row_name
        shown = quote(title) if self.names[position] != "" else title
        if len(rows):
            self.refuse_list(position, self.frame[position].iloc[0])
        return Cells(self.frame[position], title, lambda k: f"{row_name(rows[k])}, column {shown}")

    def refuse_list(self, position: int, cell: object) -> None:
        if isinstance(cell, dict):
            raise TypeError(
                f"column {quote(self.title(position))} holds records. Give each field a column, "
                "with unnest in polars or json_normalize in pandas."
            )
        if isinstance(cell, (list, np.ndarray)):
            raise TypeError(
                f"column {quote(self.title(position))} holds lists. Give each value a row with "
                "DataFrame.explode, or use DistributionSeries.from_samples."
            )

    def sample(self, position: int, size: int = 2000) -> list[Any]:
        """Return the different cells among rows spread over a column."""
        cells = self.frame[position]
        if len(cells) > 2 * size:
            spread = np.linspace(size, len(cells) - 1, size).astype(int)
            cells = cells.iloc[np.concatenate([np.arange(size), spread])]
        found = cells.dropna().tolist()
        return list({str(cell): cell for cell in found if str(cell)}.values())

    def kind(self, position: int) -> str:
        """Return what most of a column holds, in the words of `kind_of`."""
        dtype = self.dtypes[position]
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
            return "date"
        if not self.is_wide:
            found = self.sample(position, min(200, 20_000 // len(self.names)))
        elif position in self._plain_numbers:
            return "number"
        else:
            found = list(dict.fromkeys(self._sampled_cells[position]))
        cells = [plain(cell) for cell in found]
        cells = [cell for cell in cells if cell.lower() not in self.numbers.missing]
        if len(cells) > 2 and all(c.isdigit() and len(c) > 5 and time_form(c) for c in cells):
            return "date"
        return usual_kind(cells)

    @property
    def is_wide(self) -> bool:
        """Whether there are so many columns that pandas is too slow at one column a time."""
        return len(self.names) > 200

    @cached_property
    def dtypes(self) -> list[np.dtype | ExtensionDtype]:
        return self.frame.dtypes.tolist()

    @cached_property
    def _sampled_cells(self) -> list[list[str]]:
        """A few cells of every column, as text."""
        size = min(len(self.frame), max(10, 40_000 // len(self.names)))
        rows = self.frame.iloc[np.linspace(0, len(self.frame) - 1, size).astype(int)]
        cells = rows.to_numpy(object)
        cells = np.where(pd.isna(cells), "", cells)
        return [[c if type(c) is str else plain(c) for c in column] for column in cells.T.tolist()]

    @cached_property
    def _plain_numbers(self) -> set[int]:
        """The columns of bare numbers, none of which could be a year or a date."""
        texts = (" ".join(cells) for cells in self._sampled_cells)
        return {k for k, text in enumerate(texts) if _NO_TIMES.fullmatch(text)}

    def describe(self) -> str:
        """List the columns for a message."""
        shown = []
        for k, name in enumerate(self.names):
            example = self.sample(k, 5)[:1] if name == "" and k < 200 else []
            if name != "" or example:
                shown.append(f"{k + 1} (holding {quote(example[0])})" if example else quote(name))
        return f"The columns are {some(shown, 25)}"

    @cached_property
    def _known(self) -> list[list[str]]:
        """Each column's name, and then the others that it answers to."""
        return [[plain(name), *more] for name, more in zip(self.names, self.aliases)]

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for k, names in enumerate(self._known):
            positions.setdefault(names[0], []).append(k)
        return positions

    def matches(self, wanted: Any) -> list[int]:
        """Return the columns that a name or a number from 1 may mean, by the strictest test."""
        text, folded = plain(wanted), fold(wanted)
        known = self._known
        if text and text in self._by_name:
            return self._by_name[text]
        tests: list[Callable[[list[str]], bool]] = [
            lambda names: text in names,
            lambda names: folded in map(str.lower, names),
            lambda names: folded.replace("_", " ") in (n.lower().replace("_", " ") for n in names),
            lambda names: folded in (re.sub(r" ?[(\[].*[)\]]$", "", n.lower()) for n in names),
        ]
        for test in tests if text else []:
            if found := [k for k, names in enumerate(known) if test(names)]:
                return found
        if self.numbered and (isinstance(wanted, Integral) or text.isdecimal()):
            return [int(text) - 1] if text.isdecimal() and 1 <= int(text) <= len(known) else []
        return []

    def find(self, wanted: Any, role: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            raise ValueError(
                f"{option(role, wanted)} fits the columns numbered {some([k + 1 for k in found])}. "
                "Give the number of the one you mean."
            )
        if not found:
            names = {fold(name): name for name in self.names if name != ""}
            close = get_close_matches(fold(wanted), names, n=1)
            hint = f" Did you mean {quote(names[close[0]])}?" if close else ""
            numbers = "; numbers count from 1" if not names or isinstance(wanted, Integral) else ""
            raise ValueError(
                f"there is no column {quote(wanted)} for {option(role)}.{hint} "
                f"{self.describe()}{numbers}."
            )
        return found[0]

    def find_all(self, wanted: Any, role: str) -> list[int]:
        """Find one column or several, given as a list or with commas between them."""
        if isinstance(wanted, (str, tuple)) and self.matches(wanted):
            return [self.find(wanted, role)]
        items = wanted.split(",") if isinstance(wanted, str) else as_list(wanted)
        found = [self.find(item, role) for item in items]
        if len(set(found)) < len(found):
            raise ValueError(f"{option(role, wanted)} names a column twice.")
        return found

    def keep(self, rows: np.ndarray) -> Table:
        if rows.all():
            return self
        whole = self.frame if self.unfiltered is None else self.unfiltered
        return replace(self, frame=self.frame[rows], unfiltered=whole)


def drop_blank_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows in which every cell is empty."""
    blank = None
    for position in frame:
        if blank is not None and len(blank) < frame.shape[1] / 200:  # quicker a row at a time
            rest = frame.iloc[blank].to_numpy(object)
            blank = blank[(np.where(pd.isna(rest), "", rest) == "").all(axis=1)]
            break
        cells = frame[position] if blank is None else frame[position].iloc[blank]
        empty = cells.isna() | cells.isin([""]) if cells.dtype.kind == "O" else cells.isna()
        blank = np.flatnonzero(empty) if blank is None else blank[empty.to_numpy()]
        if not len(blank):
            return frame
    return frame if blank is None else frame.drop(index=frame.index[blank])
