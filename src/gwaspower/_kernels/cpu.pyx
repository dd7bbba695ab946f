"""Chooses the instruction set that the kernels run on.

It is the fastest that the processor has, unless the environment variable GWASPOWER_ISA names another.
"""

import os
import warnings

from .simd cimport gp_best_level

_NAMES = ("baseline", "avx2", "avx512")  # by level, as GP_VARIANTS in simd.h numbers them
cdef int _level = gp_best_level()


cdef int level() noexcept nogil:
    return _level


def available():
    """Return the instruction sets that this build can run on this processor, slowest first."""
    return _NAMES[: gp_best_level() + 1]


def current():
    """Return the name of the instruction set in use."""
    return _NAMES[_level]


def use(name):
    """Run all kernels, in every thread, on this one of the `available` instruction sets."""
    global _level
    if name not in available():
        raise ValueError(f"instruction set {name!r} is not one of {', '.join(available())}")
    _level = _NAMES.index(name)


try:
    use(os.environ.get("GWASPOWER_ISA") or current())
except ValueError as error:
    warnings.warn(f"GWASPOWER_ISA is ignored: {error}")
