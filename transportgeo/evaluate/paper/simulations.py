"""The paper's Monte Carlo studies."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries, checks, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.datasets import centred_noise, paper_noise, simulate_atm
from transportgeo.datasets.simulators import Noise
from transportgeo.engine import rolling_origin
from transportgeo.engine.data import Data
from transportgeo.engine.parallel import run_tasks
from transportgeo.errors import collecting_warnings
from transportgeo.evaluate.monte_carlo import study
from transportgeo.evaluate.paper.result import Result, beside_the_paper
from transportgeo.limits import MAX_RUNS
from transportgeo.models.atm import ATM
from transportgeo.models.base.model import rough_copy
from transportgeo.models.lqd import LQD
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.wr import WR

_COEFFICIENTS = {"A": (0.2, -0.5, 0.1, -0.3), "B": (0.5, 0, 0, 0)}
_PAPER = {
    "1A": {"ATM_m": 12.264, "LQD": 13.891, "WR": 12.535},
    "1B": {"ATM_m": 11.586, "LQD": 13.282, "WR": 11.765},
    "2A": {"ATM_m": 9.841, "LQD": 10.079, "WR": 10.082},
    "2B": {"ATM_m": 9.644, "LQD": 9.836, "WR": 9.838},
}
_PAPER_RUNS = 1000
_TRAINING, _PRESAMPLE, _BURN_IN = 100, 50, 100
_ORDERS = (1, 2, 3, 4, 5)
_ATM_RESOLUTION = 24  # enough for smooth curves, and thousands of runs are quicker
_UNIT = (0.0, 1.0)
_BATCH = 25  # each batch has its own seed, so the number of workers changes nothing

_RATE_RESOLUTION = 50
_LENGTHS = (50, 100, 200, 400, 800, 1600)
_NOISES: dict[str, Any] = {
    "centred": centred_noise,
    "paper": partial(paper_noise, through=((0.3, 0.5), (0.6, 0.8))),
}


def _checked(reps: int, seed: int) -> tuple[int, int]:
    return checks.as_count("reps", reps, 2, MAX_RUNS), checks.as_count("seed", seed, 0)


def _in_batches(
    task: Callable[..., Any], cells: list[Any], reps: int, seed: int, n_jobs: int, title: str
) -> list[list[Any]]:
    """For each cell, the outcome of every run of ``task(cell, runs, rng)``."""
    reps, seed = _checked(reps, seed)
    starts = range(0, reps, _BATCH)
    items = [
        (task, cell, min(_BATCH, reps - start), [seed, k, start])
        for k, cell in enumerate(cells)
        for start in starts
    ]
    runs = [run for batch in run_tasks(_batch, items, n_jobs, title) for run in batch]
    return [runs[k * reps : (k + 1) * reps] for k in range(len(cells))]


def _batch(item: tuple[Any, ...]) -> Any:
    task, cell, runs, seed = item
    with collecting_warnings():
        return task(cell, runs, np.random.default_rng(seed))


def transport_series(alpha: Any, runs: int, rng: Any) -> list[DistributionSeries]:
    """Simulation 1: maps from ATM(4), read as quantile functions."""
    simulated = simulate_atm(alpha, _TRAINING + 1, rng, noise=paper_noise, runs=runs)
    return [Distribution.uniform(*_UNIT) + maps for maps in simulated]


def sine_series(alpha: Any, runs: int, rng: Any) -> list[DistributionSeries]:
    """Simulation 2: log quantile densities ``sin(zeta x)``, where zeta is a scalar AR(4)."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.signal import lfilter

    shocks = rng.uniform(-4 * np.pi, 4 * np.pi, (runs, _BURN_IN + _TRAINING + 1))
    zeta = lfilter([1], [1, *-np.array(alpha)], shocks)[:, _BURN_IN:, None]
    levels = np.linspace(0, 1, 257)
    tables = cumulative_trapezoid(np.exp(np.sin(zeta * levels)), levels, initial=0)
    return [DistributionSeries.from_quantiles(levels, table / table[:, -1:]) for table in tables]


def _atm(p: int) -> ATM:
    return ATM(p, "mean", "lebesgue", _UNIT, resolution=_ATM_RESOLUTION)


def _chosen_order(training: DistributionSeries) -> int:
    data = Data.of(training, None, _UNIT, _ATM_RESOLUTION).coarse

    def error(p: int) -> float:
        (made,) = rolling_origin.in_hindsight(
            rolling_origin.refitting(rough_copy(_atm(p))), data, [_PRESAMPLE, len(data)], 1
        )
        return float(wasserstein(made, data.series[_PRESAMPLE:]).sum())

    return min(_ORDERS, key=error)


def _forecast_errors(cell: str, runs: int, rng: Any) -> list[dict[str, float]]:
    generate = transport_series if cell[0] == "1" else sine_series
    rows = []
    for series in generate(_COEFFICIENTS[cell[1]], runs, rng):
        training, order = series[:-1], _chosen_order(series[:-1])
        models: dict[str, Any] = {f"ATM_m({p})": _atm(p) for p in (1, 4, order)}
        models |= {"LQD": LQD(support=_UNIT), "WR": WR(support=_UNIT)}
        models |= {"mean": Mean(), "last": Naive()}
        errors = {
            name: 100 * wasserstein(model.fit(training).forecast()[0], series[-1])
            for name, model in models.items()
        }
        chosen = errors[f"ATM_m({order})"] if order in (1, 4) else errors.pop(f"ATM_m({order})")
        rows.append({"ATM_m": chosen, **errors, "order": order})
    return rows


def simulation(number: int, reps: int = _PAPER_RUNS, seed: int = 0, n_jobs: int = 1) -> Result:
    """One-step errors on series from ATM (number 1) or from the LQD transform (number 2)."""
    cells, title = [f"{number}{letter}" for letter in _COEFFICIENTS], f"Simulation {number}"
    tables, orders = {}, []
    for cell, rows in zip(cells, _in_batches(_forecast_errors, cells, reps, seed, n_jobs, title)):
        errors = pd.DataFrame(rows)
        counts = errors.pop("order").value_counts().reindex(_ORDERS, fill_value=0)
        orders.append(f"{', '.join(map(str, counts))} times in {cell}")
        table = beside_the_paper(errors, _PAPER[cell])
        table["z"] = (table["ours"] - table["paper"]) / table["s.e."]
        table["z"] /= np.sqrt(1 + reps / _PAPER_RUNS)
        gains = errors.sub(errors["mean"], axis=0)
        table["less mean"], table["paired s.e."] = gains.mean(), gains.sem()
        tables[f"{cell}: 100 x W2, for coefficients {_COEFFICIENTS[cell[1]]}"] = table
    notes = [
        f"{reps:,} runs each train on {_TRAINING} periods and forecast the next. z is ours less "
        "the paper's, in standard errors of that difference, taking the paper's "
        f'{_PAPER_RUNS:,} runs to vary as ours do. "less mean" compares with the mean forecast '
        "on the same runs.",
        f"For ATM_m, each order from 1 to {_ORDERS[-1]} is fitted once on the first {_PRESAMPLE} "
        "periods and scored on its one-step forecasts of the rest, where the paper refits in a "
        f"rolling window. The orders won {', and '.join(orders)}. ATM uses the Lebesgue loss at "
        f"{_ATM_RESOLUTION} points.",
    ]
    return Result(title, tables, notes)


def _estimates(noise: Noise, alpha: float, reps: int, seed: list[int], n_jobs: int) -> Array:
    """A row for each run, and a column for each length."""
    truth, model = (ATM(1, theta=theta, resolution=_RATE_RESOLUTION) for theta in ([alpha], None))
    found = study(truth, model, _LENGTHS, reps, seed, noise=noise, bootstrap=0, n_jobs=n_jobs)
    return found.estimates.pivot(index="run", columns="n", values="estimate").to_numpy()


def _slope(errors: Array) -> tuple[float, float]:
    """The slope of log mean error in log n, and its standard error by the delta method."""
    x, means = np.log(_LENGTHS), errors.mean(axis=0)
    weights = (x - x.mean()) / (x.var() * x.size)
    influences = errors @ (weights / means)
    return weights @ np.log(means), influences.std(ddof=1) / np.sqrt(len(errors))


def rate(reps: int = 200, seed: int = 0, n_jobs: int = 1) -> Result:
    """How fast the estimate of alpha in ATM(1) converges."""
    cells = [(noise, alpha) for noise in _NOISES for alpha in (0.5, -0.5)]
    (reps, seed), slopes, means = _checked(reps, seed), [], []
    for k, (noise, alpha) in enumerate(cells):
        runs = _estimates(_NOISES[noise], alpha, reps, [seed, k], n_jobs)
        errors, final = np.abs(runs - alpha), pd.Series(runs[:, -1])
        slopes.append((-0.5, *_slope(errors), final.mean(), final.sem()))
        means.append(errors.mean(axis=0))
    index = pd.MultiIndex.from_tuples(cells, names=["noise", "alpha"])
    columns = ["paper", "ours", "s.e.", f"estimate at {_LENGTHS[-1]}", "its s.e."]
    by_length = pd.DataFrame(means, index, pd.Index(_LENGTHS, name="n"))
    tables = {
        "The slope of log error against log n": pd.DataFrame(slopes, index, columns),
        "The mean absolute error of alpha": by_length,
    }
    note = (
        f"{reps:,} runs, each fitted on its first n maps. The rate assumes noise whose mean is the "
        "identity. The paper's own noise is not centred, so its estimates keep a bias."
    )
    return Result("The rate of convergence", tables, [note], {"errors": by_length})
