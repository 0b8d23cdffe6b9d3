"""Open a file of any supported kind, whatever its name, and find the table in it."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from transportgeo.io.frames import table_from_frame
from transportgeo.io.grid import choose_table, no_table, table_from_rows, wanted_header
from transportgeo.io.numbers import NumberReader
from transportgeo.io.options import option
from transportgeo.io.structure import filled, find_tables
from transportgeo.io.table import Table
from transportgeo.io.text import read_text
from transportgeo.io.words import fold, quote, some

Opener = Callable[[], IO[bytes]]
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}


def open_table(path: Any, numbers: NumberReader) -> Table:
    """Read a path, "-" for standard input, or an open file."""
    opener, name = _opener(path, numbers)
    try:
        return _by_content(opener, name, numbers)
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise ValueError(f"{name} is damaged or cut short ({error}). Fetch it again.") from None


def _opener(path: Any, numbers: NumberReader) -> tuple[Opener, str]:
    if isinstance(path, str) and path == "-":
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
            return lambda: open(file, "rb"), name  # noqa: SIM115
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
    return lambda: io.BytesIO(content), name


def _by_content(opener: Opener, name: str, numbers: NumberReader, packed: bool = False) -> Table:
    with opener() as stream:
        magic = stream.read(8)
    if not magic:
        raise ValueError(f"{name} is empty.")
    for signature, module in _UNPACKERS.items():
        if magic.startswith(signature) and not packed:
            with opener() as stream, module.open(stream) as inner:
                content = inner.read()
            return _by_content(_in_memory(content), name, numbers, packed=True)
    if magic.startswith(b"PK\x03\x04"):
        with opener() as stream, zipfile.ZipFile(stream) as archive:
            members = [m for m in archive.namelist() if not m.endswith("/") and m[:2] != "__"]
            if not {"[Content_Types].xml", "mimetype"} & set(members):
                if len(members) != 1 or packed:
                    raise ValueError(f"{name} holds {some(members)}. Unpack the one to read.")
                content = archive.read(members[0])
                return _by_content(_in_memory(content), name, numbers, packed=True)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(opener, name, numbers)
    if numbers.options.sheet is not None:
        raise ValueError(f"{option('sheet')} is for workbooks, and {name} is not one.")
    if magic.startswith(b"PAR1"):
        return _read_parquet(opener, name, numbers)
    return read_text(opener, name, numbers)


def _in_memory(content: bytes) -> Opener:
    return lambda: io.BytesIO(content)


def _read_parquet(opener: Opener, name: str, numbers: NumberReader) -> Table:
    try:
        with opener() as stream:
            return table_from_frame(pd.read_parquet(stream), numbers)
    except ImportError:
        raise ImportError(f"{name} is a Parquet file, which needs: pip install pyarrow") from None
    except (ValueError, OSError) as error:
        raise ValueError(f"{name} is not a sound Parquet file: {error}") from None


def _read_workbook(opener: Opener, name: str, numbers: NumberReader) -> Table:
    options = numbers.options
    try:
        with opener() as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and drawings, which are not read
            frames = pd.read_excel(stream, None, header=None, dtype=object, na_filter=False)
    except ImportError as error:
        raise ImportError(
            f"{name} needs a package that is not installed. Save it as CSV, or pip install "
            "openpyxl for .xlsx, xlrd for .xls, or odfpy for .ods."
        ) from error
    except Exception as error:  # each engine has its own errors for a damaged workbook
        raise ValueError(
            f"{name} cannot be opened as a workbook ({error}). Save it again as .xlsx or CSV."
        ) from error
    if options.sheet is not None:
        chosen = [title for title in frames if fold(title) == fold(options.sheet)]
        chosen += [t for k, t in enumerate(frames) if str(k + 1) == str(options.sheet)]
        if not chosen:
            raise ValueError(
                f"there is no sheet {quote(options.sheet)} for {option('sheet')}; "
                f"{name} has {some([quote(title) for title in frames], 25)}."
            )
        frames = {chosen[0]: frames[chosen[0]]}
    header = wanted_header(options, lambda line: line - 1)
    sheets = {}
    for title, frame in frames.items():
        cells = frame.where(frame.notna(), "#N/A").to_numpy().tolist()  # NaN is an error cell
        rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
        if tables := find_tables(rows, header, options.layout == "columns"):
            sheets[title] = rows, tables
    if not sheets:
        raise no_table(name, options)
    # A sheet of notes may hold a date or a version number, but not rows of data.
    full = [
        t
        for t, (_, tables) in sheets.items()
        if any(o.names and o.stop - o.start > 2 for o in tables)
    ]
    full = full or list(sheets)
    if len(full) > 1:
        largest = max(full, key=lambda title: sum(map(filled, sheets[title][0])))
        raise ValueError(
            f"{name} has tables on the sheets {some([quote(title) for title in full], 25)}. "
            f"Choose one, as in {option('sheet', largest)}."
        )
    rows, tables = sheets[full[0]]

    def row_name(row: int) -> str:
        return f"row {row + 1}"

    return table_from_rows(rows, choose_table(rows, tables, row_name, options), row_name, numbers)
