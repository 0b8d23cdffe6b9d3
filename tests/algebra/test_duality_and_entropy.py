"""Kantorovich's potentials, and differential entropy."""

import numpy as np
import ot
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import transportgeo as tg


@st.composite
def laws(draw):
    """Histograms on a coarse grid, so that atoms, gaps and shared levels are common."""
    edges = sorted(draw(st.lists(st.integers(-5, 5), min_size=2, max_size=7)))
    counts = st.lists(st.integers(0, 3), min_size=len(edges) - 1, max_size=len(edges) - 1)
    return tg.Distribution.from_histogram(edges, draw(counts.filter(any)))


@given(laws(), laws())
def test_the_means_of_the_potentials_are_each_half_the_cost(mu, nu):
    phi, psi = tg.potentials(mu, nu)
    half = tg.wasserstein(mu, nu) ** 2 / 2
    assert_allclose([mu.expect(phi), nu.expect(psi)], half, atol=1e-9)


@given(laws(), laws())
def test_each_potential_is_the_c_transform_of_the_other(mu, nu):
    phi, psi = tg.potentials(mu, nu)
    corners = np.concatenate([mu.knots[0], nu.knots[0]])
    kinks = np.concatenate([mu.quantile(corners), nu.quantile(corners)])
    points, everywhere = np.linspace(-7, 7, 29), np.append(np.linspace(-20, 20, 4001), kinks)
    cost = (points[:, None] - everywhere) ** 2
    for one, other in (phi, psi), (psi, phi):
        slack = (cost - other(everywhere)).min(axis=1) - one(points)
        assert slack.min() > -1e-9 and slack.max() < 5e-3  # what the grid can miss
    levels = np.linspace(0.001, 0.999, 50)
    x, y = mu.quantile(levels), nu.quantile(levels)
    assert_allclose(phi(x) + psi(y), (x - y) ** 2, atol=1e-9)


def test_on_atoms_they_are_the_duals_of_the_linear_programme():
    rng = np.random.default_rng(0)
    x, y, a, b = (
        rng.normal(size=6),
        rng.normal(size=9),
        rng.dirichlet([1] * 6),
        rng.dirichlet([1] * 9),
    )
    duals = ot.emd(a, b, (x[:, None] - y) ** 2, log=True)[1]
    phi, psi = tg.potentials(tg.Distribution.from_atoms(x, a), tg.Distribution.from_atoms(y, b))
    assert_allclose(phi(x)[:, None] + psi(y), duals["u"][:, None] + duals["v"], atol=1e-12)


@pytest.mark.parametrize("law", [stats.norm(1e6, 2), stats.t(3), stats.poisson(4)])
def test_they_sum_to_the_cost_far_from_zero_and_with_heavy_tails(law):
    mu, nu = tg.Distribution.from_scipy(law), tg.Distribution.normal(law.median(), 1)
    phi, psi = tg.potentials(mu, nu)
    assert mu.expect(phi) + nu.expect(psi) == pytest.approx(tg.wasserstein(mu, nu) ** 2, rel=1e-8)


def test_exact_laws_have_numeric_potentials():
    mu, nu = tg.Distribution.from_sympy(sp.Symbol("u")), tg.Distribution.uniform(0, 3)
    phi, _ = tg.potentials(mu, nu)
    assert phi(1) - phi(0) == pytest.approx(-2)


def test_a_series_has_no_single_potential():
    series = tg.DistributionSeries.from_samples([[0, 1], [2, 4]])
    with pytest.raises(TypeError, match="one period"):
        tg.potentials(series[0], series)


@pytest.mark.parametrize(
    "law",
    [stats.norm(3, 0.2), stats.expon(), stats.t(3), stats.gamma(0.5), stats.beta(0.5, 0.5)],
    ids=lambda law: law.dist.name,
)
def test_entropy_is_scipys(law):
    assert tg.Distribution.from_scipy(law).entropy() == pytest.approx(law.entropy(), abs=1e-3)


def test_a_gap_adds_no_entropy_and_an_atom_makes_it_infinite():
    edges, counts = np.array([0, 1, 3, 7]), np.array([1, 0, 3])
    rain = tg.Distribution.from_quantiles([0, 1e-6, 1], [0, 0, 5])
    series = tg.DistributionSeries([tg.Distribution.from_histogram(edges, counts), rain])
    expected = stats.rv_histogram((counts, edges), density=False).entropy()
    assert series.entropy().tolist() == [pytest.approx(expected), -np.inf]


@given(laws(), laws(), st.floats(0.01, 0.99))
def test_entropy_is_concave_along_geodesics(mu, nu, t):
    assert tg.geodesic(mu, nu, t).entropy() >= (1 - t) * mu.entropy() + t * nu.entropy() - 1e-9
