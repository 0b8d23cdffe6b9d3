"""Normal laws and affine maps, as the arguments of their constructors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from transportgeo.gaussian import AffineMap, Gaussian


def encode_joint(value: Gaussian | AffineMap, encode: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(value, Gaussian):
        parts = {"mean": value.mean(), "cov": value.cov(), "sample_size": value.sample_size}
        return {"type": "Gaussian", **{name: encode(part) for name, part in parts.items()}}
    return {"type": "AffineMap", "matrix": encode(value.matrix), "shift": encode(value.shift)}


def decode_joint(record: dict[str, Any], decode: Callable[[Any], Any]) -> Gaussian | AffineMap:
    if record["type"] == "Gaussian":
        laws = Gaussian(decode(record["mean"]), decode(record["cov"]))
        sizes = np.full(np.shape(laws.sample_size), decode(record.get("sample_size")), dtype=float)
        if (sizes <= laws.dim).any():
            raise ValueError("sample_size must exceed the dimension")
        return laws._sized(sizes)
    return AffineMap(decode(record["matrix"]), decode(record["shift"]))
