"""The labels of a series, and how they continue into the future."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra.checks import Array, check_same_length
from transportgeo.errors import DataWarning, warn

if TYPE_CHECKING:
    import pandas as pd

# The lengths, in each unit, of the day, week or year within which a series may skip times.
_CYCLES = {"Q": [4], "M": [12], "D": [7], "h": [24, 168], "min": [1440, 10_080]}
_CYCLES["s"] = [86_400, 604_800]
_YEARS = range(1500, 2500)
_WEEKDAYS = np.array([0, 1, 4, 5, 6])  # day 0, 1 January 1970, was a Thursday


def as_labels(index: Any, n: int) -> Any:
    """A pandas index, or a ``range`` in its place, which spares the import of pandas."""
    if isinstance(index, str) or not isinstance(index, Iterable | None):
        raise TypeError(f"index must be a list with one label a period, not {index!r}.")
    labels = range(n) if index is None else index if isinstance(index, range) else as_pandas(index)
    check_same_length("index", len(labels), "the series", n)
    return labels


def as_pandas(labels: Any) -> pd.Index:
    import pandas as pd

    index = labels if isinstance(labels, pd.Index) else pd.Index(labels, copy=True)
    if index.dtype == object and index.inferred_type == "datetime":
        return index.infer_objects()
    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind not in "mM":
        return index
    # Arrow's times have none of the calendar arithmetic that continues an index.
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index.to_numpy(), name=index.name)
    return pd.Index(index.tolist(), name=index.name)


def continue_index(index: Any, steps: int) -> Any:
    """The next ``steps`` labels, at the regular step of the index.

    Labels that are neither numbers nor dates continue as "+1", "+2" and so on.
    """
    check_forward(index)
    if isinstance(index, range):
        return range(index[-1] + index.step, index[-1] + (steps + 1) * index.step, index.step)
    import pandas as pd

    index, ahead = as_pandas(index), np.arange(1, steps + 1)
    if not _has_steps(index):
        return pd.Index([f"+{step}" for step in ahead], name=index.name)
    if isinstance(index, pd.PeriodIndex):
        if len(index) > 1:
            ordinals = _later(index, index.asi8, ahead, index.freqstr.partition("-")[0])
        else:
            ordinals = index.asi8[-1] + index.freq.n * ahead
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


def check_forward(index: Any) -> None:
    """Refuse dates, periods or years with the newest first. Other numbers may count down."""
    if isinstance(index, range):
        falls, are_times = index.step < 0, index[0] in _YEARS and index[-1] in _YEARS
    else:
        index = as_pandas(index)
        falls = _has_steps(index) and 2 * (index[1:] < index[:-1]).sum() >= len(index)
        are_years = falls and index.dtype.kind in "iu" and index.isin(_YEARS).all()
        are_times = are_years or index.dtype.kind not in "iufm"
    if falls and are_times and len(index) > 1:
        raise ValueError(
            f"The periods run backward, from {index[0]} to {index[-1]}. Put the oldest first, with "
            "series[::-1]; or, to go back in time on purpose, drop the labels, with "
            "DistributionSeries(list(series))."
        )


def _has_steps(index: pd.Index) -> bool:
    """Whether the labels are numbers or dates, none missing, that mostly differ."""
    ordered = index.dtype.kind in "iufmM" or index.inferred_type in ("period", "date")
    if not ordered or index.hasnans:
        return False
    return bool(2 * (index[1:] == index[:-1]).sum() < max(len(index) - 1, 1))


def _later_dates(index: pd.DatetimeIndex, ahead: Array) -> pd.DatetimeIndex:
    import pandas as pd

    clock = None if index.tz is None else _local_days(index)
    if clock is not None:  # whole days, which a change of the clocks must not bend
        return _in_zone(_later_dates(clock, ahead), index)
    if type(index.freq) is pd.DateOffset:  # date_range can come up short with such a step
        return pd.DatetimeIndex(list(accumulate([index.freq] * len(ahead), initial=index[-1]))[1:])
    if index.freq is not None:
        return pd.date_range(index[-1], periods=len(ahead) + 1, freq=index.freq)[1:]
    if len(index) == 1:
        return index[-1] + pd.to_timedelta(ahead, "D")
    # Months come before pandas' own guess, which takes July, August and September for 31 days.
    months = np.asarray(12 * index.year + index.month)
    day = 31 if index.is_month_end.all() else int(index.day.max())
    if (index.day == np.minimum(index.days_in_month, day)).all() and np.diff(months).all():
        steps = (_later(index, months, ahead, "M") - months[-1]).tolist()
        return pd.DatetimeIndex([index[-1] + pd.DateOffset(months=k, day=day) for k in steps])
    guessed = pd.DatetimeIndex(index, freq="infer")
    if guessed.freq is not None:
        return _later_dates(guessed, ahead)
    clock = index.tz_localize(None)
    if (clock.time == clock.time[0]).all():
        days = clock.to_period("D").asi8
        return index[-1] + pd.to_timedelta(_later(index, days, ahead, "D") - days[-1], "D")
    seconds = clock.to_period("s").asi8
    if timetable := _timetable(seconds, "s"):
        elapsed = _on_timetable(index, seconds, ahead, *timetable) - seconds[-1]
        return _in_zone(clock[-1] + pd.to_timedelta(elapsed, "s"), index)
    return index[-1] + pd.to_timedelta(_regular_step(index, (index - index[0]).to_numpy()) * ahead)


def _local_days(index: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """The dates without their zone, if each has the same time of day where that time exists."""
    import pandas as pd

    if isinstance(index.freq, pd.offsets.Tick) and not isinstance(index.freq, pd.offsets.Day):
        return None
    clock = index.tz_localize(None)
    days = clock.normalize()
    usual = days + (clock - days).min()
    if not (_in_zone(usual, index).tz_localize(None) == clock).all():
        return None
    return pd.DatetimeIndex(usual, freq=index.freq)


def _in_zone(clock: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Of a time that comes twice take the first, and for one that is skipped the next."""
    first = np.ones(len(clock), dtype=bool)
    return clock.tz_localize(like.tz, ambiguous=first, nonexistent="shift_forward")


def _later(index: pd.Index, positions: Array, ahead: Array, unit: str) -> Array:
    """Continue a count of days, months or the like, past those that the series always skips."""
    if timetable := _timetable(positions, unit):
        return _on_timetable(index, positions, ahead, *timetable)
    return positions[-1] + _regular_step(index, positions) * ahead


def _timetable(positions: Array, unit: str) -> tuple[int, Array] | None:
    """A cycle and the places in it that have data, such as the working days of a week."""
    steps = np.diff(positions)
    if steps.min() <= 0 or steps.min() == steps.max():
        return None
    candidates = []
    for cycle in _CYCLES.get(unit, ()):
        places, counts = np.unique(positions % cycle, return_counts=True)
        # One break is an accident, unless it is as long as that between two summers.
        seasons = counts.min() >= 2 and 2 * len(places) <= cycle
        if seasons or positions[-1] - positions[0] >= 2 * cycle:
            candidates.append((cycle, places))
    if unit == "D" and np.isin(positions % 7, _WEEKDAYS).all():
        candidates.append((7, _WEEKDAYS))
    # It must account for more of the steps than the commonest step does.
    best, fewest = None, steps.size - np.unique(steps, return_counts=True)[1].max()
    for cycle, places in candidates:
        skips = np.count_nonzero(np.diff(_ranks(positions, cycle, places)) > 1)
        if skips < fewest and 4 * skips <= steps.size:
            best, fewest = (cycle, places), skips
    return best


def _ranks(positions: Array, cycle: int, places: Array) -> Array:
    return positions // cycle * len(places) + places.searchsorted(positions % cycle)


def _on_timetable(
    index: pd.Index, positions: Array, ahead: Array, cycle: int, places: Array
) -> Array:
    ranks = _ranks(positions, cycle, places)
    cycles, place = np.divmod(ranks[-1] + _regular_step(index, ranks) * ahead, len(places))
    return cycles * cycle + places[place]


def _regular_step(index: pd.Index, positions: Any) -> Any:
    steps = np.diff(positions)
    step = np.sort(steps)[(steps.size - 1) // 2]
    if step < 0 * step:
        warn(
            f"The periods run backward, from {index[0]} to {index[-1]}, and the forecast continues "
            "that way. If the newest is first, use series[::-1].",
            DataWarning,
        )
    rounded = positions.dtype.kind == "f"  # as 0.333 and 0.667 are
    uneven = np.abs(steps - step) > np.abs(step) * (1 / 8 if rounded else 1e-6)
    if uneven.any():
        at = uneven.argmax()
        warn(
            f"The periods are not evenly spaced ({index[at]} is followed by {index[at + 1]}), but "
            "models treat them as consecutive. Fill in the missing periods if that matters.",
            DataWarning,
        )
    return steps.mean() if rounded and not uneven.any() else step
