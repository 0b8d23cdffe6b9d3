"""The distribution of each period from its observations."""

from __future__ import annotations

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.roles import named_for_ages
from transportgeo.io.options import option
from transportgeo.io.words import fold, plain

_MISSING_CODES = (-99999, -9999, -999.9, -999, -200, -99.99, -99.9, -99, 999.9, 9999, 9999.9, 99999)


class Observations(Contents):
    """Observations, perhaps weighted."""

    noun = "observations"
    unused = ("bounds", "levels", "tail")

    def note_doubts(self) -> None:
        self.note_codes()
        if self.weights is not None:
            self.note_ages()

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        samples = [self.values[group] for group in groups]
        weights = None if self.weights is None else [self.weights[group] for group in groups]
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

    def note_codes(self) -> None:
        """Point out a value such as -999 that lies far from all the others."""
        low = self.values.min(where=self.present, initial=np.inf)
        high = self.values.max(where=self.present, initial=-np.inf)
        for code in (low, high):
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
