"""Which row of one side goes with which row of the other: the one matcher of labels."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from transportgeo.algebra.checks import Array, check_same_length
from transportgeo.algebra.index import as_pandas

if TYPE_CHECKING:
    import pandas as pd

Labels = Any  # a pandas index, a range in its place, or None for an array or a list
Result = TypeVar("Result")

_MOST_SHOWN = 5
_OPERANDS = ("the left series", "the right series")
_in_rule: ContextVar[bool] = ContextVar("in_rule", default=False)


def own_labels(values: Any) -> Labels:
    """The index of one of our series or of a pandas object; None for anything else."""
    return values.index if hasattr(values, "iloc") else getattr(values, "_labels", None)


def is_default(labels: Labels) -> bool:
    """Whether there are no labels, or just the positions 0, 1, ..., n - 1."""
    if labels is None or isinstance(labels, range):
        return labels is None or labels == range(len(labels))
    index = as_pandas(labels)
    are_whole = index.dtype.kind in "iu" and not index.hasnans
    return are_whole and np.array_equal(index, np.arange(len(index)))


def match(
    wanted: Labels,
    offered: Labels,
    names: tuple[str, str],
    *,
    spare: bool = False,
    lagged: bool = False,
) -> Array | None:
    """The position of each wanted label among those offered; None if the rows go by position.

    Labels that do not match are an error. With None, the caller checks the lengths.

    Parameters
    ----------
    wanted, offered : labels
    names : (str, str)
        What the user calls the two sides.
    spare : bool, optional
        Whether more may be offered than is wanted, as by covariates.
    lagged : bool, optional
        Whether both are series of distributions or maps. Those also go by position if one has
        the other's periods at a lag, or if they share none.
    """
    if wanted is None or offered is None or are_equal(wanted, offered):
        return None
    other = offered if is_default(wanted) else wanted if is_default(offered) else None
    by_position = other is not None
    if by_position and (len(wanted) != len(offered) or not _may_be_positions(other)):
        return None
    sought, held = _comparable(wanted, offered)
    if sought == held:
        return None
    places = {label: position for position, label in enumerate(held)}
    found = [places.get(label, -1) for label in sought]
    are_unique = len(places) == len(held) and len(set(found)) == len(found)
    if are_unique and min(found, default=0) >= 0 and (spare or len(sought) == len(held)):
        return np.array(found, dtype=np.intp)
    if by_position or (lagged and (max(found) < 0 or _is_lag(sought, held))):
        return None
    raise ValueError(
        f"The labels of {names[0]} and {names[1]} do not match: "
        f"{_difference(wanted, offered, names, spare)}. Correct the labels; or, to match by "
        "position, pass one side as .to_numpy() or list(series)."
    )


def in_order_of(wanted: Labels, values: Any, names: tuple[str, str], *, spare: bool = False) -> Any:
    """A pandas object with its rows in the order of the wanted labels; anything else as it is."""
    if not hasattr(values, "iloc") or wanted is None or _in_rule.get():
        return values
    found = match(wanted, values.index, names, spare=spare)
    if found is None:
        check_same_length(names[1], len(values), names[0], len(wanted))
    return values if found is None else values.iloc[found]


def scalars_for(wanted: Labels, scalars: Any, names: tuple[str, str]) -> Any:
    """The same for the scalars of an operator, where one row of either side serves all."""
    if not hasattr(scalars, "iloc") or wanted is None or 1 in (len(wanted), len(scalars)):
        return scalars
    return in_order_of(wanted, scalars, names)


def columns_in_order_of(wanted: Labels, matrix: Any, names: tuple[str, str]) -> Any:
    """The same for the columns of a frame, or the entries of a pandas Series."""
    return in_order_of(wanted, matrix.T, names).T if hasattr(matrix, "iloc") else matrix


def as_batch(values: Any) -> Any:
    """A list or a pandas Series of distributions or maps as a series; anything else as it is."""
    if isinstance(values, list) or (hasattr(values, "iloc") and values.ndim == 1):
        build = getattr(next(iter(values), None), "_series_of", None)
        return values if build is None else build(values, own_labels(values))
    return values


def aligned(first: Any, second: Any, names: tuple[str, str] = _OPERANDS) -> Any:
    """The second operand, with its rows in the order of the first. One row serves all."""
    is_ours = hasattr(second, "_labels")
    batch = second if is_ours else as_batch(second)
    if _in_rule.get() or (batch is second and not is_ours):
        return batch
    wanted, offered = own_labels(first), own_labels(second)
    if wanted is None or offered is None or 1 in (len(wanted), len(offered)):
        return batch
    found = match(wanted, offered, names, lagged=True)
    return batch if found is None else batch._some(found, wanted)


def on_batches(operation: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    """An operator's result if an operand is a list or a pandas Series of distributions or maps."""
    batch = as_batch(first)
    if batch is first and as_batch(second) is second:
        return NotImplemented
    return by_position(operation, batch, aligned(first, second))


def by_position(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a model's rule, or the like, within which operators take no notice of labels."""
    token = _in_rule.set(True)
    try:
        return function(*arguments)
    finally:
        _in_rule.reset(token)


def share_any(first: Labels, second: Labels) -> bool:
    if first is None or second is None:
        return False
    mine, theirs = _comparable(first, second)
    return not set(mine).isdisjoint(theirs)


def spelled_as(wanted: Labels, labels: Labels) -> list[Any]:
    """The labels, each in the spelling of the wanted one that it stands for, if there is one."""
    sought, held = _comparable(wanted, labels)
    known = dict(zip(sought, wanted))
    return [known.get(key, label) for key, label in zip(held, labels)]


def look_up(index: pd.Index, labels: Labels, name: str) -> Array:
    """The position in the index of each of the labels, which may repeat."""
    codes, distinct = as_pandas(labels).factorize(use_na_sentinel=False)
    sought, held = _comparable(distinct, index)
    places = {label: position for position, label in enumerate(held)}
    if len(places) < len(held):
        raise ValueError(f"The labels of {name} repeat; give each its own.")
    if odd := [label for label, key in zip(distinct, sought) if key not in places]:
        raise ValueError(
            f"None of {name} has the label(s) {listed(odd)}; their labels are {listed(index)}."
        )
    return np.array([places[key] for key in sought], dtype=np.intp)[codes]


def listed(items: Sequence[Any]) -> str:
    shown = ", ".join(map(str, items[:_MOST_SHOWN]))
    return shown if len(items) <= _MOST_SHOWN else f"{shown} and {len(items) - _MOST_SHOWN:,} more"


def are_equal(first: Labels, second: Labels) -> bool:
    if first is second or (isinstance(first, range) and isinstance(second, range)):
        return first is second or first == second
    first, second = as_pandas(first), as_pandas(second)
    return first.dtype == second.dtype and first.equals(second)


def _may_be_positions(labels: Labels) -> bool:
    """A quick look at the first label, which spares most series a comparison of them all."""
    first = _as_number(labels[0])
    return isinstance(first, numbers.Real) and 0 <= float(first) < len(labels)


def _comparable(first: Labels, second: Labels) -> tuple[list[Any], list[Any]]:
    """Both lists of labels, spelled so that a year, its text and its period are equal."""
    if isinstance(first, range) and isinstance(second, range):
        return list(first), list(second)
    first, second = _plain(first), _plain(second)
    if first.nlevels == second.nlevels > 1:
        levels = [
            _comparable(first.get_level_values(k), second.get_level_values(k))
            for k in range(first.nlevels)
        ]
        mine, theirs = zip(*levels)
        return list(zip(*mine)), list(zip(*theirs))
    return _spelled(first, second), _spelled(second, first)


def _plain(labels: Labels) -> pd.Index:
    """The labels out of any categories, and with Python's dates as pandas' own."""
    import pandas as pd

    index = as_pandas(labels)
    if isinstance(index, pd.MultiIndex):
        return index if index.nlevels > 1 else _plain(index.get_level_values(0))
    if index.dtype == object or index.inferred_type == "categorical" or index.hasnans:
        # pandas' NA refuses to be compared.
        index = pd.Index([np.nan if label is pd.NA else label for label in index.tolist()])
    return pd.DatetimeIndex(index) if index.inferred_type == "date" else index


def _kind(index: pd.Index) -> str:
    if index.inferred_type == "period":
        return "periods"
    if index.dtype.kind == "M":
        return "dates"
    if index.dtype.kind in "iuf":
        return "numbers"
    return "text" if index.inferred_type == "string" else "other"


def _spelled(index: pd.Index, other: pd.Index) -> list[Any]:
    """The labels, in the terms of the other side wherever they have a meaning there."""
    mine, theirs = _kind(index), _kind(other)
    if mine == theirs != "other":
        if mine == "dates" and other.tz is None:
            index = index.tz_localize(None)
        return index.tolist()
    if mine == "dates" and theirs == "periods":  # a date stands for the period that holds it
        return index.tz_localize(None).to_period(other.freq).tolist()
    if mine == "dates" and theirs == "numbers" and index.year.is_unique:
        return index.year.tolist()
    if mine in ("dates", "periods"):
        return (index.tz_localize(None) if mine == "dates" else index).tolist()
    if theirs in ("dates", "periods"):
        return _as_times(index, other)
    return [_as_number(label) for label in index.tolist()]


def _as_number(label: Any) -> Any:
    if isinstance(label, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(label)
    return label


def _as_times(index: pd.Index, times: pd.Index) -> list[Any]:
    """Text and years as the dates or periods that they spell."""
    import pandas as pd

    if times.dtype.kind == "M":
        times, period = times.tz_localize(None), None
        known = {str(time.year): time for time in times} if times.year.is_unique else {}
    else:
        known, period = {str(time): time for time in times}, times.freq

    def spelled(label: Any) -> Any:
        if isinstance(label, numbers.Real):  # beside dates, those are spelled as years
            return label if period is None else known.get(f"{label:.15g}", label)
        if isinstance(label, str) and label not in known:
            with suppress(ValueError, AttributeError):  # text that is no date
                time = pd.to_datetime(label, format="ISO8601").tz_localize(None)
                return time if period is None else time.to_period(period)
        return known.get(label, label)

    return [spelled(label) for label in index.tolist()]


def _is_lag(first: list[Any], second: list[Any]) -> bool:
    """Whether one list starts where the other has got to, or lies a fixed step from it."""
    if len(first) != len(second):
        return False
    for early, late in ((first, second), (second, first)):
        starts = (k for k, label in enumerate(early) if k and label == late[0])
        if lag := next((k for k in starts if early[k:] == late[:-k]), 0):
            # A list that is only reversed also starts with the other's last label.
            is_cyclic = 2 * lag <= len(late) and len(set(late)) < len(late)
            if is_cyclic or set(early[:lag]).isdisjoint(late[-lag:]):
                return True
    with suppress(TypeError, ValueError):  # for labels that do not subtract
        return len({mine - theirs for mine, theirs in zip(first, second)}) == 1
    return False


def _difference(wanted: Labels, offered: Labels, names: tuple[str, str], spare: bool) -> str:
    """The odd labels of each side, as the user wrote them."""
    keys = _comparable(wanted, offered)
    causes: list[str] = []
    for name, labels, own, others in zip(names, (wanted, offered), keys, keys[::-1]):
        known = set(others)
        odd = [label for label, key in zip(labels, own) if key not in known]
        # Spare labels are no fault, but among few of them is the one that was mistyped.
        if odd and (labels is wanted or not spare or causes):
            causes.append(f"only {name} has {listed(odd)}")
    for name, own in zip(names, keys):
        if repeated := [label for label, count in Counter(own).items() if count > 1]:
            causes.append(f"{name} repeats {listed(repeated)}")
    if not spare and len(wanted) != len(offered):
        causes.append(f"they have different lengths, {len(wanted)} and {len(offered)}")
    return "; ".join(causes)
