"""What the command prints: text for a person, or one object for a program."""

from __future__ import annotations

import json
import math
import textwrap
from typing import Any

import pandas as pd

from transportgeo.algebra.series.panel import pooled_rows
from transportgeo.algebra.series.rows import atoms
from transportgeo.engine.protocol import forecaster_of
from transportgeo.evaluate.outlook import Outlook, Outlooks
from transportgeo.evaluate.quantities import MEAN
from transportgeo.models.auto.model import Auto
from transportgeo.report import tables
from transportgeo.report.tables import Source, percent

_WIDTH = 88


def as_text(result: Outlook | Outlooks) -> str:
    parts = _of_panel(result) if isinstance(result, Outlooks) else _of_series(result)
    return "\n\n".join(parts)


def _titled(title: str, table: pd.DataFrame) -> str:
    return f"{title}\n{table.to_string()}"


def _of_series(result: Outlook) -> list[str]:
    band, series, coverage = result.band, result.series, percent(result.request.coverage)
    what = f" of {series.name}" if series.name else ""
    sample = f"{len(series):,} periods, {series.index[0]} to {series.index[-1]}"
    parts = [
        _titled(f"Forecast quantiles{what}, from {sample}", tables.quantile_table(result)),
        _titled(f"With {coverage} intervals", tables.interval_table(result)),
        textwrap.fill(tables.ties(series), _WIDTH),
    ]
    if note := tables.outlier_note(result):
        parts.insert(2, textwrap.fill(note, _WIDTH))
    if result.shares:
        table = tables.share_table(result)
        parts.append(_titled(f"Shares at the common atoms, with {coverage} intervals", table))
    if result.law is not None:
        title = "Quantiles of one new value, which allow for the forecast's own error"
        parts.append(_titled(title, tables.law_table(result)))
    if math.isfinite(band.radius[0]):
        title = f"{coverage} band for {band.forecast.index[0]}, W2 radius {band.radius[0]:.4g}"
        parts.append(_titled(f"{title}: it holds all quantiles at once", tables.band_table(result)))
    parts += _held_out(result)
    if isinstance(result.model, Auto):
        title = f"The models that {result.model!r} tried, with their errors one step ahead"
        return [*parts, _titled(title, tables.models_table(result.model))]
    return [*parts, result.model.summary()]


def _held_out(result: Outlook | Outlooks) -> list[str]:
    scores = [_titled(tested.title, tested.table()) for tested in tables.held_out(result)]
    return [*scores, textwrap.fill(tables.verdict(result), _WIDTH)]


def _of_panel(result: Outlooks) -> list[str]:
    request, index = result.request, result.panel.index
    shown = [one.words for one in request.headlines if one in (*request.asked, MEAN)]
    rows = {
        str(unit): pd.concat(
            [tables.quantile_table(own), tables.interval_table(own)[shown]], axis=1
        )
        for unit, own in result.units.items()
    }
    title = (
        f"Forecast quantiles of {len(rows):,} unit(s), with {percent(request.coverage)} intervals, "
        f"from {len(index):,} periods, {index[0]} to {index[-1]}"
    )
    parts = [
        _titled(title, pd.concat(rows)),
        textwrap.fill(tables.ties(pooled_rows(result.panel)), _WIDTH),
    ]
    if result.failures:
        lines = [f"{unit}: {error}" for unit, error in result.failures.items()]
        parts.append("\n".join([f"No forecast for {len(lines):,} unit(s)", *lines]))
    return parts + _held_out(result)


def as_json(result: Outlook | Outlooks, source: Source) -> str:
    if isinstance(result, Outlooks):
        content = {
            "by": source.by,
            "units": {
                str(unit): {**_fields(own), "warnings": result.warnings[unit]}
                for unit, own in result.units.items()
            },
            "failures": {str(unit): error for unit, error in result.failures.items()},
            **_scores(result),
        }
    else:
        content = _fields(result)
    origin = {"name": source.name, "filters": source.filters, "options": source.options}
    return json.dumps(
        _finite({**content, "source": origin, "warnings": source.warnings}), allow_nan=False
    )


def _scores(result: Outlook | Outlooks) -> dict[str, Any]:
    by_step = {one.steps: one.scores.to_dict("index") for one in tables.held_out(result)}
    return {"held_out": by_step.get(1), "held_out_by_step": by_step}


def _fields(result: Outlook) -> dict[str, Any]:
    band, levels = result.band, result.request.levels
    return {
        "periods": len(result.series),
        "first": str(result.series.index[0]),
        "last": str(result.series.index[-1]),
        "atoms": atoms(result.series),
        "outliers": tables.outlying(result),
        "model": repr(result.model),
        "parameters": dict(forecaster_of(result.model).listing.values),
        "index": [str(label) for label in band.forecast.index],
        "levels": levels.tolist(),
        "quantiles": band.forecast.quantile(levels).tolist(),
        "mean": band.forecast.mean().tolist(),
        "intervals": {
            key: {name: column.tolist() for name, column in interval._asdict().items()}
            for key, interval in result.intervals.items()
        },
        "predictive": [] if result.law is None else result.law.quantile(levels).tolist(),
        "band": {
            "coverage": band.level,
            "radius": band.radius.tolist(),
            "lower": band.lower(levels).tolist(),
            "upper": band.upper(levels).tolist(),
        },
        **_scores(result),
    }


def _finite(value: Any) -> Any:
    """Nested lists and dicts with null for what JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
