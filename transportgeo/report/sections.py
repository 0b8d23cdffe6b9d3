"""What the pages for one series and for a panel share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from transportgeo import plot
from transportgeo.algebra import DistributionSeries
from transportgeo.evaluate.calibration import BALL, Calibration
from transportgeo.evaluate.outlook import Outlook, Outlooks
from transportgeo.evaluate.quantities import Quantity
from transportgeo.report import html
from transportgeo.report.tables import Source, ahead, figure, held_out, percent, ties, verdict


def opening(source: Source, index: pd.Index, outliers: str) -> list[str]:
    """A line on the data, any on its outliers, and a pointer to any warnings."""
    kept = f", with {' '.join(source.filters)}" if source.filters else ""
    about = f"From {source.name}{kept}: {len(index):,} periods, {index[0]} to {index[-1]}."
    parts = [html.say(about, "aside")]
    if outliers:
        parts.append(html.say(outliers, "note"))
    if count := len(source.warnings):
        text = f'{count:,} warning{"s are" if count > 1 else " is"} listed under "The data".'
        parts.append(html.say(text, "note"))
    return parts


def provenance(source: Source, series: DistributionSeries) -> list[str]:
    facts = [f"Source: {source.name}", f"Filter: {' '.join(source.filters) or 'none'}"]
    if source.options:
        facts.append(f"Read with: {' '.join(source.options)}")
    facts.append(ties(series))
    if not source.warnings:
        return [html.listed([*facts, "Warnings: none"])]
    return [html.listed(facts), html.say("Warnings:"), html.listed(source.warnings)]


def scores(result: Outlook | Outlooks) -> list[str]:
    parts = []
    for tested in held_out(result):
        parts += [html.say(f"{tested.title}:"), html.table(tested.table())]
    if not parts:
        return [html.say(verdict(result))]
    return [
        *parts,
        html.say(
            "Each period was forecast from earlier ones alone. The error, W2, is the typical "
            "distance from a forecast quantile to the true one, in the data's units. "
            '"naive" repeats the last period, and "mean" averages all of them. A ratio below 1 '
            "beats both, and a p-value below 0.05 means that the gap is unlikely to be chance."
        ),
    ]


def calibration(
    results: Mapping[int, Calibration], shown: Sequence[Quantity], scope: str
) -> list[str]:
    checked = {steps: one for steps, one in results.items() if one.breaches["periods"].any()}
    if not checked:
        return [html.say("There are no held-out forecasts to check the intervals on.")]
    parts = [
        html.say(
            f"This checks each claim on {scope}. A bar that ends at its black mark is right, and "
            "a longer one was too confident. Over a few dozen periods, chance alone moves an "
            "interval's rate by about ten points, and further ahead by far more, as those errors "
            "overlap. A value that equals its quantile is not beyond it, so atoms shorten the bars."
        )
    ]
    for steps, result in checked.items():
        parts += [html.heading(ahead(steps).capitalize()), *_at_one_step(result, shown)]
    return parts


def _at_one_step(result: Calibration, shown: Sequence[Quantity]) -> list[str]:
    breaches, intervals = result.breaches.droplevel(0), result.intervals.droplevel(0)
    intervals = intervals[intervals["periods"] > 0].rename({BALL: "whole distribution (W2 ball)"})
    share = "{:.1%}".format
    sides = [f"{'below' if u < 0.5 else 'above'} {percent(u)}" for u in breaches.index]
    rates = breaches.drop(columns="periods").set_axis(sides).T.dropna().map(share)
    names = {"expected": "claimed", "predictive": "law of one new value"}
    forms = {one.words: f"{{:{one.form}}}".format for one in shown if one.form}
    held = {
        "claimed": intervals["expected"].round(12).map(percent),
        "held": intervals["coverage"].map("{:.0%}".format),
        "mean width": [forms.get(name, figure)(w) for name, w in intervals["width"].items()],
        "forecasts": intervals["periods"],
    }
    height = 1.2 + 0.3 * (len(breaches) + len(intervals))
    parts = [
        html.image(html.png(lambda ax: plot.calibration(result, ax), height), "Calibration"),
        html.say("The share of new values beyond each quantile:"),
        html.table(rates.rename(names)),
    ]
    if len(intervals):
        table = pd.DataFrame(held).rename_axis(None)
        parts += [html.say("How often each interval held the true number:"), html.table(table)]
    return parts
