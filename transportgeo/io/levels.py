"""The labels of quantile levels."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from transportgeo.io.words import fold

_DIGITS = r"(?:\d*[.,])?\d+(?:e-\d+)?"
_SHARE = r"0?[.,]\d+|\d(?:\.\d+)?e-\d+"
_VARIABLE = r"(?:\D+[ _.-])?"  # as in "load_p10"
_LEVEL = re.compile(
    rf"(?:x|{_VARIABLE}(?:q|p|quantile))?[ _]?(?P<share>{_SHARE})"
    r"|(?:q(?=[01]\.0))?(?P<end>[01](?:\.0)?)"
    rf"|{_VARIABLE}(?:q|quantile)[ _]?(?P<whole>\d{{1,3}})"
    rf"|{_VARIABLE}(?:p|pct|perc|percentile|q)[ _]?(?P<before>\d+(?:[.,]\d+)?)"
    r"|x?(?P<after>\d+(?:[.,]\d+)?)[ _]?"
    r"(?:%|(?:st|nd|rd|th|\.)(?:[ _]?(?:percentile|perzentil|pctl?))?|percentile)"
    r"(?: limit| \(median\))?"
)
_NAMED_LEVELS = {"min": 0.0, "minimum": 0.0, "lower quartile": 0.25, "median": 0.5}
_NAMED_LEVELS |= {"upper quartile": 0.75, "max": 1.0, "maximum": 1.0}


def to_levels(labels: Iterable[Any], *, stated: bool = False) -> list[float | None]:
    """Read labels such as "q0.1", "p10", "10%" or "median", with None for other labels.

    If they are ``stated`` to be levels, plain numbers such as 10, 50 and 90 are percentages.
    """
    texts = [fold(label) for label in labels]
    bare = {t: float(t.replace(",", ".")) for t in texts if re.fullmatch(_DIGITS, t, re.ASCII)}
    percent = stated and any(1 < number <= 100 for number in bare.values())
    matches = {text: match for text in texts if (match := _LEVEL.fullmatch(text))}
    wholes = {match["whole"] for match in matches.values() if match["whole"]}
    named = any(text in _NAMED_LEVELS for text in texts)

    def level(text: str) -> float | None:
        if percent and text in bare:
            return bare[text] / 100
        if text not in matches:
            return _NAMED_LEVELS.get(text)
        kind = str(matches[text].lastgroup)
        digits = matches[text][kind]
        if kind == "whole":
            return _after_q(digits, wholes, named)
        return float(digits.replace(",", ".")) / (1 if kind in ("share", "end") else 100)

    return [None if found is None or found > 1 else found for found in map(level, texts)]


def _after_q(digits: str, all_digits: set[str], beside_names: bool) -> float | None:
    """Read "q1" by its neighbours: it may be the 1st percentile, a quartile or the maximum."""
    if any(len(other) > 1 for other in all_digits):
        per_mille = len(digits) == 3 and any(int(other) > 100 for other in all_digits)
        return int(digits) / (1000 if per_mille else 100)
    if beside_names and all_digits <= {"1", "2", "3"}:
        return int(digits) / 4
    return float(digits) if all_digits <= {"0", "1"} else None


def are_levels(labels: Iterable[Any], *, stated: bool = False) -> bool:
    """Tell whether labels name the levels of a quantile table."""
    texts = list(dict.fromkeys(map(fold, labels)))
    levels = to_levels(texts, stated=stated)
    found = {text: level for text, level in zip(texts, levels) if level is not None}
    inner = [level for level in found.values() if 0 < level < 1]
    # "P1, P2, P3" and "1st, 2nd, 3rd" count things; percentiles reach the middle.
    spread = bool(inner) and max(inner) >= 0.5 or any(t.startswith("q0") for t in found)
    return len(found) >= 2 and spread and len(found) == len(set(found.values()))
