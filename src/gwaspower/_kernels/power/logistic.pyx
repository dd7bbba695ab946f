"""The limiting distribution of logistic-regression tests, from a population cut into cells.

Cells come in runs, one per genotype class, with `bounds` marking the runs. A design matrix is
stored by column, with the tested columns last so that the null model is a leading block.
"""

from libc.math cimport NAN, fabs, log

from .classical_tests cimport LRT, SCORE, WALD, influence_sd, statistic
from ..cpu cimport level
from ..numerics.linalg cimport cholesky
from ..numerics.newton cimport Bracket, open_bracket, step_within
from ..simd cimport gp_dot, gp_sum
from .weighted_fit cimport Fit, allocate, combine, factor_information, logistic_pair, refit, weigh

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(solve_intercept)
    """
    void solve_intercept_at(int level, void* task) noexcept nogil

cdef enum:
    MAX_STEPS = 200

_TESTS = {"wald": WALD, "lrt": LRT, "score": SCORE}

cdef struct Population:
    Py_ssize_t size, classes
    const Py_ssize_t* bounds
    const double* genotype_mass
    const double* genotype_effect
    const double* weight  # given the genotype
    const double* offset  # the covariates' part of the log odds
    double prevalence
    double intercept
    double* affected  # population masses, which add up to the prevalence and its complement
    double* unaffected
    double* scratch

cdef struct Statistic:
    Fit* fit
    Py_ssize_t df
    int test
    bint fixed_counts
    double mean, sd, precision


cdef void solve_intercept "solve_intercept"(void* task) noexcept nogil:
    """Match the prevalence by bracketed Newton steps on its logit, which is nearly linear."""
    cdef Population p = (<Population*> task)[0]
    cdef double target = log(p.prevalence / (1 - p.prevalence))
    cdef double intercept = target, mass, shift, mu, nu, sick, well, gap
    cdef Bracket bracket = open_bracket()
    cdef Py_ssize_t g, i, stop
    for g in range(p.classes):
        intercept -= p.genotype_mass[g] * p.genotype_effect[g]
    for _ in range(MAX_STEPS):
        for g in range(p.classes):
            mass, shift, stop = p.genotype_mass[g], intercept + p.genotype_effect[g], p.bounds[g + 1]
            for i in range(p.bounds[g], stop):
                logistic_pair(shift + p.offset[i], &mu, &nu)
                p.affected[i] = mass * p.weight[i] * mu
                p.unaffected[i] = mass * p.weight[i] * nu
                p.scratch[i] = nu
        sick, well = gp_sum(p.affected, p.size), gp_sum(p.unaffected, p.size)
        gap = log(sick / well) - target
        if gap != gap:
            break
        if fabs(gap) < 1e-13 + 1e-16 * p.size:  # long sums carry more rounding
            (<Population*> task).intercept = intercept
            return
        intercept = step_within(&bracket, intercept, gap, gap * sick * well / gp_dot(p.affected, p.scratch, p.size))
    (<Population*> task).intercept = NAN


cdef void test_fit(Statistic* t) noexcept nogil:
    """From a weighed fit with its information factored, find the test's mean and standard deviation."""
    cdef Fit* f = t.fit
    t.precision = f.information[f.columns * f.columns - 1]
    if t.test == WALD or refit(f, f.columns - t.df, f.null_coef):
        t.mean = statistic(f, t.test, t.df)
        t.sd = 1.0 if fabs(t.mean) < 1e-13 * t.precision else influence_sd(f, t.fixed_counts)
        if t.df == 2 and not t.sd > 0:  # rounding can swamp a second column, and the mean is still of use
            t.sd = 1


cdef void exact_statistic(Population* population, Statistic* t, double case_fraction,
                          double false_cases, double false_controls, bint is_true_model,
                          double beta) noexcept nogil:
    cdef Fit* f = t.fit
    cdef Py_ssize_t g, i, stop
    cdef double shift, sick, well
    cdef double* eta = f.eta
    solve_intercept_at(level(), population)
    cdef Population p = population[0]
    cdef double case_rate = case_fraction / p.prevalence
    cdef double control_rate = (1 - case_fraction) / (1 - p.prevalence)
    if p.intercept != p.intercept:
        return
    for g in range(p.classes):
        shift = p.intercept + p.genotype_effect[g] + log(case_rate / control_rate)
        stop = p.bounds[g + 1]
        for i in range(p.bounds[g], stop):
            eta[i] = shift + p.offset[i]
            p.affected[i] *= case_rate
            p.unaffected[i] *= control_rate
    for i in range(p.size if false_cases or false_controls else 0):
        sick, well = p.affected[i] / case_fraction, p.unaffected[i] / (1 - case_fraction)
        p.affected[i] = case_fraction * (sick + false_cases * (well - sick))
        p.unaffected[i] = (1 - case_fraction) * (well + false_controls * (sick - well))
        eta[i] = log((p.affected[i] + 1e-300) / (p.unaffected[i] + 1e-300))  # where the fit starts
    if is_true_model and t.test == WALD:
        weigh(f)
        f.coef[f.columns - 1] = beta
        if not factor_information(f, f.columns):
            return
    elif not refit(f, f.columns, f.coef):
        return
    test_fit(t)


def intercepts(const Py_ssize_t[::1] bounds, const double[:, ::1] weight,
               const double[:, ::1] offset, const double[:, ::1] genotype_mass,
               const double[:, ::1] genotype_effect, const double[::1] prevalence):
    """Per variant: the intercept, and the affected and unaffected mass of each genotype class.

    `weight` and `offset` have one row per variant, or one for all.
    """
    cdef Py_ssize_t count = prevalence.shape[0], size = weight.shape[1], classes = bounds.shape[0] - 1
    cdef Py_ssize_t v, g, length
    result = np.empty(count), np.empty((count, classes)), np.empty((count, classes))
    cdef double[::1] intercept = result[0]
    cdef double[:, ::1] affected = result[1], unaffected = result[2], space = np.empty((3, size))
    cdef Population p
    with nogil:
        for v in range(count):
            p = Population(size, classes, &bounds[0], &genotype_mass[v, 0], &genotype_effect[v, 0],
                           &weight[v % weight.shape[0], 0], &offset[v % offset.shape[0], 0], prevalence[v], 0,
                           &space[0, 0], &space[1, 0], &space[2, 0])
            solve_intercept_at(level(), &p)
            intercept[v] = p.intercept
            for g in range(p.classes):
                length = bounds[g + 1] - bounds[g]
                affected[v, g] = gp_sum(p.affected + bounds[g], length)
                unaffected[v, g] = gp_sum(p.unaffected + bounds[g], length)
    return result


def statistics(const Py_ssize_t[::1] bounds, const double[:, ::1] weight,
               const double[:, ::1] offset, const double[:, :, ::1] covariates,
               const double[:, ::1] genotype_mass, const double[:, ::1] genotype_effect,
               const double[:, :, ::1] tested, const double[::1] prevalence,
               const double[::1] case_fraction, const double[::1] beta,
               str test, bint fixed_counts, bint is_true_model, double false_cases, double false_controls):
    """Per variant and per person: the statistic's mean, its standard deviation, and 1 / standard error.

    `covariates` and `tested` are (variants or 1, columns, cells).
    All three results are NaN where a fit fails.
    """
    cdef Py_ssize_t count = beta.shape[0], size = weight.shape[1], df = tested.shape[1]
    cdef Py_ssize_t first_tested = 1 + covariates.shape[1], classes = bounds.shape[0] - 1, v, i, j
    result = np.empty((3, count))
    cdef double[:, ::1] out = result, x = np.ones((first_tested + df, size))
    cdef double[:, ::1] masses = np.empty((2, size))
    cdef Fit f
    space = allocate(&f, size, first_tested + df)
    f.x, f.case, f.control = &x[0, 0], &masses[0, 0], &masses[1, 0]
    cdef Population p
    cdef Statistic found = Statistic(&f, df, _TESTS[test], fixed_counts, NAN, NAN, NAN)
    with nogil:
        for v in range(count):
            if v < covariates.shape[0]:
                for j in range(1, first_tested):
                    for i in range(size):
                        x[j, i] = covariates[v, j - 1, i]
            for j in range(df if v < tested.shape[0] else 0):
                for i in range(size):
                    x[first_tested + j, i] = tested[v, j, i]
            p = Population(size, classes, &bounds[0], &genotype_mass[v, 0], &genotype_effect[v, 0],
                           &weight[v % weight.shape[0], 0], &offset[v % offset.shape[0], 0], prevalence[v], 0,
                           &masses[0, 0], &masses[1, 0], f.a)
            found.mean = found.sd = found.precision = NAN
            exact_statistic(&p, &found, case_fraction[v], false_cases, false_controls, is_true_model, beta[v])
            out[0, v], out[1, v], out[2, v] = found.mean, found.sd, found.precision
    result[:, np.isnan(result).any(axis=0)] = np.nan
    return result


def statistic_of_fit(const double[:, ::1] x, const double[::1] case, const double[::1] control,
                     const double[::1] coef, const double[:, ::1] information, Py_ssize_t df,
                     str test, bint fixed_counts):
    """The same three values for one model that is fitted already. The masses add up to 1."""
    cdef Py_ssize_t columns = x.shape[0], j, k
    cdef Fit f
    space = allocate(&f, x.shape[1], columns)
    cdef Statistic found = Statistic(&f, df, _TESTS[test], fixed_counts, NAN, NAN, NAN)
    f.x, f.case, f.control = &x[0, 0], &case[0], &control[0]
    with nogil:
        for j in range(columns):
            f.coef[j] = coef[j]
            for k in range(columns):
                f.information[j * columns + k] = information[j, k]
        combine(&f, f.coef, columns, f.eta)
        weigh(&f)
        if cholesky(f.information, columns):
            test_fit(&found)
    return found.mean, found.sd, found.precision
