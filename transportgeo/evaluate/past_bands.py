"""The band and the predictive law that a split's model gives at each of its origins."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, cast

from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.rolling_origin import History
from transportgeo.evaluate.splits import Split, from_origin
from transportgeo.inference.bands import band_of
from transportgeo.inference.predictive import predictive_law
from transportgeo.models.base.model import Model, history_and_forecast
from transportgeo.models.base.overrides import overrides


@dataclass(frozen=True)
class _LastStep:
    """A history's past forecasts of the last step alone, followed by any that were made since."""

    history: History
    later: QuantileTable | None = None  # with rows for the origins since the history's end
    earlier: list[QuantileTable] = field(default_factory=list)  # found at the first call

    def __call__(self, data: Data, first: int, steps: int) -> list[QuantileTable]:
        known, parts = len(self.history.data), self.earlier
        if not parts and known > self.history.earliest:
            past = data if len(data) == known else data.window(0, known)
            parts += deque(self.history.forecasts(past, min(first, known - 1), steps), maxlen=1)
        if self.later is not None:
            parts = [*parts, self.later[: (len(data) - known) * data.n_units]]
        return [rows.stack([data.discretise(part) for part in parts])]


def uncertainties(split: Split, level: float) -> Iterator[tuple[Any, Any]]:
    """From each origin, a band and a predictive law that end with the split's step, or None."""
    fitted, origins = split.fitted(), split.origins
    if not isinstance(fitted, Model) or overrides(fitted, "forecast_band", "predictive"):
        yield from (_by_own_methods(split, fitted, origin, level) for origin in origins)
        return
    start, forecast = _history_at(split, fitted, origins.start)
    yield _of_history(start, forecast, level)
    together = split.batched(fitted) if len(origins) > 1 else None
    if together is None:
        yield from (_of_history(*_history_at(split, fitted, one), level) for one in origins[1:])
        return
    # Finding all past errors again at each origin would take as long as a fit.
    fit, batch = together
    forecasts = replace(cast(_LastStep, start.forecasts), later=batch)
    if fit.data.openings:  # later periods may have changed the latent values
        forecasts = replace(forecasts, earlier=[])
    revised = split.revised(fitted, fit)
    imputed = split.extended(fitted, origins[-1])._history().imputed if revised else start.imputed
    for origin in origins[1:]:
        if origin in revised:
            yield _of_history(*_history_at(split, fitted, origin), level)
            continue
        data = fit.data.window(0, origin).changed(n_train=origins.start)
        most = None if start.most is None else start.most + origin - origins.start
        history = History(data, start.earliest, forecasts, most, start.skipped, imputed=imputed)
        yield _of_history(history, from_origin(fit, batch, origins, origin), level)


def _history_at(split: Split, fitted: Model, origin: int) -> tuple[History, Series]:
    """The history and the forecast of the last step alone."""
    model = split.extended(fitted, origin)
    history, forecast = history_and_forecast(model, split.steps, **split.future(model, origin))
    return history._replace(forecasts=_LastStep(history), skipped=split.steps - 1), forecast[-1:]


def _by_own_methods(split: Split, fitted: Any, origin: int, level: float) -> tuple[Any, Any]:
    model, band, law = split.extended(fitted, origin), None, None
    future = split.future(model, origin)
    if hasattr(model, "forecast_band"):
        band = model.forecast_band(split.steps, level, **future)
    if hasattr(model, "predictive"):
        law = _unless_too_early(model.predictive, split.steps, **future)
    return band, law


def _of_history(history: History, forecast: Series, level: float) -> tuple[Any, Any]:
    return band_of(history, forecast, level), _unless_too_early(predictive_law, history, forecast)


def _unless_too_early(predictive: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return predictive(*arguments, **options)
    except ValueError:  # there are too few past errors; the tables count the periods that had them
        return None
