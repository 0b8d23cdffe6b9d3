"""Transport maps against the diagonal, and tangent vectors against the level."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from transportgeo.algebra import TangentVector, TransportMap, TransportSeries
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.tangent.vectors import parts_of
from transportgeo.plot import canvas, density, timeline

_MOST_MAPS = 200


def transport_map(T: TransportMap | TransportSeries, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a map against the diagonal. Where it lies above, it moves mass to the right.

    Parameters
    ----------
    T : TransportMap or TransportSeries
        A series runs from light to dark. Of more than 200 maps, 200 are drawn.
    ax : matplotlib.axes.Axes, optional
    **style
        Options of the line, such as ``color`` and ``label``.

    Examples
    --------
    >>> transport_map(TransportMap.from_knots([0.5], [0.2], support=(0, 1))).get_ylabel()
    'T(x)'
    """
    T = as_batch(T)
    canvas.check_type("T", T, TransportMap, TransportSeries)
    if isinstance(T, TransportSeries):
        rows = timeline.spread(len(T), _MOST_MAPS)
        maps, names = [T[row] for row in rows], timeline.names(T.index[rows])
    else:
        maps, names = [T.to_numeric()], []
    view = density.union(map(_window, maps))
    ax = canvas.axes_or_new(ax)
    # Far enough that maps of different extents, drawn on the same axes, all cross them.
    reach = np.array(view) + 10 * (view[1] - view[0]) * np.array([-1, 1])
    with canvas.framed(ax, view, density.union([view, *(one(view) for one in maps)])):
        ax.axline((view[0],) * 2, (view[1],) * 2, color="black", ls=":", lw=1, zorder=2.5)
        _draw(ax, [_graph(one, reach) for one in maps], names, style)
    canvas.label(ax, "x", "T(x)")
    return ax


def tangent_vector(v: TangentVector, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a vector, or up to 200 of a batch, against the level."""
    grid, table, labels = parts_of(v)
    rows = timeline.spread(len(table), _MOST_MAPS)
    names = [] if labels is None else timeline.names(v.index[rows])
    ax = canvas.axes_or_new(ax)
    ax.axhline(0, color="black", ls=":", lw=1)
    _draw(ax, [(grid.levels, table[row]) for row in rows], names, style)
    canvas.label(ax, "level u", "v(u)")
    return ax


def _draw(
    ax: Axes, graphs: list[tuple[Array, Array]], names: Sequence[str], style: dict[str, Any]
) -> None:
    """One line, or many that run from light to dark."""
    if len(graphs) == 1:
        ax.plot(*graphs[0], **canvas.line_style(ax, style))
        return
    lines = []
    for graph, color in zip(graphs, colormaps["viridis"](np.linspace(0.85, 0, len(graphs)))):
        lines += ax.plot(*graph, **canvas.line_style(ax, style, color=color, linewidth=1))
        style.pop("label", None)
    canvas.legend(ax, [(lines[key], names[key]) for key in timeline.spread(len(graphs), 4)])


def _window(T: TransportMap) -> Support:
    low, high = T.support
    if math.isfinite(high - low):
        return low, high
    x, y = T.knots
    if x.size > 50:
        # Knots follow the mass, so a few of them far away are a heavy tail.
        lower, upper = np.quantile(x, [0.25, 0.75])
        x = x.clip(lower - 8 * (upper - lower), upper + 8 * (upper - lower))
    margin = 0 if x[-1] > x[0] else 2 * abs(y[-1] - x[0]) or 1
    return max(low, x[0] - margin), min(high, x[-1] + margin)


def _graph(T: TransportMap, reach: Array) -> tuple[Array, Array]:
    x, y = T.knots
    ends = np.clip([min(reach[0], x[0]), max(reach[1], x[-1])], *T.support)
    moved = ends + (y - x)[[0, -1]]
    return np.concatenate([ends[:1], x, ends[1:]]), np.concatenate([moved[:1], y, moved[1:]])
