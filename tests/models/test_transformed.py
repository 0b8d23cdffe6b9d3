"""Models on another scale, and the smoothing that Auto builds."""

import numpy as np
import pytest
from scipy.special import expit, logit
from statsmodels.tsa.holtwinters import Holt

import transportgeo as tg
from tests import series as make
from transportgeo.models.tangent_smoothing.filters import Filter, Setting, Smoothed
from transportgeo.models.tangent_smoothing.seasonal_regression import regress

U = np.linspace(0, 1, 5)
Y = make.autoregression([0.6], 30, 0) / 4


@pytest.mark.parametrize(
    ("scale", "there", "back"),
    [("log", np.log, np.exp), ("logit", logit, expit), ("sqrt", np.sqrt, np.square)],
)
def test_the_forecast_is_an_autoregression_on_that_scale(scale, there, back):
    shape = np.linspace(2, 3, 300)
    levels = np.linspace(0, 1, 300)
    series = tg.DistributionSeries.from_quantiles(levels, back(Y[:, None] + shape), range(1, 31))
    model = tg.Transformed(tg.ATM(), scale).fit(series)
    x = Y - Y.mean()
    alpha = x[1:] @ x[:-1] / (x[:-1] @ x[:-1])
    expected = Y.mean() + x[-1] * alpha ** np.arange(1, 4)[:, None] + shape[[0, -1]]
    np.testing.assert_allclose(there(model.forecast(3).quantile([0, 1])), expected, atol=1e-4)
    assert model.model_.alpha_[0] == pytest.approx(alpha, abs=1e-4)
    assert model.forecast().index.tolist() == [31] and f"{scale} scale" in model.summary()


def test_everything_is_answered_on_the_scale_of_the_data():
    samples = [np.exp(x) for x in make.sampled(25, 0, size=20)]
    series = tg.DistributionSeries.from_samples(samples, name="price")
    model = tg.Transformed(tg.Naive()).fit(series[:20]).extend(series[20:])
    plain = tg.Naive().fit(series)
    assert model.loss_ == pytest.approx(plain.loss_, rel=1e-6)
    assert model.forecast_band().radius == pytest.approx(plain.forecast_band().radius, rel=1e-2)
    assert model.simulate(20, rng=0).quantile(0).min() >= 0 and model.forecast().name == "price"


def test_a_support_is_on_the_scale_of_the_data():
    series = tg.DistributionSeries.from_samples([[2**k, 3 * 2**k] for k in range(5)])
    model = tg.Transformed(tg.ATM(kind="difference", support=(0, 100))).fit(series)
    assert model.forecast(3).quantile(1) == pytest.approx([96, 100, 100], rel=0.3)
    assert model.forecast(3).quantile(1).max() <= 100


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (tg.Transformed(tg.ATM()), "above 0, but period 2021 runs from 0"),
        (tg.Transformed(tg.ATM(), "cube"), "one of 'log'"),
        (tg.Transformed(tg.WMAR()), "must forecast one series"),
        (tg.Transformed(tg.ATM), "must forecast one series"),
    ],
)
def test_what_has_no_such_scale_is_named(model, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(tg.DistributionSeries.from_samples([[1, 2], [0, 3], [2, 4]], range(2020, 2023)))


def test_after_its_start_the_filter_is_holts():
    y = np.cumsum(1 + Y)
    smoother = Filter.of([Setting(0.5, 0.3, 0.9)], y[:, None])
    state, forecasts = Smoothed(*np.array([0.5, 1, 0])[:, None, None]), []
    for seen in y:
        forecasts.append(smoother.expected(state).item())
        state = smoother.after(state, seen - smoother.expected(state), 100)
    holt = Holt(
        y, damped_trend=True, initialization_method="known", initial_level=0.5, initial_trend=1
    )
    expected = holt.fit(0.5, 0.3, damping_trend=0.9, optimized=False).fittedvalues
    np.testing.assert_allclose(forecasts, expected)


@pytest.mark.parametrize("persistence", [0, 1])
def test_clear_coefficients_are_found_and_chance_ones_mostly_dropped(persistence):
    rng, pattern = np.random.default_rng(0), np.array([3.0, -1, 0, 2, -4])
    x, noise = rng.normal(size=(200, 2)), rng.normal(size=(200, 40))
    noise = noise.cumsum(axis=0) if persistence else noise
    found = regress((pattern[np.arange(200) % 5] + 2 * x[:, 0])[:, None] + noise, (5,), x)
    np.testing.assert_allclose(found.seasons.mean(axis=1), pattern, atol=0.1)
    np.testing.assert_allclose(found.slopes.mean(axis=1), [2, 0], atol=0.05)
    assert (regress(noise, (5,), x).slopes == 0).mean() > 0.75


def test_a_reference_is_on_the_scale_of_the_data():
    series = tg.DistributionSeries.from_samples(np.exp(Y)[:, None] * [10, 20])
    inner = tg.ATM(theta=[0], reference=tg.Distribution.uniform(10, 20))
    forecast = tg.Transformed(inner, "log").fit(series).forecast()
    np.testing.assert_allclose(forecast.quantile(U), [10 + 10 * U], rtol=1e-4)


def test_set_params_reaches_the_model_within():
    model = tg.Each(tg.Transformed(tg.ATM()))
    model.set_params(model__model__p=2, model__scale="sqrt")
    assert (model.model.model.p, model.model.scale) == (2, "sqrt")
    with pytest.raises(ValueError, match="ATM has no setting 'size'"):
        model.set_params(model__model__size=2)
