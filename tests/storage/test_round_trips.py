import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transportgeo as tg
from tests.series import as_maps, atm_table, sampled, shifted
from tests.storage.examples import answers, example_series, fitted_models
from transportgeo import testing
from transportgeo.models.base.model import Model
from transportgeo.models.base.settings import Settings
from transportgeo.storage.objects import MODELS


def reloaded(obj, **options):
    with tempfile.TemporaryDirectory() as folder:
        tg.save(obj, Path(folder, "saved.json"))
        return tg.load(Path(folder, "saved.json"), **options)


def assert_same_knots(first, second):
    assert type(first) is type(second)
    for one, two in zip(first, second, strict=True):
        assert np.array_equal(one.knots, two.knots) and one.support == two.support


@settings(max_examples=40)
@given(testing.distribution_series(atoms=True, gaps=True, max_size=5), st.none() | st.text())
def test_a_series_comes_back_bit_for_bit(series, name):
    series = tg.DistributionSeries(tg.geodesic(series, series[0], 0.3), name=name)
    back = reloaded(series)
    assert_same_knots(series, back)
    assert back.name == name


@pytest.mark.parametrize("support", [None, (0, 1), (0.1, np.inf)])
@settings(max_examples=20)
@given(data=st.data())
def test_maps_come_back_bit_for_bit(support, data):
    maps = data.draw(testing.map_series(support, jumps=True, flats=True, max_size=4))
    for made in (maps, 0.3 * maps - maps[0], [maps[0], -1.7 * maps[-1]]):
        assert_same_knots(made, reloaded(made))


def test_large_samples_keep_their_knots_and_sizes():
    series = tg.DistributionSeries.from_samples(sampled(3, 0, size=2000))
    back, single = reloaded([series, series[1]])
    assert_same_knots([*series, series[1]], [*back, single])
    assert [mu.sample_size for mu in (*back, single)] == [
        series[k].sample_size for k in (0, 1, 2, 1)
    ]


@pytest.mark.parametrize(
    "index",
    [
        range(1990, 2005, 5),
        pd.RangeIndex(3, name="n"),
        pd.Index([2001, 2002, 2003], name="year"),
        pd.Index([0.5, 1.5, 2.5]),
        pd.Index(["=a", "é", "3"], name=7),
        pd.period_range("2020-01", periods=3, freq="2M", name="month"),
        pd.period_range("2020", periods=3, freq="Y-JUN"),
        pd.date_range("2024-03-30", periods=3, tz="Europe/Paris"),
        pd.date_range("2024-03-30", periods=3, tz="UTC", freq="h", unit="s"),
        pd.date_range("2024-01-31", periods=3, freq="ME"),
        pd.date_range("2024-01-15", periods=3, freq=pd.DateOffset(months=2)),
        pd.timedelta_range("1h", periods=3, freq="h"),
        pd.Index([datetime.date(2024, 1, day) for day in (1, 2, 3)]),
        pd.MultiIndex.from_tuples([(2020, "a"), (2020, "b"), (2021, "a")], names=["y", "half"]),
        pd.interval_range(0, 3),
    ],
    ids=lambda index: type(index).__name__,
)
def test_the_index_comes_back_and_continues_alike(index):
    series = shifted([0, 1, 2], index)
    back = reloaded(series)
    assert back.index.equals(series.index)
    assert (back.index.dtype, back.index.names) == (series.index.dtype, series.index.names)
    if not isinstance(index, pd.MultiIndex):
        assert (
            tg.Naive().fit(back).forecast(2).index.equals(tg.Naive().fit(series).forecast(2).index)
        )


def test_every_model_comes_back_without_a_refit(monkeypatch):
    series = example_series()
    models = fitted_models(series)
    exported = (getattr(tg, name) for name in tg.__all__)
    classes = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Settings)}
    tried = {type(model) for model in models} | {tg.Bures}  # which tests/gaussian saves
    assert tried == classes - {tg.TransportModel, tg.RegressionModel}
    assert {kind.__name__ for kind in tried} == set(MODELS)
    monkeypatch.setattr(Model, "fit", None)
    for model, back in zip(models, reloaded(models), strict=True):
        assert repr(back) == repr(model)
        assert np.array_equal(answers(back, series), answers(model, series))
        if isinstance(model, Model):
            assert back.summary(bootstrap=20) == model.summary(bootstrap=20)


def test_a_model_fitted_on_maps_comes_back():
    model = tg.ATM(2).fit(as_maps(atm_table([0.5], 15, 0)))
    assert_same_knots(reloaded(model).forecast(2), model.forecast(2))


def test_an_unfitted_model_stays_unfitted():
    back = reloaded(tg.ATM(np.int64(2), theta=[None, 0.5], support=(0, np.inf)))
    assert (back.p, back.theta, back.support) == (2, [None, 0.5], (0, np.inf))
    assert not hasattr(back, "alpha_")


def test_an_own_model_loads_only_when_its_class_is_passed():
    class ATM(tg.TransportModel):  # not to be taken for the built-in one
        initial = (0.0, 0.0)

        def rule(self, theta, past):
            return theta[0] * past[0] + theta[1] * past.exog["other"][0]

    series, other = (tg.DistributionSeries.from_samples(sampled(10, seed)) for seed in (0, 5))
    model = ATM().fit(series, exog={"other": other})
    assert_same_knots(reloaded(model, classes=[ATM]).forecast(2), model.forecast(2))
    with pytest.raises(ValueError, match=r"class 'ATM'.*classes=\["):
        reloaded(model)


class Averaged(tg.TransportModel):
    order, initial, factor = 1, (0.0,), 1.0

    def rule(self, theta, past):
        return sum((self.factor * theta[0] / self.order) * lag for lag in past)


def test_attributes_that_were_changed_on_the_instance_are_kept(tmp_path):
    model = Averaged()
    model.order, model.factor = 3, 0.5
    tg.save(model.fit(tg.datasets.fertility()), tmp_path / "model.json")
    again = tg.load(tmp_path / "model.json", classes=[Averaged])
    assert (again.order, again.factor) == (3, 0.5)
    assert again.forecast(2).isclose(model.forecast(2))


def test_a_changed_attribute_that_cannot_be_saved_is_named(tmp_path):
    model = Averaged()
    model.rule = lambda theta, past: past[0]
    with pytest.raises(TypeError, match="attribute 'rule'"):
        tg.save(model, tmp_path / "model.json")


@pytest.mark.parametrize(
    "units",
    [
        pd.date_range("2024-03-30", periods=2),
        pd.date_range("2024-03-31", periods=2, tz="Europe/Paris"),
        pd.period_range("2024Q1", periods=2, freq="Q"),
        pd.to_timedelta([1, 90], unit="min"),
        pd.interval_range(0, 2),
        [datetime.datetime(2024, 1, day, 12) for day in (1, 2)],
        np.array(["2024-01-01", "2024-01-02"], dtype="datetime64[ns]"),
        [("north", pd.Timestamp("2024")), ("south", pd.Timestamp("2024"))],
    ],
)
def test_a_panel_whose_units_are_times_comes_back(units, tmp_path):
    panel = tg.Panel({unit: tg.datasets.fertility()[:6] for unit in units})
    tg.save([panel, tg.Each(tg.Naive()).fit(panel)], tmp_path / "panel.json")
    again, model = tg.load(tmp_path / "panel.json")
    assert again.units == model.forecast(1).units == list(units)
