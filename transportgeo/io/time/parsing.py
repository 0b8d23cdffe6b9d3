"""Read a column of times, settling what a single cell leaves open from the whole column."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from transportgeo.io.files import unprotect
from transportgeo.io.options import Options, last_month, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.time.fiscal import is_fiscal_order, on_calendar
from transportgeo.io.time.numeric import (
    EPOCHS,
    dotted_months,
    from_numbers,
    numbered_parts,
    unformatted,
)
from transportgeo.io.time.spellings import (
    DATELIKE,
    ISO_OFFSET,
    ISO_TIMESTAMP,
    TimeForm,
    time_form,
    to_moment,
)
from transportgeo.io.time.weeks import read_weeks
from transportgeo.io.words import DATE_NAMES, MISSING, fold, one_spelling, plain, quote

_NUMBER = r"-?(?:\d*[.,])?\d+(?:e-\d+)?"
_BLANKS = [case(mark) for mark in MISSING for case in (str.lower, str.upper)]
_OFFSET = r":\d\d(?:[.,]\d+)? ?(?:[zZ]|[-+]\d\d:?(?:\d\d)?)$"
_MANY = 1000  # different times, above which they are parsed in bulk


class Times(NamedTuple):
    """Different times, as whole numbers, periods or timestamps, and which cells had one."""

    values: pd.Index
    known: np.ndarray


def read_times(
    cells: Cells, options: Options, notes: list[str], others: Callable[[], Iterable[Any]] = list
) -> Times:
    """Read distinct cells. ``others`` gives unselected cells, which may show the order of day."""
    values = cells.values
    if isinstance(values.dtype, pd.PeriodDtype):
        known = values.notna().to_numpy()
        return Times(pd.PeriodIndex(values[known]), known)
    if values.dtype.kind == "m":
        raise cells.error(
            0, "is a duration. Give the time as a number, as with .dt.total_seconds(), or a date."
        )
    many = len(values) > _MANY
    if many and values.dtype.kind == "O" and options.date_format not in EPOCHS:
        values = _many_timestamps(values, cells.name, options, notes)
    if values.dtype.kind == "M":
        known = values.notna().to_numpy()
        stamps = pd.DatetimeIndex(values if known.all() else values[known])
        if stamps.empty:
            raise ValueError(f"the time column {quote(cells.name)} is empty.")
        return Times(stamps.tz_localize(None), known)
    if many and values.dtype.kind in "iuf" and options.date_format in (None, *EPOCHS):
        opening = [fold(cell) for cell in values.iloc[:20]]
        packed = all((form := time_form(text)) and form.unit != "Y" for text in opening)
        if not (packed or values.between(150_001, 219_953).all()):  # these may be weeks
            numbers = from_numbers(values.to_numpy(float), cells, options, notes)
            return Times(numbers, np.ones(len(values), bool))

    texts = [fold(cell) for cell in values]
    absent = MISSING | {fold(mark) for mark in options.na if not fold(mark)[-1:].isdigit()}
    known = np.array([text not in absent for text in texts], dtype=bool)
    cells, texts = cells.take(np.flatnonzero(known)), [t for t in texts if t not in absent]
    if not texts:
        raise ValueError(f"the time column {quote(cells.name)} is empty.")
    months = dotted_months(texts)
    if options.date_format not in (None, *EPOCHS):
        return Times(_by_format(months or texts, cells, str(options.date_format)), known)
    parts = None if options.date_format else numbered_parts(unformatted(texts), cells.name)
    texts = parts or months or unformatted(texts)
    numeric = [re.fullmatch(_NUMBER, text, re.ASCII) is not None for text in texts]
    forms = [time_form(text) for text in texts]
    dated = (
        options.period or options.months or options.date_format or fold(cells.name) in DATE_NAMES
    )
    ranked = isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered
    if ranked and not (dated or all(numeric) or all(forms)):
        return Times(pd.CategoricalIndex(cells.values).remove_unused_categories(), known)
    if not (dated or any(numeric) or any(forms) or any(map(DATELIKE.search, texts))):
        labels = one_spelling([unprotect(str(cell).strip()) for cell in cells.values])
        notes.append(
            f"{quote(cells.name)} holds names such as {quote(labels[0])}, not times, so the "
            "periods are in the order in which they first appear."
        )
        return Times(pd.CategoricalIndex(labels, list(dict.fromkeys(labels)), ordered=True), known)
    packed = all(form and form.unit != "Y" for form in forms) and options.date_format is None
    if all(numeric) and not (packed and (months or texts[0].isdigit())):
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        return Times(from_numbers(numbers, cells, options, notes), known)
    return Times(_from_forms(texts, forms, numeric, cells, options, notes, others), known)


def on_one_clock(times: pd.Index, cells: Cells, notes: list[str]) -> pd.Index:
    """Undo changes of the offset from UTC, which would skip one hour and pool two others."""
    values = cells.values
    if getattr(getattr(values, "dt", None), "tz", None) is not None:
        offsets = (times - pd.DatetimeIndex(values).tz_convert(None)).total_seconds().to_numpy()
    elif re.search(_OFFSET, str(values.iloc[0])):
        codes, endings = pd.factorize(values.astype(str).str[-6:])
        found = (re.search(r"([-+])(\d\d):?(\d\d)?$", ending) for ending in endings)
        seconds = [int(m[1] + "60") * (60 * int(m[2]) + int(m[3] or 0)) if m else 0 for m in found]
        offsets = np.array(seconds)[codes]
    else:
        return times
    if not np.ptp(offsets):
        return times
    notes.append(
        f"The offset from UTC changes in {quote(cells.name)}, so all periods are on the clock of "
        f"UTC{offsets.min() / 3600:+g}."
    )
    return times - pd.to_timedelta(offsets - offsets.min(), unit="s")


def _many_timestamps(values: pd.Series, name: Any, options: Options, notes: list[str]) -> pd.Series:
    """Parse timestamps in bulk, or hand them back for the slower route that names the fault."""
    blank = values.isin(_BLANKS).to_numpy()
    if blank.any() and not blank.all():
        parsed = _many_timestamps(values[~blank], name, options, notes)
        return parsed.reindex(values.index) if parsed.dtype.kind == "M" else values
    first, pattern = str(values.iloc[0]), options.date_format
    try:
        # pandas has no local clock for mixed zones.
        if pattern and ("%z" in pattern.lower() or _lacks_weekday(pattern)):
            return values
        if pattern or ISO_TIMESTAMP.fullmatch(first):
            local = (
                values if pattern else values.astype(str).str.replace(ISO_OFFSET, "", regex=True)
            )
            parsed = pd.to_datetime(local, format=pattern or "ISO8601", cache=False)
            return parsed if parsed.dtype.kind == "M" and parsed.notna().all() else values
        if not (between := re.fullmatch(r"[\d/.-]+([T ])\d\d?:.*", first)):
            return values
        # There are far fewer different days and clock times than pairs of them.
        sides, mark = [], between[1]
        for other_side, prefix in ((f"{mark}.*", ""), (f"^[^{mark}]*{mark}?", "1970-01-01 ")):
            codes, distinct = pd.factorize(values.str.replace(other_side, "", n=1, regex=True))
            if codes.min() < 0:  # a cell that is not text
                return values
            cells = Cells.of([prefix + text for text in distinct], name, str)
            texts = [fold(cell) for cell in cells.values]
            forms = [time_form(text) for text in texts]
            found = _from_forms(texts, forms, [False] * len(texts), cells, options, notes, list)
            sides.append(found.to_numpy("datetime64[us]")[codes])
        return pd.Series(sides[0] + (sides[1] - np.datetime64(0, "us")), values.index)
    except (ValueError, TypeError, AttributeError, re.error):
        return values


def _lacks_weekday(pattern: str) -> bool:
    return bool(re.search("%[UWV]", pattern)) and not re.search("%[aAuwdj]", pattern)


def _by_format(texts: list[str], cells: Cells, pattern: str) -> pd.Index:
    moments = []
    # Without a day of the week, strptime ignores the number of the week.
    day, code = (" 3", " %u") if _lacks_weekday(pattern) else ("", "")
    for position, (text, cell) in enumerate(zip(texts, cells.values)):
        try:
            ready = isinstance(cell, dt.datetime)
            moment = cell if ready else dt.datetime.strptime(text + day, pattern + code)
        except (ValueError, re.error):
            raise cells.error(position, f"does not fit {option('date_format', pattern)}.") from None
        moments.append(moment.replace(tzinfo=None))
    return pd.DatetimeIndex(np.array(moments, dtype="datetime64[us]"))


def _from_forms(
    texts: list[str],
    forms: list[Any],
    numeric: list[bool],
    cells: Cells,
    options: Options,
    notes: list[str],
    others: Callable[[], Iterable[Any]],
) -> pd.Index:
    if None in forms:
        strange = [k for k, form in enumerate(forms) if form is None]
        position = next((k for k in strange if not numeric[k]), strange[0])
        fix = f"give the form of the dates, as in {option('date_format', '%d-%m-%y')}"
        if 2 * len(strange) < len(forms) and not texts[position][-1:].isdigit():
            fix = f"leave it out with {option('na', plain(cells.values.iloc[position]))}"
        raise cells.error(
            position,
            f"is not a year, a date or a period. Correct it, check {option('time')}, or {fix}.",
        )
    # "2010-11" is a month among months, but a year among "2011-12" and "2012-13".
    spans = [re.fullmatch(r"(\d{4})[-/](\d\d)", text) for text in texts]
    lengths = {(int(s[2]) - int(s[1])) % 100 if s else 0 for s in spans}
    if len(lengths) == 1 and 0 < min(lengths) <= 4 and len(set(texts)) > min(*lengths, 2):
        return pd.Index([int(text[:4]) for text in texts])
    unit = Counter(form.unit for form in forms).most_common(1)[0][0]
    for position, form in enumerate(forms):
        if form.unit != unit:
            usual = next(text for text, f in zip(texts, forms) if f.unit == unit)
            raise cells.error(
                position,
                f"is not the same kind of time as {quote(usual)}. Correct it, or keep one kind "
                f"with {option('where')}.",
            )
    if unit == "Y":
        return pd.Index([int(form.parts["year"]) for form in forms])
    if unit == "W":
        weeks = [(int(form.parts["year"]), int(form.parts["week"])) for form in forms]
        return read_weeks(weeks, cells, options, notes)
    if unit == "Q" and options.year_starts and all(f.parts.get("quarter") for f in forms):
        # pandas names 2019/20 after the year in which it ends.
        years = [int(form.parts["year"]) + bool(form.parts.get("until")) for form in forms]
        quarters = [int(form.parts["quarter"]) for form in forms]
        freq = f"Q-{last_month(options.year_starts)}"
        return pd.PeriodIndex.from_fields(year=years, quarter=quarters, freq=freq)
    if "fiscal" in forms[0].parts:
        if options.months:
            raise cells.error(
                0, f"is a fiscal quarter, so {option('months')} needs {option('year_starts')}."
            )
        notes.append(
            f"{quote(cells.values.iloc[0])} is labelled {forms[0].parts['year']}Q"
            f"{forms[0].parts['quarter']}, but those are not quarters of the calendar. To date "
            f"them, give the first month of the year with {option('year_starts')}."
        )
    if short := [k for k, form in enumerate(forms) if len(form.parts["year"]) == 2]:
        for position in (k for k in short if "50" <= forms[k].parts["year"] < "69"):
            raise cells.error(
                position,
                "may be in the 1900s or the 2000s. Write its year in full; for the 2000s, a "
                f"{option('date_format')} with %y will also do.",
            )
        notes.append(f"Two-digit years in {quote(cells.name)} were read as 1969 to 2049.")
    dayfirst = _day_comes_first(forms, cells, options, others)
    moments = []
    for position, form in enumerate(forms):
        try:
            moments.append(to_moment(form.parts, dayfirst))
        except ValueError as error:
            order = f" with the {'day' if dayfirst else 'month'} first" * ("one" in form.parts)
            raise cells.error(position, f"is not a date{order}: {error}.") from None
    stamps = pd.DatetimeIndex(np.array(moments, dtype="datetime64[us]"))
    if unit == "M" and is_fiscal_order(stamps.year.tolist(), stamps.month.tolist()):
        columns = [part.astype(str).tolist() for part in (stamps.year, stamps.month)]
        pairs = zip(*on_calendar(columns[0], columns[1], [cells.name, "months"], True, options))
        return pd.PeriodIndex([f"{year}-{month}" for year, month in pairs], freq="M")
    return stamps if unit == "D" else stamps.to_period(unit)


def _day_comes_first(
    forms: list[TimeForm], cells: Cells, options: Options, others: Callable[[], Iterable[Any]]
) -> bool:
    doubtful = [k for k, f in enumerate(forms) if f.parts.get("one") != f.parts.get("two")]
    if options.dayfirst is not None or not doubtful:
        return bool(options.dayfirst)

    def shown_by(candidates: Iterable[TimeForm | None]) -> bool | None:
        pairs = [f.parts for f in candidates if f and "one" in f.parts]
        first, second = (sum(int(p[key]) > 12 for p in pairs) for key in ("one", "two"))
        return first >= second if first or second else None

    order = shown_by(forms)
    if order is None:
        order = shown_by(time_form(fold(cell)) for cell in others())
    if order is None:
        raise cells.error(
            doubtful[0],
            "may have the day or the month first, and no date in the file shows which. "
            "Give dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst).",
        )
    return order
