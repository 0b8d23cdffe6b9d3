"""Forecasts of the past, from what was known at the time."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, checks, wasserstein
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.sampled import with_floor_atom
from transportgeo.errors import TransportWarning
from transportgeo.evaluate.comparison import diebold_mariano
from transportgeo.inference import rolling
from transportgeo.inference.parallel import run_tasks
from transportgeo.limits import MAX_STEPS
from transportgeo.models.base import Model
from transportgeo.models.naive import Mean, Naive

_DEFAULT_TARGETS = 30


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of ``backtest``.

    Attributes
    ----------
    errors : DataFrame
        W2, with a row for each target period and a column for each model. A failure is NaN.
    forecasts : dict of DistributionSeries
        Each model's forecasts, labelled by target period.
    problems : DataFrame
        Every error and warning, with its model, period and message.
    steps : int

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
    >>> tg.backtest({}, series).errors["naive"].round(6).tolist()
    [1.0, 1.0, 1.0]
    """

    errors: pd.DataFrame
    forecasts: dict[str, DistributionSeries]
    problems: pd.DataFrame
    steps: int
    _baselines: tuple[str, str]

    def table(self) -> pd.DataFrame:
        """Return a row for each model, the most accurate first.

        ``mean_w2`` is its mean error, and ``ratio`` divides that by the better naive forecast's
        on the same periods. ``dm_statistic`` and ``dm_pvalue`` are the Diebold-Mariano test
        against that forecast, and ``failures`` counts the periods with no forecast.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
        >>> tg.backtest({}, series).table()["ratio"].round(6).to_dict()
        {'naive': 1.0, 'mean': 2.5}
        """
        baseline = self.errors[min(self._baselines, key=lambda name: self.errors[name].mean())]
        rows = {}
        for name, errors in self.errors.items():
            made = errors.notna()
            ours, theirs = errors[made].mean(), baseline[made].mean()
            ratio = ours / theirs if theirs else np.inf if ours else 1.0
            test = diebold_mariano((errors - baseline)[made].to_numpy(), self.steps)
            rows[name] = (ours, ratio, *test, int((~made).sum()))
        columns = ["mean_w2", "ratio", "dm_statistic", "dm_pvalue", "failures"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("model")
        return table.sort_values(["failures", "mean_w2"], kind="stable")

    def to_frame(self) -> pd.DataFrame:
        """Return the errors as a long table with the columns period, model and w2.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
        >>> tg.backtest({}, series).to_frame().shape
        (6, 3)
        """
        periods, models = self.errors.index.to_flat_index(), self.errors.columns.to_flat_index()
        return pd.DataFrame(
            {
                "period": periods.repeat(len(models)),
                "model": [*models] * len(periods),
                "w2": self.errors.to_numpy().ravel(),
            }
        )

    def __repr__(self) -> str:
        periods = self.errors.index
        title = f"Backtest of {periods[0]} to {periods[-1]}, {self.steps} step(s) ahead"
        return f"{title}\n{self.table().to_string(float_format='{:.4g}'.format)}"


def backtest(
    models: Any,
    series: DistributionSeries,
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
    series : DistributionSeries
    start : int or label, optional
        The first period to forecast: a position, negative to count from the end, or else a
        label. By default the last half of the series, and 30 periods at most.
    window : int, optional
        How many periods each fit sees; by default all earlier ones.
    steps : int, optional
        How far ahead each target is.
    n_jobs : int, optional
        The number of joblib workers. The results do not depend on it.
    exog : optional
        Other series, for the models that read them.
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
    if not isinstance(series, DistributionSeries):
        raise TypeError(f"series must be a DistributionSeries, not {type(series).__name__}.")
    n, steps = len(series), checks.as_count("steps", steps, most=MAX_STEPS)
    window = None if window is None else checks.as_count("window", window)
    refit = checks.as_count("refit", refit)
    rolling.cut_exog(exog, n, 0, n)  # refuses a wrong length now, not once in every window
    named, baselines = _with_baselines(models)
    first = _first_target(series, start, (window or 1) + steps - 1)
    origins = range(first - steps + 1, n - steps + 1)
    tasks = []
    for name, model in named.items():
        every = refit if isinstance(model, Model) and model._estimates else 1
        tasks += [(name, model, origins[k : k + every]) for k in range(0, len(origins), every)]
    run = partial(_forecast_block, series, exog, window, steps)
    outcomes = run_tasks(run, tasks, n_jobs, "backtest", progress)

    result = _collect(series, steps, tasks, outcomes, baselines)
    for (name, kind), group in result.problems.groupby(["model", "kind"], sort=False):
        warnings.warn(
            f"{name} {'failed' if kind == 'error' else 'warned'} in {group.period.nunique()} "
            f"window(s), first for {group.period.iloc[0]}: {group.message.iloc[0]} "
            "See result.problems.",
            TransportWarning,
            stacklevel=2,
        )
    return result


def _collect(
    series: DistributionSeries,
    steps: int,
    tasks: list[Any],
    outcomes: list[Any],
    baselines: tuple[str, str],
) -> Backtest:
    first = tasks[0][2].start + steps - 1
    index = series.index[first:]
    errors = {name: np.full(len(index), np.nan) for name, _, _ in tasks}
    made: dict[str, list[Any]] = {name: [] for name in errors}
    problems = []
    for (name, _, origins), (forecasts, notes) in zip(tasks, outcomes):
        targets = range(origins.start + steps - 1, origins.stop + steps - 1)
        # A warning belongs to the fit, and a failure to every period that it leaves out.
        for target in targets[:1] if forecasts else targets:
            problems += [(name, series.index[target], *note) for note in notes]
        for target, forecast in zip(targets, forecasts):
            errors[name][target - first] = _error(forecast, series[target])
        made[name] += forecasts
    return Backtest(
        pd.DataFrame(errors, index=index),
        {
            name: DistributionSeries(forecasts, index[~np.isnan(errors[name])], series.name)
            for name, forecasts in made.items()
            if forecasts
        },
        pd.DataFrame(problems, columns=["model", "period", "kind", "message"]),
        steps,
        baselines,
    )


def _error(forecast: Any, observed: Any) -> float:
    """W2, or 0 if that is rounding error, which a ratio or a test would take for a real loss."""
    error = wasserstein(forecast, observed)
    return error if error > ROUNDING * max(map(abs, observed.support)) else 0.0


def _with_baselines(models: Any) -> tuple[dict[str, Any], tuple[str, str]]:
    if not isinstance(models, Mapping):
        listed = list(models) if isinstance(models, (list, tuple)) else [models]
        names = [repr(model) for model in listed]
        models = {
            name if name not in names[:k] else f"{name} ({k + 1})": model
            for k, (name, model) in enumerate(zip(names, listed))
        }
    named = dict(models)
    for name, model in named.items():
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "forecast")):
            raise TypeError(f"models[{name!r}] must be a model, such as tg.ATM(1), not {model!r}.")
    baselines = []
    for name, baseline in (("naive", Naive()), ("mean", Mean())):
        while name in named and repr(named[name]) != repr(baseline):
            name += " (baseline)"
        named[name] = baseline
        baselines.append(name)
    return named, (baselines[0], baselines[1])


def _first_target(series: DistributionSeries, start: Any, earliest: int) -> int:
    n = len(series)
    if start is None:
        first: Any = max(n - min(n // 2, _DEFAULT_TARGETS), earliest)
    elif isinstance(start, bool) or not isinstance(start, Hashable):
        first = None
    elif isinstance(start, numbers.Integral) and -n <= int(start) < n:
        first = int(start) % n
    else:
        dated = isinstance(series.index, (pd.DatetimeIndex, pd.PeriodIndex))
        label = str(start) if dated and isinstance(start, numbers.Integral) else start  # a year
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


def _forecast_block(
    series: DistributionSeries, exog: Any, window: int | None, steps: int, task: tuple[Any, ...]
) -> tuple[list[Any], list[tuple[str, str]]]:
    """One fit's forecasts from a run of origins, with what went wrong."""
    _, model, origins = task
    start = 0 if window is None else origins.start - window
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TransportWarning)
        try:
            fitted = rolling.refit(model, series, exog, start, origins.start)
            if len(origins) == 1:
                forecasts = [fitted.forecast(steps)[steps - 1]]
                wasserstein(forecasts[0], forecasts[0])  # fails unless it is a distribution
            else:
                # The levels come from the training part alone, so nothing later can leak in.
                history = fitted._detailed.grid.sample(series[start : origins[-1]])
                known = rolling.cut_exog(exog, len(series), start, origins[-1])
                rows = range(origins.start - start, origins.stop - start)
                ahead = fitted._ahead(history, known, rows, steps)[-1]
                forecasts = list(with_floor_atom(ahead, fitted.series_))
        except Exception as error:  # any model may fail in any way; it is reported
            return [], [("error", f"{type(error).__name__}: {error}")]
    return forecasts, [("warning", str(warning.message)) for warning in caught]
