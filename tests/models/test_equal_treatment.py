"""A user's class is treated as ours is, here and by scikit-learn."""

import inspect
import sys

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.utils.validation import check_is_fitted

import transportgeo as tg
from tests import series as make

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

Y = 20 + make.autoregression([0.5], 16, 0)
X = make.autoregression([0.0], 16, 1)
SERIES, OTHER = make.shifted(Y), make.shifted(X + 10)
PANEL = tg.Panel({"a": SERIES, "b": OTHER})
BINNED = tg.DistributionSeries.from_histogram([0, 1, 2, 3], np.c_[Y, X + 10, Y[::-1]])
LEVELS = [0.1, 0.5, 0.9]


def forecasts(model, series=SERIES):
    model.fit(series)
    band, paths = model.forecast_band(2, 0.5), model.simulate(2, 0, paths=2)
    tested = tg.backtest({"own": model}, series, -2, refit=2).errors["own"]
    return [*band.forecast.quantile(LEVELS).ravel(), *band.radius, *paths[1].mean(), *tested]


def of_a_panel(model):
    return model.fit(PANEL).forecast(2)["b"].quantile(LEVELS)


def of_cases(predictors):
    return lambda model: model.fit(predictors, SERIES).predict(predictors).quantile(LEVELS)


def of_normal_laws(model):
    laws = tg.Gaussian(np.c_[Y, X], np.tile(np.eye(2), (Y.size, 1, 1)))
    return model.fit(laws).forecast(2).mean()


# Each public model's arguments, and a use of it.
USES = {
    **dict.fromkeys(["Auto", "CAT", "LQD", "Mean", "Naive", "WAR", "WR"], ((), forecasts)),
    "TangentSmoothing": ((), forecasts),
    "ATM": ((2,), forecasts),
    "Smoothing": ((), lambda model: model.fit(SERIES).forecast(2).quantile(LEVELS)),
    "Shares": ((), lambda model: forecasts(model, BINNED)),
    "Transformed": ((tg.ATM(),), forecasts),
    "WMAR": ((), of_a_panel),
    "Each": ((tg.ATM(),), of_a_panel),
    "Bures": ((tg.ATM(),), of_normal_laws),
    "FrechetRegression": ((), of_cases(X)),
    "ScalarRegression": ((), lambda model: model.fit(OTHER, Y).predict(OTHER)),
    "GOT": ((), of_cases({"x": OTHER})),
    "TransportRegression": ((), of_cases(OTHER)),
}


def traced(use, model):
    """The result, and the package's functions that ran on the way to it."""
    called = set()

    def note(frame, event, _):
        if event == "call" and frame.f_globals.get("__name__", "").startswith("transportgeo."):
            called.add(frame.f_code)

    use(model), repr(model)  # imports and caches run only once
    sys.setprofile(note)
    try:
        return use(model), called
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("name", USES)
def test_an_empty_subclass_gives_the_same_numbers_by_the_same_path(name):
    (arguments, use), ours = USES[name], getattr(tg, name)
    expected, path = traced(use, ours(*arguments))
    found, own_path = traced(use, type("Mine", (ours,), {"__module__": "mine"})(*arguments))
    np.testing.assert_array_equal(found, expected)
    assert own_path == path


def test_every_public_model_has_had_an_empty_subclass():
    classes = {name: getattr(tg, name) for name in tg.__all__ if name != "WassersteinSpace"}
    models = {name for name, one in classes.items() if inspect.isclass(one) and hasattr(one, "fit")}
    assert models - {"TransportModel", "RegressionModel"} == set(USES)


def test_a_subclass_with_a_rule_of_its_own_is_fitted_by_that_rule():
    class Halved(tg.WMAR):
        def rule(self, theta, past):
            return 0.5 * super().rule(theta, past)

    x = np.tile([1.0, 0.0, -1.0, 0.0], 4)
    panel = tg.Panel({"a": make.shifted(x), "b": make.shifted(0.25 * np.roll(x, 1))})
    assert tg.WMAR().fit(panel).coef_[1, 0] == pytest.approx(0.25)
    assert Halved().fit(panel).coef_[1, 0] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("model", [tg.FrechetRegression(), tg.WR()])
def test_the_score_of_pure_shifts_is_that_of_scikit_learn(model):
    y, weights = 50 + 3 * np.arange(16) + 5 * X, np.arange(16) % 3 + 0.5  # far from the floor at 0
    x, responses = np.arange(16.0)[:, None], make.shifted(y)
    predictors = make.shifted(x[:, 0]) if isinstance(model, tg.WR) else x
    expected = cross_val_score(LinearRegression(), x, y, cv=3)
    assert cross_val_score(model, predictors, responses, cv=3) == pytest.approx(expected)
    found = model.fit(predictors, responses).score(predictors, responses, sample_weight=weights)
    assert found == pytest.approx(LinearRegression().fit(x, y).score(x, y, weights))


def test_settings_reach_into_a_wrapped_model():
    each = tg.Each(tg.Transformed(tg.ATM(2)), n_jobs=None)
    assert each.get_params()["model__model__p"] == 2
    assert set(each.get_params(deep=False)) == {"model", "n_jobs", "progress"}
    assert each.set_params(**each.get_params()).fit(PANEL).models_["a"].model_.p_ == 2


@pytest.mark.parametrize(("model", "data"), [(tg.Naive(), SERIES), (tg.Each(tg.ATM()), PANEL)])
def test_scikit_learn_can_tell_whether_a_model_is_fitted(model, data):
    with pytest.raises(NotFittedError):
        check_is_fitted(model)
    check_is_fitted(model.fit(data))
