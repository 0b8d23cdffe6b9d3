"""Forecasts of life tables, beside Lee and Carter's: ``python -m tests.benchmarks.mortality``.

The data are the US life tables for women, from 1900. Intervals are at 90%.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

import transportgeo as tg
from tests.benchmarks.real_series import FOLDER

FILE = FOLDER / "ssa_life_tables_female.csv"
STEPS = 20


def from_rates(rates):
    """Life expectancy, and the share that reaches 85, from death rates by single year of age."""
    alive = np.cumprod(np.append(1, np.maximum(1 - rates / (1 + rates / 2), 0)))
    return alive.sum() - 0.5, alive[85]


def lee_carter(log_rates):
    """One component of the log rates, from the last year on: a random walk with a drift."""
    left, sizes, right = np.linalg.svd(log_rates - log_rates.mean(axis=0), full_matrices=False)
    moves = np.diff(left[:, 0] * sizes[0])
    half = ndtri(0.95) * moves.std(ddof=1) * np.sqrt(STEPS + STEPS**2 / moves.size)
    ends = [
        from_rates(np.exp(log_rates[-1] + (STEPS * moves.mean() + z) * right[0]))
        for z in (0, -half, half)
    ]
    return [(estimate, min(ends), max(ends)) for estimate, *ends in zip(*ends)]


def ours(model, series):
    band = model.fit(series).forecast_band(STEPS)
    statistics = (lambda d: d.mean(), lambda d: 1 - d.cdf(85))
    return [[end[-1] for end in band.interval(statistic)] for statistic in statistics]


def show(*cells, is_header=False):
    print("| " + " | ".join(cells) + " |", flush=True)
    if is_header:
        print("|---|" + "--:|" * (len(cells) - 1))


def life_expectancy(series):
    table = pd.read_csv(FILE, skiprows=4).pivot(index="Year", columns="x", values="q(x)")
    dying = table.loc[:, :109]
    log_rates, errors = np.log(dying / (1 - dying / 2)), []
    names = ("`Auto`", "`Shares`", "Lee–Carter")
    pairs = [cell for name in names for cell in (f"{name}: error", "interval")]
    show("From", "Truth", *pairs, "Share reaching 85, %", *names, is_header=True)
    for year in range(1947, 1998, 10):
        truth, past = series.loc[year + STEPS], series.loc[:year]
        results = [ours(model, past) for model in (tg.Auto(horizon=STEPS), tg.Shares())]
        results.append(lee_carter(log_rates.loc[:year].to_numpy()))
        errors.append([estimate - truth.mean() for (estimate, _, _), _ in results])
        cells = [str(year), f"{truth.mean():.1f}"]
        for error, ((_, lower, upper), _) in zip(errors[-1], results):
            cells += [f"{error:+.2f}", f"{lower:.1f} to {upper:.1f}"]
        cells.append(f"{100 * (1 - truth.cdf(85)):.0f}")
        cells += [f"{100 * lower:.0f} to {100 * upper:.0f}" for _, (_, lower, upper) in results]
        show(*cells)
    means = [cell for mean in np.abs(errors).mean(axis=0) for cell in (f"{mean:.2f}", "")]
    show("**Mean absolute error**", "", *means, *[""] * 4)


def infant_deaths(series):
    """Deaths at ages 0 and 1 in 100,000, ten years on."""
    models = tg.Auto(horizon=10), tg.Auto(), tg.Shares(), tg.ATM(1, "difference")
    show("From", "Truth", *(f"`{model!r}`" for model in models), is_header=True)
    for year in range(1957, 2008, 10):
        forecasts = [model.fit(series.loc[:year]).forecast(10)[-1] for model in models]
        deaths = [1e5 * np.diff(law.cdf([0, 1, 2])) for law in (series.loc[year + 10], *forecasts)]
        show(str(year), *(f"{first:,.0f} and {second:,.0f}" for first, second in deaths))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TransportWarning)
    tables = tg.read(FILE, value="x", weight="d(x)", width=1)
    life_expectancy(tables)
    print()
    infant_deaths(tables)
