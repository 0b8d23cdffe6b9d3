"""Normal laws beside POT, and Bures on currencies: ``python -m tests.benchmarks.gaussians``."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from ot import gaussian as pot

import transportgeo as tg
from tests.benchmarks.measure import Row, best_times, print_rows
from tests.conftest import SHARED_DATA


def _beside(work: str, ours: Callable, peer: Callable) -> Row:
    mine, theirs = best_times(ours, peer, repeats=7)
    return Row(work, mine, theirs, mine / theirs, "≤ 1× POT's time", mine <= theirs)


def _in_dimension(d: int, n: int) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    laws = tg.Gaussian.from_samples(rng.normal(size=(n, 3 * d + 3, d)) * rng.uniform(0.5, 2, d))
    m, C, mu, nu = laws.mean(), laws.cov(), laws[0], laws[1]
    pair, pairs = (m[0], m[1], C[0], C[1]), (m[:-1], m[1:], C[:-1], C[1:])
    yield _beside(
        f"W₂, d = {d}",
        partial(tg.wasserstein, mu, nu),
        partial(pot.bures_wasserstein_distance, *pair),
    )
    yield _beside(
        f"W₂ of {n - 1} pairs, d = {d}",
        partial(tg.wasserstein, laws[:-1], laws[1:]),
        partial(pot.bures_wasserstein_distance, *pairs, paired=True),
    )
    yield _beside(f"Map, d = {d}", lambda: nu - mu, partial(pot.bures_wasserstein_mapping, *pair))
    yield _beside(
        f"Barycentre of {n}, d = {d}",
        partial(tg.barycenter, laws),
        partial(pot.bures_wasserstein_barycenter, m, C),
    )


def rows() -> Iterator[Row]:
    for d, n in ((2, 100), (5, 100), (20, 100), (100, 20)):
        yield from _in_dimension(d, n)


def currencies() -> pd.Series:
    """Root mean square W₂ errors one month ahead, refitted each month of the second half."""
    rates = pd.read_csv(SHARED_DATA / "ecb_fx_daily.csv", index_col="date", parse_dates=True)
    returns = 100 * np.log(rates).diff().dropna()
    laws = tg.Gaussian.from_samples(returns.groupby(returns.index.to_period("M")))
    forecasters = {
        "last": lambda past: past[-1],
        "barycentre": tg.barycenter,
        "ATM(1)": lambda past: tg.Bures(tg.ATM(1)).fit(past).forecast()[0],
        "ATM(3)": lambda past: tg.Bures(tg.ATM(3)).fit(past).forecast()[0],
    }
    errors = [
        {name: tg.wasserstein(make(laws[:n]), laws[n]) for name, make in forecasters.items()}
        for n in range(len(laws) // 2, len(laws))
    ]
    return (pd.DataFrame(errors) ** 2).mean() ** 0.5


if __name__ == "__main__":
    print_rows(rows())
    if SHARED_DATA.is_dir():
        errors = currencies()
        ratios = errors / errors[["last", "barycentre"]].min()
        print("", pd.DataFrame({"error": errors, "ratio": ratios}).round(4), sep="\n")
