"""Exponential smoothing of distributions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TransportMap,
    TransportSeries,
    checks,
    exp_map,
    geodesic,
    log_map,
)
from transportgeo.algebra.checks import Support
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import vectorised
from transportgeo.engine.rules.past import Past
from transportgeo.limits import MAX_ORDER
from transportgeo.models.base.model import Model
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.transport_model import TransportModel

# Each parameter's starting values; the search begins at the best combination.
_STARTS = {
    "level_rate": (0.15, 0.5, 0.95),
    "shape_rate": (0.15, 0.7),
    "trend_rate": (0.1, 0.6),
    "damping": (0.9,),
    "season_rate": (0.05,),
}

Start = tuple[
    Distribution | None, TransportMap | None, Sequence[TransportMap] | TransportSeries | None
]


class SmoothingState(NamedTuple):
    level: DistributionSeries  # the smoothed distribution, without its season
    trended: DistributionSeries  # the level, moved on by the damped trend
    seasons: tuple[TransportSeries, ...]  # a map for each period of the cycle, the next one first


class Smoothing(TransportModel):
    """Holt-Winters smoothing, with a distribution for the level and maps for trend and season.

    The forecast is ``level + damping * trend + season``. Each observation then pulls the three
    along geodesics toward what would have forecast it.

    Parameters
    ----------
    trend : bool, optional
        Whether there is a damped trend.
    season : int, optional
        The number of periods in a cycle.
    level_rate, shape_rate, trend_rate, season_rate, damping : float, optional
        Each is in [0, 1], and is estimated if not given. ``level_rate`` moves the level's mean
        and ``shape_rate`` the rest of it; the others are statsmodels' ``smoothing_trend``,
        ``smoothing_seasonal`` and ``damping_trend``. An estimated damping is at most 0.98.
    start : tuple, optional
        ``(level, trend, seasons)`` before the first period: a distribution, a map or None, and
        a list of maps or None. By default the seasons come from a classical decomposition, the
        level is the first period without its season, and the trend is the identity.
    support, resolution
        As for ``TransportModel``.

    Attributes
    ----------
    rates_ : dict
        The parameters by name.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
    >>> model = tg.Smoothing(level_rate=0.25, shape_rate=0.25).fit(series)
    >>> model.forecast().mean().round(6).tolist()
    [1.5]
    """

    order = 0

    def __init__(
        self,
        trend: bool = False,
        season: int | None = None,
        *,
        level_rate: float | None = None,
        shape_rate: float | None = None,
        trend_rate: float | None = None,
        season_rate: float | None = None,
        damping: float | None = None,
        start: Start | None = None,
        support: Support | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        self.trend, self.season, self.start = trend, season, start
        self.level_rate, self.shape_rate, self.damping = level_rate, shape_rate, damping
        self.trend_rate, self.season_rate = trend_rate, season_rate
        self.support, self.resolution = support, resolution

    @vectorised
    def rule(self, theta: Theta, past: Past) -> DistributionSeries:
        _, trended, seasons = past.state
        return trended + seasons[0] if seasons else trended

    @vectorised
    def update(
        self, theta: Theta, past: Past, forecast: DistributionSeries, observed: DistributionSeries
    ) -> SmoothingState:
        (level, trended, seasons), (level_rate, shape_rate, *_) = past.state, theta
        adjusted = observed - seasons[0] if seasons else observed
        mean_correction = (level_rate - shape_rate) * (adjusted.mean() - trended.mean())
        new = geodesic(trended, adjusted, shape_rate) + TransportMap.shift(mean_correction)
        if seasons:
            season_rate = theta[-1]
            seasons = (*seasons[1:], geodesic(forecast, observed, season_rate) - trended)
        if not self.trend:
            return SmoothingState(new, new, seasons)
        trend_rate, damping = theta[2:4]
        trend = geodesic(trended, new, trend_rate) - level
        return SmoothingState(new, new + damping * trend, seasons)

    def initial_state(self, theta: Theta, series: Any) -> SmoothingState:
        given_level, trend, given_seasons = self._start
        if given_seasons is None:
            seasons = _decompose(series, self.season) if self.season else []
        else:
            seasons = [TransportSeries([T]) for T in given_seasons]
        checks.check_same_length("The seasons in start", len(seasons), "season", self.season or 0)
        if given_level is None:
            level = series[:1] - seasons[0] if seasons else series[:1]
        else:
            level = series.grid.sample(given_level)
        trended = level if trend is None else level + theta[3] * trend
        return SmoothingState(level, trended, tuple(seasons))

    @property
    def _start(self) -> Start:
        start = (None, None, None) if self.start is None else self.start
        kinds: Any = Distribution, TransportMap, (list, tuple, TransportSeries)
        if (
            not isinstance(start, (list, tuple))
            or len(start) != len(kinds)
            or not all(part is None or isinstance(part, kind) for part, kind in zip(start, kinds))
        ):
            raise TypeError(
                "start must be (level, trend, seasons): a distribution, a map and a list of maps, "
                f"with None for any of them, not {start!r}."
            )
        if start[1] is not None and not self.trend:
            raise ValueError("The trend in start has no effect; set trend=True, or give None.")
        return start

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        if self.trend not in (False, True):
            raise ValueError(f"trend must be True or False, not {self.trend!r}.")
        if self.season is not None:
            checks.as_count("season", self.season, 2, MAX_ORDER)
        used = zip(_STARTS, (True, True, self.trend, self.trend, self.season))
        names = [name for name, present in used if present]
        for name in _STARTS.keys() - names:
            if getattr(self, name) is not None:
                raise ValueError(f"{name} has no effect in {self!r}; set trend= or season=.")
        return names

    @property
    def initial(self) -> list[float]:  # type: ignore[override]
        return [_STARTS[name][0] for name in self.names]

    @property
    def theta(self) -> list[float | None]:  # type: ignore[override]
        return [getattr(self, name) for name in self.names]

    @property
    def bounds(self) -> list[tuple[float, float]]:  # type: ignore[override]
        top = {"damping": 0.98} if self.damping is None else {}
        return [(0, top.get(name, 1)) for name in self.names]

    @property
    def rates_(self) -> dict[str, float]:
        """The parameters by name."""
        return dict(zip(self.names, self.theta_.tolist()))

    def _dynamics(self) -> SmoothingDynamics:
        shared = vars(super()._dynamics())
        season = self.season if self._start[2] is None else None
        has_own_rule = overrides(self, "rule", "update", base=Smoothing)
        return SmoothingDynamics(**shared, season=season, has_own_rule=has_own_rule)

    def _as_series(self, series: object) -> Series:
        return Model._as_series(self, series)


@dataclass(frozen=True, kw_only=True)
class SmoothingDynamics(RuleDynamics):
    """The fit of any rule, but from the best of a grid of rates."""

    season: int | None  # if the first seasons are to come from the data
    has_own_rule: bool

    @property
    def min_periods(self) -> int:
        return 2 * (self.season or 1)

    def solve(self, objective: Objective) -> solver.Solution:
        starts = np.array(list(product(*(_STARTS[name] for name in self.layout.names))))
        return solver.minimise(objective, starts, self.quick)

    def is_explosive(self, estimates: Estimates, data: Data) -> bool:
        # With rates up to 1, only a subclass's own rule or update can be.
        return self.has_own_rule and super().is_explosive(estimates, data)


def _decompose(series: DistributionSeries, season: int) -> list[TransportSeries]:
    """For each period of the cycle, the map from the moving barycentre to that period."""
    half, periods = season // 2, np.arange(len(series))
    is_inner = (periods >= half) & (periods < len(series) - half)
    in_phase = (periods % season == np.arange(season)[:, None]) * is_inner * 1.0
    window = np.ones(2 * half + 1)
    window[[0, -1]] = 1 if season % 2 else 0.5
    windows = np.array([np.convolve(row, window, "same") for row in in_phase])
    logs = log_map(series, series[:1])
    moving_means, seasonal_means = (
        exp_map(weights / weights.sum(axis=1, keepdims=True) @ logs, series[:1])
        for weights in (windows, in_phase)
    )
    return [seasonal_means[k : k + 1] - moving_means[k : k + 1] for k in range(season)]
