"""How ``Auto`` does on real series: ``python -m tests.benchmarks.forecasts [--few | --unseen]``.

It forecasts the last 30 periods of each series (the last half, if there are fewer than 60), and
is refitted on all earlier periods each time. Errors are mean W2 over that of the better naive
forecast. Coverage is measured wherever 14 periods precede the origin, and one more for each
further step.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import transportgeo as tg
from tests.benchmarks import held_out_series, more_series, real_series, unseen_series

CHECKED = np.linspace(0, 1, 1001)
QUANTILES = (0.1, 0.5, 0.9)
RATIOS = ["1 step", "6 steps", "Width"]
COUNTS = ["Bands", "Bands at 6"]
STATISTICS = [lambda d: d.mean(), *(lambda d, u=u: d.quantile(u) for u in QUANTILES)]


def covered(band, outcome):
    """Whether the last step's ball, band and intervals hold a period, and their widths."""
    quantiles = outcome.quantile(CHECKED)
    slack = 1e-12 * np.abs(quantiles).max()
    lowest, highest = band.lower(CHECKED)[-1], band.upper(CHECKED)[-1]
    _, lower, upper = np.array([band.interval(statistic) for statistic in STATISTICS])[..., -1].T
    truth = np.array([statistic(outcome) for statistic in STATISTICS])
    return {
        "ball": tg.wasserstein(band.forecast[-1], outcome) <= band.radius[-1] + slack,
        "band": ((lowest - slack <= quantiles) & (quantiles <= highest + slack)).all(),
        "intervals": np.mean((lower - slack <= truth) & (truth <= upper + slack)),
        "interval width": (upper - lower)[1:].sum(),
        "band width": (band.upper(QUANTILES) - band.lower(QUANTILES))[-1].sum(),
    }


def ahead(series, steps):
    """The error over the better naive one, so many steps ahead, and a row for each band."""
    n, errors, hits = len(series), [], []
    for target in range(n - min(n // 2, 30), n):
        origin = target - steps + 1
        model = tg.Auto(horizon=steps).fit(series[:origin])
        errors.append(tg.wasserstein(model.forecast(steps)[-1], series[target]))
        if origin >= 13 + steps:
            hits.append(covered(model.forecast_band(steps), series[target]))
    naive = tg.backtest({}, series, steps=steps, progress=False).errors.mean().min()
    return np.mean(errors) / naive, pd.DataFrame(hits)


def measured(series):
    warnings.simplefilter("ignore", tg.TransportWarning)
    (near, hits), (far, far_hits) = ahead(series, 1), ahead(series, 6)
    means = hits.mean()
    return {
        "1 step": near,
        "6 steps": far,
        "Bands": len(hits),
        **{f"90% {name}": 100 * means[name] for name in ("ball", "band", "intervals")},
        "Width": means["interval width"] / means["band width"],
        "Bands at 6": len(far_hits),
        "90% intervals at 6": 100 * far_hits.mean().get("intervals", np.nan),
    }


def pooled(table):
    """Ratios by their geometric mean, and coverage over all bands."""
    row = table.apply(np.average, weights=table["Bands"])
    row[RATIOS] = np.exp(np.log(table[RATIOS]).mean())
    row[COUNTS] = table[COUNTS].sum()
    far = "90% intervals at 6"
    row[far] = (table[far] * table["Bands at 6"]).sum() / row["Bands at 6"]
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
    parser.add_argument("--unseen", action="store_true", help="only the last ten series")
    options = parser.parse_args()
    if options.unseen:
        show(unseen_series.load(), "All unseen", options.jobs)
    else:
        show(real_series.load(), "All ten", options.jobs)
    if not (options.few or options.unseen):
        show(more_series.load(), "All of these", options.jobs)
        show(held_out_series.load(), "All held out", options.jobs)
