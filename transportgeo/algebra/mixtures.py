"""Mixtures: the mean of distribution functions, where a barycentre is the mean of quantiles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import as_members
from transportgeo.algebra.curves.averages import mixed_curve, with_weight
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.metric import in_one_order, with_weights
from transportgeo.algebra.series.distribution_series import DistributionSeries


def mixture(
    distributions: Iterable[Distribution] | Iterable[DistributionSeries],
    weights: ArrayLike | None = None,
) -> Any:
    """Return the law of one value from a distribution that is picked at random, exactly.

    Its CDF is the mean of theirs. It keeps their modes apart, where ``barycenter`` moves them
    together.

    Parameters
    ----------
    distributions : iterable of Distribution, or DistributionSeries
        A panel, or a list of series, gives a series, with their mixture in each period.
    weights : array_like, optional
        Non-negative, and in any units. A pandas Series is matched as in ``barycenter``.

    Examples
    --------
    >>> both = mixture([Distribution.uniform(0, 2), Distribution.uniform(4, 10)], [3, 1])
    >>> both.cdf([1, 3, 7]).tolist()
    [0.375, 0.75, 0.875]
    """
    distributions, weights = with_weights(distributions, weights)
    if isinstance(distributions, DistributionSeries):
        return Distribution(_mixed(distributions._curves, weights))
    members: Any = list(distributions) if isinstance(distributions, Iterable) else distributions
    if isinstance(members, list) and any(isinstance(one, DistributionSeries) for one in members):
        members = as_members("distributions", members, DistributionSeries)
        return _by_period(in_one_order(members), weights)
    return Distribution(_mixed(DistributionSeries(members)._curves, weights))


def _mixed(curves: Curves, weights: ArrayLike | None) -> Curves:
    return mixed_curve(*with_weight(curves, weights))


def _by_period(members: list[DistributionSeries], weights: ArrayLike | None) -> DistributionSeries:
    first, n = members[0], len(members[0])
    for position, member in enumerate(members):
        checks.check_same_length(f"distributions[{position}]", len(member), "distributions[0]", n)
    stacked = Curves.concatenate(member._curves for member in members)
    mixed = (_mixed(stacked.take(slice(period, None, n)), weights) for period in range(n))
    return DistributionSeries._of(Curves.concatenate(mixed), first._labels, first.name)
