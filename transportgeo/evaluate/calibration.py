"""Whether quantiles were breached, and intervals held, as often as they said."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries, Panel, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.evaluate import scores
from transportgeo.evaluate.past_bands import uncertainties
from transportgeo.evaluate.splits import ByUnit, Split
from transportgeo.inference.bands import Band
from transportgeo.inference.intervals import Statistic, read_or_nan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.01, 0.05, 0.1, 0.9, 0.95, 0.99)
STATISTICS: Mapping[str, Statistic] = {
    "mean": methodcaller("mean"),
    "10% quantile": methodcaller("quantile", 0.1),
    "median": methodcaller("quantile", 0.5),
    "90% quantile": methodcaller("quantile", 0.9),
}
BALL = "W2 ball"


class Uncertainty(NamedTuple):
    """The predictive law, the intervals and the ball's radius that came with one forecast."""

    law: Distribution | None
    intervals: dict[str, tuple[float, float]]
    radius: float


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The result of ``Backtest.calibration``.

    Attributes
    ----------
    breaches : DataFrame
        For each model and level, the share of new values below that quantile, or above it from
        level 0.5 on: the ``expected`` one, and those for the ``forecast`` and the ``predictive``
        law. ``periods`` counts the periods behind them.
    intervals : DataFrame
        For each model and statistic, the ``expected`` and the actual ``coverage``, the mean
        ``width``, and the ``periods`` that had such a number, and enough history for an interval.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k % 2, k % 2 + 4] for k in range(20)])
    >>> tg.backtest({}, series, -2).calibration().intervals.loc["naive", "mean"].coverage.item()
    1.0
    """

    breaches: pd.DataFrame
    intervals: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return both tables as one, with a row for each model and claim."""
        parts = []
        for kind in ("forecast", "predictive"):
            part = self.breaches.reset_index().rename(columns={kind: "observed"})
            sides = np.where(part["level"] < 0.5, "below", "above")
            claims = [f"{side} the {100 * u:g}% quantile" for side, u in zip(sides, part["level"])]
            parts.append(part.assign(kind=kind, claim=claims))
        names = {"statistic": "claim", "coverage": "observed"}
        parts.append(self.intervals.reset_index().rename(columns=names).assign(kind="interval"))
        table = pd.concat(parts).set_index(["model", "kind", "claim"])
        return table[["expected", "observed", "width", "periods"]]

    def plot(self, ax: Axes | None = None, *, model: str | None = None) -> Axes:
        """Draw one model's breach rates and coverage, as ``tg.plot.calibration`` does."""
        from transportgeo import plot

        return plot.calibration(self, ax, model=model)

    def __repr__(self) -> str:
        shown = (t.to_string(float_format="{:.3g}".format) for t in (self.breaches, self.intervals))
        return "Share of new values beyond each quantile\n{}\n\nIntervals\n{}".format(*shown)


def past_uncertainty(
    statistics: Mapping[str, Statistic], level: float, split: Split
) -> list[ByUnit]:
    """The intervals and the predictive law of each target of a split."""
    made = []
    for bands, laws in uncertainties(split, level):
        if isinstance(split.series, Panel):
            own = {unit: (bands and bands[unit], laws and laws[unit]) for unit in split.series}
        else:
            own = {split.unit: (bands, laws)}
        made.append({unit: _last_step(*pair, statistics) for unit, pair in own.items()})
    return made


def _last_step(
    band: Band | None, laws: DistributionSeries | None, statistics: Mapping[str, Statistic]
) -> Uncertainty:
    law = None if laws is None else laws[-1]
    if band is None:
        return Uncertainty(law, {}, np.inf)
    ends = {}
    for name, statistic in statistics.items():
        with suppress(ValueError):  # a month with no rain has no Gini index, and is not counted
            _, lower, upper = band.interval(statistic)
            ends[name] = lower[-1], upper[-1]
    return Uncertainty(law, ends, band.radius[-1])


class Outcome(NamedTuple):
    """One model's forecast of one period of one unit, and what was observed."""

    forecast: Distribution
    uncertainty: Uncertainty | None
    observed: Distribution


def calibration_of(
    cases: Mapping[str, list[Outcome]],
    levels: Array,
    statistics: Mapping[str, Statistic],
    level: float,
) -> Calibration:
    """Count how often each model's quantiles were breached, and its intervals held."""
    breaches = {name: _breaches(own, levels) for name, own in cases.items()}
    intervals = {name: _intervals(own, statistics, level) for name, own in cases.items()}
    return Calibration(pd.concat(breaches, names=["model"]), pd.concat(intervals, names=["model"]))


def pooled(results: Sequence[Calibration]) -> Calibration:
    """Several series' results as one, in which every period counts alike."""

    def averaged(tables: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables)
        periods = table.pop("periods")
        totals = table.mul(periods, axis=0).groupby(level=[0, 1], sort=False).sum()
        counts = table.notna().mul(periods, axis=0).groupby(level=[0, 1], sort=False).sum()
        return (totals / counts).assign(periods=counts["expected"])

    return Calibration(
        averaged([one.breaches for one in results]), averaged([one.intervals for one in results])
    )


def _breaches(cases: list[Outcome], levels: Array) -> pd.DataFrame:
    with_law = [
        (case, case.uncertainty.law) for case in cases if case.uncertainty and case.uncertainty.law
    ]
    cases = [case for case, _ in with_law] or cases  # so that both cover the same periods
    columns: dict[str, Any] = {
        "expected": np.minimum(levels, 1 - levels).round(15),
        "forecast": _mean(scores.breaches(c.forecast, c.observed, levels) for c in cases),
        "predictive": _mean(scores.breaches(law, c.observed, levels) for c, law in with_law),
        "periods": len(cases),
    }
    return pd.DataFrame(columns, pd.Index(levels, name="level"))


def _intervals(
    cases: list[Outcome], statistics: Mapping[str, Statistic], level: float
) -> pd.DataFrame:
    outcomes: dict[str, list[tuple[bool, float]]] = {name: [] for name in (*statistics, BALL)}
    for forecast, claimed, observed in cases:
        if claimed is None:
            continue
        for name, (lower, upper) in claimed.intervals.items():
            (truth,) = read_or_nan(statistics[name], DistributionSeries([observed]))
            if not np.isnan(truth):
                slack = 1e-9 * abs(truth)
                outcomes[name].append((lower - slack <= truth <= upper + slack, upper - lower))
        error = wasserstein(forecast, observed) - scores.rounding(observed)
        outcomes[BALL].append((error <= claimed.radius, 2 * claimed.radius))
    table = {}
    for name, pairs in outcomes.items():
        bounded = [(held, width) for held, width in pairs if np.isfinite(width)]
        coverage, width = (_mean(pair[k] for pair in bounded) for k in (0, 1))
        table[name] = (level, coverage, width, len(bounded))
    columns = ["expected", "coverage", "width", "periods"]
    return pd.DataFrame.from_dict(table, "index", columns=columns).rename_axis("statistic")


def _mean(values: Iterable[Any]) -> Any:
    listed = list(values)
    return np.mean(listed, axis=0) if listed else np.nan
