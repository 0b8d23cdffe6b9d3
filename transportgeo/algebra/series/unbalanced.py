"""The periods of an unbalanced panel, whose units do not all have the same ones."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING

from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import Labels, is_default
from transportgeo.algebra.series.appending import label_kind

if TYPE_CHECKING:
    import pandas as pd

_FIRST_YEAR = 1500  # a smaller label may be a position in a series that was sliced


def all_periods(by_unit: Mapping[Hashable, Labels]) -> pd.Index:
    """Every period that some unit has, in an order that agrees with each unit's own."""
    indexes = {unit: as_pandas(labels) for unit, labels in by_unit.items()}
    leader, first = next(iter(indexes.items()))
    for unit, index in indexes.items():
        if label_kind(index) != label_kind(first):
            raise ValueError(
                f"Unit {unit!r} is labelled by {label_kind(index)} ({index[0]}), but {leader!r} by "
                f"{label_kind(first)} ({first[0]}); give all units the same kind of index."
            )
        if index.has_duplicates:
            raise ValueError(
                f"Unit {unit!r} has the period {index[index.duplicated()][0]} twice, and the units "
                "differ in their periods; give each period its own label."
            )
        is_mixed = is_default(index) != is_default(first) and not index.isin(first).any()
        if is_mixed and max(index[0], first[0]) >= _FIRST_YEAR:
            raise ValueError(
                f"Only one of the units {leader!r} and {unit!r} has labels for its periods; give "
                "both an index."
            )
    others = list(indexes.values())[1:]
    if getattr(first, "tz", None) is not None:
        others = [index.tz_convert(first.tz) for index in others]
    periods = first.append(others).unique().rename(first.name)
    if label_kind(first) != "text" and all(i.is_monotonic_increasing for i in indexes.values()):
        return periods.sort_values()
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(periods)), ()))
    for index in indexes.values():
        for earlier, later in pairwise(periods.get_indexer(index).tolist()):
            order.add(later, earlier)
    try:
        return periods[list(order.static_order())]
    except CycleError as error:
        one, other = periods[error.args[1][:2]]
        raise ValueError(
            f"The units have their periods in different orders, as with {one} and {other}; put "
            "those of every unit oldest first."
        ) from None
