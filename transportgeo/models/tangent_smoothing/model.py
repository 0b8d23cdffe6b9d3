"""Smoothing of a few coordinates of the log maps, each in its own way: candidates for Auto."""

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
from transportgeo.limits import MAX_ORDER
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


class Estimates(NamedTuple):
    loadings: Array  # the principal components, as combinations of the log maps
    seasons: Array
    slopes: Array


class State(NamedTuple):
    data: Data
    basis: TangentVector
    periods: Array
    coordinates: Ensemble
    rest: Ensemble  # all that the coordinates leave out
    forecast: DistributionSeries


@dataclass(frozen=True)
class Coordinates(Dynamics[Estimates, State]):
    """Each coordinate is a season, a regression on covariates, and a smoothed level and trend."""

    basis: str
    season: int
    regresses: bool
    lookback = 1

    def estimate(self, data: Data) -> Estimates:
        logs, loadings = linear.centred(data.series), np.zeros((0, len(data)))
        if self.basis == "components":
            noise = rounding_of(data.series)
            loadings = principal_components(logs, _COMPONENTS, noise=noise).loadings
        coordinates, _ = _split(logs, self._basis(loadings, data))
        numbers = self._covariates(data, np.arange(len(data)))
        return Estimates(loadings, *regress(coordinates, self.season, numbers))

    def start(self, estimates: Estimates, data: Data, origins: Array) -> State:
        first = max(min(origins[0], data.trained) - MEMORY, 0)
        basis, periods = (
            self._basis(estimates.loadings, data),
            np.arange(first, max(origins[-1], data.trained)),
        )
        coordinates, rest = _split(log_map(data.at(periods), data.centre), basis)
        coordinates = coordinates - self._regression(estimates, data, periods)

        known = data.trained - first, origins - first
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
        estimates: Estimates,
        data: Data,
        basis: TangentVector,
        periods: Array,
        coordinates: Ensemble,
        rest: Ensemble,
    ) -> State:
        expected = coordinates.forecast + self._regression(estimates, data, periods)
        move = expected @ basis + TangentVector(
            data.series.grid, rest.forecast, range(periods.size)
        )
        return State(data, basis, periods, coordinates, rest, exp_map(move, data.centre))

    def predict(self, estimates: Estimates, state: State) -> DistributionSeries:
        return state.forecast

    def observe(self, estimates: Estimates, state: State, seen: DistributionSeries) -> State:
        data, basis, periods, coordinates, rest, forecast = state
        along, across = _split(log_map(seen, forecast), basis)
        return self._state(
            estimates, data, basis, periods + 1, coordinates.after(along), rest.after(across)
        )

    def needs(self, estimates: Estimates) -> Needs:
        return Needs(exog=self.regresses, future=self.regresses)

    def describe(self, estimates: Estimates, data: Data) -> Listing:
        checks.as_finite("The estimates", np.concatenate([np.ravel(part) for part in estimates]))
        return Listing()

    def _basis(self, loadings: Array, data: Data) -> TangentVector:
        if self.basis == "components":
            return loadings @ log_map(data.training, data.centre)
        grid: Grid = data.series.grid
        hats = np.array([np.interp(grid.levels, _KNOTS, row) for row in np.eye(_KNOTS.size)])
        return TangentVector(grid, hats, range(_KNOTS.size))

    def _regression(self, estimates: Estimates, data: Data, periods: Array) -> Array:
        regression = SeasonalRegression(estimates.seasons, estimates.slopes)
        return regression.predict(periods, self._covariates(data, periods))

    def _covariates(self, data: Data, periods: Array) -> Array:
        """The numbers of each period, and of the one before."""
        if not self.regresses:
            return np.zeros((periods.size, 0))
        now, before = (
            covariates.numbers(data.exog, at, len(data)) for at in (periods, (periods - 1).clip(0))
        )
        return np.hstack([now, before])


def _split(logs: TangentVector, basis: TangentVector) -> tuple[Array, Array]:
    """The coordinates of the nearest vectors that the basis spans, and what those leave out."""
    coordinates = scores(logs, basis) @ np.linalg.pinv(scores(basis, basis), 1e-10, hermitian=True)
    return coordinates, values(logs - coordinates @ basis)


class TangentSmoothing(Model):
    """Smooths the scores of principal components, or nine quantiles, each at its own rates.

    ``Auto`` builds these. With ``regresses``, the columns of numbers in ``exog`` are used too.
    """

    _record = Estimates

    def __init__(
        self,
        basis: str = "components",
        season: int = 1,
        *,
        regresses: bool = False,
        support: Support | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.basis, self.season, self.regresses = basis, season, regresses

    def _dynamics(self) -> Coordinates:
        basis = checks.as_choice("basis", self.basis, ("components", "quantiles"))
        season = checks.as_count("season", self.season, 1, MAX_ORDER)
        return Coordinates(basis, season, self.regresses)

    def _min_periods(self) -> int:
        return 2 if self.season == 1 else self.season + 3
