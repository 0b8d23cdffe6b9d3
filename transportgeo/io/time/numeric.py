"""Times that are written as plain numbers: steps, decimal years, or a count since an epoch."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.words import DATE_NAMES, MISSING, TIME_PARTS, fold, quote

EPOCHS = {"excel": ("1899-12-30", 86400), "unix": ("1970-01-01", 1)}


def unformatted(texts: list[str]) -> list[str]:
    """Undo what a number format does to a column of times, as in "2,019" and "4.0"."""
    # The Human Mortality Database has "1920-" and "1920+" for either side of a change of borders.
    texts = [re.sub(r"^([12]\d{3})[-+]$", r"\1", text) for text in texts]
    present = [text for text in texts if text not in MISSING]
    years = all(re.fullmatch(r"1[,.]?[6-9]\d\d|2[,.]?[01]\d\d", text) for text in present)
    grouped = all(re.fullmatch(r"-?(\d+|[1-9]\d{0,2}([, ]\d{3})+)", text) for text in present)
    if years or grouped:
        return [text if text in MISSING else re.sub("[,. ]", "", text) for text in texts]
    return [re.sub(r"^(-?\d+)\.0$", r"\1", text) for text in texts]


def dotted_months(texts: list[str]) -> list[str] | None:
    """Spell "2020.09" and the like in full if they are months, or return None if they are not."""
    found = [re.fullmatch(r"([12]\d{3})\.(0?[1-9]|1[0-2])", text) for text in texts]
    pairs = [(match[1], match[2]) for match in found if match]
    months = {month for _, month in pairs}
    if len(pairs) < len(texts) or all(len(month) == 1 for month in months):
        return None
    # Beside "2020.09", "2020.1" is October, whose zero was lost when it was stored as a number.
    october = not months & {"10", *"23456789"}
    return [f"{year}.{'10' if october and month == '1' else month:0>2}" for year, month in pairs]


def numbered_parts(texts: list[str], name: object) -> list[str] | None:
    """Spell "202053" or "2020-4" as a week or a quarter, if the name or the numbers show it."""
    found = [re.fullmatch(r"([12]\d{3})([-/._]?)(\d\d?)", text) for text in texts]
    pairs = [(int(match[1]), int(match[3])) for match in found if match]
    if len(pairs) < len(texts) or found[0] is None:
        return None
    mark, top, given = found[0][2], max(number for _, number in pairs), set(pairs)
    runs_on = any((year + 1, 1) in given for year, number in given if number == top)
    several = len({year for year, _ in given}) < len(given)

    def named(part: str) -> bool:
        return any(word in fold(name) for word in TIME_PARTS[part] if len(word) > 1)

    weekly = named("week") or top > 51 and runs_on or top > 13 and several and mark == "-"
    if weekly and top <= 53 and mark != ".":
        return [f"{year}w{number}" for year, number in pairs]
    if top <= 4 and (named("quarter") or top == 4 and runs_on and len(texts[0]) == 5):
        return [f"{year}q{number}" for year, number in pairs]
    return None


def from_numbers(numbers: np.ndarray, cells: Cells, options: Options, notes: list[str]) -> pd.Index:
    """Return timestamps if the numbers count from an epoch, and otherwise the numbers."""
    epoch = options.date_format
    dated = options.period or options.months or fold(cells.name) in DATE_NAMES
    low, high = numbers.min(), numbers.max()
    epochs = {**EPOCHS, "excel": ("1904-01-01", 86400)} if options.from_1904 else EPOCHS
    milliseconds = 1e11 < low <= high < 5e12
    if epoch is None and dated:
        if 10_000 < low <= high < 80_000:
            epoch = "excel"
        elif milliseconds or 1e8 < low <= high < 5e9:
            epoch = "unix"
        if epoch:
            notes.append(
                f"The numbers in {quote(cells.name)} were read as {epoch.title()} dates, "
                f"from {epochs[epoch][0]}. Confirm that with {option('date_format', epoch)}."
            )
    if epoch is not None:
        origin, unit = epochs[epoch]
        seconds = numbers * (1e-3 if milliseconds and epoch == "unix" else unit)
        if (far := np.abs(seconds) > 1e10).any():
            raise cells.error(far.argmax(), f"is out of range for {option('date_format', epoch)}.")
        # A fraction of a day is written with too few digits to hold a fraction of a second.
        elapsed = np.round(1000 * (seconds.round() if epoch == "excel" else seconds))
        return pd.DatetimeIndex(np.datetime64(origin, "ms") + elapsed.astype("timedelta64[ms]"))
    if (huge := np.abs(numbers) > 1e15).any():
        raise cells.error(huge.argmax(), f"is too large to be a time. Check {option('time')}.")
    if options.period == "year" and 1000 <= low <= high < 3000:
        numbers = np.floor(numbers)  # decimal years
    if (numbers == numbers.round()).all():
        return pd.Index(numbers.astype(np.int64))
    # 0.1 + 0.2 and 0.3 are one time.
    return pd.Index(numbers.round(13 - int(np.log10(np.abs(numbers).max()))))


def steps_from_first(times: np.ndarray) -> np.ndarray | None:
    """Count sorted times in their shortest step, or return None if they keep to no step."""
    if len(times) < 2:
        return np.zeros(len(times), dtype=np.int64)
    gaps = np.diff(times)
    step = gaps[gaps < 1.4 * gaps.min()].mean()
    counts = np.r_[0, np.round(gaps / step).cumsum()]
    even = times[0] + (times[-1] - times[0]) * counts / counts[-1]
    # The slack is for rounding, as in the months 2020.08, 2020.17, 2020.25.
    return counts.astype(np.int64) if np.abs(times - even).max() <= step / 8 else None
