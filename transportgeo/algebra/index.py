"""The labels of a series, and how they continue into the future."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra.checks import check_same_length
from transportgeo.errors import DataWarning

if TYPE_CHECKING:
    import pandas as pd


def as_labels(index: Any, n: int) -> Any:
    """A pandas index, or a ``range`` in its place, which spares the import of pandas."""
    labels = range(n) if index is None else index if isinstance(index, range) else as_pandas(index)
    check_same_length("index", len(labels), "the series", n)
    return labels


def as_pandas(labels: Any) -> pd.Index:
    import pandas as pd

    return labels if isinstance(labels, pd.Index) else pd.Index(labels, copy=True)


def continue_index(index: Any, steps: int) -> Any:
    """The next ``steps`` labels, at the regular step of the index.

    Labels that are neither numbers nor dates continue as "+1", "+2" and so on.
    """
    if isinstance(index, range):
        return range(index[-1] + index.step, index[-1] + (steps + 1) * index.step, index.step)
    import pandas as pd

    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        step = _regular_step(index, index.asi8) if len(index) > 1 else index.freq.n
        ordinals = index.asi8[-1] + step * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        step = index.freq or (pd.infer_freq(index) if len(index) > 2 else None)
        return pd.DatetimeIndex(_later_dates(index, step, ahead), name=index.name)
    if index.dtype.kind in "iufm":
        values = index.to_numpy()
        step = _regular_step(index, values) if len(index) > 1 else 1
        return pd.Index(values[-1] + step * ahead, name=index.name)
    return pd.Index([f"+{step}" for step in ahead], name=index.name)


def _later_dates(index: pd.DatetimeIndex, frequency: Any, ahead: Any) -> Any:
    import pandas as pd

    if frequency is not None:
        return pd.date_range(index[-1], periods=len(ahead) + 1, freq=frequency)[1:]
    if len(index) == 1:
        return index[-1] + pd.to_timedelta(ahead, unit="D")
    at_month_end = index.is_month_end.all()
    months = np.asarray(12 * index.year + index.month)
    if (at_month_end or index.day.nunique() == 1) and np.diff(months).all():
        step, day = int(_regular_step(index, months)), 31 if at_month_end else index.day[0]
        return [index[-1] + pd.DateOffset(months=step * int(k), day=day) for k in ahead]
    return index[-1] + pd.to_timedelta(_regular_step(index, index.values) * ahead)


def _regular_step(index: pd.Index, positions: Any) -> Any:
    steps = np.diff(positions)
    step = np.sort(steps)[(steps.size - 1) // 2]
    uneven = np.abs(steps - step) > np.abs(step) * 1e-6
    if uneven.any():
        at = uneven.argmax()
        warnings.warn(
            f"The periods are not evenly spaced ({index[at]} is followed by {index[at + 1]}), but "
            "models treat them as consecutive. Fill in the missing periods if that matters.",
            DataWarning,
            stacklevel=4,
        )
    return step
