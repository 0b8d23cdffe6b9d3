"""How the errors of a Monte Carlo study fall with the sample size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from transportgeo.plot import canvas

if TYPE_CHECKING:
    import pandas as pd

_MARKERS, _DASHES = "osD^v", ("-", "--", "-.")


def rates(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """A colour for each parameter and a marker for each estimator, with bars of two errors."""
    shown = table[table["rmse"] > 0].reset_index()
    if shown.empty:
        raise ValueError("No parameter has an error to draw; see the study's table and failures.")
    ax = canvas.axes_or_new(ax)
    estimators, parameters = (shown[name].unique().tolist() for name in ("estimator", "parameter"))
    entries: list[tuple[Any, str]] = []
    for (estimator, parameter), rows in shown.groupby(["estimator", "parameter"], sort=False):
        k, j = estimators.index(estimator), parameters.index(parameter)
        color = canvas.PALETTE[(j if len(parameters) > 1 else k) % len(canvas.PALETTE)]
        style: dict[str, Any] = {"marker": _MARKERS[k % 5], "ls": _DASHES[k % 3], "ms": 4}
        ratios = np.exp(2 * rows["rmse_se"] / rows["rmse"])  # so that no bar reaches 0
        ax.vlines(rows["n"], rows["rmse"] / ratios, rows["rmse"] * ratios, color=color, lw=1)
        (line,) = ax.plot(rows["n"], rows["rmse"], color=color, **style)
        entries.append((line, f"{estimator}: {parameter}" if len(estimators) > 1 else parameter))
    sizes = np.unique(shown["n"])
    start = np.exp(np.log(shown["rmse"] * np.sqrt(shown["n"])).mean())
    (line,) = ax.plot(sizes, start / np.sqrt(sizes), color=canvas.GREY, ls=":")
    ax.set_xscale("log")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.set_xticks([], minor=True)
    canvas.log_scale(ax)
    canvas.label(ax, "n", "root mean square error")
    canvas.legend(ax, [*entries, (line, "1 / √n")])
    return ax
