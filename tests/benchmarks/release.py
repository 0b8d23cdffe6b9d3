"""The present code beside the released commit, which is unpacked and run in a second process.

``python -m tests.benchmarks.release [fits] [paths] [summaries] [auto]`` prints some of the rows.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks import jobs
from tests.benchmarks.measure import Row, print_rows

RELEASE = "940f0dd"
ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def worker(folder):
    """A function that times a job on the package in that folder."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, jobs.__file__], env=environment, **pipes) as process:

        def seconds(job):
            print(job, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


@contextmanager
def released_package():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "transportgeo"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def _row(work, ours, peer, most, rounds=7):
    """Each side is a worker and a job. They take turns, and the least time of each counts."""
    times = [(ours[0](ours[1]), peer[0](peer[1])) for _ in range(rounds)]
    mine, theirs = map(min, zip(*times))
    return Row(work, mine, theirs, mine / theirs, f"≤ {most}×", mine / theirs <= most)


def fits(now, then):
    names = [name for name in jobs.MODELS if name != "Auto()"]
    for name in (*names, "TransportRegression()", "FrechetRegression()"):
        for work, job in (
            ("fit", f"fit|{name}"),
            ("fit and forecast", f"fit and forecast|{name}|1"),
            ("10 steps or cases", f"forecast|{name}|10"),
        ):
            yield _row(f"{name}, {work}; the release", (now, job), (then, job), 1.1)
    for work, job in (
        ("W₂ of two distributions", "distance"),
        ("W₂ of 99 pairs", "distances"),
        ("All pairwise W₂ of 100 periods", "pairwise"),
    ):
        yield _row(f"{work}; the release", (now, job), (then, job), 1.1)


def paths(now, then):
    for name in ("ATM(2)", "Auto()"):
        work = f"{name}, 1,000 paths of 10 steps; one path in the release"
        yield _row(work, (now, f"paths|{name}|1000"), (then, f"one path|{name}"), 100, 3)


def summaries(now, then):
    for name in ("LQD()", "TransportRegression()"):
        large, small = (now, f"summary|{name}|1000"), (now, f"summary|{name}|100")
        work = f"{name}, summary of 1,000 periods"
        yield _row(f"{work}; its fit", large, (now, f"fit|{name}|1000"), 20, 3)
        yield _row(f"{work}; of 100", large, small, 13, 3)


def auto(now, then):
    for work, job, most, rounds in (
        ("Auto(), fit and forecast", "fit and forecast|Auto()|1", 1.1, 5),
        ("Auto(), fit and a one-step band", "fit and band|Auto()", 0.5, 5),
        ("Auto(season=365) on 1,100 days, with a 7-step band", "daily fit and band", 0.25, 1),
    ):
        yield _row(f"{work}; the release", (now, job), (then, job), most, rounds)


def rows(parts=(fits, paths, summaries, auto)):
    with released_package() as folder, worker(ROOT) as now, worker(folder) as then:
        for part in parts:
            yield from part(now, then)


if __name__ == "__main__":
    print_rows(rows([globals()[name] for name in sys.argv[1:]]) if sys.argv[1:] else rows())
