"""Estimates that no fit could give are refused at ``load``, not at some later call."""

import copy
import json

import numpy as np
import pytest

import transportgeo as tg
from tests.storage.examples import example_series, fitted_models
from transportgeo.storage.arrays import decode_array, encode_array


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    path, found = tmp_path_factory.mktemp("saved") / "model.json", {}
    for model in fitted_models(example_series()):
        tg.save(model, path)
        found.setdefault(type(model).__name__, []).append(json.loads(path.read_text()))
    return found


def loads(document, name, value, path):
    edited = copy.copy(document)
    content = edited["content"] = copy.copy(document["content"])
    content["estimates"] = {**content["estimates"], name: value}
    path.write_text(json.dumps(edited))
    try:
        tg.load(path)
    except ValueError as error:
        assert "damaged" in str(error)
        return False
    return True


def wrong_values(value):
    yield {"type": "dict", "items": [["a", "b"]]}
    yield "text"
    if value is not None:
        yield None
    if isinstance(value, dict) and value["type"] == "array" and all(value["shape"]):
        array = decode_array(value).astype(float)
        yield from map(encode_array, (array * np.nan, array[:-1], array[None], array.repeat(2, -1)))


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_no_estimate_of_any_model_can_be_of_a_wrong_kind_or_shape(documents, tmp_path):
    accepted = [
        (model, name, str(wrong)[:60])
        for model, saved in documents.items()
        for document in saved
        for name, value in document["content"].get("estimates", {}).items()
        for wrong in wrong_values(value)
        if (name, wrong) != ("season_", None)  # which a fit can give
        and name != "support_"  # which follows from the data, and is not read
        and loads(document, name, wrong, tmp_path / "model.json")
    ]
    assert not accepted, "\n".join(map(str, accepted))


@pytest.mark.parametrize(
    ("model", "name", "change"),
    [
        ("Auto", "weights_", lambda weights: np.append(-7.5, weights[1:])),
        ("Smoothing", "theta_", lambda theta: theta + 2),
        ("ATM", "theta_", lambda theta: theta + 3),  # a moving-average term beyond 1
        ("CAT", "coef_", lambda coef: np.append(-7.5, coef[1:])),
        ("CAT", "points_", lambda points: points[::-1]),
        ("LQD", "coef_", lambda coef: coef + 3),
        ("LQD", "operator_", lambda operator: operator + 3),
        ("WR", "operator_", lambda operator: operator + 3),
        ("WAR", "coef_", lambda coef: coef + 3),
    ],
)
def test_an_estimate_outside_its_bounds_is_refused(documents, model, name, change, tmp_path):
    document = documents[model][0]
    value = decode_array(document["content"]["estimates"][name])
    assert loads(document, name, encode_array(value), tmp_path / "model.json")
    assert not loads(document, name, encode_array(change(value)), tmp_path / "model.json")


@pytest.mark.parametrize(
    ("name", "value"),
    [("lags_", [0, 1]), ("lags_", [2, 1]), ("lags_", [1, 3]), ("kind_", "mean"), ("kind_", "auto")],
)
def test_a_choice_that_the_settings_rule_out_is_refused(documents, name, value, tmp_path):
    assert not loads(documents["ATM"][0], name, value, tmp_path / "model.json")
