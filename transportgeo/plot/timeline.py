"""The axis of time, for any kind of index."""

from __future__ import annotations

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
    texts = index.astype(str) if isinstance(index, pd.DatetimeIndex) else map(str, index)
    return [t if len(t) <= _LONGEST_NAME else t[: _LONGEST_NAME - 1] + "…" for t in texts]


def time_name(index: pd.Index) -> str:
    return "period" if index.name is None else str(index.name)


def place(ax: Axes, *parts: pd.Index) -> Array:
    """Set up the horizontal axis for these indexes in a row, and return each label's position.

    Increasing numbers and dates stand at their own values. Other labels stand at 0, 1, 2...
    """
    alike = all(part.dtype.kind == parts[0].dtype.kind for part in parts)
    index = parts[0].append(list(parts[1:])) if alike else pd.Index([], dtype=object)
    if isinstance(index, pd.PeriodIndex) and not index.hasnans:
        yearly = index.freqstr.lstrip("0123456789")[0] in "YA"
        index = index.year if yearly else index.to_timestamp()
    ordered = index.dtype.kind in "iufM" and index.is_monotonic_increasing and index.is_unique
    if ordered and isinstance(index, pd.DatetimeIndex) and len(index) > 3:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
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
    room = max(2, 56 // (max(map(len, texts)) + 3))
    ticks = np.arange(0, len(texts), -(-len(texts) // room))
    ax.set_xticks(ticks, [texts[tick] for tick in ticks], **canvas.LITERAL)
    return np.arange(len(texts), dtype=float)
