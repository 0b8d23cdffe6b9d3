"""The two-sample test."""

import numpy as np
import ot
import pytest
import scipy.stats

import transportgeo as tg
from transportgeo.stats import two_sample

RNG = np.random.default_rng(0)


def test_it_is_the_permutation_test_of_pots_distance():
    x, y = np.array([0.0, 1, 1, 2, 5]), np.array([1.0, 3, 4, 4, 6, 7, 7])
    exact = scipy.stats.permutation_test(
        (x, y), lambda a, b: ot.wasserstein_1d(a, b, p=2), alternative="greater", vectorized=False
    )
    result = two_sample(x, y, rng=0, resamples=20_000)
    assert result.statistic == pytest.approx(exact.statistic)
    assert result.pvalue == pytest.approx(exact.pvalue, abs=0.006)


@pytest.mark.parametrize(
    ("part", "y"),
    [
        ("location", lambda rng: rng.normal(1, 1, 300)),
        ("size", lambda rng: rng.normal(0, 2, 300)),
        ("shape", lambda rng: rng.exponential(size=300) - 1),
    ],
)
def test_each_part_finds_its_own_difference_and_no_other(part, y):
    rngs = map(np.random.default_rng, range(20))
    tables = [two_sample(rng.normal(size=150), y(rng), rng, resamples=99).parts for rng in rngs]
    found = sum(table["pvalue"] <= 0.05 for table in tables)
    assert found[part] == 20 and found.drop(part).max() <= 4


def test_a_wider_small_sample_is_found_to_differ_in_size():
    x, y = (scipy.stats.norm.ppf((np.arange(n) + 0.5) / n) for n in (15, 200))
    assert two_sample(3 * x, y, rng=0).parts["pvalue"]["size"] < 0.05


def test_a_typo_is_named_and_costs_no_power():
    x, y = RNG.normal(size=60), RNG.normal(1, size=40)
    result = two_sample(np.append(x, 9999), y, rng=0)
    assert result.pvalue < 0.01 and "9999" in repr(result)


def test_a_small_sample_that_lies_far_off_is_no_set_of_outliers():
    x = scipy.stats.norm.ppf(np.linspace(0.01, 0.99, 100))
    result = two_sample(x, 1000 + x[12::25], rng=0)
    assert (result.parts["pvalue"] < 0.05).tolist() == [True, False, False]


def test_rare_claims_are_no_outliers():
    x, y = np.zeros(1000), np.append(np.zeros(970), RNG.exponential(size=30))
    assert two_sample(x, y, rng=0, resamples=99).pvalue == 0.01


@pytest.mark.parametrize("values", [[3, 3, 3], [0.1, 0.7, 0.2]])
def test_equal_samples_do_not_differ(values):
    assert two_sample(values, values * 2, rng=0).to_frame()["pvalue"].tolist() == [1] * 4


def test_bad_samples_are_refused():
    with pytest.raises(ValueError, match="y has NaN"):
        two_sample([1, 2], [1, np.nan])
    with pytest.raises(ValueError, match="x has one value"):
        two_sample([1], [1, 2])
    with pytest.raises(TypeError, match="observed values"):
        two_sample(tg.Distribution.normal(), [1, 2])
