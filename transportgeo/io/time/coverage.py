"""Periods that the data covers only in part."""

from __future__ import annotations

import numpy as np
import pandas as pd

from transportgeo.io.options import Options, option
from transportgeo.io.time.periods import infer_periods, sorted_distinct, with_ordinals
from transportgeo.io.words import count, some

_CYCLES = {"h": 24, "D": 7, "M": 12, "Q-DEC": 4}


def partial_ends(times: pd.Index, periods: pd.PeriodIndex, options: Options) -> dict[str, str]:
    """Describe the first and the last period, if the times with data cover only part of them."""
    inferred = infer_periods(times.as_unit("s") if isinstance(times, pd.DatetimeIndex) else times)
    seen = pd.Series(inferred.asi8).groupby(periods.asi8).agg(["min", "max"])
    index = with_ordinals(periods, seen.index)
    opening, closing = index, index
    if options.months and index.freqstr.startswith("Y"):
        first, last = options.months[0], options.months[-1]
        january = index.asfreq("M", how="start")
        opening, closing = january + (first - 1 - 12 * (first > last)), january + (last - 1)
    steps = np.diff(sorted_distinct(inferred.asi8))
    if len(steps) < len(index):  # one time a period: it stands for the whole period
        return {}
    step = float(np.quantile(steps, 0.85, method="lower"))  # a weekend, among working days
    late = seen["min"].to_numpy() - opening.asfreq(inferred.freq, how="start").asi8
    early = closing.asfreq(inferred.freq, how="end").asi8 - seen["max"].to_numpy()
    # Days with a break at night, as in a timetable, open and close a little earlier or later.
    spans = (seen["max"] - seen["min"]).to_numpy()
    night = index.freqstr == "D" and np.median(late + early) > max(np.median(spans) / 20, 2 * step)
    if night and len(index) == 1 and spans[0] > late[0] + early[0]:
        return {}
    leeway = np.median(spans) / 6 if night else 0
    found = {}
    for end, position, slack, rest in (
        ("first", 0, late, late[1:]),
        ("last", -1, early, early[:-1]),
    ):
        # Weekends and holidays leave other periods a little short too; that is not partial.
        usual = float(np.quantile(rest, 0.9, method="lower")) if len(rest) else 0.0
        allowed = usual + max(min(usual, 3 * step), leeway)
        if slack[position] > max(allowed, step - 1, inferred.freqstr[0] == "W"):
            low, high = with_ordinals(inferred, seen.iloc[position])
            found[end] = f"its data runs from {low} to {high}"
    return found


def note_partial(ends: dict[str, str], sizes: list[int], index: pd.Index, notes: list[str]) -> None:
    for end, position, near in (("first", 0, sizes[1:4]), ("last", -1, sizes[-4:-1])):
        reason = ends.get(end)
        small = len(near) > 1 and min(near) >= 10 and 2 * sizes[position] < min(near)
        if reason is None and small and not _is_seasonal(position, np.array(sizes), index):
            reason = f"its size is {sizes[position]:,}, against {min(near):,} or more nearby"
        if reason is not None:
            fix = ""
            if len(index) > 1:
                bound, inner = ("start", index[1]) if end == "first" else ("end", index[-2])
                fix = f" Leave it out with {option(bound, str(inner))}."
            notes.append(
                f"The {end} period, {index[position]}, is only partly covered: {reason}.{fix}"
            )


def note_sparse(measures: dict[str, list[int]], index: pd.Index, notes: list[str]) -> None:
    """Point out inner periods that hold far less, by one of the measures, than those nearby."""
    for noun, sizes in measures.items():
        if len(sizes) < 3 or 2 * min(sizes[1:-1]) >= max(sizes):
            continue
        counts = np.array(sizes)
        nearby = pd.Series(counts).rolling(7, center=True, min_periods=1).median().to_numpy()
        noise = np.median(np.abs(counts - nearby))
        # A handful of values varies by chance; a handful of dates does not.
        enough = nearby >= (10 if noun == "values" else 3)
        thin = enough & (2 * counts < nearby) & (nearby - counts > 6 * noise)
        inner = (np.flatnonzero(thin[1:-1]) + 1).tolist()
        if found := [k for k in inner if not _is_seasonal(k, counts, index)]:
            listed = [f"{index[k]} has {sizes[k]:,} against {nearby[k]:,.0f}" for k in found]
            notes.append(
                f"{count(len(found), 'period')} inside the series had far fewer {noun} than those "
                f"nearby: {some(listed, 4)}. To replace one, leave its rows out with "
                f"{option('where')} and give {option('gaps', 'fill')}."
            )
            return


def _is_seasonal(position: int, sizes: np.ndarray, index: pd.Index) -> bool:
    """Tell whether a small period is usual for its place in the week or the year."""
    if not isinstance(index, pd.PeriodIndex) or index.freqstr not in _CYCLES:
        return False
    cycle, own = _CYCLES[index.freqstr], index.asi8[position]
    around = own + cycle * np.array([-3, -2, -1, 1, 2, 3])
    places = index.asi8.searchsorted(around).clip(max=len(index) - 1)
    alike = sizes[places[index.asi8[places] == around]]
    if len(alike) < 2:
        return index.freqstr == "D" and index[position].day_of_week >= 5
    return bool(np.median(alike) < 2 * sizes[position])
