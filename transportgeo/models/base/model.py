"""What every forecasting model shares."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from types import MethodType
from typing import Any, NamedTuple, TypeVar

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.checks import Seed, Support
from transportgeo.algebra.index import continue_index
from transportgeo.algebra.joint import first_joint
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.appending import check_new
from transportgeo.algebra.series.panel import batch_of
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine import covariates, driver, rolling_origin
from transportgeo.engine.adapters import OwnForecasts, Refitting, fitted_copy
from transportgeo.engine.covariates import Series, as_columns, period_labels
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.protocol import Fit
from transportgeo.engine.selection import Candidate, select
from transportgeo.engine.trees import Tree, leaves
from transportgeo.errors import warn
from transportgeo.inference.bands import band_of
from transportgeo.inference.plausibility import warn_if_implausible
from transportgeo.inference.predictive import predictive_law
from transportgeo.limits import MAX_PERIODS, MAX_STEPS
from transportgeo.models.base.estimator import Estimator
from transportgeo.models.base.settings import clone

ModelType = TypeVar("ModelType", bound="Model")
Fittable = Series | Sequence[Distribution] | Sequence[TransportMap]
UNUSED_EXOG = "does not read exog, so it has no effect."
_MOST_REFITS = 100


class Call(NamedTuple):
    series: Series
    exog: Tree


class Model(Estimator):
    """A forecaster. A subclass gives its dynamics, and everything here follows from them."""

    joint = False
    _quick = False  # whether a near minimum will do
    _call: Call | None = None  # to a subclass's fit, while that runs
    _given: Call | None = None  # the same afterwards, if the fit passed on other data
    _is_repeatable = True  # whether a series is all that a subclass's fit takes
    _is_asked = False  # whether the engine is calling a subclass's forecast

    def __init__(self, *, support: Support | None = None, resolution: int = RESOLUTION) -> None:
        self.support, self.resolution = support, resolution

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if not str(cls.fit.__module__).startswith("transportgeo."):
            cls.fit = _noting_its_call(cls.fit)  # type: ignore[method-assign]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in super().__getstate__().items() if name != "_call"}

    def _min_periods(self) -> int:
        return self._dynamics().lookback + bool(self._record._fields)

    def fit(self: ModelType, series: Fittable, exog: Tree = None) -> ModelType:
        """Estimate the model, and return it.

        Parameters
        ----------
        series : DistributionSeries
            Oldest first. A ``TransportModel`` also takes a ``TransportSeries``, and a joint one
            a ``Panel``.
        exog : data frame, series, or list or dict of them, optional
            Numbers or other series over the same periods, for a model that reads them.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [3, 4]])
        >>> tg.ATM(kind="difference").fit(series).alpha_.round(6).tolist()
        [0.5]
        """
        self._forget()
        if self._call and (series is not self._call.series or exog is not self._call.exog):
            self._given = self._call
        try:
            self._attach(series, exog)
            if len(self._data) < self._min_periods():
                raise ValueError(
                    f"{self!r} needs at least {self._min_periods()} periods, but series has "
                    f"{len(self._data)}; give more periods, or use a lower order or a simpler "
                    "model."
                )
            self._estimate()
            if exog is not None and self._ignores_exog():
                warn(f"{type(self).__name__} {UNUSED_EXOG}")
        except BaseException:
            self._forget()
            raise
        return self

    def _ignores_exog(self) -> bool:
        return not self._fit.needs.exog

    def _attach(self, series: Fittable, exog: Tree, trained: int | None = None) -> None:
        series, as_list = self._as_series(as_batch(series)), isinstance(series, (list, tuple))
        columns = covariates.exog_for(exog, series, as_list)
        data = Data.of(series, columns, self._support(), self.resolution)
        if trained is not None:
            data = data.changed(trained=checks.as_count("trained", trained, 1, len(data)))
        self.series_, self.support_ = data.given, data.bounds
        self._data = self._winsorised(data).opened()

    def _winsorised(self, data: Data) -> Data:
        return data

    def _as_series(self, series: object) -> Series:
        if isinstance(series, (list, tuple)) and all(isinstance(s, Distribution) for s in series):
            return DistributionSeries(series)
        if isinstance(series, Panel):
            raise TypeError(
                f"{type(self).__name__} fits one series, not a panel. Write tg.Each(model).fit"
                "(panel) for a model of each unit, or use a joint model such as tg.WMAR()."
            )
        if first_joint(series):
            raise TypeError(
                f"{type(self).__name__} fits laws of the line; for normal laws in several "
                "dimensions, write tg.Bures(model).fit(gaussians)."
            )
        if not isinstance(series, DistributionSeries):
            raise TypeError(
                f"series must be a DistributionSeries, not {type(series).__name__}; build one "
                "with tg.read, DistributionSeries.from_frame or DistributionSeries.from_samples."
            )
        return series

    def _forget(self) -> None:
        super()._forget()
        for name in ("_data", "_given"):
            vars(self).pop(name, None)

    @property
    def _forecaster(self) -> Fit:
        """The fit as its forecasts go, which a subclass may have changed."""
        fit = self._fit
        if self._is_asked or (type(self).forecast is Model.forecast and self._given is None):
            return fit
        asked = copy.copy(self)
        asked._is_asked = True  # its forecast may simulate, and must not be asked again for that
        data, needs = self._given_data(), fit.needs
        if data.exog is None:  # any covariates are of the subclass's own making
            needs = needs._replace(exog=False, future=False)
        return Fit(OwnForecasts(asked, len(data), needs), asked, data)

    def _given_data(self) -> Data:
        """The data as the user gave it, before a subclass did anything to it."""
        if self._given is None:
            return self._data
        given, exog = self._given
        series = self._as_series(as_batch(given))
        columns = covariates.exog_for(exog, series, isinstance(given, (list, tuple)))
        return Data.of(series, columns).opened()

    def _best_of(
        self: ModelType, variants: list[ModelType], validation: int | None, window: int | None
    ) -> ModelType:
        """The unfitted copy with the least error in rolling forecasts of the last periods."""
        data = self._given_data()
        # With no forecast of its own, a subclass answers on the scale of what it passed on.
        stays_there = self._given is not None and type(self).forecast is Model.forecast
        if stays_there or not self._is_repeatable:
            data, variants = self._data, [_with_plain_fit(variant) for variant in variants]
        candidates = [
            Candidate((type(self), f"{self!r} {k}"), Refitting(variant), variant._min_periods())
            for k, variant in enumerate(variants)
        ]
        return variants[select(candidates, data, validation, window)]

    def _toward(self, fit: Fit, steps: int, exog: Tree, name: str = "steps") -> tuple[Fit, Labels]:
        """The fit with the covariates of the coming periods, and the labels of those."""
        labels = continue_index(
            period_labels(fit.data.given), checks.as_count(name, steps, most=MAX_STEPS)
        )
        if exog is None:
            return fit, labels
        if fit.data.exog is None or self._ignores_exog():
            raise ValueError(f"{self!r} was fitted without reading exog, so it takes none here.")
        columns = self._continued(fit.data, exog, labels)
        return fit._replace(data=fit.data.changed(exog=columns)), labels

    def _continued(self, data: Data, exog: Tree, labels: Labels) -> Tree:
        later = as_columns("exog", covariates.split_by_unit(exog, data.units))
        return covariates.continued(data.exog, later, period_labels(data.given), labels)

    def forecast(self, steps: int = 1, *, exog: Tree = None) -> Any:
        """Return the next periods, as a series whose index continues the data's.

        Parameters
        ----------
        steps : int, optional
        exog : optional
            The covariates over the forecast periods, in the form given to ``fit``. Numbers that
            the model needs must be there. Where a series is missing, its maps are the identity.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [3, 4]], range(2023, 2026))
        >>> tg.ATM(kind="difference").fit(series).forecast(2).index.tolist()
        [2026, 2027]
        """
        fit, labels = self._toward(self._fit, steps, exog)
        forecast = driver.forecast(fit, labels)
        if self._record._fields and exog is None:
            warn_if_implausible(self, forecast, fit.data)
        return forecast

    def simulate(
        self, n: int, rng: Seed = None, *, exog: Tree = None, paths: int | None = None
    ) -> Any:
        """Return n further periods, with shocks drawn from the centred residual maps.

        Parameters
        ----------
        n : int
        rng : int or numpy.random.Generator, optional
        exog : optional
            As for ``forecast``.
        paths : int, optional
            Return a ``Panel`` of so many paths, which run as one batch. Its units are 0, 1 and
            so on; for a joint model, pairs of such a number and a unit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [1, 4], [3, 4]])
        >>> tg.ATM().fit(series).simulate(10, rng=0, paths=3)
        Panel(3 units: 0, 1, 2; 10 periods, 4 to 13)
        """
        paths = None if paths is None else checks.as_count("paths", paths, most=MAX_PERIODS)
        fit, labels = self._toward(self._forecaster, n, exog, "n")
        return driver.simulate(fit, self._shocks(), labels, paths, rng)

    def _shocks(self) -> TransportSeries:
        if self._given is None:
            return self._residual_rows()
        # The residuals are on the scale of what was passed on, and the forecasts need not be.
        data = self._given_data().coarse
        (made,) = self._rehearse(data, max(len(data) // 2, len(data) - _MOST_REFITS), 1)
        return rows.transport(made, data.series[-len(made) :], data.support)

    def _rehearse(self, data: Data, first: int, steps: int) -> list[QuantileTable]:
        """For each step, forecasts from the origins since ``first``, by fits on earlier periods."""
        template = rough_copy(self) if self._is_repeatable else _with_plain_fit(rough_copy(self))
        return rolling_origin.rehearse_latest(
            Refitting(template), data, first, self._min_periods(), steps
        )

    def _record_and_forecast(self, steps: int, exog: Tree) -> tuple[rolling_origin.Record, Any]:
        fit = self._forecaster
        forecast = self.forecast(steps) if exog is None else self.forecast(steps, exog=exog)
        data = fit.data.changed(foresight=exog is not None, trained=len(fit.data))
        return rolling_origin.Record(data, self._min_periods(), self._rehearse), forecast

    def forecast_band(self, steps: int = 1, level: float = 0.9, *, exog: Tree = None) -> Any:
        """Return the forecast as a ``Band``, which says how far off it may be at each step.

        A joint model returns ``Bands``, with one for each unit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band(2).radius.round(6).tolist()
        [1.0, 2.0]
        """
        return band_of(*self._record_and_forecast(steps, exog), level)

    def predictive(self, steps: int = 1, *, exog: Tree = None) -> Any:
        """Return the law of one new value in each of the next periods.

        ``forecast`` is the typical next distribution. This is the mixture of all that may come,
        so it has wider tails: use it for the chance that one value passes a limit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k % 2, k % 2 + 1] for k in range(30)])
        >>> model = tg.Mean().fit(series)
        >>> [round(law[0].quantile(1), 1) for law in (model.forecast(), model.predictive())]
        [1.5, 2.0]
        """
        return predictive_law(*self._record_and_forecast(steps, exog))

    def extend(self: ModelType, new_periods: Any, *, exog: Tree = None) -> ModelType:
        """Return a copy that has seen later periods too, and has the same parameters.

        Parameters
        ----------
        new_periods : series, or one distribution
            Labelled after the last period, or not at all; without the periods seen so far.
        exog : optional
            The covariates of those periods, if the model reads any.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 8, 12, 22)])
        >>> model = tg.ATM(kind="difference").fit(series[:3])
        >>> model.extend(series[3:]).forecast().mean().round(6).tolist()
        [27.5]
        """
        fit, data = self._fit, self._given_data()
        if not fit.data.in_time:
            raise ValueError(f"This {self!r} regresses one series on another; fit it on all pairs.")
        whole = (self.series_ if self._given is None else data.given).append(new_periods)
        check_new(batch_of(whole), len(data), data.width)
        columns = None
        # Covariates that Auto found no use for stay welcome, so a job can go on passing them.
        is_offered = exog is not None and not self._ignores_exog()
        if data.exog is not None and (fit.needs.exog or is_offered):
            columns = self._continued(data, exog, period_labels(whole)[len(data) :])
        for column in leaves(columns):
            if len(column) < len(whole):
                raise ValueError(
                    f"extend needs {column.name} in each new period; pass it as exog=."
                )
        if self._given is not None:  # only that fit knows what it does to the data
            return fitted_copy(clone(self), whole, columns)
        longer = copy.copy(self)
        longer._attach(whole, covariates.as_matched(covariates.plain(columns), whole), data.trained)
        return longer

    def _saved(self) -> dict[str, Any]:
        data = self._data
        saved = {"series": self.series_, "exog": covariates.plain(data.exog)}
        if data.trained < len(data):
            saved["trained"] = data.trained
        if self._given is not None:
            given = self._given_data()
            saved["given"] = given.given, covariates.plain(given.exog)
        return saved

    def _restore(self, **saved: Any) -> None:
        self._attach(*_in_order(saved["series"], saved["exog"]), saved.get("trained"))
        if "given" in saved:
            self._given = _in_order(*saved["given"])


def _in_order(series: Series, exog: Tree) -> Call:
    """Saved covariates are in the order of the series, whatever its labels."""
    return Call(series, covariates.as_matched(exog, series))


def fewest_periods(model: Model) -> int:
    """The shortest series that the model can be fitted on."""
    return model._min_periods()


def past_forecasts(model: Model, first: int) -> tuple[DistributionSeries, DistributionSeries]:
    """Forecasts of one series since period ``first`` by fits on earlier ones, and what followed."""
    data = model._given_data()
    held, n = data.changed(trained=len(data)).detailed, len(data)
    (made,) = model._rehearse(held, first, 1)
    start = max(first, n - len(made))
    # A model may have tamed wild values in its own copy of the data.
    seen = data.close(held.as_rows(model.series_ if model._given is None else data.given)[start:])
    return data.close(made[start - n :]), rows.labelled(seen, period_labels(data.given)[start:])


def record_of(model: Model, steps: int, exog: Any = None) -> rolling_origin.Record:
    """The means to find a fitted model's past errors, as its band does."""
    return model._record_and_forecast(steps, exog)[0]


def rough_copy(model: ModelType, resolution: int | None = None) -> ModelType:
    """An unfitted copy that settles for a near minimum, and perhaps for fewer levels."""
    rough = clone(model)
    rough._quick = True
    if resolution is not None:
        rough.resolution = resolution
    return rough


def _with_plain_fit(model: ModelType) -> ModelType:
    """The model, with the fit that a subclass's own would call."""
    vars(model)["fit"] = MethodType(Model.fit, model)
    return model


def _noting_its_call(fit: Callable[..., ModelType]) -> Callable[..., ModelType]:
    """A subclass's fit, which lets ``Model.fit`` see if it passes on other data, such as logs."""
    others = list(inspect.signature(fit).parameters.values())[2:]
    named = [p for p in others if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    takes_more = any(p.default is p.empty and p.name != "exog" for p in named)
    second_is_exog = not named or named[0].name == "exog"

    @wraps(fit)
    def noting(self: ModelType, *arguments: Any, **options: Any) -> ModelType:
        if "_call" in vars(self):  # the subclass of a subclass has noted it
            return fit(self, *arguments, **options)
        series: Any = arguments[0] if arguments else next(iter(options.values()), None)
        exog = arguments[1] if second_is_exog and len(arguments) > 1 else options.get("exog")
        first = series[0] if isinstance(series, (list, tuple)) and series else as_batch(series)
        is_series = isinstance(first, Series | Distribution | TransportMap)
        self._is_repeatable = is_series and not takes_more
        self._call = Call(series, exog) if self._is_repeatable else None
        try:
            return fit(self, *arguments, **options)
        finally:
            del self._call

    return noting
