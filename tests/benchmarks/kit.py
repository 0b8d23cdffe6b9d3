"""The research kit: recovery of parameters, coverage and speed.

python -m tests.benchmarks.kit [speed] [recovery] [coverage] [bands]
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import transportgeo as tg
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows
from tests.kit import rules
from tests.kit.rules import UNIT, Dose, coupled, distributions, model_class, normal_shifts, shift
from transportgeo.errors import collecting_warnings

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
LENGTHS, RUNS, COVERAGE_RUNS = (50, 200, 800), 24, 300
simulate, noise = tg.datasets.simulate, tg.datasets.centred_noise


def _ratio(work, ours, peer, most):
    mine, theirs = best_times(ours, peer, repeats=3)
    return Row(work, mine, theirs, mine / theirs, f"≤ {most}×", mine <= most * theirs)


def _doses(n, rng, shocks=normal_shifts):
    """Cases of ``Dose`` with a = 0.5 and b = 2, whose predictors differ in shape and in place."""
    table = rng.normal(size=(n, 1)) + np.outer(rng.uniform(1, 2, n), [-1, -0.2, 0, 0.4, 2])
    before = tg.DistributionSeries.from_quantiles(np.linspace(0, 1, 5), table)
    centre, dose = tg.barycenter(before), rng.uniform(0, 2, n)
    after = centre + 0.5 * (before - centre) + shift(2 * dose) + shocks(n, rng)
    return {"before": before, "dose": dose}, after


def speed_rows():
    series = UNIT + tg.datasets.simulate_atm([0.5, -0.2], 100, rng=0)
    named = model_class(lambda t, p: t["b"] * p[1] + t["a"] * p[0], {"a": 0, "b": 0}, order=2)
    listed = model_class(lambda t, p: t[1] * p[1] + t[0] * p[0], (0, 0), order=2)
    fits = partial(named().fit, series), partial(listed().fit, series)
    yield _ratio("named parameters, against a tuple", *fits, 1.5)

    atm = partial(tg.ATM(4).fit, series)
    A = 0.4 * np.eye(5) + 0.25 * np.roll(np.eye(5), 1, axis=1)
    panel = distributions(simulate(coupled(5)(theta={"A": A}), 100, rng=0))
    yield _ratio("coupled ATM, 5 × 100, against ATM(4)", partial(coupled(5)().fit, panel), atm, 30)

    weights = np.column_stack([np.kron(np.eye(10), A), np.full(50, 0.35)])
    panel = distributions(simulate(tg.WMAR(theta={"weights": weights}), 100, rng=0, burn_in=10))
    for model in (tg.WMAR(), tg.WMAR("wasserstein")):
        yield _ratio(f"{model!r}, 50 × 100, against ATM(4)", partial(model.fit, panel), atm, 100)

    cases = [_doses(n, np.random.default_rng(0)) for n in (5000, 500)]
    for model, names in ((Dose(), ("before", "dose")), (tg.GOT(), ("before",))):
        many, few = (partial(model.fit, {k: X[k] for k in names}, y) for X, y in cases)
        peak = peak_memory(many)
        growth = peak / peak_memory(few)
        row = _ratio(f"{model!r}, 5,000 cases against 500 (memory {growth:.1f}×)", many, few, 13)
        yield row._replace(met=row.met and growth <= 13, peak_memory=peak)


def _error(fitted, truth):
    """The mean square over all the numbers in theta, with a map read at six points."""
    if not isinstance(truth, dict):
        fitted, truth = {"theta": fitted}, {"theta": truth}
    x = np.linspace(0, 1, 6)
    gaps = [
        fitted[name](x) - one(x) if callable(one) else np.ravel(fitted[name] - np.array(one))
        for name, one in truth.items()
    ]
    return np.mean(np.concatenate(gaps) ** 2)


def recovery():
    book = rules.recipes()
    recipes = {
        "coupled ATM": (book["Coupled"], {"A": book["A"]}, noise),
        "iterated transport": (book["Iterated"], {"a": 0.5, "S": book["BEND"]}, noise),
        "drift map": (book["Drifting"], {"drift": book["BEND"], "a": [0.4, -0.3]}, noise),
        "threshold": (book["Threshold"], {"above": 0.7, "below": -0.5, "cut": 0.53}, noise),
        "spline": (book["Spline"], {"beta": [0.6, 0.4, -0.1, -0.4]}, noise),
        "numeric covariate": (book["Driven"], {"a": 0.5, "b": 2, "c": -2}, book["jolts"]),
        "ridge": (book["Ridge"], {"a": [0.5, -0.3, 0, 0]}, noise),
        "W₁ loss": (partial(tg.ATM, 1, loss="absolute"), [0.6], book["heavy_tailed"]),
    }
    table = {}
    for name, (kind, truth, shocks) in recipes.items():
        prices = np.random.default_rng(1).uniform(0, 2, LENGTHS[-1])
        exog = pd.DataFrame({"price": prices}) if name == "numeric covariate" else None
        runs = simulate(kind(theta=truth), LENGTHS[-1], shocks, 0, exog, runs=RUNS, resolution=60)
        table[name] = []
        for n in LENGTHS:
            given = None if exog is None else exog[:n]
            fits = (kind(resolution=60).fit(run[:n], given) for run in runs)
            table[name].append(np.sqrt(np.mean([_error(fit.theta_, truth) for fit in fits])))
    truth, table["GOT"], found = {"b": -0.7, "c": 0.9, "a": 0.8}, [], []
    for n in LENGTHS:
        rng, fits = np.random.default_rng(n), []
        for _ in range(RUNS):
            X = {name: noise(n, rng) for name in "abc"}
            maps = simulate(tg.GOT(theta=truth), n, rng=rng, exog=X, burn_in=0, resolution=60)
            fits.append(tg.GOT(resolution=60).fit(X, maps))
        table["GOT"].append(np.sqrt(np.mean([_error(fit.theta_, truth) for fit in fits])))
        found.append(sum(fit.order_ == list(truth) for fit in fits))
    print(pd.DataFrame(table, LENGTHS).T.round(3))
    print(f"GOT found the order in {found} of {RUNS} runs.")


def _heavy(n, rng):
    return shift(rng.standard_t(3, n))


def _typo(n, rng):
    return shift(rng.normal(size=n) + 100 * (np.arange(n) == 0))


def _with_atoms(n, rng):
    """Responses with two atoms, and a predictor that is a single point."""
    z, dose = rng.normal(size=n), rng.uniform(0, 2, n)
    after = tg.Distribution.from_atoms([0, 3]) + shift(0.5 * z + 2 * dose + rng.normal(size=n))
    return {"before": tg.Distribution.from_atoms([0]) + shift(z), "dose": dose}, after


def _got_cases(n, rng):
    X = {name: noise(n, rng) for name in "ab"}
    return X, UNIT + (0.5 * X["a"] + 0.8 * X["b"] + noise(n, rng))


def coverage():
    dose, got = Dose(resolution=20), tg.GOT(order=["a", "b"], resolution=20)
    designs = {
        "Dose, normal shocks": (dose, _doses, [0.5, 2]),
        "Dose, t(3) shocks": (dose, partial(_doses, shocks=_heavy), [0.5, 2]),
        "Dose, one typo": (dose, partial(_doses, shocks=_typo), [0.5, 2]),
        "Dose, atoms": (dose, _with_atoms, [0.5, 2]),
        "Dose, W₁ loss": (Dose("absolute", resolution=20), _doses, [0.5, 2]),
        "GOT": (got, _got_cases, [0.5, 0.8]),
    }
    for name, (model, draw, truth) in designs.items():
        rng, hits = np.random.default_rng(0), []
        for _ in range(COVERAGE_RUNS):
            table = model.fit(*draw(50, rng)).summary(bootstrap=200, rng=rng).parameters[:2]
            hits.append((table["lower"] <= truth) & (truth <= table["upper"]))
        print(f"{name:22} 95% intervals cover {np.mean(hits, axis=0).round(3)}", flush=True)


def _band_coverage(model, X, y, splits):
    """The share of cases within the 90% ball, when a random half is fitted."""
    rng, hits = np.random.default_rng(0), []
    for _ in range(splits):
        train, test = np.array_split(rng.permutation(len(y)), 2)
        band = model.fit(X.iloc[train], y[train]).predict_band(X.iloc[test])
        hits.append(np.mean(tg.wasserstein(band.forecast, y[test]) <= band.radius))
    return np.mean(hits)


def bands():
    for name, shocks in (("normal shocks", normal_shifts), ("t(3)", _heavy), ("one typo", _typo)):
        X, y = _doses(200, np.random.default_rng(0), shocks)
        X = pd.DataFrame({"before": list(X["before"]), "dose": X["dose"]})
        print(f"Dose, {name}: {_band_coverage(Dose(resolution=20), X, y, 10):.3f}", flush=True)
    if not DATA.is_dir():
        return
    panel = tg.read(DATA / "un_female_population.csv", by="name", bounds=(0, 105))
    X = pd.DataFrame({str(year): list(panel.at(year)) for year in (1990, 2005)}, panel.units)
    contest = [(tg.GOT(resolution=40), X), (tg.TransportRegression(resolution=40), X["2005"])]
    for model, predictors in contest:
        share = _band_coverage(model, predictors, panel.at(2020), 10)
        print(f"{type(model).__name__}, ages of 201 countries: {share:.3f}", flush=True)


if __name__ == "__main__":
    parts = {
        "speed": lambda: print_rows(speed_rows()),
        "recovery": recovery,
        "coverage": coverage,
        "bands": bands,
    }
    for part in sys.argv[1:] or parts:
        with collecting_warnings() as warned:
            parts[part]()
        print(f"{len(warned)} warnings: {sorted({text[:70] for text in warned})}", flush=True)
