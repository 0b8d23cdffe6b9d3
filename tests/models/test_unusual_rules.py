"""Rules that are written in ways the fitter's quick path does not expect, and faulty settings."""

import numpy as np
import pytest
from sklearn.base import clone

import transportgeo as tg
from tests import series as make

Y = make.autoregression([0.6], 30, 0)
Y -= Y.mean()
SERIES = make.shifted(Y)
ALPHA = Y[1:] @ Y[:-1] / (Y[:-1] @ Y[:-1])


def model_of(rule, initial=(0.0,), order=1, **more):
    members = {"order": order, "initial": initial, "rule": lambda self, t, past: rule(t, past)}
    return type("Own", (tg.TransportModel,), {**members, **more})(resolution=8)


@pytest.mark.parametrize(
    ("scalar", "initial"),
    [
        (lambda t: np.sqrt(t[0]), (0.01,)),
        (lambda t: np.log(t[0]), (3.0,)),
        (lambda t: 1 / t[0], (10.0,)),
        (lambda t: t[0] ** 2, (0.0,)),
        (lambda t: t[0] * t[1], (0.0, 0.0)),
        (lambda t: t[0] / 1000, (100.0,)),
        (lambda t: t[0], 0.0),
    ],
)
def test_any_function_of_the_parameters_finds_the_least_squares_scalar(scalar, initial):
    model = model_of(lambda t, past: scalar(t) * past[0], initial).fit(SERIES)
    assert scalar(model.theta_) == pytest.approx(ALPHA, abs=1e-3)
    assert model.loss_ == pytest.approx(np.mean((Y[1:] - ALPHA * Y[:-1]) ** 2), rel=1e-4)


def test_a_rule_that_branches_on_a_map_runs_period_by_period():
    def rule(t, past):
        return t[0] * past[0] if past[0](0) > 0 else t[1] * past[0]

    model = model_of(rule, (0.0, 0.0)).fit(SERIES)
    now, before = Y[1:], Y[:-1]
    slopes = [now[k] @ before[k] / (before[k] @ before[k]) for k in (before > 0, before <= 0)]
    np.testing.assert_allclose(model.theta_, slopes, atol=1e-4)
    errors = now - np.where(before > 0, *slopes) * before
    np.testing.assert_allclose(model.residuals_(0), errors, atol=1e-3)


def test_numpys_sum_does_not_mix_the_periods():
    own = model_of(lambda t, past: np.sum([t[1] * past[1], t[0] * past[0]]), (0.0, 0.0), 2)
    expected = np.linalg.lstsq(np.column_stack([Y[1:-1], Y[:-2]]), Y[2:], rcond=None)[0]
    np.testing.assert_allclose(own.fit(SERIES).theta_, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("rule", "order", "same"),
    [
        (lambda t, p: t[0] * p[0] + t[1] * p.residuals[0] if t[1] else t[0] * p[0], 1, (1, 1)),
        (lambda t, p: sum(a * e for a, e in zip(t, p.residuals[:2])), 0, (0, 2)),
    ],
)
def test_residuals_count_however_they_are_read(rule, order, same):
    expected = tg.ATM(same[0], q=same[1], resolution=8).fit(SERIES).theta_
    own = model_of(rule, (0.0, 0.0), order).fit(SERIES)
    np.testing.assert_allclose(own.theta_, expected, atol=1e-3)


def test_a_state_can_be_changed_in_place_and_branched_on():
    def update(self, t, past, forecast, observed):
        past.state["rose"] = observed.mean() > forecast.mean()
        past.state["last"] = observed
        return past.state

    model = model_of(
        lambda t, past: past.state["last"] + tg.TransportMap.shift(1 if past.state["rose"] else 0),
        (),
        0,
        initial_state=lambda self, t, series: {"last": series[0], "rose": False},
        update=update,
    ).fit(SERIES)
    forecast, errors = Y[0], []
    for y in Y:
        errors.append(y - forecast)
        forecast = y + (y > forecast + 1e-9)
    np.testing.assert_allclose(model.residuals_(0), errors, atol=1e-9)


def test_a_setting_can_end_in_an_underscore_and_must_be_stored():
    class Shrunk(tg.TransportModel):
        def __init__(self, lambda_=0.5, unused=0):
            self.lambda_ = lambda_

        def rule(self, theta, past):
            return self.lambda_ * past[0]

    with pytest.raises(ValueError, match="not fitted"):
        Shrunk().forecast()
    assert make.locations(Shrunk(0.25).fit(SERIES).forecast())[0] == pytest.approx(Y[-1] / 4)
    with pytest.raises(AttributeError, match=r"self\.unused = unused"):
        clone(Shrunk())


def _lag(t, past):
    return t[0] * past[0]


def _growing(self, t, past, forecast, observed):
    return [*past.state, observed]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (model_of(_lag, ()), "set initial"),
        (model_of(_lag, names=["a", "b"]), "names has length 2"),
        (model_of(_lag, (0, 0), names=np.array(["a", "a"])), "must all differ"),
        (model_of(_lag, (0, 0), bounds=(0, 1)), "pair for each"),
        (model_of(_lag, bounds=[(1, 0)]), "lower first"),
        (model_of(_lag, update=_growing), "initial_state must return"),
        (model_of(_lag, update=_growing, initial_state=lambda *_: []), "same parts"),
        (tg.ATM(np.array([1, 2])), "use lags="),
        (tg.ATM("auto", orders=3), "orders must be a list"),
        (tg.Smoothing(start=SERIES[0]), r"\(level, trend, seasons\)"),
        (tg.Smoothing(start=(None, tg.TransportMap.shift(1), None)), "set trend=True"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_declaration_is_explained(model, message):
    with pytest.raises((ValueError, TypeError, IndexError), match=message):
        model.fit(SERIES)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_whose_squares_cannot_be_held_are_refused(unit):
    with pytest.raises(ValueError, match="change the units"):
        tg.ATM().fit(tg.DistributionSeries.from_samples(unit * Y[:, None]))
