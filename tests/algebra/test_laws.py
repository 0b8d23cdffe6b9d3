"""The laws of the algebra, for single objects and batches, and a witness for each non-law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.algebra.oracles import (
    LUMPY,
    ROUGH,
    any_laws,
    any_maps,
    assert_close,
    assert_same_laws,
    assert_same_maps,
    bounded,
    scalars,
)
from transportgeo import TransportMap, barycenter, geodesic, wasserstein

shares = scalars(0, 1) | st.floats(1e-3, 1)


@given(any_maps(**ROUGH), any_maps(**ROUGH), any_maps(**ROUGH))
def test_composition_is_associative(R, S, T):
    assert_same_maps((R + S) + T, R + (S + T))


@given(any_maps(**ROUGH))
def test_the_identity_changes_nothing(T):
    identity = TransportMap.identity(T.support)
    for same in (T + identity, identity + T, 1 * T, -(-T), sum([T])):  # noqa: B002
        assert_same_maps(same, T)
    assert_same_maps(0 * T, identity)


@given(any_maps())
def test_the_inverse_undoes_a_map_from_either_side(T):
    identity = TransportMap.identity(T.support)
    assert_same_maps(T - T, identity)
    assert_same_maps(-T + T, identity)


@given(any_maps(), any_maps())
def test_the_inverse_of_a_composition_reverses_the_order(S, T):
    assert_same_maps(-(S + T), -T + -S)


@given(scalars(-3, 3), any_maps())
def test_a_negative_scalar_scales_the_inverse(a, T):
    assert_same_maps((-a) * T, a * (-T))


@given(shares, shares, any_maps(**ROUGH))
def test_shares_multiply(a, b, T):
    assert_same_maps(a * (b * T), (a * b) * T)


@given(st.integers(-2, 2), st.integers(-2, 2), any_maps())
def test_whole_scalars_add(m, n, T):
    assert_same_maps((m + n) * T, m * T + n * T)


@given(st.integers(0, 3), st.integers(0, 3), any_maps(**ROUGH))
def test_natural_scalars_add_with_jumps_and_flats(m, n, T):
    assert_same_maps((m + n) * T, m * T + n * T)


@given(any_maps(bounded, **ROUGH), any_maps(bounded, **ROUGH))
def test_inversion_keeps_d1(S, T):
    assert_close((-S).distance(-T), S.distance(T))


@given(scalars(-1, 1), any_maps(bounded, **ROUGH), any_maps(bounded, **ROUGH))
def test_scaling_scales_d1(a, S, T):
    assert_close((a * S).distance(a * T), abs(a) * S.distance(T))


@given(any_laws(gaps=True), any_laws(**LUMPY))
def test_the_optimal_map_arrives(mu, nu):
    assert_same_laws(mu + (nu - mu), nu)


@given(any_laws(**LUMPY), any_maps(**ROUGH))
def test_the_optimal_map_arrives_from_atoms_that_need_not_split(mu, T):
    nu = mu + T
    assert_same_laws(mu + (nu - mu), nu)


@given(any_laws(**LUMPY), any_maps(**ROUGH), any_maps(**ROUGH))
def test_pushing_twice_is_pushing_through_the_composition(mu, S, T):
    assert_same_laws((mu + S) + T, mu + (S + T))


@given(any_laws(gaps=True), any_laws(**LUMPY), shares)
def test_a_scaled_optimal_map_moves_at_constant_speed(mu, nu, t):
    between = mu + t * (nu - mu)
    assert_close(wasserstein(mu, between), t * wasserstein(mu, nu))
    assert_same_laws(between, geodesic(mu, nu, t))


@given(any_laws(**LUMPY), any_laws(**LUMPY), shares, st.sampled_from([1, 2, 3.5, np.inf]))
def test_geodesics_have_constant_speed_when_atoms_split(mu, nu, t, p):
    between, length = geodesic(mu, nu, t), wasserstein(mu, nu, p)
    assert_close(wasserstein(mu, between, p), t * length)
    assert_close(wasserstein(between, nu, p), (1 - t) * length)


@given(any_laws(**LUMPY))
def test_the_barycentre_of_copies_is_the_original(mu):
    mu = mu[0] if hasattr(mu, "__len__") else mu
    assert_same_laws(barycenter([mu] * 3, [0.1, 0.7, 0.3]), mu)


def through(x, y):
    return TransportMap.from_knots([x], [y], support=(0, 1))


S, T = through(0.5, 0.25), through(0.25, 0.5)
P = through(0.5, 0.75)


# Each value follows by hand from the slopes: 1/2 and 3/2 for S, 2 and 2/3 for T, 3/2 and 1/2 for P.
@pytest.mark.parametrize(
    ("left", "right", "x", "values"),
    [
        pytest.param(S + P, P + S, 0.5, (3 / 8, 5 / 8), id="commuting"),
        pytest.param(-(0.5 * T), -0.5 * T, 0.3, (0.2, 0.225), id="inverse of a share"),
        pytest.param(2 * (0.5 * T), 1 * T, 0.1, (0.225, 0.2), id="multiplying scalars"),
        pytest.param(0.5 * S + 0.5 * S, 1 * S, 0.4, (0.225, 0.2), id="adding scalars"),
        pytest.param(0.5 * (S + T), 0.5 * S + 0.5 * T, 0.2, (0.2, 0.225), id="distributing"),
    ],
)
def test_a_non_law_has_a_witness(left, right, x, values):
    assert_close([left(x), right(x)], values)
    assert not left.isclose(right)


def test_inversion_changes_d2():
    assert_close(S.distance(P, 2) ** 2, 1 / 12)
    assert_close((-S).distance(-P, 2) ** 2, 2 / 27)
