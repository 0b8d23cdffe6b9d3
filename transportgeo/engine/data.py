"""What a model is given: periods in order, with their covariates, held in one way."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, Panel, TransportSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.opening import Opening, by_unit
from transportgeo.algebra.series.panel import batch_of, names_of, panel_of, periods_of, rows_of
from transportgeo.algebra.series.quantile_table import FINE_LEVELS, Grid, QuantileTable, centre_of
from transportgeo.engine import covariates
from transportgeo.engine.covariates import Series
from transportgeo.engine.trees import Tree, each
from transportgeo.limits import MAX_RESOLUTION

RESOLUTION = 200
# Within this factor of 1, the squares and cubes in a loss neither overflow nor vanish.
_LARGEST_VALUE = 1e102
_BEYOND_THE_KNOTS = 100  # how many times their range an exact forecast of maps covers
_KEPT = ("series", "centre", "extremes", "_never_negative")  # whatever the covariates are


@dataclass(frozen=True, eq=False)
class Data:
    """A series or a panel, held exactly or at the levels of a grid.

    A panel has a row for each unit of the first period, then of the second, and so on. A map
    counts as the distribution that it makes of ``uniform``. Once it is ``opened``, dynamics see
    latent laws in place of those with shared atoms, and ``close`` takes their answers back.
    """

    given: Series
    exog: Tree  # of columns, which may run on past the series
    support: Support
    infers_floor: bool  # whether values that have never been negative are taken to stay so
    resolution: int
    n_train: int  # the first so many periods are those that the estimates come from
    grid: Grid | None = None
    in_time: bool = True  # or else the rows are independent cases
    knows_future: bool = True  # whether other series are known beyond the origin of a forecast
    floor_from_all: bool = False  # or else only the periods before an origin decide on it
    openings: tuple[Opening, ...] = ()  # for each unit, if any has shared atoms
    latent: DistributionSeries | None = None  # the rows with those atoms opened
    weights: Array | None = None  # of the cases of a regression: positive, with a mean of 1
    clusters: Array | None = None  # a number from 0 for each case, unless all are independent
    clustered_by: str | None = None  # the level of the index that gave those, if one did
    # The series at each grid that it has been held at, shared by all views of the same periods.
    tables: dict[int, QuantileTable] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        given: Series,
        exog: Tree = None,
        support: Support | None = None,
        resolution: int = RESOLUTION,
        *,
        in_time: bool = True,
    ) -> Data:
        """Check a user's data against their settings."""
        ends = checks.as_support(support)
        resolution = checks.as_count("resolution", resolution, 2, MAX_RESOLUTION)
        batch = batch_of(given)
        if isinstance(batch, TransportSeries):
            if support is not None and batch.support != ends:
                raise ValueError(
                    f"The maps have different supports from the model's, "
                    f"{checks.show_support(batch.support)} and {checks.show_support(ends)}; "
                    "leave out support=."
                )
            return cls(given, exog, batch.support, False, resolution, len(given), in_time=in_time)
        given = _within(given, ends)
        data = cls(given, exog, ends, support is None, resolution, len(given), in_time=in_time)
        size = max(-data.extremes[0].min(), data.extremes[1].max())
        if size and not 1 / _LARGEST_VALUE <= size <= _LARGEST_VALUE:
            raise ValueError(
                f"The largest value in series has size {size:.3g}, but a model needs it between "
                f"{1 / _LARGEST_VALUE:g} and {_LARGEST_VALUE:g}; change the units."
            )
        return data

    def opened(self) -> Data:
        """The same data, with the atoms that its training periods share opened."""
        batch, n_units = self.observed, self.n_units
        if self.on_maps or isinstance(batch, QuantileTable) or not rows.has_atoms(batch):
            return self

        def opening_of(unit: int) -> Opening:
            whole, ends = batch[unit::n_units], (self.support, self.bounds_of(unit))
            early = Opening.of(whole[: self.n_train], *ends)
            will_do = self.n_train == len(self) or early.holds(whole[self.n_train :])
            return early if will_do else Opening.of(whole, *ends)

        openings = tuple(map(opening_of, range(n_units)))
        if not any(opening.atoms.size for opening in openings):
            return self
        latent = rows.clip(by_unit([opening.open for opening in openings], batch), self.support)
        return replace(self, openings=openings, latent=latent, tables={})

    def opening_of(self, unit: int) -> Opening:
        return self.openings[unit] if self.openings else Opening()

    def open(self, batch: DistributionSeries) -> DistributionSeries:
        """Rows of distributions like the data's, as latent laws."""
        return by_unit([opening.open for opening in self.openings], batch)

    def close(self, batch: DistributionSeries) -> DistributionSeries:
        """Rows of latent laws, as distributions like the data's."""
        return by_unit([opening.close for opening in self.openings], batch)

    def opening_for(self, training: DistributionSeries, unit: int, support: Support) -> Opening:
        """That of a covariate, if the data is opened: the unit's own, where that suits both."""
        if not self.openings:
            return Opening()
        own, common = Opening.of(training, support, support), self.openings[unit]
        if not own.atoms.size or not common.holds(training):
            return own
        return own if Opening.of(common.open(training), support, support).atoms.size else common

    def __len__(self) -> int:
        return len(self.given)

    @property
    def units(self) -> list[Hashable]:
        """Those of a panel, and none for one series."""
        return self.given.units if isinstance(self.given, Panel) else []

    @cached_property
    def n_units(self) -> int:
        """The rows in a period."""
        return len(self.units) or 1

    @property
    def observed(self) -> Any:
        """The distributions or the maps as they were given, in rows."""
        return batch_of(self.given)

    @property
    def batch(self) -> Any:
        """The same, as dynamics see them."""
        return self.observed if self.latent is None else self.latent

    @property
    def on_maps(self) -> bool:
        return isinstance(self.batch, TransportSeries)

    @cached_property
    def series(self) -> Any:
        """The distributions, as they are held."""
        series = self.uniform + self.batch if self.on_maps else self.discretise(self.batch)
        if self.grid is not None and not self.on_maps:
            self.tables[self.grid.levels.size] = series
        return series

    def discretise(self, laws: Distribution | DistributionSeries) -> Any:
        """Any distributions, as a series that is held in the same way."""
        if self.grid is not None:
            return laws if getattr(laws, "grid", None) is self.grid else self.grid.sample(laws)
        return DistributionSeries([laws]) if isinstance(laws, Distribution) else laws

    def as_rows(self, like: Any) -> Any:
        """Anything of the form that the data was given in, as ``series`` holds that."""
        batch = batch_of(like)
        return self.uniform + batch if self.on_maps else self.discretise(self.open(batch))

    def rows(self, periods: Array) -> Array:
        if self.n_units == 1:
            return periods
        return (periods[:, None] * self.n_units + np.arange(self.n_units)).ravel()

    def at(self, periods: Array) -> Any:
        """The distributions of those periods."""
        return rows.take(self.series, self.rows(periods))

    @property
    def training(self) -> Any:
        """The distributions that the estimates come from."""
        return (
            self.series if self.n_train == len(self) else self.series[: self.n_train * self.n_units]
        )

    @cached_property
    def centre(self) -> Any:
        """Each unit's barycentre over the training periods."""
        return self.centres_of(self.series, self.n_units)

    def centres_of(self, series: DistributionSeries, n_units: int) -> Any:
        """The same for any rows that go with the periods, with so many to a period."""
        training = (
            series if len(series) == self.n_train * n_units else series[: self.n_train * n_units]
        )
        if self.weights is None:
            return centres(training, n_units)
        gridded = (
            training if isinstance(training, QuantileTable) else self.detailed.discretise(training)
        )
        first = gridded.table[:1]  # so that a value which all rows share stays exact
        centre = gridded.grid.from_table(
            first + np.average(gridded.table - first, 0, self.case_weights)
        )
        return centre if gridded is training else centre.released()

    @property
    def case_weights(self) -> Array:
        """The weight of each training period or case, with a mean of 1."""
        weights = np.ones(self.n_train) if self.weights is None else self.weights[: self.n_train]
        return weights / weights.mean()

    @property
    def case_clusters(self) -> Array:
        """The cluster of each training period or case, which by default is its own."""
        return np.arange(self.n_train) if self.clusters is None else self.clusters[: self.n_train]

    @property
    def effective_size(self) -> float:
        """Kish's number of independent units in the training part: clusters, or else cases."""
        totals = np.bincount(self.case_clusters, self.case_weights)
        return float(totals.sum() ** 2 / (totals @ totals))

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        return rows.extremes(self.batch)

    @property
    def span(self) -> Support:
        """The support, with the range of the training data in place of an infinite end."""
        lows, highs = (ends[: self.n_train * self.n_units] for ends in self.extremes)
        low = self.support[0] if math.isfinite(self.support[0]) else float(lows.min())
        high = self.support[1] if math.isfinite(self.support[1]) else float(highs.max())
        return (low, high) if low < high else (low, min(low + (abs(low) or 1), self.support[1]))

    @cached_property
    def uniform(self) -> Any:
        """The uniform law on the span, as a series of one."""
        low, high = self.span
        if self.grid is None:  # compositions have knots beyond those of their parts
            margin = _BEYOND_THE_KNOTS * (high - low)
            low, high = max(low - margin, self.support[0]), min(high + margin, self.support[1])
        return self.discretise(Distribution.uniform(low, high))

    def at_levels(self, grid: Grid) -> Data:
        """The same data at other levels. Those that were held before are not sampled again."""
        gridded = self.tables.get(grid.levels.size)
        if gridded is None or not np.array_equal(gridded.grid.levels, grid.levels):
            return replace(self, grid=grid)
        other = replace(self, grid=gridded.grid)
        vars(other)["series"] = gridded
        return other

    @cached_property
    def coarse(self) -> Data:
        """Held at the levels that fits work at."""
        return self.at_resolution(self.resolution)

    def at_resolution(self, resolution: int) -> Data:
        grid = Grid.cosine(resolution, self.support)
        return (
            self
            if self.grid and np.array_equal(self.grid.levels, grid.levels)
            else self.at_levels(grid)
        )

    @cached_property
    def detailed(self) -> Data:
        """Held at the training data's own levels, so that next to nothing is lost."""
        if self.on_maps:
            return self.at_levels(Grid.cosine(FINE_LEVELS, self.support))
        return self.at_levels(
            Grid.covering(self.batch[: self.n_train * self.n_units], self.support)
        )

    def changed(self, **changes: Any) -> Data:
        """The same periods, not sampled again, with other covariates or another training part."""
        other = replace(self, **changes)
        if other.n_train == self.n_train and "series" in vars(self):
            vars(other).update((name, vars(self)[name]) for name in _KEPT if name in vars(self))
            return other
        return other if self.grid is None else other.at_levels(self.grid)

    def window(self, start: int, stop: int) -> Data:
        """Those periods alone, all for training."""
        exog = covariates.between(self.exog, start, stop)
        kept = slice(start * self.n_units, stop * self.n_units)
        tables = {size: series[kept] for size, series in self.tables.items()}
        part = replace(
            self,
            given=self.given[start:stop],
            latent=None if self.latent is None else self.latent[kept],
            exog=exog,
            n_train=stop - start,
            tables=tables,
            **self._of_cases(slice(start, stop)),
        )
        return part if self.grid is None else part.at_levels(self.grid)

    def reordered(self, order: Array) -> Data:
        """The cases of a regression in another order."""
        exog = each(lambda column: column.at(order), self.exog)
        given = covariates.taken(self.given, order)
        latent = None if self.latent is None else rows.take(self.latent, order)
        cases = self._of_cases(order)
        return replace(self, given=given, latent=latent, exog=exog, tables={}, **cases)

    def _of_cases(self, kept: slice | Array) -> dict[str, Any]:
        known = {"weights": self.weights, "clusters": self.clusters}
        return {name: values[kept] for name, values in known.items() if values is not None}

    @cached_property
    def _never_negative(self) -> Array:
        """For each period and unit, whether it and all earlier ones have no negative value."""
        return np.minimum.accumulate(self.extremes[0].reshape(len(self), -1)) >= 0

    @property
    def bounds(self) -> Support:
        """Where the forecasts that follow the data are kept."""
        return self.bounds_of(int(self._never_negative[-1].argmin()))

    def bounds_of(self, column: int) -> Support:
        """The same for one unit."""
        has_floor = self.infers_floor and self._never_negative[-1, column]
        return (0.0, math.inf) if has_floor else self.support

    def bounded(self, forecasts: DistributionSeries, origins: Array) -> DistributionSeries:
        """Forecasts within the support, and above zero if all that was known at their origin is."""
        if not self.infers_floor:
            return rows.clip(forecasts, self.support)
        earliest = len(self) if self.floor_from_all else self.n_train
        if not self._never_negative[earliest - 1].any():
            return forecasts
        if self._never_negative[-1].all():
            return rows.clip(forecasts, (0.0, math.inf))
        floored = self._never_negative[origins.clip(earliest, len(self)) - 1].ravel()
        if isinstance(forecasts, QuantileTable):
            floors = np.where(floored, 0, -np.inf)[:, None]
            return QuantileTable(forecasts.grid, np.maximum(forecasts.table, floors))
        return rows.clip(forecasts, (0.0, math.inf)) if floored.all() else forecasts


def centres(series: DistributionSeries, n_units: int) -> DistributionSeries:
    """The barycentre of each unit of rows in a panel's order."""
    if n_units == 1:
        return centre_of(series)
    return rows.stack([centre_of(series[unit::n_units]) for unit in range(n_units)])


def _within(given: Any, support: Support) -> Series:
    if support == checks.LINE:
        return given
    if not isinstance(given, Panel):
        return rows.within(given, support)
    for unit, series in given.items():
        try:
            rows.within(series, support)
        except ValueError as cause:
            raise ValueError(f"Unit {unit!r}: {cause}") from None
    clipped = rows.clip(rows_of(given), support)
    return panel_of(clipped, given.units, periods_of(given), names_of(given))
