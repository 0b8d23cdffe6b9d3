"""The speed of fits and forecasts, and how it grows with the data."""

import warnings

import numpy as np

import transportgeo as tg
from tests import series as make
from tests.benchmarks.measure import Row, best_time, peak_memory, print_rows

MODELS = [
    tg.Naive(),
    tg.Mean(),
    tg.ATM(4),
    tg.ATM(4, "difference"),
    tg.ATM(1, q=1),
    tg.CAT(),
    tg.WR(),
    tg.WAR(2),
    tg.LQD(),
    tg.Smoothing(trend=True),
    tg.Auto(),
]


class OwnATM(tg.TransportModel):
    order, initial = 4, (0.0, 0.0, 0.0, 0.0)

    def rule(self, theta, past):
        return theta[3] * past[3] + theta[2] * past[2] + theta[1] * past[1] + theta[0] * past[0]


def _at_most(work, ours, peer, target, unit="×", memory=None):
    ratio = ours / peer
    return Row(work, ours, peer, ratio, f"≤ {target}{unit}", ratio <= target, memory)


def _fit(model, series):
    return lambda: type(model)(**model.get_params()).fit(series)


def _fit_and_forecast(model, series):
    return lambda: _fit(model, series)().forecast()


def fit_rows():
    levels = np.linspace(0, 1, 201)
    table = make.atm_table([0.2, -0.5, 0.1, -0.3], 100, seed=0, x=levels)
    series = tg.DistributionSeries.from_quantiles(levels, table)
    sweep = best_time(lambda: [np.interp(row, levels, row) for row in table])
    times = {}
    for p, target in ((4, 100), (1, 15)):
        fit = _fit(tg.ATM(p), series)
        times[p] = best_time(fit)
        work = f"ATM({p}) fit, 100 periods × 201 quantiles / a sweep"
        yield _at_most(work, times[p], sweep, target, " sweeps", peak_memory(fit))
    own = _fit(OwnATM(), series)
    yield _at_most(
        "ATM(4) as a user's rule / built in", best_time(own), times[4], 4, memory=peak_memory(own)
    )
    samples = make.sampled(80, 0, size=122)
    kinds = {
        "samples": tg.DistributionSeries.from_samples(samples),
        "a season of 12": tg.DistributionSeries.from_samples(
            [x + 3 * np.sin(np.pi * t / 6) for t, x in enumerate(samples)]
        ),
        "atoms": tg.DistributionSeries.from_samples(make.rainfall(80, 0), atoms=[0]),
    }
    for kind, data in kinds.items():
        auto, atm = _fit(tg.Auto(), data), best_time(_fit(tg.ATM(4), data))
        work = f"Auto fit, 80 periods with {kind} / ATM(4) fit"
        yield _at_most(work, best_time(auto, 2), atm, 50, memory=peak_memory(auto))


def _growth(work, small, large):
    """The larger of the growth in time and in memory."""
    times, sizes = (
        (best_time(large, 2), best_time(small, 3)),
        (peak_memory(large), peak_memory(small)),
    )
    ratio = max(times[0] / times[1], sizes[0] / sizes[1])
    return Row(work, *times, ratio, "≤ 13×", ratio <= 13, sizes[0])


def scaling_rows():
    def data(periods, size):
        rng = np.random.default_rng(0)
        sizes = rng.integers(size, 1.5 * size, periods)
        centres = make.autoregression([0.6], periods, 0)
        return tg.DistributionSeries.from_samples(
            [c + rng.normal(size=k) for c, k in zip(centres, sizes)]
        )

    base, grown = data(100, 200), {"periods": data(1000, 200), "values": data(100, 2000)}
    for model in MODELS:
        for what, series in grown.items():
            small, large = (_fit_and_forecast(model, s) for s in (base, series))
            yield _growth(f"`{model!r}`, 10× the {what}", small, large)


def step_rows():
    series = tg.DistributionSeries.from_samples(make.sampled(50, 0))
    for model in (tg.ATM(2), tg.ATM(2, "difference"), tg.Smoothing(trend=True)):
        model.fit(series)
        for name, run in (
            ("forecast", model.forecast),
            ("simulate", lambda n, m=model: m.simulate(n, 0)),
        ):
            work = f"`{model!r}`, {name} 1,000 steps / 100"
            yield _growth(work, lambda run=run: run(100), lambda run=run: run(1000))


def rows():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        yield from fit_rows()
        yield from scaling_rows()
        yield from step_rows()


if __name__ == "__main__":
    print_rows(rows())
