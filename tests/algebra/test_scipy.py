"""SciPy's distributions where the conversion is delicate: far from zero, gaps, long tails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from transportgeo import Distribution

newer_scipy = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


@pytest.mark.parametrize(
    "options", [{}, {"atoms": [100_000]}, {"method": "empirical"}, {"method": "kde"}]
)
def test_moments_far_from_zero_keep_their_digits(options):
    x = 100_000 + np.random.default_rng(0).gamma(2, size=300).clip(1) - 1
    mu = Distribution.from_samples(x, **options)
    dense = mu.quantile((np.arange(600_000) + 0.5) / 600_000) - 100_000
    dist = mu.to_scipy()
    assert dist.var() == pytest.approx(mu.var())
    assert_allclose(
        dist.stats("vsk"), [dense.var(), stats.skew(dense), stats.kurtosis(dense)], 1e-3
    )
    assert dist.expect(lambda x: (x - 100_000) ** 2) == pytest.approx((dense**2).mean(), 1e-4)
    above = dist.expect(lambda x: x - 100_000, lb=100_001, conditional=True)
    assert above == pytest.approx(dense[dense >= 1].mean(), 1e-4)


def test_bounds_of_an_expectation_hold_the_atoms_on_them():
    dist = Distribution.from_histogram([0, 1, 1, 2], [1, 2, 1]).to_scipy()
    assert dist.expect(lb=1, ub=1) == pytest.approx(0.5)
    assert dist.expect(lb=5) == 0
    assert dist.moment(5) == pytest.approx(1 / 24 + 1 / 2 + 63 / 24)
    assert Distribution.uniform(0, 4).to_scipy().entropy() == pytest.approx(np.log(4))


def test_a_histogram_is_exact_at_any_location_and_scale():
    family = stats.rv_histogram(([3, 0, 7], [0, 1, 100, 101]), density=False)
    for dist in (family, family(), family(loc=5, scale=0.1)):
        levels = [0, 0.2999, 0.3001, 1]
        assert_allclose(Distribution.from_scipy(dist).quantile(levels), dist.ppf(levels), 1e-13)


@newer_scipy
def test_no_mass_falls_in_the_gap_of_any_law():
    parts = [stats.Uniform(a=0, b=1), stats.Uniform(a=100, b=101)]
    mu = Distribution.from_scipy(stats.Mixture(parts, weights=[0.3, 0.7]))
    assert_allclose(mu.cdf([1.001, 99.999]), 0.3, atol=1e-11)


@newer_scipy
def test_transformed_laws_of_the_newer_kind_convert():
    normal, levels = stats.Normal(), np.linspace(0.01, 0.99, 9)
    for dist, same in [
        (stats.truncate(normal, 0, 2), stats.truncnorm(0, 2)),
        (stats.exp(normal), stats.lognorm(1)),
        (2 * normal + 1, stats.norm(1, 2)),
    ]:
        assert_allclose(same.cdf(Distribution.from_scipy(dist).quantile(levels)), levels, atol=2e-5)


@pytest.mark.parametrize(
    "dist", [stats.zipf(2), stats.zipf(1.01), stats.betabinom(10**9, 2, 2), stats.poisson(1e13)]
)
def test_too_many_atoms_are_refused_before_any_quantile_is_summed(dist):
    with pytest.raises(ValueError, match="more than 1,000,000 atoms"):
        Distribution.from_scipy(dist)
