"""Tell whether a claim does the same to a symbol as to every value that it stands for.

``n == 17`` is simply false for a symbol, and so are ``n in table`` and ``table.get(n)``. A run on
symbols would miss that case, so it counts as a proof only if the claim uses nothing unlisted here.
A Python that was never tested gets no such proof: it may use a listed instruction in a new way.
"""

from __future__ import annotations

import builtins
import dis
import inspect
import numbers
import sys
from collections.abc import Iterator
from functools import partial, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import sympy as sp

_BUILTINS = "abs enumerate float int len list max min pow range reversed sum tuple zip"
_SYMPY = (
    "Abs Add And E Eq Ge Gt Integer Le Lt Max Min Mul Ne Or Piecewise Pow Rational S Symbol acos "
    "asin atan cbrt ceiling cos cosh diff erf erfinv exp expand factor floor log oo pi prod "
    "real_root root sign simplify sin sinh sqrt symbols tan tanh"
)
_ALGEBRA = (
    "ATM Distribution TransportMap barycenter cdf derivative distance exp_map expectation "
    "from_sympy geodesic identity inner inverse lipschitz log_map mean modulate moment norm pdf "
    "quantile rule std support var variable wasserstein"
)
_ATTRIBUTES = {*_SYMPY.split(), *_ALGEBRA.split(), "Half", "One", "Zero", "abs", "inf"}
_CALLABLES = [
    reduce,
    *(getattr(builtins, name) for name in _BUILTINS.split()),
    *(getattr(sp, name) for name in _SYMPY.split()),
]
_TESTED = {(3, minor) for minor in range(10, 16)}  # versions of CPython
# The instructions of those versions that move values, do arithmetic, call and loop.
_PLAIN_STEPS = """
    BINARY_ADD BINARY_FLOOR_DIVIDE BINARY_MODULO BINARY_MULTIPLY BINARY_OP BINARY_POWER BINARY_SLICE
    BINARY_SUBSCR BINARY_SUBTRACT BINARY_TRUE_DIVIDE BINARY_AND BINARY_OR BUILD_LIST BUILD_SLICE
    BUILD_TUPLE CALL CALL_FUNCTION CALL_FUNCTION_EX CALL_FUNCTION_KW CALL_INTRINSIC_1 CALL_KW
    CALL_METHOD COPY COPY_FREE_VARS DUP_TOP END_FOR EXTENDED_ARG FOR_ITER GEN_START GET_ITER
    INPLACE_ADD INPLACE_MULTIPLY INPLACE_POWER INPLACE_SUBTRACT INPLACE_TRUE_DIVIDE JUMP_ABSOLUTE
    JUMP_BACKWARD JUMP_FORWARD KW_NAMES LIST_APPEND LIST_EXTEND LIST_TO_TUPLE LOAD_CLOSURE
    LOAD_CONST LOAD_DEREF LOAD_FAST LOAD_FAST_AND_CLEAR LOAD_FAST_BORROW
    LOAD_FAST_BORROW_LOAD_FAST_BORROW LOAD_FAST_CHECK LOAD_FAST_LOAD_FAST LOAD_SMALL_INT MAKE_CELL
    MAKE_FUNCTION NOP POP_ITER POP_TOP PRECALL PUSH_NULL RERAISE RESUME RETURN_CONST
    RETURN_GENERATOR RETURN_VALUE ROT_FOUR ROT_THREE ROT_TWO SET_FUNCTION_ATTRIBUTE STORE_DEREF
    STORE_FAST STORE_FAST_LOAD_FAST STORE_FAST_STORE_FAST SWAP UNARY_NEGATIVE UNARY_POSITIVE
    UNPACK_EX UNPACK_SEQUENCE YIELD_VALUE
"""
_STEPS = frozenset(_PLAIN_STEPS.split())
# Unlike ==, these give a relation, and SymPy refuses to branch on one that it cannot decide.
_ORDERINGS = ("<", "<=", ">", ">=")


def names_in(code: CodeType) -> set[str]:
    """Return the global names and the attributes that a function, or one inside it, mentions."""
    inner = (names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*inner)


def is_tested_python() -> bool:
    """Tell whether the instructions of this Python are known to mean what is assumed here."""
    return sys.implementation.name == "cpython" and tuple(sys.version_info[:2]) in _TESTED


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        # From Python 3.14 annotations have a function of their own, which no call runs.
        if isinstance(inner, CodeType) and inner.co_name != "__annotate__":
            yield from instructions(inner)


def calls_method(code: CodeType, name: str) -> bool:
    """Tell whether a function calls a method, and does not merely read an attribute of its name."""
    steps = (step for step in instructions(code) if step.argval == name)
    return any(step.opname == "LOAD_METHOD" or "NULL|self" in step.argrepr for step in steps)


def _is_ours(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0] == "transportgeo"


def _is_plain(step: dis.Instruction) -> bool:
    if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
        return step.argval in _ATTRIBUTES
    if step.opname == "LOAD_COMMON_CONSTANT":
        return step.argrepr in ("None", "True", "False", "''", "-1")
    if step.opname == "COMPARE_OP":
        return step.argval in _ORDERINGS
    formats = isinstance(step.argval, (str, tuple)) and "%" in str(step.argval)
    return step.opname in _STEPS and not formats


def _is_generic_function(function: FunctionType, seen: frozenset[int]) -> bool:
    if not is_tested_python():
        return False
    try:
        reached = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a name of the enclosing function has no value yet
        return False
    reached += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for step in instructions(function.__code__):
        if step.opname == "STORE_DEREF" and step.argval in function.__code__.co_freevars:
            return False  # it keeps state from one call to the next
        if step.opname == "LOAD_GLOBAL":
            reached.append(function.__globals__.get(step.argval, vars(builtins).get(step.argval)))
        elif not _is_plain(step):
            return False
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
