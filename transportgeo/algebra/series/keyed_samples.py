"""Samples that come with their labels: in a dict, a pandas Series or a group-by."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import Labels, match, own_labels


def unkeyed(name: str, samples: Any) -> tuple[list[ArrayLike], Labels]:
    """The samples as a list, and their labels if they have any."""
    if isinstance(samples, Mapping):
        return list(samples.values()), as_pandas(list(samples))
    if hasattr(samples, "ngroups"):
        groups = [group.squeeze(axis=1) if group.ndim > 1 else group for _, group in samples]
        if any(group.ndim > 1 for group in groups):
            raise TypeError(f'{name} groups several columns; pick one, as in groupby("id")["x"].')
        groups, sizes = [group for group in groups if len(group)], samples.size()
        if sizes.ndim > 1:
            raise TypeError(f"{name} needs its labels; group without as_index=False.")
        return groups, sizes.index[sizes > 0]  # a category may have no rows
    if hasattr(samples, "columns") or not isinstance(samples, Iterable):
        raise TypeError(
            f"{name} must be a list, a dict, a pandas Series or a group-by with one sample a "
            "period; for a table use from_frame."
        )
    return list(samples), own_labels(samples)


def weights_for(labels: Labels, weights: Any) -> list[ArrayLike]:
    """Each sample's weights, matched by label where both have labels."""
    arrays, own = unkeyed("weights", weights)
    found = match(labels, own, ("list_of_arrays", "weights"))
    return arrays if found is None else [arrays[position] for position in found]
