"""The quantile function of a random variable from ``sympy.stats``."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from transportgeo.symbolic.calculus.constants import compare
from transportgeo.symbolic.calculus.inverses import invert
from transportgeo.symbolic.calculus.monotone import NotMonotone, prove_monotone
from transportgeo.symbolic.calculus.nodes import X
from transportgeo.symbolic.objects.construction import prove_formula
from transportgeo.symbolic.objects.formulas import LEVELS, left_continuous
from transportgeo.symbolic.objects.inputs import exact, formula_in_x
from transportgeo.symbolic.objects.words import Formula

_FIX = "give its quantile function as a formula, or use Distribution.from_scipy"


def _continuous_quantile(variable: sp.Expr, cdf: sp.Expr) -> Formula:
    """Invert a distribution function. SymPy's own inverse is a set of solutions for most laws."""
    name, values = f"The law of {variable}", variable.pspace.distribution.set
    span = exact(values.inf, name, infinite=True), exact(values.sup, name, infinite=True)
    proof = prove_monotone(cdf, *span, name)
    if compare(proof.start, LEVELS[0]) or compare(proof.end, LEVELS[1]) or not proof.invertible:
        raise ValueError(f"{name} does not rise steadily from 0 to 1 on {values}; {_FIX}.")
    return Formula(invert(cdf, *span), LEVELS, span, condition=proof.condition, tails=True)


def _transformed(law: Formula, function: sp.Expr, name: str) -> Formula:
    """Return the quantile function of a non-decreasing function of a continuous variable."""
    proof = prove_monotone(function, *law.image, name)
    expr = left_continuous(function.xreplace({X: law.expr}))
    condition = law.condition & proof.condition
    return Formula(expr, LEVELS, (proof.start, proof.end), proof.invertible, condition, tails=True)


def _mirrored(law: Formula) -> Formula:
    """Return the quantile function of minus a continuous variable."""
    lo, hi = law.image
    return replace(law, expr=-law.expr.xreplace({X: 1 - X}), image=(-hi, -lo))


def quantile_of(expr: sp.Expr) -> Formula:
    """Return the quantile function of a finite variable, or a monotone function of another."""
    from sympy import stats  # slow to load, but whoever has a random variable has loaded it

    variable, *others = stats.random_symbols(expr)
    point, space = sp.Dummy(real=True), variable.pspace

    def in_x(formula: sp.Expr) -> sp.Expr:
        return formula_in_x(formula, point, f"The law of {expr}")[0]

    if others or not (space.is_Finite or space.is_Continuous) or not hasattr(space, "distribution"):
        raise ValueError(f"{expr} must have one random variable, finite or continuous; {_FIX}.")
    if space.is_Finite:
        return prove_formula(in_x(stats.quantile(expr)(point)), LEVELS, quantile=True)
    law = _continuous_quantile(variable, in_x(sp.expand_func(stats.cdf(variable)(point))))
    function = in_x(expr.xreplace({variable: point}))
    with suppress(NotMonotone):
        return _transformed(law, function, str(expr))
    with suppress(NotMonotone):
        return _transformed(_mirrored(law), function.xreplace({X: -X}), str(expr))
    raise ValueError(f"{expr} is not a monotone function of {variable}; {_FIX}.")
