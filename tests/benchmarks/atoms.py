"""Forecasts of the share at an atom: their bias, and how often 90% intervals hold it.

Run it as ``python -m tests.benchmarks.atoms [FOLDER]``, with the folder of ohare_daily.csv.
 The figures are in docs/atoms.md.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import transportgeo as tg
from tests.series import WITH_ATOMS, share_at

MODELS = {
    "Naive": tg.Naive(),
    "Mean": tg.Mean(),
    "ATM": tg.ATM(),
    "ATM d": tg.ATM(2, "difference"),
    "CAT": tg.CAT(),
    "CAT d": tg.CAT("difference"),
    "WR": tg.WR(),
    "WAR": tg.WAR(),
    "LQD": tg.LQD(),
    "Smooth": tg.Smoothing(),
    "Auto": tg.Auto(),
}
PERIODS = 40


def bias(runs, size):
    print(f"\nForecast less true share in points, mean of {runs} series, {size} values a period")
    print(" " * 22, *(f"{name:>6}" for name in MODELS))
    for kind, (draw, atom, truth) in WITH_ATOMS.items():
        rng, errors = np.random.default_rng(0), []
        for _ in range(runs):
            series = tg.DistributionSeries.from_samples(draw(rng, (PERIODS, size)))
            forecasts = (model.fit(series).forecast() for model in MODELS.values())
            errors.append([share_at(atom)(forecast)[0] - truth for forecast in forecasts])
        print(f"{kind:22}", *(f"{100 * error:6.1f}" for error in np.mean(errors, axis=0)))


def coverage(runs, size):
    names = "Mean", "ATM", "Auto"
    print(f"\n90% intervals that hold the next share, of {runs} series with 50 targets each")
    print(" " * 22, *(f"{name:>6}" for name in names))
    for kind, (draw, atom, _) in WITH_ATOMS.items():
        rng, share, held = np.random.default_rng(1), share_at(atom), []
        for _ in range(runs):
            series = tg.DistributionSeries.from_samples(draw(rng, (PERIODS + 50, size)))
            # The periods are independent, so each later one is a draw of the next.
            seen, past = share(series[PERIODS:]), series[:PERIODS]
            ends = (MODELS[name].fit(past).forecast_band().interval(share) for name in names)
            held.append([np.mean((low <= seen) & (seen <= high)) for _, low, high in ends])
        print(f"{kind:22}", *(f"{100 * one:6.1f}" for one in np.mean(held, axis=0)))


def dry_days(folder):
    rain = tg.read(Path(folder, "ohare_daily.csv"), time="date", value="PRCP", period="year")
    print(f"\nO'Hare's dry days, in each of the last 30 years, from those before: {rain!r}")
    for name in "Mean", "ATM", "Auto":
        bands = (MODELS[name].fit(rain[:n]).forecast_band() for n in range(-30, 0))
        estimate, low, high = np.hstack([band.interval(share_at(0)) for band in bands])
        seen = rain[-30:].cdf(0)
        held = np.mean((low <= seen) & (seen <= high))
        print(f"{name:6} bias {100 * np.mean(estimate - seen):.1f} points, held {held:.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        dry_days(sys.argv[1])
    for size in 200, 50:
        bias(20, size)
    coverage(60, 200)
