"""Distances, geodesics and barycentres of distributions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import Any, SupportsFloat, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import as_members, labelled_like, labels_of
from transportgeo.algebra.checks import Array
from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.distributions.distribution import Distribution, mean_of
from transportgeo.algebra.joint import Joint, are_joint_laws, first_joint
from transportgeo.algebra.labels import (
    aligned,
    as_batch,
    by_position,
    columns_in_order_of,
    own_labels,
    scalars_for,
)
from transportgeo.algebra.maps.base import MapBase
from transportgeo.algebra.maps.mixing import Blended, mixed
from transportgeo.algebra.maps.transport import TransportMap, TransportSeries
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.panel import Panel, check_balanced

Distributions = Distribution | Iterable[Distribution]
Multivariate = TypeVar("Multivariate", bound=Joint)


def _as_laws(mu: Any, nu: Any) -> tuple[DistributionBase, DistributionBase]:
    """Both, with the rows of nu in the order of mu's."""
    if are_joint_laws(mu, nu):
        return mu, nu
    mu, nu = as_batch(mu), aligned(mu, nu, ("mu", "nu"))
    for name, law in (("mu", mu), ("nu", nu)):
        if not isinstance(law, DistributionBase):
            raise TypeError(
                f"{name} must be a Distribution or a DistributionSeries, not "
                f"{type(law).__name__}; for observations, use Distribution.from_samples."
            )
    return mu, nu


@overload
def wasserstein(mu: Distribution, nu: Distribution, p: float = 2) -> float: ...  # type: ignore[overload-overlap]
@overload
def wasserstein(mu: Distributions, nu: Distributions, p: float = 2) -> Array: ...
@overload
def wasserstein(mu: Joint, nu: Joint, p: float = 2) -> Any: ...
def wasserstein(mu: Any, nu: Any, p: float = 2) -> Any:
    """Return the Wasserstein distance W_p, as an exact integral.

    Parameters
    ----------
    mu, nu : Distribution, DistributionSeries or Gaussian
        A series gives an array with one distance a period, in the order of mu.
    p : float, optional
        At least 1; ``inf`` gives the longest move.

    Examples
    --------
    >>> wasserstein(Distribution.from_atoms([2]), Distribution.uniform(0, 6))
    2.0
    """
    mu, nu = _as_laws(mu, nu)
    checks.as_exponent("p", p)
    return mu._wasserstein(nu, p)


@overload
def geodesic(mu: Distributions, nu: Distributions, t: Sized) -> DistributionSeries: ...
@overload
def geodesic(mu: Distribution, nu: Distribution, t: SupportsFloat) -> Distribution: ...  # type: ignore[overload-overlap]
@overload
def geodesic(mu: Distributions, nu: Distributions, t: SupportsFloat) -> DistributionSeries: ...
@overload
def geodesic(mu: Multivariate, nu: Multivariate, t: ArrayLike) -> Multivariate: ...
def geodesic(mu: Any, nu: Any, t: Any) -> Any:
    """Return the distribution a share t of the way from mu to nu.

    For t in [0, 1] this averages the quantile functions, and splits atoms as needed. Outside
    that range it is ``mu + t * (nu - mu)``, which needs that map to exist.

    Parameters
    ----------
    mu, nu : Distribution, DistributionSeries or Gaussian
    t : float or array_like
        An array of times gives a series.

    Examples
    --------
    >>> geodesic(Distribution.from_atoms([0]), Distribution.uniform(2, 6), 0.5).support
    (1.0, 3.0)
    """
    mu, nu = _as_laws(mu, nu)
    if hasattr(t, "free_symbols") and t.free_symbols:
        return mu._geodesic(nu, t)
    labels = own_labels(mu if hasattr(mu, "__len__") else nu)
    given = scalars_for(labels, t, ("the series", "t"))
    times = checks.as_finite("t", given)
    if times.ndim > 1 or not times.size:
        raise ValueError(f"t must be a number or a list of numbers, not of shape {times.shape}.")
    if times.ndim:
        t = times
    is_between = times.min() >= 0 and times.max() <= 1
    moved = mu._geodesic(nu, t) if is_between else by_position(lambda: mu + t * (nu - mu))
    return labelled_like(moved, given) if labels is None else moved


@overload
def barycenter(distributions: Panel, weights: ArrayLike | None = None) -> Any: ...
@overload
def barycenter(  # type: ignore[overload-overlap]
    distributions: Iterable[Distribution], weights: ArrayLike | None = None
) -> Distribution: ...
@overload
def barycenter(
    distributions: Iterable[Distributions], weights: ArrayLike | None = None
) -> DistributionSeries: ...
@overload
def barycenter(
    distributions: Iterable[TransportMap], weights: Sequence[float] | None = None
) -> TransportMap: ...
@overload
def barycenter(
    distributions: Iterable[Multivariate], weights: ArrayLike | None = None
) -> Multivariate: ...
@overload
def barycenter(distributions: Iterable[MapBase], weights: ArrayLike | None = None) -> Any: ...
def barycenter(distributions: Iterable[Any], weights: ArrayLike | None = None) -> Any:
    """Return the Wasserstein mean, whose quantile function is the mean of theirs.

    Parameters
    ----------
    distributions : iterable of Distribution or Gaussian, or DistributionSeries
        A panel, or a list of series, gives a series, with their mean in each period. Maps, or a
        ``TransportSeries``, give the map that is their mean at each point.
    weights : array_like, optional
        Non-negative, and in any units. For maps, a matrix gives a series, with a mean for each
        of its rows. A pandas Series, or the columns of a frame, is matched by label or unit.

    Examples
    --------
    >>> barycenter([Distribution.uniform(0, 2), Distribution.uniform(4, 10)]).support
    (2.0, 6.0)
    >>> barycenter(TransportMap.shift([1, 5]), [[1, 1], [1, 3]])(0).tolist()
    [3.0, 4.0]
    """
    distributions, weights = with_weights(distributions, weights)
    if isinstance(distributions, DistributionSeries):
        return mean_of(distributions._curves, weights)
    if isinstance(distributions, Iterator):
        distributions = list(distributions)
    if first := first_joint(distributions):
        return first._barycenter(distributions, weights)
    if isinstance(distributions, (list, tuple)) and any(
        isinstance(m, MapBase) for m in distributions
    ):
        if any(isinstance(member, TransportSeries) for member in distributions):
            return _maps_by_period(in_one_order(distributions), weights)
        exact: Any = next((m for m in distributions if isinstance(m, MapBase) and m.is_exact), None)
        if exact is not None and (mean := exact._barycenter(distributions, weights)) is not None:
            return mean
        distributions = TransportSeries(distributions)
    if isinstance(distributions, TransportSeries):
        return _mean_map(distributions, weights)
    if isinstance(distributions, (list, tuple)) and any(
        isinstance(member, DistributionSeries) for member in distributions
    ):
        return by_position(_by_period, in_one_order(distributions), weights)
    members = as_members("distributions", distributions, Distribution)
    return members[0]._barycenter(members, weights)


def with_weights(members: Any, weights: Any) -> tuple[Any, Any]:
    """The members as a series or a list, and their weights in the same order."""
    labels = members.units if isinstance(members, Panel) else own_labels(members)
    weights = columns_in_order_of(labels, weights, ("distributions", "weights"))
    if isinstance(members, Panel):
        check_balanced(members)
        return [series for _, series in members.items()], weights
    return list(members) if hasattr(members, "iloc") and members.ndim == 1 else members, weights


def in_one_order(members: Sequence[Any]) -> list[Any]:
    """Series that are to be averaged in each period, all in the order of the first."""
    batches = (k for k, one in enumerate(members) if hasattr(one, "__len__") and len(one) > 1)
    lead = next(batches, 0)
    return [
        aligned(members[lead], member, (f"distributions[{lead}]", f"distributions[{k}]"))
        for k, member in enumerate(members)
    ]


def _mean_map(maps: TransportSeries, weights: ArrayLike | None) -> TransportMap | TransportSeries:
    group = maps._expression.group
    given = np.ones(group or len(maps)) if weights is None else checks.as_finite("weights", weights)
    matrix = np.atleast_2d(given)
    if matrix.ndim > 2 or not matrix.size or matrix.min() < 0 or not matrix.any(axis=1).all():
        raise ValueError("weights must be zero or more, with a positive one in each row.")
    if given.ndim < 2 and group:  # each unit of a panel gets the mean of all
        matrix = matrix.repeat(group, axis=0)
    matrix = matrix / matrix.max(axis=1, keepdims=True)
    means = maps._like(mixed(matrix / matrix.sum(axis=1, keepdims=True), maps._expression))
    return labelled_like(means, weights, 2) if given.ndim == 2 or group else means[0]


def _maps_by_period(members: Any, weights: ArrayLike | None) -> TransportSeries:
    for member in members:
        if not isinstance(member, MapBase):
            raise TypeError(
                f"A mean of maps cannot take a {type(member).__name__}; give only maps."
            )
        checks.common_support(members[0], member)
    given = [1] * len(members) if weights is None else weights
    shares = checks.as_weights("weights", given, len(members), "maps")
    mean = Blended(shares / shares.sum(), [member._expression for member in members])
    return TransportSeries._of(mean, labels_of(mean.n, *members))


def _by_period(members: Any, weights: ArrayLike | None) -> Any:
    given = [1] * len(members) if weights is None else weights
    shares = checks.as_weights("weights", given, len(members), "distributions")
    mean, total = members[0], shares[0]
    for member, share in zip(members[1:], shares[1:]):
        total += share
        mean = geodesic(mean, member, share / (total or 1))
    return mean
