"""Any forecasting model, on another scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import (
    Dynamics,
    Fit,
    Listing,
    Needs,
    Resampler,
    fit_of,
    forecaster_of,
)
from transportgeo.engine.rolling_origin import fitted_copy
from transportgeo.models.base.model import Model, fewest_periods, rough_copy
from transportgeo.models.base.settings import clone
from transportgeo.models.scales import SCALES, Scale


class Inner(NamedTuple):
    model: Any


class OnBothScales(NamedTuple):
    fit: Fit  # on the other scale
    state: Any
    forecast: DistributionSeries  # on that scale
    answer: DistributionSeries  # on the data's
    data: Data


@dataclass(frozen=True)
class Rescaled(Dynamics[Inner, OnBothScales]):
    """Shows a model each distribution on the other scale, and takes its forecasts back."""

    scale: Scale
    template: Model
    memory: int

    @property
    def lookback(self) -> int:
        return self.memory

    @property
    def min_periods(self) -> int:
        return fewest_periods(self.template)

    def estimate(self, data: Data) -> Inner:
        other = self.scale.data(data if isinstance(data.batch, QuantileTable) else data.detailed)
        return Inner(
            fitted_copy(
                self.template,
                rows.labelled(other.batch, rows.labels(other.batch), data.batch.name),
                data.exog,
            )
        )

    def start(self, estimates: Inner, data: Data, origins: Array) -> OnBothScales:
        fit = forecaster_of(estimates.model)._replace(data=self.scale.data(data))
        return self._predicting(fit, fit.dynamics.start(fit.estimates, fit.data, origins), data)

    def predict(self, estimates: Inner, state: OnBothScales) -> DistributionSeries:
        return state.answer

    def observe(
        self, estimates: Inner, state: OnBothScales, observed: DistributionSeries
    ) -> OnBothScales:
        dynamics, inner, other = state.fit
        shown = state.forecast if observed is state.answer else self.scale.there(observed, other)
        return self._predicting(state.fit, dynamics.observe(inner, state.state, shown), state.data)

    def _predicting(self, fit: Fit, state: Any, data: Data) -> OnBothScales:
        forecast = fit.dynamics.predict(fit.estimates, state)
        return OnBothScales(fit, state, forecast, self.scale.back(forecast, data), data)

    def needs(self, estimates: Inner) -> Needs:
        return forecaster_of(estimates.model).needs._replace(grid=True)

    def describe(self, estimates: Inner, data: Data) -> Listing:
        listing = _fit(estimates).listing
        note = f"The parameters are those on the {self.scale.name} scale."
        return listing._replace(notes=[note, *listing.notes], autoregression=None)

    def resampler(self, estimates: Inner, data: Data) -> Resampler | None:
        dynamics, inner, other = _fit(estimates)
        return dynamics.resampler(inner, other.coarse)


def _fit(estimates: Inner) -> Fit:
    fit = fit_of(estimates.model)
    if fit is None:
        raise ValueError(f"model_ must be a fitted model, not {estimates.model!r}.")
    return fit


class Transformed(Model):
    """Fit a model on another scale, and give its answers on the data's.

    The log scale suits positive data that changes by factors or has a heavy tail.

    Parameters
    ----------
    model : forecasting model
        Its ``support`` and ``reference``, if any, are on the data's scale.
    scale : {"log", "sqrt", "logit"}
        For values above 0, from 0 up, and strictly between 0 and 1.

    Attributes
    ----------
    model_ : forecasting model
        A copy of the model, fitted on that scale.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[2**k, 3 * 2**k] for k in range(5)])
    >>> model = tg.Transformed(tg.ATM(kind="difference"), "log").fit(series)
    >>> model.forecast().quantile([0, 1]).round(6).tolist()
    [[32.0, 96.0]]
    """

    model_: Model
    _record = Inner

    def __init__(self, model: Model, scale: str = "log") -> None:
        self.model, self.scale = model, scale

    @property
    def _scale(self) -> Scale:
        if not isinstance(self.model, Model) or self.model.joint:
            raise TypeError(
                f"model must forecast one series, as tg.ATM() does, not be {self.model!r}."
            )
        return SCALES[checks.as_choice("scale", self.scale, tuple(SCALES))]

    def _support(self) -> Support:
        return self._scale.within(self.model.support)

    def _as_series(self, series: Any) -> DistributionSeries:
        checked: Any = super()._as_series(series)
        self._scale.check(checked, rows.labels(checked))
        return checked

    def _dynamics(self) -> Rescaled:
        template = clone(self.model)
        if self._quick:
            template = rough_copy(template, min(self.resolution, template.resolution))
        template.support = self._scale.support(self._support())
        reference = getattr(template, "reference", None)
        if isinstance(reference, Distribution):
            self._scale.check(DistributionSeries([reference]), ["reference="])
            vars(template)["reference"] = reference.transform(self._scale.forward)
        memory = _fit(Inner(self.model_)).dynamics.lookback if "model_" in vars(self) else 0
        return Rescaled(self._scale, template, memory)

    def _ignores_exog(self) -> bool:
        return False  # the model within says so
