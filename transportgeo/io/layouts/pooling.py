"""Refuse a column that was not read, and splits the rows into things that do not mix."""

from __future__ import annotations

import re
from itertools import chain

import numpy as np
import pandas as pd

from transportgeo.io.layouts.contents import Contents
from transportgeo.io.layouts.observations import Observations
from transportgeo.io.layouts.roles import holds_levels
from transportgeo.io.options import option
from transportgeo.io.tables.selection import mixed_totals
from transportgeo.io.tables.table import Table
from transportgeo.io.words import fold, name_words, plain, quote, some

# Words in the names of columns that say what is measured, or in which unit.
_MEASURES = {
    word
    for words in (
        "unit units uom currency einheit maßeinheit währung unité unidad unità eenheid devise",
        "measure measurement indicator indic variable element parameter metric statistic",
        "statistics stat series pollutant scenario variant adj merkmal indicateur indicador",
        "measures indicators variables param ccy enhet yksikkö datatype analyte adjustment vintage",
    )
    for word in words.split()
}
# These names also describe cases, so they count only if each case is listed under every label.
_ASPECTS = {"sex", "gender", "geschlecht", "sexe", "sexo", "type", "item", "subject", "contents"}
_ASPECTS |= {"estimate", "prices", "scale", "basis", "freq", "frequency", "key", "attribute"}
_ASPECTS |= {"sheet"}
_SUMS = re.compile(
    r"_t|both( sexes)?|all( (sexes|persons|people|races|households|items))?|persons"
    r"|(wo)?men and (wo)?men|(fe)?males? and (fe)?males?"
)
_POOL = f"pool them with {option('duplicates', 'sum')}"
_MOST_KINDS = 30  # more labels than this usually name places or cases
_MOST_ASPECTS = 6
_PROBE = 10_000  # records from each end of a period


def refuse_pooled(
    table: Table, contents: Contents, slots: np.ndarray, owners: np.ndarray | None
) -> None:
    """``slots`` holds each record's period, and ``owners`` its unit in a panel."""
    records, options = contents.records, contents.options
    listed = {table.find(c.column, "where") for c in options.where if c.operator == "="}
    taken = records.used | listed
    sheets = [] if table.sheet_column is None else [table.sheet_column]
    unread = [k for k in [*sheets, *table.free] if k not in taken][:200]
    if options.duplicates == "sum" or not unread:
        return
    if found := mixed_totals(table, taken | table.reserved):
        title = table.title(found[0])
        raise ValueError(
            f"rows marked {quote(found[1])} stand among the others. If they are sums, leave them "
            f"out with {option('where', f'{title}!={found[1]}')}; if not, {_POOL}."
        )
    probe = _one_period(contents.present, slots, owners)
    if isinstance(contents, Observations) and owners is None:
        _refuse_sums(contents, slots, probe)
    for position in unread:
        if _names_measures(table, position):
            # Levels in a column that is not read have an error of their own.
            levels = holds_levels(table, position)
            labels = [] if levels else _measures(table, position, contents, owners)
        elif position in table.filtered_on or contents.keys is not None:
            continue
        else:
            cells = table.frame[position].iloc[records.rows_of(probe)]
            if cells.dtype == object:  # it may hold lists, which cannot be compared
                cells = cells.map(str, na_action="ignore")
            labels = _parts(cells, table.kind(position) == "text", contents, probe)
            others = [k for k in unread[:20] if k != position]
            labels = labels or _aspects(table, position, others, cells, contents, probe)
        if labels:
            title = table.title(position)
            raise ValueError(
                f"rows that differ in {quote(title)} ({some([quote(c) for c in labels])}) may "
                f"measure different things. Keep one kind, as in "
                f"{option('where', f'{title}={labels[0]}')}, or read a series for each with "
                f"{option('by', title)}. If they belong together, {_POOL}."
            )


def _refuse_sums(contents: Contents, slots: np.ndarray, probe: np.ndarray) -> None:
    """Refuse a row that adds up the others in every period, whatever its name."""

    def are_sums(records: np.ndarray) -> pd.Series:
        parts = pd.Series(contents.values[records]).groupby(slots[records])
        top, total = parts.max(), parts.sum()
        return (parts.nunique() > 3) & (top >= 50) & ((total - 2 * top).abs() < top / 1000)

    if are_sums(probe).all() and (found := are_sums(contents.present)).all() and len(found) > 1:
        raise contents.records.value.error(
            probe[contents.values[probe].argmax()],
            f"is the sum of the others, and every period has such a value. If it is a total, leave "
            f"its row out with {option('where')}; if not, {_POOL}.",
        )


def _one_period(present: np.ndarray, slots: np.ndarray, owners: np.ndarray | None) -> np.ndarray:
    """Return records of the fullest period, from one unit."""
    if owners is not None:
        present = present & (owners == np.bincount(owners[present]).argmax())
    some_slots = slots[present][:: max(1, len(slots) // 100_000)]
    found = np.flatnonzero(present & (slots == np.bincount(some_slots).argmax()))
    return found if len(found) <= 2 * _PROBE else np.r_[found[:_PROBE], found[-_PROBE:]]


def _names_measures(table: Table, position: int) -> bool:
    words = name_words(table.names[position])
    if _MEASURES.isdisjoint(words):
        return False
    # A column of numbers named "units" counts things sold.
    return table.kind(position) == "text" or words[-1] in ("id", "code", "mult")


def _measures(
    table: Table, position: int, contents: Contents, owners: np.ndarray | None
) -> list[str]:
    """Return the labels of a column of measures, if one series has several of them."""
    codes, labels = table.column(position).distinct()
    texts = np.array([plain(label) for label in labels.values], dtype=object)
    read = np.flatnonzero(contents.present)
    pairs = codes[contents.records.rows_of(read)].astype(np.int64)
    if owners is not None:
        pairs += owners[read].astype(np.int64) * len(texts)
    owner, code = np.divmod(pd.unique(pairs), len(texts))
    found = pd.DataFrame({"owner": owner, "text": texts[code]})
    found = found[found["text"] != ""].drop_duplicates()
    mixed = found["owner"][found["owner"].duplicated()]
    if mixed.empty:
        return []
    kinds = found["text"][found["owner"] == mixed.iloc[0]].tolist()
    # Under these names, many different cells are more likely the cases, as after a melt.
    cases = fold(table.names[position]) in ("unit", "variable", "series")
    return [] if cases and len(kinds) > _MOST_KINDS else kinds


def _parts(cells: pd.Series, is_text: bool, contents: Contents, probe: np.ndarray) -> list[str]:
    """Return the labels in one period, if its values show that they are different things."""
    codes, labels = pd.factorize(cells)
    if len(labels) < 2 or 2 * len(labels) > len(cells) and not is_text:
        return []
    texts = [plain(label) for label in labels[:2000]]
    folded = {text.lower() for text in texts}
    holds_sum = folded == {"t", "m", "f"} or any(map(_SUMS.fullmatch, folded))
    values = pd.Series(contents.values[probe])[codes >= 0]
    parts = values.groupby(codes[codes >= 0])
    comparable = is_text and len(labels) <= _MOST_KINDS and isinstance(contents, Observations)
    apart = comparable and _differ_in_scale(parts.agg(["count", "min", "median", "max"]))
    # Weights of the same values for each label are whole tables, as for men and for women.
    different = values.nunique()
    tables = (
        contents.weights is not None
        and different > 2
        and parts.nunique().sum() == len(values) >= 0.8 * different * len(labels)
    )
    return texts if holds_sum or apart or tables else []


def _aspects(
    table: Table,
    position: int,
    others: list[int],
    cells: pd.Series,
    contents: Contents,
    probe: np.ndarray,
) -> list[str]:
    """Return the labels of a column that measures the same cases in a few different ways."""
    codes, labels = pd.factorize(cells)
    if not 2 <= len(labels) <= _MOST_ASPECTS or codes.min() < 0:
        return []
    parts = pd.Series(contents.values[probe]).groupby(codes).agg(["count", "min", "max"])
    parts = parts.sort_values("min")
    apart = (parts["max"].cummax().to_numpy()[:-1] < parts["min"].to_numpy()[1:]).any()
    named = not _ASPECTS.isdisjoint(name_words(table.names[position]))
    if not (named or apart and parts["count"].min() >= 5 and isinstance(contents, Observations)):
        return []
    rows = contents.records.rows_of(probe)
    times = contents.records.codes[probe]
    for cases in chain([times], (table.frame[k].iloc[rows].astype(str) for k in others)):
        cases, names = pd.factorize(cases, use_na_sentinel=False)
        keys = pd.DataFrame({"time": times, "case": cases})
        listed = len(keys.drop_duplicates())
        once = not keys.assign(label=codes).duplicated().any()
        # With dates as the only cases, labels that lie apart are as likely to be places.
        shown = named or not np.array_equal(cases, pd.factorize(times)[0])
        if shown and once and len(names) > 1 and len(keys) >= 0.9 * listed * len(labels):
            return [plain(label) for label in labels]
    return []


def _differ_in_scale(parts: pd.DataFrame) -> bool:
    """Tell whether some parts lie wholly below the others, at a tenth of their size or less."""
    if parts["count"].min() < 2:
        return False
    ordered = parts.sort_values("median")
    medians = ordered["median"].to_numpy()
    below = ordered["max"].cummax().to_numpy()[:-1] < ordered["min"].to_numpy()[1:]
    return bool((below & (medians[:-1] > 0) & (10 * medians[:-1] <= medians[1:])).any())
