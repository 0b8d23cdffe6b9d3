"""Cases that are not independent, such as the days of one patient."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import Labels, in_order_of
from transportgeo.errors import warn

if TYPE_CHECKING:
    import pandas as pd

# A label for each case; the name of a level of their index; False; or None, to go by the index.
ClusterLabels = Iterable[Hashable] | str | Literal[False] | None
FEW_CLUSTERS = 10


class Clusters(NamedTuple):
    """A number from 0 for each case's cluster, and the level of the index that gave it, if any."""

    codes: Array
    level: str | None = None

    @property
    def size(self) -> int:
        """The number of clusters."""
        return int(self.codes.max()) + 1

    def note(self) -> str:
        """A sentence for a summary."""
        counted = f"The {self.codes.size:,} cases lie in {self.size:,} clusters"
        if self.level is None:
            return f"{counted}."
        return f"{counted}, by {self.level} of the index; clusters=False turns that off."

    def warn_if_few(self, least_pvalue: float) -> str | None:
        """Say what a test can resolve, if that is little, and return the same for its summary."""
        if self.size >= FEW_CLUSTERS and least_pvalue <= 0.05:
            return None
        message = (
            f"With these {self.size} clusters, the smallest p-value that the test can resolve is "
            f"about {least_pvalue:.2g}."
        )
        warn(message)
        return message


def as_clusters(
    clusters: ClusterLabels, labels: Labels, n: int, groups: Array | None = None
) -> Clusters | None:
    """The clusters of n cases with these labels (or None); None if the cases are independent.

    By default they are the first level of an index of several, unless that is one value, or it
    splits the cases as the codes in ``groups`` do.
    """
    if clusters is False:
        return None
    if clusters is None:
        if getattr(labels, "nlevels", 1) < 2:
            return None
        found = _by_level(labels, 0)
        is_grouping = groups is not None and _same_partition(found.codes, groups)
        return None if is_grouping or found.size in (1, n) else found
    if isinstance(clusters, str):
        names = list(getattr(labels, "names", []))
        if clusters not in names:
            raise ValueError(
                f"clusters is {clusters!r}, which is no level of the cases' index; give the "
                f"cluster of each case, as in clusters=frame[{clusters!r}]."
            )
        found = _by_level(labels, names.index(clusters))
    else:
        found = Clusters(as_codes("cluster", clusters, labels, n)[0])
    if found.size == 1:
        raise ValueError("All cases are in one cluster; give at least two, or clusters=False.")
    return None if found.size == n else found


def as_codes(
    noun: str, given: object, labels: Labels, n: int, sort: bool = False
) -> tuple[Array, pd.Index]:
    """A number from 0 for each case's group or cluster, and their names."""
    import pandas as pd

    name = f"{noun}s"
    is_list = pd.api.types.is_list_like(given, allow_sets=False) and not isinstance(given, dict)
    if not is_list or getattr(given, "ndim", 1) != 1:
        raise TypeError(f"{name} must be a list with the {noun} of each distribution.")
    values = in_order_of(labels, given, ("series", name))
    values = values if isinstance(values, pd.Series) else pd.Series(list(values))
    checks.check_same_length(name, len(values), "series", n)
    codes, names = values.factorize(sort=sort)
    if codes.min() < 0:
        case = codes.argmin() if labels is None else labels[codes.argmin()]
        raise ValueError(f"The {noun} of {case} is missing; fill it in or drop it.")
    return codes, names


def _by_level(index: pd.Index, level: int) -> Clusters:
    codes = as_codes("cluster", index.get_level_values(level), index, len(index))[0]
    name = index.names[level]
    return Clusters(codes, "the first level" if name is None else f"the level {name!r}")


def _same_partition(first: Array, second: Array) -> bool:
    pairs = np.unique(np.column_stack([first, second]), axis=0)
    return len(pairs) == np.unique(first).size == np.unique(second).size
