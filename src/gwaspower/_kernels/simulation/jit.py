"""Numba's options, in one place. Only modules that are imported on demand may import this."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


# Numba's cache notices a change to a kernel's own file, but not to the files that it calls.
_SOURCES = sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()[:12]


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_SOURCES}"  # which names its files in the cache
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


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """The double that has an int64's bits."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), emit
