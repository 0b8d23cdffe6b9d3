"""The band and the predictive law that a split's model gives at each of its origins."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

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
            parts = [*parts, self.later[: (len(data) - known) * data.width]]
        return [rows.stack([data.hold(part) for part in parts])]


def uncertainties(split: Split, level: float) -> Iterator[tuple[Any, Any]]:
    """From each origin, a band and a predictive law that end with the split's step, or None."""
    fitted, steps, origins = split.fitted(), split.steps, split.origins

    def on_its_own(origin: int) -> tuple[Any, Any]:
        model = split.extended(fitted, origin)
        return _of_model(model, steps, level, split.future(model, origin))

    yield on_its_own(origins.start)
    together = split.batched(fitted) if len(origins) > 1 and _uses_history(fitted) else None
    if together is None:
        yield from map(on_its_own, origins[1:])
        return
    # Finding all past errors again at each origin would take as long as a fit.
    fit, batch = together
    start, _ = history_and_forecast(fitted, steps, **split.future(fitted, origins.start))
    forecasts, revised = _LastStep(start, batch), split.revised(fitted, fit)
    imputed = split.extended(fitted, origins[-1])._history().imputed if revised else start.imputed
    for origin in origins[1:]:
        if origin in revised:
            yield on_its_own(origin)
            continue
        data = fit.data.window(0, origin).changed(trained=origins.start)
        most = None if start.most is None else start.most + origin - origins.start
        history = History(data, start.earliest, forecasts, most, steps - 1, imputed=imputed)
        yield _of_history(history, from_origin(fit, batch, origins, origin), level)


def _uses_history(model: Any) -> bool:
    return isinstance(model, Model) and not overrides(model, "forecast_band", "predictive")


def _of_model(model: Any, steps: int, level: float, future: dict[str, Any]) -> tuple[Any, Any]:
    if _uses_history(model):
        history, forecast = history_and_forecast(model, steps, **future)
        history = history._replace(forecasts=_LastStep(history), skipped=steps - 1)
        return _of_history(history, forecast[-1:], level)
    band = law = None
    if hasattr(model, "forecast_band"):
        band = model.forecast_band(steps, level, **future)
    if hasattr(model, "predictive"):
        law = _unless_too_early(model.predictive, steps, **future)
    return band, law


def _of_history(history: History, forecast: Series, level: float) -> tuple[Any, Any]:
    return band_of(history, forecast, level), _unless_too_early(predictive_law, history, forecast)


def _unless_too_early(predictive: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return predictive(*arguments, **options)
    except ValueError:  # there are too few past errors; the tables count the periods that had them
        return None
