"""Turn the records of each period into a distribution: from samples, bins or quantiles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.io.bins import Bin, edges_of, read_bins, tops_are_inside
from transportgeo.io.cells import Cells
from transportgeo.io.levels import to_levels
from transportgeo.io.numbers import NumberReader
from transportgeo.io.options import Options, option
from transportgeo.io.records import Records
from transportgeo.io.words import count, fold, is_total, plain, quote, some

_MISSING_CODES = (-99999, -9999, -999.9, -999, -200, -99.99, -99.9, -99, 999.9, 9999, 9999.9, 99999)


class Contents:
    """The numbers in some records. Subclasses say what they mean."""

    noun = "values"
    keys: np.ndarray | None = None  # which bin or level a record is; None for observations

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        self.options: Options = numbers.options
        self.notes = numbers.notes
        self.values = self.read_values(records.value, numbers)
        self.present = ~np.isnan(self.values)
        self.weights = None if records.weight is None else numbers.read(records.weight)
        self.note_missing(~self.present, records.value, "value")
        if self.weights is not None and records.weight is not None:
            if (negative := self.weights < 0).any():
                raise records.weight.error(
                    negative.argmax(),
                    "is negative, so it cannot be a weight or a count. If it marks a missing one, "
                    f"give {option('na', plain(self.weights[negative.argmax()].item()))}.",
                )
            self.note_missing(self.present & np.isnan(self.weights), records.weight, "weight")
            self.present &= ~np.isnan(self.weights)

    def read_values(self, cells: Cells, numbers: NumberReader) -> np.ndarray:
        return numbers.read(cells)

    def note_missing(self, missing: np.ndarray, cells: Cells, noun: str) -> None:
        if missing.any():
            column = "" if cells.name is None else f" in column {cells.name!r}"
            self.notes.append(
                f"Left out {count(missing.sum(), f'missing {noun}')}{column}, among "
                f"{count(len(missing), 'cell')}."
            )

    def series(self, groups: list[np.ndarray], index: pd.Index, name: Any) -> DistributionSeries:
        """Build the series from the positions of each period's records."""
        raise NotImplementedError

    def refuse(self, *names: str) -> None:
        for name in names:
            given, default = getattr(self.options, name), getattr(Options(), name)
            if given != default:
                raise ValueError(f"{option(name)} does not apply, as the table holds {self.noun}.")


class Samples(Contents):
    """Observations, perhaps weighted."""

    noun = "observations"

    def series(self, groups: list[np.ndarray], index: pd.Index, name: Any) -> DistributionSeries:
        self.refuse("bounds", "levels")
        samples = [self.values[group] for group in groups]
        weights = None if self.weights is None else [self.weights[group] for group in groups]
        self.note_codes(samples)
        if weights is None and len(samples) > 2 and len(np.unique(samples[0][:50])) > 5:
            first = np.sort(samples[0])
            if all(np.array_equal(first, np.sort(other)) for other in samples):
                self.notes.append(
                    "Every period has the same values. If another column says how often each "
                    f"occurs, name it with {option('weight')}."
                )
        groups.clear()  # as large as the data, and the series is about to be built
        return DistributionSeries.from_samples(
            samples,
            index,
            self.options.method,
            weights=weights,
            atoms=self.options.atoms,
            name=name,
        )

    def note_codes(self, samples: list[np.ndarray]) -> None:
        """Point out a value such as -999 that lies far from all the others."""
        for code in (min(map(np.min, samples)), max(map(np.max, samples))):
            if code not in _MISSING_CODES:
                continue
            rest = self.values[self.present & (self.values != code)]
            gap = np.abs(rest - code).min(initial=np.inf)
            # Among readings that are never negative, a negative code need not lie as far out.
            only_negative = code < 0 and self.present.sum() > len(rest) + 1 and (rest >= 0).all()
            if only_negative or len(rest) > 5 and gap > max(np.ptp(rest), abs(code) / 2):
                self.notes.append(
                    f"The value {code:g} lies far from all others. If it marks missing values, "
                    f"give {option('na', plain(float(code)))}."
                )


class Histograms(Contents):
    """Counts or shares of labelled bins."""

    noun = "bins"

    def read_values(self, cells: Cells, numbers: NumberReader) -> np.ndarray:
        codes, labels = cells.distinct()
        skipped = [fold(label) in numbers.missing or is_total(label) for label in labels.values]
        used = np.flatnonzero(~np.array(skipped))
        found = read_bins(labels.values.iloc[used].tolist(), cells.name or "the bins", numbers)
        if None in found:
            position = used[found.index(None)]
            raise labels.error(
                position,
                "is not a bin such as '10-19', 'under 5' or '85+'. Correct it, or leave it out "
                f"with {option('na', plain(labels.values.iloc[position]))}.",
            )
        by_ends = {b[:2]: b for b in found if b}  # one bin, however it is spelled
        self.bins: list[Bin] = [by_ends[ends] for ends in sorted(by_ends)]
        rank = {b[:2]: k for k, b in enumerate(self.bins)}
        ranks = np.full(len(labels), np.nan)
        ranks[used] = [rank[b[:2]] for b in found if b]
        self.keys = ranks[codes]
        self.left_out = [quote(label) for label in labels.values[np.array(skipped)]]
        return self.keys

    def note_missing(self, missing: np.ndarray, cells: Cells, noun: str) -> None:
        if noun == "value" and missing.any():
            self.notes.append(f"Left out the counts of {some(self.left_out)}, which is not a bin.")
        elif missing.any():
            self.notes.append(
                f"{count(missing.sum(), 'missing count')}, first at "
                f"{cells.locate(int(missing.argmax()))}: those bins were taken as empty."
            )

    def series(self, groups: list[np.ndarray], index: pd.Index, name: Any) -> DistributionSeries:
        self.refuse("method", "atoms", "levels")
        inside = tops_are_inside(self.bins)
        distributions, holed = [], []
        for group, period in zip(groups, index):
            ranks, which = np.unique(self.values[group].astype(int), return_inverse=True)
            totals = np.bincount(which, None if self.weights is None else self.weights[group])
            try:
                edges, places = edges_of([self.bins[k] for k in ranks], inside, self.options)
            except ValueError as error:
                raise ValueError(f"in {period}, {error}") from None
            counts = np.zeros(len(edges) - 1)
            counts[places] = totals
            if len(places) < len(counts) and self.weights is not None:
                hole = min(set(range(len(counts))) - set(places))
                holed.append(f"{edges[hole]:g} to {edges[hole + 1]:g} in {period}")
            distributions.append(Distribution.from_histogram(edges, counts))
        if holed:
            self.notes.append(f"No bin covers {some(holed, 3)}; those ranges were taken as empty.")
        return DistributionSeries(distributions, index, name=name)


class Quantiles(Contents):
    """Values at stated levels."""

    noun = "quantiles"

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        super().__init__(records, numbers)
        if records.weight is not None or records.level is None:
            raise ValueError(f"{option('weight')} does not apply, as the table holds quantiles.")
        codes, labels = records.level.distinct()
        levels = np.array(to_levels(labels.values, stated=True), dtype=float)
        if (wrong := np.isnan(levels)).any():
            leave = f"{labels.name}!={plain(labels.values.iloc[wrong.argmax()])}"
            rows = f"leave out its rows with {option('where', leave)}, " * (labels.name is not None)
            raise labels.error(
                wrong.argmax(),
                f"is not a level such as 0.1, '10%', 'p10' or 'median'. Correct it, {rows}or list "
                f"the levels with {option('levels')}.",
            )
        self.levels = self.keys = levels[codes]

    def series(self, groups: list[np.ndarray], index: pd.Index, name: Any) -> DistributionSeries:
        self.refuse("method", "atoms")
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
                        f"or sort them with {option('crossing', 'sort')}."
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
