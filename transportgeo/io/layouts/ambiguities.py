"""Signs that the cells of a table are counts, means or quantiles, and not observations."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from transportgeo.io.layouts.roles import (
    AGE_NAMES,
    NUMERIC,
    holds_bins,
    holds_edges,
    holds_levels,
    is_unclear_level,
    named_for_ages,
    named_for_time,
    names_cases,
    numbers_rows,
)
from transportgeo.io.options import option
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.numbers import is_number
from transportgeo.io.tables.table import Table
from transportgeo.io.words import counts_up, fold, plain, quote

_COUNT_NAMES = ("count", "counts", "n", "freq", "frequency", "weight")


def means_or_quantiles(doubt: str) -> ValueError:
    return ValueError(
        f"{doubt}. If each cell is the mean of its group, give {option('cells', 'means')}; if it "
        f"is the upper limit, {option('cells', 'quantiles')}; if it is one observation, "
        f"{option('cells', 'values')}."
    )


def refuse_other_reading(table: Table, codes: np.ndarray, value: int, unread: list[int]) -> None:
    """Stop if a column of a long table that is not read gives the values another meaning."""
    if not unread or not 3 <= len(rows := np.flatnonzero(codes == codes[0])) <= 10_000:
        return
    title = table.title(value)

    def lists_all(position: int) -> bool:
        """Tell whether the first period has each label equally often, as a sample would not."""
        counts = table.frame[position].iloc[rows].astype(str).value_counts()
        known = len(table.sample(position))
        return counts.nunique() == 1 and 3 <= known <= min(2 * len(counts), len(table.frame) / 2)

    def refusal(doubt: str) -> ValueError:
        return ValueError(
            f"the cells of {quote(title)} may not be observations. If {doubt}; if they are "
            f"observations, give {option('cells', 'values')}."
        )

    if lists_all(value):
        numeric = [k for k in unread if table.kind(k) in NUMERIC and not names_cases(table, k)]
        counts = [k for k in numeric if fold(table.names[k]) in _COUNT_NAMES]
        # If every period has the same values, all that differs between them is in another column.
        if not counts and _are_alike(table.frame[value], codes):
            counts = [k for k in numeric if not lists_all(k)]
        if counts:
            example = None if counts[1:] else table.title(counts[0])
            raise refusal(f"another column counts them, give {option('weight', example)}")
    for k in unread:
        other, by_upper_edge = table.title(k), k in unread[:20] and holds_edges(table, k)
        if not (by_upper_edge or lists_all(k)):
            continue
        if not by_upper_edge and holds_levels(table, k):
            raise refusal(f"they are quantiles, give {option('levels', other)}")
        if is_unclear_level(table, k) and table.frame[k].iloc[rows].is_unique:
            raise means_or_quantiles(f"the labels in {quote(other)} may be groups or levels")
        if table.numbers.options.reads_cases and named_for_time(other):
            continue  # a reading every five minutes
        labels, cells = (table.frame[column].iloc[rows] for column in (k, value))
        if (
            by_upper_edge
            or holds_bins(table, k)
            or fold(other) in AGE_NAMES
            or _is_grid(labels, cells)
        ):
            raise refusal(
                f"they are counts, give {option('value', other)} and {option('weight', title)}"
            )


def _is_grid(labels: pd.Series, cells: pd.Series) -> bool:
    """Tell whether whole cells stand beside labels such as 12.5, 17.5, which number no cases."""
    values, counts = (pd.to_numeric(c.astype(str), errors="coerce") for c in (labels, cells))
    steps = np.diff(np.sort(values.to_numpy(float)))
    whole = (counts >= 0).all() and (counts % 1 == 0).all()
    return bool(whole and steps[0] not in (0, 1) and np.allclose(steps, steps[0]))


def _are_alike(cells: pd.Series, codes: np.ndarray) -> bool:
    """Tell whether the times list nearly the same cells, and none more often than another."""
    pairs = pd.DataFrame({"time": codes, "cell": cells.to_numpy()}).value_counts()
    times, different = pairs.index.levshape
    return times > 1 and pairs.nunique() == 1 and len(pairs) > 0.9 * times * different


def refuse_numbered(table: Table, names: list[Any], cells: Cells, unnamed: bool) -> None:
    """Stop if the columns are named by numbers that their cells may count."""
    if not all(is_number(plain(name)) for name in names[:2000]):
        return
    counts = table.numbers.read(cells).reshape(-1, len(names))
    if names == list(range(len(names))) or unnamed and counts_up(names):  # as pandas numbers them
        totals = np.nansum(counts, axis=1)
        shares = any(np.allclose(totals, whole, rtol=0.01) for whole in (1, 100))
        if len(names) < 4 or not shares and (counts % 1 > 0).any():
            return
    if not (counts < 0).any():
        raise ValueError(
            f"the cells may count the values {plain(names[0])} to {plain(names[-1])} that name the "
            f"columns, or be observations. Give {option('cells', 'counts')} or "
            f"{option('cells', 'values')}; for percentiles, {option('cells', 'quantiles')}."
        )


def counted_column(table: Table, rest: list[int], cells: Cells) -> int | None:
    """Find a column of numbers that the cells may count, as nothing else names the rows."""
    rest = [k for k in rest[:20] if len(table.sample(k)) > 1]
    numeric = [k for k in rest if table.kind(k) in NUMERIC and not names_cases(table, k)]
    numeric = [k for k in numeric if not (numbers_rows(table, k) and _is_run(table.frame[k]))]
    others = [k for k in rest if k not in numeric]
    ages = [k for k in numeric if named_for_ages(table.names[k]) and table.frame[k].is_unique]
    if not ages and others and table.frame[others].astype(str).duplicated().mean() < 0.5:
        return None
    keys = table.frame[[*numeric, *others, *table.reserved]].astype(str)
    if not numeric or keys.duplicated().any() or (table.numbers.read(cells) < 0).any():
        return None
    return max(ages or numeric, key=lambda k: len(table.sample(k)))


def _is_run(cells: pd.Series) -> bool:
    """Tell row numbers, of which some may have been left out, from values such as 10, 20, 30."""
    steps = pd.to_numeric(cells, errors="coerce").diff().iloc[1:]
    return bool(steps.nunique() > 1 or steps.iloc[0] == 1)
