"""Dynamics made of a model's public methods, so that whatever a subclass overrides is honoured."""

from __future__ import annotations

import copy
import inspect
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.engine import covariates, driver
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Fit, Needs, forecaster_of
from transportgeo.engine.trees import Tree


class Forecaster(Protocol):
    """All that a backtest needs of a model."""

    def fit(self, series: Series) -> object: ...

    def forecast(self, steps: int = 1) -> Any: ...


class Extensible(Protocol):
    """A fitted model that can be shown later periods."""

    def forecast(self, steps: int = 1, *, exog: Tree = None) -> Series: ...

    def extend(self, new_periods: Series, *, exog: Tree = None) -> Extensible: ...


def fitted_copy(template: Any, series: Series, exog: Tree) -> Any:
    """A copy of an unfitted model, fitted on the series, and on the columns if it takes any."""
    model = copy.deepcopy(template)
    if exog is None or not _takes_exog(model):
        model.fit(series)
    else:
        model.fit(series, exog=covariates.as_matched(covariates.plain(exog), series))
    return model


def _takes_exog(model: Forecaster) -> bool:
    parameters = inspect.signature(model.fit).parameters
    passes_on = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
    return "exog" in parameters or (passes_on and hasattr(model, "extend"))


@dataclass(frozen=True)
class Refitting(Dynamics[Fit, Any]):
    """Estimates by calling ``fit`` on a copy of an unfitted model, and then follows that copy."""

    template: Forecaster

    @property
    def lookback(self) -> int:
        return 0

    def estimate(self, data: Data) -> Fit:
        return forecaster_of(fitted_copy(self.template, data.given, data.exog))

    def start(self, estimates: Fit, data: Data, origins: Array) -> Any:
        return estimates.dynamics.start(estimates.estimates, data, origins)

    def predict(self, estimates: Fit, state: Any) -> DistributionSeries:
        return estimates.dynamics.predict(estimates.estimates, state)

    def observe(self, estimates: Fit, state: Any, seen: DistributionSeries) -> Any:
        return estimates.dynamics.observe(estimates.estimates, state, seen)

    def needs(self, estimates: Fit) -> Needs:
        return estimates.needs


class Asked(NamedTuple):
    """Models that each know their origin's history, and their forecasts so many steps on."""

    models: list[Extensible]
    data: Data
    origins: Array
    step: int
    forecasts: DistributionSeries


@dataclass(frozen=True)
class OwnForecasts(Dynamics[Extensible, Asked]):
    """Asks a fitted model for each forecast, after showing it later periods by ``extend``."""

    model: Extensible
    known: int  # the periods that it has seen
    inner: Needs

    @property
    def lookback(self) -> int:
        return self.known

    def estimate(self, data: Data) -> Extensible:
        return self.model  # which is fitted already

    def start(self, estimates: Extensible, data: Data, origins: Array) -> Asked:
        def at(origin: int) -> Extensible:
            if origin == self.known:
                return estimates
            later = data.given[self.known : origin]
            return estimates.extend(later, exog=self._exog(data, self.known, origin))

        models = {origin: at(origin) for origin in set(origins.tolist())}
        return self._asked([models[origin] for origin in origins.tolist()], data, origins, 1)

    def predict(self, estimates: Extensible, state: Asked) -> DistributionSeries:
        return state.forecasts

    def observe(self, estimates: Extensible, state: Asked, seen: DistributionSeries) -> Asked:
        models, data, origins, step, forecasts = state
        if seen is forecasts:
            return self._asked(models, data, origins, step + 1)
        longer = []
        for row, (model, origin) in enumerate(zip(models, origins.tolist())):
            period = driver.finished(data, rows.take(seen, data.rows(np.array([row]))), range(1))
            longer.append(model.extend(period, exog=self._exog(data, origin, origin + 1)))
        return self._asked(longer, data, origins + 1, 1)

    def needs(self, estimates: Extensible) -> Needs:
        return self.inner._replace(composes=False)

    def _exog(self, data: Data, start: int, stop: int) -> Tree:
        return (
            covariates.plain(covariates.between(data.exog, start, stop))
            if self.inner.exog
            else None
        )

    def _asked(self, models: list[Extensible], data: Data, origins: Array, step: int) -> Asked:
        parts = []
        for model, origin in zip(models, origins.tolist()):
            future = {"exog": self._exog(data, origin, origin + step)} if self.inner.future else {}
            parts.append(data.as_rows(model.forecast(step, **future)[step - 1 : step]))
        return Asked(models, data, origins, step, rows.stack(parts))
