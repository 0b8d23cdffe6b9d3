"""What every plot shares: axes, colours, limits, and text that stays text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import normalize_kwargs
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter, ScalarFormatter
from matplotlib.transforms import Bbox

from transportgeo.algebra.checks import Support

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = PALETTE[:2]
GREY = "#666666"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MARK = "transportgeo"


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def check_type(name: str, value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"{name} must be a {wanted}, not {type(value).__name__}.")


def line_style(ax: Axes, style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """The user's line options, over the next colour that these axes have not had from us."""
    used = sum(line.get_gid() == _MARK for line in ax.lines)
    ours = {"color": PALETTE[used % len(PALETTE)], "gid": _MARK, **defaults}
    return ours | normalize_kwargs(style, Line2D)


def room(axis: Axis) -> int:
    """About how many characters fit along an axis."""
    box = axis.axes.bbox
    pixels = box.width if axis is axis.axes.xaxis else box.height
    size = FontProperties(size=rcParams["axes.labelsize"]).get_size_in_points()
    return int(pixels * 72 / axis.axes.figure.dpi / (0.6 * size))


def shorten(text: str, most: int) -> str:
    """Leave out the middle, because units and serial numbers come last."""
    if len(text) <= most:
        return text
    return text[: (most - 1) // 2].rstrip() + "…" + text[-(most // 2) :].lstrip()


def label(ax: Axes, x: Any, y: Any) -> None:
    """Name each axis that has no name yet, on a few lines if the name is long."""
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if not axis.get_label_text():
            width = max(room(axis) * 3 // 4, 32)  # the layout may yet shrink the axes
            axis.set_label_text(textwrap.fill(shorten(str(name), 2 * width), width), **LITERAL)


def rounded(number: float, _position: Any = None) -> str:
    return f"{number:,.0f}" if 999.5 <= number < 1e9 else f"{number:.3g}"


def log_scale(ax: Axes) -> None:
    """Make the vertical axis of what is drawn logarithmic, with plain numbers at its ticks."""
    ax.set_yscale("log")
    ax.autoscale_view()
    low, high = ax.get_ylim()
    subs = range(1, 10) if high < 10 * low else (1, 2, 5) if high < 1000 * low else (1,)
    ax.yaxis.set_major_locator(LogLocator(subs=tuple(subs)))
    ax.yaxis.set_major_formatter(rounded)
    ax.yaxis.set_minor_formatter(NullFormatter())


def value_name(*series: Any) -> str:
    return next((str(one.name) for one in series if one.name is not None), "value")


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend between the axes and their title, in as many columns as fit."""
    handles, names = zip(*entries)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
    place |= {"fontsize": "small", "columnspacing": 1, "handletextpad": 0.5}
    place["borderaxespad"] = 1.5 if _has_multiplier(ax) else 0.1
    for columns in range(min(len(names), 5), 0, -1):
        # The names go in afterwards: matplotlib would drop one that starts with an underscore.
        box = ax.legend(handles, [" "] * len(names), ncols=columns, **place)
        for text, name in zip(box.get_texts(), names):
            text.set(text=name, **LITERAL)
        if box.get_window_extent().width <= ax.bbox.width:
            break
    if not any(child.get_gid() == _MARK for child in ax.child_axes):
        # matplotlib lifts a title over child axes but not over a legend, so one stands in for it.
        stand_in = ax.inset_axes((0, 0, 1, 1), gid=_MARK, visible=False, in_layout=False)
        stand_in.set_axes_locator(partial(_with_legend, ax))


def _has_multiplier(ax: Axes) -> bool:
    """Write the vertical ticks in full where that is short, and say if "1e9" still tops them."""
    formatter = ax.yaxis.get_major_formatter()
    if not isinstance(formatter, ScalarFormatter):
        return False
    ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 7))
    formatter.set_locs(list(ax.get_yticks()))
    return bool(formatter.get_offset())


def _with_legend(ax: Axes, _stand_in: Axes, renderer: Any) -> Bbox:
    """The box around the axes and their legend, as a share of the figure."""
    box = ax.get_legend()
    boxes = [ax.bbox, box.get_window_extent(renderer)] if box and box.get_visible() else [ax.bbox]
    return Bbox.union(boxes).transformed(ax.figure.transSubfigure.inverted())


@contextmanager
def framed(ax: Axes, x: Support, y: Support) -> Iterator[None]:
    """Let what is drawn inside count as this box when the axes choose their limits.

    Tails are still drawn, for whoever zooms out, and limits that the user has set stay.
    """
    before = ax.dataLim.frozen()
    yield
    ax.dataLim.set_points(before.get_points())
    ax.update_datalim([(x[0], y[0]), (x[1], y[1])])
    ax.autoscale_view()
    if max(-x[0], x[1]) >= 1e4 and isinstance(ax.xaxis.get_major_locator(), AutoLocator):
        ax.locator_params(axis="x", nbins=5)  # matplotlib leaves room for three digits only
