"""What it does to a fit that each period is seen through a finite sample."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import own_labels, scalars_for
from transportgeo.algebra.series.quantile_table import Grid, QuantileTable
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Fit
from transportgeo.inference.conformal import as_level
from transportgeo.inference.intervals import Interval

FEWEST_PERIODS = 10
_MOMENTS = 4  # location, scale, skewness and kurtosis
_LATEST_PERIODS = 100
_ALPHAS = np.linspace(-1, 1, 2001)


def sample_sizes(data: Data) -> Array | None:
    """The number of values behind each period, if all were made from samples."""
    if not isinstance(data.given, DistributionSeries):
        return None
    sizes = data.given.sample_size
    return None if np.isnan(sizes).any() else sizes


def noise_error(series: DistributionSeries, sizes: Array) -> float:
    """The root mean squared W2 from a period to a fresh sample of it, over the latest periods."""
    series, sizes = series[-_LATEST_PERIODS:], sizes[-_LATEST_PERIODS:]
    grid, (nodes, chances) = Grid.cosine(48), hermite_e.hermegauss(9)
    chances = chances / chances.sum()
    # The arcsine of the root of a uniform order statistic is near normal, with variance 1/4N.
    angles = np.arcsin(np.sqrt(grid.levels))[:, None] + nodes / np.sqrt(4 * sizes)[:, None, None]
    levels = np.sin(angles.clip(0, np.pi / 2)) ** 2
    values = np.array([period.quantile(u) for period, u in zip(series, levels)])
    variances = (values - (values @ chances)[..., None]) ** 2 @ chances
    return float(np.sqrt((variances @ grid.weights).mean()))


def _moments(sampled: QuantileTable, sizes: Array) -> tuple[Array, Array]:
    """Each period's first L-moments, scaled to be orthonormal, and their total sampling variance.

    Unlike that of the extreme quantiles, their sampling variance can be told from the sample.
    """
    levels, weights = sampled.grid.levels, sampled.grid.weights
    scale = np.sqrt(2 * np.arange(_MOMENTS) + 1)
    basis, between = (
        legendre.legvander(2 * u - 1, _MOMENTS - 1) * scale
        for u in (levels, (levels[1:] + levels[:-1]) / 2)
    )
    table, variances = sampled.table - sampled.table.mean(), np.zeros(len(sampled))
    for polynomial in between.T:
        influence = np.cumsum(np.diff(table) * polynomial, axis=1)
        influence = np.hstack([np.zeros((len(table), 1)), influence])
        variances += (influence - (influence @ weights)[:, None]) ** 2 @ weights
    return table * weights @ basis, variances / np.maximum(sizes - 1, 1)


def _moves(sampled: QuantileTable, differences: bool, sizes: Array) -> tuple[Array, Array, Array]:
    """The model's maps in L-moments, the noise in each, and what neighbours share of it."""
    moments, noise = _moments(sampled, sizes)
    if differences:
        return np.diff(moments, axis=0), noise[1:] + noise[:-1], -noise[1:-1]
    return moments - moments.mean(axis=0), noise, np.zeros(noise.size - 1)


def is_too_steady(sampled: QuantileTable, sizes: Array) -> bool:
    """Whether the series moves clearly less than fresh samples would, as a panel does."""
    if len(sampled) < 2:
        return False
    moments, noise = _moments(sampled, sizes)
    moved, expected = np.sum(np.diff(moments, axis=0) ** 2), np.sum(noise[1:] + noise[:-1])
    # The margin is about three standard errors of the log of their ratio.
    return bool(moved < 0.8 * np.exp(-4 / np.sqrt(len(sampled) - 1)) * expected)


def noise_share(sampled: QuantileTable, differences: bool, sizes: Array) -> float:
    """The share of the variation in a model's maps that sampling noise accounts for."""
    moves, noise, _ = _moves(sampled, differences, sizes)
    total = float(np.vdot(moves, moves))
    return min(float(noise.sum()) / total, 1.0) if total > 1e-12 * noise.sum() else 0.0


def _sizes_for(data: Data, sample_size: ArrayLike | None) -> Array:
    if data.on_maps:
        raise TypeError("The correction needs a model fitted on distributions, not on maps.")
    if sample_size is None:
        sizes = sample_sizes(data)
        if sizes is None:
            raise ValueError(
                "The series was not made from samples, so its noise is unknown; pass "
                "sample_size=, the number of independent values in a period."
            )
        return sizes
    given = scalars_for(own_labels(data.given), sample_size, ("the series", "sample_size"))
    sizes = checks.as_vector("sample_size", given)
    if sizes.size > 1:
        checks.check_same_length("sample_size", sizes.size, "the series", len(data))
    if sizes.min() < 2:
        raise ValueError(f"sample_size must be at least 2, not {sizes.min():g}.")
    return np.broadcast_to(sizes, len(data))


def corrected_alpha(
    fit: Fit, level: float = 0.95, sample_size: ArrayLike | None = None
) -> Interval:
    """ATM(1)'s alpha with the sampling noise taken out, and its interval, within [-1, 1].

    The known noise is subtracted from both sums of the regression on the lag. The interval
    holds each alpha that the data do not reject (Fieller), so it is wide if little is left.
    """
    from scipy.special import stdtrit

    level, lags = as_level(level), fit.listing.autoregression
    if lags is None or not lags.is_first_order:
        raise ValueError("Only an estimated ATM(1), with no other term, has a corrected alpha.")
    series, sizes = fit.data.coarse.series, _sizes_for(fit.data, sample_size)
    if len(series) < FEWEST_PERIODS:
        raise ValueError(
            f"The correction needs {FEWEST_PERIODS} periods, but the series has {len(series)}."
        )
    if is_too_steady(series, sizes):
        raise ValueError(
            "The series moves less than sampling noise alone would move it, so its periods are "
            "not fresh samples of that size; read alpha_ as it is, or pass a larger sample_size=."
        )
    moves, noise, shared = _moves(series, lags.differences, sizes)
    products = (moves[1:] * moves[:-1]).sum(axis=1) - shared
    squares = ((moves**2).sum(axis=1) - noise)[:-1]
    m, memory = squares.size, 1 + lags.differences
    if not lags.differences:  # what subtracting the estimated barycentre took away
        signal = max(squares.mean(), 0)
        products += (signal + noise.mean()) / m
        squares -= (signal - noise.mean()) / m
    if not squares.any():
        return Interval(0.0, -1.0, 1.0)
    terms = np.stack([products, squares]) / np.abs(squares).max()
    centred = terms - terms.mean(axis=1, keepdims=True)
    mixes = np.stack([np.ones(_ALPHAS.size), -_ALPHAS])

    def covariance(lag: int) -> Array:
        return (mixes * (centred[:, lag:] @ centred[:, : m - lag].T @ mixes)).sum(axis=0)

    # Noise links the terms of periods that share a sample, and no others.
    variance = covariance(0) + 2 * sum(covariance(lag) for lag in range(1, memory + 1))
    variance = np.maximum(variance, covariance(0) / 2) * m / (m - 1 - 2 * memory)
    misfit = np.abs(terms.sum(axis=1) @ mixes) / np.sqrt(np.maximum(variance, 1e-300))
    ratio = products.sum() / squares.sum() if squares.sum() > 0 else _ALPHAS[misfit.argmin()]
    estimate = float(np.clip(ratio, -1, 1))
    critical = stdtrit(m / (1 + 2 * memory), (1 + level) / 2)
    kept = np.append(_ALPHAS[misfit <= critical], estimate)
    return Interval(estimate, float(kept.min()), float(kept.max()))
