"""Finding the length of a seasonal cycle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.limits import MAX_ORDER, MAX_SEASON

Season = int | Sequence[int] | None
_MOST_SEASONS = 4
_MOST_PERIODS = 5 * MAX_ORDER  # the latest ones, which hold five of the longest cycles


def as_seasons(season: Season) -> tuple[int, ...]:
    """The lengths that a setting names, the shortest first. None and 1 name none."""
    named = [] if season is None else list(season) if np.iterable(season) else [season]  # type: ignore[arg-type]
    if isinstance(season, str) or len(named) > _MOST_SEASONS:
        raise ValueError(
            f"season must be a number of periods, or up to {_MOST_SEASONS} of them such as "
            f"(24, 168), not {season!r}."
        )
    return tuple(sorted({checks.as_count("season", one, 1, MAX_SEASON) for one in named} - {1}))


def as_setting(seasons: tuple[int, ...]) -> Season:
    """The inverse of ``as_seasons``: None, one length, or several."""
    return seasons if len(seasons) > 1 else next(iter(seasons), None)


def location_and_spread(series: QuantileTable) -> Array:
    """Two columns, of the central 80%: a heavy tail would hide a cycle. None exceeds 1 in size."""
    table = series.table / (np.abs(series.table).max() or 1)  # so that no square overflows
    central = series.grid.weights * (np.abs(series.grid.levels - 0.5) < 0.4)
    locations = table @ central / central.sum()
    return np.column_stack([locations, np.abs(table - locations[:, None]) @ central])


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
    features = location_and_spread(QuantileTable(series.grid, latest))
    table = np.column_stack([features, latest * np.sqrt(weights)])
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
