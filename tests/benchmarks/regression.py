"""Levels of the clustered F-test, coverage of effects' bands, and regressions on real data.

Run as ``python -m tests.benchmarks.regression [levels] [effects] [scalar] [bands] [real]``.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm, poisson
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, cross_val_predict

import transportgeo as tg

DATA = Path(__file__).parents[3] / "shared" / "data"
U = np.linspace(0.005, 0.995, 100)
GRID = np.linspace(0, 1, 101)
Series = tg.DistributionSeries


def noise(rng, size, kind):
    return rng.standard_t(3, size) if kind == "heavy tails" else rng.normal(size=size)


def patients(rng, count, kind, effect=0.0):
    """Days of patients, whose arm shifts and stretches them; and the true effect at U."""
    days = rng.integers(1, 16, count) if kind == "unequal sizes" else np.full(count, 5)
    days = days * 0 + 1 if kind == "independent" else days
    who = np.arange(count).repeat(days)
    treated = (np.arange(count) % (4 if kind == "unequal variances" else 2) == 0)[who]
    level = noise(rng, count, kind)[who] * (1 + 2 * treated * (kind == "unequal variances"))
    level += 0.5 * noise(rng, who.size, kind)
    scale = np.exp(0.2 * rng.normal(size=count)[who]) + effect * treated
    sizes = (
        np.where(treated, 20, 200) if kind == "unequal sizes" and not effect else [60] * who.size
    )
    samples = [
        m + s * rng.normal(size=n) for m, s, n in zip(level + effect * treated, scale, sizes)
    ]
    if kind == "ties":
        samples = [rng.poisson(np.exp(0.4 * m + effect * t), 60) for m, t in zip(level, treated)]
    if kind == "one typo":
        samples[0][0] = 1000
    X = pd.DataFrame({"arm": np.where(treated, "b", "a"), "age": rng.normal(size=count)[who]})
    weights = rng.lognormal(0, 0.7, count)[who] if kind == "weights" else None
    return X, Series.from_samples(samples), {"clusters": who, "sample_weight": weights}


KINDS = (
    "normal",
    "unequal sizes",
    "unequal variances",
    "ties",
    "heavy tails",
    "one typo",
    "weights",
)


def levels(runs):
    print("True nulls rejected at 5%, with clusters and without")
    for kind, count in [*((kind, 20) for kind in KINDS), ("normal", 10)]:
        rng, rejected = np.random.default_rng(1), np.zeros(2)
        for run in range(runs):
            X, y, sample = patients(rng, count, kind)
            for k, options in enumerate([sample, {}][: 1 + (kind == "normal")]):
                model = tg.FrechetRegression().fit(X, y, **options)
                rejected[k] += model.f_test("arm", resamples=199, rng=run).pvalue <= 0.05
        print(
            f"  {kind}, {count} clusters: {rejected[: 1 + (kind == 'normal')] / runs}", flush=True
        )


def true_effect(kind):
    """The mean difference of the arms' sample quantiles."""
    rng = np.random.default_rng(0)
    if kind != "ties":
        return 0.5 + 0.5 * Series.from_samples(rng.normal(size=(40_000, 60))).quantile(U).mean(0)
    rates = np.exp(0.4 * np.sqrt(1.25) * norm.ppf((np.arange(40_000) + 0.5) / 40_000))
    draws = rng.uniform(size=(40_000, 60))
    tables = (poisson.ppf(draws, rates[:, None] * np.exp(more)) for more in (0, 0.5))
    low, high = (np.quantile(table, U, 1, method="inverted_cdf").mean(1) for table in tables)
    return high - low


def holds(band, truth):
    return np.all((band.lower <= truth) & (truth <= band.upper))


def effects(runs):
    print("The 95% band of FrechetRegression holds the whole effect")
    truths = {kind: true_effect(kind) for kind in ("normal", "ties")}
    designs = [*((kind, "arm", 30) for kind in KINDS), ("normal", "arm", 10), ("normal", "age", 30)]
    designs += [("independent", column, n) for column in ("arm", "age") for n in (20, 100)]
    for kind, column, count in designs:
        rng, held = np.random.default_rng(2), 0
        truth = truths.get(kind, truths["normal"]) * (column == "arm")
        for _ in range(runs):
            X, y, sample = patients(rng, count, kind, 0.5)
            held += holds(tg.FrechetRegression().fit(X, y, **sample).effect(column, U), truth)
        print(f"  {kind}, {column}, {count} patients: {held / runs:.1%}", flush=True)


CURVES = {
    "constant": lambda u: 1 + 0 * u,
    "line": lambda u: 4 * u - 1,
    "bowl": lambda u: 12 * (u - 0.5) ** 2,
    "wave": lambda u: 2 * np.sin(2 * np.pi * u),
    "upper tail": lambda u: 5 * u**6,
}


def shapes(rng, n, family):
    """Quantile functions on GRID."""
    if family == "samples":
        draws = rng.gamma(rng.uniform(1, 8, (n, 1)), size=(n, 100))
        draws = rng.normal(size=(n, 1)) + rng.uniform(0.3, 1, (n, 1)) * draws
        return np.quantile(draws, GRID, axis=1).T
    waves = np.cos(np.pi * np.arange(6)[:, None] * GRID[1:]) * 0.5
    slopes = 4 * np.exp(rng.normal(size=(n, 6)) @ waves)
    return np.cumsum(np.c_[rng.normal(size=n), slopes / 100], axis=1)


def scalar(runs):
    print("The 95% band of ScalarRegression holds the whole of β; its median width; the error of β")
    designs = [
        (curve, family, "normal", 150) for family in ("smooth", "samples") for curve in CURVES
    ]
    designs += [("wave", "smooth", "normal", n) for n in (40, 1000)]
    kinds = "heavy tails", "typo in y", "typo in X", "clusters", "weights"
    designs += [("wave", "samples", kind, 150) for kind in kinds]
    fine = (np.arange(2000) + 0.5) / 2000
    hats = np.array([np.interp(fine, GRID, row) for row in np.eye(GRID.size)]) / fine.size
    for curve, family, kind, n in designs:
        rng, results, beta = np.random.default_rng(3), [], CURVES[curve]
        for _ in range(runs):
            table, errors, options = shapes(rng, n, family), 0.3 * noise(rng, n, kind), {}
            if kind == "clusters":
                who = options["clusters"] = np.arange(n) // 5
                table, errors = 0.3 * table + table[who], errors / 2 + errors[who]
            if kind == "weights":
                options["sample_weight"] = rng.lognormal(0, 0.7, n)
            y = table @ hats @ beta(fine) + errors
            y[0] += 30 * (kind == "typo in y")
            table[0, -1] += 1000 * (kind == "typo in X")
            model = tg.ScalarRegression().fit(Series.from_quantiles(GRID, table), y, **options)
            band, truth = model.effect(0, U), beta(U)
            error = np.sqrt(np.mean((band.estimate - truth) ** 2))
            results.append([holds(band, truth), np.median(band.upper - band.lower), error])
        held, (_, width, error) = np.mean(results, 0)[0], np.median(results, 0)
        print(
            f"  {curve}, {family}, {kind}, n={n}: {held:.1%}, {width:.2f}, {error:.2f}", flush=True
        )


def bands(runs):
    print("The 90% band of a prediction holds a day of a new patient, with clusters and without")
    for kind in ("normal", "unequal sizes", "heavy tails", "weights"):
        rng, held = np.random.default_rng(4), []
        for _ in range(runs // 5):
            (X, y, sample), (new, seen, _) = (patients(rng, 20, kind, 0.5) for _ in range(2))
            for options in (sample, {}):
                band = tg.FrechetRegression().fit(X, y, **options).predict_band(new)
                held.append(np.mean(tg.wasserstein(band.forecast, seen) <= band.radius))
        print(f"  {kind}: {np.mean(held[::2]):.1%}, {np.mean(held[1::2]):.1%}", flush=True)


def countries():
    """Women's ages in each country and year, with its life expectancy and continent."""
    wide = pd.read_csv(DATA / "un_female_population.csv")
    years = [str(year) for year in range(1960, 2020, 5)]
    counts = wide.melt(["name", "age"], years, "year").pivot_table(
        "value", ["name", "year"], "age", sort=False
    )
    ages = Series.from_histogram(np.arange(0, 110, 5), counts.to_numpy())
    frame = counts.index.to_frame(index=False).astype({"year": int}).assign(ages=list(ages))
    facts = pd.read_csv(DATA / "gapminder_yearly.csv")
    return frame.merge(facts, left_on=["name", "year"], right_on=["country", "year"])


def real(runs):
    frame = countries()
    last, folds = frame[frame.year == 2015], KFold(10, shuffle=True, random_state=0)
    means = Series(last.ages).mean()[:, None]
    print(f"Life expectancy in {len(last)} countries in 2015: R² by ten-fold cross-validation")
    for name, model, X in [
        ("mean age", LinearRegression(), means),
        ("ages", tg.ScalarRegression(), last[["ages"]]),
        ("ages and continent", tg.ScalarRegression(), last[["ages", "continent"]]),
    ]:
        made = cross_val_predict(model, X, last.life_expectancy, cv=folds)
        print(f"  {name}: {r2_score(last.life_expectancy, made):.3f}")

    # The countries are the population, so the fit on all is the truth for a sample of them.
    rng, found = np.random.default_rng(5), []
    truth = tg.FrechetRegression().fit(frame[["fertility"]], frame.ages).effect(0, U).estimate
    beta = tg.ScalarRegression().fit(last[["ages"]], last.life_expectancy).effect(0, U).estimate
    members = list(frame.groupby("name").indices.values())
    for run in range(runs):
        drawn = [members[k] for k in rng.integers(len(members), size=30)]
        some = frame.iloc[np.concatenate(drawn)].reset_index()
        who = np.arange(30).repeat([len(one) for one in drawn])
        placebo, row = rng.permutation(30)[who] % 2, []
        for clusters in (who, False):
            model = tg.FrechetRegression().fit(placebo, some.ages, clusters=clusters)
            row.append(model.f_test(resamples=199, rng=run).pvalue <= 0.05)
            model.fit(some[["fertility"]], some.ages, clusters=clusters)
            row.append(holds(model.effect(0, U), truth))
        some = last.sample(80, replace=True, random_state=rng).reset_index()
        model = tg.ScalarRegression().fit(some[["ages"]], some.life_expectancy)
        found.append([*row, holds(model.effect(0, U), beta)])
    names = "placebo rejected", "fertility's effect held", "unclustered: rejected", "held", "β held"
    print("Samples of countries:", dict(zip(names, np.mean(found, 0).round(3).tolist())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["levels", "effects", "scalar", "bands", "real"]
    )
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tg.TransportWarning)
    for part in arguments.parts:
        globals()[part](arguments.runs)


if __name__ == "__main__":
    main()
