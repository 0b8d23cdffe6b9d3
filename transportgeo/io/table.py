"""A table of raw cells: columns by name or number, and rows picked by ``where``."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.bins import are_levels, to_level
from transportgeo.io.cells import Cells
from transportgeo.io.dates import read_times
from transportgeo.io.numbers import NumberReader, to_number
from transportgeo.io.options import Condition, as_list, option
from transportgeo.io.structure import usual_kind
from transportgeo.io.time_forms import time_form
from transportgeo.io.words import TOTALS, count, fold, plain, quote, some

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TOTAL_SPELLINGS = [
    case(word) + end
    for word in TOTALS
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":")
]


@dataclass
class Table:
    """Columns numbered from 0, with rows labelled by numbers that ``row_name`` can explain."""

    frame: pd.DataFrame
    names: list[Any]
    aliases: list[list[str]]
    row_name: Callable[[int], str]
    numbers: NumberReader
    numbered: bool = True  # whether a column can be named by its position
    unfiltered: pd.DataFrame | None = None
    filtered_on: set[int] = field(default_factory=set)

    def title(self, position: int) -> Any:
        """Return a column's name, or its number if it has none."""
        name = self.names[position]
        return (plain(name) or position + 1) if isinstance(name, str) else name

    def column(self, position: int) -> Cells:
        rows, title, row_name = self.frame.index, self.title(position), self.row_name
        shown = quote(title) if self.names[position] != "" else title
        return Cells(self.frame[position], title, lambda k: f"{row_name(rows[k])}, column {shown}")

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
        dtype = self.frame[position].dtype
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
            return "date"
        size = max(10, min(200, 20_000 // len(self.names)))
        cells = [plain(cell) for cell in self.sample(position, size)]
        cells = [cell for cell in cells if cell.lower() not in self.numbers.missing]
        if len(cells) > 2 and all(c.isdigit() and len(c) > 5 and time_form(c) for c in cells):
            return "date"
        return usual_kind(cells)

    def describe(self) -> str:
        """List the columns for a message."""
        shown = []
        for k, name in enumerate(self.names):
            example = self.sample(k, 5)[:1] if name == "" else []
            if name != "" or example:
                shown.append(f"{k + 1} (holding {quote(example[0])})" if example else quote(name))
        return f"The columns are {some(shown, 25)}"

    def matches(self, wanted: Any) -> list[int]:
        """Return the columns that a name or a number from 1 may mean, by the strictest test."""
        text, folded = plain(wanted), fold(wanted)
        known = [[plain(name), *more] for name, more in zip(self.names, self.aliases)]
        tests: list[Callable[[list[str]], bool]] = [
            lambda names: names[0] == text,
            lambda names: text in names,
            lambda names: folded in map(str.lower, names),
            lambda names: folded.replace("_", " ") in (n.lower().replace("_", " ") for n in names),
            lambda names: folded in (re.sub(r" [(\[].*[)\]]$", "", n.lower()) for n in names),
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

    def select(self, conditions: list[Condition]) -> Table:
        """Keep the rows that meet every condition."""
        table = self
        for condition in conditions:
            position = self.find(condition.column, "where")
            self.filtered_on.add(position)
            codes, distinct = table.column(position).distinct()
            if condition.operator in _COMPARISONS:
                passed = self._compare(distinct, condition, self.kind(position) == "date")
            else:
                passed = self._equal(position, distinct, condition)
                passed = ~passed if condition.operator == "!=" else passed
            if not passed.any():
                raise ValueError(
                    f"no rows are left by {option('where')}: none has {plain(condition.column)} "
                    f"{condition.operator} {some([quote(v) for v in condition.values])}. The rows "
                    f"have {some([quote(cell) for cell in distinct.values[:1000]], 12)}."
                )
            table = table.keep(passed[codes])
        return table

    def _equal(self, position: int, distinct: Cells, condition: Condition) -> np.ndarray:
        def key(cell: Any) -> Any:
            text = fold(cell).removesuffix(" 00:00:00")
            number = to_number(text)
            return text if number is None or len(text) > 15 and text.isdigit() else number

        passed = np.zeros(len(distinct), dtype=bool)
        for value in condition.values:
            # Case and leading zeros are forgiven only where nothing matches exactly.
            for form in (plain, key):
                wanted = form(value)
                hits = np.array([form(cell) == wanted for cell in distinct.values], dtype=bool)
                if hits.any():
                    break
            else:
                whole = self.column(position).distinct()[1].values
                if key(value) not in map(key, whole):
                    raise ValueError(
                        f"{option('where')} names {quote(value)}, which is not in column "
                        f"{quote(distinct.name)}. It holds "
                        f"{some([quote(cell) for cell in whole[:1000]], 12)}."
                    )
            passed |= hits
        return passed

    def _compare(self, distinct: Cells, condition: Condition, dated: bool) -> np.ndarray:
        compare, text = _COMPARISONS[condition.operator], plain(condition.values[0])
        if not dated and (limit := to_number(text)) is not None:
            return compare(self.numbers.read(distinct), limit)
        if not dated or not re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            raise ValueError(
                f"{option('where')} compares with {condition.operator} only numbers, and dates "
                f"written like 2019-06-30; got {text!r} for column {quote(distinct.name)}."
            )
        times, known = read_times(distinct, self.numbers.options, self.numbers.notes)
        span, passed = pd.Period(text), np.zeros(len(distinct), dtype=bool)
        stamps = times.start_time if isinstance(times, pd.PeriodIndex) else times
        passed[known] = compare(stamps.to_period(span.freq), span)
        return passed

    def without_totals(self) -> Table:
        """Leave out a lone row of totals, which would otherwise count as one huge value."""
        table = self
        for position in range(len(self.names)):
            cells = table.frame[position]
            if cells.dtype.kind != "O" or isinstance(cells.dtype, pd.PeriodDtype):
                continue
            totals = cells.isin(_TOTAL_SPELLINGS).to_numpy()
            if totals.all() or not totals.any():
                continue
            label = cells.iloc[totals.argmax()]
            if totals.sum() == 1 or table.kind(position) != "text":
                rows = count(totals.sum(), "row")
                self.numbers.notes.append(f"Left out {rows} of totals, marked {quote(label)}.")
                table = table.keep(~totals)
        return table

    def mixed_totals(self, used: set[int]) -> str | None:
        """Describe rows of totals that stand among their parts in a column that is not read."""
        for position in set(range(len(self.names))) - used:
            cells = self.frame[position]
            if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.PeriodDtype):
                totals = cells.isin(_TOTAL_SPELLINGS).to_numpy()
                if totals.any() and not totals.all():
                    label = cells.iloc[totals.argmax()]
                    return (
                        f"{count(totals.sum(), 'row')} marked {quote(label)} were read along with "
                        "the others. If they are sums, leave them out with "
                        f"{option('where', f'{self.title(position)}!={label}')}."
                    )
        return None


def drop_blank_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows in which every cell is empty."""
    blank = None
    for position in frame:
        cells = frame[position] if blank is None else frame[position].iloc[blank]
        empty = cells.isna() | cells.isin([""]) if cells.dtype.kind == "O" else cells.isna()
        blank = np.flatnonzero(empty) if blank is None else blank[empty.to_numpy()]
        if not len(blank):
            return frame
    return frame if blank is None else frame.drop(index=frame.index[blank])


def table_from_frame(frame: Any, numbers: NumberReader) -> Table:
    """Wrap a user's frame. An index that holds labels or times counts as columns."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"from_frame needs a pandas DataFrame, not {type(frame).__name__}. "
            "For a file, use transportgeo.read(path)."
        )
    index = frame.index
    names = list(frame.columns)
    columns = [frame.iloc[:, k].array for k in range(len(names))]
    for level in reversed(range(index.nlevels)):
        labels = index.get_level_values(level)
        if labels.name is None and labels.dtype.kind in "iu":
            years = len(labels) and labels.min() > 1500 and labels.max() < 2200
            only_levels = are_levels(names) and None not in map(to_level, names)
            only_values = numbers.options.layout == "rows" and all(
                column.dtype.kind == "f" for column in columns
            )
            if not (years or only_levels or only_values) or numbers.options.time is not None:
                continue  # it only counts the rows
        if labels.name not in names:
            names.insert(0, "" if labels.name is None else labels.name)
            columns.insert(0, labels.array)
    body = pd.DataFrame(dict(enumerate(columns)), copy=False)
    numbered = not any(isinstance(name, Integral) and name < 1000 for name in names)
    aliases = [[plain(part) for part in n] if isinstance(n, tuple) else [] for n in names]
    return Table(
        drop_blank_rows(body), names, aliases, lambda k: f"row {index[k]}", numbers, numbered
    )
