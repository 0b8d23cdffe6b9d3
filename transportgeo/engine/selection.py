"""Choosing among models by their rolling one-step errors."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import checks, wasserstein
from transportgeo.algebra.series import rows
from transportgeo.engine import driver
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import AnyDynamics, Fit
from transportgeo.errors import collecting_warnings

_MOST_VALIDATION = 20
Memo = dict[tuple[tuple[type, str], bytes], float]
_memo: ContextVar[Memo | None] = ContextVar("memo", default=None)


class Candidate(NamedTuple):
    key: tuple[type, str]  # what tells it from other models
    dynamics: AnyDynamics
    fewest: int  # periods that a fit needs


@contextmanager
def remembering(memo: Memo) -> Iterator[None]:
    """Keep errors in the caller's dict: one run of refits asks for the same windows many times."""
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def select(
    candidates: Sequence[Candidate], data: Data, validation: int | None, window: int | None
) -> int:
    """The position of the first candidate with the least error on the last ``validation`` periods.

    Each period is forecast from the ``window`` periods before it, or from all of them.
    """
    n = len(data)
    window = n if window is None else checks.as_count("window", window, 2)
    if validation is None:
        validation = min(max(n // 3, 1), _MOST_VALIDATION)
    fewest = min(candidate.fewest for candidate in candidates)
    first = max(n - checks.as_count("validation", validation), min(fewest, n - 1))
    room = min(first, window)
    if fewest > room:
        raise ValueError(
            f"Choosing an order needs {fewest} periods before each forecast, but has {room}; "
            "give more periods, a longer window or lower orders."
        )
    totals = np.array(
        [0 if candidate.fewest <= room else np.inf for candidate in candidates], float
    )
    memo = _memo.get()
    for origin in range(first, n):
        part = data.window(max(origin - window, 0), origin + 1)
        for k in np.flatnonzero(np.isfinite(totals)).tolist():
            if memo is None:
                totals[k] += _error(candidates[k].dynamics, part)
                continue
            key = candidates[k].key, hashlib.sha256(part.coarse.series.table.tobytes()).digest()
            if key not in memo:
                memo[key] = _error(candidates[k].dynamics, part)
            totals[k] += memo[key]
    # A tie within rounding goes to the simpler model.
    return int((totals <= totals.min() * (1 + 1e-9)).argmax())


def _error(dynamics: AnyDynamics, data: Data) -> float:
    """That of the forecast of the last period from the others."""
    known = data.window(0, len(data) - 1)
    with collecting_warnings():
        made: Any = driver.forecast(Fit(dynamics, dynamics.estimate(known), known), range(1))
    if data.on_maps:
        return float(made[0].distance(data.batch[-1], 2, over=known.coarse.uniform[0]))
    return float(wasserstein(made, rows.take(data.observed, np.array([len(known)])))[0])
