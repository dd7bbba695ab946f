"""Holds the decorators that compile the simulator's loops, so that Numba's options are in one place.

Numba is slow to import, so only modules that are imported on demand may import this one.
"""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


# Numba's cache notices a change to a kernel's own file, but not to the files that it calls. So every kernel's
# name in the cache carries a digest of the whole folder.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_DIGEST}"
    options.update(nogil=True, error_model="numpy")  # dividing by 0 then gives infinity or NaN
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # nowhere to write a cache: compile in each process
        return numba.njit(function, **options)


def kernel(function: Function) -> Function:
    """Compile a function at its first call, to run without the GIL."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile like `kernel`, but let sums be reordered and vectorised. NaN and infinity keep their sense."""
    return _compile(function, fastmath={"reassoc", "contract"})


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """Give kernels a function that returns the double which has an int64's bits."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), emit
