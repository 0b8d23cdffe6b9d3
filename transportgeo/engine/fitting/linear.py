"""Least squares on scores, for the models that are linear in tangent vectors."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import TangentVector, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.algebra.tangent.components import Components, principal_components

_PAIRS_PER_COMPONENT = 3
SHOWN_COMPONENTS = 3


def leading(vectors: TangentVector, components: float, pairs: int, noise: float) -> Components:
    """The principal components that a regression on so many pairs can bear."""
    most = max(pairs // _PAIRS_PER_COMPONENT, 1)
    return principal_components(vectors, components, noise=noise, most=most)


def centred(series: QuantileTable) -> TangentVector:
    """The log maps at the barycentre."""
    return log_map(series, series.centre())


def regress(predictors: Array, responses: Array) -> Array:
    """The matrix B that minimises the squared error of ``predictors @ B``."""
    if not predictors.size or not responses.size:
        return np.zeros((predictors.shape[1], responses.shape[1]))
    return np.linalg.lstsq(predictors, responses, rcond=1e-10)[0]


def autoregress(scores: Array) -> Array:
    """The matrix of a VAR(1) by least squares, scaled back if it would make forecasts explode."""
    operator = regress(scores[:-1], scores[1:])
    return operator / max(_growth(operator), 1)


def check_stable(name: str, operator: Array) -> None:
    if _growth(operator) > 1 + 1e-6:
        raise ValueError(f"{name} makes forecasts explode, which no fit does.")


def _growth(operator: Array) -> float:
    return float(np.abs(np.linalg.eigvals(operator)).max(initial=0))


def sensitivities(predictors: Array, responses: Array) -> tuple[Array, Array]:
    """Two tables, whose columns j and k multiply to each row's influence on ``B[j, k]``."""
    if not predictors.size:
        return predictors, responses
    influences = np.linalg.pinv(predictors, 1e-10).T
    # A row draws the fit toward itself, so its residual understates its error.
    spare = np.maximum(1 - (influences * predictors).sum(axis=1, keepdims=True), 1e-6)
    return influences, (responses - predictors @ (influences.T @ responses)) / np.sqrt(spare)


def diagonal_influences(predictors: Array, responses: Array) -> Array:
    """Each row's influence on the first entries of the diagonal of B."""
    shown = min(predictors.shape[1], responses.shape[1], SHOWN_COMPONENTS)
    influences, errors = sensitivities(predictors, responses[:, :shown])
    return influences[:, :shown] * errors


def diagonal(operator: Array, name: str) -> dict[str, float]:
    """How much of each of the first components carries over, for a summary."""
    shown = operator.diagonal()[:SHOWN_COMPONENTS].tolist()
    return {f"{name}_{k}": value for k, value in enumerate(shown, 1)}
