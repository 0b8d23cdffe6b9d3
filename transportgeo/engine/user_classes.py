"""Keeping a user's classes as they were, while copies of them come back from workers.

A class from a script, a notebook or a function goes to a worker by value. When an instance returns,
cloudpickle writes the worker's copy of each method over the original, and those copies go on
reading the global variables as they stood when they left.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cloudpickle import CloudPickler

_ABSENT = object()


def _sent_by_value(payload: object) -> set[type]:
    found: set[type] = set()

    class Finder(CloudPickler):  # type: ignore[misc]
        def reducer_override(self, item: object) -> Any:
            reduced = super().reducer_override(item)
            if isinstance(item, type) and reduced is not NotImplemented:
                found.add(item)
            return reduced

    # What cannot be pickled is for the backend to refuse, in its own words.
    with open(os.devnull, "wb") as nowhere, suppress(Exception):
        Finder(nowhere, 5, buffer_callback=lambda array: None).dump(payload)
    return found


@contextmanager
def classes_kept(payload: object) -> Iterator[None]:
    """Put back the attributes of every class that goes to the workers with the payload."""
    before = {kind: dict(vars(kind)) for kind in _sent_by_value(payload)}
    try:
        yield
    finally:
        for kind, attributes in before.items():
            for name in vars(kind).keys() - attributes.keys():
                delattr(kind, name)
            for name, value in attributes.items():
                if vars(kind).get(name, _ABSENT) is not value:
                    setattr(kind, name, value)
