"""The analysis of variance and the search for change points."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries
from transportgeo.stats import anova, change_points

U = Distribution.uniform
T = np.arange(90)
GROUPS = np.repeat(["a", "b", "c"], [5, 4, 6])


def samples(means, seed=0, **options):
    rng = np.random.default_rng(seed)
    draws = [mean + rng.normal() + rng.normal(size=rng.integers(20, 30)) for mean in means]
    return DistributionSeries.from_samples(draws, **options)


def squared_distances(series):
    return tg.wasserstein(series, tg.barycenter(series)) ** 2


@pytest.mark.parametrize("method", ["linear", "empirical"])
def test_anova_is_the_formula_in_exact_distances(method):
    series = samples(np.zeros(15), method=method)
    D = [squared_distances(series[name == GROUPS]) for name in "abc"]
    share, V, s = (np.array([f(d) for d in D]) for f in (lambda d: d.size / 15, np.mean, np.var))
    F = squared_distances(series).mean() - share @ V
    pairs = combinations(range(3), 2)
    U = sum(share[j] * share[k] * (V[j] - V[k]) ** 2 / (s[j] * s[k]) for j, k in pairs)
    expected = [15 * F**2 / (share**2 @ s), 15 * U / (share / s).sum()]
    assert anova(series, GROUPS, 9).parts.statistic.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("n, tolerance", [(20, 1e-9), (300, 1e-2)])
def test_the_scan_is_the_formula_in_exact_distances(n, tolerance):
    series = samples(np.arange(n) >= n // 2)
    found = change_points(series, resamples=19, rng=0)

    def scan(k):
        first, second = series[:k], series[k:]
        gap = tg.wasserstein(tg.barycenter(first), tg.barycenter(second))
        apart = tg.stats.variance(first) - tg.stats.variance(second)
        return k * (n - k) / n * (apart**2 + 4 * gap**4) / s

    s = squared_distances(series).var()
    splits = range(2, 19) if n == 20 else found.positions
    assert found.statistic == pytest.approx(max(map(scan, splits)), rel=tolerance)


@settings(max_examples=10)
@given(st.sampled_from([1e-150, -1, 3, 1e150]), st.integers(-1000, 1000))
def test_units_signs_and_origins_change_nothing(scale, origin):
    x = np.random.default_rng(0).normal(size=(15, 9)) + (GROUPS == "c")[:, None]
    plain, moved = (DistributionSeries.from_samples(v) for v in (x, scale * (x + origin)))
    for test in (partial(anova, groups=GROUPS), change_points):
        before, after = (test(series, resamples=99, rng=0) for series in (plain, moved))
        assert (after.statistic, after.pvalue) == pytest.approx((before.statistic, before.pvalue))


def test_results_depend_on_rng_and_not_on_n_jobs():
    series = samples(np.zeros(90))
    for test in (partial(anova, groups=T % 3), change_points):
        with parallel_config("threading"):
            one, two, other = (test(series, rng=r, n_jobs=j) for r, j in [(0, 1), (0, 2), (1, 1)])
        assert one.pvalue == two.pvalue != other.pvalue


def test_anova_tells_unequal_means_from_unequal_spreads():
    noise = np.random.default_rng(0).normal(size=60)
    second = np.arange(60) >= 30
    centred = noise - np.where(second, noise[30:].mean(), noise[:30].mean())
    for means, part in ((noise + 2 * second, "means"), (centred * (1 + 3 * second), "spreads")):
        result = anova([U(mean, mean + 1) for mean in means], second, rng=0)
        assert result.parts.index[result.parts.pvalue < 0.01].tolist() == [part]


def test_groups_are_matched_by_label():
    series = samples(np.arange(15), index=range(2000, 2015))
    backward = pd.Series(GROUPS, series.index)[::-1]
    assert anova(series, backward, 9).statistic == anova(series, GROUPS, 9).statistic


@pytest.mark.parametrize("years", [range(2000, 2015), [str(year) for year in range(2000, 2015)]])
def test_groups_by_year_are_matched_with_yearly_periods(years):
    series = samples(np.arange(15), index=pd.period_range("2000", periods=15, freq="Y"))
    newest_first = pd.Series(GROUPS, years)[::-1]
    for laws in (series, pd.Series(list(series), series.index)):
        assert anova(laws, newest_first, 9).statistic == anova(series, GROUPS, 9).statistic


def test_persistent_years_count_for_less_in_any_order():
    walk = np.random.default_rng(0).normal(size=90).cumsum()
    laws, order = [U(x, x + 1) for x in walk], np.random.default_rng(0).permutation(90)
    as_cases = anova(laws, T >= 45, rng=0)
    years = DistributionSeries(laws, 1900 + T)
    found, shuffled = anova(years, T >= 45, rng=0), anova(years[order], T[order] >= 45, rng=0)
    assert found.persistent and "count for less" in repr(found) and not as_cases.persistent
    assert shuffled.pvalue == pytest.approx(found.pvalue, rel=0.5)
    assert found.pvalue > 10 * as_cases.pvalue


def test_a_mistyped_label_of_a_group_is_named():
    series = samples(np.zeros(15), index=range(2000, 2015))
    with pytest.raises(ValueError, match="only groups has 2041"):
        anova(series, pd.Series(GROUPS, [*range(2000, 2014), 2041]))


def test_groups_with_no_labels_go_by_position():
    labels = pd.MultiIndex.from_product([["x", "y"], range(3)])
    series, groups = DistributionSeries([U(k, k * k + 1) for k in range(6)], labels), list("aaabbb")
    assert anova(series, pd.Series(groups), 9).statistic == anova(series, groups, 9).statistic


@pytest.mark.parametrize(
    "means, positions",
    [
        (5 * (T >= 30), [30]),
        (5 * (T >= 30) + 5 * (T >= 60), [30, 60]),
        (5 * ((T >= 30) & (T < 60)), [30, 60]),
        (6 * (T // 18 % 2), [18, 36, 54, 72]),
        (9 * (T >= 85), [85]),
    ],
)
def test_several_changes_are_found(means, positions):
    found = change_points(samples(means, index=1900 + T), 0.01, rng=0, resamples=499)
    assert (found.positions, found.labels) == (positions, [1900 + k for k in positions])
    assert not found.trend


def test_a_last_period_alone_is_no_regime():
    with pytest.warns(tg.DataWarning, match="Period 29 lies far"):
        assert change_points([U(0, 1)] * 29 + [U(5, 6)], rng=0).positions == []


def test_a_difference_in_the_tail_alone_is_found():
    rng, is_late = np.random.default_rng(0), np.arange(30) >= 15
    values = np.sort(rng.normal(size=(30, 500))) + rng.normal(0, 0.3, (30, 1))
    values[is_late, -10:] += 3
    assert anova(DistributionSeries.from_samples(values), is_late, rng=0).pvalue < 0.01


def test_large_samples_show_a_small_change_in_a_share():
    rng, shares = np.random.default_rng(0), np.repeat([0.4, 0.403], 15)
    series = DistributionSeries.from_samples(rng.random((30, 100_000)) < shares[:, None])
    assert anova(series, shares, rng=0).pvalue < 0.01


def test_a_change_without_noise_is_found():
    assert change_points([U(0, 1)] * 10 + [U(2, 3)] * 10, rng=0).positions == [10]


def test_a_trend_is_named_and_not_split():
    for series in (samples(T / 8), tg.datasets.fertility(), [U(k, k + 1) for k in T]):
        with pytest.warns(tg.TransportWarning, match="trend is not a change point"):
            found = change_points(series, rng=0, resamples=99)
        assert found.trend and found.positions == []
        assert "trend" in repr(found)


@pytest.mark.parametrize("test", [partial(anova, groups=GROUPS), change_points])
def test_identical_distributions_get_a_warning(test):
    with pytest.warns(tg.TransportWarning, match="are the same"):
        result = test([U(0.1, 0.7)] * 15)
    assert (result.statistic, result.pvalue) == (0, 1)


@pytest.mark.parametrize("period, values", [(0, 0), (7, 0), (89, 0), (20, slice(None))])
def test_a_typo_is_named_and_hides_no_change(period, values):
    x = np.random.default_rng(0).normal(size=(90, 50)) + (T >= 40)[:, None]
    x[period, values] += 9999
    series = DistributionSeries.from_samples(x)
    with pytest.warns(tg.DataWarning, match=f"Period {period} lies far"):
        assert change_points(series, 0.01, rng=0).positions == [40]
    with pytest.warns(tg.DataWarning, match=f"Case {period} lies far"):
        assert anova(series, T >= 40, rng=0).pvalue < 0.01


def latencies(rng, slower, weekend, index=None):
    """Four weeks of hours, with a daily cycle."""
    hours = np.arange(28 * 24)
    load = (1 + 0.5 * np.sin(hours * np.pi / 12)) * np.where(hours // 24 % 7 >= 5, weekend, 1)
    medians = 100 * load * np.where(hours >= 20 * 24, slower, 1) * rng.lognormal(0, 0.05, 672)
    return DistributionSeries.from_samples(
        medians[:, None] * rng.lognormal(0, 0.5, (672, 60)), index
    )


@pytest.mark.parametrize(
    "weekend, index", [(1, None), (0.7, pd.date_range("2024-01-01", periods=672, freq="h"))]
)
def test_a_season_hides_no_change_and_makes_none(weekend, index):
    rng = np.random.default_rng(0)
    found = change_points(latencies(rng, 1.22, weekend, index), 0.01, rng=0, resamples=199)
    assert found.positions == pytest.approx([480], abs=3)
    assert not change_points(latencies(rng, 1, weekend, index), 0.01, 0, resamples=199).positions


def test_a_change_in_the_spread_alone_is_found():
    shifts = np.random.default_rng(0).normal(size=90) * np.where(T >= 50, 5, 1)
    found = change_points([U(shift, shift + 1) for shift in shifts], rng=0)
    assert found.positions == pytest.approx([50], abs=5)


@pytest.mark.filterwarnings("ignore:.*drifts steadily")
def test_a_step_is_found_on_top_of_a_trend():
    found = change_points(samples(T / 4 + 8 * (T >= 50)), 0.01, rng=0)
    assert found.positions == [50] and found.trend


def test_maps_show_a_change_of_trend():
    rng = np.random.default_rng(0)
    path = (np.where(T >= 50, 1, 3) + 0.5 * rng.normal(size=90)).cumsum()
    series = DistributionSeries([U(x, x + 2) for x in path], 1900 + T)
    found = change_points(series.diff(), 0.01, rng=0)
    assert found.labels == [1950]
    assert found.regimes()(0) == pytest.approx([3, 1], abs=0.2)
    assert found.to_frame().iloc[0, 1:4].tolist() == pytest.approx([3, 1, 2], abs=0.3)


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_the_pvalue_and_the_list_give_one_verdict(shared_data):
    deaths = tg.read(
        shared_data / "ssa_life_tables_female.csv", value="x", weight="d(x)", method="linear"
    )
    for series in (deaths, deaths.diff(), tg.datasets.fertility()):
        found = change_points(series, rng=0, resamples=199)
        assert bool(found.positions) == (found.pvalue <= 0.05)


def test_groups_with_no_spread_of_their_own_are_told_apart():
    result = anova([U(0, 1)] * 8 + [U(1, 2)] * 8, [0] * 8 + [1] * 8, rng=0)
    assert np.isfinite(result.statistic) and result.pvalue < 0.01


@pytest.mark.parametrize(
    "call, complaint",
    [
        (lambda s: anova(s, [0] * 13 + [1] * 2), "group 1 has 2"),
        (lambda s: anova(s, [0] * 15), "at least two"),
        (lambda s: anova(s, [0, 1]), "length 2"),
        (lambda s: anova(s, [None, *GROUPS[1:]]), "missing"),
        (lambda s: anova(s, GROUPS, resamples=0), "resamples"),
        (lambda s: change_points(s[:9]), "at least 10 periods"),
        (lambda s: change_points(s, level=5), "between 0 and 1"),
        (lambda s: change_points(s, resamples=9), "cannot reach"),
    ],
)
def test_bad_input_is_refused(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call(samples(np.zeros(15)))
