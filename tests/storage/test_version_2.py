"""A file of format version 2 holds models of ratings that were fitted without opening the atoms."""

import json
from pathlib import Path

import pytest

import transportgeo as tg

PATH = Path(__file__).with_name("version_2.json")


def test_it_keeps_its_data_and_coefficients_and_forecasts_the_right_shares(tmp_path):
    assert json.loads(PATH.read_text())["version"] == 2
    with pytest.warns(tg.TransportWarning, match="estimated again") as caught:
        saved = tg.load(PATH)
    assert len(caught) == 2
    series, (atm, wr, regression) = saved["series"], saved["models"]
    assert atm.alpha_ == saved["alpha"] and wr.series_.isclose(series)
    for law in atm.forecast()[0], wr.forecast()[0]:
        assert law.cdf([1, 2, 3, 4]) == pytest.approx([0.05, 0.1, 0.2, 0.4], abs=0.04)
    same = regression.predict(series).cdf(4)  # it was fitted from the series to itself
    assert same == pytest.approx(series.cdf(4), abs=0.005)
    tg.save(saved, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 3
    assert tg.load(tmp_path / "again.json")["models"][1].forecast().isclose(wr.forecast())
