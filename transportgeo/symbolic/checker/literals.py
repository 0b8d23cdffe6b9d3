"""Copy a claim with a fraction in the place of each float that is written in it.

Arithmetic on those floats then cannot round, and any float that still reaches the exact algebra
has been computed, so that it decides nothing.
"""

from __future__ import annotations

import copy
import dis
import math
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import count
from traceback import walk_stack
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.sympify import converter

from transportgeo.symbolic.calculus.constants import digits_may_mislead
from transportgeo.symbolic.checker.folding import was_rounded
from transportgeo.symbolic.checker.generic import (
    calls_method,
    instructions,
    is_generic,
    is_tested_python,
    names_in,
)
from transportgeo.symbolic.objects.inputs import as_typed, is_double
from transportgeo.symbolic.objects.recording import DISGUISE, Inconclusive, doubt

_LIBRARIES = ("sympy", "transportgeo")
_CACHED = type(cache(len))
_lock = threading.Lock()
_checks: set[object] = set()  # one token for each check that is running


def _watched(function: Callable[..., object]) -> Callable[..., object]:
    """Note each float that a function returns, since SymPy may cancel it without a trace."""

    def call(*args: object, **options: object) -> object:
        result = function(*args, **options)
        if isinstance(result, float) and math.isfinite(result):
            doubt(result)
        return result

    return call


def _choosing(builtin: Callable[..., object], symbolic: type) -> Callable[..., object]:
    """Let max or min take symbols, which Python cannot put in order."""

    def choose(*args: Any, **options: object) -> object:
        items = list(args[0] if len(args) == 1 else args)
        if not options and any(isinstance(i, sp.Expr) and i.free_symbols for i in items):
            return symbolic(*items)
        return builtin(items, **options)

    return choose


def _noticed(value: float) -> sp.Expr:
    """Convert a float as SymPy would, and note it if the claim's own arithmetic has used it."""
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(sys._getframe(1)))
    caller = next(name for name in modules if not name.startswith("sympy.core."))
    if caller.partition(".")[0] not in _LIBRARIES and math.isfinite(value):
        doubt(value)
    return sp.Float(value)


@contextmanager
def noticing_floats() -> Iterator[None]:
    """Note each float that meets a SymPy number, which may cancel it, as in 1.0 * a - a.

    SymPy has one table of converters for all threads, so the last check to end restores it.
    """
    token = object()
    with _lock:
        _checks.add(token)
        converter.setdefault(float, _noticed)
    try:
        yield
    finally:
        with _lock:
            _checks.remove(token)
            if not _checks and converter.get(float) is _noticed:
                del converter[float]


class _Int(int):
    """Takes the place of int, which would hide that its operand was a float."""

    def __new__(cls, *args: Any) -> Any:
        if args and isinstance(args[0], float):
            doubt(args[0])
        if args and isinstance(args[0], sp.Expr) and digits_may_mislead(args[:1], rounds=True):
            raise Inconclusive(DISGUISE)
        return sp.Integer(int(*args))


def _rounded(number: Any, *digits: Any) -> object:
    """Takes the place of round."""
    if isinstance(number, float) or digits:
        doubt(number)
    if isinstance(number, sp.Expr) and digits_may_mislead([2 * number], rounds=True):
        raise Inconclusive(DISGUISE)
    return round(number, *digits)


# These give integers, on which Python's own division would give floats.
_COUNTING: dict[str, Callable[..., object]] = {
    "len": lambda items: sp.Integer(len(items)),
    "range": lambda *ends: _Integers(range(*ends)),
    "enumerate": lambda items, start=0: zip(map(sp.Integer, count(int(start))), items),
}


class _Integers(Sequence[Any]):
    """Takes the place of a range."""

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        found = self._numbers[index]
        return _Integers(found) if isinstance(found, range) else sp.Integer(found)


def _with_small_integers_as_constants(code: CodeType) -> CodeType | None:
    """From Python 3.14 a small integer is part of an instruction. Move each among the constants."""
    steps, constants = bytearray(code.co_code), list(code.co_consts)
    places: dict[int, int] = {}
    for step in dis.get_instructions(code):
        is_minus_one = (step.opname, step.argrepr) == ("LOAD_COMMON_CONSTANT", "-1")
        if is_minus_one or step.opname == "LOAD_SMALL_INT":
            number = -1 if is_minus_one else step.argval
            if number not in places:
                places[number] = len(constants)
                constants.append(number)
            if len(constants) > 256:
                return None
            steps[step.offset : step.offset + 2] = dis.opmap["LOAD_CONST"], places[number]
    return code.replace(co_code=bytes(steps), co_consts=tuple(constants)) if places else code


def _may_divide(code: CodeType) -> bool:
    """Tell whether integers may give a float, in a function that does not ask for their type."""
    steps = (
        step.opname + step.argrepr
        for step in instructions(code)
        if "BINARY" in step.opname or "INPLACE" in step.opname
    )
    divides = any(re.search(r"TRUE_DIVIDE|POWER|OP/=?$|OP\*\*", step) for step in steps)
    return divides and not names_in(code) & {"isinstance", "type"}


class _Float(float):
    """Takes the place of float. It is a type, since a claim may use it as one."""

    def __new__(cls, *args: object) -> Any:
        return _watched(float)(*args)


def _without_rounding(value: object) -> object:
    """Replace a function of math or NumPy by one that is exact, or that says when it is not."""
    if isinstance(value, BuiltinFunctionType) and value.__module__ == "math":
        return _EXACT.get(value) or _watched(value)
    return _watched(partial(_apply, value)) if isinstance(value, np.ufunc) else value


def _apply(ufunc: np.ufunc, *args: Any, **options: Any) -> object:
    try:
        return ufunc(*args, **options)
    except TypeError:  # most take no fractions
        return ufunc(*map(float, args), **options)


class _Library:
    """Takes the place of math or NumPy."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        return _without_rounding(getattr(self._module, name))


# These may leave no float behind: SymPy cancels it, or a numeric map rounds to the identity.
_ROUNDING = {"Float", "N", "evalf", "float32", "from_function", "from_knots", "nsimplify", "shift"}
_BUILTINS = {"float": _Float, "max": _choosing(max, sp.Max), "min": _choosing(min, sp.Min)}
_BUILTINS |= {"round": _rounded}
_EXACT = {math.floor: sp.floor, math.ceil: sp.ceiling}  # these would go through a float


class LiteralReader:
    """Makes the copies. A value with no float in it is returned as it is.

    A float such as ``0.1 + 0.2`` may mean the fraction beside it or its own binary value. It is
    read as the first, or if `binary` as the second, and `ambiguous` says that one was met.
    """

    def __init__(self, *, binary: bool) -> None:
        self.binary = binary
        self.ambiguous = False
        self.rounds = False  # whether a function rounds in a way that no run would show
        self.branches = False  # whether one may take a number as true or false
        self.disguises = False  # whether one reads a number that may be 0 in disguise
        self.differentiates = False
        self._home: dict[str, object] | None = None
        self._open: set[int] = set()

    def read_claim(self, function: Callable[..., object]) -> Callable[..., object]:
        """Return a function, with the floats made exact in it and in its module's helpers."""
        self._home = None
        return self.read(function)

    def read(self, value: Any) -> Any:
        """Return a number, a container or a function, with its floats made exact."""
        if isinstance(value, (float, np.floating)):
            return self._number(value)
        if id(value) in self._open:  # it holds itself
            return value
        self._open.add(id(value))
        result = self._copy(value)
        self._open.remove(id(value))
        return result

    def _number(self, value: float | np.floating) -> object:
        if not math.isfinite(value):
            return value
        typed = as_typed(value)
        if typed is not None and type(value)(typed.p / typed.q) == value:
            return typed
        self.ambiguous = True
        if self.binary:
            return sp.Rational(float(value))
        return value if typed is None else typed

    def _copy(self, value: Any) -> Any:
        if type(value) in (tuple, list, set, frozenset):
            items = [self.read(item) for item in value]
            return (
                value if all(new is old for new, old in zip(items, value)) else type(value)(items)
            )
        if type(value) is dict:
            pairs = tuple(value.items())
            return value if (new := self.read(pairs)) is pairs else dict(new)
        if isinstance(value, sp.Basic):
            number = isinstance(value, sp.Expr) and value.is_number
            self.disguises |= number and digits_may_mislead([value], rounds=False)
            floats = filter(is_double, value.atoms(sp.Float))
            return value.xreplace({n: sp.S(self._number(float(n))) for n in floats})
        if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size <= 1_000:
            return np.vectorize(self._number, otypes=[object])(value)
        if isinstance(value, partial):
            return partial(
                self.read(value.func), *self.read(value.args), **self.read(value.keywords)
            )
        if isinstance(value, MethodType):
            return MethodType(self.read(value.__func__), value.__self__)
        # A cache is left behind, since it may hold rounded numbers.
        function = value.__wrapped__ if type(value) is _CACHED else value
        if isinstance(function, FunctionType) and self._is_the_users(function):
            return self._function(function)
        if isinstance(value, (FunctionType, type)):
            self.rounds |= value.__name__ in _ROUNDING
            self.differentiates |= value is sp.diff
        rule = getattr(type(value), "rule", None)
        if isinstance(rule, FunctionType) and self._is_the_users(rule):  # a model
            value = copy.copy(value)
            value.rule = MethodType(self.read(rule), value)
        return _Library(value) if value is math or value is np else _without_rounding(value)

    def _is_the_users(self, function: FunctionType) -> bool:
        if self._home is None:
            self._home = function.__globals__
        library = str(function.__module__).partition(".")[0] in _LIBRARIES
        return function.__globals__ is self._home or (not library and is_generic(function))

    def _code(self, code: CodeType, read: Callable[[object], object]) -> CodeType:
        self.rounds |= was_rounded(code)
        if is_tested_python():
            moved = _with_small_integers_as_constants(code)
            self.rounds |= moved is None
            code = moved or code
        constants = (
            self._code(c, read) if isinstance(c, CodeType) else read(c) for c in code.co_consts
        )
        return code.replace(co_consts=tuple(constants))

    def _function(self, function: FunctionType) -> FunctionType:
        generic = is_generic(function)
        counts = generic or (is_tested_python() and _may_divide(function.__code__))

        def outside(value: Any) -> object:
            # k / 2 is a float too. Plain arithmetic takes a SymPy integer wherever it takes k.
            if counts and type(value) in (tuple, list) and any(type(n) is int for n in value):
                return type(value)(map(outside, value))
            return (
                sp.Integer(value) if counts and type(value) is int and value else self.read(value)
            )

        def cell(old: CellType) -> CellType:
            with suppress(ValueError):  # it is still empty
                if (new := outside(old.cell_contents)) is not old.cell_contents:
                    return CellType(new)
            return old

        scope, names = function.__globals__, names_in(function.__code__)
        self.rounds |= bool((names - scope.keys()) & _ROUNDING)
        self.rounds |= calls_method(function.__code__, "n")  # which is evalf
        self.differentiates |= "diff" in names
        opnames = {step.opname for step in instructions(function.__code__)}
        self.branches |= any(re.search("_IF_(TRUE|FALSE)|_NOT$", name) for name in opnames)
        builtins = _BUILTINS | (_COUNTING if counts else {})
        builtins |= {} if names & {"isinstance", "type"} else {"int": _Int}
        swaps: dict[str, object] = {
            name: builtins[name] for name in names & builtins.keys() - scope.keys()
        }
        for name in names & scope.keys():
            if (new := outside(scope[name])) is not scope[name]:
                swaps[name] = new
        result = FunctionType(
            self._code(function.__code__, outside),
            scope | swaps if swaps else scope,
            function.__name__,
            tuple(map(outside, function.__defaults__ or ())),
            tuple(map(cell, function.__closure__ or ())),
        )
        result.__kwdefaults__ = self.read(function.__kwdefaults__)
        return result
