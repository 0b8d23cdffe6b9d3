"""R² and the F-tests of Fréchet regression."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import transportgeo as tg
from tests.benchmarks.statistics import f_test_of

U = tg.Distribution.uniform
RNG = np.random.default_rng(0)
X = RNG.normal(size=(25, 3)) * [1, 1e6, 1e-6] + [2000, 0, 0]
Y = 0.5 * X[:, 0] + RNG.normal(size=25)
SHIFTS = U(0, 1) + tg.TransportMap.shift(Y)


def test_on_shifts_the_statistics_are_those_of_least_squares():
    ols = sm.OLS(Y, sm.add_constant((X - X.mean(axis=0)) / X.std(axis=0))).fit()
    assert tg.FrechetRegression().fit(X, SHIFTS).r2_ == pytest.approx(ols.rsquared)
    whole = f_test_of(X, SHIFTS, None)
    assert (whole.statistic, whole.scaled / whole.df) == pytest.approx((ols.ess, ols.fvalue))
    assert f_test_of(X, SHIFTS, 1).scaled == pytest.approx(ols.tvalues[2] ** 2)
    assert f_test_of(X, SHIFTS, ["x2", 0]).scaled / 2 == pytest.approx(ols.f_test("x1, x3").fvalue)


def test_on_many_shifts_the_pvalue_is_that_of_the_sandwich():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(400, 2))
    y = x @ [1, 0.1] + np.where(np.abs(x[:, 1]) > 1, 3, 1) * rng.uniform(-1, 1, 400)
    sandwich = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC2")
    found = f_test_of(x, U(0, 1) + tg.TransportMap.shift(y), 1, resamples=9999)
    assert found.pvalue == found.robust_pvalue == pytest.approx(sandwich.pvalues[2], abs=0.02)


def test_the_statistic_is_from_projected_fits():
    x = np.linspace(-2, 2, 21)
    assert f_test_of(x, [U(-s, s) for s in np.exp(1.2 * x)], None).statistic == pytest.approx(
        37.07, abs=0.005
    )


def test_a_partial_statistic_is_from_the_predictions_of_both_models():
    x = np.random.default_rng(0).normal(size=(30, 2))
    amounts = tg.DistributionSeries([U(s, 2 * s) for s in np.exp(x @ [1, 0.7])])

    def explained(table):
        fits = tg.FrechetRegression().fit(table, amounts).predict(table)
        return np.sum(tg.wasserstein(fits, tg.barycenter(amounts)) ** 2)

    expected = explained(x) - explained(x[:, :1])
    assert f_test_of(x, amounts, 1).statistic == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("whole_case", [False, True])
def test_a_typo_is_named_and_hides_no_effect(whole_case):
    rng = np.random.default_rng(0)
    x = rng.normal(size=40)
    values = (x + rng.normal(size=40))[:, None] + rng.normal(size=(40, 50))
    values[7, slice(None) if whole_case else 0] += 9999
    with pytest.warns(tg.DataWarning, match="Case 7 lies far"):
        assert f_test_of(x, tg.DistributionSeries.from_samples(values), None).pvalue < 0.01


def test_a_coefficient_of_one_case_has_no_pvalue():
    result = f_test_of(np.arange(25) == 3, SHIFTS, None)
    assert np.isnan(result.pvalue) and "one case alone" in repr(result)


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


def test_an_exact_fit_gives_no_nan():
    exact = U(0, 1) + tg.TransportMap.shift(X[:, 0] - 2000)
    assert f_test_of(X, exact, 0).pvalue < 1e-10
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
