"""The axis of time, for any kind of index."""

from __future__ import annotations

from os.path import commonprefix
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from transportgeo.algebra.checks import Array
from transportgeo.plot import canvas

_LONGEST_NAME = 24


def spread(n: int, most: int) -> Array:
    """At most ``most`` of n positions, evenly spread, with the first and the last."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def names(index: pd.Index) -> list[str]:
    """The labels as short text. Long ones lose the words that all of them start with."""
    texts = list(index.astype(str) if isinstance(index, pd.DatetimeIndex) else map(str, index))
    shared = commonprefix(texts).rfind(" ") + 1
    if shared and len(texts) > 1 and max(map(len, texts)) > _LONGEST_NAME:
        texts = ["…" + text[shared:] for text in texts]
    return [canvas.shorten(text, _LONGEST_NAME) for text in texts]


def time_name(index: pd.Index) -> str:
    return "period" if index.name is None else str(index.name)


def place(ax: Axes, *parts: pd.Index) -> Array:
    """Set up the horizontal axis for these indexes in a row, and return each label's position.

    Increasing numbers and dates stand at their own values. Other labels stand at 0, 1, 2...
    """
    alike = all(part.dtype.kind == parts[0].dtype.kind for part in parts)
    index = parts[0].append(list(parts[1:])) if alike else pd.Index([], dtype=object)
    if isinstance(index, pd.PeriodIndex) and not index.hasnans:
        unit = index.freqstr.lstrip("0123456789")[0]
        if unit in "YA":
            index = index.year
        elif unit != "Q" or len(index) > 16 or len(set(np.diff(index.asi8))) > 1:
            # A short run of quarters keeps its labels: the ticks of dates would be months.
            index = index.to_timestamp()
    room = canvas.room(ax.xaxis)
    ordered = index.dtype.kind in "iufM" and index.is_monotonic_increasing and index.is_unique
    if ordered and isinstance(index, pd.DatetimeIndex) and len(index) > 3:
        fewest, most = (3, 8) if room >= 56 else (2, 6)  # pairs that leave no span without a step
        locator = dates.AutoDateLocator(minticks=fewest, maxticks=most)
        ax.xaxis_date()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num(index.tz_localize(None).to_numpy())
    if ordered and index.dtype.kind != "M":
        whole: dict[str, Any] = {"integer": index.dtype.kind != "f", "min_n_ticks": 1}
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], **whole))
        ax.xaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
        return index.to_numpy(dtype=float)
    texts = [text for part in parts for text in names(part)]
    most = max(2, room // (max(map(len, texts)) + 3))
    ticks = np.arange(0, len(texts), -(-len(texts) // most))
    ax.set_xticks(ticks, [texts[tick] for tick in ticks], **canvas.LITERAL)
    return np.arange(len(texts), dtype=float)
