"""A number from distributions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import transportgeo as tg
from tests.benchmarks.regression import GRID, U, shapes
from tests.series import shifted

FINE = (np.arange(4000) + 0.5) / 4000


def wave(u):
    return np.sin(2 * np.pi * u)


@pytest.fixture(scope="module")
def cases():
    rng = np.random.default_rng(0)
    a, b = (tg.DistributionSeries.from_quantiles(GRID, shapes(rng, 120, "smooth")) for _ in "ab")
    frame = pd.DataFrame({"a": list(a), "b": list(b), "age": rng.normal(size=120)})
    frame["sex"] = rng.choice(["f", "m"], 120)
    integrals = (a.quantile(FINE) @ wave(FINE) + b.quantile(FINE) @ FINE) / FINE.size
    exact = 5 + integrals + 2 * frame.age - (frame.sex == "m")
    return frame, exact, exact + rng.normal(0, 0.1, 120)


def test_without_noise_it_finds_each_curve_and_slope(cases):
    X, exact, _ = cases
    model = tg.ScalarRegression().fit(X, exact)
    assert model.effect("a", U).estimate == pytest.approx(wave(U), abs=0.02)
    assert model.effect("b", U).estimate == pytest.approx(U, abs=0.02)
    assert model.coef_ == pytest.approx({"a": 0, "b": 0.5, "age": 2, "sex[m]": -1}, abs=1e-3)
    assert model.intercept_ == pytest.approx(5, abs=1e-3)


def test_shifts_give_the_estimates_of_wls_and_its_clustered_errors():
    rng = np.random.default_rng(0)
    who = np.arange(60).repeat(4)
    days = pd.DataFrame({"x": rng.normal(size=60)[who], "arm": np.where(who % 2, "a", "b")})
    days["y"] = days.x + rng.normal(size=60)[who] + rng.normal(size=240)
    weights, X = rng.uniform(1, 3, 240), days[["arm"]].assign(x=list(shifted(days.x)))
    wls = smf.wls("y ~ arm + x", days, weights=weights).fit(
        cov_type="cluster", cov_kwds={"groups": who}
    )
    model = tg.ScalarRegression().fit(X, days.y[::-1], weights, clusters=who)
    assert model.predict(X) == pytest.approx(wls.fittedvalues, abs=1e-6)
    assert model.effect("x", U).estimate == pytest.approx(wls.params["x"], abs=1e-6)
    assert model.r2_ == model.score(X, days.y, weights) == pytest.approx(wls.rsquared)
    summary = model.summary()
    assert summary.parameters.std_error[1:].tolist() == pytest.approx([*wls.bse[1:]], rel=0.15)
    assert "60 clusters" in summary
    _, lower, upper = model.predict_band(X, 0.8)
    assert np.average((lower < days.y) & (days.y < upper), 0, weights) == pytest.approx(
        0.82, abs=0.03
    )
    _, lower, upper = model.effect("arm", 0.5)
    assert upper - lower == pytest.approx(np.ptp(wls.conf_int().iloc[1]), rel=0.15)


def test_its_cross_validation_is_that_of_fitting_again(cases):
    X, y = cases[0][["a", "age"]], cases[2]
    who = np.arange(120) // 24
    model = tg.ScalarRegression(1e9).fit(X, y, clusters=who)  # the penalty's unit is not refitted
    made = cross_val_predict(model, X, y, groups=who, cv=LeaveOneGroupOut())
    assert model.errors_ == pytest.approx(y - made, abs=1e-6)


def test_units_and_origins_do_not_matter(cases):
    laws, y = tg.DistributionSeries(cases[0].a), cases[2]
    moved = laws + tg.TransportMap.from_knots([-100, 100], [0, 2e7])
    ours, theirs = (tg.ScalarRegression().fit(*pair) for pair in ((laws, y), (moved, 1e5 * y + 9)))
    assert np.array(theirs.effect(0, U)) == pytest.approx(np.array(ours.effect(0, U)), rel=1e-4)


def test_equal_means_leave_the_shape_to_explain():
    rng = np.random.default_rng(0)
    widths = rng.uniform(1, 2, 20)
    laws = [tg.Distribution.uniform(-w, w) for w in widths]
    assert tg.ScalarRegression().fit(laws, widths).predict(laws) == pytest.approx(widths, rel=1e-4)


def test_it_works_in_scikit_learn(cases):
    X, _, y = cases
    assert clone(tg.ScalarRegression(0.5)).get_params() == {"smoothing": 0.5}
    scaled = ColumnTransformer([("z", StandardScaler(), ["age"])], remainder="passthrough")
    for step in (scaled, clone(scaled).set_output(transform="pandas")):
        assert cross_val_score(make_pipeline(step, tg.ScalarRegression()), X, y, cv=2).min() > 0.99
    search = GridSearchCV(tg.ScalarRegression(), {"smoothing": [10, 1e-6]}, cv=2).fit(X, y)
    assert search.best_params_ == {"smoothing": 1e-6}
    assert cross_val_score(tg.ScalarRegression(), tg.DistributionSeries(X.a), y, cv=2).size == 2


def test_it_is_saved_with_its_weights_and_clusters(cases, tmp_path):
    X, _, y = cases
    model = tg.ScalarRegression().fit(X, y, 1 + np.arange(120) % 3, clusters=np.arange(120) // 2)
    tg.save(model, tmp_path / "model.json")
    loaded = tg.load(tmp_path / "model.json")
    assert loaded.summary() == model.summary()
    np.testing.assert_array_equal(loaded.effect("a", U), model.effect("a", U))
    np.testing.assert_array_equal(loaded.predict_band(X), model.predict_band(X))


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.eye(6), range(6), "must have a column of distributions"),
        (shifted(np.zeros(6)), range(6), "all the same"),
        (shifted(range(6)), range(5), "y has length 5"),
        (shifted(range(6)), [np.nan] * 6, "y has NaN"),
        (shifted(range(6)), shifted(range(6)), "FrechetRegression predicts distributions"),
        (shifted(range(3)), range(3), "at least 4 cases"),
        ({"q": shifted(range(6)), "mean": range(6)}, range(6), "mean of X is a linear combination"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_fit(X, y, message):
    model = tg.ScalarRegression()
    with pytest.raises((TypeError, ValueError), match=message):
        model.fit(X, y)
    with pytest.raises(ValueError, match="not fitted"):
        model.predict(X)
