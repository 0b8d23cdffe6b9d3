"""Which entry of a covariate goes with which period or case."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg

X, Z = np.random.default_rng(0).normal(size=(2, 16))
NAMES = [f"case {k}" for k in range(16)]


def shifted(locations, index=None):
    return tg.DistributionSeries.from_samples(50 + locations[:, None] + [-1, 1], index)


class Driven(tg.TransportModel):
    order, initial = 0, {"b": 0.0, "c": 0.0}

    def rule(self, theta, past):
        return tg.TransportMap.shift(theta["c"] + theta["b"] * past.now["x"])


class Plane(tg.RegressionModel):
    initial = {"a": 0.0, "b": 0.0, "c": 0.0}

    def rule(self, theta, x):
        return theta["a"] * x["z"] + tg.TransportMap.shift(theta["c"] + theta["b"] * x["x"])


def test_labels_that_count_from_one_are_labels():
    series, frame = shifted(3 * X, range(1, 17)), pd.DataFrame({"x": X}, range(1, 17))
    assert tg.FrechetRegression().fit(frame[::-1], series).r2_ == pytest.approx(1)
    model = Driven().fit(series[:12], exog=frame[:12][::-1])
    for later in (frame, frame[12:15][::-1]):
        assert model.forecast(3, exog=later).mean() == pytest.approx(50 + 3 * X[12:15])


def test_the_history_of_a_covariate_is_not_taken_for_its_future():
    series, frame = shifted(3 * X), pd.DataFrame({"x": X})
    model = Driven().fit(series[:12], exog=frame[:12])
    with pytest.raises(ValueError, match="only those of the next 3"):
        model.forecast(3, exog=frame)
    with pytest.raises(ValueError, match="only those of the next 2"):
        model.extend(series[12:14], exog=frame)
    assert model.forecast(3, exog=frame[12:]).mean() == pytest.approx(50 + 3 * X[12:15])


def test_predictors_go_with_one_another_when_the_responses_have_no_labels():
    predictors = {"z": shifted(Z, NAMES), "x": pd.Series(X, NAMES)[::-1]}
    model = Plane().fit(predictors, list(shifted(0.5 * Z + 3 * X)))
    assert [model.theta_["a"], model.theta_["b"]] == pytest.approx([0.5, 3])


def test_a_transport_regression_keeps_the_labels_of_its_predictors():
    predictors, responses = shifted(X, NAMES), shifted(2 * X, NAMES)
    for given in (predictors, predictors[::-1]):
        kept = tg.TransportRegression().fit(given, responses).predictors_
        assert kept.index.tolist() == NAMES and kept.isclose(predictors)


def test_one_case_can_be_a_row_or_a_dict_of_single_values():
    frame = pd.DataFrame({"z": list(shifted(Z)), "x": X}, NAMES)
    responses = shifted(0.5 * Z + 3 * X, NAMES)
    model = Plane().fit(frame, responses)
    for case in (frame.iloc[4], {"z": frame["z"].iloc[4], "x": X[4]}):
        assert model.predict(case).mean() == pytest.approx([responses[4].mean()])
    assert model.predict({"z": shifted(Z), "x": 1}).mean() == pytest.approx(53 + 0.5 * Z)


def test_a_covariate_in_another_form_is_told_the_right_one():
    series, frame = shifted(3 * X), pd.DataFrame({"x": X})
    with pytest.raises(ValueError, match=r"exog\['town'\] must be .*text.*get_dummies"):
        Driven().fit(series, exog=frame.assign(town="Ely"))
    with pytest.raises(TypeError, match=r"dict with the columns \['x'\]"):
        Driven().fit(series, exog=frame).forecast(exog=pd.Series([1.0]))


def test_an_extended_auto_still_takes_covariates_that_it_does_not_use():
    series, frame = shifted(np.arange(16.0)), pd.DataFrame({"x": X})
    model = tg.Auto().fit(series[:12], exog=frame[:12]).extend(series[12:14], exog=frame[12:14])
    assert model.forecast(exog=frame[14:15]).mean() == pytest.approx([64])


class Together(Driven):
    joint = True


@pytest.mark.parametrize("by_unit", [False, True])
def test_a_joint_model_takes_numbers_for_each_unit(by_unit):
    def given(part):
        if by_unit:
            return {"b": pd.DataFrame({"x": Z[part]}), "a": pd.DataFrame({"x": X[part]})}
        return {"x": pd.DataFrame({"b": Z[part], "a": X[part]})}

    panel = tg.Panel({"a": shifted(3 * X), "b": shifted(3 * Z)})
    model = Together(theta={"b": 3, "c": 0}).fit(panel[:12], exog=given(slice(12)))
    forecast = model.forecast(2, exog=given(slice(12, 14)))
    for unit, numbers in {"a": X, "b": Z}.items():
        assert forecast[unit].mean() == pytest.approx(
            50 + 3 * (numbers[:12].mean() + numbers[12:14])
        )
    within = np.concatenate([X - X.mean(), Z - Z.mean()])
    slope = np.polyfit(np.concatenate([X, Z]), 3 * within, 1)[0]
    assert Together().fit(panel, exog=given(slice(16))).theta_["b"] == pytest.approx(slope)


@pytest.mark.parametrize("average", [tg.barycenter, tg.mixture])
def test_weights_go_with_the_units_that_they_name(average):
    panel, weights = tg.Panel({"a": shifted(X), "b": shifted(Z)}), pd.Series({"b": 3, "a": 1})
    expected = 50 + (X + 3 * Z) / 4
    assert average(panel, weights).mean() == pytest.approx(expected)
    assert average(panel.at(2), weights).mean() == pytest.approx(expected[2])


def test_a_panel_in_place_of_a_series_is_told_how_to_pick_one():
    with pytest.raises(TypeError, match=r"not a panel.*panel.at"):
        tg.stats.variance(tg.Panel({"a": shifted(X)}))
