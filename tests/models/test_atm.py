import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar
from statsmodels.tsa.ar_model import AutoReg

import transportgeo as tg
from tests import series as make
from transportgeo.engine.protocol import fit_of


@pytest.mark.parametrize("lags", [[1], [1, 2], [1, 2, 3, 4], [1, 12]])
@pytest.mark.parametrize("kind", ["mean", "difference"])
@pytest.mark.parametrize("loss", ["wasserstein", "lebesgue"])
def test_on_pure_shifts_it_is_least_squares_autoregression(lags, kind, loss):
    y = make.autoregression([1.3, -0.6, 0.1], 80, seed=len(lags))
    y = y.cumsum() if kind == "difference" else y
    reference = AutoReg(np.diff(y) if kind == "difference" else y - y.mean(), lags, trend="n").fit()
    ahead = reference.forecast(5)
    ahead = y[-1] + ahead.cumsum() if kind == "difference" else y.mean() + ahead
    model = tg.ATM(kind=kind, loss=loss, lags=lags, support=(-np.inf, np.inf)).fit(make.shifted(y))
    np.testing.assert_allclose(model.alpha_, reference.params, atol=1e-6)
    assert tg.wasserstein(model.forecast(5), make.shifted(ahead)).max() < 1e-6


@pytest.mark.parametrize("alpha", [0.6, -0.6, 0.03])
def test_order_one_has_the_closed_form(alpha):
    table = make.atm_table([alpha], 60, seed=1)
    x = (np.arange(20_000) + 0.5) / 20_000
    moves = np.array([np.interp(x, make.X, row) - x for row in table])
    backs = np.array([x - np.interp(x, row, make.X) for row in table])
    fits = []
    for regressor, keep in ((moves[:-1], max), (backs[:-1], min)):
        slope = keep((moves[1:] * regressor).sum() / (regressor**2).sum(), 0)
        fits.append((np.mean((moves[1:] - slope * regressor) ** 2), slope))
    loss, slope = min(fits)
    model = tg.ATM(1).fit(make.as_maps(table))
    assert model.alpha_[0] == pytest.approx(slope, abs=1e-4)
    assert model.loss_ == pytest.approx(loss, rel=1e-4)


@pytest.mark.parametrize("seed", range(50))
def test_the_loss_is_that_of_a_global_search(seed):
    rng, p = np.random.default_rng(seed), 2 + seed % 2
    alpha = rng.uniform(0.05, 0.6, p) * rng.permutation([1, -1, rng.choice([-1, 0, 1])][:p])
    table = make.atm_table(alpha, 25, seed)
    model = tg.ATM(p).fit(make.as_maps(table))
    assert model.converged_
    assert make.lebesgue_losses(model.alpha_, table)[0] <= 1.001 * make.brute_force_loss(table, p)


def test_restarts_find_lower_basins_when_the_maps_are_nearly_steps(monkeypatch):
    series = [
        make.as_maps(make.atm_table([0.6, 0.5, 0.3], 10, seed, 0.95)) for seed in range(12, 20)
    ]
    restarted = np.array([tg.ATM(3).fit(maps).loss_ for maps in series])
    monkeypatch.setattr("transportgeo.engine.fitting.solver._RESTARTS", 0)
    ratios = restarted / [tg.ATM(3).fit(maps).loss_ for maps in series]
    assert ratios.max() < 1.001
    assert ratios.min() < 0.95


@pytest.mark.parametrize("wiggle", [0.1, -0.1])
def test_both_sides_of_a_kink_are_searched(wiggle):
    # One sign puts the minimum on the kink at 0, the other gives a minimum on each side of it.
    table = np.array([make.X**4, make.X + wiggle * np.sin(2 * np.pi * make.X)])
    alphas = np.arange(-500, 501)[:, None] / 1000
    best = alphas[make.lebesgue_losses(alphas, table, 2000).argmin(), 0]
    assert (best == 0) == (wiggle < 0)
    assert tg.ATM(1).fit(make.as_maps(table)).alpha_[0] == pytest.approx(best, rel=0.01, abs=0)


def test_the_wasserstein_loss_is_the_exact_squared_error_up_to_the_resolution():
    series = tg.DistributionSeries.from_samples(make.sampled(30, 0))
    steps = series.diff()

    def exact(a):
        return np.mean(tg.wasserstein(series[1:-1] + a * steps[:-1], series[2:]) ** 2)

    best = minimize_scalar(exact, bounds=(-1, 0), method="bounded")
    for resolution, tolerance in ((200, 5e-3), (2000, 1e-4)):
        model = tg.ATM(kind="difference", resolution=resolution).fit(series)
        assert model.alpha_[0] == pytest.approx(best.x, abs=tolerance)
        assert model.loss_ == pytest.approx(best.fun, rel=tolerance)


def test_forecasts_are_the_equation_with_the_oldest_lag_first():
    series = tg.DistributionSeries.from_samples(make.sampled(6, 3, size=10))
    centre = tg.barycenter(series)
    older, newer = series[-2] - centre, series[-1] - centre
    first = -0.4 * older + 0.7 * newer
    second = -0.4 * newer + 0.7 * first
    forecast = tg.ATM(2, theta=(0.7, -0.4)).fit(series).forecast(2)
    assert forecast[0].isclose(centre + first)
    assert forecast[1].isclose(centre + second)
    assert not forecast[0].isclose(centre + (0.7 * newer + -0.4 * older))


def test_a_fit_on_maps_forecasts_maps():
    maps = make.as_maps(make.atm_table([0.5], 20, 0))
    model = tg.ATM().fit(maps)
    a = model.alpha_[0]
    assert model.forecast(2)[1].isclose(a * (a * maps[-1]))
    assert model.simulate(3, rng=0).support == (0, 1)


def test_moving_average_terms_give_conditional_least_squares_on_shifts():
    from scipy.optimize import least_squares

    noise = np.random.default_rng(0).normal(size=121)
    y = np.zeros(120)
    for t in range(1, 120):
        y[t] = 0.5 * y[t - 1] + noise[t] + 0.4 * noise[t - 1]
    z = y - y.mean()

    def residuals(theta):
        errors = [0.0]
        for t in range(1, z.size):
            errors.append(z[t] - theta[0] * z[t - 1] - theta[1] * errors[-1])
        return errors

    (a, b) = least_squares(residuals, [0, 0], xtol=1e-12, ftol=1e-12).x
    model = tg.ATM(1, q=1).fit(make.shifted(y))
    np.testing.assert_allclose([*model.alpha_, *model.ma_], [a, b], atol=1e-3)
    (a,), (b,) = model.alpha_, model.ma_
    first = a * z[-1] + b * residuals([a, b])[-1]
    np.testing.assert_allclose(
        make.locations(model.forecast(2)) - y.mean(), [first, a * first], atol=1e-9
    )


def test_the_papers_algorithm_reaches_the_same_minimum_on_an_easy_series():
    maps = make.as_maps(make.atm_table([0.5, -0.3], 40, 2))
    slow = tg.ATM(2, solver="gradient").fit(maps)
    np.testing.assert_allclose(slow.alpha_, tg.ATM(2).fit(maps).alpha_, atol=2e-3)


def test_a_fit_that_has_not_converged_says_so():
    # The least-squares coefficient is 1000, far past the fitter's reach.
    with pytest.warns(tg.ConvergenceWarning, match="has not converged"):
        model = tg.ATM(kind="difference").fit(make.shifted([0, 0.001, 1.001]))
    assert not model.converged_
    assert "not converged" in model.summary()


def test_the_order_is_the_one_with_the_least_rolling_error():
    y = make.autoregression([0.2, -0.8], 60, seed=4)
    totals = {}
    for p in (1, 2, 3):
        windows = [(y[t - 25 : t], y[t]) for t in range(50, 60)]
        totals[p] = sum(
            abs(w.mean() + AutoReg(w - w.mean(), p, trend="n").fit().forecast(1)[0] - actual)
            for w, actual in windows
        )
    model = tg.ATM("auto", orders=(1, 2, 3), validation=10, window=25).fit(make.shifted(y))
    assert model.p_ == min(totals, key=totals.get) > 1


def test_the_kind_can_be_chosen_too():
    y = np.cumsum(2 + make.autoregression([0.5], 30, 0))
    assert tg.ATM(kind="auto").fit(make.shifted(y)).kind_ == "difference"


def test_ohare_2019(shared_data):
    years = pd.read_csv(shared_data / "ohare_summer_tmin.csv")
    series = tg.DistributionSeries.from_frame(years, time="year", value="tmin_c")
    model = tg.ATM(3, kind="difference").fit(series[:-1])
    assert (model.alpha_ < 0).all()
    assert model.forecast().index.tolist() == [2019]
    assert tg.wasserstein(model.forecast()[0], series[-1]) < 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p": 9}, "needs at least 10 periods, but series has 8"),
        ({"p": 0}, "p must be a whole number of at least 1"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"p": 10**9}, "above the limit"),
        ({"kind": "diff"}, "kind must be one of"),
        ({"loss": "l2"}, "loss must be one of"),
        ({"solver": "adam"}, "solver must be one of"),
        ({"lags": [2, 1]}, "lags must increase"),
        ({"lags": [0]}, "lags must be a whole number"),
        ({"theta": (1, 2)}, "theta has length 2"),
        ({"support": (0, 1)}, "In period 0: .* outside the support"),
        ({"support": (1, 0)}, "support must be a pair"),
    ],
)
def test_bad_settings_name_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        tg.ATM(**settings).fit(make.shifted(np.arange(8.0)))


@pytest.mark.parametrize("seed", [0, 4])
def test_a_long_walk_seen_through_small_samples_converges(seed):
    # The maps' ragged slopes inflate the curvature, and plain Gauss-Newton then crawls.
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(1000, 50)) + 0.3 * rng.normal(size=(1000, 1)).cumsum(axis=0)
    model = tg.ATM(4).fit(tg.DistributionSeries.from_samples(values))
    dynamics, _, data = fit_of(model)
    objective = dynamics.objective(data.coarse)
    polished = minimize(
        lambda alpha: objective.losses(alpha[None])[0],
        model.alpha_,
        method="Nelder-Mead",
        options={"maxfev": 40},
    )
    assert model.converged_
    assert model.loss_ <= 1.001 * polished.fun


def test_on_shifts_a_resample_is_weighted_least_squares():
    x = make.autoregression([0.5, -0.3], 20, 0)
    dynamics, estimates, data = fit_of(tg.ATM(2).fit(make.shifted(x)))
    counts = np.random.default_rng(0).multinomial(18, np.ones(18) / 18, size=3) * 1.0
    x -= x.mean()
    lags = np.column_stack([x[1:-1], x[:-2]])
    expected = [np.linalg.solve(lags.T * row @ lags, lags.T * row @ x[2:]) for row in counts]
    np.testing.assert_allclose(dynamics.resampler(estimates, data.coarse)(counts), expected, 1e-4)
