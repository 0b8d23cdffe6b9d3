"""Pictures with which objects show themselves in a notebook."""

from __future__ import annotations

import io
from typing import Any

from matplotlib.figure import Figure

from transportgeo.algebra import TransportSeries
from transportgeo.plot.maps import transport_map


def as_png(item: Any) -> bytes:
    """The default plot of an object. It bypasses pyplot, so no window or figure is left."""
    figure = Figure(figsize=(5, 3), dpi=100, layout="constrained")
    ax = figure.subplots()
    if isinstance(item, TransportSeries):
        transport_map(item, ax=ax)
    else:
        item.plot(ax=ax)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
