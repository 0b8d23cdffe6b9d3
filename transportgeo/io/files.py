"""Write files whole or not at all, and tables that are safe to open in a spreadsheet."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Apostrophes count too, so that `unprotect` can tell ours from the label's own.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces ``path`` if the block ends without an error.

    It has the same name in another folder, as writers choose a format by the suffix, and
    archives record the name.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with atomic_write(Path(folder, "note.txt")) as draft:
    ...         _ = draft.write_text("whole")
    ...     Path(folder, "note.txt").read_text()
    'whole'
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}.")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder; give a file name.")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a device or a pipe; give a file name.")
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}") / target.name
    try:
        draft.parent.mkdir()
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}.") from None
    try:
        draft.touch()
        yield draft
        with open(draft, "rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)


def protect(label: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{label}" if isinstance(label, str) and _FORMULA.match(label) else label


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = True) -> None:
    """Write a frame as UTF-8 CSV, whole or not at all, with its labels kept as text."""
    safe = frame.rename(columns=protect).rename_axis(
        columns=[protect(name) for name in frame.columns.names]
    )
    if index:
        safe = safe.rename(index=protect).rename_axis([protect(n) for n in frame.index.names])
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind in "OSU":
            cells = safe.iloc[:, position].astype(object)
            safe.isetitem(position, cells.map(protect))
    with atomic_write(path) as draft:
        # With this line end, a label that holds either of its characters gets quotes.
        safe.to_csv(draft, index=index, encoding="utf-8", lineterminator="\r\n")
