"""The effect of one column of a regression, at each quantile level."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from transportgeo.plot import canvas

if TYPE_CHECKING:
    from transportgeo.models.frechet_regression import FrechetRegression
    from transportgeo.models.scalar_regression import ScalarRegression

_LEVELS = np.linspace(0.01, 0.99, 197)


def effect(
    model: FrechetRegression | ScalarRegression,
    column: str | int,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    **style: Any,
) -> Axes:
    """Draw a column's effect from the level 0.01 to 0.99, in a band that holds at all at once.

    Parameters
    ----------
    model : FrechetRegression or ScalarRegression
        A fitted one.
    column : name or position
        As for ``model.effect``.
    ax : matplotlib.axes.Axes, optional
    level : float, optional
        The chance that the band holds the whole curve.
    **style
        Options of the line, such as ``color``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> laws = [tg.Distribution.uniform(k % 3, 5 + 2 * k) for k in range(12)]
    >>> effect(tg.FrechetRegression().fit({"dose": range(12)}, laws), "dose").get_ylabel()
    'effect of dose'
    """
    if not callable(getattr(model, "effect", None)) or not hasattr(model, "fit"):
        raise TypeError(
            "model must be a fitted FrechetRegression or ScalarRegression, not this "
            f"{type(model).__name__}."
        )
    estimate, lower, upper = model.effect(column, _LEVELS, level=level)
    ax = canvas.axes_or_new(ax)
    (line,) = ax.plot(_LEVELS, estimate, **canvas.line_style(ax, style))
    band = ax.fill_between(_LEVELS, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8, zorder=1)
    ax.set_xlim(0, 1)
    canvas.legend(ax, [(line, "estimate"), (band, f"{100 * level:g}% simultaneous band")])
    canvas.label(ax, "level", f"effect of {column}")
    return ax
