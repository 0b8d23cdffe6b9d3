"""No command writes over the file that it reads."""

from __future__ import annotations

import os
import sys
from pathlib import Path


def refuse_to_replace(source: str, targets: list[Path]) -> None:
    """Compare the files themselves, since links and redirections hide behind other names."""
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
    except (OSError, ValueError, AttributeError):
        return  # the reader explains a source that cannot be opened
    for target in targets:
        # Resolved as the writer will, once it has made the folder "new" of "new/..".
        written = Path(os.path.realpath(target.expanduser()))
        if written.exists() and os.path.samestat(read, written.stat()):
            raise ValueError(
                f"--out would replace {target}, which is the file being read; "
                "choose another folder, or rename the file."
            )
