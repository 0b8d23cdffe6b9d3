"""A scalar times a word, for numbers and for symbols, and substitution into words."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from transportgeo.symbolic.calculus.constants import at_most, sign_of
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.intervals import enclose
from transportgeo.symbolic.calculus.monotone import solve_condition
from transportgeo.symbolic.calculus.nodes import Ranged
from transportgeo.symbolic.calculus.sizes import MAX_FACTORS, Undecided, check_size
from transportgeo.symbolic.objects import words
from transportgeo.symbolic.objects.formulas import inverse, on_levels
from transportgeo.symbolic.objects.words import Formula, Multiple, Word, join, letter, power


def _blend(share: sp.Expr, word: Word) -> Word:
    """Scale by a share that is certain to lie in [0, 1]."""
    atom, times = word[0]
    nested = len(word) == times == 1 and isinstance(atom, Multiple) and atom.kind == "blend"
    if nested and isinstance(atom, Multiple) and atom.condition == sp.true:
        share, word = share * atom.scalar, atom.word
    return letter(Multiple(tidy(share), word, "blend"))


def _whole_part(scalar: sp.Expr) -> int | None:
    """Return b if the scalar, which is not negative, is certain to lie in [b, b + 1]."""
    with suppress(Undecided):
        least = enclose(scalar)[0]
        if scalar.is_number:
            check_size("The number of maps composed", float(least), MAX_FACTORS)
        guess = max(0, math.floor(min(max(least, 0), MAX_FACTORS)))
        # The guess went through a float, which may have rounded either way.
        for whole in (guess + 1, guess, guess - 1):
            if at_most(sp.Integer(whole), scalar) and at_most(scalar, sp.Integer(whole + 1)):
                return whole
    return None


def _integer_terms(scalar: sp.Expr) -> sp.Expr:
    """Return the sum of the terms that are integers, and of the whole part of the constant."""
    constant, terms = scalar.as_coeff_add()
    return sp.Add(int(constant), *(term for term in terms if term.is_integer))


def scale(scalar: sp.Expr, word: Word) -> Word:
    """Return the word of ``scalar * word``."""
    scalar = tidy(scalar)
    if not word or scalar == 0:
        return ()
    if scalar.is_number and sign_of(scalar) == 0:
        return ()
    negative, positive = at_most(scalar, sp.S.Zero), at_most(sp.S.Zero, scalar)
    general = bool(scalar.free_symbols) and all(isinstance(s, Ranged) for s in scalar.free_symbols)
    if general and scalar.is_integer and words.is_invertible(word):
        return power(word, scalar)
    if negative and not positive:
        return scale(-scalar, inverse(word))
    if scalar.is_Integer:
        return power(word, scalar)
    if positive and (whole := _whole_part(scalar)) is not None:
        return join(power(word, sp.Integer(whole)), _blend(scalar - whole, word))
    if scalar.is_number:
        check_size("The number of maps composed", float(scalar), MAX_FACTORS)
        raise Undecided(f"The whole part of the scalar {scalar} could not be found.")
    if general:
        if words.is_invertible(word) and (steps := _integer_terms(scalar)) != 0:
            # (k + r) * T is k * T + r * T for an integer k, whatever the signs of k and r.
            return join(power(word, steps), scale(scalar - steps, word))
        if not positive and scalar.could_extract_minus_sign():
            scalar, word = -scalar, inverse(word)
        return letter(Multiple(scalar, word, "opaque"))
    condition = solve_condition((scalar <= 1) & (positive or scalar >= -1))
    if scalar.is_integer or condition == sp.false or at_most(sp.S.One, scalar):
        raise ValueError(
            f"The scalar {scalar} repeats the map a symbolic number of times, which has no "
            "formula; use a number, or a real symbol that stands for a value in [-1, 1]."
        )
    return letter(Multiple(scalar, word, "blend" if positive else "signed", condition))


def substitute(
    word: Word, values: dict[sp.Symbol, sp.Expr], prove: Callable[[Formula], Formula]
) -> Word:
    """Rebuild a word with values for its symbols, so that each scalar takes its own branch."""
    parts = []
    for atom, times in word:
        if isinstance(atom, Multiple):
            part = scale(atom.scalar.xreplace(values), substitute(atom.word, values, prove))
        elif isinstance(atom, Formula) and words.symbols_of(letter(atom)) & values.keys():
            if atom.inverse_of:
                part = inverse(substitute(atom.inverse_of, values, prove))
            elif atom.restricts:
                part = on_levels(substitute(atom.restricts, values, prove))
            else:
                part = letter(prove(atom))
        else:
            part = letter(atom)
        parts.append(scale(times, part))
    return join(*parts)
