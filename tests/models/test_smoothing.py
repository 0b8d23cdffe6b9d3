import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

import transportgeo as tg
from tests import series as make

CYCLE = np.array([3.0, -1.0, -4.0, 2.0])
Y = make.autoregression([0.5], 40, 0) + 0.3 * np.arange(40) + np.tile(CYCLE, 10) - 5


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("season", [None, 4])
def test_on_pure_shifts_it_is_holt_winters(trend, season):
    rates, theirs, start = {"level_rate": 0.4, "shape_rate": 0.9}, {"smoothing_level": 0.4}, {}
    if trend:
        rates.update(trend_rate=0.2, damping=0.9)
        theirs.update(smoothing_trend=0.2, damping_trend=0.9)
        start.update(trend="add", damped_trend=True, initial_trend=0.5)
    if season:
        rates.update(season_rate=0.3)
        theirs.update(smoothing_seasonal=0.3)
        start.update(seasonal="add", seasonal_periods=4, initial_seasonal=CYCLE)
    reference = ExponentialSmoothing(Y, initialization_method="known", initial_level=-4.0, **start)
    reference = reference.fit(optimized=False, **theirs)
    state = (
        make.shifted([-4.0])[0],
        tg.TransportMap.shift(0.5) if trend else None,
        [tg.TransportMap.shift(c) for c in CYCLE] if season else None,
    )
    model = tg.Smoothing(trend, season, start=state, **rates).fit(make.shifted(Y))
    # At a whole number of cycles ahead, statsmodels uses the seasonal term before its last update.
    steps = [0, 1, 2, 4, 5, 6] if season else range(7)
    gaps = tg.wasserstein(model.forecast(7), make.shifted(reference.forecast(7)))
    assert gaps[steps].max() < 1e-9
    np.testing.assert_allclose(model.residuals_(0.0), reference.resid, atol=1e-9)
    if season:
        expected = reference.forecast(4)[3] + reference.season[-1] - reference.season[-5]
        assert make.locations(model.forecast(4))[3] == pytest.approx(expected, abs=1e-9)


def test_the_fitted_rate_is_that_of_statsmodels():
    y = np.cumsum(make.autoregression([0.0], 80, 1)) + 2 * make.autoregression([0.0], 80, 2)
    reference = ExponentialSmoothing(y, initialization_method="known", initial_level=y[0]).fit()
    rate = tg.Smoothing().fit(make.shifted(y)).rates_["level_rate"]
    assert rate == pytest.approx(reference.params["smoothing_level"], abs=1e-3)


def test_location_and_shape_move_at_their_own_rates():
    series = [tg.Distribution.uniform(-1, 1), tg.Distribution.uniform(5, 15)]
    forecast = tg.Smoothing(level_rate=0.9, shape_rate=0.25).fit(series).forecast()[0]
    assert forecast.isclose(tg.Distribution.uniform(9 - 2, 9 + 2))


def test_a_wandering_mean_with_a_noisy_shape_gets_two_different_rates():
    rng = np.random.default_rng(0)
    laws = zip(rng.normal(size=80).cumsum(), rng.uniform(1, 3, 80))
    rates = tg.Smoothing().fit([tg.Distribution.uniform(c - w, c + w) for c, w in laws]).rates_
    assert rates["level_rate"] > 0.8 > 0.3 > rates["shape_rate"]


def test_a_season_in_the_spread_is_forecast():
    cycle = [tg.Distribution.uniform(-w, w) for w in (1, 2, 5)]
    forecast = tg.Smoothing(season=3).fit(cycle * 4).forecast(3)
    assert forecast.isclose(tg.DistributionSeries(cycle))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level_rate": 1.5}, "level_rate must be from 0 to 1"),
        ({"damping": 0.9}, "damping has no effect"),
        ({"season": 1}, "season must be a whole number of at least 2"),
        ({"season": 30}, "needs at least 60 periods"),
        ({"trend": "add"}, "trend must be True or False"),
    ],
)
def test_bad_settings_name_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        tg.Smoothing(**settings).fit(make.shifted(Y))
