"""Distributional synthetic control (Gunsilius, 2023)."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries, Panel, barycenter, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import spelled_as
from transportgeo.algebra.series.panel import check_balanced
from transportgeo.algebra.tangent.coordinates import in_own_span, rounding_of
from transportgeo.algebra.tangent.vectors import coordinates
from transportgeo.engine.fitting import simplex
from transportgeo.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True, eq=False, repr=False)
class SyntheticControl:
    """What a treatment did to one unit of a panel.

    Attributes
    ----------
    weights : pandas.Series
        The share of each donor.
    observed, counterfactual : DistributionSeries
        The treated unit and its synthetic control, in every period.
    pvalue : float
        The treated unit's rank in ``ratios``, over the number of units.
    distances : pandas.DataFrame
        W2 from each unit to its own synthetic control, with a row for each period.
    ratios : pandas.Series
        Each unit's root mean squared distance from ``start`` on, over that before.
    treated, start
        The unit, and the label of its first treated period.
    """

    weights: pd.Series
    observed: DistributionSeries
    counterfactual: DistributionSeries
    pvalue: float
    distances: pd.DataFrame
    ratios: pd.Series
    treated: Hashable
    start: Hashable

    def effect(self, u: ArrayLike) -> Array:
        """Return the effect on the quantiles at the levels u, with a row for each period."""
        return self.observed.quantile(u) - self.counterfactual.quantile(u)

    def to_frame(self) -> pd.DataFrame:
        """Return the effect on the mean and on five quantiles, with a row for each period."""
        names = [f"{level:.0%}" for level in _SHOWN_LEVELS]
        table = pd.DataFrame(self.effect(_SHOWN_LEVELS), self.observed.index, names)
        table.insert(0, "mean", self.observed.mean() - self.counterfactual.mean())
        return table

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each unit's distance from its own synthetic control, with the donors' in grey."""
        from transportgeo.plot import statistics

        return statistics.placebos(self, ax)

    def __repr__(self) -> str:
        largest = self.weights[self.weights >= 0.005].nlargest(5)
        effects = self.to_frame().iloc[self.observed.index.get_loc(self.start) :]
        return (
            f"Synthetic control of {self.treated} from {self.start}: "
            f"p = {self.pvalue:.3g} among {len(self.ratios)} units\n"
            f"Largest weights: {', '.join(f'{unit} ({w:.2f})' for unit, w in largest.items())}\n"
            f"Effects:\n{effects.to_string(float_format='{:.4g}'.format, max_rows=12)}"
        )


def synthetic_control(
    panel: Panel, treated: Hashable, start: Hashable, *, pooled: bool = True
) -> SyntheticControl:
    """Estimate what one unit would have been without a treatment, as a barycentre of the others.

    The weights fit the periods before ``start`` best. Among weights that fit equally well it
    takes the most even, and warns. The placebo test does the same for each donor, from the others.

    Parameters
    ----------
    panel : Panel, or dict of DistributionSeries
        The treated unit and at least two donors.
    treated : unit of the panel
    start : label
        The first treated period.
    pooled : bool, optional
        Whether one set of weights is fitted to all earlier periods at once. If not, each period
        gets its own and they are averaged, as Gunsilius does.

    Returns
    -------
    SyntheticControl
        With ``weights``, ``counterfactual`` and ``pvalue``.

    Examples
    --------
    >>> ends = {"a": [2, 2, 2], "b": [6, 6, 6], "treated": [3, 3, 9]}
    >>> panel = {u: DistributionSeries.from_samples([[0, x] for x in e]) for u, e in ends.items()}
    >>> synthetic_control(panel, "treated", start=2).weights.round(9).to_dict()
    {'a': 0.75, 'b': 0.25}
    """
    panel = panel if isinstance(panel, Panel) else Panel(panel)
    check_balanced(panel)
    first = _first_treated(panel, treated, start)
    units = pd.Index(panel.units, tupleize_cols=False)
    position = panel.units.index(treated)
    is_donor = np.arange(len(units)) != position
    periods = [panel.at(label) for label in panel.index]
    _warn_beyond_donors(periods[:first], position)
    points = [in_own_span(coordinates(log_map(period, period[0]))) for period in periods]

    earlier = [in_own_span(np.hstack(points[:first]))] if pooled else points[:first]
    rounding = 100 * max(map(rounding_of, periods))
    weights = np.zeros((len(units), len(units)))
    for unit, row in enumerate(weights):
        pool = is_donor & (np.arange(len(units)) != unit)
        fits = [simplex.most_even(x[pool] - x[unit], rounding) for x in earlier]
        row[pool] = np.mean([shares for shares, _ in fits], axis=0)
        if unit == position and not all(is_unique for _, is_unique in fits):
            warn(
                "The weights are not unique: others fit the earlier periods as well, and may give "
                "other effects. The most even are taken; give more periods, or fewer donors."
            )
    distances = np.array([np.linalg.norm(x - weights @ x, axis=1) for x in points])
    # A perfect fit leaves only rounding, which must not decide the ranks.
    misses = distances.clip(1000 * rounding or 1.0)
    ratios = np.sqrt((misses[first:] ** 2).mean(axis=0) / (misses[:first] ** 2).mean(axis=0))

    used = np.flatnonzero(weights[position])
    return SyntheticControl(
        weights=pd.Series(weights[position], units, name="weight")[is_donor],
        observed=panel[treated],
        counterfactual=barycenter([panel[panel.units[j]] for j in used], weights[position, used]),
        pvalue=float(np.mean(ratios >= ratios[position] * (1 - 1e-9))),
        distances=pd.DataFrame(distances, panel.index, units),
        ratios=pd.Series(ratios, units, name="ratio"),
        treated=treated,
        start=panel.index[first],
    )


def _first_treated(panel: Panel, treated: Hashable, start: Hashable) -> int:
    if not isinstance(panel[treated], DistributionSeries):
        raise TypeError("treated must name one unit, in a panel of distributions.")
    index = panel.index
    if len(panel.units) < 3:
        raise ValueError("A placebo test takes at least two donors; give the panel more units.")
    if not index.is_unique:
        raise ValueError("The panel has a period twice; give each period its own label.")
    (start,) = spelled_as(index, pd.Index([start], tupleize_cols=False))
    if start not in index:
        raise ValueError(
            f"start must be the label of a period, from {index[0]} to {index[-1]}, not {start!r}."
        )
    first = int(np.min(np.arange(len(index))[index.get_loc(start)]))
    if not first:
        raise ValueError(f"The weights need a period before start, but {index[0]} is the first.")
    return first


def _warn_beyond_donors(periods: list[DistributionSeries], position: int) -> None:
    quantiles = np.array([one.quantile(np.linspace(0.01, 0.99, 99)) for one in periods])
    own, others = quantiles[:, position], np.delete(quantiles, position, axis=1)
    share = np.mean((own < others.min(axis=1)) | (own > others.max(axis=1)))
    if share > 0.5:
        warn(
            f"Before treatment, {share:.0%} of the treated unit's quantiles lie outside the "
            "donors' range, where no barycentre of them reaches. The effects include that gap; "
            "add donors that are more like it."
        )
