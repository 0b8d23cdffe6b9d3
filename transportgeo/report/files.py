"""A forecast as files: a table, a picture and a self-contained web page."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from transportgeo.evaluate.outlook import Outlook, Outlooks
from transportgeo.io.files import atomic_write, write_table
from transportgeo.report import panel_page, series_page
from transportgeo.report.tables import Source


def result_paths(folder: Path) -> list[Path]:
    """Where `write_results` writes."""
    return [folder.expanduser() / name for name in ("forecast.csv", "forecast.png", "report.html")]


def write_results(result: Outlook | Outlooks, source: Source, folder: Path) -> list[Path]:
    """Write forecast.csv, forecast.png and report.html; if one fails, none is replaced."""
    if isinstance(result, Outlooks):
        picture, page = panel_page.picture_and_page(result, source)
        rows = {unit: _rows(own) for unit, own in result.units.items()}
        frame = pd.concat(rows, names=[source.by])
    else:
        picture, page = series_page.picture_and_page(result, source)
        frame = _rows(result)
    paths = result_paths(folder)
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        table, image, report = (stack.enter_context(atomic_write(path)) for path in paths)
        write_table(frame, table)
        image.write_bytes(picture)
        report.write_text(page, encoding="utf-8", errors="replace")
    return paths


def _rows(result: Outlook) -> pd.DataFrame:
    """The quantiles, then the other numbers; a cell is empty where the history is too short."""
    request, index = result.request, result.band.forecast.index
    columns = {one.key: result.intervals[one.key].estimate for one in request.quantiles}
    for key in dict.fromkeys(["mean", *(one.key for one in request.asked), *columns]):
        estimate, lower, upper = result.intervals[key]
        columns |= {key: estimate, f"{key}_lower": lower, f"{key}_upper": upper}
    law = np.full((len(index), request.levels.size), np.nan)
    if result.law is not None:
        law[: len(result.law)] = result.law.quantile(request.levels)
    columns |= {f"{one.key}_predictive": column for one, column in zip(request.quantiles, law.T)}
    frame = pd.DataFrame(columns, index).replace([-np.inf, np.inf], np.nan)
    return frame.rename_axis("period") if index.names == [None] else frame
