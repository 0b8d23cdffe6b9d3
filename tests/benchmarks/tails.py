"""How often a new value falls below a forecast quantile: ``python -m tests.benchmarks.tails``.

In simulations the chance is taken from the true law of the next period.
"""

import warnings

import numpy as np
from scipy.special import ndtr

import transportgeo as tg
from tests.benchmarks import more_series

LEVELS = np.array([0.01, 0.05])


def simulated(model, periods, clustering, runs):
    """Periods of 21 normal values, whose log volatility is an AR(1) with such shocks."""
    rng, chances = np.random.default_rng(0), []
    for _ in range(runs):
        logs = np.zeros(periods + 50)
        for t in range(1, logs.size):
            logs[t] = 0.85 * logs[t - 1] + clustering * rng.normal()
        values = np.exp(logs[-periods:, None]) * rng.normal(size=(periods, 21))
        model.fit(tg.DistributionSeries.from_samples(values))
        quantiles = np.array(
            [law.quantile(LEVELS)[0] for law in (model.forecast(), model.predictive())]
        )
        scales = np.exp(0.85 * logs[-1] + clustering * rng.normal(size=2000))
        chances.append(ndtr(quantiles[..., None] / scales).mean(axis=-1))
    return np.mean(chances, axis=0)


def real(series, periods=120):
    """The share of each period's values below the quantiles from earlier periods."""
    shares = []
    for target in range(len(series) - periods, len(series)):
        if (len(series) - target) % 12 == 0:
            model = tg.Auto().fit(series[:target])
        values = series[target].knots[1][1:-1]
        values[[0, -1]] = series[target].support  # the curve spreads the extreme values inward
        quantiles = np.array(
            [law.quantile(LEVELS)[0] for law in (model.forecast(), model.predictive())]
        )
        shares.append((values < quantiles[..., None]).mean(axis=-1))
        model = model.extend(series[target : target + 1])
    return np.mean(shares, axis=0)


def _row(data, model, shares):
    print(
        f"| {data} | {model} | " + " | ".join(f"{100 * x:.1f}" for x in shares.T.ravel()) + " |",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.TransportWarning)
    print("| Data | Model | 1%: forecast | predictive | 5%: forecast | predictive |")
    print("|---|---|--:|--:|--:|--:|")
    for name, clustering in (("independent", 0), ("clustered volatility", 0.2)):
        for model, periods in ((tg.Auto(), 60), (tg.Auto(), 200), (tg.ATM(), 200)):
            _row(
                f"{periods} periods, {name}",
                f"`{model!r}`",
                simulated(model, periods, clustering, 40),
            )
    everything = more_series.load()
    for name in ("S&P 500 returns", "Gold returns"):
        if name in everything:
            _row(name, "`Auto()`", real(everything[name], 96))
