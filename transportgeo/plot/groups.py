"""Many distributions at once, coloured by group."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import nullcontext
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Support
from transportgeo.algebra.labels import own_labels
from transportgeo.algebra.tangent.coordinates import cosine_edges
from transportgeo.gaussian import Gaussian
from transportgeo.inference.clusters import as_codes
from transportgeo.limits import check_limit
from transportgeo.plot import canvas, density, timeline
from transportgeo.plot.distributions import distribution
from transportgeo.stats.points import Cases, as_cases, barycenters

_MOST_NAMED, _MOST_GROUPS, _MOST_DRAWN = 12, 100, 300
_LEVELS = cosine_edges(400)


def cases(
    laws: Cases,
    groups: Iterable[Hashable] | None = None,
    kind: str = "quantile",
    ax: Axes | None = None,
) -> Axes:
    """Draw each case as a faint line, and the barycentre of each group as a bold one.

    Parameters
    ----------
    laws : DistributionSeries, list or pandas Series of Distribution, or Gaussian
        Of more than 300, about that many are drawn; the barycentres are of all. Normal laws are
        drawn as ellipses.
    groups : array_like, optional
        The group of each case. A pandas Series is matched by label.
    kind : {"quantile", "cdf"}
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> laws = [Distribution.uniform(0, k) for k in (1, 2, 7, 9)]
    >>> ax = cases(laws, ["narrow", "narrow", "wide", "wide"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['narrow (2)', 'wide (2)']
    """
    checks.as_choice("kind", kind, ("quantile", "cdf"))
    batch = as_cases(laws)
    given = ["barycentre"] * len(batch) if groups is None else groups
    codes, labels = as_codes("group", given, own_labels(laws), len(batch), sort=True)
    check_limit("The number of groups", len(labels), _MOST_GROUPS, "bin them, as by pd.qcut")
    members = [np.flatnonzero(codes == code) for code in range(len(labels))]
    names = [f"{name} ({own.size:,})" for name, own in zip(timeline.names(labels), members)]
    share = _MOST_DRAWN / len(batch)
    shown = [own[timeline.spread(own.size, max(int(share * own.size), 10))] for own in members]
    drawn, ax = batch[np.concatenate(shown)], canvas.axes_or_new(ax)
    style: dict[str, Any] = {"alpha": np.clip(2.5 / len(drawn) ** 0.5, 0.12, 0.5), "linewidth": 0.6}
    with nullcontext() if isinstance(drawn, Gaussian) else canvas.framed(ax, *_view(drawn, kind)):
        for own, color in zip(shown, cycle(canvas.PALETTE)):
            _lines(ax, batch[own], kind, color=color, **style)
        overlaid(barycenters(batch, members, exact=False), names, kind, ax, linewidth=2.5)
    if (title := getattr(groups, "name", None)) is not None:
        ax.set_title(f"By {title}", **canvas.LITERAL)
    return ax


def _view(laws: DistributionSeries, kind: str) -> tuple[Support, Support]:
    """It leaves out the most extreme cases, so that one typo cannot flatten the rest."""
    windows = np.array([density.window(law) for law in laws]) * [-1, 1]
    below, above = np.quantile(windows, 0.95, axis=0, method="higher")
    return ((0, 1), (-below, above)) if kind == "quantile" else ((-below, above), (0, 1))


def _lines(ax: Axes, laws: DistributionSeries | Gaussian, kind: str, **style: Any) -> None:
    if isinstance(laws, Gaussian):
        laws.plot(ax, **style)
    elif kind == "quantile":
        ax.plot(_LEVELS, laws.quantile(_LEVELS).T, **style)
    else:
        ax.plot(laws.quantile(_LEVELS).T, _LEVELS, **style)


def overlaid(
    laws: DistributionSeries | Gaussian,
    names: list[str],
    kind: str,
    ax: Axes | None,
    colors: tuple[str, ...] = canvas.PALETTE,
    linewidth: float | None = None,
) -> Axes:
    """A few laws on the same axes, with a legend."""
    ax = canvas.axes_or_new(ax)
    if isinstance(laws, DistributionSeries) and laws.name is not None:
        (ax.yaxis if kind == "quantile" else ax.xaxis).set_label_text(laws.name, **canvas.LITERAL)
    # Each colour comes back with other dashes.
    looks = cycle((color, dashes) for dashes in ("-", "--", ":") for color in colors)
    entries = []
    for k, (name, (color, dashes)) in enumerate(zip(names, looks)):
        law, drawn = laws[k], len(ax.lines)
        if isinstance(law, Distribution):
            distribution(law, kind, ax, color=color, linestyle=dashes, linewidth=linewidth)
        else:
            law.plot(ax, color=color, linestyle=dashes, linewidth=linewidth)
        entries.append((ax.lines[drawn], name))
    canvas.legend(ax, entries[:_MOST_NAMED])
    return ax
