"""The pieces of a web page that needs no other file. Each takes plain text, and escapes it."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterable, Mapping
from html import escape

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from transportgeo import __version__

_MOST_STEPS = 14
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2 } h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
img { width: 100%; min-width: 34rem } .wide, pre { overflow-x: auto; overflow-wrap: normal }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.8rem 0 }
th, td { padding: 0.2rem 0.6rem; text-align: right; border-bottom: 1px solid #e2e2e2 }
td, table:not(.units) tbody th { white-space: nowrap }
tbody th { text-align: left } svg { vertical-align: middle }
.units { font-size: 0.85rem } .units thead { white-space: pre }
.units th:first-child { text-align: left } .note { background: #fff4e0; padding: 0.5rem 0.8rem }
pre { background: #f5f5f5; padding: 0.8rem; font-size: 0.85rem } footer, .aside { color: #555 }
"""


def page(title: str, opening: Iterable[str], sections: Mapping[str, Iterable[str]]) -> str:
    """A whole page, from pieces that the other functions have made."""
    body = list(opening)
    for name, parts in sections.items():
        body += [f"<h2>{escape(name)}</h2>", *parts]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    title, content = escape(title), "\n".join(body)
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>\n{content}\n"
        f"<footer><p>Made with transportgeo {__version__}.</p></footer>\n</html>\n"
    )


def png(draw: Callable[[Axes], object], height: float = 4.0) -> bytes:
    figure, buffer = Figure(figsize=(8, height), layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()


def image(picture: bytes, about: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    return f'<div class="wide"><img alt="{escape(about)}" src="{source}"></div>'


def say(text: str, style: str | None = None) -> str:
    opening = "<p>" if style is None else f'<p class="{style}">'
    return f"{opening}{escape(text)}</p>"


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def listed(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def folded(title: str, text: str) -> str:
    return f"<details><summary>{escape(title)}</summary><pre>{escape(text)}</pre></details>"


def table(frame: pd.DataFrame) -> str:
    return f'<div class="wide">{frame.to_html(border=0, escape=True)}</div>'


def steps(frame: pd.DataFrame) -> str:
    """A table with a row for each step; of many, the first, the last and some between."""
    if len(frame) <= _MOST_STEPS:
        return table(frame)
    stride = -(-len(frame) // 10)
    shown = frame.iloc[sorted({0, *range(stride - 1, len(frame), stride), len(frame) - 1})]
    note = f"These are {len(shown)} of the {len(frame):,} steps; forecast.csv has them all."
    return table(shown) + say(note, "aside")
