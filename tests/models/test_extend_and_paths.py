"""More history under the same parameters, and many simulated paths at once."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import transportgeo as tg
from tests import series as make
from tests.models.test_every_model import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

MONTHS = pd.period_range("2020-01", periods=16, freq="M")
SERIES = tg.DistributionSeries.from_samples([20 + x for x in make.sampled(16, 0)], MONTHS, name="v")
LEVELS = np.linspace(0.05, 0.95, 7)


@pytest.mark.parametrize("model", [*MODELS, tg.Transformed(tg.WAR(), "log")], ids=repr)
def test_an_extended_model_keeps_its_parameters_also_in_a_file(model, tmp_path):
    model, path = clone(model).fit(SERIES[:12]), tmp_path / "model.json"
    before, longer = model.forecast(2), model.extend(SERIES[12:14]).extend(SERIES[14:])
    assert model.forecast(2).isclose(before) and len(model.series_) == 12
    forecast = longer.forecast(2)
    assert forecast.index.equals(MONTHS[-2:] + 2) and forecast.name == "v"
    assert forecast.isclose(model.extend(SERIES[12:]).forecast(2))
    tables = [one.summary(bootstrap=20).parameters for one in (model, longer)]
    pd.testing.assert_frame_equal(*tables)
    # The newest residual is the error of the forecast that the model had made.
    left = tg.wasserstein(before[0] + longer.residuals_[-4], SERIES[12])
    assert left < 0.05 * tg.wasserstein(before[0], SERIES[12])
    tg.save(longer, path)
    assert tg.load(path).forecast(2).isclose(forecast)


@pytest.mark.parametrize("model", [tg.ATM(), tg.CAT(), tg.WR(), tg.WAR(), tg.LQD()], ids=repr)
def test_on_shifts_an_extended_model_is_the_same_autoregression(model):
    x = make.autoregression([0.6], 30, 0)
    centre, series = x[:20].mean(), make.shifted(x)
    first = make.locations(model.fit(series[:20]).forecast())[0]
    later = make.locations(model.extend(series[20:]).forecast())[0]
    if not isinstance(model, tg.CAT):  # whose coefficient depends on the place
        assert (later - centre) / (x[-1] - centre) == pytest.approx(
            (first - centre) / (x[19] - centre), rel=1e-3
        )
    back = model.extend(series[20:]).extend(series[19]).forecast()
    assert make.locations(back)[0] == pytest.approx(first)


def test_extend_refuses_what_does_not_follow():
    model = tg.ATM(support=(0, 50)).fit(SERIES[:12])
    with pytest.raises(ValueError, match="2020-12"):
        model.extend(SERIES[11:])
    with pytest.raises(ValueError, match="support"):
        model.extend(tg.Distribution.uniform(60, 70))
    with pytest.raises(TypeError):
        model.extend([1.0, 2.0])
    with pytest.raises(ValueError, match="not fitted"):
        tg.ATM().extend(SERIES)
    with pytest.raises(ValueError, match="one series on another"):
        tg.WR().fit(SERIES[:4], SERIES[4:8]).extend(SERIES[8:])


def test_a_fit_on_maps_is_extended_by_maps():
    maps = make.as_maps(make.atm_table([0.5], 12, 0))
    model = tg.ATM().fit(maps[:10])
    assert model.extend(maps[10:]).forecast()[0].isclose(model.alpha_[0] * maps[-1])


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_path_is_a_simulation_of_its_own(model):
    model = clone(model).fit(SERIES)
    paths, rng = model.simulate(3, 5, paths=3), np.random.default_rng(5)
    assert paths.units == [0, 1, 2] and paths.index.equals(MONTHS[-3:] + 3)
    assert not paths[0].isclose(paths[1])
    for unit in paths.units:
        alone = model.simulate(3, rng)
        np.testing.assert_allclose(paths[unit].quantile(LEVELS), alone.quantile(LEVELS), atol=1e-8)


def test_many_paths_have_the_mean_and_variance_of_the_autoregression():
    x = make.autoregression([0.6], 80, 0)
    model = tg.ATM().fit(make.shifted(x))
    alpha, centred = model.alpha_[0], x - x.mean()
    shocks = np.var(centred[1:] - alpha * centred[:-1])
    ends = make.locations(model.simulate(3, 0, paths=2000).at(82))
    assert ends.mean() == pytest.approx(x.mean() + alpha**3 * centred[-1], abs=0.1)
    assert ends.var() == pytest.approx(shocks * (1 + alpha**2 + alpha**4), rel=0.1)


@pytest.mark.parametrize("paths", [0, 1.5, 10**9, 100_000])
def test_impossible_numbers_of_paths_are_refused(paths):
    with pytest.raises(ValueError, match="paths"):
        tg.Naive().fit(SERIES).simulate(1000, paths=paths)
