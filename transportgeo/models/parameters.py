"""A rule's parameters, from what its class declares."""

from __future__ import annotations

from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.limits import MAX_PARAMETERS, check_limit


def _listed(given: Any) -> list[Any]:
    """A sequence as a list, and anything else as a list of one."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _one_for_each(name: str, given: Any, size: int) -> list[Any]:
    listed = _listed(given)
    if len(listed) != size:
        raise ValueError(
            f"{name} has length {len(listed)}, but the model has {size} parameter(s); give one "
            "entry for each."
        )
    return listed


def start_of(initial: Any) -> Array:
    start = checks.as_finite("initial", initial).ravel()
    check_limit("The number of parameters", start.size, MAX_PARAMETERS, "use fewer lags")
    return start


def names_of(names: Any, size: int) -> list[str]:
    if names is None:
        return [f"theta[{k}]" for k in range(size)]
    listed = [str(name) for name in _one_for_each("names", names, size)]
    if len(set(listed)) < size:
        raise ValueError(f"names must all differ, but they are {listed}.")
    return listed


def box_of(names: list[str], bounds: Any, fixed: Any) -> tuple[Array, Array]:
    """The lowest and the highest value of each parameter, equal where it is fixed."""
    size = len(names)
    box = np.full((size, 2), [-np.inf, np.inf])
    if bounds is not None:
        if any(np.shape(pair) != (2,) for pair in _listed(bounds)):
            raise ValueError(
                "bounds must be a list with a (low, high) pair for each parameter, such as "
                f"[(0, 1), (0, None)], not {bounds!r}."
            )
        given = np.array(_one_for_each("bounds", bounds, size), dtype=float).reshape(size, 2)
        box = np.where(np.isnan(given), box, given)
    values = [None] * size if fixed is None else _one_for_each("theta", fixed, size)
    for name, ends, value in zip(names, box, values):
        low, high = ends
        if low > high:
            raise ValueError(f"The bounds of {name} are ({low:g}, {high:g}); put the lower first.")
        if value is not None:
            if not low <= checks.as_number(name, value) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}.")
            ends[:] = value
    return box[:, 0], box[:, 1]
