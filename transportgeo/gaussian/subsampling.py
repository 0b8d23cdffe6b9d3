"""The estimate from part of a normal sample, drawn given the estimate from all of it."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.gaussian import factors
from transportgeo.gaussian.laws import Gaussian


def subsample(laws: Gaussian, size: float, rng: np.random.Generator) -> Gaussian:
    """A batch in which each law from a larger sample is as if from ``size`` of its rows."""
    is_larger = laws.sample_size > size
    if not is_larger.any():
        return laws
    n, d = laws.sample_size[is_larger, None, None], laws.dim
    # Split a standard normal sample in two, and then move the whole to the law's own moments.
    kept, rest = _wishart(np.full(n.shape, size - 1), d, rng), _wishart(n - size - 1, d, rng)
    gap = rng.standard_normal((len(n), d, 1))
    whole = np.linalg.cholesky(sum(map(factors.covariance, (kept, rest, gap))) / (n - 1))
    to_law = laws._factor[is_larger] @ np.linalg.inv(whole)
    mean, cov = laws.mean(), laws.cov()
    mean[is_larger] += (to_law @ gap * np.sqrt(1 / size - 1 / n))[..., 0]
    cov[is_larger] = factors.covariance(to_law @ kept) / (size - 1)
    return Gaussian._of(mean, cov)


def _wishart(df: Array, d: int, rng: np.random.Generator) -> Array:
    """Bartlett's factors of standard Wishart matrices, of lower rank where df is below d."""
    left = (df - np.arange(d)).clip(0)
    below = np.tril(rng.standard_normal((len(df), d, d)), -1) * (left > 0)
    return below + np.eye(d) * np.sqrt(2 * rng.standard_gamma(left / 2))
