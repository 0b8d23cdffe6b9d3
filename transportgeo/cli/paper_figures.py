"""A figure for each study of the paper."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from transportgeo import plot
from transportgeo.evaluate.paper.result import Result
from transportgeo.plot.canvas import BLUE, GREY, PALETTE, RED, log_scale

_LEGEND: dict[str, Any] = {"fontsize": "small", "frameon": False}
_NAIVE_STYLES = {"last": "--", "mean": ":"}


def draw(study: str, result: Result) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    _FIGURES[study](figure, result)
    figure.suptitle(result.title)
    return figure


def _density(ax: Any, mu: Any, window: tuple[float, float], **style: Any) -> None:
    """An unshaded density, so that several can share axes."""
    edges, width = np.linspace(*window, 161, retstep=True)
    ax.plot(edges[1:] - width / 2, np.diff(mu.cdf(edges)) / (width or 1), **style)
    ax.set(xlabel="value", ylabel="density")


def _counterexample(figure: Any, result: Result) -> None:
    x = np.linspace(0, 1, 201)
    for ax, law in zip(figure.subplots(1, 3, sharey=True), result.drawn["laws"]):
        for (name, side), color, dashes in zip(law.items(), PALETTE, ("-", "--")):
            ax.plot(x, side.to_numeric(1e-5)(x) - x, dashes, color=color, label=name)
        ax.set_xlabel("x")
        ax.legend(loc="upper center", **_LEGEND)
    figure.axes[0].set_ylabel("T(x) − x")


def _interpretation(figure: Any, result: Result) -> None:
    figure.set_size_inches(10, 7)
    panels, following = figure.subplots(3, 3, sharex=True, sharey=True), result.drawn["following"]
    for ax, alpha in zip(panels.flat, following["ATM_m"]):
        for period, (mu, dashes) in enumerate(zip(result.drawn["past"], (":", "--", "-")), 1):
            _density(
                ax,
                mu,
                (-10, 10),
                linestyle=dashes,
                color=GREY,
                linewidth=0.8,
                label=f"period {period}",
            )
        for (kind, laws), color in zip(following.items(), PALETTE):
            _density(ax, laws[alpha], (-10, 10), color=color, label=f"period 4, {kind}")
        ax.set(title=f"α₁ = {alpha[0]:g}, α₂ = {alpha[1]:g}", xlim=(-9, 7), ylim=(0, 0.6))
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, **_LEGEND)


def _gaussians(figure: Any, result: Result) -> None:
    past, ahead = figure.subplots(1, 2, sharey=True)
    series, shades = result.drawn["series"], colormaps["Blues"](np.linspace(0.35, 1, 6))
    for period, (mu, shade) in enumerate(zip(series, shades), 1):
        _density(past, mu, (-10, 10), color=shade, label=f"period {period}")
    for k, (name, mu) in enumerate(result.drawn["forecasts"].items()):
        # Three forecasts coincide, so each line is drawn thinner than the one beneath it.
        style = _style(name, k) | {"linewidth": {"ATM_m": 5, "CAT_m": 3}.get(name, 1.4)}
        _density(ahead, mu, (-4, 4), **style)
    past.set(title="The series")
    ahead.set(title="Forecasts of period 7", ylim=(0, 0.52))
    ahead.label_outer()
    past.legend(**_LEGEND)
    ahead.legend(**_LEGEND)


def _style(name: str, position: int) -> dict[str, Any]:
    if name in _NAIVE_STYLES:
        return {"color": GREY, "linestyle": _NAIVE_STYLES[name], "label": name}
    return {"color": PALETTE[position % len(PALETTE)], "label": name}


def _errors(ax: Any, table: Any, unit: str) -> None:
    rows = np.arange(len(table))
    bars = 2 * table["s.e."] if "s.e." in table else None
    name = "ours" if bars is None else "ours, ± 2 s.e."
    ax.errorbar(table["ours"], rows, xerr=bars, fmt="o", color=BLUE, label=name)
    ax.plot(table["paper"], rows, "x", color=RED, markersize=8, label="paper", zorder=3)
    ax.set(yticks=rows, yticklabels=table.index, ylim=(len(rows) - 0.5, -0.5), xlabel=unit)


def _simulation(figure: Any, result: Result) -> None:
    for ax, (caption, table) in zip(figure.subplots(1, 2), result.tables.items()):
        _errors(ax, table, "100 × W₂")
        ax.set_title(caption.partition(":")[0])
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, **_LEGEND)


def _rate(figure: Any, result: Result) -> None:
    errors = result.drawn["errors"]
    n = errors.columns.to_numpy(dtype=float)
    for ax, noise in zip(figure.subplots(1, 2, sharey=True), errors.index.unique("noise")):
        for (alpha, row), color in zip(errors.loc[noise].iterrows(), PALETTE):
            ax.loglog(n, row, "o-", color=color, label=f"α = {alpha:g}")
        guide = errors.loc[noise].iloc[:, 0].mean() * np.sqrt(n[0] / n)
        ax.loglog(n, guide, "--", color=GREY, label="slope −0.5")
        ax.set(title=f"{noise} noise", xlabel="n", xticks=n, xticklabels=errors.columns)
        ax.set_xticks([], minor=True)
        ax.legend(**_LEGEND)
    log_scale(ax)
    figure.axes[0].set_ylabel("mean absolute error of α")


def _ohare(figure: Any, result: Result) -> None:
    densities, errors = figure.subplots(1, 2)
    observed, forecasts = result.drawn["series"][-1], result.drawn["forecasts"]
    shown = {name: forecasts[name] for name in ("ATM_d(3)", "ATM_m(3)", "CAT_d", "WR")}
    for k, (name, mu) in enumerate({**shown, "observed": observed}.items()):
        style = _style(name, k) | ({"color": "black", "linewidth": 2} if mu is observed else {})
        _density(densities, mu, observed.support, **style)
    densities.set(xlabel="minimum temperature", ylim=(0, None))
    densities.legend(**_LEGEND)
    _errors(errors, next(iter(result.tables.values())), "W₂ in the last year")
    errors.legend(loc="lower left", fontsize="small")


def _house_prices(figure: Any, result: Result) -> None:
    figure.set_size_inches(12, 4)
    fan, paper, ours = figure.subplots(1, 3)
    plot.series(result.drawn["series"], ax=fan)
    windows = result.drawn["windows"]
    for ax, column in ((paper, "paper"), (ours, "ours")):
        for k, name in enumerate(next(iter(windows.values())).index):
            errors = [table.loc[name, column] for table in windows.values()]
            ax.semilogy(
                list(windows), errors, marker="osD^vPx+"[k % 8], markersize=4, **_style(name, k)
            )
        ax.set(title=column, xlabel="window", ylabel="1000 × W₂", xticks=list(windows))
        log_scale(ax)
    figure.legend(*ours.get_legend_handles_labels(), loc="outside right center", **_LEGEND)


_FIGURES = {
    "counterexample": _counterexample,
    "interpretation": _interpretation,
    "gaussians": _gaussians,
    "simulation1": _simulation,
    "simulation2": _simulation,
    "rate": _rate,
    "ohare": _ohare,
    "house-prices": _house_prices,
}
