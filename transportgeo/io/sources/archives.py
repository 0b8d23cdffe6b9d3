"""Compressed files, which are unpacked in memory, up to a limit."""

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
from contextlib import AbstractContextManager
from typing import IO

from transportgeo.io.words import some
from transportgeo.limits import MAX_ROWS, MAX_UNPACKED_BYTES

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
ZIP = b"PK\x03\x04"
_COMPRESSIONS = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_ROW_BYTES = 40  # of memory; reading a table of two columns takes a little more


def in_memory(content: bytes) -> Opener:
    return lambda: io.BytesIO(content)


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    while block := stream.read(1 << 20):
        yield block


def unpacked(opener: Opener, name: str) -> Opener:
    """Return the file inside a gzip, bzip2, xz or zip file, or any other file as it is."""
    with opener() as stream:
        signature = stream.read(10)
        stream.seek(0)
        try:
            for start, compression in _COMPRESSIONS.items():
                if re.match(start, signature):
                    return _within_limits(compression.open(stream), name)
            if signature.startswith(ZIP):
                with zipfile.ZipFile(stream) as archive:
                    if member := _only_member(archive, name):
                        return _within_limits(archive.open(member), name)
        except (OSError, RuntimeError) as error:  # the second for a password or an unknown method
            raise ValueError(f"{name} is damaged or locked ({error}). Unpack it first.") from None
    return opener


def _only_member(archive: zipfile.ZipFile, name: str) -> str | None:
    """Name the one file in a zip, or return None for a workbook, which is a zip too."""
    members = [m for m in archive.namelist() if not m.endswith("/") and m[:2] != "__"]
    if {"[Content_Types].xml", "mimetype"} & set(members):
        return None
    if len(members) != 1:
        raise ValueError(f"{name} holds {some(members)}. Unpack the one to read.")
    return members[0]


def _within_limits(stream: IO[bytes], name: str) -> Opener:
    """Read a stream to its end, but stop as soon as it passes a limit."""
    content, rows = io.BytesIO(), 0
    with stream:
        for block in blocks(stream):
            content.write(block)
            rows += block.count(b"\n") or block.count(b"\r")
            if rows > MAX_ROWS or content.tell() > MAX_UNPACKED_BYTES:
                limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_UNPACKED_BYTES:,} bytes"
                raise ValueError(
                    f"{name} unpacks to more than the limit of {limit}. Unpack it yourself, and "
                    "read the plain file or the part of it that you need."
                )
    if rows * _ROW_BYTES > (memory := _memory_limit()):
        raise ValueError(
            f"{name} unpacks to {rows:,} rows, which need more than the {memory / 1e9:.1f} GB of "
            "memory that this process can have. Read the part of it that you need."
        )
    return in_memory(content.getvalue())


def _memory_limit() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if cap == resource.RLIM_INFINITY else cap
