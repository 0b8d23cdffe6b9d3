"""Series of maps from a model with given parameters, and a check of its stationarity condition."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import TransportSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.maps.expressions import LARGEST_LAZY_SCALAR
from transportgeo.algebra.series import rows
from transportgeo.datasets.noises import centred_noise
from transportgeo.errors import warning_once
from transportgeo.limits import MAX_KNOTS, MAX_ORDER, MAX_STEPS, check_limit

if TYPE_CHECKING:
    from transportgeo.engine.rules.simulation import Simulation

Noise = Callable[[int, Seed], TransportSeries]
_MERGED = 1e-10  # two runs this close differ mostly by rounding


def _simulation(model: Any, noise: Noise, resolution: int, exog: object = None) -> Simulation:
    """That of a model, of the coefficients of ATM, or of the function of CAT."""
    from transportgeo.engine.rules.simulation import Simulation
    from transportgeo.models.atm import ATM
    from transportgeo.models.base.rule_base import fixed_theta
    from transportgeo.models.cat import CAT

    if callable(model):
        beta, model = model, CAT()
        model.beta_ = beta
    elif not hasattr(model, "rule"):
        if hasattr(model, "fit"):
            raise TypeError(
                f"{model!r} has no rule to run without data; fit it, and call its simulate method."
            )
        alpha = checks.as_vector("alpha", model)
        check_limit("The order", alpha.size, MAX_ORDER, "give fewer coefficients")
        check_limit("|alpha|", np.abs(alpha).max(), LARGEST_LAZY_SCALAR, "make it smaller")
        model = ATM(lags=range(1, alpha.size + 1), theta=alpha.tolist())
    return Simulation(*fixed_theta(model), getattr(model, "joint", False), noise, exog, resolution)


def simulate(
    model: Any,
    n: int,
    noise: Noise = centred_noise,
    rng: Seed = None,
    exog: Any = None,
    *,
    runs: int | None = None,
    burn_in: int = 100,
    resolution: int = 200,
) -> Any:
    """Return n maps from a model's rule, each followed by noise. ``mu + maps`` gives distributions.

    A rule that returns distributions gives a series of those instead.

    Parameters
    ----------
    model : TransportModel or RegressionModel
        With every parameter given as ``theta=``, or else fitted. A joint model gives a ``Panel``
        of maps, with a unit for each row of its first matrix.
    n : int
    noise : callable, optional
        ``noise(n, rng)`` returns n independent maps, whose support the result has. A rule that
        shifts needs noise on the whole line.
    rng : int or numpy.random.Generator, optional
    exog : optional
        The covariates of the n periods, or the predictors of the n cases.
    runs, burn_in, resolution
        As for ``simulate_atm``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> maps = tg.datasets.simulate(tg.ATM(2, theta=[0.5, -0.3]), 1000, rng=0)
    >>> tg.ATM(2).fit(maps).alpha_.round(1).tolist()
    [0.5, -0.3]
    """
    if isinstance(model, type) or not hasattr(model, "fit"):
        raise TypeError(f"model must be a model such as tg.ATM(1, theta=[0.5]), not {model!r}.")
    return _simulation(model, noise, resolution, exog).simulate(n, runs, burn_in, rng)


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
        ``noise(n, rng)`` returns n independent maps, whose support the result has.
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
    return _simulation(alpha, noise, resolution).simulate(n, runs, burn_in, rng)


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
    return _simulation(beta, noise, resolution).simulate(n, runs, burn_in, rng)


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
    coefficients : model, float, sequence of float or callable
        A model as for ``simulate``, the alpha of ATM, or the beta of CAT.
    rng, noise, resolution
        As for ``simulate_atm``.
    q : float, optional
        The distance is d_q: by default the sup for CAT and d_1 for the rest. For a model of
        order p it is the mean over the last p maps, and for a joint one over the units too.
    steps, runs : int, optional

    Examples
    --------
    >>> from functools import partial
    >>> round(contraction_rate(-0.6, noise=partial(centred_noise, scale=0), runs=2).rate, 2)
    0.6
    """
    simulation = _simulation(coefficients, noise, resolution)
    is_concurrent = callable(coefficients) or hasattr(coefficients, "beta_")
    q = (math.inf if is_concurrent else 1) if q is None else checks.as_exponent("q", q)
    steps, order = checks.as_count("steps", steps, 2, MAX_STEPS), max(simulation.order, 1)
    runs = checks.as_count("runs", runs, 2, MAX_KNOTS // simulation.size // order)
    seed, unit = np.random.default_rng(rng).integers(2**63), simulation.levels
    starts = [simulation.scaled(start) for start in (unit**2, 1 - (1 - unit) ** 2)]
    pairs = zip(*(simulation.run(start, runs, np.random.default_rng(seed)) for start in starts))

    def distance(first: TransportSeries, second: TransportSeries) -> Array:
        return first.distance(second, q, over=simulation.span).reshape(runs, -1).mean(axis=1)

    gaps = [distance(*(rows.repeated(start, runs) for start in starts))] * order
    with warning_once():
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
