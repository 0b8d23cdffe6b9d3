"""The units of a panel: which records are whose, and which periods they have."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from transportgeo.errors import by_message
from transportgeo.io.files import unprotect
from transportgeo.io.layouts.records import Records
from transportgeo.io.options import Options, option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.table import Table
from transportgeo.io.time.periods import is_labels
from transportgeo.io.words import count, one_spelling, plain, quote, some
from transportgeo.limits import MAX_UNITS, check_limit

_MOST_NOTES = 10


def reserve_units(table: Table, options: Options) -> int:
    """Find and reserve the column that ``by`` names."""
    found = table.find_all(options.by, "by")
    if len(found) != 1:
        raise ValueError(
            f"{option('by')} takes one column. Fix the others with {option('where')}, or join "
            "them into one."
        )
    reserve(table, found)
    return found[0]


def reserve(table: Table, positions: list[int]) -> None:
    """Keep columns from being guessed to be times, values or labels."""
    table.reserved.update(positions)
    if table.sheet_column in positions:
        table.sheet_column = None


def unit_names(column: Cells, noun: str = "unit") -> tuple[np.ndarray, list[Hashable]]:
    """Return each cell's place among the names, and those in order of appearance."""
    codes, labels = column.distinct()
    fix = "name a column that repeats, such as the country"
    check_limit(f"the number of {noun}s in {quote(column.name)}", len(labels), MAX_UNITS, fix)
    texts = one_spelling([unprotect(_as_text(label)) for label in labels.values])
    if "" in texts:
        raise ValueError(
            f"{labels.locate(texts.index(''))}: the {noun} has no name. If it is written only "
            "where it changes, fill it down; or leave those rows out with "
            f"{option('where', f'{column.name}!=')}."
        )
    merged, distinct = pd.factorize(np.array(texts, dtype=object))
    # Codes are numbers whatever file they came from, unless that would lose a leading zero.
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]*", text) for text in distinct)
    names = [int(text) if whole else text for text in distinct]
    return codes if len(names) == len(texts) else merged.astype(np.int32)[codes], names


@dataclass(frozen=True)
class Units:
    """The name of each unit in order of appearance, and each record's place among them."""

    title: object
    names: list[Hashable]
    codes: np.ndarray

    @classmethod
    def of(cls, table: Table, position: int, records: Records) -> Units:
        column = table.column(position)
        if position in records.used:
            raise ValueError(
                f"{option('by', column.name)} names a column that is read as the time or the "
                "values. Name the one that tells the series apart."
            )
        codes, names = unit_names(column if records.rows is None else column.take(records.rows))
        return cls(column.name, names, codes)

    def kept_periods(
        self, periods_of: list[np.ndarray], index: pd.Index, options: Options, notes: list[str]
    ) -> np.ndarray:
        """Mark the periods of the panel, given those in which each unit has data."""
        if empty := [name for name, own in zip(self.names, periods_of) if not len(own)]:
            raise ValueError(
                f"in {quote(self.title)}, there are no values for {some(list(map(quote, empty)))}. "
                f"Leave out a unit, as in {option('where', f'{self.title}!={empty[0]}')}."
            )
        holders = np.bincount(np.concatenate(periods_of), minlength=len(index))
        in_any, in_all = np.flatnonzero(holders), holders == len(self.names)
        keeps_shared = options.gaps == "skip" and in_all.any()
        lacking = {}
        for name, own in zip(self.names, periods_of):
            first, last = in_any.searchsorted(own[[0, -1]])
            expected = in_any if keeps_shared else in_any[first : last + 1]
            if len(own) < len(expected):
                lacking[name] = np.setdiff1d(expected, own)
        if not lacking:
            return holders > 0
        lacks = [
            f"{quote(name)} lacks {some(list(index[absent]), 4)}"
            for name, absent in islice(lacking.items(), 5)
        ]
        if len(lacking) > len(lacks):
            lacks.append(f"{count(len(lacking) - len(lacks), 'more unit')} too")
        problem = f"in {quote(self.title)}, {'; '.join(lacks)}"
        if keeps_shared:
            dropped = count(len(in_any) - int(in_all.sum()), "period")
            notes.append(
                f"Left out {dropped} from every unit, because {problem}. To keep each unit's own "
                f"periods, give {option('gaps', 'keep')}."
            )
            return in_all
        if options.gaps == "keep":
            notes.append(f"Models take the periods around a gap as neighbours: {problem}.")
            return holders > 0
        if options.gaps == "fill" and not is_labels(index):
            notes.append(f"Filled periods along the geodesic: {problem}.")
            return holders > 0
        leave = option("where", f"{self.title}!={next(iter(lacking))}")
        fixes = [f"leave out a unit, as in {leave}"]
        if not is_labels(index):
            fixes.append(f"fill in along the geodesic with {option('gaps', 'fill')}")
        if in_all.any():
            fixes.append(f"keep only the periods that all have with {option('gaps', 'skip')}")
        fixes.append(f"keep each unit's own periods with {option('gaps', 'keep')}")
        raise ValueError(
            f"a unit needs every period from its first to its last, but {problem}. To settle it, "
            f"{', or '.join(fixes)}."
        )


def _as_text(label: object) -> str:
    if isinstance(label, str):
        return label.strip()
    return "" if label is pd.NaT else plain(label)


class UnitNotes:
    """Says in each error and warning which unit it is about."""

    def __init__(self, title: object, notes: list[str]) -> None:
        self.title, self.notes = title, notes
        self.by_unit: dict[Hashable, list[str]] = {}

    @contextmanager
    def about(self, unit: Hashable) -> Iterator[None]:
        earlier = len(self.notes)
        try:
            yield
        except ValueError as error:
            raise ValueError(f"for {quote(unit)} in {quote(self.title)}, {error}") from None
        self.by_unit.setdefault(unit, []).extend(self.notes[earlier:])
        del self.notes[earlier:]

    def merged(self) -> list[str]:
        """Say each thing once, with its units."""
        about = {note: list(map(quote, units)) for note, units in by_message(self.by_unit).items()}
        merged = [f"For {some(units)}: {note}" for note, units in about.items()]
        if len(merged) <= _MOST_NOTES:
            return merged
        others = dict.fromkeys(chain.from_iterable(list(about.values())[_MOST_NOTES:]))
        return [
            *merged[:_MOST_NOTES],
            f"There are more warnings for {some(list(others))}. To see a unit's, read it alone "
            f"with {option('where')}.",
        ]
