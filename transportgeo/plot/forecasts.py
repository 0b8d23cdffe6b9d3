"""Forecasts and their bands."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import Transform, offset_copy

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.plot import canvas, density, timeline
from transportgeo.plot.fans import FAN_LEVELS, OPACITY, fan

_UNBOUNDED = ", unbounded: too few periods"
_THIN = 0.02  # of the axis of time
_BOX = 9  # points wide
_TICK: dict[str, Any] = {"marker": "_", "markersize": _BOX, "markeredgewidth": 1.5, "ls": "none"}


def forecast(history: DistributionSeries, forecast_or_band: Any, ax: Axes | None = None) -> Axes:
    """Draw the fan of the past, continued by that of a forecast.

    Parameters
    ----------
    history : DistributionSeries
    forecast_or_band : DistributionSeries or band
        From ``model.forecast`` or ``model.forecast_band``. A band adds black marks, which show
        how far out the edges of the fan may lie. A forecast that would be a sliver beside a long
        history ends in a box.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import transportgeo as tg
    >>> past = DistributionSeries.from_samples([[1, 2, 4], [2, 3, 7], [2, 5, 8]], name="price")
    >>> forecast(past, tg.Naive().fit(past).forecast(2)).get_ylabel()
    'price'
    """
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
    entries = fan(ax, times[:n], past, {"color": canvas.BLUE})
    joined = np.vstack([past[-1], ahead])
    entries.append((fan(ax, times[n - 1 :], joined, {"color": canvas.RED})[0][0], "forecast"))
    beside = None
    if times[-1] - times[n - 1] < _THIN * (times[-1] - times[0]):
        beside = offset_copy(ax.transData, ax.figure.figure, x=_BOX / 2, units="points")
        _box(ax, times[-1], ahead[-1], beside)
    else:
        ax.axvline(times[n - 1], color=canvas.GREY, linestyle=":", linewidth=1)
    if banded:
        entries.append(_outer_edges(ax, times[n:], forecast_or_band, beside))
    canvas.legend(ax, entries)
    canvas.label(ax, timeline.time_name(history.index), canvas.value_name(history, future))
    return ax


def _box(ax: Axes, time: float, quantiles: Array, beside: Transform) -> None:
    """The fan of one period, in a width that does not shrink with the axis."""
    style: dict[str, Any] = {"color": canvas.RED, "transform": beside}
    for edge in (0, 1):
        ends = quantiles[[edge, -1 - edge]]
        ax.plot([time] * 2, ends, lw=_BOX, solid_capstyle="butt", alpha=OPACITY, **style)
    ax.plot(time, quantiles[2], **_TICK, **style)


def _outer_edges(ax: Axes, times: Array, band: Any, beside: Transform | None) -> tuple[Any, str]:
    """The lowest that the bottom of the fan may be, and the highest that its top may be."""
    edges = np.hstack([band.lower(FAN_LEVELS[:1]), band.upper(FAN_LEVELS[-1:])])
    # An unbounded band stops at the support, which would pass for an estimate.
    known = np.isfinite(band.radius)
    if not known.any():
        return Patch(visible=False), _band_name(band) + _UNBOUNDED
    drawn = np.flatnonzero(known)[-1:] if beside else known  # a box stands for one step
    times, edges = times[drawn], edges[drawn]
    style = _TICK if len(times) == 1 else {"linestyle": "--", "linewidth": 1}
    lines = ax.plot(times, edges, color="black", transform=beside or ax.transData, **style)
    ax.update_datalim([(times[-1], edges.min()), (times[-1], edges.max())])
    name = _band_name(band) + " of the edges"
    return lines[0], name if known.all() else f"{name},\nunbounded where not drawn"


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
