"""Save and load distributions, maps, series and models, as JSON that holds data alone."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from transportgeo.io.files import atomic_write
from transportgeo.storage.objects import Reader, UnknownClass, Writer

__all__ = ["load", "save"]

_FORMAT, _VERSION = "transportgeo", 3
# What Python raises when it meets data of the wrong shape.
_FAULTS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write an object to a file, whole or not at all.

    Parameters
    ----------
    obj : distribution, map, tangent vector, series, panel or model, or a list or dict of them
        A fitted model is saved with its training data. Exact objects are refused.
    path : str or path

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import transportgeo as tg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tg.save(tg.TransportMap.shift(2), pathlib.Path(folder, "map.json"))
    """
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a file name, not {type(path).__name__}: save(obj, path).")
    writer = Writer()
    content = writer.encode(obj)
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "content": content,
        "series": writer.series,
    }
    with atomic_write(path) as draft:
        draft.write_text(json.dumps(document, allow_nan=False) + "\n", encoding="ascii")


def load(path: str | os.PathLike[str], *, classes: Iterable[type] = ()) -> Any:
    """Read what ``save`` wrote. Nothing in the file is imported or run.

    Parameters
    ----------
    path : str or path
    classes : list of classes, optional
        Your own model classes that the file may name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import transportgeo as tg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tg.save(tg.ATM(2), pathlib.Path(folder, "model.json"))
    ...     tg.load(pathlib.Path(folder, "model.json"))
    ATM(p=2)
    """
    reader, document = Reader(classes), _document(path)
    try:
        return reader.read(document["content"], document["series"], document["version"])
    except UnknownClass as cause:
        raise ValueError(f"{path} {cause}") from None
    except _FAULTS as cause:
        fault = f"the entry {cause} is missing" if type(cause) is KeyError else str(cause)
        raise ValueError(f"{path} is damaged: {fault.rstrip('.')}. Save it again.") from cause


def _document(path: str | os.PathLike[str]) -> dict[str, Any]:
    foreign = ValueError(f"{path} was not written by tg.save; for a table of data, use tg.read.")
    with Path(path).expanduser().open("rb") as file:
        head = file.read(1024)
        if not head:
            raise ValueError(f"{path} is empty. Save it again.")
        if not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise foreign
        text = head + file.read()
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as cause:
        if f'"{_FORMAT}"'.encode() not in head and len(head) > 30:
            raise foreign from None
        raise ValueError(f"{path} is cut short or damaged ({cause}). Save it again.") from None
    if document.get("format") != _FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is damaged: its format version is {version!r}. Save it again.")
    if version > _VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to version "
            f"{_VERSION}; upgrade transportgeo."
        )
    return document
