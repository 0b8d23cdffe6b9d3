import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.evaluate.calibration import pooled

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(34, 21)) + RNG.normal(size=(34, 1)) / 2
SERIES = tg.DistributionSeries.from_samples(VALUES)
LEVELS = np.array([0.01, 0.3, 0.95])
MEAN = {"mean": lambda d: d.mean()}


def counted(laws, values):
    quantiles = np.array([law.quantile(LEVELS) for law in laws])[:, None]
    values = values[:, :, None]
    return np.where(LEVELS < 0.5, values < quantiles, values > quantiles).mean(axis=(0, 1))


@pytest.mark.parametrize(("steps", "window"), [(1, None), (2, 20)])
def test_it_counts_what_a_loop_of_fits_would_have_claimed(steps, window):
    result = tg.backtest({"atm": tg.ATM()}, SERIES, 28, window, steps)
    found = result.calibration(LEVELS, coverage=0.5, statistics=MEAN, models="atm")
    models = [tg.ATM().fit(SERIES[: t - steps + 1][-(window or 99) :]) for t in range(28, 34)]
    bands = [model.forecast_band(steps, 0.5) for model in models]
    breaches, intervals = found.breaches.loc["atm"], found.intervals.loc["atm"]
    forecasts, laws = [b.forecast[-1] for b in bands], [m.predictive(steps)[-1] for m in models]
    np.testing.assert_allclose(breaches["expected"], [0.01, 0.3, 0.05])
    np.testing.assert_allclose(breaches["forecast"], counted(forecasts, VALUES[28:]), atol=1e-12)
    np.testing.assert_allclose(breaches["predictive"], counted(laws, VALUES[28:]), atol=1e-12)
    _, lower, upper = np.array([band.interval(MEAN["mean"]) for band in bands])[:, :, -1].T
    held = (lower <= SERIES[28:].mean()) & (SERIES[28:].mean() <= upper)
    np.testing.assert_allclose(intervals.loc["mean"], [0.5, held.mean(), (upper - lower).mean(), 6])
    inside = result.errors["atm"] <= [band.radius[-1] for band in bands]
    assert intervals.loc["W2 ball", "coverage"] == pytest.approx(inside.mean())
    assert len(found.to_frame()) == 8


class Raised(tg.ATM):
    def forecast(self, steps=1):
        return super().forecast(steps) + tg.TransportMap.shift(5)


@pytest.mark.parametrize(("kind", "steps"), [(tg.ATM, 1), (tg.ATM, 3), (Raised, 1)])
def test_between_refits_new_errors_join_the_old_ones(kind, steps):
    # With its coefficient given, a fit changes nothing, so keeping one must change nothing either.
    series = make.shifted(make.autoregression([0.5], 34, 0) * np.arange(34))
    model = {"atm": kind(kind="difference", theta=[0.3], support=(-np.inf, np.inf))}
    one, two = (
        tg.backtest(model, series, 28, steps=steps, refit=refit).calibration(models="atm")
        for refit in (1, 6)
    )
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame(), atol=1e-4)


def test_between_refits_no_interval_sees_its_own_period():
    changed = tg.DistributionSeries.from_samples([*VALUES[:-1], VALUES[-1] + 3])
    one, two = (
        tg.backtest(tg.Auto(), series, 30, refit=4).calibration(statistics=MEAN, models="Auto()")
        for series in (SERIES, changed)
    )
    np.testing.assert_allclose(one.intervals["width"], two.intervals["width"])
    assert two.breaches["predictive"].iloc[-1] > one.breaches["predictive"].iloc[-1] + 0.1


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_between_refits_an_outlier_is_not_interpolated_from_the_future():
    values = VALUES + np.arange(34)[:, None]
    values[30] += 1000
    changed = values + (np.arange(34) == 31)[:, None]
    one, two = (
        tg.backtest({"m": tg.Auto()}, tg.DistributionSeries.from_samples(table), 29, refit=5)
        for table in (values, changed)
    )
    assert one.forecasts["m"][:3].isclose(two.forecasts["m"][:3])
    # Of five intervals, that after the shock must reach up to it.
    widths = one.calibration(statistics=MEAN, models="m").intervals["width"]
    assert widths["m", "mean"] == pytest.approx(1000 / 5, rel=0.05)


@pytest.mark.parametrize("refit", [1, 3])
def test_the_work_does_not_grow_with_the_steps(refit):
    def calls(steps):
        lengths = []
        statistics = {"mean": lambda d: lengths.append(len(d)) or d.mean()}
        result = tg.backtest({"m": tg.WAR()}, SERIES, -3, steps=steps, refit=refit)
        result.calibration(statistics=statistics, models="m")
        return len(lengths)

    assert calls(8) == calls(1)


def test_a_value_on_an_atom_is_no_breach():
    series = tg.DistributionSeries.from_samples(make.rainfall(20, 0), atoms=[0])
    found = tg.backtest({}, series, -2).calibration([0.01], statistics={}, models="mean")
    assert found.breaches[["forecast", "periods"]].to_numpy().tolist() == [[0, 2]]


def test_a_panel_pools_its_units():
    panel = tg.Panel({"a": SERIES, "b": tg.DistributionSeries.from_samples(VALUES[::-1])})
    together, *apart = (
        tg.backtest({}, data, -2).calibration(statistics=MEAN)
        for data in (panel, panel["a"], panel["b"])
    )
    pd.testing.assert_frame_equal(together.to_frame(), pooled(apart).to_frame())
    joint = tg.backtest({"m": tg.WMAR()}, panel, -3, refit=3).calibration(
        statistics=MEAN, models="m"
    )
    assert set(joint.to_frame()["periods"]) == {6}


def test_nothing_is_computed_until_it_is_asked_for_and_a_subclass_is_asked():
    asked = []

    class Watched(tg.ATM):
        def forecast_band(self, steps=1, level=0.9):
            asked.append(len(self.series_))
            return super().forecast_band(steps, level)

    result = tg.backtest({"m": Watched()}, SERIES, -2, refit=2)
    result.table()
    assert asked == []
    result.calibration(statistics={}, models="m")
    assert asked == [32, 33]


def test_a_model_without_intervals_or_history_still_has_breach_rates():
    class Last:
        def fit(self, series):
            self.last = series[-1:]

        def forecast(self, steps):
            return self.last

    found = tg.backtest({"last": Last()}, SERIES[:3], 1).calibration(LEVELS)
    for name in ("last", "naive"):
        np.testing.assert_allclose(
            found.breaches.loc[name, "forecast"], counted(SERIES[:2], VALUES[1:3])
        )
    assert not found.intervals["periods"].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [5]}, "divide percentages"),
        ({"models": "atm"}, "models must be among"),
        ({"statistics": {"one": lambda d: 1.0}}, "one number for each"),
    ],
)
def test_bad_arguments_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        tg.backtest({}, SERIES, -2).calibration(**options)


def test_a_period_with_no_such_number_is_not_counted():
    values = np.abs(VALUES)
    values[[-6, -5]] = 0
    result = tg.backtest({}, tg.DistributionSeries.from_samples(values), -6)
    periods = result.calibration(statistics={"gini": lambda d: d.gini()}).intervals["periods"]
    # The naive forecast has none either after a period of zeros.
    assert (periods["mean", "gini"], periods["naive", "gini"]) == (4, 3)


def test_a_coverage_in_percent_is_refused_by_its_name():
    result = tg.backtest({}, make.shifted(np.arange(20.0)), -2)
    with pytest.raises(ValueError, match="^coverage must lie strictly between 0 and 1"):
        result.calibration(coverage=90)
