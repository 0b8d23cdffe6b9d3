"""Read and forecast a large CSV, beside ``pandas.read_csv`` with a group-by quantile.

Run ``python -m tests.benchmarks.large_file``. Each side runs in its own process, so that its
peak memory is its own; the time includes the imports. The best of a few runs counts.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LEVELS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
FILES = {
    "years": "50 years, values with 3 decimals",
    "exact": "50 years, values with all their digits",
    "dates": "20 years of dates in random order, by month",
    "stamps": "20 years with a different timestamp in each row, by month",
}
DATED = ("dates", "stamps")


def write(path, kind, rows):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    if kind == "dates":
        days = pd.date_range("2000-01-01", "2019-12-31").strftime("%Y-%m-%d")
        steps = rng.integers(len(days), size=rows)
        times, drift = pd.Categorical.from_codes(steps, days), steps / 3650
    elif kind == "stamps":
        seconds = np.arange(rows) * (7305 * 86400) // rows
        times, drift = np.datetime64("2000-01-01", "s") + seconds, seconds / (3650 * 86400)
    else:
        steps = np.arange(rows) * 50 // rows
        times, drift = 1970 + steps, rng.normal(0.05, 0.1, 50).cumsum()[steps]
    values = rng.gamma(4, 2.5, rows) + drift
    frame = pd.DataFrame({"time": times, "value": values if kind == "exact" else values.round(3)})
    frame.to_csv(path, index=False)


def with_pandas(path, kind):
    import pandas as pd

    frame = pd.read_csv(path)
    key = pd.to_datetime(frame["time"]).dt.to_period("M") if kind in DATED else frame["time"]
    return frame.groupby(key)["value"].quantile(LEVELS).to_numpy()[-len(LEVELS) :]


def with_transportgeo(path, kind, forecast):
    import transportgeo as tg

    series = tg.read(path, "time", "value", period="month" if kind in DATED else None)
    if forecast:
        tg.Auto().fit(series).forecast().quantile(LEVELS)
    return series[-1].quantile(LEVELS)


def run_side(side, path, kind, rows):
    if side == "write":
        write(path, kind, int(rows))
        return {}
    began = time.perf_counter()
    if side == "pandas":
        quantiles = with_pandas(path, kind)
    else:
        quantiles = with_transportgeo(path, kind, forecast=side == "forecast")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "seconds": time.perf_counter() - began,
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
        "quantiles": quantiles.tolist(),
    }


def in_new_process(*arguments):
    command = [sys.executable, "-m", __spec__.name, "--side", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--files", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--read-only", action="store_true", help="leave out the forecast")
    parser.add_argument("--side", nargs=4, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.side:
        print(json.dumps(run_side(*args.side)))
        return
    sides = ["pandas", "read"] + ["forecast"] * (not args.read_only)
    for kind in args.files:
        with tempfile.TemporaryDirectory() as folder:
            job = (Path(folder, "large.csv"), kind, args.rows)
            in_new_process("write", *job)
            runs = [[in_new_process(side, *job) for side in sides] for _ in range(args.repeats)]
        best = [min(side, key=lambda run: run["seconds"]) for side in zip(*runs)]
        print(f"{args.rows:,} rows: {FILES[kind]}")
        peer = best[0]
        for side, run in zip(("pandas", "read", "read and forecast"), best):
            apart = max(abs(a - b) for a, b in zip(run["quantiles"], peer["quantiles"]))
            print(
                f"  {side:18}{run['seconds']:6.2f} s ({run['seconds'] / peer['seconds']:.2f}x)"
                f"{run['megabytes']:7.0f} MB ({run['megabytes'] / peer['megabytes']:.2f}x)"
                f"   last quantiles within {apart:.1g}"
            )


if __name__ == "__main__":
    main()
