"""The lossless table of a series: a row for each knot of each period's quantile function."""

from __future__ import annotations

import datetime as dt
import json
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries
from transportgeo.errors import DataWarning, warn
from transportgeo.io.files import unprotect
from transportgeo.io.options import Options, option
from transportgeo.io.tables.table import Table
from transportgeo.io.time.offsets import decode_offset, encode_calendar
from transportgeo.io.time.periods import in_date_range
from transportgeo.io.time.zones import decode_zone, encode_zone
from transportgeo.io.words import plain

FORMAT_COLUMN = "transportgeo_format"
_VERSION = 1
_HARMLESS = {"time", "value", "start", "end", "na", "decimal", "sep", "encoding", "support"}
_HARMLESS |= {"from_1904", "reads_cases"}


def knots_frame(series: DistributionSeries) -> pd.DataFrame:
    """Return the table. Its last column's first cell holds the names and the kind of index."""
    members = list(series)
    knots = [member.knots for member in members]
    lengths = np.array([len(levels) for levels, _ in knots])
    labels, about = _index_to_cells(series.index)
    about = {"version": _VERSION, "name": series.name, "index_name": series.index.name, **about}
    sizes = np.full(lengths.sum(), np.nan)
    sizes[lengths.cumsum() - lengths] = np.array([m.sample_size for m in members], dtype=float)
    description = np.full(lengths.sum(), "", dtype=object)
    description[0] = json.dumps(about, default=str)
    columns = [labels.repeat(lengths), *map(np.concatenate, zip(*knots)), sizes, description]
    frame = pd.DataFrame(dict(enumerate(columns)))
    time, value = (plain(name or "") for name in (series.index.name, series.name))
    frame.columns = [time or "period", "level", value or "value", "sample_size", FORMAT_COLUMN]
    return frame


def _index_to_cells(index: pd.Index) -> tuple[np.ndarray, dict[str, Any]]:
    if index.dtype.kind in "iuf":
        return index.to_numpy(), {"index": "float" if index.dtype.kind == "f" else "integer"}
    about: dict[str, Any] = {"index": "text"}
    if isinstance(index, pd.PeriodIndex):
        about = {"index": "period", "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        zone = encode_zone(index.tz)
        about = {"index": "datetime", "freq": index.freqstr, "unit": index.unit, "zone": zone}
        about.update(encode_calendar(index.freq))
    elif isinstance(index, pd.TimedeltaIndex):
        about = {"index": "timedelta", "unit": index.unit}
    elif all(type(label) is dt.date for label in index):
        about = {"index": "date"}
    elif not all(isinstance(label, str) for label in index):
        message = "The index is not numbers, times or text, so it will be read back as text."
        warn(message, DataWarning)
    return np.array([str(label) for label in index], dtype=object), about


def _index_from_cells(labels: list[str], about: dict[str, Any]) -> pd.Index:
    kind = about["index"]
    if kind == "period":
        return pd.PeriodIndex(labels, freq=about["freq"])
    if kind == "datetime":
        zone = about["zone"]
        stamps = pd.to_datetime(labels, format="ISO8601", utc=zone is not None)
        stamps = stamps if zone is None else stamps.tz_convert(decode_zone(zone))
        try:
            return pd.DatetimeIndex(stamps.as_unit(about["unit"]), freq=decode_offset(about))
        except ValueError:  # periods were removed
            return stamps.as_unit(about["unit"])
    if kind == "timedelta":
        return pd.to_timedelta([unprotect(label) for label in labels]).as_unit(about["unit"])
    parsers: dict[str, Any] = {"integer": int, "float": float, "date": dt.date.fromisoformat}
    return pd.Index([parsers.get(kind, unprotect)(label) for label in labels])


def series_from_knots(table: Table, options: Options) -> DistributionSeries:
    """Rebuild the series that `knots_frame` describes."""
    for name in (field.name for field in fields(Options) if field.name not in _HARMLESS):
        if options.is_given(name):
            raise ValueError(f"{option(name)} does not apply to a file written by to_csv.")
    damaged = "this file was written by to_csv, but has been changed since"
    try:
        about = json.loads(table.frame[4].iloc[0])
        version, name, index_name = about["version"], about["name"], about["index_name"]
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"{damaged}: the first cell under {FORMAT_COLUMN} is not whole.") from None
    if version != _VERSION:
        raise ValueError(
            f"this file has format version {version}; upgrade transportgeo to read it."
        )
    options.decimal = options.decimal or "."
    levels, values, sizes = (table.numbers.read(table.column(k)) for k in (1, 2, 3))
    labels = table.column(0)
    texts = labels.values.astype(str).to_numpy()
    starts = np.flatnonzero(np.r_[True, (np.diff(levels) < 0) | (texts[1:] != texts[:-1])])
    members = []
    for start, stop in zip(starts, [*starts[1:], len(levels)]):
        try:
            if levels[start] != 0 or levels[stop - 1] != 1:
                raise ValueError("its levels do not run from 0 to 1.")
            shape = Distribution.from_quantiles(levels[start:stop], values[start:stop])
        except ValueError as error:
            raise labels.error(start, f"is not a whole period: {error} ({damaged}.)") from None
        size = None if np.isnan(sizes[start]) else float(sizes[start])
        members.append(Distribution(shape._curves, size))
    try:
        index = _index_from_cells(texts[starts].tolist(), about).rename(index_name)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{damaged}: its periods cannot be read ({error}).") from None
    kept = np.flatnonzero(in_date_range(index, options))
    if not len(kept):
        raise ValueError(f"no periods are left: the file runs from {index[0]} to {index[-1]}.")
    index = index if len(kept) == len(index) else index[kept]
    return DistributionSeries([members[k] for k in kept], index, name=name)
