"""Simulated paths, bands and summaries, each beside the simpler call that it builds on."""

import warnings
from functools import partial

import numpy as np

import transportgeo as tg
from tests import series as make
from tests.benchmarks.measure import Row, best_times


def _data(periods, amplitude=0):
    """Samples of 100 to 140 values around a location that wanders, and a yearly wave of days."""
    rng = np.random.default_rng(0)
    wave = amplitude * np.sin(2 * np.pi * np.arange(periods) / 365)
    centres = make.autoregression([0.6], periods, 0) + wave
    return tg.DistributionSeries.from_samples(
        [centre + rng.normal(size=rng.integers(100, 140)) for centre in centres]
    )


def _row(work, ours, baseline, most=None):
    mine, theirs = best_times(ours, baseline, repeats=2)
    ratio = mine / theirs
    return Row(work, mine, theirs, ratio, *((f"≤ {most}×", ratio <= most) if most else ("", None)))


def _paths():
    for model in (tg.ATM(2), tg.Auto()):
        simulate = partial(model.fit(_data(100)).simulate, 10, 0)
        work = f"`{model!r}`, 1,000 paths of 10 steps; one path"
        yield _row(work, partial(simulate, paths=1000), simulate)


def _fit_and_band(model, series, steps):
    return model.fit(series).forecast_band(steps)


def _bands():
    for model, series, steps in (
        (tg.Auto(), _data(100), 1),
        (tg.Auto(season=365), _data(1100, amplitude=3), 7),
    ):
        work = f"`{model!r}` on {len(series):,} periods, fit and a {steps}-step band; its fit"
        yield _row(work, partial(_fit_and_band, model, series, steps), partial(model.fit, series))


def _fit(kind, series):
    if kind is tg.TransportRegression:
        return kind().fit(series[:-1], series[1:])
    return kind().fit(series)


def _summaries():
    long, short = _data(1000), _data(100)
    for kind in (tg.LQD, tg.TransportRegression):
        work, summary = f"`{kind.__name__}`, summary of 1,000 periods", _fit(kind, long).summary
        yield _row(f"{work}; its fit", summary, partial(_fit, kind, long), 20)
        yield _row(f"{work}; of 100", summary, _fit(kind, short).summary, 13)


def rows():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        for measure in (_paths, _bands, _summaries):
            yield from measure()
