"""Serial dependence in a series of distributions, of maps, or of a model's residuals."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries, checks, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import as_batch
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.algebra.tangent.vectors import coordinates
from transportgeo.engine import driver
from transportgeo.engine.protocol import Fit, fit_of
from transportgeo.inference import robust

FEWEST_PERIODS = 3
_RESOLUTION = 200
_NORMAL_975 = 1.959963984540054
_MARK = "_fitted_lags"
_NEGLIGIBLE = 1e-12  # variation this small, relative to the values, is rounding


class Autocorrelation(NamedTuple):
    """The autocorrelation at each lag, and the bound that 95% keep to under independence."""

    lags: Array
    values: Array
    bound: float


class Portmanteau(NamedTuple):
    """A test of independence: Ljung and Box's statistic, on ``df`` degrees of freedom."""

    statistic: float
    pvalue: float
    lags: int
    df: int


def displacements(maps: TransportSeries) -> tuple[Array, Array, Array]:
    """Points for each map, where it sends them, and their weights."""
    (low, high), expression = maps.support, rows.expression(maps)
    # Residuals know their sources, which may fill only a changing part of the support.
    if math.isfinite(high - low) and getattr(expression, "pairs", None) is None:
        grid = Grid.cosine(_RESOLUTION)
        points = np.clip(low + (high - low) * grid.levels[None], low, high)
        return points, expression.curves.evaluate(points), grid.weights
    # Each map is read across its own knots, of which the outer ones stand for little mass.
    curves, shares = expression.curves, (np.arange(_RESOLUTION) + 0.5) / _RESOLUTION
    ranks = curves.first[:, None] + (curves.sizes[:, None] - 1) * shares
    points, weights = np.interp(ranks, np.arange(curves.x.size), curves.x), np.sin(np.pi * shares)
    return points, curves.evaluate(points), weights / weights.sum()


def _fit_behind(data: object) -> Fit | None:
    return data if isinstance(data, Fit) else fit_of(data)


def _vectors(data: object) -> tuple[Array, Array]:
    """A centred vector for each period, in the geometry's inner product; each column's weight."""
    data = as_batch(data)
    if isinstance(data, TransportSeries):
        start, end, weights = displacements(data)
        moves, values = (end - start) * np.sqrt(weights), end * np.sqrt(weights)
    else:
        if isinstance(data, DistributionSeries):
            seen = Grid.cosine(_RESOLUTION).sample(data)
            made, n_units = seen[:1], 1
        elif (fit := _fit_behind(data)) is not None:
            (made, seen), n_units = driver.one_step(fit), fit.data.n_units
        else:
            raise TypeError(
                "series must be a DistributionSeries, a TransportSeries or a fitted model, not "
                f"{type(data).__name__}; build one with DistributionSeries(distributions)."
            )
        moves = coordinates(log_map(seen, made)).reshape(len(seen) // n_units, -1)
        values = seen.grid.coordinates(seen.table)
        weights = np.tile(seen.grid.coordinates(np.ones_like(seen.table[:1]))[0] ** 2, n_units)
    if len(moves) < FEWEST_PERIODS:
        raise ValueError(
            f"Autocorrelation needs at least {FEWEST_PERIODS} periods, but there are {len(moves)}."
        )
    vectors = moves - moves.mean(axis=0)
    size = np.abs(vectors).max()
    varies = size > _NEGLIGIBLE * np.abs(values).max()
    return (vectors / size if varies else np.zeros_like(vectors)), weights


def _correlations(vectors: Array, lags: Any) -> tuple[Array, float]:
    """The autocorrelations from lag 1, and n times their variance under independence."""
    n = len(vectors)
    if checks.as_count("lags", lags) >= n:
        raise ValueError(f"lags is {lags}, but {n} periods allow at most {n - 1}.")
    total = float(np.vdot(vectors, vectors))
    if not total:
        return np.zeros(lags), 1.0
    values = [np.vdot(vectors[lag:], vectors[:-lag]) / total for lag in range(1, lags + 1)]
    gram = vectors @ vectors.T if n < vectors.shape[1] else vectors.T @ vectors
    return np.array(values), float(np.vdot(gram, gram)) / total**2


def autocorrelation(series: Any, lags: int | None = None) -> Autocorrelation:
    """Return the Wasserstein autocorrelation at the lags from 1.

    It is the autocovariance of the quantile functions, integrated over the levels, as a share
    of that at lag 0. A series that never changes gets zeros.

    Parameters
    ----------
    series : DistributionSeries, TransportSeries or fitted model
        Maps count by how far they move points: those of a bounded support, or else those of
        their own range. Of a model, the residuals are used.
    lags : int, optional
        The longest lag; by default 10 log10(n), and at most half of the n periods.

    Returns
    -------
    Autocorrelation
        With ``lags``, ``values`` and ``bound``.

    Examples
    --------
    >>> series = DistributionSeries.from_samples([[k % 2, 2 + k % 2] for k in range(10)])
    >>> autocorrelation(series, 2).values.round(6).tolist()
    [-0.9, 0.8]
    """
    vectors, _ = _vectors(series)
    n = len(vectors)
    lags = min(int(10 * math.log10(n)), n // 2) if lags is None else lags
    values, variance = _correlations(vectors, lags)
    return Autocorrelation(np.arange(1, lags + 1), values, _NORMAL_975 * math.sqrt(variance / n))


def fitted_lags(fit: Fit) -> int:
    """The degrees of freedom that a fit takes from its residuals' autocorrelations.

    Parameters that act at the same lag, such as one for each component, take one between them.
    """
    if not fit.data.in_time:
        return 0
    listing = fit.listing
    return min(int((~listing.is_fixed).sum()), max(listing.depth, 1))


def remember_fitted_lags(residuals: TransportSeries, fit: Fit) -> TransportSeries:
    """The residuals, marked so that a test of them alone allows for the fit."""
    vars(residuals)[_MARK] = fitted_lags(fit)
    return residuals


def portmanteau(series: Any, lags: int | None = None, *, fitted: int | None = None) -> Portmanteau:
    """Test whether the periods are independent, by Ljung and Box's sum of autocorrelations.

    The sum is rescaled for the number of directions in which the distributions vary. The p-value
    allows for changes in variance and in sample size, heavy tails and outliers.

    Parameters
    ----------
    series : DistributionSeries, TransportSeries or fitted model
        As for ``autocorrelation``.
    lags : int, optional
        By default ln(n) for n periods, plus ``fitted``.
    fitted : int, optional
        The degrees of freedom that a fit has used up; by default a model's fitted lags.

    Returns
    -------
    Portmanteau
        With ``statistic``, ``pvalue``, ``lags`` and ``df``.

    Examples
    --------
    >>> series = DistributionSeries.from_samples([[k % 2, 2 + k % 2] for k in range(10)])
    >>> portmanteau(series).pvalue < 0.001
    True
    """
    from scipy.special import chdtrc

    vectors, weights = _vectors(series)
    n, fit = len(vectors), _fit_behind(series)
    if fitted is None:
        fitted = vars(series).get(_MARK, 0) if fit is None else fitted_lags(fit)
    fitted = checks.as_count("fitted", fitted, 0)
    lags = min(round(math.log(n)) + fitted, n - 1) if lags is None else lags
    statistic = _ljung_box(*_correlations(vectors, lags), n)
    if lags <= fitted:
        fix = "give more lags" if fitted < n - 1 else f"{n} periods are too few for that"
        raise ValueError(f"lags must exceed the {fitted} fitted parameters, but is {lags}; {fix}.")
    design = _size_design(series if fit is None else fit.data.given, n)
    has_weight = weights > 0
    table = vectors[:, has_weight] / np.sqrt(weights[has_weight])
    scores = robust.bounded_residuals(table, design, weights[has_weight])
    pvalue = chdtrc(lags - fitted, _robust_sum(scores, design, lags))
    return Portmanteau(statistic, float(pvalue), lags, lags - fitted)


def _ljung_box(values: Array, variances: Array | float, n: int) -> float:
    return float(n * (n + 2) * (values**2 / variances / (n - np.arange(1, values.size + 1))).sum())


def _size_design(series: object, n: int) -> Array:
    """A constant and, for the last n periods, what the bias of a small sample's tails follows."""
    sizes = series.sample_size[-n:] if isinstance(series, DistributionSeries) else np.ones(n)
    return np.vander(sizes**-0.5, 2) if np.ptp(sizes) > 0 else np.ones((n, 1))


def _robust_sum(scores: Array, design: Array, lags: int) -> float:
    """Ljung and Box's sum, of residuals from the design that may vary in many directions.

    If large values come together, each lag gets its own variance (Lobato, Nankervis and Savin).
    """
    n, basis = len(scores), np.linalg.qr(design)[0]
    values, variance = _correlations(scores, lags)

    def products(columns: Array) -> list[Array]:
        return [(columns[lag:] * columns[:-lag]).sum(axis=1) for lag in range(1, lags + 1)]

    # Centring biases every direction alike, and their sum allows for the bias of only one.
    values += (1 - variance) * np.array([one.sum() for one in products(basis)]) / (n - len(basis.T))
    squares = (scores**2).sum(axis=1, keepdims=True)
    together = sum(one.sum() for one in products(squares - squares.mean()))
    if together <= 1.5 * math.sqrt(lags * n) * squares.var() + 1e-9:  # 1.5 standard errors
        return _ljung_box(values, variance, n)
    variances = np.array([one @ one for one in products(scores)]) / squares.sum() ** 2
    return float(np.sum(values**2 / (variances + 1e-200)))
