"""What every forecasting model shares."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar, cast, overload

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    checks,
)
from transportgeo.algebra.checks import Seed, Support
from transportgeo.algebra.index import continue_index
from transportgeo.algebra.joint import first_joint
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.appending import check_new
from transportgeo.algebra.series.panel import batch_of
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine import covariates, driver
from transportgeo.engine.covariates import Series, as_columns, period_labels
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.protocol import Fit
from transportgeo.engine.rolling_origin import History, fitted_copy, latest_forecasts, refitting
from transportgeo.engine.trees import Tree, leaves
from transportgeo.errors import UnusedExogWarning, warn
from transportgeo.inference.bands import Band, band_of
from transportgeo.inference.plausibility import warn_if_implausible
from transportgeo.inference.predictive import predictive_law
from transportgeo.limits import MAX_PERIODS, MAX_STEPS
from transportgeo.models.base import overrides
from transportgeo.models.base.estimator import Estimator
from transportgeo.models.base.order_selection import OrderSelection
from transportgeo.models.base.settings import Settings, clone

ModelType = TypeVar("ModelType", bound="Model")
Fittable = Series | Sequence[Distribution] | Sequence[TransportMap]


class Model(Estimator):
    """A forecaster. A subclass gives its dynamics, and everything here follows from them."""

    joint = False
    _quick = False  # whether a near minimum will do

    def __init__(self, *, support: Support | None = None, resolution: int = RESOLUTION) -> None:
        self.support, self.resolution = support, resolution

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if cls.fit is not Model.fit:
            cls.fit = overrides.recording_arguments(cls.fit)  # type: ignore[method-assign]

    def _selection(self) -> OrderSelection | None:
        """The choice among settings that a fit makes first, if any."""
        return None

    def _chosen(self) -> dict[str, object]:
        """The fitted attributes that record the outcome of that choice."""
        return {}

    def _min_periods(self) -> int:
        return (self._selection() or self._dynamics()).min_periods

    def _estimate(self) -> None:
        selection = self._selection()
        vars(self).update((selection.best() if selection else self)._chosen())
        super()._estimate()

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
        overrides.note_data(self, series, exog)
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
                name = type(self).__name__
                warn(f"{name} does not read exog, so it has no effect.", UnusedExogWarning)
        except BaseException:
            self._forget()
            raise
        return self

    def _ignores_exog(self) -> bool:
        return not self._fit.needs.exog

    def _attach(self, series: Fittable, exog: Tree, n_train: int | None = None) -> None:
        series, as_list = self._as_series(as_batch(series)), isinstance(series, (list, tuple))
        columns = covariates.exog_for(exog, series, as_list)
        data = Data.of(series, columns, self._support(), self.resolution)
        if n_train is not None:
            data = data.changed(n_train=checks.as_count("trained", n_train, 1, len(data)))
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
        vars(self).pop("_data", None)
        overrides.keep_given(self, None)

    @property
    def _forecaster(self) -> Fit:
        return overrides.forecaster(self)

    def _with_future_exog(self, fit: Fit, exog: Tree, labels: Labels) -> Fit:
        """The fit with the covariates of the periods to be forecast appended."""
        if exog is None:
            return fit
        if fit.data.exog is None or self._ignores_exog():
            raise ValueError(f"{self!r} was fitted without reading exog, so it takes none here.")
        return fit._replace(data=fit.data.changed(exog=_appended(fit.data, exog, labels)))

    def forecast(self, steps: int = 1, *, exog: Tree = None) -> DistributionSeries:
        """Return the next periods, as a series whose index continues the data's.

        A fit on maps gives a ``TransportSeries``, and a joint model a ``Panel``.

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
        labels = _next_labels(self._fit, "steps", steps)
        fit = self._with_future_exog(self._fit, exog, labels)
        forecast: Any = driver.forecast(fit, labels)
        if self._record._fields and exog is None:
            warn_if_implausible(self, forecast, fit.data)
        return forecast

    @overload
    def simulate(
        self, n: int, rng: Seed = None, *, exog: Tree = None, paths: None = None
    ) -> DistributionSeries: ...

    @overload
    def simulate(self, n: int, rng: Seed = None, *, exog: Tree = None, paths: int) -> Panel: ...

    def simulate(
        self, n: int, rng: Seed = None, *, exog: Tree = None, paths: int | None = None
    ) -> Series:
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
        fit = self._forecaster
        labels = _next_labels(fit, "n", n)
        fit = self._with_future_exog(fit, exog, labels)
        return driver.simulate(fit, overrides.shocks(self), labels, paths, rng)

    def _history(self) -> History:
        """The model's forecasts of its own periods, by quick fits on the earlier ones."""
        fitter, earliest = refitting(overrides.repeatable(rough_copy(self))), self._min_periods()
        data = self._forecaster.data
        forecasts = partial(latest_forecasts, fitter, earliest)
        return History(data.changed(n_train=len(data)), earliest, forecasts)

    def forecast_band(self, steps: int = 1, level: float = 0.9, *, exog: Tree = None) -> Band:
        """Return the forecast as a ``Band``, which says how far off it may be at each step.

        A joint model returns ``Bands``, with one for each unit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band(2).radius.round(6).tolist()
        [1.0, 2.0]
        """
        return cast(Band, band_of(*history_and_forecast(self, steps, exog), level))

    def predictive(self, steps: int = 1, *, exog: Tree = None) -> DistributionSeries:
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
        return cast(DistributionSeries, predictive_law(*history_and_forecast(self, steps, exog)))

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
        fit, data = self._fit, overrides.given_data(self)
        if not fit.data.in_time:
            raise ValueError(f"This {self!r} regresses one series on another; fit it on all pairs.")
        whole = given_series(self).append(new_periods)
        check_new(batch_of(whole), len(data), data.n_units)
        columns = None
        # Covariates that Auto found no use for stay welcome, so a job can go on passing them.
        is_offered = exog is not None and not self._ignores_exog()
        if data.exog is not None and (fit.needs.exog or is_offered):
            columns = _appended(data, exog, period_labels(whole)[len(data) :])
        for column in leaves(columns):
            if len(column) < len(whole):
                raise ValueError(
                    f"extend needs {column.name} in each new period; pass it as exog=."
                )
        if overrides.changes_data(self):  # only that fit knows what it does to the data
            return fitted_copy(clone(self), whole, columns)
        longer = copy.copy(self)
        longer._attach(whole, covariates.as_matched(covariates.plain(columns), whole), data.n_train)
        return longer

    def _saved(self) -> dict[str, Any]:
        data = self._data
        saved = {"series": self.series_, "exog": covariates.plain(data.exog)}
        if data.n_train < len(data):
            saved["trained"] = data.n_train
        if overrides.changes_data(self):
            given = overrides.given_data(self)
            saved["given"] = given.given, covariates.plain(given.exog)
        return saved

    def _restore(self, **saved: Any) -> None:
        selection, chosen = self._selection(), self._chosen()
        candidates = selection.candidates() if selection else [clone(self)]
        if not overrides.overrides(self, "fit") and chosen not in [c._chosen() for c in candidates]:
            raise ValueError(f"{self!r} cannot have chosen {chosen}.")
        self._attach(*_in_order(saved["series"], saved["exog"]), saved.get("trained"))
        if "given" in saved:
            overrides.keep_given(self, _in_order(*saved["given"]))


def _in_order(series: Series, exog: Tree) -> overrides.Arguments:
    """Saved covariates are in the order of the series, whatever its labels."""
    return overrides.Arguments(series, covariates.as_matched(exog, series))


def fewest_periods(model: Model) -> int:
    """The shortest series that the model can be fitted on."""
    return model._min_periods()


def _next_labels(fit: Fit, name: str, steps: int) -> Labels:
    steps = checks.as_count(name, steps, most=MAX_STEPS)
    return continue_index(period_labels(fit.data.given), steps)


def _appended(data: Data, exog: Tree, labels: Labels) -> Tree:
    """The data's covariates, followed by those of later periods."""
    later = as_columns("exog", covariates.split_by_unit(exog, data.units))
    return covariates.continued(data.exog, later, period_labels(data.given), labels)


def given_series(model: Model) -> Any:
    """The user's own, which the model may have winsorised or transformed."""
    return overrides.given_data(model).given if overrides.changes_data(model) else model.series_


def chooses_order(model: object) -> bool:
    """Whether a fit of the model, or of one that it wraps, runs an order selection."""
    if isinstance(model, Model) and model._selection():
        return True
    return isinstance(model, Settings) and chooses_order(vars(model).get("model"))


def past_forecasts(model: Model, first: int) -> tuple[DistributionSeries, DistributionSeries]:
    """Forecasts of one series since period ``first`` by fits on earlier ones, and what followed."""
    history = Model._history(model)
    data, gridded, n = history.data, history.data.detailed, len(history.data)
    (predicted,) = history.forecasts(gridded, first, 1)
    start = max(first, n - len(predicted))
    observed = data.close(gridded.as_rows(given_series(model))[start:])
    return data.close(predicted[start - n :]), rows.labelled(
        observed, period_labels(data.given)[start:]
    )


def history_and_forecast(model: Model, steps: int, exog: Tree = None) -> tuple[History, Series]:
    """What a band is made from."""
    forecast = model.forecast(steps) if exog is None else model.forecast(steps, exog=exog)
    history = model._history()
    return history._replace(data=history.data.changed(knows_future=exog is not None)), forecast


def rough_copy(model: ModelType, resolution: int | None = None) -> ModelType:
    """An unfitted copy that settles for a near minimum, and perhaps for fewer levels."""
    rough = clone(model)
    rough._quick = True
    if resolution is not None:
        rough.resolution = resolution
    return rough
