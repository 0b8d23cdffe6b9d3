"""Stand-ins for the periods that Auto leaves out."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.errors import collecting_warnings
from transportgeo.models.tangent_smoothing.model import TangentSmoothing

_LONGEST_INTERPOLATED = 2


def imputed(
    periods: list[Distribution], is_missing: Array, seasons: tuple[int, ...], support: Support
) -> list[Distribution]:
    """The periods, with the missing ones interpolated, or forecast if they come last or in a run.

    A long geodesic would teach a model that the series is smooth.
    """
    times = np.flatnonzero(~is_missing)
    known = Data.of(DistributionSeries([periods[t] for t in times]), None, support)
    lowest, stop = known.extremes[0].min(), times[-1] + 1
    bounds = (lowest if lowest >= 0 else support[0], support[1])  # positive data keeps its logs
    filled, gaps = list(periods), np.flatnonzero(is_missing[:stop])
    if gaps.size:
        between = _interpolated(known.opened().detailed, times, gaps, seasons)
        for t, period in zip(gaps.tolist(), rows.clip(between, bounds)):
            filled[t] = period
    runs = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2)
    for start, end in runs.tolist():
        if end > stop or _LONGEST_INTERPOLATED < end - start <= start:
            model = TangentSmoothing(season=[season for season in seasons if 2 * season < start])
            with collecting_warnings():
                forecast = model.fit(filled[:start]).forecast(end - start)
            filled[start:end] = rows.clip(forecast, bounds)
    return filled


def _interpolated(
    known: Data, times: Array, gaps: Array, seasons: tuple[int, ...]
) -> DistributionSeries:
    """Each gap on the geodesic between its neighbours, apart from the season."""
    table, centred = known.series.table, times - times.mean()
    adjusted, filled = table - table[0], np.tile(table[0], (gaps.size, 1))
    for season in (season for season in seasons if 2 * season <= times[-1] + 1):
        trend = adjusted.mean(axis=0) + np.outer(centred, centred @ adjusted / (centred @ centred))
        pattern = np.zeros((season, table.shape[1]))
        np.add.at(pattern, times % season, adjusted - trend)
        pattern /= np.maximum(np.bincount(times % season, minlength=season), 1)[:, None]
        adjusted, filled = adjusted - pattern[times % season], filled + pattern[gaps % season]
    after = times.searchsorted(gaps).clip(1)
    shares = ((gaps - times[after - 1]) / (times[after] - times[after - 1])).clip(0)[:, None]
    filled += (1 - shares) * adjusted[after - 1] + shares * adjusted[after]
    return known.close(known.series.grid.project(filled).released())
