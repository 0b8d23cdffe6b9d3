"""The labels of histogram bins."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from transportgeo.io.numbers import NumberReader, to_number
from transportgeo.io.options import Options, option
from transportgeo.io.words import MISSING, MONTHS, fold, is_total, quote

_NUMBER = re.compile(
    r"(?P<digits>\d+(?:[.,'’]\d+| \d{3}(?!\d))*|\.\d+)(?:e(?P<power>[-+]\d\d))?"
    r"(?: ?(?P<scale>k|thousand|million|mio|mn|billion|bn|(?<=\d)m(?=\W|$))(?![a-z]))?"
)
_SCALES = {"k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "mn": 1e6, "m": 1e6}
_BELOW = re.compile(
    r"<(?!=)|\b(under|below|less than|fewer than|lt|unter|weniger als|moins|menos)\b"
)
_UP_TO = re.compile(
    r"<=|≤|\b(up to|at most|le|bis|hasta|jusqu|(or|and|oder|und|&) (less|fewer|under|below|lower"
    r"|younger|weniger|jünger))\b"
)
_ABOVE = re.compile(
    r"[>≥+]|\b(over|above|more|older|up|plus|higher|greater|at least|ge|gt|mehr|älter|über|ab"
    r"|más|mas|più|oltre|ouder|meer)\b"
)
_RANGE = re.compile(r"[-–—~_<]|\.\.|\b(to|through|and|under|less|bis|à|a|tot|t/m|y)\b")
_TIME_UNIT = re.compile(r"\d\+? ?(minute|hour|day|week|month|year)s?\b")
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
    words = re.sub(r"[\d_]+", " ", text)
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


def are_bins(labels: Iterable[Any]) -> bool:
    """Tell whether different labels are, on the whole, the bins of a histogram."""
    texts = [text for text in map(fold, labels) if text not in MISSING and not is_total(text)]
    if all(to_number(text) is not None for text in texts):
        return False
    for mark in ".,":
        bins = sorted({b[:3] for b in (to_bin(text, mark) for text in texts) if b})
        if len(bins) < max(2, 0.6 * len(texts)) or all(low == high for low, high, _ in bins):
            continue
        # Codes such as "12-345" read as ranges too, but do not lie end to end.
        starts = np.array([low for low, _, _ in bins])
        joined = sum(
            bool(((starts >= high) & (starts <= high + 1.001 * unit) & (starts > low)).any())
            for low, high, unit in bins
        )
        ranges = sum(low < high for low, high, _ in bins)
        whole = all(low < high or low.is_integer() for low, high, _ in bins)
        steps = np.diff(starts[np.isfinite(starts)])
        even = len(steps) > 2 and math.isinf(bins[-1][1]) and np.median(steps) == steps.max()
        if (whole or 2 * ranges > len(bins)) and (2 * joined >= len(bins) - 1 or even):
            return True
    return False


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
    return [to_bin(label, mark) for label in labels]


def tops_are_inside(bins: list[Bin]) -> bool:
    """Tell "10–19, 20–29", where a bin ends one digit after its label, from "10–20, 20–30"."""
    starts = {b.low for b in bins if math.isfinite(b.high)}
    ranges = [b for b in bins if b.unit and b.low < b.high]
    return 2 * sum(b.high in starts for b in ranges) < max(len(ranges) - 1, 1)


def edges_of(bins: list[Bin], inside: bool, options: Options) -> tuple[list[float], list[int]]:
    """Return the edges of sorted bins, and each bin's place among them; the others are empty."""
    edges: list[float] = []
    places = []
    only_starts = all(b.low == b.high or math.isinf(b.high - b.low) for b in bins)
    least, most = (
        bound if math.isfinite(bound) else end
        for bound, end in zip(options.bounds, options.support)
    )
    for this, following in zip(bins, [*bins[1:], None]):
        low, high = this.low, this.high + this.unit * (inside or this.low == this.high)
        if following is not None:
            if following.low < this.high or following.low == this.low:
                raise ValueError(
                    f"the bins {quote(this.label)} and {quote(following.label)} overlap. "
                    f"Leave one out with {option('na', this.label)} or {option('where')}."
                )
            near = following.low - this.high <= 1.001 * max(this.unit, 0)
            high = following.low if near or only_starts else high
        if math.isinf(low) or math.isinf(high):
            low = least if math.isinf(low) else low
            high = most if math.isinf(high) else high
            if not -math.inf < low < high < math.inf:
                side = "lower" if math.isinf(this.low) else "upper"
                raise ValueError(
                    f"the bin {quote(this.label)} is open, so it needs a finite {side} bound "
                    "beyond its other end. Say where the lowest bin starts and the highest ends, "
                    f"as in {option('bounds', _likely_bounds(bins))}."
                )
        if following is None and low < most and this.high <= most:
            high = min(high, most)  # "90-100" ends at 101, unless 100 is the bound
        if not edges or low > edges[-1]:
            edges.append(low)
        places.append(len(edges) - 1)
        edges.append(high)
    return edges, places


def _likely_bounds(bins: list[Bin]) -> tuple[int, int]:
    ends = [end for b in bins for end in (b.low, b.high) if math.isfinite(end)]
    reach = (max(ends) - min(ends)) / 2 or 1
    from_zero = min(ends) > 0 or bins[0].low == 0
    return (0 if from_zero else math.floor(min(ends) - reach)), math.ceil(max(ends) + reach)
