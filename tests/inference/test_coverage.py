"""Small versions of ``tests.benchmarks.coverage``."""

import numpy as np
import pytest
from scipy.stats import binom

import transportgeo as tg
from tests.benchmarks.coverage import Case, band_holds, fit, interval_holds, rejects, simulate


def assert_rate(hits, chance):
    low, high = binom.interval(0.999, len(hits), chance)
    assert low <= np.sum(hits) <= high


def draws(case, runs):
    rng = np.random.default_rng(0)
    return [simulate(case, rng) for _ in range(runs)]


@pytest.mark.parametrize(
    "case", [Case("bends", "mean", 0.5, 15), Case("122 values", "difference", 0.5, 25)], ids=str
)
def test_balls_and_bands_cover_nine_in_ten(case):
    for hits in zip(*(band_holds(fit(case, series), series[-1]) for series in draws(case, 100))):
        assert_rate(hits, 0.9)


@pytest.mark.parametrize(
    "case",
    [
        Case("shifts", "mean", 0.8, 40),
        Case("122 values", "mean", 0.8, 40),
        Case("122 values", "difference", 0.5, 40),
    ],
    ids=str,
)
def test_intervals_for_alpha_cover_nineteen_in_twenty(case):
    assert_rate([interval_holds(fit(case, s), case.alpha, 50) for s in draws(case, 150)], 0.95)


@pytest.mark.parametrize("shocks", ["shifts", "bends"])
def test_the_portmanteau_test_has_its_size_and_finds_dependence(shocks):
    assert_rate([rejects(series) for series in draws(Case(shocks, "mean", 0, 60), 400)], 0.05)
    assert np.mean([rejects(series) for series in draws(Case(shocks, "mean", 0.5, 60), 60)]) > 0.6


def test_the_bound_holds_for_series_that_vary_in_many_directions():
    found = [tg.autocorrelation(s, 2) for s in draws(Case("bends", "mean", 0, 100), 250)]
    assert_rate(np.ravel([np.abs(one.values) > one.bound for one in found]), 0.05)
