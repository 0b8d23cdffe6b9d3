"""Steps of an index that their name does not describe, such as working days with holidays."""

from __future__ import annotations

import pandas as pd
from pandas.tseries.frequencies import to_offset

Encoded = dict[str, object]
_CALENDARS = (
    "BusinessHour",
    "CustomBusinessDay",
    "CustomBusinessHour",
    "CustomBusinessMonthBegin",
    "CustomBusinessMonthEnd",
    "DateOffset",
)


def offset_name(offset: pd.DateOffset | None) -> str | None:
    """Return the step's name, if that says all of it."""
    try:
        return offset.freqstr if offset and to_offset(offset.freqstr) == offset else None
    except ValueError:
        return None


def encode_calendar(offset: pd.DateOffset | None) -> Encoded:
    """Return an entry for JSON if the step has no name, and otherwise none."""
    if offset is None or offset_name(offset) or type(offset).__name__ not in _CALENDARS:
        return {}
    given = offset.kwds
    settings: Encoded = {key: value for key, value in given.items() if type(value) in (int, float)}
    if "calendar" in given:
        settings["weekmask"] = given["calendar"].weekmask.astype(int).tolist()
        settings["holidays"] = given["calendar"].holidays.astype(str).tolist()
    for key in given.keys() & {"start", "end"}:
        settings[key] = [moment.strftime("%H:%M") for moment in given[key]]
    settings.update(n=offset.n, normalize=offset.normalize)
    return {"calendar": {"kind": type(offset).__name__, "settings": settings}}


def decode_offset(record: Encoded) -> pd.DateOffset | str | None:
    """Return the step from a record with "freq", and perhaps `encode_calendar`'s entry."""
    calendar = record.get("calendar")
    if calendar is None:
        return record["freq"]
    if not isinstance(calendar, dict) or calendar.get("kind") not in _CALENDARS:
        raise ValueError(f"The calendar of the index must be one of {', '.join(_CALENDARS)}.")
    return getattr(pd.offsets, calendar["kind"])(**calendar["settings"])
