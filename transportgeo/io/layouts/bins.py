"""The labels of histogram bins."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from transportgeo.io.layouts.levels import to_levels
from transportgeo.io.tables.numbers import NumberReader, to_number
from transportgeo.io.words import MISSING, MONTHS, fold, is_total, quote

_NUMBER = re.compile(
    r"(?P<digits>\d+(?:[.,'’]\d+| \d{3}(?!\d))*|\.\d+)(?:e(?P<power>[-+]\d\d))?"
    r"(?: ?(?P<scale>k|thousand|million|mio|mn|billion|bn|(?<=\d)m(?=\W|$))(?![a-z]))?"
)
_SCALES = {"k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "mn": 1e6, "m": 1e6}
_BELOW = re.compile(
    r"<(?!=)|未満|\b(under|below|(less|fewer|younger|lower) than|lt|unter|weniger als|moins|menos"
    r"|meno|(jonger|minder) dan)\b"
)
_UP_TO = re.compile(
    r"<=|≤|以下|\b(up to|at most|not? (more than|over)|le|bis|hasta|até|fino|jusqu"
    r"|(or|and|oder|und|&) (less|fewer|under|below|lower|younger|weniger|jünger))\b"
)
_ABOVE = re.compile(
    r"[>≥+]|以上|\b(over|above|more|older|up|plus|higher|greater|at least|ge|gt|mehr|älter|über|ab"
    r"|más|mas|più|oltre|ouder|meer|mais|derover|äldre|eldre|więcej)\b"
)
_STRICTLY_ABOVE = re.compile(r">(?!=)|^\W*(over|above|über|(more|older|greater) than|plus de)\b")
_RANGE = re.compile(r"[-–—~_<]|\.\.|\b(to|through|and|under|less|bis|à|a|tot|t/m|y)\b")
_TIME_UNIT = re.compile(r"\d\+? ?(minute|hour|day|week|month|year)s?\b")
_AROUND_EDGE = re.compile(r'^(?:.*(?<![a-z])le[ _=]"?|<= ?|≤ ?)|".*$')
_INTERVAL = re.compile(r"[\[(\]]\s*([^,;\s]+)\s*[,;]\s*([^,;\s]+)\s*[\])\[]")


class Bin(NamedTuple):
    """A bin as its label states it. ``unit`` is the last digit of a top that may be inside."""

    low: float
    high: float
    unit: float
    label: str


def to_bin(label: Any, mark: str = ".") -> Bin | None:
    """Read a label such as "10–19", "under 5" or "85+", or return None."""
    text = fold(label)
    if interval := _INTERVAL.fullmatch(text):
        try:
            low, high = (float(end.replace("∞", "inf")) for end in interval.groups())
        except ValueError:
            return None
        return Bin(low, high, 0.0, str(label)) if low < high else None
    found = list(_NUMBER.finditer(text))
    words = _NUMBER.sub(" ", text).replace("_", " ")
    # A spreadsheet turns "10-19" into "Oct-19"; that must not pass for the bin of 19.
    if len(found) not in (1, 2) or MONTHS.keys() & set(re.findall(r"\w+", words)):
        return None
    between = text[found[0].end() : found[-1].start()]
    signs = [text[: found[0].start()], between if _RANGE.search(between.rstrip("$€£")[:-1]) else ""]
    numbers, unit = [], 1.0
    for match, before in zip(found, signs):
        number = to_number(match["digits"], mark)
        if number is None:
            return None
        scale = _SCALES.get(match["scale"], 1e9) if match["scale"] else 1.0
        negative = re.search(r"(?<![a-z])-[$€£]?$", before)
        numbers.append(number * scale * 10.0 ** int(match["power"] or 0) * (-1 if negative else 1))
        unit = scale * 10.0 ** -len(match["digits"].partition(mark)[2])
    low, high = numbers[0], numbers[-1]
    if len(found) == 2:
        if found[1]["scale"] and not found[0]["scale"] and low * scale < high:
            low *= scale  # "10-20k"
        if not _RANGE.search(between) or low > high:
            return None
        return Bin(low, high, 0.0 if _BELOW.search(between) else unit, str(label))
    if _UP_TO.search(words) and "bis unter" not in words:
        return Bin(-math.inf, high, unit, str(label))
    if _BELOW.search(words):
        return Bin(-math.inf, high, 0.0, str(label))
    if _ABOVE.search(words):
        return Bin(low, math.inf, 0.0, str(label))
    return Bin(low, high, unit, str(label))


def _words(label: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"\(.*\)|\de[-+]\d", "", fold(label))))


def _without_summaries(found: list[Bin | None]) -> list[Bin | None]:
    """Drop a label such as "D50" or "90th percentile" that is not written as the bins are."""
    closed = [fold(b.label) for b in found if b and math.isfinite(b.high - b.low)]
    openings = Counter(map(_opening, closed))
    if len(closed) < 3:
        return found
    usual = "" if openings[""] > 1 else openings.most_common(1)[0][0]
    bare = [b.high for b in found if b and math.isfinite(b.high) and not _words(b.label)]

    def is_summary(b: Bin) -> bool:
        if b.low < b.high or not _words(b.label):
            return False
        odd = bare[1:] and (to_levels([b.label]) != [None] or b.low > max(bare) + 2 * np.ptp(bare))
        return bool(odd) and len(bare) > len(closed) / 2 or _opening(fold(b.label)) != usual

    return [None if b and is_summary(b) else b for b in found]


def _opening(text: str) -> str:
    """Return the letters before a label's number, without the plural of "ages 1-4"."""
    return "".join(filter(str.isalpha, re.split(r"\d", text)[0])).removesuffix("s")


def to_bins(labels: list[Any], mark: str) -> list[Bin | None]:
    """Read labels, with what their neighbours show about the lowest and the highest."""
    found = _without_summaries([to_bin(label, mark) for label in labels])
    ordered = sorted({b for b in found if b})
    if len(ordered) < 3:
        return found
    first, second, below, top = ordered[0], ordered[1], ordered[-2], ordered[-1]
    meant = {}
    if first.low == first.high < 0 and 0 <= second.low + first.low <= 1 and second.low > 1:
        meant[first] = first._replace(low=-math.inf, high=-first.high)  # "-14", then "15-24"
    if top.low == top.high:
        # After ranges, a number with words of its own says "and over" in some language.
        own = _words(top.label).difference(*(_words(b.label) for b in ordered[:-1]))
        worded = len(own) > 1 and below.low < below.high and fold(top.label)[0].isdigit()
        if worded or re.search(r"\d ?[-–]$", fold(top.label)):
            meant[top] = top._replace(high=math.inf, unit=0.0)
    elif top.low == below.high and _STRICTLY_ABOVE.search(fold(top.label)):
        # After "18-44" and "45-64", "over 64" starts at 65.
        third = ordered[-3]
        if third.unit and math.isclose(third.high + third.unit, below.low):
            meant[top] = top._replace(low=top.low + below.unit)
    return [b and meant.get(b, b) for b in found]


def are_bins(labels: Iterable[Any]) -> bool:
    """Tell whether different labels are, on the whole, the bins of a histogram."""
    texts = [text for text in map(fold, labels) if text not in MISSING and not is_total(text)]
    if all(to_number(text) is not None and text[-1] != "-" for text in texts):
        return False
    for mark in ".,":
        bins = sorted({b[:3] for b in to_bins(texts, mark) if b})
        if len(bins) < max(2, 0.6 * len(texts)) or all(low == high for low, high, _ in bins):
            continue
        # Codes such as "12-345" read as ranges too, but do not lie end to end.
        starts, highs, units = np.array(bins).T
        after = np.maximum(starts.searchsorted(highs), starts.searchsorted(starts, side="right"))
        joined = int((after < starts.searchsorted(highs + 1.001 * units, side="right")).sum())
        ranges = sum(low < high for low, high, _ in bins)
        whole = all(low < high or low.is_integer() for low, high, _ in bins)
        steps = np.diff(starts[np.isfinite(starts)])
        even = len(steps) > 2 and math.isinf(bins[-1][1]) and np.median(steps) == steps.max()
        # An abridged table, such as "under 1", 1, 5, 10, "15+", ends with its longest step.
        abridged = len(steps) > 1 and math.isinf(bins[-1][1]) and (np.diff(steps) >= 0).all()
        # With bins absent, those that are left still share one width and one grid.
        width = highs[0] - starts[0]
        sparse = units[0] < width < math.inf and np.allclose(highs - starts, width)
        sparse = sparse and any(not (steps % step).any() for step in (width, width + units[0]))
        in_line = 2 * joined >= len(bins) - 1 or even or abridged or sparse
        if len(bins) > 2 and (np.isinf(starts).all() or np.isinf(highs).all()):
            # Running totals, which are refused later; "t+1" and "AB10" only look like them.
            in_line = not all(re.fullmatch(r"[a-z]+\+?\d+", text) for text in texts)
        if (whole or 2 * ranges > len(bins)) and in_line:
            return True
    return False


def edge_text(label: object) -> str:
    """Return a label without the "le=" or the like that monitoring systems put around an edge."""
    return _AROUND_EDGE.sub("", fold(label))


def is_infinite(label: object) -> bool:
    return edge_text(label).lstrip("+") in ("inf", "infinity", "∞")


def is_edge(label: object) -> bool:
    return (
        is_infinite(label)
        or re.fullmatch(r"-?\.?\d[\d.,e+-]* ?\w{0,7}", edge_text(label)) is not None
    )


def are_upper_edges(labels: Iterable[Any]) -> bool:
    """Tell whether labels are numbers, perhaps with a unit, and "+Inf"."""
    texts = [edge_text(label) for label in labels if fold(label) not in MISSING]
    finite = [text for text in texts if not is_infinite(text)]
    return 0 < len(finite) < len(texts) and all(map(is_edge, finite))


def units_of(labels: list[str]) -> set[str]:
    """Return the different words that follow the numbers of some labels, without plurals."""
    endings = (_NUMBER.split(label)[-1].strip() for label in labels if _NUMBER.search(label))
    return {ending.removesuffix("s") or ending for ending in endings}


def read_bins(labels: list[Any], name: Any, numbers: NumberReader) -> list[Bin | None]:
    """Read labels with one decimal mark for them all."""
    texts = [text for text in map(fold, labels) if not _INTERVAL.fullmatch(text)]
    units = dict.fromkeys(unit for text in texts for unit in _TIME_UNIT.findall(text))
    if len(units) > 1:
        raise ValueError(
            f"the labels in {quote(name)} mix {' and '.join(f'{unit}s' for unit in units)}. "
            "Write them in one unit."
        )
    digits = [match["digits"] for text in texts for match in _NUMBER.finditer(text)]
    mark = numbers.mark(digits, name, in_labels=True)
    return to_bins(labels, mark)
