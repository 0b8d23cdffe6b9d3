"""What the statistical methods take, and its coordinates."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import own_labels
from transportgeo.algebra.tangent.coordinates import (
    cell_coordinates,
    edges_for,
    in_own_span,
    rounding_of,
)
from transportgeo.algebra.tangent.vectors import coordinates
from transportgeo.errors import warn

Distributions = DistributionSeries | Iterable[Distribution]

# A longer series is read on fixed cells, which keeps the cost linear in its length.
_MOST_EXACT_ROWS = 256
_CELLS = 200


def as_series(series: Distributions) -> DistributionSeries:
    if isinstance(series, DistributionSeries):
        return series
    if not isinstance(series, Iterable):
        raise TypeError(
            f"series must be a DistributionSeries or a list of distributions, not "
            f"{type(series).__name__}."
        )
    return DistributionSeries(series, own_labels(series))


def centred_points(series: DistributionSeries) -> Array:
    """A row for each distribution, about the barycentre, with 1 as the largest entry in size.

    All entries are 0 if the distributions are the same.
    """
    if len(series) <= _MOST_EXACT_ROWS:
        points = coordinates(log_map(series, series[:1]))
    else:
        points = cell_coordinates(series, edges_for(series, _CELLS))
    points -= points.mean(axis=0)
    size = np.abs(points).max() or 1.0
    points /= size
    if size * np.linalg.norm(points, axis=1).max() <= 100 * rounding_of(series):
        return np.zeros((len(series), 1))
    return in_own_span(points) if points.shape[1] > 2 * _CELLS else points


def warn_if_identical(points: Array) -> None:
    if not points.any():
        warn("All the distributions are the same, so the test can find nothing.")
