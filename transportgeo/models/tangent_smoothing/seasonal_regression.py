"""The season and the covariates' slopes in columns of numbers, shrunk by how clear they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array

_PERSISTENCES = (0.0, 0.3, 0.6, 0.85, 1.0)


class Effects(NamedTuple):
    seasons: Array  # by phase and column
    slopes: Array  # by covariate and column

    def at(self, periods: Array, covariates: Array) -> Array:
        return self.seasons[periods % len(self.seasons)] + covariates @ self.slopes


def effects_of(values: Array, season: int, covariates: Array) -> Effects:
    """Least squares on each column less a share of its last value, which whitens the errors."""
    n, width = values.shape
    best = Effects(np.zeros((season, width)), np.zeros((covariates.shape[1], width)))
    if season == 1 and not covariates.size:
        return best
    least = np.full(width, np.inf)
    for persistence in _PERSISTENCES:
        y, x = (table[1:] - persistence * table[:-1] for table in (values, covariates))
        found, errors = _fitted(y, np.column_stack([x, np.arange(n - 1)]), season, persistence)
        is_better, least = errors < least, np.minimum(errors, least)
        best = Effects(*(np.where(is_better, new, old) for new, old in zip(found, best)))
    return best


def _fitted(y: Array, x: Array, season: int, persistence: float) -> tuple[Effects, Array]:
    """The last column of x is time, whose slope is left to the smoothing."""
    phases = np.arange(1, len(y) + 1) % season
    counts = np.maximum(np.bincount(phases, minlength=season), 1)[:, None]

    def phase_means(table: Array) -> Array:
        sums = np.zeros((season, table.shape[1]))
        np.add.at(sums, phases, table)
        return sums / counts

    y_within, x_within = (table - phase_means(table)[phases] for table in (y, x))
    sizes = np.sqrt((x_within**2).sum(axis=0))
    sizes[sizes <= 1e-9 * np.abs(x).max(axis=0)] = np.inf  # nothing is left of it to fit with
    pulls = np.linalg.pinv(x_within / sizes, 1e-8) / sizes[:, None]
    slopes = pulls @ y_within
    errors = ((y_within - x_within @ slopes) ** 2).sum(axis=0)
    noise = errors / max(len(y) - season - x.shape[1], 1)
    slopes[:-1] *= _kept(slopes**2, (pulls**2).sum(axis=1)[:, None] * noise, 3)[:-1]
    waves = np.fft.rfft(phase_means(y - x @ slopes), axis=0)[1:]
    if not waves.size:
        return Effects(np.zeros((1, y.shape[1])), slopes[:-1]), errors
    powers, chance = np.abs(waves) ** 2, noise * (1 / counts).sum()
    if len(y) < 1.5 * season:  # too few phases come twice to show the noise
        chance = np.maximum(chance, np.median(powers, axis=0))
    # A wave counts if it stands out alone, as in a smooth cycle, or if most do, as in a ragged one.
    alone = _kept(powers, chance, 1 + np.log(len(waves)))
    together = _kept(np.median(powers, axis=0) / np.log(2), chance, 1.5)
    turns = np.exp(-2j * np.pi * np.arange(1, len(waves) + 1) / season)[:, None]
    waves = waves * np.maximum(alone, together) / (1 - persistence * turns)
    seasons = np.fft.irfft(np.vstack([0 * waves[:1], waves]), season, axis=0)
    return Effects(seasons, slopes[:-1]), errors


def _kept(power: Array, chance: Array, margin: float) -> Array:
    """The share of an estimate to keep, given its square and what chance alone would give."""
    return 1 - np.minimum(margin * chance, power) / np.where(power > 0, power, 1)
