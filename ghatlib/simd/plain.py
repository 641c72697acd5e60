"""Equations use these functions beside NumPy's. In Python they take arrays, and load no numba."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

TINY = 1e-300

Real: TypeAlias = Any  # lanes or a float in compiled code; a float or an array in Python
Truth: TypeAlias = Any  # what comparing two Reals gives
Function = TypeVar("Function", bound=Callable[..., Any])

# These functions make no arrays, so they need not count references to them, which is slow.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_marked: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_register: Callable[..., Any] | None = None


def inlined(function: Function) -> Function:
    """Make a function usable inside compiled code, at no cost, and leave it callable in Python."""
    return _mark(function, forceinline=True, **_OPTIONS)


def subroutine(function: Function) -> Function:
    """Make a function usable in compiled code, when it is too large to inline in each caller."""
    return _mark(function, **_OPTIONS)


def _mark(function: Function, **options: Any) -> Function:
    if _register:
        _register(**options)(function)
    else:
        _marked.append((function, options))
    return function


def register_with(register: Callable[..., Any]) -> None:
    """Give numba, once it is loaded, the functions marked so far and all that follow."""
    global _register
    _register = register
    while _marked:
        function, options = _marked.pop()
        _mark(function, **options)


def where(condition: Truth, chosen: Real, otherwise: Real) -> Real:
    return np.where(condition, chosen, otherwise)


def minimum(a: Real, b: Real) -> Real:
    return np.minimum(a, b)


def maximum(a: Real, b: Real) -> Real:
    return np.maximum(a, b)


def any_of(condition: Truth) -> bool:
    return bool(np.any(condition))
