"""What a rule sees."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from transportgeo.limits import MAX_ORDER


class Lags(Sequence[Any]):
    """Earlier maps, newest first. Each is computed only if a rule reads it."""

    def __init__(self, earlier: Callable[[int], Any], order: int, limited: bool = True) -> None:
        self._earlier, self._order = cache(earlier), order
        self._depth = order if limited else MAX_ORDER
        self._later: deque[Callable[[], Any]] = deque(maxlen=self._depth)
        self._added = 0

    def _add(self, newest: Callable[[], Any]) -> None:
        self._later.appendleft(newest)
        self._added += 1

    def __len__(self) -> int:
        return self._order

    def __iter__(self) -> Iterator[Any]:
        return (self[lag] for lag in range(self._order))

    def __getitem__(self, lag: Any) -> Any:
        if isinstance(lag, slice):
            # Residuals go back further than the order, if the slice says how far.
            reach = max(self._order, min(lag.stop or 0, self._depth))
            return [self[k] for k in range(reach)[lag]]
        if not -self._order <= lag < self._depth:
            raise IndexError(
                f"The rule reads map number {lag} of the past, but order = {self._order}; "
                f"set order = {lag + 1 if lag >= 0 else -lag}."
            )
        lag = lag + self._order if lag < 0 else lag
        return self._later[lag]() if lag < self._added else self._earlier(lag - self._added)


class Past(Lags):
    """The lagged maps, ``past[0]`` the newest, with residuals, other series and the state."""

    def __init__(self, earlier: Callable[[int], Any], order: int, residuals: Lags, exog: Any):
        super().__init__(earlier, order)
        self._residuals, self._exog = residuals, exog
        self._read: set[str] = set()
        self.state: Any = None

    @property
    def residuals(self) -> Lags:
        """The maps from earlier forecasts to what happened; the identity before the first."""
        self._read.add("residuals")
        return self._residuals

    @property
    def exog(self) -> Any:
        """The lagged maps of the other series, in the form that ``fit`` was given them."""
        self._read.add("exog")
        if self._exog is None:
            raise ValueError("The rule reads past.exog; pass the series as fit(series, exog=...).")
        return self._exog


def once(compute: Callable[[], Any]) -> Callable[[], Any]:
    """A function that computes its value at the first call; cheaper to make than a cache."""
    kept: list[Any] = []

    def value() -> Any:
        if not kept:
            kept.append(compute())
        return kept[0]

    return value


def shape_of(tree: Any) -> Any:
    """What two trees must share for ``each`` to pair their leaves."""
    if isinstance(tree, Mapping):
        return {key: shape_of(branch) for key, branch in tree.items()}
    return [*map(shape_of, tree)] if isinstance(tree, (list, tuple)) else tree is None


def each(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """Apply a function to the leaves of nested tuples, lists and dicts of one shape."""
    if tree is None:
        return None
    if isinstance(tree, Mapping):
        return {key: each(function, tree[key], *(o[key] for o in others)) for key in tree}
    if isinstance(tree, (list, tuple)):
        leaves = [each(function, *group) for group in zip(tree, *others)]
        return type(tree)(*leaves) if hasattr(tree, "_fields") else type(tree)(leaves)
    return function(tree, *others)
