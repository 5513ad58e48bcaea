"""Compiling the loops that benchmarks show to matter."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

__all__ = ["compiled", "summing"]

Function = TypeVar("Function", bound=Callable[..., Any])
_INNER: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_NO_COUNTING: dict[str, Any] = {"_nrt": False}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk.

    Compiled code does not check indices, and Numba cannot type `:=` inside a condition. The copy on
    disk is renewed when the function's own file changes, not when that of one it calls does.
    Pass large work arrays in: NumPy's get huge pages, and Numba's do not.
    """
    return _cached(function)


def summing(function: Function) -> Function:
    """A compiled function whose sums may be taken in any order, to use vector instructions."""
    return _cached(function, fastmath={"reassoc", "contract"})


def _cached(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(function, cache=True, error_model="numpy", **options))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(function, error_model="numpy", **options))


def inner(function: Function) -> Function:
    """For a function that only compiled ones call. With no entry from Python it compiles faster.

    Its sums may be taken in any order, which lets them use vector instructions.
    """
    return cast(Function, numba.njit(function, **_INNER))


def leaf(function: Function) -> Function:
    """An inner function that makes no array, and so need not count references to its arguments."""
    return cast(Function, numba.njit(function, **_INNER, **_NO_COUNTING))
