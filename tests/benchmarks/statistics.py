"""Error rates, power and speed of the statistics: ``python -m tests.benchmarks.statistics``.

Add ``rates``, ``effects``, ``real`` or ``speed`` to print one table.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import signal, stats

import transportgeo as tg
from tests.benchmarks import real_series
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows

RUNS = 500
LEVELS = np.linspace(0, 1, 201)
SCORES = stats.norm.ppf(LEVELS.clip(0.001, 0.999))


def autoregression(n, correlation, rng):
    """A stationary series of unit variance."""
    shocks = rng.normal(size=n + 100) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)[100:]


def curves(location, rng, correlation=0.0):
    scale = np.exp(0.2 * autoregression(len(location), correlation, rng))
    return tg.DistributionSeries.from_quantiles(LEVELS, location[:, None] + scale[:, None] * SCORES)


def samples(location, rng, correlation=0.0):
    return tg.DistributionSeries.from_samples(
        [rng.normal(centre, 2, rng.integers(30, 60)) for centre in location]
    )


def heavy_tails(location, rng, correlation=0.0):
    return tg.DistributionSeries.from_samples(
        location[:, None] + rng.standard_t(2, (len(location), 50))
    )


def atoms(location, rng, correlation=0.0):
    values = location[:, None] + rng.normal(0, 2, (len(location), 50))
    return tg.DistributionSeries.from_samples(values.clip(0), atoms=[0])


def one_typo(location, rng, correlation=0.0):
    values = location[:, None] + rng.normal(size=(len(location), 50))
    values[rng.integers(len(location)), 0] = 9999
    return tg.DistributionSeries.from_samples(values)


KINDS = [curves, samples, heavy_tails, atoms, one_typo]


def rate(trial, runs=RUNS):
    """The share of runs in which a trial succeeds. Run k has the seed k."""
    return np.mean([trial(np.random.default_rng(seed)) for seed in range(runs)], axis=0)


def groups_differ(kind, rng, shift=0.0):
    groups = np.repeat([0, 1, 2], [10, 8, 12])
    series = kind(rng.normal(size=30) + shift * (groups == 2), rng)
    return tg.stats.anova(series, groups, 199, rng).pvalue <= 0.05


def changes(kind, rng, correlation=0.0, mean=0.0, n=100):
    series = kind(autoregression(n, correlation, rng) + mean, rng, correlation)
    return tg.stats.change_points(series, rng=rng, resamples=199)


def changes_found(kind, rng, **options):
    return bool(changes(kind, rng, **options).positions)


def f_tests_reject(kind, rng, n=60, unequal=False):
    """The global test with no effect and the partial test of an idle column, plain and robust."""
    X = rng.normal(size=(n, 3))
    X[:, 2] += X[:, 0]
    noise = rng.normal(size=n) * (np.exp(X[:, 2] / 2) if unequal else 1)
    whole = f_test_of(X, kind(noise, rng), None)
    part = f_test_of(X, kind(noise + X[:, 0], rng), [2])
    return np.array([whole.pvalue, part.pvalue, whole.robust_pvalue, part.robust_pvalue]) <= 0.05


def f_test_of(X, series, columns):
    return tg.FrechetRegression().fit(X, series).f_test(columns)


def unusual_found(kind, rng, shock=0.0):
    """Whether ATM lists the shocked period; with no shock, whether it lists any."""
    location = autoregression(60, 0.5, rng) + shock * (np.arange(60) == 40)
    listed = tg.stats.unusual(tg.ATM().fit(kind(location, rng))).labels
    return 40 in listed if shock else bool(listed)


def print_table(columns, rows):
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    for name, *cells in rows:
        shown = (cell if isinstance(cell, str) else f"{cell:.1%}" for cell in cells)
        print(f"| {name} | {' | '.join(shown)} |", flush=True)


def rates():
    print_table(["Share found", *(kind.__name__.replace("_", " ") for kind in KINDS)], _rates())


def _rates():
    step = 1.5 * (np.arange(100) >= 50)
    for name, trial in [
        ("`anova`, no difference", groups_differ),
        ("`anova`, one group 1.5 sd apart", partial(groups_differ, shift=1.5)),
        ("No change", changes_found),
        ("No change, autocorrelation 0.5", partial(changes_found, correlation=0.5)),
        ("No change, autocorrelation 0.8", partial(changes_found, correlation=0.8)),
        (
            "No change, autocorrelation 0.5, 20 periods",
            partial(changes_found, correlation=0.5, n=20),
        ),
        ("A shift of 1.5 sd", partial(changes_found, mean=step)),
        (
            "A shift of 1.5 sd, autocorrelation 0.5",
            partial(changes_found, mean=step, correlation=0.5),
        ),
        (
            "A trend of 4 sd, taken for a change",
            partial(changes_found, mean=np.linspace(0, 4, 100)),
        ),
    ]:
        yield name, *(rate(partial(trial, kind)) for kind in KINDS)
    for name, shock in [("`unusual`, any period, no shock", 0), ("`unusual`, a shock of 8 sd", 8)]:
        yield name, *(rate(partial(unusual_found, kind, shock=shock), 200) for kind in KINDS)
    for unequal, note in [(False, "no effect"), (True, "no effect, unequal variances")]:
        shares = np.transpose([rate(partial(f_tests_reject, k, unequal=unequal)) for k in KINDS])
        for name, row in zip(["Global F", "Partial F", "Robust global", "Robust partial"], shares):
            yield f"{name}, {note}", *row


DRAWS = {
    "normal": lambda rng: rng.normal(size=200),
    "heavy tails": lambda rng: rng.lognormal(0, 1.5, 200),
    "counts": lambda rng: rng.poisson(2, 200),
}


def interval_covers(draw, rng):
    """With no effect, whether the intervals for the mean and for the median hold 0."""
    groups = [tg.Distribution.from_samples(draw(rng), method="empirical") for _ in range(4)]
    result = tg.stats.changes_in_changes(*groups, resamples=199, rng=rng)
    ends = [result.average[1:], result.to_frame().loc[0.5, ["lower", "upper"]]]
    return [lower <= 0 <= upper for lower, upper in ends]


def placebo_rejects(draw, rng):
    panel = {
        unit: tg.DistributionSeries.from_samples([scale * draw(rng) for _ in range(6)])
        for unit, scale in enumerate(rng.uniform(1, 2, 20))
    }
    return tg.stats.synthetic_control(panel, 0, 4).pvalue <= 0.05


def effects():
    covered = np.transpose([rate(partial(interval_covers, draw), 100) for draw in DRAWS.values()])
    rejected = [rate(partial(placebo_rejects, draw), 100) for draw in DRAWS.values()]
    rows = [
        ("`changes_in_changes`, the 95% interval for the mean holds 0", *covered[0]),
        ("The same for the median", *covered[1]),
        ("`synthetic_control` of 20 units rejects", *rejected),
    ]
    print_table(["With no effect", *DRAWS], rows)


def shuffled_rejects(series, rng):
    """Real periods in random order have no groups, no change and no covariates, until shifted."""
    n = len(series)
    mixed = tg.DistributionSeries(series[rng.permutation(n)], range(n))
    step = 1.5 * np.sqrt(tg.stats.variance(series)) * (np.arange(n) >= n // 2)
    shifted = mixed + tg.TransportMap.shift(step)
    return [
        tg.stats.anova(mixed, np.arange(n) % 3, 199, rng).pvalue <= 0.05,
        f_test_of(rng.normal(size=(n, 2)), mixed, None).pvalue <= 0.05,
        *(
            bool(tg.stats.change_points(s, rng=rng, resamples=199).positions)
            for s in (mixed, shifted)
        ),
    ]


def real():
    rows = (
        (f"{name} ({len(series)})", *rate(partial(shuffled_rejects, series), 100))
        for name, series in real_series.load().items()
    )
    print_table(["Shuffled periods", "`anova`", "Global F", "Change", "After a shift"], rows)


def speed():
    print_rows(_speed())


def _speed():
    rng = np.random.default_rng(0)
    table = np.sort(rng.random((100, 201)))

    def sweep():
        return [np.interp(row, LEVELS, row) for row in table]

    def drawn(n, sizes=(199, 200), shift=0):
        means = rng.normal(size=n) + shift * (np.arange(n) >= n // 2)
        return tg.DistributionSeries.from_samples(
            [rng.normal(mean, 2, rng.integers(*sizes)) for mean in means]
        )

    tests = {
        "`anova`": (lambda s: tg.stats.anova(s, np.arange(len(s)) % 3, rng=0), 1000),
        "`change_points`": (lambda s: tg.stats.change_points(s, rng=0), 2000),
    }
    for name, (test, most) in tests.items():
        equal, unequal = partial(test, drawn(100)), partial(test, drawn(100, (150, 250)))
        for work, ours, peer, target in [
            ("100 periods × 201 quantiles; a sweep", equal, sweep, most),
            ("with a shift; a sweep", partial(test, drawn(100, shift=3)), sweep, most),
            ("unequal samples; equal ones", unequal, equal, 2),
            ("1,000 periods; 100", partial(test, drawn(1000)), equal, 13),
            ("1,000 unequal samples; 100", partial(test, drawn(1000, (150, 250))), unequal, 13),
        ]:
            mine, theirs = best_times(ours, peer)
            ratio, memory = mine / theirs, peak_memory(ours)
            shown, met = f"≤ {target:,}", ratio <= target
            if target == 13:
                growth = memory / peak_memory(peer)
                shown, met = f"≤ 13, in memory too ({growth:.1f})", met and growth <= 13
            yield Row(f"{name}, {work}", mine, theirs, ratio, shown, met, memory)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TransportWarning)
    for part in sys.argv[1:] or ["rates", "effects", "real", "speed"]:
        globals()[part]()
        print()
