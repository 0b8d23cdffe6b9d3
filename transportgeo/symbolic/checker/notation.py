"""Write terms in the notation of Zhu and Müller's paper, as text and as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, count
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from transportgeo.symbolic.calculus.nodes import (
    Area,
    Expected,
    Functional,
    Lipschitz,
    Opaque,
    Ranged,
    Slope,
    X,
    operation,
)
from transportgeo.symbolic.checker.identities import as_word
from transportgeo.symbolic.checker.proofs import Confined
from transportgeo.symbolic.objects import formulas
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.terms import Given
from transportgeo.symbolic.objects.words import Atom, Formula, Multiple, Word

# How an operation is written, by its name and its number of operands. An operand that is marked
# "b" gets brackets unless it is one piece.
_OPERATIONS = {
    ("identity", 0): ("id", r"\mathrm{{id}}"),
    ("formula", 2): ("({0} ↦ {1})", r"\left({0} \mapsto {1}\right)"),
    ("plus", 2): ("{0:sum} ⊕ {1:product}", r"{0:sum} \oplus {1:product}"),
    ("scale", 2): ("{1:b} ⊙ {0:b}", r"{1:b} \odot {0:b}"),
    ("inverse", 1): ("{0:base}⁻¹", "{0:base}^{{-1}}"),
    ("value", 2): ("{0:b}({1})", "{0:b}({1})"),
    ("slope", 1): ("{0:base}′", "{0:base}'"),
    ("slope", 2): ("{0:base}′({1})", "{0:base}'({1})"),
    ("lipschitz", 1): ("Lip({0})", r"\mathrm{{Lip}}({0})"),
    ("distance", 3): ("d_{2:b}({0}, {1})", "d_{{{2}}}({0}, {1})"),
    ("distance", 4): ("d_{2:b}({0}, {1}; {3})", "d_{{{2}}}({0}, {1}; {3})"),
    ("norm", 5): ("‖{1}‖_{4:b}", r"\left\| {1} \right\|_{{{4}}}"),
    ("integral", 4): ("∫ {1:b} d{0}", r"\int_{{{2}}}^{{{3}}} {1:b} \, d{0}"),
    ("expectation", 1): ("E[{0}]", r"\mathrm{{E}}\left[{0}\right]"),
    ("derivative", 2): ("∂/∂{1} [{0}]", r"\frac{{\partial}}{{\partial {1}}}\left[{0}\right]"),
    ("barycenter", 1): ("bar{0}", r"\mathrm{{bar}}{0}"),
    ("barycenter", 2): ("bar({0}; {1})", r"\mathrm{{bar}}({0}; {1})"),
    ("law", 1): ("law({0})", r"\mathrm{{law}}({0})"),
    ("quantiles", 1): ("Q_{0:b}", "Q_{{{0}}}"),
    ("quantile", 2): ("Q_{0:b}({1})", "Q_{{{0}}}({1})"),
    ("cdf", 2): ("F_{0:b}({1})", "F_{{{0}}}({1})"),
    ("pdf", 2): ("f_{0:b}({1})", "f_{{{0}}}({1})"),
    ("mean", 1): ("mean({0})", r"\mathrm{{mean}}({0})"),
    ("var", 1): ("var({0})", r"\mathrm{{var}}({0})"),
    ("moment", 2): ("m_{1}({0})", "m_{{{1}}}({0})"),
    ("map_to", 2): ("{1:b} ⊖ {0:b}", r"{1:b} \ominus {0:b}"),
    ("wasserstein", 3): ("W_{2:b}({0}, {1})", "W_{{{2}}}({0}, {1})"),
    ("geodesic", 3): ("[{0}, {1}]_{2:b}", "[{0}, {1}]_{{{2}}}"),
    ("log_map", 2): ("log_{0:b}({1})", r"\log_{{{0}}}({1})"),
    ("exp_map", 2): ("exp_{0:b}({1})", r"\exp_{{{0}}}({1})"),
    ("inner", 2): ("⟨{0}, {1}⟩", r"\left\langle {0}, {1} \right\rangle"),
    ("length", 1): ("‖{0}‖", r"\left\| {0} \right\|"),
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = _GREEK_NAMES.split()
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {"\\": "/", "^": " ", "~": " "}


def name_of(term: sp.Basic) -> str | None:
    """Return the name of the operation that a term applies last, if it is one."""
    return term.func.__name__ if isinstance(term, AppliedUndef) else None


def _word_term(word: Word) -> sp.Expr:
    """Write a word. An atom that has a formula keeps X and unknowns in it, for `Names` to print."""
    term = None
    for atom, times in word:
        step = _atom_term(atom)
        if times != 1:
            step = operation("inverse", step) if times == -1 else operation("scale", step, times)
        term = step if term is None else operation("plus", term, step)
    return operation("identity") if term is None else term


def _atom_term(atom: Atom) -> sp.Expr:
    if isinstance(atom, Multiple):
        inner = _word_term(atom.word)
        return inner if atom.scalar == 1 else operation("scale", inner, atom.scalar)
    if atom.restricts:
        return operation("quantiles", operation("law", _word_term(atom.restricts)))
    if isinstance(atom, Formula) or atom.expr is not None:
        term = operation("formula", X, atom.expr)
        return operation("quantiles", operation("law", term)) if atom.tails else term
    name = sp.Symbol(atom.tag.name)
    return operation("quantiles", name) if atom.tails else name


class Names:
    """Turns what the prover works with into plain SymPy, with a name for each of its symbols."""

    def __init__(
        self, known: Mapping[sp.Symbol, sp.Expr], taken: Iterable[str], *, abbreviates: bool
    ) -> None:
        self._known = dict(known)
        self._taken = set(taken)
        self._abbreviates = abbreviates
        self._ranges: dict[sp.Symbol, sp.Set] = {}
        self._bound = self._fresh("s", "z", "w")

    def _fresh(self, *wanted: str) -> sp.Symbol:
        names = chain(wanted, (f"{wanted[0]}{n}" for n in count(1)))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return sp.Symbol(name)

    def plain(self, expr: sp.Basic) -> sp.Basic:
        """Return an expression in symbols, elementary functions and the operations."""
        if expr == X:
            return self._bound
        if isinstance(expr, Confined):
            return expr.symbol
        if isinstance(expr, Ranged) and expr not in self._known:
            self._known[expr] = name = self._fresh(expr.name, "y")
            self._ranges[name] = sp.Interval(*map(self.plain, expr.bounds))
        if expr.is_Atom:
            return (
                self._given(expr.value) if isinstance(expr, Given) else self._known.get(expr, expr)
            )
        if name_of(expr) == "formula" and expr.has(sp.Piecewise) and self._abbreviates:
            return self._abbreviation(expr)
        if (term := self._as_operation(expr)) is not None:
            return self.plain(term)
        if not expr.has(sp.Dummy) or not expr.free_symbols:
            return expr
        return expr.func(*map(self.plain, expr.args))

    def _abbreviation(self, formula: sp.Expr) -> sp.Expr:
        """Name a piecewise map. It is long, and inside a condition SymPy would take it apart."""
        if formula not in self._known:
            written = formula.func(*map(self.plain, formula.args))
            self._known[formula] = name = self._fresh("g")
            self._ranges[name] = sp.FiniteSet(written, evaluate=False)
        return self._known[formula]

    def where(self, expr: sp.Basic) -> dict[sp.Symbol, sp.Set]:
        """Return the range of each point, and the formula of each map, that was named here."""
        needed = set(expr.free_symbols)
        for name, over in reversed(self._ranges.items()):
            needed |= over.free_symbols if name in needed else set()
        return {name: over for name, over in self._ranges.items() if name in needed}

    def _given(self, value: Any) -> sp.Basic:
        if not isinstance(value, Exact):
            return operation("identity") if getattr(value, "_is_identity", 0) else sp.Symbol("?")
        if not hasattr(value, "quantile"):
            return self.plain(_word_term(value._word))
        formula = formulas.formula(value._word, *formulas.LEVELS)
        return self.plain(operation("law", operation("formula", X, formula)))

    def _as_operation(self, node: sp.Basic) -> sp.Expr | None:
        if isinstance(node, (Opaque, Slope)):
            tag, n, y = node.args
            name = "value" if isinstance(node, Opaque) else "slope"
            if n.is_Integer and 1 < abs(n) <= 3:  # T(T(y)) reads better than (2 ⊙ T)(y)
                n, y = sp.sign(n), Opaque(tag, n - sp.sign(n), y)
            term = _word_term(((tag.atom, n),))
            if name == "value" and name_of(term) == "quantiles":
                return operation("quantile", term.args[0], y)
            return operation(name, term, y)
        if isinstance(node, Expected):
            return operation("expectation", node.inside)
        if not isinstance(node, Functional):
            return None
        formula = node.at(X)
        if not isinstance(node, Lipschitz):
            name = "integral" if isinstance(node, Area) else "norm"
            return operation(name, X, formula, *node.args[1:])
        if (word := as_word(formula)) is not None:
            return operation("lipschitz", _word_term(word))
        return operation("lipschitz", operation("formula", X, formula))


class _Operand:
    """An operand in a template of `_OPERATIONS`."""

    def __init__(self, term: sp.Basic, write: Callable[[sp.Basic], str]) -> None:
        self._term, self._write = term, write

    def __format__(self, place: str) -> str:
        term, name = self._term, name_of(self._term)
        pieces = ["plus", "map_to", "scale"]
        pieces = {"sum": pieces[1:2], "product": pieces[:2], "base": [*pieces, "inverse"]}.get(
            place, pieces
        )
        whole = term.is_Symbol or term.is_Function or term == sp.oo or term.is_Integer and term >= 0
        text = self._write(term)
        return f"({text})" if place and (name in pieces or not whole) else text


def _written(printer: Any, term: sp.Expr, style: int) -> str | None:
    templates = _OPERATIONS.get((name_of(term) or "", len(term.args)))
    operands = (_Operand(arg, printer._print) for arg in term.args)
    return templates and templates[style].format(*operands)


class _Text(StrPrinter):
    printmethod = "_no_method"

    def _print_Function(self, expr: sp.Expr) -> str:
        return _written(self, expr, 0) or super()._print_Function(expr)

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "∞"

    def _print_Interval(self, expr: sp.Interval) -> str:
        ends = ", ".join(map(self._print, expr.args[:2]))
        return f"{'(' if expr.left_open else '['}{ends}{')' if expr.right_open else ']'}"

    def _print_NegativeInfinity(self, expr: sp.Expr) -> str:
        return "-∞"


def _latex_letter(letter: str) -> str:
    """Write any character so that LaTeX takes it with no package."""
    if letter.isascii():
        return _ESCAPES.get(letter, letter)
    name = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA")
    if name.startswith("GREEK SMALL") and name.split()[-1].lower() in _GREEK:
        return f"\\{name.split()[-1].lower()} "
    return f"u{ord(letter):X}"


class _Latex(LatexPrinter):
    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if (text := _written(self, expr, 1)) is None:
            return super()._print_Function(expr, exp)
        if exp is not None and name_of(expr) in ("expectation", "derivative", "integral"):
            text = rf"\left({text}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        stem, number = re.fullmatch(r"(.+?)_?([0-9]*)", expr.name, re.DOTALL).groups()  # type: ignore[union-attr]
        if stem in ("eps", "ε"):
            text = r"\varepsilon"
        elif stem in _GREEK:
            text = "\\" + stem
        else:
            text = "".join(map(_latex_letter, stem))
            text = text if len(stem) == 1 else rf"\mathit{{{text}}}"
        return f"{text}_{{{number}}}" if number else text

    _print_Dummy = _print_Symbol

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        text = rf"\exp\left({self._print(expr.args[0])}\right)"  # e may name a noise
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Exp1(self, expr: sp.Expr, exp: str | None = None) -> str:
        return r"\exp(1)"

    def _print_Reals(self, expr: sp.Set) -> str:
        return r"(-\infty, \infty)"


def as_text(expr: sp.Basic) -> str:
    """Write an expression from `Names.plain` as text."""
    return _Text().doprint(expr)


def as_latex(expr: sp.Basic) -> str:
    """Write an expression from `Names.plain` as LaTeX that needs only amsmath."""
    return _Latex().doprint(expr)


def words_as_latex(words: str) -> str:
    """Write a sentence for use in a formula, keeping what LaTeX would read as commands as text."""
    words = words.replace("d_1", "d₁").replace("d_inf", "d∞")
    symbols = {"d₁": "d_{1}", "d∞": r"d_{\infty}", "<=": r"\le", ">=": r"\ge", "<": "<", ">": ">"}
    symbols |= {"|": "|", "-oo": r"-\infty", " oo": r"\ \infty", "Hölder": r"\text{Hölder}"}
    pieces = re.split(f"({'|'.join(map(re.escape, symbols))}|[^ -~]|[#$%&_{{}}])", words)
    return " ".join(
        symbols.get(piece, _latex_letter(piece[0]))
        if i % 2
        else rf"\text{{{''.join(map(_latex_letter, piece))}}}"
        for i, piece in enumerate(pieces)
        if piece
    )
