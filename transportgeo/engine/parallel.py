"""Independent tasks on any number of workers, with the same results up to rounding."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

_QUIET_SECONDS = 2
Item = TypeVar("Item")
Result = TypeVar("Result")


def _check_jobs(n_jobs: int) -> None:
    if not isinstance(n_jobs, numbers.Integral | None) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def count_workers(n_jobs: int) -> int:
    """How many workers joblib's current backend gives for that setting."""
    _check_jobs(n_jobs)
    if n_jobs == 1:
        return 1
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))


def run_tasks(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    n_jobs: int,
    title: str,
    progress: bool = True,
) -> list[Result]:
    """``task(item)`` for each item, in order, through joblib's current backend.

    A run that takes long shows a progress bar on standard error.
    """
    _check_jobs(n_jobs)
    if n_jobs == 1:
        return gathered(map(task, items), len(items), title, progress)
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    from transportgeo.engine.user_classes import classes_kept

    try:
        workers = Parallel(n_jobs, return_as="generator")
    except ValueError:  # this backend returns all at once, so the bar has nothing to follow
        workers = Parallel(n_jobs)
    in_this_process = getattr(get_active_backend()[0], "supports_sharedmem", False)
    with classes_kept(None if in_this_process else (task, items)):
        results = workers(delayed(task)(item) for item in items)
        return gathered(results, len(items), title, progress)


def gathered(
    results: Iterable[Result], count: int, title: str, progress: bool = True
) -> list[Result]:
    """The results as a list, with a progress bar if they are slow to come."""
    from tqdm import tqdm

    every = 0.1 if sys.stderr and sys.stderr.isatty() else _QUIET_SECONDS  # a log keeps each redraw
    options = {"leave": False, "delay": _QUIET_SECONDS, "mininterval": every}
    return list(tqdm(results, title, count, disable=not progress, **options))
