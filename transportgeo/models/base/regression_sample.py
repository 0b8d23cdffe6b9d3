"""How the cases of a regression were sampled: their weights and their clusters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import Labels, in_order_of, is_default, match, own_labels
from transportgeo.engine.covariates import Column
from transportgeo.engine.design import Categories
from transportgeo.inference.clusters import ClusterLabels, as_clusters


class SampleDesign(NamedTuple):
    """The fields of ``Data`` with these names."""

    weights: Array | None = None
    clusters: Array | None = None
    clustered_by: str | None = None

    def saved(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def checked(self, size: int) -> SampleDesign:
        """The same, if a fit on so many cases can have it; a file may have been edited."""
        weights, codes, level = self
        if level is not None and (codes is None or not isinstance(level, str)):
            raise ValueError("clustered_by must name what gave the clusters.")
        if weights is not None and not checks.as_weights("weights", weights, size, "y").all():
            raise ValueError("weights must be positive.")
        if codes is not None:
            checks.check_same_length("clusters", len(codes), "y", size)
            if not np.array_equal(np.unique(codes, return_inverse=True)[1], codes):
                raise ValueError("clusters must be numbered from 0, with no gap.")
        return self


def case_labels(own: Labels, columns: Iterable[object]) -> Labels:
    """Those of the side that sets the order, or else of a column that goes with it by position."""
    for labels in map(own_labels, columns) if is_default(own) else ():
        if not is_default(labels) and match(own, labels, ("y", "X")) is None:
            return labels
        own = labels if own is None else own
    return own


def groupings(columns: Mapping[Any, Column], categories: Categories) -> list[Array]:
    """The columns that split the cases into groups: categories, and numbers with two values."""
    numbers = ((key, column.values) for key, column in columns.items() if column.is_numbers)
    return [values for key, values in numbers if key in categories or np.unique(values).size == 2]


def as_sample(
    sample_weight: ArrayLike | None,
    clusters: ClusterLabels,
    labels: Labels,
    size: int,
    groups: Iterable[Array] = (),
) -> tuple[Array, SampleDesign]:
    """The positions of the cases that have any weight, and how those were sampled."""
    kept, weights = np.arange(size), None
    if sample_weight is not None:
        matched = in_order_of(labels, sample_weight, ("y", "sample_weight"), spare=True)
        weights = checks.as_weights("sample_weight", matched, size, "y")
        kept = np.flatnonzero(weights)
        weights = weights[kept] / weights[kept].mean() if np.ptp(weights[kept]) else None
    found = as_clusters(clusters, labels, size)
    if found is None or not all(as_clusters(clusters, labels, size, one) for one in groups):
        return kept, SampleDesign(weights)
    present, codes = np.unique(found.codes[kept], return_inverse=True)
    if present.size == 1:
        raise ValueError("Only one cluster has any weight; give at least two, or clusters=False.")
    return kept, SampleDesign(weights, codes, found.level)
