"""The distribution of each period from its observations."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.algebra.checks import check_range
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.distributions import ties
from transportgeo.algebra.distributions.samples import Sample, estimate
from transportgeo.io.layouts.contents import Contents, in_period
from transportgeo.io.layouts.records import Records
from transportgeo.io.layouts.roles import named_for_ages
from transportgeo.io.options import option
from transportgeo.io.tables.codes import refuse_codes
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.words import fold


class Observations(Contents):
    """Observations, perhaps weighted."""

    noun = "observations"
    unused = ("bounds", "levels", "tail")

    def __init__(self, records: Records, numbers: NumberReader) -> None:
        super().__init__(records, numbers)
        self.samples: list[Sample] = []  # of all units, until the estimator is chosen

    def refuse_ambiguous(self, has_mass: np.ndarray) -> None:
        super().refuse_ambiguous(has_mass)
        values = self.values if has_mass.all() else self.values[has_mass]
        refuse_codes(values, self.records.value.name, self.options)
        if self.weights is not None:
            self.note_ages()

    def prepare(
        self, groups: list[np.ndarray], index: pd.Index, name: str | None
    ) -> Callable[[], DistributionSeries]:
        samples = self.sorted_samples(groups, index)
        sizes = np.array([sample.size for sample in samples])
        estimates = self.estimates(samples, index)
        return lambda: DistributionSeries._of(Curves.concatenate(estimates), index, name, sizes)

    def laws(self, groups: list[np.ndarray], index: pd.Index) -> Iterable[Distribution]:
        samples = self.sorted_samples(groups, index)
        sizes = [sample.size for sample in samples]
        return map(Distribution, self.estimates(samples, index), sizes)

    def sorted_samples(self, groups: list[np.ndarray], index: pd.Index) -> deque[Sample]:
        samples: deque[Sample] = deque()
        for group, period in zip(groups, index):
            with in_period(period):
                samples.append(self.sample(group))
        self.samples += samples
        return samples

    @cached_property
    def estimator(self) -> tuple[str, tuple[float, ...]]:
        """The method and the atoms, which are chosen once for all periods and units."""
        samples, self.samples = self.samples, []
        method, atoms = ties.choose(samples, self.options.method, self.options.atoms)
        return method, tuple(np.ravel(atoms))

    def estimates(self, samples: deque[Sample], index: pd.Index) -> Iterator[Curves]:
        for period in index:
            with in_period(period):  # each sample is let go once it is used
                curves = estimate(samples.popleft(), *self.estimator)
            yield curves

    def sample(self, group: np.ndarray) -> Sample:
        size = self.options.sample_size
        if self.weights is not None:
            return Sample.of("the sample", *self.weighted(group, self.weights[group]), size)
        values = self.values.take(group)
        if size is not None:
            return Sample.of("the sample", values, None, size)
        values.sort()  # they are known to be finite, which spares most of the checks
        check_range("the sample", values[0], values[-1])
        return Sample(values, None, False, float(values.size))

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
