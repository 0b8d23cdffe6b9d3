"""What all regressions share, and rules on independent cases."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

import transportgeo as tg
from tests.kit.rules import GRID, UNIT, Dose, Driven, Iterated, gentle_noise, model_class, shift
from tests.series import locations, shifted

RNG = np.random.default_rng(0)
Z = RNG.normal(size=(30, 2))
Y = Z @ [1.5, -0.6] + RNG.normal(size=30)
YEARS = pd.Index(range(1990, 2020))
BEFORE, AFTER = shifted(Z[:, 0], YEARS), shifted(Y, YEARS)
FRAME = pd.DataFrame({"before": list(BEFORE), "dose": Z[:, 1]}, YEARS)
REGRESSIONS = [
    (Dose(resolution=8), FRAME),
    (tg.GOT(resolution=8), FRAME[["before"]]),
    (tg.FrechetRegression(), pd.DataFrame(Z, YEARS)),
    (tg.TransportRegression(knots=2, resolution=16), FRAME["before"]),
]
each_regression = pytest.mark.parametrize(
    ("model", "X"), REGRESSIONS, ids=[type(model).__name__ for model, _ in REGRESSIONS]
)


@pytest.mark.parametrize(("case", "columns"), [(0, 2), (1, 1), (2, 2)])
def test_cross_validation_scores_the_share_of_the_error_that_is_explained(case, columns):
    expected = []
    for train, test in KFold(3).split(Z):
        made = LinearRegression().fit(Z[train, :columns], Y[train]).predict(Z[test, :columns])
        left, total = (np.sum((Y[test] - one) ** 2) for one in (made, Y[test].mean()))
        expected.append(1 - left / total)
    assert_allclose(cross_val_score(*REGRESSIONS[case], list(AFTER), cv=3), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("case", "grid"),
    [
        (0, {"theta": [{"b": 0}, None]}),
        (1, {"theta": [{"before": 0}, None]}),
        (2, {"bandwidth": [0.05, None]}),
        (3, {"support": [(-20, 20), None]}),
    ],
)
def test_a_grid_search_refits_the_setting_that_scores_best(case, grid):
    model, X = REGRESSIONS[case]
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, list(AFTER))
    assert search.best_score_ == pytest.approx(cross_val_score(model, X, AFTER, cv=2).mean())
    assert_allclose(search.predict(X).mean(), model.fit(X, AFTER).predict(X).mean(), atol=1e-6)


@each_regression
def test_cases_are_matched_by_label(model, X):
    expected = locations(model.fit(X, AFTER).predict(X))
    predicted = model.fit(X.iloc[::-1], AFTER).predict(X.iloc[::-1])
    assert predicted.index.tolist() == YEARS[::-1].tolist()
    assert_allclose(locations(predicted)[::-1], expected, atol=1e-9)
    assert model.score(X.iloc[::-1], AFTER) == pytest.approx(model.score(X, AFTER))


def test_a_default_index_matches_by_position():
    model = tg.FrechetRegression().fit(pd.DataFrame({"y": Y}), AFTER)
    assert_allclose(locations(model.predict([[3.0]])), 3)


@each_regression
def test_a_regression_round_trips(model, X, tmp_path):
    tg.save(model.fit(X, AFTER), tmp_path / "model.json")
    loaded = tg.load(tmp_path / "model.json", classes=[Dose])
    assert_allclose(locations(loaded.predict(X)), locations(model.predict(X)), atol=1e-12)
    assert loaded.summary() == model.summary()


def test_named_parameters_and_covariates_round_trip(tmp_path):
    drift = tg.TransportMap.from_knots(GRID, GRID**2, (0, 1))
    series = UNIT + gentle_noise(20, 0)
    models = [
        Iterated().fit(series),
        Iterated(theta={"S": drift}, reference=UNIT).fit(series),
        Driven().fit(AFTER, exog={"x": Z[:, 1]}),
    ]
    tg.save(models, tmp_path / "models.json")
    loaded = tg.load(tmp_path / "models.json", classes=[Iterated, Driven])
    for model, again, exog in zip(models, loaded, [None, None, {"x": [1, 2]}]):
        made, expected = (one.forecast(2, exog=exog).quantile(GRID) for one in (again, model))
        assert_allclose(made, expected, atol=1e-12)


def test_a_band_is_the_conformal_quantile_of_cross_validated_errors():
    folds, errors = np.arange(30) % 10, np.zeros(30)
    for fold in range(10):
        test = folds == fold
        errors[test] = Y[test] - LinearRegression().fit(Z[~test], Y[~test]).predict(Z[test])
    band = Dose(resolution=8).fit(FRAME, AFTER).predict_band(FRAME[:2], 0.8)
    assert_allclose(
        band.radius, np.sort(np.abs(errors))[24], rtol=1e-5
    )  # rank 0.8 * 31, rounded up


def test_a_band_finds_a_threshold_again_in_each_fold():
    def rule(theta, x):
        return shift(2.5 * np.where(x["z"] > theta[0], 1, -1))

    z = np.repeat([0, 3], 2)
    model = model_class(rule, (-1,), tg.RegressionModel, bounds=[(-1, 4)])(resolution=2)
    band = model.fit({"z": z}, shifted(5.0 * (z > 2))).predict_band({"z": [0, 3]}, 0.5)
    assert_allclose(locations(band.forecast), [0, 5], atol=1e-6)
    assert_allclose(band.radius, 5 / 6)  # by which a barycentre of three cases misses the middle


def test_a_band_takes_a_rule_that_branches_on_each_case():
    kind = model_class(lambda t, x: shift(1 if x["z"] > 0 else -1), (), tg.RegressionModel)
    z = np.array([-1, 1, -1, 1])
    assert_allclose(kind().fit({"z": z}, shifted(z)).predict_band({"z": [1]}, 0.5).radius, 1 / 3)


def test_a_band_covers_new_cases_with_heavy_tails():
    rng = np.random.default_rng(0)
    z, dose = rng.normal(size=(2, 500))
    X = pd.DataFrame({"before": list(shifted(z)), "dose": dose})
    y = shifted(z + dose + rng.standard_t(2, 500))
    band = Dose(resolution=4).fit(X[:200], y[:200]).predict_band(X[200:])
    assert 0.84 < np.mean(tg.wasserstein(band.forecast, y[200:]) <= band.radius) < 0.96


def test_got_finds_the_order_in_which_the_predictors_act():
    X = {name: UNIT + tg.datasets.centred_noise(60, seed) for seed, name in enumerate("abc")}
    truth = tg.GOT(theta={"b": -0.7, "c": 0.9, "a": 0.8})
    responses = UNIT + tg.datasets.simulate(truth, 60, gentle_noise, 5, X)
    model = tg.GOT(resolution=50).fit(X, responses)
    assert model.order_ == ["b", "c", "a"]
    assert_allclose(model.alpha_, [-0.7, 0.9, 0.8], atol=0.1)


def test_a_rule_that_returns_distributions_simulates_distributions():
    class Moved(tg.RegressionModel):
        initial = {"v": 0.0}

        def rule(self, theta, x):
            return x.distributions["x"] + shift(theta["v"])

    ends = np.array([[0, 2], [1, 5], [-2, 8], [5, 9]])
    X = {"x": tg.DistributionSeries([tg.Distribution.uniform(*pair) for pair in ends])}
    y = tg.datasets.simulate(Moved(theta={"v": 10}), 4, lambda n, rng: shift(np.zeros(n)), 0, X)
    assert_allclose(y.quantile([0, 1]), ends + 10)
    assert_allclose(y.mean(), ends.mean(axis=1) + 10)
    assert Moved().fit(X, y).theta_["v"] == pytest.approx(10)


@pytest.mark.parametrize("is_joint", [False, True])
def test_a_series_of_distributions_simulates_as_its_rule_says(is_joint):
    class Walk(tg.TransportModel):
        order, joint, initial = 1, is_joint, {"v": np.zeros(2 if is_joint else 1)}

        def rule(self, theta, past):
            return past.distributions[0] + shift(theta["v"][0])

    truth = Walk(theta={"v": Walk.initial["v"] + 3})
    for run in tg.datasets.simulate(truth, 5, lambda n, rng: shift(np.zeros(n)), runs=2):
        assert_allclose(np.diff((run[1] if is_joint else run).mean()), 3)


def test_predictors_that_are_maps_give_the_responses_their_support():
    maps = tg.datasets.centred_noise(5, 0)
    responses = UNIT + 0.5 * maps
    mean = tg.barycenter(maps)
    model = tg.GOT().fit({"T": -mean + maps}, responses)
    assert model.support_ == (0, 1)
    assert_allclose(model.alpha_, 0.5, atol=0.02)


def test_the_two_components_of_irpino_and_verde_are_two_least_squares_problems():
    def rule(theta, x):
        laws, point = x.distributions["x"], tg.Distribution.from_atoms([0])
        shape = tg.log_map(laws + shift(-laws.mean()), point)
        return tg.exp_map(theta["g"] * shape, point) + shift(theta["c"] + theta["b"] * laws.mean())

    rng, levels = np.random.default_rng(1), np.linspace(0, 1, 2)
    widths = rng.uniform(1, 3, 30)
    spreads = 0.5 * widths + rng.uniform(0, 0.4, 30)
    x, y = (
        tg.DistributionSeries.from_quantiles(levels, centre[:, None] + np.outer(size, [-1, 1]))
        for centre, size in ((Z[:, 0], widths), (Y, spreads))
    )
    kind = model_class(rule, {"b": 0, "c": 0, "g": 1}, tg.RegressionModel, bounds={"g": (0, None)})
    expected = [*np.polyfit(Z[:, 0], Y, 1), widths @ spreads / (widths @ widths)]
    assert_allclose(list(kind().fit({"x": x}, y).theta_.values()), expected, atol=1e-6)


def test_a_weighted_mean_of_transported_predictors_is_recovered():
    def rule(theta, x):
        return tg.barycenter([x.distributions[name] + theta[name] for name in "ab"], theta["w"])

    maps = [tg.TransportMap.from_knots(GRID, GRID**power, (0, 1)) for power in (1, 1.5, 0.7)]
    start = {"a": maps[0], "b": maps[0], "w": tg.Simplex(2)}
    X = {name: UNIT + tg.datasets.centred_noise(20, seed) for seed, name in enumerate("ab")}
    responses = tg.barycenter([X["a"] + maps[1], X["b"] + maps[2]], [0.3, 0.7])
    model = model_class(rule, start, tg.RegressionModel)(resolution=30).fit(X, responses)
    assert_allclose(model.theta_["w"], [0.3, 0.7], atol=1e-4)
    assert_allclose(model.theta_["a"](GRID), maps[1](GRID), atol=1e-4)
    assert tg.wasserstein(model.predict(X), responses).max() < 1e-4


def test_a_covariate_is_matched_by_label_in_a_fit_and_a_forecast():
    frame = pd.DataFrame({"x": np.append(Z[:, 1], [1, 5])}, range(1990, 2022))
    ordered = Driven(resolution=4).fit(AFTER, exog=frame[:30])
    model = Driven(resolution=4).fit(AFTER, exog=frame[:30][::-1])
    assert model.theta_ == ordered.theta_
    made = model.forecast(2, exog=frame[30:][::-1])
    assert_allclose(made.mean(), ordered.forecast(2, exog={"x": [1, 5]}).mean())
    assert_allclose(model.forecast_band(2, 0.8, exog=frame[30:]).forecast.mean(), made.mean())


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_covariate_with_dates_is_matched_to_the_periods_that_hold_them(freq):
    dates = pd.date_range("2020-01-01", periods=32, freq=freq)
    frame = pd.DataFrame({"x": np.append(Z[:, 1], [1, 5])}, dates)[::-1]
    monthly = tg.DistributionSeries(AFTER, pd.period_range("2020-01", periods=30, freq="M"))
    made = Driven(resolution=4).fit(monthly, exog=frame).forecast(2, exog=frame)
    assert_allclose(made.mean(), _driven().forecast(2, exog={"x": [1, 5]}).mean())


def _fit(**changes):
    return Dose(resolution=4).fit({"before": BEFORE, "dose": Z[:, 1], **changes}, AFTER)


def _driven():
    return Driven(resolution=4).fit(AFTER, exog={"x": Z[:, 1]})


GAP = np.where(np.arange(30) == 3, np.nan, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: _fit(dose=Z[1:, 1]), r"X\['dose'\] has 29 cases but responses has 30; make"),
        (lambda: _fit(dose=GAP), r"X\['dose'\] has NaN .* at position 3; fill"),
        (lambda: _fit(dose=pd.Series(GAP, YEARS, "Float64")), "NaN .* at 1993; fill"),
        (lambda: _fit(before=[None, *BEFORE[1:]]), r"X\['before'\] has NaN .* position 0"),
        (lambda: _fit(before=[*BEFORE[1:], 1]), r"X\['before'\]\[29\] is a int"),
        (lambda: _fit(dose=["high"] * 30), r"X\['dose'\] holds text.*compare"),
        (lambda: _fit(dose=np.ones((30, 2))), "one number for each"),
        (lambda: Dose().fit({"before": BEFORE}, AFTER), r"reads 'dose'.*\['before'\]; add it"),
        (lambda: Dose().fit(Z, AFTER), "must name its predictors"),
        (lambda: Dose().fit(FRAME, Y), "responses must be a DistributionSeries"),
        (lambda: _fit().predict({"dose": [1]}), "X lacks 'before'"),
        (lambda: _fit().predict({"dose": [1], "before": BEFORE}), "length 30 but .* length 1"),
        (lambda: tg.GOT().fit(FRAME, AFTER), r"X\['dose'\] holds numbers"),
        (lambda: tg.GOT(order=["x", "x"]).fit({"x": BEFORE}, AFTER), "each once"),
        (lambda: tg.GOT(order=["z"]).fit({"x": BEFORE}, AFTER), r"predictors \['x'\]"),
        (lambda: tg.GOT(theta=[1]).fit({"x": BEFORE}, AFTER), "theta must be one too"),
        (lambda: Driven().fit(AFTER, exog={"x": GAP}), r"exog\['x'\] has NaN"),
        (lambda: Driven().fit(AFTER, exog={"z": Y}), "reads 'x'"),
        (lambda: _driven().forecast(2), r"needs exog\['x'\]"),
        (lambda: _driven().forecast(2, exog={"x": [1]}), "has it for 1 of them"),
        (lambda: _driven().forecast(2, exog={"x": [1, np.nan]}), r"exog\['x'\] has NaN"),
    ],
)
def test_bad_input_is_named_with_its_fix(call, message):
    with pytest.raises((ValueError, TypeError, KeyError), match=message):
        call()
