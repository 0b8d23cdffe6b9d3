"""How persistent the noise of a series is, with the doubt that a short series leaves about it.

Cosine transforms of a persistent series are nearly independent, with its spectrum as their
variances (Whittle's likelihood). So a grid of spectra can be weighed, and drawn from, at once.
"""

from __future__ import annotations

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.series.rows import Labels
from transportgeo.inference.resampling import pvalues, resample

# Lag-one coefficients, and variances of added white noise such as that of sampling, with priors.
_ROOTS = {-0.6: 1, -0.3: 1, -0.15: 1, 0: 2, 0.15: 1, 0.3: 1, 0.4: 1, 0.5: 1, 0.6: 1, 0.7: 1,
          0.8: 1, 0.87: 1, 0.93: 1, 0.97: 1, 1: 1.5}  # fmt: skip
_WHITE = {0: 1, 0.3: 0.7, 1: 0.35, 3: 0.04, 10: 0.003}
_SMOOTH_PRIOR = 0.015
NOTE = "Neighbouring periods are alike, so they count for less than independent cases would."
_MOST_AXES = 6
_MOST_PRODUCTS = 20_000_000  # of the columns of a design, in all periods


class Spectra(NamedTuple):
    """A row of variances for each candidate, at the frequencies above 0, and their log priors."""

    variances: Array
    priors: Array


@lru_cache(maxsize=8)
def spectra(n: int) -> Spectra:
    """AR(1) up to a random walk, alone or twice over, plus white noise; and differenced noise."""
    cosines = np.cos(np.pi * np.arange(1, n) / n)
    candidates = [(2 - 2 * cosines + white, _SMOOTH_PRIOR) for white in (0.01, 0.1)]
    for root, prior in _ROOTS.items():
        once = 1 / (1 + root**2 - 2 * root * cosines)
        for white, share in _WHITE.items() if root >= 0.5 else [(0, 1)]:
            candidates.append((once + white, prior * share))
            if root >= 0.5:
                candidates.append((once**2 + 10 * white**2, _SMOOTH_PRIOR * share))
    variances, priors = map(np.array, zip(*candidates))
    return Spectra(variances / np.exp(np.log(variances).mean(axis=1))[:, None], np.log(priors))


def _cosine_transforms(columns: Array) -> Array:
    """The cosine transforms of each column, without that of its mean."""
    from scipy.fft import dct

    return dct(columns, axis=0, norm="ortho")[1:]


class WhittleFit(NamedTuple):
    """What is left of some columns after a regression, under each spectrum.

    Attributes
    ----------
    squares : ndarray
        The generalised sums of squares, with a row for each spectrum.
    volumes : ndarray
        Half the log determinant of the design, which restricted likelihood charges for.
    n, df : int
        The number of periods, and the degrees of freedom left.
    """

    squares: Array
    volumes: Array
    n: int
    df: int

    def deviances(self) -> Array:
        """For each column, -2 log likelihood, averaged over the spectra."""
        logs = spectra(self.n).priors[:, None] - (self.n - 1) / 2 * np.log(self.squares)
        return -2 * np.logaddexp.reduce(logs, axis=0)

    def posterior(self) -> Array:
        """The chance of each spectrum, for each column."""
        logs = (spectra(self.n).priors - self.volumes)[:, None] - self.df / 2 * np.log(self.squares)
        chances = np.exp(logs - logs.max(axis=0))
        return chances / chances.sum(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Normal series, as (column, series, period), each with a spectrum of its own."""
        from scipy.fft import idct

        chosen = np.array([rng.choice(len(own), count, p=own) for own in self.posterior().T])
        variances = np.take_along_axis(self.squares.T, chosen, 1) / rng.chisquare(
            self.df, chosen.shape
        )
        transforms = rng.standard_normal((*chosen.shape, self.n), dtype=np.float32)
        transforms[..., 0] = 0
        transforms[..., 1:] *= np.sqrt(spectra(self.n).variances, dtype=np.float32)[chosen]
        transforms *= np.sqrt(variances)[..., None]
        return idct(transforms, norm="ortho", overwrite_x=True)


def nested_fits(columns: Array, design: Array, placed: int | None = None) -> list[WhittleFit]:
    """The noise about a constant and the first 0, 1, 2, ... columns of the design.

    Column ``placed`` is a step whose place was fitted as well as its size, so it is charged twice.
    """
    n, precisions = len(columns), 1 / spectra(len(columns)).variances
    y, x = _cosine_transforms(columns), _cosine_transforms(design)
    products = np.tensordot(precisions, x[:, :, None] * np.hstack([x, y])[:, None], 1)
    roots = np.linalg.cholesky(products[..., : x.shape[1]])
    explained = np.linalg.solve(roots, products[..., x.shape[1] :]) ** 2
    squares, volumes = precisions @ y**2, np.zeros(len(precisions))
    floor = 1e-12 * squares + 1e-100
    noises = [WhittleFit(np.maximum(squares, floor), volumes, n, n - 1)]
    for k in range(x.shape[1]):
        squares = squares - explained[:, k]
        volumes = volumes + (1 + (k == placed)) * np.log(roots[:, k, k])
        noises.append(WhittleFit(np.maximum(squares, floor), volumes, n, n - 2 - k))
    return noises


def is_persistent(residuals: Array, labels: Labels) -> bool:
    """Whether the cases are periods, by their labels, and neighbours in time are alike."""
    index = as_pandas(labels)
    are_years = index.dtype.kind in "iu" and index.min() > 1500 and index.max() < 2500
    if not (are_years or hasattr(index, "day_of_week")) or not index.is_unique:
        return False
    ordered = residuals[index.argsort()]
    products = (ordered[1:] * ordered[:-1]).sum(axis=1)
    return bool(products.sum() > np.sqrt(products @ products) + 1e-9)  # one standard error


def pvalue_in_time(
    scores: Array,
    basis: Array,
    r: int,
    labels: Labels,
    resamples: int,
    rng: np.random.Generator,
    n_jobs: int,
) -> float:
    """For the last r columns of an orthonormal basis that starts with a constant.

    The F ratio is compared with those of series that are as persistent as the residuals.
    """
    order = as_pandas(labels).argsort()
    scores, basis = scores[order, :_MOST_AXES], basis[order]
    is_small = basis.size * len(basis.T) <= _MOST_PRODUCTS
    design = basis[:, 1:] if is_small else basis[:, :0]
    noise = nested_fits(scores - basis @ (basis.T @ scores), design)[-1]
    draws = resample(partial(_drawn_ratios, noise, basis, r), resamples, scores.size, rng, n_jobs)
    return float(pvalues(_ratios(scores.T[:, None], basis, r), draws))


def _drawn_ratios(
    noise: WhittleFit, basis: Array, r: int, count: int, rng: np.random.Generator
) -> Array:
    return _ratios(noise.draw(count, rng).astype(float), basis, r)


def _ratios(paths: Array, basis: Array, r: int) -> Array:
    explained = ((paths @ basis) ** 2).sum(axis=0)
    left = (paths**2).sum(axis=(0, 2)) - explained.sum(axis=1)
    return explained[:, -r:].sum(axis=1) / left.clip(1e-200)
