"""The warnings that transportgeo gives. Bad input raises the built-in exceptions."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_FILTERS = threading.RLock()


class TransportWarning(UserWarning):
    """Base of every warning from transportgeo: the result is valid, but read it with care.

    Examples
    --------
    >>> import warnings
    >>> import transportgeo as tg
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", tg.TransportWarning)
    """


class DataWarning(TransportWarning):
    """Something in the data was left out, filled in or only partly covered.

    Examples
    --------
    >>> import transportgeo as tg
    >>> issubclass(tg.DataWarning, tg.TransportWarning)
    True
    """


class ConvergenceWarning(TransportWarning):
    """A fit stopped before it reached a minimum.

    Examples
    --------
    >>> import transportgeo as tg
    >>> issubclass(tg.ConvergenceWarning, tg.TransportWarning)
    True
    """


class UnusedExogWarning(TransportWarning):
    """A model was given covariates that it does not read."""


class Collected(str):
    """The message of a warning that was collected, which remembers its category."""

    category: type[TransportWarning] = TransportWarning


def warn(message: str, category: type[TransportWarning] = TransportWarning) -> None:
    """Warn at the line outside the package that led here, unless warnings are being collected."""
    collected = _collected.get()
    if collected is not None:
        note = Collected(message)
        note.category = category
        collected.append(note)
        return
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_again(message: str, preface: str = "") -> None:
    """Give a warning that was collected, in its own category."""
    warn(preface + message, getattr(message, "category", TransportWarning))


def by_message(messages: Mapping[Hashable, Iterable[str]]) -> dict[str, list[Hashable]]:
    """Each distinct message, with the units that it is about."""
    about: dict[str, list[Hashable]] = {}
    for unit, own in messages.items():
        for message in own:
            about.setdefault(message, []).append(unit)
    return about


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather this thread's calls of ``warn`` in a list. Filters would act on every thread."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def own_filters() -> Iterator[None]:
    """``catch_warnings``, for one thread at a time: a process has one set of filters and hooks."""
    with _FILTERS, warnings.catch_warnings():
        yield


@contextmanager
def warning_once() -> Iterator[None]:
    """Give each distinct warning of a long loop once, at its end."""
    with collecting_warnings() as collected:
        yield
    for message in dict.fromkeys(collected):
        warn_again(message)
