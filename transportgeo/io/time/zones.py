"""Time zones as files hold them: a name in the tz database, or an offset in seconds."""

from __future__ import annotations

import datetime
from typing import Any
from zoneinfo import ZoneInfo


def encode_zone(zone: Any) -> str | float | None:
    if zone is None or (name := getattr(zone, "key", None) or getattr(zone, "zone", None)):
        return zone and name
    if zone.utcoffset(None) is None:
        raise TypeError(
            f"The time zone {zone!r} has no name to save; convert the index with tz_convert to "
            "one such as 'Europe/Paris'."
        )
    return zone.utcoffset(None).total_seconds()


def decode_zone(zone: str | float) -> str | datetime.tzinfo:
    # Pandas would take some names for paths, so ZoneInfo first finds them in the tz database.
    if isinstance(zone, str):
        return ZoneInfo(zone).key
    return datetime.timezone(datetime.timedelta(seconds=zone))
