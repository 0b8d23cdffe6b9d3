"""Joint rules on panels, and WMAR."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import transportgeo as tg
from tests.kit.rules import Coupled, coupled, distributions, model_class
from tests.series import autoregression, locations, shifted

A = np.array([[0.5, 0.3, 0], [0, 0.4, -0.3], [0.2, 0, 0.3]])
TRUTH = {"weights": [[0.45, 0.45, 0, 0.1], [0, 0.5, 0, 0.5], [0, 0, 0, 1]]}
Y = np.column_stack([autoregression([0.5], 40, seed) for seed in range(3)])
Y -= Y.mean(axis=0)


def panel_of(table):
    return tg.Panel({unit: shifted(column) for unit, column in enumerate(table.T)})


def table_of(panel):
    return np.column_stack([locations(series) for _, series in panel.items()])


@pytest.fixture(scope="module")
def bent():
    return distributions(tg.datasets.simulate(tg.WMAR(theta=TRUTH), 40, rng=0, burn_in=5))


def test_a_forecast_composes_the_maps_of_all_units_at_every_step(bent):
    centres = [tg.barycenter(series) for _, series in bent.items()]
    maps = [(bent[unit][-1] - centre).on((0, 1)) for unit, centre in enumerate(centres)]
    forecast = Coupled(theta={"A": A}, support=(0, 1)).fit(bent).forecast(3)
    for step in range(3):
        maps = [row[0] * maps[0] + row[1] * maps[1] + row[2] * maps[2] for row in A]
        for unit in range(3):
            assert tg.wasserstein(forecast[unit][step], centres[unit] + maps[unit]) < 1e-4


def test_each_simulated_step_is_the_coupled_mean_plus_one_periods_residuals():
    paths = Coupled(theta={"A": A}, resolution=4).fit(panel_of(Y)).simulate(4, 0, paths=3)
    residuals = Y[1:] - Y[:-1] @ A.T
    residuals -= residuals.mean(axis=0)
    for path in range(3):
        values = np.vstack([Y[-1], table_of(paths[[(path, unit) for unit in range(3)]])])
        shocks = values[1:] - values[:-1] @ A.T
        assert np.abs(shocks[:, None] - residuals).max(axis=2).min(axis=1).max() < 1e-6


def test_a_follower_is_known_as_far_ahead_as_its_lag_and_no_further():
    leader = np.random.default_rng(0).normal(size=81)
    panel = panel_of(np.column_stack([leader[1:], leader[:-1]]))
    bands = coupled(2)(resolution=4).fit(panel).forecast_band(2)
    assert bands[1].radius[0] < 0.1
    assert min(bands[1].radius[1], *bands[0].radius) > 1


def test_a_matrix_of_20_by_20_is_least_squares():
    table = np.random.default_rng(0).normal(size=(40, 20))
    table -= table.mean(axis=0)
    model = coupled(20)(resolution=2).fit(panel_of(table))
    assert_allclose(model.theta_["A"].T, np.linalg.lstsq(table[:-1], table[1:])[0], atol=1e-6)


def test_a_joint_rule_may_pool_its_coefficients():
    kind = model_class(lambda t, p: t[0] * p[0] + t[1] * tg.barycenter(p[0]), (0, 0), joint=True)
    design = np.column_stack([Y[:-1].ravel(), Y[:-1].mean(axis=1).repeat(3)])
    expected = np.linalg.lstsq(design, Y[1:].ravel())[0]
    assert_allclose(kind(resolution=4).fit(panel_of(Y)).theta_, expected, atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 3), (3,)])
def test_one_row_of_coefficients_gives_all_units_the_same_map(shape):
    kind = model_class(lambda t, p: t["A"] @ p[0], {"A": np.zeros(shape)}, joint=True)
    expected = np.linalg.lstsq(Y[:-1], Y[1:].mean(axis=1))[0]
    assert_allclose(kind(resolution=2).fit(panel_of(Y)).theta_["A"].ravel(), expected, atol=1e-6)


def test_a_joint_rule_may_read_residuals():
    def loss(M):
        errors = np.zeros((21, 2))
        for t in range(20):
            errors[t + 1] = table[t] - M.reshape(2, 2) @ errors[t]
        return np.sum(errors**2) / 40

    table = Y[:20, :2] - Y[:20, :2].mean(axis=0)
    start = {"M": np.zeros((2, 2))}
    kind = model_class(lambda t, p: t["M"] @ p.residuals[0], start, joint=True, order=0)
    model = kind(resolution=2).fit(panel_of(table))
    assert model.loss_ == pytest.approx(minimize(loss, np.zeros(4)).fun, rel=1e-4)


@pytest.mark.parametrize("loss", ["lebesgue", "wasserstein"])
def test_wmar_finds_what_the_general_fitter_finds(bent, loss):
    class General(tg.WMAR):
        pass

    quick, general = (kind(loss, (0, 1), resolution=20).fit(bent) for kind in (tg.WMAR, General))
    assert quick.loss_ <= general.loss_ * (1 + 1e-9)
    assert_allclose(quick.coef_, general.coef_, atol=2e-3)


def test_wmar_is_least_squares_under_its_constraints():
    table = Y.copy()
    table[1:, 0] += 0.9 * table[:-1, 1] + 0.6 * table[:-1, 2]  # more than a row may sum to
    table[1:, 2] -= table[:-1, 1]
    table -= table.mean(axis=0)
    coef = tg.WMAR(resolution=4).fit(panel_of(table)).coef_
    for row, target in zip(coef, table[1:].T):
        expected = minimize(
            lambda a, target=target: np.mean((target - table[:-1] @ a) ** 2),
            np.zeros(3),
            bounds=[(0, 1)] * 3,
            constraints={"type": "ineq", "fun": lambda a: 1 - a.sum()},
            tol=1e-14,
        )
        assert_allclose(row, expected.x, atol=1e-6)
    assert coef[0].sum() == pytest.approx(1)
    assert coef[2, 1] == 0


def test_wmar_forecasts_a_mean_of_maps_and_not_their_composition(bent):
    model, levels = tg.WMAR(theta=TRUTH).fit(bent), np.linspace(0.1, 0.9, 5)
    x = tg.barycenter(bent[0]).quantile(levels)
    moves = [(series[-1] - tg.barycenter(series))(x) - x for _, series in bent.items()]
    expected = x + 0.45 * moves[0] + 0.45 * moves[1]
    assert_allclose(model.forecast()[0][0].quantile(levels), expected, atol=1e-4)


def test_a_unit_that_stands_still_leads_nobody():
    coef = tg.WMAR().fit(panel_of(np.column_stack([Y[:, 0], np.full(40, 0.1)]))).coef_
    alone = Y[1:, 0] @ Y[:-1, 0] / (Y[:-1, 0] @ Y[:-1, 0])
    assert_allclose(coef, [[alone, 0], [0, 0]], atol=1e-9)


def test_wmar_with_no_coefficient_forecasts_the_mean():
    model = tg.WMAR().fit(panel_of(np.array([[1.0], [-1.0]] * 6)))
    assert "0 of the 1 coefficients" in model.summary()
    assert_allclose(table_of(model.forecast()), 0, atol=1e-9)


def test_wmar_beats_the_mean_on_the_populations_of_europe(shared_data):
    path, where = shared_data / "un_female_population.csv", {"area_name": "Europe"}
    panel = tg.read(path, by="name", where=where, bounds=(0, 105))
    model = tg.WMAR(support=(0, 105)).fit(panel[:-1])
    assert model.coef_.shape == (40, 40)
    assert model.coef_.min() == 0 and model.coef_.sum(axis=1).max() < 1 + 1e-9
    means = tg.DistributionSeries([tg.barycenter(series[:-1]) for _, series in panel.items()])
    error, plain = (tg.wasserstein(f, panel.at(2020)) for f in (model.forecast().at(2020), means))
    assert error.mean() < plain.mean() / 2


@pytest.mark.parametrize("model", [Coupled(resolution=20), tg.WMAR(resolution=20)], ids=repr)
def test_a_joint_model_round_trips(model, bent, tmp_path):
    tg.save(model.fit(bent), tmp_path / "model.json")
    loaded = tg.load(tmp_path / "model.json", classes=[Coupled])
    assert_allclose(table_of(loaded.forecast(2)), table_of(model.forecast(2)), atol=1e-12)


def _with_matrix(shape):
    return model_class(lambda t, p: t["A"] @ p[0], {"A": np.zeros(shape)}, joint=True)()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coupled(2)().fit(panel_of(Y)), r"shape \(2, 2\).* 3 units.* such as \(3, 3\)"),
        (lambda: _with_matrix((2, 3)).fit(panel_of(Y)), "returns 2 rows.*give its matrices 3"),
        (lambda: Coupled().fit(shifted(Y[:, 0])), "needs a Panel"),
        (lambda: tg.ATM().fit(panel_of(Y)), "one series, not a panel"),
        (lambda: tg.WMAR().fit(panel_of(Y[:1])), "at least 2 periods"),
        (
            lambda: tg.WMAR(theta={"weights": [[1, 0]]}).fit(panel_of(Y)),
            r"weights must have shape \(3, 4\)",
        ),
        (
            lambda: tg.WMAR().fit(tg.Panel({"a": shifted([0, 1]), "b": shifted([0])})),
            "'b' lacks the period",
        ),
    ],
)
def test_bad_input_is_named_with_its_fix(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_covariates_may_be_one_frame_indexed_by_unit_and_period():
    class Driven(tg.TransportModel):
        joint, initial = True, {"b": 0.0}

        def rule(self, theta, past):
            return tg.TransportMap.shift(theta["b"] * past.now["x"])

    x = np.random.default_rng(0).normal(size=(12, 2))
    x[:10] -= x[:10].mean(axis=0)
    years = range(2000, 2012)
    panel = tg.Panel(
        {u: tg.DistributionSeries(shifted(3 * x[:10, k]), years[:10]) for k, u in enumerate("ab")}
    )
    frame = pd.DataFrame(x, years, ["a", "b"]).unstack().to_frame("x")[::-1]
    model = Driven().fit(panel, exog=frame)
    assert_allclose(table_of(model.forecast(2, exog=frame)), 3 * x[10:], atol=1e-6)
    assert not tg.backtest(Driven(), panel, -2, exog=frame).errors.isna().any(axis=None)
