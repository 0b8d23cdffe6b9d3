"""The distribution of each period from running totals by upper edge."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.algebra.distributions.samples import stated_size
from transportgeo.io.layouts.bins import edge_text, is_infinite, read_bins, units_of
from transportgeo.io.layouts.contents import Contents, in_period
from transportgeo.io.layouts.edges import outer_ends, with_pareto_tail
from transportgeo.io.options import option
from transportgeo.io.words import fold, is_total


class RunningTotals(Contents):
    """How much lies at or below each edge, or with ``cells="counts"`` since the edge before."""

    noun = "bins"
    unused = ("method", "atoms", "levels", "width")

    def read_values(self) -> np.ndarray:
        codes, labels = self.records.value.distinct()
        texts = [edge_text(label) for label in labels.values]
        if len(units_of(texts)) > 1 or not units_of(texts):
            raise labels.error(0, "and the other edges must be numbers in one unit.")
        edges = np.full(len(texts), np.nan)
        for k, found in enumerate(read_bins(texts, labels.name or "the edges", self.numbers)):
            if is_infinite(texts[k]) or is_total(texts[k]):
                edges[k] = math.inf
            elif fold(labels.values.iloc[k]) not in self.numbers.missing:
                if found is None or math.isinf(found.high):
                    raise labels.error(k, "is not an upper edge such as 5, 'under 5' or '+Inf'.")
                edges[k] = found.high
        self.keys = edges[codes]
        self.is_open = bool(np.isinf(edges).any())
        return self.keys

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        distributions, stated = [], self.options.sample_size
        for group, period in zip(groups, index):
            with in_period(period):
                edges, counts, is_open = self.histogram(group)
                size = None if stated is None else stated_size(stated, counts)
                if is_open and self.options.tail:
                    edges, counts = with_pareto_tail(edges, counts)
            distributions.append(Distribution.from_histogram(edges, counts, sample_size=size))
        return DistributionSeries(distributions, index, name=name)

    def histogram(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return a period's edges and counts, and whether its top bin was open."""
        assert self.weights is not None
        tops, which, times = np.unique(self.values[group], return_inverse=True, return_counts=True)
        counts = np.bincount(which, self.weights[group])
        if self.options.cells != "counts":
            # An edge that one of the period's times lacks has no total; its two bins become one.
            whole = times == times.max()
            if not whole[-1] or self.is_open and math.isfinite(tops[-1]):
                raise ValueError("the total at the last edge is missing. Fill it in.")
            tops, counts = tops[whole], np.diff(counts[whole], prepend=0)
            if times.max() == 1 and not self.is_open and counts.sum() < 0.99:  # shares, short of 1
                tops, counts = np.r_[tops, np.inf], np.r_[counts, 1 - counts.sum()]
            if (falls := counts < -1e-9 * counts.sum()).any():
                raise ValueError(
                    f"the running total falls at the edge {tops[falls.argmax()]:g}. If each cell "
                    f"counts its own bin alone, give {option('cells', 'counts')}."
                )
        low, high = outer_ends(self.options)
        edges = np.r_[0 if math.isinf(low) and tops[0] >= 0 else low, tops]
        filled = np.flatnonzero(counts > 0)
        edges, counts = (
            edges[filled[0] : filled[-1] + 2],
            counts[filled[0] : filled[-1] + 1].clip(0),
        )
        is_open = math.isinf(edges[-1])
        edges[-1] = high if is_open else edges[-1]
        unbounded = math.isinf(edges[0]) or math.isinf(edges[-1]) and not self.options.tail
        if unbounded or (np.diff(edges) < 0).any():
            first, last = np.unique(self.values[np.isfinite(self.values)])[[0, -1]].tolist()
            likely = min(0, 2 * first), max(2 * last, last + 1)
            raise ValueError(
                f"something lies outside the edges from {first:g} to {last:g}. Say where the "
                f"lowest bin starts and the highest ends, as in {option('bounds', likely)}."
            )
        return edges, counts, is_open
