"""Forecasts and their bands."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.labels import as_batch
from transportgeo.inference.intervals import Statistic, read_or_nan
from transportgeo.plot import canvas, density, timeline
from transportgeo.plot.fans import FAN_LEVELS, OPACITY, fan

_UNBOUNDED = ", unbounded: too few periods"
_FEWEST_IN_VIEW = 24  # periods of history: two years of months
_HISTORY_A_STEP = 4
_MARK_WIDTH = 9  # points
_TICK: dict[str, Any] = {"marker": "_", "markersize": _MARK_WIDTH, "mew": 1.5, "ls": "none"}


def forecast(history: DistributionSeries, forecast_or_band: Any, ax: Axes | None = None) -> Axes:
    """Draw the fan of the past, continued by that of a forecast.

    Of a long history, the view holds the last 24 periods, or four for each step if that is more.

    Parameters
    ----------
    history : DistributionSeries
    forecast_or_band : DistributionSeries or band
        From ``model.forecast`` or ``model.forecast_band``. A band adds black marks, which show
        how far out the edges of the fan may lie.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[1, 2, 4], [2, 3, 7], [2, 5, 8]], name="price")
    >>> forecast(past, tg.Naive().fit(past).forecast(2)).get_ylabel()
    'price'
    """
    history = as_batch(history)
    canvas.check_type("history", history, DistributionSeries)
    banded = _is_band(forecast_or_band)
    future = forecast_or_band.forecast if banded else forecast_or_band
    if not isinstance(future, DistributionSeries):
        raise TypeError(
            "forecast_or_band must be the distributions from model.forecast() or the band from "
            f"model.forecast_band(), not {type(future).__name__}."
        )
    ax = canvas.axes_or_new(ax)
    times, n = timeline.place(ax, history.index, future.index), len(history)
    past, ahead = history.quantile(FAN_LEVELS), future.quantile(FAN_LEVELS)
    edges = _outer_edges(forecast_or_band) if banded else np.empty((0, 2))
    start = _first_in_view(n, len(future))
    with canvas.framed(ax, (times[start], times[-1]), _extent(past[start:], ahead, edges)):
        entries = fan(ax, times[:n], past, {"color": canvas.BLUE})
        joined = fan(ax, times[n - 1 :], np.vstack([past[-1], ahead]), {"color": canvas.RED})
        entries.append((joined[0][0], _forecast_name(future)))
        ax.axvline(times[n - 1], color=canvas.GREY, linestyle=":", linewidth=1)
        if banded:
            entries.append(_draw_edges(ax, times[n:], edges, forecast_or_band))
    _finish(ax, entries, history, times, start, canvas.value_name(history, future))
    return ax


def _first_in_view(periods: int, steps: int) -> int:
    """The first period to show, so that a long history leaves the forecast some room."""
    shown = max(_FEWEST_IN_VIEW, _HISTORY_A_STEP * steps)
    return periods - shown if periods > 1.25 * shown else 0


def _extent(*tables: Array) -> Support:
    values = np.concatenate([table.ravel() for table in tables])
    return float(np.nanmin(values)), float(np.nanmax(values))


def _forecast_name(future: DistributionSeries) -> str:
    return f"forecast {'for' if len(future) == 1 else 'to'} {timeline.names(future.index)[-1]}"


def _finish(
    ax: Axes,
    entries: list[tuple[Any, str]],
    history: DistributionSeries,
    times: Array,
    start: int,
    name: str,
) -> None:
    time = timeline.time_name(history.index)
    if start:
        time += f" (the last {len(history) - start:,} of {len(history):,})"
        if ax.get_autoscalex_on():
            ax.set_xlim(left=times[start], auto=None)  # a margin would show periods out of scale
    canvas.legend(ax, entries)
    canvas.label(ax, time, name)


def _outer_edges(band: Any) -> Array:
    """The lowest that the bottom of the fan may be, and the highest that its top may be."""
    edges = np.hstack([band.lower(FAN_LEVELS[:1]), band.upper(FAN_LEVELS[-1:])])
    # An unbounded band stops at the support, which would pass for an estimate.
    return edges[np.isfinite(band.radius)]


def _draw_edges(ax: Axes, times: Array, edges: Array, band: Any) -> tuple[Any, str]:
    if not len(edges):
        return Patch(visible=False), _band_name(band) + _UNBOUNDED
    style = _TICK if len(edges) == 1 else {"linestyle": "--", "linewidth": 1}
    lines = ax.plot(times[np.isfinite(band.radius)], edges, color="black", **style)
    name = f"outer limits ({100 * band.level:g}% sure)"
    return lines[0], name if len(edges) == len(times) else f"{name},\nunbounded where not drawn"


def interval(
    history: DistributionSeries, band: Any, statistic: Statistic, ax: Axes | None = None
) -> Axes:
    """Draw one number of each past period, continued by its forecast and its interval.

    Parameters
    ----------
    history : DistributionSeries
    band : band
        From ``model.forecast_band``.
    statistic : callable
        As for ``band.interval``, such as ``lambda d: d.mean()``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(20)])
    >>> interval(past, tg.Mean().fit(past).forecast_band(3), lambda d: d.mean()).get_xlabel()
    'period'
    """
    history = as_batch(history)
    canvas.check_type("history", history, DistributionSeries)
    if not _is_band(band):
        raise TypeError(f"band must come from model.forecast_band(), not {type(band).__name__}.")
    estimate, *ends = band.interval(statistic)
    past, future = read_or_nan(statistic, history), band.forecast
    lower, upper = np.where(np.isfinite(ends), ends, np.nan)
    ax = canvas.axes_or_new(ax)
    times, n = timeline.place(ax, history.index, future.index), len(history)
    start = _first_in_view(n, len(future))
    shade: dict[str, Any] = {"facecolor": canvas.RED, "alpha": OPACITY, "linewidth": 0}
    with canvas.framed(
        ax, (times[start], times[-1]), _extent(past[start:], estimate, lower, upper)
    ):
        (seen,) = ax.plot(times[:n], past, color=canvas.BLUE)
        marker = "o" if len(future) <= 12 else ""
        (made,) = ax.plot(times[n:], estimate, color=canvas.RED, marker=marker, markersize=4)
        ax.plot(times[n - 1 : n + 1], [past[-1], estimate[0]], ":", color=canvas.RED)
        if np.isfinite(lower).sum() > 1:
            ax.fill_between(times[n:], lower, upper, **shade)
        else:
            ax.vlines(times[n:], lower, upper, canvas.RED, linewidth=_MARK_WIDTH, alpha=OPACITY)
    name = f"{100 * band.level:g}% interval"
    if np.isnan(lower).any():
        name += ", unbounded where not drawn"
    entries = [(seen, "observed"), (made, _forecast_name(future)), (Patch(**shade), name)]
    _finish(ax, entries, history, times, start, canvas.value_name(history))
    return ax


def band(band: Any, step: int = 1, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the forecast quantile function of one step, inside its band.

    Parameters
    ----------
    band : band
        From ``model.forecast_band``. Where it is infinite, it fills the axes.
    step : int, optional
        1 is the first period ahead.
    ax : matplotlib.axes.Axes, optional
    **style
        Options of the line.

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[k % 3, 4 + k % 5] for k in range(30)])
    >>> band(tg.Naive().fit(past).forecast_band()).get_xlabel()
    'level'
    """
    if not _is_band(band):
        raise TypeError(f"band must come from model.forecast_band(), not {type(band).__name__}.")
    if checks.as_count("step", step) > len(band.forecast):
        raise ValueError(f"step is {step}, but the band ends at step {len(band.forecast)}.")
    mu, levels = band.forecast[step - 1], np.linspace(0, 1, 401)
    edges = np.array([band.lower(levels)[step - 1], band.upper(levels)[step - 1]])
    central = edges[:, 20:-20][np.isfinite(edges[:, 20:-20])]  # the levels from 5% to 95%
    low, high = density.window(mu)
    low, high = central.min(initial=low), central.max(initial=high)
    # Its ends are shown too, unless heavy tails put them far away.
    near = edges[np.abs(edges - (low + high) / 2) <= 0.8 * (high - low)]
    low, high = near.min(initial=low), near.max(initial=high)
    far = 100 * (high - low or abs(high) or 1)
    ax = canvas.axes_or_new(ax)
    with canvas.framed(ax, (0, 1), (low, high)):
        (line,) = ax.plot(*mu.knots, **canvas.line_style(ax, style, color=canvas.RED))
        shade: dict[str, Any] = {"facecolor": line.get_color(), "alpha": OPACITY, "linewidth": 0}
        ax.fill_between(levels, *edges.clip(low - far, high + far), **shade)
    name = _band_name(band)
    if not np.isfinite(band.radius[step - 1]):
        name += _UNBOUNDED
    period = timeline.names(band.forecast.index)[step - 1]
    canvas.legend(ax, [(line, f"forecast for {period}"), (Patch(**shade), name)])
    canvas.label(ax, "level", band.forecast.name or "quantile")
    return ax


def _is_band(item: Any) -> bool:
    return all(hasattr(item, name) for name in ("forecast", "level", "lower", "upper"))


def _band_name(band: Any) -> str:
    return f"{100 * band.level:g}% band"
