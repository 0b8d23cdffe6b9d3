"""The web page for a panel: a row for each unit, and what holds for all of them."""

from __future__ import annotations

from collections.abc import Hashable
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from transportgeo.algebra.labels import listed
from transportgeo.algebra.series.panel import is_balanced, pooled_rows
from transportgeo.evaluate.calibration import pooled
from transportgeo.evaluate.outlook import Outlook, Outlooks
from transportgeo.evaluate.quantities import Quantity
from transportgeo.inference.intervals import read_or_nan
from transportgeo.models.auto.model import Auto
from transportgeo.plot import canvas, timeline
from transportgeo.report import html, sections, tables
from transportgeo.report.tables import Source, percent

_MOST_DRAWN = 30
_MOST_POINTS = 60
_SPARK_WIDTH, _SPARK_HEIGHT = 110, 26


def picture_and_page(result: Outlooks, source: Source) -> tuple[bytes, str]:
    rows = min(len(result.units), _MOST_DRAWN)
    picture = html.png(lambda ax: _draw_units(result, ax), 1.4 + 0.22 * rows)
    checked = [own.calibrations for own in result.units.values() if own.calibrations]
    tested = [one.steps for one in tables.held_out(result)]
    by_step = {steps: [own[steps] for own in checked if steps in own] for steps in tested}
    calibrations = {steps: pooled(found) for steps, found in by_step.items() if found}
    some = "all" if len(checked) == len(result.units) else f"{len(checked):,} of the"
    scope = f"the held-out periods of {some} {len(result.units):,} units"
    shares = [share for own in result.units.values() for share in own.shares]
    parts = {
        "The forecast": [
            html.say(f"Each unit has a model of its own, {result.request.model!r}."),
            html.say(tables.verdict(result)),
            *_failures(result),
            html.image(picture, "Each unit's last value and its forecast"),
        ],
        "How it did on held-out periods": sections.scores(result),
        "Whether its intervals can be trusted": sections.calibration(
            calibrations, [*result.request.asked, *shares], scope
        ),
        "The data": [*sections.provenance(source, pooled_rows(result.panel)), *_events(result)],
    }
    if len(result.units) <= _MOST_DRAWN:
        parts["The forecast"] += _units(result, source)
    else:  # a long table would bury the checks and the warnings
        parts["Every unit"] = _units(result, source)
    name = next(iter(result.units.values())).series.name or "the distribution"
    title = f"Forecast of {name}, by {source.by}"
    opening = sections.opening(source, result.panel.index, _outlier_note(result))
    return picture, html.page(title, opening, parts)


def _outlier_note(result: Outlooks) -> str:
    outlying = {unit: tables.outlying(own) for unit, own in result.units.items()}
    found = [f"{unit} ({listed(labels[::-1])})" for unit, labels in outlying.items() if labels]
    return f"Outlying periods, in {len(found):,} unit(s): {listed(found)}." if found else ""


def _joined(labels: list[Hashable]) -> str:
    return ", ".join(map(str, labels))


def _failures(result: Outlooks) -> list[str]:
    if not result.failures:
        return []
    return [
        html.say(f"There is no forecast for {len(result.failures):,} unit(s):", "note"),
        html.listed(f"{unit}: {error}" for unit, error in result.failures.items()),
    ]


def _last_periods(result: Outlooks) -> tuple[str, str]:
    """The names of the last period with data, and of the last that is forecast."""
    example = next(iter(result.units.values()))
    if any(own.series.index[-1] != example.series.index[-1] for own in result.units.values()):
        return "its last period", f"step {result.request.steps}"
    now, then = (timeline.names(one.index)[-1] for one in (example.series, example.band.forecast))
    return now, then


def _draw_units(result: Outlooks, ax: Axes) -> None:
    """The first quantity at the last step, for all units or for those at both ends."""
    quantity, half = result.request.headlines[0], _MOST_DRAWN // 2
    ranked = sorted(result.units.items(), key=lambda u: u[1].intervals[quantity.key].estimate[-1])
    drawn = ranked if len(ranked) <= _MOST_DRAWN else ranked[:half] + ranked[-half:]
    table = np.array([[end[-1] for end in own.intervals[quantity.key]] for _, own in drawn])
    estimates, lower, upper = np.where(np.isfinite(table), table, np.nan).T
    places, series = np.arange(len(drawn)), drawn[0][1].series
    lasts = [read_or_nan(quantity.statistic, own.series[-1:])[0] for _, own in drawn]
    spans = ax.hlines(places, lower, upper, canvas.RED, linewidth=6, alpha=0.3)
    (made,) = ax.plot(estimates, places, "o", color=canvas.RED, markersize=4)
    (seen,) = ax.plot(lasts, places, "|", color=canvas.BLUE, markersize=9, markeredgewidth=2)
    ax.set_yticks(places, [canvas.shorten(str(unit), 30) for unit, _ in drawn], **canvas.LITERAL)
    ax.set_ylim(-0.7, len(drawn) - 0.3)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    about = quantity.words + (f" of {series.name}" if series.name and not quantity.form else "")
    if len(drawn) < len(ranked):
        ax.axhline(half - 0.5, color=canvas.GREY, linestyle=":")
        about += f": the {half} highest and the {half} lowest of {len(ranked):,} units"
    ax.set_xlabel(canvas.shorten(about, 80), **canvas.LITERAL)
    if quantity.is_share:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    now, then = _last_periods(result)
    interval = f"{percent(result.request.coverage)} interval"
    canvas.legend(ax, [(seen, now), (made, f"forecast for {then}"), (spans, interval)])


def _units(result: Outlooks, source: Source) -> list[str]:
    request = result.request
    first, shown = request.headlines[0], list(request.asked) or request.headlines[:1]
    now, then = _last_periods(result)
    names = [source.by, f"{first.words}\nover time", f"in\n{now}"]
    names += [*(f"{one.words}\nin {then}" for one in shown), "error\nratio"]
    if isinstance(request.model, Auto):
        names.append("heaviest model")
    shows_periods = not is_balanced(result.panel)
    names += ["data"] * shows_periods
    lines = ["<thead><tr>" + "".join(f"<th>{escape(name)}</th>" for name in names) + "</thead>"]
    for unit, own in result.units.items():
        tested = tables.held_out(own)
        cells = [
            tables.latest(own, first),
            *(tables.with_interval(own, one, -1) for one in shown),
            tables.figure(tested[-1].ratio) if tested else "-",
        ]
        if isinstance(own.model, Auto):
            cells.append(own.model.member_names_[0])
        cells += [f"{own.series.index[0]} to {own.series.index[-1]}"] * shows_periods
        row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        lines.append(f"<tr><th>{escape(str(unit))}</th><td>{_sparkline(own, first)}</td>{row}</tr>")
    return [
        html.say(
            f"Brackets hold {percent(request.coverage)} intervals. An error ratio below 1 beat "
            "both naive forecasts on held-out periods, at the furthest step that was tested. "
            "forecast.csv has every step and quantile."
        ),
        '<div class="wide"><table class="units">' + "\n".join(lines) + "</table></div>",
    ]


def _sparkline(result: Outlook, quantity: Quantity) -> str:
    """A small picture on a scale of its own. Hundreds of figures would take too long to draw."""
    past = read_or_nan(quantity.statistic, result.series[-_MOST_POINTS:])
    paths = np.array([np.append(past[-1], end) for end in result.intervals[quantity.key]])
    values = np.append(past[np.isfinite(past)], paths[np.isfinite(paths)])
    x = np.linspace(1, _SPARK_WIDTH - 1, len(past) + paths.shape[1] - 1)
    ahead = x[len(past) - 1 :]

    def points(across: np.ndarray, heights: np.ndarray) -> str:
        y = 1 + (_SPARK_HEIGHT - 2) * (values.max() - heights) / (np.ptp(values) or 1)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across, y) if np.isfinite(b))

    outline = f"{points(ahead, paths[1])} {points(ahead[::-1], paths[2, ::-1])}"
    return (
        f'<svg width="{_SPARK_WIDTH}" height="{_SPARK_HEIGHT}" fill="none" stroke-width="1.5">'
        f'<polygon points="{outline}" fill="{canvas.RED}" opacity="0.25"/>'
        f'<polyline points="{points(x, past)}" stroke="{canvas.BLUE}"/>'
        f'<polyline points="{points(ahead, paths[0])}" stroke="{canvas.RED}"/></svg>'
    )


def _events(result: Outlooks) -> list[str]:
    events = {unit: own.events for unit, own in result.units.items() if own.events}
    changes = {
        unit: None if own.changes is None else result.units[unit].series.index[own.changes].tolist()
        for unit, own in events.items()
    }
    unusual = {unit: own.unusual for unit, own in events.items()}
    parts = []
    for title, found in (("Change points", changes), ("Unusual periods", unusual)):
        lines = [f"{unit}: {_joined(list(labels))}" for unit, labels in found.items() if labels]
        if all(labels is None for labels in found.values()):
            parts.append(html.say(f"{title}: there are too few periods to tell."))
        elif lines:
            text = f"{title}, in {len(lines):,} unit(s); chance alone marks one unit in twenty:"
            parts += [html.say(text), html.listed(lines)]
        else:
            parts.append(html.say(f"{title}: none found."))
    return parts
