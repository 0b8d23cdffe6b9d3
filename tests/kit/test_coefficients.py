"""Coefficients that vary with the level, a covariate's distributions, and awkward parameters."""

import numpy as np
import pytest
from scipy.integrate import quad

import transportgeo as tg
from tests.kit.rules import GRID, UNIT, model_class, recipes, shift

ByLevel, ErrorCorrection, leader = (recipes()[k] for k in ("ByLevel", "ErrorCorrection", "leader"))
vector = tg.TangentVector.from_knots


def test_vectors_multiply_at_each_level_and_have_a_mean():
    v, w, u = vector([0, 1], [0, 1]), vector([0.2, 0.6], [[3, -1], [1, 1]]), np.linspace(0, 1, 8)
    assert (v * w)(u) == pytest.approx(
        np.array([u * np.interp(u, [0.2, 0.6], [3, -1]), u]), abs=1e-5
    )
    area = quad(lambda u: u * np.interp(u, [0.2, 0.6], [3, -1]), 0, 1, points=[0.2, 0.6])[0]
    assert (v * w).mean() == pytest.approx([area, 0.5], abs=1e-5)
    assert tg.log_map(tg.Distribution.from_atoms([1, 6]), UNIT).mean() == pytest.approx(3)
    assert w.plot().lines[-1].get_ydata().tolist() == [1] * 4


@pytest.mark.parametrize(
    "levels, values, message",
    [([0.5, 0.2], [1, 2], "increase"), ([0, 2], [1, 2], "levels"), ([0, 1], [1], "each of the 2")],
)
def test_bad_knots_are_refused(levels, values, message):
    with pytest.raises(ValueError, match=message):
        vector(levels, values)


def test_a_coefficient_of_the_level_is_that_of_least_squares(tmp_path):
    rng, u = np.random.default_rng(0), (np.arange(2000) + 0.5) / 2000
    table = np.array([0, 10, 20]) + rng.normal(size=(30, 3))
    series = tg.DistributionSeries.from_quantiles([0, 0.5, 1], table)
    logs = series.quantile(u) - series.quantile(u).mean(axis=0)
    hats = [np.interp(u, [0, 0.5, 1], row) for row in np.eye(3)]
    design = np.column_stack([(hat * logs[:-1]).ravel() for hat in hats])
    expected = np.linalg.lstsq(design, logs[1:].ravel(), rcond=None)[0]
    model = ByLevel().fit(series)
    assert model.theta_["beta"]([0, 0.5, 1]) == pytest.approx(expected, abs=1e-3)
    assert list(model.summary().parameters.index) == ["beta(0)", "beta(0.5)", "beta(1)"]
    tg.save(model, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json", classes=[ByLevel]).summary() == model.summary()
    bounded = type("Bounded", (ByLevel,), {"bounds": {"beta": (0.4, None)}})().fit(series)
    assert bounded.theta_["beta"]([0, 0.5, 1]).min() == pytest.approx(0.4)


def test_a_rule_reads_the_lags_of_a_covariates_distributions():
    exog, y = leader(12, 0), UNIT + shift(np.arange(12.0))
    model = ErrorCorrection(theta={"pull": 0.3, "follow": 0.4}).fit(y, exog)
    x = exog["x"].mean()
    first = 11.5 + 0.3 * (x[-1] - 11.5) + 0.4 * (x[-1] - x[-2])
    later = UNIT + shift([7.0, 100.0])
    for future, newest in ((None, x[-1]), ({"x": list(later)}, 7.5)):
        second = first + 0.3 * (newest - first) + 0.4 * (newest - x[-1])
        assert model.forecast(2, exog=future).mean() == pytest.approx([first, second], abs=1e-3)


@pytest.mark.parametrize("kind, expected", [("mean", 2.5), ("difference", 5.5)])
def test_the_source_is_what_the_next_map_acts_on(kind, expected):
    model = model_class(lambda theta, past: past.source, ())(kind).fit(UNIT + shift([0, 1, 5]))
    assert model.forecast(2).mean() == pytest.approx([expected] * 2)


def pushed(support):
    def rule(theta, x):
        return x.distributions["x"] + theta["h"] + shift(theta["c"] + theta["b"] * x["z"])

    initial = {"h": tg.TransportMap.from_knots(GRID, GRID, support), "c": 0.0, "b": 0.0}
    rng = np.random.default_rng(0)
    X = {"x": UNIT + tg.datasets.centred_noise(40, rng).on(None), "z": rng.uniform(size=40)}
    responses = X["x"] + shift(3 + X["z"] + rng.normal(0, 0.1, 40))
    return model_class(rule, initial, tg.RegressionModel), X, responses


def test_a_map_and_a_shift_that_are_confounded_have_no_interval():
    kind, X, responses = pushed(None)
    errors = kind(resolution=30).fit(X, responses).summary().parameters["std_error"]
    assert errors.dropna().index.tolist() == ["b"]


def test_a_map_whose_support_the_responses_leave_is_named():
    kind, X, responses = pushed((0, 1))
    with pytest.raises(ValueError, match=r"parameter 'h'.*support=\(-inf, inf\)"):
        kind().fit(X, responses)
    model = kind(support=(-np.inf, np.inf), resolution=30).fit(X, responses)
    assert model.theta_["c"] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("unit", [1e-12, 1e9, 1e20])
@pytest.mark.parametrize("returns_laws", [False, True])
def test_a_slope_is_found_in_any_units(unit, returns_laws):
    rng, base = np.random.default_rng(0), tg.Distribution.uniform(0, unit)
    x = rng.uniform(-1, 1, 30)
    y = 100 - 4 * x + rng.normal(size=30)

    def rule(theta, cases):
        maps = shift(theta["c"] + theta["b"] * cases["x"])
        return base + maps if returns_laws else maps

    kind = model_class(rule, {"c": 0.0, "b": 0.0}, tg.RegressionModel)
    table = kind(resolution=5).fit({"x": x}, base + shift(unit * y)).summary().parameters / unit
    slopes, covariance = np.polyfit(x, y, 1, cov=True)
    assert table["estimate"]["b"] == pytest.approx(slopes[0], rel=1e-5)
    assert table["std_error"]["b"] == pytest.approx(covariance[0, 0] ** 0.5, rel=0.3)
