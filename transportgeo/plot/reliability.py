"""What a model claimed, beside how often it was wrong."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from transportgeo.plot import canvas


def calibration(result: Any, ax: Axes | None = None, *, model: str | None = None) -> Axes:
    """Draw how often each quantile was breached and each interval missed, beside what was claimed.

    A bar that ends at its black mark is calibrated, and a longer one was too confident.

    Parameters
    ----------
    result : object
        From ``tg.backtest(...).calibration()``.
    ax : matplotlib.axes.Axes, optional
    model : str, optional
        By default the first.

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = tg.DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(20)])
    >>> calibration(tg.backtest({}, past, -2).calibration(models="mean")).get_xlabel()
    'how often it happened, for mean'
    """
    if not (hasattr(result, "breaches") and hasattr(result, "intervals")):
        raise TypeError(
            f"result must come from tg.backtest(...).calibration(), not {type(result).__name__}."
        )
    names = list(result.breaches.index.unique(0))
    model = names[0] if model is None else model
    if model not in names:
        raise ValueError(f"model must be one of {names}, not {model!r}.")
    breaches, intervals = result.breaches.loc[model], result.intervals.loc[model].dropna()
    claims = [
        f"value {'below' if level < 0.5 else 'above'} the {100 * level:g}% quantile"
        for level in breaches.index
    ]
    claims += [f"interval missed: {canvas.shorten(str(name), 24)}" for name in intervals.index]
    places = np.arange(len(claims)) + 0.5 * (np.arange(len(claims)) >= len(breaches))
    upper, lower = places[: len(breaches)], places[len(breaches) :]

    ax = canvas.axes_or_new(ax)
    entries: list[tuple[Any, str]] = []
    for name, shares, where, height, color in (
        ("forecast", breaches["forecast"], upper - 0.2, 0.38, canvas.PALETTE[5]),
        ("law of one new value", breaches["predictive"], upper + 0.2, 0.38, canvas.BLUE),
        ("interval", 1 - intervals["coverage"], lower, 0.5, canvas.PALETTE[4]),
    ):
        if shares.notna().any():
            entries.append((ax.barh(where, shares, height, color=color), name))
    expected = np.concatenate([breaches["expected"], 1 - intervals["expected"]])
    marks = ax.vlines(expected, places - 0.45, places + 0.45, "black", linewidth=1.8)
    ax.set_yticks(places, claims, **canvas.LITERAL)
    ax.set_ylim(places[-1] + 0.7, -0.7)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    canvas.legend(ax, [*entries, (marks, "claimed")])
    about = canvas.shorten(str(model), 30)
    ax.set_xlabel(f"how often it happened, for {about}", **canvas.LITERAL)
    return ax
