"""The accuracy of single models: ``python -m tests.benchmarks.accuracy [FOLDER]``.

Each model forecasts the last 30 periods of each series (the last half, if there are fewer than
60), one step ahead, refitted on all earlier periods. A cell is its mean W2 error over that of
the better naive forecast.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import transportgeo as tg
from tests.benchmarks import real_series
from transportgeo.models.auto.seasons import seasons_in_calendar


def models(season):
    return {
        "Smoothing": tg.Smoothing(),
        "Smoothing, trend": tg.Smoothing(trend=True),
        "Smoothing, trend, season": tg.Smoothing(True, season),
        "ATM, selected": tg.ATM("auto", "auto"),
        "ATM_m(1)": tg.ATM(1),
        "ATM_d(1)": tg.ATM(1, "difference"),
        "ATM_d(3)": tg.ATM(3, "difference"),
        "ATM_d(1, q=1)": tg.ATM(1, "difference", q=1),
        "CAT_m": tg.CAT(),
        "CAT_d": tg.CAT(kind="difference"),
        "WR": tg.WR(),
        "WAR(1)": tg.WAR(1),
        "LQD": tg.LQD(),
        "naive, season": tg.Naive(season=season or 1),
    }


def main(*folder):
    columns, notes = {}, []
    for name, series in real_series.load(*folder).items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tg.TransportWarning)
            season = min(seasons_in_calendar(series.index), default=None)
            result = tg.backtest(models(season), series, n_jobs=-1)
        table = result.table().loc[result.errors.columns]
        columns[name] = table["ratio"]
        notes += [f"{m} failed {k} times on {name}." for m, k in table["failures"].items() if k]
    ratios = pd.DataFrame(columns)
    header = ["Model", "Geometric mean", "Worst", *map(str, range(1, len(columns) + 1))]
    print("| " + " | ".join(header) + " |\n|---|" + "--:|" * (len(header) - 1))
    for model, row in ratios.iterrows():
        cells = [f"{x:.2f}" for x in (np.exp(np.log(row).mean()), row.max(), *row)]
        print("| " + " | ".join([model, *cells]) + " |")
    print("\n" + "; ".join(f"{k}: {name}" for k, name in enumerate(columns, 1)) + ".")
    print("\n".join(notes) or "No model failed in any window.")


if __name__ == "__main__":
    main(*sys.argv[1:2])
