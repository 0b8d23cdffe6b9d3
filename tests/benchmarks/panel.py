"""The command on the 201 countries of the UN's female population, with two workers and with one.

Run it as ``python -m tests.benchmarks.panel [FOLDER]`` on two idle cores.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import Row, print_rows
from tests.benchmarks.real_series import FOLDER


def _run(file, jobs):
    """The wall time, the CPU time with that of the workers, and the results."""
    options = f"--by name --bounds 0,105 --steps 2 --interval above=65 --json --jobs {jobs}"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "transportgeo", "forecast", file, *options.split()]
        start, before = time.perf_counter(), os.times()
        done = subprocess.run([*command, "--out", folder], capture_output=True, check=True)
        wall, after = time.perf_counter() - start, os.times()
    cpu = after.children_user + after.children_system
    return wall, cpu - before.children_user - before.children_system, json.loads(done.stdout)


def rows(folder=FOLDER):
    file = Path(folder, "un_female_population.csv")
    (wall, cpu, alone), (shared_wall, shared_cpu, shared) = (_run(file, jobs) for jobs in (1, 2))
    if shared != alone or alone["failures"]:
        raise RuntimeError("Two workers gave other results than one, or a country failed.")
    work, ratio = f"{len(alone['units'])} countries, `--jobs 2` / `--jobs 1`", shared_wall / wall
    yield Row(f"{work}, wall time", shared_wall, wall, ratio, "≤ 0.67×", ratio <= 1 / 1.5)
    yield Row(f"{work}, CPU time", shared_cpu, cpu, shared_cpu / cpu, "", None)


if __name__ == "__main__":
    print_rows(rows(*sys.argv[1:2]))
