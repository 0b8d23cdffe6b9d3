"""Petersen and Müller's log quantile density transform, which makes any vector a distribution."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.algebra.tangent.vectors import TangentVector, values

# Added before each logarithm and taken off after, so that atoms have a transform too.
_FLOOR = 0.01


class LogSlopes:
    """The transform at one grid, centred on a training series.

    A distribution has two sizes, its mean and its log spread, and a shape, its log slopes.
    """

    def __init__(self, training: QuantileTable) -> None:
        table = training.table
        self.grid, rounding = training.grid, ROUNDING * float(np.abs(table).max())
        self.ends = table[0, [0, -1]]
        self.fixed = (np.ptp(table[:, [0, -1]], axis=0) <= rounding).tolist()
        self.widths = np.diff(self.grid.levels)
        # A jump has no width, so it is measured against the average one.
        self.least_rises = _FLOOR * np.where(self.widths > 0, self.widths, 1 / self.widths.size)
        typical = self._spreads(table).mean() or 1.0
        self.least_spread = _FLOOR * typical
        self.noise = rounding / np.array([1, typical])
        sizes, shapes = self._transform(table)
        self.mean_size, self.mean_shape = _mean(sizes), _mean(shapes)
        self.pieces = Grid(self.grid.levels[1:] - self.widths / 2, self.widths)
        self.sizes, self.shapes = self._centred(sizes, shapes)

    def _spreads(self, table: Array) -> Array:
        heights = table - table[:, :1]
        if all(self.fixed):
            return heights[:, -1]
        departures = heights - (heights @ self.grid.weights)[:, None]
        return np.sqrt(departures**2 @ self.grid.weights)

    def _standardised(self, table: Array) -> Array:
        spreads = self._spreads(table)[:, None]
        return (table - table[:, :1]) / np.where(spreads > 0, spreads, 1)

    def _transform(self, table: Array) -> tuple[Array, Array]:
        sizes = [table @ self.grid.weights, np.log1p(self._spreads(table) / self.least_spread)]
        rises = np.diff(self._standardised(table))
        return np.column_stack(sizes), np.log1p(rises / self.least_rises)

    def _centred(self, sizes: Array, shapes: Array) -> tuple[Array, TangentVector]:
        vectors: TangentVector = TangentVector(
            self.pieces, shapes - self.mean_shape, range(len(shapes))
        )
        return sizes - self.mean_size, vectors

    def log(self, series: QuantileTable) -> tuple[Array, TangentVector]:
        """The sizes and the shapes, less those that are usual."""
        return self._centred(*self._transform(self.grid.sample(series).table))

    def exp(self, sizes: Array, shapes: TangentVector) -> QuantileTable:
        means, log_spreads = (sizes + self.mean_size).T[:, :, None]
        rises = self.least_rises * np.expm1((values(shapes) + self.mean_shape).clip(0, 100))
        table = self._standardised(np.hstack([np.zeros((len(rises), 1)), rises.cumsum(axis=1)]))
        table *= self.least_spread * np.expm1(np.maximum(log_spreads, 0))
        if self.fixed[0]:
            table += self.ends[0]
            table[:, -1] = self.ends[1] if self.fixed[1] else table[:, -1]
        elif self.fixed[1]:
            table = self.ends[1] - (table[:, -1:] - table)
        else:
            table = means + (table - (table @ self.grid.weights)[:, None])
        return self.grid.from_table(table)


def _mean(table: Array) -> Array:
    """The mean row, which is exact where the rows agree."""
    return table[0] + (table - table[0]).mean(axis=0)
