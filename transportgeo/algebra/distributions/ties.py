"""Which ties in samples are atoms of the law, and which come from rounding or chance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.distributions.samples import METHODS, Sample, tally

_COMMON = 0.1  # the share of the commonest value of a discrete law
_FEW_VALUES, _MOST = 30, 0.8
_ROUNDED = 0.05  # the share that one value of a rounded measurement may well have
_SPIKE, _TIMES_ITS_NEIGHBOURS, _NEIGHBOURS = 0.02, 3, 4
_CHANCE = 0.01
_WEIGHT_OF_A_COUNT = 10  # times the top decile of the weights: more than surveys give one answer


def choose(samples: Sequence[Sample], method: str, atoms: ArrayLike) -> tuple[str, ArrayLike]:
    """The method and the atoms that "auto" stands for. Naming either leaves nothing to choose."""
    if checks.as_choice("method", method, METHODS) != "auto":
        return method, atoms
    if np.size(atoms) or not any(map(_has_a_heavy_value, samples)):
        return "linear", atoms
    values, shares, counts = _pooled(samples)
    if _is_discrete(shares, counts):
        return "empirical", ()
    return "linear", values[_spikes(shares, counts)]


def _has_a_heavy_value(sample: Sample) -> bool:
    """A quick test that spares continuous data the pooling."""
    if sample.masses is not None:
        return True
    values = sample.values
    run = max(int(_SPIKE * values.size) - 1, 1)
    return bool((values[run:] - values[:-run] <= ROUNDING * np.abs(values[run:])).any())


def _pooled(samples: Sequence[Sample]) -> tuple[Array, Array, Array]:
    """The distinct values, their shares, and how many observations show each."""
    tallies = []
    for sample in samples:
        values = sample.values
        if sample.masses is None:
            bounds = np.concatenate([[True], values[1:] > values[:-1], [True]]).nonzero()[0]
            repeats = (bounds[1:] - bounds[:-1]).astype(float)
            tallies.append((values[bounds[:-1]], repeats.repeat(2).reshape(-1, 2)))
            continue
        masses = sample.masses / sample.masses.mean()
        counts = np.maximum(masses / np.quantile(masses, 0.9) / _WEIGHT_OF_A_COUNT, 1)
        if sample.is_table or masses.max() > values.size / 2:  # chance has no part in these
            counts = masses * 1e6
        tallies.append(tally(values, np.column_stack([masses, counts])))
    values, totals = (np.concatenate(parts) for parts in zip(*tallies))
    order = values.argsort()
    values, totals = tally(values[order], totals[order])
    return values, totals[:, 0] / totals[:, 0].sum(), totals[:, 1]


def _is_discrete(shares: Array, counts: Array) -> bool:
    from scipy.special import betainc

    top = shares.argmax()
    if shares[top] < _COMMON * (1 - 1e-9):
        return False
    binomial_tail = betainc(counts[top], counts.sum() - counts[top] + 1, _ROUNDED)
    if shares.size * binomial_tail > _CHANCE:
        return False
    if shares.size <= _FEW_VALUES:
        return True
    # Counts with a long tail are still counts without their commonest value; hours of work are not.
    rest = np.sort(shares)[:-1] / (1 - shares[top])
    return bool(rest[-1] >= _COMMON and rest[-_FEW_VALUES:].sum() >= _MOST)


def _spikes(shares: Array, counts: Array) -> Array:
    """The positions of values that are far more common than those around them."""
    from scipy.special import gammainc

    spikes = []
    around = sliding_window_view(np.arange(-_NEIGHBOURS, shares.size + _NEIGHBOURS), _NEIGHBOURS)
    for at in np.flatnonzero((shares >= _SPIKE * (1 - 1e-9)) & (counts > 1)):
        beside = np.append(around[at], around[at + _NEIGHBOURS + 1])
        beside = beside[(beside >= 0) & (beside < shares.size)]
        beside = beside[shares[beside].argsort()][: max(beside.size - 1, 1)]  # one may be a spike
        repeats = (counts[beside].sum() - beside.size + 1) / (beside.size + 1)
        poisson_tail = gammainc(counts[at] - 1, max(repeats, counts[beside].max() - 1))
        stands_out = shares[at] >= _TIMES_ITS_NEIGHBOURS * shares[beside].max()
        if stands_out and shares.size * poisson_tail <= _CHANCE:
            spikes.append(at)
    return np.array(spikes, dtype=int)
