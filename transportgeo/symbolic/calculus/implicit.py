"""An inverse that has no closed form, as a SymPy function that evaluates and prints."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from transportgeo.algebra.checks import Array
from transportgeo.symbolic.calculus.intervals import approximate, crossing
from transportgeo.symbolic.calculus.nodes import Inverse, X
from transportgeo.symbolic.calculus.sizes import MAX_NESTING, Undecided, check_size

# Fixed indices keep a pickled formula valid in another process.
_BOUND = [sp.Dummy(name, dummy_index=2, real=True) for name in "tsw"]


class ImplicitInverse(Inverse):
    """``ImplicitInverse(f, lo, hi, y)``: where in [lo, hi] the increasing ``f`` equals y."""

    @classmethod
    def of(cls, formula: sp.Expr, lo: sp.Expr, hi: sp.Expr, y: sp.Expr) -> sp.Expr:
        """Invert a formula in X."""
        # Each level of nesting binds a symbol of its own, so that substitution cannot capture.
        level = len({node.variables for node in formula.atoms(sp.Lambda)})
        check_size("The nesting of implicit inverses", level + 1, MAX_NESTING)
        return cls(sp.Lambda(_BOUND[level], formula.xreplace({X: _BOUND[level]})), lo, hi, y)

    @classmethod
    def eval(cls, f: sp.Lambda, lo: sp.Expr, hi: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if y.free_symbols:
            return None
        return next((end for end in (lo, hi) if (end.is_finite or y == end) and f(end) == y), None)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        f, y = self.formula, self.args[3]
        drift = sp.S.Zero if symbol == X else f.diff(symbol)
        return (y.diff(symbol) - drift.xreplace({X: self})) / f.diff(X).xreplace({X: self})

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        try:
            return None if self.free_symbols else sp.Float(approximate(self, prec), precision=prec)
        except Undecided:
            return None

    def _eval_expand_basic(self, **hints: Any) -> sp.Expr:
        return self

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        f, y = self.args[0], self.args[3]
        name = sp.Symbol(f.variables[0].name)
        rule = rf"{name} \mapsto {printer._print(f(name))}"
        text = rf"\left({rule}\right)^{{-1}}\left({printer._print(y)}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"

    def _numpycode(self, printer: Any) -> str:
        f, rest = self.args[0], ", ".join(map(printer._print, self.args[1:]))
        name = sp.Symbol(f"_bound_{f.variables[0].name}")
        return f"ImplicitInverse(lambda {name}: {printer._print(f(name))}, {rest})"

    _pythoncode = _numpycode

    def _mpmathcode(self, printer: Any) -> str:
        return f"{self._numpycode(printer)[:-1]}, precise=True)"

    @staticmethod
    def _imp_(f: Any, lo: Any, hi: Any, y: Any, precise: bool = False) -> Any:
        # SymPy's lambdify looks for this name.
        return _solve(f, lo, hi, y) if precise else bisect(f, float(lo), float(hi), y)


def _rank(bits: Any) -> Any:
    """Turn the bits of floats into integers in the same order, and back."""
    return np.where(bits < 0, -(bits & np.int64(2**63 - 1)) - 1, bits)


def bisect(f: Callable[[Array], Array], lo: float, hi: float, y: Any) -> Array:
    """Return the first float from lo to hi at which an increasing f reaches y."""
    y = np.asarray(y, dtype=float)
    low, high = (np.full(y.shape, _rank(np.array(end).view(np.int64))) for end in (lo, hi))

    def as_float(rank: Any) -> Array:
        return np.where(rank < 0, -(-rank - 1).view(np.float64), rank.view(np.float64))

    with np.errstate(all="ignore"):
        # Halving the count of floats, not the length, gives full precision at any scale.
        for _ in range(64):
            middle = np.asarray((low >> 1) + (high >> 1) + (low & high & 1))
            x = as_float(middle)
            value = f(x)
            reached = np.where(np.isnan(value), x > 1, value >= y)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(np.isnan(y), np.nan, as_float(high))


def _solve(f: Callable[[Any], Any], lo: Any, hi: Any, y: Any) -> Any:
    """Estimate where an increasing f equals y, at the precision to which mpmath is set."""
    mp = mpmath.mp
    lo, hi = mp.mpf(lo), mp.mpf(hi)
    for end in filter(mp.isfinite, (lo, hi)):
        with suppress(ArithmeticError, ValueError):  # the formula may read 0/0 there
            if f(end) == y:
                return end
    with mp.extraprec(20):
        root = crossing(mp, lambda t: f(t) - y, lo, hi, mp.prec, regular=False)
    return +root
