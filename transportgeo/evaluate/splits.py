"""One fit on earlier periods, and what it says of the periods that follow."""

from __future__ import annotations

import inspect
import math
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, Panel, TransportMap
from transportgeo.algebra.series import rows
from transportgeo.engine import covariates, driver, selection
from transportgeo.engine.adapters import fitted_copy
from transportgeo.engine.covariates import Series
from transportgeo.engine.parallel import count_workers, run_tasks
from transportgeo.engine.protocol import Fit, forecaster_of
from transportgeo.engine.trees import Tree, leaves
from transportgeo.engine.units import Attempt, attempt
from transportgeo.errors import own_filters, warn
from transportgeo.models.atm import ATM, selects_itself
from transportgeo.models.base.model import UNUSED_EXOG, Model
from transportgeo.models.base.settings import clone
from transportgeo.models.each import Each
from transportgeo.models.transformed import Transformed

# What is said of one period, by unit. One series is a panel of the unit None.
ByUnit = dict[Hashable, Any]


@dataclass(frozen=True, eq=False)
class Split:
    """A model, fitted on the periods before the first origin, that forecasts from each origin."""

    name: str
    model: Any
    unit: Hashable  # None for one series, and for a whole panel
    series: Series
    exog: Tree
    origins: range
    steps: int
    window: int | None

    @property
    def targets(self) -> range:
        """The positions of the periods that it forecasts."""
        return range(self.origins.start + self.steps - 1, self.origins.stop + self.steps - 1)

    def alone(self) -> Split:
        """The same, with only the periods that it may see, and its origins among those."""
        start = 0 if self.window is None else self.origins.start - self.window
        return replace(
            self,
            series=self.series[start : self.origins[-1]],
            exog=covariates.between(self.exog, start, self.origins[-1] + self.steps),
            origins=range(self.origins.start - start, self.origins.stop - start),
            window=None,
        )

    def fitted(self) -> Any:
        first = self.origins.start
        past = covariates.between(self.exog, 0, first)
        return fitted_copy(clone(self.model), self.series[:first], past)

    def extended(self, fitted: Model, origin: int) -> Model:
        """The fitted model, once it has seen the periods before a later origin."""
        first = self.origins.start
        later = covariates.plain(covariates.between(self.exog, first, origin))
        return fitted.extend(self.series[first:origin], exog=later)

    def future(self, fitted: Any, origin: int) -> dict[str, Tree]:
        """The keyword with the covariates of the periods ahead, if the model needs those."""
        if isinstance(fitted, Model):
            is_needed = forecaster_of(fitted).needs.future
        else:  # it is shown numbers, which are taken to be known, but no other series' future
            is_needed = "exog" in inspect.signature(fitted.forecast).parameters and all(
                column.is_numbers for column in leaves(self.exog)
            )
        if not is_needed or self.exog is None:
            return {}
        ahead = covariates.between(self.exog, origin, origin + self.steps)
        return {"exog": covariates.plain(ahead)}

    def frozen(self, fitted: Model) -> Fit:
        """The estimates, with all the periods up to the last origin."""
        fit = forecaster_of(fitted)
        whole = forecaster_of(self.extended(fitted, self.origins[-1])).data
        data = whole.changed(exog=self.exog, trained=self.origins.start, foresight=fit.needs.future)
        # The levels come from the training part alone, so nothing later can leak in.
        return fit._replace(data=data.detailed)

    def batched(self, fitted: Model) -> tuple[Fit, list[Any]] | None:
        """The frozen fit and its steps from all origins; None if some origin defeats it."""
        try:
            fit = self.frozen(fitted)
            return fit, driver.ahead(fit, np.array(self.origins), self.steps)
        except ValueError:  # extend may know what to do, as Auto's does with a first zero
            return None

    def by_unit(self, forecast: Any, step: int) -> ByUnit:
        """One step of a forecast, which must be like the data."""
        if isinstance(self.series, Panel):
            made = {unit: forecast[unit][step] for unit in self.series}
            kind = type(self.series[self.series.units[0]][0])
        else:
            made, kind = {self.unit: forecast[step]}, type(self.series[0])
        wanted = TransportMap if issubclass(kind, TransportMap) else Distribution
        for one in made.values():
            if not isinstance(one, wanted):
                raise TypeError(
                    f"A forecast must be a {wanted.__name__}, not {type(one).__name__}."
                )
        return made


def forecasts(split: Split) -> list[ByUnit]:
    """The forecast of each target."""
    fitted, steps, origins = split.fitted(), split.steps, split.origins
    together = split.batched(fitted) if len(origins) > 1 else None
    if together is None:
        models = [fitted, *(split.extended(fitted, origin) for origin in origins[1:])]
        return [
            split.by_unit(model.forecast(steps, **split.future(model, origin)), steps - 1)
            for model, origin in zip(models, origins)
        ]
    fit, batches = together
    return [split.by_unit(from_origin(fit, batches[-1:], origins, origin), 0) for origin in origins]


def from_origin(fit: Fit, batches: Sequence[Any], origins: range, origin: int) -> Series:
    """One origin's forecast, out of a batch for each step that has rows for all the origins."""
    data = fit.data
    own = data.rows(np.array([origin - origins.start]))
    steps = [rows.take(batch, own % len(batch)) for batch in batches]  # one row may serve all
    return driver.finished(data.window(0, origin), rows.stack(steps), range(len(steps)))


def run(
    work: Callable[[Split], Any], splits: Sequence[Split], n_jobs: int, title: str, progress: bool
) -> list[Attempt]:
    """What comes of the work on each split, with the same problems on any workers."""
    has_strangers = not all(_is_ours(split.model) for split in splits)
    filters = list(warnings.filters) if has_strangers else []
    task = partial(_attempts, work, filters, {})
    done = run_tasks(task, _bundled(splits, count_workers(n_jobs)), n_jobs, title, progress)
    return [one for bundle in done for one in bundle]


def _bundled(splits: Sequence[Split], workers: int) -> list[list[Split]]:
    """Neighbouring fits choose their order on the same windows, so one worker takes them all."""
    bundles = []
    for _, group in groupby(splits, lambda split: (split.name, split.unit)):
        own = list(group)
        size = math.ceil(len(own) / workers) if workers > 1 and chooses_order(own[0].model) else 1
        bundles += [own[k : k + size] for k in range(0, len(own), size)]
    return bundles


def chooses_order(model: Any) -> bool:
    """Whether a fit of the model, or of one that it wraps, runs rolling forecasts."""
    if isinstance(model, (Each, Transformed)):
        return chooses_order(model.model)
    return isinstance(model, ATM) and selects_itself(model)


def _attempts(
    work: Callable[[Split], Any], filters: list[Any], memo: selection.Memo, splits: list[Split]
) -> list[Attempt]:
    return [_attempt(work, filters, memo, split) for split in splits]


def _attempt(
    work: Callable[[Split], Any], filters: list[Any], memo: selection.Memo, split: Split
) -> Attempt:
    def recorded(part: Split) -> Any:
        with selection.remembering(memo):
            if _is_ours(part.model):
                return work(part)
            with _recording(filters):
                return work(part)

    result, error, messages = attempt(recorded, split.alone())
    return Attempt(result, error, [text for text in messages if not text.endswith(UNUSED_EXOG)])


def _is_ours(model: object) -> bool:
    modules = (getattr(getattr(model, name), "__module__", "") for name in ("fit", "forecast"))
    return all(str(module).startswith("transportgeo.") for module in modules)


@contextmanager
def _recording(filters: list[Any]) -> Iterator[None]:
    """Collect the Python warnings that a user's own code gives in this thread."""
    thread = threading.get_ident()
    with own_filters():
        show = warnings.showwarning

        def record(message: Warning | str, *details: Any) -> None:
            if threading.get_ident() == thread:
                warn(str(message))
            else:
                show(message, *details)

        warnings.showwarning = record  # type: ignore[assignment]
        if warnings.filters != filters:  # another process, which must judge as the caller would
            warnings.filters = filters.copy()
        yield
