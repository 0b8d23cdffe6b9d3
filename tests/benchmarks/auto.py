"""The speed of ``Auto``, and five-minute data: ``python -m tests.benchmarks.auto``."""

from functools import partial

import numpy as np
import pandas as pd

import transportgeo as tg
from tests.benchmarks.fitting import LEVELS, _sweep
from tests.benchmarks.measure import Row, best_times, peak_memory, print_rows
from tests.benchmarks.uncertainty import _data


def _forecast(series, horizon=1):
    return tg.Auto(horizon=horizon).fit(series).forecast(horizon)


def _ets(series, season):
    """statsforecast's AutoETS on each of six principal scores of the quantiles."""
    from statsforecast.models import AutoETS

    table = series.quantile(LEVELS)
    centre = table.mean(axis=0)
    left, sizes, right = np.linalg.svd(table - centre, full_matrices=False)
    scores = [AutoETS(season).forecast(y.copy(), 1)["mean"][0] for y in (left * sizes).T[:6]]
    return np.sort(centre + scores @ right[:6])


def _row(work, ours, peer, most, repeats=3):
    own, other = best_times(ours, peer, repeats=repeats)
    met = most and own / other <= most
    return Row(work, own, other, own / other, f"≤ {most}" if most else "", met, peak_memory(ours))


def rows():
    sweep = partial(_sweep, _data(100).quantile(LEVELS))
    for name, season, shift in (("", 1, 0), (", positive", 1, 20), (", seasonal", 12, 0)):
        series = _data(100) + tg.TransportMap.shift(
            shift + 3 * np.sin(2 * np.pi * np.arange(100) / season)
        )
        work, ours = f"`Auto`, fit and forecast, 100 periods{name}", partial(_forecast, series)
        yield _row(f"{work}; a sweep", ours, sweep, None if name else 250)
        try:
            yield _row(f"{work}; ETS on six components", ours, partial(_ets, series, season), None)
        except ModuleNotFoundError as error:
            print(f"Skipped ETS: {error}")
    days = _data(1100, 3)
    days = tg.DistributionSeries(list(days), pd.period_range("2020", periods=1100, freq="D"))
    far, near = (partial(_forecast, days, horizon) for horizon in (365, 36))
    yield _row("`Auto(horizon=365)` on 1,100 days; `horizon=36`", far, near, 10, 1)
    print(f"With `horizon=36` the peak is {peak_memory(near) / 1e6:.1f} MB.")


def five_minutes():
    """The error of the next day after two weeks, over that of a week ago."""
    index = pd.date_range("2024-01-01", periods=15 * 288, freq="5min")
    day = 3 * np.sin(2 * np.pi * np.arange(index.size) / 288)
    shifts = day * np.where(index.day_of_week > 4, 0.35, 1)
    samples = shifts[:, None] + np.random.default_rng(0).normal(size=(index.size, 50))
    series = tg.DistributionSeries.from_samples(samples, index)
    ours, week_ago = (
        tg.wasserstein(model.fit(series[:-288]).forecast(288), series[-288:]).mean()
        for model in (tg.Auto(), tg.Naive(season=2016))
    )
    return ours / week_ago


if __name__ == "__main__":
    print_rows(rows())
    print(f"On five-minute data, Auto has {five_minutes():.2f} of the error of a week ago.")
