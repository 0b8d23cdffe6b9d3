"""Distributions whose quantile function is backed by SymPy."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from transportgeo.algebra import Distribution, TangentVector, TransportMap, checks
from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.maps.base import MapBase
from transportgeo.symbolic.calculus.constants import at_most, compare, limit_at
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.integrals import integrate, total
from transportgeo.symbolic.calculus.inverses import generalised_inverse
from transportgeo.symbolic.calculus.monotone import NotMonotone, solve_condition, value_at
from transportgeo.symbolic.calculus.nodes import Ranged, X, has_infinity, is_infinite, operation
from transportgeo.symbolic.calculus.norms import by_branch
from transportgeo.symbolic.calculus.signs import pieces
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import floats, formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.construction import prove_formula, with_values
from transportgeo.symbolic.objects.copies import positive_tolerance, starting_knots, trace
from transportgeo.symbolic.objects.couplings import map_across_atoms_and_gaps
from transportgeo.symbolic.objects.equality import compare_formulas
from transportgeo.symbolic.objects.formulas import LEVELS, WHOLE_LINE
from transportgeo.symbolic.objects.inputs import (
    exact,
    exact_exponent,
    formula_in_x,
    has_randomness,
    support_of_numeric,
)
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.means import read_weights
from transportgeo.symbolic.objects.random_variables import quantile_of
from transportgeo.symbolic.objects.recording import held, in_claim
from transportgeo.symbolic.objects.scaling import scale
from transportgeo.symbolic.objects.terms import written
from transportgeo.symbolic.objects.vectors import ExactVector
from transportgeo.symbolic.objects.words import Formula, Multiple, Span, Word, join, letter

_TAIL_MASS = 1e-9  # where a numeric copy cuts an unbounded tail


def exact_distribution(quantile: Any, variable: Any = None) -> ExactDistribution:
    """Return an exact distribution, after proving that its quantile function is monotone.

    This is ``Distribution.from_sympy``.

    Examples
    --------
    >>> from sympy.abc import u
    >>> exact_distribution(-sp.log(1 - u)).var()
    1
    """
    if has_randomness(quantile):
        if variable is not None:
            raise ValueError("A random variable has no formula in a variable; leave out variable=.")
        return ExactDistribution(letter(quantile_of(quantile)), sp.Symbol("u"))
    formula, symbol = formula_in_x(quantile, variable, "quantile")
    atom = prove_formula(formula, LEVELS, quantile=True)
    return ExactDistribution(letter(atom), symbol or sp.Symbol("u"))


class ExactDistribution(Exact, Distribution):  # type: ignore[override]
    """A distribution with a formula for its quantile function: ``Distribution.from_sympy``.

    Examples
    --------
    >>> from sympy.abc import u
    >>> mu, nu = Distribution.from_sympy(2 * u), Distribution.from_sympy(u**2)
    >>> (nu - mu).expr
    x**2/4
    >>> (mu + 0.5 * (nu - mu)).expr
    u**2/2 + u
    """

    def __init__(self, word: Word, variable: sp.Symbol) -> None:
        self._hold(word, variable)
        if not words.is_opaque(word) and has_infinity(self._formula):
            raise ValueError(
                "The map sends part of the mass to infinity, since it is applied past the end of "
                "the range on which it is finite; use a scalar in [0, 1], or numeric copies."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return ExactDistribution, (self._word, self._variable)

    @cached_property
    def _formula(self) -> sp.Expr:  # type: ignore[override]
        expr = formulas.formula(self._word, *LEVELS)
        return expr if words.is_invertible(self._word) else formulas.left_continuous(expr)

    @cached_property
    def _span(self) -> Span:  # type: ignore[override]
        (first, _), *moves = self._word
        unmoved = not moves and isinstance(first, Formula) and first.tails and not first.restricts
        if unmoved or words.is_invertible(self._word):
            return formulas.image(self._word, *LEVELS)
        # A map may jump at an end, where there is no mass, so these are limits and not values.
        parts = pieces(self._formula, *LEVELS)
        return limit_at(parts[0].expr, LEVELS[0], 1), limit_at(parts[-1].expr, LEVELS[1], -1)

    @property
    def support(self) -> Any:
        """The smallest and the largest value, exactly."""
        self._note_condition()
        return tuple(held(self._shown(self._for_all_values(end))) for end in self._span)

    def subs(self, values: Any, value: Any = None) -> ExactDistribution:
        """Give values to symbols, and prove the quantile function monotone again.

        Examples
        --------
        >>> from sympy.abc import s, u
        >>> Distribution.from_sympy(s * u, variable=u).subs({s: 4}).mean()
        2
        """
        word = with_values(self._word, self._values(values, value))
        return ExactDistribution(word, self._variable)

    def _check_inside(self, span: Span) -> None:
        last = self._word[-1:]

        def fits(lo: sp.Expr, hi: sp.Expr) -> bool:
            return at_most(span[0], lo) and at_most(hi, span[1])

        confined = not words.has_tails(last) and fits(*formulas.domain(last))
        if not (confined or fits(*formulas.image(self._word, *LEVELS)) or fits(*self._span)):
            raise ValueError(
                f"The distribution runs from {self._span[0]} to {self._span[1]}, which is not "
                f"known to lie in the support {span}; widen the support."
            )

    @written("plus")
    def _pushed(self, maps: MapBase) -> Any:
        if type(maps) is TransportMap and maps._is_identity:
            maps = TransportMap.from_sympy(sp.Symbol("x"), support_of_numeric(maps.support))
        if not isinstance(maps, ExactMap):
            return super()._pushed(maps)
        if maps._span != WHOLE_LINE:
            self._check_inside(maps._span)
        return self._followed_by(maps._word)

    def _followed_by(self, word: Word) -> ExactDistribution:
        start = self._word
        if words.has_tails(word):
            # A map out of this distribution cancels against the letter that it was made from.
            own = formulas.on_levels(start)
            start = own if own[0][0] in words.atoms(word) else start
        return ExactDistribution(join(start, word), self._variable)

    def _word_to(self, target: ExactDistribution) -> Word:
        self._check_ends_known()
        if words.is_invertible(self._word):
            return join(
                words.reverse(formulas.on_levels(self._word)), formulas.on_levels(target._word)
            )
        if self._parameters or target._parameters:
            raise ValueError("A map out of atoms or gaps needs numbers; use .subs first.")
        expr = map_across_atoms_and_gaps(self._formula, target._formula)
        if compare(*self._span) == 0:
            return letter(Formula(X + expr - self._span[0], WHOLE_LINE, WHOLE_LINE))
        flat = formulas.flatten(expr, *self._span)
        return letter(Formula(flat, self._span, target._span, invertible=False, tails=True))

    @written("map_to")
    def _map_to(self, target: DistributionBase) -> Any:
        if not isinstance(target, ExactDistribution):
            return super()._map_to(target)
        word = self._word_to(target)
        names = (name for name in "xyz" if name not in map(str, words.symbols_of(word) - {X}))
        return ExactMap(word, WHOLE_LINE, sp.Symbol(next(names, "x_")))

    @written("wasserstein")
    def _wasserstein(self, other: DistributionBase, p: Any) -> Any:
        if not isinstance(other, ExactDistribution):
            return super()._wasserstein(other, p)
        self._note_condition()
        other._note_condition()
        gap = formulas.difference(self._word, other._word, *LEVELS)
        if not words.is_invertible(self._word + other._word):
            gap = formulas.left_continuous(gap)
        return self._norm(gap, LEVELS, exact_exponent(p, "p"))

    @written("geodesic")
    def _geodesic(self, other: DistributionBase, t: Any) -> Any:
        if not isinstance(other, ExactDistribution) or np.ndim(t):
            return super()._geodesic(other, t)
        t = exact(t, "t")
        if not words.is_invertible(self._word):
            return self._barycenter([self, other], [1 - t, t])
        path = self._word_to(other)
        if all(isinstance(symbol, Ranged) for symbol in t.free_symbols):
            step = scale(t, path)
        else:
            step = letter(Multiple(t, path, "blend", solve_condition((t >= 0) & (t <= 1))))
        return self._followed_by(step if path else ())

    @written(lambda _, *operands: operation("barycenter", *operands))
    def _barycenter(self, members: list[Distribution], weights: Any) -> Distribution:
        laws = [member for member in members if isinstance(member, ExactDistribution)]
        if len(laws) < len(members):
            return super()._barycenter(members, weights)
        shares, signs = read_weights(weights, len(laws), "distributions")
        terms = [(w / sum(shares), law) for w, law in zip(shares, laws) if w != 0]
        if len(terms) == 1:
            return terms[0][1]
        expr = formulas.left_continuous(sum(w * law._formula for w, law in terms))
        lo, hi = (
            next((v for _, law in terms if is_infinite(v := law._span[end])), None)
            or tidy(sum(w * law._span[end] for w, law in terms))
            for end in (0, 1)
        )
        condition = solve_condition(sp.And(signs, *(law.condition for law in laws)))
        invertible = all(words.is_invertible(law._word) for _, law in terms)
        # An infinite end is there only if some law that has it has weight.
        tails = (
            sum(w for w, law in zip(shares, laws) if law._span[side] == end) > 0
            for side, end in enumerate((lo, hi))
            if is_infinite(end)
        )
        needs = solve_condition(sp.And(condition, *tails))
        atom = Formula(expr, LEVELS, (lo, hi), invertible, needs, tails=True, assumes=condition)
        return ExactDistribution(letter(atom), self._variable)

    @written("log_map")
    def _log_map(self, target: DistributionBase) -> ExactVector | None:
        """Return the vector from here to the target, or None if it has to be numeric."""
        if not isinstance(target, ExactDistribution):
            return None
        return ExactVector([(sp.S.NegativeOne, self), (sp.S.One, target)])

    @written("exp_map")
    def _exp_map(self, v: TangentVector) -> Distribution | None:
        """Return the law whose quantiles are these plus v, or None if it needs projecting."""
        if not isinstance(v, ExactVector):
            return None
        laws, weights = {self._word: self}, {self._word: sp.S.One}
        for w, law in v._parts:
            laws[law._word], weights[law._word] = law, tidy(weights.get(law._word, 0) + w)  # type: ignore[assignment]
        if all(at_most(sp.S.Zero, w) for w in weights.values()):
            return self._barycenter(list(laws.values()), list(weights.values()))
        if not any(map(words.is_opaque, laws)):
            with suppress(NotMonotone, Undecided):
                atom = prove_formula(tidy(self._formula + v._formula), LEVELS, quantile=True)
                return ExactDistribution(letter(atom), self._variable)
        return None

    @written("quantile")
    def quantile(self, u: Any) -> Any:
        """Return the quantile: exactly at an exact level, and as floats at floats and arrays.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(u**2).quantile(sp.Rational(1, 3))
        1/9
        """
        return self._at(u, LEVELS, "The level u", self._quantile, self._float_quantiles)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        if level in LEVELS:
            return self._span[LEVELS.index(level)]
        formula = self._formula
        if in_claim() and not words.is_invertible(self._word):
            # The level may be at a jump, whose lower value is known only if the jumps are found.
            formula = formulas.lower_at_jumps(formula)
        return tidy(value_at(formula, level))

    def _float_quantiles(self, u: Any) -> Any:
        levels = checks.as_levels("The levels u", u)
        if words.is_invertible(self._word):
            return floats.evaluate(self._word, levels)
        lo, hi = map(floats.to_float, self._span)
        inner = floats.values_of(self._formula, LEVELS, np.where(levels % 1, levels, 0.5))
        return np.select([levels == 0, levels == 1], [lo, hi], inner)

    @cached_property
    def _cdf(self) -> sp.Expr:
        lo, hi = self._span
        if words.is_invertible(self._word):
            rows = [(formulas.formula(words.reverse(self._word), lo, hi), sp.true)]
        else:
            parts = generalised_inverse(self._formula, LEVELS, self._span)
            rows = [(part.expr, sp.Lt(X, part.hi)) for part in parts[:-1]]
            rows += [(parts[-1].expr if parts else sp.S.One, sp.true)]
        below = sp.Le(X, lo) if words.is_invertible(self._word) else sp.Lt(X, lo)
        return sp.Piecewise((0, below), (1, sp.Ge(X, hi)), *rows)

    @written("cdf")
    def cdf(self, x: Any) -> Any:
        """Return the probability of a value of at most x; at a symbol, its formula.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(4 * u**2).cdf(1)
        1/2
        """

        def exactly(point: sp.Expr) -> sp.Expr:
            return (
                sp.Integer(1 if point == sp.oo else 0)
                if is_infinite(point)
                else tidy(value_at(self._cdf, point))
            )

        def roughly(points: Any) -> Any:
            return floats.values_of(self._cdf, WHOLE_LINE, checks.as_points("x", points)).clip(0, 1)

        self._check_ends_known()
        return self._at(x, WHOLE_LINE, "x", exactly, roughly)

    @written("pdf")
    def pdf(self, x: Any) -> Any:
        """Return the density of the continuous part; at a symbol, its formula.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(4 * u**2).pdf(1)
        1/4
        """
        self._check_known()
        self._check_ends_known()
        density = formulas.right_derivative(self._cdf, *WHOLE_LINE)
        return self._at(
            x,
            WHOLE_LINE,
            "x",
            lambda point: formulas.slope_at(density, point, sp.oo),
            lambda points: floats.values_of(density, WHOLE_LINE, checks.as_points("x", points)),
        )

    @written("moment")
    def moment(self, n: int) -> sp.Expr:
        """Return the mean of the n-th power. An integral that does not close stays an Integral.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(-sp.log(1 - u)).moment(4)
        24
        """
        order = sp.Integer(checks.as_count("n", n, least=0))
        self._note_condition()
        return held(self._shown(by_branch(self._formula, lambda q: integrate(q, *LEVELS, order))))

    @written("mean")
    def mean(self) -> sp.Expr:
        """Return the exact mean.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(sp.sqrt(u)).mean()
        2/3
        """
        return self.moment(1)

    @written("var")
    def var(self) -> sp.Expr:
        """Return the exact variance, which is infinite if the second moment is.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(u).var()
        1/12
        """

        def variance(quantile: sp.Expr) -> sp.Expr:
            square = integrate(quantile, *LEVELS, sp.Integer(2))
            if square == sp.oo:
                return square
            value = total([square, -(integrate(quantile, *LEVELS) ** 2)])
            if has_infinity(square):  # for some values of its symbols
                branches = square.args if isinstance(square, sp.Piecewise) else [(square, True)]
                rows = ((sp.oo if has_infinity(part) else value, test) for part, test in branches)
                return sp.piecewise_fold(sp.Piecewise(*rows))
            return value

        self._note_condition()
        return held(self._shown(by_branch(self._formula, variance)))

    def std(self) -> sp.Expr:
        """Return the exact standard deviation.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(6 * u).std()
        sqrt(3)
        """
        return sp.sqrt(self.var())

    def isclose(self, other: Any, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether two distributions are equal, or with no symbols free, close as numeric ones are.

        Examples
        --------
        >>> from sympy.abc import u
        >>> mu, nu = Distribution.from_sympy(u), Distribution.from_sympy(u**3)
        >>> (mu + (nu - mu)).isclose(nu)
        True
        """
        if isinstance(other, ExactDistribution):
            self._check_known()
            other._check_known()
            equal = compare_formulas(self._formula, other._formula, LEVELS, ends=False).holds
            if equal or self._parameters or other._parameters or rtol == atol == 0:
                return bool(equal)
        return self._is_close_numerically(other, rtol, atol)

    def to_numeric(self, tol: float | None = None) -> Distribution:
        """Return a piecewise-linear copy whose quantiles are at most ``tol`` away.

        An unbounded tail is followed until a mass of 1e-9 is left. The default ``tol`` is 1e-7 of
        the range, or if that is infinite, of the 1% to 99% range or the distance from the median,
        whichever is larger.

        Examples
        --------
        >>> from sympy.abc import u
        >>> round(Distribution.from_sympy(-sp.log(1 - u)).to_numeric().mean(), 5)
        1.0
        """
        self._check_numbers()
        cut = [_TAIL_MASS * is_infinite(end) for end in self._span]
        grid = starting_knots(cut[0], 1 - cut[1], formulas.break_points(self._word, *LEVELS))
        spread = float(np.ptp(self._float_quantiles([0.01, 0.99] if any(cut) else [0, 1]))) or 1.0
        error, median = positive_tolerance(tol, spread), self._float_quantiles([0.5])
        growth = 1 / spread if tol is None else 0

        def allowed(values: Any) -> Any:
            return error * np.maximum(1, growth * np.abs(values - median))

        u, q = trace(self._word, self._float_quantiles, grid, allowed)
        # The mass that is left in a tail is spread out, since an atom would have no map out of it.
        if cut[0]:
            u, q = np.append(0, u), np.append(self._float_quantiles([cut[0] / 2]), q)
        if cut[1]:
            u, q = np.append(u, 1), np.append(q, self._float_quantiles([1 - cut[1] / 2]))
        return Distribution.from_quantiles(u, q)

    def _repr_latex_(self) -> str:
        return self._latex_line("Q")

    def __repr__(self) -> str:
        named = f", variable={self._variable}" if self._parameters else ""
        return f"Distribution.from_sympy({self._text(self.expr)}{named})"
