"""Pictures with which objects show themselves in a notebook."""

from __future__ import annotations

import io
from typing import Any

from matplotlib.figure import Figure


def as_png(item: Any) -> bytes:
    """The default plot of an object. It bypasses pyplot, so no window or figure is left."""
    figure = Figure(figsize=(5, 3), dpi=100, layout="constrained")
    item.plot(ax=figure.subplots())
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
