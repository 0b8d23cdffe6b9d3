"""What to do when a period has the same bin, level or column twice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.records import Records
from transportgeo.io.options import Options, option
from transportgeo.io.tables.table import Table
from transportgeo.io.words import plain, quote, some


def repeated_keys(
    sets: np.ndarray, contents: Contents, table: Table, periods: pd.Index
) -> np.ndarray:
    """Mark the records to drop where one of the sets has the same bin or level twice."""
    records, choice = contents.records, contents.options.duplicates
    dropped = contents.synonyms(sets)
    present = np.flatnonzero(contents.present & ~dropped)
    pairs = pd.DataFrame({"set": sets, "key": contents.keys}).iloc[present]
    again = pairs.duplicated(keep="last" if choice == "last" else "first").to_numpy()
    binned = contents.weights is not None
    if not again.any() or choice == "sum" and binned:
        return dropped
    twice = list(periods[present[again]].unique().sort_values())
    if choice in ("first", "last"):
        contents.notes.append(f"Kept the {choice} of the repeated entries for {some(twice)}.")
        dropped[present[again]] = True
        return dropped
    second = int(present[again.argmax()])
    first = int(present[(pairs == pairs.loc[second]).all(axis=1).to_numpy().argmax()])
    cells = records.weight if binned and records.weight is not None else records.value
    one, other = (table.frame.iloc[row] for row in records.rows_of(np.array([first, second])))
    differing = [k for k in table.free if k not in records.used and str(one[k]) != str(other[k])]
    named = [k for k in differing if table.kind(k) == "text"]
    fixes, why = [], ""
    if records.level is not None and not named:
        labels = dict.fromkeys(quote(label) for label in records.level.values.iloc[[first, second]])
        why = f" {' and '.join(labels)} are one level, but their values differ." * (len(labels) > 1)
    if named:
        column = max(named, key=lambda k: len(table.sample(k)))
        title = table.title(column)
        fixes.append(f"pick rows, as in {option('where', f'{title}={plain(one[column])}')}")
        if contents.options.by is None:
            fixes.append(f"read a series for each with {option('by', title)}")
    fixes.append(f"keep one with {option('duplicates', 'first')} or 'last'")
    fixes += [f"add them up with {option('duplicates', 'sum')}"] * binned
    raise ValueError(
        f"the {contents.noun} of {some(twice)} are given more than once ({cells.locate(first)} and "
        f"{cells.locate(second)}).{why} To settle it, {', or '.join(fixes)}."
    )


def repeated_labels(
    times: pd.Index, known: np.ndarray, records: Records, options: Options, notes: list[str]
) -> np.ndarray:
    """Mark the observations to drop where a wide table heads two columns with one period."""
    again = times.duplicated(keep="last" if options.duplicates == "last" else "first")
    dropped = np.zeros(len(known), dtype=bool)
    if options.duplicates != "sum":
        twice = some([quote(label) for label in records.times.values[known][again]])
        if options.duplicates == "error":
            raise ValueError(
                f"more than one column is the period of {twice}. Keep one with "
                f"{option('duplicates', 'first')} or 'last', or pool them with 'sum'."
            )
        notes.append(f"Kept the {options.duplicates} of the repeated columns for {twice}.")
        dropped[known] = again
    return dropped[records.codes]
