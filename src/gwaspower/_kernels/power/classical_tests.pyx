"""The Wald, likelihood-ratio and score statistics of a weighted fit, with each person's influence on them.

The influences give the statistic's standard deviation by the delta method; see "Power in large samples" in
docs/binary.md. The symbols are those of weighted_fit.pyx, and:

    m   the statistic
    u   the tested column's residual on the others, scaled to unit information
    d   x'·I⁻¹·Σ w·(nu − mu)·u²·x, through which the fitted coefficients move the standard error
    Δ   a person's gain in log likelihood from the null fit to the full one

A person's influence is u·(y − mu) ± m/2·[mu·nu·u² + d·(y − mu)], with + for the Wald test and − for the score test.
For the likelihood ratio it is Δ/m. Each is left in the fit as a·(y − mu) + b.

The `df` tested columns come last, so that the null model is a leading block.
"""

from libc.math cimport NAN, copysign, sqrt

from ..cpu cimport level
from ..numerics.linalg cimport cholesky_solve
from ..simd cimport gp_dot, gp_exp, gp_expm1, gp_log, gp_log1p, gp_sum
from .weighted_fit cimport Fit, combine, factor_information, project

cdef extern from *:
    """
    GP_VARIANTS(find_statistic)
    GP_VARIANTS(sum_influence)
    """
    void find_statistic_at(int level, void* task) noexcept nogil
    void sum_influence_at(int level, void* task) noexcept nogil

cdef const double LOG1P_RANGE = 0.5  # where the log odds fall by more, 1 + mu·expm1(change) may cancel

cdef struct StatisticTask:
    Fit* fit
    int test
    Py_ssize_t df
    double statistic  # the result

cdef struct InfluenceTask:
    Fit* fit
    bint fixed_counts
    double variance  # the result


cdef inline void studentised_influence(Fit* fit, Py_ssize_t fitted_columns, double half_statistic,
                                       double along_previous, double along_last) noexcept nogil:
    """Find the influence on a Wald statistic (half_statistic = m/2) or a score statistic (−m/2), and put u in `eta`.

    `fitted_columns` counts the columns whose estimates move the statistic's standard error. The root of a χ² is the
    largest z of any contrast, so it has that contrast's influence. The last two arguments are the contrast's unit
    direction among the last two standardised columns.
    """
    cdef Fit f = fit[0]
    cdef Py_ssize_t last = f.columns - 1
    cdef double* u = f.eta
    cdef Py_ssize_t i, j
    for j in range(last):
        f.step[j] = 0
    f.step[last - 1] = along_previous * f.information[(last - 1) * (f.columns + 1)]
    f.step[last] = (along_previous * f.information[last * f.columns + last - 1]
                    + along_last * f.information[last * f.columns + last])
    cholesky_solve(f.information, f.columns, f.step)
    combine(fit, f.step, f.columns, u)

    if fitted_columns < f.columns:
        factor_information(fit, fitted_columns)
    for i in range(f.size):
        f.b[i] = f.w[i] * (f.nu[i] - f.mu[i]) * u[i] * u[i]
    project(fit, f.b, fitted_columns, f.step)
    combine(fit, f.step, fitted_columns, f.a)  # d

    for i in range(f.size):
        f.a[i] = u[i] + half_statistic * f.a[i]
    for i in range(f.size):
        f.b[i] = half_statistic * u[i] * f.mu[i] * f.nu[i] * u[i]


cdef inline double wald(Fit* f, Py_ssize_t df) noexcept nogil:
    cdef Py_ssize_t columns = f.columns
    cdef Py_ssize_t last = columns - 1
    # The information's factor turns the coefficients into independent z statistics.
    cdef double z_last = f.coef[last] * f.information[columns * columns - 1]
    cdef double z_previous, root
    if df == 2:
        z_previous = (f.coef[last - 1] * f.information[(last - 1) * columns + last - 1]
                      + f.coef[last] * f.information[last * columns + last - 1])
        root = sqrt(z_last * z_last + z_previous * z_previous)
        studentised_influence(f, columns, 0.5 * root, z_previous / root, z_last / root)
        return root
    studentised_influence(f, columns, 0.5 * z_last, 0, 1)
    return z_last


cdef inline double score(Fit* f, Py_ssize_t df) noexcept nogil:
    cdef Py_ssize_t columns = f.columns
    cdef double z_last, z_previous, root
    cdef Py_ssize_t j, k
    if not factor_information(f, columns):
        return NAN
    for j in range(columns):  # forward substitution turns the scores into independent z statistics
        f.step[j] = gp_dot(f.residual, f.x + j * f.size, f.size)
        for k in range(j):
            f.step[j] -= f.information[j * columns + k] * f.step[k]
        f.step[j] /= f.information[j * columns + j]
    z_last = f.step[columns - 1]
    if df == 2:
        z_previous = f.step[columns - 2]
        root = sqrt(z_last ** 2 + z_previous ** 2)
        studentised_influence(f, columns - 2, -0.5 * root, z_previous / root, z_last / root)
        return root
    studentised_influence(f, columns - 1, -0.5 * z_last, 0, 1)
    return z_last


cdef inline double likelihood_ratio(Fit* fit, Py_ssize_t df) noexcept nogil:
    """Return the root of the likelihood-ratio χ², from the difference of the fits, so that tiny effects keep digits."""
    cdef Fit f = fit[0]
    cdef double* change = f.a  # in the log odds
    cdef double* control_gain = f.b  # Δ for a control; a case's is this plus the change
    cdef double* cell_gain = f.w
    cdef double by_log1p, by_log, gain, root, per_root
    cdef Py_ssize_t i, j
    for j in range(f.columns):
        f.step[j] = f.coef[j] - (f.null_coef[j] if j < f.columns - df else 0)
    combine(fit, f.step, f.columns, change)
    for i in range(f.size):
        by_log1p = gp_log1p(f.mu[i] * gp_expm1(change[i]))
        by_log = gp_log(f.nu[i] + f.mu[i] * gp_exp(change[i]))
        control_gain[i] = -by_log if change[i] < -LOG1P_RANGE else -by_log1p
    for i in range(f.size):
        cell_gain[i] = f.case[i] * (change[i] + control_gain[i]) + f.control[i] * control_gain[i]
    gain = gp_sum(cell_gain, f.size)
    root = sqrt(2 * gain) if gain > 0 else gain - gain  # the difference is 0, but carries NaN through
    if df == 1:
        root = copysign(root, f.coef[f.columns - 1])
    per_root = 1 / root
    for i in range(f.size):
        f.b[i] = (control_gain[i] + change[i] * f.mu[i]) * per_root
        f.a[i] = change[i] * per_root
    return root


cdef void find_statistic "find_statistic"(void* task) noexcept nogil:
    cdef StatisticTask* t = <StatisticTask*> task
    if t.test == WALD:
        t.statistic = wald(t.fit, t.df)
    elif t.test == SCORE:
        t.statistic = score(t.fit, t.df)
    else:
        t.statistic = likelihood_ratio(t.fit, t.df)


cdef double statistic(Fit* f, int test, Py_ssize_t df) noexcept nogil:
    """Return the signed z, or with two degrees of freedom the root of χ².

    The fit must be weighed and factored: at `coef` for the Wald test, and at `null_coef` for the others. The influence
    is left in `a` and `b`. With one degree of freedom, the score test also leaves u in `eta`.
    """
    cdef StatisticTask task = StatisticTask(fit=f, test=test, df=df, statistic=0)
    find_statistic_at(level(), &task)
    return task.statistic


cdef void sum_influence "sum_influence"(void* task) noexcept nogil:
    cdef InfluenceTask* t = <InfluenceTask*> task
    cdef Fit f = t.fit[0]
    # The fit is done with, so its arrays are reused.
    cdef double* of_case = f.nu
    cdef double* of_control = f.mu
    cdef double* of_all_cases = f.a
    cdef double* of_all_controls = f.b
    cdef Py_ssize_t i
    for i in range(f.size):
        of_case[i] = f.b[i] + f.a[i] * f.nu[i]
        of_control[i] = f.b[i] - f.a[i] * f.mu[i]
    for i in range(f.size):
        of_all_cases[i] = f.case[i] * of_case[i]
        of_all_controls[i] = f.control[i] * of_control[i]
    cdef double case_sum = gp_sum(of_all_cases, f.size)
    cdef double control_sum = gp_sum(of_all_controls, f.size)
    cdef double squares = gp_dot(of_all_cases, of_case, f.size) + gp_dot(of_all_controls, of_control, f.size)
    if t.fixed_counts:
        t.variance = squares - case_sum ** 2 / gp_sum(f.case, f.size) - control_sum ** 2 / gp_sum(f.control, f.size)
    else:
        t.variance = squares - (case_sum + control_sum) ** 2


cdef double influence_sd(Fit* f, bint fixed_counts) noexcept nogil:
    """Return the standard deviation of the influence that `statistic` left, in cells whose people add up to 1.

    It is taken within cases and within controls if their numbers are fixed. This overwrites mu, nu, `a` and `b`.
    """
    cdef InfluenceTask task = InfluenceTask(fit=f, fixed_counts=fixed_counts, variance=0)
    sum_influence_at(level(), &task)
    return sqrt(task.variance)
