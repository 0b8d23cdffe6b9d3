"""Choosing the order, or any other settings of a model, by rolling one-step forecasts."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from transportgeo.algebra import checks, wasserstein
from transportgeo.engine.data import Data
from transportgeo.engine.rolling_origin import in_hindsight, refitting
from transportgeo.limits import MAX_ORDER, MAX_TERMS
from transportgeo.models.base import overrides
from transportgeo.models.base.settings import clone

_MOST_VALIDATION = 20
Cache = dict[tuple[type, str, bytes], float]
_cache: ContextVar[Cache | None] = ContextVar("cache", default=None)


@dataclass(frozen=True)
class OrderSelection:
    """Wraps any forecasting model, and tries it at each combination of some settings.

    Each of the last ``validation`` periods is forecast from the ``window`` periods before it, or
    from all of them. The least sum of W2 errors wins.
    """

    model: Any
    grid: Mapping[str, Sequence[object]]  # the values of each setting, the simplest first
    validation: int | None = None
    window: int | None = None

    def candidates(self) -> list[Any]:
        """An unfitted copy of the model for each combination."""
        copies = []
        for values in product(*self.grid.values()):
            copies.append(clone(self.model))
            vars(copies[-1]).update(zip(self.grid, values))  # a subclass may have other settings
        return copies

    @property
    def min_periods(self) -> int:
        return min(candidate._min_periods() for candidate in self.candidates()) + 1

    def best(self) -> Any:
        """The first candidate with the least error on the data that the model is given."""
        data, candidates = overrides.validation_data(self.model, self.candidates())
        n, fewest = len(data), self.min_periods - 1
        window = n if self.window is None else checks.as_count("window", self.window, 2)
        usual = min(max(n // 3, 1), _MOST_VALIDATION)
        count = usual if self.validation is None else checks.as_count("validation", self.validation)
        first = max(n - count, min(fewest, n - 1))
        room = min(first, window)
        if fewest > room:
            raise ValueError(
                f"Choosing an order needs {fewest} periods before each forecast, but has {room}; "
                "give more periods, a longer window or lower orders."
            )
        usable = {k: one for k, one in enumerate(candidates) if one._min_periods() <= room}
        totals = np.zeros(len(usable))
        for origin in range(first, n):
            part = data.window(max(origin - window, 0), origin + 1)
            totals += [_error(f"{self.model!r} {k}", one, part) for k, one in usable.items()]
        # A tie within rounding goes to the simpler model.
        return list(usable.values())[(totals <= totals.min() * (1 + 1e-9)).argmax()]


@contextmanager
def caching(cache: Cache) -> Iterator[None]:
    """Keep errors in the caller's dict, since one backtest asks for each window many times."""
    token = _cache.set(cache)
    try:
        yield
    finally:
        _cache.reset(token)


def _error(name: str, candidate: object, data: Data) -> float:
    """That of the forecast of the last period from the others."""
    cache, gridded, n = _cache.get(), data.detailed, len(data)
    cache = {} if cache is None else cache
    key = type(candidate), name, hashlib.sha256(gridded.series.table.tobytes()).digest()
    if key not in cache:
        (predicted,) = in_hindsight(refitting(candidate), gridded, [n - 1, n], 1)
        observed = gridded.at(np.array([n - 1]))
        cache[key] = float(wasserstein(data.close(predicted), data.close(observed)).sum())
    return cache[key]


def orders_to_try(p: int | str, orders: Sequence[int]) -> list[int | str]:
    """The given order, or all of ``orders`` if it is "auto"."""
    if np.ndim(p):
        raise ValueError(f"p must be one number or 'auto'; to name lags, use lags={p!r}.")
    if p == "auto" and not (np.ndim(orders) == 1 and len(orders)):
        raise ValueError(f"orders must be a list such as [1, 2, 3], not {orders!r}.")
    return list(orders) if p == "auto" else [p]


def lags_of(p: int | str, orders: Sequence[int], lags: Sequence[int] | None, q: int) -> list[int]:
    """Those that are named, or else 1 to p; until "auto" has chosen, p is the lowest order."""
    if lags is None:
        tried = [checks.as_count("p", k, int(not q), MAX_TERMS) for k in orders_to_try(p, orders)]
        return list(range(1, min(tried) + 1))
    named = [checks.as_count("Each of lags", lag, 1, MAX_ORDER) for lag in np.ravel(lags)]
    if p not in (1, len(named)) or not named or named != sorted(set(named)):
        raise ValueError(
            f"lags must increase, as [1, 12] does, and replaces p; got lags={lags!r} and p={p!r}."
        )
    return named
