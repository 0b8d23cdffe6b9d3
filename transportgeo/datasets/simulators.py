"""Series of maps from ATM(p) and CAT, and a check of their stationarity condition."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import TransportSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.expressions import LARGEST_LAZY_SCALAR, Knots
from transportgeo.algebra.sampled import Grid
from transportgeo.datasets.noises import centred_noise
from transportgeo.errors import TransportWarning
from transportgeo.limits import (
    MAX_KNOTS,
    MAX_ORDER,
    MAX_PERIODS,
    MAX_RESOLUTION,
    MAX_STEPS,
    check_limit,
)

Noise = Callable[[int, Any], TransportSeries]
_MERGED = 1e-10  # two runs this close differ mostly by rounding


class _Process:
    """The recursion for a batch of runs, with each map held at fixed points."""

    def __init__(self, coefficients: Any, noise: Noise, resolution: int) -> None:
        self.beta = coefficients if callable(coefficients) else None
        self.alpha = [1.0] if self.beta else checks.as_vector("alpha", coefficients).tolist()
        check_limit("The order", len(self.alpha), MAX_ORDER, "give fewer coefficients")
        check_limit("|alpha|", max(map(abs, self.alpha)), LARGEST_LAZY_SCALAR, "make it smaller")
        trial = noise(2, np.random.default_rng(0)) if callable(noise) else None
        if not isinstance(trial, TransportSeries) or len(trial) != 2:
            raise TypeError(
                "noise must be a function of (n, rng) that returns a TransportSeries of n maps, "
                "such as tg.datasets.centred_noise."
            )
        low, high = trial.support
        if not math.isfinite(high - low):
            raise ValueError("The maps from noise must have a bounded support, such as (0, 1).")
        resolution = checks.as_count("resolution", resolution, 2, MAX_RESOLUTION)
        self.noise, self.grid = noise, Grid.cosine(resolution, trial.support)
        self.x, self.has_warned = self.on_support(self.grid.levels), False

    def on_support(self, unit: Array) -> Array:
        return np.interp(unit, [0, 1], self.grid.support)

    def maps(self, table: Array) -> TransportSeries:
        return TransportSeries._of(Knots(Curves.from_table(self.x, table), self.grid.support))

    def _monotone(self, table: Array) -> Array:
        if (np.maximum.accumulate(table, axis=1) - table).max() <= 1e-12 * np.abs(self.x).max():
            return self.grid.hold(table).table
        if not self.has_warned:
            message = "beta makes some maps decrease, so they are projected onto monotone ones."
            warnings.warn(message, TransportWarning, stacklevel=5)
        self.has_warned = True
        return self.grid.project(table).table

    def run(self, start: Array, runs: int, rng: Any) -> Iterator[Array]:
        """Yield each period's values at ``x``, a row a run, after a past that is all ``start``."""
        past = [self.maps(start[None])] * len(self.alpha)
        while True:
            if self.beta:
                expected = past[0].modulate(self.beta)
            else:
                expected = sum(a * lagged for a, lagged in zip(self.alpha[::-1], past[::-1]))
            moved = self._monotone(expected._expression.evaluate(self.x[None]))
            table = self.grid.hold(self.noise(runs, rng)._expression.evaluate(moved)).table
            table[:, [0, -1]] = self.grid.support
            yield table
            past = [self.maps(table), *past[:-1]]

    def simulate(self, n: int, runs: int | None, burn_in: int, rng: Seed) -> Any:
        n = checks.as_count("n", n, most=MAX_PERIODS)
        burn_in = checks.as_count("burn_in", burn_in, 0, MAX_PERIODS)
        count = 1 if runs is None else checks.as_count("runs", runs, most=MAX_PERIODS)
        knots, fix = n * count * self.x.size, "lower n, runs or resolution"
        check_limit("The number of knots", knots, MAX_KNOTS, fix)
        periods = islice(self.run(self.x, count, np.random.default_rng(rng)), burn_in, burn_in + n)
        series = [self.maps(table) for table in np.stack(list(periods), axis=1)]
        return series[0] if runs is None else series


def simulate_atm(
    alpha: ArrayLike,
    n: int,
    rng: Seed = None,
    *,
    noise: Noise = centred_noise,
    runs: int | None = None,
    burn_in: int = 100,
    resolution: int = 200,
) -> Any:
    """Return n maps from ATM(p), as a ``TransportSeries``. ``mu + maps`` gives distributions.

    Parameters
    ----------
    alpha : float or sequence of float
        ``alpha[0]`` is lag 1.
    n : int
    rng : int or numpy.random.Generator, optional
    noise : callable, optional
        ``noise(n, rng)`` returns n independent maps of a bounded support.
    runs : int, optional
        Return a list of this many independent series, simulated in one batch.
    burn_in : int, optional
        The number of periods to discard, after a start at the identity.
    resolution : int, optional
        The number of points at which each map is held.

    Examples
    --------
    >>> import transportgeo as tg
    >>> maps = tg.datasets.simulate_atm(-0.5, 500, rng=0)
    >>> tg.ATM(1).fit(maps).alpha_.round(1).tolist()
    [-0.5]
    """
    if callable(alpha):
        raise TypeError("alpha must be numbers; for a function of x, use simulate_cat.")
    return _Process(alpha, noise, resolution).simulate(n, runs, burn_in, rng)


def simulate_cat(
    beta: Callable[[Any], Any],
    n: int,
    rng: Seed = None,
    *,
    noise: Noise = centred_noise,
    runs: int | None = None,
    burn_in: int = 100,
    resolution: int = 200,
) -> Any:
    """Return n maps from CAT. A modulated map that decreases is projected, with a warning.

    Parameters
    ----------
    beta : callable
        A function of x with values in [-1, 1].
    n, rng, noise, runs, burn_in, resolution
        As for ``simulate_atm``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> len(tg.datasets.simulate_cat(lambda x: 0.5 - x, 20, rng=0))
    20
    """
    if not callable(beta):
        raise TypeError("beta must be a function of x; for a constant, use simulate_atm.")
    return _Process(beta, noise, resolution).simulate(n, runs, burn_in, rng)


class Contraction(NamedTuple):
    """The result of ``contraction_rate``: ``distances[t]`` falls as ``rate ** t``.

    Examples
    --------
    >>> contraction_rate(0.5, rng=0, steps=4).distances.shape
    (5,)
    """

    rate: float
    std_error: float
    distances: Array


def contraction_rate(
    coefficients: Any,
    rng: Seed = None,
    *,
    noise: Noise = centred_noise,
    q: float | None = None,
    steps: int = 20,
    runs: int = 200,
    resolution: int = 200,
) -> Contraction:
    """Estimate how fast two runs that share their noise approach each other in mean.

    A rate below 1 is the condition for a unique stationary solution. The runs start from
    ``x**2`` and ``1 - (1 - x)**2``, scaled to the support, and the rate is fitted to the later
    half of the steps before they merge. One pair of starts gives evidence, not a proof.

    Parameters
    ----------
    coefficients : float, sequence of float or callable
        The alpha of ATM, or the beta of CAT.
    rng, noise, resolution
        As for ``simulate_atm``.
    q : float, optional
        The distance is d_q: by default d_1 for ATM and the sup for CAT. For ATM(p) it is the
        mean over the last p maps.
    steps, runs : int, optional

    Examples
    --------
    >>> from functools import partial
    >>> round(contraction_rate(-0.6, noise=partial(centred_noise, scale=0), runs=2).rate, 2)
    0.6
    """
    process = _Process(coefficients, noise, resolution)
    q = (math.inf if process.beta else 1) if q is None else checks.as_exponent("q", q)
    steps = checks.as_count("steps", steps, 2, MAX_STEPS)
    runs = checks.as_count("runs", runs, 2, MAX_KNOTS // process.x.size // len(process.alpha))
    seed, unit = np.random.default_rng(rng).integers(2**63), process.grid.levels
    starts = [process.on_support(start) for start in (unit**2, 1 - (1 - unit) ** 2)]
    pairs = zip(*(process.run(start, runs, np.random.default_rng(seed)) for start in starts))

    def distance(first: Array, second: Array) -> Array:
        return process.maps(first).distance(process.maps(second), q)

    order = len(process.alpha)
    gaps = [distance(starts[0][None], starts[1][None]).repeat(runs)] * order
    gaps += [distance(*pair) for pair in islice(pairs, steps)]
    by_run = np.array([np.mean(gaps[t : t + order], axis=0) for t in range(steps + 1)])
    means = by_run.mean(axis=1)
    apart = int(np.append(means > _MERGED * means[0], False).argmin())
    if apart <= order:
        return Contraction(0.0, 0.0, means)
    times = np.arange((apart - 1) // 2, apart)
    slopes = (times - times.mean()) / (times.var() * times.size)
    rate = float(np.exp(slopes @ np.log(means[times])))
    influences = slopes / means[times] @ by_run[times]  # the delta method
    return Contraction(rate, rate * float(influences.std(ddof=1)) / math.sqrt(runs), means)
