"""Transport maps that are backed by SymPy."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from transportgeo.algebra import TransportMap, checks
from transportgeo.algebra.maps.base import MapBase
from transportgeo.algebra.maps.expressions import Expression
from transportgeo.symbolic.calculus.constants import at_most, compare
from transportgeo.symbolic.calculus.derivatives import differentiate
from transportgeo.symbolic.calculus.monotone import NotMonotone
from transportgeo.symbolic.calculus.nodes import Lipschitz, Opaque, X, is_infinite, operation
from transportgeo.symbolic.calculus.norms import by_branch, has_jump, norm
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import floats, formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.construction import (
    modulated,
    prove_formula,
    read_modulation,
    with_values,
)
from transportgeo.symbolic.objects.copies import (
    positive_tolerance,
    starting_knots,
    trace,
    traced_range,
)
from transportgeo.symbolic.objects.equality import compare_words
from transportgeo.symbolic.objects.formulas import WHOLE_LINE
from transportgeo.symbolic.objects.inputs import (
    exact,
    exact_exponent,
    exact_support,
    formula_in_x,
    support_of_numeric,
)
from transportgeo.symbolic.objects.invariances import equal_distances
from transportgeo.symbolic.objects.means import mean_word
from transportgeo.symbolic.objects.recording import confine, differentiates, doubt, held, in_claim
from transportgeo.symbolic.objects.scaling import scale
from transportgeo.symbolic.objects.terms import written
from transportgeo.symbolic.objects.words import Span, Word, join, letter


def exact_map(expr: Any, support: Any = (0, 1), variable: Any = None) -> ExactMap:
    """Return an exact map, after proving that it is monotone and fixes the ends.

    This is ``TransportMap.from_sympy``.

    Examples
    --------
    >>> from sympy.abc import x
    >>> exact_map(x**2 / 4, support=(0, 4)).inverse().expr
    2*sqrt(x)
    """
    formula, symbol = formula_in_x(expr, variable, "expr")
    span = exact_support(support)
    atom = prove_formula(formula, span)
    return ExactMap(() if atom.expr == X else letter(atom), span, symbol or sp.Symbol("x"))


class NotOneStatement(TypeError):
    """A claim joins statements by logic."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "A claim is one statement, and S <= T is one about every point, as in "
            "tg.check(lambda: S <= T). Give its hypotheses with assume=, as in "
            "assume=lambda S, T: S <= T."
        )


@dataclass(frozen=True)
class Below:
    """The statement ``lower <= upper`` about two maps, at every point."""

    lower: TransportMap | int
    upper: TransportMap | int

    def __bool__(self, *_: object) -> NoReturn:
        raise NotOneStatement

    _sympy_ = __and__ = __or__ = __invert__ = __rshift__ = __lshift__ = __bool__


class ExactMap(Exact, TransportMap):  # type: ignore[override]
    """A map with a formula. Build one with ``TransportMap.from_sympy``.

    Operators on exact maps give exact maps, and with a numeric map they give a numeric one.
    At integers, fractions and SymPy values the map is exact; at floats and arrays it gives floats.

    Examples
    --------
    >>> from sympy.abc import x
    >>> T = TransportMap.from_sympy(x**2)
    >>> (1.3 * T).expr
    3*x**4/10 + 7*x**2/10
    >>> (-T)(sp.Rational(1, 2)), T(0.5)
    (sqrt(2)/2, 0.25)
    """

    def __init__(self, word: Word, span: Span, variable: sp.Symbol) -> None:
        self._span = span
        self._hold(word, variable)
        if not words.is_opaque(word):
            self._formula  # noqa: B018 - a refusal must come now, not at first use

    def __reduce__(self) -> tuple[Any, ...]:
        return ExactMap, (self._word, self._span, self._variable)

    def _with(self, word: Word) -> ExactMap:
        return ExactMap(word, self._span, self._variable)

    @property
    def support(self) -> Any:
        """The interval that is mapped onto itself, with exact ends."""
        return tuple(float(end) if is_infinite(end) else end for end in self._span)

    @cached_property
    def domain(self) -> Span:
        """Where `expr` holds: the support, or for ``nu - mu`` the range of mu.

        Beyond it the map has slope 1.
        """
        if self._span == WHOLE_LINE and words.has_tails(self._word):
            return formulas.domain(self._word)
        return self._span

    @property
    def _domain(self) -> Span:
        return self.domain

    @cached_property
    def _formula(self) -> sp.Expr:  # type: ignore[override]
        return formulas.formula(self._word, *self.domain)

    @property
    def _expression(self) -> Expression:  # type: ignore[override]
        doubt()  # which the cache of the base class would do only once
        return super()._expression

    @property
    def _is_identity(self) -> bool:
        return not self._word

    def _beside(self, other: object) -> ExactMap:
        """In a claim, take a map between distributions as a map of the other's support.

        The distributions that a claim ranges over fill that support.
        """
        between_laws = self._span == WHOLE_LINE and (words.has_tails(self._word) or not self._word)
        if not (in_claim() and between_laws and isinstance(other, TransportMap)):
            return self
        span = other._span if isinstance(other, ExactMap) else support_of_numeric(other.support)
        word = None if span == WHOLE_LINE else formulas.confined(self._word, span)
        return self if word is None else ExactMap(word, span, self._variable)

    def _word_of(self, other: Any) -> Word | None:
        """Return the word of an operand on the same support, or None if it is numeric."""
        if not isinstance(other, TransportMap):
            return None
        if isinstance(other, ExactMap):
            other = other._beside(self)
        checks.common_support(self, other)
        if isinstance(other, ExactMap):
            if any(map(compare, self._span, other._span)):
                raise ValueError(
                    f"The maps have different supports, {self._span} and {other._span}; build "
                    "both with the same support=."
                )
            other._note_condition()
            return other._word
        return () if other._is_identity else None

    @written("plus")
    def _then(self, other: MapBase) -> Any:
        first = self._beside(other)
        word = first._word_of(other)
        return super()._then(other) if word is None else first._with(join(first._word, word))

    def __le__(self, other: TransportMap | int) -> Below:
        """State that ``S(x) <= T(x)`` at every point, for `check` to decide.

        >>> import transportgeo as tg
        >>> from sympy.abc import x
        >>> S, T = TransportMap.from_sympy(x**3), TransportMap.from_sympy(x**2)
        >>> tg.check(lambda: S <= T)
        proved
        """
        return Below(self, other)

    def __ge__(self, other: TransportMap | int) -> Below:
        return Below(other, self)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError("Maps meet at the ends of their support; write S <= T, or S(x) < T(x).")

    __gt__ = __lt__

    def __radd__(self, other: Any) -> Any:
        # Python asks a subclass first, so a numeric identity on the left keeps the sum exact.
        if type(other) is TransportMap:
            second = self._beside(other)
            return second if second._word_of(other) == () else other._then(self)
        return super().__radd__(other)

    @written("scale")
    def _scaled(self, a: Any) -> Any:
        if np.ndim(a):
            return super()._scaled(a)
        self._check_ends_known()
        return self._with(scale(exact(a, "The scalar in a * T"), self._word))

    @written(lambda T, a: operation("scale", T, 1 / a))
    def _divided(self, a: Any) -> Any:
        return super()._divided(a) if np.ndim(a) else self._scaled(1 / exact(a, "The divisor"))

    @written("inverse")
    def inverse(self) -> ExactMap:
        """Return ``-T``, in closed form where there is a simple one, and implicitly otherwise.

        Examples
        --------
        >>> from sympy.abc import x
        >>> T = TransportMap.from_sympy((x + x**5) / 2)
        >>> T.inverse()(sp.Rational(1, 2)).evalf(30)
        0.754877666246692760049508896359
        >>> (T - T).expr
        x
        """
        self._check_ends_known()
        return self._with(formulas.inverse(self._word))

    def subs(self, values: Any, value: Any = None) -> ExactMap:
        """Give values to symbols. Formulas are proved again, and scalars may have any size.

        Examples
        --------
        >>> from sympy.abc import a, x
        >>> (a * TransportMap.from_sympy(x**2)).subs({a: 2}).expr
        x**4
        """
        return self._with(with_values(self._word, self._values(values, value)))

    @written("value")
    def __call__(self, x: Any) -> Any:
        """Evaluate: exactly at exact points, and in floating point at floats and arrays."""
        return self._at(x, self._span, "x", self._value, self._float_values)

    def _value(self, point: sp.Expr) -> sp.Expr:
        if words.is_opaque(self._word) and words.has_unbounded_law(self._word):
            raise Undecided("A map to an unbounded law is infinite somewhere; it needs a formula.")
        if point.is_Symbol and not words.has_tails(self._word):
            return self._formula.xreplace({X: point})
        return formulas.advance(self._word, point)

    def _points(self, x: Any) -> Any:
        # Only the support matters here, and the base class would build the knots to learn it.
        return TransportMap.identity(self.support)._points(x)

    def _float_values(self, x: Any) -> Any:
        return floats.evaluate(self._word, self._points(x))

    @property
    def _slope(self) -> sp.Expr:
        self._check_known()
        whole = formulas.formula(self._word, *self._span)
        return by_branch(whole, lambda branch: formulas.right_derivative(branch, *self._span))

    @written("slope")
    def derivative(self, x: Any = None) -> Any:
        """Return the slope at x, to its right at a kink; with no x, the formula of the slope.

        Examples
        --------
        >>> from sympy.abc import x
        >>> T = TransportMap.from_sympy(x**3)
        >>> T.derivative(), T.derivative(sp.Rational(1, 2))
        (3*x**2, 3/4)
        """
        if x is None:
            self._note_condition()
            confine(self._variable, *self._span)
            slope = self._shown(self._slope)
            return held(slope) if differentiates() else slope
        return self._at(
            x,
            self._span,
            "x",
            self._slope_at,
            lambda points: floats.values_of(self._slope, self._span, self._points(points)),
        )

    def _slope_at(self, point: sp.Expr) -> sp.Expr:
        if not words.is_opaque(self._word):
            return formulas.slope_at(self._slope, point, self._span[1])
        slope = differentiate(self._formula_of_unknowns, X)
        return formulas.slope_at(slope, point, self._span[1])

    @property
    def _formula_of_unknowns(self) -> sp.Expr:
        if words.has_tails(self._word):
            raise Undecided("A map between unknown distributions has kinks at unknown points.")
        return self._formula

    @written("lipschitz")
    def lipschitz(self) -> Any:
        """Return the least c with ``|T(x) - T(y)| <= c |x - y|``; it is infinite at a jump.

        Examples
        --------
        >>> from sympy.abc import x
        >>> T = TransportMap.from_sympy(x**2)
        >>> T.lipschitz(), (-T).lipschitz()
        (2, oo)
        """
        self._note_condition()
        if words.is_opaque(self._word) and self._formula_of_unknowns.has(Opaque):
            return held(Lipschitz.of(self._formula, *self._span))
        whole = formulas.formula(self._word, *self._span)
        if not words.is_invertible(self._word) and has_jump(whole, *self._span):
            return held(sp.oo)
        return held(self._shown(self._for_all_values(norm(self._slope, *self._span, sp.oo))))

    @written(lambda _, *operands: operation("barycenter", *operands))
    def _barycenter(self, members: Any, weights: Any) -> ExactMap | None:
        """Return the mean of maps at each point, or None if it has to be numeric."""
        first = next((T for T in map(self._beside, members) if T is not self), self)
        found = [word for T in members if (word := first._word_of(T)) is not None]
        if len(found) < len(members) or (weights is not None and np.ndim(weights) != 1):
            return None
        try:
            return first._with(mean_word(found, weights, first._span))
        except Undecided:
            if in_claim():
                raise
            return None

    @written("distance")
    def distance(self, other: MapBase, q: Any = 1, over: Any = None) -> Any:
        """Return d_q exactly. An integral that does not close is a ``sympy.Integral``.

        Parameters
        ----------
        other : TransportMap
        q : number, optional
            At least 1; ``inf`` gives the largest difference.
        over : pair or Distribution, optional
            What to integrate over; by default the support.

        Examples
        --------
        >>> from sympy.abc import x
        >>> S, T = TransportMap.from_sympy(x**2), TransportMap.from_sympy(x**3)
        >>> S.distance(T), S.distance(T, q=2), S.distance(T, q=sp.oo)
        (1/12, sqrt(105)/105, 4/27)
        """
        if (confined := self._beside(other)) is not self:
            return confined.distance(other, q, over)
        word = self._word_of(other)
        if word is None or (hasattr(over, "_pushed") and not isinstance(over, Exact)):
            return super().distance(other, q, over)
        self._note_condition()
        q = exact_exponent(q, "q")
        if isinstance(over, Exact):
            return (over + self)._wasserstein(over + other, q)  # type: ignore[operator]
        lo, hi = self._span if over is None else exact_support(over, "over")
        if not (at_most(self._span[0], lo) and at_most(hi, self._span[1])):
            raise ValueError(f"over must lie within the support {self._span}.")
        others = equal_distances(self._word, word, self._span, q) if over is None else []
        return self._norm(formulas.difference(self._word, word, lo, hi), (lo, hi), q, *others)

    def isclose(self, other: Any, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether two maps are equal, or with no symbols free, close as numeric maps are.

        Examples
        --------
        >>> from sympy.abc import a, x
        >>> T = TransportMap.from_sympy(x**2)
        >>> (a * T).isclose(a * T), (T + T).isclose(T)
        (True, False)
        """
        if isinstance(other, ExactMap):
            self._check_known()
            other._check_known()
            same_support = self._span == other._span
            equal = same_support and compare_words(self._word, other._word, self._span).holds
            if equal or self._parameters or other._parameters or rtol == atol == 0:
                return bool(equal)
            if same_support and any(map(is_infinite, (*self.domain, *other.domain))):
                return False
        return self._is_close_numerically(other, rtol, atol)

    def modulate(self, beta: Any) -> Any:
        """Scale by a different amount at each point: ``x -> (beta(x) * T)(x)``.

        The result is exact if beta is a SymPy expression, or a function that gives one, and the
        result is monotone. Otherwise it is numeric, and made monotone with a warning.

        Examples
        --------
        >>> from sympy.abc import x
        >>> TransportMap.from_sympy(x**2).modulate(x).expr
        x**3 - x**2 + x
        """
        share = read_modulation(beta, self._variable, self._span)
        if share is None:
            return super().modulate(beta)

        with suppress(NotMonotone, Undecided):
            return self._with(modulated(self._word, share, self._span))
        return super().modulate(lambda x: floats.values_of(share, self._span, x))

    def to_numeric(self, tol: float | None = None, *, over: Any = None) -> TransportMap:
        """Return a piecewise-linear map at most ``tol`` away at every point.

        Parameters
        ----------
        tol : float, optional
            By default 1e-7 of the range of the map.
        over : pair, optional
            Where the copy must be accurate, for a formula on an unbounded range.

        Examples
        --------
        >>> from sympy.abc import x
        >>> copy = TransportMap.from_sympy(x**2).to_numeric(1e-3)
        >>> copy.is_exact, abs(copy(0.3) - 0.09) <= 1e-3
        (False, True)
        """
        self._check_numbers()
        lo, hi = map(floats.to_float, traced_range(self._word, self.domain, over))
        grid = starting_knots(lo, hi, formulas.break_points(self._word, *self.domain))
        error = positive_tolerance(tol, float(np.ptp(self._float_values([lo, hi]))))
        knots = trace(self._word, self._float_values, grid, lambda _: error)
        return TransportMap.from_knots(*knots, self.support)

    def _repr_latex_(self) -> str:
        lo, hi = map(sp.latex, self.domain)
        inside = rf",\quad {lo} \le {sp.latex(self._variable)} \le {hi}"
        return self._latex_line("T", "" if self.domain == WHOLE_LINE else inside)

    def __repr__(self) -> str:
        if self.domain != self._span:
            return f"ExactMap({self._text(self.expr)} on [{self.domain[0]}, {self.domain[1]}])"
        ends = None if self._span == WHOLE_LINE else self._span
        on = "" if ends == (0, 1) else f", support={ends}"
        named = f", variable={self._variable}" if self._parameters else ""
        return f"TransportMap.from_sympy({self._text(self.expr)}{on}{named})"
