"""The Fréchet variance and projected PCA."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import optimize

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries
from transportgeo.stats import PCA, variance
from transportgeo.testing import distribution_series

U = Distribution.uniform
RNG = np.random.default_rng(0)
# Normal laws are isometric to the half-plane of (mean, sd).
PLANE = np.column_stack([RNG.normal(0, 2, 15), RNG.uniform(1, 4, 15)])
NORMALS = DistributionSeries([Distribution.normal(*pair) for pair in PLANE])


@given(distribution_series(atoms=True, gaps=True))
def test_the_variance_is_half_the_mean_squared_distance_between_pairs(series):
    squares = [tg.wasserstein(mu, nu) ** 2 for mu in series for nu in series]
    assert variance(series) == pytest.approx(np.mean(squares) / 2, abs=1e-12)


def test_a_small_variance_far_from_zero_keeps_its_digits():
    assert variance([U(1e6, 2e6), U(1e6 + 2, 2e6 + 2)]) == pytest.approx(1, rel=1e-9)


def test_pca_of_normal_laws_is_pca_of_their_means_and_deviations():
    pca = PCA(2).fit(NORMALS)
    squares, axes = np.linalg.eigh(np.cov(PLANE.T, ddof=0))
    assert_allclose(pca.explained_variance_, squares[::-1], rtol=1e-4)
    assert pca.explained_variance_ratio_.sum() == pytest.approx(1)
    expected = (PLANE - PLANE.mean(axis=0)) @ axes[:, ::-1]
    assert_allclose(np.abs(pca.transform(NORMALS)), np.abs(expected), atol=1e-3)
    assert tg.wasserstein(pca.inverse_transform(pca.transform(NORMALS)), NORMALS).max() < 1e-9
    assert tg.wasserstein(pca.mode(1, 0.5), pca.mean_) == pytest.approx(squares[0] ** 0.5 / 2, 1e-4)


def test_scores_are_the_nearest_that_give_a_distribution_on_the_support():
    levels, rng = np.linspace(0, 1, 6), np.random.default_rng(1)
    table = np.sort(rng.beta(0.4, 0.4, (12, 6)) ** rng.uniform(0.1, 6, (12, 1)))
    series = DistributionSeries.from_quantiles(levels, table)
    pca = PCA(2, support=(0, 1)).fit(series)
    directions, mean = pca.components_(levels), table.mean(axis=0)
    allowed = {"type": "ineq", "fun": lambda s: np.diff(mean + s @ directions, prepend=0, append=1)}
    moved = 0
    for mu, scores in zip(series, pca.transform(series)):
        free = pca.components_.inner(tg.log_map(mu, pca.mean_))
        best = optimize.minimize(
            lambda s, free: ((s - free) ** 2).sum(), [0, 0], (free,), constraints=allowed, tol=1e-14
        )
        assert_allclose(scores, best.x, atol=1e-6)
        moved += np.abs(scores - free).max() > 1e-3
    assert moved >= 3


def test_new_data_is_scored_at_its_own_levels():
    pca = PCA(1).fit([U(0, 2), U(4, 6)])
    skewed = Distribution.from_histogram([0, 1, 100], [9, 1])
    assert pca.transform(skewed) == pytest.approx([skewed.mean() - 3])


def test_a_shared_atom_is_kept_and_does_not_pin_the_scores():
    series = [Distribution.from_quantiles([0, 0.3, 1], [0.1, 0.1, top]) for top in (2.3, 3.1, 7.7)]
    pca = PCA(1).fit(series)
    back = pca.inverse_transform(pca.transform(series))
    assert back.isclose(DistributionSeries(series))
    assert_allclose(back.cdf(0.1), 0.3)


def test_modes_of_life_tables_have_no_negative_ages(shared_data):
    deaths = tg.read(shared_data / "ssa_life_tables_female.csv", value="x", weight="d(x)", width=1)
    assert PCA(2, support=(-np.inf, np.inf)).fit(deaths).mode(0, -2).cdf(-1e-9) > 0.1
    pca = PCA(2, support=(0, 120)).fit(deaths)
    scores = pca.transform(deaths)
    for laws in (pca.mode(0, [-9, -2, 2, 9]), pca.mode(1, [-9, 9]), pca.inverse_transform(scores)):
        assert 0 <= laws.support.min() <= laws.support.max() <= 120
    assert np.corrcoef(scores[:, 0], deaths.mean())[0, 1] > 0.99


def test_pca_says_what_is_wrong():
    with pytest.raises(ValueError, match="all the same"):
        PCA(1).fit([U(0.1, 0.7)] * 7)
    with pytest.raises(ValueError, match="outside the support"):
        PCA(1, support=(0, 1)).fit([U(0, 1), U(0, 2)])
    with pytest.raises(ValueError, match="not fitted"):
        PCA(1).mode(0, 1)
    with pytest.warns(tg.TransportWarning, match="only 2 direction"):
        pca = PCA(3).fit(NORMALS)
    with pytest.raises(ValueError, match="from 0 to 1"):
        pca.mode(2, 1)
    with pytest.raises(ValueError, match="a column for each"):
        pca.inverse_transform([1, 2, 3])
