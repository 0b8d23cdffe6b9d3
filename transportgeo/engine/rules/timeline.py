"""The data as a rule sees it: a map for each period, of its own series and of the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import numpy as np

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.opening import by_unit
from transportgeo.algebra.series.panel import batch_of
from transportgeo.engine.covariates import Column, check_covers
from transportgeo.engine.data import Data

Value = TypeVar("Value")
# "future" is a covariate in a period to be forecast; "levels" is a rule that returns distributions.
Input = Literal["state", "residuals", "exog", "future", "levels"]


def once(compute: Callable[[], Value]) -> Callable[[], Value]:
    """A function that computes its value at the first call; cheaper to make than a cache."""
    kept: list[Value] = []

    def value() -> Value:
        if not kept:
            kept.append(compute())
        return kept[0]

    return value


class Timeline:
    """A period's map leads to it from its source: the period before, or else a fixed centre.

    Attributes
    ----------
    reads : set
        What rules have asked of it.
    """

    def __init__(self, data: Data, differences: bool, reference: Distribution | None) -> None:
        self.data, self.differences, self.reference = data, differences, reference
        self.reads: set[Input] = set()
        self._discretised: dict[Column, tuple[DistributionSeries, DistributionSeries]] = {}

    @cached_property
    def centre(self) -> DistributionSeries:
        if self.data.on_maps:
            return self.data.uniform
        if self.reference is None:
            return self.data.centre
        copies = self.data.n_units if self.data.openings else 1  # each unit opens it in its own way
        return self.data.as_rows(DistributionSeries([self.reference] * copies))

    def sources(self, periods: Array) -> Any:
        if self.differences:
            return self.data.at(periods - 1)
        if self.data.n_units == 1:
            return self.centre  # one row serves all
        return rows.repeated(self.centre, periods.size * self.data.n_units)

    def between(self, sources: DistributionSeries, targets: DistributionSeries) -> TransportSeries:
        return self.grouped(rows.transport(sources, targets, self.data.support))

    def grouped(self, maps: TransportSeries) -> TransportSeries:
        return rows.in_groups(maps, self.data.n_units) if self.data.units else maps

    def maps(self, periods: Array) -> TransportSeries:
        if self.data.on_maps:
            return self.grouped(rows.take(self.data.batch, self.data.rows(periods)))
        return self.between(self.sources(periods), self.data.at(periods))

    @cached_property
    def identity(self) -> TransportSeries:
        """The map that moves nothing, for one period."""
        one = TransportSeries([TransportMap.identity(self.data.support)])
        return self.grouped(rows.repeated(one, self.data.n_units))

    @cached_property
    def periods(self) -> list[tuple[DistributionSeries, Callable[[], TransportSeries]]]:
        """Each period's distribution and map, kept for the many passes of a fit."""
        singles = np.arange(len(self.data))[:, None]
        return [(self.data.at(one), once(partial(self.maps, one))) for one in singles]

    @cached_property
    def pooled(self) -> Array:
        """Points that spread over the training data as its values do."""
        training = self.data.training
        return np.unique(np.quantile(training.table, training.grid.levels))[None]

    def covariate(
        self, column: Column, periods: Array, known: Array | None
    ) -> Array | TransportSeries:
        """A column's numbers or maps. A map that is missing, or not yet known, is the identity."""
        self.reads.add("exog")
        if column.is_numbers:
            self.reads.add("future")
            return column.values[self._positions(column, periods)]
        is_there = periods < (len(column) if known is None else known)
        last = periods.clip(max=len(column) - 1)
        positions, batch = self._positions(column, last), batch_of(column.values)
        if isinstance(batch, TransportSeries):
            checks.common_support(batch, self.data)
            maps = self.grouped(rows.take(batch, positions))
        else:
            series, centre = self._distributions(column)
            if self.differences:
                sources = rows.take(series, self._positions(column, last - 1))
            else:
                sources = centre if len(centre) == 1 else rows.repeated(centre, positions.size)
            maps = self.between(sources, rows.take(series, positions))
        return maps if is_there.all() else is_there.repeat(self.data.n_units) * maps

    def lagged_distributions(
        self, column: Column, periods: Array, known: Array | None
    ) -> DistributionSeries:
        """The same, with the last known one in place of any that is missing, or not yet known."""
        last = len(column) - 1 if known is None else np.minimum(known, len(column)) - 1
        return self.distributions(column, np.minimum(periods, last))

    def distributions(self, column: Column, periods: Array) -> DistributionSeries:
        """A column's distributions themselves."""
        self.reads.add("exog")
        if not isinstance(batch_of(column.values), DistributionSeries):
            raise TypeError(
                f"{column.name} holds no distributions; read it without .distributions."
            )
        return rows.take(self._distributions(column)[0], self._positions(column, periods))

    def _positions(self, column: Column, periods: Array) -> Array:
        check_covers(column, periods, len(self.data))
        if isinstance(column.values, Panel):
            return self.data.rows(periods)
        return periods.repeat(self.data.n_units)

    def _distributions(self, column: Column) -> tuple[DistributionSeries, DistributionSeries]:
        """The column at the data's levels, and its barycentre over the training periods."""
        if column not in self._discretised:
            data = self.data.coarse if self.data.grid is None else self.data
            try:
                batch = rows.within(batch_of(column.values), data.support)
            except ValueError as cause:
                raise ValueError(f"{column.name}: {cause}") from None
            n_units = len(batch) // len(column)
            if data.openings:
                units = enumerate(
                    batch[k : data.n_train * n_units : n_units] for k in range(n_units)
                )
                openings = [data.opening_for(training, k, data.support) for k, training in units]
                batch = by_unit([opening.open for opening in openings], batch)
            series = data.discretise(batch)
            self._discretised[column] = series, data.centres_of(series, n_units)
        return self._discretised[column]
