"""Functions of a random variable, and mixtures, against closed forms and SciPy."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries
from transportgeo.testing import distribution_series, distributions

U = Distribution.uniform
LEVELS = np.linspace(0, 1, 1001)
ugly_series = distribution_series(atoms=True, gaps=True)


@given(ugly_series, st.data())
def test_a_mixture_has_the_mean_of_the_cdfs(series, data):
    weights = data.draw(st.lists(st.integers(0, 9), min_size=len(series), max_size=len(series)))
    weights[0] += 1
    knots = np.unique(np.concatenate([mu.knots[1] for mu in series]))
    x = np.concatenate([knots, knots - 1e-3, (knots[1:] + knots[:-1]) / 2])
    expected = np.average([mu.cdf(x) for mu in series], axis=0, weights=weights)
    assert_allclose(tg.mixture(series, weights).cdf(x), expected, atol=1e-13)


@pytest.mark.parametrize("unit", [1e-250, 1, 1e250])
def test_a_narrow_spike_leaves_no_mass_in_the_gap_of_a_mixture(unit):
    mixed = tg.mixture([U(0, 1e-15 * unit), U(0, unit), U(1e9 * unit, 2e9 * unit)])
    assert mixed.cdf(2 * unit) == mixed.cdf(1e9 * unit) == pytest.approx(2 / 3, abs=1e-15)
    assert mixed.cdf(unit / 2) == pytest.approx(1 / 2, abs=1e-15)


def test_a_mixture_of_empirical_laws_pools_the_samples():
    samples = [np.random.default_rng(k).poisson(3, 20 + k) for k in range(5)]
    series = DistributionSeries.from_samples(samples, method="empirical")
    pooled = Distribution.from_atoms(np.concatenate(samples))
    assert tg.mixture(series, series.sample_size).isclose(pooled)


def test_series_mix_period_by_period():
    first = DistributionSeries([U(0, 1), U(0, 2)], [2024, 2025], "price")
    mixed = tg.mixture([first, DistributionSeries([U(1, 2), U(2, 4)])])
    assert mixed.isclose(DistributionSeries([U(0, 2), U(0, 4)]))
    assert (list(mixed.index), mixed.name) == ([2024, 2025], "price")
    assert tg.mixture(tg.Panel({"a": first, "b": first})).isclose(first)
    with pytest.raises(ValueError, match="length 1"):
        tg.mixture([first, first[:1]])


@pytest.mark.parametrize(
    "f, low, high",
    [(np.log, 1e-6, 1e3), (np.exp, -10, 10), (lambda x: x**3, -1, 1), (math.sqrt, 0, 9)],
)
def test_a_transform_is_accurate_between_distant_knots(f, low, high):
    exact = np.array([f(x) for x in low + (high - low) * LEVELS])
    law = U(low, high).transform(f)
    size = np.maximum(exact[900] - exact[100], np.abs(exact - exact[500]))
    assert (np.abs(law.quantile(LEVELS) - exact) <= 2e-6 * size).all()
    assert_allclose(law.cdf(exact), LEVELS, atol=2e-6)


def test_the_exponential_of_a_normal_is_lognormal():
    law = Distribution.normal(0, 3).transform(np.exp)
    assert_allclose(law.quantile(LEVELS[1:-1]), stats.lognorm(3).ppf(LEVELS[1:-1]), rtol=1e-3)


@given(ugly_series)
def test_a_transform_moves_each_quantile_and_keeps_atoms(series):
    levels = np.random.default_rng(0).random(20)
    moved = series.transform(np.arctan)
    assert_allclose(moved.quantile(levels), np.arctan(series.quantile(levels)), atol=1e-5)
    for before, after in zip(series, moved):
        values = before.knots[1]
        assert_allclose(after.cdf(np.arctan(values)), before.cdf(values), atol=1e-12)


def test_a_transform_keeps_labels_name_and_sample_sizes():
    series = DistributionSeries.from_samples([[1, 2, 3], [2, 6]] * 20, range(5, 45), name="price")
    logs = series.transform(np.log)
    assert (list(logs.index), logs.name) == (list(range(5, 45)), "price")
    assert list(logs.sample_size) == [3, 2] * 20
    assert series[0].transform(np.log).sample_size == 3


def test_a_step_function_makes_atoms():
    assert_allclose(U(0, 3).transform(np.floor).cdf([0, 1, 2]), [1 / 3, 2 / 3, 1], atol=1e-5)


@pytest.mark.parametrize(
    "f, complaint",
    [
        (np.log, "finite"),
        (np.negative, "must not decrease"),
        (lambda x: (x - 0.01) ** 2, "must not decrease"),
        (lambda x: x + np.sin(2 * np.pi * x), "must not decrease"),
        (lambda x: x[:1], "one number for each"),
    ],
)
def test_a_transform_refuses_a_function_that_falls_or_is_not_finite(f, complaint):
    with pytest.raises(ValueError, match=complaint):
        U(0, 4).transform(f)


@pytest.mark.parametrize(
    "f, mean",
    [
        (np.log, -1),
        (lambda x: x**-0.5, 2),
        (lambda x: x > 0.3001, 0.6999),
        (lambda x: abs(x - 1 / 3), 5 / 18),
        (lambda x: math.sin(50 * x), (1 - math.cos(50)) / 50),
        (lambda x: 7, 7),
    ],
)
def test_expectations_on_the_unit_interval(f, mean):
    assert U(0, 1).expect(f) == pytest.approx(mean, rel=1e-10)


@given(distributions(atoms=True, gaps=True))
def test_expectations_of_powers_are_the_moments(mu):
    assert mu.expect(lambda x: x) == pytest.approx(mu.mean(), abs=1e-12)
    assert mu.expect(lambda x: (x - mu.mean()) ** 2) == pytest.approx(mu.var(), abs=1e-12)


def test_an_expectation_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="does not settle"):
        U(0, 1).expect(lambda x: 1 / x)
    with pytest.raises(ValueError, match="finite"):
        Distribution.from_atoms([0, 1]).expect(np.log)


def test_exact_distributions_answer_too():
    exponential = Distribution.from_sympy(-sp.log(1 - sp.Symbol("u")))
    assert exponential.expect(np.cos) == pytest.approx(1 / 2, rel=1e-5)
    assert exponential.transform(np.sqrt).mean() == pytest.approx(math.gamma(1.5), rel=1e-5)
    assert tg.mixture([exponential, U(0, 1)]).mean() == pytest.approx(3 / 4, rel=1e-5)
    assert exponential.tail_mean(0.9, upper=True) == pytest.approx(1 + math.log(10), rel=1e-5)
    assert exponential.gini() == pytest.approx(1 / 2, rel=1e-5)
    assert tg.TransportMap.from_sympy(sp.Symbol("x") ** 2).on(None)([0.5, 2]).tolist() == [0.25, 2]


def test_tail_means_and_gini_of_a_sample_match_brute_force():
    x = np.sort(np.random.default_rng(0).pareto(1, 200).round())
    mu = Distribution.from_atoms(x)
    assert_allclose(mu.tail_mean([0, 0.65, 1]), [x[0], x[:130].mean(), x.mean()])
    assert_allclose(mu.tail_mean([0, 0.95, 1], upper=True), [x.mean(), x[190:].mean(), x[-1]])
    assert mu.gini() == pytest.approx(np.abs(x - x[:, None]).mean() / (2 * x.mean()))


def test_the_gini_index_needs_a_positive_mean():
    with pytest.raises(ValueError, match="In period 1: .* positive mean"):
        DistributionSeries([U(0, 1), U(-1, 1)]).gini()
