"""Small cases with known answers, SciPy and POT, and the same results in any units."""

import math

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.algebra.oracles import LEVELS, LINE, LUMPY, ROUGH, assert_close, laws, maps, scalars
from transportgeo import Distribution, DistributionSeries, TransportMap, barycenter, wasserstein

U, atoms = Distribution.uniform, Distribution.from_atoms
weighted_values = st.lists(
    st.tuples(st.integers(-3, 3) | st.floats(-100, 100), st.just(0) | st.floats(0.01, 10)),
    min_size=1,
    max_size=12,
).filter(lambda pairs: any(weight for _, weight in pairs))


@pytest.mark.parametrize(
    ("mu", "nu", "p", "distance"),
    [
        (atoms([5, 0, 2], [0.6, 0.3, 0.1]), atoms([1]), 1, 2.8),
        (atoms([5, 0, 2], [0.6, 0.3, 0.1]), atoms([1]), 2, math.sqrt(10)),
        (atoms([0, 1, 2], [0.7, 0.2, 0.1]), atoms([0, 1, 2], [0.1, 0.2, 0.7]), 1, 1.2),
        (atoms([0, 1, 2], [0.7, 0.2, 0.1]), atoms([0, 1, 2], [0.1, 0.2, 0.7]), 2, math.sqrt(2)),
        (atoms([0, 1]), atoms([0, 1.25]), 600, 0.25 * 0.5 ** (1 / 600)),
        (atoms([0, 1]), atoms([0, 1.25]), math.inf, 0.25),
        (U(0, 1), U(0, 1.25), 600, 0.25 * 601 ** (-1 / 600)),
        (U(0, 1), U(0, 1e6), 600, (1e6 - 1) * 601 ** (-1 / 600)),
        (U(0, 1e-200), U(0, 2e-200), 2, 1e-200 / math.sqrt(3)),
        (U(0, 1e200), U(0, 2e200), 2, 1e200 / math.sqrt(3)),
        (atoms([2]), U(0, 6), 2, 2),
        (Distribution.from_histogram([0, 0, 2], [1, 1]), U(0, 4), 2, math.sqrt(8 / 3)),
    ],
)
def test_distances_by_hand(mu, nu, p, distance):
    assert wasserstein(mu, nu, p) == approx(distance, rel=1e-12, abs=0)
    assert wasserstein(DistributionSeries([nu, nu]), mu, p) == approx(distance, rel=1e-12, abs=0)


@given(weighted_values, weighted_values)
def test_discrete_distances_agree_with_scipy_and_pot(first, second):
    (x, a), (y, b) = np.transpose(first).astype(float), np.transpose(second).astype(float)
    mu, nu = atoms(x, a), atoms(y, b)
    for source in (mu, DistributionSeries([mu, mu])):
        assert_close(wasserstein(source, nu, 1), stats.wasserstein_distance(x, y, a, b), 1e-10)
        # POT's rounded levels leave slivers of mass, which a square root would magnify.
        squared = ot.wasserstein_1d(x, y, a / a.sum(), b / b.sum(), p=2)
        assert_close(wasserstein(source, nu) ** 2, squared, 1e-10)


@pytest.mark.parametrize("sizes", [(1000, 1000), (1000, 777), (30_000, 7)])
def test_distances_between_large_samples_agree_with_scipy_and_pot(sizes):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=sizes[0]), rng.gamma(2, size=sizes[1]).round(1)
    a, b = (rng.dirichlet(np.ones(size)) for size in sizes)
    for weights in ((None, None), (a, b)):
        mu, nu = atoms(x, weights[0]), atoms(y, weights[1])
        assert_close(wasserstein(mu, nu, 1), stats.wasserstein_distance(x, y, *weights), 1e-10)
        assert_close(wasserstein(mu, nu), ot.wasserstein_1d(x, y, *weights, p=2) ** 0.5, 1e-10)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("sizes", [[300] * 5, [260, 301, 402, 333, 290]])
def test_pairwise_distances_of_samples_agree_with_pot(sizes, p):
    rng = np.random.default_rng(0)
    samples = [1e3 + rng.normal(size=size) for size in sizes]
    samples.append(samples[0] + 1e-6)
    series = DistributionSeries.from_samples(samples, method="empirical")
    expected = [[ot.wasserstein_1d(x, y, p=p) ** (1 / p) for y in samples] for x in samples]
    assert_close(series.pairwise_distances(p), expected, 1e-10)


@pytest.mark.parametrize("method", ["linear", "empirical"])
@pytest.mark.parametrize("largest", [20, 2000])
def test_the_barycentre_of_many_samples_averages_their_quantiles(method, largest):
    rng = np.random.default_rng(0)
    samples = [rng.normal(size=size) for size in rng.integers(2, largest, 37)]
    series, weights = DistributionSeries.from_samples(samples, method=method), rng.random(37)
    table = [np.interp(LEVELS, *mu.knots) for mu in series]
    assert_close(barycenter(series, weights).quantile(LEVELS), np.average(table, 0, weights), 1e-12)


@pytest.mark.parametrize(
    "dist",
    [stats.gamma(0.05), stats.cauchy(), stats.norm(-1e6), stats.lognorm(8), stats.norm(0, 1e-9)],
)
def test_a_barycentre_keeps_the_digits_of_small_values_beside_steep_pieces(dist):
    rng = np.random.default_rng(0)
    members = [
        Distribution.from_samples(dist.rvs(size, rng), 1e-6 + rng.random(size) ** 9, "linear")
        for size in range(20, 80)
    ]
    levels, values = barycenter(members).knots
    table = np.array([np.interp(levels, *mu.knots) for mu in members])
    assert (np.abs(values - table.mean(axis=0)) <= 1e-12 * np.abs(table).mean(axis=0)).all()
    assert (np.diff(values) >= 0).all()


@pytest.mark.parametrize("atom", [-7.3, 0, 0.1, 40])
def test_a_barycentre_keeps_a_shared_atom_exactly_in_place(atom):
    rng = np.random.default_rng(0)
    samples = [np.append(rng.uniform(-7, 30, size), [atom] * 100) for size in range(20, 50)]
    series = DistributionSeries.from_samples(samples, atoms=[atom])
    centre, before = barycenter(series), np.nextafter(atom, -np.inf)
    assert_close(centre.cdf([before, atom]), [series.cdf(before).max(), series.cdf(atom).min()])


def test_a_barycentre_is_not_a_mixture():
    assert barycenter([atoms([0]), atoms([4])], [0.25, 0.75]).support == (3, 3)
    assert_close(barycenter([U(0, 2), U(4, 10)]).quantile(LEVELS), 2 + 4 * LEVELS)


def test_histograms_with_unequal_and_empty_bins():
    unequal = Distribution.from_histogram([0, 2, 10], [3, 1])
    assert_close([unequal.quantile(0.5), unequal.mean()], [4 / 3, 2.25])
    gapped = Distribution.from_histogram([0, 1, 2, 3], [2, 0, 2])
    assert_close([gapped.cdf(1.5), gapped.quantile(0.5), gapped.var()], [0.5, 1, 13 / 12])
    assert Distribution.from_histogram([0, 1, 2, 3, 4], [0, 1, 1, 0]).support == (1, 3)


@pytest.mark.parametrize("method", ["linear", "empirical"])
def test_a_value_of_no_weight_is_outside_the_support(method):
    assert atoms([-9, 4, 6], [0, 1, 1]).support == (4, 6)
    assert Distribution.from_samples([-9, 4, 6, 8], [0, 1, 1, 0], method).support == (4, 6)


@given(st.integers(1, 300), st.floats(1e-3, 1e3))
def test_rounding_in_summed_weights_moves_no_quantile(n, weight):
    assert atoms(range(1, 7), [0.3] * 6).quantile(0.5) == 3
    values = np.arange(1.0, n + 1)
    mu = atoms(values, [weight] * n)
    assert (mu.quantile(values / n) == values).all()
    assert wasserstein(mu, atoms(values), np.inf) == 0
    assert_close((atoms(2 * values) - mu)(values), 2 * values)


def test_maps_by_hand():
    assert (U(1, 9) - U(0, 4))([-1, 4, 5, np.inf]).tolist() == [0, 9, 10, np.inf]
    assert TransportMap.from_knots([0, 0.5, 1], [0, 0.02, 1])(0.25) == approx(0.01)
    assert (-TransportMap.from_knots([0, 0.5, 1], [0, 0.2, 1]))(0.2) == 0.5
    assert ((U(2, 6) - U(0, 1)) + TransportMap.shift(1))(0.25) == 4


def test_the_optimal_map_is_linear_across_a_gap():
    assert (atoms([0, 2]) - atoms([0, 1]))([0, 0.5, 1]).tolist() == [0, 1, 2]


def test_an_atom_can_form_but_cannot_split():
    A, B = Distribution.from_histogram([0, 0, 2], [1, 1]), U(0, 4)
    assert (A - B)([1, 2, 3]).tolist() == [0, 0, 1]
    with pytest.raises(ValueError, match="atom at 0 .mass 0.5.*from_samples"):
        B - A
    with pytest.raises(ValueError, match="period 2025.*atom at 0"):
        B - DistributionSeries([B, A], [2024, 2025])
    assert A._transport(B, LINE)([0, 1]).tolist() == [1, 3]


@pytest.mark.parametrize("atom_at_the_top", [[], [1e6 + 1]])
def test_a_nearly_flat_piece_is_not_an_atom(atom_at_the_top):
    edges = [1e6, 1e6 + 1e-9, 1e6 + 1, *atom_at_the_top]
    mu = Distribution.from_histogram(edges, np.ones(len(edges) - 1))
    nu = Distribution.from_quantiles(np.linspace(0, 1, 301), np.linspace(0, 1, 301).clip(0, 0.6))
    arrived = mu + (nu - mu)
    assert_close(arrived.quantile([0.55, 0.9]), [0.55, 0.6])
    # The first piece is nine floats wide, so a map can tell only that many levels apart in it.
    assert_close(arrived.quantile(LEVELS), nu.quantile(LEVELS), 0.5 / 9)


def test_a_split_is_found_whatever_the_scale_of_the_rest():
    with pytest.raises(ValueError, match="split"):
        U(0, 1e-9) - atoms([1e9])
    with pytest.raises(ValueError, match="atom at 0"):
        Distribution.from_scipy(stats.lognorm(5)) - atoms([0, 1])


def test_a_far_tail_does_not_pull_an_atom_onto_a_jump():
    step = Distribution.from_histogram([0, 1, 2, 3], [1, 0, 1]) - Distribution.from_scipy(
        stats.cauchy()
    )
    assert (atoms([0.01]) + step).mean() == approx(1 + 2 * stats.cauchy.cdf(0.01), abs=1e-5)


def test_normal_tails_and_a_two_point_density():
    distance = wasserstein(Distribution.normal(0, 1), Distribution.normal(3, 2))
    assert distance == approx(math.sqrt(10), abs=1e-4)
    ramp = Distribution.from_density([0, 2], [0, 1])
    assert_close([ramp.cdf(1), ramp.quantile(0.5), ramp.mean()], [0.25, math.sqrt(2), 4 / 3], 1e-4)


def test_answers_come_in_the_order_and_shape_asked():
    x = np.array([[0.9, 0.1], [0.5, 0.0]])
    assert_close(U(0, 10).quantile(x), 10 * x)
    assert_close((U(0, 10) - U(0, 1))(x), 10 * x)
    series = DistributionSeries([U(0, 10), U(0, 20)])
    assert_close(series.quantile(x), [10 * x, 20 * x])
    assert_close((series - U(0, 1))(x), [10 * x, 20 * x])
    assert series.quantile([]).shape == (series - U(0, 1))([]).shape == (2, 0)


def test_crps_outside_the_support():
    assert_close(U(2, 5).crps([0, 7]), [3, 3])


@given(
    laws(st.just(LINE), gaps=True),
    laws(st.just(LINE), **LUMPY),
    maps(st.just(LINE), **ROUGH),
    scalars(-2, 2),
    st.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e7), (1e-9, -1e-2)]),
)
def test_results_move_with_the_units(mu, nu, T, a, units):
    scale, offset = units

    def results(convert):
        start, end = (
            Distribution.from_quantiles(m.knots[0], convert(m.knots[1])) for m in (mu, nu)
        )
        S = TransportMap.from_knots(*map(convert, T.knots))
        assert (start + (end - start)).isclose(end)
        moved = end + S, start + a * (end - start), barycenter([start, end])
        values = np.concatenate([[end.mean()], *(law.quantile(LEVELS) for law in moved)])
        return values, np.array([wasserstein(start, end), end.std(), end.crps(convert(1))])

    values, lengths = results(lambda x: x)
    new_values, new_lengths = results(lambda x: scale * x + offset)
    # An offset of 1e7 leaves nine digits, and steep pieces magnify their rounding.
    tolerance = 1e-5 if offset else 1e-9
    assert_close((new_values - offset) / scale, values, tolerance)
    assert_close(new_lengths / scale, lengths, tolerance)
