"""The moments that a cohort adds to a fixed-effect meta-analysis, and the power that their sums give.

See "The method" in docs/meta-analysis.md. A cohort reports a z and has a weight v. With U = v·z and W = v², the test
rejects where |ΣU| > c·√ΣW for the critical value c. Cohorts are independent, so the means of U and W add up over
them, and so do their second and third central moments. Those are the nine numbers below.
"""

from libc.math cimport copysign, fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_log, gp_tail

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(find_powers)
    """
    void find_powers_at(int level, void* task) noexcept nogil

cdef enum:
    U, W  # means
    UU, UW, WW
    UUU, UUW, UWW, WWW
    MOMENT_COUNT
    BLOCK = 128  # rows at a time, so that their columns stay in the first-level cache

MOMENTS = MOMENT_COUNT

cdef const double TINY = 1e-100  # keeps a quotient finite where nobody is likely to have the allele
cdef const double LEAST_EXPONENT = -700.0  # of the smallest factor that is not rounded to 0

cdef struct Task:
    Py_ssize_t size
    double moments[MOMENT_COUNT][BLOCK]
    double critical[BLOCK]
    double power[BLOCK]


def moments(const Py_ssize_t[::1] sizes, const double[:, ::1] results):
    """Return the moments as (9, variants), from each variant's number of results and a row for each result.

    A result is its chance, the mean and the variance of its z, which is normal, and its weight v.
    """
    found = np.zeros((MOMENT_COUNT, sizes.shape[0]))
    cdef double[:, ::1] out = found
    cdef double total[MOMENT_COUNT]
    cdef double chance, u, w, spread
    cdef Py_ssize_t variant, i, k
    cdef Py_ssize_t start = 0
    with nogil:
        for variant in range(sizes.shape[0]):
            for k in range(MOMENT_COUNT):
                total[k] = 0
            for i in range(start, start + sizes[variant]):
                total[U] += results[i, 0] * results[i, 3] * results[i, 1]
                total[W] += results[i, 0] * results[i, 3] * results[i, 3]
            for i in range(start, start + sizes[variant]):
                chance = results[i, 0]
                w = results[i, 3] * results[i, 3]
                spread = w * results[i, 2]  # the variance of U within this result
                u = results[i, 3] * results[i, 1] - total[U]
                w -= total[W]
                total[UU] += chance * (u * u + spread)
                total[UW] += chance * u * w
                total[WW] += chance * w * w
                total[UUU] += chance * u * (u * u + 3 * spread)
                total[UUW] += chance * w * (u * u + spread)
                total[UWW] += chance * u * w * w
                total[WWW] += chance * w * w * w
            for k in range(MOMENT_COUNT):
                out[k, variant] = total[k]
            start += sizes[variant]
    return found


cdef inline double gamma_tail(double deviate, double skewness) noexcept nogil:
    """Return the upper tail of a standardised gamma variable, by Wilson and Hilferty's cube root."""
    cdef double cube = 1 + 0.5 * skewness * deviate
    cdef double root = copysign(gp_exp(gp_log(fabs(cube) + TINY) / 3), cube)
    # This is 6·(root − 1) / skewness, in a form that keeps its digits as the skewness vanishes.
    return gp_tail(3 * deviate / (1 + root * (1 + root)) + skewness / 6)


cdef inline void add_tail(Task* t, double sign) noexcept nogil:
    """Add the chance of rejecting with an estimate of this sign.

    √ΣW is taken as linear in ΣW, so the test is of T = sign·U − slope·W, which is a sum over the cohorts.
    """
    cdef double deviate[BLOCK]
    cdef double skewness[BLOCK]
    cdef double weight, root, slope, exponent, variance, third
    cdef Py_ssize_t i
    for i in range(t.size):
        weight = t.moments[W][i] + TINY
        exponent = -t.moments[WW][i] / (8 * weight * weight)
        root = sqrt(weight)
        slope = t.critical[i] / (2 * root)
        root *= gp_exp(exponent if exponent > LEAST_EXPONENT else LEAST_EXPONENT)  # the mean of √ΣW
        variance = t.moments[UU][i] - slope * (2 * sign * t.moments[UW][i] - slope * t.moments[WW][i])
        variance = fabs(variance) + TINY * TINY
        third = 3 * sign * t.moments[UWW][i] - slope * t.moments[WWW][i]
        third = sign * t.moments[UUU][i] - slope * (3 * t.moments[UUW][i] - slope * third)
        deviate[i] = (t.critical[i] * root - sign * t.moments[U][i]) / sqrt(variance)
        skewness[i] = third / (variance * sqrt(variance))
    for i in range(t.size):
        t.power[i] += gamma_tail(deviate[i], skewness[i])


cdef void find_powers "find_powers"(void* task) noexcept nogil:
    cdef Task* t = <Task*> task
    cdef Py_ssize_t i
    for i in range(t.size):
        t.power[i] = 0
    add_tail(t, 1)
    add_tail(t, -1)
    for i in range(t.size):
        t.power[i] = 1.0 if t.power[i] > 1 else t.power[i]


def power(const double[:, :] sums, const double[::1] critical):
    """Return each variant's power, from its moments summed over the cohorts, as (9, variants)."""
    result = np.empty(sums.shape[1])
    cdef double[::1] out = result
    cdef Task task
    cdef Py_ssize_t i, k
    cdef Py_ssize_t start = 0
    with nogil:
        while start < out.shape[0]:
            task.size = min(<Py_ssize_t> BLOCK, out.shape[0] - start)
            for i in range(task.size):
                task.critical[i] = critical[start + i]
                for k in range(MOMENT_COUNT):
                    task.moments[k][i] = sums[k, start + i]
            find_powers_at(level(), &task)
            for i in range(task.size):
                out[start + i] = task.power[i]
            start += BLOCK
    return result
