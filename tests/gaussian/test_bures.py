"""Rules of maps, fitted on normal laws."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from ot import gaussian as pot
from scipy.optimize import minimize_scalar

import transportgeo as tg

COV = [[2, 0.5], [0.5, 1]]


def autoregression(n, d, seed=0):
    x = np.random.default_rng(seed).normal(size=(n, d))
    for i in range(2, n):
        x[i] += 0.6 * x[i - 1] - 0.3 * x[i - 2]
    return x


def turning(n=30, seed=0):
    """Laws whose covariances do not commute."""
    factors = np.eye(2) + 0.2 * autoregression(n, 4, seed).reshape(n, 2, 2)
    return tg.Gaussian(0.2 * autoregression(n, 2, seed + 1), factors @ factors.swapaxes(1, 2))


@pytest.mark.parametrize("kind", ["mean", "difference"])
@pytest.mark.parametrize("p", [1, 2, 4])
def test_on_pure_shifts_atm_is_least_squares(p, kind):
    means = autoregression(60, 2)
    x = means - means.mean(axis=0) if kind == "mean" else np.diff(means, axis=0)
    lags = np.column_stack([x[p - k : -k].ravel() for k in range(1, p + 1)])
    alpha, squares = np.linalg.lstsq(lags, x[p:].ravel(), rcond=None)[:2]
    model = tg.Bures(tg.ATM(p, kind=kind)).fit(tg.Gaussian(means, COV))
    assert_allclose(model.theta_, alpha, atol=1e-7)
    assert model.converged_ and model.loss_ == pytest.approx(squares[0] / (len(x) - p))
    for _ in range(3):
        x = np.vstack([x, alpha @ x[: -p - 1 : -1]])
    ahead = means.mean(axis=0) + x[-3:] if kind == "mean" else means[-1] + x[-3:].cumsum(axis=0)
    assert model.forecast(3).isclose(tg.Gaussian(ahead, COV), rtol=1e-6)


@pytest.mark.parametrize("kind", ["mean", "difference"])
def test_in_one_dimension_it_is_the_model_on_the_line(kind):
    x = autoregression(40, 2)
    laws = tg.Gaussian(0.2 * x[:, :1], np.exp(0.2 * x[:, 1:, None]))
    joint, line = tg.Bures(tg.ATM(2, kind)).fit(laws), tg.ATM(2, kind).fit(laws.marginal(0))
    assert_allclose(joint.theta_, line.theta_, atol=5e-3)
    assert joint.loss_ == pytest.approx(line.loss_, rel=5e-3)
    assert tg.wasserstein(joint.forecast(2).marginal(0), line.forecast(2)).max() < 5e-3


@pytest.mark.parametrize("kind, seed", [("mean", 0), ("difference", 0), ("difference", 3)])
def test_the_fit_is_the_minimum_of_a_loss_written_with_pot(kind, seed):
    laws = turning(seed=seed)
    m, C = laws.mean(), laws.cov()
    if kind == "mean":
        centre = pot.bures_wasserstein_barycenter(m, C, eps=1e-12)
        cases = [(centre, (m[i - 1], C[i - 1]), centre, i) for i in range(1, len(m))]
    else:
        each = list(zip(m, C))
        cases = [(each[i - 2], each[i - 1], each[i - 1], i) for i in range(2, len(m))]

    def loss(alpha):
        squares = []
        for start, end, source, i in cases:
            start, end = (start, end) if alpha >= 0 else (end, start)
            A, b = pot.bures_wasserstein_mapping(start[0], end[0], start[1], end[1])
            A, b = np.eye(2) + abs(alpha) * (A - np.eye(2)), abs(alpha) * b
            made = A @ source[0] + b, A @ source[1] @ A.T
            squares.append(pot.bures_wasserstein_distance(made[0], m[i], made[1], C[i]) ** 2)
        return np.mean(squares)

    sides = [minimize_scalar(loss, bounds=side, method="bounded") for side in ((-1, 0), (0, 1))]
    best = min(sides, key=lambda side: side.fun)
    model = tg.Bures(tg.ATM(1, kind)).fit(laws)
    assert model.theta_[0] == pytest.approx(best.x, abs=1e-4)
    assert model.loss_ == pytest.approx(best.fun)


class Momentum(tg.TransportModel):
    order, initial = 2, {"share": 0.0}

    def rule(self, theta, past):
        return theta["share"] * sum(past[::-1])


def test_a_users_rule_is_recovered_whatever_the_units():
    laws = list(turning(3))
    for _ in range(5):
        laws.append(laws[-1] + 0.4 * ((laws[-2] - laws[-3]) + (laws[-1] - laws[-2])))
    for unit in 1e-8, 1, 1e8:
        scaled = [law + tg.AffineMap(unit * np.eye(2)) for law in laws]
        model = tg.Bures(Momentum(kind="difference")).fit(scaled[:-2])
        assert model.theta_ == {"share": pytest.approx(0.4)}
        assert all(
            made.isclose(law, rtol=1e-6) for made, law in zip(model.forecast(2), scaled[-2:])
        )


def test_bounds_fixed_values_and_weights_are_kept():
    class Capped(Momentum):
        bounds = {"share": (0, 0.05)}

    class Blend(tg.TransportModel):
        order, initial = 2, {"w": tg.Simplex(2)}

        def rule(self, theta, past):
            return tg.barycenter([past[0], past[1]], theta["w"])

    laws = turning()
    assert tg.Bures(Momentum()).fit(laws).theta_["share"] > 0.05
    assert tg.Bures(Capped()).fit(laws).theta_ == {"share": 0.05}
    assert tg.Bures(tg.ATM(2, theta=[None, 0.25])).fit(laws).theta_[1] == 0.25
    zigzag = [laws[k % 2] for k in range(8)]
    assert_allclose(tg.Bures(Blend()).fit(zigzag).theta_["w"], [0, 1], atol=1e-6)


@pytest.mark.parametrize("sign", [lambda shift: shift[0] > 0, lambda shift: shift.mean() > 0])
def test_a_rule_that_reads_its_map_sees_one_period_at_a_time(sign):
    class Asymmetric(tg.TransportModel):
        initial = (0.0, 0.0)

        def rule(self, theta, past):
            return (theta[0] if sign(past[0].shift) else theta[1]) * past[0]

    means = autoregression(30, 2)
    x = means - means.mean(axis=0)
    up = np.array([sign(row) for row in x[:-1]])
    expected = [np.sum(x[1:][k] * x[:-1][k]) / np.sum(x[:-1][k] ** 2) for k in (up, ~up)]
    assert_allclose(tg.Bures(Asymmetric()).fit(tg.Gaussian(means, COV)).theta_, expected, atol=1e-6)


def test_a_fit_steps_back_from_a_singular_fraction():
    tried = []

    class Folding(tg.TransportModel):
        order, initial = 0, (0.0,)

        def rule(self, theta, past):
            tried.append(theta[0])
            flip = tg.AffineMap(np.diag([1, -1]), [1, 0])
            return (
                (theta[0] / 2) * flip if theta[0] > 0.9 else tg.AffineMap(np.eye(2), [theta[0], 0])
            )

    laws = tg.Gaussian([[0, 0], [1, 0], [2, 0]], np.eye(2))
    model = tg.Bures(Folding(kind="difference")).fit(laws)
    assert pytest.approx(1, abs=1e-13) in tried
    assert model.theta_[0] == pytest.approx(0.9, abs=0.01)


def test_a_parameter_that_the_loss_ignores_is_named():
    class Idle(Momentum):
        initial = {"share": 0.0, "cut": 0.5}

    with pytest.warns(tg.TransportWarning, match="flat in cut"):
        tg.Bures(Idle()).fit(turning())


def with_rule(rule, **members):
    members = {"initial": (0.0,), "rule": lambda self, theta, past: rule(past), **members}
    return type("Mine", (tg.TransportModel,), members)()


@pytest.mark.parametrize(
    "model, named",
    [
        (tg.ATM(1, q=1), "past.residuals"),
        (tg.ATM("auto"), "p='auto'"),
        (tg.ATM(kind="auto"), "kind='auto'"),
        (tg.ATM(loss="absolute", support=(0, 1)), r"loss='absolute', nor support=\(0, 1\)"),
        (tg.ATM(reference=tg.Distribution.normal()), "reference="),
        (tg.ATM, "an instance"),
        (tg.Auto(), "a rule of maps"),
        (with_rule(lambda past: past.now["x"]), "past.now"),
        (with_rule(lambda past: past.distributions[0]), "past.distributions"),
        (with_rule(lambda past: past[0].modulate(np.cos)), "it uses .modulate"),
        (with_rule(lambda past: past[0] + tg.TransportMap.shift(1)), "TransportMap is on the line"),
        (with_rule(lambda past: 1.0), "returns a float"),
        (with_rule(None, joint=True), "joint=True"),
        (with_rule(None, penalty=lambda self, theta: 1), "method penalty"),
        (with_rule(None, update=lambda self: 1), "method update"),
        (with_rule(None, initial={"S": tg.TransportMap.shift(1)}), "parameter 'S'"),
    ],
)
def test_what_it_cannot_take_is_named(model, named):
    with pytest.raises(TypeError, match=named):
        tg.Bures(model).fit(turning(8))


def test_bad_series_are_refused():
    model, laws = tg.Bures(tg.ATM(2, kind="difference")), turning(8)
    with pytest.raises(ValueError, match="not fitted"):
        model.forecast()
    with pytest.raises(ValueError, match="at least 4 periods"):
        model.fit(laws[:3])
    for series in laws[0], laws.marginal(0), []:
        with pytest.raises(TypeError, match="list of Gaussians"):
            model.fit(series)


def test_it_beats_both_naive_forecasts_of_the_currencies(shared_data):
    rates = pd.read_csv(shared_data / "ecb_fx_daily.csv", index_col="date", parse_dates=True)
    returns = 100 * np.log(rates).diff().dropna()
    laws = tg.Gaussian.from_samples(returns.groupby(returns.index.to_period("M")))
    half, errors = len(laws) // 2, []
    # The benchmark refits every month. Here the coefficients come from the first half alone.
    alpha = tg.Bures(tg.ATM(3)).fit(laws[:half]).theta_
    for n in range(half, len(laws)):
        centre = tg.barycenter(laws[:n])
        made = centre + tg.ATM(3).rule(alpha, [laws[n - lag] - centre for lag in (1, 2, 3)])
        errors.append([tg.wasserstein(law, laws[n]) for law in (made, centre, laws[n - 1])])
    ours, *naive = np.sqrt(np.mean(np.square(errors), axis=0))
    assert ours <= 0.92 * min(naive)


@pytest.mark.parametrize("model", [tg.ATM(2), Momentum(kind="difference")])
def test_laws_maps_and_fits_come_back_from_a_file_bit_for_bit(model, tmp_path):
    laws, path = turning(), tmp_path / "model.json"
    fitted = tg.Bures(model).fit(laws)
    tg.save([laws, laws[1] - laws[0], fitted, tg.Bures(model)], path)
    same_laws, T, again, unfitted = tg.load(path, classes=[Momentum])
    assert same_laws.isclose(laws, rtol=0) and T.isclose(laws[1] - laws[0], rtol=0)
    assert again.forecast(3).isclose(fitted.forecast(3), rtol=0) and again.loss_ == fitted.loss_
    assert pickle.loads(pickle.dumps(again)).forecast().isclose(fitted.forecast(), rtol=0)
    with pytest.raises(ValueError, match="not fitted"):
        unfitted.forecast()


def test_a_saved_fit_that_does_not_suit_its_model_is_refused(tmp_path):
    fitted, path = tg.Bures(tg.ATM(2)).fit(turning()), tmp_path / "model.json"
    fitted.theta_ = np.zeros(3)
    tg.save(fitted, path)
    with pytest.raises(ValueError, match="damaged.*theta_"):
        tg.load(path)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_lower_of_two_minima_beside_a_kink_is_found(sign):
    class Kinked(tg.TransportModel):
        order, initial = 0, (0.0,)

        def rule(self, theta, past):
            return tg.AffineMap(np.eye(2), [abs(theta[0]), theta[0]])

    laws = tg.Gaussian(np.outer(range(3), [3, sign]), np.eye(2))
    assert tg.Bures(Kinked(kind="difference")).fit(laws).theta_ == pytest.approx([2 * sign])


def test_a_model_of_the_line_points_normal_laws_to_bures():
    laws = [tg.Gaussian([k, 0], np.eye(2)) for k in range(4)]
    with pytest.raises(TypeError, match=r"tg\.Bures\(model\)"):
        tg.ATM().fit(laws)
