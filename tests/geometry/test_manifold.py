"""Coordinates, distances and the edge of the cone."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import transportgeo as tg
from transportgeo import Distribution

values = st.lists(st.integers(-50, 50).map(lambda k: k / 7), min_size=1, max_size=12)
laws = st.one_of(
    values.map(Distribution.from_samples),
    values.map(Distribution.from_atoms),
    values.map(lambda x: Distribution.from_samples([0, 0, *x], atoms=[0])),
)
spaces = st.sampled_from([2, 3, 10, 100]).map(lambda n: tg.WassersteinSpace(n))


def test_coordinates_are_scaled_cell_averages_of_the_quantile_function():
    space = tg.WassersteinSpace(12)
    edges = np.append(0, space.weights.cumsum()).clip(0, 1)
    averages = -np.diff(stats.norm.pdf(stats.norm.ppf(edges))) / space.weights
    point = space.to_point(Distribution.normal())
    assert_allclose(point / np.sqrt(space.weights), averages, atol=1e-4)


@given(spaces, laws, laws)
def test_distance_is_within_the_stated_error_of_wasserstein(space, mu, nu):
    lost = tg.wasserstein(mu, nu) ** 2 - space.metric.dist(*space.to_point([mu, nu])) ** 2
    assert -1e-10 <= lost <= space.discretization_error([mu, nu]).sum() ** 2 + 1e-10


@given(spaces, laws)
def test_discretization_error_is_the_distance_to_the_cell_averages(space, mu):
    steps = Distribution.from_atoms(space.to_point(mu) / np.sqrt(space.weights), space.weights)
    assert space.discretization_error(mu) == pytest.approx(tg.wasserstein(mu, steps), abs=1e-6)


@pytest.mark.parametrize("n_levels", [20, 100, 1000])
def test_distance_between_uniform_laws_has_its_closed_form(n_levels):
    space = tg.WassersteinSpace(n_levels)
    points = space.to_point([Distribution.uniform(0, 1), Distribution.uniform(0, 4)])
    lost = 9 * (space.weights**3).sum() / 12  # the variance of 3u within the cells
    assert space.metric.dist(*points) ** 2 == pytest.approx(3 - lost, rel=1e-12)
    assert lost < 1.5 / n_levels**2


@given(spaces, st.lists(laws, min_size=1, max_size=4))
def test_points_survive_the_trip_through_distributions(space, members):
    points = space.to_point(members)
    assert space.belongs(points).all()
    series = space.to_distribution(points)
    assert_allclose(space.to_point(series), points, atol=1e-11)
    assert_allclose(series.mean(), [mu.mean() for mu in members], atol=1e-11)
    for mu, point in zip(series, points):
        assert Distribution.from_quantiles(*mu.knots).isclose(space.to_distribution(point))


def test_uniform_laws_and_point_masses_come_back_exactly():
    space = tg.WassersteinSpace(30)
    for mu in (Distribution.uniform(-3, 8), Distribution.from_atoms([0.7])):
        assert tg.wasserstein(space.to_distribution(space.to_point(mu)), mu) < 1e-12


def test_dry_days_come_back_as_an_atom_and_nothing_turns_negative():
    space = tg.WassersteinSpace(100)
    rain = Distribution.from_samples([0] * 13 + [1, 2, 2.5, 4, 7, 9, 20], atoms=[0])
    back = space.to_distribution(space.to_point(rain))
    assert back.support[0] == 0
    assert back.cdf(0) == pytest.approx(0.65, abs=space.weights.max())


def test_a_series_gets_its_labels_back():
    space = tg.WassersteinSpace(10)
    series = tg.DistributionSeries.from_samples([[0, 1], [3, 5]], ["a", "b"], name="price")
    back = space.to_distribution(space.to_point(series), index=series.index, name=series.name)
    assert (list(back.index), back.name) == (["a", "b"], "price")


@given(st.lists(st.integers(-20, 20), min_size=6, max_size=6))
def test_projection_is_the_nearest_point_of_the_cone(vector):
    space = tg.WassersteinSpace(6)
    rays = np.tril(np.ones((6, 6))) * np.sqrt(space.weights)[:, None]
    fit = optimize.lsq_linear(rays, vector, ([-np.inf] + [0] * 5, np.inf), method="bvls")
    assert_allclose(space.projection(vector), rays @ fit.x, atol=1e-8)


def test_exp_and_geodesics_collapse_to_an_atom_past_the_edge():
    space = tg.WassersteinSpace(25)
    wide, narrow, atom = space.to_point([Distribution.uniform(3 - k, 3 + k) for k in (2, 1, 0)])
    assert_allclose(space.metric.exp(5 * space.metric.log(narrow, wide), wide), atom)
    path = space.metric.geodesic(wide, narrow)([0, 1, 2, 5])
    assert_allclose(path, [wide, narrow, atom, atom])
    assert space.to_distribution(path[-1]).std() == 0


def test_injectivity_radius_is_the_shortest_step_out_of_the_cone():
    space = tg.WassersteinSpace(5)
    point = space.to_point(Distribution.normal())
    normals = np.diff(np.diag(space.weights**-0.5), axis=0)
    steps = -normals / np.linalg.norm(normals, axis=1, keepdims=True)
    radius = space.metric.injectivity_radius(point)
    assert space.belongs(point + 0.999 * radius * steps).all()
    assert not space.belongs(point + 1.001 * radius * steps).all()
    assert space.metric.injectivity_radius(space.to_point(Distribution.from_atoms([0]))) == 0


def test_geodesics_of_integer_points_keep_fractional_times():
    path = tg.WassersteinSpace(2).metric.geodesic(np.array([0, 2]), initial_tangent_vec=[1, 3])
    assert_allclose(path(0.5), [[0.5, 3.5]])


@pytest.mark.parametrize("scale", [1e-6, 1, 1e12])
def test_membership_does_not_depend_on_the_units(scale):
    space = tg.WassersteinSpace(200)
    point = space.to_point(Distribution.from_atoms(scale * np.array([1.1, 2.3, 7.7])))
    assert space.belongs(np.array([point, point[::-1], point * np.nan])).tolist() == [1, 0, 0]


def test_random_tangents_differ_and_keep_both_directions_in_the_cone():
    space = tg.WassersteinSpace(40)
    points = np.tile(space.to_point(Distribution.normal()), (5, 1))
    vectors = space.random_tangent_vec(points)
    assert np.linalg.matrix_rank(vectors) == 5
    assert space.belongs(np.vstack([points + vectors, points - vectors])).all()


def test_a_large_space_pickles_small():
    pickled = pickle.dumps(tg.WassersteinSpace(5000))
    assert len(pickled) < 200_000
    assert pickle.loads(pickled).metric.dist(np.zeros(5000), np.ones(5000)) == 5000**0.5


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda space: tg.WassersteinSpace(1), ValueError, "at least 2"),
        (lambda space: tg.WassersteinSpace(10**9), ValueError, "limit"),
        (lambda space: space.to_point([1.0, 2.0]), TypeError, "not a Distribution"),
        (lambda space: space.to_point(3), TypeError, "must be a Distribution"),
        (lambda space: space.to_distribution([3, 2, -1]), ValueError, "projection"),
        (lambda space: space.to_distribution([1, 2]), ValueError, "3 coordinates"),
        (lambda space: space.to_distribution([0, np.nan, 1]), ValueError, "NaN"),
        (lambda space: space.metric.log(Distribution.normal(), [0] * 3), TypeError, "to_point"),
        (lambda space: space.random_point(2, bound=0), ValueError, "positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, error, message):
    with pytest.raises(error, match=message):
        call(tg.WassersteinSpace(3))


@given(spaces, laws)
def test_a_distribution_comes_back_inside_the_support(space, mu):
    low, high = mu.support
    bounded = tg.WassersteinSpace(space.n_levels, support=(low, max(high, low + 1)))
    point = bounded.to_point(mu)
    back = bounded.to_distribution(point)
    assert bounded.support[0] <= back.support[0] <= back.support[1] <= bounded.support[1]
    assert_allclose(bounded.to_point(back), point, atol=1e-12)


def test_projection_onto_a_support_is_the_nearest_point_there():
    space = tg.WassersteinSpace(6, support=(0, 1))
    roots = np.sqrt(space.weights)
    point = np.array([0.3, -0.9, 0.6, 0.2, 1.7, 0.9]) * roots
    rising = optimize.LinearConstraint(np.diff(np.eye(6), axis=0), 0)
    best = optimize.minimize(
        lambda q: ((q * roots - point) ** 2).sum(),
        np.full(6, 0.5),
        bounds=[(0, 1)] * 6,
        constraints=rising,
        tol=1e-14,
    )
    assert_allclose(space.projection(point) / roots, best.x, atol=1e-6)


@pytest.mark.parametrize("support", [(3, 4), (3, np.inf), (-np.inf, -3)])
def test_random_points_and_steps_keep_to_the_support(support):
    space = tg.WassersteinSpace(10, support=support)
    points = space.random_point(50)
    steps = space.random_tangent_vec(points)
    for reached in (points, points + steps, points - steps, space.metric.exp(99 * steps, points)):
        quantiles = reached / np.sqrt(space.weights)
        assert support[0] - 1e-12 <= quantiles.min() <= quantiles.max() <= support[1] + 1e-12


def test_what_lies_outside_the_support_is_refused():
    space, outside = tg.WassersteinSpace(10, support=(0, 1)), Distribution.uniform(-1, 1)
    with pytest.raises(ValueError, match="outside the support"):
        space.to_point(outside)
    point = tg.WassersteinSpace(10).to_point(outside)
    assert not space.belongs(point)
    with pytest.raises(ValueError, match="leave the support"):
        space.to_distribution(point)
