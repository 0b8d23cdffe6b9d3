"""The speed of fits."""

import warnings
from functools import partial

import numpy as np

import transportgeo as tg
from tests import series as make
from tests.benchmarks.measure import Row, best_times, peak_memory

ALPHA, LEVELS, SEEDS = [0.2, -0.5, 0.1, -0.3], np.linspace(0, 1, 201), range(9)


class OwnATM(tg.TransportModel):
    order, initial = 4, (0.0, 0.0, 0.0, 0.0)

    def rule(self, theta, past):
        return theta[3] * past[3] + theta[2] * past[2] + theta[1] * past[1] + theta[0] * past[0]


def _simulated(noise, seed):
    return tg.datasets.simulate_atm(ALPHA, 100, seed, noise=noise)(LEVELS)


def _samples(seed, drift):
    values = np.sort(np.random.default_rng(seed).normal(size=(100, LEVELS.size)))
    return values + 0.3 * make.autoregression(drift, 100, seed)[:, None]


TABLES = {
    "centred noise": partial(_simulated, tg.datasets.centred_noise),
    "the paper's noise": partial(_simulated, tg.datasets.paper_noise),
    "samples": partial(_samples, drift=ALPHA),
    "samples of a random walk": partial(_samples, drift=[1.0]),
}


def _median_row(work, pairs, target, unit="×"):
    """Of several pairs of calls, the one with the median ratio of times."""
    timed = [(*best_times(ours, peer), ours) for ours, peer in pairs]
    timed.sort(key=lambda row: row[0] / row[1])
    ours, peer, call = timed[len(timed) // 2]
    work += f" (worst {timed[-1][0] / timed[-1][1]:.3g})" * (len(timed) > 1)
    met = ours / peer <= target
    return Row(work, ours, peer, ours / peer, f"≤ {target}{unit}", met, peak_memory(call))


def _sweep(table):
    return [np.interp(row, LEVELS, row) for row in table]


def _atm_rows():
    for name, table_of in TABLES.items():
        tables = [table_of(seed) for seed in SEEDS]
        data = [tg.DistributionSeries.from_quantiles(LEVELS, table) for table in tables]
        for p, target in ((4, 100), (1, 15)):
            for kind in ("mean", "difference"):
                fits = [partial(tg.ATM(p, kind).fit, series) for series in data]
                pairs = zip(fits, [partial(_sweep, table) for table in tables])
                yield _median_row(f"ATM_{kind[0]}({p}), {name}", pairs, target, " sweeps")
        pairs = [(partial(OwnATM().fit, s), partial(tg.ATM(4).fit, s)) for s in data]
        yield _median_row(f"A user's rule / ATM_m(4), {name}", pairs, 4)


def _auto_rows():
    samples = make.sampled(80, 0, size=122)
    kinds = {
        "samples": tg.DistributionSeries.from_samples(samples),
        "a season of 12": tg.DistributionSeries.from_samples(
            [x + 3 * np.sin(np.pi * t / 6) for t, x in enumerate(samples)]
        ),
        "atoms": tg.DistributionSeries.from_samples(make.rainfall(80, 0), atoms=[0]),
    }
    for kind, data in kinds.items():
        pair = partial(tg.Auto().fit, data), partial(tg.ATM(4).fit, data)
        yield _median_row(f"`Auto` / ATM_m(4), 80 periods with {kind}", [pair], 50)


def rows():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        yield from _atm_rows()
        yield from _auto_rows()
