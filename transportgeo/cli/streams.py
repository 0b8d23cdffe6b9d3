"""Standard output and error that were closed, or that fail when they are written to."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from typing import TextIO


def discard(stream: TextIO) -> None:
    """Send what a failed stream still holds to nowhere, or Python fails again as it exits."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class _Optional(io.TextIOBase):
    """A stream whose failure does not stop the work."""

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        if self.stream is not None:
            try:
                self.stream.write(text)
                self.stream.flush()
            except (OSError, ValueError):
                discard(self.stream)
                self.stream = None
        return len(text)

    def isatty(self) -> bool:
        return self.stream is not None and self.stream.isatty()

    def fileno(self) -> int:
        return super().fileno() if self.stream is None else self.stream.fileno()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self.stream, "encoding", None) or "utf-8"


@contextmanager
def optional_stderr() -> Iterator[None]:
    """Drop the messages that nobody can read; ``print`` would put them among the results."""
    if sys.stderr is None:
        # Workers inherit descriptor 2, so no file that is opened later may get that number.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        os.set_inheritable(2, True)
    with redirect_stderr(_Optional(sys.stderr)):  # type: ignore[type-var]
        yield
