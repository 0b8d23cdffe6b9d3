"""How often bands and intervals hold the truth, and how often the portmanteau test rejects.

Run ``python -m tests.benchmarks.coverage [simulated|portmanteau] [--runs N]``.
The series are simulated in plain NumPy, so they owe nothing to the code that is measured.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

import transportgeo as tg

LEVELS = np.linspace(0, 1, 41)
CHECKED = np.linspace(0, 1, 1001)
_BURN_IN = 50
_SHAPE = ndtri(0.005 + 0.99 * LEVELS)


class Case(NamedTuple):
    shocks: str
    kind: str
    alpha: float
    periods: int


def _autoregression(alpha, shocks):
    values = np.array(shocks)
    for t in range(1, len(values)):
        values[t] += alpha * values[t - 1]
    return values[_BURN_IN:]


def _bent(alpha, n, rng):
    """ATM(1) on [0, 1], with the centred noise x + xi sin(pi k x) / (pi k)."""
    rows = [LEVELS]
    for xi, k in zip(rng.uniform(-1, 1, n + _BURN_IN), rng.integers(1, 4, n + _BURN_IN)):
        step = rows[-1] if alpha >= 0 else np.interp(LEVELS, rows[-1], LEVELS)
        x = LEVELS + abs(alpha) * (step - LEVELS)
        rows.append(np.clip(x + xi * np.sin(np.pi * k * x) / (np.pi * k), 0, 1))
    return np.array(rows[-n:])


def simulate(case, rng):
    """The case's periods and one more."""
    shocks, kind, alpha, periods = case
    n = periods + 1
    if shocks == "bends":
        return tg.DistributionSeries.from_quantiles(LEVELS, _bent(alpha, n, rng))
    moves = _autoregression(alpha, rng.normal(size=(n + _BURN_IN, 2)))
    location, scale = (moves if kind == "mean" else moves.cumsum(axis=0)).T[:, :, None]
    if shocks.endswith("122 values"):
        draws = rng.gamma(4, 0.5, (n, 122)) if "skewed" in shocks else rng.normal(size=(n, 122))
        return tg.DistributionSeries.from_samples(draws + location / 10)
    spread = np.exp(scale / 20) if shocks == "shifts and scales" else 1
    return tg.DistributionSeries.from_quantiles(LEVELS, location / 10 + spread * _SHAPE)


def band_holds(model, outcome):
    """Whether the 90% ball, and the 90% band at every level, hold the next period."""
    band, quantiles = model.forecast_band(), outcome.quantile(CHECKED)
    slack = 1e-12 * np.abs(quantiles).max()
    inside = (band.lower(CHECKED) - slack <= quantiles) & (quantiles <= band.upper(CHECKED) + slack)
    return tg.wasserstein(band.forecast[0], outcome) <= band.radius[0] + slack, inside.all()


def fit(case, series):
    support = (0, 1) if case.shocks == "bends" else (-np.inf, np.inf)
    return tg.ATM(1, case.kind, support=support).fit(series[:-1])


def interval_holds(model, alpha, resamples=200):
    """Whether the 95% interval holds alpha: the corrected one, if the periods are samples."""
    if model.series_[0].sample_size:
        _, lower, upper = model.corrected_alpha()
    else:
        _, _, lower, upper = model.summary(bootstrap=resamples).parameters.iloc[0]
    return lower <= alpha <= upper


CASES = [
    Case("shifts", "mean", 0.5, 20),
    Case("shifts", "mean", 0.8, 60),
    Case("shifts", "difference", -0.4, 40),
    Case("shifts and scales", "mean", 0.3, 100),
    Case("bends", "mean", 0.5, 60),
    Case("bends", "mean", -0.5, 40),
    Case("122 values", "mean", 0.8, 60),
    Case("122 values", "difference", 0.5, 60),
    Case("skewed, 122 values", "mean", 0.4, 30),
]


def _row(*cells):
    shown = [f"{100 * cell:.1f}" if isinstance(cell, np.floating) else str(cell) for cell in cells]
    print("| " + " | ".join(shown) + " |", flush=True)


def _header(*names):
    _row(*names)
    print("|---" * len(names) + "|")


def simulated(runs):
    _header("Shocks", "Kind", "α", "Periods", "90% ball", "90% band", "95% interval for α")
    for number, case in enumerate(CASES):
        rng, held = np.random.default_rng(number), []
        for _ in range(runs):
            series = simulate(case, rng)
            model = fit(case, series)
            held.append([*band_holds(model, series[-1]), interval_holds(model, case.alpha)])
        _row(*case, *np.mean(held, axis=0))


def rejects(data):
    return tg.portmanteau(data).pvalue < 0.05


def portmanteau(runs):
    _header("Shocks", "Periods", "Independent", "α = 0.5", "Its ATM(1) residuals")
    shapes = [("shifts", 30), ("shifts", 100), ("bends", 60), ("122 values", 100)]
    for number, (shocks, periods) in enumerate(shapes):
        rng, rejected = np.random.default_rng(100 + number), []
        case = Case(shocks, "mean", 0.5, periods)
        for _ in range(runs):
            independent, series = simulate(case._replace(alpha=0), rng), simulate(case, rng)
            rejected.append([*map(rejects, (independent[1:], series[1:], fit(case, series)))])
        _row(shocks, periods, *np.mean(rejected, axis=0))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (simulated, portmanteau)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables)
    parser.add_argument("--runs", type=int, default=500)
    options = parser.parse_args()
    warnings.simplefilter("ignore", tg.TransportWarning)
    for name in [options.table] if options.table else tables:
        tables[name](options.runs)
        print()
