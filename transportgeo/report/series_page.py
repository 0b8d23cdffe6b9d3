"""The web page for one series."""

from __future__ import annotations

import math
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from transportgeo import plot
from transportgeo.engine.protocol import forecaster_of
from transportgeo.evaluate.outlook import Events, Outlook
from transportgeo.evaluate.quantities import Quantity
from transportgeo.inference.summary import residual_test
from transportgeo.models.auto.model import Auto
from transportgeo.report import html, sections, tables
from transportgeo.report.tables import Source, percent


def picture_and_page(result: Outlook, source: Source) -> tuple[bytes, str]:
    picture = html.png(lambda ax: plot.forecast(result.series, result.band, ax))
    parts = {
        "The forecast": _forecast(result, picture),
        "How sure it is": _uncertainty(result),
        "How it did on held-out periods": _held_out(result),
        "Whether its intervals can be trusted": sections.calibration(
            result.calibrations, [*result.request.asked, *result.shares], "the held-out periods"
        ),
        "The data": [*sections.provenance(source, result.series), *_history(result)],
        "The model": _model(result),
    }
    title = f"Forecast of {result.series.name or 'the distribution'}"
    opening = sections.opening(source, result.series.index, tables.outlier_note(result))
    return picture, html.page(title, opening, parts)


def _forecast(result: Outlook, picture: bytes) -> list[str]:
    request, index = result.request, result.band.forecast.index
    first = request.headlines[0]
    now = tables.latest(result, first)
    ahead = " and ".join(
        f"{tables.with_interval(result, first, step)} for {index[step]}"
        for step in sorted({0, len(index) - 1})
    )
    shares = []
    if result.shares:
        shares = [
            html.say("The shares of the common values:"),
            html.table(tables.share_table(result)),
        ]
    return [
        html.say(
            f"The {first.words} was {now} in {result.series.index[-1]}. Its forecast is {ahead}. "
            f"Brackets hold {percent(request.coverage)} intervals."
        ),
        html.say(tables.verdict(result)),
        html.image(picture, "Quantiles of each period, continued by the forecast"),
        html.say(
            "The shading shows how the values spread within a period. The black limits, if any, "
            "show how far out its edges may turn out to be.",
            "aside",
        ),
        html.steps(tables.interval_table(result)),
        *shares,
        html.say("The forecast's quantiles:"),
        html.steps(tables.quantile_table(result)),
    ]


def _draw_interval(result: Outlook, quantity: Quantity, ax: Axes) -> None:
    ax.set_ylabel(quantity.words)
    plot.interval(result.series, result.band, quantity.statistic, ax)
    if quantity.is_share:
        ax.yaxis.set_major_formatter(PercentFormatter(1))


def _uncertainty(result: Outlook) -> list[str]:
    request, coverage = result.request, percent(result.request.coverage)
    if result.law is None:
        return [html.say("The history is too short to give intervals.")]
    parts = [
        html.say(
            f"If the coming errors are like the model's past ones, each interval has a {coverage} "
            "chance of holding its number."
        )
    ]
    for quantity in request.asked or request.headlines[:1]:
        picture = html.png(partial(_draw_interval, result, quantity), 3.0)
        parts.append(html.image(picture, f"The {quantity.words}, with its forecast and interval"))
    parts += [
        html.say(
            "One new value can be far out by itself, or because its whole period is. These "
            "quantiles allow for both, so use them to set a limit on a single value:"
        ),
        html.steps(tables.law_table(result)),
    ]
    if math.isfinite(result.band.radius[0]):
        period = result.band.forecast.index[0]
        text = f"With a {coverage} chance, all the quantiles of {period} lie in this band at once:"
        parts += [html.say(text), html.table(tables.band_table(result))]
    return parts


def _held_out(result: Outlook) -> list[str]:
    parts = sections.scores(result)
    for steps, backtest in result.backtests.items():
        about = f"The error in each period, {tables.ahead(steps)}"
        picture = html.png(partial(plot.backtest, backtest), 3.0)
        parts += [html.say(f"{about}:"), html.image(picture, about)]
    return parts


def _history(result: Outlook) -> list[str]:
    assert result.events is not None
    picture = html.png(lambda ax: plot.series(result.series, ax=ax), 3.0)
    return [
        html.image(picture, "Quantiles of every period"),
        html.listed([_changes(result, result.events), _unusual(result.events)]),
    ]


def _changes(result: Outlook, events: Events) -> str:
    if events.changes is None:
        return "Change points: there are too few periods to tell."
    series, show = result.series, tables.writer(result)
    edges, means = [0, *events.changes, len(series)], series.mean()
    found = [
        f"{series.index[start]} (the mean went from {show(means[before:start].mean())} to "
        f"{show(means[start:after].mean())})"
        for before, start, after in zip(edges, edges[1:], edges[2:])
    ]
    drift = " There is a steady drift, which does not count as one." if events.drifts else ""
    return f"Change points: {'; '.join(found) or 'none found'}.{drift}"


def _unusual(events: Events) -> str:
    if events.unusual is None:
        return "Unusual periods: there are too few periods to tell."
    found = [
        f"{period} ({tables.figure(ratio)} times the typical error)"
        for period, ratio in events.unusual.items()
    ]
    return f"Unusual periods: {'; '.join(found) or 'none found'}."


def _model(result: Outlook) -> list[str]:
    model = result.model
    parts = [html.say(f"The model is {model!r}.")]
    if isinstance(model, Auto):
        text = "It tried these models, and blends the best by their errors on recent periods."
        parts = [
            html.say(f"The model is {model!r}. {text}"),
            html.table(tables.models_table(model)),
        ]
    test = residual_test(forecaster_of(model))
    if test is not None and test.pvalue < 0.05:
        text = (
            "The model's errors depend on one another, so it misses some pattern, such as a trend "
            "or a season, and its intervals may be too narrow."
        )
        picture = html.png(lambda ax: plot.autocorrelation(model, ax), 3.0)
        parts += [html.say(text), html.image(picture, "Autocorrelation of the residuals")]
    elif test is not None:
        parts.append(html.say("Its errors show no clear dependence on one another: a good sign."))
    return [*parts, html.folded("The fit in detail", model.summary())]
