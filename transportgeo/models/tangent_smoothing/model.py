"""Smoothing of a few coordinates of the log maps, each at its own rates."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, TangentVector, checks, exp_map, log_map
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.algebra.tangent.components import principal_components, scores
from transportgeo.algebra.tangent.coordinates import rounding_of
from transportgeo.algebra.tangent.vectors import values
from transportgeo.engine import covariates
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Dynamics, Listing, Needs
from transportgeo.engine.trees import leaves
from transportgeo.inference.seasons import Season, as_seasons
from transportgeo.limits import MAX_STEPS
from transportgeo.models.base.model import Model
from transportgeo.models.tangent_smoothing.filters import MEMORY, Ensemble, Setting, ensemble
from transportgeo.models.tangent_smoothing.seasonal_regression import SeasonalRegression, regress

_COMPONENTS = 3
_KNOTS = np.array([0.01, 0.07, 0.18, 0.33, 0.5, 0.67, 0.82, 0.93, 0.99])
_TRENDS = (
    (0, 0),
    (0, 1),
    (0.1, 0.98),
    (0.3, 0.9),
    (0.5, 0.6),
    (0.8, 0.95),
    (1, 0.5),
)  # rate and damping
_SETTINGS = [
    *(
        Setting(level, persistence=persistence)
        for level, persistence in product((0, 0.05, 0.15, 0.3), (0, 0.4, 0.7, 0.9))
    ),
    *(Setting(level, *trend) for level, trend in product((0.2, 0.45, 0.7, 1), _TRENDS)),
    *(
        Setting(level, persistence=persistence, threshold=0.7)
        for level, persistence in product((0, 0.05, 0.15, 0.4), (0, 0.3, 0.6))
    ),
]
_REMAINDER_SETTINGS = [
    *(Setting(level) for level in (0, 0.1, 0.3, 0.6, 1)),
    *(Setting(0.5, 0, 1), Setting(1, 0, 1), Setting(1, 0.5, 0.9), Setting(0.05, threshold=0.7)),
]
_UNPOOLED = 0.3  # how far a coordinate follows its own errors, and not those of all


class TangentEstimates(NamedTuple):
    loadings: Array  # the principal components, as combinations of the log maps
    seasons: Array
    slopes: Array


class TangentState(NamedTuple):
    data: Data
    basis: TangentVector
    periods: Array
    coordinates: Ensemble
    rest: Ensemble  # all that the coordinates leave out
    forecast: DistributionSeries


@dataclass(frozen=True)
class Coordinates(Dynamics[TangentEstimates, TangentState]):
    """Each coordinate is a season, a regression on covariates, and a smoothed level and trend."""

    basis: str
    seasons: tuple[int, ...]
    horizon: int
    regresses: bool
    lookback = 1

    def estimate(self, data: Data) -> TangentEstimates:
        logs, loadings = linear.centred(data.series), np.zeros((0, len(data)))
        if self.basis == "components":
            noise = rounding_of(data.series)
            loadings = principal_components(logs, _COMPONENTS, noise=noise).loadings
        coordinates, _ = _split(logs, self._basis(loadings, data))
        has_numbers = self.regresses and any(column.is_numbers for column in leaves(data.exog))
        numbers = _covariates(data, np.arange(len(data)), has_numbers)
        seasons, slopes, _ = regress(coordinates, self.seasons, numbers)
        return TangentEstimates(loadings, seasons, slopes)

    def start(self, estimates: TangentEstimates, data: Data, origins: Array) -> TangentState:
        first = max(min(origins[0], data.n_train) - MEMORY, 0)
        basis, periods = (
            self._basis(estimates.loadings, data),
            np.arange(first, max(origins[-1], data.n_train)),
        )
        coordinates, rest = _split(log_map(data.at(periods), data.centre), basis)
        coordinates = coordinates - self._regression(estimates, data, periods)

        known = data.n_train - first, origins - first, self.horizon
        return self._state(
            estimates,
            data,
            basis,
            origins,
            ensemble(_SETTINGS, coordinates, *known, basis.inner(basis), _UNPOOLED),
            ensemble(_REMAINDER_SETTINGS, rest, *known, data.series.grid.weights, 0),
        )

    def _state(
        self,
        estimates: TangentEstimates,
        data: Data,
        basis: TangentVector,
        periods: Array,
        coordinates: Ensemble,
        rest: Ensemble,
    ) -> TangentState:
        expected = coordinates.forecast + self._regression(estimates, data, periods)
        move = expected @ basis + TangentVector(
            data.series.grid, rest.forecast, range(periods.size)
        )
        return TangentState(data, basis, periods, coordinates, rest, exp_map(move, data.centre))

    def predict(self, estimates: TangentEstimates, state: TangentState) -> DistributionSeries:
        return state.forecast

    def observe(
        self, estimates: TangentEstimates, state: TangentState, observed: DistributionSeries
    ) -> TangentState:
        data, basis, periods, coordinates, rest, forecast = state
        along, across = _split(log_map(observed, forecast), basis)
        return self._state(
            estimates, data, basis, periods + 1, coordinates.after(along), rest.after(across)
        )

    def needs(self, estimates: TangentEstimates) -> Needs:
        regresses = len(estimates.slopes) > 0
        return Needs(exog=regresses, future=regresses)

    def describe(self, estimates: TangentEstimates, data: Data) -> Listing:
        checks.as_finite("The estimates", np.concatenate([np.ravel(part) for part in estimates]))
        if len(estimates.seasons) != (sum(self.seasons) or 1):
            raise ValueError("seasons_ must have a row for each period of each cycle.")
        return Listing()

    def _basis(self, loadings: Array, data: Data) -> TangentVector:
        if self.basis == "components":
            return loadings @ log_map(data.training, data.centre)
        grid: Grid = data.series.grid
        hats = np.array([np.interp(grid.levels, _KNOTS, row) for row in np.eye(_KNOTS.size)])
        return TangentVector(grid, hats, range(_KNOTS.size))

    def _regression(self, estimates: TangentEstimates, data: Data, periods: Array) -> Array:
        regression = SeasonalRegression(estimates.seasons, estimates.slopes, self.seasons)
        return regression.predict(periods, _covariates(data, periods, len(estimates.slopes) > 0))


def _covariates(data: Data, periods: Array, are_used: bool) -> Array:
    """The numbers of each period, and of the one before."""
    if not are_used:
        return np.zeros((periods.size, 0))
    lagged = (periods - 1).clip(0)
    return np.hstack([covariates.numbers(data.exog, at, len(data)) for at in (periods, lagged)])


def _split(logs: TangentVector, basis: TangentVector) -> tuple[Array, Array]:
    """The coordinates of the nearest vectors that the basis spans, and what those leave out."""
    coordinates = scores(logs, basis) @ np.linalg.pinv(scores(basis, basis), 1e-10, hermitian=True)
    return coordinates, values(logs - coordinates @ basis)


class TangentSmoothing(Model):
    """Exponential smoothing of a few quantiles or principal scores, each at its own rates.

    Each coordinate is a season, a regression on covariates, and an average of 56 smoothers of a
    level and a damped trend, weighted by their recent errors. It carries most of ``Auto``.

    Parameters
    ----------
    basis : {"quantiles", "components"}
        Nine quantiles, or the three leading principal scores of the log maps. What they leave
        out is smoothed as a whole.
    season : int or sequence of int, optional
        The number of periods in a cycle, or in each of several.
    horizon : int, optional
        The smoothers are weighted by their errors one step and this many steps ahead.
    regresses : bool, optional
        Whether the columns of numbers in ``exog`` are used, in the same period and the one before.
    support, resolution
        As for ``TransportModel``.

    Attributes
    ----------
    seasons_ : ndarray
        A row for each period of each cycle, from the series' first, and a column a coordinate.
    slopes_ : ndarray
        A row for each covariate, and then for each at lag 1.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k % 3, k % 3 + 2] for k in range(12)])
    >>> tg.TangentSmoothing(season=3).fit(series).forecast(3).mean().round(6).tolist()
    [1.0, 2.0, 3.0]
    """

    _record = TangentEstimates

    def __init__(
        self,
        basis: str = "quantiles",
        season: Season = None,
        *,
        horizon: int = 1,
        regresses: bool = True,
        support: Support | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.basis, self.season, self.horizon, self.regresses = basis, season, horizon, regresses

    def _dynamics(self) -> Coordinates:
        basis = checks.as_choice("basis", self.basis, ("components", "quantiles"))
        horizon = checks.as_count("horizon", self.horizon, most=MAX_STEPS)
        return Coordinates(basis, as_seasons(self.season), horizon, bool(self.regresses))

    def _min_periods(self) -> int:
        return max((season + 3 for season in as_seasons(self.season)), default=2)
