"""Which instruction set the kernels run on."""

import os
import warnings

from .simd cimport gp_best_level

_NAMES = ("baseline", "avx2", "avx512")
cdef int _level = gp_best_level()


cdef int level() noexcept nogil:
    return _level


def available():
    """The instruction sets that this build can run on this processor, slowest first."""
    return _NAMES[: gp_best_level() + 1]


def current():
    return _NAMES[_level]


def use(name):
    global _level
    if name not in available():
        raise ValueError(f"instruction set {name!r} is not one of {', '.join(available())}")
    _level = _NAMES.index(name)


try:
    use(os.environ.get("GWASPOWER_ISA") or current())
except ValueError as error:
    warnings.warn(f"GWASPOWER_ISA is ignored: {error}")
