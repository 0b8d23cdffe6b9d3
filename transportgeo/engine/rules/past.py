"""What a rule is handed. Each map is computed only if the rule reads it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.engine.covariates import Column
from transportgeo.engine.rules.timeline import Timeline
from transportgeo.engine.trees import Tree
from transportgeo.limits import MAX_ORDER

Later = Callable[[], TransportSeries]


class Lags(Sequence[Any]):
    """Earlier values, newest first."""

    def __init__(self, read: Callable[[int], Any], order: int, depth: int | None = None) -> None:
        self._read, self._order, self._depth = read, order, depth or order

    def __len__(self) -> int:
        return self._order

    def __iter__(self) -> Iterator[Any]:
        return (self[lag] for lag in range(self._order))

    def __getitem__(self, lag: Any) -> Any:
        if isinstance(lag, slice):
            # Residuals go back further than the order, if the slice says how far.
            reach = max(self._order, min(lag.stop or 0, self._depth))
            return [self[k] for k in range(reach)[lag]]
        if not -self._order <= lag < self._depth:
            raise IndexError(
                f"The rule reads map number {lag} of the past, but order = {self._order}; "
                f"set order = {lag + 1 if lag >= 0 else -lag}."
            )
        return self._read(lag + self._order if lag < 0 else lag)


class Named(Mapping[Any, Any]):
    """Covariates by name."""

    def __init__(self, columns: Mapping[Any, Tree], read: Callable[[Column], Any]) -> None:
        self._columns, self._read = columns, read
        self.distributions: Named

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._columns)

    def __getitem__(self, name: Any) -> Any:
        if name not in self._columns:
            raise KeyError(
                f"The rule reads {name!r}, but the data has only {list(self._columns)}; add it, "
                "or correct the name."
            )
        return _view(self._columns[name], self._read)


def _view(tree: Tree, read: Callable[[Column], Any]) -> Any:
    if isinstance(tree, Mapping):
        return Named(tree, read)
    return [_view(branch, read) for branch in tree] if isinstance(tree, list) else read(tree)


def _by_name(tree: Tree, units: Sequence[Hashable]) -> Tree:
    """Numbers that are given for each unit of a panel become a tuple, in the order of the units."""
    if not units or not isinstance(tree, Mapping):
        return tree
    if all(isinstance(tree.get(unit), Mapping) for unit in units):  # a frame for each unit
        names = [name for name in tree[units[0]] if all(name in tree[unit] for unit in units)]
        tree = {name: {unit: tree[unit][name] for unit in units} for name in names}

    def gathered(branch: Tree) -> Tree:
        own = tuple(branch.get(unit) if isinstance(branch, Mapping) else None for unit in units)
        return own if all(isinstance(one, Column) and one.is_numbers for one in own) else branch

    return {name: gathered(branch) for name, branch in tree.items()}


class Origins:
    """The periods that some forecasts start from, and all that was known then."""

    def __init__(
        self,
        timeline: Timeline,
        periods: Array,
        order: int,
        residual: Callable[[int], TransportSeries],
        knows_future: bool,
    ) -> None:
        self.timeline, self.periods, self.order = timeline, periods, order
        self._residual, self._known = residual, None if knows_future else periods
        # A fit reads the same maps at every trial, and relies on getting the very same objects.
        self._kept: dict[tuple[Any, int], Any] = {}

    def _keep(self, key: tuple[Any, int], compute: Callable[..., Any], *arguments: Any) -> Any:
        if key not in self._kept:
            self._kept[key] = compute(*arguments)
        return self._kept[key]

    def map(self, lag: int) -> TransportSeries:
        return self._keep(("map", lag), self.timeline.maps, self.periods - 1 - lag)

    def distribution(self, lag: int) -> DistributionSeries:
        return self.timeline.data.at(self.periods - 1 - lag)

    def residual(self, lag: int) -> TransportSeries:
        return self._keep(("residual", lag), self._residual, lag)

    def covariate(self, column: Column | tuple[Column, ...], offset: int) -> Any:
        if isinstance(column, tuple):
            shared = [self.covariate(one, offset) for one in column]  # each repeated for all units
            return np.column_stack(shared)[:: len(column)].ravel()
        read = self.timeline.covariate
        return self._keep((column, offset), read, column, self.periods + offset, self._known)

    def covariate_distributions(self, column: Column, offset: int) -> DistributionSeries:
        read, key = self.timeline.lagged_distributions, ((column, "distributions"), offset)
        return self._keep(key, read, column, self.periods + offset, self._known)

    def centre(self) -> DistributionSeries:
        return self._keep(("centre", 0), self.timeline.sources, self.periods)


class Past(Lags):
    """The lagged maps, ``past[0]`` the newest, with residuals, covariates and the state."""

    def __init__(
        self,
        origins: Origins,
        state: Tree = None,
        step: int = 0,
        recent: tuple[tuple[Later, Later, DistributionSeries], ...] = (),
    ) -> None:
        self._origins, self._step, self.state = origins, step, state
        self._order = self._depth = origins.order
        self._recent = recent  # the map, residual and distribution of each step since the origin

    def _read(self, lag: int) -> TransportSeries:  # type: ignore[override]
        return self._recent[lag][0]() if lag < self._step else self._origins.map(lag - self._step)

    def _residual(self, lag: int) -> TransportSeries:
        self._origins.timeline.reads.add("residuals")
        if lag < self._step:
            return self._recent[lag][1]()
        return self._origins.residual(lag - self._step)

    def _distribution(self, lag: int) -> DistributionSeries:
        if lag < self._step:
            return self._recent[lag][2]
        return self._origins.distribution(lag - self._step)

    @property
    def residuals(self) -> Lags:
        """The maps from earlier forecasts to what happened; the identity before the first."""
        return Lags(self._residual, self._order, MAX_ORDER)

    @property
    def distributions(self) -> Lags:
        """The earlier distributions themselves."""
        return Lags(self._distribution, self._order)

    @property
    def source(self) -> DistributionSeries:
        """What the next map acts on: the barycentre, or for differences the newest period."""
        origins = self._origins
        return self._distribution(0) if origins.timeline.differences else origins.centre()

    def _columns(self, attribute: str) -> Tree:
        columns = self._origins.timeline.data.exog
        if columns is None:
            raise ValueError(
                f"The rule reads past.{attribute}; pass the series as fit(series, exog=...)."
            )
        return _by_name(columns, self._origins.timeline.data.units)

    @property
    def exog(self) -> Any:
        """The lags of the covariates, in the form that ``fit`` was given them."""
        origins, step = self._origins, self._step

        def lags(read: Callable[[Column, int], Any], column: Column) -> Lags:
            return Lags(lambda lag: read(column, step - 1 - lag), origins.order)

        view = _view(self._columns("exog"), partial(lags, origins.covariate))
        if not isinstance(view, list):
            read = partial(lags, origins.covariate_distributions)
            view.distributions = _view(origins.timeline.data.exog, read)
        return view

    @property
    def now(self) -> Any:
        """The covariates in the period that is being forecast."""
        origins, columns = self._origins, self._columns("now")
        origins.timeline.reads.add("future")
        view = _view(columns, partial(origins.covariate, offset=self._step))
        if isinstance(view, Named):
            read = partial(origins.timeline.distributions, periods=origins.periods + self._step)
            view.distributions = Named(origins.timeline.data.exog, read)
        return view


def following(
    past: Past, state: Tree, newest: Later, residual: Later, observed: DistributionSeries
) -> Past:
    """The past, one period later."""
    recent = ((newest, residual, observed), *past._recent[: MAX_ORDER - 1])
    return Past(past._origins, state, past._step + 1, recent)
