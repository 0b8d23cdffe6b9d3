"""One fit on earlier periods, and what it says of the periods that follow."""

from __future__ import annotations

import inspect
import math
import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, Panel, TransportMap
from transportgeo.algebra.series import rows
from transportgeo.engine import covariates, driver
from transportgeo.engine.covariates import Series
from transportgeo.engine.parallel import count_workers, run_tasks
from transportgeo.engine.protocol import Fit, forecaster_of
from transportgeo.engine.rolling_origin import fitted_copy, rolling_forecasts
from transportgeo.engine.trees import Tree, leaves
from transportgeo.engine.units import Attempt, attempt
from transportgeo.errors import UnusedExogWarning, own_filters, warn
from transportgeo.models.base import order_selection
from transportgeo.models.base.model import Model, chooses_order
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.settings import clone

# What is said of one period, by unit. One series is a panel of the unit None.
ByUnit = dict[Hashable, Any]
_REVISABLE = 3  # periods before an origin; a revision of older ones hardly moves a forecast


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
        if origin == (first := self.origins.start):
            return fitted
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

    def batched(self, fitted: Model) -> tuple[Fit, Any] | None:
        """The fit with all periods, and its last step from all origins; None if one defeats it."""
        fit, first = forecaster_of(fitted), self.origins.start
        try:
            whole = forecaster_of(self.extended(fitted, self.origins[-1])).data
            # The levels come from the training part alone, so nothing later can leak in.
            data = whole.changed(
                exog=self.exog, n_train=first, knows_future=fit.needs.future
            ).detailed
            made = rolling_forecasts(lambda _: fit, data, [first, self.origins.stop], self.steps)
        except ValueError:  # extend may know what to do, as Auto's does with a first zero
            return None
        return fit._replace(data=data), made[-1]

    def revised(self, fitted: Model, whole: Fit) -> set[int]:
        """The origins whose latest periods the model treats otherwise once it knows later ones.

        It may interpolate an outlier from the period after it, which a batch would then give away.
        """
        if type(fitted)._winsorised is Model._winsorised:
            return set()

        def differs(origin: int) -> bool:
            latest = slice(max(origin - _REVISABLE, 0), origin)
            then = forecaster_of(self.extended(fitted, origin)).data.observed
            return not then[latest].isclose(whole.data.observed[latest])

        return set(filter(differs, self.origins[:-1]))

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


Work = Callable[[Split], Iterable[ByUnit]]  # gives a result for each target


def forecasts(split: Split) -> Iterator[ByUnit]:
    """The forecast of each target."""
    fitted, steps, origins = split.fitted(), split.steps, split.origins
    together = split.batched(fitted) if len(origins) > 1 else None
    revised = split.revised(fitted, together[0]) if together else set()
    for origin in origins:
        if together is None or origin in revised:
            model = split.extended(fitted, origin)
            yield split.by_unit(model.forecast(steps, **split.future(model, origin)), steps - 1)
        else:
            yield split.by_unit(from_origin(*together, origins, origin), 0)


def from_origin(fit: Fit, batch: Any, origins: range, origin: int) -> Series:
    """One origin's forecast, out of a batch that has rows for all the origins."""
    own = fit.data.rows(np.array([origin - origins.start])) % len(batch)  # one row may serve all
    return driver.finished(fit.data.window(0, origin), rows.take(batch, own), range(1))


def run(
    work: Work, splits: Sequence[Split], n_jobs: int, title: str, progress: bool
) -> list[Attempt]:
    """Each split's results up to its first error, with the same problems on any workers."""
    filters = list(warnings.filters) if any(_has_own_methods(s.model) for s in splits) else []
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


def _attempts(
    work: Work, filters: list[Any], cache: order_selection.Cache, splits: list[Split]
) -> list[Attempt]:
    with order_selection.caching(cache):
        return [_attempt(work, filters, split.alone()) for split in splits]


def _attempt(work: Work, filters: list[Any], split: Split) -> Attempt:
    results: list[ByUnit] = []
    with _recording(filters) if _has_own_methods(split.model) else nullcontext():
        _, error, messages = attempt(lambda part: results.extend(work(part)), split)
    # The covariates of a backtest are for those of its models that read them.
    kept = [text for text in messages if getattr(text, "category", None) is not UnusedExogWarning]
    return Attempt(results, error, kept)


def _has_own_methods(model: object) -> bool:
    """Whether its fit or forecast may call ``warnings.warn``, which only a lock can collect."""
    return not isinstance(model, Model) or overrides(model)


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
