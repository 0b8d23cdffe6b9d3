"""What holds for affine maps, and what holds on the line but fails for them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import transportgeo as tg

dimensions = st.shared(st.integers(1, 4), key="dimension")
shares = st.floats(0, 1)
whole = st.integers(-3, 3)


@st.composite
def entries(draw):
    d = draw(dimensions)
    numbers = st.integers(-8, 8).map(lambda k: k / 8)
    return draw(arrays(float, d, elements=numbers)), draw(arrays(float, (d, d), elements=numbers))


# A dominant diagonal keeps the matrix invertible, and the signs let it reflect.
maps = st.builds(
    lambda pair, sign: tg.AffineMap(pair[1] / 5 + sign * np.eye(len(pair[0])), pair[0]),
    entries(),
    st.sampled_from([1, -1]),
)
laws = entries().map(
    lambda pair: tg.Gaussian(pair[0], pair[1] @ pair[1].T + np.eye(len(pair[0])) / 4)
)


@given(maps, maps, maps)
def test_addition_is_associative(R, S, T):
    assert ((R + S) + T).isclose(R + (S + T))


@given(maps)
def test_the_identity_is_zero_and_the_inverse_is_the_negative(T):
    identity = tg.AffineMap(np.eye(T.dim))
    assert (T + identity).isclose(T) and (identity + T).isclose(T)
    assert (T - T).isclose(identity) and (-T + T).isclose(identity) and (0 * T).isclose(identity)


@given(maps, maps)
def test_the_left_map_acts_first_and_is_undone_last(S, T):
    x = np.arange(S.dim) + 1.0
    assert_allclose((S + T)(x), T(S(x)), atol=1e-12)
    assert (-(S + T)).isclose(-T - S)


@given(maps, whole, whole)
def test_whole_scalars_add(T, m, n):
    assert ((m + n) * T).isclose(m * T + n * T, rtol=1e-7)


@given(laws, laws, shares, shares)
def test_shares_multiply(mu, nu, a, b):
    assert (a * (b * (nu - mu))).isclose((a * b) * (nu - mu))


@given(laws, laws, st.floats(-3, 3))
def test_any_multiple_of_an_optimal_map_is_optimal(mu, nu, a):
    T = a * (nu - mu)
    assert ((mu + T) - mu).isclose(T, rtol=1e-6)
    assert ((-a) * (mu - nu)).isclose(T, rtol=1e-7)


@given(laws, maps, maps)
def test_maps_act_on_laws(mu, S, T):
    assert (mu + S + T).isclose(mu + (S + T))
    assert (mu + T - T).isclose(mu)


@given(laws, laws, shares)
def test_the_geodesic_reaches_its_end_at_constant_speed(mu, nu, t):
    assert (mu + (nu - mu)).isclose(nu)
    between, whole_way = tg.geodesic(mu, nu, t), tg.wasserstein(mu, nu)
    assert tg.wasserstein(mu, between) == pytest.approx(t * whole_way, abs=1e-9)
    assert tg.wasserstein(nu, between) == pytest.approx((1 - t) * whole_way, abs=1e-9)
    assert tg.barycenter([mu, nu], [1 - t, t]).isclose(between)


@given(laws, laws, laws)
def test_the_mean_optimal_map_from_the_barycentre_is_the_identity(a, b, c):
    centre = tg.barycenter([a, b, c])
    assert tg.barycenter([law - centre for law in (a, b, c)]).isclose(tg.AffineMap(np.eye(a.dim)))


A, B, C = map(tg.AffineMap, ([[1, -1], [-1, 2]], [[2, 3], [3, 5]], [[5, -2], [-2, 1]]))


def test_a_composition_of_optimal_maps_is_not_optimal():
    mu = tg.Gaussian([0, 0], np.eye(2))
    matrix = (A + B).matrix
    assert not ((mu + A + B) - mu).isclose(A + B)
    assert np.sum((matrix - np.eye(2)) ** 2) > tg.wasserstein(mu, mu + A + B) ** 2 + 1


def test_a_singular_fraction_is_refused_even_when_rounding_hides_it():
    mu = tg.Gaussian([0, 0], [[1.1, 0.3], [0.3, 0.7]])
    rounded = sum((mu + T) - mu for T in (A, B, C))
    for T in A + B + C, rounded, tg.AffineMap(-(1 + 1e-15) * np.eye(2)):
        for a in 0.5, -0.5, 1.5, [0.1, 0.5]:
            with pytest.raises(ValueError, match=r"0.5 of this map is singular.*\(mu \+ T\) - mu"):
                a * T
    assert_allclose((0.25 * (A + B + C)).matrix, [[0.5, 1.5], [0, 0.5]])


def test_a_map_used_as_a_matrix_or_called_on_a_law_names_the_operator():
    T, mu = tg.AffineMap([[1, 2], [0, 1]]), tg.Gaussian([0, 0], np.eye(2))
    with pytest.raises(TypeError, match=r"mu \+ T"):
        T(mu)
    with pytest.raises(TypeError, match=r"S \+ T"):
        T @ T
