"""Find the tables in rows of cells: titles above, column names, data, and notes below."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from transportgeo.io.layouts.levels import are_levels
from transportgeo.io.tables.numbers import is_number
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import MISSING, TIME_NAMES, UNCOMPUTED, counts_up, fold, is_total, plain

Row = list[Any]
TIMES = ("year", "date")
TYPED = ("number", *TIMES)
_SAMPLE = 400  # rows that show what each column holds
_LEFT = 500  # columns that show where a far wider table lies
_DECIMAL = re.compile(r"-?\d+\.\d+", re.ASCII)  # the commonest cell, so it is tried first
_FLAGGED = re.compile(r"(?:-?[\d.,]*\d|:)(?: [a-z]{1,3}| ?[*#†]+)|-?\d*[.,]\d+[A-Za-z]")
_NOTE = re.compile(r"(sources?|notes?|footnotes?|quellen?|stand|copyright)\b ?[:.]|[©*]|# |\(\w\) ")


@lru_cache(maxsize=1 << 16)
def kind_of(cell: Any) -> str:
    """Return "blank", "missing", "year", "date", "number" or "text"."""
    if isinstance(cell, dt.date):
        return "date"
    if isinstance(cell, str) and (_DECIMAL.fullmatch(cell) or cell == UNCOMPUTED):
        return "number"
    text = plain(cell)
    if text.lower() in MISSING:
        return "missing" if text else "blank"
    if is_number(text):
        return "year" if len(text) == 4 and text.isdigit() and "1500" < text < "2200" else "number"
    form = time_form(text.lower())
    if form is not None:
        return "year" if form.unit == "Y" else "date"
    # A row of flagged numbers must not pass for names or for a footer.
    return "number" if _FLAGGED.fullmatch(text) else "text"


def filled(row: Row) -> int:
    return len(row) - row.count("")


def has_data(row: Row) -> bool:
    return filled(row) >= 2 and any(kind_of(cell) in TYPED for cell in row)


def names_periods(row: Row) -> bool:
    """Tell whether a row is a run of years or dates, as above a wide table."""
    kinds = [kind_of(cell) for cell in row]
    times = [fold(cell) for cell, kind in zip(row, kinds) if kind in TIMES]
    if len(times) < 2 or 4 * kinds.count("number") > len(times):
        packed = [plain(c) for c, kind in zip(row, kinds) if kind in TYPED]
        in_order = packed in (sorted(set(packed)), sorted(set(packed), reverse=True))
        return len(packed) > 5 and in_order and all(p.isdigit() and time_form(p) for p in packed)
    if all(text.isdigit() for text in times):
        years = list(dict.fromkeys(map(int, times)))
        steps = [b - a for a, b in zip(years, years[1:])]
        even = max(sum(sign * step in (1, 2, 3, 4, 5, 10) for step in steps) for sign in (1, -1))
        return even >= max(1, 0.7 * len(steps))
    return len(set(times)) > 1


def column_kinds(rows: list[Row]) -> list[str]:
    """Return what most cells of each column hold."""
    data = [row for row in rows[:_SAMPLE] if has_data(row)]
    data = data[
        max(len(data) // 3, len(data) == 2) :
    ]  # export details above the table have numbers too
    data = data[:: max(1, sum(map(len, data)) // 20_000)]
    width = max(map(len, data), default=0)
    return [usual_kind([row[k] for row in data if k < len(row)]) for k in range(width)]


def usual_kind(cells: list[Any]) -> str:
    """Return what most of the cells hold, apart from those that are missing."""
    if len(cells) == 1:
        kind = kind_of(cells[0])
        return "blank" if kind == "missing" else kind
    votes = Counter(map(kind_of, cells))
    del votes["blank"], votes["missing"]
    if votes["year"] < 4 * votes["number"]:
        votes["number"] += votes.pop("year", 0)
    return votes.most_common(1)[0][0] if votes.total() else "blank"


@dataclass
class Outline:
    """Where one table lies among the rows, and what its columns hold."""

    title: str
    names: list[int]  # rows of column names, top first
    start: int
    stop: int
    kinds: list[str]


def _tally(row: Row, kinds: list[str]) -> tuple[int, int]:
    """Count the cells that fit their column of numbers or times, and those that are text there."""
    found = [kind_of(cell) for cell, kind in zip(row, kinds) if kind in TYPED]
    return sum(kind in TYPED for kind in found), found.count("text")


def is_remark(row: Row) -> bool:
    """Tell whether a row begins as a remark does, with "File:" or the like."""
    return bool(_NOTE.match(next((fold(cell) for cell in row if cell != ""), "")))


def is_note(row: Row, kinds: list[str]) -> bool:
    """Tell whether a row at the foot of a table is a remark and not data."""
    fits, _ = _tally(row, kinds)
    if filled(row) == 1:
        return not fits
    if fits:
        return fits == 1 and is_remark(row)
    if is_remark(row):
        return True
    cells = [plain(cell) for cell, kind in zip(row[1:], kinds[1:]) if kind == "number"]
    return not any(re.fullmatch(r"\D{1,6}\d[\d.,]*", cell) for cell in cells)


def _is_labelled_like(row: Row, below: list[Row], kinds: list[str]) -> bool:
    """Tell a row of data by a label that comes again below, or by a label and a decimal number."""
    labels = [k for k, kind in enumerate(kinds[: len(row)]) if kind == "text" and row[k] != ""]
    again = any(other[k : k + 1] == [row[k]] for other in below for k in labels)
    return again or bool(labels) and any(re.search(r"\d[.,]\d\d?\b", str(cell)) for cell in row[1:])


def _is_header(rows: list[Row], at: int, kinds: list[str]) -> bool:
    row = rows[at]
    fits, texts = _tally(row, kinds)
    if filled(row) < 2 and not (texts and len(kinds) == 2 == len(row) and row[0] == ""):
        return False
    below = [other for other in rows[at + 1 : at + 8] if has_data(other)]
    typed = [k for k, kind in enumerate(kinds[: len(row)]) if kind in TYPED]
    top = next((k + 1 for k in range(at - 1, -1, -1) if not filled(rows[k])), 0)
    above = [other for other in rows[top:at] or rows[max(at - 2, 0) : at] if filled(other)]
    periods_above = any(map(names_periods, above))
    named_above = periods_above or any(_tally(other, kinds)[1] >= len(typed) for other in above)
    if names_periods(row):
        # In "2015, 2016" under "year, price", the price only happens to look like a year.
        places = [k for k, cell in enumerate(row) if kind_of(cell) in TIMES]
        words_above = any(
            len({c for k, c in enumerate(other) if k in places and kind_of(c) == "text"})
            == len(places)
            for other in above
        )
        in_time_column = any(kinds[k] in TIMES for k in places if k < len(kinds))
        if in_time_column and (len(places) < 3 or words_above or periods_above):
            return False
        return not below or not all(map(names_periods, below))
    if not fits:
        # Under the names, "°C" is a unit, but "about 4.8" is a faulty first row.
        faulty = all(re.search(r"\d", str(row[k])) for k in typed if kind_of(row[k]) == "text")
        faulty = faulty and 2 * texts < len(typed) or _is_labelled_like(row, below, kinds)
        return texts > 0 and not (named_above and faulty)
    # Names can be numbers, as in "year, 0.1, 0.5, 0.9", but a faulty first row is data.
    if any(fold(row[k]) in TIME_NAMES for k in typed):
        return True
    key = next((k for k in typed if kinds[k] in TIMES), typed[0])
    if kind_of(row[key]) != "text" and row[key] != "" or is_total(row[key]):
        return False
    if 2 * sum(map(str.isdigit, plain(row[key]))) > len(plain(row[key])) and kinds[key] in TIMES:
        return False  # a mistyped time, such as "2O21"
    labelled = row[key] != "" or are_levels(row) or counts_up(row[key + 1 :])
    return not named_above and labelled and filled(row) >= len(typed) - 1


def outline(rows: list[Row], header: int | None, wide: bool) -> Outline | None:
    """Outline the one table in the rows. ``header`` is its row of names, or -1 for none."""
    kinds = column_kinds(rows if header is None else rows[header + 1 :])
    typed = sum(kind in TYPED for kind in kinds)
    if not typed:
        return None
    if header is not None and header >= 0:
        names, start = [header], header + 1
    else:
        start = sound = _first_sound_row(rows, kinds)
        candidates = [] if header == -1 else range(start, -1, -1)
        last = next((k for k in candidates if _is_header(rows, k, kinds)), None)
        if last is not None and 2 * filled(rows[last]) < typed and not filled(rows[last + 1]):
            last = None  # a short remark above a table with no names
        if last is None:
            while start > 0 and _tally(rows[start - 1], kinds)[0] and len(rows[start - 1]) > 1:
                start -= 1
            last = start if wide and header is None else None
        elif _stands_above_periods(rows[last + 1 : last + 2], rows[last], kinds):
            last += 1
        names = [] if last is None else [last]
        start = start if last is None else last + 1
        following = [fold(cell) for row in rows[start : start + 1] for cell in row if cell != ""]
        if names and len(following) == 1 and following[0] in TIME_NAMES:
            names, start = [*names, start], start + 1  # where pandas puts the name of an index
        while names and start < sound and _is_detail(rows[start], kinds):
            start += 1
        # A row with more cells than the table is a title that holds the separator.
        width = max([len(kinds), *(len(rows[k]) for k in names)])
        while names and len(names) < 3 and names[0] > 0:
            upper = rows[names[0] - 1]
            if not 2 <= filled(upper) <= width or _is_dated_title(upper, rows[names[0]], kinds):
                break
            names.insert(0, names[0] - 1)
    above = [row for row in rows[: names[0] if names else start] if filled(row)]
    title = plain(next(cell for cell in above[-1] if cell != "")) if above else ""
    return Outline(title, names, start, len(rows), kinds)


def _stands_above_periods(following: list[Row], title: Row, kinds: list[str]) -> bool:
    """Tell whether a title such as "From, 2019, 2023" stands above a wide table's own periods."""
    if not (following and names_periods(title) and names_periods(following[0])):
        return False
    # A first row of values may look like years, but hardly like one year after another.
    years = [int(cell) for cell in map(plain, following[0]) if cell.isdigit()]
    in_a_run = all(abs(b - a) == 1 for a, b in pairwise(years))
    return (in_a_run or filled(title) < filled(following[0]) - 1) and set(TIMES).isdisjoint(kinds)


def _is_dated_title(row: Row, names: Row, kinds: list[str]) -> bool:
    """Tell a title with dates from a row of periods, above names that need no other row."""
    own = [name for name, kind in zip(names[1:], kinds[1:]) if kind in TYPED]
    found = set(map(kind_of, row))
    if found.isdisjoint(TIMES) or "" in own or len(set(own)) < len(own):
        return False
    if names_periods(names) or not set(TIMES).isdisjoint(kinds):
        return True  # the table has its own times
    over_numbers = all(kind == "number" for c, kind in zip(row, kinds) if kind_of(c) in TIMES)
    return "date" in found and not (names_periods(row) and over_numbers)


def _is_detail(row: Row, kinds: list[str]) -> bool:
    """Tell whether a row under the names, such as "Release date, 17-07-2024", describes them."""
    if kinds[0] not in TIMES or not row or kind_of(row[0]) != "text":
        return False
    numbers = any(kind_of(cell) in ("number", "year") for cell in row)
    return not numbers and not re.search(r"\d", plain(row[0]))


def _first_sound_row(rows: list[Row], kinds: list[str]) -> int:
    """Find a row near the top that is surely in the table: the first of three that fit."""
    tallies = [(k, *_tally(row, kinds)) for k, row in enumerate(rows[:_SAMPLE]) if filled(row) > 1]
    most = sorted(fits for _, fits, _ in tallies)[len(tallies) // 2]
    sound = [fits > 0 and not texts and 2 * fits > most for _, fits, texts in tallies]
    for run in (3, 2, 1):
        for k in range(len(sound) - run + 1):
            if all(sound[k : k + run]):
                return tallies[k][0]
    return next(k for k, fits, _ in tallies if fits)


def _breaks(rows: list[Row]) -> list[int]:
    """Find where further tables begin: at repeated names, or at new names after a title."""
    breaks, last_data, headers = [0], None, []
    for k, row in enumerate(rows):
        if filled(row) < 2:
            continue
        fresh = last_data is not None and (row in headers or filled(rows[k - 1]) < 2)
        if fresh and last_data is not None and _heads_table(rows, k):
            breaks.append(last_data + 1)
            last_data = None
        if last_data is not None or has_data(row) and not _heads_table(rows, k):
            last_data = k
        else:
            headers.append(row)
    return breaks


def _heads_table(rows: list[Row], at: int) -> bool:
    below = [row for row in rows[at + 1 : at + 6] if has_data(row) and not names_periods(row)]
    if not below:
        return False
    if has_data(rows[at]):
        wide = filled(rows[at]) > 2 and names_periods(rows[at])
        return wide or any(fold(cell) in TIME_NAMES for cell in rows[at][:1])
    kinds = [kind_of(cell) for cell in below[0]]
    words = {
        cell for cell, kind in zip(rows[at], kinds) if kind in TYPED and kind_of(cell) == "text"
    }
    return 2 * len(words) >= min(sum(kind in TYPED for kind in kinds), 4)


def find_tables(rows: list[Row], header: int | None, wide: bool) -> list[Outline]:
    """Outline every table in the rows, in order."""
    if max(map(len, rows), default=0) > 4 * _LEFT:
        tables = _find_tables([row[:_LEFT] for row in rows], header, wide)
        if tables:
            return [
                replace(t, kinds=column_kinds(rows[t.start : t.stop]) or t.kinds) for t in tables
            ]
    return _find_tables(rows, header, wide)


def _find_tables(rows: list[Row], header: int | None, wide: bool) -> list[Outline]:
    skip = max(header or 0, 0)
    breaks = [0] if header == -1 else [skip + k for k in _breaks(rows[skip:])]
    tables = []
    for top, bottom in zip(breaks, [*breaks[1:], len(rows)]):
        stated = min(header, 0) if header is not None and top == skip else None
        if found := outline(rows[top:bottom], stated, wide):
            names = [top + k for k in found.names]
            tables.append(Outline(found.title, names, top + found.start, bottom, found.kinds))
    # A few lines of details above the data, such as a station's position, are not a table.
    while len(tables) > 1 and header is None and _is_preamble(rows, tables[0], tables[1]):
        del tables[0]
    return tables


def lone_column(rows: list[Row]) -> list[Outline]:
    """Outline a single column of numbers, which is a table if its sheet gives the time."""
    start = next((k for k, row in enumerate(rows) if any(kind_of(c) in TYPED for c in row)), None)
    if start is None or any(filled(row) > 1 for row in rows[start:]):
        return []
    position = next(k for k, cell in enumerate(rows[start]) if cell != "")
    while start > 1 and filled(rows[start - 1]) and _could_be_value(rows[start - 1][position]):
        start -= 1
    names = [start - 1] if start and rows[start - 1][position] != "" else []
    kinds = ["blank"] * position + ["number"]
    return [Outline("", names, start, len(rows), kinds)]


def _could_be_value(cell: object) -> bool:
    return kind_of(cell) == "missing" or bool(re.match(r"\W*\d", plain(cell)))


def _is_preamble(rows: list[Row], table: Outline, following: Outline) -> bool:
    names = [rows[k] for k in table.names]
    if any(names_periods(row) or row in (rows[k] for k in following.names) for row in names):
        return False
    data = [row for row in rows[table.start : table.stop] if has_data(row)]
    return (
        len(data) <= 1
        or not any(kind_of(cell) in ("number", "year") for row in data for cell in row)
        or len(data) < 30
        and table.kinds[0] == "text"
        and all(filled(row) == 2 for row in data)
    )
