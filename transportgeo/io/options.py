"""The reading options, checked once. Python and the command line share them."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from transportgeo.io.words import MONTHS

FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D", "hour": "h"}
_OTHER_NAMES = {
    name: period
    for period, code in FREQUENCIES.items()
    for name in (code, period.title(), f"{period}ly".replace("dayly", "daily"))
}
_CLOCK_PERIOD = re.compile(r"(\d{0,6}) ?(min(?:ute)?s?|h(?:(?:ou)?rs?)?)")
CHOICES = {
    "layout": ("long", "wide", "columns", "rows"),
    "cells": ("values", "counts", "cumulative", "quantiles", "means"),
    "method": ("auto", "linear", "kde", "empirical"),
    "gaps": ("error", "fill", "skip", "keep"),
    "duplicates": ("error", "first", "last", "sum"),
    "crossing": ("error", "sort"),
    "decimal": (".", ","),
    "tail": ("pareto",),
}


def option(name: str, example: Any = None) -> str:
    """Spell an option for Python and for the command line, as messages do."""
    flag = "--" + name.replace("_", "-")
    if example is None:
        return f"{name}= ({flag})"
    typed = ",".join(map(str, example)) if isinstance(example, (list, tuple)) else str(example)
    return f"{name}={example!r} ({flag} {shlex.quote(typed)})"


def as_list(value: Any) -> list[Any]:
    """Read None as no items, and a string or a scalar as one."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


@dataclass(frozen=True)
class Condition:
    """One test of ``where``: a column, a comparison, and the values compared with."""

    column: Any
    operator: str
    values: list[Any]


@dataclass
class Options:
    """See `transportgeo.read` for the meaning of each."""

    time: Any = None
    value: Any = None
    weight: Any = None
    period: str | None = None
    by: object = None
    layout: str | None = None
    cells: str | None = None
    where: Any = None
    months: Any = None
    year_starts: Any = None
    start: Any = None
    end: Any = None
    gaps: str = "error"
    method: str = "auto"
    atoms: Any = ()
    sample_size: Any = None
    bounds: Any = None
    width: float | None = None
    tail: str | None = None
    levels: Any = None
    crossing: str = "error"
    duplicates: str = "error"
    na: Any = ()
    strip: str = ""
    decimal: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    sheet: Any = None
    table: Any = None
    header: Any = None
    sep: str | None = None
    encoding: str | None = None
    support: Any = None  # the model's, on the command line; it stands in for missing bounds
    reads_cases: bool = False  # then ``by`` holds the columns that name the cases
    from_1904: bool = False  # the workbook's; where its day numbers start

    def __post_init__(self) -> None:
        for name in ("time", "value", "weight", "where", "by"):
            given = getattr(self, name)
            # A Series of names can pick columns; one of numbers or dates is the data itself.
            if hasattr(given, "iloc") and given.to_numpy().dtype.kind not in "OU":
                raise TypeError(
                    f"{name}= refers to columns by name, and cannot take a Series of data. Add it "
                    "to the frame with DataFrame.assign, and name that column."
                )
        self.period = None if self.period is None else _period(self.period)
        for name, allowed in CHOICES.items():
            given = getattr(self, name)
            if given not in allowed and not (given is None and getattr(Options, name) is None):
                listed = ", ".join(map(repr, allowed))
                raise ValueError(f"{option(name)} must be one of {listed}, not {given!r}.")
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst must be True or False, not {self.dayfirst!r}.")
        if self.header is not None and not (
            str(self.header).isdecimal() and not isinstance(self.header, str)
        ):
            raise ValueError(
                f"{option('header')} is the line of the column names, counted from 1, or 0 if "
                f"there are none; got {self.header!r}."
            )
        if self.sep is not None:
            self.sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.sep, self.sep)
            if not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n':
                raise ValueError(
                    f"{option('sep')} must be one character, 'tab' or 'space', not {self.sep!r}."
                )
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise ValueError(
                f"{option('encoding', self.encoding)} is not a known encoding."
            ) from None
        if not isinstance(self.strip, str) or re.search(r"[\d-]", self.strip):
            raise ValueError(f"{option('strip')} takes characters other than digits and the minus.")
        self.where = _conditions(self.where)
        self.months = None if self.months is None else _season(self.months)
        if self.year_starts is not None:
            self.year_starts = _first_month(self.year_starts)
        self.na = [None] if self.na is None else as_list(self.na)
        self.atoms = _floats("atoms", self.atoms)
        if str(self.sample_size) not in ("None", "counts") and not (
            isinstance(self.sample_size, Real) and 1 <= float(self.sample_size) < math.inf
        ):
            raise ValueError(
                f"{option('sample_size')} must be 'counts' or one number from 1 up, not "
                f"{self.sample_size!r}."
            )
        self.bounds, self.support = _bounds(self.bounds), _bounds(self.support)
        if self.width is not None:
            self.width = _width(self.width)
        if self.levels is not None and not isinstance(self.levels, (str, Integral)):
            self.levels = _floats("levels", self.levels)
            inside = all(0 <= level <= 1 for level in self.levels)
            if not inside or len(set(self.levels)) != len(self.levels) or len(self.levels) < 2:
                raise ValueError(
                    f"{option('levels')} needs two or more different numbers from 0 to 1, "
                    f"or a column's name; got {self.levels}."
                )

    def is_given(self, name: str) -> bool:
        """Tell whether an option asks for anything. Bins and quantiles are "linear" anyway."""
        given = getattr(self, name)
        return bool(given != getattr(Options(), name) and (name, given) != ("method", "linear"))

    @property
    def frequency(self) -> str:
        """The pandas frequency of ``period``. Seasons are yearly unless it says otherwise."""
        code = FREQUENCIES.get(self.period or "year", str(self.period))
        if self.year_starts and code in ("Y", "Q") and not self.months:
            code += f"-{last_month(self.year_starts)}"
        return code

    @property
    def skips_gaps(self) -> bool:
        return self.gaps in ("skip", "keep")

    @property
    def has_no_codes(self) -> bool:
        """Whether ``na`` says that the numbers which it does not list are all real."""
        return any(str(mark).lower() == "none" for mark in self.na)

    @property
    def by_clock(self) -> bool:
        """Whether ``period`` is in hours or minutes."""
        return self.frequency.endswith(("h", "min"))


def last_month(first: int) -> str:
    """Return pandas' name for the last month of a year that starts in the given one."""
    return [name for name in MONTHS if MONTHS[name] == (first - 2) % 12 + 1][0][:3].upper()


def _period(given: object) -> str:
    name = _OTHER_NAMES.get(str(given), str(given))
    if name in FREQUENCIES:
        return name
    if (clock := _CLOCK_PERIOD.fullmatch(name.lower())) and (length := int(clock[1] or 1)):
        return f"{length}{'h' if clock[2][0] == 'h' else 'min'}"
    raise ValueError(
        f"{option('period')} must be one of {', '.join(map(repr, FREQUENCIES))}, 'minute', or a "
        f"number of minutes or hours, such as '5min' or '6h'; got {given!r}."
    )


def _month(given: object) -> int | None:
    text = str(given).strip().lower()
    number = int(text) if text.isdecimal() else MONTHS.get(text, 0)
    return number if 1 <= number <= 12 else None


def _first_month(given: object) -> int:
    if (month := _month(given)) is None:
        raise ValueError(f"{option('year_starts')} must be a month from 1 to 12, not {given!r}.")
    return month


def _floats(name: str, given: Any) -> list[float]:
    try:
        # Through text, the 0.1 of a narrow float is that of a double, as it is in the table.
        return [float(str(x) if isinstance(x, np.floating) else x) for x in as_list(given)]
    except (TypeError, ValueError):
        raise ValueError(f"{option(name)} must be numbers, not {given!r}.") from None


def _width(given: object) -> float:
    if isinstance(given, Real) and not isinstance(given, bool) and 0 < float(given) < math.inf:
        return _floats("width", given)[0]
    raise ValueError(f"{option('width')} must be one number above 0, such as 1; got {given!r}.")


def _bounds(given: Any) -> tuple[float, float]:
    """Return the two bounds, infinite where none is stated."""
    ends = [None, None] if given is None else as_list(given)
    if len(ends) == 2:
        low, high = _floats(
            "bounds",
            [-math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]],
        )
        if low < high:
            return low, high
    raise ValueError(
        f"bounds needs a lower and a higher number, as in {option('bounds', (0, 100))}; "
        f"got {given!r}."
    )


def _conditions(where: Any) -> list[Condition]:
    if isinstance(where, Mapping):
        return [Condition(column, "=", as_list(values)) for column, values in where.items()]
    conditions: list[Condition] = []
    for text in as_list(where):
        match = isinstance(text, str) and re.fullmatch(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", text, re.S)
        if not match:
            raise ValueError(
                f"{option('where')} takes COLUMN=VALUE, or another of != < <= > >= in place of "
                f"the equals sign; got {text!r}."
            )
        column, operator = match[1].strip(), match[2].replace("==", "=")
        # No cell equals two values, so a second COLUMN=VALUE can only mean "or".
        same = [c for c in conditions if c.column == column and c.operator == operator == "="]
        if same:
            same[0].values.append(match[3].strip())
        else:
            conditions.append(Condition(column, operator, [match[3].strip()]))
    return conditions


def _season(given: Any) -> list[int]:
    """Return the months in the order in which the season runs through them."""

    def month(item: Any) -> int:
        if (number := _month(item)) is None:
            raise ValueError(
                f"months must be from 1 to 12, as in {option('months', '6-9')} or "
                f"{option('months', '12-2')}; got {given!r}."
            )
        return number

    months: list[int] = []
    for part in given.split(",") if isinstance(given, str) else as_list(given) or [0]:
        ends = [month(end) for end in re.split("[-–—:]", str(part), maxsplit=1)]
        months += [(ends[0] - 1 + k) % 12 + 1 for k in range((ends[-1] - ends[0]) % 12 + 1)]
    if not isinstance(given, str) and len(months) == 2 and (months[1] - months[0]) % 12 > 1:
        first, last = months
        raise ValueError(
            f"months={given!r} can be read in two ways: write '{first}-{last}' for the whole "
            f"season, or '{first},{last}' for these two months alone."
        )
    months = list(dict.fromkeys(months))
    if len(months) == 12:
        return [(months[0] - 1 + k) % 12 + 1 for k in range(12)]
    months.sort()
    # A season starts after its longest break, so that 1, 2, 12 is one winter.
    opening = max(range(len(months)), key=lambda k: (months[k] - months[k - 1]) % 12)
    return months[opening:] + months[:opening]
