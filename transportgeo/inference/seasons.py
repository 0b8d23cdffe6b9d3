"""Finding the length of a seasonal cycle."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.limits import MAX_ORDER

_MOST_PERIODS = 5 * MAX_ORDER  # the latest ones, which hold five of the longest cycles


def _unexplained(table: Array, season: int, groups: Array) -> Array:
    """The squared error of a first-order autoregression with a trend and a mean for each phase.

    Each group of columns, given by its first, has its own coefficient and its own error.
    """
    n = len(table) - 1
    phases = np.arange(n) % season
    columns = np.hstack([np.arange(n)[:, None], table[1:], table[:-1]])
    padded = np.vstack([columns, np.zeros((-n % season, columns.shape[1]))])
    means = padded.reshape(-1, season, columns.shape[1]).sum(axis=0) / np.bincount(phases)[:, None]
    columns -= means[phases]
    time = columns[:, :1]
    now, before = np.hsplit(columns[:, 1:] - time * (time.T @ columns[:, 1:]) / (time**2).sum(), 2)
    sums = (np.einsum("ij,ij->j", *pair) for pair in ((now, now), (now, before), (before, before)))
    total, product, square = (np.add.reduceat(one, groups) for one in sums)
    return total - product**2 / np.where(square > 0, square, 1)


def season_in_data(series: QuantileTable) -> int | None:
    """The cycle that best explains the distributions, their location or their spread, if any."""
    latest, weights = series.table[-_MOST_PERIODS:], series.grid.weights
    latest = latest / (np.abs(latest).max() or 1)  # so that no square overflows
    central = weights * (np.abs(series.grid.levels - 0.5) < 0.4)  # a heavy tail would hide a cycle
    locations = latest @ central / central.sum()
    spreads = np.abs(latest - locations[:, None]) @ central
    table = np.column_stack([locations, spreads, latest * np.sqrt(weights)])
    table, n = table - table[0], len(table) - 1
    noise = n * (100 * ROUNDING * np.abs(latest).max()) ** 2 + 1e-13 * (table**2).sum() + 1e-300
    lengths = np.arange(1, max(min(n // 2, n - 5, MAX_ORDER), 0) + 1)
    if lengths.size < 2:
        return None
    errors = np.array([_unexplained(table, season, np.arange(3)) for season in lengths.tolist()])
    # Akaike's corrected criterion, with a margin because many lengths are tried.
    penalties = 2 * (lengths + 2) * n / (n - lengths - 3) + 8 * (lengths > 1)
    scores = n * np.log(np.maximum(errors, noise)) + penalties[:, None]
    best = int((scores - scores[0]).min(axis=1).argmin())
    return int(lengths[best]) if best else None
