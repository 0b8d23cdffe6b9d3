"""Compressed files, which are measured as they are unpacked and never held whole if large."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import math
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import IO, cast

from transportgeo.io.words import some
from transportgeo.limits import MAX_ROWS, MAX_UNPACKED_BYTES

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
ZIP = b"PK\x03\x04"
_PACKINGS = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_ROW_BYTES = 40  # of memory; reading a table of two columns takes a little more
_KEPT_BYTES = 100_000_000  # a larger file is unpacked again each time that it is read


def in_memory(content: bytes) -> Opener:
    return lambda: io.BytesIO(content)


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    while block := stream.read(1 << 20):
        yield block


def unpacked(opener: Opener, name: str) -> Opener:
    """Return the file inside a gzip, bzip2, xz or zip file, or any other file as it is."""
    with opener() as stream:
        magic = stream.read(10)
    packing = next((m for start, m in _PACKINGS.items() if re.match(start, magic)), None)
    member = _only_member(opener, name) if magic.startswith(ZIP) else None
    if packing is None and member is None:
        return opener

    @contextmanager
    def inner() -> Iterator[IO[bytes]]:
        with opener() as stream:
            if packing is not None:
                with packing.open(stream) as content:
                    yield cast(IO[bytes], content)
            else:
                with zipfile.ZipFile(stream) as archive, archive.open(str(member)) as content:
                    yield content

    try:
        content = _measured(inner, name)
    except (OSError, RuntimeError) as error:  # the second for a password or an unknown method
        raise ValueError(f"{name} is damaged or locked ({error}). Unpack it first.") from None
    return inner if content is None else in_memory(content)


def _only_member(opener: Opener, name: str) -> str | None:
    """Name the one file in a zip, or return None for a workbook, which is a zip too."""
    with opener() as stream, zipfile.ZipFile(stream) as archive:
        members = [m for m in archive.namelist() if not m.endswith("/") and m[:2] != "__"]
    if {"[Content_Types].xml", "mimetype"} & set(members):
        return None
    if len(members) != 1:
        raise ValueError(f"{name} holds {some(members)}. Unpack the one to read.")
    return members[0]


def _memory() -> float:
    """Return the bytes that this process can have, where the system tells."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if cap == resource.RLIM_INFINITY else cap


def _measured(opener: Opener, name: str) -> bytes | None:
    """Stop as soon as the content passes a limit. Return it if it is small enough to keep."""
    size, lines = 0, 0
    kept: list[bytes] = []
    with opener() as stream:
        for block in blocks(stream):
            size += len(block)
            lines += block.count(b"\n") or block.count(b"\r")
            if size > MAX_UNPACKED_BYTES or lines > MAX_ROWS:
                limit = (
                    f"{MAX_ROWS:,} rows" if lines > MAX_ROWS else f"{MAX_UNPACKED_BYTES:,} bytes"
                )
                raise ValueError(
                    f"{name} unpacks to more than the limit of {limit}. Unpack it yourself, and "
                    "read the plain file or the part of it that you need."
                )
            kept.append(block)
            if size > _KEPT_BYTES:
                kept.clear()
    if lines * _ROW_BYTES > (memory := _memory()):
        raise ValueError(
            f"{name} unpacks to {lines:,} rows, which need more than the {memory / 1e9:.1f} GB of "
            "memory that this process can have. Read the part of it that you need."
        )
    return None if size > _KEPT_BYTES else b"".join(kept)
