"""Tangent vectors to JSON values and back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from transportgeo.algebra import TangentVector, checks
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.series.quantile_table import Grid, Pieces
from transportgeo.algebra.tangent.vectors import parts_of
from transportgeo.storage.labels import decode_index, encode_index


def encode_vector(vector: TangentVector, encode: Callable[[Any], Any]) -> dict[str, Any]:
    grid, table, labels = parts_of(vector)
    return {
        "type": "TangentVector",
        "levels": encode(grid.levels),
        "weights": encode(grid.weights),
        "exact": isinstance(grid, Pieces),
        "values": encode(table),
        "index": None if labels is None else encode_index(labels, encode),
    }


def decode_vector(record: dict[str, Any], decode: Callable[[Any], Any]) -> TangentVector:
    levels = checks.as_levels("levels", checks.as_sorted("levels", decode(record["levels"])))
    weights, table = decode(record["weights"]), checks.as_finite("values", decode(record["values"]))
    checks.as_weights("weights", weights, levels.size, "levels")
    labels = None if record["index"] is None else decode_index(record["index"], decode)
    if table.shape != (1 if labels is None else len(labels), levels.size):
        raise ValueError("a TangentVector must have a value for each level in each row")
    grid = (Pieces if record["exact"] else Grid)(levels, weights)
    return TangentVector(grid, table, None if labels is None else as_labels(labels, len(table)))
