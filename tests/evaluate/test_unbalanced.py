"""Backtests of panels whose units start and end in different periods."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_1samp

import transportgeo as tg

STARTS = np.random.default_rng(0).normal(size=(3, 20)).cumsum(axis=1)
A, B, C = (
    tg.DistributionSeries.from_quantiles([0, 1], row[:, None] + [0, 1], range(2000, 2020))
    for row in STARTS
)
PANEL = tg.Panel({"late": A[12:], "early": B[:15], "whole": C})


def test_each_unit_is_tested_on_its_own_periods():
    result = tg.backtest({}, PANEL, 2010)
    targets = {"late": range(16, 20), "early": range(10, 15), "whole": range(10, 20)}
    naive = {
        (unit, 2000 + t): abs(row[t] - row[t - 1])
        for row, (unit, own) in zip(STARTS, targets.items())
        for t in own
    }
    assert result.errors["naive"].to_dict() == pytest.approx(naive)
    assert result.forecasts["naive"]["late"].quantile(0) == pytest.approx(STARTS[0, 15:19])
    gaps = (result.errors["mean"] - result.errors["naive"]).groupby("period").mean()
    assert result.table().loc["mean", "dm_pvalue"] == pytest.approx(ttest_1samp(gaps, 0).pvalue)
    assert not result.table()["failures"].any()


def test_units_that_cannot_be_tested_are_named():
    with pytest.warns(tg.TransportWarning, match="end before the start.*: early"):
        assert "early" not in tg.backtest({}, PANEL, 2018).forecasts["naive"]
    with pytest.raises(ValueError, match="'late' lacks the period"):
        tg.backtest(tg.WMAR(), PANEL)


def test_a_pandas_series_of_distributions_is_a_series():
    column = pd.Series(list(C), C.index)
    assert tg.backtest({}, column, -2).errors.equals(tg.backtest({}, C, -2).errors)
    assert tg.portmanteau(column).pvalue == tg.portmanteau(C).pvalue
