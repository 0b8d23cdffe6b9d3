"""The main job in one piece: a forecast, its intervals, and its test on held-out periods."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from transportgeo.algebra import DistributionSeries, Panel
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.atoms import Atoms
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import FINE_LEVELS, MOST_KNOTS
from transportgeo.engine.data import Data
from transportgeo.engine.units import for_each_unit
from transportgeo.errors import collecting_warnings, warn, warning_once
from transportgeo.evaluate import quantities
from transportgeo.evaluate.backtesting import Backtest, backtest
from transportgeo.evaluate.calibration import Calibration
from transportgeo.evaluate.quantities import Quantity
from transportgeo.inference.bands import Band, band_of
from transportgeo.inference.intervals import Interval
from transportgeo.inference.predictive import laws_of
from transportgeo.models.auto.comparison import LEVELS
from transportgeo.models.auto.model import Auto
from transportgeo.models.auto.seasons import seasons_despite_outliers
from transportgeo.models.auto.winsorising import Outliers, winsorised
from transportgeo.models.base import order_selection
from transportgeo.models.base.model import (
    Model,
    chooses_order,
    fewest_periods,
    history_and_forecast,
)
from transportgeo.models.base.settings import clone

ENOUGH_HELD_OUT = 10  # with fewer, a test against the naive forecast tells next to nothing
_MOST_HELD_OUT = 40
_MOST_CALIBRATED = 200  # periods, over all the units of a panel
_RESAMPLES = 199
_LATEST, _MOST_SHARES, _LEAST_SHARE = 12, 11, 0.01


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    name: str  # of the model, as in the backtest
    model: Model
    steps: int
    coverage: float
    levels: Array
    asked: tuple[Quantity, ...]
    finds_events: bool  # this and the next take time, and only the report shows them
    calibrates: bool
    n_jobs: int = 1
    progress: bool = True

    @property
    def headlines(self) -> list[Quantity]:
        """The quantities to show, the user's first."""
        return _distinct([*self.asked, quantities.MEAN, quantities.quantile(0.5)])

    @property
    def quantiles(self) -> list[Quantity]:
        return [quantities.quantile(level) for level in self.levels.tolist()]


class Events(NamedTuple):
    """What stands out in the history. None stands for a series too short to tell."""

    changes: list[int] | None  # positions
    drifts: bool
    unusual: dict[Hashable, float] | None  # each period's error, over the typical one


@dataclass(frozen=True)
class Outlook:
    """The results for one series."""

    request: Request
    series: DistributionSeries
    model: Model
    band: Band
    intervals: dict[str, Interval]  # by the key of each quantity
    law: DistributionSeries | None  # of one new value, as far ahead as the history allows
    backtests: dict[int, Backtest]  # by the steps ahead; empty if no period can be spared
    calibrations: dict[int, Calibration]
    events: Events | None
    outliers: Outliers
    shares: list[Quantity]  # at the common atoms


class Outlooks(NamedTuple):
    """The results for a panel."""

    request: Request
    panel: Panel
    units: dict[Hashable, Outlook]
    failures: dict[Hashable, str]
    warnings: dict[Hashable, list[str]]


def outlook(series: DistributionSeries, request: Request) -> Outlook:
    series, steps = _reduced(series), request.steps
    # The band and the backtests would each choose an order on the same windows.
    with warning_once(), order_selection.caching({}):
        model = clone(request.model).fit(series)
        history, forecast = history_and_forecast(model, steps)
        band = cast(Band, band_of(history, forecast, request.coverage))
        shares = [quantities.share_at(value) for value in _common_atoms(series)]
        wanted = _distinct([*request.headlines, *request.quantiles, *shares])
        found = band._intervals([one.statistic for one in wanted])
        intervals = {one.key: interval for one, interval in zip(wanted, found)}
        bounded = int(np.isfinite(intervals["mean"].upper).sum())
        law = None
        if bounded:  # from the band's errors, as finding them again would take as long
            law = laws_of(band._unit._replace(forecast=band.forecast[:bounded]), history.data.batch)
        backtests = {step: _held_out(series, request, step) for step in _tested(series, request)}
    statistics = {one.words: one.statistic for one in [*request.headlines, *shares]}
    with collecting_warnings():  # a fit that fails here has failed in the backtest too
        calibrations = {
            step: one.calibration(
                coverage=request.coverage, statistics=statistics, models=request.name
            )
            for step, one in backtests.items()
            if request.calibrates
        }
    events = _events(series, model) if request.finds_events else None
    outliers = _outliers(series, model)
    return Outlook(
        request,
        series,
        model,
        band,
        intervals,
        law,
        backtests,
        calibrations,
        events,
        outliers,
        shares,
    )


def outlooks(panel: Panel, request: Request) -> Outlooks:
    """Each unit's outlook. Of many units, an even selection is calibrated."""
    stride = -(-len(panel.units) * _count_held_out(len(panel)) // _MOST_CALIBRATED)
    alone = replace(request, n_jobs=1, progress=False)
    jobs = {
        unit: (series, replace(alone, calibrates=request.calibrates and k % stride == 0))
        for k, (unit, series) in enumerate(panel.items())
    }
    return Outlooks(request, panel, *for_each_unit(_of_unit, jobs, request.n_jobs, "forecast"))


def _of_unit(job: tuple[DistributionSeries, Request]) -> Outlook:
    return outlook(*job)


def _distinct(listed: list[Quantity]) -> list[Quantity]:
    return list({one.key: one for one in listed}.values())


def _common_atoms(series: DistributionSeries) -> list[float]:
    """The values that hold the most mass in the latest periods, in rising order."""
    latest = series[-_LATEST:]
    atoms = Atoms.of(latest._curves)
    values, which = np.unique(atoms.values, return_inverse=True)
    masses = np.bincount(which, atoms.masses) / len(latest) * (np.bincount(which) > 1)
    heaviest = np.argsort(-masses, kind="stable")[:_MOST_SHARES]
    return np.sort(values[heaviest][masses[heaviest] >= _LEAST_SHARE]).tolist()


def _reduced(series: DistributionSeries) -> DistributionSeries:
    """Large samples are reduced once here, and not again in each of the many fits."""
    if rows.knot_counts(series).max() <= MOST_KNOTS:
        return series
    data = Data.of(series).opened()  # so that the edge of an atom can lie between two levels
    curves = data.close(data.at_resolution(FINE_LEVELS).series)._curves
    return DistributionSeries._of(curves, series._labels, series.name, series._sample_sizes)


def _count_held_out(periods: int) -> int:
    """A third; but of a short series up to half, to have enough for a verdict."""
    return min(max(periods // 3, min(periods // 2, ENOUGH_HELD_OUT), 1), _MOST_HELD_OUT)


def _first_origin(series: DistributionSeries, model: Model) -> int:
    """The fewest periods that a held-out forecast may start from."""
    return max(len(series) // 3, fewest_periods(model))


def _tested(series: DistributionSeries, request: Request) -> list[int]:
    """The first step, and the last that leaves enough periods to forecast."""
    n = len(series)
    spare = n - _first_origin(series, request.model)
    furthest = min(request.steps, spare - min(_count_held_out(n), ENOUGH_HELD_OUT) + 1)
    return sorted({1, max(furthest, 1)}) if spare > 0 else []


def _held_out(series: DistributionSeries, request: Request, steps: int) -> Backtest:
    model, n = request.model, len(series)
    first = max(n - _count_held_out(n), _first_origin(series, model) + steps - 1)
    chooses = isinstance(model, Auto) or chooses_order(model)
    fits = 1 if chooses else ENOUGH_HELD_OUT
    with collecting_warnings():
        result = backtest(
            {request.name: model},
            series,
            first,
            steps=steps,
            n_jobs=request.n_jobs,
            refit=-(-(n - first) // fits),
            progress=request.progress and not chooses,  # one fit has no progress to show
        )
    for problem in result.problems.drop_duplicates("kind").itertuples():
        did = "failed" if problem.kind == "error" else "warned"
        warn(f"On held-out periods, the fit before {problem.period} {did}: {problem.message}")
    return result


def _outliers(series: DistributionSeries, model: Model) -> Outliers:
    """Those that Auto has set aside, or that it would have."""
    if isinstance(model, Auto):
        return model._outliers
    seasons_of = partial(seasons_despite_outliers, "auto")
    return winsorised(Data.of(series), LEVELS, np.zeros(len(series), bool), seasons_of)[1]


def _events(series: DistributionSeries, model: Model) -> Events:
    from transportgeo import stats

    changes, drifts, unusual = None, False, None
    with collecting_warnings():  # they say what the report does
        try:
            found = stats.change_points(series, rng=0, resamples=_RESAMPLES)
            changes, drifts = found.positions, found.trend
            if isinstance(model, Auto):  # refits of the blend are slow, and it hides outliers
                model = clone(model.members_[0]).fit(series)
            odd = stats.unusual(model)
            ratios = odd.to_frame()["ratio"].head(len(odd.labels))
            unusual = ratios.sort_values(ascending=False).to_dict()
        except ValueError:  # too few periods
            pass
    return Events(changes, drifts, unusual)
