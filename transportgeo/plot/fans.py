"""A series of distributions, as a fan of quantiles or a ridgeline of densities."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import as_batch
from transportgeo.plot import canvas, density, timeline
from transportgeo.plot.distributions import ridge_scales, stems

FAN_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
OPACITY = 0.22
_MOST_RIDGES = 40


def series(
    series: DistributionSeries, kind: str = "fan", ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw how a distribution changes over time.

    Parameters
    ----------
    series : DistributionSeries
    kind : {"fan", "ridgeline"}
        A fan shows the median and the central 50% and 90% of each period. A ridgeline shows
        densities, oldest on top; of more than 40 periods, it shows every k-th.
    ax : matplotlib.axes.Axes, optional
    **style
        Options of the lines, such as ``color``. A ridgeline also takes ``smooth``, as
        ``distribution`` does.

    Examples
    --------
    >>> prices = DistributionSeries.from_samples([[1, 2, 4], [2, 3, 7]], name="price")
    >>> series(prices).get_ylabel()
    'price'
    """
    series = as_batch(series)
    canvas.check_type("series", series, DistributionSeries)
    checks.as_choice("kind", kind, ("fan", "ridgeline"))
    ax = canvas.axes_or_new(ax)
    if kind == "ridgeline":
        return _ridgeline(ax, series, **style)
    entries = fan(ax, timeline.place(ax, series.index), series.quantile(FAN_LEVELS), style)
    canvas.legend(ax, entries)
    canvas.label(ax, timeline.time_name(series.index), canvas.value_name(series))
    return ax


def fan(ax: Axes, times: Array, table: Array, style: dict[str, Any]) -> list[tuple[Any, str]]:
    """Draw a table of quantiles at ``FAN_LEVELS``, and return the entries of its legend."""
    if len(times) == 1:  # a single period needs some width to be seen
        times, table = times + [-0.3, 0.3], table.repeat(2, axis=0)
    (median,) = ax.plot(times, table[:, 2], **canvas.line_style(ax, style))
    entries: list[tuple[Any, str]] = [(median, "median")]
    for edge, share in ((1, "half"), (0, "90%")):
        shade: dict[str, Any] = {"facecolor": median.get_color(), "linewidth": 0}
        ax.fill_between(times, table[:, edge], table[:, -1 - edge], alpha=OPACITY, **shade)
        opacity = 1 - (1 - OPACITY) ** (edge + 1)
        entries.append((Patch(alpha=opacity, **shade), f"middle {share} of values"))
    return entries


def _ridgeline(
    ax: Axes, series: DistributionSeries, smooth: bool | None = None, **style: Any
) -> Axes:
    stride = -(-len(series) // _MOST_RIDGES)
    shown = series[(len(series) - 1) % stride :: stride]
    shapes = [density.profile(mu, smooth) for mu in shown]
    n = len(shapes)
    height = float(np.clip(n / 8, 0.9, 3))
    scale, mass_scale = ridge_scales(shapes, height)
    style = canvas.line_style(ax, style, linewidth=1)
    tint = 0.75 + 0.25 * np.array(to_rgb(style["color"]))
    bases = np.arange(n)[::-1]
    # In a thin row, a dot would hide the stem under it.
    bars: dict[str, Any] = {"named": False, "width": 4, "dotted": False} if n > 10 else {}
    top = max(base + min(scale * s.peak, 2 * height) for base, s in zip(bases, shapes))
    view = density.union(shape.window for shape in shapes)
    with canvas.framed(ax, view, (0, max(top, n - 0.1))):
        for base, shape in zip(bases, shapes):
            layer: dict[str, Any] = {"zorder": 2 - base / n}
            curve = base + scale * shape.density
            ax.fill_between(shape.x, base, curve, facecolor=tint, alpha=0.85, linewidth=0, **layer)
            ax.plot(shape.x, curve, **(layer | style))
            if not shape.x.size:
                ax.axhline(base, color="0.85", linewidth=0.6, zorder=0)
            stems(ax, shape, style["color"], base, mass_scale, zorder=3, **bars)
            style.pop("label", None)
            style.pop("gid", None)
    step = -(-n // np.clip(canvas.room(ax.yaxis) // 2, 2, 15))
    ax.set_yticks(bases[::-step], timeline.names(shown.index)[::-step], **canvas.LITERAL)
    every = f" (1 in {stride} drawn)" if stride > 1 else ""
    canvas.label(ax, canvas.value_name(series), timeline.time_name(series.index) + every)
    return ax
