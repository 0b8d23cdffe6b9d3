"""Months of years that need not start in January."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from transportgeo.io.options import Options, option
from transportgeo.io.words import MONTHS, TIME_PARTS, fold, name_words, quote

_FISCAL = re.compile(r"fisc|financial|academic|school|water|crop|season|^[fw]y")
_YEAR = re.compile(r"\D*(\d{4})([-–/]\d+)?")


def on_calendar(
    years: list[str], parts: list[str], names: list[object], are_months: bool, options: Options
) -> tuple[list[str], list[str]]:
    """Return the calendar's year and month for each pair, or refuse if the year's start is open.

    ``parts`` are the months, or else weeks or days, and ``names`` those of the two columns.
    """
    first = options.year_starts
    numbers = [MONTHS.get(text) or (int(text) if text.isdecimal() else 0) for text in parts]
    shared = set(name_words(names[0])) & set(name_words(names[1]))
    if first is None:
        # Any word beside "year" may name another kind of year, unless the month has it too.
        words = set(name_words(names[0])) - shared - {*TIME_PARTS["year"], "calendar"}
        worded = words and any(word in fold(names[0]) for word in TIME_PARTS["year"])
        named = _FISCAL.search(fold(names[0])) or are_months and worded
        spans = any((match := _YEAR.fullmatch(year)) and match[2] for year in years[:20])
        if named or spans or is_fiscal_order(years, numbers):
            fix = f"Give their first month, as in {option('year_starts', 10)}, or"
            raise ValueError(
                f"the years in {quote(names[0])} may not start in January, which would put "
                f"{quote(names[1])} out of order. {fix if are_months else 'Give dates, or'} "
                f"{option('year_starts', 1)} for calendar years."
            )
    if first in (None, 1):
        return years, parts
    if not are_months:
        raise ValueError(
            f"{option('year_starts')} places months and quarters, but not {quote(names[1])}. Give "
            "the calendar year of each row, or a column of dates."
        )
    years, parts = list(years), list(parts)
    for k, (year, month) in enumerate(zip(map(_YEAR.fullmatch, years), numbers)):
        if year and 1 <= month <= 12:
            if shared and parts[k].isdecimal():  # a "fiscal_month" counts from the year's start
                month = (month + first - 2) % 12 + 1
            last = int(year[1]) + bool(year[2])
            years[k], parts[k] = str(last - (month >= first)), str(month)
    return years, parts


def is_fiscal_order(years: Sequence[object], numbers: list[int]) -> bool:
    """Tell whether the years run from a later month or week to the last, and on from the first."""
    seen: dict[object, dict[int, None]] = {}
    for year, number in zip(years, numbers):
        if number:
            seen.setdefault(year, {})[number] = None
    runs = [list(run) for run in seen.values() if len(run) > 4]
    late = [run for run in runs if sum(a > b for a, b in pairwise([*run, run[0]])) == 1]
    return 2 * sum(run[0] > run[-1] for run in late) > len(runs)
