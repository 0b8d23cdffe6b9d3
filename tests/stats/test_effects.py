"""Changes-in-changes and synthetic control."""

from functools import partial
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy import optimize

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries
from transportgeo.stats import changes_in_changes, synthetic_control
from transportgeo.testing import distributions

U = Distribution.uniform
empirical = partial(Distribution.from_samples, method="empirical")
quietly = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")


@quietly
@given(distributions(), distributions(), distributions())
def test_without_atoms_the_treated_follow_the_map_of_the_controls(treated, before, after):
    result = changes_in_changes(treated, treated, before, after, resamples=1)
    assert result.counterfactual.isclose(treated + (after - before), atol=1e-9)
    assert result.bounds == pytest.approx([result.average[0]] * 2, abs=1e-9)


@quietly
@settings(max_examples=30)
@given(st.lists(st.integers(0, 3), min_size=3, max_size=8), st.data())
def test_ties_match_each_treated_value_with_the_controls_that_shared_it(before, data):
    before = np.sort(before)
    size = {"min_size": before.size, "max_size": before.size}
    after = np.sort(data.draw(st.lists(st.integers(0, 9), **size)))
    treated = data.draw(st.lists(st.sampled_from(before.tolist()), min_size=3, max_size=8))
    matches = [after[before == value] for value in treated]
    effects = [-np.mean([f(match) for match in matches]) for f in (np.mean, np.max, np.min)]
    result = changes_in_changes(*map(empirical, (treated, [0] * 3, before, after)), resamples=1)
    assert_allclose([result.average[0], *result.bounds], effects, atol=1e-12)


@pytest.mark.parametrize(
    "treated, before, after, estimate, bounds",
    [
        ([1, 1, 3, 3], [0, 0, 2, 2, 4, 4], [0, 0, 2, 2, 4, 4], 0, (-1, 1)),
        # A quarter of the way through the controls' gap, which later runs from 10 to 30.
        ([1, 1, 1], [0, 0, 4, 4], [10, 10, 10, 30, 30, 30], -14, (-29, -9)),
        ([0, 1, 4], [0, 0, 4, 4], [10, 10, 30, 30], -50 / 3, (-65 / 3, -15)),
    ],
)
def test_values_in_a_gap_of_the_controls_stay_within_bounds(
    treated, before, after, estimate, bounds
):
    result = changes_in_changes(*map(empirical, (treated, treated, before, after)), resamples=1)
    assert (result.average[0], *result.bounds) == pytest.approx((estimate, *bounds))


@pytest.mark.parametrize("low, high", [(0, 1), (4, 5)])
def test_two_values_give_the_change_in_the_share(low, high):
    groups = [Distribution.from_samples([high] * k + [low] * (200 - k)) for k in (20, 40, 20, 20)]
    assert changes_in_changes(*groups, resamples=1).average[0] == pytest.approx(0.1)


@pytest.mark.parametrize("least, most", [(900, 1100), (1, 50_000)])
def test_the_scale_of_survey_weights_changes_no_interval(least, most):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(4, 200)), rng.integers(least, most, (4, 200))
    whole, rescaled = (
        changes_in_changes(*map(Distribution.from_samples, values, w), resamples=99, rng=0).average
        for w in (weights, weights / 1024)
    )
    assert whole == pytest.approx(rescaled)
    kish = np.mean(weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1))
    assert whole[2] - whole[1] == pytest.approx(2 * 1.96 * np.sqrt(4 / kish), rel=0.3)


def test_the_interval_has_the_width_of_a_difference_of_four_means():
    rng = np.random.default_rng(0)
    groups = [Distribution.from_samples(rng.normal(size=200)) for _ in range(4)]
    result = changes_in_changes(*groups, level=0.9, resamples=299, rng=0)
    estimate, lower, upper = result.average
    assert lower < estimate < upper
    assert upper - lower == pytest.approx(2 * 1.645 * np.sqrt(4 / 200), rel=0.2)


def test_the_interval_depends_on_rng_and_not_on_n_jobs():
    groups = [empirical([0, 1, 1, 2, 2, 2, 5, k]) for k in range(4)]
    with parallel_config("threading"):
        one, two, other = (
            changes_in_changes(*groups, resamples=120, rng=rng, n_jobs=jobs).average
            for rng, jobs in [(0, 1), (0, 2), (1, 1)]
        )
    assert one == two != other


def test_changes_in_changes_says_what_is_wrong():
    inside, outside = empirical(np.arange(50)), empirical(np.arange(25, 75))
    with pytest.warns(tg.TransportWarning, match="50% of the treated group lay outside"):
        changes_in_changes(outside, outside, inside, inside, resamples=1)
    with pytest.warns(tg.TransportWarning, match="size of treated_after is unknown.*sample_size="):
        unsized = changes_in_changes(inside, U(0, 1), inside, inside, resamples=1)
    assert np.isnan(unsized.average[1:]).all() and "no interval" in repr(unsized)
    with pytest.raises(ValueError, match="control_after has 2 observation"):
        changes_in_changes(inside, inside, inside, empirical([1, 2]))
    with pytest.raises(TypeError, match="from_samples"):
        changes_in_changes([1, 2, 3], inside, inside, inside)


def donors(count=6, seed=0):
    rng = np.random.default_rng(seed)
    return {
        f"d{k}": DistributionSeries.from_samples(rng.gamma(k + 1, size=(5, 20)), range(2000, 2005))
        for k in range(count)
    }


def test_a_barycentre_of_donors_is_recovered_with_its_effect():
    pool, weights = donors(), [0, 0.5, 0.2, 0, 0.3, 0]
    untreated = tg.barycenter(list(pool.values()), weights)
    treated = untreated + tg.TransportMap.shift([0, 0, 0, 2, 3])
    result = synthetic_control(tg.Panel({**pool, "it": treated}), "it", 2003)
    assert_allclose(result.weights[list(pool)], weights, atol=1e-9)
    assert result.counterfactual.isclose(untreated)
    assert_allclose(result.effect(0.5), [0, 0, 0, 2, 3], atol=1e-9)
    assert result.pvalue == 1 / 7


def shifted(shifts):
    return U(0, 1) + tg.TransportMap.shift(np.asarray(shifts, dtype=float))


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.2, 0.3, 0.5]])
def test_a_twin_among_random_walks_is_found(shares):
    walks = np.random.default_rng(0).normal(size=(8, 20)).cumsum(axis=1)
    panel = {**dict(enumerate(map(shifted, walks))), "it": shifted(shares @ walks[: len(shares)])}
    result = synthetic_control(panel, "it", 15)
    assert_allclose(result.weights, np.pad(shares, (0, 8 - len(shares))), atol=1e-9)
    assert_allclose(result.effect(0.5), 0, atol=1e-9)


@pytest.mark.parametrize("pooled", [True, False])
@pytest.mark.parametrize(
    "shifts, weights",
    [
        ([(0, 0, 0), (0, 0, 6), (4, 4, 4)], [1 / 4, 1 / 4, 1 / 2]),
        ([(1, 1, 0), (2, 2, 9), (3, 3, 5)], [1 / 3, 1 / 3, 1 / 3]),
    ],
)
def test_equal_fits_give_the_most_even_weights_in_any_order(shifts, weights, pooled):
    for order in permutations(range(3)):
        panel = {**{k: shifted(shifts[k]) for k in order}, "it": shifted([2, 2, 2])}
        with pytest.warns(tg.TransportWarning, match="not unique"):
            result = synthetic_control(panel, "it", 2, pooled=pooled)
        assert_allclose(result.weights.sort_index(), weights, atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_weights_that_only_the_simplex_makes_unique_get_no_warning():
    panel = {k: shifted([k, k, 0]) for k in range(4)}
    result = synthetic_control({**panel, "it": shifted([0, 0, 1])}, "it", 2)
    assert_allclose(result.weights, [1, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize("pooled", [True, False])
def test_the_weights_are_the_best_for_all_periods_or_the_mean_of_the_best_for_each(pooled):
    pool = donors(4)
    treated = pool.pop("d1")

    def best(period):
        def error(w):
            twin = tg.barycenter([series[period] for series in pool.values()], np.abs(w))
            return np.sum(tg.wasserstein(twin, treated[period]) ** 2)

        on_simplex = {
            "bounds": [(0, 1)] * 3,
            "constraints": optimize.LinearConstraint([1] * 3, 1, 1),
        }
        return optimize.minimize(error, [1 / 3] * 3, tol=1e-13, **on_simplex).x

    result = synthetic_control({**pool, "it": treated}, "it", 2002, pooled=pooled)
    expected = best(slice(2)) if pooled else (best(0) + best(1)) / 2
    assert_allclose(result.weights, expected, atol=1e-5)
    squares = tg.wasserstein(treated, result.counterfactual) ** 2
    assert result.ratios["it"] == pytest.approx(np.sqrt(squares[2:].mean() / squares[:2].mean()))


def test_a_year_and_its_text_are_one_start():
    assert synthetic_control(donors(3), "d1", "2003").start == 2003


@quietly
def test_identical_units_show_no_effect():
    series = donors(1)["d0"]
    assert synthetic_control(dict.fromkeys("abc", series), "a", 2003).pvalue == 1


def test_synthetic_control_says_what_is_wrong():
    pool = donors(3)
    with pytest.warns(tg.TransportWarning, match="outside the donors' range"):
        synthetic_control({**pool, "it": pool["d0"] + tg.TransportMap.shift(50)}, "it", 2003)
    for panel, start, complaint in [
        ({**pool, "late": pool["d1"][1:]}, 2003, "'late' lacks the period"),
        (donors(2), 2003, "two donors"),
        (pool, 2000, "a period before start"),
        (pool, 3, "from 2000 to 2004"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            synthetic_control(panel, "d0", start)
    with pytest.raises(KeyError, match="no unit 'x'"):
        synthetic_control(pool, "x", 2003)
