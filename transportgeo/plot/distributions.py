"""One distribution: its density, CDF or quantile function."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from transportgeo.algebra import Distribution, checks
from transportgeo.plot import canvas, density

_MOST_NAMED_ATOMS = 5


def distribution(
    mu: Distribution,
    kind: str = "density",
    ax: Axes | None = None,
    *,
    smooth: bool | None = None,
    **style: Any,
) -> Axes:
    """Draw a distribution, with its atoms as stems and its far tails out of view.

    Parameters
    ----------
    mu : Distribution
    kind : {"density", "cdf", "quantile"}
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    smooth : bool, optional
        Whether to smooth the density. By default only sampling noise is smoothed.
    **style
        Options of the line, such as ``color`` and ``label``.

    Examples
    --------
    >>> distribution(Distribution.normal(0, 1), "cdf").get_ylabel()
    'cumulative probability'
    """
    canvas.check_type("mu", mu, Distribution)
    checks.as_choice("kind", kind, ("density", "cdf", "quantile"))
    if kind == "density":
        return _density(density.profile(mu, smooth), canvas.axes_or_new(ax), style)
    levels, values, view = mu._curves.x, mu._curves.y, density.window(mu)
    ax = canvas.axes_or_new(ax)
    if kind == "quantile":
        with canvas.framed(ax, (0, 1), view):
            ax.plot(levels, values, **canvas.line_style(ax, style))
        canvas.label(ax, "level", "quantile")
        return ax
    margin = (view[1] - view[0] or abs(view[0]) or 1) / 20
    # Far enough that the CDFs of several laws on the same axes all cross them.
    x = np.concatenate([values[:1] - 200 * margin, values, values[-1:] + 200 * margin])
    with canvas.framed(ax, (view[0] - margin, view[1] + margin), (0, 1)):
        ax.plot(x, np.pad(levels, 1, mode="edge"), **canvas.line_style(ax, style))
    canvas.label(ax, "value", "cumulative probability")
    return ax


def _density(shape: density.Profile, ax: Axes, style: dict[str, Any]) -> Axes:
    units = height_name([shape])
    with canvas.framed(ax, shape.window, (0, shape.peak or shape.masses.max())):
        if not shape.x.size:
            style = canvas.line_style(ax, style, marker="o", markersize=4, linestyle="none")
            (line,) = ax.plot(shape.atoms, shape.masses, **style)
            ax.vlines(shape.atoms, 0, shape.masses, color=line.get_color(), alpha=line.get_alpha())
        else:
            (line,) = ax.plot(shape.x, shape.density, **canvas.line_style(ax, style))
            ax.fill_between(shape.x, shape.density, color=line.get_color(), alpha=0.15, lw=0)
            # Mass is not in the units of a density, so the height of the axes stands for 1.
            stems(ax, shape, line.get_color(), transform=ax.get_xaxis_transform())
        line.sticky_edges.y[:] = [0]
    if {ax.get_ylabel(), units} == {"density", "probability"}:
        ax.set_ylabel("density, or probability of a stem")
    canvas.label(ax, "value", units)
    return ax


def height_name(shapes: list[density.Profile]) -> str:
    return "density" if any(shape.x.size for shape in shapes) else "probability"


def stems(
    ax: Axes,
    shape: density.Profile,
    color: Any,
    base: float = 0.0,
    scale: float = 1.0,
    named: bool = True,
    width: float = 2.5,
    dotted: bool = True,
    **options: Any,
) -> None:
    """Draw atoms from ``base`` up to ``scale`` times their mass, and write it beside a few."""
    if not shape.atoms.size:
        return
    tips = base + scale * shape.masses
    ax.vlines(shape.atoms, base, tips, color=color, linewidth=width, snap=False, **options)
    if dotted:
        ax.plot(shape.atoms, tips, "o", color=color, markersize=2 * width, **options)
    if not named or shape.atoms.size > _MOST_NAMED_ATOMS:
        return
    coordinates = options.get("transform", "data")
    for atom, tip, mass in zip(shape.atoms, tips, shape.masses):
        # Laws on the same axes often share an atom, such as 0, so its labels queue up.
        rivals = [
            text
            for text in ax.texts
            if "transform" in options
            and (spot := getattr(text, "_stem", None))
            and spot[0] == atom
            and abs(spot[1] - tip) < 0.08
        ]
        note = ax.annotate(
            ("mass " if shape.atoms.size == 1 and not rivals else "") + f"{100 * mass:.3g}%",
            (1, 0.5) if rivals else (atom, tip),
            (6, 0),
            xycoords=rivals[-1] if rivals else coordinates,
            textcoords="offset points",
            color=color,
            fontsize="small",
            verticalalignment="center",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )
        vars(note)["_stem"] = vars(rivals[-1])["_stem"] if rivals else (atom, tip)


def ridge_scales(shapes: list[density.Profile], height: float) -> tuple[float, float]:
    """What to multiply densities and masses by, so that rows of them are about this high."""
    peaks = [shape.peak for shape in shapes if shape.peak] or [1.0]
    heaviest = max(shape.masses.max(initial=0) for shape in shapes)
    if any(shape.peak for shape in shapes):
        heaviest = max(heaviest, 0.5)
    # One very narrow row must not flatten all the others.
    return height / min(max(peaks), 3 * float(np.median(peaks))), min(height, 0.9) / heaviest
