"""A model's own cost and shock."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.stats import norm

import transportgeo as tg
from tests.kit.rules import UNIT, coupled, model_class, normal_shifts, recipes, shift

Garch, Regimes, switching = (recipes()[name] for name in ("Garch", "Regimes", "switching"))
GARCH = {"a": 0.5, "w": 0.2, "b": 0.3, "c": 0.5}
SERIES = UNIT + tg.datasets.simulate_atm([0.5, -0.3], 40, rng=0, resolution=20)


def squared(self, theta, past, forecast, observed):
    return tg.wasserstein(forecast, observed) ** 2


def with_cost(cost, base=tg.ATM):
    return type("Own", (base,), {"cost": cost})


def line(cost, **initial):
    def rule(theta, x):
        return UNIT + shift(theta["c"] + theta["b"] * x["x"])

    return model_class(rule, {"c": 0.0, "b": 0.0, **initial}, tg.RegressionModel, cost=cost)


@pytest.fixture(scope="module")
def cases():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 300)
    return x, 1 + 2 * x + rng.normal(size=300) * np.exp(x / 2)


@pytest.fixture(scope="module")
def garch():
    maps = tg.datasets.simulate(Garch(theta=GARCH), 150, normal_shifts, rng=0, resolution=2)
    return Garch(resolution=2).fit(maps)


def garch_variances(y, a, w, b, c):
    variances = [np.mean(np.diff(y) ** 2)]
    for error in y[1:] - a * y[:-1]:
        variances.append(w + b * error**2 + c * variances[-1])
    return np.array(variances)


def test_garch_has_the_optimum_and_the_sandwich_of_the_scalar_likelihood(garch):
    from statsmodels.tools.numdiff import approx_fprime, approx_hess

    y = garch.series_(0)

    def costs(theta):
        variances = garch_variances(y, *theta)[:-1]
        return np.log(variances) + (y[1:] - theta[0] * y[:-1]) ** 2 / variances

    def total(theta):
        return costs(theta).sum()

    best = minimize(total, list(GARCH.values()), bounds=[(0.001, 1)] * 4, tol=1e-12)
    assert garch.loss_ == pytest.approx(best.fun / 149, abs=1e-7)
    pulls = approx_fprime(best.x, costs) @ np.linalg.inv(approx_hess(best.x, total))
    summary = garch.summary()
    assert summary.covariance.to_numpy() == pytest.approx(pulls.T @ pulls * 149 / 144, rel=0.01)
    assert "sandwich" in summary


def test_a_fitted_model_simulates_with_the_variance_of_its_last_state(garch):
    for last in (0, 8):
        longer = garch.extend(shift([last]))
        y = longer.series_(0)
        variances = garch_variances(y, *garch.theta_.values())
        variance = variances[-1] * np.var(
            (y[1:] - garch.theta_["a"] * y[:-1]) / variances[:-1] ** 0.5
        )
        paths = longer.simulate(1, rng=0, paths=1000)
        assert np.var([maps(0) for _, maps in paths.items()]) == pytest.approx(variance, rel=0.15)


def test_the_path_of_the_state_is_that_of_the_recursion(garch):
    assert garch.states_ == pytest.approx(garch_variances(garch.series_(0), *garch.theta_.values()))


@pytest.mark.parametrize("n", [10, 30])  # the variance falls to 0, or grows without limit
def test_a_likelihood_with_the_wrong_sign_is_pointed_out(garch, n):
    with pytest.warns(tg.TransportWarning) as warned:
        with_cost(lambda *given: -Garch.cost(*given), Garch)(resolution=2).fit(garch.series_[:n])
    assert "check its sign" in str(warned[0].message)


def test_a_shock_scales_the_noise_by_the_state():
    def ones(n, rng):
        return shift(np.ones(n))

    theta = {"a": 0, "w": 2, "b": 0.25, "c": 0.25}  # whose variance settles at 4
    assert tg.datasets.simulate(Garch(theta=theta), 2, ones, resolution=2)(0) == pytest.approx(2)


def test_two_regimes_have_the_likelihood_of_statsmodels():
    y = switching(80, 1)(0)
    peer = sm.tsa.MarkovRegression(y[1:], 2, trend="n", exog=y[:-1])
    best = peer.fit([0.9, 0.1, 0.8, -0.6, 1], cov_type="none")

    class Stationary(Regimes):
        def initial_state(self, theta, series):
            return (1 - theta["stay"][1]) / (2 - theta["stay"][0] - theta["stay"][1])

    loss = Stationary(resolution=2).fit(shift(y)).loss_
    assert -(loss + np.log(2 * np.pi)) / 2 == pytest.approx(best.llf / 79, abs=1e-6)


@pytest.mark.parametrize("factor, constant", [(1, 0), (1e-9, 0), (1e9, 0), (1, -100)])
def test_a_squared_cost_gives_least_squares_whatever_its_scale(factor, constant):
    own = with_cost(lambda *arguments: factor * squared(*arguments) + constant)
    expected = tg.ATM(2, resolution=20).fit(SERIES).alpha_
    assert own(2, resolution=20).fit(SERIES).alpha_ == pytest.approx(expected, abs=2e-3)


def test_a_regression_has_whites_errors_with_weights_and_clusters(cases):
    x, y = cases
    model = line(squared)(resolution=2).fit({"x": x}, UNIT + shift(y))
    peer = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC1")
    assert model.summary().covariance.to_numpy() == pytest.approx(peer.cov_params(), rel=0.01)
    weights, groups = 1 + x**2, np.arange(300) // 5
    model.fit({"x": x}, UNIT + shift(y), sample_weight=weights, clusters=groups)
    peer = sm.WLS(y, sm.add_constant(x), weights).fit("pinv", "cluster", {"groups": groups})
    assert list(model.theta_.values()) == pytest.approx(peer.params, rel=1e-5)
    assert model.summary().covariance.to_numpy() == pytest.approx(peer.cov_params(), rel=0.01)


def test_a_cost_with_corners_gives_quantile_regression(cases):
    def pinball(self, theta, x, forecast, observed):
        errors = observed.mean() - forecast.mean()
        return errors * (0.75 - (errors < 0))

    x, y = cases
    model = line(pinball)(resolution=2).fit({"x": x}, UNIT + shift(y))
    peer = sm.QuantReg(y, sm.add_constant(x)).fit(0.75)
    assert model.loss_ == pytest.approx(np.mean(peer.resid * (0.75 - (peer.resid < 0))), rel=1e-4)
    X = peer.model.exog  # Koenker and Bassett's covariance, with the true density at the quantile
    bread = np.linalg.inv(X.T * norm.pdf(norm.ppf(0.75)) * np.exp(-x / 2) @ X)
    errors = np.sqrt(np.diag(0.75 * 0.25 * bread @ X.T @ X @ bread))
    assert model.summary().parameters["std_error"].to_numpy() == pytest.approx(errors, rel=0.3)


@pytest.mark.parametrize("unit", [1e-5, 1, 1e9])
def test_a_likelihood_is_fitted_in_any_units(cases, unit):
    def normal(self, theta, x, forecast, observed):
        return 2 * np.log(theta["s"]) + (tg.wasserstein(forecast, observed) / theta["s"]) ** 2

    x, y = cases
    model = line(normal, s=1.0)(resolution=2).fit({"x": x}, UNIT + shift(unit * y))
    peer = sm.OLS(y, sm.add_constant(x)).fit()
    found = np.array(list(model.theta_.values())) / unit
    assert found == pytest.approx([*peer.params, peer.resid.std()], rel=1e-3)


@pytest.mark.parametrize(
    "cost",
    [
        lambda *arguments: squared(*arguments).sum(),
        lambda *arguments: squared(*arguments) if squared(*arguments) > 0 else 0.0,
        lambda *arguments: squared(*arguments) * 0 + squared(*arguments).max(),
    ],
    ids=["sum", "if", "max"],
)
def test_a_cost_that_is_written_for_one_period_is_run_so(cost):
    expected = tg.ATM(resolution=20).fit(SERIES[:12]).alpha_
    assert with_cost(cost)(resolution=20).fit(SERIES[:12]).alpha_ == pytest.approx(expected, 1e-3)


def test_no_closed_form_overrules_a_cost():
    def toward(self, theta, past, forecast, observed):
        return (theta[0] - 0.123) ** 2 + 0 * observed.mean()

    for solver in ("gauss-newton", "gradient"):
        assert with_cost(toward)(solver=solver).fit(SERIES).alpha_ == pytest.approx([0.123], 1e-3)
    panel = tg.Panel({"a": SERIES[:20], "b": SERIES[:20] + shift(1)})
    worst = with_cost(lambda *arguments: -squared(*arguments), tg.WMAR)(resolution=10).fit(panel)
    assert -worst.loss_ > tg.WMAR("wasserstein", resolution=10).fit(panel).loss_ * 1.01
    with pytest.raises(TypeError, match="takes no cost"):
        with_cost(squared, tg.CAT)().fit(SERIES)
    with pytest.raises(ValueError, match="leave out loss="):
        with_cost(squared)(loss="absolute").fit(SERIES)


def test_a_joint_model_has_a_cost_for_each_unit():
    panel, base = (
        tg.Panel({0: SERIES[:20], 1: tg.DistributionSeries(list(SERIES[20:]))}),
        coupled(2),
    )
    own, plain = (kind(resolution=10).fit(panel) for kind in (with_cost(squared, base), base))
    assert own.loss_ == pytest.approx(plain.loss_, rel=1e-3)


class Squared(tg.ATM):
    cost = squared


def test_orders_bands_and_files_work_with_a_cost(tmp_path):
    options = {"orders": [1, 2], "validation": 4, "resolution": 10}
    own, plain = (kind("auto", **options).fit(SERIES) for kind in (Squared, tg.ATM))
    assert own.lags_ == plain.lags_
    assert own.forecast_band().radius == pytest.approx(plain.forecast_band().radius, rel=0.02)
    tg.save(own, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json", classes=[Squared]).summary() == own.summary()


def test_a_cost_may_be_all_that_reads_a_covariate():
    def weighted(self, theta, past, forecast, observed):
        return past.now["w"] * squared(self, theta, past, forecast, observed)

    x, w = np.random.default_rng(0).uniform(size=(2, 20))
    model = with_cost(weighted)().fit(shift(x), {"w": w})
    assert model.forecast()(0) == pytest.approx(
        x[-1] * (w[1:] * x[1:]) @ x[:-1] / (w[1:] @ x[:-1] ** 2)
    )


@pytest.mark.parametrize("base", [tg.ATM, Garch])
@pytest.mark.parametrize(
    "value, message",
    [
        (lambda means: np.where(means > 5, np.nan, 1), "gives nan in period 2003, with a"),
        (lambda means: np.ones((len(means), 2)), "gives 2 numbers for 1 row.s. in period 2001"),
        (lambda means: None, "type NoneType in period 2001"),
    ],
)
def test_a_bad_cost_is_named_with_its_period_and_parameters(base, value, message):
    series = tg.DistributionSeries(list(UNIT + shift([0, 1, 0, 9, 2])), range(2000, 2005))
    with pytest.raises(ValueError, match=message):
        with_cost(lambda self, theta, past, forecast, seen: value(seen.mean()), base)().fit(series)


def test_parameters_that_a_cost_confounds_have_no_interval(cases):
    def normal(self, theta, x, forecast, observed):
        log = theta["u"] + theta["v"]
        return log + tg.wasserstein(forecast, observed) ** 2 * np.exp(-log)

    x, y = cases
    model = line(normal, u=0.0, v=0.3)(resolution=2).fit({"x": x}, UNIT + shift(y))
    assert model.summary().parameters["std_error"].isna().tolist() == [False, False, True, True]


def test_a_cost_that_reads_a_state_is_told_to_define_one():
    forgetful = with_cost(lambda self, theta, past, forecast, observed: 2 * past.state)
    with pytest.raises(TypeError, match="define initial_state and update"):
        forgetful().fit(SERIES)
