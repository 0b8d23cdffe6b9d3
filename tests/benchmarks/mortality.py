"""Life expectancy 20 years ahead, beside Lee and Carter: ``python -m tests.benchmarks.mortality``.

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


def ours(series):
    band = tg.Auto(horizon=STEPS).fit(series).forecast_band(STEPS)
    statistics = (lambda d: d.mean(), lambda d: 1 - d.cdf(85))
    return [[end[-1] for end in band.interval(statistic)] for statistic in statistics]


def main():
    series = tg.read(FILE, value="x", weight="d(x)", width=1)
    dying = (
        pd.read_csv(FILE, skiprows=4).pivot(index="Year", columns="x", values="q(x)").loc[:, :109]
    )
    log_rates = np.log(dying / (1 - dying / 2))
    print(
        "| From | Truth | `Auto`: error | interval | Lee–Carter: error | interval "
        "| Share reaching 85, % | `Auto` | Lee–Carter |"
    )
    print("|---|" + "--:|" * 8)
    for year in range(1947, 1998, 10):
        truth = series.loc[year + STEPS]
        results = ours(series.loc[:year]), lee_carter(log_rates.loc[:year].to_numpy())
        cells = [str(year), f"{truth.mean():.1f}"]
        for (estimate, lower, upper), _ in results:
            cells += [f"{estimate - truth.mean():+.2f}", f"{lower:.1f} to {upper:.1f}"]
        cells.append(f"{100 * (1 - truth.cdf(85)):.0f}")
        cells += [f"{100 * lower:.0f} to {100 * upper:.0f}" for _, (_, lower, upper) in results]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TransportWarning)
    main()
