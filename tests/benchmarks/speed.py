"""Every measurement of speed and memory: ``python -m tests.benchmarks.speed [PART ...]``."""

import sys
from importlib import import_module

from tests.benchmarks.measure import print_rows

# Start-up goes before any large import: a child's peak memory counts its parent's at the fork.
PARTS = ["startup", "distances", "fitting", "growth", "uncertainty", "reading"]

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print_rows(import_module(f"tests.benchmarks.{part}").rows())
        print()
