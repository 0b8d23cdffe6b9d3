"""What observations, bins and quantiles share: numbers and weights, some of them missing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.io.layouts.records import Records
from transportgeo.io.options import option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.codes import LONG_CODE, refuse_codes
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.words import count, plain


@contextmanager
def in_period(label: object) -> Iterator[None]:
    """Name the period in an error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"in {label}, {error}") from None


class Contents:
    """The numbers in some records. Subclasses say what they mean."""

    noun: str
    unused: tuple[str, ...]  # the options that do not apply
    keys: np.ndarray | None = None  # which bin or level a record is, if each should come once

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        self.records, self.numbers = records, numbers
        self.options, self.notes = numbers.options, numbers.notes
        self.values = self.read_values()
        self.present = ~np.isnan(self.values)
        self.weights: np.ndarray | None = None
        if records.weight is not None:
            self.weights = numbers.read(records.weight)
            if (negative := self.weights < 0).any():
                raise records.weight.error(
                    negative.argmax(),
                    "is negative, so it cannot be a weight or a count. If it marks a missing one, "
                    f"give {option('na', plain(self.weights[negative.argmax()].item()))}.",
                )
            self.present &= ~np.isnan(self.weights)

    def read_values(self) -> np.ndarray:
        return self.numbers.read(self.records.value)

    def series(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> DistributionSeries:
        """Build the series from the positions of each period's records."""
        raise NotImplementedError

    def prepare(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> Callable[[], DistributionSeries]:
        """Return a function that builds the series, to be called once every unit is prepared."""
        return partial(self.series, groups, index, name)

    def laws(self, groups: list[np.ndarray], index: pd.Index) -> Iterable[Distribution]:
        """Return the same distributions one by one."""
        return self.series(groups, index, None)

    def synonyms(self, sets: np.ndarray) -> np.ndarray:
        """Mark the records that only repeat another of their set under a second name."""
        return np.zeros(len(sets), dtype=bool)

    def refuse_unused(self) -> None:
        for name in self.unused:
            if self.options.is_given(name):
                raise ValueError(f"{option(name)} does not apply, as the table holds {self.noun}.")

    def refuse_ambiguous(self, has_mass: np.ndarray) -> None:
        """Stop at numbers that may not mean what they would be taken for."""
        if self.weights is not None and self.records.weight is not None:
            refuse_codes(
                self.weights[has_mass], self.records.weight.name, self.options, digits=LONG_CODE
            )

    def note_blanks(self, occupied: np.ndarray) -> None:
        """Count what is missing. ``occupied`` marks the records of periods that have data."""
        blank = np.isnan(self.values)
        if (missing := blank & occupied).any():
            self.note_missing(missing, self.records.value, "value")
        missing = ~self.present & ~blank & occupied
        if self.records.weight is not None and missing.any():
            self.note_missing(missing, self.records.weight, "weight")
        apart = int(np.count_nonzero(~self.present & ~occupied))
        if apart and not self.options.reads_cases:
            self.notes.append(f"Periods with no values at all hold {count(apart, 'blank cell')}.")

    def note_missing(self, missing: np.ndarray, cells: Cells, noun: str) -> None:
        column = "" if cells.name is None else f" in column {cells.name!r}"
        self.notes.append(
            f"Left out {count(missing.sum(), f'missing {noun}')}{column}, among "
            f"{count(len(missing), 'cell')}."
        )
