"""Work that the released and the present package can both do, timed on request.

Run as a script, this reads the name of a job from each line, and prints its CPU time.
"""

import sys
import time
import warnings
from functools import cache, partial
from itertools import count

import numpy as np

import transportgeo as tg

MODELS = {
    "Naive()": tg.Naive,
    "Mean()": tg.Mean,
    "ATM(1)": tg.ATM,
    "ATM(2)": partial(tg.ATM, 2),
    "ATM(4)": partial(tg.ATM, 4),
    "ATM(2, 'difference')": partial(tg.ATM, 2, "difference"),
    "ATM(1, q=1)": partial(tg.ATM, 1, q=1),
    "ATM('auto')": partial(tg.ATM, "auto", orders=(1, 2), validation=4),
    "CAT()": tg.CAT,
    "WR()": tg.WR,
    "WAR(2)": partial(tg.WAR, 2),
    "LQD()": tg.LQD,
    "Smoothing(True)": partial(tg.Smoothing, True),
    "a user's rule": lambda: Echo(),
    "Auto()": tg.Auto,
}
_SHORTEST_BATCH = 0.03  # seconds
_FITS = count()


class Echo(tg.TransportModel):
    order, initial = 2, (0.0, 0.0)

    def rule(self, theta, past):
        return theta[1] * past[1] + theta[0] * past[0]


@cache
def data(periods, season=None):
    """Samples of 100 to 140 values around a location that wanders, with a season if asked."""
    rng, centre, samples = np.random.default_rng(0), 0.0, []
    for t in range(periods):
        centre = 0.6 * centre + rng.normal()
        wave = 3 * np.sin(2 * np.pi * t / season) if season else 0
        samples.append(centre + wave + rng.normal(size=rng.integers(100, 140)))
    return tg.DistributionSeries.from_samples(samples)


def fitted(name, periods=100):
    series = data(periods)
    if "auto" in name.lower():  # the release would remember its choice for the same data
        series = series + tg.TransportMap.shift(1e-9 * next(_FITS))
    if name == "TransportRegression()":
        return tg.TransportRegression().fit(series[:-1], series[1:])
    if name == "FrechetRegression()":
        return tg.FrechetRegression().fit(np.arange(periods), series)
    return MODELS[name]().fit(series)


def used(model, steps=1):
    if isinstance(model, tg.TransportRegression):
        return model.predict(data(100)[:steps])
    if isinstance(model, tg.FrechetRegression):
        return model.predict(np.arange(steps))
    return model.forecast(steps)


def job(work, name="", size="100"):
    """A call to time. Whatever it starts from is made here, off the clock."""
    size = int(size)
    match work:
        case "fit":
            return partial(fitted, name, size)
        case "fit and forecast":
            return lambda: used(fitted(name), size)
        case "forecast":
            return partial(used, fitted(name), size)
        case "one path":
            return partial(fitted(name).simulate, 10, 0)
        case "paths":
            return partial(fitted(name).simulate, 10, 0, paths=size)
        case "summary":
            return fitted(name, size).summary
        case "fit and band":
            return lambda: fitted(name).forecast_band(1)
        case "daily fit and band":
            return lambda: tg.Auto(season=365).fit(data(1100, 365)).forecast_band(7)
        case "distance":
            return partial(tg.wasserstein, data(100)[0], data(100)[1])
        case "distances":
            return partial(tg.wasserstein, data(100)[:-1], data(100)[1:])
        case "pairwise":
            return data(100).pairwise_distances
    raise ValueError(f"There is no job {work!r}.")


def seconds(call):
    """The CPU time of one call. A quick one is looped, to stay above the clock's noise."""
    start, loops = time.process_time(), 0
    while (elapsed := time.process_time() - start) < _SHORTEST_BATCH:
        call()
        loops += 1
    return elapsed / loops


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    prepared = cache(job)
    for line in sys.stdin:
        print(seconds(prepared(*line.strip().split("|"))), flush=True)
