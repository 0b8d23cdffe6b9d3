"""Arrays and curves as JSON, bit for bit."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.batches import check_periods
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.limits import MAX_KNOTS, check_limit

_DTYPES = {"float": "<f8", "int": "<i8", "bool": "|b1"}
_KINDS = {"f": "float", "i": "int", "u": "int", "b": "bool"}
_LONGEST_AS_TEXT = 1000


def encode_array(array: Array) -> dict[str, Any]:
    if array.dtype.kind not in _KINDS:
        raise TypeError(f"An array of {array.dtype} cannot be saved; use numbers, or a list.")
    kind = _KINDS[array.dtype.kind]
    flat = array.astype(_DTYPES[kind], copy=False).ravel()
    record = {"type": "array", "dtype": kind, "shape": list(array.shape)}
    if flat.size <= _LONGEST_AS_TEXT and np.isfinite(flat).all():
        return {**record, "values": flat.tolist()}
    return {**record, "base64": base64.b64encode(flat.tobytes()).decode()}


def decode_array(record: dict[str, Any]) -> Array:
    dtype = _DTYPES[checks.as_choice("dtype", record["dtype"], tuple(_DTYPES))]
    if "base64" in record:
        flat = np.frombuffer(base64.b64decode(record["base64"], validate=True), dtype)
    else:
        flat = np.array(record["values"])
        if flat.size and not np.can_cast(flat.dtype, dtype):
            raise ValueError(f"an array of {record['dtype']} holds other values")
    return flat.astype(dtype[1:]).reshape(record["shape"])


def encode_curves(curves: Curves) -> dict[str, Any]:
    parts = {"x": curves.x, "y": curves.y, "starts": curves.starts}
    return {name: encode_array(part) for name, part in parts.items()}


def _decode_curves(record: dict[str, Any]) -> Curves:
    x, y = (checks.as_vector(name, decode_array(record[name])) for name in "xy")
    starts = decode_array(record["starts"])
    checks.check_same_length("x", x.size, "y", y.size)
    check_limit("The number of knots", x.size, MAX_KNOTS, "simplify the curves")
    if (
        starts.ndim != 1
        or starts.dtype.kind != "i"
        or starts[[0, -1]].tolist() != [0, x.size]
        or (starts[1:] <= starts[:-1]).any()
    ):
        raise ValueError("starts must rise from 0 to the number of knots")
    curves = Curves(x, y, starts)
    check_periods("starts", curves.n)
    for name, values in (("x", x), ("y", y)):
        # Arithmetic on a batch can leave a fall in the last digit.
        size = np.maximum(np.abs(values[curves.first]), np.abs(values[curves.last]))
        falls = curves.steps(values) < -ROUNDING * size.repeat(curves.sizes)
        if falls.any():
            raise ValueError(f"{name} decreases in row {curves.rows[falls.argmax()]}")
    return curves


def decode_quantiles(record: dict[str, Any]) -> Curves:
    curves = _decode_curves(record)
    if (curves.x[curves.first] != 0).any() or (curves.x[curves.last] != 1).any():
        raise ValueError("the levels x of a distribution must run from 0 to 1")
    return curves


def decode_maps(record: dict[str, Any], support: Support) -> Curves:
    curves = _decode_curves(record)
    for end, knots in zip(support, (curves.first, curves.last)):
        gaps = np.abs([curves.x[knots] - end, curves.y[knots] - end])
        if np.isfinite(end) and (gaps > 100 * ROUNDING * curves.magnitude).any():
            raise ValueError(f"a map does not fix {end:g}, an end of its support")
    return curves
