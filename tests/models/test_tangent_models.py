"""WR, WAR and LQD against outside answers."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import isotonic_regression

import transportgeo as tg

U = np.linspace(0, 1, 201)
BASIS = np.array([np.ones_like(U), np.sqrt(12) * (U - 0.5)])  # orthonormal on [0, 1]
OPERATOR = np.array([[0.6, 0.3], [-0.4, 0.5]])


def from_scores(scores, slope=60):
    return tg.DistributionSeries.from_quantiles(U, slope * U + scores @ BASIS - 100)


def var_scores(n, rng):
    scores = rng.uniform(-1, 1, (n, 2))
    for t in range(1, n):
        scores[t] += scores[t - 1] @ OPERATOR
    return scores


def operator_of(model, slope=60):
    """The fitted operator in the known basis, read from predictions alone."""
    table = model.predict(from_scores(np.array([[0, 0], [1, 0], [0, 1]]), slope)).quantile(U)
    return np.linalg.lstsq(BASIS.T, (table[1:] - table[0]).T, rcond=None)[0].T


@pytest.mark.parametrize("paired", [False, True])
def test_wr_recovers_a_known_operator_as_n_grows(paired):
    rng = np.random.default_rng(0)

    def error(n):
        scores = var_scores(n, rng)
        responses = from_scores(scores @ OPERATOR + rng.uniform(-1, 1, (n, 2)), 20)
        model = tg.WR().fit(from_scores(scores), responses if paired else None)
        return np.abs(operator_of(model) - OPERATOR).mean()

    errors = [np.mean([error(n) for _ in range(5)]) for n in (25, 200, 1600)]
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]
    assert errors[2] < 0.03


def test_wr_is_the_var_of_statsmodels():
    api = pytest.importorskip("statsmodels.tsa.api")
    scores = var_scores(40, np.random.default_rng(1))
    centre = scores.mean(axis=0)
    ahead = api.VAR(scores - centre).fit(1, trend="n").forecast(scores[-1:] - centre, 3) + centre
    model = tg.WR(components=2).fit(from_scores(scores))
    assert tg.wasserstein(model.forecast(3), from_scores(ahead)).max() < 1e-9
    assert model.predict(model.series_[-1]).isclose(model.forecast()[0])


def test_wr_keeps_the_share_of_variance_asked_for():
    signs = np.tile([[1, 1], [1, -1], [-1, 1], [-1, -1]], (5, 1))
    series = from_scores(signs * [3, 1])  # 90% and 10%
    assert [len(tg.WR(components=c).fit(series).operator_) for c in (0.89, 0.91, 7)] == [1, 2, 2]
    model = tg.WR().fit(series)
    np.testing.assert_allclose(model.components_[0], np.ones_like(model.levels_), atol=1e-9)


def test_wr_regresses_across_units_and_keeps_labels():
    x = tg.DistributionSeries.from_samples([[-k, 1] for k in range(6)], range(2000, 2006))
    y = tg.DistributionSeries.from_samples([[0, 1e6 * (k + 1)] for k in range(6)], name="price")
    model = tg.WR(support=(0, np.inf)).fit(x, y)
    predicted = model.predict(x)
    assert predicted.isclose(y) and predicted.name == "price" and predicted.index[0] == 2000
    assert len(model.residuals_) == 6 and model.loss_ < 1e-12
    assert "component_1" in model.summary(bootstrap=20)
    for call in (model.forecast, model.forecast_band, lambda: model.simulate(2)):
        with pytest.raises(ValueError, match="predict"):
            call()
    with pytest.raises(ValueError, match="make them equal"):
        model.fit(x, y[1:])
    assert len(model.fit(y).forecast(2)) == 2


def test_a_prediction_outside_the_cone_is_projected():
    def bend(scores):
        return U + np.outer(scores, np.sin(2 * np.pi * U)) - 5

    scores = np.linspace(-0.1, 0.1, 5)
    x = from_scores(np.column_stack([scores, 0 * scores]))
    model = tg.WR().fit(x, tg.DistributionSeries.from_quantiles(U, bend(scores)))
    found = model.predict(from_scores(np.array([[0.5, 0]]))).quantile(U)[0]
    np.testing.assert_allclose(found, isotonic_regression(bend([0.5])[0]).x, atol=2e-3)


@pytest.mark.parametrize("components", [0, 1.0, -0.5, "all", True, None, np.nan])
@pytest.mark.parametrize("kind", [tg.WR, tg.LQD])
def test_bad_components_are_refused(kind, components):
    with pytest.raises(ValueError, match="components must"):
        kind(components=components).fit(from_scores(np.eye(2)))


@pytest.mark.parametrize("model", [tg.WR(), tg.LQD(), tg.WAR(2)], ids=repr)
def test_forecasts_of_an_explosive_series_stay_bounded(model):
    series = tg.DistributionSeries.from_samples([[1.2**k, 3 * 1.2**k] for k in range(30)])
    assert model.fit(series).forecast(300).mean().max() <= 1.001 * series[-1].mean()


@pytest.mark.filterwarnings("ignore:yule_walker:FutureWarning")
@pytest.mark.parametrize("p", [1, 3])
def test_war_on_shifts_is_yule_walker(p):
    linear = pytest.importorskip("statsmodels.regression.linear_model")
    shifts = var_scores(50, np.random.default_rng(2))[:, 0]
    expected = linear.yule_walker(shifts, p, method="mle")[0]
    model = tg.WAR(p).fit(tg.Distribution.uniform(-1, 1) + tg.TransportMap.shift(shifts))
    path = list(shifts - shifts.mean())
    for _ in range(3):
        path.append(expected @ path[: -p - 1 : -1])
    assert model.coef_ == pytest.approx(expected)
    assert model.forecast(3).mean() == pytest.approx(np.array(path[-3:]) + shifts.mean())


def test_war_integrates_the_autocovariance_over_the_levels():
    scores = var_scores(30, np.random.default_rng(3))
    logs = scores - scores.mean(axis=0)
    expected = (logs[1:] * logs[:-1]).sum() / (logs**2).sum()
    assert tg.WAR(1).fit(from_scores(scores)).coef_[0] == pytest.approx(expected)


def test_lqd_is_linear_in_the_log_quantile_density():
    def series(scores):
        table = cumulative_trapezoid(np.exp(np.outer(scores, np.cos(np.pi * U))), U, initial=0)
        return tg.DistributionSeries.from_quantiles(U, table / table[:, -1:])

    scores = 0.5 * var_scores(60, np.random.default_rng(4))[:, 0]
    logs = scores - scores.mean()
    slope = logs[1:] @ logs[:-1] / (logs[:-1] @ logs[:-1])
    model = tg.LQD().fit(series(scores))
    expected = series([scores.mean() + slope * logs[-1]])[0]
    assert model.operator_[0, 0] == pytest.approx(slope, abs=0.01)
    assert model.forecast()[0].support == (0, 1)
    assert tg.wasserstein(model.forecast()[0], expected) < 1e-3


def test_lqd_carries_the_mean_and_the_spread():
    laws = [tg.Distribution.normal(mean, sd) for mean, sd in [(0, 1), (5, 4)] * 4]
    assert (
        tg.wasserstein(tg.LQD().fit(laws).forecast(2), tg.DistributionSeries(laws[:2])).max() < 1e-8
    )


def test_lqd_does_not_shrink_noisy_samples():
    # The mean log spacing of a sample is biased by Euler's constant.
    samples = np.random.default_rng(5).normal(0, 2, (40, 300))
    forecast = tg.LQD().fit(tg.DistributionSeries.from_samples(samples)).forecast()[0]
    assert tg.wasserstein(forecast, tg.Distribution.normal(0, 2)) < 0.15
