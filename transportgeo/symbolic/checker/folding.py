"""Find rounding that happened when Python compiled a claim.

``1 - 1e-20`` is compiled to ``1.0``, as ``0.99999999999999999`` is, so only the source shows it.
The source is never run.
"""

from __future__ import annotations

import ast
import linecache
import math
import operator
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from types import CodeType
from typing import Any

from transportgeo.symbolic.calculus.sizes import MAX_POWER_BITS
from transportgeo.symbolic.objects.inputs import as_typed

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}


class _Rounded(Exception):
    """A float would be read as a fraction that it is not."""


def _numeral(node: ast.Constant, lines: list[str]) -> Fraction:
    """Return the value of a float's digits, as they were typed."""
    text = lines[node.lineno - 1].encode()[node.col_offset : node.end_col_offset]
    digits = Decimal(text.decode())
    if digits and not 0 < float(digits) < math.inf:
        raise _Rounded
    return Fraction(digits)


def _both_ways(node: ast.AST, lines: list[str]) -> tuple[float, Fraction]:
    """Work out arithmetic on numerals, as Python does and exactly. Raise on anything else."""
    if isinstance(node, ast.Constant) and isinstance(node.value, float):
        return node.value, _numeral(node, lines)
    if isinstance(node, ast.Constant) and isinstance(node.value, int):
        return node.value, Fraction(node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, (ast.UAdd, ast.USub)):
        sign = -1 if isinstance(node.op, ast.USub) else 1
        rough, exact = _both_ways(node.operand, lines)
        return sign * rough, sign * exact
    if not isinstance(node, ast.BinOp) or type(node.op) not in _OPERATORS:
        raise ValueError("not arithmetic on numerals")
    (a, exact_a), (b, exact_b) = _both_ways(node.left, lines), _both_ways(node.right, lines)
    bits = max(abs(exact_a.numerator), exact_a.denominator).bit_length()
    if isinstance(node.op, ast.Pow) and bits * abs(b) > MAX_POWER_BITS:
        raise OverflowError
    if isinstance(node.op, ast.Pow) and a**b == 1 and exact_a != 1 and exact_b != 0:
        raise _Rounded  # a fractional power is a float for Fraction too
    apply = _OPERATORS[type(node.op)]
    return apply(a, b), Fraction(apply(exact_a, exact_b))


def _is_rounded(node: ast.AST, lines: list[str]) -> bool:
    try:
        rough, exact = _both_ways(node, lines)
    except _Rounded:
        return True
    except (ArithmeticError, TypeError, ValueError):
        return False
    typed = as_typed(rough) if type(rough) is float and math.isfinite(rough) else None
    return typed is not None and Fraction(typed.p, typed.q) != exact


@lru_cache(maxsize=16)
def _rounded_lines(source: str) -> frozenset[int]:
    """Return the lines with a number whose float would be read as a fraction that it is not."""
    lines = source.split("\n")
    with suppress(SyntaxError, ValueError):
        tree = ast.parse(source)
        numbers = (node for node in ast.walk(tree) if isinstance(node, (ast.BinOp, ast.Constant)))
        return frozenset(node.lineno for node in numbers if _is_rounded(node, lines))
    return frozenset()


def was_rounded(code: CodeType) -> bool:
    """Tell whether the source of a function, if there is any, has arithmetic that was rounded."""
    lines = {line for _, _, line in code.co_lines()}
    return bool(lines & _rounded_lines("".join(linecache.getlines(code.co_filename))))
