"""The Wald, likelihood-ratio and score statistics of a weighted fit, with each person's influence on them.

The tested columns come last, so that the null model is a leading block.
"""

from libc.math cimport NAN, copysign, sqrt

from ..cpu cimport level
from ..simd cimport gp_dot, gp_exp, gp_expm1, gp_log, gp_log1p, gp_sum
from ..numerics.linalg cimport cholesky_solve
from .weighted_fit cimport Fit, combine, factor_information, project

cdef extern from *:
    """
    GP_VARIANTS(find_statistic)
    GP_VARIANTS(sum_influence)
    """
    void find_statistic_at(int level, void* task) noexcept nogil
    void sum_influence_at(int level, void* task) noexcept nogil

cdef struct Task:
    Fit* fit
    int test
    Py_ssize_t df
    bint fixed_counts
    double result


cdef inline void studentised_influence(Fit* fit, Py_ssize_t fitted, double half_mean,
                                       double first, double second) noexcept nogil:
    """The influence of a Wald (half_mean = m/2) or score (-m/2) statistic.

    `fitted` counts the columns whose estimates move the statistic's standard error. The root of a χ² is the
    largest z of any contrast, so it has that contrast's influence: `first` and `second` are its unit
    direction among the last two standardised columns.
    """
    cdef Fit f = fit[0]
    cdef Py_ssize_t i, j, last = f.columns - 1
    for j in range(last):
        f.gradient[j] = 0
    f.gradient[last - 1] = first * f.information[(last - 1) * (f.columns + 1)]
    f.gradient[last] = (first * f.information[last * f.columns + last - 1]
                        + second * f.information[last * f.columns + last])
    cholesky_solve(f.information, f.columns, f.gradient)
    combine(fit, f.gradient, f.columns, f.eta)  # u / √v
    if fitted < f.columns:
        factor_information(fit, fitted)
    for i in range(f.size):
        f.b[i] = f.w[i] * (f.nu[i] - f.mu[i]) * f.eta[i] * f.eta[i]
    project(fit, f.b, fitted, f.gradient)
    combine(fit, f.gradient, fitted, f.a)
    for i in range(f.size):
        f.a[i] = f.eta[i] + half_mean * f.a[i]
    for i in range(f.size):
        f.b[i] = half_mean * f.eta[i] * f.mu[i] * f.nu[i] * f.eta[i]


cdef inline double wald(Fit* f, Py_ssize_t df) noexcept nogil:
    cdef Py_ssize_t k = f.columns, last = k - 1
    cdef double mean = f.coef[last] * f.information[k * k - 1], other, root
    if df == 2:
        other = (f.coef[last - 1] * f.information[(last - 1) * k + last - 1]
                 + f.coef[last] * f.information[last * k + last - 1])
        root = sqrt(mean * mean + other * other)
        studentised_influence(f, k, 0.5 * root, other / root, mean / root)
        return root
    studentised_influence(f, k, 0.5 * mean, 0, 1)
    return mean


cdef inline double score(Fit* f, Py_ssize_t df) noexcept nogil:
    cdef Py_ssize_t k = f.columns, j, c
    cdef double mean, root
    if not factor_information(f, k):
        return NAN
    for j in range(k):  # forward substitution leaves the standardised scores
        f.gradient[j] = gp_dot(f.residual, f.x + j * f.size, f.size)
        for c in range(j):
            f.gradient[j] -= f.information[j * k + c] * f.gradient[c]
        f.gradient[j] /= f.information[j * k + j]
    mean = f.gradient[k - 1]
    if df == 2:
        root = sqrt(mean ** 2 + f.gradient[k - 2] ** 2)
        studentised_influence(f, k - 2, -0.5 * root, f.gradient[k - 2] / root, mean / root)
        return root
    studentised_influence(f, k - 1, -0.5 * mean, 0, 1)
    return mean


cdef inline double likelihood_ratio(Fit* fit, Py_ssize_t df) noexcept nogil:
    """Works from the difference of the two fits, so that tiny effects keep their digits."""
    cdef Fit f = fit[0]
    cdef Py_ssize_t i, j
    cdef double gain, mean, scale, near, far
    for j in range(f.columns):
        f.gradient[j] = f.coef[j] - (f.null_coef[j] if j < f.columns - df else 0)
    combine(fit, f.gradient, f.columns, f.a)
    for i in range(f.size):
        near = gp_log1p(f.mu[i] * gp_expm1(f.a[i]))
        far = gp_log(f.nu[i] + f.mu[i] * gp_exp(f.a[i]))
        f.b[i] = -far if f.a[i] < -0.5 else -near  # a control's gain; a case's is a + b
    for i in range(f.size):
        f.w[i] = f.case[i] * (f.a[i] + f.b[i]) + f.control[i] * f.b[i]
    gain = gp_sum(f.w, f.size)
    mean = sqrt(2 * gain) if gain > 0 else gain - gain
    if df == 1:
        mean = copysign(mean, f.coef[f.columns - 1])
    scale = 1 / mean
    for i in range(f.size):
        f.b[i] = (f.b[i] + f.a[i] * f.mu[i]) * scale
        f.a[i] *= scale
    return mean


cdef void find_statistic "find_statistic"(void* task) noexcept nogil:
    cdef Task* t = <Task*> task
    if t.test == WALD:
        t.result = wald(t.fit, t.df)
    elif t.test == SCORE:
        t.result = score(t.fit, t.df)
    else:
        t.result = likelihood_ratio(t.fit, t.df)


cdef double statistic(Fit* f, int test, Py_ssize_t df) noexcept nogil:
    """The signed z, or with two degrees of freedom the root of χ².

    The fit is weighed, and its information factored, at `coef` for the Wald test and at `null_coef`
    for the others. The influence is left in `a` and `b`. With one degree of freedom, the score test
    also leaves in `eta` the tested column's residual on the others, scaled to unit information.
    """
    cdef Task task = Task(f, test, df, False, 0)
    find_statistic_at(level(), &task)
    return task.result


cdef void sum_influence "sum_influence"(void* task) noexcept nogil:
    cdef Task* t = <Task*> task
    cdef Fit f = t.fit[0]
    cdef Py_ssize_t i
    cdef double case_sum, control_sum, squares
    for i in range(f.size):  # the influence of a case, and of a control
        f.nu[i] = f.b[i] + f.a[i] * f.nu[i]
        f.mu[i] = f.b[i] - f.a[i] * f.mu[i]
    for i in range(f.size):
        f.a[i] = f.case[i] * f.nu[i]
        f.b[i] = f.control[i] * f.mu[i]
    case_sum, control_sum = gp_sum(f.a, f.size), gp_sum(f.b, f.size)
    squares = gp_dot(f.a, f.nu, f.size) + gp_dot(f.b, f.mu, f.size)
    if t.fixed_counts:
        t.result = squares - case_sum ** 2 / gp_sum(f.case, f.size) - control_sum ** 2 / gp_sum(f.control, f.size)
    else:
        t.result = squares - (case_sum + control_sum) ** 2


cdef double influence_sd(Fit* f, bint fixed_counts) noexcept nogil:
    """For masses that add up to 1: within cases and within controls, if their numbers are fixed."""
    cdef Task task = Task(f, 0, 1, fixed_counts, 0)
    sum_influence_at(level(), &task)
    return sqrt(task.result)
