"""The labels of a series, and how they continue into the future."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra.checks import check_same_length
from transportgeo.errors import DataWarning

if TYPE_CHECKING:
    import pandas as pd


def as_labels(index: Any, n: int) -> Any:
    """A pandas index, or a ``range`` in its place, which spares the import of pandas."""
    if isinstance(index, str) or not isinstance(index, Iterable | None):
        raise TypeError(f"index must be a list with one label a period, not {index!r}.")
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
    if not _has_steps(index):
        return pd.Index([f"+{step}" for step in ahead], name=index.name)
    if isinstance(index, pd.PeriodIndex):
        step = _regular_step(index, index.asi8) if len(index) > 1 else index.freq.n
        ordinals = index.asi8[-1] + step * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        return pd.DatetimeIndex(_later_dates(index, ahead), name=index.name)
    if index.inferred_type == "date":
        dates = pd.DatetimeIndex(_later_dates(pd.DatetimeIndex(index), ahead))
        return pd.Index(dates.date, name=index.name)
    kind = index.dtype.kind
    values = index.to_numpy(dtype=None if kind == "m" else float if kind == "f" else np.int64)
    unit = np.timedelta64(1, "D") if kind == "m" else 1
    later = values[-1] + (_regular_step(index, values) if len(index) > 1 else unit) * ahead
    if kind == "f":  # so that 0.3 is followed by 0.4, not 0.39999999999999997
        later = [float(f"{value:.14g}") for value in later]
    return pd.Index(later, name=index.name)


def _has_steps(index: pd.Index) -> bool:
    """Whether the labels are numbers or dates, none missing, that mostly differ."""
    ordered = index.dtype.kind in "iufmM" or index.inferred_type in ("period", "date")
    if not ordered or index.hasnans:
        return False
    return bool(2 * (index[1:] == index[:-1]).sum() < max(len(index) - 1, 1))


def _later_dates(index: pd.DatetimeIndex, ahead: Any) -> Any:
    import pandas as pd

    if index.freq is not None:
        return pd.date_range(index[-1], periods=len(ahead) + 1, freq=index.freq)[1:]
    if len(index) == 1:
        return [index[-1] + pd.DateOffset(days=int(k)) for k in ahead]
    # Months come before pandas' own guess, which takes July, August and September for 31 days.
    months = np.asarray(12 * index.year + index.month)
    day = 31 if index.is_month_end.all() else int(index.day.max())
    if (index.day == np.minimum(index.days_in_month, day)).all() and np.diff(months).all():
        step = int(_regular_step(index, months))
        return [index[-1] + pd.DateOffset(months=step * int(k), day=day) for k in ahead]
    guessed = pd.DatetimeIndex(index, freq="infer")
    if guessed.freq is not None:
        return _later_dates(guessed, ahead)
    clock = index.tz_localize(None)
    if (
        clock.time == clock.time[0]
    ).all():  # whole days, which a change of the clocks must not bend
        days = int(_regular_step(index, (clock - clock[0]).days.to_numpy()))
        return [index[-1] + pd.DateOffset(days=days * int(k)) for k in ahead]
    return index[-1] + pd.to_timedelta(_regular_step(index, (index - index[0]).to_numpy()) * ahead)


def _regular_step(index: pd.Index, positions: Any) -> Any:
    steps = np.diff(positions)
    step = np.sort(steps)[(steps.size - 1) // 2]
    if step < 0 * step:
        warnings.warn(
            f"The periods run backward, from {index[0]} to {index[-1]}, and the forecast continues "
            "that way. If the newest is first, use series[::-1].",
            DataWarning,
            stacklevel=4,
        )
    rounded = positions.dtype.kind == "f"  # as 0.333 and 0.667 are
    uneven = np.abs(steps - step) > np.abs(step) * (1 / 8 if rounded else 1e-6)
    if uneven.any():
        at = uneven.argmax()
        warnings.warn(
            f"The periods are not evenly spaced ({index[at]} is followed by {index[at + 1]}), but "
            "models treat them as consecutive. Fill in the missing periods if that matters.",
            DataWarning,
            stacklevel=4,
        )
    return steps.mean() if rounded and not uneven.any() else step
