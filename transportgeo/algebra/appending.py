"""The labels of a series that gains later periods."""

from __future__ import annotations

from typing import TYPE_CHECKING

from transportgeo.algebra.index import as_pandas, continue_index

if TYPE_CHECKING:
    import pandas as pd


def joined_labels(first: pd.Index | range, later: pd.Index | range) -> pd.Index | range:
    """Both sets of labels in a row. Default labels 0, 1, ... of ``later`` continue the first."""
    if _is_default(later):
        later = continue_index(first, len(later))
    if isinstance(first, range) and isinstance(later, range):
        whole = range(first[0], later[-1] + first.step, first.step)
        if whole[len(first) :] == later:
            return whole
    old, new = as_pandas(first), as_pandas(later)
    if _kind(old) != _kind(new):
        raise ValueError(
            f"The series is labelled by {_kind(old)} ({old[-1]}), but later by {_kind(new)} "
            f"({new[0]}); build both with the same kind of index."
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
    if _kind(old) != "text" and old.is_monotonic_increasing and not joined.is_monotonic_increasing:
        at = int((joined[1:] < joined[:-1]).argmax())
        raise ValueError(
            f"The label {joined[at + 1]} would follow {joined[at]}; append only periods after "
            f"{old[-1]}, oldest first."
        )
    return joined


def _is_default(labels: pd.Index | range) -> bool:
    # A range and a pandas RangeIndex have these two; other labels were given on purpose.
    return getattr(labels, "start", None) == 0 and getattr(labels, "step", None) == 1


def _kind(index: pd.Index) -> str:
    if index.dtype.kind in "iuf":
        return "numbers"
    if index.dtype.kind == "M":
        return "times" if index.tz is None else "times with a zone"
    if index.inferred_type == "period":
        return str(index.dtype)
    return {"date": "dates", "timedelta64": "durations"}.get(index.inferred_type, "text")
