# Declares the Wald, likelihood-ratio and score tests of a weighted fit, for other kernels.

from .weighted_fit cimport Fit

cdef enum:
    WALD, LRT, SCORE

cdef double statistic(Fit* f, int test, Py_ssize_t df) noexcept nogil
cdef double influence_sd(Fit* f, bint fixed_counts) noexcept nogil
