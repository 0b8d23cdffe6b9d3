"""Stop exact work when its time is up."""

from __future__ import annotations

import ctypes
import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import TypeVar

Result = TypeVar("Result")
# Shares of the time: work stops between two steps if it can, and is interrupted if it cannot.
# The rest is left for a pause of the garbage collector.
_BETWEEN_STEPS = 0.85
_ANYWHERE = 0.92
_AGAIN = 0.05  # seconds between interruptions
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """The time is up. As with Ctrl-C, no fallback may catch this and have its result cached."""


def check_time() -> None:
    """Refuse to start a step past the deadline."""
    if time.monotonic() > _deadline.get():
        raise OutOfTime


def _watch(thread: int, working: threading.Lock, seconds: float) -> None:
    """Interrupt a thread until it stops. Once may not do: Python drops an error in a finaliser."""
    while not working.acquire(timeout=min(seconds, threading.TIMEOUT_MAX)):
        # A signal would reach the main thread alone, and would displace the user's own alarm.
        interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
        interrupt(ctypes.c_ulong(thread), ctypes.py_object(OutOfTime))
        seconds = _AGAIN


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Return the result of some work, or raise `OutOfTime`, even from inside a call to SymPy."""
    if seconds <= 0:
        raise OutOfTime
    context = copy_context()
    context.run(_deadline.set, time.monotonic() + _BETWEEN_STEPS * seconds)
    thread, working = threading.get_ident(), threading.Lock()
    watcher = threading.Thread(target=_watch, args=(thread, working, _ANYWHERE * seconds))
    try:
        # A lock is released in one step, which an interruption cannot split.
        with working:
            watcher.start()
            return context.run(work)
    finally:
        if watcher.is_alive():
            watcher.join()  # a last interruption lands here, and never in the caller
        del watcher  # or a traceback keeps it, until its finaliser swallows a later interruption
