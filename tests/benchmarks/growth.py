"""How the time and memory of every model grow with the data and with the steps."""

import warnings
from functools import partial

import numpy as np

import transportgeo as tg
from tests import series as make
from tests.benchmarks.measure import Row, best_times, peak_memory

MODELS = [
    tg.Naive(),
    tg.Mean(),
    tg.ATM(4),
    tg.ATM(4, "difference"),
    tg.ATM(1, q=1),
    tg.ATM("auto", validation=5),
    tg.CAT(),
    tg.WR(),
    tg.WAR(2),
    tg.LQD(),
    tg.Smoothing(trend=True),
    tg.Auto(),
    tg.TransportRegression(),
    tg.FrechetRegression(),
]


def _fit_and_use(model, series):
    if isinstance(model, tg.TransportRegression):
        return model.fit(series[:-1], series[1:]).predict(series[-1])
    if isinstance(model, tg.FrechetRegression):
        return model.fit(np.arange(len(series)), series).predict([len(series)])
    return model.fit(series).forecast()


def _growth(work, small, large):
    """The larger of the growth in time and in memory."""
    times = best_times(large, small)
    sizes = peak_memory(large), peak_memory(small)
    ratio = max(times[0] / times[1], sizes[0] / sizes[1])
    return Row(work, *times, ratio, "≤ 13×", ratio <= 13, sizes[0])


def _data(periods, size, coefficient=0.6):
    rng = np.random.default_rng(0)
    sizes = rng.integers(size, 1.5 * size, periods)
    centres = make.autoregression([coefficient], periods, 0)
    return tg.DistributionSeries.from_samples(
        [c + rng.normal(size=k) for c, k in zip(centres, sizes)]
    )


def _data_rows():
    base = _data(100, 200)
    for what, models, small, large in (
        ("periods", MODELS, base, _data(1000, 200)),
        ("periods of a random walk", MODELS[2:4], _data(100, 200, 1), _data(1000, 200, 1)),
        ("values", MODELS, base, _data(100, 2000)),
    ):
        for model in models:
            calls = (partial(_fit_and_use, model, series) for series in (small, large))
            yield _growth(f"`{model!r}`, 10× the {what}", *calls)


def _step_rows():
    series = tg.DistributionSeries.from_samples(make.sampled(50, 0))
    for model in (tg.ATM(2), tg.ATM(2, "difference"), tg.Smoothing(trend=True)):
        model.fit(series)
        runs = {"forecast": model.forecast, "simulate": partial(model.simulate, rng=0)}
        for name, run in runs.items():
            work = f"`{model!r}`, {name} 1,000 steps / 100"
            yield _growth(work, partial(run, 100), partial(run, 1000))


def rows():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        yield from _data_rows()
        yield from _step_rows()
