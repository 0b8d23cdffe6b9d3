"""The distribution of each period from the counts or shares of its bins."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.algebra.distributions.samples import SampleSize, stated_size
from transportgeo.io.layouts.bins import Bin, read_bins
from transportgeo.io.layouts.contents import Contents, in_period
from transportgeo.io.layouts.edges import (
    edges_of,
    ends_by_width,
    is_abridged,
    skipped_starts,
    tops_are_inside,
    with_pareto_tail,
)
from transportgeo.io.options import option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.words import count, fold, is_total, plain, quote, some


class Histograms(Contents):
    """Counts or shares of bins. ``values`` holds each record's place in ``bins``."""

    noun = "bins"
    unused = ("method", "atoms", "levels")

    def read_values(self) -> np.ndarray:
        codes, labels = self.records.value.distinct()
        found = self.labelled(labels) if self.records.binned else self.started(labels)
        by_ends = {b[:2]: b for b in found if b}  # one bin, however it is spelled
        self.bins = [by_ends[ends] for ends in sorted(by_ends)]
        self.starts = sorted({b.low for b in self.bins}.union(skipped_starts(self.bins)))
        if self.options.tail and not any(math.isinf(b.high) for b in self.bins):
            raise ValueError(f"{option('tail')} does not apply, as no bin is open like '85+'.")
        rank = {b[:2]: k for k, b in enumerate(self.bins)}
        ranks = np.array([rank[b[:2]] if b else np.nan for b in found])[codes]
        self.left_out = [quote(label) for label, b in zip(labels.values, found) if b is None]
        if self.records.binned:  # plain values may repeat, as a survey's do
            self.keys = ranks
        return ranks

    def labelled(self, labels: Cells) -> list[Bin | None]:
        """Read labels such as "10-19", with None for totals and missing labels."""
        missing = self.numbers.missing
        used = [k for k, c in enumerate(labels.values) if not (fold(c) in missing or is_total(c))]
        bins = read_bins(labels.values.iloc[used].tolist(), labels.name or "the bins", self.numbers)
        if None in bins:
            position = used[bins.index(None)]
            raise labels.error(
                position,
                "is not a bin such as '10-19', 'under 5' or '85+'. Correct it, or leave it out "
                f"with {option('na', plain(labels.values.iloc[position]))}.",
            )
        if self.options.width is not None:
            starts = np.array([b.low if b and b.low == b.high else np.nan for b in bins])
            if np.isnan(starts).all():
                raise ValueError(f"{option('width')} does not apply, as each bin names its ends.")
            widened = _bins_from(starts, self.options.width)
            bins = [wide or own for wide, own in zip(widened, bins)]
        found = dict(zip(used, bins))
        return [found.get(k) for k in range(len(labels))]

    def started(self, labels: Cells) -> list[Bin | None]:
        """Read numbers that each start a bin."""
        assert self.options.width is not None
        starts = self.numbers.read(labels)
        refuse_codes(starts[~np.isnan(starts)], labels.name, self.options)
        return _bins_from(starts, self.options.width)

    def note_missing(self, missing: np.ndarray, cells: Cells, noun: str) -> None:
        if noun == "weight":
            self.notes.append(
                f"{count(missing.sum(), 'missing count')}, first at "
                f"{cells.locate(int(missing.argmax()))}: those bins were taken as empty."
            )
        elif self.records.binned:
            self.notes.append(f"Left out the counts of {some(self.left_out)}, which is not a bin.")
        else:
            super().note_missing(missing, cells, noun)

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        inside = tops_are_inside(self.bins)
        counted = self.weights is not None
        stated: SampleSize = self.options.sample_size or (None if counted else "counts")
        distributions, uncovered, abridged = [], [], []
        for group, period in zip(groups, index):
            ranks, which = np.unique(self.values[group].astype(int), return_inverse=True)
            totals = np.bincount(which, None if self.weights is None else self.weights[group])
            bins, starts = [self.bins[k] for k in ranks], self.starts
            if not totals.all():
                kept = _without_covered(bins, totals)
                bins, totals = [bins[k] for k in kept], totals[kept]
            if counted and is_abridged(bins, starts):
                starts = [b.low for b in bins]
                abridged.append(period)
            with in_period(period):
                size = None if stated is None else stated_size(stated, totals)
                ends, places = edges_of(bins, starts, inside, self.options)
                edges, counts = np.array(ends), np.zeros(len(ends) - 1)
                counts[places] = totals
                if counted and len(places) < len(counts):
                    hole = min(set(range(len(counts))) - set(places))
                    uncovered.append(f"{edges[hole]:g} to {edges[hole + 1]:g} in {period}")
                if self.options.tail and math.isinf(bins[-1].high):
                    edges, counts = with_pareto_tail(edges, counts)
            distributions.append(Distribution.from_histogram(edges, counts, sample_size=size))
        if uncovered:
            self.notes.append(
                f"No bin covers {some(uncovered, 3)}; those ranges were taken as empty."
            )
        if abridged:
            self.notes.append(
                f"The labels of {some(abridged)} keep to a longer step than the others, so each "
                "bin there reaches the next label. If the bins between are empty, write 0."
            )
        return DistributionSeries(distributions, index, name=name)


def _without_covered(bins: list[Bin], totals: np.ndarray) -> np.ndarray:
    """Leave out an empty bin that overlaps a full one: "85+" in a year that stops at "80+"."""
    lows, highs = np.array([b[:2] for b in bins]).T
    full = totals > 0
    last_below = lows[full].searchsorted(highs) - 1
    covered = (last_below >= 0) & (highs[full][last_below] > lows)
    return np.flatnonzero(full | ~covered)


def _bins_from(values: np.ndarray, width: float) -> list[Bin | None]:
    """Return the bin that each value starts, with None for NaN."""
    starts = np.unique(values[~np.isnan(values)])
    # 0.1 + 0.2 and 0.3 start one bin.
    starts = starts[np.diff(starts, prepend=-np.inf) > 1e-9 * width]
    ends = ends_by_width(starts, width)
    bins = [Bin(low, high, 0.0, plain(low)) for low, high in zip(starts.tolist(), ends.tolist())]
    places = starts.searchsorted(values, side="right") - 1
    return [None if math.isnan(value) else bins[k] for value, k in zip(values, places)]
