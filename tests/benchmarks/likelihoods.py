"""Likelihoods and Monte Carlo studies: agreement with other packages, errors, and speed.

python -m tests.benchmarks.likelihoods [oracles] [speed] [workers] [garch] [regimes] [levels]
"""

import sys
import time
from functools import partial

import numpy as np
import statsmodels.api as sm

import transportgeo as tg
from tests.benchmarks.measure import Row, best_times, print_rows
from tests.kit.rules import UNIT, normal_shifts, recipes, shift
from transportgeo.errors import collecting_warnings

BOOK, LENGTHS = recipes(), (50, 200, 800)
Garch, Regimes, switching = BOOK["Garch"], BOOK["Regimes"], BOOK["switching"]
GARCH = {"a": 0.5, "w": 0.2, "b": 0.3, "c": 0.5}
SHIFTS = {"resolution": 2}  # at which pure shifts are exact
TRUE, ATM = tg.ATM(2, theta=[0.5, -0.3]), tg.ATM(2)


def _log_likelihood(model):
    return -(model.loss_ + np.log(2 * np.pi)) / 2


def _beside_arch(name, y, unit=1):
    from arch import univariate

    class SameStart(Garch):  # arch takes the squared error and the variance before to be this
        def initial_state(self, theta, series):
            return theta["w"] + (theta["b"] + theta["c"]) * np.var(unit * y)

    ours = SameStart(**SHIFTS).fit(shift(unit * y))
    model = univariate.ARX(y, lags=1, constant=False, volatility=univariate.GARCH(), rescale=False)
    peer = model.fit(disp="off", backcast=y.var(), tol=1e-10)
    errors = ours.summary().parameters["std_error"].to_numpy() / peer.std_err.to_numpy()
    errors[1] /= unit**2
    gap = _log_likelihood(ours) + np.log(unit) - peer.loglikelihood / peer.nobs
    print(f"GARCH, {name}: {gap:.1e} a period; ratios of standard errors {errors.round(3)}")


def _beside_statsmodels(name, y):
    class SameStart(Regimes):
        def initial_state(self, theta, series):
            return (1 - theta["stay"][1]) / (2 - theta["stay"][0] - theta["stay"][1])

    ours = SameStart(**SHIFTS).fit(shift(y))
    model = sm.tsa.MarkovAutoregression(y, 2, order=1, trend="n")
    peer = model.fit([0.8, 0.2, 1, 0.5, -0.2], cov_type="none")
    print(f"Regimes, {name}: {_log_likelihood(ours) - peer.llf / peer.nobs:.1e} a period")


def oracles():
    from arch.data import sp500

    for seed in range(2):
        maps = tg.datasets.simulate(Garch(theta=GARCH), 400, normal_shifts, seed, **SHIFTS)
        _beside_arch(f"seed {seed}", maps(0))
        _beside_statsmodels(f"seed {seed}", switching(300, seed)(0))
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-750:]
    _beside_arch("S&P 500", returns)
    _beside_arch("S&P 500, ours not in percent", returns, 0.01)


def _loop(runs):
    rng = np.random.default_rng(0)
    for _ in range(runs):
        for n in (50, 200):
            ATM.fit(tg.datasets.simulate(TRUE, n, rng=rng)).summary()


def _batched_loop(runs):
    for maps in tg.datasets.simulate(TRUE, 200, rng=0, runs=runs):
        for n in (50, 200):
            ATM.fit(maps[:n]).summary()


def speed():
    maps = tg.datasets.simulate(Garch(theta=GARCH), 100, normal_shifts, rng=0)
    series = UNIT + tg.datasets.simulate_atm([0.5, -0.2], 100, rng=0)
    atm, study = partial(tg.ATM(4).fit, series), partial(tg.study, TRUE, ATM, [50, 200], 16, 0)
    pairs = {
        "GARCH on 100 shifts, against ATM(4)": (partial(Garch().fit, maps), atm, 200),
        "GARCH on ATM(4)'s own 100 periods": (partial(Garch().fit, series), atm, 200),
        "a study, against the plain loop": (study, partial(_loop, 16), 1.2),
        "the same, if the loop simulates in one batch": (study, partial(_batched_loop, 16), 1.2),
    }
    for work, (ours, peer, most) in pairs.items():
        mine, theirs = best_times(ours, peer, repeats=2)
        yield Row(work, mine, theirs, mine / theirs, f"≤ {most}×", mine <= most * theirs)


def workers():
    """By the clock, and so for a quiet machine. It includes the start of the workers."""
    seconds, tables = [], []
    for n_jobs in (1, 2):
        start = time.perf_counter()
        tables.append(tg.study(TRUE, ATM, [50, 200], 400, 0, n_jobs=n_jobs).table())
        seconds.append(time.perf_counter() - start)
    is_same = np.allclose(*tables, rtol=1e-9, atol=0)
    gain = seconds[0] / seconds[1]
    work = f"two workers against one; the same table: {is_same}"
    yield Row(work, seconds[1], seconds[0], gain, "≥ 1.6×", gain >= 1.6 and is_same)


def _show(study):
    pooled = (study.table()["rmse"] ** 2).groupby("n").mean() ** 0.5
    print(study, f"RMSE of all parameters: {pooled.round(3).to_dict()}", sep="\n", flush=True)


def garch():
    def volatile(n, rng):
        return tg.datasets.simulate(Garch(theta=GARCH), n, normal_shifts, rng, **SHIFTS)

    _show(tg.study(volatile, Garch(**SHIFTS), LENGTHS[-1], 100, 0, truth=GARCH))
    _show(tg.study(volatile, Garch(**SHIFTS), LENGTHS[:-1], 24, 1, truth=GARCH))


def regimes():
    truth = {"a": [0.8, -0.6], "stay": [0.9, 0.9], "s": 1}
    _show(tg.study(switching, Regimes(**SHIFTS), LENGTHS, 8, 0, truth=truth, bootstrap=0))


def levels():
    kind, truth = BOOK["ByLevel"], {"beta": BOOK["curve"](0.7, 0.4, 0)}
    _show(tg.study(kind(theta=truth, resolution=30), kind(resolution=30), LENGTHS, 24, 0))
    kind, truth = BOOK["ErrorCorrection"], {"pull": 0.3, "follow": 0.4}
    source, options = kind(theta=truth, resolution=30), {"exog": BOOK["leader"]}
    _show(tg.study(source, kind(resolution=30), LENGTHS, 24, 0, noise=normal_shifts, **options))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (oracles, speed, workers, garch, regimes, levels)}
    for name in sys.argv[1:] or parts:
        with collecting_warnings() as warned:
            if rows := parts[name]():
                print_rows(rows)
        print(*dict.fromkeys(warned), sep="\n", flush=True)
