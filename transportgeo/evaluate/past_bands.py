"""The band and the predictive law that a split's model gives at each of its origins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.data import Data
from transportgeo.engine.rolling_origin import History
from transportgeo.evaluate.splits import Split, from_origin
from transportgeo.inference.bands import band_of
from transportgeo.inference.predictive import predictive_law
from transportgeo.models.base.model import history_and_forecast
from transportgeo.models.base.overrides import overrides


@dataclass(frozen=True)
class _Continued:
    """A history's past forecasts, followed by those that its model has made since."""

    history: History
    later: list[Any]  # for each step, with rows for the origins since the history's end
    earlier: dict[tuple[int, int], list[QuantileTable]] = field(default_factory=dict)

    def __call__(self, data: Data, first: int, steps: int) -> list[QuantileTable]:
        known, key = len(self.history.data), (data.series.table.shape[1], steps)
        if key not in self.earlier:
            self.earlier[key] = []
            if known > self.history.earliest:
                since = min(first, known - 1)
                self.earlier[key] = self.history.forecasts(data.window(0, known), since, steps)
        count = (len(data) - known) * data.width
        later = [data.hold(rows.repeated(step, count)) for step in self.later[:steps]]
        if not self.earlier[key]:
            return later
        return [rows.stack([data.hold(a), b]) for a, b in zip(self.earlier[key], later)]


def uncertainties(split: Split, level: float) -> Iterator[tuple[Any, Any]]:
    """A band and a predictive law from each origin; None for what the model cannot give."""
    fitted, steps, origins = split.fitted(), split.steps, split.origins
    yield _asked(fitted, steps, level, split.future(fitted, origins.start))
    if len(origins) == 1:
        return
    is_own = overrides(fitted, "forecast_band", "predictive")
    together = None if is_own else split.batched(fitted)
    if together is None:
        for origin in origins[1:]:
            longer = split.extended(fitted, origin)
            yield _asked(longer, steps, level, split.future(longer, origin))
        return
    # Finding all past errors again at each origin would take as long as a fit.
    fit, batches = together
    start, _ = history_and_forecast(fitted, steps, **split.future(fitted, origins.start))
    continued = _Continued(start, batches)
    for origin in origins[1:]:
        data = fit.data.window(0, origin).changed(trained=origins.start)
        history = start._replace(data=data, forecasts=continued)
        if start.most is not None:
            history = history._replace(most=start.most + origin - origins.start)
        forecast = from_origin(fit, batches, origins, origin)
        yield (
            band_of(history, forecast, level),
            _unless_too_early(predictive_law, history, forecast),
        )


def _asked(model: Any, steps: int, level: float, future: dict[str, Any]) -> tuple[Any, Any]:
    band = law = None
    if hasattr(model, "forecast_band"):
        band = model.forecast_band(steps, level, **future)
    if hasattr(model, "predictive"):
        law = _unless_too_early(model.predictive, steps, **future)
    return band, law


def _unless_too_early(predictive: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return predictive(*arguments, **options)
    except ValueError:  # there are too few past errors; the tables count the periods that had them
        return None
