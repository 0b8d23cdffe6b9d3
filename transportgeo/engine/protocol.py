"""All that the engine and inference know of a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.engine.data import Data

Estimates = TypeVar("Estimates")
State = TypeVar("State")
# Takes a table of how often each residual is counted, a row a resample, to a table of estimates.
Resampler = Callable[[Array], Array]


class Needs(NamedTuple):
    """What a fitted model asks of its data."""

    grid: bool = True  # to be discretised; or else it can forecast exactly
    exog: bool = False
    future: bool = False  # the covariates of the periods that it forecasts
    composes: bool = False  # maps, which exactly would multiply the knots of large samples


class LaggedMaps(NamedTuple):
    """That the parameters are coefficients of lagged maps, which sampling noise biases."""

    differences: bool
    is_first_order: bool  # one coefficient, of lag 1, and estimated


class Listing(NamedTuple):
    """What a summary says of a fit."""

    values: Mapping[str, float] = {}
    lower: Array | float = -math.inf  # equal to the upper bound where a value was given
    upper: Array | float = math.inf
    notes: Sequence[str] = ()
    method: str = ""
    depth: int = 1  # the number of lags at which the parameters act
    autoregression: LaggedMaps | None = None
    is_explosive: bool = False
    has_cost: bool = False  # of its own, for which the standard errors are the sandwich's

    @property
    def is_fixed(self) -> Array:
        return np.broadcast_to(np.equal(self.lower, self.upper), len(self.values))


class Dynamics(Protocol[Estimates, State]):
    """A model's mathematics. Subclass it to get the defaults of all that follows ``observe``.

    An origin is a number of periods known: from origin t, the first step forecasts period t. A
    state and a forecast have a row for each origin, or for each origin and unit of a panel.
    """

    @property
    def lookback(self) -> int:
        """The periods that precede the first forecast."""

    def estimate(self, data: Data) -> Estimates:
        """Fit to all of the data."""

    def start(self, estimates: Estimates, data: Data, origins: Array) -> State:
        """What is known at each origin. They rise, and may repeat or lie past the training."""

    def predict(self, estimates: Estimates, state: State) -> DistributionSeries:
        """The next period, held as the data is."""

    def observe(self, estimates: Estimates, state: State, observed: DistributionSeries) -> State:
        """What is known once that period has turned out as ``observed``."""

    @property
    def min_periods(self) -> int:
        """The fewest that can be fitted."""
        return self.lookback + 1

    @property
    def scales_noise(self) -> bool:
        """Whether ``shocks`` does anything."""
        return False

    def shocks(self, estimates: Estimates, state: State, noise: TransportSeries) -> TransportSeries:
        """The maps that follow the next forecasts in a simulation, given noise for each row."""
        return noise

    def prepared(self, estimates: Estimates, data: Data) -> Dynamics[Estimates, State]:
        """The same dynamics, with whatever they must find out once before they forecast."""
        return self

    def needs(self, estimates: Estimates) -> Needs:
        return Needs()

    def mean_loss(self, estimates: Estimates, data: Data) -> float | None:
        """On the training periods, if the model has a loss other than the squared W2 error."""
        return None

    def describe(self, estimates: Estimates, data: Data) -> Listing:
        return Listing()

    def resampler(self, estimates: Estimates, data: Data) -> Resampler | None:
        """How the listed values depend on the training periods, for the bootstrap."""
        return None

    def check(self, estimates: Estimates, data: Data) -> None:
        """Raise ``ValueError`` for estimates that no fit gives, such as those of an edited file."""
        return None


class Cases(Dynamics[Estimates, tuple[Data, Array]]):
    """The dynamics of a regression, which only estimates and predicts: a state is some cases."""

    @property
    def lookback(self) -> int:
        return 0

    def start(self, estimates: Estimates, data: Data, origins: Array) -> tuple[Data, Array]:
        return data, origins

    def observe(
        self, estimates: Estimates, state: tuple[Data, Array], observed: DistributionSeries
    ) -> tuple[Data, Array]:
        return state[0], state[1] + 1


@dataclass(frozen=True)
class Influence:
    """A resampler that is right to first order, and far quicker than fitting again."""

    values: Array
    by_row: Array  # how much counting each row once more would move each value

    def __call__(self, counts: Array) -> Array:
        return self.values + (counts - 1) @ self.by_row


AnyDynamics = Dynamics[Any, Any]


class Fit(NamedTuple):
    """A fitted model."""

    dynamics: AnyDynamics
    estimates: Any
    data: Data

    @property
    def needs(self) -> Needs:
        return self.dynamics.needs(self.estimates)

    @property
    def listing(self) -> Listing:
        return self.dynamics.describe(self.estimates, self.data.coarse)


class Forecaster(Protocol):
    """All that a backtest needs of a model."""

    def fit(self, series: Any, /) -> object: ...

    def forecast(self, steps: int = 1, /) -> Any: ...


def fit_of(model: Any) -> Fit | None:
    """The fit behind one of the public models, or None for anything else."""
    return model._fit if hasattr(type(model), "_fit") else None


def forecaster_of(model: Any) -> Fit:
    """The same for a forecasting model, with whatever a subclass does to its forecasts."""
    return model._forecaster
