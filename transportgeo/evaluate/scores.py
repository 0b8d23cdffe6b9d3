"""How far a forecast is from the period that followed it."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import Distribution, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING

SCORES = ("w2", "w1", "crps", "pinball")
LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_LARGE_SAMPLE = 10_000


def score(name: str, forecast: Distribution, observed: Distribution, levels: Array) -> float:
    """That score, or 0 for rounding error, which a ratio or a test would take for a real loss."""
    if name == "crps":
        loss = _crps(forecast, values_of(observed))
    elif name == "pinball":
        loss = _pinball(forecast, values_of(observed), levels)
    else:
        loss = wasserstein(forecast, observed, 2 if name == "w2" else 1)
    return loss if loss > rounding(observed) else 0.0


def rounding(observed: Distribution) -> float:
    """The size below which a gap to these values is rounding error."""
    return ROUNDING * max(map(abs, observed.support))


def values_of(observed: Distribution) -> Distribution:
    """The values behind a sample's curve, each as an atom; any other distribution as it is.

    The curve spreads the extreme values inward, which would hide breaches of a far quantile.
    """
    size = observed.sample_size
    if size is None or size != round(size) or size > _LARGE_SAMPLE:
        return observed
    levels, heights = observed.knots
    halves = 2 * size * levels
    # A curve through the values has a knot halfway through each; a histogram has none there.
    is_through_values = np.allclose(halves, halves.round()) and (halves.round() % 2).any()
    if not is_through_values:
        return observed
    values = observed.quantile((np.arange(size) + 0.5) / size)
    values[[0, -1]] = heights[[0, -1]]
    return Distribution.from_atoms(values)


def _crps(forecast: Distribution, values: Distribution) -> float:
    """The mean CRPS of the values: the integral of (F - G)² + G (1 - G)."""
    x = np.union1d(forecast.knots[1], values.knots[1])
    widths = np.diff(x)
    # Between knots the integrand is quadratic, so two Gauss points are exact.
    points = x[:-1] + np.outer(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), widths)
    f, g = forecast.cdf(points), values.cdf(points)
    return float(((f - g) ** 2 + g * (1 - g)).mean(axis=0) @ widths)


def _pinball(forecast: Distribution, values: Distribution, levels: Array) -> float:
    """The mean pinball loss over the values and the levels."""
    quantiles = forecast.quantile(levels)
    below = values.cdf(quantiles)
    shortfalls = below * (quantiles - values.tail_mean(below))
    return float(np.mean(levels * (values.mean() - quantiles) + shortfalls))


def breaches(forecast: Distribution, observed: Distribution, levels: Array) -> Array:
    """The share of values strictly below each low quantile, and above the median and the rest."""
    quantiles, values, slack = forecast.quantile(levels), values_of(observed), rounding(observed)
    under = np.nextafter(quantiles - slack, -np.inf)
    return np.where(levels < 0.5, values.cdf(under), 1 - values.cdf(quantiles + slack))
