"""The index of a series as JSON."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.io.time.zones import decode_zone, encode_zone
from transportgeo.storage.arrays import decode_array, encode_array

_UNITS = ("s", "ms", "us", "ns")


def is_time(value: object) -> bool:
    """Whether this is an instant, a duration, a period or an interval."""
    pd = sys.modules.get("pandas")  # if it is not imported, the value is none of its own
    kinds = (datetime.datetime, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(value, (*kinds, pd.Period, pd.Interval) if pd else kinds)


def encode_time(value: object, encode: Callable[[Any], Any]) -> dict[str, Any]:
    """As an index of one label."""
    import pandas as pd

    return {"type": "time", "index": encode_index(pd.Index([value]), encode)}


def encode_index(index: Any, encode: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(index, range):
        return {"kind": "range", "range": encode(index)}
    import pandas as pd

    from transportgeo.io.time.offsets import encode_calendar, offset_name

    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    record: dict[str, Any]
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        return {"kind": "levels", "levels": [encode_index(level, encode) for level in levels]}
    if isinstance(index, pd.RangeIndex):
        record = {"kind": "range", "range": encode(range(index.start, index.stop, index.step))}
    elif isinstance(index, pd.PeriodIndex):
        record = {"kind": "periods", "freq": index.freqstr, "values": encode_array(index.asi8)}
    elif isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)):
        record = {"kind": "durations", "unit": index.unit, "freq": offset_name(index.freq)}
        record.update(encode_calendar(index.freq))
        if isinstance(index, pd.DatetimeIndex):
            record.update(kind="dates", zone=encode_zone(index.tz))
        record["values"] = encode_array(index.asi8)
    elif isinstance(index, pd.IntervalIndex):
        ends = [encode_index(end, encode) for end in (index.left, index.right)]
        record = {"kind": "intervals", "ends": ends, "closed": index.closed}
    else:
        record = {"kind": "labels", "values": encode(index.tolist())}
    return {**record, "name": encode(index.name)}


def decode_index(record: dict[str, Any], decode: Callable[[Any], Any]) -> Any:
    kinds = ("range", "levels", "periods", "dates", "durations", "intervals", "labels")
    kind = checks.as_choice("The kind of index", record["kind"], kinds)
    if kind == "range" and "name" not in record:
        return decode(record["range"])
    import pandas as pd

    from transportgeo.io.time.offsets import decode_offset

    if kind == "levels":
        return pd.MultiIndex.from_arrays([decode_index(r, decode) for r in record["levels"]])
    index: Any
    if kind == "range":
        index = pd.RangeIndex.from_range(decode(record["range"]))
    elif kind == "periods":
        index = pd.PeriodIndex.from_ordinals(decode_array(record["values"]), freq=record["freq"])
    elif kind == "intervals":
        left, right = (decode_index(end, decode) for end in record["ends"])
        index = pd.IntervalIndex.from_arrays(left, right, closed=record["closed"])
    elif kind == "labels":
        index = pd.Index([decode(label) for label in record["values"]], tupleize_cols=False)
    else:
        unit = checks.as_choice("unit", record["unit"], _UNITS)
        ticks = decode_array(record["values"]).astype(np.int64)
        index = pd.Index(ticks.view(f"{'M' if kind == 'dates' else 'm'}8[{unit}]"))
        if (zone := record.get("zone")) is not None:
            index = index.tz_localize("UTC").tz_convert(decode_zone(zone))
        index = type(index)(index, freq=decode_offset(record))
    return index.set_names([decode(record["name"])])
