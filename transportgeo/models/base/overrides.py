"""Honouring a subclass's own ``fit`` or ``forecast`` in bands, backtests and simulations.

The engine runs dynamics, and not those two methods. Where they are overridden, this module makes
dynamics that call them, and remembers the data that ``fit`` was given before it changed anything.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from types import MethodType
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, TransportMap, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.series import rows
from transportgeo.engine import covariates, driver
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Fit, Needs
from transportgeo.engine.rolling_origin import History
from transportgeo.engine.trees import Tree

Method = TypeVar("Method", bound=Callable[..., Any])
ModelType = TypeVar("ModelType")
_MOST_REFITS = 100


class Subclass(Protocol):
    """What is read here of a forecasting model."""

    _data: Data

    @property
    def _fit(self) -> Fit: ...

    def _as_series(self, series: object) -> Series: ...

    def _history(self) -> History: ...

    def forecast(self, steps: int = 1, *, exog: Tree = None) -> Any: ...

    def extend(self, new_periods: Any, *, exog: Tree = None) -> Subclass: ...


class Arguments(NamedTuple):
    """Those of a call to ``fit``."""

    series: Any
    exog: Tree


_running: ContextVar[tuple[object, Arguments | None]] = ContextVar("running", default=(None, None))


def overrides(model: object, *names: str, base: type | None = None) -> bool:
    """Whether any of the methods, by default fit and forecast, differs from the base's."""
    for name in names or ("fit", "forecast"):
        method = getattr(model, name)
        original = getattr(base, name) if base else _original(type(model), name)
        if getattr(method, "__func__", method) is not original:
            return True
    return False


def _original(kind: type, name: str) -> Callable[..., Any]:
    return next(vars(base)[name] for base in reversed(kind.__mro__) if name in vars(base))


def recording_arguments(fit: Method) -> Method:
    """A subclass's fit, which lets ``note_data`` see if it passes on other data, such as logs."""
    if hasattr(fit, "records_arguments"):
        return fit

    @wraps(fit)
    def recording(self: object, *arguments: Any, **options: Any) -> Any:
        return _recorded_fit(fit, self, arguments, options)  # by name, so that it can be pickled

    vars(recording)["records_arguments"] = True
    return recording  # type: ignore[return-value]


def _recorded_fit(
    fit: Callable[..., Any], model: object, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    if _running.get()[0] is model:  # the subclass of a subclass has recorded them
        return fit(model, *arguments, **options)
    others = list(inspect.signature(fit).parameters.values())[2:]
    named = [p for p in others if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    takes_more = any(p.default is p.empty and p.name != "exog" for p in named)
    second_is_exog = not named or named[0].name == "exog"
    series: Any = arguments[0] if arguments else next(iter(options.values()), None)
    exog = arguments[1] if second_is_exog and len(arguments) > 1 else options.get("exog")
    first = series[0] if isinstance(series, (list, tuple)) and series else as_batch(series)
    is_repeatable = isinstance(first, Series | Distribution | TransportMap) and not takes_more
    vars(model)["_is_repeatable"] = is_repeatable
    token = _running.set((model, Arguments(series, exog) if is_repeatable else None))
    try:
        return fit(model, *arguments, **options)
    finally:
        _running.reset(token)


def note_data(model: Subclass, series: object, exog: Tree) -> None:
    """Keep what a subclass's fit was given, if that is not what it has passed on."""
    running, given = _running.get()
    if running is model and given and (series is not given.series or exog is not given.exog):
        keep_given(model, given)


def keep_given(model: Subclass, given: Arguments | None) -> None:
    vars(model)["_given"] = given


def changes_data(model: Subclass) -> bool:
    """Whether the fit underneath has other data than the user gave."""
    return vars(model).get("_given") is not None


def given_data(model: Subclass) -> Data:
    """The data as the user gave it, before a subclass did anything to it."""
    if not changes_data(model):
        return model._data
    given, exog = vars(model)["_given"]
    series = model._as_series(as_batch(given))
    columns = covariates.exog_for(exog, series, isinstance(given, (list, tuple)))
    return Data.of(series, columns).opened()


def repeatable(template: ModelType) -> ModelType:
    """An unfitted copy, with the base's fit if its own takes more than a series."""
    return template if vars(template).get("_is_repeatable", True) else _with_plain_fit(template)


def _with_plain_fit(template: ModelType) -> ModelType:
    vars(template)["fit"] = MethodType(_original(type(template), "fit"), template)
    return template


def validation_data(model: Subclass, templates: list[ModelType]) -> tuple[Data, list[ModelType]]:
    """The data on which unfitted copies of the model are compared, and the copies for that."""
    # With no forecast of its own, a subclass answers on the scale of what it passed on.
    if changes_data(model) and not overrides(model, "forecast"):
        return model._data, list(map(_with_plain_fit, templates))
    return given_data(model), list(map(repeatable, templates))


def shocks(model: Subclass) -> TransportSeries:
    """The residual maps that a simulation draws from."""
    if not changes_data(model):
        return rows.transport(*driver.one_step(model._fit), model._data.support)
    # The residuals are on the scale of what was passed on, and the forecasts need not be.
    data = given_data(model).coarse
    first = max(len(data) // 2, len(data) - _MOST_REFITS)
    (predicted,) = model._history().forecasts(data, first, 1)
    return rows.transport(predicted, data.series[-len(predicted) :], data.support)


def forecaster(model: Subclass) -> Fit:
    """The fit as its forecasts go, which a subclass may have changed."""
    fit = model._fit
    if "_is_copy" in vars(model) or not (overrides(model, "forecast") or changes_data(model)):
        return fit
    own = copy.copy(model)
    vars(own)["_is_copy"] = True  # its forecast may simulate, and must not be called again for that
    data, needs = given_data(model), fit.needs
    if data.exog is None:  # any covariates are of the subclass's own making
        needs = needs._replace(exog=False, future=False)
    return Fit(OwnForecasts(own, len(data), needs), own, data)


class Extended(NamedTuple):
    """Models that each know their origin's history, and their forecasts so many steps on."""

    models: list[Subclass]
    data: Data
    origins: Array
    step: int
    forecasts: DistributionSeries


@dataclass(frozen=True)
class OwnForecasts(Dynamics[Subclass, Extended]):
    """Calls a fitted model's ``forecast``, after showing it later periods by ``extend``."""

    model: Subclass
    known: int  # the periods that it has seen
    inner: Needs

    @property
    def lookback(self) -> int:
        return self.known

    def estimate(self, data: Data) -> Subclass:
        return self.model  # which is fitted already

    def start(self, estimates: Subclass, data: Data, origins: Array) -> Extended:
        def at(origin: int) -> Subclass:
            if origin == self.known:
                return estimates
            later = data.given[self.known : origin]
            return estimates.extend(later, exog=self._exog(data, self.known, origin))

        models = {origin: at(origin) for origin in set(origins.tolist())}
        return self._forecasts([models[origin] for origin in origins.tolist()], data, origins, 1)

    def predict(self, estimates: Subclass, state: Extended) -> DistributionSeries:
        return state.forecasts

    def observe(
        self, estimates: Subclass, state: Extended, observed: DistributionSeries
    ) -> Extended:
        models, data, origins, step, forecasts = state
        if observed is forecasts:
            return self._forecasts(models, data, origins, step + 1)
        longer = []
        for row, (model, origin) in enumerate(zip(models, origins.tolist())):
            period = driver.finished(
                data, rows.take(observed, data.rows(np.array([row]))), range(1)
            )
            longer.append(model.extend(period, exog=self._exog(data, origin, origin + 1)))
        return self._forecasts(longer, data, origins + 1, 1)

    def needs(self, estimates: Subclass) -> Needs:
        return self.inner._replace(composes=False)

    def _exog(self, data: Data, start: int, stop: int) -> Tree:
        columns = data.exog if self.inner.exog else None
        return covariates.plain(covariates.between(columns, start, stop))

    def _forecasts(self, models: list[Subclass], data: Data, origins: Array, step: int) -> Extended:
        parts = []
        for model, origin in zip(models, origins.tolist()):
            future = {"exog": self._exog(data, origin, origin + step)} if self.inner.future else {}
            parts.append(data.as_rows(model.forecast(step, **future)[step - 1 : step]))
        return Extended(models, data, origins, step, rows.stack(parts))
