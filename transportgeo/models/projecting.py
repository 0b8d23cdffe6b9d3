"""Grids for models whose forecasts can fail to be monotone."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.errors import TransportWarning


class ProjectingGrid(Grid):
    """The same levels, where a table that really decreases is projected in W2.

    With the name of a model, each projection gives a warning.
    """

    def __init__(self, grid: Grid, name: str | None = None) -> None:
        super().__init__(grid.levels, grid.weights, grid.support)
        self.plain, self.name = grid, name

    def hold(self, table: Array, labels: Any = None) -> Sampled:
        fall = (np.maximum.accumulate(table, axis=1) - table).max()
        if not fall > 10 * ROUNDING * np.abs(table).max():
            return super().hold(table, labels)
        if self.name is not None:
            warnings.warn(
                f"The quantiles that {self.name} forecasts fall by up to {fall:.3g}, so they are "
                "projected onto the nearest distribution.",
                TransportWarning,
                stacklevel=2,
            )
        return Sampled(self, self.plain.project(table).table, labels)


def at_own_levels(series: DistributionSeries, support: Support) -> Sampled:
    """The series on a grid that loses nothing if its periods share their levels, however many."""
    grid, levels = Grid.covering(series, support), series._curves.shared_x
    if levels is not None and not np.isin(levels, grid.levels).all():
        widths = np.diff(levels)
        grid = Grid(levels, (np.append(widths, 0) + np.append(0, widths)) / 2, support)
    return grid.sample(series)
