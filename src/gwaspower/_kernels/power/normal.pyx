"""Power of a two-sided test whose statistic is normal, and the mean that a power needs."""

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, log, sqrt

from ..cpu cimport level
from ..numerics.newton cimport rough_z, step_to_z
from ..simd cimport gp_log, gp_mills, gp_tail

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(normal_power)
    GP_VARIANTS(normal_tail)
    GP_VARIANTS(find_quantiles)
    """
    void normal_power_at(int level, void* task) noexcept nogil
    void find_quantiles_at(int level, void* task) noexcept nogil
    void normal_tail_at(int level, void* task) noexcept nogil

cdef struct Task:
    Py_ssize_t size
    const double* mean
    const double* sd
    const double* people
    const double* critical
    bint is_shared  # whether all rows have the first row's people and critical value
    double* out

cdef struct Quantiles:
    Py_ssize_t size
    const double* chance
    double* log_tail  # work space
    double* out


cdef inline double two_tails(double mean, double sd, double critical) noexcept nogil:
    cdef double scale = 1 / sd
    cdef double total = gp_tail((critical - mean) * scale) + gp_tail((critical + mean) * scale)
    return 1.0 if total > 1 else total


cdef void normal_power "normal_power"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Py_ssize_t i
    cdef double root = sqrt(t.people[0]), critical = t.critical[0]
    # With the product in a loop of its own, the last rows are rounded as the others are.
    if t.is_shared:
        for i in range(t.size):
            t.out[i] = fabs(t.mean[i]) * root
        for i in range(t.size):
            t.out[i] = two_tails(t.out[i], t.sd[i], critical)
    else:
        for i in range(t.size):
            t.out[i] = fabs(t.mean[i]) * sqrt(t.people[i])
        for i in range(t.size):
            t.out[i] = two_tails(t.out[i], t.sd[i], t.critical[i])


cdef void normal_tail "normal_tail"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Py_ssize_t i
    for i in range(t.size):
        t.out[i] = gp_tail(t.critical[i])


cdef void find_quantiles "find_quantiles"(void* task) noexcept nogil:
    """Newton steps on the log of the smaller tail, from its leading term."""
    cdef Quantiles t = (<Quantiles*> task)[0]
    cdef double* log_tail = t.log_tail
    cdef double p
    cdef Py_ssize_t i
    for i in range(t.size):
        p = t.chance[i] if t.chance[i] < 0.5 else 1 - t.chance[i]
        log_tail[i] = gp_log(2 * p if p > 1e-307 else 2e-307)
    for i in range(t.size):
        t.out[i] = rough_z(log_tail[i])
    for _ in range(5):
        for i in range(t.size):
            t.out[i] += step_to_z(t.out[i], log_tail[i])
    for i in range(t.size):
        p = t.chance[i]
        t.out[i] = (NAN if not 0 <= p <= 1 else -INFINITY if p == 0 else INFINITY if p == 1 else 0.0 if p == 0.5
                    else -t.out[i] if p < 0.5 else t.out[i])


cdef double solve_both_tails(double high, double sd, double critical, double target) noexcept nogil:
    """Newton steps inside a bracket, from the one-tailed answer, which is too high."""
    cdef double low = 0, mean = high, gap, slope, step
    if two_tails(0, sd, critical) >= target:
        return 0
    for _ in range(100):
        gap = two_tails(mean, sd, critical) - target
        if gap > 0:
            high = mean
        else:
            low = mean
        slope = exp(-0.5 * ((critical - mean) / sd) ** 2) - exp(-0.5 * ((critical + mean) / sd) ** 2)
        step = gap * sd * sqrt(2 * M_PI) / slope
        if fabs(step) <= 1e-9 * mean:
            return mean - step
        mean = mean - step if low < mean - step < high else 0.5 * (low + high)
    return mean


def power(const double[::1] mean, const double[::1] sd, const double[::1] people, const double[::1] critical):
    """P(|Z| > critical) for Z with mean `mean` √people and standard deviation `sd`.

    The last two arguments have one value for each row, or both have one for all.
    """
    result = np.empty(mean.shape[0])
    cdef double[::1] out = result
    cdef Task task
    if out.shape[0]:
        task = Task(out.shape[0], &mean[0], &sd[0], &people[0], &critical[0], people.shape[0] == 1, &out[0])
        with nogil:
            normal_power_at(level(), &task)
    return result


def tail(const double[::1] critical):
    """P(Z > critical) for a standard normal Z."""
    result = np.empty(critical.shape[0])
    cdef double[::1] out = result
    cdef Task task
    if out.shape[0]:
        task = Task(out.shape[0], NULL, NULL, NULL, &critical[0], False, &out[0])
        with nogil:
            normal_tail_at(level(), &task)
    return result


def quantile(const double[::1] chance):
    """Of the standard normal distribution, to about 1e-13."""
    result = np.empty((2, chance.shape[0]))
    cdef double[:, ::1] out = result
    cdef Quantiles task
    if out.shape[1]:
        task = Quantiles(out.shape[1], &chance[0], &out[1, 0], &out[0, 0])
        with nogil:
            find_quantiles_at(level(), &task)
    return result[0]


def log_two_tails(const double[::1] z):
    """log P(|Z| > |z|), which does not underflow."""
    result = np.empty(z.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = log(2 * gp_mills(fabs(z[i]))) - 0.5 * z[i] * z[i]
            out[i] = 0 if out[i] > 0 else out[i]
    return result


def needed_mean(const double[::1] sd, const double[::1] critical, const double[::1] target,
                const double[::1] target_quantile):
    """The least mean of Z at which the power is `target`."""
    result = np.empty(sd.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = critical[i] + sd[i] * target_quantile[i]
            # The far tail matters only within about 8 standard deviations of the near one.
            if out[i] < sd[i] * (8 + fabs(target_quantile[i])) - critical[i]:
                out[i] = solve_both_tails(out[i], sd[i], critical[i], target[i])
    return result
