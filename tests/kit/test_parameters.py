"""Named and shaped parameters, thresholds, and rules whose habits depend on theta or the data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import transportgeo as tg
from tests.kit.rules import (
    GRID,
    UNIT,
    Coupled,
    Dose,
    Driven,
    Iterated,
    gentle_noise,
    model_class,
    no_noise,
    normal_shifts,
    shift,
)
from tests.series import autoregression, locations, shifted
from transportgeo.engine.fitting.parameters import Layout

simulate = tg.datasets.simulate
Y = autoregression([0.6], 40, 0)
Y -= Y.mean()
NOW, BEFORE, SERIES = Y[1:], Y[:-1], shifted(Y)
DRIFT = tg.TransportMap.from_knots(GRID, GRID**1.3, support=(0, 1))


def slope(kept):
    return NOW[kept] @ BEFORE[kept] / (BEFORE[kept] @ BEFORE[kept])


@settings(max_examples=25)
@given(
    rises=st.lists(st.floats(0.01, 5), min_size=4, max_size=4),
    support=st.sampled_from([(0, 1), (0, np.inf), (-np.inf, 1), (-np.inf, np.inf)]),
)
def test_any_point_of_the_box_is_a_map_and_weights_that_lead_back_to_it(rises, support):
    x = np.linspace(0, 1, 4)
    start = {"S": tg.TransportMap.from_knots(x, x, support), "w": tg.Simplex(2, rows=2)}
    layout = Layout(start, None, None)
    theta = layout.theta(np.resize(rises, layout.start.size))
    again = layout.theta(layout.flat(theta))
    assert theta["S"].support == support
    assert again["S"].isclose(theta["S"])
    assert_allclose(again["w"], theta["w"])
    assert_allclose(theta["w"].sum(axis=1), 1)


def test_names_give_what_a_tuple_gives():
    series = tg.datasets.fertility()
    named = model_class(lambda t, p: t["b"] * p[1] + t["a"] * p[0], {"a": 0, "b": 0}, order=2)
    model, expected = named("difference").fit(series), tg.ATM(2, kind="difference").fit(series)
    assert_allclose(list(model.theta_.values()), expected.alpha_, atol=1e-9)
    assert type(model.theta_["a"]) is float
    assert model.summary().parameters.index.tolist() == ["a", "b"]


def test_entries_are_held_and_bounded_by_name():
    def rule(theta, past):
        return theta["a"][1] * past[1] + theta["a"][0] * past[0]

    start = {"a": np.zeros(2)}
    model = model_class(rule, start, order=2)(theta={"a": [None, 0.25]}).fit(SERIES)
    rest = Y[2:] - 0.25 * Y[:-2]
    assert_allclose(model.theta_["a"], [rest @ Y[1:-1] / (Y[1:-1] @ Y[1:-1]), 0.25], atol=1e-6)
    assert "fixed" in next(line for line in model.summary().splitlines() if "a[1]" in line)
    bounded = model_class(rule, start, order=2, bounds={"a": (0, 0.2)})().fit(SERIES)
    assert bounded.theta_["a"][0] == 0.2


@pytest.mark.parametrize(
    "mean",
    [
        lambda w, past: tg.barycenter([past[0], past[1]], w),
        lambda w, past: tg.barycenter(past.distributions[:], w),
    ],
)
def test_simplex_weights_are_constrained_least_squares(mean):
    kind = model_class(lambda t, p: mean(t["w"], p), {"w": tg.Simplex(2)}, order=2)
    model, gap = kind(resolution=8).fit(SERIES), Y[1:-1] - Y[:-2]
    w = (Y[2:] - Y[:-2]) @ gap / (gap @ gap)
    assert_allclose(model.theta_["w"], [w, 1 - w], atol=1e-5)
    assert_allclose(locations(model.forecast()), w * Y[-1] + (1 - w) * Y[-2], atol=1e-5)


def test_a_mean_of_batches_of_maps_is_taken_row_by_row():
    first, second = tg.datasets.centred_noise(4, 0), tg.datasets.centred_noise(4, 1)
    mean, x = tg.barycenter([first, second, DRIFT], [1, 2, 1]), np.linspace(0, 1, 9)
    expected = (first(x) + 2 * second(x) + DRIFT(x)) / 4
    assert_allclose(mean(x), expected, atol=1e-12)
    assert_allclose([one(x) for one in mean], expected, atol=1e-12)


def test_a_map_of_100_knots_is_recovered_exactly_from_exact_data():
    x = np.linspace(0, 1, 100)
    truth = tg.TransportMap.from_knots(x, x + np.sin(7 * np.pi * x) / 30, (0, 1))
    start = {"S": tg.TransportMap.from_knots(x, x, (0, 1))}
    kind = model_class(lambda t, x: x["T"] + t["S"], start, tg.RegressionModel)
    maps = tg.datasets.centred_noise(12, 0)
    model = kind().fit({"T": maps}, maps + truth)
    assert model.converged_
    assert_allclose(model.theta_["S"](x), truth(x), atol=1e-6)


def test_iterated_transport_is_recovered_and_listed_by_its_knots():
    model = Iterated().fit(simulate(Iterated(theta={"a": 0.5, "S": DRIFT}), 300, gentle_noise, 0))
    table = model.summary().parameters
    assert table.index.tolist() == ["a", "S(0.2)", "S(0.4)", "S(0.6)", "S(0.8)"]
    assert (np.abs(table["estimate"] - [0.5, *DRIFT(GRID[1:-1])]) < 3 * table["std_error"]).all()
    assert table["std_error"].max() < 0.06


def _by_where(theta, past):
    return np.where(past[0](0) > theta[2], theta[0], theta[1]) * past[0]


def _by_branch(theta, past):
    return (theta[0] if past[0](0) > theta[2] else theta[1]) * past[0]


def _as_distribution(theta, past):
    return shifted([0.0])[0] + _by_where(theta, past)


@pytest.mark.parametrize("rule", [_by_where, _by_branch, _as_distribution])
def test_a_threshold_is_searched_within_its_bounds(rule):
    def loss(cut):
        fitted = np.where(cut < BEFORE, slope(cut < BEFORE), slope(cut >= BEFORE)) * BEFORE
        return np.mean((NOW - fitted) ** 2)

    kind = model_class(rule, (0, 0, 0), bounds=[(None, None), (None, None), (-1, 1)])
    model = kind(resolution=4).fit(SERIES)
    assert model.converged_
    assert model.loss_ == pytest.approx(min(map(loss, BEFORE[np.abs(BEFORE) < 1])), rel=1e-6)


def test_two_thresholds_do_not_take_each_others_place():
    def rule(theta, x):
        first, second = (x["z"] > cut for cut in theta["cuts"])
        return shift(theta["means"][np.where(second, 2, first)])

    z = np.linspace(0, 1, 20)
    y = np.array([0.0, 2, -1])[np.digitize(z, [0.3, 0.75])]
    start, bounds = {"means": np.zeros(3), "cuts": [0.1, 0.9]}, {"cuts": (0, 1)}
    model = model_class(rule, start, tg.RegressionModel, bounds=bounds)(resolution=2)
    assert_allclose(model.fit({"z": z}, shifted(y)).theta_["cuts"], [0.3, 0.75], atol=0.05)


def test_the_threshold_of_200_maps_is_found():
    def rule(theta, past):
        return np.where(past[0](0.5) > theta[2], theta[0], theta[1]) * past[0]

    kind = model_class(rule, (0, 0, 0.5), bounds=[(None, None), (None, None), (0.3, 0.7)])
    found = kind().fit(simulate(kind(theta=(0.7, -0.5, 0.53)), 200, rng=0)).theta_
    assert (np.abs(found - (0.7, -0.5, 0.53)) < (0.15, 0.2, 0.01)).all()


@pytest.mark.parametrize("rule", [_by_where, lambda t, p: t[0] * p[0] + shift(t[1])])
@pytest.mark.parametrize("bounds", [None, (50, 60)])
def test_a_parameter_that_cannot_be_moved_is_named(rule, bounds):
    kind = model_class(rule, (0, 0, 0), bounds=[(None, None), (None, None), bounds or (None, None)])
    with pytest.warns(tg.ConvergenceWarning, match=r"could not move .*theta\[2\]"):
        assert not kind(resolution=4).fit(SERIES).converged_


def test_a_coefficient_at_its_limit_is_named():
    with pytest.warns(tg.ConvergenceWarning, match="small has reached 32"):
        tg.GOT(resolution=4).fit({"small": SERIES}, shifted(100 * Y))


def test_a_residual_that_is_read_only_past_some_theta_counts():
    def rule(theta, past):
        T = theta[0] * past[0]
        return T + theta[1] * past.residuals[0] if theta[0] > 0.5 else T

    model = model_class(rule, (0.0, 0.0))().fit(tg.datasets.fertility())
    assert_allclose(model.theta_, (0.995, 0.554), atol=1e-3)


def test_a_covariate_that_is_read_only_past_some_theta_counts():
    def rule(theta, past):
        return theta[0] * past[0] + shift(theta[1] * past.now["x"] if theta[0] > 0.2 else 0)

    x = np.random.default_rng(3).normal(size=40)
    model = model_class(rule, (0.0, 0.0))(resolution=4).fit(SERIES, exog={"x": x})
    expected = np.linalg.lstsq(np.column_stack([BEFORE, x[1:]]), NOW, rcond=None)[0]
    assert_allclose(model.theta_, expected, atol=1e-6)
    assert_allclose(locations(model.forecast(exog={"x": [2]})), expected @ [Y[-1], 2], atol=1e-6)


@pytest.mark.parametrize(
    "last", [lambda past: past[0](0), lambda past: past.distributions[0].quantile(0.5)]
)
def test_a_branch_that_one_period_takes_counts(last):
    cut = np.sort(BEFORE)[-2:].mean()

    def rule(theta, past):  # a whole batch never passes this test, and raises nothing
        return (theta[1] if np.all(last(past) > cut) else theta[0]) * past[0]

    def fixed(theta, past):
        return rule([theta[0], -1], past)

    model = model_class(fixed, (0.0,))(resolution=4).fit(SERIES)
    assert_allclose(model.theta_, slope(cut > BEFORE), atol=1e-6)
    assert model.residuals_(0)[BEFORE.argmax()] == pytest.approx(
        NOW[BEFORE.argmax()] + BEFORE.max()
    )


CENTRE = shifted([0.0])[0]


@pytest.mark.parametrize(
    "rule",
    [
        lambda t, p: CENTRE + t[0] * p[0],
        lambda t, p: CENTRE + t[0] * p[0] if t[0] < 0.3 else t[0] * p[0],
        lambda t, p: CENTRE + t[0] * p[0] if t[0] > 0.3 else t[0] * p[0],
        lambda t, p: tg.geodesic(CENTRE, p.distributions[0], t[0]),
        lambda t, p: tg.exp_map(t[0] * tg.log_map(p.distributions[0], CENTRE), CENTRE),
    ],
)
def test_a_rule_may_return_a_distribution(rule):
    model, alpha = model_class(rule, (0.0,))(resolution=9).fit(SERIES), slope(slice(None))
    assert_allclose(model.theta_, alpha, atol=1e-3)
    assert model.loss_ == pytest.approx(np.mean((NOW - alpha * BEFORE) ** 2), rel=1e-2)
    assert_allclose(locations(model.forecast(3)), Y[-1] * alpha ** np.arange(1, 4), atol=1e-2)
    assert model.summary().parameters["std_error"].gt(0).all()


def test_a_distribution_from_a_rule_with_state_and_the_lebesgue_loss():
    kind = model_class(
        lambda t, past: past.state,
        (0.5,),
        order=0,
        bounds=[(0, 1)],
        initial_state=lambda self, t, series: series[0],
        update=lambda self, t, past, made, seen: tg.geodesic(made, seen, t[0]),
    )

    def loss(rate):
        levels = pd.Series(Y).ewm(alpha=rate, adjust=False).mean().to_numpy()
        return np.sum((NOW - levels[:-1]) ** 2)

    expected = minimize_scalar(loss, bounds=(0.01, 1)).x
    assert_allclose(kind(loss="lebesgue", resolution=4).fit(SERIES).theta_, expected, atol=2e-3)


def test_a_simulation_follows_its_equation():
    x = np.random.default_rng(0).normal(size=12)
    truth = Driven(theta={"a": 0.5, "b": 2, "c": 1})
    y = simulate(truth, 12, lambda n, rng: shift(np.zeros(n)), exog={"x": x})(0)
    assert_allclose(y[1:], 0.5 * y[:-1] + 2 * x[1:] + 1)


def test_a_simulated_regression_reaches_as_far_as_its_predictors():
    before = tg.DistributionSeries([tg.Distribution.uniform(100, 100 + k) for k in (2, 4, 6)])
    truth = Dose(theta={"a": 1, "b": 0, "c": 0})
    maps = simulate(
        truth, 3, lambda n, _: shift(np.zeros(n)), exog={"before": before, "dose": [0] * 3}
    )
    assert_allclose(maps(102), [101, 102, 103], atol=1e-2)


def test_a_joint_contraction_rate_is_the_largest_coefficient():
    model = Coupled(theta={"A": np.diag([0.6, 0.2, 0.1])})
    rate = tg.datasets.contraction_rate(model, noise=no_noise, runs=2).rate
    assert rate == pytest.approx(0.6, abs=0.01)


def _lag(theta, past):
    return theta["a"] * past[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model_class(_lag, {"a": 0})(theta={"z": 1}).fit(SERIES), r"'z'.*\['a'\]"),
        (lambda: model_class(_lag, {"a": 0})(theta=[1]).fit(SERIES), "must be one too"),
        (lambda: model_class(_lag, {"a": 0})(theta={"a": [1, 2]}).fit(SERIES), "a must have shape"),
        (lambda: model_class(_lag, {"a": np.nan})().fit(SERIES), r"initial\['a'\]"),
        (lambda: model_class(_lag, {"a": 0}, bounds={"a": 1})().fit(SERIES), "a pair"),
        (lambda: model_class(_lag, {"a": np.zeros(1001)})().fit(SERIES), "limit of 1,000"),
        (lambda: Iterated(theta={"a": 3}).fit(UNIT + no_noise(5, 0)), "from -1 to 1, not 3"),
        (
            lambda: model_class(_lag, {"a": 0}, penalty=lambda *_: [1, 2])().fit(SERIES),
            "one number",
        ),
        (lambda: simulate(Iterated(theta={"a": 0.5}), 5), "no value for S"),
        (lambda: simulate(Driven(theta=Driven.initial), 5, normal_shifts), "exog="),
        (lambda: simulate(Driven(theta=Driven.initial), 5, exog={"x": Y[:5]}), "noise="),
        (lambda: simulate(Dose(theta=Dose.initial), 5, normal_shifts), "exog="),
    ],
)
def test_a_faulty_declaration_is_explained(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
