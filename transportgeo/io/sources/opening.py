"""Open a file of any supported kind, whatever its name, and find the table in it."""

from __future__ import annotations

import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from transportgeo.io.options import option
from transportgeo.io.sources.archives import ZIP, Opener, in_memory, unpacked
from transportgeo.io.sources.binary import read_parquet, read_spss, read_stata
from transportgeo.io.sources.delimited import read_text
from transportgeo.io.sources.sheets import read_workbook
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.table import Table

File = str | os.PathLike[str] | IO[str] | IO[bytes]
_BINARY_READERS = {
    rb"PAR1": read_parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": read_stata,
    rb"\$FL[23]": read_spss,
}


def open_table(path: File, numbers: NumberReader) -> Table:
    """Read a path, "-" for standard input, or an open file."""
    opener, name = _opener(path, numbers)
    try:
        return _by_content(unpacked(opener, name), name, numbers)
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"{name} is damaged or cut short ({error}). Fetch it again.") from None


def _opener(path: File, numbers: NumberReader) -> tuple[Opener, str]:
    content: str | bytes
    if isinstance(path, str) and path == "-":
        if sys.stdin is None:
            raise OSError("standard input is closed; name a file in place of '-'.")
        name, content = "standard input", getattr(sys.stdin, "buffer", sys.stdin).read()
    elif isinstance(path, (str, os.PathLike)):
        file = Path(path).expanduser()
        name = str(path)
        if file.is_dir():
            raise IsADirectoryError(f"{name} is a folder; name a file in it.")
        if not file.exists():
            hint = " Download it first: only local files are read." * ("://" in name)
            raise FileNotFoundError(f"there is no file {name}.{hint}")
        if file.is_file():
            return lambda: file.open("rb"), name
        content = file.read_bytes()  # a pipe can be read only once
    elif hasattr(path, "read"):
        name, content = "the file", path.read()
    else:
        raise TypeError(
            f"read needs a path or an open file, not {type(path).__name__}. "
            "For a DataFrame, use DistributionSeries.from_frame."
        )
    if isinstance(content, str):
        content, numbers.options.encoding = content.encode(), "utf-8-sig"
    return in_memory(content), name


def _by_content(opener: Opener, name: str, numbers: NumberReader) -> Table:
    with opener() as stream:
        magic = stream.read(16)
    if not magic:
        raise ValueError(f"{name} is empty.")
    if magic.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        return read_workbook(opener, name, numbers)
    if numbers.options.sheet is not None:
        raise ValueError(f"{option('sheet')} is for workbooks, and {name} is not one.")
    for start, reader in _BINARY_READERS.items():
        if re.match(start, magic):
            return reader(opener, name, numbers)
    return read_text(opener, name, numbers)
