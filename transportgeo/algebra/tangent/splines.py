"""Smooth functions of the level u, and their inner products with quantile functions.

The basis spans the cubic splines. Its first function is 1. The others have the integral 0, and
the sum of their squared coefficients is the roughness, ∫ f″² + ∫ f′².
"""

from __future__ import annotations

from functools import cache

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.tangent.coordinates import cell_coordinates, cosine_edges

SIZE = 20
_KNOTS = np.concatenate([[0] * 3, np.linspace(0, 1, SIZE - 2), [1] * 3])
_EDGES = cosine_edges(100)


def _b_splines(u: Array, derivative: int = 0) -> Array:
    from scipy.interpolate import BSpline

    return BSpline(_KNOTS, np.eye(SIZE), 3)(u, derivative)


def _gauss(edges: Array, order: int) -> tuple[Array, Array]:
    """The nodes and weights of Gauss's rule, with a row for each cell."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (1 + nodes), halves * weights


@cache
def _combinations() -> Array:
    """Those of the B-splines that make up the basis."""
    u, weights = (part.ravel() for part in _gauss(np.unique(_KNOTS), 3))
    roughness = sum(_b_splines(u, k).T * weights @ _b_splines(u, k) for k in (1, 2))
    sizes, axes = np.linalg.eigh(roughness)
    shapes = axes[:, 1:] / np.sqrt(sizes[1:])
    shapes *= np.sign(shapes[0])  # saved coefficients must not depend on the eigensolver's signs
    return np.column_stack([np.ones(SIZE), shapes - weights @ _b_splines(u) @ shapes])


def basis(u: Array) -> Array:
    """The functions at these levels, a column for each."""
    return _b_splines(u) @ _combinations()


def coordinates(series: DistributionSeries) -> Array:
    """Those on the cells that ``inner_products`` takes."""
    return cell_coordinates(series, _EDGES)


def inner_products(points: Array) -> Array:
    """∫ f(u) Q(u) du, with a row for each distribution and a column for each function."""
    left, right = (basis(u) for u in _gauss(_EDGES, 2)[0].T)
    halves = np.sqrt(np.diff(_EDGES))[:, None] / 2
    functions = np.vstack([halves * (left + right), halves * (right - left)])
    # Exactly orthogonal to the constant, so that a shift moves only the first product.
    functions[:, 1:] -= functions[:, :1] * (functions[:, 0] @ functions[:, 1:])
    return points @ functions
