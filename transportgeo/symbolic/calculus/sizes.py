"""Limits on the size of exact work. Each is checked before SymPy starts on a step."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from transportgeo.limits import check_limit
from transportgeo.symbolic.calculus.deadlines import check_time

MAX_DEGREE = 256
MAX_TERMS = 2_000  # of one expanded formula
MAX_PRODUCTS = 300_000  # multiplications of terms in one expansion
MAX_DIGITS = 2_000  # of one coefficient
MAX_POWER_BITS = 100_000  # of a power in a claim
MAX_NODES = 20_000  # of one expression tree
MAX_DEPTH = 60  # of one expression tree
MAX_PIECES = 64
MAX_FACTORS = 256  # maps in one composition
MAX_NESTING = 2  # implicit inverses of formulas that hold implicit inverses
MAX_SIGNED = 4  # symbolic scalars of unknown sign, each of which doubles the branches

NUMERIC_FIX = "call .to_numeric() on the operands and go on in floating point"


class Undecided(ValueError):
    """The exact methods cannot settle the question within their limits."""


def check_size(name: str, size: float, limit: int, fix: str = NUMERIC_FIX) -> None:
    """Refuse a size past its limit."""
    check_time()
    try:
        check_limit(name, min(size, 10**300), limit, fix)
    except ValueError as error:
        raise Undecided(*error.args) from None


@lru_cache(maxsize=20_000)
def shape(expr: sp.Basic) -> tuple[int, int]:
    """Return the number of nodes and the depth of an expression tree."""
    parts = [shape(arg) for arg in expr.args]
    return 1 + sum(n for n, _ in parts), 1 + max((depth for _, depth in parts), default=0)


def checked(expr: sp.Expr) -> sp.Expr:
    """Return the expression, unless its tree is too large to work on."""
    nodes, depth = shape(expr)
    check_size("The number of operations in the exact formula", nodes, MAX_NODES)
    check_size("The depth of the exact formula", depth, MAX_DEPTH)
    return expr


def check_digits(numerator: int, denominator: int) -> None:
    """Refuse a fraction with too many digits."""
    bits = max(int(numerator).bit_length(), int(denominator).bit_length())
    check_size("The number of digits in an exact coefficient", 0.302 * bits, MAX_DIGITS)
