"""The test for one change in a stretch of periods, which may be persistent and have a trend."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import squared_lengths
from transportgeo.inference.persistence import WhittleFit, nested_fits
from transportgeo.inference.resampling import MEANS_SHARE, joint_pvalue, pvalues, resample

_MOST_STEPS = 8
_LEAST_GAIN = 6  # in variances of the noise; a smaller step is not worth weighing
# What a line, a parabola and, in units of log n, a step must take off the deviance.
_FOR_DEGREE, _FOR_STEP = (0, 0, 4), 3


class Scan(NamedTuple):
    """The best split of a stretch of periods, and after it any others that stand out."""

    positions: list[int]
    pvalue: float
    is_trend: bool


def _trimming(n: int) -> int:
    """The fewest periods on either side of a split that counts in a statistic."""
    return max(math.ceil(n / 10), 2)


def dubey_mueller(points: Array) -> float:
    """The largest value of their scan, which compares the barycentres and the variances."""
    n = len(points)
    k = np.arange(1, n)
    centred = points - points.mean(axis=0)
    squares = squared_lengths(centred)
    sums = squared_lengths(centred.cumsum(axis=0))[:-1]
    running = squares.cumsum()
    before = running[:-1] / k - sums / k**2
    after = (running[-1] - running[:-1]) / (n - k) - sums / (n - k) ** 2
    squared_gap = sums * (1 / k + 1 / (n - k)) ** 2
    s = max(squares.var(), 1e-12 * squares.mean() ** 2 + 1e-200)  # all distances can be equal
    scan = k * (n - k) / n * ((before - after) ** 2 + 4 * squared_gap**2) / s
    return float(scan[_trimming(n) - 1 : n - _trimming(n)].max())


def _gains(paths: Array, basis: Array) -> Array:
    """What a step after 1, ..., n - 1 periods explains, beyond the orthonormal columns of basis.

    The first axis of the paths is summed over, and the last is time.
    """
    n, sums = len(basis), basis.cumsum(axis=0)[:-1]
    left = paths.cumsum(axis=-1)[..., :-1]
    left -= (paths @ basis.astype(paths.dtype)) @ sums.T.astype(paths.dtype)
    lengths = np.arange(1, n) - squared_lengths(sums)
    return np.einsum("j...,j...->...", left, left) / np.where(lengths > 1e-6, lengths, np.inf)


def _largest_gain(paths: Array, basis: Array) -> Array:
    """Splits near an end count less, as one excursion of skewed noise can make them."""
    n = len(basis)
    k = np.arange(_trimming(n), n - _trimming(n) + 1)
    return (_gains(paths, basis)[..., k - 1] * np.sqrt(k * (n - k)) / n).max(axis=-1)


def _best_split(columns: Array, basis: Array) -> int:
    """Where the gain peaks. If it still rises at the trimmed ends, the search goes on outward."""
    n, values = len(columns), np.append(0, _gains(columns.T, basis))
    first, last = _trimming(n), n - _trimming(n)
    k = first + int(values[first : last + 1].argmax())
    while 2 < k <= first and values[k - 1] > values[k]:
        k -= 1
    while last <= k < n - 2 and values[k + 1] > values[k]:
        k += 1
    return k


def _design(n: int, degree: int, steps: list[int]) -> Array:
    """A constant, the powers of time, and the steps."""
    powers = np.vander(np.linspace(-1, 1, n), degree + 1, increasing=True)
    return np.hstack([powers, np.arange(n)[:, None] >= np.array(steps)])


def _basis(n: int, degree: int, steps: list[int]) -> Array:
    return np.linalg.qr(_design(n, degree, steps))[0]


class StepModel(NamedTuple):
    """A polynomial in time with steps, of which the first is tested, and the noise about it."""

    criterion: float
    degree: int
    steps: list[int]
    noise: WhittleFit


def _fitted(columns: Array, degree: int) -> StepModel:
    """With as many steps as the criterion allows, since further ones would pass for persistence."""
    n = len(columns)
    steps = [_best_split(columns, _basis(n, degree, []))]
    while len(steps) < min(_MOST_STEPS, n // 10):
        basis = _basis(n, degree, steps)
        is_free = np.abs(np.arange(1, n)[:, None] - [0, *steps, n]).min(axis=1) >= 3
        gains = _gains(columns.T, basis) * is_free
        if gains.max() <= _LEAST_GAIN * squared_lengths(_residuals(columns, basis)).mean() + 1e-9:
            break
        steps.append(1 + int(gains.argmax()))
    noises = nested_fits(columns, _design(n, degree, steps)[:, 1:], degree)[degree:]
    shares = (columns**2).sum(axis=0) / (columns**2).sum()
    deviances = np.array([noise.deviances() @ shares for noise in noises])
    counts = np.arange(len(steps) + 1)
    # A step is free only where it is the sole account of the series.
    paid = counts if degree else (counts - 1).clip(0)
    penalty = (
        _FOR_STEP
        * math.log(n)
        * _volatility_clustering(_residuals(columns, _basis(n, degree, steps)))
    )
    criteria = deviances + _FOR_DEGREE[degree] + penalty * paid
    count = max(int(criteria.argmin()), 1)
    return StepModel(criteria.min(), degree, steps[:count], noises[count])


def _volatility_clustering(residuals: Array) -> float:
    """How much larger the moves are near a large one, where noise can look like steps."""
    squares = squared_lengths(np.diff(residuals, axis=0))
    nearby = np.mean([np.mean(squares[lag:] * squares[:-lag]) for lag in range(2, 6)])
    return max(float(nearby / (squares.mean() ** 2 + 1e-12)), 1.0)


def _residuals(columns: Array, basis: Array) -> Array:
    return columns - basis @ (basis.T @ columns)


def _likeliest(columns: Array, least_degree: int = 0) -> StepModel:
    means = [_fitted(columns, degree) for degree in range(least_degree, 3)]
    return min(means, key=lambda mean: mean.criterion)


def step_design(scores: Array) -> Array:
    """Orthonormal columns for the trend and the steps that describe the scores best."""
    mean = _likeliest(scores)
    return _basis(len(scores), mean.degree, mean.steps)


def innovations(residuals: Array) -> Array:
    """What is left of each column after its first-order autoregression."""
    lag_one = (residuals[1:] * residuals[:-1]).sum(axis=0) / ((residuals**2).sum(axis=0) + 1e-200)
    first = residuals[0] * np.sqrt((1 - lag_one**2).clip(0))
    return np.vstack([first, residuals[1:] - lag_one * residuals[:-1]])


def _midranks(values: Array) -> Array:
    """Mid-ranks, over their number."""
    ordered = np.sort(values := values.round(12))
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / (
        2 * len(values)
    )


def _shock_sizes(scores: Array, mean: StepModel) -> Array:
    """A column of the innovations' lengths as normal scores, less what the level explains.

    WhittleFit grows with the level in most amounts, and stops at an atom. That is no change.
    """
    from scipy.special import ndtri

    residuals = _residuals(scores, _basis(len(scores), mean.degree, mean.steps))
    sizes = ndtri(_midranks(squared_lengths(innovations(residuals))))
    levels = np.vander(_midranks(np.append(scores[1, 0], scores[:-1, 0])), 3)
    return (sizes - levels @ np.linalg.lstsq(levels, sizes, rcond=None)[0]).round(12)[:, None]


def _without_change(
    parts: list[tuple[WhittleFit, Array]], count: int, rng: np.random.Generator
) -> Array:
    return np.column_stack([_largest_gain(noise.draw(count, rng), basis) for noise, basis in parts])


def one_change(
    scores: Array, inflation: float, resamples: int, rng: np.random.Generator, n_jobs: int
) -> Scan:
    """Test the scores, and the sizes of their shocks, against series with no step.

    ``inflation`` is the factor by which the scores understate the variance of their noise.
    """
    n, mean = len(scores), _likeliest(scores)
    # A trend is worth naming if it holds a fifth of the variance.
    is_trend = bool(
        np.mean(_residuals(scores, _basis(n, mean.degree, [])) ** 2) < 0.8 * scores.var()
    )
    sizes = _shock_sizes(scores, mean)
    spread = _likeliest(sizes, int(is_trend)) if sizes.any() else mean
    bases = [_basis(n, part.degree, part.steps[1:]) for part in (mean, spread)]
    observed = np.array([_largest_gain(x.T, basis) for x, basis in zip((scores, sizes), bases)])
    inflation *= _volatility_clustering(_residuals(scores, _basis(n, mean.degree, mean.steps)))
    observed *= (observed > 1e-9) / np.array([inflation, 1])
    draw = partial(_without_change, [(mean.noise, bases[0]), (spread.noise, bases[1])])
    draws = resample(draw, resamples, scores.size, rng, n_jobs)
    for_mean, for_spread = pvalues(observed, draws) / [MEANS_SHARE, 1 - MEANS_SHARE]
    positions = (mean if for_mean <= for_spread else spread).steps
    return Scan(positions, joint_pvalue(observed, draws), is_trend)
