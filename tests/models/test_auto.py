import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests import series as make


def seasonal(n, season, seed, index=None):
    rng = np.random.default_rng(seed)
    wave = np.sin(2 * np.pi * np.arange(n) / season + 1)
    samples = [4 * w + rng.normal() + (2 + w) * rng.normal(size=40) for w in wave]
    return tg.DistributionSeries.from_samples(samples, index)


@pytest.mark.parametrize("n", [3, 4, 5, 7])
def test_it_works_from_three_periods(n):
    series = tg.DistributionSeries.from_samples(make.sampled(n, n))
    model = tg.Auto().fit(series)
    assert tg.wasserstein(model.forecast()[0], series[-1]) < 2 * series.pairwise_distances().max()
    assert "Auto tried" in model.summary()


def test_two_periods_are_too_few():
    with pytest.raises(ValueError, match="at least 3 periods"):
        tg.Auto().fit(make.shifted([0.0, 1.0]))


def test_the_forecast_is_the_barycentre_of_its_members():
    model = tg.Auto().fit(tg.DistributionSeries.from_samples(make.sampled(25, 1, size=20)))
    blend = tg.barycenter([member.forecast()[0] for member in model.members_], model.weights_)
    assert len(model.members_) > 1
    assert tg.wasserstein(model.forecast()[0], blend) < 1e-3


def test_its_scores_are_out_of_sample():
    y = make.autoregression([0.5], 30, 0)
    errors = tg.Auto().fit(make.shifted(y)).errors_
    np.testing.assert_allclose(errors["naive"], np.abs(np.diff(y))[-20:])
    np.testing.assert_allclose(errors["mean"], [abs(y[t] - y[:t].mean()) for t in range(10, 30)])
    later = tg.Auto().fit(make.shifted(np.append(y[:24], y[24:] + 5))).errors_
    for name in errors:
        np.testing.assert_allclose(later[name][:14], errors[name][:14], err_msg=name)


@pytest.mark.parametrize("season", [2, 4, 7, 12, 24])
def test_it_finds_a_season_without_a_calendar(season):
    assert tg.Auto().fit(seasonal(max(4 * season, 30), season, season)).season_ == season


def test_it_rarely_finds_a_season_that_is_not_there():
    from transportgeo.inference.seasons import season_in_data

    series = [
        make.shifted(make.autoregression([a], 50, seed)) for a in (0, 0.9) for seed in range(50)
    ]
    assert sum(bool(season_in_data(tg.Mean().fit(s)._sampled)) for s in series) <= 5


@pytest.mark.parametrize(
    ("index", "season"),
    [
        (pd.period_range("2000", periods=30, freq="M"), 12),
        (pd.period_range("2000", periods=60, freq="M")[::2], 6),
        (pd.date_range("2000", periods=30, freq="QS"), 4),
        (pd.date_range("2000", periods=30, freq="D"), 7),
        (pd.period_range("2000", periods=30, freq="Y"), None),
    ],
)
def test_it_tries_the_season_of_the_calendar(index, season):
    assert tg.Auto().fit(make.shifted(np.arange(30.0), index)).season_ == season


def test_it_beats_the_seasonal_naive_forecast():
    models = {"auto": tg.Auto(), "seasonal": tg.Naive(season=12)}
    errors = tg.backtest(models, seasonal(84, 12, 0), start=-24, refit=8).errors.mean()
    assert errors["auto"] < errors["seasonal"]


@pytest.mark.parametrize(("season", "step"), [(96, "15min"), (24, "MS"), (14, "D"), (70, None)])
def test_it_finds_a_season_longer_than_the_calendars(season, step):
    rng, n = np.random.default_rng(0), 3 * season
    y = 3 * rng.normal(size=season)[np.arange(n) % season] + 0.2 * rng.normal(size=n)
    index = step and pd.date_range("2000", periods=n, freq=step)
    assert tg.Auto().fit(make.shifted(y, index)).season_ == season


@pytest.mark.parametrize("position", [2, 15, 22])
@pytest.mark.parametrize("index", [None, pd.period_range("2000", periods=30, freq="M")])
def test_one_wild_value_does_not_stay_in_the_forecast(position, index):
    samples = make.sampled(30, 0)
    clean = tg.DistributionSeries.from_samples(samples)
    samples[position] = np.append(samples[position], 999_999)
    forecast = tg.Auto().fit(tg.DistributionSeries.from_samples(samples, index)).forecast()[0]
    assert tg.wasserstein(forecast, clean[-1]) < 5 * clean.pairwise_distances().max()


def test_a_growing_peak_in_every_cycle_is_not_taken_for_a_wild_period():
    t = np.arange(47)
    y = np.where(t % 12 == 11, 1000 + 5 * t, 0) + make.autoregression([0.0], 47, 0)
    assert make.locations(tg.Auto().fit(make.shifted(y)).forecast())[0] > 1100
