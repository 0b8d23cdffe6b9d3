import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.engine.data import Data
from transportgeo.errors import collecting_warnings
from transportgeo.inference.seasons import season_in_data
from transportgeo.models.auto import comparison
from transportgeo.models.auto.candidates import Candidate
from transportgeo.models.auto.scores import CandidateScores, errors_of, judged_steps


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
    series = [
        make.shifted(make.autoregression([a], 50, seed)) for a in (0, 0.9) for seed in range(50)
    ]
    assert sum(bool(season_in_data(Grid.cosine(32).sample(s))) for s in series) <= 5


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
def test_one_typo_does_not_stay_in_the_forecast(position, index):
    samples = make.sampled(30, 0)
    clean = tg.DistributionSeries.from_samples(samples)
    samples[position] = np.append(samples[position], 999_999)
    forecast = tg.Auto().fit(tg.DistributionSeries.from_samples(samples, index)).forecast()[0]
    assert tg.wasserstein(forecast, clean[-1]) < 5 * clean.pairwise_distances().max()


def test_a_growing_peak_in_every_cycle_is_not_taken_for_an_outlier():
    t = np.arange(47)
    y = np.where(t % 12 == 11, 1000 + 5 * t, 0) + make.autoregression([0.0], 47, 0)
    assert make.locations(tg.Auto().fit(make.shifted(y)).forecast())[0] > 1100


@pytest.mark.parametrize("seed", [3, 4, 5])
@pytest.mark.parametrize("support", [None, (-np.inf, np.inf)])
def test_a_heavy_tail_does_not_move_the_bulk(seed, support):
    values = np.random.default_rng(seed).lognormal(0, 3, (24, 200))
    with collecting_warnings():
        model = tg.Auto(support=support).fit(tg.DistributionSeries.from_samples(values))
    own = np.quantile(values, [0.1, 0.5], axis=1)
    found = model.forecast()[0].quantile([0.1, 0.5])
    assert (own.min(axis=1) < found).all() and (found < own.max(axis=1)).all()
    assert any("log" in name for name in model.errors_) == (support is None)


@pytest.mark.parametrize("typo", [9999, -9999, 200])
@pytest.mark.parametrize("period", [12, 23])
def test_one_typo_is_named_and_does_not_move_the_bulk(typo, period):
    values = np.random.default_rng(0).normal(20, 1, (24, 100))
    values[period, 7] = typo
    series = tg.DistributionSeries.from_samples(values, range(2000, 2024))
    with pytest.warns(tg.DataWarning, match=f"Period {2000 + period} has a value far"):
        model = tg.Auto().fit(series)
    assert model.forecast()[0].quantile([0.5, 0.99]) == pytest.approx([20, 22.3], abs=0.5)
    assert model.series_.isclose(series) and str(2000 + period) in model.summary(bootstrap=0)


def test_one_period_in_other_units_is_named():
    values = np.random.default_rng(0).normal(20, 1, (24, 100))
    values[15] *= 1000
    with pytest.warns(tg.DataWarning, match="Period 15 lies far"):
        model = tg.Auto().fit(tg.DistributionSeries.from_samples(values))
    assert model.forecast().mean() == pytest.approx(20, abs=0.2)


def test_a_weak_season_is_shrunk_and_the_summary_tells_the_truth():
    rng, week = np.random.default_rng(0), np.array([1, 0.9, 1, 1.3, 1.2, 0.68, 0.9])
    scales = 27 * week[np.arange(364) % 7] * rng.lognormal(0, 0.45, 364)
    series = tg.DistributionSeries.from_samples(scales[:, None] * rng.exponential(size=(364, 99)))
    model = tg.Auto(season=7).fit(series)
    highs = model.forecast(7).quantile(0.95)
    assert 1.25 < highs[3] / highs[5] < 2.2
    assert "has a season of 7" in " ".join(model.summary(bootstrap=0).split())
    line = tg.Auto(season=7).fit(make.shifted(np.arange(30.0)))
    assert "none is used" in " ".join(line.summary(bootstrap=0).split())


@pytest.mark.parametrize("part", ["location", "spread"])
def test_it_finds_a_season_in_one_feature_beneath_a_noisy_tail(part):
    rng, wave = np.random.default_rng(0), np.sin(np.arange(90) * 2 * np.pi / 9)[:, None]
    noise = rng.standard_t(1.5, (90, 150))
    values = noise + 0.4 * wave if part == "location" else noise * (1 + 0.35 * wave)
    assert season_in_data(Grid.cosine(32).sample(tg.DistributionSeries.from_samples(values))) == 9


def test_numbers_are_used_if_they_help_and_only_then():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(63, 2)), columns=["price", "idle"])
    y = 3 * frame.price.to_numpy() + 0.3 * make.autoregression([0.5], 63, 1)
    model = tg.Auto().fit(make.shifted(y[:60]), exog=frame[:60])
    band = model.forecast_band(3, exog=frame[60:])
    assert make.locations(band.forecast) == pytest.approx(y[60:], abs=1)
    assert band.radius.max() < 1.5
    with pytest.raises(ValueError, match=r"needs exog\['price'\]"):
        model.forecast()
    idle = tg.Auto().fit(make.shifted(y[:60]), exog=frame[["idle"]][:60])
    assert idle.forecast(3, exog=frame[["idle"]][60:]).isclose(idle.forecast(3))
    assert idle.forecast().isclose(tg.Auto().fit(make.shifted(y[:60])).forecast())


def test_the_horizon_decides_which_errors_count():
    # One step ahead the last value is far better than the mean; half a cycle ahead, far worse.
    series = make.shifted(np.sin(np.arange(80) / 2))
    held, origins = Data.of(series, resolution=32).coarse.series, range(40, 80)
    naive = np.array([held.table[39:79]] * 6)
    candidates = [Candidate("naive", tg.Naive()), Candidate("mean", tg.Mean())]

    def weights(horizon):
        steps, forecasts = judged_steps(horizon, 40), (naive, 0 * naive + held.table.mean(axis=0))
        errors = np.array([errors_of(made, held, origins, steps) for made in forecasts])
        return CandidateScores(candidates, errors, steps, origins, horizon, 1e-9).weights_at(80)

    near, far = weights(1), weights(6)
    assert near[0] > 0.9 and far[0] < 0.5


def test_the_band_reuses_the_errors_of_the_fit_with_weights_from_earlier_periods(monkeypatch):
    y = make.autoregression([0.5], 30, 0)
    models = [tg.Auto().fit(make.shifted(values)) for values in (y, y + 5 * (np.arange(30) > 23))]
    monkeypatch.setattr(comparison, "_forecasts", None)
    one, two = (model.forecast_band()._unit.errors[0].forecasts for model in models)
    np.testing.assert_allclose(one[:-5], two[:-5], atol=1e-9)
    assert np.abs(one[-1] - two[-1]).min() > 1


@pytest.mark.parametrize("seed", range(4))
def test_a_jump_in_the_last_period_does_not_make_the_blend_run_away(seed):
    values = np.random.default_rng(seed).normal(20, 1, (24, 50))
    values[-1] += 100
    means = tg.Auto().fit(tg.DistributionSeries.from_samples(values)).forecast(6).mean()
    assert means.min() > 0 and means.max() < 250


def test_extend_goes_on_after_a_zero_and_names_a_typo():
    values = np.random.default_rng(0).lognormal(0, 1, (17, 30))
    model = tg.Auto().fit(tg.DistributionSeries.from_samples(values[:16]))
    assert any(isinstance(member, tg.Transformed) for member in model.members_)
    with pytest.warns(tg.TransportWarning, match="fitted anew"):
        longer = model.extend(tg.Distribution.from_samples([0, *values[16]]))
    assert longer.forecast().quantile(0.5) == pytest.approx(1, abs=0.3)
    with pytest.warns(tg.DataWarning, match="Period 16 has a value far beyond"):
        model.extend(tg.Distribution.from_samples([1e9, *values[16]]))


def test_an_empty_subclass_takes_the_same_path(monkeypatch):
    series = make.shifted(make.autoregression([0.5], 30, 0))
    models = [kind().fit(series) for kind in (tg.Auto, type("Mine", (tg.Auto,), {}))]
    monkeypatch.setattr(comparison, "_forecasts", None)  # so neither may fit again
    ours, theirs = (model.forecast_band().radius for model in models)
    np.testing.assert_array_equal(ours, theirs)
