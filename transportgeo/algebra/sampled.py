"""The bounded algebra that models are fitted in: distributions held at fixed levels."""

from __future__ import annotations

import warnings
from functools import cache, cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import knots, merging
from transportgeo.algebra.batches import labels_of
from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.curves import ROUNDING, Curves
from transportgeo.algebra.distribution_base import Laws, quantiles_at
from transportgeo.algebra.distribution_series import DistributionSeries
from transportgeo.algebra.expressions import Knots
from transportgeo.algebra.map_base import Moves
from transportgeo.algebra.map_series import TransportSeries
from transportgeo.errors import TransportWarning

# Forecasts are exact up to this many knots in a curve, and thinned beyond it.
MOST_KNOTS = 4096
FINE_LEVELS = 1024
_MOST_POOLED_KNOTS = 100_000
_MOST_SHARED_KNOTS = 1_000_000
_BLOCK = 50_000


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
    def covering(cls, series: Laws, support: Support = LINE) -> Grid:
        """The series' own levels, so that nothing is lost, unless there are too many."""
        curves = series._curves
        levels = curves.shared_x
        if levels is None and curves.sizes.max() <= MOST_KNOTS:
            jumps = curves.x[1:][curves.repeats(curves.x)]
            levels = np.sort(np.append(np.unique(curves.x), np.unique(jumps)))
        shared = curves.shared_x is not None and curves.x.size <= _MOST_SHARED_KNOTS
        if levels is None or (levels.size > MOST_KNOTS // 2 and not shared):
            return cls.cosine(FINE_LEVELS, support)
        if levels.size < FINE_LEVELS // 4:  # a map can bend between two distant levels
            levels = np.sort(np.append(levels, np.setdiff1d(_fejer(FINE_LEVELS // 4)[0], levels)))
        widths = np.diff(levels)
        return cls(levels, (np.append(widths, 0) + np.append(0, widths)) / 2, support)

    @cached_property
    def _jumps(self) -> Array:
        return np.flatnonzero(self.levels[1:] == self.levels[:-1]) + 1

    def sample(self, series: Laws) -> Sampled:
        if isinstance(series, Sampled) and series.grid.levels is self.levels:
            return self.hold(series.table, series._labels)
        curves = series._curves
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
        return self.hold(table, getattr(series, "_labels", None))

    def hold(self, table: Array, labels: Any = None) -> Sampled:
        """Distributions from a table of quantiles that can decrease by rounding at most."""
        table = np.maximum.accumulate(table, axis=1)
        return Sampled(self, table if self.support == LINE else table.clip(*self.support), labels)

    def project(self, table: Array, labels: Any = None) -> Sampled:
        """The distributions nearest in W2 to any table of values at the levels."""
        return self.hold(knots.isotonic(table, self.weights) if _falls(table) else table, labels)


def _falls(table: Array) -> bool:
    """Whether some row decreases by more than rounding explains."""
    fall = (np.maximum.accumulate(table, axis=1) - table).max()
    return bool(fall > 10 * ROUNDING * np.abs(table).max())


class Sampled(DistributionSeries):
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

    def _some(self, rows: Array | slice, labels: Any) -> Sampled:
        return Sampled(self.grid, self.table[rows], labels)

    def _alike(self, other: Laws) -> Sampled:
        if isinstance(other, Sampled) and other.grid is self.grid:
            return other
        return self.grid.sample(other)

    def centre(self) -> Sampled:
        """The barycentre, as a series of one."""
        return Sampled(self.grid, merging.mean_row(self.table)[None])

    def _clipped(self, support: Support) -> Sampled:
        return Sampled(self.grid, self.table.clip(*support), self._labels)

    def mean(self) -> Array:
        return self.table @ self.grid.weights

    def _pushed(self, maps: Moves) -> Sampled:
        table = maps._expression.evaluate(self.table)
        labels = labels_of(len(table), self, maps)
        if maps._expression.is_monotone or not _falls(table):
            return self.grid.hold(table, labels)
        warnings.warn(
            "A modulated map decreases somewhere, so the distribution that it gives is projected "
            "onto the nearest valid one.",
            TransportWarning,
            stacklevel=2,
        )
        return self.grid.project(table, labels)

    def _map_to(self, target: Laws) -> TransportSeries:
        return self._transport(target, self.grid.support)

    def _transport(self, target: Laws, support: Support, average_atoms: bool = True) -> Any:
        start, end = self.table, self._alike(target).table
        path = Curves.from_table(start, end)
        pairs = None if path.has_jumps else (start, end)
        if pairs is None:
            here, there = (Curves.from_table(self.grid.levels, table) for table in (start, end))
            path = merging.optimal_map(here, there, average_atoms=True)
        maps = Knots(path if support == LINE else path.pinned(support), support, pairs)
        return TransportSeries._of(maps, labels_of(path.n, target, self))

    def _geodesic(self, other: Laws, t: Any) -> Sampled:
        shares = np.asarray(t, dtype=float).reshape(-1, 1)
        table = merging.blend(self.table, self._alike(other).table, shares)
        return Sampled(self.grid, table, labels_of(len(table), self, other))

    def _wasserstein(self, other: Laws, p: Any) -> Array:
        if p != 2:
            return super()._wasserstein(other, p)
        return np.sqrt((self.table - self._alike(other).table) ** 2 @ self.grid.weights)


def centre_of(series: DistributionSeries) -> DistributionSeries:
    """The barycentre as a series of one: exact, unless that needs too many knots."""
    if isinstance(series, Sampled):
        return series.centre()
    curves = series._curves
    if curves.shared_x is None and curves.x.size > _MOST_POOLED_KNOTS:
        return Grid.cosine(FINE_LEVELS).sample(series).centre().released()
    return DistributionSeries._of(merging.mean_curve(curves, np.ones(curves.n)), range(1))


def mean_map(maps: TransportSeries, levels: Array) -> TransportSeries:
    """The pointwise mean as a series of one, with knots at these quantiles of all the knots."""
    x = np.unique(np.quantile(maps._curves.x, levels))
    mean = Curves(x, merging.mean_row(maps._curves.evaluate(x[None])))
    return TransportSeries._of(Knots(mean.pinned(maps.support), maps.support))


def with_floor_atom(forecasts: DistributionSeries, data: DistributionSeries) -> DistributionSeries:
    """The forecasts, holding the atom that every period has at one lowest value, if any.

    A map sends an atom that must split to a single point, which would end all dry days.
    """
    floor, curves = data._curves.y[0], data._curves
    if (curves.y[curves.first] != floor).any() or (curves.y[curves.first + 1] != floor).any():
        return forecasts
    share = float(np.maximum.reduceat(curves.x * (curves.y == floor), curves.first).min())
    old = forecasts._clipped((floor, np.inf))._curves
    # Knots below the share drop to the floor, and a jump leads back to the old curve.
    mask = Curves(np.array([0, share, share, 1]), np.array([0.0, 0, 1, 1])).as_quantiles()
    old, mask = merging.on_common_levels(old, mask)
    pinned = old.with_values(np.where(mask.y > 0, old.y, floor)).as_quantiles()
    return DistributionSeries._of(pinned, forecasts._labels, forecasts.name)


def thinned(item: Any, most: int) -> Any:
    """A map or distribution, simplified to a quarter of ``most`` knots if it has more than that."""
    curves = item._curves
    if curves.x.size <= most:
        return item
    is_map = isinstance(item, Moves)
    extent = np.ptp(curves.y) + (np.ptp(curves.x) if is_map else 0)
    fewer = knots.simplify(curves, 1e-12 * extent, most=most // 4)
    return item._like(Knots(fewer, item.support) if is_map else fewer)
