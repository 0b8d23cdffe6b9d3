"""The periods that a model forecast unusually badly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from transportgeo.algebra import Panel, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import rounding_of
from transportgeo.inference import robust
from transportgeo.inference.conformal import as_level
from transportgeo.models.base.model import Model, fewest_periods, past_forecasts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_ERRORS = 8
_NEIGHBOURS = 31
_LEAST_SPREAD = 0.05  # so that among equal errors, one that is a little larger is not unusual


@dataclass(frozen=True, eq=False, repr=False)
class Unusual:
    """How badly each period was forecast from the periods before it.

    Attributes
    ----------
    errors : pandas.Series
        The W2 error of each one-step forecast, in the order of time.
    typical : pandas.Series
        The median error of the periods around each, adjusted for the size of its sample.
    pvalues : pandas.Series
        The chance that any one of this many periods stands out as far.
    level : float
    """

    errors: pd.Series
    typical: pd.Series
    pvalues: pd.Series
    level: float

    @property
    def labels(self) -> list[object]:
        """The periods whose p-value is at most the level, the worst first."""
        table = self.to_frame()
        return table.index[table["pvalue"] <= self.level].tolist()

    def to_frame(self) -> pd.DataFrame:
        """Return every period, the worst first, with the ratio of its error to the typical one."""
        ratios = self.errors / self.typical
        table = pd.DataFrame({"error": self.errors, "ratio": ratios, "pvalue": self.pvalues})
        return table.sort_values(["pvalue", "ratio"], ascending=[True, False], kind="stable")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the errors over time, with the unusual ones marked."""
        from transportgeo.plot import statistics

        return statistics.unusual(self, ax)

    def __repr__(self) -> str:
        count = len(self.labels)
        worst = self.to_frame().head(min(max(count, 3), 10))
        return (
            f"{count or 'No'} unusual period{'s' if count > 1 else ''} among {len(self.errors)} "
            f"forecasts. The worst:\n{worst.to_string(float_format='{:.3g}'.format)}"
        )


def unusual(model: Model, level: float = 0.05) -> Unusual:
    """Rank the periods of a model's data by how badly it forecast them from earlier periods.

    Each error is compared with those around it, so a series may grow calmer or wilder. The
    p-values allow for heavy tails and for unequal sample sizes. The period after an unusual one is
    often listed too, since its forecast starts from that one.

    Parameters
    ----------
    model : fitted forecasting model
        Of one series.
    level : float, optional
        The chance of listing any period in ``labels`` if none is unusual.

    Returns
    -------
    Unusual
        With ``labels``, and every period in ``to_frame()``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> values = np.random.default_rng(0).normal(size=(40, 50))
    >>> values[25] *= 3
    >>> unusual(tg.Mean().fit(tg.DistributionSeries.from_samples(values))).labels
    [25]
    """
    level = as_level(level)
    if not isinstance(model, Model) or isinstance(model.series_, Panel):
        raise TypeError(
            "model must be a forecasting model that is fitted on one series, such as "
            f"tg.Auto().fit(series), not this {type(model).__name__}."
        )
    n, first = len(model.series_), fewest_periods(model) + 2  # fits on fewer would mislead
    if n < first + FEWEST_ERRORS:
        raise ValueError(
            f"Telling unusual periods from usual ones takes {first + FEWEST_ERRORS} periods with "
            f"this model, but there are {n}; give more, or use a simpler model."
        )
    made, seen = past_forecasts(model, first)
    errors = pd.Series(wasserstein(made, seen), seen.index, name="error")
    sizes = getattr(model.series_, "sample_size", np.ones(n))[-len(seen) :]  # maps have none
    rounding = 1e5 * rounding_of(seen) or 1.0  # forecasts can be exact
    typical = _typical(errors.to_numpy(), sizes, rounding)
    forecasts, table = (robust.GRID.sample(one).table / rounding for one in (made, seen))
    gaps = robust.without_rounding(table - forecasts)
    capped = np.linalg.norm(gaps * robust.level_scales(gaps, robust.GRID.weights), axis=1)
    # A wrong value can spoil all later forecasts, but only the next move of the series itself.
    moves = np.linalg.norm(robust.GRID.coordinates(np.diff(table, axis=0)), axis=1)
    plain = np.minimum(errors.to_numpy() / rounding, np.append(np.inf, moves)).clip(1)
    # With the noisy levels capped, ratios have a light tail. The plain ones can have Pareto's, but
    # only they show one wrong value.
    in_bulk = _pvalues(capped / _typical(capped, sizes, 1))
    in_tails = _pvalues(np.log(plain / _typical(plain, sizes, 1)))
    chances = np.minimum(in_bulk / 0.8, in_tails / 0.2).clip(max=1)
    return Unusual(
        errors,
        pd.Series(typical, seen.index, name="typical"),
        pd.Series(chances, seen.index, name="pvalue"),
        level,
    )


def _typical(errors: Array, sizes: Array, least: float) -> Array:
    """The median of the errors nearby, times the power of the sample size that errors follow."""
    errors, factors = errors.clip(least), np.ones(errors.size)
    if np.ptp(sizes) > 0:  # false if one is unknown
        logs = np.log(sizes) - np.log(sizes).mean()
        factors = np.exp(logs * np.clip(logs @ np.log(errors) / (logs @ logs), -0.5, 0))
    medians = pd.Series(errors / factors).rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    return factors * medians.to_numpy()


def _pvalues(ratios: Array) -> Array:
    """From an exponential tail above the median, which is fitted without its largest values."""
    ordered = np.sort(ratios)
    count = ratios.size // 2
    if count < 2:
        return np.ones(ratios.size)
    threshold = ordered[-count - 1]
    trusted = count - math.ceil(count / 5)
    excesses = ordered[-count:] - threshold
    total = max(np.minimum(excesses, excesses[trusted - 1]).sum(), _LEAST_SPREAD * trusted)
    each = (1 + np.maximum(ratios - threshold, 0) / total) ** -trusted
    return np.minimum(count * each, 1)
