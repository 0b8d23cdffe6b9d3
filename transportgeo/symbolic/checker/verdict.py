"""The answer that `check` gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from transportgeo.symbolic.objects.base import Exact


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

    def _repr_latex_(self) -> str | None:
        if self.status != "refuted":
            return None
        values = [
            f"{sp.latex(sp.Symbol(k))} = {sp.latex(_formula(v))}" for k, v in self.witness.items()
        ]
        sign = {"=": r"\ne", "<=": ">", "<": r"\ge"}[self.relation]
        gap = rf"\text{{left}} - \text{{right}} = {sp.latex(self.difference)} {sign} 0"
        if self.point is not None:
            gap += rf" \text{{ at }} {sp.latex(self.variable)} = {sp.latex(self.point)}"
        return r"$\displaystyle \text{refuted: } " + r",\quad ".join([*values, gap]) + "$"
