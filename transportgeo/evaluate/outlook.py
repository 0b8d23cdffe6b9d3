"""The main job in one piece: a forecast, its band, and how the model did on held-out periods."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import FINE_LEVELS, MOST_KNOTS, Grid
from transportgeo.evaluate.backtesting import Backtest, backtest
from transportgeo.inference.bands import Band
from transportgeo.inference.summary import Summary
from transportgeo.models.auto import Auto
from transportgeo.models.base import Model

_MOST_HELD_OUT = 12


@dataclass(frozen=True)
class Outlook:
    """The results, with the tables of text that the terminal and the report both show."""

    series: DistributionSeries
    name: str  # of the model, as in the backtest
    model: Model
    summary: Summary
    band: Band
    held_out: Backtest | None  # None if no period can be spared
    levels: Array

    @cached_property
    def _format(self) -> str:
        low, high = self.series[-1].quantile([0.05, 0.95])
        extent = high - low or abs(high) or 1
        decimals = max(3 - math.floor(math.log10(extent)), 0)
        return f".{decimals}f" if decimals <= 8 and extent < 1e12 else ".6g"

    def show(self, value: float) -> str:
        """A value, with enough decimals for four digits of the data's spread."""
        return format(value, self._format)

    @property
    def coverage(self) -> str:
        return f"{100 * self.band.level:g}%"

    def _by_level(self, table: Any, rows: list[str]) -> pd.DataFrame:
        return pd.DataFrame(table, rows, [f"{100 * level:g}%" for level in self.levels])

    def quantile_table(self) -> pd.DataFrame:
        forecast = self.band.forecast
        table = self._by_level(forecast.quantile(self.levels), list(map(str, forecast.index)))
        return table.assign(mean=forecast.mean()).map(self.show)

    def band_table(self) -> pd.DataFrame:
        edges = [self.band.lower(self.levels)[0], self.band.upper(self.levels)[0]]
        return self._by_level(edges, ["lower", "upper"]).map(self.show)

    def held_out_table(self) -> pd.DataFrame:
        assert self.held_out is not None
        scores = self.held_out.table().rename_axis(None)
        names = {"mean_w2": "mean W2", "ratio": "ratio to better naive", "dm_pvalue": "p-value"}
        scores.loc[scores["dm_statistic"] == 0, "dm_pvalue"] = np.nan  # itself
        shown = scores[[*names, *["failures"] * bool(scores["failures"].any())]].rename(
            columns=names
        )
        return shown.map(lambda x: "-" if math.isnan(x) else f"{x:.0f}" if x > 999 else f"{x:.3g}")

    def verdict(self) -> str:
        if self.held_out is None:
            return "There are too few periods to hold any out, so the forecast is untested."
        row = self.held_out.table().loc[self.name]
        if row.failures:
            return f"The model failed in {row.failures:.0f} of the held-out periods."
        if not abs(row.ratio - 1) >= 0.005:
            return "The model did as well as the better naive forecast."
        change = f"{abs(row.ratio - 1):.0%} {'below' if row.ratio < 1 else 'above'}"
        change = change if row.ratio < 10 else "far above"
        evidence = "unlikely to be chance" if row.dm_pvalue < 0.05 else "within what chance gives"
        return f"The model's error was {change} the better naive forecast's, which is {evidence}."


def outlook(
    series: DistributionSeries, name: str, model: Any, steps: int, level: float, levels: Array
) -> Outlook:
    if series._curves.sizes.max() > MOST_KNOTS:
        # Large samples are reduced once here, and not again in each of the many fits.
        curves = Grid.cosine(FINE_LEVELS).sample(series)._curves
        series = DistributionSeries._of(curves, series._labels, series.name, series._sample_sizes)
    band = model.fit(series).forecast_band(steps, level)
    n = len(series)
    first = max(n - min(max(n // 4, 1), _MOST_HELD_OUT), model._min_periods())
    held_out = None
    if first < n:
        slow = isinstance(model, Auto) or any(
            getattr(model, setting, None) == "auto" for setting in ("p", "kind")
        )
        held_out = backtest({name: model}, series, first, refit=n if slow else 1)
    return Outlook(series, name, model, model.summary(), band, held_out, levels)
