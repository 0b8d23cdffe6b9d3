"""Normal laws against POT, SciPy, arithmetic at 60 digits, and the laws of the line."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from ot import gaussian as pot
from scipy import stats

import transportgeo as tg


def random_laws(n, d, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(n, d, d + 2))
    return rng.normal(size=(n, d)), factors @ factors.swapaxes(1, 2)


@pytest.mark.parametrize("d", [1, 2, 5, 20])
def test_distances_maps_and_barycentres_match_pot(d):
    m, C = random_laws(6, d)
    laws, weights = tg.Gaussian(m, C), np.arange(1, 7)
    expected = pot.bures_wasserstein_distance(m[:-1], m[1:], C[:-1], C[1:], paired=True)
    assert_allclose(tg.wasserstein(laws[:-1], laws[1:]), expected, rtol=0, atol=1e-8)
    for k, T in enumerate(laws[1:] - laws[0], 1):
        A, b = pot.bures_wasserstein_mapping(m[0], m[k], C[0], C[k])
        assert_allclose(T.matrix, A, rtol=0, atol=1e-8)
        assert_allclose(T.shift, b, rtol=0, atol=1e-8)
    mean, cov = pot.bures_wasserstein_barycenter(m, C, weights / 21, eps=1e-11)
    for centre in tg.barycenter(laws, weights), tg.barycenter(iter(laws), weights):
        assert_allclose(centre.mean(), mean, rtol=0, atol=1e-8)
        assert_allclose(centre.cov(), cov, rtol=0, atol=1e-8)


def test_the_currencies_give_pots_figures(shared_data):
    rates = pd.read_csv(shared_data / "ecb_fx_daily.csv", index_col="date", parse_dates=True)
    returns = 100 * np.log(rates).diff().dropna()
    moments = [year.T @ year / len(year) for _, year in returns.groupby(returns.index.year)]
    laws = tg.Gaussian(np.zeros(5), moments)
    assert tg.wasserstein(laws[2007 - 1999], laws[2008 - 1999]) == pytest.approx(1.0752936)
    assert np.trace(tg.barycenter(laws).cov()) == pytest.approx(1.4431596)


@pytest.mark.parametrize("units", [[1, 1, 1], [1e6, 1, 1e-3], [1e-3, 1, 1e6], [1, 1e9, 1e-2]])
def test_variables_on_very_different_scales_keep_their_digits(units):
    m, C = random_laws(2, 3)
    C = C * np.outer(units, units)
    mu, nu = tg.Gaussian(np.zeros(3), C)
    with mpmath.workdps(120):
        root = mpmath.sqrtm(mpmath.matrix(C[0].tolist()))
        middle = mpmath.sqrtm(root * mpmath.matrix(C[1].tolist()) * root)
        A = np.array((root**-1 * middle * root**-1).apply(mpmath.re).tolist(), dtype=float)
    exact = mu + 0.5 * tg.AffineMap(A)
    assert (mu + (nu - mu)).isclose(nu)
    assert tg.geodesic(mu, nu, 0.5).isclose(exact, rtol=1e-7)
    assert tg.barycenter([mu, nu]).isclose(exact, rtol=1e-7)


def test_the_distance_between_near_laws_is_not_lost_in_rounding():
    mu = tg.Gaussian(np.zeros(4), random_laws(1, 4)[1][0])
    near = tg.Gaussian(np.zeros(4), (1 + 1e-10) ** 2 * mu.cov())
    expected = 1e-10 * np.sqrt(np.trace(mu.cov()))
    assert_allclose(tg.wasserstein(mu, near), expected, rtol=1e-4)
    assert tg.wasserstein(mu, mu) < 1e-13


@pytest.mark.parametrize("t", [-1.5, -0.4, 0, 0.3, 1, 2.5])
def test_one_dimension_agrees_with_the_line(t):
    mu, nu = tg.Gaussian(1, 4), tg.Gaussian(2, 9)
    a, b = tg.Distribution.normal(1, 2), tg.Distribution.normal(2, 3)
    assert mu.marginal(0).isclose(a)
    assert tg.wasserstein(mu, nu) == pytest.approx(tg.wasserstein(a, b), rel=1e-4)
    assert mu.entropy() == pytest.approx(a.entropy(), rel=1e-4)
    assert (t * (nu - mu))([[0], [2]]).ravel() == pytest.approx((t * (b - a))([0, 2]))
    levels = [0.2, 0.5, 0.9]
    moved = tg.geodesic(mu, nu, t).marginal(0)
    assert moved.quantile(levels) == pytest.approx(tg.geodesic(a, b, t).quantile(levels))
    assert tg.barycenter([mu, nu], [1, 3]).marginal(0).isclose(tg.barycenter([a, b], [1, 3]))


def test_a_batch_answers_as_its_members_do():
    laws = tg.Gaussian(*random_laws(4, 3))
    scalars, x = [-1.5, 0.25, 0, 2.5], np.arange(6).reshape(2, 3)
    maps, path = scalars * (laws - laws[0]), tg.geodesic(laws[0], laws[1], scalars)
    means = tg.barycenter([laws, laws[::-1]])
    for k, a in enumerate(scalars):
        assert maps[k].isclose(a * (laws[k] - laws[0]))
        assert_allclose(maps(x)[k], x @ maps.matrix[k].T + maps.shift[k])
        assert path[k].isclose(tg.geodesic(laws[0], laws[1], a))
        assert means[k].isclose(tg.geodesic(laws[k], laws[3 - k], 0.5))
        assert laws.marginal(1)[k].isclose(laws[k].marginal(1))
        scipy_law = stats.multivariate_normal(laws.mean()[k], laws.cov()[k])
        assert laws.entropy()[k] == pytest.approx(scipy_law.entropy())
    assert pickle.loads(pickle.dumps(laws)).isclose(laws)


def test_samples_have_the_law_and_give_it_back():
    laws = tg.Gaussian(*random_laws(2, 3))
    tables = laws.sample(40_000, rng=0)
    found = tg.Gaussian.from_samples(tables)
    assert found.isclose(laws, rtol=0.03) and not found.isclose(laws, rtol=1e-4)
    assert_allclose(found.cov()[1], np.cov(tables[1].T))


def test_tables_may_be_listed_keyed_or_grouped_and_columns_go_by_name():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["a", "b"])
    first, second = frame[:10], frame[10:]
    expected = tg.Gaussian([first.mean(), second.mean()], [first.cov(), second.cov()])
    grouped = frame.groupby(frame.index >= 10)
    for tables in [first, second[["b", "a"]]], {"z": first, "y": second}, grouped:
        assert tg.Gaussian.from_samples(tables).isclose(expected)


def test_a_law_does_not_share_its_arrays():
    mean, cov = np.zeros(2), np.eye(2)
    mu = tg.Gaussian(mean, cov)
    for array in mean, cov, mu.mean(), mu.cov():
        array += 1
    assert mu.isclose(tg.Gaussian([0, 0], np.eye(2)))


def test_potentials_bound_the_cost_and_meet_it_on_the_map():
    mu, nu = tg.Gaussian(*random_laws(2, 3))
    phi, psi = tg.potentials(mu, nu)
    x, y = mu.sample(50, rng=0), nu.sample(50, rng=1)
    assert (phi(x)[:, None] + psi(y) <= ((x[:, None] - y) ** 2).sum(axis=-1)).all()
    image = (nu - mu)(x)
    assert_allclose(phi(x) + psi(image), ((x - image) ** 2).sum(axis=1))
    # These 2d points have the law's mean and covariance, so they integrate a quadratic exactly.
    spokes = np.sqrt(3) * np.linalg.cholesky(mu.cov()).T
    half = phi(mu.mean() + np.vstack([spokes, -spokes])).mean()
    assert 2 * half == pytest.approx(tg.wasserstein(mu, nu) ** 2)


PLANE, SPACE = tg.Gaussian([0, 0], np.eye(2)), tg.Gaussian([0, 0, 0], np.eye(3))
LINE, SHIFT, MAP = tg.Distribution.normal(), tg.TransportMap.shift(1), tg.AffineMap(np.eye(2))
THREE = tg.Gaussian(np.zeros((3, 2)), np.eye(2))
TABLE = np.random.default_rng(0).normal(size=(9, 2))


@pytest.mark.parametrize(
    "call, complaint",
    [
        (lambda: tg.Gaussian([0, 0], [[1, 0.5], [0, 1]]), "not symmetric.*F @ F.T"),
        (lambda: tg.Gaussian([0, 0], [[1, 2], [2, 1]]), "negative variance"),
        (lambda: tg.Gaussian([0, 0], [[1e-12, 2], [2, 1e12]]), "negative variance"),
        (lambda: tg.Gaussian([0, 0, 0], 1.9 * np.eye(3) - 0.9), "negative variance"),
        (lambda: tg.Gaussian([0, 0], [[1, 2], [2, 4]]), "not positive definite; drop"),
        (lambda: tg.Gaussian([0, 0], np.diag([1, 0])), "not positive definite; drop"),
        (lambda: tg.Gaussian([0, 0], [np.eye(2), np.ones((2, 2))]), "position 1.*definite"),
        (lambda: tg.Gaussian(0, -1), "negative variance"),
        (lambda: tg.Gaussian([0, np.nan], np.eye(2)), "NaN"),
        (lambda: tg.Gaussian([0, 0], [1, 1]), "np.diag"),
        (lambda: tg.Gaussian([0, 0, 0], np.eye(2)), r"mean must have shape \(2,\)"),
        (lambda: tg.Gaussian(np.zeros((3, 2)), [np.eye(2)] * 2), "different lengths"),
        (lambda: tg.Gaussian.from_samples(TABLE.T), "transpose"),
        (lambda: tg.Gaussian.from_samples([TABLE, TABLE[:2]]), "In table 1.*needs 3"),
        (lambda: tg.Gaussian.from_samples([TABLE, TABLE[:, :1]]), "In table 1.*dimensions"),
        (lambda: tg.Gaussian.from_samples(TABLE * [1, 0] + 0.1), "Column 1 is constant"),
        (lambda: tg.Gaussian.from_samples(TABLE @ [[1, 0, 0.3], [0, 1, 0.7]]), "follows from"),
        (lambda: tg.Gaussian.from_samples({"a": [1, 2, 4]}), "pd.DataFrame"),
        (lambda: tg.AffineMap([[1, 2], [2, 4]]), "singular"),
        (lambda: SPACE - PLANE, "dimensions differ.*marginal"),
        (lambda: SPACE + MAP, "dimensions differ"),
        (lambda: tg.wasserstein(PLANE, SPACE), "dimensions differ"),
        (lambda: tg.barycenter([PLANE, SPACE]), "dimensions differ"),
        (lambda: tg.barycenter(THREE, [1, 2]), "length 2"),
        (lambda: tg.wasserstein(THREE, THREE[1:]), "different lengths"),
        (lambda: tg.wasserstein(PLANE, PLANE, p=1), "only W2"),
        (lambda: MAP([1, 2, 3]), "last axis"),
        (lambda: PLANE.marginal(2), "from 0 to 1"),
        (lambda: PLANE.marginal([0, -2]), "different ones"),
        (lambda: 5000 * tg.AffineMap(2 * np.eye(2)), "overflows"),
        (lambda: 1e9 * MAP, "limit"),
        (lambda: PLANE + 60 * tg.AffineMap([[2, 1], [1, 1]]), "flattens"),
    ],
)
def test_a_bad_value_is_named(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()


@pytest.mark.parametrize("pair", [(PLANE, LINE), (LINE, PLANE)])
@pytest.mark.parametrize(
    "call",
    [
        lambda a, b: a - b,
        tg.wasserstein,
        tg.potentials,
        lambda a, b: tg.geodesic(a, b, 0.5),
        lambda a, b: tg.barycenter([a, b]),
    ],
)
def test_a_law_of_the_line_does_not_mix_in(call, pair):
    with pytest.raises(TypeError, match=r"gaussian.marginal\(k\)"):
        call(*pair)


@pytest.mark.parametrize("a, b", [(PLANE, SHIFT), (LINE, MAP), (MAP, SHIFT), (SHIFT, MAP)])
def test_a_map_of_the_line_does_not_mix_in(a, b):
    with pytest.raises(TypeError, match="is on the line"):
        a + b
