"""Series as labelled sequences, and as able as their members."""

import inspect

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

from transportgeo import Distribution, DistributionSeries, TransportMap, TransportSeries
from transportgeo.testing import distribution_series, map_series

U = Distribution.uniform
MONTHS = pd.date_range("2024-01-31", periods=5, freq="ME", name="month")
INDEXES = [
    None,
    range(2000, 2010, 2),
    [1990, 1991, 1992, 1993, 1994],
    MONTHS,
    MONTHS.tz_localize("Europe/Paris"),
    MONTHS.to_period("M"),
    list(MONTHS.date),
]


def labelled(index, n=5):
    return DistributionSeries.from_samples([np.arange(k + 2) for k in range(n)], index, name="x")


@pytest.mark.parametrize("index", [*INDEXES, list("edcba")])
def test_appending_undoes_slicing(index):
    series = labelled(index)
    joined = series[:3].append(series[3:])
    assert joined.isclose(series)
    pd.testing.assert_index_equal(joined.index, series.index)
    assert (joined.name, list(joined.sample_size)) == ("x", [2, 3, 4, 5, 6])
    maps = series.diff()
    assert maps[:1].append(maps[1:]).isclose(maps)
    pd.testing.assert_index_equal(maps[:1].append(maps[1:]).index, maps.index)


@pytest.mark.parametrize("index", INDEXES)
def test_periods_without_labels_continue_the_index(index):
    series = labelled(index)
    assert list(series[:3].append(labelled(None, 2)).index) == list(series.index)
    assert list(series[:4].append(U(0, 1)).index) == list(series.index)


@pytest.mark.parametrize(
    "first, later, complaint",
    [
        ([2020, 2021], [2021, 2022], "2021 would appear twice"),
        (range(5, 7), range(6, 8), "6 would appear twice"),
        (["a", "b"], ["c", "a"], "a would appear twice"),
        ([2020, 2021], [2018, 2019], "2018 would follow 2021"),
        ([2020, 2021], [2023, 2022], "2022 would follow 2023"),
        (MONTHS[2:4], MONTHS[:2], "would follow"),
        (None, MONTHS[:2], "same kind of index"),
        (MONTHS[:2].to_period("M"), pd.period_range("2025Q1", periods=2), "same kind of index"),
        (MONTHS[:2], MONTHS[2:4].tz_localize("UTC"), "same kind of index"),
    ],
)
def test_labels_that_clash_are_refused(first, later, complaint):
    with pytest.raises(ValueError, match=complaint):
        labelled(first, 2).append(labelled(later, 2))


def test_only_members_of_the_same_kind_are_appended():
    with pytest.raises(TypeError, match="not a Distribution"):
        labelled(None).append(labelled(None).diff())
    with pytest.raises(ValueError, match="different supports"):
        TransportMap.shift([1, 2]).append(TransportMap.identity((0, 1)))


@pytest.mark.parametrize(
    "key", ["2024-02", slice("2024-02", "2024-04"), slice(None, None, -2), list(MONTHS[[3, 0]])]
)
def test_loc_picks_what_pandas_picks(key):
    series = labelled(MONTHS)
    expected = pd.Series(series.mean(), MONTHS).loc[key]
    picked = series.loc[key]
    pd.testing.assert_series_equal(pd.Series(picked.mean(), picked.index), expected)


def test_loc_takes_labels_and_never_positions():
    series = labelled(range(2000, 2005))
    assert series.loc[2001].support == (0, 2)
    assert series.diff().loc[2001].isclose(series[1] - series[0])
    with pytest.raises(KeyError, match="from 2000 to 2004"):
        series.loc[0]
    with pytest.raises(ValueError, match="selects none"):
        series.loc[2010:]


def public_names(kind):
    """Less the constructors: a series is built from its members."""
    names = (name for name in dir(kind) if not name.startswith("_"))
    return {n for n in names if not isinstance(inspect.getattr_static(kind, n), classmethod)}


def test_a_series_has_every_public_name_of_its_members():
    assert public_names(Distribution) - public_names(DistributionSeries) == set()
    # A series is never exact, so it has no formula.
    assert public_names(TransportMap) - public_names(TransportSeries) == {"expr"}


@given(distribution_series(support=(1, 9), atoms=True, gaps=True))
def test_a_series_of_distributions_answers_as_its_members_do(series):
    for ask in (
        lambda mu: mu.crps([[0, 2.5], [5, 11]]),
        lambda mu: mu.tail_mean([0, 0.1, 0.5, 1]),
        lambda mu: mu.tail_mean([0, 0.1, 0.5, 1], upper=True),
        lambda mu: mu.expect(np.log),
        lambda mu: mu.gini(),
        lambda mu: mu.support,
    ):
        assert_allclose(ask(series), [ask(mu) for mu in series], atol=1e-12)
    assert_allclose([law.mean() for law in series.to_scipy()], series.mean())
    assert DistributionSeries([Distribution.from_quantiles(*k) for k in series.knots]).isclose(
        series
    )


@given(map_series(jumps=True, flats=True))
def test_a_series_of_maps_answers_as_its_members_do(maps):
    x = np.linspace(-6, 6, 12).reshape(3, 4)
    assert_allclose(maps.derivative(x), [T.derivative(x) for T in maps])
    assert TransportSeries([TransportMap.from_knots(*k) for k in maps.knots]).isclose(maps)


def test_each_period_is_sampled_from_its_own_law_independently():
    draws = DistributionSeries([U(0, 1), U(5, 7)]).sample(2000, rng=0)
    assert stats.kstest(draws[0], stats.uniform(0, 1).cdf).pvalue > 0.001
    assert stats.kstest(draws[1], stats.uniform(5, 2).cdf).pvalue > 0.001
    assert stats.pearsonr(*draws).pvalue > 0.001


@given(map_series(support=(0, 1), jumps=True, flats=True))
def test_a_map_is_the_same_on_a_wider_support_and_back(maps):
    x = np.linspace(0, 1, 61)
    for wider in (None, (-1, 2), (0, np.inf)):
        moved = maps.on(wider)
        assert_allclose(moved(x), maps(x), atol=1e-15)
        assert_allclose(moved(1.5), 1.5)
        assert moved.on((0, 1)).support == (0, 1)
        assert_allclose(moved.on((0, 1))(x), maps(x), atol=1e-15)


def test_a_map_is_cut_at_a_fixed_point_between_its_knots():
    T = TransportMap.from_knots([-1, 1], [-3, 3]).on((0, 5))
    assert T([0, 0.5, 3, 5]).tolist() == [0, 1.5, 4, 5]


@pytest.mark.parametrize(
    "T",
    [
        TransportMap.shift(0.1),
        U(0.2, 1) - U(0, 1),
        U(0.5, 1.5) - U(0.2, 0.4),
        U(5, 7) - U(4, 5),
        TransportMap.from_knots([1], [1.5], support=(0, 2)),
    ],
)
def test_a_map_that_cannot_fix_the_ends_is_refused(T):
    with pytest.raises(ValueError, match="must fix its ends"):
        T.on((0, 1))


@pytest.mark.parametrize("step", [lambda x: 8 * x, lambda x: x + x, lambda x: x + 0.5 * x])
def test_runaway_composition_is_refused_before_it_is_built(step):
    maps = DistributionSeries.from_samples(np.random.default_rng(0).random((30, 100))).diff()
    with pytest.raises(ValueError, match="composing would add"):
        for _ in range(40):
            maps = step(maps)


def test_a_long_chain_has_the_knots_of_its_maps_applied_in_turn():
    rng = np.random.default_rng(0)
    links = [DistributionSeries.from_samples(rng.random((3, 5))).diff() for _ in range(5)] * 7
    x = expected = np.linspace(0, 1, 9)
    for link in links:
        expected = link[1](expected)
    assert_allclose(sum(links)[1](x), expected)
