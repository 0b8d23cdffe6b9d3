"""The distribution of each period from its quantiles."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.levels import are_top_groups, to_levels
from transportgeo.io.layouts.records import Records
from transportgeo.io.options import option
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.words import plain, quote, some


def without_group_levels(records: Records, numbers: NumberReader) -> Records:
    """Take a table by decile or the like for observations if its top group has a value.

    That group has no upper limit, so the cells are each group's mean or share.
    """
    options = numbers.options
    if records.level is None or options.cells or options.levels is not None:
        return records
    codes, labels = records.level.distinct()
    tops = np.flatnonzero(np.array(are_top_groups(labels.values, labels.name))[codes])
    if not len(tops) or np.isnan(numbers.read(records.value)[tops]).all():
        return records
    if not pd.Series(records.codes[tops]).duplicated().any() or options.by is not None:
        fix = option("cells", "quantiles") if labels.name is None else option("levels", labels.name)
        numbers.notes.append(
            f"The top group, {quote(labels.values.iloc[codes[tops[0]]])}, has a value, so the "
            f"cells were read as observations and not as limits. If they are limits, give {fix}; "
            f"if not, {option('cells', 'values')} says so."
        )
    return replace(records, level=None)


class Quantiles(Contents):
    """Values at stated levels."""

    noun = "quantiles"
    unused = ("method", "atoms", "width", "tail")

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        super().__init__(records, numbers)
        if records.weight is not None or records.level is None:
            raise ValueError(f"{option('weight')} does not apply, as the table holds quantiles.")
        codes, labels = records.level.distinct()
        levels = np.array(to_levels(labels.values, stated=True, title=labels.name), dtype=float)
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
                        f"the quantiles of {period} cross: {values[k]:.10g} at level {levels[k]:g} "
                        f"is above {values[k + 1]:.10g} at level {levels[k + 1]:g}. Correct them, "
                        f"or sort them with {option('crossing', 'sort')}. If they are not "
                        f"quantiles, give {option('cells', 'values')}."
                    )
                crossed.append(period)
                values = np.sort(values)
            if values[0] < low or values[-1] > high:
                raise ValueError(
                    f"the quantiles of {period} run from {values[0]:.10g} to {values[-1]:.10g}, "
                    f"outside {option('bounds', (low, high))}."
                )
            if levels[0] > 0 and math.isfinite(low):
                levels, values = np.r_[0.0, levels], np.r_[low, values]
            if levels[-1] < 1 and math.isfinite(high):
                levels, values = np.r_[levels, 1.0], np.r_[values, high]
            distributions.append(_inside(levels, values, self.options.support))
        if crossed:
            self.notes.append(f"Sorted the crossing quantiles of {some(crossed)}.")
        return DistributionSeries(distributions, index, name=name)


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
