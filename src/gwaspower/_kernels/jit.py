"""Numba's options, in one place. Only modules that are imported on demand may import this."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # nowhere to write a cache: compile in each process
        return numba.njit(function, **options)


def kernel(function: Function) -> Function:
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """For loops whose sums may be reordered. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract"})
