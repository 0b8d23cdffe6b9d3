"""On pure shifts, each part of the kit is a classical estimator."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso
from statsmodels.tsa.api import VAR, AutoReg

import transportgeo as tg
from tests.kit.rules import Coupled, Dose, Driven, model_class, shift
from tests.series import autoregression, locations, shifted


def cases(n, columns, seed=0):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, columns))
    return Z, Z[:, :2] @ [1.5, -0.6] + rng.normal(size=n)


def test_a_joint_rule_is_a_vector_autoregression():
    Y = np.column_stack([autoregression([0.5], 60, seed) for seed in range(3)])
    Y[1:, 0] -= 1.2 * Y[:-1, 1]
    panel = tg.Panel({name: shifted(column) for name, column in zip("abc", Y.T)})
    model, centred = Coupled(resolution=8).fit(panel), Y - Y.mean(axis=0)
    expected = VAR(centred).fit(1, trend="n")
    assert_allclose(model.theta_["A"], expected.coefs[0], atol=1e-6)
    forecast = np.column_stack([locations(series) for _, series in model.forecast(4).items()])
    assert_allclose(forecast, expected.forecast(centred, 4) + Y.mean(axis=0), atol=1e-6)


def test_a_rule_with_numbers_is_arx():
    x = np.random.default_rng(1).normal(3, 1, 63)
    y = autoregression([0.6], 60, 0) + 2 * x[:60]
    model = Driven(resolution=8).fit(shifted(y), exog=pd.DataFrame({"x": x[:60]}))
    expected = AutoReg(y - y.mean(), 1, exog=x[:60]).fit()
    assert_allclose([model.theta_[name] for name in "cab"], expected.params, atol=1e-6)
    forecast = model.forecast(3, exog=pd.DataFrame({"x": x[60:]}))
    assert_allclose(locations(forecast) - y.mean(), expected.forecast(3, x[60:, None]), atol=1e-6)


def test_got_is_least_squares():
    Z, y = cases(50, 3)
    model = tg.GOT(resolution=8).fit({k: shifted(z) for k, z in enumerate(Z.T)}, shifted(y))
    expected = sm.OLS(y, sm.add_constant(Z)).fit()
    assert_allclose([model.theta_[k] for k in range(3)], expected.params[1:], atol=1e-6)
    predicted = model.predict({k: shifted([2.0 + k]) for k in range(3)})
    assert_allclose(locations(predicted), expected.predict([1, 2, 3, 4]), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_absolute_loss_is_median_regression(seed):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(80, 2))
    y = Z @ [1.5, -0.5] + rng.standard_t(1.5, 80)
    model = Dose("absolute", resolution=8)
    model.fit({"before": shifted(Z[:, 0]), "dose": Z[:, 1]}, shifted(y))
    expected = sm.QuantReg(y, sm.add_constant(Z)).fit(0.5)
    assert model.converged_
    assert model.loss_ == pytest.approx(np.abs(expected.resid).mean(), rel=1e-3)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1, 2000), (1e-6, 2000), (1e6, 0)])
def test_estimates_and_errors_do_not_depend_on_a_covariates_units(unit, origin):
    Z, y = cases(200, 2)
    X = {"before": shifted(Z[:, 0]), "dose": unit * (Z[:, 1] + origin)}
    table = Dose(resolution=8).fit(X, shifted(y)).summary(bootstrap=2000).parameters
    expected = sm.OLS(y, sm.add_constant(Z)).fit(cov_type="HC1")
    assert_allclose(table["estimate"][:2] * [1, unit], expected.params[1:], atol=1e-6)
    assert_allclose(table["std_error"][:2] * [1, unit], expected.bse[1:], rtol=0.06)


def test_parameters_that_cannot_be_told_apart_get_no_standard_error():
    Z, y = cases(40, 2)
    model = Dose(resolution=8).fit({"before": shifted(Z[:, 0]), "dose": np.ones(40)}, shifted(y))
    assert model.summary().parameters["std_error"].isna().tolist() == [False, True, True]


def penalised(penalty, Z, y, on_maps):
    def rule(theta, x):
        total = sum(b * x[k] for k, b in enumerate(theta["b"]))
        return total if on_maps else shift(total)

    start = {"b": np.zeros(Z.shape[1])}
    kind = model_class(rule, start, tg.RegressionModel, penalty=lambda _, t: penalty(t["b"]))
    X = {k: shifted(z) if on_maps else z - z.mean() for k, z in enumerate(Z.T)}
    model = kind(resolution=4).fit(X, shifted(y))
    assert model.converged_
    return model


@pytest.mark.parametrize("on_maps", [True, False])
def test_a_ridge_has_its_closed_form(on_maps):
    Z, y = cases(40, 4)
    model, Z = penalised(lambda b: 0.3 * b @ b, Z, y, on_maps), Z - Z.mean(axis=0)
    expected = np.linalg.solve(Z.T @ Z / 40 + 0.3 * np.eye(4), Z.T @ y / 40)
    assert_allclose(model.theta_["b"], expected, atol=1e-6)
    assert model.loss_ == pytest.approx(np.var(y - Z @ expected), rel=1e-6)


def test_a_penalty_on_the_differences_of_many_parameters_has_its_closed_form():
    Z, y = cases(80, 45)
    model = penalised(lambda b: 5 * (np.diff(b, 2) ** 2).sum(), Z, y, on_maps=False)
    D, Z = np.diff(np.eye(45), 2, axis=0), Z - Z.mean(axis=0)
    expected = np.linalg.solve(Z.T @ Z / 80 + 5 * D.T @ D, Z.T @ y / 80)
    assert_allclose(model.theta_["b"], expected, atol=1e-5)


@pytest.mark.parametrize("on_maps", [True, False])
@pytest.mark.parametrize("columns", [5, 16])
def test_a_lasso_is_scikit_learns_with_the_same_exact_zeros(columns, on_maps):
    Z, y = cases(60, columns)
    found = penalised(lambda b: 0.4 * np.abs(b).sum(), Z, y, on_maps).theta_["b"]
    expected = Lasso(0.2, tol=1e-12).fit(Z, y).coef_
    assert_allclose(found, expected, atol=1e-6)
    assert (expected == 0).any()
    assert (found == 0).tolist() == (expected == 0).tolist()


def test_a_reference_replaces_the_mean_in_an_autoregression():
    y = autoregression([0.6], 40, 0) + 3
    model = tg.ATM(reference=shifted([2.0])[0], resolution=8).fit(shifted(y))
    expected = AutoReg(y - 2, 1, trend="n").fit()
    assert_allclose(model.alpha_, expected.params, atol=1e-6)
    assert_allclose(locations(model.forecast(3)), 2 + expected.forecast(3), atol=1e-6)
