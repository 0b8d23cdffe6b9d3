"""Panels that are unbalanced, or whose units are dates."""

import datetime

import pandas as pd
import pytest

import transportgeo as tg

SERIES = tg.DistributionSeries.from_samples([[k, 2 * k + 1] for k in range(4)], range(2000, 2004))
DAYS = pd.to_datetime(["2024-01-01", "2024-01-02"])


@pytest.mark.parametrize(
    "units",
    [DAYS, DAYS.to_period("D"), [datetime.date(2024, 1, day) for day in (1, 2)]],
    ids=range(3),
)
def test_an_unbalanced_panel_and_its_models_come_back(tmp_path, units):
    panel = tg.Panel(dict(zip(units, [SERIES[1:], SERIES[:2]])))
    tg.save([panel, tg.Each(tg.Naive()).fit(panel)], tmp_path / "a.json")
    loaded, each = tg.load(tmp_path / "a.json")
    pd.testing.assert_frame_equal(loaded.to_frame(), panel.to_frame())
    assert [each.forecast()[unit].index[0] for unit in units] == [2004, 2002]


def test_a_pandas_series_of_distributions_comes_back_as_ours(tmp_path):
    tg.save([pd.Series(list(SERIES), SERIES.index), list(SERIES)], tmp_path / "a.json")
    series, members = tg.load(tmp_path / "a.json")
    assert series.isclose(SERIES) and series.index[0] == 2000 and isinstance(members, list)
