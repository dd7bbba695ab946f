"""The moments that a cohort adds to a fixed-effect meta-analysis, and the power that their sums give.

See "The method" in docs/meta-analysis.md. A cohort reports a z and has a weight v. With U = v·z and W = v², the test
rejects where |ΣU| > c·√ΣW for the critical value c. Cohorts are independent, so the means of U and W add up over
them, and so do their second and third central moments. Those are the nine numbers below.
"""

from libc.math cimport copysign, exp, fabs, log, sqrt, tgamma

from ..cpu cimport level
from ..simd cimport gp_exp, gp_expm1, gp_log, gp_tail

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

cdef const double TINY = 1e-60  # keeps a quotient finite where nobody is likely to have the allele
cdef const double MANY_CARRIERS = 40.0  # expected; the chance of having none is then lost in rounding

# Between these sizes of skewness, the cube root gives way to the gamma distribution's own series.
cdef const double MILD_SKEWNESS = 1.0
cdef const double STRONG_SKEWNESS = 1.5
cdef const double FAR_TAIL = 40.0  # for such a gamma variable, a value beyond this has no chance that matters
cdef const double LAST_TERM = 1e-12  # of the series, beside its sum

cdef struct Task:
    Py_ssize_t size
    double moments[MOMENT_COUNT][BLOCK]
    double critical[BLOCK]
    double has_weight[BLOCK]  # the chance that ΣW is not 0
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


cdef inline double tail_by_cube_root(double deviate, double skewness) noexcept nogil:
    """Return the upper tail of a standardised gamma variable, by Wilson and Hilferty's approximation."""
    cdef double cube = 1 + 0.5 * skewness * deviate
    cdef double root = copysign(gp_exp(gp_log(fabs(cube) + TINY) / 3), cube)
    # This is 6·(root − 1) / skewness, in a form that keeps its digits as the skewness vanishes.
    return gp_tail(3 * deviate / (1 + root * (1 + root)) + skewness / 6)


cdef double tail_by_series(double deviate, double skewness) noexcept nogil:
    """Return the same tail from the series of the incomplete gamma function, which is short for a strong skew."""
    cdef double shape = 4 / (skewness * skewness)
    cdef double value = shape + 2 * deviate / skewness
    cdef double below = 1.0 if value > FAR_TAIL else 0.0
    cdef double term = 1, total = 1, divisor = shape
    if 0 < value <= FAR_TAIL:
        while term > LAST_TERM * total:
            divisor += 1
            term *= value / divisor
            total += term
        below = min(total * exp(shape * log(value) - value) / tgamma(shape + 1), 1.0)
    return 1 - below if skewness > 0 else below


cdef inline void condition_on_weight(Task* t) noexcept nogil:
    """Change the moments to those of the meta-analyses that have any weight, and find their chance.

    The others do not reject, and no smooth distribution can stand for them. ΣW and ΣU are sums over carriers,
    whose number is about Poisson, so the squared mean of either over its variance is at most that expected.
    """
    cdef double u, w, uu, uw, ww, carriers, by_u, chance, has_none, third_factor
    cdef Py_ssize_t i
    for i in range(t.size):
        w = t.moments[W][i] + TINY
        u = t.moments[U][i]
        carriers = w * w / (fabs(t.moments[WW][i]) + TINY)
        by_u = u * u / (fabs(t.moments[UU][i]) + TINY)
        carriers = by_u if by_u > carriers else carriers
        chance = -gp_expm1(-(MANY_CARRIERS if carriers > MANY_CARRIERS else carriers))
        has_none = 1 - chance
        third_factor = has_none * (2 * chance - 1)
        # Undo the mixing of those with a point at 0.
        u = u / chance
        w = w / chance
        uu = t.moments[UU][i] / chance - has_none * u * u
        uw = t.moments[UW][i] / chance - has_none * u * w
        ww = t.moments[WW][i] / chance - has_none * w * w
        t.moments[UUU][i] = t.moments[UUU][i] / chance - has_none * 3 * u * uu + third_factor * u * u * u
        t.moments[UUW][i] = (t.moments[UUW][i] / chance - has_none * (2 * u * uw + w * uu)
                             + third_factor * u * u * w)
        t.moments[UWW][i] = (t.moments[UWW][i] / chance - has_none * (2 * w * uw + u * ww)
                             + third_factor * u * w * w)
        t.moments[WWW][i] = t.moments[WWW][i] / chance - has_none * 3 * w * ww + third_factor * w * w * w
        t.moments[U][i] = u
        t.moments[W][i] = w
        t.moments[UU][i] = uu
        t.moments[UW][i] = uw
        t.moments[WW][i] = ww
        t.has_weight[i] = chance


cdef inline void add_tail(Task* t, double sign) noexcept nogil:
    """Add the chance of rejecting with an estimate of this sign.

    √ΣW is taken as linear in ΣW, so the test is of T = sign·U − slope·W, which is a sum over the cohorts.
    """
    cdef double deviate[BLOCK]
    cdef double skewness[BLOCK]
    cdef double tail[BLOCK]
    cdef double weight, bound, slope, variance, third, share_of_series
    cdef Py_ssize_t i
    for i in range(t.size):
        weight = t.moments[W][i]
        # This is the critical value times the mean of √ΣW, and the slope is that of least squares, if ΣW is gamma.
        bound = t.critical[i] * sqrt(weight / (1 + fabs(t.moments[WW][i]) / (4 * weight * weight)))
        slope = bound / (2 * weight)
        variance = t.moments[UU][i] - slope * (2 * sign * t.moments[UW][i] - slope * t.moments[WW][i])
        variance = fabs(variance) + TINY
        third = 3 * sign * t.moments[UWW][i] - slope * t.moments[WWW][i]
        third = sign * t.moments[UUU][i] - slope * (3 * t.moments[UUW][i] - slope * third)
        deviate[i] = (bound - sign * t.moments[U][i]) / sqrt(variance)
        skewness[i] = third / (variance * sqrt(variance))
    for i in range(t.size):
        tail[i] = tail_by_cube_root(deviate[i], skewness[i])
    for i in range(t.size):
        if fabs(skewness[i]) > MILD_SKEWNESS:
            share_of_series = min((fabs(skewness[i]) - MILD_SKEWNESS) / (STRONG_SKEWNESS - MILD_SKEWNESS), 1.0)
            tail[i] += share_of_series * (tail_by_series(deviate[i], skewness[i]) - tail[i])
        t.power[i] += tail[i]


cdef void find_powers "find_powers"(void* task) noexcept nogil:
    cdef Task* t = <Task*> task
    cdef Py_ssize_t i
    condition_on_weight(t)
    for i in range(t.size):
        t.power[i] = 0
    add_tail(t, 1)
    add_tail(t, -1)
    for i in range(t.size):
        t.power[i] = t.has_weight[i] * (1.0 if t.power[i] > 1 else t.power[i])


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
