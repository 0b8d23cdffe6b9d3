"""What a fitted model learned, and how well it did."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from transportgeo.algebra import DistributionSeries, Panel, TransportSeries
from transportgeo.algebra.labels import as_batch
from transportgeo.plot import canvas, density, timeline

_BASELINE_STYLES = ({"ls": "--", "marker": "x"}, {"ls": ":", "marker": "+"})


def beta(cat_model: Any, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the coefficient function of a fitted CAT over its data, less their far tails.

    Where it is positive, the last move continues; where it is negative, the move reverses.

    Parameters
    ----------
    cat_model : CAT
    ax : matplotlib.axes.Axes, optional
    **style
        Options of the line.

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(30)])
    >>> beta(tg.CAT().fit(past)).get_ylabel()
    'β(x)'
    """
    if not (hasattr(cat_model, "range_") and callable(getattr(cat_model, "beta_", None))):
        raise TypeError(
            f"cat_model must be a fitted CAT, and this {type(cat_model).__name__} is not; "
            "pass tg.CAT().fit(series)."
        )
    view, data = cat_model.range_, cat_model.series_
    if isinstance(data, DistributionSeries):
        low, high = density.union(density.window(data[k]) for k in timeline.spread(len(data), 200))
        view = (low, high) if low < high else view
    x = np.unique([np.linspace(start, end, 401) for start, end in (cat_model.range_, view)])
    values = cat_model.beta_(x)
    ax = canvas.axes_or_new(ax)
    with canvas.framed(ax, view, (-1, 1)):
        ax.plot(x, values, **canvas.line_style(ax, style))
        ax.axhline(0, color=canvas.GREY, linewidth=0.8, zorder=1)
    canvas.label(ax, "x", "β(x)")
    return ax


def backtest(result: Any, ax: Axes | None = None) -> Axes:
    """Draw each model's error in each period, with the naive forecasts in grey.

    The legend gives mean errors. A period where a model failed is a gap in its line, and the
    legend counts those. The scale is logarithmic if mean errors differ more than eightfold.
    The errors of a panel are averaged over its units.

    Parameters
    ----------
    result : object
        From ``transportgeo.backtest``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(12)])
    >>> backtest(tg.backtest({"ATM": tg.ATM()}, past, start=9)).get_ylabel()
    'Wasserstein error'
    """
    if not hasattr(result, "_baselines"):
        raise TypeError(f"result must come from tg.backtest, not {type(result).__name__}.")
    errors, failures = result.errors, result.errors.isna().sum()
    if errors.index.names[0] == "unit" and errors.index.nlevels == 2:
        errors = errors.groupby(level=1, sort=False).mean()
        errors = errors.iloc[
            np.argsort(list(dict.fromkeys(result._periods)))
        ]  # units may start late
    ax = canvas.axes_or_new(ax)
    times = timeline.place(ax, errors.index)
    # Seven colours and six markers: no pair comes back before the 43rd model.
    looks = zip(cycle(canvas.PALETTE), cycle("osD^vP"))
    baselines, entries = dict(zip(result._baselines, _BASELINE_STYLES)), []
    for name, column in errors.items():
        style: dict[str, Any]
        if name in baselines:
            style = dict(baselines[name], color=canvas.GREY, zorder=1.5)
        else:
            style = dict(zip(("color", "marker"), next(looks)))
        size = 4 if len(times) <= 60 else 2
        (line,) = ax.plot(times, column.to_numpy(dtype=float), markersize=size, lw=1.2, **style)
        notes = [] if column.isna().all() else [canvas.rounded(column.mean())]
        notes += [f"{failures[name]} failed"] if failures[name] else []
        entries.append((line, f"{canvas.shorten(str(name), 40)} ({', '.join(notes)})"))
    means = errors.mean()
    if means.max() > 8 * means.min() and errors.min().min() > 0:
        # One hopeless forecast, such as the mean of a trend, would flatten all the others.
        canvas.log_scale(ax)
    else:
        ax.update_datalim([(times[0], 0), (times[0], 0 if means.max() > 0 else 1)])
        ax.autoscale_view()
    canvas.legend(ax, entries)
    canvas.label(ax, timeline.time_name(errors.index), "Wasserstein error")
    return ax


def coupling(model: Any, ax: Axes | None = None) -> Axes:
    """Draw the matrix of a fitted WMAR: how much each unit's next period follows each unit's last.

    Parameters
    ----------
    model : WMAR
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(12)])
    >>> coupling(tg.WMAR().fit(tg.Panel({"a": past, "b": past}))).get_ylabel()
    'next period of'
    """
    if not (hasattr(model, "coef_") and isinstance(getattr(model, "series_", None), Panel)):
        raise TypeError(
            f"model must be a fitted WMAR, and this {type(model).__name__} is not; pass "
            "tg.WMAR().fit(panel)."
        )
    matrix, names = model.coef_, [canvas.shorten(str(unit), 20) for unit in model.series_]
    ax = canvas.axes_or_new(ax)
    colors: dict[str, Any] = {"cmap": "Blues", "vmin": 0, "vmax": matrix.max() or 1}
    image = ax.imshow(matrix, aspect="auto", interpolation="nearest", **colors)
    ax.figure.colorbar(image, ax=ax, label="weight", shrink=0.8)
    # The labels take about a third of the axes, and shrink before any is left out.
    points = 0.7 * min(ax.bbox.size) * 72 / ax.figure.dpi
    size = float(np.clip(points / len(names), 5, 10))
    ticks = range(0, len(names), math.ceil(0.99 * len(names) * size / points))
    shown = [names[tick] for tick in ticks]
    ax.set_xticks(ticks, shown, rotation=90, fontsize=size, **canvas.LITERAL)
    ax.set_yticks(ticks, shown, fontsize=size, **canvas.LITERAL)
    every = f" (1 in {ticks.step} named)" if ticks.step > 1 else ""
    canvas.label(ax, f"follows the last period of{every}", "next period of")
    return ax


def autocorrelation(
    series_or_model: Any, ax: Axes | None = None, *, lags: int | None = None
) -> Axes:
    """Draw the autocorrelation at each lag, with the 95% bound under independence.

    Parameters
    ----------
    series_or_model : DistributionSeries, TransportSeries or fitted model
        Of a model, the one-step errors are used. The result of ``transportgeo.autocorrelation`` is
        drawn as it is.
    ax : matplotlib.axes.Axes, optional
    lags : int, optional
        As in ``transportgeo.autocorrelation``.

    Examples
    --------
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(30)])
    >>> autocorrelation(past).get_xlabel()
    'lag'
    """
    result, is_model = as_batch(series_or_model), hasattr(series_or_model, "support_")
    if is_model or isinstance(result, DistributionSeries | TransportSeries):
        from transportgeo.inference.autocorrelation import autocorrelation as measure

        result = measure(result, lags=lags)
    elif not hasattr(result, "bound"):
        raise TypeError(
            "series_or_model must be a series or a fitted forecasting model, and this "
            f"{type(result).__name__} is neither; for a model, call fit(series) first."
        )
    ax = canvas.axes_or_new(ax)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    ax.vlines(result.lags, 0, result.values, color=canvas.BLUE)
    ax.plot(result.lags, result.values, "o", color=canvas.BLUE, markersize=4)
    span = ax.axhspan(-result.bound, result.bound, color=canvas.GREY, alpha=0.2, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    canvas.legend(ax, [(span, "95% bound under independence")])
    canvas.label(ax, "lag", "residual autocorrelation" if is_model else "autocorrelation")
    return ax
