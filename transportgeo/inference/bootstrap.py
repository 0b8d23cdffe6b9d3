"""Standard errors and intervals for a model's parameters, by resampling blocks of periods."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array, Seed
from transportgeo.inference.parallel import run_tasks
from transportgeo.inference.sampling_noise import is_first_order

COLUMNS = ("estimate", "std_error", "lower", "upper")
MOST_RESAMPLES = 1_000_000
_RESAMPLES_PER_TASK = 100


def block_counts(rows: int, length: int, rng: np.random.Generator) -> Array:
    """How often each row occurs in one resample made of blocks that wrap around the end."""
    starts = rng.integers(rows, size=-(-rows // length))
    picks = (starts[:, None] + np.arange(length)).ravel()[:rows] % rows
    return np.bincount(picks, minlength=rows).astype(float)


def _resample(model: Any, rows: int, length: int, task: tuple[int, int]) -> Array:
    rng = np.random.default_rng(task[0])
    return np.array([model._reweighted(block_counts(rows, length, rng)) for _ in range(task[1])])


def fixed_parameters(model: Any) -> Array:
    """Which parameters were given, and not estimated."""
    return np.equal(*_limits(model))


def _limits(model: Any) -> tuple[Array, Array]:
    size, (low, high) = len(model._parameters()), model._limits()
    return np.full(size, low), np.full(size, high)


def _bias(model: Any, rows: int) -> float:
    """The bias of least squares in a first-order autoregression, which resampling misses."""
    if not is_first_order(model):
        return 0.0
    alpha, centred = model.alpha_[0], not (model._differences or model._on_maps)
    return float(-(2 * alpha + centred * (1 + alpha)) / rows)


def parameter_table(model: Any, resamples: int, rng: Seed, n_jobs: int) -> Array:
    """A row of ``COLUMNS`` for each parameter, at 95%, with NaN for what cannot be told."""
    from scipy.special import stdtrit

    estimates = np.array(list(model._parameters().values()), dtype=float)
    fixed, rows = fixed_parameters(model), len(model.series_) - model._lookback
    errors, multiple = np.full(estimates.size, np.nan), 0.0
    length = max(round(max(rows, 0) ** (1 / 3)), 1)
    spare = rows - (~fixed).sum() - length
    if resamples and spare > 0 and not fixed.all():
        sizes = np.diff(np.arange(0, resamples, _RESAMPLES_PER_TASK), append=resamples).tolist()
        seeds = np.random.default_rng(rng).integers(2**63, size=len(sizes)).tolist()
        model._reweighted(np.ones(rows))  # what it caches is then computed once for all workers
        task = partial(_resample, model, rows, length)
        draws = np.vstack(run_tasks(task, list(zip(seeds, sizes)), n_jobs, "bootstrap"))
        # Fitting and blocking both shrink the spread, and few blocks make it uncertain.
        errors = draws.std(axis=0, ddof=1) * np.sqrt(rows / spare)
        errors[np.ptp(draws, axis=0) == 0] = np.nan
        multiple = stdtrit(spare / length, 0.975)
    errors[fixed] = 0
    bias = np.clip(_bias(model, rows), -errors, errors)
    lower = estimates - multiple * errors - np.maximum(bias, 0)
    upper = estimates + multiple * errors - np.minimum(bias, 0)
    return np.column_stack([estimates, errors, *np.clip([lower, upper], *_limits(model))])
