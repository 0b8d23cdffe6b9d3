"""How observations, and SciPy's laws, become distributions."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.algebra.oracles import LEVELS, LUMPY, assert_close, assert_same_laws, assert_valid, laws
from transportgeo import Distribution, DistributionSeries, wasserstein

from_samples, from_scipy = Distribution.from_samples, Distribution.from_scipy
METHODS = ["linear", "kde", "empirical"]
values = st.integers(-5, 5).map(float) | st.floats(-1e3, 1e3).map(lambda x: round(x, 6))
samples = st.lists(values, min_size=1, max_size=15)
counted = st.lists(st.tuples(values, st.integers(1, 4)), min_size=1, max_size=10)
weighted = st.lists(st.tuples(values, st.floats(1e-6, 1e3)), min_size=1, max_size=10)


@given(counted | weighted, st.sampled_from([0, 1e6]))
def test_the_linear_method_has_no_atoms_and_spans_the_data(pairs, offset):
    x, weights = np.transpose(pairs)
    x = x + offset
    mu = from_samples(x, weights, "linear")
    assert_valid(mu)
    assert mu.support == (min(x), max(x))
    assert (np.diff(mu.knots[1]) > 0).all() or min(x) == max(x)


@given(weighted, st.sampled_from(METHODS), st.data())
def test_the_order_of_rows_does_not_matter(pairs, method, data):
    shuffled = data.draw(st.permutations(pairs))
    mu, nu = (from_samples(*zip(*rows), method=method, sample_size=9) for rows in (pairs, shuffled))
    assert_valid(mu)
    assert_close(mu.quantile(LEVELS), nu.quantile(LEVELS))


@given(counted, st.sampled_from(METHODS), st.sampled_from([(), [0]]))
def test_a_weight_of_two_is_a_repeat(pairs, method, atoms):
    x, counts = zip(*pairs)
    mu, nu = (
        from_samples(x, counts, method, atoms, sample_size="counts"),
        from_samples(np.repeat(x, counts), None, method, atoms),
    )
    assert_same_laws(mu, nu)
    assert mu.sample_size == nu.sample_size == sum(counts)


@pytest.mark.parametrize(
    "weights", [[1, 1, 1e-8, 1], [1, 1 + 1e-8, 1, 1], [1 + 1e-8, 1, 1, 1 + 1e-8]]
)
def test_rounding_makes_no_atoms_far_from_zero(weights):
    mu = from_samples(1e6 + np.arange(4) / 1000, weights, "linear")
    assert_valid(mu)
    assert (np.diff(mu.knots[1]) > 0).all()


@given(
    samples,
    st.sampled_from(METHODS),
    st.sampled_from([(1e-9, 0), (1e9, 0), (1e-200, 0), (1e200, 0)]),
)
def test_an_estimate_scales_with_the_units(x, method, units):
    scaled = from_samples(np.multiply(x, units[0]), method=method)
    # The number of kernel cells is a whole number, which rounding can tip.
    tolerance = 1e-3 * np.ptp(x) + 1e-9 if method == "kde" else 1e-9
    assert_close(
        scaled.quantile(LEVELS) / units[0],
        from_samples(x, method=method).quantile(LEVELS),
        tolerance,
    )


@given(st.lists(st.integers(0, 9), min_size=2, max_size=30), st.sampled_from([0.1, 1e-3]))
def test_an_offset_keeps_ties_and_distinct_values_apart(steps, step):
    x, offset = np.multiply(steps, step), 1e7 * step
    assert_close(
        from_samples(x + offset).quantile(LEVELS) - offset,
        from_samples(x).quantile(LEVELS),
        1e-6 * step,
    )


def test_untied_values_get_hazens_quantiles_between_the_outer_ones():
    x, levels = np.random.default_rng(0).normal(size=50), np.linspace(0.03, 0.97, 40)
    assert_close(from_samples(x).quantile(levels), np.quantile(x, levels, method="hazen"))


@given(samples)
def test_the_empirical_method_is_the_empirical_law(x):
    mu = from_samples(x, method="empirical")
    assert_close(mu.quantile(LEVELS), np.quantile(x, LEVELS, method="inverted_cdf"))
    assert_close([mu.mean(), mu.std()], [np.mean(x), np.std(x)])


def test_ties_never_make_the_quantiles_fall():
    assert (
        np.diff(
            from_samples([0.1, 0.1, 0.1, 0.9], method="linear").quantile(np.linspace(0, 1, 999))
        )
        > 0
    ).all()


def test_rounded_data_is_spread_over_its_rounding_step():
    x = np.random.default_rng(0).normal(20, 3, 20_000)
    mu, rounded = (
        from_samples(x.round(), method="linear"),
        np.quantile(x.round(), LEVELS, method="inverted_cdf"),
    )
    assert_close(mu.quantile(LEVELS), rounded, 0.51)
    assert wasserstein(mu, Distribution.from_atoms(x)) < 0.06  # the rounding alone costs 0.29


@pytest.mark.parametrize("wet", [2, 10, 100])
def test_many_zeros_beside_large_values_keep_the_mean(wet):
    x = np.append(np.zeros(9 * wet), 500 + 10 * np.arange(wet))
    for method in "auto", "linear":
        assert from_samples(x, method=method).mean() == approx(x.mean(), rel=0.02)


def test_copies_that_differ_by_rounding_are_ties():
    assert_same_laws(from_samples([0.1 + 0.2, 0.3, 0.4, 0.5]), from_samples([0.3, 0.3, 0.4, 0.5]))
    assert from_samples([0.1 + 0.2, 0.4], atoms=[0.3]).cdf(0.3) == 0.5


@pytest.mark.parametrize("method", ["linear", "kde"])
@pytest.mark.parametrize("outlier", [1e7, -1e12, 1e20, 9.97e36])
def test_an_outlier_leaves_the_bulk_alone(method, outlier):
    x = np.random.default_rng(0).normal(size=1000)
    mu = from_samples(np.append(x, outlier), method=method)
    assert_valid(mu)
    assert_close(mu.quantile(LEVELS), from_samples(x, method=method).quantile(LEVELS), 0.05)
    assert mu.mean() == approx(outlier / 1001, rel=0.3)


@given(samples, st.sampled_from(["linear", "kde"]), st.lists(st.integers(-5, 5), max_size=3))
def test_named_values_keep_their_mass(x, method, atoms):
    mu = from_samples(x, method=method, atoms=atoms)
    assert_valid(mu)
    levels, heights = mu.knots
    for atom in set(atoms) & set(x):
        assert np.ptp(levels[heights == atom]) == approx(x.count(atom) / len(x))


@pytest.mark.parametrize("positive", [False, True])
def test_kde_is_a_gaussian_mixture_with_silvermans_bandwidth(positive):
    x = np.append(np.random.default_rng(0).normal(size=200), [15, 15.1, 40])
    x = np.abs(x) if positive else x
    spread = stats.iqr(x, interpolation="nearest") / 1.34
    kernels = stats.norm(x, 0.9 * min(x.std(), spread) * x.size**-0.2)
    points = np.linspace(0 if positive else -5, 45, 900)[:, None]
    expected = (kernels.cdf(points) - positive * kernels.cdf(-points)).mean(axis=1)
    mu = from_samples(x, method="kde")
    assert_close(mu.cdf(points[:, 0]), expected, 1e-3)
    assert (mu.support[0] >= 0) == positive


@given(st.lists(samples, min_size=1, max_size=4), st.sampled_from(METHODS))
def test_a_series_estimates_each_period_alone(arrays, method):
    series = DistributionSeries.from_samples(arrays, method=method, atoms=[0])
    for mu, x in zip(series, arrays, strict=True):
        assert_close(mu.knots, from_samples(x, method=method, atoms=[0]).knots, 0)
        assert mu.sample_size == len(x)


def test_quantile_tables_continue_to_the_ends_but_amounts_stay_positive():
    assert Distribution.from_quantiles([0.25, 0.75], [-1, 7]).support == (-5, 11)
    assert Distribution.from_quantiles([0.25, 0.75], [1, 9]).support == (0, 13)
    series = DistributionSeries.from_quantiles([0.25, 0.75], [[1, 9], [-1, 7]])
    assert series.quantile(0).tolist() == [-3, -5]


def test_draws_follow_the_law_and_the_seed():
    mu = Distribution.from_scipy(stats.gamma(2))
    assert stats.kstest(mu.sample(5000, rng=0), stats.gamma(2).cdf).pvalue > 0.01
    assert (mu.sample(5, rng=1) == mu.sample(5, np.random.default_rng(1))).all()
    assert set(Distribution.from_atoms([1, 4]).sample(100, rng=0)) == {1, 4}


@pytest.mark.parametrize(
    "dist",
    [stats.norm(3, 2), stats.expon(), stats.beta(0.5, 0.5), stats.t(5), stats.uniform(1e6, 1)],
)
def test_continuous_scipy_laws_keep_their_shape_and_gain_no_atoms(dist):
    mu, tolerance = from_scipy(dist), 1e-4 * dist.std()
    assert_close(mu.quantile(LEVELS), dist.ppf(LEVELS), tolerance)
    assert_close([mu.mean(), mu.std()], [dist.mean(), dist.std()], tolerance)
    assert (np.diff(mu.knots[1]) > 0).all()


@pytest.mark.parametrize(
    "dist",
    [
        stats.bernoulli(0.3),
        stats.poisson(3),
        stats.poisson(3, loc=0.1),
        stats.binom(50, 0.3, loc=-7),
        stats.rv_discrete(values=([0.1, 0.7, 3], [0.2, 0.3, 0.5])),
        stats.rv_discrete(values=([0.1, 0.7, 3], [0.2, 0.3, 0.5]))(loc=0.2),
    ],
)
def test_discrete_scipy_laws_keep_their_atoms(dist):
    mu = from_scipy(dist)
    assert_close(mu.quantile(LEVELS), dist.ppf(LEVELS))
    assert_close([mu.mean(), mu.var()], [dist.mean(), dist.var()], 1e-8)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's newer objects")
def test_the_newer_scipy_objects_convert_too():
    assert_close(
        from_scipy(2 * stats.Normal() + 1).quantile(LEVELS), stats.norm(1, 2).ppf(LEVELS), 1e-4
    )
    assert_close(
        from_scipy(stats.Binomial(n=5, p=0.3)).cdf(range(6)), stats.binom(5, 0.3).cdf(range(6))
    )


@given(laws(**LUMPY) | laws() | samples.map(Distribution.from_atoms))
def test_to_scipy_is_the_same_law(mu):
    dist, points = mu.to_scipy(), np.append(mu.knots[1], mu.quantile(LEVELS))
    assert_close(dist.cdf(points), mu.cdf(points))
    assert_close(dist.ppf(LEVELS), mu.quantile(LEVELS))
    assert_close(dist.mean(), mu.mean())


def test_a_mixed_law_survives_scipy_and_pickle():
    mu = Distribution.from_histogram([0, 0, 1, 2, 3], [2, 1, 0, 1])
    dist = pickle.loads(pickle.dumps(mu.to_scipy()))
    assert dist.cdf([-1, 0, 1.5]).tolist() == [0, 0.5, 0.75]
    assert_same_laws(from_scipy(dist), mu)
