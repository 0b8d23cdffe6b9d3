"""A series and every built-in model fitted on it.

``python -m tests.storage.examples PATH`` saves them with their forecasts. The file of a released
format version is never written again: it shows that old files still load.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import transportgeo as tg
from tests.series import sampled

LEVELS = [0.05, 0.5, 0.95]


def example_series():
    index = pd.period_range("2020Q1", periods=14, freq="Q", name="quarter")
    samples = [values.round(2)[:6] for values in sampled(14, 0)]
    return tg.DistributionSeries.from_samples(samples, index, name="price")


def fitted_models(series):
    coarse, raised = {"resolution": 12}, series.transform(lambda x: x + 20)
    forecasters = [
        tg.Naive(season=4),
        tg.Mean(support=(-20, np.inf)),
        tg.ATM(2, "difference", q=1, **coarse),
        tg.ATM("auto", orders=range(1, 3), **coarse),
        tg.Smoothing(True, 4, start=(series[0], tg.TransportMap.shift(0.1), None), **coarse),
        tg.CAT(**coarse),
        tg.WR(**coarse),
        tg.WAR(2, **coarse),
        tg.LQD(**coarse),
        tg.Auto(),
        tg.TangentSmoothing("components", (2, 3), **coarse),
        tg.Transformed(tg.ATM(**coarse), "log"),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        return [
            *(model.fit(raised if hasattr(model, "scale") else series) for model in forecasters),
            tg.Shares().fit(series.from_histogram([0, 1, 3, 4], raised.quantile(LEVELS))),
            tg.WMAR(**coarse).fit(tg.Panel({"a": series, ("b", 1): raised})),
            tg.Each(tg.WAR(**coarse)).fit(tg.Panel({"a": series, "b": raised})),
            tg.GOT(**coarse).fit({"x": series[::-1], 7: raised}, series),
            tg.WR(**coarse).fit(series[::-1], series),
            tg.TransportRegression(knots=8).fit(series[::-1], series),
            tg.FrechetRegression(3.0).fit(np.arange(14), series),
            tg.ScalarRegression().fit(series, np.arange(14)),
        ]


def answers(model, series):
    """Quantiles of what the model forecasts or predicts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        if isinstance(model, tg.ScalarRegression):
            return model.predict(series[:3])
        if isinstance(model, tg.FrechetRegression):
            return model.predict([2.5, 14]).quantile(LEVELS)
        if isinstance(model, tg.TransportRegression) or getattr(model, "paired_", False):
            return model.predict(series[:2]).quantile(LEVELS)
        if isinstance(model, tg.GOT):
            return model.predict({"x": series[:2], 7: series[2:4]}).quantile(LEVELS)
        if isinstance(model, (tg.WMAR, tg.Each)):
            return model.forecast(2).to_frame(LEVELS).to_numpy()
        return model.forecast(2).quantile(LEVELS)


if __name__ == "__main__":
    series = example_series()
    models = fitted_models(series)
    expected = [answers(model, series) for model in models]
    tg.save({"series": series, "models": models, "expected": expected}, sys.argv[1])
