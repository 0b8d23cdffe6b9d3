"""A map as a word: the maps that it applies in turn, with inverse neighbours cancelled."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus import sizes

Span = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Formula:
    """A proved formula in X that takes `domain` onto `image`."""

    expr: sp.Expr
    domain: Span
    image: Span
    invertible: bool = True  # strictly increasing and continuous
    condition: Boolean = sp.true
    tails: bool = False  # may be applied beyond its domain, where it has slope 1
    inverse_of: Word | None = None
    restricts: Word | None = None  # the word that it equals on its domain
    assumes: Boolean = sp.true  # the part of the condition without which expr is another function


@dataclass(frozen=True)
class Unknown:
    """Any strictly increasing continuous function from `domain` onto `image`."""

    tag: sp.Dummy
    domain: Span
    image: Span
    tails: bool = False
    restricts: Word | None = None
    is_noise: bool = False  # random, with the identity as its mean
    expr: sp.Expr | None = None  # its formula, if it is a mean of other unknowns


@dataclass(frozen=True)
class Multiple:
    """A scalar times a word.

    The scalar of a "blend" lies in [0, 1], and of a "signed" in [-1, 1]. That of an "opaque" is
    any real number, so the result has no formula.
    """

    scalar: sp.Expr
    word: Word
    kind: Literal["blend", "signed", "opaque"]
    condition: Boolean = sp.true


Atom = Formula | Unknown | Multiple
Letter = tuple[Atom, sp.Expr]  # an atom, and how many times it is applied
Word = tuple[Letter, ...]


def letter(atom: Atom, times: sp.Expr = sp.S.One) -> Word:
    """Return the word of one letter."""
    return ((atom, times),)


def _bracketed(atom: Atom) -> Word | None:
    """Return the word inside an atom that only brackets it, for the sake of a symbolic power."""
    return atom.word if isinstance(atom, Multiple) and atom.scalar == 1 else None


def join(*words: Word) -> Word:
    """Apply the words in turn, merging neighbours that have the same atom."""
    stack: list[Letter] = []
    for atom, times in (item for word in words for item in word):
        if stack and stack[-1][0] == atom:
            times += stack.pop()[1]
        if times.is_Integer and (inner := _bracketed(atom)):
            stack = list(join(tuple(stack), power(inner, times)))
        elif times != 0:
            stack.append((atom, times))
    sizes.check_size("The number of maps composed", length(tuple(stack)), sizes.MAX_FACTORS)
    return tuple(stack)


def length(word: Word) -> int:
    """Count the maps that a word applies."""
    return sum(abs(int(times)) if times.is_Integer else 1 for _, times in word)


def reverse(word: Word) -> Word:
    """Return the inverse of an invertible word."""
    return tuple((atom, -times) for atom, times in reversed(word))


def power(word: Word, times: sp.Expr) -> Word:
    """Repeat a word a whole number of times; a negative or symbolic number needs an inverse."""
    if len(word) <= 1:
        return join(tuple((atom, sp.expand(n * times)) for atom, n in word))
    if times.is_Integer:
        sizes.check_size("The number of maps composed", abs(int(times)), sizes.MAX_FACTORS)
        return join(*[word if times > 0 else reverse(word)] * abs(int(times)))
    if word[0][0] == word[-1][0]:
        head = word[:1]
        return join(head, power(join(word[1:], head), times), reverse(head))
    size = next(k for k in range(1, len(word) + 1) if word[:k] * (len(word) // k) == word)
    root, times = word[:size], sp.expand(times * (len(word) // size))
    # (uv)^n is u (vu)^n u^-1, so one rotation of the root or of its inverse stands for them all.
    turns = (
        (cycle[i:] + cycle[:i], cycle[:i], sign)
        for cycle, sign in ((root, 1), (reverse(root), -1))
        for i in range(size)
    )
    root, head, sign = max(turns, key=lambda turn: str(turn[0]))
    return join(head, letter(Multiple(sp.S.One, root, "opaque"), sign * times), reverse(head))


def absorb(word: Word) -> Word:
    """Merge each symbolic power of a word with the copies of that word beside it."""
    for i, (atom, times) in enumerate(word):
        for sign in (1, -1) if (inner := _bracketed(atom)) else ():
            copy = power(inner or (), sp.Integer(sign))
            before, after, grown = word[:i], word[i + 1 :], letter(atom, times + sign)
            for shorter in (
                join(before, reverse(copy), grown, after),
                join(before, grown, reverse(copy), after),
            ):
                if length(shorter) < length(word):
                    return absorb(shorter)
    return word


def unit(times: sp.Expr) -> sp.Expr:
    """Return one step of a power: 1 or -1, or the whole of a symbolic power."""
    return sp.Integer(1 if times.p > 0 else -1) if times.is_Integer else times


def steps(word: Word) -> Iterator[Letter]:
    """Yield the letters with each whole power written out."""
    for atom, times in word:
        yield from [(atom, unit(times))] * length(letter(atom, times))


def atoms(word: Word) -> Iterator[Atom]:
    """Yield every atom, nested ones too."""
    for atom, _ in word:
        yield atom
        if isinstance(atom, Multiple):
            yield from atoms(atom.word)


def is_invertible(word: Word) -> bool:
    """Tell whether the word is known to be strictly increasing and continuous."""
    return all(atom.invertible for atom in atoms(word) if isinstance(atom, Formula))


def has_tails(word: Word) -> bool:
    """Tell whether some letter continues with slope 1 beyond its formula."""
    return any(atom.tails for atom in atoms(word) if not isinstance(atom, Multiple))


def has_unbounded_law(word: Word) -> bool:
    """Tell whether some letter is a quantile function that reaches infinity."""
    laws = (atom for atom in atoms(word) if not isinstance(atom, Multiple) and atom.tails)
    return any(end.is_infinite for law in laws for end in law.image)


def is_opaque(word: Word) -> bool:
    """Tell whether some letter has no formula."""
    return any(
        isinstance(atom, Unknown)
        or not times.is_Integer
        or (isinstance(atom, Multiple) and (atom.kind == "opaque" or is_opaque(atom.word)))
        for atom, times in word
    )


def condition_of(word: Word) -> Boolean:
    """Return what the symbols must satisfy for the formula of the word to hold."""
    return sp.And(*(atom.condition for atom in atoms(word) if not isinstance(atom, Unknown)))


def symbols_of(word: Word) -> set[sp.Symbol]:
    """Return the free symbols of the formulas and scalars, X included."""
    found: set[sp.Symbol] = set()
    for atom in atoms(word):
        parts = (atom.scalar,) if isinstance(atom, Multiple) else (*atom.domain, *atom.image)
        found = found.union(*(part.free_symbols for part in parts))
        if not isinstance(atom, Multiple) and atom.expr is not None:
            found |= atom.expr.free_symbols
    return found
