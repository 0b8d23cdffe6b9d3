"""Other series and columns of numbers, checked and lined up with a model's own periods."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.batches import as_members
from transportgeo.algebra.checks import Array
from transportgeo.algebra.folds import Fold, cut_alike, fold_of
from transportgeo.algebra.labels import (
    are_equal,
    is_default,
    match,
    own_labels,
    share_any,
    spelled_as,
)
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.panel import batch_of, names_of, panel_of, periods_of, rows_of
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine.trees import Tree, each, leaves

Series = DistributionSeries | TransportSeries | Panel
Values = Series | Array


@dataclass(frozen=True, eq=False)
class Column:
    """One covariate, with an entry for each period or case."""

    name: str  # as a user would write it, such as exog['price']
    values: Any  # Values
    labels: Labels = None  # of plain numbers, until they are lined up

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_numbers(self) -> bool:
        return isinstance(self.values, np.ndarray)

    def at(self, positions: Array) -> Column:
        return Column(self.name, taken(self.values, positions))


def period_labels(series: Series) -> Labels:
    return periods_of(series) if isinstance(series, Panel) else rows.labels(series)


def taken(values: Any, positions: Array) -> Any:
    """Those periods of numbers, a series or a panel, without their labels."""
    if isinstance(values, Panel):
        n_units = len(values.units)
        kept = rows.take(
            rows_of(values), (positions[:, None] * n_units + np.arange(n_units)).ravel()
        )
        return panel_of(kept, values.units, range(len(positions)), names_of(values))
    return values[positions] if isinstance(values, np.ndarray) else rows.take(values, positions)


def as_columns(name: str, given: Any) -> Tree:
    """A frame, a dict or a list of covariates, or one of them, as a tree of columns."""
    if given is None or isinstance(given, Column):
        return given
    if hasattr(given, "columns") and hasattr(given, "iloc") and given.columns.has_duplicates:
        twice = given.columns[given.columns.duplicated()][0]
        raise ValueError(f"{name} has two columns named {twice!r}; rename or drop one.")
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        keys = given if isinstance(given, Mapping) else given.columns
        return {key: as_columns(f"{name}[{key!r}]", given[key]) for key in keys}
    if isinstance(given, (list, tuple)) and given and not _is_entry(given[0]):
        return [as_columns(f"{name}[{k}]", one) for k, one in enumerate(given)]
    return Column(name, given)


def split_by_unit(given: Any, units: Sequence[Hashable]) -> Any:
    """A frame whose rows are labelled by unit and period, as a frame for each unit."""
    if not units:
        return given
    has_levels = getattr(getattr(given, "index", None), "nlevels", 1) > 1
    if has_levels and hasattr(given, "groupby") and share_any(units, given.index.unique(0)):
        given = {unit: part.droplevel(0) for unit, part in given.groupby(level=0, sort=False)}
    return _with_units(given, units)


def _with_units(given: Any, units: Sequence[Hashable]) -> Any:
    """A dict or a frame with an entry for every unit, under the names that the panel has."""
    is_frame = hasattr(given, "iloc") and given.ndim == 2
    if not (is_frame or isinstance(given, Mapping)) or not len(given.keys()):
        return given
    names = list(given.keys())
    if set(units) <= set(spelled := spelled_as(units, names)):
        names = spelled
    if is_frame:
        return given if names == list(given) else given.set_axis(names, axis=1)
    return {name: _with_units(one, units) for name, one in zip(names, given.values())}


def exog_for(given: Any, series: Series, as_list: bool = False) -> Tree:
    """What a user passed as exog, as columns in the order of the series."""
    units = series.units if isinstance(series, Panel) else []
    return lined_up(as_columns("exog", split_by_unit(given, units)), series, as_list=as_list)


def spread(given: Mapping[Any, Any]) -> dict[Any, Any]:
    """The columns, with each single entry repeated to the length of the others."""
    lengths = (len(one) for one in given.values() if isinstance(one, Sized) and not _is_entry(one))
    size = next(lengths, 1)
    return {key: [one] * size if _is_entry(one) else one for key, one in given.items()}


def _is_entry(item: object) -> bool:
    return item is None or np.isscalar(item) or isinstance(item, (Distribution, TransportMap))


def _checked(column: Column) -> tuple[Column, Labels]:
    """The column as a series or as finite numbers, and its labels if it has any."""
    name, values = column.name, column.values
    labels = own_labels(values) if column.labels is None else column.labels
    if isinstance(values, (DistributionSeries, TransportSeries, Panel)):
        return column, labels
    if isinstance(values, (Distribution, TransportMap)) or not np.iterable(values):
        raise TypeError(
            f"{name} must be a DistributionSeries, a TransportSeries or a list of numbers, with "
            f"an entry for each period or case, not {type(values).__name__}."
        )
    check_complete(name, values, labels)
    first = next(iter(values), None)
    if isinstance(first, Distribution):
        return Column(name, DistributionSeries(as_members(name, values, Distribution))), labels
    if isinstance(first, TransportMap):
        return Column(name, TransportSeries(as_members(name, values, TransportMap))), labels
    if isinstance(first, str):
        raise ValueError(
            f"{name} must be a column of numbers, but holds text such as {first!r}; leave it out, "
            "or turn it into numbers, as pandas.get_dummies does for groups."
        )
    numbers = checks.as_finite(name, column.values)
    if numbers.ndim != 1:
        raise ValueError(
            f"{name} must have one number for each period or case, not shape {numbers.shape}; "
            "pass several columns as a data frame or a dict."
        )
    return Column(name, numbers.copy()), labels


def check_complete(name: str, values: Any, labels: Labels) -> None:
    if hasattr(values, "isna"):
        is_missing = np.asarray(values.isna())
    elif isinstance(values, np.ndarray) and values.dtype.kind == "f":
        is_missing = np.isnan(values)
    else:
        is_missing = np.array([v is None or (isinstance(v, float) and v != v) for v in values])
    if is_missing.ndim == 1 and is_missing.any():
        first = int(is_missing.argmax())
        where = f"position {first}" if labels is None else labels[first]
        raise ValueError(
            f"{name} has NaN or no value in {is_missing.sum()} of {is_missing.size} entries, first "
            f"at {where}; fill them in, or drop those rows from all of the data."
        )


def batches(tree: Tree) -> list[DistributionSeries | TransportSeries]:
    """The distributions or the maps of each column that has any."""
    values = [_checked(column)[0].values for column in leaves(tree)]
    return [batch_of(one) for one in values if not isinstance(one, np.ndarray)]


class Side(NamedTuple):
    """What is matched of the responses, or of a column."""

    name: str
    labels: Labels
    is_series: bool
    fold: Fold | None


def _side(given: Column, column: Column, labels: Labels) -> Side:
    return Side(column.name, labels, not column.is_numbers, fold_of(given.values))


def _among(others: list[Side], side: Side) -> Array | None:
    """Columns that go by position still go with one another. This one joins the others."""
    if side.labels is None or any(are_equal(other.labels, side.labels) for other in others):
        return None
    for other in others:
        found = _match(other, side, lagged=other.is_series or side.is_series)
        if found is not None:
            return found
    others.append(side)
    return None


def _match(first: Side, second: Side, **options: bool) -> Array | None:
    names = first.name, second.name
    for one, other in ((first, second), (second, first)):
        if cut_alike(one.fold, other.fold or other.labels, names):
            return None
    return match(first.labels, second.labels, names, **options)


def lined_up(tree: Tree, series: Series, *, in_time: bool = True, as_list: bool = False) -> Tree:
    """The columns in the order of the series, which has no labels if it came ``as_list``."""
    name, unit = ("series", "periods") if in_time else ("responses", "cases")
    whole = Side(name, None if as_list else period_labels(series), True, fold_of(series))
    others: list[Side] = []

    def line_up(given: Column) -> Column:
        column, offered = _checked(given)
        if isinstance(column.values, Panel):
            column = _by_unit(column, series)
        side, size = _side(given, column, offered), len(series)
        if in_time and isinstance(column.values, TransportSeries) and len(column) == size - 1:
            return _after_identity(column, offered, whole.labels)
        lengths = f"{column.name} has {len(column)} {unit} but {name} has {size}"
        try:
            # In time, a covariate from other periods would pair the past with the future.
            found = _match(whole, side, spare=True, lagged=side.is_series and not in_time)
        except ValueError as cause:
            covers = f"{column.name} covers {offered[0]} to {offered[-1]}. " if in_time else ""
            raise ValueError(f"{lengths + '. ' if len(column) < size else covers}{cause}") from None
        if found is None and len(column) != size:
            raise ValueError(f"{lengths}; make them equal.")
        if found is None:
            found = _among(others, side)
        return column.at(np.arange(size) if found is None else found)

    return each(line_up, tree)


def case_order(predictors: Series, responses: Series) -> Array | None:
    """Where ``lined_up`` finds each response's predictor."""
    sides = (Side("", period_labels(one), True, fold_of(one)) for one in (responses, predictors))
    return _match(*sides, spare=True, lagged=True)


def _after_identity(maps: Column, offered: Labels, labels: Labels) -> Column:
    """Differences have no map in the first period, and those of unlabelled data count from 1."""
    wanted = labels[1:]
    if is_default(labels) or are_equal(offered, range(1, len(labels))):
        wanted = wanted if share_any(wanted, offered) else None
    found = match(wanted, offered, ("series[1:]", maps.name))
    nothing = TransportSeries([TransportMap.identity(maps.values.support)])
    later = maps.at(np.arange(len(maps)) if found is None else found)
    return Column(maps.name, rows.stack([nothing, later.values]))


def side_by_side(tree: Tree) -> tuple[Tree, Labels]:
    """New cases, checked and in the order of the first column with labels; and those labels."""
    checked = {given: _checked(given) for given in leaves(tree)}
    first = next(iter(checked.values()))[0]
    sides = {given: _side(given, *pair) for given, pair in checked.items()}
    labelled = [side for side in sides.values() if side.labels is not None]
    others = [side for side in labelled if not is_default(side.labels)][:1] or labelled[:1]

    def line_up(given: Column) -> Column:
        column = checked[given][0]
        checks.check_same_length(column.name, len(column), first.name, len(first))
        found = _among(others, sides[given])
        return column.at(np.arange(len(column)) if found is None else found)

    return each(line_up, tree), others[0].labels if others else None


def _by_unit(column: Column, series: Series) -> Column:
    if not isinstance(series, Panel) or set(series) != set(column.values):
        raise ValueError(f"{column.name} is a panel, so series must be one with the same units.")
    return replace(column, values=column.values[series.units])


def continued(known: Tree, later: Tree, past: Labels = None, labels: Labels = None) -> Tree:
    """Each column followed by its later entries, for the ``labels`` that follow the ``past``."""
    if later is None:
        return known
    if isinstance(known, Mapping) and isinstance(later, Mapping):
        return {key: continued(known[key], later.get(key), past, labels) for key in known}
    if isinstance(known, list) and isinstance(later, list) and len(known) == len(later):
        return [continued(*pair, past, labels) for pair in zip(known, later)]
    if not (isinstance(known, Column) and isinstance(later, Column)):
        raise TypeError(f"The covariates must have the same form as in fit: {_form(known)}.")
    column, offered = _checked(later)
    if type(column.values) is not type(known.values) and _kind(column) != _kind(known):
        raise TypeError(f"{column.name} must hold {_kind(known)}, as it did in fit.")
    if labels is not None:
        column = _coming(column, offered, past, labels)
    return replace(known, values=_joined(known.values, column.values))


def _coming(column: Column, offered: Labels, past: Labels, labels: Labels) -> Column:
    """The entries of the coming periods. There may be fewer, as a model of lags needs no more."""
    wanted = labels[: len(column)]
    if is_default(past) and not share_any(labels, offered):  # these periods are mere positions
        wanted = None
    names = "the coming periods", column.name
    found = match(wanted, offered, names, spare=True, lagged=not column.is_numbers)
    if found is None and len(column) > len(labels):
        raise ValueError(
            f"{column.name} has {len(column)} entries, and no labels that say which to take; pass "
            f"only those of the next {len(labels)} period(s)."
        )
    return column if found is None else column.at(found)


def _form(tree: Tree) -> str:
    if isinstance(tree, Mapping):
        return f"a data frame or a dict with the columns {list(tree)}"
    return f"a list of {len(tree)}" if isinstance(tree, list) else "one series or column"


def _kind(column: Column) -> str:
    if isinstance(column.values, Panel):
        return "a panel"
    if isinstance(column.values, TransportSeries):
        return "maps"
    return "numbers" if column.is_numbers else "distributions"


def _joined(first: Any, later: Any) -> Values:
    if isinstance(first, np.ndarray):
        return np.concatenate([first, later])
    if isinstance(first, TransportSeries):
        checks.common_support(first, later)
    if not isinstance(first, Panel):
        return rows.stack([first, later])
    both = rows.stack([rows_of(first), rows_of(later[first.units])])
    return panel_of(both, first.units, range(len(first) + len(later)), names_of(first))


def between(tree: Tree, start: int, stop: int) -> Tree:
    """Those entries of each column."""
    return each(lambda column: replace(column, values=column.values[start:stop]), tree)


def plain(tree: Tree) -> Tree:
    """The columns as a user would pass them, to be matched by position."""
    return each(lambda column: taken(column.values, np.arange(len(column))), tree)


def as_matched(tree: Tree, series: Series) -> Tree:
    """Plain columns that stay in their order, even beside 0, 1, ... in another order."""
    labels = period_labels(series)

    def relabelled(values: Any) -> Any:
        if isinstance(values, Panel) and len(values) == len(series):
            return panel_of(rows_of(values), values.units, labels, names_of(values))
        is_series = isinstance(values, (DistributionSeries, TransportSeries))
        return values._relabelled(labels) if is_series and len(values) == len(series) else values

    return tree if match(labels, range(len(series)), ("", "")) is None else each(relabelled, tree)


def numbers(tree: Tree, periods: Array, known: int) -> Array:
    """The columns of numbers in those periods, side by side."""
    columns = [column for column in leaves(tree) if column.is_numbers]
    for column in columns:
        check_covers(column, periods, known)
    return np.column_stack([column.values[periods] for column in columns])


def check_covers(column: Column, periods: Array, known: int) -> None:
    """Refuse periods beyond a column, which starts with the ``known`` periods of the data."""
    if periods.max() >= len(column):
        raise ValueError(
            f"The model needs {column.name} in each period that it forecasts, but has it for "
            f"{max(len(column) - known, 0)} of them; pass those values as exog=, in the form that "
            "fit took."
        )
