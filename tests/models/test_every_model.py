"""What holds for all forecasting models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import transportgeo as tg
from tests import series as make
from transportgeo.engine import driver
from transportgeo.engine.protocol import fit_of
from transportgeo.models.tangent_smoothing.model import TangentSmoothing

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

MODELS = [
    tg.Naive(),
    tg.Naive(season=3),
    tg.Mean(),
    tg.ATM(2),
    tg.ATM(2, "difference"),
    tg.ATM(1, "difference", "lebesgue"),
    tg.ATM(1, q=1),
    tg.CAT(),
    tg.CAT(kind="difference"),
    tg.WR(),
    tg.WAR(2),
    tg.LQD(),
    tg.Smoothing(),
    tg.Smoothing(True, 3, shape_rate=0.3, trend_rate=0.2, damping=0.9),
    tg.Auto(),
    TangentSmoothing("components", 3),
    TangentSmoothing("quantiles"),
]
SAMPLES = make.sampled(16, 0)
LEVELS = np.linspace(0.01, 0.99, 25)


@pytest.fixture(params=MODELS, ids=repr)
def model(request):
    return clone(request.param)


def series_of(samples, **options):
    return tg.DistributionSeries.from_samples(samples, **options)


def test_the_habits_of_scikit_learn(model):
    series = series_of(SAMPLES, index=pd.period_range("2020-01", periods=16, freq="M"), name="v")
    before, settings = series.quantile(LEVELS).tolist(), repr(model)
    with pytest.raises(ValueError, match="not fitted"):
        model.forecast()
    assert model.fit(series) is model
    forecast = model.forecast(3)
    assert forecast.index.equals(pd.period_range("2021-05", periods=3, freq="M"))
    assert (forecast.name, repr(model)) == ("v", settings)
    assert series.quantile(LEVELS).tolist() == before
    assert model.forecast(1)[0].isclose(forecast[0])
    assert model.residuals_.index[-1] == series.index[-1]
    assert pickle.loads(pickle.dumps(model)).forecast(3).isclose(forecast)
    assert model.fit(series[:12]).fit(series).forecast(3).isclose(forecast)
    assert not hasattr(clone(model), "series_")


@pytest.mark.parametrize(
    ("sample", "method"),
    [([2.0], "linear"), ([0.0], "linear"), ([1, 2, 2, 7.5], "empirical"), (SAMPLES[0], "linear")],
    ids=["point", "zero", "atoms", "sample"],
)
def test_a_constant_series_forecasts_itself(model, sample, method):
    series = series_of([sample] * 9, method=method)
    assert tg.wasserstein(model.fit(series).forecast(3), series[0]).max() < 1e-7


@pytest.mark.parametrize("options", [{}, {"method": "empirical"}], ids=str)
def test_rainfall_is_never_negative_and_keeps_its_dry_days(model, options):
    series = series_of(make.rainfall(12, 0), **options)
    for future in (model.fit(series).forecast(4), model.simulate(4, rng=0)):
        assert future.quantile(0).min() >= 0
    assert 0.45 < model.forecast().cdf(0)[0] < 0.9  # each period's true share is 0.55 to 0.8
    assert 0.3 < model.forecast().mean()[0] / series.mean().mean() < 3


def test_forecasts_stay_on_a_given_support(model):
    series = series_of([np.linspace(0.02, 0.3, 9) + 0.06 * k for k in range(12)])
    forecast = model.set_params(support=(0, 1)).fit(series).forecast(20)
    assert 0 <= forecast.quantile(0).min() <= forecast.quantile(1).max() <= 1
    with pytest.raises(ValueError, match="outside the support"):
        model.set_params(support=(0, 0.5)).fit(series)


def test_forecasts_from_many_origins_at_once_are_those_from_each(model):
    fit = fit_of(model.fit(series_of(SAMPLES[:10])).extend(series_of(SAMPLES[10:])))
    fit = fit._replace(data=fit.data.coarse)
    origins = np.array([11, 12, 12, 14])
    together = driver.ahead(fit, origins, 3)[-1].table
    for row, origin in enumerate(origins):
        known = fit.data.window(0, origin).changed(n_train=10)
        alone = driver.ahead(fit._replace(data=known), origins[[row]], 3)[-1].table
        np.testing.assert_allclose(together[row], alone[0], atol=1e-8)


def test_bad_calls_are_refused(model):
    with pytest.raises(TypeError, match="must be a DistributionSeries"):
        model.fit(np.zeros((9, 9)))
    model.fit(series_of(SAMPLES[:6]))
    for steps, message in ((0, "at least 1"), (1.5, "whole number"), (10**9, "above the limit")):
        with pytest.raises(ValueError, match=message):
            model.forecast(steps)


def test_the_lower_bound_of_zero_can_be_turned_off():
    falling = make.shifted([30.0, 23, 16, 9, 2])
    assert tg.ATM(kind="difference").fit(falling).forecast()[0].support == (0, 0)
    free = tg.ATM(kind="difference", support=(-np.inf, np.inf)).fit(falling)
    assert free.forecast()[0].isclose(make.shifted([-5.0])[0], rtol=1e-7)


def test_the_naive_forecasts_are_exact():
    series = series_of(SAMPLES)
    assert tg.Naive().fit(series).forecast(2).isclose(series[-1])
    assert tg.Naive(season=3).fit(series).forecast(4).isclose(series[[-3, -2, -1, -3]])
    mean = tg.Mean().fit(series).forecast()
    np.testing.assert_allclose(mean.quantile(LEVELS)[0], series.quantile(LEVELS).mean(axis=0))


def test_a_long_forecast_has_bounded_knots_and_stays_accurate():
    series = series_of(SAMPLES)
    forecast = tg.ATM(2, "difference", theta=(0.5, 0.3)).fit(series).forecast(60)
    assert max(len(mu.knots[0]) for mu in forecast) < 20_000

    def step(k, x):  # the k-th map, straight from the recursion
        if k < 0:
            return series.diff()[k](x)
        x = x + 0.3 * (step(k - 2, x) - x)
        return x + 0.5 * (step(k - 1, x) - x)

    x = series[-1].quantile(LEVELS)
    for k in range(11):
        x = step(k, x)
    np.testing.assert_allclose(forecast[10].quantile(LEVELS), x, atol=2e-3)


def test_many_steps_of_large_samples_are_thinned_and_not_refused():
    series = series_of(np.random.default_rng(0).normal(size=(3, 100_000)))
    assert tg.wasserstein(tg.Naive().fit(series).forecast(600)[-1], series[-1]) < 0.01


def test_a_rule_that_is_not_monotone_is_projected_with_a_warning():
    class Folding(tg.TransportModel):
        def rule(self, theta, past):
            return past[0].modulate(lambda x: np.where(x < 2.5, 1.0, 0.0)) + 0 * past.residuals[0]

    # The lower half of U(2, 3) moves up by 1, past the upper half, so all is pooled at the mean.
    series = [tg.Distribution.uniform(k, k + 1) for k in range(3)]
    with pytest.warns(tg.TransportWarning, match="projected"):
        forecast = Folding(kind="difference").fit(series).forecast()[0]
    assert forecast.support == pytest.approx((3, 3), abs=0.01)


def test_rounded_decimal_times_continue_without_a_warning(recwarn):
    series = make.shifted(np.arange(7.0), index=(np.arange(7) / 3).round(3))
    assert tg.Naive().fit(series).forecast(3).index[-1] == pytest.approx(3)
    assert not recwarn.list


def test_a_test_of_the_residual_maps_allows_for_the_fitted_lags():
    model = tg.ATM(2).fit(make.shifted(make.autoregression([0.5], 60, 0)))
    test = tg.portmanteau(model.residuals_, lags=6)
    assert test.df == 4
    assert test.pvalue == pytest.approx(tg.portmanteau(model, lags=6).pvalue)


def test_the_barycentre_of_several_series_is_taken_period_by_period():
    one, two = series_of(SAMPLES[:4]), series_of(SAMPLES[4:8])
    mean = tg.barycenter([one, two, one[0]], [1, 3, 4]).quantile(LEVELS)
    quantiles = one.quantile(LEVELS) + 3 * two.quantile(LEVELS) + 4 * one[0].quantile(LEVELS)
    np.testing.assert_allclose(mean, quantiles / 8)


def test_shocks_are_centred_so_that_simulations_follow_the_forecast():
    # The residuals are the moves 3, 1 and 5, which are 0, -2 and 2 from their mean.
    model = tg.Naive().fit(series_of([[k - 1, k + 1] for k in (10, 13, 14, 19)]))
    assert {round(model.simulate(1, seed).mean()[0], 9) for seed in range(30)} == {17, 19, 21}


def test_a_long_simulation_of_a_stationary_model_keeps_its_spread():
    series = tg.datasets.fertility()
    late = tg.LQD().fit(series).simulate(600, 0)[-200:]
    assert late.std().mean() > series.std().min() / 2


@pytest.mark.parametrize(
    "index",
    [
        [2022, 2021, 2020],
        range(2022, 2019, -1),
        np.array(["2022-03", "2022-02", "2022-01"], "datetime64[s]"),
    ],
)
def test_times_that_run_backward_are_not_forecast(index):
    series = tg.DistributionSeries.from_samples([[0, 1], [1, 2], [2, 3]], index)
    with pytest.raises(ValueError, match=r"run backward.*series\[::-1\]"):
        tg.Naive().fit(series).forecast()


def test_a_countdown_gets_a_warning():
    series = tg.DistributionSeries.from_samples([[0, 1], [1, 2], [2, 3]], [22, 21, 20])
    with pytest.warns(tg.DataWarning, match=r"run backward.*series\[::-1\]"):
        assert tg.Naive().fit(series).forecast().index.tolist() == [19]
