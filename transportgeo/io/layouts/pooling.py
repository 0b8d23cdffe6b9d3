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

Factor = tuple[np.ndarray, pd.Index]  # each cell's code, and the labels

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
_DIMENSIONS = {"sex", "gender", "geschlecht", "sexe", "sexo", "type", "item", "subject", "contents"}
_DIMENSIONS |= {"estimate", "prices", "scale", "basis", "freq", "frequency", "key", "attribute"}
_DIMENSIONS |= {"sheet"}
_SUMS = re.compile(
    r"_t|both( sexes)?|all( (sexes|persons|people|races|households|items))?|persons"
    r"|(wo)?men and (wo)?men|(fe)?males? and (fe)?males?"
)
_POOL = f"pool them with {option('duplicates', 'sum')}"
_MOST_KINDS = 30  # more labels than this usually name places or cases
_MOST_CATEGORIES = 6
_SAMPLE_ROWS = 10_000  # records from each end of a period


def refuse_pooled(
    table: Table, contents: Contents, period_codes: np.ndarray, unit_codes: np.ndarray | None
) -> None:
    """``period_codes`` holds each record's period, and ``unit_codes`` its unit in a panel."""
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
    sample = _one_period(contents.present, period_codes, unit_codes)
    if isinstance(contents, Observations) and unit_codes is None:
        _refuse_sums(contents, period_codes, sample)
    for position in unread:
        if _names_measures(table, position):
            # Levels in a column that is not read have an error of their own.
            levels = holds_levels(table, position)
            labels = [] if levels else _measures(table, position, contents, unit_codes)
        elif position in table.filtered_on or contents.keys is not None:
            continue
        else:
            cells = table.frame[position].iloc[records.rows_of(sample)]
            if cells.dtype == object:  # it may hold lists, which cannot be compared
                cells = cells.map(str, na_action="ignore")
            factor = pd.factorize(cells)
            labels = _parts(factor, table.kind(position) == "text", contents, sample)
            others = [k for k in unread[:20] if k != position]
            labels = labels or _repeated_measures(table, position, others, factor, contents, sample)
        if labels:
            title = table.title(position)
            apart = f"read a series for each with {option('by', title)}"
            apart = f"add {title!r} to case=" if options.reads_cases else apart
            raise ValueError(
                f"rows that differ in {quote(title)} ({some([quote(c) for c in labels])}) may "
                f"measure different things. Keep one kind, as in "
                f"{option('where', f'{title}={labels[0]}')}, or {apart}. "
                f"If they belong together, {_POOL}."
            )


def _refuse_sums(contents: Contents, period_codes: np.ndarray, sample: np.ndarray) -> None:
    """Refuse a row that adds up the others in every period, whatever its name."""

    def are_sums(records: np.ndarray) -> pd.Series:
        parts = pd.Series(contents.values[records]).groupby(period_codes[records])
        top, total = parts.max(), parts.sum()
        return (parts.nunique() > 3) & (top >= 50) & ((total - 2 * top).abs() < top / 1000)

    if are_sums(sample).all() and (found := are_sums(contents.present)).all() and len(found) > 1:
        raise contents.records.value.error(
            sample[contents.values[sample].argmax()],
            f"is the sum of the others, and every period has such a value. If it is a total, leave "
            f"its row out with {option('where')}; if not, {_POOL}.",
        )


def _one_period(
    present: np.ndarray, period_codes: np.ndarray, unit_codes: np.ndarray | None
) -> np.ndarray:
    """Return records of the fullest period, from one unit."""
    if unit_codes is not None:
        present = present & (unit_codes == np.bincount(unit_codes[present]).argmax())
    sampled = period_codes[present][:: max(1, len(period_codes) // 100_000)]
    found = np.flatnonzero(present & (period_codes == np.bincount(sampled).argmax()))
    return (
        found
        if len(found) <= 2 * _SAMPLE_ROWS
        else np.r_[found[:_SAMPLE_ROWS], found[-_SAMPLE_ROWS:]]
    )


def _names_measures(table: Table, position: int) -> bool:
    words = name_words(table.names[position])
    if _MEASURES.isdisjoint(words):
        return False
    # A column of numbers named "units" counts things sold.
    return table.kind(position) == "text" or words[-1] in ("id", "code", "mult")


def _measures(
    table: Table, position: int, contents: Contents, unit_codes: np.ndarray | None
) -> list[str]:
    """Return the labels of a column of measures, if one series has several of them."""
    codes, labels = table.column(position).distinct()
    texts = np.array([plain(label) for label in labels.values], dtype=object)
    read = np.flatnonzero(contents.present)
    pairs = codes[contents.records.rows_of(read)].astype(np.int64)
    if unit_codes is not None:
        pairs += unit_codes[read].astype(np.int64) * len(texts)
    unit, code = np.divmod(pd.unique(pairs), len(texts))
    found = pd.DataFrame({"unit": unit, "text": texts[code]})
    found = found[found["text"] != ""].drop_duplicates()
    mixed = found["unit"][found["unit"].duplicated()]
    if mixed.empty:
        return []
    kinds = found["text"][found["unit"] == mixed.iloc[0]].tolist()
    # Under these names, many different cells are more likely the cases, as after a melt.
    cases = fold(table.names[position]) in ("unit", "variable", "series")
    return [] if cases and len(kinds) > _MOST_KINDS else kinds


def _parts(factor: Factor, is_text: bool, contents: Contents, sample: np.ndarray) -> list[str]:
    """Return the labels in one period, if its values show that they are different things."""
    codes, labels = factor
    if len(labels) < 2 or 2 * len(labels) > len(codes) and not is_text:
        return []
    texts = [plain(label) for label in labels[:2000]]
    folded = {text.lower() for text in texts}
    holds_sum = folded == {"t", "m", "f"} or any(map(_SUMS.fullmatch, folded))
    values = pd.Series(contents.values[sample])[codes >= 0]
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


def _repeated_measures(
    table: Table,
    position: int,
    others: list[int],
    factor: Factor,
    contents: Contents,
    sample: np.ndarray,
) -> list[str]:
    """Return the labels of a column that measures the same cases in a few different ways."""
    codes, labels = factor
    if not 2 <= len(labels) <= _MOST_CATEGORIES or codes.min() < 0:
        return []
    parts = pd.Series(contents.values[sample]).groupby(codes).agg(["count", "min", "max"])
    parts = parts.sort_values("min")
    apart = (parts["max"].cummax().to_numpy()[:-1] < parts["min"].to_numpy()[1:]).any()
    named = not _DIMENSIONS.isdisjoint(name_words(table.names[position]))
    if not (named or apart and parts["count"].min() >= 5 and isinstance(contents, Observations)):
        return []
    rows = contents.records.rows_of(sample)
    times = contents.records.codes[sample]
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
