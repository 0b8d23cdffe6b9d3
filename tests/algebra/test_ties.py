"""The default keeps real ties as atoms and spreads the rest. Weights have no scale."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.algebra.oracles import assert_same_laws
from transportgeo import Distribution, DistributionSeries

one, series_of = Distribution.from_samples, DistributionSeries.from_samples
DISCRETE = {
    "counts": lambda rng, n: rng.poisson(3, n),
    "ratings": lambda rng, n: rng.choice([1, 2, 3, 4, 5], n, p=[0.05, 0.05, 0.1, 0.2, 0.6]),
    "0 and 1": lambda rng, n: 1.0 * (rng.random(n) < 0.1),
    "counts with a heavy tail": lambda rng, n: rng.zipf(1.7, n),
    "uneven prices": lambda rng, n: rng.choice([0.99, 2.5, 4.99, 20], n),
}
SPIKED = {
    "claims": (lambda rng, n: (rng.random(n) < 0.1) * rng.lognormal(7, 1, n), [0]),
    "a cap": (lambda rng, n: np.minimum(rng.normal(80, 12, n).round(), 100), [100]),
    "a working week": (
        lambda rng, n: np.where(rng.random(n) < 0.3, 40, rng.normal(38, 7, n).round()),
        [40],
    ),
    "both ends": (lambda rng, n: rng.normal(0.5, 0.3, n).clip(0, 1), [0, 1]),
}
ROUNDED = {
    "degrees": lambda rng, n: rng.normal(60, 9, n).round(),
    "tenths": lambda rng, n: rng.normal(20, 3, n).round(1),
    "waits": lambda rng, n: rng.exponential(25, n).round(),
}


def drawn(draw, periods=30, size=200):
    rng = np.random.default_rng(0)
    return [draw(rng, size) for _ in range(periods)]


@pytest.mark.parametrize("kind", DISCRETE)
def test_few_values_are_all_atoms(kind):
    samples = drawn(DISCRETE[kind])
    series, values = series_of(samples), np.unique(samples)
    assert series.cdf(values) == approx(np.mean(np.array(samples)[..., None] <= values, axis=1))
    assert series.mean() == approx(np.mean(samples, axis=1))
    assert one(samples[0]).mean() == approx(samples[0].mean())
    assert repr(series).endswith("every value an atom)")


@pytest.mark.parametrize("kind", SPIKED)
def test_a_spike_is_an_atom_and_the_rest_is_spread(kind):
    draw, spikes = SPIKED[kind]
    samples = np.array(drawn(draw))
    series = series_of(samples)
    for spike in spikes:
        mass = series.cdf(spike) - series.cdf(spike - 1e-9)
        assert mass == approx((samples == spike).mean(axis=1), abs=1e-6)
    assert repr(series).endswith(f" at {', '.join(map(str, spikes))})")


@pytest.mark.parametrize("kind", ROUNDED)
@pytest.mark.parametrize("periods, size", [(30, 200), (5, 12)])
def test_rounded_measurements_still_get_maps(kind, periods, size):
    series = series_of(drawn(ROUNDED[kind], periods, size))
    assert (series[:-1] + series.diff()).isclose(series[1:])
    assert "atom" not in repr(series)


def test_chance_seldom_makes_an_atom_in_a_small_sample():
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 120, 400)
    assert np.mean(["atom" in repr(one(rng.normal(60, 9, n).round())) for n in sizes]) < 0.03


def test_one_choice_serves_the_whole_series():
    samples = [*drawn(DISCRETE["ratings"]), [1, 4]]
    assert series_of(samples).cdf(1)[-1] == 0.5


def test_ohare_has_dry_days_and_temperatures_with_maps(shared_data):
    days = pd.read_csv(shared_data / "ohare_daily.csv")
    years = [year for _, year in days.groupby(days["date"].str[:4])]
    rain = series_of([year["PRCP"].dropna() for year in years])
    assert rain.cdf(0)[-1] == approx((years[-1]["PRCP"] == 0).mean())
    assert repr(rain).endswith("an atom at 0)")
    for column in "TMAX", "TMIN":
        assert len(series_of([year[column].dropna() for year in years]).diff()) == 39


@pytest.mark.parametrize("draw", [DISCRETE["ratings"], SPIKED["claims"][0]])
def test_values_with_their_counts_have_the_atoms_of_the_sample(draw):
    (x,) = drawn(draw, 1, 1000)
    values, counts = np.unique(x, return_counts=True)
    assert_same_laws(one(values, counts), one(x))


def test_a_heavy_survey_weight_is_no_spike():
    rng = np.random.default_rng(0)
    laws = [one(rng.normal(size=100), rng.lognormal(0, 1.5, 100)) for _ in range(50)]
    assert not any("atom" in repr(law) for law in laws)


def test_an_operator_that_would_split_an_atom_names_the_option():
    with pytest.raises(ValueError, match='atom at .* would have to split.*method="linear"'):
        series_of(drawn(DISCRETE["counts"])).diff()


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(1, 9)), min_size=1, max_size=30),
    st.sampled_from([2.0**-30, 0.5, 1024]),
    st.sampled_from(["auto", "linear", "empirical"]),
)
def test_the_scale_of_weights_changes_nothing(pairs, scale, method):
    x, weights = np.transpose(pairs)
    mu, nu = one(x, weights, method), one(x, scale * weights, method)
    assert_same_laws(mu, nu)
    assert mu.sample_size == nu.sample_size


def test_whole_survey_weights_give_kishs_sample_size():
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=200), rng.integers(800, 1200, 200)
    assert one(x, weights).sample_size == approx(weights.sum() ** 2 / (weights @ weights))
    assert_same_laws(one(x, weights, "kde"), one(x, weights / 1000, "kde"))


@pytest.mark.parametrize("values", [[1, 2, 3, 4], [0, 5, 10, 20], [0.1, 0.2, 0.3, 0.4]])
def test_a_table_has_no_sample_size_until_one_is_stated(values):
    counts = [10, 20, 30, 40]
    assert one(values, counts).sample_size is None
    assert one(values, counts, sample_size="counts").sample_size == 100
    assert one(values, counts, sample_size=7).sample_size == 7
    with pytest.raises(ValueError, match='kde" needs the sample size.*sample_size="counts"'):
        one(values, counts, "kde")
    stated = series_of([values] * 2, weights=[counts] * 2, sample_size=[5, 6])
    assert stated.sample_size.tolist() == [5, 6]


@pytest.mark.parametrize(
    "size, message", [("counts", "whole numbers"), ("kish", "or a number"), (0, "at least 1")]
)
def test_a_bad_sample_size_is_named(size, message):
    with pytest.raises(ValueError, match=message):
        one([1, 2], [0.4, 0.6], sample_size=size)


def test_a_series_from_counts_or_their_running_totals():
    build = DistributionSeries.from_histogram
    counts = np.array([[50, 30, 20], [10, 10, 60]])
    plain = build([0, 1, 2, 4], counts, sample_size="counts")
    assert plain.cdf([1, 3]) == approx(np.array([[0.5, 0.9], [0.125, 0.625]]))
    assert plain.sample_size.tolist() == [100, 80]
    assert np.isnan(build([0, 1, 2, 4], counts).sample_size).all()
    totals = counts.cumsum(axis=1)
    assert build([1, 2, 4], totals, cumulative=True).isclose(plain)
    assert build([0, 1, 2, 4], totals, cumulative=True).isclose(plain)
    assert build([1, 2, 4, np.inf], totals[:, [0, 1, 2, 2]], cumulative=True).isclose(plain)


@pytest.mark.parametrize(
    "edges, totals, message",
    [
        ([1, np.inf], [[3, 4]], "In period 0: The open top bin holds 1"),
        ([-1, 2], [[3, 4]], "cannot start at 0"),
        ([1, 2], [[3, 4], [4, 3]], "In period 1: The running totals"),
        ([1, 2], [3, 4], "one row a period"),
    ],
)
def test_bad_running_totals_are_named(edges, totals, message):
    with pytest.raises(ValueError, match=message):
        DistributionSeries.from_histogram(edges, totals, cumulative=True)
