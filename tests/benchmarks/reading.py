"""Reading a very wide table and many cases beside pandas, and a panel beside a call a unit."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import transportgeo as tg
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows
from tests.benchmarks.real_series import FOLDER

COLUMNS = 30_000


def transposed(path):
    return pd.read_csv(path, index_col=0).T


def wide_rows():
    rng = np.random.default_rng(0)
    for periods, digits in ((5, 3), (30, 3), (30, 15), (100, 3)):
        values = rng.gamma(4, 2.5, (periods, COLUMNS)).round(digits)
        frame = pd.DataFrame(values, pd.Index(1920 + np.arange(periods), name="year"))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "wide.csv")
            frame.add_prefix("sensor_").to_csv(path)
            read = partial(tg.read, path, layout="rows")
            ours, peer = best_times(read, partial(transposed, path), repeats=2)
        work = f"{COLUMNS:,} columns, {periods} rows, {digits} decimals"
        yield Row(work, ours, peer, ours / peer, "at most 3 × read_csv and .T", ours <= 3 * peer)


def panel_rows():
    path = FOLDER / "un_female_population.csv"
    if not path.exists():
        return
    read = partial(tg.read, path, bounds=(0, 105))
    names = pd.read_csv(path)["name"].unique()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.DataWarning)
        ours, peer = best_times(
            partial(read, by="name"),
            lambda: [read(where={"name": name}) for name in names],
            repeats=1,
        )
    work = f"a panel of {len(names)} countries"
    yield Row(work, ours, peer, ours / peer, "at most 0.2 × a call for each", ours <= peer / 5)


def case_rows():
    def frame_of(cases):
        ids = np.arange(cases).repeat(1000)
        x = np.random.default_rng(0).normal(100, 15, ids.size)
        return pd.DataFrame({"id": ids, "age": ids % 50, "x": x})

    def grouped(frame):
        groups = frame.groupby("id")
        return groups["x"].apply(np.sort), groups["age"].first()

    read = partial(tg.read_cases, case="id", value="x")
    frame, tenth = frame_of(10_000), frame_of(1000)
    kinds = {
        "in order": frame,
        "rows shuffled": frame.sample(frac=1, random_state=0),
        "whole numbers": frame.round(),
    }
    for kind, given in kinds.items():
        ours, peer = best_times(partial(read, given), partial(grouped, given), repeats=2)
        work = f"10,000 cases of 1,000 values, {kind}"
        yield Row(work, ours, peer, ours / peer, "at most 2 × group-by and sort", ours <= 2 * peer)
    large, small = best_times(partial(read, frame), partial(read, tenth), repeats=2)
    peak, less = peak_memory(partial(read, frame)), peak_memory(partial(read, tenth))
    for measure, ratio in {"time": large / small, "memory": peak / less}.items():
        work = f"ten times the cases: {measure}"
        yield Row(work, large, small, ratio, "at most 13 ×", ratio <= 13, peak)


def rows():
    yield from wide_rows()
    yield from panel_rows()
    yield from case_rows()


if __name__ == "__main__":
    print_rows(rows())
