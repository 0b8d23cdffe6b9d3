"""Normal laws and affine maps of the plane, as ellipses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from transportgeo.gaussian import AffineMap, Gaussian
from transportgeo.inference.conformal import as_level
from transportgeo.plot import canvas, timeline

_MOST_DRAWN = 200
_ANGLES = np.linspace(0, 2 * np.pi, 181)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def gaussian(laws: Gaussian, ax: Axes | None, level: float, **style: Any) -> Axes:
    level, ax = as_level(level), canvas.axes_or_new(ax)
    if laws.dim == 1:
        for law, options in _styled(laws, ax, style):
            law.marginal(0).plot(ax=ax, **options)
        return ax
    radius = np.sqrt(-2 * np.log1p(-level))  # the squared radius is chi-squared on 2 degrees
    for law, options in _styled(laws.marginal([0, 1]), ax, style):
        outline = law.mean() + radius * _CIRCLE @ np.linalg.cholesky(law.cov()).T
        (line,) = ax.plot(*outline.T, **options)
        ax.plot(*law.mean(), ".", color=line.get_color(), alpha=line.get_alpha(), markersize=4)
    return _as_plane(ax)


def affine_map(maps: AffineMap, ax: Axes | None, **style: Any) -> Axes:
    if maps.dim > 2:
        raise ValueError(
            f"A map of {maps.dim} dimensions has no picture; plot a law mu beside mu + T."
        )
    ax = canvas.axes_or_new(ax)
    if maps.dim == 1:
        for T, options in _styled(maps, ax, style):
            ax.plot([-1, 1], T([[-1], [1]]), **options)
        ax.axline((0, 0), slope=1, color="black", linestyle=":", linewidth=1)
        canvas.label(ax, "x", "T(x)")
        return ax
    ax.plot(*_CIRCLE.T, color="black", linestyle=":", linewidth=1)
    for T, options in _styled(maps, ax, style):
        (line,) = ax.plot(*T(_CIRCLE).T, **options)
    if not maps._is_batch:
        starts = _CIRCLE[:-1:15]
        arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004}
        ax.quiver(*starts.T, *(maps(starts) - starts).T, color=line.get_color(), **arrows)
    return _as_plane(ax)


def _styled(item: Any, ax: Axes, style: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each member to draw, with its line's options. A batch runs from light to dark."""
    if not item._is_batch:
        yield item, canvas.line_style(ax, style)
        return
    rows = timeline.spread(len(item), _MOST_DRAWN)
    for row, color in zip(rows, colormaps["viridis"](np.linspace(0.85, 0, len(rows)))):
        yield item[row], canvas.line_style(ax, style, color=color, linewidth=1)
        style.pop("label", None)


def _as_plane(ax: Axes) -> Axes:
    # Angles and distances are true only on equal scales, but those would hide a far smaller one.
    width, height = ax.dataLim.size
    if max(width / height, height / width) < 20:
        ax.set_aspect("equal")
    canvas.label(ax, "variable 0", "variable 1")
    return ax
