"""Resampling in blocks with their own seeds, so that the workers cannot change a result."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.engine.parallel import run_tasks
from transportgeo.limits import MAX_RESAMPLES

Draw = Callable[[int, np.random.Generator], Array]

MEANS_SHARE = 0.82  # of the level of a joint test, as means differ far more often than spreads
_CELLS_AT_ONCE = 200_000


def as_resamples(resamples: int) -> int:
    return checks.as_count("resamples", resamples, 1, MAX_RESAMPLES)


def resample(draw: Draw, resamples: int, cells: int, rng: Seed, n_jobs: int) -> Array:
    """The rows of ``draw(count, generator)``, for resamples that each take this many cells."""
    block = max(_CELLS_AT_ONCE // cells, 1)
    counts = np.diff(np.append(np.arange(0, resamples, block), resamples))
    seeds = np.random.default_rng(rng).integers(2**63, size=counts.size)
    blocks = list(zip(counts.tolist(), seeds.tolist()))
    return np.concatenate(run_tasks(partial(_drawn, draw), blocks, n_jobs, "Resampling"))


def _drawn(draw: Draw, block: tuple[int, int]) -> Array:
    count, seed = block
    return draw(count, np.random.default_rng(seed))


def pvalues(observed: Array | float, resampled: Array) -> Array:
    """The share of statistics as large as the observed one, which counts among them."""
    as_large = resampled >= observed * (1 - 1e-9)  # a tie must not depend on rounding
    return (1 + as_large.sum(axis=0)) / (1 + len(resampled))


def joint_pvalue(observed: Array, resampled: Array) -> float:
    """For a test of means and one of spreads together, by Tippett's smallest p-value."""
    rows = np.vstack([observed, resampled])
    ranks = [len(rows) - np.sort(one).searchsorted(one * (1 - 1e-9)) for one in rows.T]
    smallest = np.minimum(ranks[0] / MEANS_SHARE, ranks[1] / (1 - MEANS_SHARE))
    return float(np.mean(smallest <= smallest[0]))
