"""The scan for one change (Dubey and Müller, 2020), and its law when there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array, Seed
from transportgeo.stats.points import squared_lengths
from transportgeo.stats.resampling import pvalues, resample

# The noise is modelled along its main axes; the others hold too little variance to matter.
_MOST_AXES, _LEAST_SHARE = 24, 1e-5
_MOST_STEPS = 8
_STRONGEST_CORRELATION = 0.99


class Scan(NamedTuple):
    """The best split of a stretch of periods."""

    position: int
    statistic: float
    pvalue: float
    is_trend: bool


def scan(points: Array) -> Array:
    """S(k) for the splits after k = 1, ..., n - 1 rows, along the last two axes."""
    n = points.shape[-2]
    k = np.arange(1, n)
    centred = points - points.mean(axis=-2, keepdims=True)
    squares = squared_lengths(centred)
    sums = squared_lengths(centred.cumsum(axis=-2))[..., :-1]
    running = squares.cumsum(axis=-1)
    before = running[..., :-1] / k - sums / k**2
    after = (running[..., -1:] - running[..., :-1]) / (n - k) - sums / (n - k) ** 2
    squared_gap = sums * (1 / k + 1 / (n - k)) ** 2
    floor = 1e-12 * squares.mean(axis=-1) ** 2 + 1e-200  # all distances can be equal
    s = np.maximum(squares.var(axis=-1), floor)[..., None]
    return k * (n - k) / n * ((before - after) ** 2 + 4 * squared_gap**2) / s


def margin(n: int) -> int:
    """The fewest periods on either side of a split that counts in the statistic."""
    return max(math.ceil(n / 10), 2)


def _largest(scans: Array) -> Array:
    n = scans.shape[-1] + 1
    return scans[..., margin(n) - 1 : n - margin(n)].max(axis=-1)


def best_split(points: Array) -> int:
    """Where the scan peaks. If it still rises at the margin, the search goes on outward."""
    n, values = len(points), np.append(0, scan(points))
    first, last = margin(n), n - margin(n)
    k = first + int(values[first : last + 1].argmax())
    while 2 < k <= first and values[k - 1] > values[k]:
        k -= 1
    while last <= k < n - 2 and values[k + 1] > values[k]:
        k += 1
    return k


def one_change(points: Array, resamples: int, rng: Seed, n_jobs: int) -> Scan:
    """Scan a stretch, and compare with autoregressions that have its noise and no change."""
    n, position = len(points), best_split(points)
    if np.ptp(points, axis=0).max() <= 1e-12:
        return Scan(position, 0.0, 1.0, False)
    statistic = float(_largest(scan(points)))
    scores = _leading_scores(points - points.mean(axis=0))
    steps = _likeliest_steps(scores, position)
    residuals = _leading_scores(_about_steps(scores, steps))
    correlations = _unbiased(_lag_one(residuals), n, means=len(steps) + 1)
    shocks = residuals[1:] - correlations * residuals[:-1]
    draw = partial(_without_change, (shocks - shocks.mean(axis=0)).T.copy(), correlations)
    pvalue = float(pvalues(statistic, resample(draw, resamples, scores.size, rng, n_jobs)))
    return Scan(position, statistic, pvalue, _is_trend(scores, steps))


def _without_change(
    shocks: Array, correlations: Array, count: int, rng: np.random.Generator
) -> Array:
    from scipy.linalg import solve_banded  # scipy.signal's filter takes a second to import

    n = shocks.shape[1] + 1
    paths = shocks.take(rng.integers(n - 1, size=(count, n)), axis=1)
    for path, correlation in zip(paths, correlations):
        path[:, 0] /= math.sqrt(1 - correlation**2)  # start at the stationary variance
        recursion = np.repeat([[1], [-correlation]], n, axis=1)
        path[:] = solve_banded((1, 0), recursion, path.T, check_finite=False).T
    return _largest(scan(np.moveaxis(paths, 0, -1)))


def _leading_scores(points: Array) -> Array:
    """Scores on the main principal axes, so that each can have its own autocorrelation."""
    is_wide = len(points) < points.shape[1]
    squares, axes = np.linalg.eigh(points @ points.T if is_wide else points.T @ points)
    kept = np.flatnonzero(squares >= _LEAST_SHARE * squares[-1])[-_MOST_AXES:]
    return axes[:, kept] * np.sqrt(squares[kept]) if is_wide else points @ axes[:, kept]


def _about_steps(points: Array, steps: Sequence[int]) -> Array:
    return np.vstack([part - part.mean(axis=0) for part in np.split(points, sorted(steps))])


def _lag_one(residuals: Array) -> Array:
    return (residuals[1:] * residuals[:-1]).sum(axis=0) / ((residuals**2).sum(axis=0) + 1e-200)


def _unbiased(correlations: Array, n: int, means: int) -> Array:
    """Each fitted mean takes about (1 + r) / n from a correlation r, and its estimate 3r / n."""
    fitted = 2 * means - 1  # where a step lies is fitted too
    corrected = (n * correlations + fitted) / max(n - fitted - 3, 1)
    return corrected.clip(-_STRONGEST_CORRELATION, _STRONGEST_CORRELATION)


def _likeliest_steps(points: Array, first: int) -> list[int]:
    """The split, and further steps in the mean, which would otherwise pass for autocorrelation."""
    n, candidates = len(points), [[first]]
    for _ in range(min(_MOST_STEPS, n // 10)):
        steps = candidates[-1]
        sums = squared_lengths(_about_steps(points, steps).cumsum(axis=0))[:-1]
        edges, k = np.array([0, *sorted(steps), n]), np.arange(1, n)
        part = edges.searchsorted(k, "right")
        before, after = k - edges[part - 1], edges[part] - k
        gains = sums * (1 / before.clip(1) + 1 / after) * (np.minimum(before, after) >= 2)
        if not gains.any():
            break
        candidates.append([*steps, int(gains.argmax()) + 1])

    def criterion(steps: list[int]) -> float:
        """Schwarz's, for autoregressive noise, with three parameters for a step."""
        residuals = _about_steps(points, steps)
        unexplained = (residuals**2).sum(axis=0) @ (1 - _lag_one(residuals) ** 2)
        return n * math.log(unexplained + 1e-20) + 3 * len(steps) * math.log(n)

    return min(candidates, key=criterion)


def _is_trend(points: Array, steps: list[int]) -> bool:
    """Whether a parabola in time explains much of the variance, and does so better than steps."""
    n = len(points)
    powers = np.linalg.qr(np.vander(np.linspace(-1, 1, n), 3))[0]
    about_trend = ((points - powers @ (powers.T @ points)) ** 2).sum()
    # As in Schwarz's criterion, one step is the simpler account, and several are the less simple.
    extra_parameters = -2 if len(steps) == 1 else 3 * (len(steps) - 1)
    is_better = about_trend < (_about_steps(points, steps) ** 2).sum() * n ** (extra_parameters / n)
    return bool(is_better and about_trend < (points**2).sum() * 2 / 3)
