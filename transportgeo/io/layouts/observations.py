"""The distribution of each period from its observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.distributions import ties
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.roles import named_for_ages
from transportgeo.io.options import option
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.words import fold


class Observations(Contents):
    """Observations, perhaps weighted."""

    noun = "observations"
    unused = ("bounds", "levels", "tail")
    estimator: dict[str, Any] | None = None  # what "auto" took for a whole panel

    def check_doubts(self, has_mass: np.ndarray) -> None:
        super().check_doubts(has_mass)
        values = self.values if has_mass.all() else self.values[has_mass]
        refuse_codes(values, self.records.value.name, self.options)
        if self.weights is not None:
            self.note_ages()

    def prepare(self, groups: Iterable[np.ndarray]) -> None:
        if self.options.method == "auto":
            samples, weights = self.samples(groups)
            method, atoms = ties.resolve(samples, weights, "auto", self.options.atoms)
            self.estimator = {"method": method, "atoms": atoms}

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        samples, weights = self.samples(groups)
        groups.clear()  # as large as the data, and the series is about to be built
        options = self.options
        return DistributionSeries.from_samples(
            samples,
            index,
            weights=weights,
            name=name,
            sample_size=options.sample_size,
            **(self.estimator or {"method": options.method, "atoms": options.atoms}),
        )

    def samples(
        self, groups: Iterable[np.ndarray]
    ) -> tuple[list[np.ndarray], list[np.ndarray] | None]:
        if self.weights is None:
            return [self.values[group] for group in groups], None
        pairs = [self.weighted(group, self.weights[group]) for group in groups]
        return [values for values, _ in pairs], [weights for _, weights in pairs]

    def weighted(self, group: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add up the tables of counts that fall in one period, whose rows are not a sample."""
        values, codes = self.values[group], self.records.codes[group]
        if self.options.duplicates != "sum" and not np.ptp(codes):
            return values, weights
        which, distinct = pd.factorize(values)
        times = pd.factorize(codes)[0]
        listings = np.unique(times * len(distinct) + which, return_counts=True)[1]
        # Each time lists most of the values, all once or all for each of the pooled groups.
        once = listings.max() == 1 or self.options.duplicates == "sum" and not np.ptp(listings)
        if once and len(listings) > (times.max() + 1) * max(len(distinct) / 2, 1):
            return distinct, np.bincount(which, weights)
        return values, weights

    def note_ages(self) -> None:
        """Point out whole ages, which as exact values put every life half a year short."""
        if self.options.method == "empirical" or self.options.cells == "values":
            return
        name = self.records.value.name
        vague = name is None or fold(name) == "x"
        if not (vague or named_for_ages(name)):
            return
        ages = np.unique(self.values[self.present])
        if len(ages) < 2 or ages[0] < 0 or ages[-1] > 130 or (ages != ages.round()).any():
            return
        if not vague or ages[0] == 0 and ages[-1] >= 80 and len(ages) > 15:
            step = int(np.quantile(np.diff(ages), 0.5, method="higher"))
            self.notes.append(
                "The values look like whole ages, and were read as exact. If each starts a bin, "
                f"as in a life table, give {option('width', step)}; if not, "
                f"{option('method', 'empirical')} keeps them as they are."
            )
