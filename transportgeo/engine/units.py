"""The same work for each unit of a panel, where one unit's failure stops no other."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from transportgeo.algebra import Panel
from transportgeo.engine.covariates import split_by_unit
from transportgeo.engine.parallel import run_tasks
from transportgeo.errors import by_message, collecting_warnings, warn, warn_again

_MOST_NAMED = 3
_MOST_MESSAGES = 10


class Attempt(NamedTuple):
    """A result, or else the error that stood in its way; and the warnings on the way."""

    result: Any
    error: str | None
    warnings: list[str]


class Outcomes(NamedTuple):
    """What came of each unit."""

    results: dict[Hashable, Any]
    failures: dict[Hashable, str]
    warnings: dict[Hashable, list[str]]


def attempt(work: Callable[[Any], Any], item: Any) -> Attempt:
    """Do the work. Errors and warnings come back as text, which any worker can send home."""
    with collecting_warnings() as messages:
        try:
            return Attempt(work(item), None, messages)
        except Exception as error:  # any model may fail in any way; it is reported
            return Attempt(None, f"{type(error).__name__}: {error}", messages)


def for_each_unit(
    work: Callable[[Any], Any],
    items: Mapping[Hashable, Any],
    n_jobs: int,
    title: str,
    progress: bool = True,
) -> Outcomes:
    """``work(item)`` for each unit. Failures give a warning, or an error if all units fail."""
    attempts = run_tasks(partial(attempt, work), list(items.values()), n_jobs, title, progress)
    outcomes = Outcomes({}, {}, {})
    for unit, (result, error, messages) in zip(items, attempts):
        outcomes.warnings[unit] = list(dict.fromkeys(messages))
        if error is None:
            outcomes.results[unit] = result
        else:
            outcomes.failures[unit] = error
    if not outcomes.results:
        unit, error = next(iter(outcomes.failures.items()))
        raise ValueError(f"The {title} failed for every unit, and first for {unit!r}: {error}")
    _warn_by_message(outcomes.warnings, "For {}: ")
    failures = {unit: [error] for unit, error in outcomes.failures.items()}
    _warn_by_message(failures, f"Left out {{}}, for which the {title} failed: ")
    return outcomes


def _warn_by_message(messages: Mapping[Hashable, list[str]], preface: str) -> None:
    groups = list(by_message(messages).items())
    for message, units in groups[:_MOST_MESSAGES]:
        warn_again(message, preface.format(_named(units)))
    others = dict.fromkeys(unit for _, units in groups[_MOST_MESSAGES:] for unit in units)
    if others:
        warn(preface.format(_named(list(others))) + "other causes; fit one alone to see its own.")


def _named(units: Sequence[Hashable]) -> str:
    shown = ", ".join(map(repr, units[:_MOST_NAMED]))
    return shown if len(units) <= _MOST_NAMED else f"{shown} and {len(units) - _MOST_NAMED:,} more"


def exog_by_unit(
    exog: Any, wanted: Sequence[Hashable], others: Iterable[Hashable] = ()
) -> dict[Hashable, Any]:
    """Each wanted unit's covariates: its own where they are given by unit, or else those of all."""
    exog = split_by_unit(exog, wanted)
    if isinstance(exog, Panel) or _is_by_unit(exog, {*wanted, *others}):
        if missing := [unit for unit in wanted if unit not in exog]:
            raise ValueError(
                f"exog is given by unit, but has nothing for {_named(missing)}; give every unit "
                "its own, or give one frame for all."
            )
        return {unit: exog[unit] for unit in wanted}
    if isinstance(exog, Mapping):
        columns = {name: _shared_or_split(column, wanted) for name, column in exog.items()}
        return {unit: {name: own[unit] for name, own in columns.items()} for unit in wanted}
    return dict.fromkeys(wanted, exog)


def _is_by_unit(exog: Any, units: set[Hashable]) -> bool:
    if not isinstance(exog, Mapping) or not units & set(exog):
        return False
    # One series among the covariates may well have the name of a unit.
    holds_tables = all(isinstance(one, Mapping) or hasattr(one, "columns") for one in exog.values())
    return holds_tables or set(exog) <= units


def _shared_or_split(column: Any, units: Sequence[Hashable]) -> dict[Hashable, Any]:
    """A panel, or a frame with a column for each unit, is split among them."""
    is_table = hasattr(column, "columns") and set(units) <= set(column.columns)
    if is_table:
        return {unit: column[unit] for unit in units}
    return exog_by_unit(column, units)
