"""The answer that `check` gives."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from textwrap import wrap
from typing import Any, Literal

import sympy as sp

from transportgeo.symbolic.checker.facts import FACTS
from transportgeo.symbolic.checker.lines import Statement
from transportgeo.symbolic.checker.notation import as_latex, words_as_latex
from transportgeo.symbolic.checker.steps import (
    Entry,
    ProofStep,
    as_rows,
    as_step,
    statement_as_latex,
)
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.noise import Noise

_WIDTH = 68  # characters of a typeset line of words


def _headed(head: str, rows: list[str]) -> list[str]:
    return [
        (rf"\textbf{{{head}}} \quad " if i == 0 else "") + f"& {row}" for i, row in enumerate(rows)
    ]


def _formula(value: Any) -> Any:
    return value.expr if isinstance(value, Exact) else value


@dataclass(frozen=True, repr=False)
class Verdict:
    """What is known about a claim. It is true only if the claim is proved.

    Attributes
    ----------
    status : {"proved", "refuted", "not refuted"}
    condition : str
        What a proof covers, or what a search ranged over. Empty if every value was given.
    cases : int
        How many exact cases were compared.
    witness : dict
        The value of each argument in the counterexample.
    left, right, difference : sympy.Expr or None
        The two sides in the counterexample, and left minus right. In an inequality, left is the
        side that was claimed to be the smaller.
    variable : sympy.Symbol or None
        The symbol in which these are written, if the sides are maps or distributions.
    point : sympy.Expr or None
        A value of that symbol at which the claim fails.
    relation : {"=", "<=", "<"}
        What a refuted claim said of left and right.
    facts : tuple of str
        The theorems that a proof used, beyond algebra and the group laws.
    steps : tuple of str
        The proof, a line at a time; empty if there is none.

    Examples
    --------
    >>> import transportgeo as tg
    >>> result = tg.check(lambda S, T: (S + T, T + S))
    >>> result.verdict, result.difference.subs(result.variable, result.point)
    ('refuted', 1/64)
    """

    status: Literal["proved", "refuted", "not refuted"]
    condition: str = ""
    cases: int = 0
    witness: dict[str, Any] = field(default_factory=dict)
    left: sp.Expr | None = None
    right: sp.Expr | None = None
    difference: sp.Expr | None = None
    variable: sp.Symbol | None = None
    point: sp.Expr | None = None
    relation: Literal["=", "<=", "<"] = "="
    facts: tuple[str, ...] = ()
    _entries: tuple[Entry, ...] = field(default=(), compare=False)
    _claim: Statement | None = field(default=None, compare=False)
    _hypotheses: tuple[Statement, ...] = field(default=(), compare=False)

    @cached_property
    def steps(self) -> tuple[ProofStep, ...]:
        """The numbered lines of the proof, each with the fact that gives it.

        A line is text. It also has ``left``, ``relation`` and ``right``; ``fact``; ``uses``, the
        numbers of the lines that it rests on; and ``where``, the ranges of its own symbols.

        Examples
        --------
        >>> import transportgeo as tg
        >>> proof = tg.check(lambda T, x, y: T(x) <= T(y), assume=lambda x, y: x <= y)
        >>> print(*proof.steps, sep="\\n")
        (1) x ≤ y, by hypothesis
        (2) T(x) ≤ T(y), by monotonicity of maps, from (1)
        """
        return tuple(as_step(number, entry) for number, entry in enumerate(self._entries, 1))

    @property
    def verdict(self) -> str:
        """The text "proved", "refuted" or "not refuted in N cases"."""
        if self.status != "not refuted":
            return self.status
        return f"not refuted in {self.cases} case{'s' * (self.cases != 1)}"

    def __bool__(self) -> bool:
        return self.status == "proved"

    def _details(self) -> list[str]:
        if self.status != "refuted":
            proof = "by " + " and ".join(self.facts) if self.facts else ""
            return list(filter(None, [self.condition, proof]))
        values = ", ".join(f"{name} = {_formula(value)}" for name, value in self.witness.items())
        if self.point is not None:
            fault = "not 0" if self.relation == "=" else "positive"
            where = f"which is {fault} at {self.variable} = {self.point}"
            reason = f"left - right = {self.difference}, {where}"
        elif self.relation == "=":
            reason = f"left = {self.left}, right = {self.right}"
        else:
            reason = f"{self.left} {self.relation} {self.right} is false"
        return list(filter(None, [values, reason]))

    def __repr__(self) -> str:
        head, details = self.verdict, self._details()
        if self.status != "refuted" and self.condition:
            head += (" " if self.status == "proved" else ", ") + details.pop(0)
        return "\n  ".join([head, *details])

    def to_latex(self) -> str:
        """Return the claim with its proof or its witness, as an ``align*`` of LaTeX's amsmath.

        Examples
        --------
        >>> import transportgeo as tg
        >>> print(tg.check(lambda S, T: (-(S + T), -T - S)).to_latex())
        \\begin{align*}
        \\textbf{Claim.} \\quad & (S \\oplus T)^{-1} = T^{-1} \\oplus S^{-1} \\\\
        ...
        \\end{align*}
        """
        claim = [statement_as_latex(self._claim)] if self._claim else []
        claim += [
            rf"\text{{if }} {statement_as_latex(hypothesis)}" for hypothesis in self._hypotheses
        ]
        clauses = re.split(r"(?<=;) |(?<=,) (?=under|wh|since|before)", self.condition)
        scope = [words_as_latex(line) for clause in clauses for line in wrap(clause, _WIDTH)]
        if self.status == "proved":
            rows = [*_headed("Claim.", claim + scope), r"\textbf{Proof.} \quad &"]
            rows += as_rows(self._entries)
            notes = [row for fact in FACTS if fact.name in self.facts for row in fact.note]
            rows += _headed("Note.", notes)
        else:
            found = self._witness_rows() if self.status == "refuted" else scope or [""]
            rows = [*_headed("Claim.", claim), *_headed(f"{self.verdict.capitalize()}.", found)]
        return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"

    def _witness_rows(self) -> list[str]:
        rows = []
        for name, value in self.witness.items():
            for each, chance in value if isinstance(value, Noise) else [(value, None)]:
                left = as_latex(sp.Symbol(name))
                if isinstance(each, Exact):
                    left = rf"Q_{{{left}}}" if hasattr(each, "quantile") else left
                    left += f"({as_latex(each.variable)})"
                odds = "" if chance is None else rf" \text{{ with chance }} {as_latex(chance)}"
                rows.append(f"{left} = {as_latex(_formula(each))}{odds}")
        sign = {"=": r"\ne", "<=": ">", "<": r"\ge"}[self.relation]
        gap = rf"\text{{left}} - \text{{right}} = {as_latex(self.difference)} {sign} 0"
        if self.point is not None:
            gap += rf" \text{{ at }} {as_latex(self.variable)} = {as_latex(self.point)}"
        return [*rows, gap]

    def _repr_latex_(self) -> str | None:
        return None if self.status == "not refuted" else self.to_latex()
