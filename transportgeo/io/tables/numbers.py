"""Numbers as people write them: decimal commas, thousands marks, currency signs, blanks."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.errors import DataWarning, warn
from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.words import MISSING, fold, plain, quote

_UNIT = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿%]|USD|EUR|GBP|CHF|JPY|CAD|AUD|kr\.?|zł)"
_FORMATTED = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+–])? ?(?P<before>{_UNIT})? ?(?P<inner>[-–(])? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,'’ ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf" ?(?P<trailing>-)? ?(?P<after>{_UNIT})? ?(?P<close>\))?",
    re.ASCII,
)
_BARE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SPELLINGS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"  # as in India
        rf"(?:[{mark}]\d*)?|\d*(?:[{mark}]\d*)?[eE][-+]?\d+"
    )
    for mark, other in (".,", ",.")
}
_NOT_BARE = re.compile(r"[^-+.\deE]", re.ASCII)
_USUAL_BLANKS = ["", "NA", "NaN", "nan", "-", ".", "..", ":"]
_FLAGGED = re.compile(r"(.*\d|:) ?([^\d\s-]{1,3})")
_NOT_DIGITS = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}


def to_number(text: str, mark: str = ".") -> float | None:
    """Read tidied text with the given decimal mark, or return None if it is not a number."""
    if mark == "." and _BARE.fullmatch(text):
        return float(text)
    match = _FORMATTED.fullmatch(text) if len(text) < 80 else None
    if not match or not _SPELLINGS[mark].fullmatch(match["digits"]):
        return None
    opened = match["open"] or match["inner"] == "("
    signs = [sign for sign in match.group("open", "sign", "inner", "trailing") if sign]
    if bool(opened) != bool(match["close"]) or len(signs) > 1:
        return None
    size = float(match["digits"].translate(_NOT_DIGITS[mark]))
    return -size if signs and signs != ["+"] else size


def is_number(text: str) -> bool:
    """Tell whether tidied text is a number with either decimal mark."""
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def _codes(mark: str) -> list[float]:
    """Return the numbers that a mark for missing values names: "-999,9" one, "-99,-999" two."""
    for texts, decimal in (([mark], "."), ([mark], ","), (mark.split(","), ".")):
        codes = [code for text in texts if (code := to_number(text.strip(), decimal)) is not None]
        if len(codes) == len(texts):
            return codes
    return []


def vote_on_mark(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that the texts show, and one text that reads both ways."""
    votes: Counter[str] = Counter()
    doubtful = None
    for text in texts:
        if "." not in text and "," not in text:
            continue
        point, comma = to_number(text, "."), to_number(text, ",")
        if point is not None and comma is not None:
            if "$" in text and "," in text or "£" in text:
                votes["."] += 1
            doubtful = doubtful or text
        elif point is not None or comma is not None:
            votes["." if comma is None else ","] += 1
            if votes.total() >= 50:
                break
    return (votes.most_common(1)[0][0] if votes else None), doubtful


@dataclass
class NumberReader:
    """Reads the numbers of one table, with what the rest of the file says about their spelling."""

    options: Options
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    file_mark: str | None = None

    def __post_init__(self) -> None:
        self.missing = MISSING | {fold(mark) for mark in self.options.na}
        self.missing_codes = [code for mark in self.options.na for code in _codes(plain(mark))]

    def warn(self) -> None:
        """Give the notes as warnings, once the whole table has been read."""
        for note in dict.fromkeys(self.notes):
            warn(note, DataWarning)

    def mark(self, texts: list[str], name: Any, *, in_labels: bool = False) -> str:
        """Choose the decimal mark, and say so or stop where the file does not settle it."""
        if self.options.decimal and not in_labels:
            return self.options.decimal
        shown, doubtful = vote_on_mark(texts)
        if shown or doubtful is None:
            return shown or "."
        written, other = (",", ".") if "," in doubtful else (".", ",")
        known = self.options.decimal or self.file_mark
        if in_labels:
            round_thousands = any(text.endswith((",000", ",999")) for text in texts)
            if round_thousands or known or written == ",":
                return "." if round_thousands else known or "."
        # Among "537" and "981", cells that all look like "1.204" are likely to be thousands.
        suspect = {len(text) for text in texts if text.isdigit()} - {1} in ({2}, {3}, {2, 3})
        if known == other or known and not suspect:
            return known
        if written == "." and self.separator in (",", " ") and not suspect:
            return "."
        place = "" if name is None else f" in {quote(name)}"
        problem = f"{quote(doubtful)}{place} has a decimal mark or a thousands mark"
        if written == "." or known or self.separator != ",":
            raise ValueError(
                f"{problem}, and the file does not show which. Name the decimal mark: "
                f"{option('decimal', ',')} or {option('decimal', '.')}."
            )
        if not suspect:
            self.notes.append(
                f"{problem}; it was read as {to_number(doubtful):g}. "
                f"If that is wrong, give {option('decimal', ',')}."
            )
        return "."

    def read(self, cells: Cells) -> np.ndarray:
        """Return floats, with NaN for missing cells. Other text is an error."""
        kind = cells.values.dtype.kind
        if kind == "m":
            raise ValueError(
                f"{quote(cells.name)} holds durations. Make them numbers with .dt.total_seconds()."
            )
        if kind in "biuf":
            numbers = cells.values.to_numpy(dtype=float, na_value=np.nan)
        elif (bare := self._in_bulk(cells)) is not None:
            numbers = bare
        elif cells.values.dtype == object:
            raw = cells.values.to_numpy()
            types = {t for t in set(map(type, raw)) if issubclass(t, (Real, Decimal))} - {bool}
            ready = np.fromiter((type(cell) in types for cell in raw), bool, len(raw))
            numbers = np.empty(len(raw))
            numbers[ready] = raw[ready].astype(float)
            numbers[~ready] = self._from_text(cells.take(np.flatnonzero(~ready)))
        else:
            numbers = self._from_text(cells)
        for code in self.missing_codes:
            numbers = np.where(numbers == code, np.nan, numbers)
        if (infinite := np.isinf(numbers)).any():
            if "inf" in self.missing:
                return np.where(infinite, np.nan, numbers)
            raise cells.error(
                infinite.argmax(),
                f"is infinite. Correct it, or leave it out with {option('na', 'inf')}.",
            )
        return numbers

    def _in_bulk(self, cells: Cells) -> np.ndarray | None:
        """Convert text that holds only bare numbers and blanks, or return None."""
        if cells.values.dtype != object or self.options.strip or self.options.decimal == ",":
            return None
        texts = cells.values.to_numpy()
        try:
            blank = cells.values.isin(_USUAL_BLANKS).to_numpy()
            texts = texts[~blank]
            joined = "".join(texts)
            if _NOT_BARE.search(joined):
                return None
            found = texts.astype(float)
        except (TypeError, ValueError):
            return None
        undecided = "." in joined and vote_on_mark(texts[:1000])[0] is None
        if undecided and self.mark(pd.unique(texts).tolist(), cells.name) != ".":
            return None
        numbers = np.full(len(blank), np.nan)
        numbers[~blank] = found
        return numbers

    def _from_text(self, cells: Cells) -> np.ndarray:
        codes, distinct = cells.distinct()
        texts = ["" if cell is pd.NaT else plain(cell) for cell in distinct.values]
        texts = ["" if text.lower() in self.missing else text for text in texts]
        if self.options.strip:
            texts = [text.strip(f"{self.options.strip} ") or text for text in texts]
            texts = ["" if text.lower() in self.missing else text for text in texts]
        mark = self.mark(texts, cells.name)
        found = [to_number(text, mark) if text else np.nan for text in texts]
        if None in found:
            first = found.index(None)
            if is_number(texts[first]):
                raise distinct.error(
                    first,
                    f"does not use {mark!r} as its decimal mark. Spell the numbers of the column "
                    f"in one way, or name the mark with {option('decimal')}.",
                )
            fix = f"if it marks a missing value, give {option('na', texts[first][:40])}"
            if (flagged := _FLAGGED.fullmatch(texts[first])) and is_number(flagged[1]):
                # Name the flags of all the cells, or each would take another attempt.
                flags = "".join(match[2] for match in map(_FLAGGED.fullmatch, texts) if match)
                flags = "".join(dict.fromkeys(self.options.strip + flags))
                fix = f"to read it as {flagged[1]}, give {option('strip', flags)}"
            raise distinct.error(first, f"is not a number. Correct it, or {fix}.")
        self._check_units(texts, distinct)
        return np.array(found, dtype=float)[codes]

    def _check_units(self, texts: list[str], distinct: Cells) -> None:
        units: dict[str, int] = {}
        for position, text in enumerate(texts):
            if text and not (text[0].isdigit() and text[-1].isdigit()):
                match = _FORMATTED.fullmatch(text)
                if match and (unit := match["before"] or match["after"]):
                    units.setdefault(unit, position)
        if len(units) > 1:
            first, second = list(units)[:2]
            raise distinct.error(
                units[second], f"is in {second}, but cells above are in {first}. Use one unit."
            )
        if any(texts) and all(text.endswith(")") for text in texts if text):
            self.notes.append(
                f"Every number in {quote(distinct.name)} is in brackets, and was read as negative."
            )
