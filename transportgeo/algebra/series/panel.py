"""Several series, one for each unit."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import describe_labels
from transportgeo.algebra.checks import Array
from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import are_equal, as_batch, listed, match, own_labels
from transportgeo.algebra.maps.base import MapBase
from transportgeo.algebra.maps.transport import TransportSeries
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.rows import Labels, Rows
from transportgeo.algebra.series.unbalanced import all_periods

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 3


class Panel(Generic[Rows]):
    """A series for each unit, such as a country or a simulated path.

    As in a data frame, ``panel[unit]`` is a series, ``panel[a:b]`` takes periods by position,
    ``len(panel)`` counts the periods and iteration gives the units. Operators act unit by unit.
    Units may start and end in different periods; the index then has every period of any unit.

    Parameters
    ----------
    series : dict of DistributionSeries, or of TransportSeries

    Examples
    --------
    >>> north = DistributionSeries.from_samples([[0, 2], [1, 3]], [2024, 2025])
    >>> south = DistributionSeries.from_samples([[4, 6], [7, 9]], [2024, 2025])
    >>> panel = Panel({"north": north, "south": south})
    >>> panel
    Panel(2 units: north, south; 2 periods, 2024 to 2025)
    >>> panel["south"].mean().tolist(), panel.at(2025).mean().tolist()
    ([5.0, 8.0], [2.0, 8.0])
    """

    __array_ufunc__ = None
    __pandas_priority__ = 6000  # above a series', so that a panel on either side does the work

    # The rows are in order of period, then of unit. Row k is in period c // len(units) of unit
    # c % len(units), where c is _cells[k], or k itself if the panel is balanced.
    _cells: Array | None = None

    def __init__(self, series: Mapping[Any, Rows]) -> None:
        members = _members(series)
        labels, count = [rows.labels(member) for member in members], len(members)
        if all(are_equal(own, labels[0]) or list(own) == list(labels[0]) for own in labels):
            self._labels, periods = labels[0], [np.arange(len(labels[0]))] * count
        else:
            self._labels = all_periods(dict(zip(series, labels)))
            periods = [self._labels.get_indexer(as_pandas(own)) for own in labels]
        cells = np.concatenate([own * count + column for column, own in enumerate(periods)])
        order = cells.argsort(kind="stable")
        self._rows = rows.take(rows.stack(members), order)
        self._cells = None if len(cells) == count * len(self) else cells[order]
        self._columns = {unit: column for column, unit in enumerate(series)}
        self._names = [getattr(member, "name", None) for member in members]

    @cached_property
    def _rows_by_unit(self) -> list[Array]:
        count = len(self._columns)
        columns = cells_of(self) % count
        return np.split(columns.argsort(kind="stable"), np.bincount(columns).cumsum()[:-1])

    @property
    def units(self) -> list[Any]:
        """The name of each series."""
        return list(self._columns)

    @property
    def index(self) -> pd.Index:
        """The label of each period."""
        return as_pandas(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._columns)

    def __contains__(self, unit: object) -> bool:
        return unit in self._columns

    @overload
    def __getitem__(self, key: slice | list[Any] | np.ndarray) -> Panel[Rows]: ...  # type: ignore[overload-overlap]

    @overload
    def __getitem__(self, key: Hashable) -> Rows: ...

    def __getitem__(self, key: Any) -> Any:
        """One unit's series; or a panel, for a slice of periods or a list of units."""
        if isinstance(key, slice):
            return self._periods(key)
        if not isinstance(key, Hashable):
            return Panel({unit: self[unit] for unit in key})
        if key not in self._columns:
            raise KeyError(
                f"The panel has no unit {key!r}; it has {listed(self.units)}. For one period, "
                "write panel.at(label)."
            )
        column, labels = self._columns[key], self._labels
        if self._cells is not None:
            periods = unit_periods(self, key)
            is_run = periods[-1] - periods[0] == len(periods) - 1
            labels = labels[periods[0] : periods[-1] + 1] if is_run else self.index[periods]
        own = rows.take(self._rows, self._rows_by_unit[column])
        return rows.labelled(own, labels, self._names[column])

    def _periods(self, key: slice) -> Panel:
        try:
            periods = np.arange(len(self))[key]
        except TypeError:
            raise TypeError(f"A panel is sliced by position, not by {key!r}.") from None
        if not periods.size:
            raise ValueError(f"That selects none of the {len(self)} periods; slice by position.")
        if self._cells is not None:
            wanted = {unit: np.isin(unit_periods(self, unit), periods) for unit in self}
            step = -1 if periods[0] > periods[-1] else 1
            return Panel({u: self[u][mask][::step] for u, mask in wanted.items() if mask.any()})
        count = len(self._columns)
        kept = rows.take(self._rows, (periods[:, None] * count + np.arange(count)).ravel())
        return panel_of(kept, self.units, self._labels[key], self._names)

    def items(self) -> Iterator[tuple[Any, Rows]]:
        """Yield each unit with its series.

        Examples
        --------
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]])})
        >>> {unit: len(series) for unit, series in panel.items()}
        {'north': 2}
        """
        return ((unit, self[unit]) for unit in self._columns)

    def at(self, label: Any) -> Rows:
        """Return one period across the units that have it, as a series that they label.

        Examples
        --------
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]], [7, 8])})
        >>> panel.at(8).index.tolist()
        ['north']
        """
        index, count = self.index, len(self._columns)
        found = np.arange(len(self))[index.get_loc(label)] if label in index else []
        if np.size(found) != 1:
            raise KeyError(
                f"{label!r} must name one period of the panel, which runs from {index[0]} to "
                f"{index[-1]}; see panel.index."
            )
        cells, first = cells_of(self), np.ravel(found)[0] * count
        across = np.arange(*cells.searchsorted([first, first + count]))
        name = self._names[0] if len(set(self._names)) == 1 else None
        units = as_pandas(self.units)
        units = units if len(across) == count else units[cells[across] - first]
        return rows.labelled(rows.take(self._rows, across), units, name)

    def append(self, later: Panel[Rows]) -> Panel[Rows]:
        """Return a longer panel, with the later periods of the same units after its own.

        Examples
        --------
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]], [7, 8])})
        >>> panel[:1].append(panel[1:]).index.tolist()
        [7, 8]
        """
        if not isinstance(later, Panel):
            raise TypeError(f"later must be a Panel, not {type(later).__name__}.")
        odd = [unit for unit in (*self, *later) if unit not in self or unit not in later]
        if odd and is_balanced(self) and is_balanced(later):
            raise ValueError(f"Only one of the panels has {listed(odd)}; give both the same units.")
        joined = {u: own.append(later[u]) if u in later else own for u, own in self.items()}
        return Panel(joined | {unit: later[unit] for unit in later if unit not in self})

    def to_frame(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Return a table of quantiles, with a row for each unit and period.

        Examples
        --------
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]])})
        >>> panel.to_frame([0.1, 0.5, 0.9]).shape
        (2, 3)
        """
        if not isinstance(self._rows, DistributionSeries):
            raise TypeError("A panel of maps has no quantiles; push a distribution through them.")
        by_unit = np.concatenate(self._rows_by_unit)
        index = long_index(self, cells_of(self)[by_unit])
        return self._rows.to_frame(levels).iloc[by_unit].set_axis(index)

    def __add__(self, other: object) -> Panel[Rows]:
        """Push each unit through maps: its own in a panel, or the same ones for all.

        >>> from transportgeo import TransportMap
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]])})
        >>> (panel + TransportMap.shift(10))["north"].mean().tolist()
        [11.0, 12.0]
        """
        return self._with(other, operator.add)

    def __radd__(self, other: object) -> Panel:
        return self._with(other, lambda own, theirs: theirs + own)

    @overload
    def __sub__(
        self, other: Panel[DistributionSeries] | DistributionSeries | Distribution
    ) -> Panel[TransportSeries]: ...
    @overload
    def __sub__(self, other: Panel[TransportSeries] | MapBase) -> Panel[Rows]: ...
    def __sub__(self, other: object) -> Panel:
        """Return each unit's optimal maps from the other side, as for series.

        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]])})
        >>> (panel[1:] - panel[:-1])["north"](0).tolist()
        [1.0]
        """
        return self._with(other, operator.sub)

    def __rsub__(self, other: object) -> Panel:
        return self._with(other, lambda own, theirs: theirs - own)

    def __mul__(self, a: object) -> Panel[Rows]:
        return self._with(a, operator.mul)

    __rmul__ = __mul__

    def __truediv__(self, a: object) -> Panel[Rows]:
        return self._with(a, operator.truediv)

    def __neg__(self) -> Panel[Rows]:
        return Panel({unit: -own for unit, own in self.items()})

    def _with(self, other: object, operation: Callable[[Any, Any], Any]) -> Panel:
        results, operands = {}, _operands(self, other)
        pairs = {unit: (own, operands[unit]) for unit, own in self.items()}
        if isinstance(other, Panel) and _are_lagged(self, other):
            pairs = dict(_by_position(self, other))
        for unit, pair in pairs.items():
            try:
                results[unit] = operation(*pair)
            except ValueError as error:
                raise ValueError(f"For unit {unit!r}: {error}") from None
        return Panel(results)

    def __repr__(self) -> str:
        units = f"{len(self._columns)} unit{'s' * (len(self._columns) > 1)}"
        periods = describe_labels(self._labels, "period") + ", unbalanced" * (not is_balanced(self))
        return f"Panel({units}: {listed(self.units)}; {periods})"


def is_balanced(panel: Panel) -> bool:
    """Whether every unit has every period."""
    return panel._cells is None


def check_balanced(panel: Panel) -> None:
    """Name the units that lack periods, for a method that takes all units together."""
    if is_balanced(panel):
        return
    short = [unit for unit in panel if len(unit_periods(panel, unit)) < len(panel)]
    lacks = [
        f"{unit!r} lacks the period(s) {listed(panel.index.delete(unit_periods(panel, unit)))}"
        for unit in short[:_MOST_NAMED]
    ]
    lacks += [f"so do {listed(short[_MOST_NAMED:])}"] * (len(short) > _MOST_NAMED)
    raise ValueError(
        f"This takes all units in every period, but {'; '.join(lacks)}. Keep periods that all "
        "have, as panel[a:b], or units that have them all, as panel[[unit, ...]]; or fit a model "
        "to each unit alone, with tg.Each."
    )


def cells_of(panel: Panel) -> Array:
    """For each row, its period's position times the number of units, plus its unit's position."""
    return np.arange(len(panel._rows)) if panel._cells is None else panel._cells


def unit_periods(panel: Panel, unit: Hashable) -> Array:
    """The positions of a unit's periods in the panel's index."""
    if panel._cells is None:
        return np.arange(len(panel))
    return panel._cells[panel._rows_by_unit[panel._columns[unit]]] // len(panel._columns)


def long_index(panel: Panel, cells: Array) -> pd.MultiIndex:
    """The unit and the period of each of these cells."""
    import pandas as pd

    periods, columns = np.divmod(cells, len(panel._columns))
    units = pd.Index(panel.units, tupleize_cols=False)
    levels = [units[columns], panel.index.to_flat_index()[periods]]
    return pd.MultiIndex.from_arrays(levels, names=["unit", panel.index.name or "period"])


def pooled_rows(panel: Panel) -> Any:
    """The periods of all units as one batch, whether or not the panel is balanced."""
    return panel._rows


def rows_of(panel: Panel) -> Any:
    """All units of the first period, then all of the second, and so on, as one batch."""
    check_balanced(panel)
    return panel._rows


def batch_of(values: Any) -> Any:
    """The rows of a panel; anything else as it is."""
    return rows_of(values) if isinstance(values, Panel) else values


def periods_of(panel: Panel) -> Labels:
    """The index, without importing pandas for a default one."""
    return panel._labels


def names_of(panel: Panel) -> list[str | None]:
    """What each unit's values measure."""
    return panel._names


def panel_of(
    batch: DistributionSeries | TransportSeries,
    units: Sequence[Any],
    index: Labels,
    names: list[str | None],
    cells: Array | None = None,
) -> Panel:
    """The inverse of ``rows_of``; or, with ``cells``, of ``pooled_rows`` and ``cells_of``."""
    panel = Panel.__new__(Panel)
    panel._rows, panel._labels, panel._names = batch, index, names  # type: ignore[assignment]
    panel._columns = {unit: column for column, unit in enumerate(units)}
    panel._cells = cells
    return panel


def _members(series: Mapping[Any, Any]) -> list[Any]:
    if not isinstance(series, Mapping) or not series:
        raise TypeError('A panel needs a dict of at least one series, as in Panel({"a": series}).')
    series = {unit: as_batch(member) for unit, member in series.items()}
    first = next(iter(series.values()))
    kind = TransportSeries if isinstance(first, TransportSeries) else DistributionSeries
    for unit, member in series.items():
        if not isinstance(member, kind):
            raise TypeError(f"Unit {unit!r} is a {type(member).__name__}, not a {kind.__name__}.")
        if kind is TransportSeries:
            checks.common_support(first, member)
    return list(series.values())


def _operands(panel: Panel, other: Any) -> Mapping[Any, Any]:
    """What each unit is combined with: its own part of the other side, or all of it."""
    if isinstance(other, Panel | Mapping):
        if odd := [unit for unit in (*panel, *other) if unit not in panel or unit not in other]:
            raise ValueError(f"Only one side has {listed(odd)}; give both the same units.")
        return dict(other.items())
    labels = own_labels(other)
    if labels is not None and len(labels) == len(panel.units) and set(labels) == set(panel):
        if len(labels) > 1 and set(labels) == set(panel.index):
            raise ValueError(
                "The other side's labels are both the units and the periods of the panel; give a "
                "dict by unit, or list(series) to go by period."
            )
        return dict(zip(labels, other))
    if is_balanced(panel) or not hasattr(other, "__len__") or len(other) == 1:
        return dict.fromkeys(panel, other)
    # Each unit takes the rows of its own periods.
    found = match(panel.index, labels, ("the panel", "the other side"), spare=True)
    if found is None:
        checks.check_same_length("the other side", len(other), "the panel", len(panel))
        found = np.arange(len(panel))
    members = list(other)
    return {unit: [members[k] for k in found[unit_periods(panel, unit)]] for unit in panel}


def _are_lagged(first: Panel, second: Panel) -> bool:
    """Whether unbalanced panels are as ``panel[1:]`` and ``panel[:-1]``, which no unit can tell."""
    if is_balanced(first) and is_balanced(second) or len(first) != len(second):
        return False
    labels, names = (first.index, second.index), ("the left panel", "the right panel")
    return not are_equal(*labels) and match(*labels, names, lagged=True) is None


def _by_position(first: Panel, second: Panel) -> Iterator[tuple[Any, tuple[Any, Any]]]:
    """Each unit's rows at the positions that it has in both panels, with the first's labels."""
    for unit in first:
        _, mine, theirs = np.intersect1d(
            unit_periods(first, unit), unit_periods(second, unit), return_indices=True
        )
        if mine.size:
            own = first[unit][mine]
            yield unit, (own, second[unit][theirs]._relabelled(own.index))
