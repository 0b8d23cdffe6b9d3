"""Parquet, Stata and SPSS files, through the libraries that read them."""

from __future__ import annotations

import io
import struct

import pandas as pd

from transportgeo.io.layouts.bins import are_bins
from transportgeo.io.options import option
from transportgeo.io.sources.archives import Opener
from transportgeo.io.sources.frames import table_from_frame
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.table import Table
from transportgeo.io.words import plain, quote, some
from transportgeo.limits import MAX_ROWS, check_limit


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
        with opener() as stream, pd.read_stata(stream, iterator=True) as reader:
            coded = reader.read(convert_categoricals=False)
            has_labels = bool(reader.value_labels())
    except (ValueError, LookupError, OverflowError, struct.error) as error:
        raise ValueError(f"{name} is not a sound Stata file: {error}") from None
    labelled = coded
    if has_labels:
        try:
            with opener() as stream:
                labelled = pd.read_stata(stream)
        except ValueError:
            numbers.notes.append(f"Two codes in {name} share a label, so the codes were read.")
    return _with_labels(coded, labelled, numbers)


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
        coded, about = pyreadstat.read_sav(io.BytesIO(content))
    except (pyreadstat.ReadstatError, OverflowError) as error:
        raise ValueError(f"{name} is not a sound SPSS file: {error}") from None
    return _with_labels(coded, pyreadstat.set_value_labels(coded, about), numbers)


def _with_labels(coded: pd.DataFrame, labelled: pd.DataFrame, numbers: NumberReader) -> Table:
    """Show categories by their labels, and measurements by their numbers."""
    table, options = table_from_frame(coded, numbers), numbers.options
    measures = table.find_all(options.value, "value") + table.find_all(options.weight, "weight")
    for position, name in enumerate(table.names):
        if not isinstance(labelled[name].dtype, pd.CategoricalDtype):
            continue
        pairs = dict(pd.DataFrame({0: coded[name], 1: labelled[name]}).drop_duplicates().to_numpy())
        labels = {code: label for code, label in pairs.items() if isinstance(label, str)}
        all_labelled = len(labels) == coded[name].nunique()
        if all_labelled and (position not in measures or are_bins(labels.values())):
            order = dict.fromkeys(labels[code] for code in sorted(labels))
            table.frame[position] = labelled[name].cat.set_categories(list(order), ordered=True)
        elif labels := {c: text for c, text in labels.items() if c not in numbers.missing_codes}:
            listed = some([f"{plain(code)} is {quote(labels[code])}" for code in sorted(labels)])
            table.remarks[position] = (
                f"The codes in {quote(name)} were read as numbers, though some have labels: "
                f"{listed}. Leave out any that mark missing values with {option('na')}."
            )
    return table
