"""A series that gains later periods: its labels, and whether the periods are new."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra.curves import integrals
from transportgeo.algebra.index import as_pandas, continue_index
from transportgeo.algebra.labels import is_default

if TYPE_CHECKING:
    import pandas as pd


def joined_labels(first: pd.Index | range, later: pd.Index | range) -> pd.Index | range:
    """Both sets of labels in a row. Default labels 0, 1, ... of ``later`` continue the first."""
    if is_default(later):
        later = continue_index(first, len(later))
    if isinstance(first, range) and isinstance(later, range):
        whole = range(first[0], later[-1] + first.step, first.step)
        if whole[len(first) :] == later:
            return whole
    old, new = as_pandas(first), as_pandas(later)
    if label_kind(old) != label_kind(new):
        raise ValueError(
            f"The series is labelled by {label_kind(old)} ({old[-1]}), but later by "
            f"{label_kind(new)} ({new[0]}); build both with the same kind of index."
        )
    if old.dtype.kind == "M" and old.tz != new.tz:
        new = new.tz_convert(old.tz)
    repeated = new[new.isin(old) | new.duplicated()]
    if len(repeated):
        raise ValueError(
            f"The label {repeated[0]} would appear twice; leave that period out of later, or "
            "give it another label."
        )
    joined = old.append(new).rename(old.name)
    if (
        label_kind(old) != "text"
        and old.is_monotonic_increasing
        and not joined.is_monotonic_increasing
    ):
        at = int((joined[1:] < joined[:-1]).argmax())
        raise ValueError(
            f"The label {joined[at + 1]} would follow {joined[at]}; append only periods after "
            f"{old[-1]}, oldest first."
        )
    return joined


def check_new(batch: Any, known: int, width: int = 1) -> None:
    """Refuse rows that hold a copy of the first ``known`` periods, of ``width`` rows each."""
    curves, size = batch._curves, known * width
    sums, history = np.add.reduceat(curves.y, curves.first), curves.take(slice(size))
    is_alike = np.isclose(sums, sums[0], rtol=1e-12, atol=0)
    for start in size + width * np.flatnonzero(is_alike[size : curves.n - size + 1 : width]):
        if np.allclose(sums[start : start + size], sums[:size], rtol=1e-12, atol=0):
            copy = curves.take(slice(start, start + size))
            if integrals.are_close(copy, history, 1e-12, 0.0, False).all():
                raise ValueError(
                    f"new_periods holds a copy of the {known} period(s) that the model has seen; "
                    f"pass only those that follow, as new_periods[{start // width}:]."
                )


def label_kind(index: pd.Index) -> str:
    if index.dtype.kind in "iuf":
        return "numbers"
    if index.dtype.kind == "M":
        return "times" if index.tz is None else "times with a zone"
    if index.inferred_type == "period":
        return str(index.dtype)
    return {"date": "dates", "timedelta64": "durations"}.get(index.inferred_type, "text")
