"""What maps, distributions and series promise as Python objects."""

import copy
import datetime
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.algebra.oracles import (
    INF,
    LEVELS,
    LUMPY,
    ROUGH,
    any_laws,
    any_maps,
    assert_close,
    assert_same_laws,
    assert_same_maps,
    assert_valid,
    laws,
    maps,
    points_in,
)
from transportgeo import (
    DataWarning,
    Distribution,
    DistributionSeries,
    TransportMap,
    TransportSeries,
    TransportWarning,
    geodesic,
)
from transportgeo.algebra.index import continue_index
from transportgeo.algebra.maps import expressions

U, shift, from_knots = Distribution.uniform, TransportMap.shift, TransportMap.from_knots
T = from_knots([0.5], [0.2], support=(0, 1))
A = TransportSeries([T, -T, T], index=list("abc"))
SERIES = DistributionSeries([U(0, 1), U(1, 3), U(2, 7)], [2020, 2021, 2022], name="price")


@given(any_maps(**ROUGH), any_laws(**LUMPY))
def test_objects_survive_pickling_and_copying(S, mu):
    for clone in (copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))):
        assert_same_maps(clone(0.5 * S - S), 0.5 * S - S)
        assert_same_laws(clone(mu), mu)


def test_pickling_keeps_labels_names_and_sample_sizes():
    series = DistributionSeries.from_samples([[1, 2], [3, 4, 6]], ["x", "y"], name="price")
    series, moves = pickle.loads(pickle.dumps((series, A.modulate(lambda x: 0.5))))
    assert (list(series.index), series.name, series[1].sample_size) == (["x", "y"], "price", 3)
    assert list(moves.index) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "build",
    [
        from_knots,
        Distribution.from_quantiles,
        Distribution.from_samples,
        Distribution.from_atoms,
        Distribution.from_density,
        lambda x, y: Distribution.from_samples(x, atoms=y),
        lambda x, y: Distribution.from_histogram(x, y[1:]),
        lambda x, y: DistributionSeries.from_quantiles(x, y[None], index=y[:1]),
        lambda x, y: DistributionSeries.from_samples([x, y]),
        lambda x, y: x * shift(y),
    ],
)
def test_an_object_shares_no_array_with_its_user(build):
    def state():
        return item(LEVELS) if callable(item) else item.quantile(LEVELS)

    x, y = np.array([0, 0.5, 1]), np.array([1.0, 2, 4])
    item = build(x, y)
    assert (x.tolist(), y.tolist()) == ([0, 0.5, 1], [1, 2, 4])
    before = state().copy()
    pairs = item.knots if isinstance(item.knots, list) else [item.knots]
    for array in (x, y, state(), *(array for pair in pairs for array in pair)):
        array[:] = -1
    assert_close(state(), before, 0)


def test_objects_cannot_be_changed():
    for item, name in ((T, "support"), (T, "knots"), (U(), "support"), (SERIES, "index")):
        with pytest.raises(AttributeError):
            setattr(item, name, None)
    with pytest.raises(TypeError):
        SERIES[0] = U()
    S = T
    S += T
    assert (S(0.5), T(0.5)) == approx((0.08, 0.2))


@pytest.mark.parametrize(
    ("item", "text"),
    [
        (T, "TransportMap.from_knots([0, 0.5, 1], [0, 0.2, 1], support=(0, 1))"),
        (Distribution.normal(1, 2) - Distribution.normal(), "TransportMap(921 knots on [-7, 7])"),
        (Distribution.normal(), "Distribution(mean=0, std=1, support=(-7, 7))"),
        (U(1e6, 1e6 + 1), "Distribution(mean=1000000.5, std=0.2887, support=(1000000, 1000001))"),
        (SERIES, "DistributionSeries(3 periods, 2020 to 2022, name='price')"),
        (A, "TransportSeries(3 maps, a to c, on (0, 1))"),
    ],
)
def test_reprs_are_short_and_telling(item, text):
    assert repr(item) == text


@pytest.mark.parametrize("half", [np.float32(0.5), np.float64(0.5), np.array(0.5), Fraction(1, 2)])
def test_any_real_number_scales(half):
    for scaled in (half * T, T * half, T / (1 / half), (half * A)[0]):
        assert scaled(0.5) == approx(0.35)


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_any_list_of_numbers_scales_row_by_row(kind):
    assert_close((kind([0, -1, 0.5]) * A)(0.5), [0.5, 0.2, 0.35])
    assert_close((A / kind([1, -1, 2]))(0.5), [0.2, 0.2, 0.35])
    assert (kind([0.5]) * T)(0.5).shape == (1,)


def test_series_index_like_sequences_and_keep_their_labels():
    assert SERIES[-1].support == SERIES[np.int64(2)].support == (2, 7)
    for key in (slice(None, None, -2), [2, 0], np.array([-1, 0])):
        assert (list(SERIES[key].index), SERIES[key].mean().tolist()) == ([2022, 2020], [4.5, 0.5])
    assert SERIES[SERIES.index > 2020].name == "price"
    assert list(SERIES.diff().index) == [2021, 2022]
    labelled = SERIES + shift(1), SERIES - U(), U() - SERIES, geodesic(U(), SERIES, [0, 0.5, 1])
    assert all(list(series.index) == [2020, 2021, 2022] for series in labelled)
    assert list((T + 2 * A).index) == list((U() + A).index) == ["a", "b", "c"]


def test_an_array_of_times_gives_a_series_inside_and_outside_the_unit_interval():
    assert_close(geodesic(U(0, 1), U(2, 3), [-1, 0.5, 2]).mean(), [-1.5, 1.5, 4.5])
    assert len(geodesic(U(0, 1), U(2, 3), [0.5])) == len(geodesic(U(0, 1), U(2, 3), [2])) == 1


def test_a_batch_evaluates_without_composing_knots(monkeypatch):
    monkeypatch.setattr(expressions, "compose", None)
    assert_close((0.5 * A + 2 * A)(0.5)[0], 0.35 * 0.4**2)


@pytest.mark.parametrize("rows", [1, 12])
def test_a_flat_that_lands_on_a_jump_takes_its_value_despite_rounding(rows):
    flat, jump = from_knots([0, 1], [0.1, 0.1]), from_knots([0.3] * 3, [0, 1, 2])
    assert 0.1 + 0.2 != 0.3
    assert (flat + shift(0.2) + jump)(0.5) == 1
    assert_close((TransportSeries([flat] * rows) + shift(0.2) + jump)(0.5), 1)
    assert (Distribution.from_atoms([0.1]) + shift(0.2) + jump).support == (1, 1)


@given(maps(**ROUGH), st.integers(0, 30), st.sampled_from([1e-6, 1e-3]))
def test_isclose_sees_a_small_change_in_a_map(S, where, size):
    at = points_in(S.support)[where % LEVELS.size]
    nudge = from_knots([at - 0.01, at, at + 0.01], [at - 0.01, at + size, at + 0.01], S.support)
    points = np.linspace(at - 0.01, at + 0.01, 9)
    if np.abs((nudge + S)(points) - S(points)).max() > size / 2:
        assert not (nudge + S).isclose(S) and not S.isclose(nudge + S)
    assert (nudge + S).isclose(S, atol=3 * size)


@given(laws(**LUMPY), st.sampled_from([1e-6, -1e-3]))
def test_isclose_sees_a_small_shift_of_a_distribution(mu, size):
    assert not (mu + shift(size)).isclose(mu)
    assert (mu + shift(size)).isclose(mu, atol=2 * abs(size))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (from_knots([0, 1e-12, 1], [0, 0.5, 1]), from_knots([0, 1e-12, 1], [0, 0.5 + 1e-6, 1])),
        (from_knots([0, 0], [0, 1]), from_knots([1e-7, 1e-7], [0, 1])),
        (from_knots([0, 0], [0, 1]), from_knots([0, 0, 0], [0, 0.5, 1])),
        (shift(1e-12), TransportMap.identity()),
        (shift([1, 1e12]), shift([1.001, 1e12])),
        (U(0, 1e-20), U(0, 1.001e-20)),
        (U(1e9, 1e9 + 1), U(1e9, 1e9 + 1.001)),
        (Distribution.from_atoms([0, 1]), Distribution.from_atoms([0, 1], [1, 1 + 1e-6])),
        (Distribution.from_scipy(stats.cauchy()), Distribution.from_scipy(stats.cauchy(0.1))),
        (DistributionSeries([U(0, 1), U(0, 1e12)]), DistributionSeries([U(0, 2), U(0, 1e12)])),
    ],
)
def test_isclose_says_no_to_steep_tiny_and_overshadowed_differences(one, other):
    assert not one.isclose(other) and not other.isclose(one)
    assert one.isclose(one) and other.isclose(other)


@pytest.mark.parametrize("point", [0, 1e-9, 3])
def test_a_point_is_close_to_itself_whatever_its_knots(point):
    redundant = Distribution.from_quantiles(LEVELS, np.full(LEVELS.size, point))
    assert redundant.isclose(Distribution.from_quantiles([0.1, 0.3, 0.7], [point] * 3))
    assert not redundant.isclose(Distribution.from_atoms([point + 1e-12]))


def test_distances_are_infinite_where_the_integral_diverges():
    half, identity = (0, INF), TransportMap.identity()
    assert shift(1).distance(identity) == shift(1).distance(identity, 2, (0, INF)) == INF
    assert from_knots([1], [2], half).distance(TransportMap.identity(half)) == INF
    assert from_knots([0, 1, 3], [0, 2, 3]).distance(identity) == approx(1.5)
    assert from_knots([0, 1], [0, 2]).distance(identity, over=(-INF, 1)) == approx(0.5)
    assert shift(1).distance(identity, INF) == 1
    assert shift([0, 1]).distance(identity).tolist() == [0, INF]


def test_a_distance_over_distributions_weights_by_their_mass():
    double, identity = from_knots([0, 9], [0, 18]), TransportMap.identity()
    assert double.distance(identity, 2, over=U(0, 3)) == approx(3**0.5)
    assert_close(double.distance(identity, over=SERIES), [0.5, 2, 4.5])


def test_huge_scalars_are_exact_or_refused():
    assert (1e18 * shift(2))(0) == 2e18
    assert (-1e18 * TransportMap.identity((0, 1)))(0.3) == approx(0.3)
    assert (20_000.5 * from_knots([0, 1], [0, 2]))(0.5) == approx(20_000.5)
    for a in (1e6, -1e18, np.array([1, 1e300])):
        with pytest.raises(ValueError, match="above the limit"):
            a * T


@given(maps(**ROUGH), st.sampled_from([40, -200, 3000]))
def test_many_repeats_still_fix_the_ends(S, a):
    x, y = (a * S).knots
    ends = [end for end in S.support if np.isfinite(end)]
    assert (a * S)(ends).tolist() == ends
    assert (np.diff(x) >= 0).all() and (np.diff(y) >= 0).all()


def test_nested_repeats_of_a_batch_do_not_take_exponential_time():
    nested = shift([1, 2])
    for _ in range(6):
        nested = 30 * nested
    assert_close(nested(0), [30**6, 2 * 30**6])
    doubled = TransportSeries([TransportMap.identity((0, 1))] * 2)
    for _ in range(24):
        doubled = doubled + doubled
    assert_close(doubled(0.3), 0.3)


@given(maps(), st.sampled_from([-1, -0.4, 0, 0.7, 1]))
def test_a_constant_modulation_is_a_scalar(S, a):
    points = points_in(S.support)
    assert_close(S.modulate(lambda x: a)(points), (a * S)(points))


def test_a_modulation_scales_each_point_by_its_own_share():
    def beta(x):
        return x - 0.5

    expected = [(beta(x) * T)(x) for x in LEVELS]
    assert_close(T.modulate(beta)(LEVELS), expected, 1e-6)
    assert_close(A.modulate(beta)(LEVELS)[0], expected)


def test_a_modulation_that_falls_is_made_monotone_with_a_warning():
    with pytest.warns(TransportWarning, match="non-decreasing"):
        projected = T.modulate(lambda x: 1 if x > 0.5 else 0)
    assert_valid(projected)
    assert_close(projected([0.1, 0.9]), [0.1, T(0.9)], 1e-6)


@pytest.mark.parametrize("f", [np.sqrt, lambda x: x**3, lambda x: min(2 * x, 1)])
def test_a_traced_function_is_close_everywhere(f):
    x = np.linspace(0, 1, 2001)
    assert_close(TransportMap.from_function(f, (0, 1))(x), [f(point) for point in x], 2e-7)


def test_simplify_thins_a_smooth_map():
    smooth, x = TransportMap.from_function(np.square, (0, 1)), np.linspace(0, 1, 9999)
    thin = smooth.simplify(1e-3)
    assert len(thin.knots[0]) < 40  # no chords need fewer than 17
    assert_close(thin(x), smooth(x), 1e-3)


@given(any_laws(**LUMPY), st.sampled_from([(0, INF), (0.2, 0.7), (20, 30), (-INF, -1)]))
def test_clipping_moves_outside_mass_to_the_nearer_end(mu, support):
    assert_close(mu._clipped(support).quantile(LEVELS), mu.quantile(LEVELS).clip(*support))


@given(laws(st.just((0, 1)), **LUMPY), laws(st.just((0, 1)), **LUMPY))
def test_a_map_that_averages_atoms_keeps_the_mean_and_the_support(mu, nu):
    assert (mu + mu._transport(nu, (-INF, INF))).mean() == approx(nu.mean())
    assert (mu + mu._transport(nu, (0, 1))).mean() == approx(nu.mean())


def dates(*texts, tz=None):
    return pd.DatetimeIndex(list(texts), tz=tz)


@pytest.mark.parametrize(
    ("index", "known"),
    [
        (pd.Index([1990, 1995, 2000, 2005], name="year"), 2),
        (pd.Index([2020, 2021, 2022]), 1),
        (pd.Index([0.1, 0.2, 0.3, 0.4, 0.5]), 3),
        (pd.Index([9, 7, 5, 3], dtype="uint8"), 2),
        (pd.period_range("2020-11", periods=5, freq="2M"), 3),
        (pd.period_range("2020Q3", periods=3, freq="Q"), 1),
        (dates("2021-07-15", "2021-08-15", "2021-09-15", "2021-10-15", "2021-11-15"), 3),
        (dates("2017-07-15", "2018-07-15", "2019-07-15", "2020-07-15"), 3),
        (dates("2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30"), 2),
        (dates("2020-12-30", "2021-01-30", "2021-02-28", "2021-03-30"), 3),
        (dates("2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10"), 4),
        (dates("2020-03-28", "2020-03-29", "2020-03-30", "2020-03-31", tz="Europe/Paris"), 2),
        (dates("2020-01-01 22:00", "2020-01-01 23:00", "2020-01-02 00:00"), 2),
        (pd.Index([datetime.date(2020, 2, day) for day in (1, 8, 15, 22)]), 2),
        (pd.to_timedelta([1, 3, 5], unit="h"), 2),
    ],
)
@pytest.mark.filterwarnings("ignore:The periods run backward")
def test_an_index_continues_at_its_own_step(index, known):
    later = continue_index(index[:known], len(index) - known)
    assert (list(later), later.name) == (list(index[known:]), index.name)


@pytest.mark.parametrize("labels", [["a", "b"], [1, 1, 1], [1, np.nan], [(1, 2), (1, 3)]])
def test_labels_without_a_step_continue_as_counts(labels):
    assert list(continue_index(pd.Index(labels), 2)) == ["+1", "+2"]


def test_an_uneven_index_continues_with_a_warning():
    assert continue_index(range(2, 8, 2), 2) == range(8, 12, 2)
    with pytest.warns(DataWarning, match="2002 is followed by 2005"):
        assert list(continue_index(pd.Index([2000, 2001, 2002, 2005]), 2)) == [2006, 2007]
