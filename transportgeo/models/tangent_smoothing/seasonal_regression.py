"""Least squares on Fourier terms and covariates, with James-Stein shrinkage of each coefficient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transportgeo.algebra.checks import Array

_PERSISTENCES = (0.0, 0.3, 0.6, 0.85, 1.0)
_BLOCK = 21  # neighbouring frequencies


class SeasonalRegression(NamedTuple):
    seasons: Array  # by phase and column, one cycle below the other
    slopes: Array  # by covariate and column
    lengths: tuple[int, ...]  # of the cycles

    def predict(self, periods: Array, covariates: Array) -> Array:
        cycles = np.split(self.seasons, np.cumsum(self.lengths)[:-1])
        return sum((cycle[periods % len(cycle)] for cycle in cycles), covariates @ self.slopes)


def regress(values: Array, lengths: tuple[int, ...], covariates: Array) -> SeasonalRegression:
    """Fit each cycle in turn to what the shorter ones have left."""
    fits, periods = [], np.arange(len(values))
    for season in lengths or (1,):
        fits.append(_with_ar_errors(values, season, covariates))
        values = values - fits[-1].predict(periods, covariates)
    seasons, slopes, _ = zip(*fits)
    return SeasonalRegression(np.vstack(seasons), np.sum(slopes, axis=0), lengths)


def _with_ar_errors(values: Array, season: int, covariates: Array) -> SeasonalRegression:
    """Each column's fit with AR(1) errors, by Hildreth and Lu's search over their coefficient."""
    n, width = values.shape
    best = [np.zeros((season, width)), np.zeros((covariates.shape[1], width))]
    least = np.full(width, np.inf)
    for persistence in _PERSISTENCES if season > 1 or covariates.size else ():
        y, x = (table[1:] - persistence * table[:-1] for table in (values, covariates))
        *found, errors = _fitted(y, np.column_stack([x, np.arange(n - 1)]), season, persistence)
        is_better, least = errors < least, np.minimum(errors, least)
        best = [np.where(is_better, new, old) for new, old in zip(found, best)]
    return SeasonalRegression(best[0], best[1], (season,))


def _fitted(y: Array, x: Array, season: int, persistence: float) -> tuple[Array, Array, Array]:
    """The season, the slopes and the squared errors. Time, the last column of x, gets no slope."""
    phases = np.arange(1, len(y) + 1) % season
    counts = np.maximum(np.bincount(phases, minlength=season), 1)[:, None]

    def phase_means(table: Array) -> Array:
        sums = np.zeros((season, table.shape[1]))
        np.add.at(sums, phases, table)
        return sums / counts

    y_within, x_within = (table - phase_means(table)[phases] for table in (y, x))
    sizes = np.sqrt((x_within**2).sum(axis=0))
    sizes[sizes <= 1e-9 * np.abs(x).max(axis=0)] = np.inf  # nothing is left of it to fit with
    inverse = np.linalg.pinv(x_within / sizes, 1e-8) / sizes[:, None]
    slopes = inverse @ y_within
    errors = ((y_within - x_within @ slopes) ** 2).sum(axis=0)
    noise = errors / max(len(y) - season - x.shape[1], 1)
    slopes[:-1] *= _james_stein(slopes**2, (inverse**2).sum(axis=1)[:, None] * noise, 3)[:-1]
    fourier = np.fft.rfft(phase_means(y - x @ slopes), axis=0)[1:]
    if not fourier.size:
        return np.zeros((1, y.shape[1])), slopes[:-1], errors
    powers, variance = np.abs(fourier) ** 2, noise * (1 / counts).sum()
    if len(y) < 1.5 * season:  # too few phases come twice to show the noise
        variance = np.maximum(variance, np.median(powers, axis=0))
    # A term counts if it stands out alone, as in a smooth cycle, or if most do, as in a ragged one.
    alone = _james_stein(powers, variance, 1 + np.log(len(fourier)))
    together = _james_stein(np.median(powers, axis=0) / np.log(2), variance, 1.5)
    if len(fourier) > 3 * _BLOCK:  # or if its neighbours do, as where a long cycle has a kink
        padded = np.pad(powers, ((_BLOCK // 2, _BLOCK // 2), (0, 0)), "reflect")
        nearby = sliding_window_view(padded, _BLOCK, axis=0).mean(axis=2)
        together = np.maximum(together, _james_stein(nearby, variance, 1.5))
    lag = np.exp(-2j * np.pi * np.arange(1, len(fourier) + 1) / season)[:, None]
    fourier = fourier * np.maximum(alone, together) / (1 - persistence * lag)
    seasons = np.fft.irfft(np.vstack([0 * fourier[:1], fourier]), season, axis=0)
    return seasons, slopes[:-1], errors


def _james_stein(power: Array, variance: Array, margin: float) -> Array:
    """The share of an estimate to keep, given its square and its variance."""
    return 1 - np.minimum(margin * variance, power) / np.where(power > 0, power, 1)
