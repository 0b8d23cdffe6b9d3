"""The paper's two studies of real data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.errors import collecting_warnings
from transportgeo.evaluate.backtesting import Backtest, backtest
from transportgeo.evaluate.paper.result import Result, beside_the_paper
from transportgeo.io import read
from transportgeo.models.atm import ATM
from transportgeo.models.cat import CAT
from transportgeo.models.lqd import LQD
from transportgeo.models.wr import WR

_KINDS = {"m": "mean", "d": "difference"}
_PAPER_OHARE = {"ATM_m(3)": 1.01, "ATM_d(3)": 0.334, "CAT_m": 1.477, "CAT_d": 0.462}
_PAPER_OHARE |= {"WR": 1.134, "LQD": 1.255}
_PAPER_ALPHA = (-0.724, -0.5, -0.268)
_LATE_YEARS, _FEWEST_TRAINING_YEARS = 10, 5

_WINDOWS = (8, 12, 18, 26, 36)
_PAPER_HOUSES = {
    "ATM_m": (1.878, 1.754, 1.771, 2.715, 2.952),
    "CAT_m": (2.660, 2.473, 2.345, 2.327, 2.363),
    "ATM_d": (1.647, 1.611, 1.652, 1.708, 1.778),
    "CAT_d": (1.797, 1.787, 1.802, 1.845, 1.924),
    "WR": (4.052, 3.986, 4.074, 4.045, 4.322),
    "LQD": (3.405, 3.079, 2.927, 2.730, 2.860),
}
_HOUSE_RESOLUTION = 50


def _read(path: Any, method: str, fewest: int) -> DistributionSeries:
    try:
        series = read(path, method=method)
    except ValueError as cause:
        raise ValueError(
            f"The study needs a table with two columns, the period and one value a row. {cause}"
        ) from None
    if len(series) < fewest:
        raise ValueError(f"The study needs at least {fewest} periods, but has {len(series)}.")
    return series


def _rivals(support: Any) -> dict[str, Any]:
    concurrent = {f"CAT_{letter}": CAT(kind, support) for letter, kind in _KINDS.items()}
    return concurrent | {"WR": WR(support=support), "LQD": LQD(support=support)}


def _backtest(*args: Any, **options: Any) -> Backtest:
    with collecting_warnings():  # its problems are counted in a note
        return backtest(*args, **options)


def _problems(results: list[Backtest]) -> list[str]:
    problems = pd.concat([result.problems for result in results])
    failed, warned = (problems[problems.kind == kind] for kind in ("error", "warning"))
    projected = int(sum("projected" in message for message in warned.message))
    note = (
        f"Of {sum(result.errors.size for result in results):,} forecasts, {len(failed)} failed "
        f"and {projected} by CAT were projected to be monotone; there were "
        f"{len(warned) - projected} other warnings, such as of an explosive fit."
    )
    return [note] + [f"The first failure: {text}" for text in failed.message[:1]]


def ohare(data: Any, n_jobs: int = 1) -> Result:
    """Summer minimum temperatures: forecast the last year from the ones before it."""
    models = {
        f"ATM_{letter}(3){suffix}": ATM(3, kind, loss)
        for loss, suffix in (("lebesgue", ""), ("wasserstein", ", W2 loss"))
        for letter, kind in _KINDS.items()
    } | _rivals(None)
    smooth, spread = (_read(data, way, _FEWEST_TRAINING_YEARS + 2) for way in ("kde", "linear"))
    start = max(len(smooth) - _LATE_YEARS, _FEWEST_TRAINING_YEARS)
    late = _backtest(models, smooth, start, n_jobs=n_jobs)
    unsmoothed = _backtest(models, spread, -1, n_jobs=n_jobs)
    errors, year = late.errors.rename(columns={"naive": "last"}), smooth.index[-1]
    final = beside_the_paper(errors[-1:], _PAPER_OHARE).drop(columns="s.e.")
    final["ours, no kernel"] = unsmoothed.errors.iloc[0].to_numpy()
    with collecting_warnings():
        fits = {name: models[name].fit(smooth[:-1]) for name in ("ATM_d(3)", "ATM_d(3), W2 loss")}
    alphas = pd.DataFrame({"paper": _PAPER_ALPHA}, pd.RangeIndex(1, 4, name="lag"))
    for model, loss in zip(fits.values(), ("", ", W2 loss")):
        alphas[f"ours{loss}"] = model.alpha_
        alphas[f"s.e.{loss}"] = model.summary().parameters["std_error"].to_numpy()
    overall = beside_the_paper(errors, {}).drop(columns="paper")
    tables = {
        f"W2 for {year}": final,
        "The coefficients of ATM_d(3)": alphas,
        f"Mean W2 for {errors.index[0]} to {year}, each from all earlier years": overall,
    }
    notes = [
        f"The data run from {smooth.index[0]} to {year}; the paper's are O'Hare's daily minima in "
        "degrees Celsius, June to September of 1990 to 2019. Each year is a kernel estimate, "
        'except under "no kernel", where tied values are only spread over their rounding step.',
        "The order 3 is the paper's, which chose it on the test year. One year's error has no "
        "standard error, so the last table repeats the forecast for several years.",
        *_problems([late, unsmoothed]),
    ]
    forecasts = {name: series[-1] for name, series in late.forecasts.items()}
    drawn = {"series": smooth, "forecasts": forecasts, "errors": errors}
    return Result("Summer temperatures at O'Hare", tables, notes, drawn)


def errors_of_chosen_orders(errors: pd.DataFrame, window: int) -> pd.Series:
    """Each period's error for the column that did best on the ``window`` periods before it."""
    table = errors.to_numpy()
    scores = np.where(np.isnan(table), np.inf, table)
    rows = np.arange(window, len(table))
    chosen = [scores[row - window : row].sum(axis=0).argmin() for row in rows]
    return pd.Series(table[rows, chosen], errors.index[window:])


def _window_errors(series: Any, k: int, support: Any, n_jobs: int) -> tuple[Any, list[Backtest]]:
    orders = (1, 2, 3, 4, 5) if k == _WINDOWS[0] else (1, 2, 3, 4, 6, 8)
    fixed = {
        f"ATM_{letter}({p})": ATM(p, kind, "lebesgue", support, resolution=_HOUSE_RESOLUTION)
        for letter, kind in _KINDS.items()
        for p in orders
    }
    by_order = _backtest(fixed, series, k, k, n_jobs=n_jobs)
    others = _backtest(_rivals(support), series, 2 * k, k, n_jobs=n_jobs)
    chosen = {
        name: errors_of_chosen_orders(by_order.errors.filter(like=name), k)
        for name in ("ATM_m", "ATM_d")
    }
    errors = others.errors.assign(**chosen).rename(columns={"naive": "last"})
    return errors[[*_PAPER_HOUSES, "last", "mean"]], [by_order, others]


def house_prices(data: Any, n_jobs: int = 1) -> Result:
    """Prices across places: rolling one-step forecasts, for five lengths of window."""
    series = _read(data, "linear", 2 * _WINDOWS[0] + 2)
    low, high = series.quantile(0).min(), series.quantile(1).max()
    if low < 0 or high == 0:
        raise ValueError(f"Prices must be positive, but the lowest is {low:g}; correct the file.")
    # On the support (0, top), errors over top are those of the prices scaled to [0, 1].
    top = max(high, 1.0)
    windows = [k for k in _WINDOWS if len(series) >= 2 * k + 2]
    tables, means = {}, {}
    results: list[Backtest] = []
    for position, k in enumerate(windows):
        errors, backtests = _window_errors(series, k, (0, top), n_jobs)
        paper = {name: row[position] for name, row in _PAPER_HOUSES.items()}
        table = beside_the_paper(1000 * errors / top, paper)
        gains = 1000 * errors.sub(errors["last"], axis=0) / top
        table["less last"], table["paired s.e."] = gains.mean(), gains.sem()
        tables[f"Window {k}: 1000 x W2, over {len(errors)} periods"] = table
        results, means[k] = results + backtests, table
    notes = [
        f"The data run from {series.index[0]} to {series.index[-1]}, scaled to [0, 1]. The paper's "
        "306 places are no longer published, so compare rankings, not values.",
        "Every fit sees one window. The order of ATM is the one with the least error over the "
        f"window of periods before the target, with the Lebesgue loss at {_HOUSE_RESOLUTION} "
        "points. Standard errors treat the periods as independent.",
        *[
            f"Window {k} needs {2 * k + 2} periods, so it is left out."
            for k in _WINDOWS[len(windows) :]
        ],
        *_problems(results),
    ]
    return Result("House prices", tables, notes, {"series": series, "windows": means})
