"""A forecast as files: a table, a picture and a self-contained web page."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from transportgeo import __version__, plot
from transportgeo.evaluate.outlook import Outlook
from transportgeo.inference.summary import residual_test
from transportgeo.io.files import atomic_write

_MOST_ROWS = 60
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2 } h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
img { width: 100%; min-width: 34rem } .wide, pre { overflow-x: auto; overflow-wrap: normal }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.8rem 0 }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #e2e2e2 }
tbody th { text-align: left; white-space: nowrap }
pre { background: #f5f5f5; padding: 0.8rem; font-size: 0.85rem } footer { color: #555 }
"""


def write_results(result: Outlook, folder: Path) -> list[Path]:
    """Write forecast.csv, forecast.png and report.html; if one fails, none is replaced."""
    picture = _png(lambda ax: plot.forecast(result.series, result.band, ax))
    page = _page(result, picture)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in ("forecast.csv", "forecast.png", "report.html")]
    with ExitStack() as stack:
        table, image, report = (stack.enter_context(atomic_write(path)) for path in paths)
        result.band.forecast.to_csv(table, result.levels)
        image.write_bytes(picture)
        report.write_text(page, encoding="utf-8", errors="replace")
    return paths


def _png(draw: Callable[[Any], Any], height: float = 4.0) -> bytes:
    figure, buffer = Figure(figsize=(8, height), layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()


def _image(png: bytes, about: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<div class="wide"><img alt="{escape(about)}" src="{source}"></div>'


def _say(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(frame: pd.DataFrame) -> str:
    more = f"The first {_MOST_ROWS} of {len(frame)} rows; forecast.csv has them all."
    html = frame.head(_MOST_ROWS).to_html(border=0, escape=True)
    return f'<div class="wide">{html}</div>' + _say(more) * (len(frame) > _MOST_ROWS)


def _page(result: Outlook, picture: bytes) -> str:
    title = escape(f"Forecast of {result.series.name or 'the distribution'}")
    sections = {
        "The data and the forecast": _forecast(result, picture),
        "How sure it is": _band(result),
        "How it did on held-out periods": _held_out(result),
        "The model": _diagnostics(result),
    }
    body = "\n".join(f"<h2>{name}</h2>\n" + "\n".join(parts) for name, parts in sections.items())
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>\n{body}\n"
        f"<footer><p>Made with transportgeo {__version__}.</p></footer>\n</html>\n"
    )


def _forecast(result: Outlook, picture: bytes) -> list[str]:
    series, forecast, show = result.series, result.band.forecast, result.show
    low, median, high = map(show, forecast[0].quantile([0.1, 0.5, 0.9]))
    return [
        _say(
            f"The data cover {len(series)} periods, from {series.index[0]} to {series.index[-1]}; "
            f"the median in the last was {show(series[-1].quantile(0.5))}. For the next period "
            f"({forecast.index[0]}) the forecast has a median of {median}, with four fifths of the "
            f"values between {low} and {high}."
        ),
        _image(picture, "Quantiles of each period, continued by the forecast"),
        _say(
            "The shading shows how the values spread within a period. Black marks, if any, show "
            "how far out its edges may turn out to be. The table gives the forecast's "
            "percentiles and its mean."
        ),
        _table(result.quantile_table()),
    ]


def _band(result: Outlook) -> list[str]:
    band = result.band
    if not math.isfinite(band.radius[0]):
        return [_say(f"The history is too short to give a {result.coverage} band.")]
    _, low, high = (result.show(end[0]) for end in band.quantile(0.5))
    return [
        _say(
            f"If the next error is like the model's past ones, there is a {result.coverage} "
            "chance that all the quantiles of the next period lie inside this band. It puts the "
            f"median, at level 0.5, between {low} and {high}."
        ),
        _image(_png(lambda ax: plot.band(band, ax=ax)), "The forecast quantiles and their band"),
        _table(result.band_table()),
    ]


def _held_out(result: Outlook) -> list[str]:
    if result.held_out is None:
        return [_say(result.verdict())]
    return [
        _say(
            "Each of these periods was forecast from earlier ones alone. The error, W2, is the "
            "typical distance from a forecast quantile to the true one, in the data's units. "
            '"naive" repeats the last period, and "mean" averages all of them. The legend '
            "gives each forecast's average error."
        ),
        _say(result.verdict()),
        _image(
            _png(lambda ax: plot.backtest(result.held_out, ax), 3.4), "The error in each period"
        ),
        _table(result.held_out_table()),
        _say(
            "A ratio below 1 beats both naive forecasts. A p-value below 0.05 means that the gap "
            "to the better of them is unlikely to be chance."
        ),
    ]


def _diagnostics(result: Outlook) -> list[str]:
    parts = [f"<pre>{escape(result.summary)}</pre>"]
    test = residual_test(result.model)
    if test is None:
        return parts
    meaning = (
        "The model's errors depend on one another, so it misses some pattern, such as a trend or "
        "a season, and its band may be too narrow."
        if test.pvalue < 0.05
        else "The model's errors show no clear dependence on one another, which is a good sign."
    )
    chart = _png(lambda ax: plot.autocorrelation(result.model, ax), 3.0)
    return [*parts, _say(meaning), _image(chart, "Autocorrelation of the residuals")]
