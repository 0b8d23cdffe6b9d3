"""One model for each unit of a panel."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

from transportgeo.algebra import DistributionSeries, Panel, checks
from transportgeo.algebra.series.panel import is_balanced
from transportgeo.engine.protocol import Forecaster
from transportgeo.engine.units import Outcomes, exog_by_unit, for_each_unit
from transportgeo.inference.bands import Bands
from transportgeo.inference.conformal import as_level
from transportgeo.limits import MAX_STEPS
from transportgeo.models.base.settings import Settings, clone

ForecasterT = TypeVar("ForecasterT", bound=Forecaster)
# A model, the arguments of one of its methods, and its covariates if it has any.
Call = tuple[Any, tuple[Any, ...], Any]


class Each(Settings, Generic[ForecasterT]):
    """Fit a copy of a model to each unit of a panel, and forecast them all.

    A unit that fails is named in a warning and left out, and the others keep their results.

    Parameters
    ----------
    model : forecasting model
        Of one series.
    n_jobs : int, optional
        The number of joblib workers. It changes results by rounding at most.
    progress : bool, optional
        Whether a long run shows a progress bar.

    Attributes
    ----------
    models_ : dict
        The fitted model of each unit.
    failures_ : dict
        The error of each unit that could not be fitted or extended.

    Examples
    --------
    >>> import transportgeo as tg
    >>> north = tg.DistributionSeries.from_samples([[k, k + 2] for k in range(8)])
    >>> south = tg.DistributionSeries.from_samples([[3 * k, 3 * k + 2] for k in range(8)])
    >>> each = tg.Each(tg.ATM(kind="difference")).fit(tg.Panel({"north": north, "south": south}))
    >>> each.forecast().at(8).mean().round(6).tolist()
    [9.0, 25.0]
    """

    models_: dict[Hashable, ForecasterT]
    failures_: dict[Hashable, str]

    def __init__(self, model: ForecasterT, n_jobs: int = 1, *, progress: bool = True) -> None:
        self.model, self.n_jobs, self.progress = model, n_jobs, progress

    def fit(self, panel: Panel, exog: Any = None) -> Each[ForecasterT]:
        """Estimate every unit's model, and return this one.

        Parameters
        ----------
        panel : Panel
        exog : optional
            Covariates, as the model takes them, for all units alike. For each unit's own, give a
            dict by unit, or a data frame that is indexed by unit and period.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
        >>> tg.Each(tg.Mean()).fit(tg.Panel({"north": series})).models_
        {'north': Mean()}
        """
        self._forget()
        self._check_model()
        _check_panel("panel", panel)
        own, template = exog_by_unit(exog, panel.units), clone(self.model)
        calls = {unit: (template, (series,), own[unit]) for unit, series in panel.items()}
        self.models_, self.failures_, _ = self._run(_fitted, calls, "fit")
        return self

    def _check_model(self) -> None:
        model = self.model
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "forecast")):
            raise TypeError(f"model must be a forecasting model, such as tg.Auto(), not {model!r}.")
        if isinstance(model, Each) or getattr(model, "joint", False):
            raise TypeError(f"{model!r} fits a whole panel, so call its fit without Each.")

    def _run(
        self, work: Callable[[Call], Any], calls: Mapping[Hashable, Call], title: str
    ) -> Outcomes:
        return for_each_unit(work, calls, self.n_jobs, title, self.progress)

    def _ask(self, method: str, exog: Any, steps: int, *more: Any) -> dict[Hashable, Any]:
        arguments = checks.as_count("steps", steps, most=MAX_STEPS), *more
        own = exog_by_unit(exog, list(self.models_), self.failures_)
        calls = {unit: (model, arguments, own[unit]) for unit, model in self.models_.items()}
        return self._run(partial(_called, method), calls, method).results

    def forecast(self, steps: int = 1, *, exog: Any = None) -> Panel[DistributionSeries]:
        """Return the next periods of each unit, given any covariates in the form that fit took.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]], [2024, 2025])
        >>> tg.Each(tg.Mean()).fit(tg.Panel({"north": series})).forecast(2)
        Panel(1 unit: north; 2 periods, 2026 to 2027)
        """
        return Panel(self._ask("forecast", exog, steps))

    def forecast_band(self, steps: int = 1, level: float = 0.9, *, exog: Any = None) -> Bands:
        """Return ``Bands``, with each unit's forecast and how far off it may be.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(30)])
        >>> bands = tg.Each(tg.Naive()).fit(tg.Panel({"north": series})).forecast_band(2)
        >>> bands["north"].radius.round(6).tolist()
        [1.0, 2.0]
        """
        return Bands(self._ask("forecast_band", exog, steps, as_level(level)))

    def predictive(self, steps: int = 1, *, exog: Any = None) -> Panel[DistributionSeries]:
        """Return the law of one new value, for each unit and step.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k % 2, k % 2 + 1] for k in range(30)])
        >>> tg.Each(tg.Mean()).fit(tg.Panel({"north": series})).predictive()
        Panel(1 unit: north; 1 period, 30)
        """
        return Panel(self._ask("predictive", exog, steps))

    def extend(self, new_periods: Panel, *, exog: Any = None) -> Each[ForecasterT]:
        """Return a copy whose models have seen later periods too, with the same parameters.

        Where units end in different periods, one that has no later periods keeps its model.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 2] for k in (0, 1, 5)])
        >>> panel = tg.Panel({"north": series})
        >>> each = tg.Each(tg.Naive()).fit(panel[:2]).extend(panel[2:])
        >>> each.forecast()["north"].mean().tolist()
        [6.0]
        """
        _check_panel("new_periods", new_periods)
        for unit in new_periods:
            if unit not in self.models_ and unit not in self.failures_:
                raise ValueError(f"No model was fitted for {unit!r}; leave it out, or fit again.")
        lacking = [unit for unit in self.models_ if unit not in new_periods]
        if lacking and is_balanced(new_periods) and self._end_together():
            raise ValueError(
                f"new_periods lacks the unit {lacking[0]!r}; give every unit's periods."
            )
        continued = [unit for unit in self.models_ if unit in new_periods]
        own = exog_by_unit(exog, continued, [*self.failures_, *lacking])
        calls = {unit: (self.models_[unit], (new_periods[unit],), own[unit]) for unit in continued}
        longer = clone(self)
        extended, failures, _ = self._run(partial(_called, "extend"), calls, "extension")
        longer.models_ = {
            unit: model for unit, model in (self.models_ | extended).items() if unit not in failures
        }
        longer.failures_ = self.failures_ | failures
        return longer

    def _end_together(self) -> bool:
        fitted = (getattr(model, "series_", None) for model in self.models_.values())
        return len({series.index[-1] for series in fitted if series is not None}) < 2


def _check_panel(name: str, panel: object) -> None:
    if not isinstance(panel, Panel):
        raise TypeError(
            f"{name} must be a Panel, not {type(panel).__name__}; build one with "
            "tg.read(..., by=...) or tg.Panel."
        )


def _called(method: str, call: Call) -> Any:
    model, arguments, exog = call
    options = {} if exog is None else {"exog": exog}
    return getattr(model, method)(*arguments, **options)


def _fitted(call: Call) -> Any:
    template, arguments, exog = call
    model = clone(template)
    _called("fit", (model, arguments, exog))
    return model


def saved_units(each: Each) -> dict[str, Any] | None:
    """All that a file must hold beside the settings; None if it is not fitted."""
    if "models_" not in vars(each):
        return None
    return {"models": each.models_, "failures": each.failures_}


def restore_units(each: Each, saved: Mapping[str, Any] | None) -> Each:
    """The inverse of ``saved_units``."""
    if saved is None:
        return each
    models, failures = saved["models"], saved["failures"]
    if not models or not all(hasattr(model, "series_") for model in models.values()):
        raise ValueError("models_ must hold a fitted model for each unit.")
    if not all(isinstance(error, str) for error in failures.values()):
        raise ValueError("failures_ must hold the text of each error.")
    each.models_, each.failures_ = models, failures
    return each
