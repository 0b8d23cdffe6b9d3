"""Changes-in-changes (Athey and Imbens, 2006)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, TransportMap
from transportgeo.algebra.checks import Array, Seed
from transportgeo.errors import warn
from transportgeo.inference.conformal import as_level
from transportgeo.inference.resampling import as_resamples, resample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ties = Literal["even", "top", "bottom"]

_NAMES = ("treated_before", "treated_after", "control_before", "control_after")
_LEVELS = np.arange(1, 20) / 20
_SAME_RANK = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class ChangesInChanges:
    """What a treatment did to the distribution of the treated group.

    Attributes
    ----------
    observed, counterfactual : Distribution
        The treated group afterwards, with the treatment and as it would have been without.
    average : (float, float, float)
        The effect on the mean, and the ends of its bootstrap interval. The ends are NaN if the
        size of a sample is unknown.
    bounds : (float, float)
        The least and the greatest effect on the mean that any way of breaking ties gives.
    intervals : ndarray
        The ends of the interval for the effect at the levels 0.05, 0.1, ..., 0.95.
    level : float
        The coverage of the intervals.
    """

    observed: Distribution
    counterfactual: Distribution
    average: tuple[float, float, float]
    bounds: tuple[float, float]
    intervals: Array
    level: float

    def effect(self, u: ArrayLike) -> float | Array:
        """Return the effect on the quantiles at the levels u."""
        return self.observed.quantile(u) - self.counterfactual.quantile(u)

    def to_frame(self) -> pd.DataFrame:
        """Return the effect at 19 levels, each with its own interval."""
        lower, upper = self.intervals
        columns = {"effect": self.effect(_LEVELS), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index(_LEVELS, name="level"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the effect at each level, with its interval."""
        from transportgeo.plot import statistics

        return statistics.quantile_effects(self, ax)

    def __repr__(self) -> str:
        (estimate, lower, upper), (least, most) = self.average, self.bounds
        interval = f"{100 * self.level:g}% interval {lower:.4g} to {upper:.4g}"
        if np.isnan(lower):
            interval = "with no interval, as the size of a sample is unknown"
        lines = [f"Changes-in-changes: average effect {estimate:.4g}, {interval}"]
        if most - least > 1e-6 * self.counterfactual.std():
            lines.append(f"Ties alone allow any effect from {least:.4g} to {most:.4g}.")
        quartiles = self.to_frame().loc[[0.1, 0.25, 0.5, 0.75, 0.9]]
        return "\n".join([*lines, quartiles.to_string(float_format="{:.4g}".format)])


def changes_in_changes(
    treated_before: Distribution,
    treated_after: Distribution,
    control_before: Distribution,
    control_after: Distribution,
    *,
    level: float = 0.95,
    resamples: int = 999,
    rng: Seed = None,
    n_jobs: int = 1,
) -> ChangesInChanges:
    """Estimate a treatment's effect, if without it the treated had moved as the controls did.

    Without atoms the counterfactual is ``treated_before + (control_after - control_before)``.
    An atom of the controls occupies a stretch of their ranks. The treated who share its value
    are spread evenly over that stretch, and sending them to either end gives the bounds.

    Parameters
    ----------
    treated_before, treated_after, control_before, control_after : Distribution
        From four independent samples, by ``from_samples``. The intervals need the
        ``sample_size`` of each.
    level : float, optional
        The coverage of the intervals.
    resamples : int, optional
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        The number of workers, which does not change the result.

    Returns
    -------
    ChangesInChanges
        With ``counterfactual``, ``effect(u)``, ``average`` and ``bounds``.

    Examples
    --------
    >>> x = np.arange(100.0)
    >>> groups = [Distribution.from_samples(values) for values in (x, 2 * x + 5, x, 2 * x)]
    >>> round(changes_in_changes(*groups, resamples=99, rng=0).effect(0.5), 9)
    5.0
    """
    groups = [treated_before, treated_after, control_before, control_after]
    level, resamples = as_level(level), as_resamples(resamples)
    _check_groups(groups)
    sizes = np.array([group.sample_size for group in groups], dtype=float)
    groups = [Distribution.from_quantiles(*group.knots) for group in groups]  # numeric copies
    treated, observed, before, after = groups
    _warn_beyond_controls(treated, before, sizes[2])
    counterfactual = _counterfactual(treated, before, after)
    estimate = observed.mean() - counterfactual.mean()
    extremes = [
        observed.mean() - _counterfactual(treated, before, after, ties).mean()
        for ties in ("top", "bottom")
    ]
    bounds = min(estimate, *extremes), max(estimate, *extremes)
    ends = np.full((2, 1 + _LEVELS.size), np.nan)
    if np.isfinite(sizes).all():
        cells = 2000 + sum(group.knots[0].size for group in groups)
        draws = resample(partial(_bootstrapped, groups, sizes), resamples, cells, rng, n_jobs)
        ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    average = (estimate, float(ends[0, 0]), float(ends[1, 0]))
    return ChangesInChanges(observed, counterfactual, average, bounds, ends[:, 1:], level)


def _counterfactual(
    treated: Distribution,
    before: Distribution,
    after: Distribution,
    ties: Ties = "even",
) -> Distribution:
    """The treated's ranks among the controls before, pushed through their quantiles after."""
    x = np.union1d(treated.knots[1], before.knots[1])
    below = np.nextafter(x, -np.inf)
    # Three knots at each value: the way into the atoms there, a corner, and the way out.
    levels = treated.cdf(np.column_stack([below, x if ties == "bottom" else below, x]))
    ranks = before.cdf(np.column_stack([below, x if ties == "top" else below, x]))
    opened, u, q = _opened_gaps(before, after, x, ties)
    # With ranks in the units of the data, slope 1 beyond the controls is that of their map.
    unit = np.ptp(x) or 1.0
    ranks = unit * (ranks + opened[:, None]) + (x - x.clip(*before.support))[:, None]
    law = Distribution.from_quantiles(*(np.maximum.accumulate(v.ravel()) for v in (levels, ranks)))
    # Knots given twice make the map take the upper value at a jump.
    u, q = (axis.repeat(2 if ties == "bottom" else 1) for axis in (u, q))
    return law + TransportMap.from_knots(unit * u, q)


def _opened_gaps(
    before: Distribution, after: Distribution, x: Array, ties: Ties
) -> tuple[Array, Array, Array]:
    """What to add to the ranks of x, and the knots of ``after`` over those longer ranks.

    Where the controls skip some values at one rank both times, the rank cannot say where in the
    later gap a treated value belongs. So it becomes a stretch, which maps one gap onto the other.
    """
    (levels, values), (u, q) = before.knots, after.knots
    gaps, jumps = (np.flatnonzero(axis[1:] == axis[:-1]) for axis in (levels, u))
    if not (gaps.size and jumps.size):
        return np.zeros(x.size), u, q
    nearest = jumps[u[jumps].searchsorted(levels[gaps] - _SAME_RANK).clip(max=jumps.size - 1)]
    is_shared = np.abs(u[nearest] - levels[gaps]) <= _SAME_RANK
    gaps, jumps = gaps[is_shared], nearest[is_shared]
    if not gaps.size:
        return np.zeros(x.size), u, q
    u[jumps] = u[jumps + 1] = levels[gaps]
    added = np.arange(gaps.size + 1) / gaps.size
    u = np.maximum.accumulate(u + added[jumps.searchsorted(np.arange(u.size))])
    if ties != "even":  # a corner sends the whole stretch to one end of the gap
        corners = (u[jumps], q[jumps + 1]) if ties == "top" else (u[jumps + 1], q[jumps])
        u, q = (np.insert(axis, jumps + 1, corner) for axis, corner in zip((u, q), corners))
    ends = np.column_stack([values[gaps], values[gaps + 1]]).ravel()
    return np.interp(x, ends, added.repeat(2)[1:-1]), u, q


def _bootstrapped(
    groups: list[Distribution], sizes: Array, count: int, rng: np.random.Generator
) -> Array:
    """The effect on the mean and then on each quantile, in a row for each resample."""
    effects = np.empty((count, 1 + _LEVELS.size))
    for row in effects:
        treated, observed, before, after = map(partial(_redrawn, rng), groups, sizes)
        counterfactual = _counterfactual(treated, before, after)
        row[0] = observed.mean() - counterfactual.mean()
        row[1:] = observed.quantile(_LEVELS) - counterfactual.quantile(_LEVELS)
    return effects


def _redrawn(rng: np.random.Generator, group: Distribution, size: float) -> Distribution:
    """The observations dealt afresh among the atoms and pieces, at a cost free of their number."""
    levels, values = group.knots
    return Distribution.from_histogram(values, rng.multinomial(round(size), np.diff(levels)))


def _check_groups(groups: list[Distribution]) -> None:
    for name, group in zip(_NAMES, groups):
        if not isinstance(group, Distribution):
            raise TypeError(
                f"{name} must be a Distribution, not {type(group).__name__}; for observations, "
                "use Distribution.from_samples(x)."
            )
        if group.sample_size is not None and group.sample_size < 3:
            raise ValueError(
                f"{name} has {group.sample_size:.3g} observation(s), too few to rank or to "
                "resample; give at least 3."
            )
    if unsized := [name for name, group in zip(_NAMES, groups) if group.sample_size is None]:
        warn(
            f"There are no intervals, since the sample size of {', '.join(unsized)} is unknown. "
            'Build each group with sample_size="counts" if its weights count people, or with the '
            "number of observations."
        )


def _warn_beyond_controls(treated: Distribution, before: Distribution, size: float) -> None:
    low, high = before.support
    share = treated.cdf(np.nextafter(low, -np.inf)) + 1 - treated.cdf(high)
    by_chance = min(5 / size, 0.25) if size > 0 else 0  # a few values pass a sample's extremes
    if share > max(by_chance, 0.01):
        warn(
            f"{share:.0%} of the treated group lay outside the controls' range, {low:.4g} to "
            f"{high:.4g}, where the data cannot show how it would have moved. It is moved as far "
            "as the nearest control; trust only the effects at the levels inside that range."
        )
