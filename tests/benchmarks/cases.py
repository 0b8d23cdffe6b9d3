"""Error rates, power and speed of the methods for cases: ``python -m tests.benchmarks.cases``.

Add the names of tables to print only those: ``two_sample``, ``clusters``, ``normal_laws``,
``real`` or ``speed``.
"""

import sys
import warnings
from functools import partial

import numpy as np
from sklearn import cluster

import transportgeo as tg
from tests.benchmarks import real_series
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows
from tests.benchmarks.statistics import LAWS, has_changes, print_table, rate

TABLES = "two_sample clusters normal_laws real speed"


def samples_differ(law, sizes, rng, shift=0.0, scale=1.0, typo=False):
    x, y = law(rng, sizes[0]), shift + scale * law(rng, sizes[1])
    return rejections(np.append(x, [9999] * typo), y, rng)


def shapes_differ(rng):
    return rejections(rng.exponential(size=100), rng.normal(1, 1, 200), rng)


def rejections(x, y, rng):
    """Whether the whole, the location, the size and the shape are found to differ."""
    result = tg.stats.two_sample(x, y, rng, resamples=199)
    return np.append(result.pvalue, result.parts["pvalue"]) <= 0.05


def two_sample():
    trials = {
        f"{name}, {n} and {m} values": partial(samples_differ, law, (n, m))
        for name, law in LAWS.items()
        for n, m in ((40, 40), (15, 200))
    }
    normal = partial(samples_differ, LAWS["normal"])
    trials["normal, shifted by 0.6 sd"] = partial(normal, (50, 80), shift=0.6)
    trials["the same with one typo"] = partial(normal, (50, 80), shift=0.6, typo=True)
    trials["normal, 15 of sd 3 and 200 of sd 1"] = partial(normal, (200, 15), scale=3)
    trials["100 exponential and 200 normal, of one mean and sd"] = shapes_differ
    rows = ((name, *rate(trial)) for name, trial in trials.items())
    print_table(["`two_sample`", "All", "Location", "Size", "Shape"], rows)


def between(rng, counts=(10, 10), days=(2, 12)):
    """Each patient is in one group. Returns the patient and the group of each day."""
    patients = np.arange(sum(counts)).repeat(rng.integers(*days, sum(counts)))
    return patients, np.arange(len(counts)).repeat(counts)[patients]


def within(rng, count=15):
    """Each patient has many days of one kind and a few of the other."""
    days = rng.integers([4, 1], [12, 4], (count, 2)).ravel()
    return np.divmod(np.arange(2 * count).repeat(days), 2)


def mixed(rng):
    patients, _ = between(rng)
    return patients, (rng.random(patients.size) < rng.beta(1, 1, 20)[patients]).astype(int)


DESIGNS = {
    "10 and 10 patients": between,
    "5 and 25 patients": partial(between, counts=(5, 25)),
    "4, 4 and 4 patients": partial(between, counts=(4, 4, 4)),
    "15 patients with both kinds of day": within,
    "20 patients with their own mix of days": mixed,
}
VALUES = {
    "Samples of 20 to 80": lambda rng, centre, size: rng.normal(centre, 2, size),
    "Counts": lambda rng, centre, size: rng.poisson(3 * np.exp(0.3 * centre), size),
}


def clustered_groups_differ(design, draw, rng, shift=0.0, use=True):
    patients, groups = design(rng)
    # A patient has a level, and a response of their own to each kind of day.
    level, response = rng.normal(size=patients.max() + 1), rng.normal(0, 0.5, (50, 3))
    centres = level[patients] + response[patients, groups] + rng.normal(0, 0.5, groups.size)
    laws = tg.DistributionSeries.from_samples(
        [draw(rng, centre, rng.integers(20, 80)) for centre in centres + shift * (groups == 0)]
    )
    return tg.stats.anova(laws, groups, 199, rng, clusters=use and patients).pvalue <= 0.05


def clusters():
    def cells(design):
        trials = [partial(clustered_groups_differ, design, draw) for draw in VALUES.values()]
        others = [partial(trials[0], use=False), partial(trials[0], shift=1.5)]
        return [*map(rate, trials), *(rate(trial, 100) for trial in others)]

    columns = ["Clustered `anova`", *VALUES, "Without clusters", "A shift of 1.5"]
    print_table(columns, ((name, *cells(design)) for name, design in DESIGNS.items()))


def normal_laws_differ(rng, sizes=(50, 50), turn=0.0, df=None):
    is_late = np.arange(60) >= 30
    tables = [rng.normal(size=(sizes[int(late)], 2)) for late in is_late]
    if df:
        tables = [x / np.sqrt(rng.chisquare(df, (len(x), 1)) / df) for x in tables]
    laws = tg.Gaussian.from_samples(
        [x @ [[1, turn * late], [0, 1]] for x, late in zip(tables, is_late)]
    )
    return tg.stats.anova(laws, is_late, 199, rng).pvalue <= 0.05, has_changes(laws, rng)


def normal_laws():
    trials = {
        "One law": normal_laws_differ,
        "30 samples of 20 rows, then 30 of 200": partial(normal_laws_differ, sizes=(20, 200)),
        "The same from Student's law with 5 degrees of freedom": partial(
            normal_laws_differ, sizes=(20, 200), df=5
        ),
        "The correlation turns from 0 to 0.29": partial(normal_laws_differ, turn=0.3),
    }
    rows = ((name, *rate(trial)) for name, trial in trials.items())
    print_table(["60 normal laws of the plane", "`anova`", "`change_points`"], rows)


def split_at_random_differs(series, rng):
    """Runs of three periods are the clusters, and two samples are drawn from one period."""
    runs = np.arange(len(series)) // 3
    groups = rng.permutation(np.arange(runs.max() + 1) % 2)[runs]
    values = series[int(rng.integers(len(series)))].sample(130, rng)
    return [
        tg.stats.anova(series, groups, 199, rng, clusters=runs).pvalue <= 0.05,
        tg.stats.two_sample(values[:30], values[30:], rng, resamples=199).pvalue <= 0.05,
    ]


def real():
    rates = [rate(partial(split_at_random_differs, s), 50) for s in real_series.load().values()]
    rows = [("Ten real series, split at random", *np.mean(rates, axis=0))]
    print_table(["", "Clustered `anova`", "`two_sample`"], rows)


def speed():
    print_rows(_speed())


def _speed():
    rng = np.random.default_rng(0)
    table = np.sort(
        rng.normal(rng.normal(size=(10_000, 1)), rng.uniform(1, 2, (10_000, 1)), (10_000, 1000))
    )
    equal = tg.DistributionSeries.from_samples(table)
    unequal = tg.DistributionSeries.from_samples([row[rng.random(1000) < 0.95] for row in table])
    kmeans = tg.stats.KMeans(3, rng=0).fit
    for kind, laws in ("equal", equal), ("unequal", unequal):
        for starts in 1, 10:
            peer = partial(cluster.KMeans(3, n_init=starts, random_state=0).fit, table)
            ours, theirs = best_times(partial(kmeans, laws), peer, repeats=2)
            work = f"`KMeans`, 10,000 {kind} samples of 1,000; scikit-learn with {starts} start(s)"
            yield Row(work, ours, theirs, ours / theirs, "≤ 2", ours <= 2 * theirs)
        for name, method in ("KMeans", kmeans), ("depth", tg.stats.depth):
            large, small = partial(method, laws), partial(method, laws[:1000])
            (ours, theirs), memory = best_times(large, small, repeats=1), peak_memory(large)
            growth = memory / peak_memory(small)
            met = growth <= 13 and (name == "depth" or ours <= 13 * theirs)
            target = f"{'' if name == 'depth' else '≤ 13, and '}memory ≤ 13 ({growth:.1f})"
            work = f"`{name}`, 10,000 {kind} samples; 1,000"
            yield Row(work, ours, theirs, ours / theirs, target, met, memory)
    laws = tg.DistributionSeries.from_samples(rng.normal(size=(15_000, 50)))
    many, few = (partial(tg.stats.anova, laws, np.arange(15_000) % k, rng=0) for k in (5000, 3))
    ours, theirs = best_times(many, few, repeats=1)
    yield Row(
        "`anova` of 15,000 cases in 5,000 groups; in 3", ours, theirs, ours / theirs, "", None
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TransportWarning)
    for part in sys.argv[1:] or TABLES.split():
        globals()[part]()
        print()
