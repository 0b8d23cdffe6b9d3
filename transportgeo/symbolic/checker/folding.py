"""Find rounding that happened when Python compiled a claim.

``1 - 1e-20`` is compiled to ``1.0``, as ``0.99999999999999999`` is, so only the source shows it.
The source is never run. At a prompt that keeps none, the width of the numeral is the only sign.
"""

from __future__ import annotations

import ast
import dis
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


def _may_be_folded(step: dis.Instruction) -> bool:
    """Tell whether a float took enough room in the source to hold a term that was lost."""
    if step.opname not in ("LOAD_CONST", "RETURN_CONST"):
        return False
    items = step.argval if type(step.argval) is tuple else [step.argval]
    floats = [item for item in items if type(item) is float and math.isfinite(item)]
    place = getattr(step, "positions", None)
    if place is None or place.col_offset is None or place.lineno != place.end_lineno:
        return any(item.is_integer() for item in floats)  # Python 3.10 keeps no columns
    spelled = [f"{Decimal(repr(n)):f}" if type(n) is float else repr(n) for n in items]
    plain = max(len(repr(step.argval)), len(", ".join(spelled)))
    # A term that is small enough to be lost takes six characters, as +1e-17 does.
    least = len(repr(step.argval).strip("0").rstrip(".")) + 6
    return bool(floats) and place.end_col_offset - place.col_offset >= max(least, plain + 1)


def was_rounded(code: CodeType) -> bool:
    """Tell whether a function has arithmetic that was rounded, or with no source, may have."""
    if source := "".join(linecache.getlines(code.co_filename)):
        return bool({line for _, _, line in code.co_lines()} & _rounded_lines(source))
    return any(map(_may_be_folded, dis.get_instructions(code)))
