"""Times that are spread over several columns, such as a year and a quarter."""

from __future__ import annotations

import datetime as dt
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.time.numeric import unformatted
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import MISSING, MONTHS, TIME_PARTS, fold, quote

_OTHER_YEARS = re.compile(r"fiscal|financial|academic|school|water|crop|season|^fy")


def join_time_columns(
    columns: list[Cells], options: Options, notes: list[str]
) -> tuple[np.ndarray, Cells]:
    """Join year, quarter, month, week or day columns into codes and distinct labels."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, distinct = column.distinct()
        codes = pd.factorize(codes * len(distinct) + own)[0]
    firsts = pd.Series(codes).drop_duplicates().index.to_numpy()
    parts = [
        unformatted(["" if pd.isna(cell) else fold(cell) for cell in column.values.iloc[firsts]])
        for column in columns
    ]
    parts[0] = [text.removesuffix(" 00:00:00") for text in parts[0]]  # a date cell
    names = [fold(column.name) for column in columns]
    roles = [next((r for r, words in TIME_PARTS.items() if n in words), "") for n in names]
    if all(roles):
        order = sorted(range(len(roles)), key=lambda k: list(TIME_PARTS).index(roles[k]))
        parts, roles = [parts[k] for k in order], [roles[k] for k in order]
        names = [names[k] for k in order]
    by_name = any(text in MONTHS for text in parts[1])
    fix = "Give the calendar year of each row, or a column of dates."
    if by_name and re.fullmatch(r"\d{4}[-–/]\d+", parts[0][0]):
        raise ValueError(f"{quote(parts[0][0])} does not say in which month it starts. {fix}")
    if _starts_late(parts) or by_name and _OTHER_YEARS.search(names[0]):
        notes.append(
            f"The years in {quote(names[0])} seem not to start in January, but were read as "
            f"calendar years, which may put {quote(names[1])} out of order. {fix}"
        )
    pattern = _joining_pattern(parts, roles, options)
    labels = [
        "" if MISSING.intersection(row) else pattern.format(*(MONTHS.get(p, p) for p in row))
        for row in zip(*parts)
    ]
    if len(parts) == 2 and roles[1] == "day":
        labels = [_day_of_year(label) for label in labels]
    name = "_".join(str(column.name) for column in columns)
    name = "period" if name.replace("_", "").isdigit() else name
    return codes, Cells.of(labels, name, lambda k: columns[0].locate(int(firsts[k])))


def _starts_late(parts: list[list[str]]) -> bool:
    """Tell whether the years run from a later month or week to the last, and on from the first."""
    years: dict[str, dict[int, None]] = {}
    for year, text in zip(parts[0], parts[1]):
        if number := MONTHS.get(text) or text.isdecimal() and int(text):
            years.setdefault(year, {})[number] = None
    runs = [list(run) for run in years.values() if len(run) > 4]
    late = [run for run in runs if sum(a > b for a, b in pairwise([*run, run[0]])) == 1]
    return 2 * sum(run[0] > run[-1] for run in late) > len(runs)


def _day_of_year(label: str) -> str:
    try:
        return dt.datetime.strptime(label, "%Y %j").date().isoformat()
    except ValueError:
        return label


def _joining_pattern(parts: list[list[str]], roles: list[str], options: Options) -> str:
    if len(parts) > 2:
        return "{}-{}-{}" if len(parts) == 3 else "{}-{}-{} {}:00"
    second = [text for text in parts[1] if text not in MISSING]
    if any(text in MONTHS for text in second):
        return "{}-{}"
    if roles[1] == "day" or not any(text.isdigit() for text in second):
        return "{} {}"
    if any((form := time_form(text)) and form.unit == "D" for text in parts[0][:20]):
        return "{} {}:00"
    role = roles[1]
    if not role:
        highest = max(int(text) for text in second if text.isdecimal())
        role = "quarter" if highest == 4 else "month" if 4 < highest <= 12 else ""
        role = role or (options.period or "") * (highest <= 53)
    if role not in ("quarter", "month", "week"):
        raise ValueError(
            f"with two columns, {option('time')} takes the year and then its quarter, month or "
            f"week, but {quote(parts[0][0])} and {quote(parts[1][0])} are not clearly such a pair. "
            f"Check the columns, or name the second one's unit with {option('period')}."
        )
    return {"quarter": "{}q{}", "month": "{}m{}", "week": "{}w{}"}[role]
