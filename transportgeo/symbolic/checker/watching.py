"""Watch what a claim's own code asks of SymPy, and stop it where the answer may be wrong.

No list of instructions can show these cases, since they depend on the values.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from types import FrameType
from typing import Any

import sympy as sp

from transportgeo.symbolic.calculus.constants import digits_may_mislead
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects.maps import NotOneStatement
from transportgeo.symbolic.objects.recording import DISGUISE, Inconclusive, check_power

_LIBRARIES = {"mpmath", "numpy", "sympy", "transportgeo", *sys.stdlib_module_names}
_EQUALITIES = {"__eq__", "__ne__"}
# What goes by the sign of a number, or of the gap between two. `getit` answers is_positive and
# its like, and `choose` stands for max and min.
_SIGNS = {"__lt__", "__le__", "__gt__", "__ge__", "getit", "choose", *_EQUALITIES}
_SIGNS |= {"sign", "Heaviside", "Max", "Min", "Equality", "Unequality", "LessThan", "GreaterThan"}
_SIGNS |= {"StrictLessThan", "StrictGreaterThan"}
_ROUNDS = {"floor", "ceiling", "frac", "Mod", "__int__", "__round__", "__trunc__", "__mod__"}
_ROUNDS |= {"__rmod__", "__floordiv__", "__rfloordiv__", "__divmod__"}


@lru_cache(maxsize=1_024)
def _is_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def _call(frame: FrameType) -> tuple[str, list[sp.Expr]]:
    """Return what is being called, seen through SymPy's decorators, and its SymPy operands."""
    code, values = frame.f_code, frame.f_locals
    args = [values.get(name) for name in code.co_varnames[: code.co_argcount]]
    args += values.get("args", ()) if type(values.get("args")) is tuple else ()
    args += [item for arg in args if type(arg) is list for item in arg]
    callee = args[0] if args and isinstance(args[0], type) else values.get("func")
    operands = [sp.Integer(arg) if type(arg) is int else arg for arg in args]
    name = getattr(callee, "__name__", code.co_name)
    return name, [arg for arg in operands if isinstance(arg, sp.Expr)]


@dataclass
class Watch:
    """A trace function, and what it has seen."""

    branches: bool  # whether the claim may take a number as true or false, which makes no call
    tests_equality: bool = False  # as <= between tuples does, to their items
    error: Undecided | None = None

    def __call__(self, frame: FrameType, event: str, result: object) -> Any:
        caller = frame.f_back
        if caller is None or _is_library(caller.f_globals.get("__name__")):
            return None
        if not _is_library(frame.f_globals.get("__name__")):
            return None
        try:
            if event == "call":
                self._check(*_call(frame))
                frame.f_trace_lines = False
            elif event == "return" and isinstance(result, sp.Expr):
                self._check("getit", [result])
        except Undecided as error:
            self.error = error  # in case the claim catches it
            raise
        return self if self.branches else None

    def _check(self, name: str, operands: list[sp.Expr]) -> None:
        if name == "Implies":
            raise NotOneStatement
        self.tests_equality |= name in _EQUALITIES
        if any(n.is_number and n.has(sp.I, sp.zoo, sp.nan) for n in operands):
            raise Undecided("A step of the claim has no real value.")
        if name in ("__pow__", "__rpow__", "Pow") and len(operands) == 2:
            check_power(*operands[:: -1 if name == "__rpow__" else 1])
        if name in _SIGNS | _ROUNDS and digits_may_mislead(operands[:8], rounds=name in _ROUNDS):
            raise Inconclusive(DISGUISE)


@contextmanager
def watching(*, branches: bool) -> Iterator[Watch]:
    """Watch the calls that this thread makes from code that is no library's."""
    watch, before = Watch(branches), sys.gettrace()
    try:
        sys.settrace(watch)
        yield watch
    finally:
        sys.settrace(before)
    if watch.error is not None:
        raise watch.error
