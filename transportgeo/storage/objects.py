"""Objects to JSON values and back."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

import transportgeo
from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TangentVector,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.maps.expressions import Knots
from transportgeo.algebra.series.panel import (
    cells_of,
    is_balanced,
    names_of,
    panel_of,
    periods_of,
    pooled_rows,
)
from transportgeo.engine.fitting.parameters import Simplex
from transportgeo.gaussian import AffineMap, Gaussian
from transportgeo.models.base.estimator import restore_fit, saved_fit
from transportgeo.models.base.settings import Settings
from transportgeo.models.bures import Bures, restore_bures, saved_bures
from transportgeo.models.each import Each, restore_units, saved_units
from transportgeo.storage import arrays, estimators
from transportgeo.storage.gaussians import decode_joint, encode_joint
from transportgeo.storage.labels import decode_index, encode_index, encode_time, is_time
from transportgeo.storage.migrations import migrate
from transportgeo.storage.vectors import decode_vector, encode_vector

# The only classes that a file can name, beside those that the caller of load passes.
MODELS = (
    *("ATM", "Auto", "CAT", "Each", "LQD", "Mean", "Naive", "Shares", "Smoothing", "WAR", "WR"),
    *("Bures", "FrechetRegression", "GOT", "Transformed", "TransportRegression", "WMAR"),
    *("ScalarRegression", "TangentSmoothing"),
)
_FIT_KEYS = {"series", "exog", "trained", "given", "sample", "categories"}


class UnknownClass(Exception):
    """A file names a model class that the reader has not been given."""


class Writer:
    """Encodes values, and keeps each series once however many models were fitted on it."""

    def __init__(self) -> None:
        self.series: list[dict[str, Any]] = []
        self._positions: dict[int, tuple[int, Any]] = {}  # holding the series keeps its id unique

    def encode(self, value: Any) -> Any:
        if value is None or isinstance(value, (bool, str)):
            return value
        if is_time(value):
            return encode_time(value, self.encode)
        if isinstance(value, np.bool_):
            return bool(value)
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Real):
            number = float(value)
            return number if math.isfinite(number) else {"type": "float", "value": str(number)}
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if type(value) is tuple:
            return {"type": "tuple", "items": self.encode(list(value))}
        if isinstance(value, dict):
            return {"type": "dict", "items": self.encode([list(pair) for pair in value.items()])}
        if isinstance(value, range):
            return {"type": "range", "start": value.start, "stop": value.stop, "step": value.step}
        if type(value) is datetime.date:
            return {"type": "date", "value": value.isoformat()}
        if isinstance(value, np.ndarray):
            return arrays.encode_array(value)
        if isinstance(value, (Distribution, TransportMap)):
            return self._single(value)
        if isinstance(batch := as_batch(value), (DistributionSeries, TransportSeries)):
            return self._reference(batch)
        if isinstance(value, Panel):
            index = encode_index(periods_of(value), self.encode)
            parts = {"rows": pooled_rows(value), "units": value.units, "names": names_of(value)}
            parts |= {} if is_balanced(value) else {"cells": cells_of(value).tolist()}
            return {"type": "Panel", "index": index, **self._each(parts)}
        if isinstance(value, TangentVector):
            return encode_vector(value, self.encode)
        if isinstance(value, (Gaussian, AffineMap)):
            return encode_joint(value, self.encode)
        if isinstance(value, Simplex):
            return {"type": "Simplex", **self._each(vars(value))}
        if estimators.is_estimator_class(type(value)):
            estimates = estimators.encode_estimates(value, self.encode)
            return {"type": "estimator", **self._constructor(value), "estimates": estimates}
        if isinstance(value, Settings):
            return self._model(value)
        raise TypeError(
            f"A {type(value).__name__} cannot be saved. tg.save takes distributions, maps, series "
            "and models, and lists and dicts of them, whose labels and settings are numbers, text "
            "or dates. For other results, use to_frame()."
        )

    def _each(self, parts: dict[str, Any]) -> dict[str, Any]:
        return {key: self.encode(value) for key, value in parts.items()}

    def _single(self, value: Any) -> dict[str, Any]:
        if hasattr(value, "_repr_latex_"):
            raise TypeError(
                "An exact object cannot be saved, because reading a formula back would mean "
                "evaluating it; save its to_numeric() instead."
            )
        curves = arrays.encode_curves(value._curves)
        if isinstance(value, Distribution):
            return {"type": "Distribution", "sample_size": value.sample_size, **curves}
        return {"type": "TransportMap", "support": self.encode(list(value.support)), **curves}

    def _reference(self, series: Any) -> dict[str, Any]:
        if id(series) not in self._positions:
            record: dict[str, Any]
            if isinstance(series, TransportSeries):
                record = {"type": "TransportSeries", "support": self.encode(list(series.support))}
            else:
                record = {"type": "DistributionSeries", "name": self.encode(series.name)}
                record["sample_sizes"] = self.encode(series._sample_sizes)
            record["index"] = encode_index(series._labels, self.encode)
            self._positions[id(series)] = len(self.series), series
            self.series.append({**record, **arrays.encode_curves(series._curves)})
        return {"type": "series", "position": self._positions[id(series)][0]}

    def _constructor(self, model: Any) -> dict[str, Any]:
        name, settings = type(model).__name__, self._each(model.get_params(deep=False))
        return {"class": name, "built_in": type(model) is _built_in(name), "settings": settings}

    def _model(self, model: Any) -> dict[str, Any]:
        record = {"type": "model", **self._constructor(model)}
        if attributes := self._changed_attributes(model):
            record["attributes"] = attributes
        if isinstance(model, Each):
            return {**record, "units": self.encode(saved_units(model))}
        if isinstance(model, Bures):
            return {**record, "fit": self.encode(saved_bures(model))}
        saved = saved_fit(model)
        if not saved:
            return record
        estimates = saved.pop("estimates")
        return {**record, **self._each(saved), "estimates": self._each(estimates)}

    def _changed_attributes(self, model: Settings) -> dict[str, Any]:
        """Those that a model built from the same settings has otherwise, as after ``order = 3``."""
        settings = model.get_params(deep=False)
        names = [name for name in vars(model) if name not in settings and _is_attribute(name)]
        fresh, changed = type(model)(**settings) if names else None, {}
        for name in (name for name in names if hasattr(fresh, name)):
            try:
                own = Writer().encode(getattr(model, name))
                if name not in vars(fresh) or own != Writer().encode(getattr(fresh, name)):
                    changed[name] = self.encode(getattr(model, name))
            except TypeError as cause:
                if name not in vars(fresh):  # or else the constructor makes it again
                    raise TypeError(f"The model's attribute {name!r}: {cause}") from None
        return changed


def _is_attribute(name: str) -> bool:
    return not name.startswith("_") and not name.endswith("_")


def _built_in(name: str) -> type | None:
    if name in estimators.ESTIMATORS:
        return getattr(transportgeo.stats, name)
    return getattr(transportgeo, name) if name in MODELS else None


class Reader:
    """Decodes values, and checks them as it goes."""

    def __init__(self, classes: Iterable[type]) -> None:
        listed = list(classes) if isinstance(classes, Iterable) else [classes]
        if not all(isinstance(kind, type) and hasattr(kind, "get_params") for kind in listed):
            raise TypeError("classes must list model classes, not instances: classes=[MyModel].")
        self._classes = {kind.__name__: kind for kind in listed}
        self._series: list[Any] = []

    def read(self, content: Any, series: list[dict[str, Any]], version: int) -> Any:
        self._version = version
        for record in series:
            self._series.append(self._batch(record))
        return self.decode(content)

    def decode(self, record: Any) -> Any:
        if isinstance(record, list):
            return [self.decode(item) for item in record]
        if not isinstance(record, dict):
            return record
        match record["type"]:
            case "float":
                return float(record["value"])
            case "tuple":
                return tuple(self.decode(record["items"]))
            case "dict":
                return dict(self.decode(record["items"]))
            case "range":
                return range(record["start"], record["stop"], record["step"])
            case "date":
                return datetime.date.fromisoformat(record["value"])
            case "time":
                return decode_index(record["index"], self.decode)[0]
            case "array":
                return arrays.decode_array(record)
            case "Distribution" | "TransportMap":
                return self._single(record)
            case "series":
                return self._series[checks.as_count("position", record["position"], 0)]
            case "Panel":
                return self._panel(record)
            case "TangentVector":
                return decode_vector(record, self.decode)
            case "Gaussian" | "AffineMap":
                return decode_joint(record, self.decode)
            case "Simplex":
                return Simplex(record["k"], record["rows"])
            case "model":
                return self._model(record)
            case "estimator":
                unfitted = self._constructed(record)
                return estimators.restore_estimates(unfitted, record["estimates"], self.decode)
        raise ValueError(f"it holds the unknown type {record['type']!r}")

    def _single(self, record: dict[str, Any]) -> Any:
        item: Any
        if record["type"] == "TransportMap":
            support = checks.as_support(self.decode(record["support"]))
            item = TransportMap(arrays.decode_maps(record, support), support)
        else:
            size = record["sample_size"]
            if size is not None and checks.as_number("sample_size", size) <= 0:
                raise ValueError("sample_size must be positive")
            item = Distribution(arrays.decode_quantiles(record), size)
        if item._curves.n != 1:
            raise ValueError(f"a {record['type']} has {item._curves.n} rows")
        return item

    def _batch(self, record: dict[str, Any]) -> Any:
        kind = checks.as_choice("type", record["type"], ("DistributionSeries", "TransportSeries"))
        index = decode_index(record["index"], self.decode)
        if kind == "TransportSeries":
            support = checks.as_support(self.decode(record["support"]))
            curves = arrays.decode_maps(record, support)
            return TransportSeries._of(Knots(curves, support), as_labels(index, curves.n))
        curves, sizes = arrays.decode_quantiles(record), self.decode(record["sample_sizes"])
        if sizes is not None and (sizes.shape != (curves.n,) or (sizes <= 0).any()):
            raise ValueError("sample_sizes must hold a positive number for each period")
        name = self.decode(record["name"])
        return DistributionSeries._of(curves, as_labels(index, curves.n), name, sizes)

    def _panel(self, record: dict[str, Any]) -> Panel:
        batch, units, names = (self.decode(record[key]) for key in ("rows", "units", "names"))
        index = decode_index(record["index"], self.decode)
        if not isinstance(batch, (DistributionSeries, TransportSeries)):
            raise ValueError("a Panel holds no series")
        size = len(set(units)) * len(index)
        cells = np.array(record["cells"], dtype=np.int64) if "cells" in record else None
        if cells is not None and not (
            (np.diff(cells, prepend=-1, append=size) > 0).all()
            and len(np.unique(cells % len(units))) == len(units)
        ):
            raise ValueError("a Panel must have its periods in order, and some for each unit")
        if len(batch) != (size if cells is None else len(cells)) or len(names) != len(units):
            raise ValueError("a Panel must have a row for each of its units in each period")
        return panel_of(batch, units, as_labels(index, len(index)), names, cells)

    def _class(self, name: str, built_in: bool) -> Any:
        if built_in and _built_in(name):
            return _built_in(name)
        if built_in:
            raise UnknownClass(f"holds a model {name!r} that this release lacks; upgrade it.")
        if name not in self._classes:
            raise UnknownClass(
                f"holds a model of the class {name!r}, which is not built in; define or import "
                "that class, and pass it as tg.load(path, classes=[...])."
            )
        return self._classes[name]

    def _constructed(self, record: dict[str, Any]) -> Any:
        settings = {key: self.decode(value) for key, value in record["settings"].items()}
        return self._class(record["class"], record["built_in"])(**settings)

    def _model(self, record: dict[str, Any]) -> Any:
        model = self._constructed(record)
        for name, value in record.get("attributes", {}).items():
            if not (_is_attribute(name) and hasattr(model, name)):
                raise ValueError(f"a {record['class']} has no attribute {name!r}")
            setattr(model, name, self.decode(value))
        if isinstance(model, Each):
            return restore_units(model, self.decode(record["units"]))
        if isinstance(model, Bures):
            return restore_bures(model, self.decode(record["fit"]))
        if "estimates" not in record:
            return model
        saved = {key: self.decode(record[key]) for key in record.keys() & _FIT_KEYS}
        saved["estimates"] = {key: self.decode(one) for key, one in record["estimates"].items()}
        restore_fit(model, saved, strict=record["built_in"])
        migrate(model, self._version)
        return model
