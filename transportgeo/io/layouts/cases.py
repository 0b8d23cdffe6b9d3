"""From a table to a distribution for each case: the steps of `read_cases`, in order."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from transportgeo.io.layouts.case_records import (
    CaseIndex,
    check_cases,
    columns_of_cases,
    may_be_time,
    periods_in_header,
    value_columns,
    variables,
)
from transportgeo.io.layouts.grouping import Grouping, split
from transportgeo.io.layouts.observations import Observations
from transportgeo.io.layouts.recognition import periods_as_rows, to_records
from transportgeo.io.layouts.records import Records
from transportgeo.io.layouts.roles import given, named_for_time
from transportgeo.io.layouts.units import reserve
from transportgeo.io.layouts.validation import ValidRecords, validate
from transportgeo.io.layouts.wide import periods_as_columns, row_contents
from transportgeo.io.options import FREQUENCIES, Options
from transportgeo.io.tables.cells import Cells
from transportgeo.io.tables.covariates import covariates, varying_case
from transportgeo.io.tables.selection import rows_to_read
from transportgeo.io.tables.table import Table
from transportgeo.io.time.periods import is_labels
from transportgeo.io.words import as_name, count, quote, some


@dataclass(frozen=True)
class Variable:
    """One column of the result, and where its cases are in the table."""

    laws: pd.Series  # NaN for a case with no values
    table: Table
    used: frozenset[int]  # the columns that were read
    codes: np.ndarray | None  # the case of each row; None if a row has values of several


def cases_from_table(table: Table, options: Options) -> tuple[pd.DataFrame, dict[Hashable, str]]:
    """Return the frame of cases, and why each other column is not in it."""
    keys = [] if options.by is None else table.find_all(options.by, "case")
    if options.period and options.time is None and keys and table.kind(keys[-1]) == "date":
        options.time = table.title(keys.pop())  # the cases are the periods of these dates
    reserve(table, keys)
    table = rows_to_read(table, options)
    has_time = any(map(options.is_given, ("time", "period", "months")))
    if keys or options.layout == "rows" and not has_time:
        found, constant, varying = _by_key(table, keys, has_time, options)
    elif has_time or options.layout == "columns":
        alone = CaseIndex(pd.RangeIndex(1), np.zeros(len(table.frame), dtype=np.int32))
        if has_time:
            found = [_by_period(one, [], alone) for one in _for_each_variable(table, alone)]
        else:
            found = [_by_column(table)]
        constant, varying = _covariates_by_period(found, [])
    else:
        raise ValueError(
            "name the column that tells the cases apart with case=; or give layout='rows' if each "
            f"row is a case, or layout='columns' if each column is. {table.describe()}."
        )
    columns = {}
    for variable in found:  # in a file with no header, several are told apart by their numbers
        unnamed = "distribution" if len(found) == 1 else variable.table.numbers.options.value
        columns[variable.laws.name or unnamed] = variable.laws
    for position, values in constant.items():
        title = table.title(position)
        name = f"{title} ({position + 1})" if title in columns else title
        columns[name] = values.set_axis(found[0].laws.index)
    frame = pd.DataFrame(columns)
    left_out = {
        table.title(position): (
            f"{quote(table.title(position))} varies within a case, such as {case}, so it is no "
            "covariate. Read it as a distribution with value=, or merge in a summary of it, such "
            "as each case's mean."
        )
        for position, case in varying.items()
    }
    return _without_empty(frame, len(found), table.numbers.notes), left_out


Covariates = tuple[dict[int, pd.Series], dict[int, Hashable]]  # and a case in which others vary


def _by_key(
    table: Table, keys: list[int], has_time: bool, options: Options
) -> tuple[list[Variable], dict[int, pd.Series], dict[int, Hashable]]:
    cases = CaseIndex.of(table, keys)
    named = {k for role in ("value", "weight") for k in given(table, options, role)}
    if named & set(keys):
        raise ValueError("the case, the value and the weight must be different columns.")
    in_header = periods_in_header(table, cases, options)
    by_period = has_time or bool(in_header) or options.layout == "columns"
    others = [k for k in range(len(table.names)) if k not in {*keys, *named, *in_header}]
    varying = _varying(table, others, cases) if cases.repeat else {}
    values = [] if options.value is not None or in_header else value_columns(table, options)
    is_wide = options.layout in ("rows", "wide") or not cases.repeat
    # What is set aside as a covariate is not taken for a value, a level or a count.
    if values and (is_wide or row_contents([table.names[k] for k in values])):
        options.layout = options.layout or "rows"
        aside = set(others) - set(values)
    else:
        aside = set(others) - {*varying, *values} if cases.repeat and (varying or named) else set()
    reserve(table, [k for k in aside if not (has_time and may_be_time(table, k))])
    read = _by_period if by_period else _by_row
    found = [read(one, keys, cases) for one in _for_each_variable(table, cases)]
    if by_period and found[0].codes is not None:
        return found, *_covariates_by_period(found, keys)
    used = frozenset().union(*(variable.used for variable in found))
    constant = covariates(table, _named(table, set(others) - used - set(varying)), cases.codes)
    if by_period:
        outer = cases.index.get_indexer(found[0].laws.index.droplevel(-1))
        constant = {position: values.iloc[outer] for position, values in constant.items()}
    return found, constant, varying


def _covariates_by_period(found: list[Variable], keys: list[int]) -> Covariates:
    table, codes = found[0].table, found[0].codes
    if codes is None:
        return {}, {}
    table, cases = table.keep(codes >= 0), CaseIndex(found[0].laws.index, codes[codes >= 0])
    used = frozenset(keys).union(*(variable.used for variable in found))
    others = _named(table, set(range(len(table.names))) - used)
    varying = _varying(table, others, cases)
    return covariates(table, [k for k in others if k not in varying], cases.codes), varying


def _named(table: Table, positions: set[int]) -> list[int]:
    """A column with no name only numbers the rows, or is empty."""
    has_header = any(name != "" for name in table.names)
    return [k for k in sorted(positions) if table.names[k] != "" or not has_header]


def _varying(table: Table, positions: list[int], cases: CaseIndex) -> dict[int, Hashable]:
    found = {k: varying_case(table, k, cases.codes) for k in positions}
    return {
        k: cases.index[case : case + 1].tolist()[0] for k, case in found.items() if case is not None
    }


def _for_each_variable(table: Table, cases: CaseIndex) -> list[Table]:
    """The table, with options that ask for one of its variables at a time."""
    tables = []
    for position in variables(table, cases, table.numbers.options):
        options = copy.copy(table.numbers.options)
        options.value = table.title(position)
        tables.append(replace(table, numbers=replace(table.numbers, options=options)))
    return tables or [table]


def _by_row(table: Table, keys: list[int], cases: CaseIndex) -> Variable:
    """Read a table in which each row belongs to one case."""
    options = table.numbers.options
    _refuse_date_range(options)
    labels = Cells(cases.index.to_series(), cases.index.name, lambda k: f"case {cases.index[k]}")
    records = periods_as_rows(table, cases.codes, labels, keys, options)
    records = replace(records, used=records.used | set(keys))
    return Variable(_laws_by_label(table, records, cases.index), table, records.used, cases.codes)


def _by_column(table: Table) -> Variable:
    """Read a table in which each column is a case."""
    options = table.numbers.options
    _refuse_date_range(options)
    reserve(table, [k for k in table.free if named_for_time(table.names[k])])
    columns = columns_of_cases(table, options)
    if not columns:
        raise ValueError(f"there are no columns of numbers to read. {table.describe()}.")
    check_cases(len(columns))
    if len(given(table, options, "value")) > 1:
        reserve(table, sorted(set(table.free) - set(columns)) if options.cells == "values" else [])
        options.value = None
    titles = [table.title(k) for k in columns]
    records = periods_as_columns(table, dict(zip(columns, titles)), options)
    index = pd.Index(titles, name="case", tupleize_cols=False)
    return Variable(_laws_by_label(table, records, index), table, records.used, None)


def _refuse_date_range(options: Options) -> None:
    if options.start is not None or options.end is not None:
        raise ValueError("start= and end= pick periods, and need time=. Pick cases with where=.")


def _laws_by_label(table: Table, records: Records, index: pd.Index) -> pd.Series:
    valid = validate(table, records, Grouping.of_labels(index), None)
    return _laws(valid, CaseIndex(index, records.codes))


def _by_period(table: Table, keys: list[int], cases: CaseIndex) -> Variable:
    """Read a table whose cases are divided into periods."""
    options, rows = table.numbers.options, len(table.frame)
    table, records = to_records(table, options)
    if keys and len(table.frame) < rows:
        cases = CaseIndex.of(table, keys)
    grouping = Grouping.of(records, options, table.numbers.notes)
    records = grouping.wanted(records)
    unit_codes = cases.codes[records.rows_of(np.arange(len(records.codes)))] if keys else None
    valid = validate(table, replace(records, used=records.used | set(keys)), grouping, unit_codes)
    index = grouping.index
    name = options.period if options.period in FREQUENCIES else index.name
    index = pd.Index(list(index), name=name) if is_labels(index) else index.rename(name)
    periods = CaseIndex(index, valid.period_codes)
    if unit_codes is not None:
        periods = CaseIndex(cases.index, unit_codes).crossed(periods, sort=True)
    codes = None
    if not records.times_in_header:
        codes = np.full(len(table.frame), -1, dtype=np.int32)
        codes[records.rows_of(np.arange(len(records.codes)))] = periods.codes
    return Variable(_laws(valid, periods), table, records.used, codes)


def _laws(valid: ValidRecords, cases: CaseIndex) -> pd.Series:
    """Estimate each case from its records, whose cases ``cases.codes`` gives."""
    contents, size = valid.contents, len(cases.index)
    groups = split(cases.codes, valid.present, size)
    if contents.weights is not None:
        groups = [group if valid.has_mass[group].any() else group[:0] for group in groups]
    sizes = np.array([len(group) for group in groups])
    if isinstance(contents, Observations) and size > 2 and np.median(sizes[sizes > 0]) == 1:
        contents.notes.append(f"Most of the {count(size, 'case')} have one value. Check case=.")
    name = as_name(contents.records.value.name)
    found = contents.laws([group for group in groups if len(group)], cases.index[sizes > 0])
    del groups  # as large as the data
    laws = np.full(size, np.nan, dtype=object)
    laws[sizes > 0] = np.fromiter(found, object)
    return pd.Series(laws, cases.index, name=name)


def _without_empty(frame: pd.DataFrame, width: int, notes: list[str]) -> pd.DataFrame:
    """Leave out the cases with no values in any of the first columns."""
    missing = frame.iloc[:, :width].isna()
    empty = missing.all(axis=1).to_numpy()
    if empty.any():
        named = some(frame.index[empty].tolist())
        notes.append(f"Left out {count(empty.sum(), 'case')} with no values: {named}.")
    for name, lacks in missing[~empty].items():
        if lacks.any():
            notes.append(
                f"{quote(name)} is NaN for {count(lacks.sum(), 'case')} with no values in it: "
                f"{some(lacks.index[lacks].tolist())}. Leave them out with dropna."
            )
    return frame[~empty] if empty.any() else frame
