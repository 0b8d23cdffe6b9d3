"""Batches as plain rows: what the layers above need of the algebra, beside its operators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.atoms import atoms_of
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.maps.expressions import Expression, Knots, Stacked
from transportgeo.algebra.maps.transport import TransportSeries
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.quantile_table import QuantileTable

Rows = TypeVar("Rows", DistributionSeries, TransportSeries)
Labels = Any  # a pandas index, or a range in its place


def labels(series: DistributionSeries | TransportSeries) -> Labels:
    """The index, without importing pandas for a default one."""
    return series._labels


def labelled(series: Rows, index: Labels, name: str | None = None) -> Rows:
    """The same rows in the exact algebra, under other labels."""
    if isinstance(series, TransportSeries):
        return TransportSeries._of(series._expression, index)
    return DistributionSeries._of(series._curves, index, name, series._sample_sizes)


def take(series: Rows, positions: Array) -> Rows:
    """The rows at these positions, which may repeat."""
    count = len(positions)
    if count == 1 or (positions[-1] - positions[0] == count - 1 and (np.diff(positions) > 0).all()):
        return series._some(slice(positions[0], positions[-1] + 1), range(count))  # no copy
    return series._some(positions, range(count))


def repeated(series: Rows, count: int) -> Rows:
    """The rows again and again, until there are ``count``."""
    return series if len(series) == count else take(series, np.arange(count) % len(series))


def stack(parts: Sequence[Rows]) -> Rows:
    """One batch of all the rows."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, TransportSeries):
        return TransportSeries._of(Stacked([part._expression for part in parts]))
    if isinstance(first, QuantileTable):
        return QuantileTable(first.grid, np.vstack([first._alike(part).table for part in parts]))
    curves = Curves.concatenate([part._curves for part in parts])
    sizes = np.concatenate([part.sample_size for part in parts])
    return DistributionSeries._of(curves, range(curves.n), None, sizes)


def clip(series: DistributionSeries, support: Support) -> DistributionSeries:
    """The nearest distributions on the support: mass outside moves to the closer end."""
    return series._clipped(support)


def within(series: DistributionSeries, support: Support) -> DistributionSeries:
    """The series without its far tails outside the support; an error if more lies there."""
    series._check_within(support)
    return series._clipped(support)


def transport(
    source: DistributionSeries, target: DistributionSeries, support: Support
) -> TransportSeries:
    """The optimal maps. An atom that would have to split goes to the mean of where it goes."""
    return source._transport(target, support)


def expression(maps: TransportSeries) -> Expression:
    """The lazy form of the maps, which evaluates each at its own row of points."""
    return maps._expression


def maps_of(lazy: Expression) -> TransportSeries:
    """The inverse of ``expression``."""
    return TransportSeries._of(lazy)


def in_groups(maps: TransportSeries, size: int) -> TransportSeries:
    """Mark fresh maps as runs of ``size`` rows, each of which ``A @ maps`` treats apart."""
    maps._expression.group = size
    return maps


def maps_through(x: Array, y: Array, support: Support) -> TransportSeries:
    """Maps from a table of their knots, with a row for each; one row of x may serve all."""
    return TransportSeries._of(Knots(Curves.from_table(x, y).pinned(support), support))


def extremes(series: DistributionSeries | TransportSeries) -> tuple[Array, Array]:
    """The lowest and the highest value of each distribution, or coordinate of each map's knots."""
    if isinstance(series, QuantileTable):
        return series.table[:, 0], series.table[:, -1]
    curves = series._curves
    low, high = curves.y[curves.first], curves.y[curves.last]
    if isinstance(series, TransportSeries):
        return np.minimum(low, curves.x[curves.first]), np.maximum(high, curves.x[curves.last])
    return low, high


def knot_counts(series: DistributionSeries | TransportSeries) -> Array:
    """How many knots each row has."""
    return series._curves.sizes


def described(series: DistributionSeries | TransportSeries, noun: str) -> str:
    """As in "3 periods, 2023 to 2025"."""
    return series._describe(noun)


def atoms(series: DistributionSeries) -> list[float] | None:
    """The values at which some period has an atom; None if every value is one."""
    return atoms_of(series._curves)


def has_atoms(series: DistributionSeries) -> bool:
    return series._curves.has_flats
