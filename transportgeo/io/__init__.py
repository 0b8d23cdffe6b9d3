"""Files and frames in, tables out. pandas is loaded when one of these names is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from transportgeo.io.cases import read_cases
    from transportgeo.io.reader import from_frame, read
    from transportgeo.io.writer import series_to_csv, series_to_frame

__all__ = ["from_frame", "read", "read_cases", "series_to_csv", "series_to_frame"]

_MODULES = {
    "from_frame": "reader",
    "read": "reader",
    "read_cases": "cases",
    "series_to_csv": "writer",
    "series_to_frame": "writer",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
