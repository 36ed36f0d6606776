"""Compiling plain loops to machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """The code is kept on disk where that is possible, and else compiled at each start."""
    try:
        return cast(Function, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(nogil=True)(function))
