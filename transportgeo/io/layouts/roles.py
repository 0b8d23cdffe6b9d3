"""Work out what each column is for, from its name and its cells."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import pandas as pd

from transportgeo.io.layouts.bins import are_bins, are_upper_edges, is_infinite
from transportgeo.io.layouts.levels import PARTS, are_levels, to_levels
from transportgeo.io.options import Options, option
from transportgeo.io.tables.numbers import is_number
from transportgeo.io.tables.outlines import TIMES
from transportgeo.io.tables.table import Table
from transportgeo.io.time.spellings import named_periods, time_form
from transportgeo.io.words import (
    CLOCK_NAMES,
    DATE_NAMES,
    TIME_NAMES,
    TIME_PARTS,
    fold,
    name_words,
    plain,
    time_part,
)

NUMERIC = ("number", "year")
AGE_NAMES = ("age", "ages", "alter", "âge", "edad", "età", "idade", "leeftijd", "ålder", "x")
_IDENTIFIER = re.compile(r"(?:^|[ _.])(?i:id)$|[a-z]I[Dd]$")
_LEVEL_NAME = re.compile(r"level|output_type_id|(quantile|percentile)s?([ _](level|point))?")


def period_columns(table: Table, options: Options) -> dict[int, Any]:
    """Return the columns that are named after periods, with the period's label."""
    found = {k: name for k, name in named_periods(table.names).items() if k not in table.reserved}
    if options.layout == "columns" and (len(found) < 2 or options.date_format):
        found = {k: table.names[k] for k in table.free if re.search(r"\d", plain(table.names[k]))}
    units = Counter(form.unit for name in found.values() if (form := time_form(fold(name))))
    if len(units) > 1:  # yearly sums among months
        usual = units.most_common(1)[0][0]
        spans = all(re.fullmatch(r"\d{4}[-/]\d\d", fold(name)) for name in found.values())
        if not spans:
            found = {
                k: n for k, n in found.items() if (f := time_form(fold(n))) and f.unit == usual
            }
    return found


def time_candidates(table: Table, skip: set[int], *, sure: bool = False) -> list[int]:
    kinds = {k: table.kind(k) for k in table.free if k not in skip}
    named = [k for k in kinds if fold(table.names[k]) in TIME_NAMES and kinds[k] != "blank"]
    if any(fold(table.names[k]) in TIME_PARTS["year"] for k in named):
        named += [k for k in kinds if fold(table.names[k]) in ("mo", "mm", "dy", "dd")]
    dated = [k for k in kinds if kinds[k] == "date"]
    if sure:
        return [k for k in named if kinds[k] in TIMES]
    both = [k for k in dated if fold(table.names[k]) in DATE_NAMES]
    both = [k for k in named if fold(table.names[k]) == "time_period"] or both  # as in SDMX
    if len(both) == 1:
        return both
    if len(dated) == 1 and all(kinds[k] != "year" for k in named):
        return dated
    return sorted({*named, *dated}) or [k for k in kinds if kinds[k] == "year"]


def time_columns(table: Table, options: Options) -> list[int]:
    if options.time is not None:
        found = table.find_all(options.time, "time")
        if not 1 <= len(found) <= 5:
            raise ValueError(f"{option('time')} takes one to five columns, from year to minute.")
        return found
    taken = {k for role in ("value", "weight") for k in given(table, options, role)}
    if (sheets := table.sheet_column) is not None:
        # Sheets that are named after years may hold dates, to be grouped more finely.
        by_title = table.kind(sheets) in TIMES and not (options.period or options.months)
        own = time_candidates(table, taken, sure=True)
        if by_title and [table.kind(k) for k in own] == ["year"] == [table.kind(sheets)]:
            # Sheets that share out the years, such as a decade each, only file them.
            pairs = table.frame[[sheets, *own]].astype(str).drop_duplicates()
            if pairs[own[0]].is_unique and all(year >= title[:4] for title, year in pairs.values):
                return own
        if by_title or not own:
            return [sheets]
    levels = to_levels(table.names)
    others = [k for k in table.free if levels[k] is None]
    if len(others) == 1 and are_levels(table.names):
        return others
    found = time_candidates(table, taken)
    others = [k for k in table.free if k not in taken]
    roles = ["year" if table.kind(k) == "year" else time_part(table.names[k]) for k in found]
    if all(table.kind(k) != "date" for k in found):
        added = _other_parts(table, found, [k for k in others if k not in found])
        roles += [time_part(table.names[k]) or "year" for k in added]
        found += added
    parts = [{"year", "quarter"}, {"year", "month"}, {"year", "week"}, {"year", "month", "day"}]
    in_parts = len(found) == len(set(roles)) and set(roles) in parts
    if in_parts:  # the year first
        found = [found[roles.index(part)] for part in TIME_PARTS if part in roles]
    elif all(table.frame[k].equals(table.frame[found[0]]) for k in found[1:]):
        found = found[:1]  # as with a code and its label, "TIME" and "Time"
    if in_parts or len(found) == 1:
        if options.by_clock and len(found) != 2:
            return found + _clock_columns(table, found[0], others)
        return found
    if not found and options.layout == "rows" and table.names[0] == "":
        return [0]
    filled = [k for k in table.free if table.kind(k) != "blank"]
    if not found and len(filled) == 2:
        # Of two columns of numbers, the time repeats, and is in order or counts in whole steps.
        repeating = [k for k in filled if k not in taken and _repeats(table, k)]
        whole = [k for k in repeating if all(plain(c).isdigit() for c in table.sample(k))]
        ordered = [k for k in repeating if _in_order(table, k) and k in (filled[0], *whole)]
        steps = ordered or whole
        if len(steps) == 1:
            return steps
    hint = (
        f", as in {option('time', table.title(found[0]))}" if found else f" with {option('time')}"
    )
    raise ValueError(
        f"it is not clear which column holds the time. Name it{hint}, or give "
        f"{option('layout', 'columns')} if each column is a period. {table.describe()}."
    )


def _other_parts(table: Table, found: list[int], others: list[int]) -> list[int]:
    """Find the year of a month, a quarter or a week, whatever its name, and the reverse."""
    if not found or table.is_wide:
        return []
    years = [k for k in found if table.kind(k) == "year"]
    if not years:
        within = {time_part(table.names[k]) for k in found} <= {"quarter", "month", "week", "day"}
        return [k for k in others if within and _runs_through_years(table, k)]
    # "fiscal_year" and "fiscal_month" belong together.
    own = set(name_words(table.names[years[0]])) - set(TIME_PARTS["year"])
    return [k for k in others if time_part(table.names[k]) and own & {*name_words(table.names[k])}]


def _runs_through_years(table: Table, position: int) -> bool:
    """Tell years from values that only look like them."""
    forms = [time_form(fold(cell)) for cell in table.sample(position, 200)]
    if 2 * sum(form is not None and form.unit == "Y" for form in forms) <= len(forms):
        return False
    years = {int(form.parts["year"]) for form in forms if form}
    in_a_run = _repeats(table, position) and max(years) - min(years) < len(years)
    return in_a_run or time_part(table.names[position]) == "year"


def _clock_columns(table: Table, dates: int, others: list[int]) -> list[int]:
    """Find the column of clock times, or of hours and minutes, if the dates have none."""
    if any(":" in str(cell).replace("00:00:00", "") for cell in table.sample(dates, 50)):
        return []
    named = [k for k in others if k != dates and fold(table.names[k]) in CLOCK_NAMES]
    if not named:
        samples = {k: table.sample(k, 50) for k in others[:200]}
        found = [k for k, cells in samples.items() if cells and all(map(_is_clock, cells))]
        return found if len(found) == 1 else []
    minutes = [k for k in others if fold(table.names[k]) in ("minute", "minuto", "minuut")]
    return named[:1] + minutes[: table.kind(named[0]) == "number"]


def _is_clock(cell: object) -> bool:
    return ":" in str(cell) and time_form(f"2000-01-01 {fold(cell)}") is not None


def _repeats(table: Table, position: int) -> bool:
    return table.kind(position) in NUMERIC and 2 * len(table.sample(position)) <= len(table.frame)


def _in_order(table: Table, position: int) -> bool:
    return pd.to_numeric(table.frame[position], errors="coerce").is_monotonic_increasing


def given(table: Table, options: Options, role: str) -> list[int]:
    wanted = getattr(options, role)
    if wanted is None:
        return []
    return [table.find(wanted, role)] if role != "value" else table.find_all(wanted, role)


def numbers_rows(table: Table, position: int) -> bool:
    """Tell whether a column is the row numbers that pandas and R write."""
    name = fold(table.names[position])
    if not (re.fullmatch(r"unnamed: 0(\.\d)?", name) or position == 0 and name == ""):
        return False
    cells = [plain(cell) for cell in table.frame[position].iloc[:50]]
    if "" not in table.names[1:]:
        # The rows may have been filtered or sorted before they were written.
        return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    return cells in ([str(k + first) for k in range(len(cells))] for first in (0, 1))


def names_cases(table: Table, position: int) -> bool:
    """Tell whether a column's name says that its numbers only tell the rows apart."""
    name = plain(table.names[position])
    return name.lower() in ("index", "row") or _IDENTIFIER.search(name) is not None


def named_for_ages(name: object) -> bool:
    """Tell whether a word of the name is "age" or the like, as in "age_years" or "AgeStart"."""
    return any(word in AGE_NAMES for word in name_words(name))


def named_for_time(name: object) -> bool:
    """Tell whether a name is "date", "hour", "time_min" or the like."""
    words = {fold(name), *name_words(name)}
    return not words.isdisjoint(
        {*TIME_NAMES, *CLOCK_NAMES, "minute", "minutes", "second", "seconds"}
    )


def named_for_levels(name: Any) -> bool:
    return _LEVEL_NAME.fullmatch(fold(name)) is not None or fold(name).rstrip("s") in PARTS


def is_unclear_level(table: Table, position: int) -> bool:
    """Tell whether a column speaks of deciles or the like, in its name or in all its labels."""
    if named_for_groups(table.names[position]):
        return True
    return table.kind(position) == "text" and name_groups(table.sample(position, 50))


def named_for_groups(name: Any) -> bool:
    return named_for_levels(name) and fold(name) != "level"  # which a river has too


def name_groups(labels: list[Any]) -> bool:
    """Tell whether every label has a word such as "decile"."""
    return all(not PARTS.keys().isdisjoint(name_words(label)) for label in labels)


def holds_levels(table: Table, position: int) -> bool:
    """Tell whether most of a column is levels, and the rest words such as "mean"."""
    name, cells = table.names[position], table.sample(position)
    stated = named_for_groups(name)
    levels = to_levels(cells, stated=stated, title=name)
    one_of_each = dict(zip(levels, cells)).values()
    if not any(are_levels(labels, stated=stated, title=name) for labels in (cells, one_of_each)):
        return False
    found = [level for level in levels if level is not None]
    numbers = [level for cell, level in zip(cells, levels) if is_number(plain(cell))]
    if None in numbers or 2 * len(found) <= len(cells):
        return False
    # Any column of shares could pass for levels, but it would seldom be in order.
    in_order = found in (sorted(found), sorted(found, reverse=True))
    return in_order or not numbers or named_for_levels(name)


def holds_edges(table: Table, position: int) -> bool:
    """Tell whether a column lists upper edges that end in "+Inf", as a monitoring system does."""
    cells = table.sample(position)
    if "inf" in table.numbers.missing or not are_upper_edges(cells):
        return False
    # Unlike observations with a stray infinity, edges repeat about equally, or end in it.
    column = table.frame[position].iloc[:100_000]
    counts = column.astype(str).value_counts()
    top = sum(number for cell, number in counts.items() if is_infinite(cell))
    even = 2 * min(top, counts.median()) > counts.max()
    return bool(even and (top > 1 or is_infinite(column.iloc[-1]) or is_infinite(column.iloc[0])))


def holds_bins(table: Table, position: int) -> bool:
    if table.frame[position].dtype.kind != "O":
        return False
    cells = table.sample(position)
    return len(cells) < 2000 and are_bins(cells)
