"""The numbered steps of a proof, as a reader sees them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from transportgeo.symbolic.checker.lines import ALGEBRA, RANGES, Line, Relation, Statement
from transportgeo.symbolic.checker.notation import Names, as_latex, as_text, words_as_latex

_SIGNS = {"=": ("=", "="), "<=": ("≤", r"\le"), "<": ("<", "<")}
_LONGEST_LINE = 62  # characters of text, past which a typeset statement takes two lines
Ranges = Mapping[sp.Symbol, sp.Set]


def statement_as_text(statement: Statement) -> str:
    """Write a statement about plain expressions."""
    left, relation, right = statement
    return f"{as_text(left)} {_SIGNS[relation][0]} {as_text(right)}"


def _wrapped(side: sp.Expr) -> str:
    """Write a side, and break a long sum between its terms."""
    if not side.is_Add or len(as_text(side)) <= _LONGEST_LINE:
        return as_latex(side)
    text, used = "", 0
    for term in sorted(side.args, key=lambda term: term.could_extract_minus_sign()):
        if used and used + len(as_text(term)) > _LONGEST_LINE:
            text, used = text + r" \\ & \qquad\quad {}", 0
        plus = " + " if text and not term.could_extract_minus_sign() else " "
        text, used = text + plus + as_latex(term), used + len(as_text(term))
    return text.strip()


def statement_as_latex(statement: Statement) -> str:
    """Write it for a cell of ``align*``."""
    left, relation, right = statement
    gap = r" \\ & \qquad " if len(statement_as_text(statement)) > _LONGEST_LINE else " "
    return f"{_wrapped(left)}{gap}{_SIGNS[relation][1]} {_wrapped(right)}"


class Entry(NamedTuple):
    """A step before it is written out."""

    statement: Statement
    fact: str
    uses: tuple[int, ...]
    case: Ranges  # the part of the arguments' ranges that the step is about
    where: Ranges  # the points that it brings in

    def reason(self) -> str:
        """Name the fact and the earlier steps."""
        earlier = ", ".join(f"({number})" for number in self.uses)
        if earlier and self.fact == ALGEBRA:
            return f"by {earlier}"
        return f"by {self.fact}" + (f", from {earlier}" if earlier else "")


class ProofStep(str):
    """A line of a proof: its number, a statement, and the fact and earlier lines that give it.

    It is text, with these attributes.

    Attributes
    ----------
    left, right : sympy.Expr
        The two sides. An operation on maps is a function of its name, as in ``value(T, x)``.
    relation : {"=", "<=", "<"}
    fact : str
    uses : tuple of int
        The numbers of the earlier steps that it rests on. The first step is number 1.
    where : dict
        The set over which the step holds, for each symbol that has one of its own.
    """

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    fact: str
    uses: tuple[int, ...]
    where: dict[sp.Symbol, sp.Set]


def _ranges(ranges: Ranges, *, latex: bool) -> str:
    write, member = (as_latex, r"\in") if latex else (as_text, "in")
    return ", ".join(
        f"{write(name)} = {write(over.args[0])}"
        if isinstance(over, sp.FiniteSet)
        else f"{write(name)} {member} {write(over)}"
        for name, over in ranges.items()
    )


def as_step(number: int, entry: Entry) -> ProofStep:
    """Write an entry out."""
    where = {**entry.case, **entry.where}
    scope = f" for {_ranges(where, latex=False)}" if where else ""
    step = ProofStep(f"({number}) {statement_as_text(entry.statement)}{scope}, {entry.reason()}")
    step.left, step.relation, step.right = entry.statement
    step.fact, step.uses, step.where = entry.fact, entry.uses, where
    return step


def as_rows(entries: Sequence[Entry]) -> Iterator[str]:
    """Yield the rows of ``align*`` for a proof."""
    case: Ranges = {}
    for number, entry in enumerate(entries, 1):
        if entry.case and entry.case != case:
            yield rf"& \textit{{Case }} {_ranges(entry.case, latex=True)}."
        case = entry.case
        scope = rf"\text{{for }} {_ranges(entry.where, latex=True)},\ " if entry.where else ""
        yield rf"({number}) \quad & {statement_as_latex(entry.statement)}"
        yield rf"& \qquad {scope}{words_as_latex(entry.reason())}"


def _goes_without_saying(line: Line) -> bool:
    """Tell whether a line says only that one plain term is not negative."""
    return line.fact == RANGES and line.left == 0 and not line.right.is_Add


def numbered(proofs: Iterable[tuple[Line, Names, Ranges]]) -> tuple[Entry, ...]:
    """Number the lines of each case's proof, leaving out those that say nothing new."""
    entries: list[Entry] = []
    for root, names, case in proofs:
        numbers: dict[Line, tuple[int, ...]] = {}
        stated: dict[Statement, int] = {}
        for line in root.in_order():
            statement = Statement(names.plain(line.left), line.relation, names.plain(line.right))
            uses = tuple(sorted({number for used in line.uses for number in numbers[used]}))
            left, relation, right = statement
            known = stated.get(statement) or (
                relation == "=" and stated.get(Statement(right, "=", left))
            )
            if known:
                numbers[line] = (known,)
            elif line is not root and (left == right or _goes_without_saying(line)):
                numbers[line] = uses
            else:
                where = names.where(sp.Tuple(left, right))
                entries.append(Entry(statement, line.fact, uses, case, where))
                stated[statement] = len(entries)
                numbers[line] = (len(entries),)
    return tuple(entries)
