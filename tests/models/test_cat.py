import warnings

import numpy as np
import pytest

import transportgeo as tg

X = np.linspace(0.05, 0.95, 37)
UNIFORM = tg.Distribution.uniform(0, 1)


def wave(x):
    return 0.6 * np.cos(np.pi * x)


def test_a_beta_that_changes_sign_is_recovered_as_n_grows():
    runs = tg.datasets.simulate_cat(wave, 1600, rng=0, runs=4, resolution=50)
    errors = [
        np.mean([np.abs(tg.CAT().fit(maps[:n]).beta_(X) - wave(X)) for maps in runs])
        for n in (25, 200, 1600)
    ]
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]
    assert errors[2] < 0.04


@pytest.mark.parametrize("kind", ["mean", "difference"])
def test_beta_minimises_the_error_at_each_point(kind):
    series = UNIFORM + tg.datasets.simulate_cat(wave, 15, rng=1, resolution=400)
    model = tg.CAT(kind, resolution=400).fit(series)
    maps = series.diff() if kind == "difference" else series - tg.barycenter(series)
    x, trials = model.points_[40:-40:25], np.linspace(-1, 1, 401)
    losses = [(((b * maps[:-1])(x) - maps[1:](x)) ** 2).sum(axis=0) for b in trials]
    np.testing.assert_allclose(model.beta_(x), trials[np.argmin(losses, axis=0)], atol=0.01)


def test_pure_shifts_give_the_scalar_autoregression():
    shifts = np.array([0, 1.5, 0.2, 1.1, -0.7, 0.9, 0.1])
    moves = np.diff(shifts)
    slope = moves[1:] @ moves[:-1] / (moves[:-1] @ moves[:-1])
    model = tg.CAT("difference").fit(UNIFORM + tg.TransportMap.shift(shifts))
    assert model.beta_([-5, 0.3, 9]) == pytest.approx(slope)
    assert model.forecast().mean()[0] == pytest.approx(0.5 + shifts[-1] + slope * moves[-1])
    assert model.range_ == pytest.approx((-0.7, 2.5))


def test_beta_continues_into_points_that_never_move():
    knots = [([0.4, 0.7], [0.4, 0.7 + 0.2 * 0.5**k]) for k in range(5)]
    maps = [tg.TransportMap.from_knots(x, y, support=(0, 1)) for x, y in knots]
    assert tg.CAT().fit(maps).beta_([0, 0.2, 0.6, 1]) == pytest.approx(0.5)
    assert tg.CAT().fit([UNIFORM] * 4).beta_(0.5) == 0


def test_maps_are_forecast_as_maps():
    maps = tg.datasets.simulate_cat(wave, 200, rng=2, resolution=30)
    model = tg.CAT().fit(maps)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tg.TransportWarning)
        forecast = model.forecast(2)
    expected = [(model.beta_(x) * maps[-1])(x) for x in X]
    assert isinstance(forecast, tg.TransportSeries) and forecast.support == (0, 1)
    np.testing.assert_allclose(forecast[0](X), expected, atol=1e-3)
    # The noise has a mean square of (1/3) (1/2) mean(1 / (pi k)^2).
    assert model.loss_ == pytest.approx((1 + 1 / 4 + 1 / 9) / (18 * np.pi**2), rel=0.25)


def test_a_falling_forecast_is_projected_with_a_warning():
    from scipy.optimize import isotonic_regression

    # The lower half of the distribution keeps its departure, and the upper half reverses it.
    signs = np.array([[-1, -1], [-1, 1], [-1, -1], [-1, 1], [1, 1], [1, -1], [1, -1], [1, 1]])
    table = np.array([0, 0.45, 0.55, 1]) + 0.04 * signs.repeat(2, axis=1)
    table[-1] += 0.15
    series = tg.DistributionSeries.from_quantiles([0, 0.45, 0.55, 1], table[[4, 5, 6, 1, 0, 3, 7]])
    model = tg.CAT(support=(-np.inf, np.inf)).fit(series)
    model.coef_ = np.where(model.points_ < 0.5, 1.0, -1.0)
    with pytest.warns(tg.TransportWarning, match="projected"):
        forecast = model.forecast()[0]
    u, centre = np.arange(0.5, 4000) / 4000, tg.barycenter(series)
    x, last = centre.quantile(u), series[-1] - centre
    raw = np.where(model.beta_(x) > 0, last(x), (-last)(x))
    assert np.diff(raw).min() < -0.1
    np.testing.assert_allclose(forecast.quantile(u), isotonic_regression(raw).x, atol=5e-3)
