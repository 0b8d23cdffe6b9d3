"""Normal laws and affine maps, as the arguments of their constructors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from transportgeo.gaussian import AffineMap, Gaussian


def encode_joint(value: Gaussian | AffineMap, encode: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(value, Gaussian):
        return {"type": "Gaussian", "mean": encode(value.mean()), "cov": encode(value.cov())}
    return {"type": "AffineMap", "matrix": encode(value.matrix), "shift": encode(value.shift)}


def decode_joint(record: dict[str, Any], decode: Callable[[Any], Any]) -> Gaussian | AffineMap:
    if record["type"] == "Gaussian":
        return Gaussian(decode(record["mean"]), decode(record["cov"]))
    return AffineMap(decode(record["matrix"]), decode(record["shift"]))
