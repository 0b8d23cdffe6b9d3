"""Mass on the move between two distributions."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from transportgeo import algebra
from transportgeo.algebra import Distribution, checks
from transportgeo.algebra.checks import Array
from transportgeo.plot import canvas, density
from transportgeo.plot.density import Profile
from transportgeo.plot.distributions import height_name, ridge_scales, stems

_GEODESIC: dict[str, Any] = {"color": canvas.BLUE}
_MIXTURE: dict[str, Any] = {"color": canvas.RED, "linestyle": "--"}


def transport(
    mu: Distribution, nu: Distribution, ax: Axes | None = None, *, slices: int = 10
) -> Axes:
    """Draw where the optimal transport sends each slice of mass, from mu above to nu below.

    Parameters
    ----------
    mu, nu : Distribution
    ax : matplotlib.axes.Axes, optional
    slices : int, optional
        How many parts of equal mass to follow. Each keeps its colour, and has an arrow.

    Examples
    --------
    >>> ax = transport(Distribution.normal(0, 1), Distribution.uniform(2, 6))
    """
    laws = _numeric(mu, nu)
    slices = checks.as_count("slices", slices, 1, 200)
    shapes = [density.profile(law) for law in laws]
    scale, mass_scale = ridge_scales(shapes, 1)
    levels = np.linspace(0, 1, 2 * slices + 1)
    colors = colormaps["viridis"](np.linspace(0, 0.9, slices))
    ax = canvas.axes_or_new(ax)
    with canvas.framed(ax, density.union(shape.window for shape in shapes), (-1.5, 1.5)):
        for law, shape, side in zip(laws, shapes, (1, -1)):
            cuts = law.quantile(levels[::2])
            for low, high, color in zip(cuts, cuts[1:], colors):
                inside = (shape.x > low) & (shape.x < high)
                x = np.concatenate([[low], shape.x[inside], [high]])
                ends = shape.at(np.nextafter([low, high], [high, low]))
                top = 0.5 + scale * np.concatenate([ends[:1], shape.density[inside], ends[1:]])
                ax.fill_between(x, side / 2, side * top, facecolor=color, alpha=0.8, linewidth=0)
            ax.axhline(side / 2, color=canvas.GREY, linewidth=0.8)
            stems(ax, shape, "black", side / 2, side * mass_scale)
        for start, end, color in zip(*(law.quantile(levels[1::2]) for law in laws), colors):
            arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 1, "shrinkB": 1}
            ax.annotate("", (end, -0.5), (start, 0.5), arrowprops=arrow)
    ax.set_yticks([0.5, -0.5], ["from", "to"])
    canvas.label(ax, "value", height_name(shapes))
    return ax


def geodesic(
    mu: Distribution,
    nu: Distribution,
    ax: Axes | None = None,
    *,
    times: ArrayLike = (0, 0.25, 0.5, 0.75, 1),
) -> Axes:
    """Draw the geodesic, where mass moves, beside the mixture, where it fades in and out.

    Parameters
    ----------
    mu, nu : Distribution
    ax : matplotlib.axes.Axes, optional
    times : array_like, optional
        Between 0 and 1. Each gets a row.

    Examples
    --------
    >>> geodesic(Distribution.normal(0, 1), Distribution.normal(8, 2)).get_ylabel()
    'time t'
    """
    times = checks.as_vector("times", times)
    if times.min() < 0 or times.max() > 1 or times.size > 50:
        raise ValueError("times must be at most 50 numbers from 0 to 1, where mixtures exist.")
    moved, mixed = _paths(mu, nu, times)
    scale, mass_scale = ridge_scales(moved + mixed, 0.9)
    bases = np.arange(times.size)[::-1]
    ax = canvas.axes_or_new(ax)
    with canvas.framed(ax, mixed[0].window, (0, times.size - 0.1)):
        for base, one, other in zip(bases, moved, mixed):
            ax.axhline(base, color="0.85", linewidth=0.8, zorder=0)
            _both(ax, one, other, base, scale, mass_scale)
    ax.set_yticks(bases, [f"{time:.3g}" for time in times])
    _key(ax, "time t")
    return ax


class _Animation(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml()


def animate_geodesic(
    mu: Distribution, nu: Distribution, ax: Axes | None = None, *, frames: int = 41
) -> FuncAnimation:
    """Animate the geodesic beside the mixture.

    Parameters
    ----------
    mu, nu : Distribution
    ax : matplotlib.axes.Axes, optional
    frames : int, optional

    Returns
    -------
    matplotlib.animation.FuncAnimation
        It plays in a notebook, and ``save("geodesic.gif")`` writes it to a file.

    Examples
    --------
    >>> movie = animate_geodesic(Distribution.normal(0, 1), Distribution.normal(8, 2), frames=2)
    >>> "<script" in movie.to_jshtml()
    True
    """
    times = np.linspace(0, 1, checks.as_count("frames", frames, 2, 1000))
    moved, mixed = _paths(mu, nu, times)
    scale, _ = ridge_scales(moved + mixed, 1)
    axes = canvas.axes_or_new(ax)
    with canvas.framed(axes, mixed[0].window, (0, 1 / scale)):
        clock = axes.text(1, 1.02, "", transform=axes.transAxes, horizontalalignment="right")
    axes.set(xlim=axes.get_xlim(), ylim=(0, axes.get_ylim()[1]))
    _key(axes, height_name(moved + mixed))
    background = set(axes.get_children())

    def draw(frame: int) -> list[Any]:
        for artist in set(axes.get_children()) - background:
            artist.remove()
        _both(axes, moved[frame], mixed[frame], 0, 1, 1 / scale)
        clock.set_text(f"t = {times[frame]:.2f}")
        return []

    draw(0)
    figure: Any = axes.figure
    return _Animation(figure.figure, draw, frames=times.size, interval=80)


def _numeric(mu: Distribution, nu: Distribution) -> list[Distribution]:
    canvas.check_type("mu", mu, Distribution)
    canvas.check_type("nu", nu, Distribution)
    return [Distribution(law._curves, law.sample_size) for law in (mu, nu)]


def _paths(mu: Distribution, nu: Distribution, times: Array) -> tuple[list[Profile], list[Profile]]:
    """The geodesic and the mixture at each time."""
    mu, nu = _numeric(mu, nu)
    ends = {0: density.profile(mu), 1: density.profile(nu)}
    smooth = ends[0].smoothed or ends[1].smoothed
    size = min((law.sample_size for law in (mu, nu) if law.sample_size), default=None)
    moved = [
        ends.get(t) or density.profile(algebra.geodesic(mu, nu, t), smooth, size) for t in times
    ]
    return moved, [_mixture(ends[0], ends[1], t) for t in times]


def _mixture(first: Profile, second: Profile, t: float) -> Profile:
    x = np.union1d(first.x, second.x)
    x = np.nextafter(x[:, None], [-np.inf, np.inf]).ravel()  # both sides of every jump
    atoms, which = np.unique(np.append(first.atoms, second.atoms), return_inverse=True)
    masses = np.bincount(which, np.append((1 - t) * first.masses, t * second.masses))
    return Profile(
        x,
        (1 - t) * first.at(x) + t * second.at(x),
        atoms[masses > 0],
        masses[masses > 0],
        density.union([first.window, second.window]),
        max((1 - t) * first.peak, t * second.peak),
    )


def _both(
    ax: Axes, moved: Profile, mixed: Profile, base: float, scale: float, mass_scale: float
) -> None:
    ax.fill_between(moved.x, base, base + scale * moved.density, alpha=0.25, lw=0, **_GEODESIC)
    reach = 2 * (mixed.window[1] - mixed.window[0])
    for shape, style in ((moved, _GEODESIC), (mixed, _MIXTURE)):
        if shape.x.size:
            # Each line crosses the whole row; else it would stop wherever a tail was cut.
            x = np.concatenate([shape.x[:1] - reach, shape.x, shape.x[-1:] + reach])
            ax.plot(x, base + scale * np.pad(shape.density, 1), **style)
    stems(ax, moved, canvas.BLUE, base, mass_scale, named=moved.atoms.size == 1, width=3)
    stems(ax, mixed, canvas.RED, base, mass_scale, named=False, width=1.2)


def _key(ax: Axes, vertical: str) -> None:
    lines = [Line2D([], [], **style) for style in (_GEODESIC, _MIXTURE)]
    canvas.legend(ax, list(zip(lines, ["geodesic", "mixture"])))
    canvas.label(ax, "value", vertical)
