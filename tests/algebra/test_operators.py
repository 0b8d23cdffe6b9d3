"""Each operator, point by point, against its definition in exact fractions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.algebra.oracles import (
    LEVELS,
    LUMPY,
    ROUGH,
    assert_close,
    assert_same_laws,
    assert_same_maps,
    assert_valid,
    bounded,
    exact,
    exact_inverse,
    exact_scaled,
    law_series,
    laws,
    map_series,
    maps,
    per_row,
    points_in,
    power_integral,
    rational,
    scalars,
    tabulate,
)
from transportgeo import barycenter, geodesic, wasserstein


@given(maps(**ROUGH))
def test_a_map_and_its_inverse_take_the_stated_values_at_knots(T):
    x, y = T.knots
    assert_close(T(x), tabulate(x, rational, exact(T)))
    assert_close((-T)(y), tabulate(y, rational, exact_inverse(T)))


@given(st.lists(st.tuples(scalars(-2, 2), maps(**ROUGH)), min_size=1, max_size=3))
def test_a_sum_of_scaled_maps_follows_its_definition(terms):
    total = sum(a * T for a, T in terms)
    points = points_in(total.support)
    assert_valid(total)
    assert_close(total(points), tabulate(points, *(exact_scaled(a, T) for a, T in terms)))


@given(maps(**ROUGH), maps(**ROUGH))
def test_a_composition_knows_its_value_at_the_knots_of_the_first_map(S, T):
    x = S.knots[0]
    assert_close((S + T)(x), tabulate(x, rational, exact(S), exact(T)))


@given(laws(**LUMPY), maps(**ROUGH), maps(**ROUGH))
def test_a_push_forward_moves_each_quantile(mu, S, T):
    pushed = mu + S + T
    assert_valid(pushed)
    assert_close(pushed.quantile(LEVELS), tabulate(LEVELS, exact(mu), exact(S), exact(T)))


@given(laws(gaps=True), laws(**LUMPY))
def test_the_optimal_map_matches_quantiles(mu, nu):
    assert_valid(nu - mu)
    assert_close((nu - mu)(tabulate(LEVELS, exact(mu))), tabulate(LEVELS, exact(nu)))


@given(laws(**LUMPY), laws(**LUMPY), st.sampled_from([1, 2, 3]))
def test_wasserstein_is_the_integral(mu, nu, p):
    f, g = exact(mu), exact(nu)
    integral = power_integral(f, g, [u for u, _ in f.knots + g.knots], p)
    assert_close(wasserstein(mu, nu, p), integral ** (1 / p))


@given(maps(bounded, **ROUGH), maps(bounded, **ROUGH), st.sampled_from([1, 2, 3]))
def test_the_distance_between_maps_is_the_integral(S, T, q):
    f, g = exact(S), exact(T)
    integral = power_integral(f, g, [x for x, _ in f.knots + g.knots], q)
    assert_close(S.distance(T, q), integral ** (1 / q))


@given(maps(**ROUGH), maps(**ROUGH))
def test_a_distance_over_an_interval_is_the_integral(S, T):
    f, g = exact(S), exact(T)
    breaks = [min(max(x, 0), rational(0.8)) for x, _ in f.knots + g.knots] + [0, rational(0.8)]
    assert_close(S.distance(T, over=(0, 0.8)), power_integral(f, g, breaks, 1))


@given(maps(**ROUGH), maps(**ROUGH))
def test_the_sup_distance_is_reached_at_or_beside_a_knot(S, T):
    f, g = exact(S), exact(T)
    near = [x + side * rational(1e-3) ** 5 for x, _ in f.knots + g.knots for side in (-1, 0, 1)]
    largest = max(abs(f(x) - g(x)) for x in near if S.support[0] <= x <= S.support[1])
    assert_close(S.distance(T, np.inf), float(largest))


@given(laws(**LUMPY))
def test_moments_are_the_integrals(mu):
    Q = exact(mu)
    breaks = [u for u, _ in Q.knots]
    mean = power_integral(Q, lambda u: -20, breaks, 1) - 20
    assert_close(mu.mean(), mean)
    assert_close(mu.var(), power_integral(Q, lambda u: 0, breaks, 2) - mean**2)


@given(laws(**LUMPY))
def test_the_cdf_is_the_mass_at_or_below_a_point(mu):
    knots = exact(mu).knots

    def mass_up_to(x):
        return sum(
            (u1 - u0) * (1 if x >= q1 else 0 if x <= q0 else (x - q0) / (q1 - q0))
            for (u0, q0), (u1, q1) in zip(knots, knots[1:])
        )

    values, points = mu.knots[1], points_in((mu.support[0] - 1, mu.support[1] + 1))
    assert_close(mu.cdf(values), tabulate(values, rational, mass_up_to))
    assert_close(mu.cdf(points), tabulate(points, mass_up_to))
    assert mu.cdf([-np.inf, np.inf]).tolist() == [0, 1]
    points = points + 1e-3 / np.pi
    rise = tabulate(points + 2**-24, mass_up_to) - tabulate(points, mass_up_to)
    assert_close(mu.pdf(points), rise * 2**24, atol=1e-6)


@given(laws(**LUMPY), scalars(-8, 8))
def test_crps_is_twice_the_mean_pinball_loss(mu, outcome):
    levels = (np.arange(30_000) + 0.5) / 30_000
    for y in (outcome, mu.quantile(0.5)):
        errors = y - np.interp(levels, *mu.knots)
        assert_close(mu.crps(y), 2 * np.mean(errors * (levels - (errors < 0))), atol=1e-6)


@given(law_series(**LUMPY), per_row(st.integers(0, 5)).filter(np.any))
def test_a_barycentre_averages_quantiles(series, weights):
    table = [tabulate(LEVELS, exact(mu)) for mu in series]
    centre = barycenter(series, weights)
    assert_valid(centre)
    assert_close(centre.quantile(LEVELS), np.average(table, axis=0, weights=weights))
    assert_same_laws(barycenter(list(series), weights), centre)


@given(per_row(scalars(-2, 2)), map_series(**ROUGH), scalars(-2, 2), map_series(**ROUGH))
def test_lazy_materialised_and_single_maps_agree(a, A, b, B):
    lazy, points = a * A + b * B + A, points_in(A.support)
    expected = [
        tabulate(points, exact_scaled(scalar, S), exact_scaled(b, T), exact(S))
        for scalar, S, T in zip(a, A, B)
    ]
    assert_close(lazy(points), expected)
    assert_valid(lazy)
    assert_close([row(points) for row in lazy], expected)
    for row, scalar, S, T in zip(lazy, a, A, B):
        assert_same_maps(row, scalar * S + b * T + S)


@given(map_series(**ROUGH), maps(**ROUGH))
def test_a_single_map_serves_every_row(A, T):
    for S, before, after, undone in zip(A, T + A, A + T, -(A + T)):
        assert_same_maps(before, T + S)
        assert_same_maps(after, S + T)
        assert_same_maps(undone, -(S + T))
    for q in (1, np.inf):
        assert_close(A.distance(T, q), [S.distance(T, q) for S in A])
        assert_close(T.distance(A, q, over=(0, 1)), [S.distance(T, q, over=(0, 1)) for S in A])


@given(law_series(**LUMPY), map_series(**ROUGH), laws(**LUMPY), per_row(scalars(0, 1)))
def test_a_series_answers_as_its_periods_do(series, A, nu, t):
    levels, points = np.arange(31) / 30, np.append(nu.knots[1], [-np.inf, np.inf])
    for name, *arguments in (
        ["mean"],
        ["std"],
        ["quantile", levels],
        ["cdf", points],
        ["pdf", points],
    ):
        expected = [getattr(mu, name)(*arguments) for mu in series]
        assert_close(getattr(series, name)(*arguments), expected)
    assert_close(wasserstein(nu, series, 3), [wasserstein(mu, nu, 3) for mu in series])
    batches = series + A, nu + A, geodesic(series, nu, t)
    for mu, T, share, pushed, spread, between in zip(series, A, t, *batches):
        assert_same_laws(pushed, mu + T)
        assert_same_laws(spread, nu + T)
        assert_same_laws(between, geodesic(mu, nu, share))
        assert_valid(pushed)
        assert_valid(between)


@given(law_series(gaps=True), laws(gaps=True))
def test_maps_between_series_are_the_maps_between_periods(series, nu):
    for mu, to, back in zip(series, series - nu, nu - series):
        assert_same_maps(to, mu - nu)
        assert_same_maps(back, nu - mu)
    if len(series) > 1:
        assert_same_laws(series[:-1] + series.diff(), series[1:])


@given(law_series(**LUMPY), st.sampled_from([1, 2, np.inf]))
def test_pairwise_distances_are_the_single_ones(series, p):
    members = list(series)
    expected = [[wasserstein(mu, nu, p) for nu in members] for mu in members]
    assert_close(series.pairwise_distances(p), expected)


@given(map_series(bounded, **ROUGH), st.sampled_from([0, 0.01, 0.1, 1]))
def test_simplify_keeps_its_sup_error_with_jumps(A, tol):
    rich = 0.5 * A + A + 0.3 * A
    for T, thin in zip(rich, rich.simplify(tol)):
        x = np.concatenate([np.nextafter(T.knots[0], side) for side in T.support] + [T.knots[0]])
        assert_valid(thin)
        assert_close(thin(x), T(x), atol=tol + 1e-12)


@given(law_series(**LUMPY), st.sampled_from([0, 0.01, 0.1, 1]))
def test_simplify_moves_no_quantile_past_the_tolerance(series, tol):
    mu = barycenter(series)
    levels = np.append(LEVELS, mu.knots[0])
    assert_valid(mu.simplify(tol))
    assert_close(mu.simplify(tol).quantile(levels), mu.quantile(levels), atol=tol + 1e-12)
