"""Models as users write them."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

import transportgeo as tg
from tests import series as make


class Echo(tg.TransportModel):
    order, initial = 2, (0.0, 0.0)

    def rule(self, theta, past):
        return theta[0] * (past[1] + past[0]) + theta[1] * past[0]


class Follower(tg.TransportModel):
    order, initial = 1, (0.0, 0.0, 0.0)

    def rule(self, theta, past):
        return theta[0] * past[0] + theta[1] * past.exog[0] + theta[2] * past.residuals[0]


def model_of(rule, initial, order=2, **more):
    members = {"order": order, "initial": initial, "rule": lambda self, t, past: rule(t, past)}
    return type("Own", (tg.TransportModel,), {**members, **more})()


def samples(n, seed):
    return tg.DistributionSeries.from_samples(make.sampled(n, seed))


@pytest.mark.parametrize(
    ("rule", "initial"),
    [
        (lambda t, past: t[0] * (past[1] + past[0]) + t[1] * past[0], (0.0, 0.0)),
        (lambda t, past: t[1] * (t[0] * past[1] + past[0]), (0.0, -0.1)),
        (lambda t, past: past[0] - t[0] * past[1] + (t[0] - t[1]) * past[0], (0.0, 0.0)),
        (lambda t, past: math.tanh(t[0]) * past[0] + t[0] * t[1] * past[1], (0.1, 0.1)),
    ],
)
def test_a_rule_reaches_the_minimum_of_its_exact_loss(rule, initial):
    maps = make.as_maps(make.atm_table([-0.5, -0.3], 25, 0))
    x = (np.arange(400) + 0.5) / 400

    def loss(theta):
        return np.mean((rule(theta, [maps[1:-1], maps[:-2]])(x) - maps[2:](x)) ** 2)

    theta = model_of(rule, initial).fit(maps).theta_
    best = min(
        minimize(lambda t: loss(t) / loss(theta), s, method="Nelder-Mead").fun
        for s in (theta, initial)
    )
    assert best > 0.999


def test_a_parameter_need_not_be_a_scalar_of_a_map():
    y = np.cumsum(40 + 5 * make.autoregression([0.5], 60, 0))
    steps = np.diff(y)
    model = model_of(lambda t, past: t[0] * past[0] + tg.TransportMap.shift(t[1]), (0.0, 0.0), 1)
    model.set_params(kind="difference").fit(make.shifted(y))
    np.testing.assert_allclose(model.theta_, np.polyfit(steps[:-1], steps[1:], 1), rtol=1e-5)


def test_the_same_rule_runs_on_single_maps():
    S, T = tg.TransportMap.shift(1), tg.TransportMap.shift(10)
    assert Echo().rule((0.5, 2), [S, T])(0) == 7.5


@pytest.mark.parametrize("kind", ["mean", "difference"])
def test_a_lag_a_residual_and_a_second_series_recover_their_own_simulation(kind):
    truth, rng = (0.5, 0.6, -0.3), np.random.default_rng(0)

    def noise(n, size):
        centres, widths = size * rng.normal(size=n), 6 * np.exp(0.02 * rng.normal(size=n))
        return tg.DistributionSeries(
            [tg.Distribution.uniform(c - w, c + w) for c, w in zip(centres, widths)]
        )

    other = noise(460, 0.5)
    source = Follower(kind, theta=truth, resolution=24).fit(noise(60, 0.3), exog=other[:60])
    simulated = source.simulate(400, rng, exog=other[60:])
    model = Follower(kind, resolution=24).fit(simulated, exog=other[60:])
    np.testing.assert_allclose(model.theta_, truth, atol=0.15)


def test_such_a_model_gets_bands_and_a_backtest():
    leader = make.autoregression([0.0], 41, 0)
    other, series = (
        make.shifted(leader[1:]),
        make.shifted(leader[:-1] + 0.1 * make.autoregression([0.0], 40, 1)),
    )
    model = Follower(resolution=16)
    table = tg.backtest({"own": model, "atm": tg.ATM()}, series, start=-5, exog=other).table()
    assert table.loc["own", "mean_w2"] < 0.5 * table.loc["atm", "mean_w2"]
    assert model.fit(series, exog=other).forecast_band().radius[0] < 0.6
    assert "theta[2]" in model.summary()


def test_several_other_series_are_read_by_name_and_their_future_is_used():
    a, b = (make.autoregression([0.0], 32, seed) for seed in (0, 1))
    a[:30], b[:30] = a[:30] - a[:30].mean(), b[:30] - b[:30].mean()
    y = np.append(0, 2 * a[:29] - 0.5 * b[:29])
    y[0] = -y.sum()
    rule = lambda t, past: t[0] * past.exog["a"][0] + t[1] * past.exog["b"][0]  # noqa: E731
    model = model_of(rule, (0.0, 0.0), 1)
    model.fit(make.shifted(y), exog={"a": make.shifted(a[:30]), "b": make.shifted(b[:30])})
    np.testing.assert_allclose(model.theta_, [2, -0.5], atol=1e-8)
    future = {"a": make.shifted(a[30:]), "b": make.shifted(b[30:])}
    expected = 2 * a[29:] - 0.5 * b[29:]
    np.testing.assert_allclose(make.locations(model.forecast(3, exog=future)), expected, atol=1e-7)
    np.testing.assert_allclose(make.locations(model.forecast(2)), [expected[0], 0], atol=1e-7)


def test_a_map_can_be_the_state():
    y = np.cumsum(
        np.cumsum(0.3 * make.autoregression([0.0], 50, 0)) + make.autoregression([0.0], 50, 1)
    )
    model = model_of(
        lambda t, past: past.state,
        (0.5,),
        order=0,
        bounds=[(0, 1)],
        initial_state=lambda self, t, series: tg.TransportMap.identity(),
        update=lambda self, t, past, forecast, observed: past.state + t[0] * (observed - forecast),
    )
    model.set_params(kind="difference", support=(-np.inf, np.inf)).fit(make.shifted(y))

    def smooth(rate):
        drift, loss = 0.0, 0.0
        for step in np.diff(y):
            drift, loss = drift + rate * (step - drift), loss + (step - drift) ** 2
        return loss, drift

    rates = np.linspace(0, 1, 1001)
    assert model.theta_[0] == pytest.approx(
        rates[np.argmin([smooth(r)[0] for r in rates])], abs=2e-3
    )
    assert make.locations(model.forecast())[0] == pytest.approx(y[-1] + smooth(model.theta_[0])[1])


@pytest.mark.parametrize(
    "scalar", [lambda t: float(t[0]), lambda t: np.sum(t), lambda t: t[0] if t[0] > -9 else 0]
)
def test_a_rule_that_needs_plain_numbers_gives_the_same_fit(scalar):
    series = samples(20, 0)
    own = model_of(lambda t, past: scalar(t) * past.residuals[0], (0.0,), 0).fit(series)
    assert own.theta_[0] == pytest.approx(tg.ATM(0, q=1).fit(series).ma_[0], abs=1e-3)


@pytest.mark.parametrize(
    ("rule", "error", "message"),
    [
        (lambda t, past: t[0] * past[2], IndexError, "set order = 3"),
        (lambda t, past: t[0], TypeError, "rule must return a map"),
        (lambda t, past: t[0] * past.exog[0], ValueError, r"fit\(series, exog="),
    ],
)
def test_a_faulty_rule_is_explained(rule, error, message):
    with pytest.raises(error, match=message):
        model_of(rule, (0.0,)).fit(samples(8, 0))


def test_other_series_must_cover_the_same_periods():
    series = make.shifted(np.arange(5.0), index=range(2000, 2005))
    with pytest.raises(ValueError, match="exog has 4 periods"):
        Follower().fit(series, exog=series[1:])
    with pytest.raises(ValueError, match="exog covers 2001 to 2005"):
        Follower().fit(series, exog=make.shifted(np.arange(5.0), index=range(2001, 2006)))
    with pytest.warns(tg.TransportWarning, match="does not read exog"):
        tg.ATM().fit(series, exog=series)


def test_a_state_can_start_from_the_identity_on_any_support():
    class Drift(tg.TransportModel):
        order, initial = 0, (0.5,)

        def initial_state(self, theta, series):
            return tg.TransportMap.identity(self.starts_on)

        def rule(self, theta, past):
            return past.state

        def update(self, theta, past, forecast, observed):
            return past.state + theta[0] * (observed - forecast)

    series, forecasts = tg.datasets.fertility()[:12], []
    for support in (None, (0, 10)):
        Drift.starts_on = support
        forecasts.append(Drift("difference", support=(0, 10)).fit(series).forecast())
    assert forecasts[0].isclose(forecasts[1])


@pytest.mark.parametrize("bounds", [[(0, 0.1), (0.5, None)], ([0, 0.5], [0.1, None])])
def test_each_entry_of_an_array_can_have_its_own_bounds(bounds):
    def rule(theta, past):
        return theta["a"][0] * past[0] + theta["a"][1] * past[1]

    locations = make.autoregression([0.8], 60, 0)
    series = tg.DistributionSeries.from_samples(locations[:, None] + [0, 1])
    first, second = model_of(rule, {"a": [0, 0]}, bounds={"a": bounds}).fit(series).theta_["a"]
    assert first == pytest.approx(0.1) and second >= 0.5
