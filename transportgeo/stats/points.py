"""Distributions as rows of numbers, whose Euclidean geometry is that of W2."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.labels import own_labels
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.algebra.tangent.vectors import coordinates
from transportgeo.errors import warn

Distributions = DistributionSeries | Iterable[Distribution]

# A longer series is read at fixed levels, which keeps the cost linear in its length.
_MOST_EXACT_ROWS = 256
_LEVELS = 400


def as_series(series: Distributions) -> DistributionSeries:
    if isinstance(series, DistributionSeries):
        return series
    if not isinstance(series, Iterable):
        raise TypeError(
            f"series must be a DistributionSeries or a list of distributions, not "
            f"{type(series).__name__}."
        )
    return DistributionSeries(series, own_labels(series))


def rounding_of(series: DistributionSeries) -> float:
    """A distance between these distributions that rounding could explain."""
    return 100 * ROUNDING * float(np.max(np.abs(series.mean()) + series.std()))


def centred_points(series: DistributionSeries) -> Array:
    """A row for each distribution, about the barycentre, with 1 as the largest entry in size.

    All entries are 0 if the distributions are the same.
    """
    held = series if len(series) <= _MOST_EXACT_ROWS else Grid.cosine(_LEVELS).sample(series)
    points = coordinates(log_map(held, held[:1]))
    points -= points.mean(axis=0)
    size = np.abs(points).max() or 1.0
    points /= size
    if size * np.linalg.norm(points, axis=1).max() <= rounding_of(series):
        return np.zeros((len(series), 1))
    return compact(points) if points.shape[1] > _LEVELS + 2 else points


def compact(points: Array) -> Array:
    """The rows after a rotation that leaves no more columns than there are rows."""
    return np.transpose(np.linalg.qr(points.T, mode="r"))


def squared_lengths(points: Array) -> Array:
    return np.einsum("...j,...j->...", points, points)


def warn_if_identical(points: Array) -> None:
    if not points.any():
        warn("All the distributions are the same, so the test can find nothing.")
