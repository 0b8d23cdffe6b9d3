"""Standard errors and intervals for a model's parameters, by resampling or by the sandwich."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.engine.protocol import Fit, Influence, Listing, Resampler
from transportgeo.inference.resampling import resample
from transportgeo.inference.sandwich import cluster_sums
from transportgeo.limits import MAX_RESAMPLES

COLUMNS = ("estimate", "std_error", "lower", "upper")
_CELLS = 2000  # which makes a task of 100 resamples
_FEW_PARAMETERS = 12


class ParameterErrors(NamedTuple):
    """That of a fit's parameters, with NaN for what cannot be told."""

    table: Array  # a row of COLUMNS for each, at 95%
    covariance: Array


def as_bootstrap(resamples: int) -> int:
    if checks.as_count("bootstrap", resamples, 0, MAX_RESAMPLES) == 1:
        raise ValueError("bootstrap must be at least 2, or 0 to leave out the standard errors.")
    return resamples


def block_counts(rows: int, length: int, rng: np.random.Generator) -> Array:
    """How often each row occurs in one resample made of blocks that wrap around the end."""
    starts = rng.integers(rows, size=-(-rows // length))
    picks = (starts[:, None] + np.arange(length)).ravel()[:rows] % rows
    return np.bincount(picks, minlength=rows).astype(float)


def _estimates(
    resampler: Resampler, clusters: Array, length: int, count: int, rng: np.random.Generator
) -> Array:
    """From resamples of whole clusters, which are numbered from 0."""
    size = clusters.max() + 1
    return resampler(np.array([block_counts(size, length, rng)[clusters] for _ in range(count)]))


def _bias(listing: Listing, rows: int, on_maps: bool) -> float:
    """The bias of least squares in a first-order autoregression, which resampling misses."""
    if listing.autoregression is None or not listing.autoregression.is_first_order:
        return 0.0
    (alpha,), centred = listing.values.values(), not (listing.autoregression.differences or on_maps)
    return float(-(2 * alpha + centred * (1 + alpha)) / rows)


def _sandwich(influence: Influence, clusters: Array) -> Array:
    totals = cluster_sums(influence.by_row, clusters)
    totals -= totals.mean(axis=0)  # which is not 0 with a penalty, or at a bound
    return totals.T @ totals


def uncertainty(
    fit: Fit, listing: Listing, resamples: int, rng: Seed, n_jobs: int
) -> ParameterErrors:
    """From so many resamples; or for a model's own cost, unless that is 0, from the sandwich."""
    from scipy.special import stdtrit

    dynamics, fitted, data = fit
    estimates, fixed = np.array(list(listing.values.values()), dtype=float), listing.is_fixed
    rows = data.n_train - dynamics.lookback
    covariance, multiple = np.zeros((estimates.size,) * 2), 0.0
    length = max(round(max(rows, 0) ** (1 / 3)), 1) if data.in_time and not listing.has_cost else 1
    # The units of a panel, and the levels of a map, each bear their own share of the parameters.
    used = min((~fixed).sum() // data.n_units, max(rows // 2, _FEW_PARAMETERS))
    spare = rows - used - length
    if resamples and spare > 0 and not fixed.all():
        resampler = dynamics.resampler(fitted, data.coarse.window(0, data.n_train))
        assert resampler is not None, "dynamics that list estimates must offer a resampler"
        clusters = data.case_clusters[:rows]
        if listing.has_cost:
            assert isinstance(resampler, Influence)
            covariance = _sandwich(resampler, clusters)
        else:
            draw = partial(_estimates, resampler, clusters, length)
            draws = resample(draw, resamples, _CELLS, rng, n_jobs)
            covariance = np.atleast_2d(np.cov(draws - draws[0], rowvar=False))
        # Fitting and blocking both shrink the spread, and few blocks make it uncertain.
        size, freedom = clusters.max() + 1, spare / length
        covariance *= size / (size - 1) * (rows - 1) / spare
        if not data.in_time:
            freedom = min(freedom, data.effective_size - 1)
        multiple = stdtrit(freedom, 0.975)
    is_unknown = covariance.diagonal() == 0
    covariance[is_unknown | is_unknown[:, None]] = np.nan
    covariance[fixed | fixed[:, None]] = 0
    errors = np.sqrt(covariance.diagonal())
    bias = np.clip(_bias(listing, rows, data.on_maps), -errors, errors)
    lower = estimates - multiple * errors - np.maximum(bias, 0)
    upper = estimates + multiple * errors - np.minimum(bias, 0)
    ends = np.clip([lower, upper], listing.lower, listing.upper)
    return ParameterErrors(np.column_stack([estimates, errors, *ends]), covariance)
