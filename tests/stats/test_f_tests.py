"""R² and the F-tests of Fréchet regression."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import transportgeo as tg
from tests.benchmarks import statistics as simulated
from tests.benchmarks.statistics import f_test_of

U = tg.Distribution.uniform
RNG = np.random.default_rng(0)
X = RNG.normal(size=(25, 3)) * [1, 1e6, 1e-6] + [2000, 0, 0]
Y = 0.5 * X[:, 0] + RNG.normal(size=25)
SHIFTS = U(0, 1) + tg.TransportMap.shift(Y)


def test_on_shifts_the_tests_are_those_of_least_squares():
    ols = sm.OLS(Y, sm.add_constant((X - X.mean(axis=0)) / X.std(axis=0))).fit()
    assert tg.FrechetRegression().fit(X, SHIFTS).r2_ == pytest.approx(ols.rsquared)
    whole = f_test_of(X, SHIFTS, None)
    assert (whole.statistic, whole.pvalue) == pytest.approx((ols.ess, ols.f_pvalue))
    assert f_test_of(X, SHIFTS, 1).pvalue == pytest.approx(ols.pvalues[2])
    assert f_test_of(X, SHIFTS, ["x2", 0]).pvalue == pytest.approx(ols.f_test("x1, x3").pvalue)


def test_the_stroke_data_agrees_with_wri(shared_data):
    table = pd.read_csv(shared_data / "stroke_densities.csv")
    x = table.columns.astype(float)
    strokes = tg.DistributionSeries([tg.Distribution.from_density(x, row) for row in table.values])
    predictors = pd.read_csv(shared_data / "stroke_predictors.csv")
    model = tg.FrechetRegression().fit(predictors, strokes)
    whole = model.f_test()
    assert (round(model.r2_, 3), round(whole.statistic, 3)) == (0.224, 0.338)
    assert (whole.scaled, whole.df) == pytest.approx((141.0, 11.2), rel=0.03)
    for name, statistic in {"log_b_vol": 0.256, "b_shapInd": 0.062, "midline_shift": 0.035}.items():
        assert round(model.f_test([name]).statistic, 3) == statistic


def test_the_tests_reject_their_share_of_true_nulls():
    shares = simulated.rate(partial(simulated.f_tests_reject, simulated.curves))
    assert ((shares >= 0.03) & (shares <= 0.07)).all()


def test_an_exact_fit_gives_no_nan():
    exact = U(0, 1) + tg.TransportMap.shift(X[:, 0] - 2000)
    assert f_test_of(X, exact, 0).pvalue < 1e-100
    assert f_test_of(X, exact, 1).pvalue == 1


@pytest.mark.parametrize(
    "n, columns, complaint",
    [(4, None, "takes 5 cases"), (9, "z", "no column 'z'"), (9, [], "empty")],
)
def test_bad_input_is_refused(n, columns, complaint):
    with pytest.raises(ValueError, match=complaint):
        f_test_of(X[:n], SHIFTS[:n], columns)


def test_a_frame_is_matched_by_label():
    labelled = tg.DistributionSeries(SHIFTS, range(2000, 2025))
    model = tg.FrechetRegression().fit(pd.DataFrame(X, labelled.index)[::-1], labelled)
    in_order = tg.FrechetRegression().fit(X, SHIFTS)
    assert (model.r2_, model.f_test().pvalue) == pytest.approx(
        (in_order.r2_, in_order.f_test().pvalue)
    )


def test_a_local_fit_and_identical_responses_are_refused():
    with pytest.raises(ValueError, match="global regression"):
        tg.FrechetRegression(1.0).fit(X[:, 0], SHIFTS).f_test()
    with pytest.raises(ValueError, match="all the same"):
        f_test_of(X, [U(0.1, 0.7)] * 25, None)
