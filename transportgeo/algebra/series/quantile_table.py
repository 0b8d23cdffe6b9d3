"""The bounded algebra that models are fitted in: distributions held at fixed levels."""

from __future__ import annotations

from functools import cache, cached_property
from typing import Any

import numpy as np

from transportgeo.algebra.batches import labels_of
from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.curves import averages, knots, merging
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.distributions.base import DistributionBase, quantiles_at
from transportgeo.algebra.maps.base import MapBase
from transportgeo.algebra.maps.expressions import Knots
from transportgeo.algebra.maps.transport import TransportSeries
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.errors import warn

# Forecasts are exact up to this many knots in a curve, and thinned beyond it.
MOST_KNOTS = 4096
FINE_LEVELS = 1024
_MOST_POOLED_KNOTS = 100_000
_MOST_SHARED_KNOTS = 1_000_000
_BLOCK = 50_000
_MANY_LEVELS = 100


@cache
def _fejer(m: int) -> tuple[Array, Array]:
    """Fejer's first quadrature rule on [0, 1], with the ends added at no weight."""
    angles = (np.arange(m) + 0.5) * np.pi / m
    orders = np.arange(0, m, 2)
    series = np.zeros(2 * m, dtype=complex)
    series[orders] = 2 / (1 - orders**2.0) * np.exp(-0.5j * np.pi * orders / m)
    weights = np.fft.fft(series)[:m].real - 1
    levels = np.concatenate([[0], np.sin(angles / 2) ** 2, [1]])
    return levels, np.concatenate([[0], weights / weights.sum(), [0]])


class Grid:
    """Levels from 0 to 1 with quadrature weights, and the support that distributions keep to."""

    def __init__(self, levels: Array, weights: Array, support: Support = LINE) -> None:
        self.levels, self.weights, self.support = levels, weights, support

    @classmethod
    def cosine(cls, resolution: int, support: Support = LINE) -> Grid:
        """Levels that crowd into the tails, where quantile functions bend most."""
        return cls(*_fejer(resolution), support)

    @classmethod
    def covering(cls, series: DistributionBase, support: Support = LINE) -> Grid:
        """The series' own levels, so that nothing is lost, unless there are too many."""
        curves = series._curves
        levels = curves.shared_x
        if levels is None and curves.sizes.max() <= MOST_KNOTS:
            levels = _all_levels(curves.x)
        shared = curves.shared_x is not None and curves.x.size <= _MOST_SHARED_KNOTS
        if levels is None or (levels.size > MOST_KNOTS // 2 and not shared):
            return cls.cosine(FINE_LEVELS, support)
        if levels.size < FINE_LEVELS // 4:  # a map can bend between two distant levels
            levels = np.sort(np.append(levels, np.setdiff1d(_fejer(FINE_LEVELS // 4)[0], levels)))
        return cls(levels, _trapezoids(levels), support)

    def unbounded(self) -> Grid:
        """The same levels, with no support to keep to."""
        return self if self.support == LINE else type(self)(self.levels, self.weights)

    def coordinates(self, table: Array) -> Array:
        """Rows whose dot products are the integrals of the products of the table's rows."""
        return table * np.sqrt(self.weights)

    def inner(self, first: Array, second: Array) -> Array:
        """The integral of the product, row by row."""
        return (first * second) @ self.weights

    def interpolate(self, table: Array, u: Array, side: Any = "left") -> Array:
        """The rows of a table at other levels, taking that side of a jump."""
        above = self.levels.searchsorted(u, side).clip(1, self.levels.size - 1)
        low, high = self.levels[above - 1], self.levels[above]
        along = (u - low) / np.where(high > low, high - low, 1)
        start, end = table[:, above - 1], table[:, above]
        return np.where(along < 1, start + along * (end - start), end)

    def resample(self, table: Array, other: Grid) -> Array:
        """The rows of a table at the levels of another grid."""
        if other.levels is self.levels:
            return table
        values = self.interpolate(table, other.levels)
        values[:, other._jumps] = self.interpolate(table, other.levels[other._jumps], "right")
        return values

    @cached_property
    def _jumps(self) -> Array:
        return np.flatnonzero(self.levels[1:] == self.levels[:-1]) + 1

    def sample(self, series: DistributionBase) -> QuantileTable:
        if isinstance(series, QuantileTable) and series.grid.levels is self.levels:
            return self.from_table(series.table, series._labels)
        curves, labels = series._curves, getattr(series, "_labels", None)
        # Row by row is quickest for many levels, but its rounding could move an atom.
        if self.levels.size >= _MANY_LEVELS and not (curves.has_flats or curves.has_jumps):
            return self.from_table(curves.interpolate(self.levels[None]), labels)
        table = np.empty((curves.n, self.levels.size))
        # A block of rows at a time keeps the temporaries small, however large the series.
        size = max(_BLOCK // (self.levels.size + curves.x.size // curves.n), 1)
        for start in range(0, curves.n, size):
            rows = slice(start, start + size)
            block = curves if curves.n <= size else curves.take(rows)
            table[rows] = quantiles_at(block, self.levels)
            if self._jumps.size:
                after = block.limits(*block.rows_for(self.levels[None, self._jumps])).right
                table[rows, self._jumps] = after
        return self.from_table(table, labels)

    def from_table(self, table: Array, labels: Any = None) -> QuantileTable:
        """Distributions from a table of quantiles that can decrease by rounding at most."""
        table = np.maximum.accumulate(table, axis=1)
        return QuantileTable(
            self, table if self.support == LINE else table.clip(*self.support), labels
        )

    def project(self, table: Array, labels: Any = None) -> QuantileTable:
        """The distributions nearest in W2 to any table of values at the levels."""
        return self.from_table(
            knots.isotonic(table, self.weights) if falls(table) else table, labels
        )


class Pieces(Grid):
    """Levels between which every function is linear, so that its integrals are exact."""

    @classmethod
    def through(cls, *levels: Array) -> Pieces:
        """All the levels of these quantile functions, and twice where one of them jumps."""
        merged = _all_levels(np.concatenate(levels))
        return cls(merged, _trapezoids(merged))

    def coordinates(self, table: Array) -> Array:
        roots = np.sqrt(np.diff(self.levels))
        middles, rises = (table[:, 1:] + table[:, :-1]) / 2, np.diff(table)
        return np.hstack([middles * roots, rises * roots / np.sqrt(12)])

    def inner(self, first: Array, second: Array) -> Array:
        return (self.coordinates(first) * self.coordinates(second)).sum(axis=1)


def _all_levels(levels: Array) -> Array:
    """The distinct levels of rows laid end to end, and a second copy of those with a jump."""
    jumps = levels[1:][levels[1:] == levels[:-1]]
    return np.sort(np.append(np.unique(levels), np.unique(jumps)))


def _trapezoids(levels: Array) -> Array:
    widths = np.diff(levels)
    return (np.append(widths, 0) + np.append(0, widths)) / 2


def falls(table: Array) -> bool:
    """Whether some row decreases by more than rounding explains."""
    fall = (np.maximum.accumulate(table, axis=1) - table).max()
    return bool(fall > 10 * ROUNDING * np.abs(table).max())


class QuantileTable(DistributionSeries):
    """A series at the levels of a grid, which stays at those levels under every operator.

    A push-forward moves the quantiles and adds no knots, so a long recursion has bounded cost.
    A map out of an atom sends it to the mean of where its mass goes.
    """

    def __init__(self, grid: Grid, table: Array, labels: Any = None) -> None:
        self.grid, self.table = grid, table
        self._labels = range(len(table)) if labels is None else labels

    @cached_property
    def _curves(self) -> Curves:  # type: ignore[override]
        return Curves.from_table(self.grid.levels, self.table).as_quantiles()

    def released(self) -> DistributionSeries:
        """The same distributions in the exact algebra."""
        return DistributionSeries._of(self._curves, self._labels)

    def _some(self, rows: Array | slice, labels: Any) -> QuantileTable:
        return QuantileTable(self.grid, self.table[rows], labels)

    def _alike(self, other: DistributionBase) -> QuantileTable:
        if isinstance(other, QuantileTable) and other.grid is self.grid:
            return other
        return self.grid.sample(other)

    def centre(self) -> QuantileTable:
        """The barycentre, as a series of one."""
        return QuantileTable(self.grid, averages.mean_row(self.table)[None])

    def _clipped(self, support: Support) -> QuantileTable:
        return QuantileTable(self.grid, self.table.clip(*support), self._labels)

    def mean(self) -> Array:
        return self.table @ self.grid.weights

    def _pushed(self, maps: MapBase) -> QuantileTable:
        table = maps._expression.evaluate(self.table)
        labels = labels_of(len(table), self, maps)
        if maps._expression.is_monotone or not falls(table):
            return self.grid.from_table(table, labels)
        warn(
            "A modulated map decreases somewhere, so the distribution that it gives is projected "
            "onto the nearest valid one."
        )
        return self.grid.project(table, labels)

    def _map_to(self, target: DistributionBase) -> TransportSeries:
        return self._transport(target, self.grid.support)

    def _transport(
        self, target: DistributionBase, support: Support, average_atoms: bool = True
    ) -> Any:
        start, end = self.table, self._alike(target).table
        rises = start[:, 1:] - start[:, :-1]
        if rises.min() > ROUNDING * np.abs(start).max():
            path = Curves.from_table(start, end)
            maps = Knots(path if support == LINE else path.pinned(support), support, (start, end))
        else:
            maps = Knots(_out_of_atoms(self.grid.levels, start, end, support), support)
        maps.reverse = lambda: self._alike(target)._transport(self, support)._expression
        return TransportSeries._of(maps, labels_of(maps.n, target, self))

    def _geodesic(self, other: DistributionBase, t: Any) -> QuantileTable:
        shares = np.asarray(t, dtype=float).reshape(-1, 1)
        table = merging.blend(self.table, self._alike(other).table, shares)
        return QuantileTable(self.grid, table, labels_of(len(table), self, other))

    def _wasserstein(self, other: DistributionBase, p: Any) -> Array:
        if p != 2:
            return super()._wasserstein(other, p)
        return np.sqrt((self.table - self._alike(other).table) ** 2 @ self.grid.weights)


class _Jumping(Curves):
    """Maps out of atoms. A point that misses an atom by rounding alone goes where the atom does."""

    def __init__(self, curves: Curves, slack: Array) -> None:
        super().__init__(curves.x, curves.y, curves.starts)
        self.slack = slack  # a column, with an entry for each row or one for all

    def _place(self, points: Array, rows: Array) -> tuple[Array, Array, Array]:
        slack = self.slack[rows, 0] if len(self.slack) > 1 else self.slack[0, 0]
        inside = self.clip(points, rows)
        knot = self.locate(self.clip(points + slack, rows), rows)
        along, beyond = inside - self.x.take(knot), points - inside
        along *= along > slack
        beyond *= np.abs(beyond) > slack
        return knot, along, beyond


def _out_of_atoms(levels: Array, start: Array, end: Array, support: Support) -> Curves:
    """The maps between tables of quantiles, with values that differ by rounding as one atom."""
    # Rounding is judged by the bulk of a row, so that an outlier blurs nothing.
    quarter = levels.size // 4
    slack = ROUNDING * np.maximum(-start[:, [quarter]], start[:, [-1 - quarter]])
    rises = start[:, 1:] - start[:, :-1]
    ties = rises <= slack
    if rises[ties].any():
        firsts = np.maximum.accumulate(np.where(ties, 0, np.arange(1, levels.size)), axis=1)
        start = np.hstack([start[:, :1], np.take_along_axis(start, firsts, axis=1)])
    here, there = (Curves.from_table(levels, table) for table in (start, end))
    path = merging.optimal_map(here, there, average_atoms=True).pinned(support)
    return _Jumping(path, slack) if slack.any() else path


def centre_of(series: DistributionSeries) -> DistributionSeries:
    """The barycentre as a series of one: exact, unless that needs too many knots."""
    if isinstance(series, QuantileTable):
        return series.centre()
    curves = series._curves
    if curves.shared_x is None and curves.x.size > _MOST_POOLED_KNOTS:
        return Grid.cosine(FINE_LEVELS).sample(series).centre().released()
    return DistributionSeries._of(averages.mean_curve(curves, np.ones(curves.n)), range(1))


def mean_map(maps: TransportSeries, levels: Array) -> TransportSeries:
    """The pointwise mean as a series of one, with knots at these quantiles of all the knots."""
    x = np.unique(np.quantile(maps._curves.x, levels))
    mean = Curves(x, averages.mean_row(maps._curves.evaluate(x[None])))
    return TransportSeries._of(Knots(mean.pinned(maps.support), maps.support))


def thinned(item: Any, most: int) -> Any:
    """A map or distribution, simplified to a quarter of ``most`` knots if it has more than that."""
    curves = item._curves
    if curves.x.size <= most:
        return item
    is_map = isinstance(item, MapBase)
    extent = np.ptp(curves.y) + (np.ptp(curves.x) if is_map else 0)
    fewer = knots.simplify(curves, 1e-12 * extent, most=most // 4)
    return item._like(Knots(fewer, item.support) if is_map else fewer)
