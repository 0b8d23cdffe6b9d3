"""The distribution of each period from its observations."""

from __future__ import annotations

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.roles import named_for_ages
from transportgeo.io.options import option
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.words import fold


class Observations(Contents):
    """Observations, perhaps weighted."""

    noun = "observations"
    unused = ("bounds", "levels", "tail")

    def check_doubts(self, has_mass: np.ndarray) -> None:
        super().check_doubts(has_mass)
        values = self.values if has_mass.all() else self.values[has_mass]
        refuse_codes(values, self.records.value.name, self.options)
        if self.weights is not None:
            self.note_ages()

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        samples = [self.values[group] for group in groups]
        weights = None if self.weights is None else [self.weights[group] for group in groups]
        groups.clear()  # as large as the data, and the series is about to be built
        return DistributionSeries.from_samples(
            samples,
            index,
            self.options.method,
            weights=weights,
            atoms=self.options.atoms,
            name=name,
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
