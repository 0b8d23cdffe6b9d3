"""The distribution of each period from its quantiles."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.io.layouts.ambiguities import means_or_quantiles
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.levels import group_tops, to_levels, top_groups
from transportgeo.io.layouts.records import Records
from transportgeo.io.options import option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.words import plain, quote, some


def without_group_levels(records: Records, numbers: NumberReader) -> Records:
    """Refuse a table by decile or the like whose top group has a value, unless it lists cases.

    That group has no upper limit, so the cells may be each group's mean.
    """
    options = numbers.options
    if records.level is None or options.cells or options.levels is not None:
        return records
    codes, labels = records.level.distinct()
    tops = np.flatnonzero(np.array(top_groups(labels.values, labels.name))[codes])
    if not len(tops) or np.isnan((values := numbers.read(records.value))[tops]).all():
        return records
    if options.by is None and _list_cases(records, codes, tops, values):
        return replace(records, level=None)
    raise means_or_quantiles(
        f"the top group, {quote(labels.values.iloc[codes[tops[0]]])}, has a value, which is seldom "
        "so for limits"
    )


def _list_cases(records: Records, labels: np.ndarray, tops: np.ndarray, values: np.ndarray) -> bool:
    """Tell households with their deciles from a table of deciles, or several that overlap."""
    own = records.codes == records.codes[tops[0]]
    sizes = pd.Series(labels[own]).value_counts()
    in_top = labels[own] == labels[tops[0]]
    overlap = (values[own][~in_top] > values[own][in_top].min()).any()
    return bool(sizes.max() > 1 and (sizes.nunique() > 1 or not overlap))


class Quantiles(Contents):
    """Values at stated levels."""

    noun = "quantiles"
    unused = ("method", "atoms", "width", "tail")

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        super().__init__(records, numbers)
        if records.weight is not None or records.level is None:
            raise ValueError(f"{option('weight')} does not apply, as the table holds quantiles.")
        codes, labels = records.level.distinct()
        levels = np.array(self.read_levels(labels), dtype=float)
        if (wrong := np.isnan(levels)).any():
            leave = f"{labels.name}!={plain(labels.values.iloc[wrong.argmax()])}"
            rows = f"leave out its rows with {option('where', leave)}, " * (labels.name is not None)
            raise labels.error(
                wrong.argmax(),
                f"is not a level such as 0.1, '10%', 'p10', 'D1' or 'median'. Correct it, "
                f"{rows}or list the levels with {option('levels')}.",
            )
        self.levels = self.keys = levels[codes]
        self.spellings = codes

    def read_levels(self, labels: Cells) -> list[float | None]:
        return to_levels(labels.values, stated=True, title=labels.name)

    def refuse_ambiguous(self, has_mass: np.ndarray) -> None:
        refuse_codes(self.values[has_mass], self.records.value.name, self.options)

    def synonyms(self, sets: np.ndarray) -> np.ndarray:
        frame = pd.DataFrame(
            {"set": sets, "level": self.levels, "value": self.values, "name": self.spellings}
        )
        agrees = frame.duplicated(["set", "level", "value"])
        return (agrees & ~frame.duplicated(["set", "name"])).to_numpy(copy=True)

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        low, high = self.options.bounds
        if (size := self.options.sample_size) == "counts":
            raise ValueError(f"{option('sample_size')} needs a number, as no cell is a count.")
        distributions, crossed = [], []
        for group, period in zip(groups, index):
            group = group[np.argsort(self.levels[group])]
            levels, values = self.levels[group], self.values[group]
            if len(levels) < 2:
                raise ValueError(
                    f"{period} has one quantile, and a distribution needs two or more."
                )
            if (falls := np.diff(values) < 0).any():
                k = falls.argmax()
                if self.options.crossing == "error":
                    raise ValueError(
                        f"the {self.noun} of {period} cross: {values[k]:.10g} at level "
                        f"{levels[k]:g} is above {values[k + 1]:.10g} at level {levels[k + 1]:g}. "
                        f"Correct them, or sort them with {option('crossing', 'sort')}. If they "
                        f"are not {self.noun}, give {option('cells', 'values')}."
                    )
                crossed.append(period)
                values = np.sort(values)
            if values[0] < low or values[-1] > high:
                raise ValueError(
                    f"the {self.noun} of {period} run from {values[0]:.10g} to {values[-1]:.10g}, "
                    f"outside {option('bounds', (low, high))}."
                )
            distributions.append(Distribution(self.law(levels, values, period)._curves, size))
        if crossed:
            self.notes.append(f"Sorted the crossing quantiles of {some(crossed)}.")
        return DistributionSeries(distributions, index, name=name)

    def law(self, levels: np.ndarray, values: np.ndarray, period: object) -> Distribution:
        low, high = self.options.bounds
        if levels[0] > 0 and math.isfinite(low):
            levels, values = np.r_[0.0, levels], np.r_[low, values]
        if levels[-1] < 1 and math.isfinite(high):
            levels, values = np.r_[levels, 1.0], np.r_[values, high]
        return _inside(levels, values, self.options.support)


class GroupMeans(Quantiles):
    """The means of groups, each of which ends at its level."""

    noun = "means"

    def read_levels(self, labels: Cells) -> list[float | None]:
        return group_tops(labels.values, labels.name)

    def law(self, levels: np.ndarray, values: np.ndarray, period: object) -> Distribution:
        """Split each group at its mean, and spread both parts evenly so that they keep it."""
        every = np.unique(self.levels[self.present])
        if levels[0] == 0 or levels[-1] < 1 or len(levels) < len(every):
            lacking = [f"{level:g}" for level in np.setdiff1d([*every, 1], levels)]
            raise ValueError(
                f"the groups of {period} must end at levels above 0, and cover them all up to 1"
                + (f"; it lacks those that end at {some(lacking)}." if lacking else ".")
            )
        limits = _limits(values, self.options.bounds, self.options.support)
        spans, starts = np.diff(limits), np.r_[0, levels[:-1]]
        below = np.divide(limits[1:] - values, spans, out=np.zeros(len(spans)), where=spans > 0)
        splits = np.minimum(starts + below * (levels - starts), levels)
        return Distribution.from_quantiles(
            np.r_[np.column_stack([starts, splits]).ravel(), 1],
            np.r_[np.column_stack([limits[:-1], values]).ravel(), limits[-1]],
        )


def _limits(
    means: np.ndarray, bounds: tuple[float, float], support: tuple[float, float]
) -> np.ndarray:
    """Put each limit between two means, nearer to the one whose group is narrower."""
    gaps = np.diff(means)
    before, after = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    tiny = np.finfo(float).tiny
    widths = before * (after / (before + after + tiny))
    inner = means[:-1] + gaps * (widths[:-1] / (widths[:-1] + widths[1:] + tiny))
    inner = inner.clip(means[:-1], means[1:])
    low = max(2 * means[0] - inner[0], support[0], 0 if means[0] >= 0 else -math.inf)
    high = min(2 * means[-1] - inner[-1], support[1])
    ends = np.where(np.isfinite(bounds), bounds, [min(low, means[0]), max(high, means[-1])])
    return np.r_[ends[0], inner, ends[1]]


def _inside(levels: np.ndarray, values: np.ndarray, support: tuple[float, float]) -> Distribution:
    """Join quantiles, and end a tail at the support where it would run past it."""
    free = Distribution.from_quantiles(levels, values)
    (start, stop), (low, high) = free.support, support
    if low <= start and stop <= high:
        return free
    if start < low <= values[0]:
        levels, values = np.r_[0.0, levels], np.r_[low, values]
    if values[-1] <= high < stop:
        levels, values = np.r_[levels, 1.0], np.r_[values, high]
    return Distribution.from_quantiles(levels, values)
