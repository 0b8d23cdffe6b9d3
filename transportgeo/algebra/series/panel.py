"""Several series over the same periods."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import are_equal, listed
from transportgeo.algebra.maps.transport import TransportSeries
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.rows import Labels, Rows

if TYPE_CHECKING:
    import pandas as pd


class Panel(Generic[Rows]):
    """Series over the same periods, one for each unit, such as a country or a simulated path.

    As in a data frame, ``panel[unit]`` is a series, ``panel[a:b]`` takes periods by position,
    ``len(panel)`` counts the periods and iteration gives the units.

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

    def __init__(self, series: Mapping[Any, Rows]) -> None:
        _check_members(series)
        members: list[Any] = list(series.values())
        count, periods = len(members), len(members[0])
        by_period = (np.arange(periods)[:, None] + periods * np.arange(count)).ravel()
        self._rows = rows.take(rows.stack(members), by_period)
        self._labels = rows.labels(members[0])
        self._columns = {unit: column for column, unit in enumerate(series)}
        self._names = [getattr(member, "name", None) for member in members]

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
        count = len(self._columns)
        if isinstance(key, slice):
            return self._periods(key)
        if not isinstance(key, Hashable):
            return Panel({unit: self[unit] for unit in key})
        if key not in self._columns:
            raise KeyError(
                f"The panel has no unit {key!r}; it has {listed(self.units)}. For one period, "
                "write panel.at(label)."
            )
        column = self._columns[key]
        own = rows.take(self._rows, np.arange(column, count * len(self), count))
        return rows.labelled(own, self._labels, self._names[column])

    def _periods(self, key: slice) -> Panel:
        try:
            periods = np.arange(len(self))[key]
        except TypeError:
            raise TypeError(f"A panel is sliced by position, not by {key!r}.") from None
        if not periods.size:
            raise ValueError(f"That selects none of the {len(self)} periods; slice by position.")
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
        """Return one period across the units, as a series that they label.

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
        across = rows.take(self._rows, np.ravel(found) * count + np.arange(count))
        name = self._names[0] if len(set(self._names)) == 1 else None
        return rows.labelled(across, as_pandas(self.units), name)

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
        if odd := [unit for unit in (*self, *later) if unit not in self or unit not in later]:
            raise ValueError(f"Only one of the panels has {listed(odd)}; give both the same units.")
        return Panel({unit: series.append(later[unit]) for unit, series in self.items()})

    def to_frame(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Return a table of quantiles, with a row for each unit and period.

        Examples
        --------
        >>> panel = Panel({"north": DistributionSeries.from_samples([[0, 2], [1, 3]])})
        >>> panel.to_frame([0.1, 0.5, 0.9]).shape
        (2, 3)
        """
        import pandas as pd

        if not isinstance(self._rows, DistributionSeries):
            raise TypeError("A panel of maps has no quantiles; push a distribution through them.")
        table, count = self._rows.to_frame(levels), len(self._columns)
        by_unit = np.arange(len(table)).reshape(-1, count).T.ravel()
        units = pd.Index(self.units, tupleize_cols=False)
        names = ["unit", self.index.name or "period"]
        return table.iloc[by_unit].set_axis(
            pd.MultiIndex.from_product([units, self.index], names=names)
        )

    def __repr__(self) -> str:
        units = f"{len(self._columns)} unit{'s' * (len(self._columns) > 1)}"
        periods = rows.described(self[self.units[0]], "period")
        return f"Panel({units}: {listed(self.units)}; {periods})"


def rows_of(panel: Panel) -> Any:
    """All units of the first period, then all of the second, and so on, as one batch."""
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
) -> Panel:
    """The inverse of ``rows_of``."""
    panel = Panel.__new__(Panel)
    panel._rows, panel._labels, panel._names = batch, index, names  # type: ignore[assignment]
    panel._columns = {unit: column for column, unit in enumerate(units)}
    return panel


def _check_members(series: Mapping[Any, Any]) -> None:
    if not isinstance(series, Mapping) or not series:
        raise TypeError('A panel needs a dict of at least one series, as in Panel({"a": series}).')
    leader, first = next(iter(series.items()))
    kind = TransportSeries if isinstance(first, TransportSeries) else DistributionSeries
    for unit, member in series.items():
        if not isinstance(member, kind):
            raise TypeError(f"Unit {unit!r} is a {type(member).__name__}, not a {kind.__name__}.")
        if kind is TransportSeries:
            checks.common_support(first, member)
        mine, theirs = rows.labels(member), rows.labels(first)  # type: ignore[type-var]
        if not are_equal(mine, theirs) and list(mine) != list(theirs):
            raise ValueError(
                f"{_difference(unit, list(mine), leader, list(theirs))}; give all units the same "
                "periods, as by series.loc[first:last]."
            )


def _difference(unit: Any, mine: list[Any], other: Any, theirs: list[Any]) -> str:
    for lacking, own, having, wanted in ((unit, mine, other, theirs), (other, theirs, unit, mine)):
        known = set(own)
        if missing := [label for label in wanted if label not in known]:
            return f"Unit {lacking!r} lacks the period(s) {listed(missing)}, which {having!r} has"
    return f"Units {unit!r} and {other!r} have their periods in different orders"
