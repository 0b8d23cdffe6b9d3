"""The labels of quantile levels."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from transportgeo.io.words import fold

_LEVEL = re.compile(
    r"(?:q|p|quantile)?[ _]?(?P<share>0?[.,]\d+|\d(?:\.\d+)?e-\d+)|q?(?P<end>[01](?:\.0)?)"
    r"|(?:p|pct|perc|percentile|q(?=\d\d))[ _]?(?P<before>\d+(?:[.,]\d+)?)"
    r"|(?P<after>\d+(?:[.,]\d+)?) ?(?:%|(?:st|nd|rd|th|\.)(?: ?(?:percentile|perzentil|pctl?))?"
    r"|percentile)(?: limit| \(median\))?"
)
_NAMED_LEVELS = {"min": 0.0, "minimum": 0.0, "lower quartile": 0.25, "median": 0.5}
_NAMED_LEVELS |= {"upper quartile": 0.75, "max": 1.0, "maximum": 1.0}


def to_level(label: Any) -> float | None:
    """Read a label such as "q0.1", "p10", "10%" or "median" as a level, or return None."""
    text = fold(label)
    match = _LEVEL.fullmatch(text)
    if not match:
        return _NAMED_LEVELS.get(text)
    if match["share"] or match["end"]:
        return float((match["share"] or match["end"]).replace(",", "."))
    level = float((match["before"] or match["after"]).replace(",", ".")) / 100
    return level if level <= 1 else None


def are_levels(labels: Iterable[Any]) -> bool:
    """Tell whether labels name the levels of a quantile table."""
    texts = [fold(label) for label in labels]
    found = {text: level for text in texts if (level := to_level(text)) is not None}
    inner = [level for level in found.values() if 0 < level < 1]
    # "P1, P2, P3" and "1st, 2nd, 3rd" count things; percentiles reach the middle.
    spread = bool(inner) and max(inner) >= 0.5 or any(t.startswith("q0") for t in found)
    return len(found) >= 2 and spread and len(found) == len(set(found.values()))
