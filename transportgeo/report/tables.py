"""The tables and the sentences that the terminal and the web page both show."""

from __future__ import annotations

import math
import shlex
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.curves.atoms import in_words
from transportgeo.algebra.labels import listed
from transportgeo.algebra.series import rows
from transportgeo.engine.protocol import forecaster_of
from transportgeo.errors import by_message
from transportgeo.evaluate.comparison import compared
from transportgeo.evaluate.outlook import ENOUGH_HELD_OUT, Outlook, Outlooks
from transportgeo.evaluate.quantities import Quantity
from transportgeo.inference.intervals import read_or_nan
from transportgeo.models.auto.model import Auto

TAIL_LEVELS = np.array([0.01, 0.05, 0.5, 0.95, 0.99])


class Source(NamedTuple):
    """Where the data came from, and every warning that reading and fitting it gave."""

    name: str
    filters: list[str]  # the options that chose rows and periods
    options: list[str]  # the other options of reading
    warnings: list[str]
    by: str = "unit"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def writer(result: Outlook, quantity: Quantity | None = None) -> Callable[[float], str]:
    """Writes a value, with enough decimals for four digits of the data's spread."""
    if quantity is not None and quantity.is_share:  # a small one needs decimals for three digits
        largest = result.intervals[quantity.key].estimate.max()
        decimals = max(-math.floor(math.log10(largest)), 1) if largest > 1e-6 else 1
        return f"{{:.{decimals}%}}".format
    if quantity is not None and quantity.form is not None:
        return f"{{:{quantity.form}}}".format
    low, high = result.series[-1].quantile([0.05, 0.95])
    extent = high - low or abs(high) or 1
    decimals = max(3 - math.floor(math.log10(extent)), 0)
    return (f"{{:.{decimals}f}}" if decimals <= 8 and extent < 1e12 else "{:.6g}").format


def latest(result: Outlook, quantity: Quantity) -> str:
    """The number in the last period."""
    (value,) = read_or_nan(quantity.statistic, result.series[-1:])
    return "undefined" if np.isnan(value) else writer(result, quantity)(value)


def with_interval(result: Outlook, quantity: Quantity, step: int) -> str:
    """As in "2.31 (2.25 to 2.38)"."""
    show = writer(result, quantity)
    estimate, lower, upper = (column[step] for column in result.intervals[quantity.key])
    ends = f"{show(lower)} to {show(upper)}" if math.isfinite(upper - lower) else "no interval"
    return f"{show(estimate)} ({ends})"


def _by_level(result: Outlook, laws: DistributionSeries, levels: np.ndarray) -> pd.DataFrame:
    periods = list(map(str, laws.index))
    return pd.DataFrame(laws.quantile(levels), periods, list(map(percent, levels))).map(
        writer(result)
    )


def quantile_table(result: Outlook) -> pd.DataFrame:
    return _by_level(result, result.band.forecast, result.request.levels)


def law_table(result: Outlook) -> pd.DataFrame:
    assert result.law is not None
    table = _by_level(result, result.law, TAIL_LEVELS)
    for one in result.request.asked:
        if one.is_share:
            chances = map(writer(result, one), one.statistic(result.law))
            table[f"chance {one.event}"] = list(chances)
    return table


def ties(series: DistributionSeries) -> str:
    """What became of equal values."""
    atoms = rows.atoms(series)
    if atoms is None:
        return "The values are discrete: each is kept as an atom, with its own share."
    if not atoms:
        return "The values are taken as continuous: there are no atoms, and any ties are spread."
    return (
        f"The data has {in_words(atoms)}; other values are continuous, and their ties are spread."
    )


def outlying(result: Outlook) -> list[str]:
    """The labels of the outlying periods, oldest first."""
    positions = sorted(result.outliers.tails + result.outliers.shocks)
    return list(map(str, result.series.index[positions]))


def outlier_note(result: Outlook) -> str:
    """Which periods are outliers, and what that means for the forecast; empty if none is."""
    if not (labels := outlying(result)):
        return ""
    named = f"Outlying period{'s' * (len(labels) > 1)}: {listed(labels[::-1])}."
    if not isinstance(result.model, Auto):
        return f"{named} This model follows outliers; --model auto keeps them from the forecast."
    if len(result.series) - 1 not in result.outliers.shocks:
        return f"{named} Outliers were kept from steering the forecast; check them for errors."
    return (
        f"{named} The forecast is of a return from the last period, and its intervals also allow "
        f"for a lasting change. If it will not repeat, add --one-off {shlex.quote(labels[-1])}."
    )


def share_table(result: Outlook) -> pd.DataFrame:
    """A row for each common atom, with its share at the first and the last step."""
    table = interval_table(result, result.shares)
    return table.iloc[sorted({0, len(table) - 1})].T


def interval_table(result: Outlook, shown: list[Quantity] | None = None) -> pd.DataFrame:
    periods = list(map(str, result.band.forecast.index))
    columns = {
        one.words: [with_interval(result, one, step) for step in range(len(periods))]
        for one in shown or result.request.headlines
    }
    return pd.DataFrame(columns, periods)


def band_table(result: Outlook) -> pd.DataFrame:
    band, levels = result.band, result.request.levels
    edges = [band.lower(levels)[0], band.upper(levels)[0]]
    return pd.DataFrame(edges, ["lower", "upper"], list(map(percent, levels))).map(writer(result))


def models_table(model: Auto) -> pd.DataFrame:
    """The models that Auto tried, the heaviest first."""
    weights = dict(zip(model.member_names_, model.weights_))
    rows = {name: (weights.get(name, 0), errors.mean()) for name, errors in model.errors_.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["weight", "mean W2"])
    table = table.sort_values(["weight", "mean W2"], ascending=[False, True])
    shares = [f"{weight:.0%}" if weight else "-" for weight in table["weight"]]
    is_opened = bool(forecaster_of(model).data.openings)  # then the units are not the data's
    names = {"mean W2": "mean W2, with atoms opened"} if is_opened else {}
    return table.map(figure).assign(weight=shares).rename(columns=names)


def figure(number: float) -> str:
    return "-" if math.isnan(number) else f"{number:.0f}" if number > 999 else f"{number:.3g}"


class HeldOut(NamedTuple):
    """The errors on held-out periods, of one series or of all the units of a panel."""

    name: str
    steps: int
    periods: pd.Index
    scores: pd.DataFrame

    def table(self) -> pd.DataFrame:
        scores = self.scores.rename_axis(None)
        scores.loc[scores["dm_statistic"] == 0, "dm_pvalue"] = np.nan  # itself
        names = {"mean_w2": "mean W2", "ratio": "ratio to better naive", "dm_pvalue": "p-value"}
        if scores["failures"].any():
            names["failures"] = "failures"
        return scores[list(names)].rename(columns=names).map(figure)

    @property
    def title(self) -> str:
        return f"Held-out periods {self.periods[0]} to {self.periods[-1]}, {ahead(self.steps)}"

    @property
    def ratio(self) -> float:
        return self.scores.loc[self.name, "ratio"]


def ahead(steps: int) -> str:
    return "one step ahead" if steps == 1 else f"{steps:,} steps ahead"


def held_out(result: Outlook | Outlooks) -> list[HeldOut]:
    """The scores at each step that was tested, the furthest last."""
    units = list(result.units.values()) if isinstance(result, Outlooks) else [result]
    index = (result.panel if isinstance(result, Outlooks) else result.series).index
    tested = []
    for steps in sorted({steps for one in units for steps in one.backtests}):
        backtests = [one.backtests[steps] for one in units if steps in one.backtests]
        if steps > 1 and 2 * len(backtests) <= len(units):
            continue  # as far as a few short units reach
        errors = pd.concat([one.errors for one in backtests])
        positions = index.get_indexer(errors.index)
        periods = index[np.unique(positions)]
        scores = compared(errors.reset_index(drop=True), backtests[0]._baselines, steps, positions)
        scores = scores.rename(columns={"mean": "mean_w2"})
        tested.append(HeldOut(result.request.name, steps, periods, scores))
    return tested


def verdict(result: Outlook | Outlooks) -> str:
    """How the model did beside the naive forecasts, one step ahead and at the horizon."""
    tested, asked = held_out(result), result.request.steps
    if not tested:
        return "There are too few periods to hold any out, so the forecast is untested."
    sentences = list(map(_verdict, tested))
    if tested[-1].steps < asked:
        sentences.append(f"The history is too short to test it {ahead(asked)}.")
    if isinstance(result, Outlooks):
        ratios = [own[-1].ratio for own in map(held_out, result.units.values()) if own]
        wins = sum(ratio < 1 for ratio in ratios)
        sentences.append(
            f"{ahead(tested[-1].steps).capitalize()}, it beat both naive forecasts for {wins:,} of "
            f"{len(ratios):,} units."
        )
    return " ".join(sentences)


def _verdict(tested: HeldOut) -> str:
    row, count = tested.scores.loc[tested.name], len(tested.periods)
    periods = f"{count} held-out period{'s' * (count > 1)}"
    opening = f"{ahead(tested.steps).capitalize()} on {periods}, the model"
    if row.failures:
        return f"{opening} failed in {row.failures:.0f} of its forecasts."
    if not abs(row.ratio - 1) >= 0.005:
        return f"{opening} did as well as the better naive forecast."
    change = f"{abs(row.ratio - 1):.0%} {'below' if row.ratio < 1 else 'above'}"
    change = change if row.ratio < 10 else "far above"
    if row.dm_pvalue < 0.05:
        evidence = "which is unlikely to be chance"
    elif count < max(ENOUGH_HELD_OUT, 5 * tested.steps):  # errors far ahead overlap
        evidence = "but so few periods cannot tell that from chance"
    else:
        evidence = "which is within what chance gives"
    return f"{opening}'s error was {change} the better naive forecast's, {evidence}."


def unit_warnings(result: Outlooks) -> list[str]:
    """Each warning once, with all the units that it is about."""
    lines = []
    for message, units in by_message(result.warnings).items():
        is_of_all = len(units) == len(result.warnings)
        lines.append(f"For {'every unit' if is_of_all else ', '.join(map(str, units))}: {message}")
    return lines
