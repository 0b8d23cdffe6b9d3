"""Keep each result of a claim as it was written, before any of it cancels.

A term is a SymPy expression whose functions are the operations of the algebra, such as
``distance(plus(S, E), T, 1)``. A proof prints it, and a search runs it on numeric maps.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import sympy as sp

from transportgeo.symbolic.calculus.nodes import operation
from transportgeo.symbolic.objects.recording import Held, current, held

Method = TypeVar("Method", bound=Callable[..., Any])


class Given(sp.Dummy):
    """A map or a distribution that has no name in the claim."""

    __slots__ = ("value",)
    value: Any


def term_of(value: Any) -> sp.Basic:
    """Return the term of an operand."""
    if isinstance(value, sp.Expr):
        return value.xreplace({symbol: symbol.term for symbol in value.atoms(Held)})
    if isinstance(value, (tuple, list)) or (isinstance(value, np.ndarray) and value.ndim):
        return sp.Tuple(*map(term_of, value))
    if getattr(value, "_term", None) is not None:
        return value._term
    if np.isscalar(value):
        return sp.sympify(value, strict=True)
    symbol = Given()
    symbol.value = value
    return symbol


def named(value: Any, term: sp.Expr) -> Any:
    """Return a copy of an exact object or a stand-in that has a term; anything else as it is."""
    if isinstance(value, Held):
        return held(value.forms[0].value, *value.forms[1:], term=term)
    if not hasattr(value, "_term"):
        return value
    twin = object.__new__(type(value))
    vars(twin).update(vars(value), _term=term)
    return twin


def written(name: str | Callable[..., sp.Expr]) -> Callable[[Method], Method]:
    """Mark an operation of the algebra, by its name or by a function that gives its term."""

    def decorate(method: Method) -> Method:
        signature = inspect.signature(method)

        @wraps(method)
        def run(*args: Any, **options: Any) -> Any:
            record = current()
            if record is None or record.in_operation:
                return method(*args, **options)
            # Only the claim's own arithmetic needs watching, and a trace function is slow.
            trace, record.in_operation = sys.gettrace(), True
            sys.settrace(record.outer_trace)
            try:
                result = method(*args, **options)
                if not record.holds_numbers:
                    return result
                bound = signature.bind(*args, **options)
                bound.apply_defaults()
                terms = [term_of(operand) for operand in bound.args if operand is not None]
                return named(result, name(*terms) if callable(name) else operation(name, *terms))
            finally:
                record.in_operation = False
                sys.settrace(trace)

        return cast(Method, run)

    return decorate
