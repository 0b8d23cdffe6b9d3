"""Parquet, Stata and SPSS files, through the libraries that read them."""

from __future__ import annotations

import io
import struct
import warnings
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.errors import own_filters
from transportgeo.io.layouts.bins import are_bins
from transportgeo.io.options import option
from transportgeo.io.sources.archives import Opener
from transportgeo.io.sources.frames import table_from_frame
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.table import Table
from transportgeo.io.words import plain, quote, some
from transportgeo.limits import MAX_ROWS, check_limit

_SPSS_PERIODS = {"MOY": "M", "QYR": "Q", "WKY": "W"}
# The years in which January or July began after a leap second.
_LEAPS = {
    "01": "1973 1974 1975 1976 1977 1978 1979 1980 1988 1990 1991 1996 1999 2006 2009 2017",
    "07": "1972 1981 1982 1983 1985 1992 1993 1994 1997 2012 2015",
}


def _check_rows(name: str, rows: int) -> None:
    fix = "load the part that you need with pandas, and use DistributionSeries.from_frame"
    check_limit(f"the number of rows in {name}", rows, MAX_ROWS, fix)


def read_parquet(opener: Opener, name: str, numbers: NumberReader) -> Table:
    try:
        from pyarrow import ArrowInvalid, parquet
    except ImportError:
        raise ImportError(f"{name} is a Parquet file, which needs: pip install pyarrow") from None
    try:
        with opener() as stream:
            _check_rows(name, parquet.read_metadata(stream).num_rows)
            frame = pd.read_parquet(stream)
    except (ArrowInvalid, OSError) as error:
        raise ValueError(f"{name} is not a sound Parquet file: {error}") from None
    return table_from_frame(frame, numbers)


def read_stata(opener: Opener, name: str, numbers: NumberReader) -> Table:
    try:
        with opener() as stream, pd.read_stata(stream, iterator=True) as reader, own_filters():
            warnings.filterwarnings("ignore", "Encountered %tC")
            frame = reader.read(convert_categoricals=False)
            # pandas has no public way to a column's format, or to the name of its labels.
            formats, sets, labels = reader._fmtlist, reader._lbllist, reader.value_labels()
    except (ValueError, LookupError, OverflowError, struct.error) as error:
        raise ValueError(f"{name} is not a sound Stata file: {error}") from None
    for column in (column for column, form in zip(frame, formats) if form.startswith("%tC")):
        frame[column] = _without_leap_seconds(frame[column])
    return _with_labels(frame, {c: labels.get(key, {}) for c, key in zip(frame, sets)}, numbers)


def _without_leap_seconds(cells: pd.Series) -> pd.Series:
    """Read Stata's milliseconds since 1960, of the kind that counts leap seconds."""
    elapsed = pd.to_numeric(cells.where(cells.notna(), np.nan))
    stamps = pd.Timestamp("1960") + pd.to_timedelta(elapsed, unit="ms")
    leaps = pd.DatetimeIndex(
        sorted(f"{y}-{m}" for m, years in _LEAPS.items() for y in years.split())
    )
    leaps += pd.to_timedelta(np.arange(len(leaps)), unit="s")
    return stamps - pd.to_timedelta(leaps.searchsorted(stamps, side="right"), unit="s")


def read_spss(opener: Opener, name: str, numbers: NumberReader) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise ImportError(f"{name} is an SPSS file, which needs: pip install pyreadstat") from None
    with opener() as stream:
        content = stream.read()
    try:
        _, about = pyreadstat.read_sav(io.BytesIO(content), metadataonly=True)
        _check_rows(name, about.number_rows or 0)
        formats = {column: str(form) for column, form in about.original_variable_types.items()}
        spans = {c: _SPSS_PERIODS[f[:3]] for c, f in formats.items() if f[:3] in _SPSS_PERIODS}
        dates = [formats[column] for column in spans]
        frame, about = pyreadstat.read_sav(io.BytesIO(content), extra_date_formats=dates)
    except (pyreadstat.ReadstatError, OverflowError) as error:
        raise ValueError(f"{name} is not a sound SPSS file: {error}") from None
    for column, span in spans.items():
        frame[column] = _as_periods(pd.to_datetime(frame[column]), span)
    return _with_labels(frame, about.variable_value_labels, numbers)


def _as_periods(dates: pd.Series, span: str) -> pd.Series:
    if span == "W":  # these weeks are counted from 1 January
        return dates - pd.to_timedelta((dates.dt.day_of_year - 1) % 7, unit="D")
    return dates.dt.to_period(span)


def _with_labels(
    frame: pd.DataFrame, value_labels: dict[str, dict[Any, str]], numbers: NumberReader
) -> Table:
    """Show categories by their labels, and measurements by their numbers."""
    table, options = table_from_frame(frame, numbers), numbers.options
    measures = table.find_all(options.value, "value") + table.find_all(options.weight, "weight")
    for position, name in enumerate(table.names):
        if not (known := value_labels.get(name)):
            continue
        codes = sorted(table.frame[position].dropna().unique())
        labels = {code: known[code] for code in codes if code in known}
        # Codes that share a label are still different things.
        named = len(set(labels.values())) == len(codes)
        if named and (position not in measures or are_bins(labels.values())):
            categories = pd.Categorical(table.frame[position], codes, ordered=True)
            table.frame[position] = categories.rename_categories(labels)
            table.labelled.add(position)
        elif labels := {c: text for c, text in labels.items() if c not in numbers.missing_codes}:
            listed = some([f"{plain(code)} is {quote(text)}" for code, text in labels.items()])
            table.remarks[position] = (
                f"The codes in {quote(name)} were read as numbers, though some have labels: "
                f"{listed}. Leave out any that mark missing values with {option('na')}."
            )
            if not options.has_no_codes:
                table.off_scale[position] = _set_apart(sorted({*codes, *known}), known)
    return table


def _set_apart(scale: list[Any], labels: dict[Any, str]) -> dict[Any, str]:
    """Return the labelled codes outside the run of the others, as 9 is beside 1 to 5."""
    if any(isinstance(code, str) for code in scale):
        return {}
    inner = [code for code in scale if code not in labels] or scale[: len(scale) // 2 + 1]
    step = np.diff(inner).max(initial=1)
    runs = np.split(np.array(scale), np.flatnonzero(np.diff(scale) > step) + 1)
    run = max(runs, key=len)
    return {code: text for code, text in labels.items() if code not in run or code < 0 <= inner[0]}
