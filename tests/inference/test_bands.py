import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests.series import as_maps, atm_table, rainfall, sampled, shifted
from transportgeo.inference.bands import band_of
from transportgeo.inference.conformal import conformal_quantile, fewest_scores
from transportgeo.inference.predictive import predictive_law
from transportgeo.models.base.model import history_and_forecast

U = np.linspace(0, 1, 501)


@pytest.fixture(scope="module")
def series():
    return tg.DistributionSeries.from_samples(sampled(30, 0), range(1990, 2020))


def test_five_scores_reach_80_percent_but_not_90():
    scores = np.array([3.0, 5, 1, 4, 2])
    assert conformal_quantile(scores, 0.8) == 5
    assert conformal_quantile(scores, 0.9) == math.inf


def test_the_rank_is_that_of_exact_arithmetic():
    for percent in range(1, 100):
        for m in (0, 1, 4, 9, 19, 24, 49, 99, 199):
            rank = math.ceil((m + 1) * Fraction(percent, 100))
            found = conformal_quantile(np.arange(m, 0, -1.0), percent / 100)
            assert found == (rank if rank <= m else math.inf)
            assert (m >= fewest_scores(percent / 100)) == (rank <= m)


def test_the_radius_of_the_naive_forecast_is_a_ranked_past_move_at_the_recent_scale():
    locations = np.random.default_rng(0).normal(size=40).cumsum()
    band = tg.Naive().fit(shifted(locations)).forecast_band(3)
    moves = pd.Series(np.abs(np.diff(locations))[-29:])

    def usual(k):  # the running mean before move k, started from the first ten but for itself
        start = pd.Series([moves[:10].drop(k, errors="ignore").mean()])
        return pd.concat([start, moves[:k]]).ewm(alpha=0.1, adjust=False).mean().iloc[-1]

    ratios = [move / usual(k) for k, move in enumerate(moves)]
    assert band.radius[0] == pytest.approx(np.sort(ratios)[26] * usual(29))


def test_too_little_history_is_said_and_leaves_the_band_open():
    model = tg.Naive().fit(shifted(3 * np.arange(6.0)))
    assert model.forecast_band(level=0.8).radius == pytest.approx([3])
    with pytest.warns(tg.TransportWarning, match="at least 10 periods.*has 6"):
        band = model.forecast_band()
    assert (band.radius[0], band.lower(0.5)[0], band.upper(0.5)[0]) == (np.inf, -np.inf, np.inf)
    assert np.ravel(band.probability_above(15)).tolist() == [0.5, 0, 1]


def test_the_periods_that_the_warning_asks_for_are_enough(series):
    with pytest.warns(tg.TransportWarning, match="from step 3 on.*at least 14 periods"):
        radius = tg.ATM().fit(series[:12]).forecast_band(4).radius
    assert np.isfinite(radius).tolist() == [True, True, False, False]
    assert np.isfinite(tg.ATM().fit(series[:14]).forecast_band(4).radius).all()


def test_fits_that_refuse_the_earliest_origins_only_cost_their_scores():
    class Choosy(tg.Naive):
        def fit(self, series):
            if len(series) < 12:
                raise ValueError("too short")
            return super().fit(series)

    assert Choosy().fit(shifted(np.arange(24.0))).forecast_band().radius == pytest.approx([1])
    with pytest.raises(ValueError, match="too short"):
        Choosy().fit(shifted(np.arange(12.0))).forecast_band()


@pytest.mark.parametrize("method", ["linear", "empirical"])
@pytest.mark.parametrize("model", [tg.ATM(2, "difference"), tg.Mean(), tg.Smoothing()], ids=repr)
def test_edges_rise_hold_the_forecast_and_keep_to_the_support(model, method):
    rain = tg.DistributionSeries.from_samples(rainfall(18, 1), method=method, atoms=[0])
    band = model.fit(rain).forecast_band(2)
    estimate, lower, upper = band.quantile(U)
    assert np.isfinite(upper).all() and lower.min() == 0
    assert (lower <= estimate + 1e-9).all() and (estimate <= upper + 1e-9).all()
    assert (np.diff(lower) >= 0).all() and (np.diff(upper) >= 0).all()
    assert upper[0, 100] < (upper - lower)[0, 490] / 5  # narrow where every day is dry


def test_probabilities_are_the_inverse_of_the_edges(series):
    band, u = tg.ATM().fit(series).forecast_band(2), (np.arange(20_000) + 0.5) / 20_000
    shares = [
        (curve(u) > 0.3).mean(axis=1) for curve in (band.forecast.quantile, band.lower, band.upper)
    ]
    assert np.array(band.probability_above(0.3)) == pytest.approx(np.array(shares), abs=1e-4)
    assert band.lower(np.full((3, 4), 0.5)).shape == (2, 3, 4)
    assert band.probability_below([[0], [1]]).upper.shape == (2, 2, 1)


def test_a_step_keeps_its_band_however_many_follow(series):
    model = tg.ATM(2).fit(series)
    one, many = model.forecast_band(1), model.forecast_band(6)
    assert many.radius[0] == pytest.approx(one.radius[0])
    assert many.upper(U)[0] == pytest.approx(one.upper(U)[0])


def test_a_higher_level_widens_the_band(series):
    bands = [tg.ATM().fit(series).forecast_band(level=level) for level in (0.5, 0.8, 0.95)]
    assert (np.diff([band.radius[0] for band in bands]) > 0).all()
    assert (np.diff([band.upper(0.5)[0] for band in bands]) > 0).all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_band_moves_with_the_units(unit):
    values = sampled(16, 2)
    plain, scaled = (
        tg.ATM().fit(tg.DistributionSeries.from_samples([k * x for x in values])).forecast_band()
        for k in (1, unit)
    )
    assert scaled.lower(U) / unit == pytest.approx(plain.lower(U), abs=1e-5)


def test_a_constant_series_has_a_band_of_no_width():
    band = tg.ATM().fit(shifted(np.full(15, 7.0))).forecast_band(2)
    assert band.radius == pytest.approx([0, 0], abs=1e-12)
    assert band.upper(U) == pytest.approx(band.lower(U), abs=1e-12)


def test_another_series_narrows_the_band_of_a_rule_that_reads_it():
    class Follower(tg.TransportModel):
        initial = (0.0,)

        def rule(self, theta, past):
            return theta[0] * past.exog[0]

    lead = np.random.default_rng(3).normal(size=41).cumsum()
    model = Follower("difference").fit(shifted(lead[:-1] / 2), exog=shifted(lead[1:]))
    assert model.forecast_band().radius[0] < 1e-6 < model.forecast_band(2).radius[1]


def test_the_frame_has_a_row_for_each_period_and_level(series):
    band = tg.Naive().fit(series).forecast_band(2)
    frame = band.to_frame([0.1, 0.9])
    assert frame.index.tolist() == [2020, 2020, 2021, 2021]
    assert frame.iloc[2].tolist() == [0.1, *np.array(band.quantile(0.1))[:, 1], band.radius[1]]


def test_bad_requests_are_refused(series):
    for level in (0, 1, 90):
        with pytest.raises(ValueError, match="between 0 and 1"):
            tg.Naive().fit(series).forecast_band(level=level)
    with pytest.raises(TypeError, match="fitted on maps"):
        tg.ATM().fit(as_maps(atm_table([0.5], 20, 0))).forecast_band()
    with pytest.raises(ValueError, match="not fitted"):
        tg.ATM().forecast_band()


def test_an_alternative_widens_everything_to_hold_both_scenarios():
    # The naive forecast, U(1, 2), always errs by a shift of 1; the alternative is 50 higher.
    series = tg.DistributionSeries([tg.Distribution.uniform(k % 2, k % 2 + 1) for k in range(30)])
    history, forecast = history_and_forecast(tg.Naive(support=(-99, 99)).fit(series), 1)
    both = history._replace(alternative=forecast + tg.TransportMap.shift(50))
    one, two = (band_of(case, forecast, 0.9) for case in (history, both))
    assert two.radius == pytest.approx([51])
    np.testing.assert_allclose(np.subtract(two.quantile(0.5), one.quantile(0.5)), [[0], [0], [50]])
    np.testing.assert_allclose(two.probability_below(25), [[1], [0], [1]])
    ends = [np.ravel(band.interval(lambda d: d.mean())) for band in (one, two)]
    np.testing.assert_allclose(ends[1] - ends[0], [0, 0, 50], atol=1e-9)
    assert predictive_law(both, forecast).cdf(25) == pytest.approx([0.5], abs=0.01)
