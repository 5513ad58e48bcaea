"""Compiling the loops that benchmarks show to matter."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk.

    Compiled code does not check indices, and Numba cannot type `:=` inside a condition.
    """
    try:
        return cast(Function, numba.njit(function, cache=True, error_model="numpy"))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(function, error_model="numpy"))
