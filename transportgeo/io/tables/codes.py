"""Numbers such as -999 that may stand for "missing"."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from transportgeo.io.options import Options, option
from transportgeo.io.tables.table import Table
from transportgeo.io.words import plain, quote, some

_CODE = re.compile(r"9+[6-9]|([6-8])\1+")  # 99, 9998, 777 and the like, at any decimal place
LONG_CODE = 5  # digits of a code that chance does not explain


def refuse_codes(values: np.ndarray, name: object, options: Options, *, digits: int = 0) -> None:
    """Refuse a lowest or highest value that looks like a code and lies far from the others.

    Only codes of so many digits count, as suits weights, which may differ by any factor.
    """
    if options.has_no_codes or not len(values):
        return
    ends = [float(values.min()), float(values.max())]
    thinned = values[:: 1 + len(values) // 10_000]
    for end, other in (ends, ends[::-1]):
        if end in (0, *options.atoms) or _code_length(end) < digits:
            continue
        repeated = int(np.count_nonzero(values == end)) > 1
        some_others = thinned[thinned != end]
        if not _code_length(end) and len(some_others) and not _is_far(end, some_others, repeated):
            continue  # without a copy of all the values
        # A code at the other end would hide this one.
        rest = values[values != other] if _code_length(other) > 2 else values
        codes = [end]
        while len(rest := rest[rest != codes[-1]]):
            if _is_far(codes[-1], rest, repeated):
                marks = [plain(code) for code in codes]
                place = "" if name is None else f" in {quote(name)}"
                raise ValueError(
                    f"{marks[0]}{place} lies far from all other values. {_choice(marks)}"
                )
            codes.append(float(rest.min() if end < other else rest.max()))
            if not (_code_length(end) and _code_length(codes[-1])):  # as 98 is beside 99
                break


def _is_far(code: float, rest: np.ndarray, repeated: bool) -> bool:
    """The more a number looks like a code, the less far out it has to lie."""
    digits, low, high = _code_length(code), rest.min(), rest.max()
    gap = max(low - code, code - high)
    if digits >= LONG_CODE:
        return bool(gap > abs(code) / 10)
    varied = len(np.unique(rest[:: 1 + len(rest) // 10_000]))
    if code <= -99 and low >= 0:  # the only negative value
        return digits > 0 or repeated and varied > 2
    if digits:
        return len(rest) > 5 and gap > max(abs(code) / 2, (high - low) * (1 if digits > 2 else 5))
    return varied > 5 and gap > (100 if repeated else 10_000) * (high - low)  # as 65535 and 1e20


def refuse_labelled(table: Table, read: Iterable[int]) -> None:
    """Refuse a value that a Stata or SPSS file labels and sets apart, as 9 for "refused"."""
    for position in sorted(table.off_scale.keys() & read):
        held = set(table.frame[position].unique()) - set(table.numbers.missing_codes)
        if found := {plain(c): text for c, text in table.off_scale[position].items() if c in held}:
            listed = some([f"{code} is {quote(text)}" for code, text in found.items()])
            raise ValueError(f"in {quote(table.title(position))}, {listed}. {_choice(list(found))}")


def _choice(marks: list[str]) -> str:
    return (
        f"If that marks missing values, give {option('na', marks if marks[1:] else marks[0])}; "
        "if it is a real value, give na=None (--na none)."
    )


def _code_length(value: float) -> int:
    """Count the characters before the decimal point of what looks like a code, or return 0."""
    text = plain(value)
    return len(text.partition(".")[0]) if _CODE.fullmatch(re.sub("[-.]", "", text)) else 0
