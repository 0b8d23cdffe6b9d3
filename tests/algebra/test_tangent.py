"""Tangent vectors, their principal components, coupled maps and panels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transportgeo as tg
from tests import series as make
from transportgeo.algebra.tangent.components import principal_components, scores
from transportgeo.testing import distributions

U = (np.arange(20_000) + 0.5) / 20_000
ANY = distributions(atoms=True, gaps=True)


@given(mu=ANY, nu=ANY)
def test_exp_undoes_log_and_the_norm_is_the_distance(mu, nu):
    v = tg.log_map(nu, mu)
    assert v.norm() == pytest.approx(tg.wasserstein(mu, nu), abs=1e-7)
    assert tg.wasserstein(tg.exp_map(v, mu), nu) < 1e-7


@given(mu=ANY, nu=ANY, rho=ANY, a=st.floats(-3, 3))
def test_vectors_commute_distribute_and_obey_the_law_of_cosines(mu, nu, rho, a):
    v, w = tg.log_map(nu, mu), tg.log_map(rho, mu)
    assert (a * (v + w) - (a * w + a * v)).norm() < 1e-7
    squares = [tg.wasserstein(*pair) ** 2 for pair in ((mu, nu), (mu, rho), (nu, rho))]
    assert 2 * v.inner(w) == pytest.approx(squares[0] + squares[1] - squares[2], abs=1e-7)


def test_a_sum_that_falls_is_projected_as_by_isotonic_regression():
    from scipy.optimize import isotonic_regression

    mu, nu = tg.Distribution.uniform(0, 1), tg.Distribution.from_histogram([0, 0.1, 3], [1, 1])
    expected = isotonic_regression(3 * nu.quantile(U) - 2 * mu.quantile(U)).x
    found = tg.exp_map(3 * tg.log_map(nu, mu), mu).quantile(U)
    np.testing.assert_allclose(found, expected, atol=5e-3)


@pytest.mark.parametrize("periods", [4, 300])
def test_a_batch_is_its_rows(periods):
    series = tg.DistributionSeries.from_samples(make.sampled(periods, 0), range(5, 5 + periods))
    centre = tg.barycenter(series)
    logs = tg.log_map(series, centre)
    assert logs.index.equals(series.index) and tg.exp_map(logs, centre).index.equals(series.index)
    np.testing.assert_allclose(logs.norm(), tg.wasserstein(series, centre), rtol=1e-3)
    assert (np.ones(periods) @ logs).norm() < 1e-9
    matrix = np.random.default_rng(0).normal(size=(2, periods))
    np.testing.assert_allclose((matrix @ logs)(U[::99]), matrix @ logs(U[::99]), atol=1e-9)
    assert logs[1].inner(logs)[2] == pytest.approx(logs[2].inner(logs[1]))


def test_principal_components_are_those_of_a_fine_table():
    series = tg.DistributionSeries.from_samples(make.sampled(8, 0))
    logs = tg.log_map(series, tg.barycenter(series))
    found = principal_components(logs, 3)
    table = series.quantile(U)
    expected = np.linalg.svd(table - table.mean(axis=0), compute_uv=False)[:3] ** 2 / table.size
    np.testing.assert_allclose(found.variances, expected, rtol=1e-4)
    np.testing.assert_allclose(scores(found.directions, found.directions), np.eye(3), atol=1e-9)


def test_a_matrix_couples_maps_in_the_order_of_its_columns():
    maps = make.as_maps(make.atm_table([0.5], 3, 0))
    matrix = np.array([[0.5, -1.4, 0], [2.2, 0.3, -0.6]])
    for row, found in zip(matrix, matrix @ maps):
        assert found.isclose(row[0] * maps[0] + row[1] * maps[1] + row[2] * maps[2])
    assert (matrix[0] @ maps).isclose((matrix @ maps)[0])
    with pytest.raises(ValueError, match=r"shape \(3, 2\).*each of the 3 maps"):
        matrix.T @ maps


@pytest.mark.parametrize("support", [None, (0, 5)])
def test_the_barycentre_of_maps_is_their_pointwise_mean(support):
    knots = [([1, 2], [0.5, 3]), ([1, 1.3, 1.3, 4], [1, 1, 2, 3]), ([2.5], [4])]
    maps = tg.TransportSeries([tg.TransportMap.from_knots(x, y, support) for x, y in knots])
    x, weights = np.linspace(*(support or (-20, 20)), 401), np.array([[1, 2, 1], [0, 3, 1]]) / 4
    np.testing.assert_allclose(tg.barycenter(list(maps))(x), maps(x).mean(axis=0), atol=1e-12)
    means = tg.barycenter(maps, 8 * weights)
    np.testing.assert_allclose(means(x), weights @ maps(x), atol=1e-12)
    np.testing.assert_allclose(means[1](x), weights[1] @ maps(x), atol=1e-12)


def test_a_panel_gives_back_its_series_by_unit_and_by_period():
    members = {
        unit: tg.DistributionSeries.from_samples(make.sampled(4, seed), range(7, 11), name="v")
        for seed, unit in enumerate("abc")
    }
    panel = tg.Panel(members)
    assert panel.units == list(panel) == ["a", "b", "c"] and len(panel) == 4
    assert panel["b"].isclose(members["b"]) and panel["b"].name == "v"
    assert panel["b"].sample_size.tolist() == members["b"].sample_size.tolist()
    assert panel[1:3]["c"].isclose(members["c"][1:3]) and panel[1:3].index.tolist() == [8, 9]
    assert panel.at(9).loc["a"].isclose(members["a"][2])
    assert panel[["c", "a"]].units == ["c", "a"]
    assert panel.to_frame([0.5]).loc[("c", 8)].item() == members["c"][1].quantile(0.5)
    with pytest.raises(KeyError, match="no unit 'd'"):
        panel["d"]


@pytest.mark.parametrize("size", [0, 1e-310, 1e200])
def test_the_norm_of_a_shift_is_its_size_however_small_or_large(size):
    v = size * tg.log_map(tg.Distribution.uniform(1, 2), tg.Distribution.uniform(0, 1))
    assert v.norm() == pytest.approx(size, rel=1e-9, abs=0)
