"""Times that are spread over several columns, such as a year and a quarter."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.time.fiscal import on_calendar
from transportgeo.io.time.numeric import unformatted
from transportgeo.io.time.spellings import time_form
from transportgeo.io.words import MISSING, MONTHS, TIME_PARTS, fold, quote, time_part


def join_time_columns(columns: list[Cells], options: Options) -> tuple[np.ndarray, Cells]:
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
    names = [column.name for column in columns]
    roles = [time_part(name) for name in names]
    if all(roles) and len(set(roles)) == len(roles):
        order = sorted(range(len(roles)), key=lambda k: list(TIME_PARTS).index(roles[k]))
        parts, roles = [parts[k] for k in order], [roles[k] for k in order]
        names = [names[k] for k in order]
    dated = any((form := time_form(text)) and form.unit == "D" for text in parts[0][:20])
    pattern = _clock_pattern(parts[1:]) if dated else _joining_pattern(parts, roles, options)
    if not dated and not ("q" in pattern or pattern == "{} {}" and roles[1] != "day"):
        are_months = pattern.startswith(("{}m", "{}-"))
        parts[:2] = on_calendar(parts[0], parts[1], names[:2], are_months, options)
    labels = [
        "" if MISSING.intersection(row) else pattern.format(*(MONTHS.get(p, p) for p in row))
        for row in zip(*parts)
    ]
    if len(parts) == 2 and roles[1] == "day":
        labels = [_day_of_year(label) for label in labels]
    name = "_".join(str(column.name) for column in columns)
    name = "period" if name.replace("_", "").isdigit() else name
    return codes, Cells.of(labels, name, lambda k: columns[0].locate(int(firsts[k])))


def _day_of_year(label: str) -> str:
    try:
        return dt.datetime.strptime(label, "%Y %j").date().isoformat()
    except ValueError:
        return label


def _clock_pattern(parts: list[list[str]]) -> str:
    """Follow a date with a clock time, an hour, or an hour and a minute."""
    if len(parts) > 1:
        return "{} {}:{:0>2}"
    return "{} {}:00" if any(text.isdigit() for text in parts[0]) else "{} {}"


def _joining_pattern(parts: list[list[str]], roles: list[str], options: Options) -> str:
    if len(parts) > 2:
        return (
            "{}-{}-{}"
            if len(parts) == 3
            else _clock_pattern(parts[3:]).replace("{}", "{}-{}-{}", 1)
        )
    second = [text for text in parts[1] if text not in MISSING]
    if any(text in MONTHS for text in second):
        return "{}-{}"
    if roles[1] == "day" or not any(text.isdigit() for text in second):
        return "{} {}"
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
