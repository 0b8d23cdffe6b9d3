"""The two-sample test on the W2 distance, by permutation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.engine import outliers
from transportgeo.inference.resampling import as_resamples, pvalues, resample
from transportgeo.stats.descriptive import Decomposition, decompose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEGLIGIBLE = 1e-12  # where the values lie between -1 and 1


@dataclass(frozen=True, eq=False, repr=False)
class TwoSample:
    """Whether two samples come from one distribution.

    Attributes
    ----------
    statistic, pvalue : float
        The squared W2 distance between the samples, and its p-value.
    parts : pandas.DataFrame
        The "location", "size" and "shape" that sum to the statistic, each with the p-value for a
        difference in that respect, whatever the others are.
    laws : DistributionSeries
        The empirical distributions of "x" and "y".
    outliers : ndarray
        The values that were winsorised for the p-values.
    """

    statistic: float
    pvalue: float
    parts: pd.DataFrame
    laws: DistributionSeries
    outliers: Array

    def to_frame(self) -> pd.DataFrame:
        """Return the statistic and the p-value of each part, and of all."""
        whole = pd.DataFrame({"statistic": self.statistic, "pvalue": self.pvalue}, ["all"])
        return pd.concat([self.parts, whole])

    def plot(self, kind: str = "quantile", ax: Axes | None = None) -> Axes:
        """Draw the "quantile" function, "cdf" or "density" of both samples."""
        from transportgeo.plot import statistics

        return statistics.two_samples(self, kind, ax)

    def __repr__(self) -> str:
        n, m = self.laws.sample_size
        lines = [
            f"Two-sample test on the squared W2 distance, of {n:,.0f} and {m:,.0f} values",
            self.to_frame().to_string(float_format="{:.4g}".format),
        ]
        if self.outliers.size:
            worst = self.outliers[np.abs(self.outliers).argmax()]
            lines.append(
                f"The p-values limit the influence of {self.outliers.size} outlier(s), such as "
                f"{worst:g}; the statistics do not."
            )
        return "\n".join(lines)


def two_sample(
    x: ArrayLike, y: ArrayLike, rng: Seed = None, *, resamples: int = 999, n_jobs: int = 1
) -> TwoSample:
    """Test whether two independent samples have one distribution, and say how they differ.

    The p-values come from permutations, and allow for ties, heavy tails and unequal sizes.

    Parameters
    ----------
    x, y : array_like
        The values, at least two of each.
    rng : int or numpy.random.Generator, optional
    resamples : int, optional
        The number of permutations.
    n_jobs : int, optional
        The number of workers, which does not change the result.

    Returns
    -------
    TwoSample
        With ``statistic``, ``pvalue`` and ``parts``.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 50)
    >>> result = two_sample(x, 3 * x, rng=0)
    >>> result.pvalue, result.parts["pvalue"].to_dict()
    (0.001, {'location': 1.0, 'size': 0.002, 'shape': 1.0})
    """
    x, y, resamples = _as_sample("x", x), _as_sample("y", y), as_resamples(resamples)
    laws = DistributionSeries.from_samples([x, y], ["x", "y"], "empirical")
    statistics = decompose(laws[0], laws[1])
    given = np.append(x, y)
    pooled = _winsorised(given, x.size)
    chances = _pvalues(pooled, x.size, resamples, np.random.default_rng(rng), n_jobs)
    parts = pd.DataFrame({"statistic": statistics, "pvalue": chances[1:]}, Decomposition._fields)
    return TwoSample(float(sum(statistics)), float(chances[0]), parts, laws, given[pooled != given])


def _as_sample(name: str, values: ArrayLike) -> Array:
    if isinstance(values, Distribution | DistributionSeries):
        raise TypeError(
            f"{name} must hold the observed values, not a {type(values).__name__}; to compare "
            "groups of distributions, use stats.anova."
        )
    sample = checks.as_vector(name, values)
    if sample.size < 2:
        raise ValueError(f"{name} has one value; give at least two.")
    return sample


def _winsorised(values: Array, n: int) -> Array:
    """Outliers moved to the range of the rest, unless they are most of one sample."""
    distances = np.abs(values - np.median(values))
    is_off = distances > 0  # a spike at the median says nothing about the scale
    is_outlier = np.zeros(values.size, dtype=bool)
    if is_off.any():
        is_outlier[is_off] = outliers.outliers(distances[is_off], 0)
    if max(is_outlier[:n].mean(), is_outlier[n:].mean()) > 0.5:
        return values
    return values.clip(values[~is_outlier].min(), values[~is_outlier].max())


def _pvalues(pooled: Array, n: int, resamples: int, rng: np.random.Generator, n_jobs: int) -> Array:
    """For the distance and its three parts, where the first n values are one sample."""
    pooled = pooled - np.median(pooled)
    pooled /= np.abs(pooled).max() or 1.0
    x, y = np.sort(pooled[:n]), np.sort(pooled[n:])
    # Shapes must also differ once the samples are standardised and mixed, or a shift would count.
    standardised = np.append(_standardised(x), _standardised(y))
    draw = partial(_permuted, np.sort(pooled), np.sort(standardised), n)
    observed = _statistics(x[None], y[None])[0]
    draws = resample(draw, resamples, pooled.size, rng, n_jobs)
    chances = pvalues(np.append(observed, observed[-1]), draws)
    # Skewed values give Welch's statistic one long tail, so each tail has half of the level.
    location, size = (2 * chances[1:5].reshape(2, 2).min(axis=1)).clip(max=1)
    return np.array([chances[0], location, size, chances[5:].max()])


def _permuted(
    pooled: Array, standardised: Array, n: int, count: int, rng: np.random.Generator
) -> Array:
    is_first = rng.permuted(np.tile(np.arange(pooled.size) < n, (count, 1)), axis=1)
    # Picking from sorted values leaves each sample sorted.
    x, y = (side.nonzero()[1].reshape(count, -1) for side in (is_first, ~is_first))
    return np.column_stack(
        [_statistics(pooled[x], pooled[y]), _shape(standardised[x], standardised[y])]
    )


def _statistics(x: Array, y: Array) -> Array:
    """For rows of sorted samples: W2 squared, both tails for means and variances, and shape."""
    squares = ((one - one.mean(axis=1, keepdims=True)) ** 2 for one in (x, y))
    statistics = np.column_stack([_squared_w2(x, y), _welch(x, y), _welch(*squares), _shape(x, y)])
    return statistics * (statistics > _NEGLIGIBLE**2)


def _squared_w2(x: Array, y: Array) -> Array:
    n, m = x.shape[1], y.shape[1]
    steps = np.sort(np.append(np.arange(n) * m, np.arange(m) * n), kind="stable")
    widths = np.diff(steps, append=n * m) / (n * m)
    return (x[:, steps // m] - y[:, steps // n]) ** 2 @ widths


def _welch(x: Array, y: Array) -> Array:
    """Its positive part and its negative part, in two columns."""
    gaps = (x.mean(axis=1) - y.mean(axis=1))[:, None] * [1, -1]
    variance = sum(one.var(axis=1, ddof=1) / one.shape[1] for one in (x, y))
    return (gaps > _NEGLIGIBLE) * gaps / np.sqrt(variance + _NEGLIGIBLE**2)[:, None]


def _shape(x: Array, y: Array) -> Array:
    return _squared_w2(_standardised(x), _standardised(y))


def _standardised(samples: Array) -> Array:
    offsets = samples - samples.mean(axis=-1, keepdims=True)
    deviations = offsets.std(axis=-1, keepdims=True)
    return offsets / np.where(deviations > _NEGLIGIBLE, deviations, np.inf)
