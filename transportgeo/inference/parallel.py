"""Independent tasks on any number of workers, with the same results."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Sequence
from typing import Any

_QUIET_SECONDS = 2


def run_tasks(
    task: Callable[[Any], Any], items: Sequence[Any], n_jobs: int, title: str, progress: bool = True
) -> list[Any]:
    """``task(item)`` for each item, in order, through joblib's current backend.

    A run that takes long shows a progress bar on standard error.
    """
    from tqdm import tqdm

    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    if n_jobs == 1:
        results: Any = map(task, items)
    else:
        from joblib import Parallel, delayed

        results = Parallel(n_jobs, return_as="generator")(delayed(task)(item) for item in items)
    every = 0.1 if sys.stderr and sys.stderr.isatty() else _QUIET_SECONDS  # a log keeps each redraw
    options = {"leave": False, "delay": _QUIET_SECONDS, "mininterval": every}
    bar = tqdm(results, title, len(items), disable=not progress, **options)
    return list(bar)
