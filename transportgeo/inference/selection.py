"""Choosing among models by their rolling one-step errors."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

from transportgeo.algebra import TransportSeries, checks, wasserstein
from transportgeo.inference.rolling import quietly, refit

_MOST_VALIDATION = 20
# A backtest asks for the same windows again at every origin, so their errors are kept.
_KNOWN_ERRORS: OrderedDict[tuple[Any, ...], float] = OrderedDict()
_MOST_KNOWN_ERRORS = 20_000


def select(candidates: Sequence[Any], series: Any, validation: Any, window: Any) -> Any:
    """The first candidate with the least total error on the last ``validation`` periods.

    Each period is forecast from the ``window`` periods before it, or from all of them.
    """
    n = len(series)
    if window is not None:
        window = checks.as_count("window", window, 2)
    if validation is None:
        validation = min(max(n // 3, 1), _MOST_VALIDATION)
    fewest = min(candidate._min_periods() for candidate in candidates)
    first = max(n - checks.as_count("validation", validation), min(fewest, n - 1))
    room = min(first, window or n)
    feasible = [candidate for candidate in candidates if candidate._min_periods() <= room]
    if not feasible:
        raise ValueError(
            f"Choosing an order needs {fewest} periods before each forecast, but has {room}; "
            "give more periods, a longer window or lower orders."
        )
    rows = [series._curves.row(row) for row in range(n)]
    digests = [hashlib.sha256(row.x.tobytes() + row.y.tobytes()).digest() for row in rows]
    series_kind = type(series), getattr(series, "support", None)
    totals = [0.0] * len(feasible)
    for origin in range(first, n):
        start = max(origin - (window or n), 0)
        data = hashlib.sha256(b"".join(digests[start : origin + 1])).digest()
        for k, candidate in enumerate(feasible):
            key = type(candidate), repr(candidate), candidate._quick, series_kind, data
            error = _KNOWN_ERRORS.get(key)
            if error is None:
                error = _KNOWN_ERRORS[key] = _error(candidate, series, start, origin)
            totals[k] += error
    while len(_KNOWN_ERRORS) > _MOST_KNOWN_ERRORS:
        _KNOWN_ERRORS.popitem(last=False)
    # A tie within rounding goes to the simpler model.
    return next(
        model for model, total in zip(feasible, totals) if total <= min(totals) * (1 + 1e-9)
    )


def _error(candidate: Any, series: Any, start: int, origin: int) -> float:
    with quietly():
        fitted = refit(candidate, series, None, start, origin)
        forecast = fitted.forecast()[0]
    if isinstance(series, TransportSeries):
        return forecast.distance(series[origin], 2, over=fitted._reference(fitted._grid)[0])
    return wasserstein(forecast, series[origin])
