"""Distances, geodesics and barycentres of distributions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import as_members
from transportgeo.algebra.distribution_base import Laws
from transportgeo.algebra.distribution_series import DistributionSeries
from transportgeo.algebra.distributions import Distribution, mean_of


def _check_laws(mu: Any, nu: Any) -> None:
    for name, law in (("mu", mu), ("nu", nu)):
        if not isinstance(law, Laws):
            raise TypeError(
                f"{name} must be a Distribution or a DistributionSeries, not "
                f"{type(law).__name__}; for observations, use Distribution.from_samples."
            )


def wasserstein(mu: Laws, nu: Laws, p: float = 2) -> Any:
    """Return the Wasserstein distance W_p, as an exact integral.

    Parameters
    ----------
    mu, nu : Distribution or DistributionSeries
        A series gives an array with one distance a period.
    p : float, optional
        At least 1; ``inf`` gives the longest move.

    Examples
    --------
    >>> wasserstein(Distribution.from_atoms([2]), Distribution.uniform(0, 6))
    2.0
    """
    _check_laws(mu, nu)
    checks.as_exponent("p", p)
    return mu._wasserstein(nu, p)


def geodesic(mu: Laws, nu: Laws, t: Any) -> Any:
    """Return the distribution a share t of the way from mu to nu.

    For t in [0, 1] this averages the quantile functions, and splits atoms as needed. Outside
    that range it is ``mu + t * (nu - mu)``, which needs that map to exist.

    Parameters
    ----------
    mu, nu : Distribution or DistributionSeries
    t : float or array_like
        An array of times gives a series.

    Examples
    --------
    >>> geodesic(Distribution.from_atoms([0]), Distribution.uniform(2, 6), 0.5).support
    (1.0, 3.0)
    """
    _check_laws(mu, nu)
    if hasattr(t, "free_symbols") and t.free_symbols:
        return mu._geodesic(nu, t)
    times = checks.as_finite("t", t)
    if times.ndim > 1 or not times.size:
        raise ValueError(f"t must be a number or a list of numbers, not of shape {times.shape}.")
    if times.ndim:
        t = times
    if times.min() < 0 or times.max() > 1:
        return mu + t * (nu - mu)
    return mu._geodesic(nu, t)


def barycenter(distributions: Iterable[Distribution], weights: ArrayLike | None = None) -> Any:
    """Return the Wasserstein mean, whose quantile function is the mean of theirs.

    Parameters
    ----------
    distributions : iterable of Distribution, or DistributionSeries
        A list of several series gives a series, with their mean in each period.
    weights : array_like, optional
        Non-negative, and in any units.

    Examples
    --------
    >>> barycenter([Distribution.uniform(0, 2), Distribution.uniform(4, 10)]).support
    (2.0, 6.0)
    """
    if isinstance(distributions, DistributionSeries):
        return mean_of(distributions._curves, weights)
    if isinstance(distributions, (list, tuple)) and any(
        isinstance(member, DistributionSeries) for member in distributions
    ):
        return _by_period(distributions, weights)
    members = as_members("distributions", distributions, Distribution)
    return members[0]._barycenter(members, weights)


def _by_period(members: Any, weights: ArrayLike | None) -> Any:
    given = [1] * len(members) if weights is None else weights
    shares = checks.as_weights("weights", given, len(members), "distributions")
    mean, total = members[0], shares[0]
    for member, share in zip(members[1:], shares[1:]):
        total += share
        mean = geodesic(mean, member, share / (total or 1))
    return mean
