"""Where the bins of one period start and end, and what lies inside an open top bin."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from itertools import pairwise

import numpy as np

from transportgeo.io.layouts.bins import Bin
from transportgeo.io.options import Options, option
from transportgeo.io.words import quote

_TAIL_BINS = 64
_TAIL_REACH = 1000  # an unbounded tail is followed until one part in so many of it is left


def tops_are_inside(bins: list[Bin]) -> bool:
    """Tell "10–19, 20–29", where a bin ends one digit after its label, from "10–20, 20–30"."""
    starts = {b.low for b in bins}
    ordered = sorted(starts)
    ranges = [b for b in bins if b.unit and b.low < b.high]
    touching = sum(b.high in starts for b in ranges)
    apart = sum(0 < _next_start(ordered, b.high) - b.high <= 1.001 * b.unit for b in ranges)
    return touching <= apart and 2 * touching < max(len(ranges) - 1, 1)


def ends_by_width(starts: np.ndarray, width: float) -> np.ndarray:
    """Return the ends of the bins that begin at different, sorted values."""
    steps = np.diff(starts)
    short = steps < width * (1 - 1e-6)
    # An abridged life table splits its first bin: 0, 1, 5, 10.
    split = 0 if short.all() else int(short.argmin())
    if split and math.isclose(starts[split] - starts[0], width):
        short[:split] = False
    if short.any():
        k = short.argmax()
        raise ValueError(
            f"with {option('width', width)}, the bins that start at {starts[k]:.10g} and "
            f"{starts[k + 1]:.10g} overlap. Give the step between the values as the width, or "
            "leave it out if they are exact."
        )
    ends = starts + width
    touching = steps < width * (1 + 1e-6)
    ends[:-1][touching] = starts[1:][touching]
    return ends


def _only_starts(bins: list[Bin]) -> bool:
    return all(b.low == b.high or math.isinf(b.high - b.low) for b in bins)


def skipped_starts(bins: list[Bin]) -> list[float]:
    """Return the starts that a table of single steps leaves out, as 3 among 1, 2, 4, 5."""
    singles = [b for b in bins if b.low == b.high and b.unit]
    if len(singles) < 3 or not _only_starts(bins):
        return []
    starts = sorted({b.low for b in bins if math.isfinite(b.low)})
    unit = singles[0].unit
    steps = np.diff(starts).round(9) / unit
    return [
        starts[k] + unit
        for k in range(1, len(steps) - 1)
        if steps[k] > 1.5 and max(steps[k - 1], steps[k + 1]) < 1.5
    ]


def is_abridged(bins: list[Bin], starts: list[float]) -> bool:
    """Tell whether a period keeps to a longer step than the table, as 0, 5, 10, 15 among ages."""
    if not _only_starts(bins):
        return False
    own = [b.low for b in bins if math.isfinite(b.low)]
    skips = Counter(
        round(high - low, 9)
        for low, high in pairwise(own)
        if low < high and _next_start(starts, low) < high
    )
    usual = max(skips.values(), default=0)
    return usual >= 3 and usual >= len(own) - 3


def _next_start(starts: list[float], value: float) -> float:
    position = bisect_right(starts, value)
    return starts[position] if position < len(starts) else math.inf


def outer_ends(options: Options) -> list[float]:
    """Return where open bins end: at the bounds, or else at the model's support."""
    pairs = zip(options.bounds, options.support)
    return [bound if math.isfinite(bound) else end for bound, end in pairs]


def edges_of(
    bins: list[Bin], starts: list[float], inside: bool, options: Options
) -> tuple[list[float], list[int]]:
    """Return the edges of sorted bins, and each bin's place among them; the others are empty.

    ``starts`` are those of all the table's bins, so that a bin does not grow over a neighbour
    that this period lacks. The last edge is infinite if a fitted tail is to end it.
    """
    edges: list[float] = []
    places = []
    only_starts = _only_starts(bins)
    least, most = outer_ends(options)
    for this, following in zip(bins, [*bins[1:], None]):
        low, high = this.low, this.high + this.unit * (inside or this.low == this.high)
        if following is not None and (following.low < this.high or following.low == this.low):
            fix = f"Leave one out with {option('na', this.label)} or {option('where')}."
            if len(bins) > 2 and all(math.isinf(b.high - b.low) for b in bins):
                fix = (
                    f"For running totals by upper edge, give {option('cells', 'cumulative')}. "
                    f"If they are not bins, give {option('cells', 'values')}."
                )
            raise ValueError(
                f"the bins {quote(this.label)} and {quote(following.label)} overlap. {fix}"
            )
        if following is not None and following.low - this.high <= 1.001 * this.unit:
            high = following.low
        elif only_starts and (this.low == this.high or following is not None):
            after = _next_start(starts, this.low)
            high = after if this.high <= after < math.inf else high
        if math.isinf(low) or math.isinf(high):
            low = least if math.isinf(low) else low
            high = most if math.isinf(high) else high
            if not -math.inf < low < high or math.isinf(high) and not options.tail:
                raise _open_bin(this, bins, options)
        if following is None and low < most and this.high <= most:
            high = min(high, most)  # "90-100" ends at 101, unless 100 is the bound
        if not edges or low > edges[-1]:
            edges.append(low)
        places.append(len(edges) - 1)
        edges.append(high)
    return edges, places


def _open_bin(this: Bin, bins: list[Bin], options: Options) -> ValueError:
    ends = [end for b in bins for end in (b.low, b.high) if math.isfinite(end)]
    reach = (max(ends) - min(ends)) / 2 or 1
    from_zero = min(ends) > 0 or bins[0].low == 0
    likely = (0 if from_zero else math.floor(min(ends) - reach)), math.ceil(max(ends) + reach)
    fix = f"as in {option('bounds', likely)}."
    if options.tail:
        fix += " With a fitted tail, the upper one can be None (inf)."
    elif math.isinf(bins[-1].high):
        fix += f" For incomes and other sizes, {option('tail', 'pareto')} fits the top bin."
    return ValueError(
        f"the bin {quote(this.label)} is open, so it needs a finite "
        f"{'lower' if math.isinf(this.low) else 'upper'} bound beyond its other end. Say where "
        f"the lowest bin starts and the highest ends, {fix}"
    )


def with_pareto_tail(edges: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split the top bin as the Pareto law does that gives the last two bins their counts."""
    if len(counts) > 1 and counts[-1] == 0:
        return edges[:-1], counts[:-1]
    if len(counts) < 2 or edges[-3] <= 0 or counts[-2] == 0:
        raise ValueError(
            f"{option('tail', 'pareto')} needs a bin just below the open one that starts above 0 "
            f"and is not empty. Leave it out, and end the open bin with {option('bounds')}."
        )
    below, start, end = edges[-3:]
    exponent = math.log1p(counts[-2] / counts[-1]) / math.log(start / below)
    if math.isfinite(end):
        cuts = np.geomspace(start, end, _TAIL_BINS + 1)
        above = (cuts / start) ** -exponent
    elif exponent > 1:
        above = np.append(np.geomspace(1, 1 / _TAIL_REACH, _TAIL_BINS), 0)
        cuts = start * above[:-1] ** (-1 / exponent)
        # An even spread up to here has the mean of the rest of the tail.
        cuts = np.append(cuts, cuts[-1] * (exponent + 1) / (exponent - 1))
    else:
        raise ValueError(
            f"the last two bins give a Pareto exponent of {exponent:.2f}, so the tail has no "
            f"mean. Say where it ends with {option('bounds')}."
        )
    shares = -np.diff(above) / (above[0] - above[-1])
    return np.append(edges[:-2], cuts), np.append(counts[:-1], counts[-1] * shares)
