"""What the statistical methods take, and its coordinates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries, barycenter
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import listed, own_labels
from transportgeo.algebra.series.quantile_table import centre_of
from transportgeo.algebra.tangent import coordinates
from transportgeo.errors import warn
from transportgeo.gaussian import Gaussian
from transportgeo.gaussian.subsampling import subsample
from transportgeo.gaussian.tangent import log_coordinates
from transportgeo.inference import robust

Distributions = DistributionSeries | Iterable[Distribution]
Cases = Distributions | Gaussian | Iterable[Gaussian]

# A longer series is read on fixed cells, which bounds the cost of each row.
_MOST_EXACT_ROWS = 256
_CELLS = 200


def as_cases(given: Cases) -> DistributionSeries | Gaussian:
    """A series, or a batch of normal laws, from a list or a column of either."""
    if isinstance(given, DistributionSeries):
        return given
    if isinstance(given, Gaussian):
        return given if given._is_batch else Gaussian._stack([given])
    if isinstance(given, pd.DataFrame | np.ndarray) and given.ndim == 2:
        if given.shape[1] != 1:
            raise TypeError(
                f"This is a table of {given.shape[1]} columns; give one column of distributions. "
                "For a sample in each row, use DistributionSeries.from_samples."
            )
        given = given.iloc[:, 0] if isinstance(given, pd.DataFrame) else given[:, 0]
    if not isinstance(given, Iterable):
        raise TypeError(
            f"series must be a DistributionSeries or a list of distributions, not "
            f"{type(given).__name__}."
        )
    if isinstance(given, pd.Series) and (is_missing := given.isna()).any():
        raise ValueError(
            f"There is no distribution for {listed(given.index[is_missing])}; leave those cases "
            "out, as by dropna()."
        )
    members: list = list(given)
    if members and isinstance(members[0], Gaussian):
        if any(member._is_batch for member in members if isinstance(member, Gaussian)):
            raise TypeError(
                "The list holds a batch of normal laws; give single laws, or one batch."
            )
        return Gaussian._stack(members)
    listing: Iterable = members if isinstance(given, Iterator) else given
    return DistributionSeries(listing, own_labels(given), getattr(given, "name", None))


def as_series(given: Distributions) -> DistributionSeries:
    series = as_cases(given)
    if isinstance(series, Gaussian):
        raise TypeError("This method takes distributions on the line; give laws.marginal(k).")
    return series


def is_single(given: object) -> bool:
    return isinstance(given, Distribution) or (isinstance(given, Gaussian) and not given._is_batch)


def barycenters(
    laws: DistributionSeries | Gaussian,
    members: Iterable[Array | slice],
    index: pd.Index | None = None,
    exact: bool = True,
) -> DistributionSeries | Gaussian:
    """That of each group of positions. If not ``exact``, a huge one is held at fixed levels."""
    if isinstance(laws, Gaussian):
        return Gaussian._stack([barycenter(laws[own]) for own in members])
    centres = [barycenter(laws[own]) if exact else centre_of(laws[own])[0] for own in members]
    return DistributionSeries(centres, index, laws.name)


def index_of(given: object, count: int) -> pd.Index:
    labels = own_labels(given)
    return as_pandas(range(count) if labels is None else labels)


def resolution_of(laws: DistributionSeries | Gaussian) -> float:
    """A distance between these laws that rounding could explain."""
    if isinstance(laws, DistributionSeries):
        return 100 * coordinates.rounding_of(laws)
    # Their barycentre is found to fewer digits than a number holds.
    return float(100 * ROUNDING * np.abs(laws.mean()).max() + 1e-9 * np.sqrt(laws.cov().max()))


def points_of(laws: DistributionSeries | Gaussian) -> Array:
    """A row for each law, as ``Embedding`` gives, at a resolution that suits their number."""
    if isinstance(laws, Gaussian):
        return log_coordinates(laws, barycenter(laws))
    edges = coordinates.edges_for(laws, None if len(laws) <= _MOST_EXACT_ROWS else _CELLS)
    return coordinates.cell_coordinates(laws, edges)


def centred_points(laws: DistributionSeries | Gaussian) -> Array:
    points = centred(points_of(laws), resolution_of(laws))
    return coordinates.in_own_span(points) if points.shape[1] > 2 * _CELLS else points


def centred(points: Array, resolution: float) -> Array:
    """The rows about their mean and scaled into [-1, 1], in place; zeros if none stands apart."""
    points -= points[0].copy()
    points -= points.mean(axis=0)
    size = max(points.max(), -points.min()) or 1.0
    points /= size
    if size * np.sqrt(coordinates.squared_lengths(points).max()) <= resolution:
        points[:] = 0
    return points


def subsampled(
    laws: DistributionSeries | Gaussian, size: float, rng: np.random.Generator, count: int = 1
) -> tuple[Array, Array]:
    """Tables as from ``robust.subsampled``, for either kind, and the weight of each column."""
    if isinstance(laws, DistributionSeries):
        return robust.subsampled(laws, size, rng, count), robust.GRID.weights
    base = barycenter(laws)
    tables = np.array([log_coordinates(subsample(laws, size, rng), base) for _ in range(count)])
    return tables, np.full(tables.shape[2], 1 / tables.shape[2])


def warn_if_identical(points: Array) -> None:
    if not points.any():
        warn("All the distributions are the same, so the test can find nothing.")
