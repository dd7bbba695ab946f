"""Fits the mpMLE, the pMLE or plain logistic regression to each variant, and finds the estimates' covariance.

profile_likelihood.pyx has the likelihood and its symbols, and "Methods" in docs/association.md the estimators.

- Logistic regression maximises the likelihood with every multiplier λ at 0.
- The mpMLE maximises it with each λ at its large-sample limit.
- The pMLE goes on from there to solve for λ too, which is a saddle point.

The covariance is the sandwich A⁻¹·B·A⁻¹, where A is the Hessian and B is the sum of the scores' outer products.
"""

from libc.math cimport NAN, fabs, isfinite, isnan, log
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from ..numerics.linalg cimport cholesky, cholesky_solve
from ..simd cimport gp_dot, gp_sum
from .profile_likelihood cimport BLOCK, Model, count_genotypes, coupling_of, evaluate_likelihood, sum_outer_products

import numpy as np

cpdef enum:  # the outcomes of a fit
    OK, MONOMORPHIC, SEPARATED, NO_CONVERGENCE, NO_CASES_OR_CONTROLS

cdef enum:
    LOGISTIC, MPMLE, PMLE

_METHODS = {"logistic": LOGISTIC, "mpmle": MPMLE, "pmle": PMLE}

cdef enum:
    MAX_STEPS = 100  # far more than a fit that converges takes

cdef const double CONVERGED = 1e-6  # a Newton step this small leaves an error of about its square
cdef const double ROUNDING = 1e-11  # a relative fall in the likelihood that is put down to rounding
cdef const double BACKTRACK = 0.25  # what is left of a step that lowered the likelihood
cdef const double LARGEST_BETA = 15.0  # an odds ratio of millions; an estimate that gets here is taken to be infinite

# The likelihood has plateaus, on which a solver that takes full steps settles.
cdef const double LONGEST_STEP = 1.0
cdef const double LONGEST_SADDLE_STEP = 0.1  # shorter, as the likelihood cannot show that such a step was bad

# Where the likelihood is not concave, the Hessian's diagonal is raised by a growing multiple of itself.
cdef const double FIRST_RIDGE = 1e-4
cdef const double RIDGE_GROWTH = 10.0
cdef const double LAST_RIDGE = 1e6  # the diagonal swamps all else by here, so more would not help
cdef const double LEAST_DIAGONAL = 1e-3  # lets the ridge raise a diagonal of 0

cdef struct Newton:  # the solvers' work space
    double* factor  # the Cholesky factor of the Hessian, at the last step
    double* step
    double* origin  # the parameters from which the step is taken


cdef int screen(const Model* m, double* copies) noexcept nogil:
    """Return OK if the genotype counts allow a finite estimate, and otherwise why not.

    If they do, `copies` gets the sample's copies of the other allele and of the effect allele.
    """
    cdef double totals[2][3]  # by status and genotype
    cdef const double* ours
    cdef const double* theirs
    cdef bint is_ever_higher
    cdef Py_ssize_t cell, g, status
    memset(totals, 0, sizeof(totals))
    for cell in range(2 * m.strata):
        for g in range(3):
            totals[cell % 2][g] += m.counts[3 * cell + g]
    cdef double controls = gp_sum(totals[0], 3)
    cdef double cases = gp_sum(totals[1], 3)
    if not controls or not cases:
        return NO_CASES_OR_CONTROLS
    for g in range(3):
        if totals[0][g] + totals[1][g] == controls + cases:
            return MONOMORPHIC
    for status in range(2):
        ours = totals[status]
        theirs = totals[1 - status]
        is_ever_higher = (ours[1] > 0 and theirs[0] > 0) or (ours[2] > 0 and theirs[0] + theirs[1] > 0)
        if not is_ever_higher:
            return SEPARATED
    copies[0] = totals[0][1] + totals[1][1] + 2 * (totals[0][0] + totals[1][0])
    copies[1] = totals[0][1] + totals[1][1] + 2 * (totals[0][2] + totals[1][2])
    return OK


cdef void start_at_null(Model* m, const double* null, const double* copies) noexcept nogil:
    """Turn to the minor allele, and start from the fit with no effect and the allele's frequency in the sample."""
    cdef Py_ssize_t cell
    m.is_flipped = copies[1] > copies[0]
    if m.is_flipped:
        for cell in range(2 * m.strata):
            m.counts[3 * cell], m.counts[3 * cell + 2] = m.counts[3 * cell + 2], m.counts[3 * cell]
    memcpy(m.theta, null, m.columns * sizeof(double))
    m.theta[m.columns] = 0
    m.theta[m.columns + 1] = -fabs(log(copies[1] / copies[0]))


cdef void fix_multipliers(Model* m, int method) noexcept nogil:
    """Fix each λ at its limit among the subjects who have a call, or at 0 for logistic regression."""
    cdef Py_ssize_t stratum
    cdef double controls, cases, prevalence
    m.has_free_multipliers = False
    for stratum in range(m.strata):
        controls = gp_sum(m.counts + 6 * stratum, 3)
        cases = gp_sum(m.counts + 6 * stratum + 3, 3)
        prevalence = m.prevalence[stratum]
        m.multiplier[stratum] = 0
        if method != LOGISTIC and cases + controls > 0:
            m.multiplier[stratum] = (cases / prevalence - controls / (1 - prevalence)) / (cases + controls)


cdef double newton_step(const Model* m, Newton* newton, Py_ssize_t free, double ridge) noexcept nogil:
    """Find the step in the leading `free` parameters, and return its longest entry; NaN unless it is concave."""
    cdef Py_ssize_t j, k
    cdef double longest = 0
    for j in range(free):
        for k in range(j + 1):
            newton.factor[j * free + k] = m.hessian[j * m.parameters + k]
        newton.factor[j * free + j] += ridge * (fabs(m.hessian[j * m.parameters + j]) + LEAST_DIAGONAL)
        newton.step[j] = m.score[j]
    if not cholesky(newton.factor, free):
        return NAN
    cholesky_solve(newton.factor, free, newton.step)
    for j in range(free):
        if not fabs(newton.step[j]) <= longest:  # unlike `max`, this takes up a NaN
            longest = fabs(newton.step[j])
    return longest


cdef int maximise(Model* m, Newton* newton, Py_ssize_t free) noexcept nogil:
    """Maximise over the leading `free` parameters, and return the outcome.

    The steps are bounded and never lower the likelihood, and the outcome is OK only where it is concave.
    """
    cdef double best = -1e300  # below any likelihood, but finite for the arithmetic below
    cdef double longest = NAN  # until there is a step
    cdef double ridge = 0
    cdef double fraction = 1  # of the step, that is taken
    cdef Py_ssize_t j
    for _ in range(MAX_STEPS):
        evaluate_likelihood(m)
        if m.likelihood >= best - ROUNDING * fabs(best):
            best = m.likelihood
            ridge = 0
            longest = newton_step(m, newton, free, ridge)
            while not isfinite(longest):
                ridge = RIDGE_GROWTH * ridge if ridge else FIRST_RIDGE
                if ridge > LAST_RIDGE:
                    return NO_CONVERGENCE
                longest = newton_step(m, newton, free, ridge)
            memcpy(newton.origin, m.theta, free * sizeof(double))
            fraction = LONGEST_STEP / longest if longest > LONGEST_STEP else 1
        elif isnan(longest):  # the start itself has no likelihood
            break
        else:
            fraction *= BACKTRACK
        for j in range(free):
            m.theta[j] = newton.origin[j] + fraction * newton.step[j]
        if longest < CONVERGED:
            return NO_CONVERGENCE if ridge else OK
        if fabs(m.theta[m.columns]) > LARGEST_BETA:
            return SEPARATED
    return NO_CONVERGENCE


cdef int find_saddle(Model* m, Newton* newton) noexcept nogil:
    """Take Newton steps in the parameters and the multipliers together, from the mpMLE, and return the outcome."""
    cdef Py_ssize_t size = m.parameters
    cdef double longest, fraction, multiplier_step, prevalence
    cdef double* coupling
    cdef Py_ssize_t j, stratum
    m.has_free_multipliers = True
    for _ in range(MAX_STEPS):
        evaluate_likelihood(m)
        longest = newton_step(m, newton, size, 0)
        if not isfinite(longest + m.likelihood):
            break
        for stratum in range(m.strata):
            coupling = coupling_of(m, stratum)
            multiplier_step = (gp_dot(coupling, newton.step, size) - coupling[size]) / coupling[size + 1]
            coupling[size] = multiplier_step  # in place of λ's score, until the fraction is known
            # On this scale λ's limit is the proportion of cases, less the prevalence.
            prevalence = m.prevalence[stratum]
            longest = max(longest, fabs(multiplier_step) * prevalence * (1 - prevalence))
        fraction = LONGEST_SADDLE_STEP / longest if longest > LONGEST_SADDLE_STEP else 1
        for j in range(size):
            m.theta[j] += fraction * newton.step[j]
        for stratum in range(m.strata):
            m.multiplier[stratum] += fraction * coupling_of(m, stratum)[size]
        if longest < CONVERGED:
            return OK
    return NO_CONVERGENCE


cdef int estimate(Model* m, Newton* newton, int method, const double* null) noexcept nogil:
    """Fit the variant in `calls`, and return the outcome."""
    cdef double copies[2]
    count_genotypes(m)
    cdef int outcome = screen(m, copies)
    if outcome != OK:
        return outcome
    start_at_null(m, null, copies)
    fix_multipliers(m, method)
    outcome = maximise(m, newton, m.parameters)
    if outcome == OK and method == PMLE:
        return find_saddle(m, newton)
    return outcome


cdef inline void solve_rows(const double* factor, Py_ssize_t size, double* matrix) noexcept nogil:
    """Multiply a square matrix on the right by the inverse of the factored one."""
    cdef Py_ssize_t j
    for j in range(size):
        cholesky_solve(factor, size, matrix + j * size)


cdef void invert_hessian(const double* factor, Py_ssize_t size, double* out) noexcept nogil:
    cdef Py_ssize_t j, k
    for j in range(size):
        for k in range(size):
            out[j * size + k] = j == k
    solve_rows(factor, size, out)


cdef void sandwich(Model* m, const double* factor, double* out) noexcept nogil:
    """Write A⁻¹·B·A⁻¹ to `out`, given the factor of A."""
    cdef Py_ssize_t size = m.parameters
    cdef Py_ssize_t j, k
    sum_outer_products(m)
    for j in range(size):
        for k in range(size):
            out[j * size + k] = m.outer_products[max(j, k) * size + min(j, k)]
    solve_rows(factor, size, out)
    for j in range(size):
        for k in range(j):
            out[j * size + k], out[k * size + j] = out[k * size + j], out[j * size + k]
    solve_rows(factor, size, out)


cdef int find_covariance(Model* m, Newton* newton, int method, double* out) noexcept nogil:
    """Write the covariance of what `estimate` found to `out`, and return the outcome."""
    if method == PMLE:  # it uses the mpMLE's formula, at its own estimate
        fix_multipliers(m, MPMLE)
        evaluate_likelihood(m)
        if not isfinite(newton_step(m, newton, m.parameters, 0)):
            return NO_CONVERGENCE
    if method == LOGISTIC:
        invert_hessian(newton.factor, m.parameters, out)
    else:
        sandwich(m, newton.factor, out)
    return OK


cdef class Likelihood:
    """The likelihood of one study, with the work space for one thread to fit its variants.

    `x` is (columns, subjects), with the intercept first. The subjects are sorted by stratum and then by status,
    controls first, and `bounds` marks those cells. `prevalence` is each stratum's. `link` is "logit" or "probit", and
    `method` is "logistic", "mpmle" or "pmle".
    """

    cdef Model model
    cdef Newton newton
    cdef int method
    cdef object arrays  # keeps alive all that the structs point to

    def __init__(self, const double[:, ::1] x, const Py_ssize_t[::1] bounds,
                 const double[::1] prevalence, str link, str method):
        self.method = _METHODS[method]
        self.arrays = [x, bounds, prevalence]

        cdef Model* m = &self.model
        cdef Py_ssize_t size = x.shape[0] + 2
        m.subjects = x.shape[1]
        m.columns = x.shape[0]
        m.strata = prevalence.shape[0]
        m.parameters = size
        m.x = &x[0, 0]
        m.bounds = &bounds[0]
        m.prevalence = &prevalence[0]
        m.is_probit = link == "probit"

        m.counts = self.allocate(2 * m.strata * 3)
        m.theta = self.allocate(size)
        m.multiplier = self.allocate(m.strata)
        m.score = self.allocate(size)
        m.hessian = self.allocate(size * size)
        m.subject_scores = self.allocate(3 * m.subjects)
        m.coupling = self.allocate(m.strata * (size + 2))
        m.outer_products = self.allocate(size * size)
        m.cell_score = self.allocate(size)
        m.block_scores = self.allocate(size * BLOCK)
        self.newton.factor = self.allocate(size * size)
        self.newton.step = self.allocate(size)
        self.newton.origin = self.allocate(size)

    cdef double* allocate(self, Py_ssize_t size) except NULL:
        """Return an array of zeros that lives as long as this object."""
        cdef double[::1] view = np.zeros(size)
        self.arrays.append(view)
        return &view[0]

    cdef void load(self, const int8_t[::1] calls, const double[::1] theta):
        """Turn to these calls, as they stand, and to these parameters. The caller keeps the calls alive."""
        cdef Model* m = &self.model
        m.calls = &calls[0]
        m.is_flipped = False
        count_genotypes(m)
        fix_multipliers(m, self.method)
        memcpy(m.theta, &theta[0], m.parameters * sizeof(double))

    def evaluate(self, const int8_t[::1] calls, const double[::1] theta):
        """Return the log likelihood at `theta`, its score, and the lower triangle of minus its Hessian."""
        cdef Model* m = &self.model
        cdef Py_ssize_t size = m.parameters
        self.load(calls, theta)
        evaluate_likelihood(m)
        return m.likelihood, np.array(<double[:size]> m.score), np.array(<double[:size, :size]> m.hessian)

    def fit_null(self, start):
        """Return the columns' coefficients with no genetic effect, or None if they do not converge from `start`."""
        cdef Model* m = &self.model
        cdef int outcome
        calls = np.zeros(m.subjects, np.int8)
        self.load(calls, np.append(start, [0.0, 0.0]))
        with nogil:
            outcome = maximise(m, &self.newton, m.columns)
        return np.array(<double[:m.columns]> m.theta) if outcome == OK else None

    def fit(self, const int8_t[:, ::1] calls, const double[::1] null):
        """Fit each row of `calls`, starting from the result of `fit_null`.

        Returns each variant's outcome, whether its fit counts the other allele, its parameters, their covariance, and
        its multipliers. The parameters and their covariance are NaN unless the outcome is OK.
        """
        cdef Model* m = &self.model
        cdef Py_ssize_t variants = calls.shape[0]
        cdef Py_ssize_t size = m.parameters
        result = (
            np.empty(variants, np.int8),
            np.zeros(variants, np.int8),
            np.full((variants, size), np.nan),
            np.full((variants, size, size), np.nan),
            np.full((variants, m.strata), np.nan),
        )
        cdef int8_t[::1] outcome = result[0]
        cdef int8_t[::1] is_flipped = result[1]
        cdef double[:, ::1] theta = result[2]
        cdef double[:, :, ::1] covariance = result[3]
        cdef double[:, ::1] multiplier = result[4]
        cdef Py_ssize_t variant
        with nogil:
            for variant in range(variants):
                m.calls = &calls[variant, 0]
                outcome[variant] = estimate(m, &self.newton, self.method, &null[0])
                if outcome[variant] != OK:
                    continue
                # These are kept first, because finding the pMLE's covariance resets them.
                memcpy(&multiplier[variant, 0], m.multiplier, m.strata * sizeof(double))
                outcome[variant] = find_covariance(m, &self.newton, self.method, &covariance[variant, 0, 0])
                if outcome[variant] == OK:
                    is_flipped[variant] = m.is_flipped
                    memcpy(&theta[variant, 0], m.theta, size * sizeof(double))
        return result
