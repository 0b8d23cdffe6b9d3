"""The estimators of ``stats``, as their settings and their fitted attributes."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra import checks

if TYPE_CHECKING:
    from transportgeo.stats.embedding import Transformer

ESTIMATORS = ("Embedding", "KMeans", "PCA")


def is_estimator_class(kind: type) -> bool:
    """Without importing scikit-learn: before that, there can be none."""
    module = sys.modules.get("transportgeo.stats.embedding")
    return module is not None and issubclass(kind, module.Transformer)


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
