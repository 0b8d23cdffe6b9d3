"""The spellings of a time: years, quarters, months, weeks, dates and clock times."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from transportgeo.io.words import MONTHS, fold

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAME = rf"(?P<name>{'|'.join(sorted(MONTHS, key=len, reverse=True))})\.?"
_ANY_NAME = _NAME.replace("?P<name>", "?:")
_FISCAL = rf"(?P<fiscal>fy ?|(?=\d{{4}}[-–/]\d\d)){_YEAR}(?:[-–/](?P<until>[12]\d{{3}}|\d\d))?"
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_ZONE = r"(?: ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?))?"
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?)[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf"(?: ?(?P<half>[ap])m)?{_ZONE})?"
)
_FOOTNOTE = re.compile(r"(?<=\d)(?:(?: ?(?:\([^()]*\)|\[[^\[\]]*\]|[*†‡]))+| \d\d?/| ?[pre])$")
_FORMS = [
    (unit, re.compile(pattern, re.ASCII))
    for unit, pattern in [
        ("Y", rf"(?:x|y|yr|fye?|cy|year)?[ _]?{_YEAR}(?:\.0)?"),
        ("Y", r"(?P<year>[12]\d\d0)'?s"),
        ("M", rf"x?{_YEAR}(?:[-/._ ]|[- ]?m)(?P<month>0?[1-9]|1[0-2])"),
        ("Y", rf"(?:fy ?)?{_YEAR} ?(?:[-–/]|to) ?(?P<until>[12]\d{{3}}|\d\d)"),
        ("Q", rf"{_YEAR}[-/:_ ]?[qtk](?P<quarter>[1-4])"),
        ("Q", rf"[qt](?P<quarter>[1-4])[-/ ]?{_YEAR}"),
        ("Q", rf"{_YEAR}[-/ ](?P<roman>i{{1,3}}|iv)"),
        ("Q", rf"(?P<roman>i{{1,3}}|iv)[-/ ]{_YEAR}"),
        ("Q", rf"{_FISCAL}[-:_, ]*q(?P<quarter>[1-4])"),
        ("Q", rf"q(?P<quarter>[1-4])[-:_, ]*{_FISCAL}"),
        ("Q", rf"[sh](?P<semester>[12])[- ]{_YEAR}"),
        ("Q", rf"(?P<quarter>[1-4])(?:q|(?:\.|st|nd|rd|th) quart(?:er|al))[-/ ]?{_YEAR}"),
        ("Q", rf"{_YEAR}[- ]?[sh](?P<semester>[12])"),
        ("M", rf"(?P<month>0?[1-9]|1[0-2])[-/]{_YEAR}"),
        ("M", rf"(?:(?:year end(?:ing|ed)|ye) )?{_NAME}[-/ ,]*{_YEAR}"),
        ("M", rf"{_ANY_NAME}(?: \d{{4}})? ?(?:[-–]|to) ?{_NAME} {_YEAR}"),  # by its last month
        ("M", rf"{_NAME}-(?P<year>\d\d)"),
        ("M", rf"{_YEAR}[-/ ]?{_NAME}"),
        ("W", rf"{_YEAR}[- ]?w(?P<week>\d\d?)"),
        ("W", rf"w(?:eek|k)? ?(?P<week>\d\d?)[-/, ]+{_YEAR}"),
        ("D", rf"x?{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}"),
        ("D", rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)/\d{{4}}-\d\d-\d\d"),
        ("D", rf"{_YEAR}[-/ ]{_NAME}[-/ ](?P<day>\d\d?){_CLOCK}"),
        ("D", rf"(?P<one>\d\d?)[-/.] ?(?P<two>\d\d?)[-/.] ?{_YEAR}{_CLOCK}"),
        ("D", rf"(?P<one>\d\d?)[/.](?P<two>\d\d?)[/.](?P<year>\d\d){_CLOCK}"),
        (
            "D",
            rf"{_WEEKDAY}(?P<day>\d\d?)(?:\.|st|nd|rd|th)?[-/ ]?{_NAME}[-/ ,]*{_ANY_YEAR}{_CLOCK}",
        ),
        ("D", rf"{_WEEKDAY}{_NAME}[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?[-/ ,]+{_ANY_YEAR}{_CLOCK}"),
    ]
]
_PACKED = {
    "M": re.compile(r"(?P<year>(?:1[6-9]|2[01])\d\d)(?P<month>0[1-9]|1[0-2])"),
    "D": re.compile(
        r"(?P<year>(?:1[6-9]|2[01])\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"
        r"(?:t?(?P<hour>[0-2]\d)(?:(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?)?"
    ),
}
# How any of the forms begins; it turns away most other labels in one step.
_OPENING = re.compile(rf"\d|[_ ]|[xyiw]|fy|cy|[qtsh][1-4]|{_WEEKDAY[:-1]}|{_NAME}")
_WORDED = [
    re.compile(r"(?P<words>\D+?)[ _.]?(?P<time>[12]\d{3}.*)"),
    re.compile(r"(?P<time>[12]\d{3}\S*)[ _](?P<words>[^\W\d]{3}\D*)"),
]
ISO_OFFSET = r"(?:Z|[-+]\d\d:?\d\d)$"
ISO_TIMESTAMP = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?" + f"(?:{ISO_OFFSET})?"
)
DATELIKE = re.compile(rf"^\d|\d{{4}}|\d[-/.:]\d|\b{_NAME}\b")


class TimeForm(NamedTuple):
    """The unit that a label names (a pandas frequency), and its parts as text."""

    unit: str
    parts: dict[str, Any]


@lru_cache(maxsize=1 << 16)
def time_form(text: str) -> TimeForm | None:
    """Split folded text that names a time, or return None."""
    if 4 <= len(text) <= 60 and _OPENING.match(text):
        text = _FOOTNOTE.sub("", text)
        for unit, pattern in (*_FORMS, *_PACKED.items()):
            if (match := pattern.fullmatch(text)) and _spans_forward(parts := match.groupdict()):
                return TimeForm(unit, parts)
    return None


def named_periods(names: Sequence[object]) -> dict[int, object]:
    """Return the names of columns or sheets that are periods, by position, without shared words."""
    texts = [fold(name) for name in names]
    found = {k: names[k] for k, text in enumerate(texts) if time_form(text)}
    if len(found) < 2:  # as in "price_2019", "price_2020", or "2019 data", "2020 data"
        for form in _WORDED:
            split = [form.fullmatch(text) for text in texts]
            parts = {k: m for k, m in enumerate(split) if m and time_form(m["time"])}
            if len(parts) >= 2 and len({match["words"] for match in parts.values()}) == 1:
                return {k: match["time"] for k, match in parts.items()}
    return found


def _spans_forward(parts: dict[str, Any]) -> bool:
    until, year = parts.get("until"), int(parts["year"])
    if until is None:
        return True
    return 0 < (int(until) - year) % 100 <= 4 if len(until) == 2 else 0 < int(until) - year <= 10


def to_moment(parts: dict[str, Any], dayfirst: bool) -> dt.datetime:
    """Return the moment at which the time begins."""

    def part(key: str, default: int) -> int:
        return int(parts.get(key) or default)

    year = part("year", 0)
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000
    quarter = part("quarter", _ROMAN.get(parts.get("roman", ""), 2 * part("semester", 1) - 1))
    month = MONTHS[parts["name"]] if "name" in parts else part("month", 3 * quarter - 2)
    day, hour = part("day", 1), part("hour", 0)
    if "one" in parts:
        day, month = (part("one", 0), part("two", 0))[:: 1 if dayfirst else -1]
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"] == "p")
    if hour == 24:  # meters stamp the last reading of a day in this way
        return dt.datetime(year, month, day, 23, 59, 59)
    micro = int((parts.get("fraction") or "").ljust(6, "0")[:6])
    return dt.datetime(year, month, day, hour, part("minute", 0), part("second", 0), micro)
