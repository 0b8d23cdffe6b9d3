"""The ten real series of the accuracy table, each read from its published file by one call.

Run ``python -m tests.benchmarks.real_series [FOLDER]`` to list them.
"""

import sys
import warnings
from pathlib import Path

import transportgeo as tg

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"

CALLS = {
    "O'Hare summer minima": ("ohare_summer_tmin.csv", {}),
    # The file's first and last winters are partial.
    "O'Hare winter maxima": (
        "ohare_daily.csv",
        {"value": "TMAX", "months": "12-2", "start": 1986, "end": 2024},
    ),
    "O'Hare rainfall": ("ohare_daily.csv", {"value": "PRCP", "period": "year"}),
    "Zillow real prices": ("zillow_metro_real_price.csv", {}),
    "Zillow monthly prices": ("zillow_metro_sold.csv", {"where": "RegionName!=United States"}),
    "FHFA house price index": ("fhfa_metro_hpi.csv", {"time": [3, 4], "value": 5, "start": 1995}),
    "US ages at death": ("ssa_life_tables_female.csv", {"value": "x", "weight": "d(x)"}),
    "German ages": ("destatis_population.csv", {"bounds": (0, 100)}),
    "US household incomes": (
        "census_income_brackets.csv",
        {"weight": "income_distribution", "where": {"race": "All Races"}, "bounds": (0, 500_000)},
    ),
}


def load(folder=FOLDER):
    """Return the series by name. Their known blanks and rows of totals raise no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.DataWarning)
        series = {
            name: tg.read(Path(folder, file), **options) for name, (file, options) in CALLS.items()
        }
    return {**series, "World fertility rates": tg.datasets.fertility()}


if __name__ == "__main__":
    for name, series in load(*sys.argv[1:2]).items():
        print(f"{name:24}{len(series):4} periods, {series.index[0]} to {series.index[-1]}")
