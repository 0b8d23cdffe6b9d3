"""Tell whether a claim does the same to a symbol as to every value that it stands for.

``n == 17`` is simply false for a symbol, and so are ``n in table`` and ``table.get(n)``. A run on
symbols would miss that case, so it counts as a proof only if the claim uses nothing unlisted here.
"""

from __future__ import annotations

import builtins
import dis
import inspect
import numbers
from collections.abc import Iterator
from functools import partial, reduce
from types import CodeType, ModuleType
from typing import Any

import sympy as sp

_BUILTINS = "abs enumerate float int len list max min pow range reversed sum tuple zip"
_SYMPY = (
    "Abs Add And E Eq Ge Gt Integer Le Lt Max Min Mul Ne Or Piecewise Pow Rational S Symbol acos "
    "asin atan cbrt ceiling cos cosh erf erfinv exp expand factor floor log oo pi prod real_root "
    "root sign simplify sin sinh sqrt symbols tan tanh"
)
_ALGEBRA = (
    "ATM Distribution TransportMap barycenter cdf derivative distance from_sympy geodesic identity "
    "inverse mean modulate moment pdf quantile rule std support var variable wasserstein"
)
_ATTRIBUTES = {*_SYMPY.split(), *_ALGEBRA.split(), "Half", "One", "Zero", "inf"}
_CALLABLES = [
    reduce,
    *(getattr(builtins, name) for name in _BUILTINS.split()),
    *(getattr(sp, name) for name in _SYMPY.split()),
]
# Parts of the names of the instructions that test, hash, print or catch, in any Python version.
_TESTS = (
    "_IF_ COMPARE_OP IS_OP CONTAINS_OP UNARY_NOT MATCH_ _SET SET_ADD _MAP MAP_ADD FORMAT_ "
    "SETUP_ EXC_INFO IMPORT_ STORE_GLOBAL STORE_ATTR"
)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _is_ours(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0] == "transportgeo"


def _is_generic_function(function: Any, seen: frozenset[int]) -> bool:
    reached = [cell.cell_contents for cell in function.__closure__ or ()]
    reached += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for step in _instructions(function.__code__):
        if any(part in step.opname for part in _TESTS.split()):
            return False
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval not in _ATTRIBUTES:
            return False
        if step.opname == "LOAD_GLOBAL":
            reached.append(function.__globals__.get(step.argval, vars(builtins).get(step.argval)))
    return all(is_generic(value, seen) for value in reached)


def is_generic(value: Any, seen: frozenset[int] = frozenset()) -> bool:
    """Tell whether a function, and all that it can reach, keeps to arithmetic and the algebra."""
    if id(value) in seen or any(value is known for known in _CALLABLES):
        return True
    seen |= {id(value)}
    if isinstance(value, partial):
        return is_generic((value.func, *value.args, *value.keywords.values()), seen)
    if type(value) in (tuple, list):
        return all(is_generic(item, seen) for item in value)
    if isinstance(value, ModuleType):
        return _is_ours(value) or value.__name__ in ("sympy", "math", "numpy")
    if _is_ours(value):
        return True
    if inspect.isfunction(value):
        return _is_generic_function(value, seen)
    if inspect.isfunction(rule := getattr(type(value), "rule", None)):  # a user's model
        return not callable(value) and is_generic(rule, seen)
    return value is None or isinstance(value, (numbers.Number, sp.Expr))
