"""What every benchmark shares: timing, peak memory and the table of results."""

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import NamedTuple

_SHORTEST_BATCH = 0.02  # seconds; anything quicker is looped, to stay above the clock's noise


class Row(NamedTuple):
    """One measurement beside its peer.

    ``ours`` and ``peer`` are in seconds and ``peak_memory`` in bytes. ``ratio`` is the figure
    that ``target`` speaks of, and ``met`` is None where there is no target.
    """

    work: str
    ours: float
    peer: float
    ratio: float
    target: str
    met: bool | None
    peak_memory: int | None = None


def best_times(*calls: Callable[[], object], repeats: int = 4) -> list[float]:
    """The least CPU time of each call. They take turns, so that a slow spell hits all alike."""

    def timed(f: Callable[[], object], loops: int) -> float:
        start = time.process_time()
        for _ in range(loops):
            f()
        return (time.process_time() - start) / loops

    loops = [max(1, int(_SHORTEST_BATCH / max(timed(f, 1), 1e-6))) for f in calls]
    rounds = [list(map(timed, calls, loops)) for _ in range(repeats)]
    return [min(times) for times in zip(*rounds)]


def peak_memory(f: Callable[[], object]) -> int:
    """The most bytes that one call holds at a time, its result included."""
    gc.collect()
    tracemalloc.start()
    try:
        f()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _show_time(seconds: float) -> str:
    for size, unit in ((1, "s"), (1e-3, "ms")):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def _show_memory(size: int | None) -> str:
    if size is None:
        return ""
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"


def print_rows(rows: Iterable[Row]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print("| Work | Ours | Peer | Ratio | Target | Met | Peak memory |")
    print("|---|--:|--:|--:|---|---|--:|")
    for row in rows:
        cells = (
            row.work,
            _show_time(row.ours),
            _show_time(row.peer),
            f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}",
            row.target,
            "" if row.met is None else "yes" if row.met else "**no**",
            _show_memory(row.peak_memory),
        )
        print("| " + " | ".join(cells) + " |", flush=True)
