"""Error rates, power and speed of the statistics: ``python -m tests.benchmarks.statistics``.

Add the names of tables to print only those: ``anova``, ``change_points``, ``f_test``, ``unusual``,
``portmanteau``, ``sizes``, ``backtest``, ``effects``, ``real`` or ``speed``.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import signal, stats

import transportgeo as tg
from tests.benchmarks import real_series
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows
from transportgeo.evaluate.comparison import diebold_mariano

TABLES = "anova change_points f_test unusual portmanteau sizes backtest effects real speed"
RUNS = 500
LEVELS = np.linspace(0, 1, 201)
SCORES = stats.norm.ppf(LEVELS.clip(0.001, 0.999))


def autoregression(n, correlation, rng):
    """A stationary series of unit variance, or with correlation 1 a random walk."""
    if correlation == 1:
        return rng.normal(size=n).cumsum()
    shocks = rng.normal(size=n + 100) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)[100:]


def curves(location, rng, correlation=0.0):
    scale = np.exp(0.2 * autoregression(len(location), min(correlation, 0.8), rng))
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


def counts(location, rng, correlation=0.0):
    means = 3 * np.exp(0.3 * location / max(location.std() / 2, 1))
    table = rng.poisson(means[:, None], (len(location), 50))
    return tg.DistributionSeries.from_samples(table, method="empirical")


def one_typo(location, rng, correlation=0.0):
    values = location[:, None] + rng.normal(size=(len(location), 50))
    values[rng.integers(len(location)), 0] = 9999
    return tg.DistributionSeries.from_samples(values)


KINDS = [curves, samples, heavy_tails, atoms, counts, one_typo]
LAWS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
    "90% zeros": lambda rng, size: rng.exponential(size=size) * (rng.random(size) < 0.1),
    "counts": lambda rng, size: rng.poisson(3, size),
}
SIZES = np.repeat([100, 300], 30)


def one_law(law, rng, sizes=SIZES):
    """Samples that differ in size alone."""
    return tg.DistributionSeries.from_samples([law(rng, size) for size in sizes])


def rate(trial, runs=RUNS):
    """The share of runs in which a trial succeeds. Run k has the seed k."""
    return np.mean([trial(np.random.default_rng(seed)) for seed in range(runs)], axis=0)


def groups_differ(kind, rng, shift=0.0):
    groups = np.repeat([0, 1, 2], [10, 8, 12])
    series = kind(rng.normal(size=30) + shift * (groups == 2), rng)
    return tg.stats.anova(series, groups, 199, rng).pvalue <= 0.05


def means_differ(kind, rng):
    """Five cases of sd 3 and forty of sd 1. Only the first two kinds keep the means equal."""
    is_few = np.arange(45) < 5
    series = kind(rng.normal(size=45) * np.where(is_few, 3, 1), rng)
    return tg.stats.anova(series, is_few, 199, rng).parts.pvalue["means"] <= 0.05


def years_differ(kind, rng, correlation=0.8, shift=0.0):
    """Whether anova of two halves of 60 years, and the F-test on the year, find any."""
    years = np.arange(1960, 2020)
    location = autoregression(60, correlation, rng) + shift * (years >= 1990)
    series = tg.DistributionSeries(kind(location, rng, correlation), years)
    halves = tg.stats.anova(series, years >= 1990, 199, rng)
    return np.array([halves.pvalue, f_test_of(years, series, None, resamples=199).pvalue]) <= 0.05


def has_changes(series, rng):
    return bool(tg.stats.change_points(series, rng=rng, resamples=199).positions)


def changes_found(kind, rng, correlation=0.0, mean=0.0, n=100):
    return has_changes(kind(autoregression(n, correlation, rng) + mean, rng, correlation), rng)


def f_tests_reject(kind, rng, is_partial=False):
    """The global test with no effect, or the partial test of an idle column."""
    X = rng.normal(size=(60, 3))
    X[:, 2] += X[:, 0]
    series = kind(rng.normal(size=60) + is_partial * X[:, 0], rng)
    return f_test_of(X, series, [2] if is_partial else None, rng=rng, resamples=199).pvalue <= 0.05


def effect_found(kind, rng, by_f_law=False):
    X = rng.normal(size=(60, 3))
    test = f_test_of(X, kind(rng.normal(size=60) + 0.4 * X[:, 2], rng), None, rng=rng)
    classical = stats.f.sf(test.scaled / test.df, test.df, test.residual_df)
    return (classical if by_f_law else test.pvalue) <= 0.05


def slope_found(kind, rng, draw=np.random.Generator.normal, n=40):
    """One covariate, whose size is the standard deviation of the shifts."""
    x = draw(rng, size=n)
    series = kind(np.abs(x) * rng.normal(size=n), rng)
    return f_test_of(x, series, None, rng=rng, resamples=199).pvalue <= 0.05


def f_test_of(X, series, columns, **options):
    return tg.FrechetRegression().fit(X, series).f_test(columns, **options)


def unusual_found(kind, rng, shock=0.0):
    """Whether ATM lists the shocked period; with no shock, whether it lists any."""
    location = autoregression(60, 0.5, rng) + shock * (np.arange(60) == 40)
    listed = tg.stats.unusual(tg.ATM().fit(kind(location, rng))).labels
    return 40 in listed if shock else bool(listed)


def tail_is_unusual(law, rng):
    series = tg.DistributionSeries.from_samples(law.rvs((60, 100), random_state=rng))
    return bool(tg.stats.unusual(tg.Mean().fit(series)).labels)


def dependence_found(kind, rng, correlation=0.0, spread=1.0, fit=False):
    series = kind(spread * autoregression(60, correlation, rng), rng, correlation)
    return tg.portmanteau(tg.ATM().fit(series) if fit else series).pvalue <= 0.05


def one_law_rejects(law, rng, sizes=SIZES):
    """Whether anova, change_points, the F-test on the size, portmanteau and unusual find any."""
    series = one_law(law, rng, sizes)
    return [
        tg.stats.anova(series, np.arange(60) >= 30, 199, rng).pvalue <= 0.05,
        has_changes(series, rng),
        f_test_of(sizes, series, None, rng=rng, resamples=199).pvalue <= 0.05,
        tg.portmanteau(series).pvalue <= 0.05,
        bool(tg.stats.unusual(tg.Mean().fit(series)).labels),
    ]


def forecasts_differ(n, steps, rng):
    """Two equally good forecasts, whose errors are sums of the shocks since their origins."""
    shocks = rng.normal(size=(2, n + steps - 1))
    first, second = (np.abs(np.convolve(own, np.ones(steps), "valid")) for own in shocks)
    return diebold_mariano(first - second, steps)[1] <= 0.05


def nth(position, trial):
    return lambda kind, rng: trial(kind, rng)[position]


def print_table(columns, rows):
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    for name, *cells in rows:
        shown = (cell if isinstance(cell, str) else f"{100 * cell:.1f}" for cell in cells)
        print(f"| {name} | {' | '.join(shown)} |", flush=True)


def print_rates(title, trials):
    """A row for each trial, and a column for each kind of data that it suits."""

    def cells(trial, kinds=KINDS):
        return [rate(partial(trial, kind)) if kind in kinds else "" for kind in KINDS]

    columns = [title, *(kind.__name__.replace("_", " ").capitalize() for kind in KINDS)]
    print_table(columns, ((name, *cells(*trial)) for name, *trial in trials))


# For these, a wider spread of the locations leaves the barycentre where it was.
LINEAR = [curves, samples, heavy_tails, one_typo]
STEP = 1.5 * (np.arange(100) >= 50)
SEASON = 3 * np.sin(np.arange(100) * np.pi / 6)


def anova():
    trials = [
        ("No difference", groups_differ),
        ("Equal means; 5 cases of sd 3, 40 of sd 1", means_differ, LINEAR),
        ("Two halves of 60 years, autocorrelation 0.8", nth(0, years_differ), [curves, atoms]),
        ("One group 1.5 sd apart", partial(groups_differ, shift=1.5)),
    ]
    print_rates("`anova` of 30 cases", trials)


def change_points():
    def row(name, kinds=KINDS, **design):
        return name, partial(changes_found, **design), kinds

    trials = [
        row("No change, independent", [curves, atoms]),
        row("No change, autocorrelation 0.8", correlation=0.8),
        row("A random walk", [curves, heavy_tails, atoms], correlation=1),
        row("A trend of 4 sd", [curves, heavy_tails, atoms], mean=np.linspace(0, 4, 100)),
        row("A season", [curves], mean=SEASON),
        row("A shift of 1.5 sd", [curves, heavy_tails], mean=STEP),
        row("A shift of 1.5 sd, autocorrelation 0.5", [curves], mean=STEP, correlation=0.5),
        row("A shift of 1.5 sd in a season", [curves], mean=STEP + SEASON),
    ]
    print_rates("`change_points` in 100 periods", trials)


def f_test():
    skewed = partial(slope_found, draw=np.random.Generator.exponential)
    trials = [
        ("No effect, global", f_tests_reject, [curves, heavy_tails, atoms]),
        ("No effect, partial", partial(f_tests_reject, is_partial=True), [curves, one_typo]),
        ("The sd is the size of a normal x, 40 cases", slope_found, [curves, samples]),
        ("The same for an exponential x", skewed, [curves]),
        ("On the year, autocorrelation 0.8", nth(1, years_differ), [curves]),
        ("One slope of 0.4 sd, global", effect_found, [curves]),
        ("The same, by the plain F law", partial(effect_found, by_f_law=True), [curves]),
    ]
    print_rates("F-tests on 60 cases", trials)


def unusual():
    trials = [
        ("Lists any, with no shock", unusual_found, [curves, heavy_tails, atoms]),
        ("Lists a shock of 8 sd", partial(unusual_found, shock=8), [curves]),
    ]
    print_rates("`unusual` in 60 periods", trials)
    share = rate(partial(tail_is_unusual, stats.lognorm(1)))
    print(f"\nIn 60 samples of 100 lognormal values it lists any in {share:.1%}.")


def portmanteau():
    wilder = np.repeat([1, 4], [45, 15])
    trials = [
        ("Independent", dependence_found),
        (
            "The same, 4 times as wide at the end",
            partial(dependence_found, spread=wilder),
            LINEAR,
        ),
        ("Autocorrelation 0.5", partial(dependence_found, correlation=0.5), [curves, one_typo]),
    ]
    print_rates("`portmanteau` of 60 periods", trials)


def sizes():
    rows = ((name, *rate(partial(one_law_rejects, law))) for name, law in LAWS.items())
    tests = ["`anova`", "`change_points`", "F-test", "`portmanteau`", "`unusual`"]
    print_table(["30 samples of 100 values, then 30 of 300", *tests], rows)


def backtest():
    ahead = [1, 3, 6, 12]
    rows = (
        (f"{n} errors", *(rate(partial(forecasts_differ, n, steps), 4000) for steps in ahead))
        for n in (15, 30, 100)
    )
    print_table(["Steps ahead", *map(str, ahead)], rows)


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
    rejected = [rate(partial(placebo_rejects, draw)) for draw in DRAWS.values()]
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
        (f"{name} ({len(series)})", *rate(partial(shuffled_rejects, series), 30))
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

    def regressed(series):
        return f_test_of(np.random.default_rng(0).normal(size=(len(series), 3)), series, None)

    tests = {
        "F-test, with its fit": (regressed, 1000),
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
    for part in sys.argv[1:] or TABLES.split():
        globals()[part]()
        print()
