"""What every plot shares: axes, colours, limits, and text that stays text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator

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


def label(ax: Axes, x: Any, y: Any) -> None:
    """Name each axis that has no name yet."""
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if not axis.get_label_text():
            axis.set_label_text(str(name), **LITERAL)


def value_name(*series: Any) -> str:
    return next((str(one.name) for one in series if one.name is not None), "value")


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend above the axes, in as many columns as fit; or inside them, if they have a title."""
    handles, names = zip(*entries)
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False, "borderaxespad": 0.1}
    place: dict[str, Any] = {} if ax.get_title() else above
    for columns in range(min(len(names), 5) if place else 1, 0, -1):
        # The names go in afterwards: matplotlib would drop one that starts with an underscore.
        blanks = [" "] * len(names)
        box = ax.legend(handles, blanks, ncols=columns, fontsize="small", columnspacing=1, **place)
        for text, name in zip(box.get_texts(), names):
            text.set(text=name, **LITERAL)
        if columns == 1 or box.get_window_extent().width <= ax.bbox.width:
            return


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
