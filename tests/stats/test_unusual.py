"""Periods that were forecast unusually badly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries
from transportgeo.stats import unusual

U = Distribution.uniform
VALUES = np.random.default_rng(0).normal(20, 1, (24, 100))
YEARS = range(2000, 2024)


def test_the_errors_are_those_of_forecasts_from_earlier_periods():
    series = DistributionSeries.from_samples(VALUES, YEARS)
    errors = unusual(tg.Naive().fit(series)).errors
    expected = [tg.wasserstein(series.loc[year - 1], series.loc[year]) for year in errors.index]
    assert errors.index[-1] == 2023
    assert_allclose(errors, expected, rtol=1e-2)


@pytest.mark.parametrize(
    "model", [tg.Naive(), tg.Mean(), tg.ATM(), tg.Auto(), tg.Transformed(tg.ATM(), "log")], ids=repr
)
def test_a_typo_is_listed_and_no_earlier_period(model):
    values = VALUES.copy()
    values[12, 0] = 9999
    assert min(unusual(model.fit(DistributionSeries.from_samples(values, YEARS))).labels) == 2012


def test_a_series_that_grows_steadily_wilder_has_no_unusual_period():
    means = np.random.default_rng(0).normal(size=200) * np.geomspace(1, 100, 200)
    assert unusual(tg.Naive().fit([U(mean, mean + 1) for mean in means])).labels == []


def test_a_small_sample_is_not_unusual():
    rng, sizes = np.random.default_rng(0), np.where(np.arange(60) % 10 == 9, 5, 2000)
    series = DistributionSeries.from_samples([rng.normal(size=size) for size in sizes])
    assert unusual(tg.Mean().fit(series)).labels == []


def test_a_model_of_maps_has_unusual_periods_too():
    shifts = np.random.default_rng(0).normal(size=40) + 30 * (np.arange(40) == 30)
    assert unusual(tg.ATM().fit(tg.TransportMap.shift(shifts))).labels[0] == 30


def test_exact_forecasts_give_no_nan():
    steady = [U(0.1, 0.7)] * 20
    assert (unusual(tg.Naive().fit(steady)).pvalues == 1).all()
    assert unusual(tg.Naive().fit(steady + [U(1, 2)] * 5)).labels == [20]


def test_bad_input_is_refused():
    series = DistributionSeries.from_samples(VALUES)
    with pytest.raises(ValueError, match="there are 8"):
        unusual(tg.Naive().fit(series[:8]))
    with pytest.raises(ValueError, match="not fitted"):
        unusual(tg.Naive())
    with pytest.raises(TypeError, match="forecasting model"):
        unusual(series)
