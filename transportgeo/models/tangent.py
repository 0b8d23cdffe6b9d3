"""What the linear models share: principal components, and regressions on their scores.

At the barycentre, the log map of a distribution is its quantile function less the barycentre's,
and the inner product is that of L2 on the levels. So a tangent vector is a row of a table.
"""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING

_PAIRS_PER_COMPONENT = 3
_SHOWN_COMPONENTS = 3


def centred(table: Array) -> tuple[Array, Array]:
    """The mean row and the departures from it, which are exactly zero where the rows agree."""
    centre = table[0] + (table - table[0]).mean(axis=0)
    return centre, table - centre


def rounding_of(table: Array) -> float:
    """A size of departure that rounding alone can explain."""
    return ROUNDING * float(np.abs(table).max())


def principal_loadings(
    departures: Array, weights: Array, components: Any, pairs: int, noise: float
) -> Array:
    """Rows L for which ``L @ departures`` are the orthonormal principal components.

    Held as combinations of the periods, the components can be rebuilt at any levels.
    """
    by_count = isinstance(components, numbers.Integral)
    by_share = isinstance(components, numbers.Real) and 0 < float(components) < 1
    if isinstance(components, bool) or not (components >= 1 if by_count else by_share):
        raise ValueError(
            "components must be a whole number of at least 1, or a share of the variance "
            f"between 0 and 1, not {components!r}."
        )
    (n, m), unit = departures.shape, np.abs(departures).max() or 1.0
    rows = departures / unit * np.sqrt(weights)
    squares, vectors = np.linalg.eigh(rows @ rows.T if n <= m else rows.T @ rows)
    squares, vectors = squares[::-1], vectors[:, ::-1]
    real = int((squares > max(1e-12 * squares[0], n * (noise / unit) ** 2)).sum())
    if not by_count:
        enough = np.cumsum(squares[:real]).searchsorted(components * squares[:real].sum()) + 1
        components = min(int(enough), max(pairs // _PAIRS_PER_COMPONENT, 1))
    kept = min(components, real)
    lengths = np.sqrt(squares[:kept])
    by_period = vectors[:, :kept] if n <= m else rows @ vectors[:, :kept] / lengths
    # A sign is arbitrary, so let each component point mostly upward.
    shapes = by_period.T @ rows
    signs = np.where((shapes * np.abs(shapes)).sum(axis=1) < 0, -1, 1)
    return (by_period * signs / lengths / unit).T


def regress(predictors: Array, responses: Array, counts: Array | None = None) -> Array:
    """The matrix B that minimises the squared error of ``predictors @ B``."""
    roots = 1.0 if counts is None else np.sqrt(counts)[:, None]
    if not predictors.size or not responses.size:
        return np.zeros((predictors.shape[1], responses.shape[1]))
    return np.linalg.lstsq(predictors * roots, responses * roots, rcond=1e-10)[0]


def autoregress(scores: Array, counts: Array | None = None) -> Array:
    """The matrix of a VAR(1) by least squares, scaled back if it would make forecasts explode."""
    operator = regress(scores[:-1], scores[1:], counts)
    return operator / max(np.abs(np.linalg.eigvals(operator)).max(initial=0), 1)


def leading_diagonal(operator: Array, name: str) -> dict[str, float]:
    """How much of each of the first components carries over, for a summary."""
    shown = operator.diagonal()[:_SHOWN_COMPONENTS].tolist()
    return {f"{name}_{k}": value for k, value in enumerate(shown, 1)}
