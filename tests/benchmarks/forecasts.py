"""How ``Auto`` does on real series: ``python -m tests.benchmarks.forecasts [--jobs N] [--few]``.

It forecasts the last 30 periods of each series (the last half, if there are fewer than 60), and
is refitted on all earlier periods each time. Errors are mean W2 over that of the better naive
forecast. Coverage is of the next period, wherever 14 periods precede it.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import transportgeo as tg
from tests.benchmarks import held_out_series, more_series, real_series

CHECKED = np.linspace(0, 1, 1001)
QUANTILES = (0.1, 0.5, 0.9)
RATIOS = ["1 step", "6 steps", "Width"]
STATISTICS = [lambda d: d.mean(), *(lambda d, u=u: d.quantile(u) for u in QUANTILES)]


def covered(band, outcome):
    """Whether the ball, the band and the intervals hold one period, and the intervals' width."""
    quantiles = outcome.quantile(CHECKED)
    slack = 1e-12 * np.abs(quantiles).max()
    inside = (band.lower(CHECKED) - slack <= quantiles) & (quantiles <= band.upper(CHECKED) + slack)
    _, lower, upper = np.squeeze([band.interval(statistic) for statistic in STATISTICS]).T
    truth = np.ravel([statistic(outcome) for statistic in STATISTICS])
    return {
        "ball": tg.wasserstein(band.forecast, outcome)[0] <= band.radius[0] + slack,
        "band": inside.all(),
        "intervals": np.mean((lower - slack <= truth) & (truth <= upper + slack)),
        "interval width": (upper - lower)[1:].sum(),
        "band width": (band.upper(QUANTILES) - band.lower(QUANTILES)).sum(),
    }


def measured(series):
    warnings.simplefilter("ignore", tg.TransportWarning)
    n, errors, hits = len(series), [], []
    for target in range(n - min(n // 2, 30), n):
        model, outcome = tg.Auto().fit(series[:target]), series[target : target + 1]
        errors.append(tg.wasserstein(model.forecast(), outcome)[0])
        if target >= 14:
            hits.append(covered(model.forecast_band(), outcome))
    naive = tg.backtest({}, series, progress=False).errors.mean().min()
    far = tg.backtest({"Auto": tg.Auto(horizon=6)}, series, steps=6, progress=False).table()
    means = pd.DataFrame(hits).mean()
    return {
        "1 step": np.mean(errors) / naive,
        "6 steps": far.loc["Auto", "ratio"],
        "Bands": len(hits),
        **{f"90% {name}": 100 * means[name] for name in ("ball", "band", "intervals")},
        "Width": means["interval width"] / means["band width"],
    }


def pooled(table):
    """Ratios by their geometric mean, and coverage over all bands."""
    row = table.apply(np.average, weights=table["Bands"])
    row[RATIOS], row["Bands"] = np.exp(np.log(table[RATIOS]).mean()), table["Bands"].sum()
    return row


def show(series, title, jobs):
    if not series:
        return
    rows = Parallel(jobs)(delayed(measured)(one) for one in series.values())
    table = pd.DataFrame(rows, list(series))
    table.loc[f"**{title}**"] = pooled(table)
    print("| Series | " + " | ".join(table) + " |\n|---|" + "--:|" * table.shape[1])
    for name, row in table.iterrows():
        digits = 3 if "**" in name else 2
        cells = [f"{x:.{digits if column in RATIOS else 0}f}" for column, x in row.items()]
        print("| " + " | ".join([name, *cells]) + " |", flush=True)
    print()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--few", action="store_true", help="only the first ten series")
    options = parser.parse_args()
    show(real_series.load(), "All ten", options.jobs)
    if not options.few:
        show(more_series.load(), "All of these", options.jobs)
        show(held_out_series.load(), "All held out", options.jobs)
