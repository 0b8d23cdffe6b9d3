import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import isotonic_regression
from sklearn.base import clone
from statsmodels.nonparametric.kernel_regression import KernelReg

import transportgeo as tg
from tests.series import locations, rainfall, sampled, shifted

Series = tg.DistributionSeries


def points(values):
    return [tg.Distribution.from_atoms([value]) for value in values]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_bent_map_is_recovered_through_noise(rng):
    truth = tg.TransportMap.from_knots([-9, -1, 0.5, 9], [-12, -1, -0.5, 20])
    predictors = Series.from_samples(sampled(200, 0))
    responses = predictors + truth + tg.TransportMap.shift(rng.normal(0, 0.2, 200))
    model, x = tg.TransportRegression().fit(predictors, responses), np.linspace(-2, 2, 41)
    assert model.map_(x) == pytest.approx(truth(x), abs=0.05)
    assert model.loss_ == pytest.approx(0.04, rel=0.25)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e6)])
def test_an_exact_line_is_found_in_any_units(unit, offset):
    values = [unit * x + offset for x in sampled(8, 1)]
    predictors, responses = (Series.from_samples([k * x for x in values]) for k in (1, 3))
    predicted = tg.TransportRegression().fit(predictors, responses).predict(predictors)
    assert tg.wasserstein(predicted, responses).max() < 1e-7 * unit


def test_shifts_of_one_predictor_give_the_least_squares_intercept(rng):
    moves = rng.normal(size=30)
    model = tg.TransportRegression().fit(shifted(np.zeros(30)), shifted(moves))
    assert model.map_.isclose(tg.TransportMap.shift(moves.mean()), rtol=1e-7)


def test_points_give_least_squares_with_two_knots_and_isotonic_regression_with_many(rng):
    x = np.sort(rng.normal(size=25))
    y = 1 + 2 * x + rng.normal(size=25)
    line, steps = (tg.TransportRegression(knots=k).fit(points(x), points(y)) for k in (2, 100))
    assert line.map_(x) == pytest.approx(sm.OLS(y, sm.add_constant(x)).fit().fittedvalues)
    assert steps.map_(x) == pytest.approx(isotonic_regression(y).x)


def test_a_predictor_that_is_one_point_goes_to_the_mean_response():
    model = tg.TransportRegression().fit(points([2, 2]), [tg.Distribution.uniform(0, 4)] * 2)
    assert model.predict(points([2])[0]).support == pytest.approx((2, 2))


def test_predictions_keep_labels_atoms_and_the_support():
    rain = Series.from_samples(rainfall(6, 0), range(2000, 2006), atoms=[0])
    doubled = Series.from_samples([2 * x for x in rainfall(6, 0)], atoms=[0], name="mm")
    model = tg.TransportRegression().fit(rain, doubled)
    predicted = model.predict(rain)
    assert (predicted.index[0], predicted.name) == (2000, "mm")
    assert predicted.cdf(1e-9) == pytest.approx(rain.cdf(0))
    assert model.predict(tg.Distribution.uniform(-5, 5)).support[0] == 0


def test_global_regression_of_shifts_is_least_squares(rng):
    X, new = rng.normal(size=(40, 3)) * [1e-6, 1, 1e6], rng.normal(size=(5, 3)) * [1e-6, 3, 1e6]
    y = X @ [1e6, -2, 1e-6] + rng.normal(size=40)
    unit = [1e-6, 1, 1e6]
    expected = sm.OLS(y, sm.add_constant(X / unit)).fit().predict(sm.add_constant(new / unit))
    assert tg.FrechetRegression().fit(X, shifted(y)).predict(new).isclose(shifted(expected))


def test_local_regression_of_shifts_is_local_linear_regression(rng):
    X, new = rng.uniform(-2, 2, (60, 2)), rng.uniform(-2, 2, (7, 2))
    y = np.sin(2 * X[:, 0]) + X[:, 1] ** 2 + rng.normal(0, 0.1, 60)
    expected = KernelReg(y, X, "cc", "ll", bw=[0.5, 0.8]).fit(new)[0]
    predicted = tg.FrechetRegression([0.5, 0.8]).fit(X, shifted(y)).predict(new)
    assert locations(predicted) == pytest.approx(expected)


def test_the_chosen_bandwidth_follows_a_curve(rng):
    x, new = rng.uniform(0, 600, 150), np.linspace(50, 550, 11)
    responses = shifted(np.sin(x / 100) + rng.normal(0, 0.1, 150))
    predicted = tg.FrechetRegression("auto").fit(x, responses).predict(new)
    assert locations(predicted) == pytest.approx(np.sin(new / 100), abs=0.12)


def test_a_kernel_that_sees_one_case_predicts_it():
    model = tg.FrechetRegression(1e-3).fit([0, 1, 2], shifted([5, 7, 4]))
    assert locations(model.predict([0.9, 1e6])) == pytest.approx([7, 4])


def test_a_spread_that_would_turn_negative_collapses_to_a_point():
    responses = [tg.Distribution.uniform(1 - w, 1 + w) for w in (3, 2, 1)]
    predicted = tg.FrechetRegression().fit([0, 1, 2], responses).predict(5)[0]
    assert predicted.support == pytest.approx((1, 1))


@pytest.mark.parametrize("bandwidth", [None, 3])
def test_a_shared_atom_survives_and_predictions_stay_in_the_support(bandwidth):
    rain = Series.from_samples(rainfall(12, 1), atoms=[0])
    predicted = tg.FrechetRegression(bandwidth).fit(np.arange(12), rain).predict([5.5, 20])
    assert predicted.cdf(0)[0] >= rain.cdf(0).min() - 1e-12
    assert predicted.quantile(0).tolist() == [0, 0]


def test_a_frame_lends_its_index_and_must_keep_its_columns(rng):
    frame = pd.DataFrame(rng.normal(size=(6, 2)), list("uvwxyz"), ["a", "b"])
    model = clone(tg.FrechetRegression()).fit(frame, shifted(frame.a))
    assert model.predict(frame[4:]).index.tolist() == ["y", "z"]
    with pytest.raises(ValueError, match="in that order"):
        model.predict(frame[["b", "a"]])


@pytest.mark.parametrize(
    ("X", "bandwidth", "message"),
    [
        ([1, 2], None, "X has 2 cases but responses has 3"),
        ([1, 2, np.nan], None, "NaN"),
        ([[1, 0], [1, 1], [1, 2]], None, "Column 0 of X is constant"),
        ([[0, 0], [1, 2], [2, 4]], None, "linear combination"),
        (np.eye(3), None, "more rows than columns"),
        ([1, 2, 3], 0, "positive"),
        ([1, 2, 3], "wide", "'auto'"),
    ],
)
def test_bad_covariates_are_refused_and_leave_no_fit(X, bandwidth, message):
    model = tg.FrechetRegression(bandwidth)
    with pytest.raises(ValueError, match=message):
        model.fit(X, shifted([0, 1, 2]))
    with pytest.raises(ValueError, match="not fitted"):
        model.predict([1])


def test_bad_pairs_are_refused():
    with pytest.raises(ValueError, match="predictors has length 2"):
        tg.TransportRegression().fit(shifted([0, 1]), shifted([0, 1, 2]))
    with pytest.raises(TypeError, match="responses must be a DistributionSeries"):
        tg.TransportRegression().fit(shifted([0, 1]), [1, 2])
    with pytest.raises(ValueError, match="outside the support"):
        tg.TransportRegression(support=(0, 1)).fit(shifted([0]), shifted([0]))


def test_the_summary_of_a_global_regression_is_that_of_least_squares(rng):
    X = pd.DataFrame(rng.normal(size=(400, 2)), columns=["size", "age"])
    responses = shifted(1 + X @ [2, -3] + rng.normal(size=400))
    model = tg.FrechetRegression().fit(X, responses)
    table, expected = model.summary().parameters, sm.OLS(responses.mean(), sm.add_constant(X)).fit()
    assert table.index.tolist() == ["intercept", "slope 1 (size)", "slope 2 (age)"]
    assert table.estimate.tolist() == pytest.approx(expected.params.tolist())
    assert table.std_error.tolist() == pytest.approx(expected.bse.tolist(), rel=0.3)
    assert model.loss_ == pytest.approx(np.mean(expected.resid**2))
    assert model.residuals_(0.0) == pytest.approx(expected.resid.to_numpy())
    assert "local linear" in tg.FrechetRegression(1.0).fit(X, responses).summary()


def test_the_summary_of_a_map_between_shifts_has_the_standard_error_of_a_mean(rng):
    moves = rng.normal(size=300)
    predictors = shifted(np.zeros(300))
    model = tg.TransportRegression(knots=5, resolution=20).fit(predictors, shifted(moves))
    table = model.summary().parameters
    expected = predictors[0].quantile([0.1, 0.5, 0.9]) + moves.mean()
    assert table.estimate.tolist() == pytest.approx(expected, abs=1e-3)
    assert table.std_error.tolist() == pytest.approx([moves.std() / 300**0.5] * 3, rel=0.3)
    assert tg.portmanteau(model, 4).df == 4
