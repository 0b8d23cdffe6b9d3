"""Forecasts of the past, from what was known at the time."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    TransportSeries,
    barycenter,
    checks,
)
from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import check_forward
from transportgeo.algebra.labels import as_batch, listed, spelled_as
from transportgeo.algebra.series.panel import check_balanced, long_index, pooled_rows, unit_periods
from transportgeo.engine import covariates
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import Data
from transportgeo.engine.units import Attempt, exog_by_unit
from transportgeo.errors import warn
from transportgeo.evaluate import calibration, scores, splits
from transportgeo.evaluate.calibration import Calibration, Outcome
from transportgeo.evaluate.comparison import compared
from transportgeo.evaluate.splits import Split
from transportgeo.inference.conformal import as_level
from transportgeo.inference.intervals import Statistic, read
from transportgeo.limits import MAX_STEPS
from transportgeo.models.auto.model import for_windows_of
from transportgeo.models.base.estimator import estimate_names
from transportgeo.models.base.model import Model
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.settings import clone
from transportgeo.models.each import Each
from transportgeo.models.naive import Mean, Naive

_DEFAULT_TARGETS = 30
Target = tuple[Hashable, int]  # a unit, which is None for one series, and a position in its series


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The result of ``backtest``.

    Attributes
    ----------
    errors : DataFrame
        W2, with a row for each target period and a column for each model. A failure is NaN. A
        panel has a row for each unit and period.
    forecasts : dict
        Each model's forecasts, labelled by target period, as a series or a panel.
    problems : DataFrame
        Every error and warning, with its model, period and message, and its unit in a panel.
    steps : int

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
    >>> tg.backtest({}, series).errors["naive"].round(6).tolist()
    [1.0, 1.0, 1.0]
    """

    problems: pd.DataFrame
    steps: int
    _series: Series
    _targets: dict[Hashable, range]  # by unit, the positions that are forecast
    _made: dict[str, dict[Target, Any]]
    _baselines: tuple[str, str]
    _splits: list[Split]
    _n_jobs: int
    _progress: bool

    @cached_property
    def errors(self) -> pd.DataFrame:
        return self._losses("w2", np.array(scores.LEVELS))

    @cached_property
    def forecasts(self) -> dict[str, Any]:
        return {name: self._labelled(made) for name, made in self._made.items() if made}

    def _labelled(self, made: Mapping[Target, Any]) -> Series:
        """One model's forecasts in the form of the data."""
        positions: dict[Hashable, list[int]] = {unit: [] for unit, _ in made}
        for unit, position in made:
            positions[unit].append(position)
        units: dict[Hashable, Any] = {}
        for unit, given in _by_unit(self._series).items():
            if unit in positions:
                own = [made[unit, position] for position in positions[unit]]
                index = given.index[positions[unit]]
                if isinstance(given, TransportSeries):
                    units[unit] = TransportSeries(own, index)
                else:
                    units[unit] = DistributionSeries(own, index, given.name)
        return Panel(units) if isinstance(self._series, Panel) else units[None]

    @cached_property
    def _observed(self) -> dict[Target, Any]:
        return {
            (unit, position): series[position]
            for unit, series in _by_unit(self._series).items()
            for position in self._targets[unit]
        }

    @cached_property
    def _periods(self) -> Array:
        """The position of each target in the index of the series or the panel."""
        periods = _periods_by_unit(self._series)
        return np.concatenate([periods[unit][own] for unit, own in self._targets.items()])

    @property
    def _is_of_maps(self) -> bool:
        return isinstance(next(iter(self._observed.values())), TransportMap)

    def _losses(self, score: str, levels: Array) -> pd.DataFrame:
        # A map counts as the distribution that it makes of the uniform one.
        pooled = pooled_rows(self._series) if isinstance(self._series, Panel) else self._series
        uniform = Distribution.uniform(*Data.of(pooled).span) if self._is_of_maps else None

        def loss(forecast: Any, observed: Any) -> float:
            if forecast is None:
                return np.nan
            if uniform is not None:
                forecast, observed = uniform + forecast, uniform + observed
            return scores.score(score, forecast, observed, levels)

        columns = {
            name: [loss(made.get(target), observed) for target, observed in self._observed.items()]
            for name, made in self._made.items()
        }
        if isinstance(self._series, Panel):
            sizes = [len(own) for own in self._targets.values()]
            cells = self._periods * len(sizes) + np.arange(len(sizes)).repeat(sizes)
            index = long_index(self._series, cells)
        else:
            index = self._series.index[self._periods[0] :]
        return pd.DataFrame(columns, index)

    def table(self, score: str = "w2", *, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Return a row for each model, the most accurate first.

        ``mean_w2``, or that of another score, is its mean error, and ``ratio`` divides that by the
        better naive forecast's on the same periods. ``dm_statistic`` and ``dm_pvalue`` are the
        Diebold-Mariano test against that forecast, and ``failures`` counts missing forecasts.

        Parameters
        ----------
        score : {"w2", "w1", "crps", "pinball"}
            A distance to the observed distribution, or a loss averaged over its values.
        levels : float or list of float, optional
            For the pinball loss; by default nine from 0.01 to 0.99.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
        >>> tg.backtest({}, series).table()["ratio"].round(6).to_dict()
        {'naive': 1.0, 'mean': 2.5}
        """
        checks.as_choice("score", score, scores.SCORES)
        if levels is not None and score != "pinball":
            raise ValueError('levels applies to score="pinball" only; leave it out.')
        if score in ("crps", "pinball"):
            self._refuse_maps(f"The {score} score")
        chosen = _as_levels(scores.LEVELS if levels is None else levels)
        losses = self.errors if score == "w2" else self._losses(score, chosen)
        table = compared(losses, self._baselines, self.steps, self._periods)
        return table.rename(columns={"mean": f"mean_{score}"})

    def _refuse_maps(self, what: str) -> None:
        if self._is_of_maps:
            raise ValueError(f"{what} is for distributions; for maps, use the w2 or the w1 score.")

    def calibration(
        self,
        levels: ArrayLike = calibration.LEVELS,
        *,
        coverage: float = 0.9,
        statistics: Mapping[str, Statistic] | None = None,
        models: str | Sequence[str] | None = None,
    ) -> Calibration:
        """Return how often quantiles were breached, and how often intervals held.

        The models are fitted again, to find the band and the predictive law that each would have
        given at the time. A panel's units are pooled.

        Parameters
        ----------
        levels : list of float, optional
            Of the quantiles.
        coverage : float, optional
            The level of the intervals.
        statistics : dict of callable, optional
            By name, as ``Band.interval`` takes them. By default the mean, the median and the 10%
            and 90% quantiles.
        models : name or list of names, optional
            By default all, with the naive forecasts.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([range(k, k + 4) for k in range(20)])
        >>> result = tg.backtest({}, series, -2).calibration([0.99], models="naive")
        >>> result.breaches["forecast"].tolist()
        [0.5]
        """
        self._refuse_maps("Calibration")
        chosen, coverage = _as_levels(levels), as_level(coverage, "coverage")
        statistics = calibration.STATISTICS if statistics is None else statistics
        if not isinstance(statistics, Mapping):
            raise TypeError('statistics must be a dict, such as {"mean": lambda d: d.mean()}.')
        typical = barycenter(list(self._observed.values())[:_DEFAULT_TARGETS])
        for statistic in statistics.values():  # a slip in one must not pass for a period's lack
            read(statistic, DistributionSeries([typical, typical]))
        names = self._chosen(models)
        planned = [split for split in self._splits if split.name in names]
        work = partial(calibration.past_uncertainty, statistics, coverage)
        attempts = splits.run(work, planned, self._n_jobs, "calibration", self._progress)
        problems = _problems(self._series, planned, attempts)
        _warn_of(problems[problems["kind"] == "error"], "They are left out of the calibration.")
        claims = _by_target(planned, attempts)
        cases = {
            name: [
                Outcome(forecast, claims[name].get(target), self._observed[target])
                for target, forecast in self._made[name].items()
            ]
            for name in names
        }
        return calibration.calibration_of(cases, chosen, statistics, coverage)

    def _chosen(self, models: str | Sequence[str] | None) -> list[str]:
        if models is None:
            return list(self._made)
        names: list[Any] = list(models) if isinstance(models, (list, tuple)) else [models]
        if not names or any(name not in self._made for name in names):
            raise ValueError(f"models must be among {list(self._made)}, not {models!r}.")
        return names

    def to_frame(self) -> pd.DataFrame:
        """Return the errors as a long table with the columns period, model and w2, after any unit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
        >>> tg.backtest({}, series).to_frame().shape
        (6, 3)
        """
        index, models = self.errors.index, self.errors.columns.to_flat_index()
        labels = {"period": index.to_flat_index()}
        if isinstance(self._series, Panel):
            labels = {"unit": index.get_level_values(0), "period": index.get_level_values(1)}
        columns = {name: column.repeat(len(models)) for name, column in labels.items()}
        return pd.DataFrame(
            {**columns, "model": [*models] * len(index), "w2": self.errors.to_numpy().ravel()}
        )

    def __repr__(self) -> str:
        periods = self._series.index[np.unique(self._periods)]
        title = f"Backtest of {periods[0]} to {periods[-1]}, {self.steps} step(s) ahead"
        if isinstance(self._series, Panel):
            title += f", over {len(self._series.units):,} unit(s)"
        if len(periods) <= self.steps:
            title += "\nThere is no p-value, which takes more targets than steps; start earlier."
        return f"{title}\n{self.table().to_string(float_format='{:.4g}'.format)}"


def backtest(
    models: Any,
    series: Series,
    start: Any = None,
    window: int | None = None,
    steps: int = 1,
    n_jobs: int = 1,
    *,
    exog: Any = None,
    refit: int = 1,
    progress: bool = True,
) -> Backtest:
    """Forecast each late period from the ones before it, beside the naive forecasts.

    The last value and the mean are always included, as "naive" and "mean". A model that fails
    in a window gets NaN there, a line in ``problems`` and a warning.

    Parameters
    ----------
    models : dict, list or one model
        Anything with ``fit(series)`` and ``forecast(steps)``. Copies are fitted.
    series : DistributionSeries, TransportSeries or Panel
        A joint model forecasts a panel as a whole, and any other model each unit on its own.
        A unit that starts late is forecast once it has as many earlier periods as the first
        target has, or half of its own if that is fewer.
    start : int or label, optional
        The first period to forecast: a position, negative to count from the end, or else a
        label. By default the last half of the series, and 30 periods at most.
    window : int, optional
        How many periods each fit sees; by default all earlier ones.
    steps : int, optional
        How far ahead each target is.
    n_jobs : int, optional
        The number of joblib workers. It changes the results by rounding at most.
    exog : optional
        A data frame of numbers, or other series, for the models that read them. Numbers are
        taken to be known in advance. The units of a panel may have their own, as for ``Each``.
    refit : int, optional
        Estimate the parameters only at every so many periods, and keep them in between.
    progress : bool, optional
        Whether a long run shows a progress bar.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(8)])
    >>> tg.backtest({"atm": tg.ATM(kind="difference")}, series).table().index.tolist()
    ['atm', 'naive', 'mean']
    """
    series = as_batch(series)
    if not isinstance(series, (DistributionSeries, TransportSeries, Panel)):
        raise TypeError(
            "series must be a DistributionSeries, a TransportSeries or a Panel, not "
            f"{type(series).__name__}."
        )
    check_forward(series.index)
    steps = checks.as_count("steps", steps, most=MAX_STEPS)
    window = None if window is None else checks.as_count("window", window)
    refit = checks.as_count("refit", refit)
    named, baselines = _with_baselines(models, series)
    named = {name: for_windows_of(model, series.index) for name, model in named.items()}
    earliest = (window or 1) + steps - 1
    first = _first_target(series, start, earliest)
    targets = _targets(series, first, earliest)
    planned = []
    for name, model, unit, own, columns in _entries(named, series, exog):
        positions = targets.get(unit, range(first, len(series)))
        origins = range(positions.start - steps + 1, positions.stop - steps + 1)
        every = refit if isinstance(model, Model) and estimate_names(model) else 1
        for k in range(0, len(origins), every):
            planned.append(
                Split(name, model, unit, own, columns, origins[k : k + every], steps, window)
            )
    attempts = splits.run(splits.forecasts, planned, n_jobs, "backtest", progress)
    problems, made = _problems(series, planned, attempts), _by_target(planned, attempts)
    _warn_of(problems, "See result.problems.")
    return Backtest(problems, steps, series, targets, made, baselines, planned, n_jobs, progress)


def _by_unit(series: Series) -> dict[Hashable, Any]:
    return dict(series.items()) if isinstance(series, Panel) else {None: series}


def _periods_by_unit(series: Series) -> dict[Hashable, Array]:
    if isinstance(series, Panel):
        return {unit: unit_periods(series, unit) for unit in series}
    return {None: np.arange(len(series))}


def _targets(series: Series, first: int, earliest: int) -> dict[Hashable, range]:
    """The positions in each unit's own series that are forecast."""
    targets = {}
    for unit, own in _periods_by_unit(series).items():
        history = max(min(first, len(own) // 2), earliest)
        targets[unit] = range(max(int(own.searchsorted(first)), history), len(own))
    if not any(targets.values()):
        raise ValueError(
            f"No unit has {earliest} period(s) before a target; use a shorter window or fewer "
            "steps."
        )
    if untested := [unit for unit, own in targets.items() if not own]:
        warn(f"Left out units that end before the start, or are too short: {listed(untested)}.")
    return targets


def _entries(named: Mapping[str, Any], series: Series, exog: Any) -> Iterator[tuple[Any, ...]]:
    """The name, the model, the unit, the series and the covariates of everything to be tested."""
    units = _by_unit(series)
    is_panel = isinstance(series, Panel)
    given = exog_by_unit(exog, list(units)) if is_panel else dict.fromkeys(units, exog)
    columns = {unit: covariates.exog_for(given[unit], own) for unit, own in units.items()}
    for name, model in named.items():
        if is_panel and isinstance(model, Each) and not overrides(model):
            model = model.model
        model = clone(model)  # so that a later change to it cannot reach the calibration
        if isinstance(model, Each) or getattr(model, "joint", False):
            if not isinstance(series, Panel):
                raise TypeError(f"{name} needs a Panel; build one with tg.read(..., by=...).")
            check_balanced(series)
            yield name, model, None, series, covariates.exog_for(exog, series)
        else:
            yield from ((name, model, unit, own, columns[unit]) for unit, own in units.items())


def _by_target(planned: list[Split], attempts: list[Attempt]) -> dict[str, dict[Target, Any]]:
    made: dict[str, dict[Target, Any]] = {split.name: {} for split in planned}
    for split, attempt in zip(planned, attempts):
        for position, by_unit in zip(split.targets, attempt.result):
            made[split.name].update({(unit, position): one for unit, one in by_unit.items()})
    return made


def _problems(series: Series, planned: list[Split], attempts: list[Attempt]) -> pd.DataFrame:
    found = []
    for split, (results, error, messages) in zip(planned, attempts):
        # A warning belongs to the fit, and a failure to every period that it leaves out.
        if error is None:
            notes = [(split.targets[0], "warning", str(message)) for message in messages]
        else:
            notes = [(position, "error", error) for position in split.targets[len(results) :]]
        index = split.series.index
        found += [(split.name, split.unit, index[position], *note) for position, *note in notes]
    table = pd.DataFrame(found, columns=["model", "unit", "period", "kind", "message"])
    return table if isinstance(series, Panel) else table.drop(columns="unit")


def _warn_of(problems: pd.DataFrame, advice: str) -> None:
    for (name, kind), group in problems.groupby(["model", "kind"], sort=False):
        count = len(group.drop(columns="message").drop_duplicates())
        unit = group["unit"].iloc[0] if "unit" in group else None
        where = f"{group.period.iloc[0]}" + ("" if pd.isna(unit) else f" in {unit}")
        warn(
            f"{name} {'failed' if kind == 'error' else 'warned'} in {count} window(s), first for "
            f"{where}: {group.message.iloc[0]} {advice}"
        )


def _as_levels(levels: ArrayLike) -> Array:
    chosen = np.unique(checks.as_levels("levels", levels))
    if not chosen.size:
        raise ValueError("levels is empty; give at least one, such as 0.05.")
    return chosen


@dataclass
class _PlainMaps:
    """The naive forecasts of maps: the last one, or the mean of all."""

    averages: bool

    def fit(self, maps: TransportSeries) -> None:
        self.map = barycenter(maps) if self.averages else maps[-1]

    def forecast(self, steps: int) -> list[TransportMap]:
        return [self.map] * steps


def _with_baselines(models: Any, series: Series) -> tuple[dict[str, Any], tuple[str, str]]:
    if not isinstance(models, Mapping):
        given = list(models) if isinstance(models, (list, tuple)) else [models]
        names = [repr(model) for model in given]
        models = {
            name if name not in names[:k] else f"{name} ({k + 1})": model
            for k, (name, model) in enumerate(zip(names, given))
        }
    named = dict(models)
    for name, model in named.items():
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "forecast")):
            raise TypeError(f"models[{name!r}] must be a model, such as tg.ATM(1), not {model!r}.")
    one = series[series.units[0]] if isinstance(series, Panel) else series
    baselines = []
    for name, baseline in (("naive", Naive()), ("mean", Mean())):
        while name in named and repr(named[name]) != repr(baseline):
            name += " (baseline)"
        is_of_maps = isinstance(one, TransportSeries)
        named[name] = _PlainMaps(isinstance(baseline, Mean)) if is_of_maps else baseline
        baselines.append(name)
    return named, (baselines[0], baselines[1])


def _first_target(series: Series, start: Any, earliest: int) -> int:
    n = len(series)
    if start is None:
        first: Any = max(n - min(n // 2, _DEFAULT_TARGETS), earliest)
    elif isinstance(start, bool) or not isinstance(start, Hashable):
        first = None
    elif isinstance(start, numbers.Integral) and -n <= int(start) < n:
        first = int(start) % n
    else:
        dated = isinstance(series.index, (pd.DatetimeIndex, pd.PeriodIndex))
        if dated and isinstance(start, numbers.Integral):
            start = str(start)  # a year, which may hold many periods
        (label,) = [start] if start in series.index else spelled_as(series.index, pd.Index([start]))
        found = np.arange(n)[series.index.get_loc(label)] if label in series.index else []
        first = np.min(found) if np.size(found) else None
    if not isinstance(first, numbers.Integral):
        raise ValueError(
            f"start must be a position below {n} or one label from {series.index[0]} to "
            f"{series.index[-1]}, not {start!r}."
        )
    if not earliest <= int(first) < n:
        raise ValueError(
            f"The first target needs {earliest} period(s) before it, and the series has {n} in "
            "all; use a later start, a shorter window, fewer steps or more periods."
        )
    return int(first)
