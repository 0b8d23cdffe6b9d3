"""Conversions to and from SciPy's distributions. Imported at first use, as scipy.stats is slow."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from transportgeo.algebra import samples
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.shapes import normal_scores

_MOST_LATTICE_ATOMS = 1_000_000
# Quantiles of a continuous law that coincide over less mass than this do so by rounding.
_LIGHTEST_ATOM = 1e-3


class Piecewise(stats.rv_continuous):
    """A distribution with atoms or gaps, which none of SciPy's own classes can hold."""

    def __init__(self, law: Any, **options: Any) -> None:
        self.law = law
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:  # how SciPy copies it when freezing
        return {**super()._updated_ctor_param(), "law": self.law}

    def _cdf(self, x: Array) -> Array:
        return self.law.cdf(x)

    def _ppf(self, u: Array) -> Array:
        return self.law.quantile(u)

    def _pdf(self, x: Array) -> Array:
        return self.law.pdf(x)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.law.mean(), self.law.var(), None, None


def to_scipy(law: Any) -> Any:
    """A frozen SciPy distribution for a ``Distribution``."""
    curves = law._curves
    if curves.staircase:
        levels, values = curves.staircase
        atoms, which = np.unique(values, return_inverse=True)
        return stats.rv_discrete(values=(atoms, np.bincount(which, np.diff(levels, prepend=0))))()
    if not curves.has_flats and not curves.has_jumps:
        return stats.rv_histogram((np.diff(curves.x), curves.y), density=False)()
    # SciPy takes the CDF to be 0 at the lower bound, which would hide an atom there.
    low = np.nextafter(curves.y[0], -np.inf) if curves.y[0] == curves.y[1] else curves.y[0]
    return Piecewise(law, a=low, b=curves.y[-1])()


def from_scipy(dist: Any) -> Curves:
    quantile = getattr(dist, "icdf", None) or getattr(dist, "ppf", None)
    shapes_missing = getattr(dist, "numargs", 0) > 0
    if quantile is None or isinstance(dist, type) or shapes_missing:
        raise TypeError(
            "dist must be a SciPy distribution with its parameters given, such as "
            f"stats.gamma(2), not {type(dist).__name__}."
        )
    family = getattr(dist, "dist", dist)
    if isinstance(family, Piecewise) and dist.support() == family.support():
        return family.law._curves
    levels = normal_scores()[0]
    with np.errstate(all="ignore"):
        median = np.asarray(quantile(0.5), dtype=float)
        if median.ndim or np.isnan(median):
            raise ValueError("dist must be one distribution with valid, scalar parameters.")
        values = np.asarray(quantile(levels), dtype=float)
        if isinstance(family, stats.rv_discrete) or (hasattr(dist, "pmf") and dist.pmf(median) > 0):
            return _discrete(dist, family, values[1:-1])
    finite = np.flatnonzero(np.isfinite(values))
    # An infinite tail is cut where less than 1e-11 of the mass is left.
    u = np.concatenate([[0], levels[finite[1:-1]], [1]])
    return _without_light_atoms(Curves(u, np.maximum.accumulate(values[finite])))


def _without_light_atoms(curves: Curves) -> Curves:
    u, q = curves.x, curves.y
    first, last = q.searchsorted(q, "left"), q.searchsorted(q, "right") - 1
    stays = np.arange(u.size) == np.where(q == q[-1], last, first)
    return curves.keep(stays | (u[last] - u[first] > _LIGHTEST_ATOM))


def _discrete(dist: Any, family: Any, quantiles: Array) -> Curves:
    if hasattr(family, "xk"):
        return samples.from_atoms(family.xk + (dist.support()[0] - family.xk[0]), family.pk)
    quantiles = quantiles[np.isfinite(quantiles)]
    if np.ptp(quantiles) > _MOST_LATTICE_ATOMS:
        raise ValueError(
            f"dist has more than {_MOST_LATTICE_ATOMS:,} atoms; truncate it, or draw from it "
            "and use from_samples."
        )
    atoms = quantiles[0] + np.arange(round(np.ptp(quantiles)) + 1)
    masses = dist.pmf(atoms)
    if masses.sum() < 1 - 1e-9:  # with a fractional loc, SciPy's pmf misses atoms by rounding
        masses = np.diff(dist.cdf(atoms + 0.5), prepend=0).clip(0)
    return samples.from_atoms(atoms, masses)
