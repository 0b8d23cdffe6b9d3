"""Fits, scores and forecasts pair rows by label, and never fall back to position in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import transportgeo as tg
from tests.models.test_matching import Driven, Plane, shifted

X, Z = np.random.default_rng(0).normal(size=(2, 30))
IDS = np.arange(101, 131)
ORDER = np.random.default_rng(1).permutation(30)
YEARS = pd.period_range("1990", periods=30, freq="Y")
FRAME = pd.DataFrame({"x": X}, IDS)


def as_pandas(series):
    return pd.Series(list(series), series.index)


class Follows(tg.TransportModel):
    order, initial = 0, {"b": 0.0}

    def rule(self, theta, past):
        return theta["b"] * past.now["x"]


REGRESSIONS = {
    "Frechet": (tg.FrechetRegression, lambda x, index: pd.DataFrame({"x": x}, index)),
    "GOT": (tg.GOT, lambda x, index: pd.DataFrame({"x": list(shifted(x))}, index)),
    "transport": (tg.TransportRegression, shifted),
}


@pytest.mark.parametrize("name", REGRESSIONS)
@pytest.mark.parametrize("form", [lambda series: series, as_pandas])
def test_ids_in_another_order_are_matched_and_a_mistyped_one_is_named(name, form):
    (model, predictors), responses = REGRESSIONS[name], form(shifted(X, IDS))
    as_text = predictors(X[ORDER], IDS[ORDER].astype(str))
    fitted = model().fit(as_text, responses)
    assert fitted.loss_ < 1e-6 and fitted.score(as_text, responses) == pytest.approx(1)
    mistyped = predictors(X[ORDER], np.where(IDS == 117, 711, IDS)[ORDER])
    for call in (model().fit, fitted.score):
        with pytest.raises(ValueError, match=r"only responses has 117; only .* has 711\."):
            call(mistyped, responses)


def test_wr_matches_its_pairs():
    model = tg.WR().fit(shifted(X[ORDER], IDS[ORDER]), as_pandas(shifted(3 * X, IDS)))
    assert model.predict(shifted(np.ones(1))).mean() == pytest.approx([53])
    with pytest.raises(ValueError, match="has 101"):
        tg.WR().fit(shifted(X, [7, *IDS[1:]]), shifted(3 * X, IDS))


@pytest.mark.parametrize("index", [range(1990, 2020), YEARS.astype(str), YEARS.to_timestamp()])
def test_a_frame_by_years_newest_first_goes_with_yearly_periods(index):
    trend = np.arange(30.0)
    series, frame = shifted(2 * trend, YEARS), pd.DataFrame({"x": trend}, index)[::-1]
    assert tg.FrechetRegression().fit(frame, series).predict([40]).mean() == pytest.approx([130])
    model = Driven().fit(as_pandas(series[:20]), exog=frame)
    assert model.forecast(3, exog=frame).mean() == pytest.approx([90, 92, 94])


def test_a_sorted_frame_goes_with_default_labels_but_a_list_goes_by_position():
    frame = pd.DataFrame({"x": X}).sort_values("x")
    for responses in (shifted(3 * X), list(shifted(3 * np.sort(X)))):
        assert tg.FrechetRegression().fit(frame, responses).r2_ == pytest.approx(1)
        assert Driven().fit(responses, exog=frame).theta_["b"] == pytest.approx(3)


def test_a_series_from_the_rows_of_a_sorted_frame_stays_with_them():
    frame = pd.DataFrame({"x": X, "low": 3 * X, "high": 3 * X + 1}).sort_values("x")
    for responses in (
        tg.DistributionSeries.from_quantiles([0, 1], frame[["low", "high"]]),
        tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(frame["low"]),
    ):
        assert tg.FrechetRegression().fit(frame[["x"]], responses).r2_ == pytest.approx(1)


def test_columns_that_go_by_position_must_match_one_another():
    odd = {"z": shifted(Z, IDS), "x": pd.Series(X, np.where(IDS == 117, 711, IDS))}
    model = Plane().fit({"z": shifted(Z), "x": X}, shifted(Z + X))
    for call in (lambda: Plane().fit(odd, shifted(Z + X)), lambda: model.predict(odd)):
        with pytest.raises(ValueError, match="711"):
            call()


def test_covariates_stay_in_their_order_beside_reversed_default_labels(tmp_path):
    series, other = shifted(0.5 * X)[::-1], shifted(X)
    for model in (Follows().fit(series, exog={"x": other}), tg.GOT().fit({"x": other}, series)):
        tg.save(model, tmp_path / "model.json")
        loaded = tg.load(tmp_path / "model.json", classes=[Follows])
        assert model.loss_ < 1e-9 and loaded.loss_ < 1e-9


@pytest.mark.parametrize("name", REGRESSIONS)
@pytest.mark.parametrize("labels", [IDS, None])
def test_cross_validation_refuses_sides_in_different_orders(name, labels):
    selection = pytest.importorskip("sklearn.model_selection")
    model, predictors = REGRESSIONS[name]
    given = predictors(X[ORDER], ORDER if labels is None else labels[ORDER])
    with pytest.raises(ValueError, match="do not match: only responses has"):
        selection.cross_val_score(model(), given, shifted(X, labels), cv=3, error_score="raise")


@pytest.mark.parametrize("name", REGRESSIONS)
@pytest.mark.parametrize(
    ("left", "right"),
    [(IDS, IDS), (None, IDS), (None, YEARS), (YEARS, None), (np.delete(range(31), 4), None)],
)
def test_cross_validation_goes_by_position_where_the_fit_does(name, left, right):
    selection = pytest.importorskip("sklearn.model_selection")
    model, predictors = REGRESSIONS[name]
    folds = selection.KFold(3, shuffle=True, random_state=0)
    given, responses = predictors(X, left), shifted(X, right)
    scores = selection.cross_val_score(model(), given, responses, cv=folds, error_score="raise")
    assert_allclose(scores, 1, atol=1e-4)


def test_a_search_within_a_split_goes_by_position_too():
    selection = pytest.importorskip("sklearn.model_selection")
    parts = selection.train_test_split(pd.DataFrame({"x": X}), shifted(X, YEARS), random_state=0)
    grid = {"bandwidth": [None, 5.0]}
    search = selection.GridSearchCV(tg.FrechetRegression(), grid, cv=2, error_score="raise")
    assert search.fit(*parts[::2]).score(*parts[1::2]) == pytest.approx(1)


@pytest.mark.parametrize("index", [None, YEARS])
def test_spare_rows_without_labels_are_refused(index):
    series = shifted(3 * X, index)
    model = Driven().fit(series[:20], exog={"x": X[:20]})
    follower = Follows().fit(series[:20], exog={"x": shifted(X[:20])})
    for call in (
        lambda: model.forecast(3, exog={"x": X[20:25]}),
        lambda: model.forecast_band(3, exog=pd.DataFrame({"x": X[20:25]})),
        lambda: model.simulate(3, exog={"x": list(X[20:25])}),
        lambda: model.extend(series[20:23], exog={"x": X[20:25]}),
        lambda: follower.forecast(3, exog={"x": shifted(X[20:25])}),
    ):
        with pytest.raises(ValueError, match=r"has 5 entries.*only those of the next 3"):
            call()
    labelled = pd.DataFrame({"x": X}, series.index)[20:25]
    assert model.forecast(3, exog=labelled).mean() == pytest.approx(50 + 3 * X[20:23])


def test_future_covariates_of_other_periods_are_refused():
    model = Driven().fit(shifted(3 * X[:20], IDS[:20]), exog=FRAME)
    with pytest.raises(ValueError, match="only the coming periods has 121"):
        model.forecast(3, exog=FRAME[21:24])


def test_units_as_text_go_with_units_as_numbers():
    panel = tg.Panel({1: shifted(3 * X, IDS), 2: shifted(3 * Z, IDS)})
    frames = {"2": pd.DataFrame({"x": Z}, IDS), "1": FRAME}
    for exog in (frames, pd.concat(frames), {"x": pd.DataFrame({"2": Z, "1": X}, IDS)}):
        models = tg.Each(Driven()).fit(panel, exog=exog).models_
        assert [model.theta_["b"] for model in models.values()] == pytest.approx([3, 3])


def test_history_is_not_doubled():
    series = shifted(X[:20])
    model = tg.ATM().fit(series[:19])
    for again in (series, list(series), shifted(X[:20], range(19, 39)), series[:19]):
        with pytest.raises(ValueError, match=r"copy of the 19 period.*new_periods\[19:\]"):
            model.extend(again)
    with pytest.raises(ValueError, match=r"new_periods\[19:\]"):
        tg.ATM().fit(series[5:19]).extend(series)
    assert len(model.extend(series[19:]).series_) == 20


@pytest.mark.parametrize("model", [tg.WMAR(), tg.Each(tg.Naive())])
def test_the_history_of_a_panel_is_not_doubled(model):
    panel = tg.Panel({"a": shifted(X), "b": shifted(Z)})
    with pytest.raises(ValueError, match="copy of the 19 period"):
        model.fit(panel[:19]).extend(panel[["b", "a"]])


@pytest.mark.parametrize("swap", [lambda maps: maps[::-1], lambda maps: maps[[1, 0]]])
def test_rows_within_a_rule_go_by_position(swap):
    class Swapped(tg.TransportModel):
        joint = True

        def rule(self, theta, past):
            return swap(past[0]) + 0.5 * past[0]

    a, b = X[:6] - X[:6].mean(), Z[:6] - Z[:6].mean()
    forecast = Swapped().fit(tg.Panel({"a": shifted(a), "b": shifted(b)})).forecast()
    assert forecast.at(6).mean() == pytest.approx([50 + b[5] + a[5] / 2, 50 + a[5] + b[5] / 2])
