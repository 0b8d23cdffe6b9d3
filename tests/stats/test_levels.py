"""Each test holds its level on awkward data, and keeps its power. The benchmark has more runs."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import transportgeo as tg
from tests.benchmarks import statistics as simulated
from tests.benchmarks.statistics import atoms, counts, curves, heavy_tails, one_typo, rate, samples
from transportgeo.inference import robust

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
TREND = np.linspace(0, 4, 100)


def assert_level(trial, runs):
    """A test of level 5% fails this once in 500 times."""
    assert np.all(runs * rate(trial, runs) <= stats.binom.isf(0.002, runs, 0.05))


@pytest.mark.parametrize("size", [8, 40])
def test_a_subsample_has_the_order_statistics_of_a_small_sample(size):
    ranks = tg.DistributionSeries.from_samples([range(1, 100), range(size)], method="empirical")
    drawn = robust.subsampled(ranks, size, np.random.default_rng(0), 2000)[:, 0]
    orders = np.ceil(robust.GRID.levels * size).clip(1)
    law = stats.nhypergeom(99, 99 - size, orders.astype(int))  # of the values passed over
    assert drawn.mean(axis=0) == pytest.approx(orders + law.mean(), abs=1)
    assert drawn.std(axis=0) == pytest.approx(law.std(), rel=0.15)


@pytest.mark.parametrize(
    "law, sizes", [("normal", [100, 300]), ("counts", [200, 20]), ("90% zeros", [50, 400])]
)
def test_a_change_of_sample_size_is_no_change_of_law(law, sizes):
    trial = partial(simulated.one_law_rejects, simulated.LAWS[law], sizes=np.repeat(sizes, 30))
    assert_level(trial, 25)


@pytest.mark.parametrize("kind", [curves, atoms])
def test_anova_and_the_f_tests_hold_their_level(kind):
    assert_level(partial(simulated.groups_differ, kind), 60)
    assert_level(partial(simulated.f_tests_reject, kind), 30)


@pytest.mark.parametrize("draw", [np.random.Generator.normal, np.random.Generator.exponential])
def test_the_f_test_allows_for_unequal_variances(draw):
    assert_level(partial(simulated.slope_found, curves, draw=draw), 80)


@pytest.mark.parametrize("kind", [curves, samples])
def test_unequal_spreads_are_not_unequal_means(kind):
    assert_level(partial(simulated.means_differ, kind), 40)


@pytest.mark.parametrize(
    "kind, design",
    [
        (samples, {"correlation": 0.8}),
        (counts, {"correlation": 0.8}),
        (curves, {"correlation": 1}),
        (curves, {"correlation": 1, "n": 40}),
        (heavy_tails, {"mean": TREND}),
        (heavy_tails, {"mean": TREND**2 / 2}),
    ],
)
def test_persistence_is_no_change(kind, design):
    assert_level(partial(simulated.changes_found, kind, **design), 40)


@pytest.mark.parametrize("correlation", [0.7, 1])
def test_persistent_years_are_not_taken_for_independent_cases(correlation):
    assert_level(partial(simulated.years_differ, curves, correlation=correlation), 30)


@pytest.mark.parametrize("law", [stats.lognorm(1), stats.t(2)])
def test_a_heavy_tail_is_not_unusual(law):
    assert_level(partial(simulated.tail_is_unusual, law), 40)


@pytest.mark.parametrize("kind, spread", [(curves, np.repeat([1, 4], [45, 15])), (atoms, 1)])
def test_the_portmanteau_test_holds_its_level(kind, spread):
    assert_level(partial(simulated.dependence_found, kind, spread=spread), 60)


@pytest.mark.parametrize("n, steps", [(30, 6), (15, 3)])
def test_overlapping_errors_keep_the_level_of_the_backtest(n, steps):
    assert 0.03 <= rate(partial(simulated.forecasts_differ, n, steps), 2000) <= 0.08


@pytest.mark.parametrize(
    "trial, least",
    [
        (partial(simulated.groups_differ, curves, shift=1.5), 0.7),
        (partial(simulated.groups_differ, one_typo, shift=1.5), 0.7),
        (partial(simulated.changes_found, curves, mean=simulated.STEP), 0.9),
        (partial(simulated.changes_found, curves, mean=simulated.STEP, correlation=0.5), 0.55),
        (partial(simulated.unusual_found, curves, shock=8), 0.8),
    ],
)
def test_power_is_kept(trial, least):
    assert rate(trial, 30) >= least
