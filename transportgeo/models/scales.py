"""Other scales to fit on, for data that is held at fixed levels."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine.data import Data


class Scale(NamedTuple):
    name: str
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    domain: Support
    needs: str  # the domain in words

    def _of(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.forward(values)

    def suits(self, series: DistributionSeries) -> Array:
        """For each period, whether it lies in the domain."""
        low, high = rows.extremes(series)
        return np.isfinite(self._of(low)) & np.isfinite(self._of(high))

    def check(self, series: DistributionSeries, labels: Labels) -> None:
        if not (suits := self.suits(series)).all():
            low, high = series[int(suits.argmin())].support
            raise ValueError(
                f"The {self.name} scale needs values {self.needs}, but period "
                f"{labels[int(suits.argmin())]} runs from {low:g} to {high:g}; use another scale."
            )

    def within(self, support: Support | None) -> Support:
        """The part of a support that lies in the domain."""
        low, high = checks.as_support(support)
        return max(low, self.domain[0]), min(high, self.domain[1])

    def support(self, support: Support) -> Support:
        low, high = self._of(np.array(self.within(support))).tolist()
        return low, high

    def data(self, data: Data) -> Data:
        """Data that is held at levels, on this scale."""
        series, support = data.series, self.support(data.support)
        self.check(series, rows.labels(data.batch))
        grid = Grid(series.grid.levels, series.grid.weights, support)
        given = QuantileTable(grid, self._of(series.table), rows.labels(data.batch))
        other = replace(data, given=given, openings=(), latent=None, tables={})
        return replace(other, support=support, infers_floor=False, grid=grid)

    def there(self, series: Any, other: Data) -> QuantileTable:
        """Distributions on this scale. A shock may have put mass on an end that it cannot show."""
        assert other.grid is not None
        table = self._of(series.table.clip(*self.domain))
        finite, (lows, highs) = table[np.isfinite(table)], other.extremes
        return other.grid.from_table(
            table.clip(finite.min(initial=lows.min()), finite.max(initial=highs.max()))
        )

    def back(self, series: Any, data: Data) -> QuantileTable:
        assert data.grid is not None
        return data.grid.from_table(self.inverse(series.table))


def _logit(p: Array) -> Array:
    return np.log(p) - np.log1p(-p)


def _logistic(x: Array) -> Array:
    return np.exp(-np.logaddexp(0, -x))


def _square(x: Array) -> Array:
    return np.maximum(x, 0) ** 2


SCALES = {
    "log": Scale("log", np.log, np.exp, (0, math.inf), "above 0"),
    "sqrt": Scale("sqrt", np.sqrt, _square, (0, math.inf), "of 0 or more"),
    "logit": Scale("logit", _logit, _logistic, (0, 1), "strictly between 0 and 1"),
}
