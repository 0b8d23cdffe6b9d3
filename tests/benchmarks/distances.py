"""Distances, barycentres and estimation from samples, each beside a peer."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import ot

import transportgeo as tg
from tests.benchmarks.measure import Row, best_times, peak_memory

_POT_PAIRS = 500


def _faster(work: str, ours: Callable, peer: Callable, least: float, scale: float = 1) -> Row:
    """A row whose ratio is the peer's time over ours."""
    mine, theirs = best_times(ours, peer)
    theirs *= scale
    ratio = theirs / mine
    return Row(work, mine, theirs, ratio, f"≥ {least}× faster", ratio >= least, peak_memory(ours))


def _ready_distributions(rng: np.random.Generator) -> Iterator[Row]:
    x, y = np.sort(rng.normal(size=1000)), np.sort(rng.gamma(2, size=1000))
    for name, (a, b) in (("equal", (None, None)), ("random", rng.dirichlet(np.ones(1000), 2))):
        mu, nu = tg.Distribution.from_atoms(x, a), tg.Distribution.from_atoms(y, b)
        peer = partial(ot.wasserstein_1d, x, y, a, b, p=2, require_sort=False)
        np.testing.assert_allclose(tg.wasserstein(mu, nu) ** 2, peer(), rtol=1e-10)
        work = f"W₂ of ready laws of 1,000 atoms, {name} weights; POT on sorted values"
        yield _faster(work, partial(tg.wasserstein, mu, nu), peer, 2)


def _from_raw(build: Callable, x: np.ndarray, y: np.ndarray) -> float:
    return tg.wasserstein(build(x), build(y))


def _raw_samples(rng: np.random.Generator) -> Iterator[Row]:
    for n, m in ((1000, 1000), (1000, 777), (1_000_000, 1_000_000), (1_000_000, 777_777)):
        x, y = rng.normal(size=n), rng.gamma(2, size=m)
        for build in (tg.Distribution.from_samples, tg.Distribution.from_atoms):
            work = f"W₂ of {n:,} and {m:,} raw values by `{build.__name__}`; POT"
            peer = partial(ot.wasserstein_1d, x, y, p=2)
            yield _faster(work, partial(_from_raw, build, x, y), peer, 1)


def _pairwise(rng: np.random.Generator) -> Iterator[Row]:
    n = 1000
    table = rng.normal(rng.normal(size=(n, 1)), rng.uniform(0.5, 2, (n, 1)), (n, 1000))

    def some_pairs() -> list[float]:
        return [ot.wasserstein_1d(table[0], row, p=2) for row in table[1 : _POT_PAIRS + 1]]

    def all_pairs(method: str) -> np.ndarray:
        return tg.DistributionSeries.from_samples(table, method=method).pairwise_distances()

    exact = all_pairs("empirical")[0, 1 : _POT_PAIRS + 1]
    np.testing.assert_allclose(exact**2, some_pairs(), rtol=1e-10)
    for method in ("linear", "empirical"):
        work = (
            f"All pairwise W₂ of 1,000 raw samples of 1,000, {method}; "
            f"a POT loop, timed on {_POT_PAIRS} pairs and scaled"
        )
        scale = n * (n - 1) / 2 / _POT_PAIRS
        yield _faster(work, partial(all_pairs, method), some_pairs, 100, scale)


def _barycentres(rng: np.random.Generator) -> Iterator[Row]:
    samples = [rng.normal(size=size) for size in rng.integers(200, 2000, 1000)]
    knots = sum(map(len, samples)) / sum(map(len, samples[:100]))
    for method in ("linear", "empirical"):
        large = tg.DistributionSeries.from_samples(samples, method=method)
        # Slicing inside the call keeps cached slopes out of the measurement.
        runs = [lambda n=n, large=large: tg.barycenter(large[:n]) for n in (1000, 100)]
        times, peaks = best_times(*runs), [peak_memory(run) for run in runs]
        growth, memory = times[0] / times[1] / knots, peaks[0] / peaks[1] / knots
        work = (
            f"Barycentre of 1,000 samples of 200 to 2,000 values, {method}; the first 100. "
            f"Ratio of time per knot (of memory: {memory:.2f})"
        )
        # 1.5 is log(1,000) / log(100), the growth of a cost of n log n.
        yield Row(work, *times, growth, "≤ 1.5×", max(growth, memory) <= 1.5, peaks[0])


def _long_series(rng: np.random.Generator) -> Iterator[Row]:
    untied = rng.normal(size=10_000_000)
    for name, values in (("untied", untied), ("rounded", untied.round(2))):
        for periods in (100, 10_000):
            table = values.reshape(periods, -1)
            ours = partial(tg.DistributionSeries.from_samples, table)
            mine, theirs = best_times(ours, partial(np.sort, table))
            work = f"`from_samples`, 10 million {name} values in {periods:,} periods; `np.sort`"
            yield Row(work, mine, theirs, mine / theirs, "", None, peak_memory(ours))


def rows() -> Iterator[Row]:
    for measure in (_ready_distributions, _raw_samples, _pairwise, _barycentres, _long_series):
        yield from measure(np.random.default_rng(0))
