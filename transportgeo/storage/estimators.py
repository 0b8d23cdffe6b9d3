"""The estimators that are saved as their settings and fitted attributes, without their data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra import checks

if TYPE_CHECKING:
    from transportgeo.stats.embedding import Transformer

ESTIMATORS = ("Embedding", "KMeans", "PCA")


def is_estimator_class(kind: type) -> bool:
    return hasattr(kind, "_check_estimates")


def encode_estimates(estimator: Transformer, encode: Callable[[Any], Any]) -> dict[str, Any]:
    names = [name for name in estimator._estimates if name in vars(estimator)]
    return {name: encode(getattr(estimator, name)) for name in names}


def restore_estimates(
    estimator: Transformer, record: dict[str, Any], decode: Callable[[Any], Any]
) -> Transformer:
    for name in estimator._estimates if record else ():
        value = decode(record[name])
        if isinstance(value, np.ndarray):
            checks.as_finite(name, value)
        setattr(estimator, name, value)
    if record:
        estimator._check_estimates()
    return estimator
