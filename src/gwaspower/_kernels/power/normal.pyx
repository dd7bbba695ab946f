"""The normal distribution's tail and quantile, and the power of a two-sided test whose statistic is normal.

If the statistic Z has the mean m and the standard deviation s, and the test rejects where |Z| > c, then

    power = Q((c − m) / s) + Q((c + m) / s),

where Q is the upper tail of the standard normal distribution. See "Power in large samples" in docs/binary.md.
"""

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, log, sqrt

from ..cpu cimport level
from ..numerics.newton cimport approximate_z, step_to_z
from ..simd cimport gp_log, gp_mills, gp_tail

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(normal_power)
    GP_VARIANTS(normal_tail)
    GP_VARIANTS(find_quantiles)
    """
    void normal_power_at(int level, void* task) noexcept nogil
    void normal_tail_at(int level, void* task) noexcept nogil
    void find_quantiles_at(int level, void* task) noexcept nogil

cdef enum:
    QUANTILE_STEPS = 5  # enough for 1e-13 at any chance; a fixed number lets the loop be vectorised
    MAX_STEPS = 100  # more than bisection alone would need

cdef const double LEAST_CHANCE = 1e-307  # `gp_log` cannot take a subnormal number
cdef const double MEAN_TOLERANCE = 1e-9  # of a last Newton step, which leaves an error of about its square
cdef const double FAR_TAIL_REACH = 8.0  # standard deviations; a tail this far beyond the other is lost in its rounding

cdef struct PowerTask:
    Py_ssize_t size
    const double* mean  # for one person
    const double* sd
    const double* people
    const double* critical
    bint is_shared  # whether all rows have the first row's people and critical value
    double* out

cdef struct TailTask:
    Py_ssize_t size
    const double* critical
    double* out

cdef struct QuantileTask:
    Py_ssize_t size
    const double* chance
    double* log_p  # work space, for the log of twice the smaller tail
    double* out


cdef inline double two_tails(double mean, double sd, double critical) noexcept nogil:
    cdef double per_sd = 1 / sd
    cdef double total = gp_tail((critical - mean) * per_sd) + gp_tail((critical + mean) * per_sd)
    return 1.0 if total > 1 else total


cdef void normal_power "normal_power"(void* task) noexcept nogil:
    cdef PowerTask t = (<PowerTask*> task)[0]
    cdef double shared_root = sqrt(t.people[0])
    cdef double shared_critical = t.critical[0]
    cdef Py_ssize_t i
    # With the product in a loop of its own, the last rows are rounded as the others are.
    if t.is_shared:
        for i in range(t.size):
            t.out[i] = fabs(t.mean[i]) * shared_root
        for i in range(t.size):
            t.out[i] = two_tails(t.out[i], t.sd[i], shared_critical)
    else:
        for i in range(t.size):
            t.out[i] = fabs(t.mean[i]) * sqrt(t.people[i])
        for i in range(t.size):
            t.out[i] = two_tails(t.out[i], t.sd[i], t.critical[i])


cdef void normal_tail "normal_tail"(void* task) noexcept nogil:
    cdef TailTask t = (<TailTask*> task)[0]
    cdef Py_ssize_t i
    for i in range(t.size):
        t.out[i] = gp_tail(t.critical[i])


cdef inline double signed_quantile(double chance, double magnitude) noexcept nogil:
    """Return the quantile that has this absolute value, or the exact one where the chance is a special case."""
    if not 0 <= chance <= 1:
        return NAN
    if chance == 0:
        return -INFINITY
    if chance == 1:
        return INFINITY
    if chance == 0.5:
        return 0
    return -magnitude if chance < 0.5 else magnitude


cdef void find_quantiles "find_quantiles"(void* task) noexcept nogil:
    """Take Newton steps on the log of the smaller tail, starting from its leading term."""
    cdef QuantileTask t = (<QuantileTask*> task)[0]
    cdef double smaller_tail
    cdef Py_ssize_t i
    for i in range(t.size):
        smaller_tail = t.chance[i] if t.chance[i] < 0.5 else 1 - t.chance[i]
        t.log_p[i] = gp_log(2 * smaller_tail if smaller_tail > LEAST_CHANCE else 2 * LEAST_CHANCE)
    for i in range(t.size):
        t.out[i] = approximate_z(t.log_p[i])
    for _ in range(QUANTILE_STEPS):
        for i in range(t.size):
            t.out[i] += step_to_z(t.out[i], t.log_p[i])
    for i in range(t.size):
        t.out[i] = signed_quantile(t.chance[i], t.out[i])


cdef double solve_both_tails(double one_tailed_mean, double sd, double critical, double target) noexcept nogil:
    """Return the mean at which both tails add up to `target`.

    It takes Newton steps inside a bracket, down from the mean at which the near tail alone has that power.
    """
    cdef double low = 0, high = one_tailed_mean
    cdef double mean = one_tailed_mean
    cdef double gap, slope, step
    if two_tails(0, sd, critical) >= target:
        return 0
    for _ in range(MAX_STEPS):
        gap = two_tails(mean, sd, critical) - target
        if gap > 0:
            high = mean
        else:
            low = mean
        slope = exp(-0.5 * ((critical - mean) / sd) ** 2) - exp(-0.5 * ((critical + mean) / sd) ** 2)
        step = gap * sd * sqrt(2 * M_PI) / slope
        if fabs(step) <= MEAN_TOLERANCE * mean:
            return mean - step
        mean = mean - step if low < mean - step < high else 0.5 * (low + high)
    return mean


def power(const double[::1] mean, const double[::1] sd, const double[::1] people, const double[::1] critical):
    """Return P(|Z| > critical), where Z has the mean `mean`·√people and the standard deviation `sd`.

    The last two arguments have one value for each row, or both have one for all.
    """
    result = np.empty(mean.shape[0])
    cdef double[::1] out = result
    cdef PowerTask task
    if out.shape[0]:
        task = PowerTask(size=out.shape[0], mean=&mean[0], sd=&sd[0], people=&people[0], critical=&critical[0],
                         is_shared=people.shape[0] == 1, out=&out[0])
        with nogil:
            normal_power_at(level(), &task)
    return result


def tail(const double[::1] critical):
    """Return P(Z > critical) for a standard normal Z."""
    result = np.empty(critical.shape[0])
    cdef double[::1] out = result
    cdef TailTask task
    if out.shape[0]:
        task = TailTask(size=out.shape[0], critical=&critical[0], out=&out[0])
        with nogil:
            normal_tail_at(level(), &task)
    return result


def quantile(const double[::1] chance):
    """Return the quantiles of the standard normal distribution, to about 1e-13."""
    space = np.empty((2, chance.shape[0]))
    cdef double[:, ::1] rows = space
    cdef QuantileTask task
    if chance.shape[0]:
        task = QuantileTask(size=chance.shape[0], chance=&chance[0], log_p=&rows[1, 0], out=&rows[0, 0])
        with nogil:
            find_quantiles_at(level(), &task)
    return space[0]


def log_two_tails(const double[::1] z):
    """Return log P(|Z| > |z|) for a standard normal Z, without underflow."""
    result = np.empty(z.shape[0])
    cdef double[::1] out = result
    cdef double log_p
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            log_p = log(2 * gp_mills(fabs(z[i]))) - 0.5 * z[i] * z[i]
            out[i] = 0.0 if log_p > 0 else log_p
    return result


def needed_mean(const double[::1] sd, const double[::1] critical, const double[::1] target,
                const double[::1] target_quantile):
    """Return the least mean of Z at which the power is `target`, whose normal quantile the caller supplies."""
    result = np.empty(sd.shape[0])
    cdef double[::1] out = result
    cdef double mean
    cdef bint far_tail_matters
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            mean = critical[i] + sd[i] * target_quantile[i]
            far_tail_matters = mean < sd[i] * (FAR_TAIL_REACH + fabs(target_quantile[i])) - critical[i]
            if far_tail_matters:
                mean = solve_both_tails(mean, sd[i], critical[i], target[i])
            out[i] = mean
    return result
