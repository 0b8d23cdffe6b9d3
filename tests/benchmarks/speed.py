"""Every measurement of speed and memory: ``python -m tests.benchmarks.speed``."""

from itertools import chain

from tests.benchmarks import distances, fitting, startup
from tests.benchmarks.measure import print_rows

if __name__ == "__main__":
    # Start-up goes first: a child's peak memory counts its parent's at the fork.
    print_rows(chain(startup.rows(), distances.rows(), fitting.rows()))
