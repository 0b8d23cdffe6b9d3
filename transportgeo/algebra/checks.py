"""Turn users' arguments into clean values, or say what is wrong with them."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from transportgeo.limits import MAX_KNOTS, check_limit

Array = NDArray[Any]
Support = tuple[float, float]
Seed = int | np.integer | Any  # or a numpy Generator, or None for fresh entropy
LINE: Support = (-math.inf, math.inf)
_LARGEST = 1e300  # so that sums and differences of values cannot overflow


def as_floats(name: str, values: ArrayLike) -> Array:
    """Real numbers of any shape. Text, dates and complex numbers are refused, not coerced."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; pass {name}.compressed() or fill them in.")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "USMmc":
            raise TypeError(f"its entries have type {array.dtype}")
        if array.dtype.kind == "O" and any(isinstance(entry, str | bytes) for entry in array.flat):
            raise TypeError("it holds text")
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise ValueError(f"{name} must be an array of real numbers ({cause}).") from None


def as_finite(name: str, values: ArrayLike) -> Array:
    array = as_floats(name, values)
    finite = np.isfinite(array)
    if not finite.all():
        raise ValueError(
            f"{name} has NaN or infinite values in {array.size - finite.sum()} of {array.size} "
            f"entries, the first at position {finite.argmin()}; drop them or fill them in."
        )
    return array


def as_points(name: str, values: ArrayLike) -> Array:
    """Points to evaluate at, where infinity is meaningful and NaN is not."""
    array = as_floats(name, values)
    if np.isnan(array).any():
        raise ValueError(f"{name} has NaN values; drop them or fill them in.")
    return array


def as_vector(name: str, values: ArrayLike) -> Array:
    array = np.atleast_1d(as_finite(name, values))
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}; ravel it.")
    if not array.size:
        raise ValueError(f"{name} is empty; give at least one value.")
    check_limit(f"The length of {name}", array.size, MAX_KNOTS, "pass a random subsample")
    return array


def as_sorted(name: str, values: ArrayLike) -> Array:
    array = as_vector(name, values)
    falls = array[1:] < array[:-1]
    if falls.any():
        at = int(falls.argmax())
        raise ValueError(
            f"{name} must not decrease, but falls from {array[at]:.10g} to {array[at + 1]:.10g} "
            f"at position {at + 1}; sort or correct the values."
        )
    check_range(name, array[0], array[-1])
    return array


def check_range(name: str, low: float, high: float) -> None:
    if max(-low, high) > _LARGEST:
        raise ValueError(
            f"{name} runs from {low:g} to {high:g}, past the limit of {_LARGEST:g} in size; "
            "use larger units."
        )


def as_weights(name: str, weights: ArrayLike, size: int, of: str) -> Array:
    """Non-negative weights, scaled by a power of two so that their sums cannot overflow."""
    array = as_vector(name, weights)
    check_same_length(name, array.size, of, size)
    if array.min() < 0:
        raise ValueError(
            f"{name} has the negative value {array.min():g} at position {array.argmin()}; "
            "use values of zero or more."
        )
    if not array.any():
        raise ValueError(f"{name} are all zero; at least one must be positive.")
    return np.ldexp(array, -math.frexp(array.max())[1])


def as_levels(name: str, levels: ArrayLike) -> Array:
    array = as_finite(name, levels)
    if array.size and (array.min() < 0 or array.max() > 1):
        raise ValueError(
            f"{name} must lie between 0 and 1, but run from {array.min():g} to {array.max():g}; "
            "divide percentages by 100."
        )
    return array


def check_same_length(name: str, size: int, other: str, other_size: int) -> None:
    if size != other_size:
        raise ValueError(
            f"{name} has length {size} but {other} has length {other_size}; make them equal."
        )


def is_scalar(value: object) -> bool:
    """Whether this is one real number, or a SymPy expression that may stand for one."""
    if isinstance(value, float):  # the common case, and far quicker than the abstract class
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real) or hasattr(value, "free_symbols")


def as_number(name: str, value: Any) -> float:
    if not is_scalar(value):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except TypeError:
        raise TypeError(
            f"{name} is {value}, which is not a real number; substitute one, or build exact "
            "objects with from_sympy."
        ) from None
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {number}.")
    return number


def as_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None:
        check_limit(name, int(value), most, "ask for less")
    return int(value)


def as_exponent(name: str, value: Any) -> float:
    if not is_scalar(value) or not value >= 1:
        raise ValueError(f"{name} must be a number of at least 1, or inf, not {value!r}.")
    return float(value)


def as_tolerance(tol: Any, name: str = "tol") -> float:
    if as_number(name, tol) < 0:
        raise ValueError(f"{name} must be zero or more, not {tol}.")
    return float(tol)


def as_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def as_support(support: Any, name: str = "support") -> Support:
    if support is None:
        return LINE
    try:
        low, high = (float(end) for end in ([] if isinstance(support, str) else support))
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise ValueError(
            f"{name} must be a pair (low, high) with low < high, such as (0, 1) or (0, inf), "
            f"not {support!r}."
        )
    return low, high


def show_support(support: Support) -> str:
    return "the whole line" if support == LINE else f"({support[0]:.15g}, {support[1]:.15g})"


def digits_for(low: float, high: float, digits: int) -> int:
    """Enough significant digits to tell apart two numbers that lie far from zero."""
    offset = max(-low, high) / (high - low) if high > low else 1
    return digits if offset < 100 else min(digits + int(math.log10(offset)), 17)


def common_support(first: Any, second: Any) -> Support:
    """The support that two maps or series of maps share."""
    left, right = first.support, second.support
    if left != right:
        left, right = as_support(left), as_support(right)
        if left != right:
            hint = ""
            if LINE in (left, right):
                hint = (
                    " If one is a shift, which needs the whole line, give a model no support= "
                    "and a simulation noise= on the line."
                )
            raise ValueError(
                f"The maps have different supports, {show_support(left)} and "
                f"{show_support(right)}; build both with the same support=.{hint}"
            )
    return float(left[0]), float(left[1])


def unwrap(values: Array) -> Any:
    """An array as it is, or a float for an array with no axes."""
    return values if values.ndim else float(values)
