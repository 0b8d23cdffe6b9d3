"""Start-up, as the CPU time of a new process."""

import os
import subprocess
import sys

from tests.benchmarks.measure import Row


def _cost(*arguments):
    """The least CPU time of five runs, and the peak resident memory."""
    runs = []
    for _ in range(5):
        process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{arguments} failed")
        runs.append((usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss))
    return min(runs)


def rows():
    for work, ours, peer, target in (
        ("import transportgeo", ["-c", "import transportgeo"], "numpy, scipy.linalg", 2),
        (
            "from transportgeo import ATM",
            ["-c", "from transportgeo import ATM"],
            "numpy, scipy.linalg",
            2,
        ),
        ("transportgeo demo", ["-m", "transportgeo", "demo"], "pandas, matplotlib.pyplot", 5),
    ):
        (time, memory), (peer_time, _) = _cost(*ours), _cost("-c", f"import {peer}")
        ratio = time / peer_time
        yield Row(
            f"`{work}` / `import {peer}`",
            time,
            peer_time,
            ratio,
            f"≤ {target}×",
            ratio <= target,
            memory,
        )
