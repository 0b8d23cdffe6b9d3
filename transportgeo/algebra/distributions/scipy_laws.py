"""Conversions to and from SciPy's distributions. Imported at first use, as scipy.stats is slow."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import functions, integrals, merging
from transportgeo.algebra.curves.knots import MOST_TRACED
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.distributions import samples, shapes
from transportgeo.algebra.distributions.base import densities_at, levels_at, quantiles_at

_MOST_LATTICE_ATOMS = 1_000_000
# Quantiles of a continuous law that coincide over less mass than this do so by rounding.
_LIGHTEST_ATOM = 1e-3
_TAIL = 2e-12  # the mass that is cut from an infinite tail
_LEVEL_ERROR = 2e-5


class _Moments:
    """Moments about the mean. SciPy's go through raw moments, which cancel far from zero."""

    curves: Curves

    def _stats(self, moments: str = "mv") -> tuple[float, float, float | None, float | None]:
        mean, sd = integrals.means(self.curves)[0], integrals.deviations(self.curves)[0]
        if not sd or not {"s", "k"} & set(moments):
            return mean, sd**2, None, None
        scores = self.curves.with_values((self.curves.y - mean) / sd)
        return mean, sd**2, _power_mean(scores, 3), _power_mean(scores, 4) - 3

    def _munp(self, order: int) -> float:
        return _power_mean(self.curves, order)


def _power_mean(curves: Curves, order: int) -> float:
    return functions.expectations(curves, lambda x: x**order)[0]


def _mean_between(
    law: Curves, f: functions.Function | None, lb: float | None, ub: float | None, conditional: bool
) -> float:
    """SciPy's ``expect``. Its own misses atoms beside a density, and takes others to be whole."""
    ends = [-np.inf if lb is None else np.nextafter(lb, -np.inf), np.inf if ub is None else ub]
    levels = levels_at(law, np.array(ends))[0]
    mass = levels[1] - levels[0]
    if mass <= 0:
        if conditional:
            raise ValueError(f"There is no mass from lb={lb} to ub={ub} to condition on.")
        return 0.0
    part = merging.push(Curves(np.array([0.0, 1.0]), levels), law)
    mean = functions.expectations(part, np.positive if f is None else f)[0]
    return mean if conditional else mass * mean


# SciPy does not export the class that holds a table of atoms.
class Discrete(_Moments, type(stats.rv_discrete(values=([0], [1])))):  # type: ignore[misc]
    """A discrete distribution."""

    def __new__(cls, *args: Any, **options: Any) -> Discrete:
        return object.__new__(cls)  # SciPy's own would return an instance of its class

    @property
    def curves(self) -> Curves:  # type: ignore[override]
        return samples.from_atoms(self.xk, self.pk)

    def expect(
        self,
        func: functions.Function | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **sum_options: Any,
    ) -> float:
        return _mean_between(samples.from_atoms(self.xk + loc, self.pk), func, lb, ub, conditional)


class Piecewise(_Moments, stats.rv_continuous):
    """A distribution with a density between its knots, and perhaps atoms and gaps."""

    def __init__(self, curves: Curves, **options: Any) -> None:
        self.curves = curves
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:  # how SciPy copies it when freezing
        return {**super()._updated_ctor_param(), "curves": self.curves}

    def _cdf(self, x: Array) -> Array:
        return levels_at(self.curves, np.ravel(x)).reshape(np.shape(x))

    def _ppf(self, u: Array) -> Array:
        return quantiles_at(self.curves, np.ravel(u)).reshape(np.shape(u))

    def _pdf(self, x: Array) -> Array:
        return densities_at(self.curves, np.ravel(x)).reshape(np.shape(x))

    def _entropy(self) -> float:
        mass = self.curves.steps(self.curves.x)
        with np.errstate(divide="ignore"):  # an atom makes it minus infinity
            return float(mass[mass > 0] @ np.log(self.curves.slopes[mass > 0]))

    def expect(
        self,
        func: functions.Function | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **quad_options: Any,
    ) -> float:
        law = self.curves.with_values(loc + scale * self.curves.y)
        return _mean_between(law, func, lb, ub, conditional)


def to_scipy(curves: Curves) -> Any:
    """A frozen SciPy distribution for a quantile function."""
    if curves.staircase:
        levels, values = curves.staircase
        atoms, which = np.unique(values, return_inverse=True)
        return Discrete(values=(atoms, np.bincount(which, np.diff(levels, prepend=0))))()
    # SciPy takes the CDF to be 0 at the lower bound, which would hide an atom there.
    low = np.nextafter(curves.y[0], -np.inf) if curves.y[0] == curves.y[1] else curves.y[0]
    return Piecewise(curves, a=low, b=curves.y[-1])()


def from_scipy(dist: Any) -> Curves:
    quantile = getattr(dist, "icdf", None) or getattr(dist, "ppf", None)
    shapes_missing = getattr(dist, "numargs", 0) > 0
    if quantile is None or isinstance(dist, type) or shapes_missing:
        raise TypeError(
            "dist must be a SciPy distribution with its parameters given, such as "
            f"stats.gamma(2), not {type(dist).__name__}."
        )
    family = getattr(dist, "dist", dist)
    with np.errstate(all="ignore"):
        lowest = np.asarray(quantile(0.0), dtype=float)
        if lowest.ndim or np.isnan(lowest):
            raise ValueError("dist must be one distribution with valid, scalar parameters.")
        if isinstance(family, Piecewise | stats.rv_histogram):
            return _placed(dist, family)
        if hasattr(family, "xk"):
            return samples.from_atoms(family.xk + (dist.support()[0] - family.xk[0]), family.pk)
        if _is_discrete(family):
            return _lattice(dist, family, quantile)
        return _continuous(quantile)


def _placed(dist: Any, family: Any) -> Curves:
    """A law that is piecewise linear already, at the location and scale that it was frozen with."""
    if isinstance(family, Piecewise):
        curves = family.curves
    else:
        curves = shapes.from_histogram(family._hbins, np.diff(family.cdf(family._hbins)).clip(0))
    (low, high), (start, end) = dist.support(), family.support()
    if (low, high) == (start, end):
        return curves
    return curves.with_values(low + (curves.y - start) * ((high - low) / (end - start)))


def _is_discrete(family: Any) -> bool:
    # SciPy does not export the base class of its newer discrete laws.
    names = {kind.__name__ for kind in type(family).__mro__}
    return bool(names & {"rv_discrete", "DiscreteDistribution"})


def _continuous(quantile: functions.Function) -> Curves:
    u = shapes.normal_scores()[0]
    q = np.asarray(quantile(u), dtype=float)
    finite = np.flatnonzero(np.isfinite(q))
    if finite.size < 2:
        raise ValueError("dist must be one distribution with valid, scalar parameters.")
    u, q = _refined(quantile, u[finite], np.maximum.accumulate(q[finite]))
    u[0], u[-1] = 0, 1  # an infinite tail is cut where less than 1e-11 of the mass is left
    return _without_light_atoms(Curves(u, np.maximum.accumulate(q)))


def _refined(quantile: functions.Function, u: Array, q: Array) -> tuple[Array, Array]:
    """More knots where a chord misses the quantile function: at a gap, or at a kink."""
    piece = np.arange(u.size - 1)
    while u.size <= MOST_TRACED:
        # Quantiles in a far tail, or nearly equal ones, are too noisy to refine.
        has_mass = (u[piece + 1] - u[piece] > _TAIL) & (np.abs(u[piece] - 0.5) < 0.5 - 1e-7)
        piece = piece[has_mass & (q[piece + 1] - q[piece] > 1e-9 * np.abs(q[piece]))]
        if not piece.size:
            break
        mass, middle = u[piece + 1] - u[piece], (u[piece] + u[piece + 1]) / 2
        values = np.asarray(quantile(middle), dtype=float).clip(q[piece], q[piece + 1])
        bend = np.abs((values - q[piece]) / (q[piece + 1] - q[piece]) - 0.5)
        split = (bend > 0.25) | (bend * mass > _LEVEL_ERROR)
        after = piece[split] + 1
        u, q = np.insert(u, after, middle[split]), np.insert(q, after, values[split])
        piece = ((after + np.arange(after.size))[:, None] + [-1, 0]).ravel()
    return u, q


def _without_light_atoms(curves: Curves) -> Curves:
    u, q = curves.x, curves.y
    first, last = q.searchsorted(q, "left"), q.searchsorted(q, "right") - 1
    stays = np.arange(u.size) == np.where(q == q[-1], last, first)
    return curves.keep(stays | (u[last] - u[first] > _LIGHTEST_ATOM))


def _lattice(dist: Any, family: Any, quantile: functions.Function) -> Curves:
    # Without a formula for the CDF, SciPy finds a quantile by adding up every atom below it. So
    # the tail is weighed first, from the lowest atom if that one already has mass.
    lowest = dist.support()[0]
    is_summed = getattr(type(family), "_cdf", None) is stats.rv_discrete._cdf
    starts_low = np.isfinite(lowest) and (is_summed or dist.cdf(lowest + 0.5) > _TAIL)
    start = lowest if starts_low else quantile(_TAIL)
    if not dist.cdf(start + _MOST_LATTICE_ATOMS) >= 1 - _TAIL:
        raise ValueError(
            f"dist has more than {_MOST_LATTICE_ATOMS:,} atoms; truncate it, or draw from it "
            "and use from_samples."
        )
    ends = np.asarray(quantile(shapes.normal_scores()[0][[1, -2]]), dtype=float)
    atoms = ends[0] + np.arange(round(min(ends[1] - ends[0], _MOST_LATTICE_ATOMS)) + 1)
    masses = dist.pmf(atoms)
    if masses.sum() < 1 - 1e-9:  # with a fractional loc, SciPy's pmf misses atoms by rounding
        masses = np.diff(dist.cdf(atoms + 0.5), prepend=0).clip(0)
    return samples.from_atoms(atoms, masses)
