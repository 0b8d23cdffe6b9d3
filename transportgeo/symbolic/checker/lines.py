"""A proof, as lines that each follow from earlier ones by one fact."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy as sp

Relation = Literal["=", "<=", "<"]
# The reasons for a line that are not in the table of facts.
ALGEBRA = "algebra"
RANGES = "the ranges of the values"
DEFINITIONS = "definition"
GROUP_LAWS = "the group laws"
HYPOTHESIS = "hypothesis"
CALCULATION = "exact calculation"


class Statement(NamedTuple):
    """Two expressions, and how they compare."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr


@dataclass(frozen=True, eq=False)
class Line:
    """A statement that holds for all values of its symbols that satisfy the hypotheses."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    fact: str
    uses: tuple[Line, ...] = ()

    @classmethod
    def about(cls, gap: sp.Expr, fact: str, *uses: Line, strict: bool = False) -> Line:
        """Say that an expression is not negative, with its negative terms on the left."""
        below, above = by_sign(gap)
        return cls(below, "<" if strict else "<=", above, fact, uses)

    def in_order(self) -> list[Line]:
        """Return the lines that this one rests on, each after those that it uses, and then it."""
        found: dict[Line, None] = {}

        def visit(line: Line) -> None:
            if line not in found:
                for used in line.uses:
                    visit(used)
                found[line] = None

        visit(self)
        return list(found)


def by_sign(gap: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return the terms that an expression subtracts, and those that it adds."""
    terms = sp.Add.make_args(gap)
    below = sp.Add(*(-term for term in terms if term.as_coeff_Mul()[0] < 0))
    return below, gap + below
