"""Principal components, of rows of coordinates and of tangent vectors."""

from __future__ import annotations

import numbers
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.vectors import TangentVector, coordinates


class Components(NamedTuple):
    """Orthonormal directions, the one with the most variance first."""

    directions: TangentVector
    loadings: Array  # loadings @ vectors gives the directions again, at whatever levels
    variances: Array  # the mean squared score on each


def scores(vectors: TangentVector, directions: TangentVector) -> Array:
    """The inner products, with a row for each vector and a column for each direction."""
    return coordinates(vectors, like=directions) @ coordinates(directions).T


def principal_components(
    vectors: TangentVector, components: float, *, noise: float = 0.0, most: int | None = None
) -> Components:
    """The leading directions of a centred batch, with the options of ``principal_loadings``."""
    loadings, variances = principal_loadings(coordinates(vectors), components, noise, most)
    return Components(loadings @ vectors, loadings, variances)


def principal_loadings(
    points: Array, components: float, noise: float = 0.0, most: int | None = None
) -> tuple[Array, Array]:
    """The weights that combine centred rows into their leading axes, and the variance on each.

    Parameters
    ----------
    components
        Their number, or the share of the variance that they must hold.
    noise
        A size that rounding can explain. No direction is smaller, so there may be fewer.
    most
        A limit on the number that a share may ask for.
    """
    by_count = isinstance(components, numbers.Integral)
    by_share = isinstance(components, numbers.Real) and 0 < float(components) < 1
    if isinstance(components, bool) or not (components >= 1 if by_count else by_share):
        raise ValueError(
            "components must be a whole number of at least 1, or a share of the variance "
            f"between 0 and 1, not {components!r}."
        )
    (n, m), unit = points.shape, np.abs(points).max() or 1.0
    rows = points / unit
    squares, axes = np.linalg.eigh(rows @ rows.T if n <= m else rows.T @ rows)
    squares, axes = squares[::-1], axes[:, ::-1]
    real = int((squares > max(1e-12 * squares[0], n * (noise / unit) ** 2)).sum())
    if by_count:
        kept = min(int(components), real)
    else:
        enough = np.cumsum(squares[:real]).searchsorted(components * squares[:real].sum()) + 1
        kept = min(int(enough), most or real, real)
    lengths = np.sqrt(squares[:kept])
    by_row = axes[:, :kept] if n <= m else rows @ axes[:, :kept] / lengths
    # A sign is arbitrary, so let each direction point mostly upward.
    shapes = by_row.T @ rows
    signs = np.where((shapes * np.abs(shapes)).sum(axis=1) < 0, -1, 1)
    return (by_row * signs / lengths / unit).T, (lengths * unit) ** 2 / n
