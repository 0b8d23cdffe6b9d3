"""How large the next error may be, judged by the ranks of past ones."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array

DECAY = 0.9  # an error counts this much less for each period of its age
_EARLIEST = 10


def as_level(level: float, name: str = "level") -> float:
    if not 0 < checks.as_number(name, level) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.9, not {level!r}.")
    return float(level)


def _as_written(level: float) -> Fraction:
    # In floating point 100 * 0.55 exceeds 55, and its ceiling would be one rank too high.
    return Fraction(level) * (1 - Fraction(1, 10**14))


def conformal_quantile(scores: Array, level: float, counts: Array | None = None) -> float:
    """The k-th smallest of m scores, with k = ceil((m + 1) * level); inf if k exceeds m.

    ``counts`` says how much of an independent score each one is, if not a whole one.
    """
    order = scores.argsort()
    ranks = np.append(0, (np.ones(len(scores)) if counts is None else counts[order]).cumsum())
    found = ranks[1:].searchsorted(float(Fraction(ranks[-1] + 1.0) * _as_written(level)))
    return float(scores[order[found]]) if found < len(scores) else math.inf


def fewest_scores(level: float) -> int:
    """The least m at which ``conformal_quantile`` is finite."""
    return math.ceil(_as_written(level) / (1 - _as_written(level)))


def running_scales(sizes: Array, steps: int) -> Array:
    """For each error and the next, the weighted mean size of those known ``steps`` periods before.

    The oldest errors have too few before them, so the running mean starts from the earliest
    ones. An error is left out of its own start, which would make it look ordinary.
    """
    running = np.zeros(len(sizes) + 1)
    for k, size in enumerate(sizes):
        running[k + 1] = DECAY * running[k] + (1 - DECAY) * size
    earliest = sizes[:_EARLIEST]
    starts = np.full(len(running), earliest.mean())
    if earliest.size > 1:
        starts[: earliest.size] = (earliest.sum() - earliest) / (earliest.size - 1)
    known = np.append((np.arange(len(sizes)) - steps + 1).clip(min=0), len(sizes))
    # After a run of perfect forecasts, the next error would count as endlessly large.
    return np.maximum(running[known] + DECAY**known * starts, 0.05 * sizes.mean())


def adaptive_quantile(
    scores: Array, level: float, steps: int | None, counts: Array | None = None
) -> float:
    """The conformal quantile of scores over their recent size, times the latest such size.

    ``steps`` is the number of steps ahead, or None for errors that have no order.
    """
    if steps is None or not scores.any():
        return conformal_quantile(scores, level, counts)
    usual = running_scales(scores, steps)
    return conformal_quantile(scores / usual[:-1], level) * float(usual[-1])
