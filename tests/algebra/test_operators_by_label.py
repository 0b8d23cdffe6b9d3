"""Operators and weights pair rows by label."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import transportgeo as tg

U, shift = tg.Distribution.uniform, tg.TransportMap.shift
MONTHS = np.arange(1, 13)
ROLLED = np.roll(MONTHS, 1)  # 12, 1, ..., 11


def at(means, index=None):
    return tg.DistributionSeries([U(mean - 1, mean + 1) for mean in means], index)


def shifts(by, index):
    return tg.TransportSeries([shift(c) for c in by], index)


def vectors(series):
    return tg.log_map(series, U(-1, 1))


def as_pandas(series):
    return pd.Series(list(series), series.index)


# Each takes numbers and labels for both sides, and gives the first numbers less the second.
DIFFERENCES = {
    "nu - mu": lambda a, b: (at(*a) - at(*b))(0),
    "mu - T": lambda a, b: (at(*a) - shifts(*b)).mean(),
    "mu + T": lambda a, b: (at(*a) + -shifts(*b)).mean(),
    "S - T": lambda a, b: (shifts(*a) - shifts(*b))(0),
    "pandas - series": lambda a, b: (as_pandas(at(*a)) - at(*b))(0),
    "series - pandas": lambda a, b: (at(*a) - as_pandas(at(*b)))(0),
    "pandas + T": lambda a, b: (as_pandas(at(*a)) + -shifts(*b)).mean(),
    "S - pandas": lambda a, b: (shifts(*a) - as_pandas(shifts(*b)))(0),
    "shift": lambda a, b: (at(*a) + shift(-pd.Series(*b))).mean(),
    "scalars * one map": lambda a, b: (at(*a) + pd.Series(*b) * shift(-1)).mean(),
    "scalars * maps": lambda a, b: a[0] - (pd.Series(*b) * shifts([1] * 12, a[1]))(0),
    "maps / scalars": lambda a, b: a[0] - (shifts([1] * 12, a[1]) / (1 / pd.Series(*b)))(0),
    "wasserstein": lambda a, b: tg.wasserstein(at(*a), as_pandas(at(*b))),
    "distance": lambda a, b: shifts(*a).distance(shifts(*b), over=(0, 1)),
    "geodesic": lambda a, b: 2 * (a[0] - tg.geodesic(at(*a), at(*b), 0.5).mean()),
    "beyond": lambda a, b: tg.geodesic(at(*a), at(*b), -1).mean() - a[0],
    "times": lambda a, b: (
        a[0] - tg.geodesic(at([0] * 12, a[1]), U(99, 101), pd.Series(*b) / 100).mean()
    ),
    "barycenter": lambda a, b: 2 * (a[0] - tg.barycenter([at(*a), at(*b)]).mean()),
    "mean map": lambda a, b: 2 * (a[0] - tg.barycenter([shifts(*a), shifts(*b)])(0)),
    "mixture": lambda a, b: 2 * (a[0] - tg.mixture([at(*a), at(*b)]).mean()),
    "log_map": lambda a, b: tg.log_map(at(*a), at(*b))(0.5),
    "exp_map": lambda a, b: -tg.exp_map(-vectors(at(*a)), at(*b)).mean(),
    "v - w": lambda a, b: (vectors(at(*a)) - vectors(at(*b)))(0.5),
    "inner": lambda a, b: a[0] - vectors(at([1] * 12, a[1])).inner(vectors(at(*b))),
    "scalars * v": lambda a, b: a[0] - (pd.Series(*b) * vectors(at([1] * 12, a[1])))(0.5),
    "v / scalars": lambda a, b: a[0] - (vectors(at([1] * 12, a[1])) / (1 / pd.Series(*b)))(0.5),
}


@pytest.mark.parametrize("name", DIFFERENCES)
def test_month_goes_with_month(name):
    difference, observed = DIFFERENCES[name], (3.0 * MONTHS, MONTHS)
    assert_allclose(difference(observed, (ROLLED * 1.0, ROLLED)), 2 * MONTHS)
    assert_allclose(difference(observed, (MONTHS[::-1], MONTHS[::-1].astype(str))), 2 * MONTHS)
    with pytest.raises(ValueError, match=r"has 5; only .* has 50\."):
        difference(observed, (ROLLED, np.where(ROLLED == 5, 50, ROLLED)))


def test_the_result_is_in_the_order_of_the_left_side():
    assert (at(ROLLED, ROLLED) - at(MONTHS, MONTHS)).index.tolist() == ROLLED.tolist()
    assert at(ROLLED, ROLLED).isclose(at(MONTHS, MONTHS))
    assert not at(MONTHS, ROLLED).isclose(at(MONTHS, MONTHS))


@pytest.mark.parametrize("index", [None, list("abcd"), pd.date_range("2020", periods=4, freq="MS")])
def test_a_lag_and_other_periods_go_by_position(index):
    series = at([0, 1, 3, 7], index)
    assert_allclose((series[1:] - series[:-1])(0), [1, 2, 4])
    assert_allclose((series[2:] - series[:2])(0), [3, 6])
    assert_allclose((series - series[1:2])(0), [-1, 0, 2, 6])
    assert_allclose((series[::-1] - series)(0), 0)
    assert_allclose((series[::-1] - list(series))(0), [7, 2, -2, -7])
    assert_allclose((list(series) - series[::-1])(0), [-7, -2, 2, 7])


def test_diff_steps_through_labels_that_come_round():
    assert_allclose(at([0, 1, 3], ["day", "night", "day"]).diff()(0), [1, 2])


@pytest.mark.parametrize("average", [tg.barycenter, tg.mixture])
def test_weights_go_with_a_pandas_series_of_distributions(average):
    laws = pd.Series([U(0, 2), U(10, 12)], ["a", "b"])
    assert average(laws, pd.Series({"b": 0, "a": 1})).mean() == pytest.approx(1)
    assert average(list(laws), pd.Series({"b": 0, "a": 1})).mean() == pytest.approx(11)
    with pytest.raises(ValueError, match="only distributions has a; only weights has A"):
        average(laws, pd.Series({"b": 0, "A": 1}))


@pytest.mark.parametrize("average", [tg.barycenter, tg.mixture])
def test_weights_by_whole_years_go_with_yearly_periods(average):
    series = at([0, 10, 20], pd.period_range("2020", periods=3, freq="Y"))
    assert average(series, pd.Series({2022: 3, 2021: 1, 2020: 0})).mean() == pytest.approx(17.5)


def test_the_columns_of_a_frame_of_weights_go_with_the_maps():
    A = pd.DataFrame({"b": [1, 0.25], "a": [0, 0.75]}, ["b", "a"])
    combined = tg.barycenter(shifts([4, 8], ["a", "b"]), A)
    assert combined.index.tolist() == ["b", "a"]
    assert_allclose(combined(0), [8, 5])


def test_a_pandas_series_keeps_its_index():
    laws = pd.Series([U(0, 1), U(1, 2)], [2021, 2022])
    assert tg.DistributionSeries(laws).index.tolist() == [2021, 2022]
    assert tg.TransportSeries(as_pandas(laws - U(0, 1))).index.tolist() == [2021, 2022]
    assert at([0], [2019]).append(laws).index.tolist() == [2019, 2021, 2022]


def test_the_weights_of_a_sample_go_with_its_values():
    x, weights = pd.Series({"a": 0.0, "b": 8.0}), pd.Series({"b": 1, "a": 3})
    law = tg.Distribution.from_samples(x, weights=weights, method="empirical")
    assert law.mean() == pytest.approx(2)


def test_unlabelled_series_need_no_pandas():
    code = """
import sys, transportgeo as tg
s = tg.DistributionSeries.from_samples([[k % 3, k + 4] for k in range(8)])
s[1:] + (s[1:] - s[:-1]), s[2:] - s[1:-1], s[::-1] - s, tg.wasserstein(s[:4], s[4:])
tg.barycenter(s, range(8)), tg.ATM().fit(s[:6]).extend(s[6:]).forecast(2)
sys.exit("pandas" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
