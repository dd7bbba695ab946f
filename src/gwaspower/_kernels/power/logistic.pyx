"""The limiting distribution of logistic-regression tests, from a population that is cut into cells.

docs/binary.md has the model, under "The model" and "Power in large samples". A cell is one genotype class with one
value of the covariates. Its people are affected with the log odds

    intercept + genotype_effect[class] + offset[cell],

and its mass, or proportion of the population, is genotype_mass[class] · weight[cell]. The cells of class g are those
from bounds[g] up to bounds[g + 1]. The intercept is solved to give the prevalence. The affected and the unaffected
are then rescaled to the study's cases and controls, and the test is run on the weighted fit to them.

A design matrix is stored by column, with the tested columns last so that the null model is a leading block.
"""

from libc.math cimport NAN, fabs, isnan, log

from ..cpu cimport level
from ..numerics.linalg cimport cholesky
from ..numerics.newton cimport Bracket, open_bracket, step_within
from ..simd cimport gp_dot, gp_sum
from .classical_tests cimport LRT, SCORE, WALD, influence_sd, statistic
from .weighted_fit cimport Fit, allocate, combine, factor_information, logistic_pair, refit, weigh

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(solve_intercept)
    """
    void solve_intercept_at(int level, void* task) noexcept nogil

cdef enum:
    MAX_STEPS = 200  # more than bisection alone would need

# The prevalence's logit is matched to just above its rounding error, which grows with the number of cells.
cdef const double LOGIT_TOLERANCE = 1e-13
cdef const double ROUNDING_PER_CELL = 1e-16

cdef const double NO_EFFECT = 1e-13  # a smaller coefficient is rounding error, and its influence may be 0 / 0
cdef const double LEAST_MASS = 1e-300  # gives an empty cell finite log odds

_TESTS = {"wald": WALD, "lrt": LRT, "score": SCORE}

cdef struct Population:
    Py_ssize_t size, classes  # `size` counts the cells
    const Py_ssize_t* bounds
    const double* genotype_mass
    const double* genotype_effect
    const double* weight  # of a cell, given its genotype
    const double* offset  # the covariates' part of the log odds
    double prevalence
    # The rest is set by `solve_intercept`.
    double intercept
    double* affected  # each cell's masses, which add up to the prevalence and to its complement
    double* unaffected
    double* nu  # each cell's chance of being unaffected

cdef struct Sampling:  # how a study draws its people from the population
    double case_fraction
    double false_cases, false_controls  # the proportions with a wrong label; see docs/wrong-labels.md

cdef struct Test:
    int kind  # WALD, LRT or SCORE
    Py_ssize_t df
    bint fixed_counts  # whether the numbers of cases and of controls are fixed

cdef struct Statistic:  # for one person
    double mean, sd
    double precision  # 1 / the standard error of the last column's coefficient


cdef inline Statistic failed() noexcept nogil:
    return Statistic(mean=NAN, sd=NAN, precision=NAN)


cdef void solve_intercept "solve_intercept"(void* task) noexcept nogil:
    """Match the prevalence by bracketed Newton steps on its logit, which is nearly linear. Failure leaves NaN."""
    cdef Population p = (<Population*> task)[0]
    cdef double target = log(p.prevalence / (1 - p.prevalence))
    cdef double intercept = target
    cdef double mass, class_log_odds, mu, nu, affected, unaffected, gap, step
    cdef Bracket bracket = open_bracket()
    cdef Py_ssize_t g, i, stop
    for g in range(p.classes):
        intercept -= p.genotype_mass[g] * p.genotype_effect[g]
    for _ in range(MAX_STEPS):
        for g in range(p.classes):
            mass = p.genotype_mass[g]
            class_log_odds = intercept + p.genotype_effect[g]
            stop = p.bounds[g + 1]
            for i in range(p.bounds[g], stop):
                logistic_pair(class_log_odds + p.offset[i], &mu, &nu)
                p.affected[i] = mass * p.weight[i] * mu
                p.unaffected[i] = mass * p.weight[i] * nu
                p.nu[i] = nu
        affected = gp_sum(p.affected, p.size)
        unaffected = gp_sum(p.unaffected, p.size)
        gap = log(affected / unaffected) - target
        if isnan(gap):
            break
        if fabs(gap) < LOGIT_TOLERANCE + ROUNDING_PER_CELL * p.size:
            (<Population*> task).intercept = intercept
            return
        step = gap * affected * unaffected / gp_dot(p.affected, p.nu, p.size)
        intercept = step_within(&bracket, intercept, gap, step)
    (<Population*> task).intercept = NAN


cdef inline void sample(Population p, double case_fraction, double* eta) noexcept nogil:
    """Rescale the affected and the unaffected to the study's cases and controls, and write their log odds to `eta`."""
    cdef double case_rate = case_fraction / p.prevalence
    cdef double control_rate = (1 - case_fraction) / (1 - p.prevalence)
    cdef double class_log_odds
    cdef Py_ssize_t g, i, stop
    for g in range(p.classes):
        class_log_odds = p.intercept + p.genotype_effect[g] + log(case_rate / control_rate)
        stop = p.bounds[g + 1]
        for i in range(p.bounds[g], stop):
            eta[i] = class_log_odds + p.offset[i]
            p.affected[i] *= case_rate
            p.unaffected[i] *= control_rate


cdef inline void mix_labels(Population p, Sampling s, double* eta) noexcept nogil:
    """Mix each of the sampled groups with people from the other, and write the new log odds to `eta`."""
    cdef double of_affected, of_unaffected  # the cell's proportion of each
    cdef Py_ssize_t i
    for i in range(p.size):
        of_affected = p.affected[i] / s.case_fraction
        of_unaffected = p.unaffected[i] / (1 - s.case_fraction)
        p.affected[i] = s.case_fraction * (of_affected + s.false_cases * (of_unaffected - of_affected))
        p.unaffected[i] = (1 - s.case_fraction) * (of_unaffected + s.false_controls * (of_affected - of_unaffected))
        eta[i] = log((p.affected[i] + LEAST_MASS) / (p.unaffected[i] + LEAST_MASS))


cdef Statistic test_fit(Fit* f, Test test) noexcept nogil:
    """Return the statistic of a full model that is fitted, weighed and factored."""
    cdef Statistic found = failed()
    found.precision = f.information[f.columns * f.columns - 1]
    if test.kind != WALD and not refit(f, f.columns - test.df, f.null_coef):
        return found
    found.mean = statistic(f, test.kind, test.df)
    found.sd = 1.0 if fabs(found.mean) < NO_EFFECT * found.precision else influence_sd(f, test.fixed_counts)
    if test.df == 2 and not found.sd > 0:  # rounding can swamp a second column, and the mean is still of use
        found.sd = 1
    return found


cdef Statistic test_population(Population* population, Sampling sampling, Fit* f, Test test, bint is_true_model,
                               double beta) noexcept nogil:
    """Return the statistic of a study of this population, whose masses the fit reads as its cases and controls."""
    solve_intercept_at(level(), population)
    if isnan(population.intercept):
        return failed()
    sample(population[0], sampling.case_fraction, f.eta)
    if sampling.false_cases or sampling.false_controls:
        mix_labels(population[0], sampling, f.eta)
    if is_true_model and test.kind == WALD:  # the log odds are the fitted ones, and no other coefficient is needed
        weigh(f)
        f.coef[f.columns - 1] = beta
        if not factor_information(f, f.columns):
            return failed()
    elif not refit(f, f.columns, f.coef):
        return failed()
    return test_fit(f, test)


cdef inline void copy_columns(const double[:, :, ::1] source, Py_ssize_t variant, double* x) noexcept nogil:
    """Copy a variant's columns to `x`. Columns that all variants share are copied for the first alone."""
    cdef Py_ssize_t size = source.shape[2]
    cdef Py_ssize_t i, j
    if variant < source.shape[0]:
        for j in range(source.shape[1]):
            for i in range(size):
                x[j * size + i] = source[variant, j, i]


def intercepts(const Py_ssize_t[::1] bounds, const double[:, ::1] weight,
               const double[:, ::1] offset, const double[:, ::1] genotype_mass,
               const double[:, ::1] genotype_effect, const double[::1] prevalence):
    """Return each variant's intercept, and the affected and the unaffected mass of each of its genotype classes.

    `weight` and `offset` are (variants or 1, cells). `genotype_mass` and `genotype_effect` are (variants, classes).
    """
    cdef Py_ssize_t variants = prevalence.shape[0]
    cdef Py_ssize_t size = weight.shape[1]
    cdef Py_ssize_t classes = bounds.shape[0] - 1
    result = np.empty(variants), np.empty((variants, classes)), np.empty((variants, classes))
    cdef double[::1] intercept = result[0]
    cdef double[:, ::1] affected = result[1]
    cdef double[:, ::1] unaffected = result[2]
    cdef double[:, ::1] space = np.empty((3, size))
    cdef Population population
    cdef Py_ssize_t variant, g, cells
    with nogil:
        for variant in range(variants):
            population = Population(
                size=size, classes=classes, bounds=&bounds[0],
                genotype_mass=&genotype_mass[variant, 0], genotype_effect=&genotype_effect[variant, 0],
                weight=&weight[variant % weight.shape[0], 0], offset=&offset[variant % offset.shape[0], 0],
                prevalence=prevalence[variant], intercept=NAN,
                affected=&space[0, 0], unaffected=&space[1, 0], nu=&space[2, 0])
            solve_intercept_at(level(), &population)
            intercept[variant] = population.intercept
            for g in range(classes):
                cells = bounds[g + 1] - bounds[g]
                affected[variant, g] = gp_sum(population.affected + bounds[g], cells)
                unaffected[variant, g] = gp_sum(population.unaffected + bounds[g], cells)
    return result


def statistics(const Py_ssize_t[::1] bounds, const double[:, ::1] weight,
               const double[:, ::1] offset, const double[:, :, ::1] covariates,
               const double[:, ::1] genotype_mass, const double[:, ::1] genotype_effect,
               const double[:, :, ::1] tested, const double[::1] prevalence,
               const double[::1] case_fraction, const double[::1] beta,
               str test, bint fixed_counts, bint is_true_model, double false_cases, double false_controls):
    """Return, as (3, variants) and for one person, the statistic's mean, its standard deviation and 1 / standard error.

    The population is given as for `intercepts`. `covariates` and `tested` are the fitted model's columns, as
    (variants or 1, columns, cells). If that model `is_true_model`, `beta` is its last coefficient, which saves the
    Wald test's fit. `fixed_counts` is False for a cohort. All three results are NaN where a fit fails.
    """
    cdef Py_ssize_t variants = beta.shape[0]
    cdef Py_ssize_t size = weight.shape[1]
    cdef Py_ssize_t df = tested.shape[1]
    cdef Py_ssize_t first_tested = 1 + covariates.shape[1]
    result = np.empty((3, variants))
    cdef double[:, ::1] out = result
    cdef double[:, ::1] x = np.ones((first_tested + df, size))
    cdef double[:, ::1] masses = np.empty((2, size))
    cdef Fit fit
    space = allocate(&fit, size, first_tested + df)
    fit.x = &x[0, 0]
    fit.case = &masses[0, 0]
    fit.control = &masses[1, 0]
    cdef Test chosen = Test(kind=_TESTS[test], df=df, fixed_counts=fixed_counts)
    cdef Population population
    cdef Sampling sampling
    cdef Statistic found
    cdef Py_ssize_t variant
    with nogil:
        for variant in range(variants):
            copy_columns(covariates, variant, &x[1, 0])
            copy_columns(tested, variant, &x[first_tested, 0])
            population = Population(
                size=size, classes=bounds.shape[0] - 1, bounds=&bounds[0],
                genotype_mass=&genotype_mass[variant, 0], genotype_effect=&genotype_effect[variant, 0],
                weight=&weight[variant % weight.shape[0], 0], offset=&offset[variant % offset.shape[0], 0],
                prevalence=prevalence[variant], intercept=NAN,
                affected=&masses[0, 0], unaffected=&masses[1, 0], nu=fit.a)
            sampling = Sampling(case_fraction=case_fraction[variant], false_cases=false_cases,
                                false_controls=false_controls)
            found = test_population(&population, sampling, &fit, chosen, is_true_model, beta[variant])
            out[0, variant] = found.mean
            out[1, variant] = found.sd
            out[2, variant] = found.precision
    result[:, np.isnan(result).any(axis=0)] = np.nan
    return result


def statistic_of_fit(const double[:, ::1] x, const double[::1] case, const double[::1] control,
                     const double[::1] coef, const double[:, ::1] information, Py_ssize_t df,
                     str test, bint fixed_counts):
    """Return the three values of `statistics` for one model whose coefficients and information are known.

    `x` is (columns, cells). `case` and `control` are each cell's masses, which together add up to 1.
    """
    cdef Py_ssize_t columns = x.shape[0]
    cdef Fit fit
    space = allocate(&fit, x.shape[1], columns)
    fit.x = &x[0, 0]
    fit.case = &case[0]
    fit.control = &control[0]
    cdef Test chosen = Test(kind=_TESTS[test], df=df, fixed_counts=fixed_counts)
    cdef Statistic found = failed()
    cdef Py_ssize_t j, k
    with nogil:
        for j in range(columns):
            fit.coef[j] = coef[j]
            for k in range(columns):
                fit.information[j * columns + k] = information[j, k]
        combine(&fit, fit.coef, columns, fit.eta)
        weigh(&fit)
        if cholesky(fit.information, columns):
            found = test_fit(&fit, chosen)
    return found.mean, found.sd, found.precision
