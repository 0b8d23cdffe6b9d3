"""The forecast command on long series and far ahead: ``python -m tests.benchmarks.command``.

Each run has a process of its own, so that its peak memory is its own. Times are CPU times, with
the imports.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.measure import Row, print_rows

VALUES = 30  # in a period


def write(path, periods, freq, cycle):
    """Samples that follow a sine with so many periods in a cycle."""
    centres = 100 + 20 * np.sin(2 * np.pi * np.arange(periods) / cycle)
    values = np.random.default_rng(0).normal(centres[:, None], 10, (periods, VALUES))
    times = pd.date_range("2024-01-01", periods=periods, freq=freq).repeat(VALUES)
    pd.DataFrame({"time": times, "value": values.ravel()}).to_csv(path, index=False)
    return path


def run(*arguments):
    """The seconds and the bytes that the command takes."""
    command = [sys.executable, "-m", "transportgeo", "forecast", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit


def rows(folder):
    days, out = write(folder / "days.csv", 1100, "D", 365.25), ["--out", folder / "results"]
    for options in ([], out):
        (far, memory), (near, _) = (run(days, "--steps", n, *options) for n in (365, 36))
        work = f"`--steps 365{' --out' * bool(options)}` on 1,100 days / `--steps 36`"
        met = far <= 10 * near and memory < 500e6
        yield Row(work, far, near, far / near, "≤ 10×, under 500 MB", met, memory)
    (long, memory), (short, _) = (
        run(write(folder / "minutes.csv", n, "5min", 288), "--period", "5min", *out)
        for n in (6048, 605)
    )
    work = "`--out` on 6,048 periods of five minutes / on 605"
    yield Row(work, long, short, long / short, "≤ 10×", long <= 10 * short, memory)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_rows(rows(Path(name)))
