"""Collect what a claim assumes about its symbols while it runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sympy.logic.boolalg import Boolean

_assumed: ContextVar[list[Boolean] | None] = ContextVar("assumed", default=None)


@contextmanager
def recording() -> Iterator[list[Boolean]]:
    """Collect every condition on symbols that a calculation relies on, and keep floats exact."""
    conditions: list[Boolean] = []
    token = _assumed.set(conditions)
    try:
        yield conditions
    finally:
        _assumed.reset(token)


def assume(condition: Boolean) -> None:
    """Note that the result in hand holds only under this condition."""
    conditions = _assumed.get()
    if conditions is not None:
        conditions.append(condition)


def in_claim() -> bool:
    """Tell whether a claim is running, where rounding must decide nothing."""
    return _assumed.get() is not None
