"""Every model forecasts the share at an atom, with an interval that holds it."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.base import clone

import transportgeo as tg
from tests.models.test_every_model import MODELS
from tests.series import WITH_ATOMS, share_at
from transportgeo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
series_of = tg.DistributionSeries.from_samples


def drawn(kind, periods=30, size=200, seed=0, **options):
    draw, atom, truth = WITH_ATOMS[kind]
    samples = draw(np.random.default_rng(seed), (periods, size))
    return series_of(samples, **options), share_at(atom), truth


@pytest.mark.parametrize("kind", WITH_ATOMS)
@pytest.mark.parametrize(
    "model", [tg.Mean(), tg.ATM(), tg.CAT(), tg.WR(), tg.WAR(), tg.LQD()], ids=repr
)
def test_the_forecast_has_the_true_share(kind, model):
    draws = [drawn(kind, 24, seed=seed) for seed in range(3)]
    errors = [share(clone(model).fit(series).forecast()) - truth for series, share, truth in draws]
    assert abs(np.mean(errors)) < 0.03


@pytest.mark.parametrize("kind", WITH_ATOMS)
def test_so_has_that_of_auto(kind):
    series, share, truth = drawn(kind)
    assert share(tg.Auto().fit(series).forecast()) == approx(truth, abs=0.03)


@pytest.mark.parametrize("kind", ["rain, 70% dry", "ratings, at 5"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_model_keeps_to_the_values_and_near_the_share(kind, model):
    series, share, truth = drawn(kind, 16, 5000)
    model = clone(model).fit(series)
    for future in model.forecast(2), model.simulate(2, 0), model.predictive(1):
        assert share(future) == approx(truth, abs=0.04)
        assert future.quantile(0).min() >= series.quantile(0).min()
        if kind.startswith("ratings"):
            assert np.isin(future.quantile(np.linspace(0, 1, 99)), [1, 2, 3, 4, 5]).all()


@pytest.mark.parametrize("options", [{"atoms": [0]}, {"method": "empirical"}])
def test_it_does_not_matter_how_the_atom_was_read(options):
    series, share, truth = drawn("rain, 70% dry", **options)
    assert share(tg.ATM().fit(series).forecast()) == approx(truth, abs=0.02)


@pytest.mark.parametrize(
    "kind, model",
    [
        ("rain, 70% dry", tg.ATM(support=(0, np.inf))),
        ("rain, 70% dry", tg.Transformed(tg.ATM(), "sqrt")),
        ("ratings, at 5", tg.ATM(support=(1, 5))),
        ("ratings, at 5", tg.Transformed(tg.Mean(), "log")),
        ("a cap", tg.Mean(support=(0, 100))),
        ("a 40-hour week", tg.WAR(support=(-10, 85))),
    ],
)
def test_a_support_or_a_scale_leaves_the_share_alone(kind, model):
    series, share, truth = drawn(kind)
    assert share(model.fit(series).forecast()) == approx(truth, abs=0.03)


@given(
    st.lists(
        st.lists(st.sampled_from([0, 0, 0, 1, 2, 2, 3, 7.5, 40]), min_size=1, max_size=12),
        min_size=2,
        max_size=6,
    ),
    st.sampled_from([{"method": "empirical"}, {"atoms": [0]}, {"atoms": [2, 40]}]),
    st.sampled_from([None, (0, np.inf), (0, 40), (-np.inf, 40)]),
)
def test_closing_undoes_opening(samples, options, support):
    series = series_of(samples, **options)
    assert tg.Naive(support=support).fit(series).forecast()[0].isclose(series[-1])


@pytest.mark.parametrize("kind", ["Poisson(3), at 3", "claims, 90% zeros", "a 40-hour week"])
def test_a_forecast_follows_the_units(kind):
    series, _, _ = drawn(kind, 12)
    plain, scaled = (
        tg.WAR().fit(one).forecast() for one in (series, series.transform(lambda x: x / 8))
    )
    assert tg.wasserstein(plain.transform(lambda x: x / 8), scaled) == approx(0, abs=1e-4)


def test_counts_that_rise_go_past_all_that_were_seen():
    series = series_of([np.repeat([k, k + 1, k + 2], 5) for k in range(12)], method="empirical")
    ahead = tg.ATM(kind="difference").fit(series).forecast(3)[-1]
    assert ahead.cdf([13.5, 14, 15, 16]) == approx([0, 1 / 3, 2 / 3, 1], abs=1e-6)


def test_a_share_that_trends_is_carried_on():
    shares = np.linspace(0.2, 0.6, 21)
    series = series_of([[0, 1]] * 20, weights=[[1 - p, p] for p in shares[:-1]])
    assert tg.ATM(kind="difference").fit(series).forecast().mean() == approx(0.6, abs=0.005)


def test_one_typo_among_counts_moves_no_share():
    samples = np.random.default_rng(0).poisson(3, (30, 200))
    samples[20, 0] = 9999
    for model in tg.Mean(), tg.ATM(), tg.Auto():
        assert model.fit(series_of(samples)).forecast().cdf(3) == approx(0.6472, abs=0.02)


@pytest.mark.parametrize("kind", ["Poisson(3), at 3", "ratings, at 5", "rain, 70% dry"])
def test_intervals_and_bands_hold_the_share_and_the_law(kind):
    held = []
    for seed in range(25):
        series, share, _ = drawn(kind, 80, seed=seed)
        band, later = tg.Mean().fit(series[:40]).forecast_band(), series[40:]
        _, low, high = band.interval(share)
        is_near = tg.wasserstein(later, band.forecast[0]) <= band.radius[0]
        held.append([np.mean((low <= share(later)) & (share(later) <= high)), is_near.mean()])
    assert np.mean(held, axis=0) == approx([0.9, 0.9], abs=0.05)


def test_ohares_dry_days_are_held_by_their_intervals(shared_data):
    rain = tg.read(shared_data / "ohare_daily.csv", time="date", value="PRCP", period="year")
    bands = (tg.ATM().fit(rain[:n]).forecast_band() for n in range(-30, 0))
    estimate, low, high = np.hstack([band.interval(share_at(0)) for band in bands])
    seen = rain[-30:].cdf(0)
    assert abs(np.mean(estimate - seen)) < 0.01
    assert np.mean((low <= seen) & (seen <= high)) >= 0.8


def test_each_unit_of_a_panel_keeps_its_own_atoms():
    kinds = ["rain, 70% dry", "a cap"]
    forecast = tg.WMAR().fit(tg.Panel({kind: drawn(kind)[0] for kind in kinds})).forecast(2)
    for kind in kinds:
        _, share, truth = drawn(kind)
        assert share(forecast[kind]) == approx(truth, abs=0.03)


def test_extend_takes_a_value_that_the_fit_never_saw():
    series = series_of([[1, 1, 2, 2, 5, 5]] * 6 + [[1, 3, 5, 9]], method="empirical")
    assert tg.Naive().fit(series[:6]).extend(series[6:]).forecast()[0].isclose(series[-1])


def test_a_backtest_with_rare_refits_sees_nothing_later():
    series, other = (drawn("rain, 70% dry", 20, seed=seed)[0] for seed in (0, 1))
    changed = tg.DistributionSeries([*series[:17], *other[17:].transform(lambda x: 5 * x)])
    one, two = (
        tg.backtest({"ATM": tg.ATM()}, data, start=15, refit=5).forecasts["ATM"]
        for data in (series, changed)
    )
    assert one[:3].isclose(two[:3]) and not one[3].isclose(two[3])


def test_the_members_of_auto_forecast_in_the_units_of_the_data():
    series, share, truth = drawn("rain, 70% dry")
    for member in tg.Auto().fit(series).members_:
        assert share(member.forecast()) == approx(truth, abs=0.08)


def test_a_subclass_is_given_the_data_as_it_was():
    class Checking(tg.Mean):
        def fit(self, series):
            assert series.quantile(0).min() == 0
            return super().fit(series)

        def forecast(self, steps=1):
            return super().forecast(steps)

    series, share, _ = drawn("rain, 70% dry", 20)
    own, plain = (m.fit(series).forecast_band().interval(share) for m in (Checking(), tg.Mean()))
    assert np.ravel(own) == approx(np.ravel(plain), abs=0.005)


@pytest.mark.parametrize("model", [tg.WR(), tg.LQD(), tg.Auto()], ids=repr)
def test_a_saved_model_forecasts_the_same_shares(model, tmp_path):
    series, _, _ = drawn("counts, extra zeros", 12)
    tg.save(model.fit(series), tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json").forecast(2).isclose(model.forecast(2))


def claims(shares, seed):
    rng = np.random.default_rng(seed)
    return series_of([(rng.random(2000) < p) * rng.exponential(5, 2000) for p in shares])


def test_a_regression_on_numbers_predicts_the_share():
    x = np.linspace(0, 1, 30)
    model = tg.FrechetRegression().fit(x, claims(0.2 + 0.2 * x, 0))
    band = model.predict_band([0.2, 0.8])
    estimate, low, high = band.interval(lambda d: 1 - d.cdf(0))
    assert estimate == approx([0.24, 0.36], abs=0.015)
    assert (low < [0.24, 0.36]).all() and (high > [0.24, 0.36]).all()


@pytest.mark.parametrize("model", [tg.TransportRegression(), tg.WR(), tg.GOT()], ids=repr)
def test_a_regression_on_distributions_splits_their_atom(model):
    shares = np.linspace(0.2, 0.4, 30)
    before, after = claims(shares, 0), claims(shares + 0.2, 1)
    X = {"x": before} if isinstance(model, tg.GOT) else before
    predicted = 1 - model.fit(X, after).predict(X).cdf(0)
    assert predicted.mean() == approx(0.5, abs=0.02)
    assert np.corrcoef(predicted, shares)[0, 1] > 0.9


def test_the_command_reports_the_ties_and_the_shares(tmp_path, capsys):
    draw, _, _ = WITH_ATOMS["ratings, at 5"]
    ratings = draw(np.random.default_rng(0), (24, 300))
    frame = pd.DataFrame({"year": np.arange(2000, 2024).repeat(300), "rating": ratings.ravel()})
    frame.to_csv(tmp_path / "ratings.csv", index=False)
    command = ["forecast", str(tmp_path / "ratings.csv"), "--time", "year", "--value", "rating"]
    main([*command, "--out", str(tmp_path / "out")])
    for text in capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text("utf-8"):
        assert "each is kept as an atom" in text and "share at 5" in text
    main([*command, "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["atoms"] is None
    assert result["intervals"]["at_5"]["estimate"] == approx([0.6], abs=0.03)


def test_a_shock_below_zero_does_not_stop_a_member_on_the_log_scale():
    ones_and_twos = [
        [2, 1, 2],
        [1, 1],
        [2],
        [1],
        [2],
        [1, 1],
        [1, 2, 2],
        [2],
        [1, 2],
        [1],
        [2, 1],
        [1],
    ]
    paths = tg.Auto().fit(series_of(ones_and_twos)).simulate(3, 0, paths=4)
    assert np.isin(paths.at(14).quantile([0, 0.5, 1]), [1, 2]).all()


def test_an_atom_that_only_the_latest_periods_have_is_carried_on():
    rng = np.random.default_rng(0)
    series = series_of(
        [rng.lognormal(size=400) * (rng.random(400) > 0.5 * (t > 16)) for t in range(20)]
    )
    assert tg.Smoothing().fit(series).forecast().cdf(0) == approx(0.5, abs=0.06)
