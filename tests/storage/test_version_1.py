"""A file of format version 1 must load, and forecast as it did, in every later release."""

import json
from pathlib import Path

import pytest

import transportgeo as tg
from tests.storage.examples import answers

PATH = Path(__file__).with_name("version_1.json")


def test_the_kept_file_gives_its_series_and_its_forecasts():
    assert json.loads(PATH.read_text())["version"] == 1
    saved = tg.load(PATH)
    series = saved["series"]
    assert repr(series) == "DistributionSeries(14 periods, 2020Q1 to 2023Q2, name='price')"
    assert series[0].sample_size == 6
    assert len({type(model) for model in saved["models"]}) == 11
    for model, expected in zip(saved["models"], saved["expected"], strict=True):
        assert answers(model, series) == pytest.approx(expected, abs=1e-6), model
