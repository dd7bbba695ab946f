"""The mpMLE's modified profile likelihood, with its score, Hessian and sandwich variance.

The parameters are the columns' coefficients, then beta, then the allele's log odds. A subject
adds log P(status | x, g) + log P(g) - log D, where D = 1 + λ (H - prevalence) and H is their risk
averaged over genotypes. With λ = 0 this is plain logistic regression; solving for λ is the pMLE.
Subjects are sorted by stratum and then status, controls first; `bounds` marks those cells.
"""

from libc.math cimport NAN, exp, fabs, isfinite, log
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from ..cpu cimport level
from ..numerics.linalg cimport cholesky, cholesky_solve
from ..simd cimport gp_dot, gp_exp, gp_log, gp_mills, gp_sum

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(sweep_subjects)
    GP_VARIANTS(sweep_scores)
    GP_VARIANTS(count_genotypes)
    """
    void sweep_subjects_at(int level, void* task) noexcept nogil
    void sweep_scores_at(int level, void* task) noexcept nogil
    void count_genotypes_at(int level, void* task) noexcept nogil

cpdef enum:
    OK, MONOMORPHIC, SEPARATED, NO_CONVERGENCE, NO_CASES_OR_CONTROLS

cdef enum:
    ORDINARY, MPMLE, PMLE
    BLOCK = 256
    MAX_STEPS = 100

_METHODS = {"logistic": ORDINARY, "mpmle": MPMLE, "pmle": PMLE}

cdef double CONVERGED = 1e-6  # a Newton step this small leaves an error of about its square

cdef struct Model:
    Py_ssize_t n, columns, size, strata
    const double* x  # (columns, n)
    const Py_ssize_t* bounds
    const double* prevalence
    bint probit, free_multipliers
    const int8_t* calls  # negative where missing
    bint flipped  # count the other allele
    double* counts  # (cells, 3)
    double* multiplier
    double* theta
    double likelihood
    double* score
    double* hessian  # of minus the likelihood
    double* subject  # (3, n): each subject's scores for the linear predictor, beta and the allele
    double* coupling  # per stratum: the parameters' Hessian with λ, then λ's score and Hessian
    double* meat
    double* factor
    double* step
    double* previous
    double* block  # (size, BLOCK)

cdef struct Work:  # for one block of subjects
    double eta[BLOCK]
    double dose[BLOCK]
    double called[BLOCK]
    double terms[BLOCK]
    double first[4][BLOCK]
    double second[6][BLOCK]  # ηη, ηβ, ηt, ββ, βt, tt, with t the allele's log odds
    double pulls[3][BLOCK]

cdef struct Risk:
    double risk, safe, slope, bend  # P(case), P(control), and the former's two derivatives


cdef inline Risk logit_risk(double odds_against) noexcept nogil:
    cdef double risk = 1 / (1 + odds_against), safe = odds_against * risk
    return Risk(risk, safe, risk * safe, risk * safe * (safe - risk))


cdef inline Risk probit_risk(double eta) noexcept nogil:
    cdef double size = 26.0 if fabs(eta) > 26 else fabs(eta), bell = gp_exp(-0.5 * size * size)
    cdef double tail = bell * gp_mills(size), slope = 0.3989422804014327 * bell
    return Risk(1 - tail if eta > 0 else tail, tail if eta > 0 else 1 - tail, slope, -eta * slope)


cdef inline double at_genotype(double g, double a, double b, double c) noexcept nogil:
    return a if g < 0.5 else b if g < 1.5 else c


cdef inline void differentiate(const Model* m, Py_ssize_t cell, Py_ssize_t count, Work* work, bint probit,
                               bint free_multipliers) noexcept nogil:
    """Each subject's term of the likelihood, and its first and second derivatives."""
    cdef Py_ssize_t i, k = m.columns, stratum = cell // 2
    cdef double beta = m.theta[k], p = 1 / (1 + exp(-m.theta[k + 1])), q = 1 - p
    cdef double q0 = q * q, q1 = 2 * p * q, q2 = p * p
    cdef double d0 = -2 * p, d1 = 1 - 2 * p, d2 = 2 * q
    cdef double shrink = exp(-beta), sign = 2.0 * (cell % 2) - 1
    cdef double multiplier = m.multiplier[stratum], prevalence = m.prevalence[stratum]
    cdef double at_none = 1 - multiplier * prevalence, at_all = at_none + multiplier
    cdef double g, value, chance, residual, weight, mean, per_d, kappa, he, hb, ht, flag
    cdef Risk a, b, t
    for i in range(count):
        g, flag = work.dose[i], work.called[i]
        if probit:
            a, b, t = probit_risk(work.eta[i]), probit_risk(work.eta[i] + beta), probit_risk(work.eta[i] + 2 * beta)
        else:
            a, b = logit_risk(work.eta[i]), logit_risk(work.eta[i] * shrink)
            t = logit_risk(work.eta[i] * shrink * shrink)
        mean, value = at_genotype(g, a.risk, b.risk, t.risk), at_genotype(g, a.safe, b.safe, t.safe)
        chance = mean if sign > 0 else value
        if probit:
            residual = sign * at_genotype(g, a.slope, b.slope, t.slope) / chance
            weight = residual * (residual + work.eta[i] + beta * g)
        else:
            residual, weight = value if sign > 0 else -mean, mean * value
        mean = q0 * a.risk + q1 * b.risk + q2 * t.risk
        per_d = 1 / (at_all * mean + at_none * (q0 * a.safe + q1 * b.safe + q2 * t.safe))
        work.terms[i] = chance * per_d if flag > 0 else 1.0
        kappa, residual, weight = flag * multiplier * per_d, flag * residual, flag * weight
        he = q0 * a.slope + q1 * b.slope + q2 * t.slope
        hb = q1 * b.slope + 2 * q2 * t.slope
        ht = q0 * d0 * a.risk + q1 * d1 * b.risk + q2 * d2 * t.risk
        if free_multipliers:
            work.first[3][i] = flag * (prevalence - mean) * per_d
            per_d *= flag * per_d
            work.pulls[0][i], work.pulls[1][i], work.pulls[2][i] = he * per_d, hb * per_d, ht * per_d
        he, hb, ht = kappa * he, kappa * hb, kappa * ht
        work.first[0][i], work.first[1][i], work.first[2][i] = residual - he, residual * g - hb, flag * (g + d0) - ht
        work.second[0][i] = weight + kappa * (q0 * a.bend + q1 * b.bend + q2 * t.bend) - he * he
        work.second[1][i] = weight * g + kappa * (q1 * b.bend + 2 * q2 * t.bend) - he * hb
        work.second[2][i] = kappa * (q0 * d0 * a.slope + q1 * d1 * b.slope + q2 * d2 * t.slope) - he * ht
        work.second[3][i] = weight * g * g + kappa * (q1 * b.bend + 4 * q2 * t.bend) - hb * hb
        work.second[4][i] = kappa * (q1 * d1 * b.slope + 2 * q2 * d2 * t.slope) - hb * ht
        work.second[5][i] = flag * q1 - ht * ht + kappa * (
            q0 * (d0 * d0 - q1) * a.risk + q1 * (d1 * d1 - q1) * b.risk + q2 * (d2 * d2 - q1) * t.risk)


cdef inline void sweep_block(Model* model, Py_ssize_t cell, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    cdef Model m = model[0]
    cdef Work work
    cdef Py_ssize_t i, j, c, k = m.columns, size = m.size, stratum = cell // 2
    cdef const double* column
    cdef double* row
    cdef double origin = 2.0 if m.flipped else 0.0, direction = -1.0 if m.flipped else 1.0
    cdef double g, value, prevalence = m.prevalence[stratum]

    for i in range(count):
        g = m.calls[start + i]
        work.called[i], work.dose[i], work.eta[i] = 1.0 if g >= 0 else 0.0, origin + direction * g, 0
    for j in range(k):
        column, value = m.x + j * m.n + start, m.theta[j]
        for i in range(count):
            work.eta[i] += value * column[i]
    if not m.probit:
        for i in range(count):
            work.eta[i] = gp_exp(200.0 if work.eta[i] < -200 else -200.0 if work.eta[i] > 200 else -work.eta[i])
    # Constant flags let the compiler make a branch-free loop of each case.
    if m.probit:
        differentiate(&m, cell, count, &work, True, True)
    elif m.free_multipliers:
        differentiate(&m, cell, count, &work, False, True)
    else:
        differentiate(&m, cell, count, &work, False, False)

    # Logs are dear, so one serves the product of two subjects.
    c = count // 2
    for i in range(c):
        work.eta[i] = gp_log(work.terms[i] * work.terms[c + i])
    model.likelihood += gp_sum(work.eta, c) + (gp_log(work.terms[count - 1]) if count % 2 else 0)
    for j in range(3):
        memcpy(m.subject + j * m.n + start, work.first[j], count * sizeof(double))
    for j in range(k):
        column = m.x + j * m.n + start
        m.score[j] += gp_dot(work.first[0], column, count)
        m.hessian[k * size + j] += gp_dot(work.second[1], column, count)
        m.hessian[(k + 1) * size + j] += gp_dot(work.second[2], column, count)
        for i in range(count):
            work.terms[i] = work.second[0][i] * column[i]
        for c in range(j + 1):
            m.hessian[j * size + c] += gp_dot(work.terms, m.x + c * m.n + start, count)
    m.score[k] += gp_sum(work.first[1], count)
    m.score[k + 1] += gp_sum(work.first[2], count)
    m.hessian[k * size + k] += gp_sum(work.second[3], count)
    m.hessian[(k + 1) * size + k] += gp_sum(work.second[4], count)
    m.hessian[size * size - 1] += gp_sum(work.second[5], count)
    if m.free_multipliers:
        row = m.coupling + stratum * (size + 2)
        for j in range(k):
            row[j] += gp_dot(work.pulls[0], m.x + j * m.n + start, count)
        row[k] += gp_sum(work.pulls[1], count)
        row[k + 1] += gp_sum(work.pulls[2], count)
        row[size] += gp_sum(work.first[3], count)
        row[size + 1] += gp_dot(work.first[3], work.first[3], count) + 1e-9 * count * prevalence * prevalence


cdef void sweep_subjects "sweep_subjects"(void* task) noexcept nogil:
    """The likelihood, score and Hessian at theta; with free multipliers, after profiling them out."""
    cdef Model* m = <Model*> task
    cdef Py_ssize_t cell, start, count, j, c, size = m.size
    cdef double log_p = -log(1 + exp(-m.theta[size - 1])), log_q = -log(1 + exp(m.theta[size - 1]))
    cdef double* row
    m.likelihood = 0
    memset(m.score, 0, size * sizeof(double))
    memset(m.hessian, 0, size * size * sizeof(double))
    memset(m.coupling, 0, m.strata * (size + 2) * sizeof(double))
    for cell in range(2 * m.strata):
        row = m.counts + 3 * cell
        m.likelihood += (2 * row[0] + row[1]) * log_q + (2 * row[2] + row[1]) * log_p + row[1] * log(2)
        start = m.bounds[cell]
        while start < m.bounds[cell + 1]:
            count = min(<Py_ssize_t> BLOCK, m.bounds[cell + 1] - start)
            sweep_block(m, cell, start, count)
            start += count
    for cell in range(m.strata if m.free_multipliers else 0):
        row = m.coupling + cell * (size + 2)
        for j in range(size):
            m.score[j] += row[j] * row[size] / row[size + 1]
            for c in range(j + 1):
                m.hessian[j * size + c] += row[j] * row[c] / row[size + 1]


cdef void sweep_scores "sweep_scores"(void* task) noexcept nogil:
    """The sum of the scores' outer products, each centred within its cell."""
    cdef Model m = (<Model*> task)[0]
    cdef Py_ssize_t cell, start, count, i, j, c, k = m.columns, size = m.size
    cdef double called, share
    cdef double* row
    cdef const double* column
    cdef const double* subject
    memset(m.meat, 0, size * size * sizeof(double))
    for cell in range(2 * m.strata):
        memset(m.step, 0, size * sizeof(double))
        start = m.bounds[cell]
        while start < m.bounds[cell + 1]:
            count, subject = min(<Py_ssize_t> BLOCK, m.bounds[cell + 1] - start), m.subject + start
            for j in range(size):
                row = m.block + j * BLOCK
                if j < k:
                    column = m.x + j * m.n + start
                    for i in range(count):
                        row[i] = column[i] * subject[i]
                else:
                    memcpy(row, subject + (1 + j - k) * m.n, count * sizeof(double))
                m.step[j] += gp_sum(row, count)
                for c in range(j + 1):
                    m.meat[j * size + c] += gp_dot(row, m.block + c * BLOCK, count)
            start += count
        called = gp_sum(m.counts + 3 * cell, 3)
        for j in range(size):
            for c in range(j + 1):
                m.meat[j * size + c] -= m.step[j] * m.step[c] / called if called else 0


cdef void count_genotypes "count_genotypes"(void* task) noexcept nogil:
    cdef Model m = (<Model*> task)[0]
    cdef Py_ssize_t cell, i, stop
    cdef int none, one, two
    for cell in range(2 * m.strata):
        none = one = two = 0
        stop = m.bounds[cell + 1]
        for i in range(m.bounds[cell], stop):
            none += m.calls[i] == 0
            one += m.calls[i] == 1
            two += m.calls[i] == 2
        m.counts[3 * cell], m.counts[3 * cell + 1], m.counts[3 * cell + 2] = none, one, two


cdef void set_multipliers(Model* m, int method) noexcept nogil:
    """Their limits, from the subjects who have a genotype."""
    cdef Py_ssize_t s
    cdef double controls, cases, f
    for s in range(m.strata):
        controls, cases, f = gp_sum(m.counts + 6 * s, 3), gp_sum(m.counts + 6 * s + 3, 3), m.prevalence[s]
        m.multiplier[s] = 0
        if method != ORDINARY and cases + controls:
            m.multiplier[s] = (cases / f - controls / (1 - f)) / (cases + controls)


cdef double newton_step(Model* m, Py_ssize_t free, double ridge) noexcept nogil:
    """Solve for the leading `free` parameters; the step's longest entry, or NaN if not concave."""
    cdef Py_ssize_t j, c
    cdef double longest = 0
    for j in range(free):
        for c in range(j + 1):
            m.factor[j * free + c] = m.hessian[j * m.size + c]
        m.factor[j * free + j] += ridge * (fabs(m.hessian[j * m.size + j]) + 1e-3)
        m.step[j] = m.score[j]
    if not cholesky(m.factor, free):
        return NAN
    cholesky_solve(m.factor, free, m.step)
    for j in range(free):
        longest = fabs(m.step[j]) if not fabs(m.step[j]) <= longest else longest
    return longest


cdef int maximise(Model* m, Py_ssize_t free) noexcept nogil:
    """Bounded steps that never lower the likelihood, ending only where it is concave."""
    cdef Py_ssize_t j
    cdef double best = -1e300, longest = NAN, ridge = 0, share = 1
    for _ in range(MAX_STEPS):
        sweep_subjects_at(level(), m)
        if m.likelihood >= best - 1e-11 * fabs(best):
            best, ridge = m.likelihood, 0
            longest = newton_step(m, free, 0)
            while not isfinite(longest):
                ridge = 10 * ridge if ridge else 1e-4
                if ridge > 1e6:
                    return NO_CONVERGENCE
                longest = newton_step(m, free, ridge)
            memcpy(m.previous, m.theta, free * sizeof(double))
            share = 1 / longest if longest > 1 else 1
        elif longest != longest:
            break
        else:
            share *= 0.25
        for j in range(free):
            m.theta[j] = m.previous[j] + share * m.step[j]
        if longest < CONVERGED:
            return NO_CONVERGENCE if ridge else OK
        if fabs(m.theta[m.columns]) > 15:
            return SEPARATED
    return NO_CONVERGENCE


cdef int find_saddle(Model* m) noexcept nogil:
    """Newton steps in the parameters and the multipliers together, from the mpMLE."""
    cdef Py_ssize_t j, s, size = m.size
    cdef double longest, share, change
    cdef double* row
    for _ in range(MAX_STEPS):
        sweep_subjects_at(level(), m)
        longest = newton_step(m, size, 0)
        if not isfinite(longest + m.likelihood):
            break
        for s in range(m.strata):
            row = m.coupling + s * (size + 2)
            row[size] = (gp_dot(row, m.step, size) - row[size]) / row[size + 1]
            change = fabs(row[size]) * m.prevalence[s] * (1 - m.prevalence[s])
            longest = max(longest, change)
        share = 0.1 / longest if longest > 0.1 else 1
        for j in range(size):
            m.theta[j] += share * m.step[j]
        for s in range(m.strata):
            m.multiplier[s] += share * m.coupling[s * (size + 2) + size]
        if longest < CONVERGED:
            return OK
    return NO_CONVERGENCE


cdef int screen(Model* m) noexcept nogil:
    """Count the genotypes, turn to the minor allele, and start it at its sample frequency."""
    cdef double totals[2][3]
    cdef Py_ssize_t cell, g, status
    cdef double effect, other
    cdef double* row
    count_genotypes_at(level(), m)
    memset(totals, 0, sizeof(totals))
    for cell in range(2 * m.strata):
        for g in range(3):
            totals[cell % 2][g] += m.counts[3 * cell + g]
    if not gp_sum(totals[0], 3) or not gp_sum(totals[1], 3):
        return NO_CASES_OR_CONTROLS
    for g in range(3):
        if totals[0][g] + totals[1][g] == gp_sum(totals[0], 3) + gp_sum(totals[1], 3):
            return MONOMORPHIC
    for status in range(2):  # one group's genotypes never lie below the other's
        row = totals[1 - status]
        if not (totals[status][1] and row[0]) and not (totals[status][2] and (row[0] or row[1])):
            return SEPARATED
    effect = totals[0][1] + totals[1][1] + 2 * (totals[0][2] + totals[1][2])
    other = totals[0][1] + totals[1][1] + 2 * (totals[0][0] + totals[1][0])
    m.flipped = effect > other
    for cell in range(2 * m.strata if m.flipped else 0):
        m.counts[3 * cell], m.counts[3 * cell + 2] = m.counts[3 * cell + 2], m.counts[3 * cell]
    m.theta[m.columns], m.theta[m.columns + 1] = 0, -fabs(log(effect / other))
    return OK


cdef void covariance_of(Model* m, int method, double* out) noexcept nogil:
    """A⁻¹ B A⁻¹, or A⁻¹ for plain logistic regression, with A factored by the last step."""
    cdef Py_ssize_t j, c, size = m.size
    if method != ORDINARY:
        sweep_scores_at(level(), m)
    for j in range(size):
        for c in range(size):
            out[j * size + c] = j == c if method == ORDINARY else m.meat[max(j, c) * size + min(j, c)]
        cholesky_solve(m.factor, size, out + j * size)
    if method == ORDINARY:
        return
    for j in range(size):
        for c in range(j):
            out[j * size + c], out[c * size + j] = out[c * size + j], out[j * size + c]
    for j in range(size):
        cholesky_solve(m.factor, size, out + j * size)


cdef class Likelihood:
    """Work space for one thread. The first row of `x` is the intercept."""

    cdef Model m
    cdef int method
    cdef object arrays

    def __init__(self, const double[:, ::1] x, const Py_ssize_t[::1] bounds,
                 const double[::1] prevalence, str link, str method):
        cdef Model* m = &self.m
        m.columns, m.n, m.size, m.strata = x.shape[0], x.shape[1], x.shape[0] + 2, prevalence.shape[0]
        m.x, m.bounds, m.prevalence, m.probit = &x[0, 0], &bounds[0], &prevalence[0], link == "probit"
        self.method, self.arrays = _METHODS[method], [x, bounds, prevalence]
        m.counts, m.multiplier = self.space(6 * m.strata), self.space(m.strata)
        m.theta, m.score = self.space(m.size), self.space(m.size)
        m.step, m.previous = self.space(m.size), self.space(m.size)
        m.hessian, m.factor = self.space(m.size * m.size), self.space(m.size * m.size)
        m.meat, m.block = self.space(m.size * m.size), self.space(m.size * BLOCK)
        m.subject, m.coupling = self.space(3 * m.n), self.space(m.strata * (m.size + 2))

    cdef double* space(self, Py_ssize_t size) except NULL:
        cdef double[::1] view = np.zeros(size)
        self.arrays.append(view)
        return &view[0]

    cdef void load(self, const int8_t[::1] calls, const double[::1] theta):
        self.m.calls, self.m.flipped, self.m.free_multipliers = &calls[0], False, False
        count_genotypes_at(level(), &self.m)
        set_multipliers(&self.m, self.method)
        memcpy(self.m.theta, &theta[0], self.m.size * sizeof(double))

    def evaluate(self, const int8_t[::1] calls, const double[::1] theta):
        """The likelihood, its score, and minus its Hessian's lower triangle."""
        self.load(calls, theta)
        sweep_subjects_at(level(), &self.m)
        cdef Py_ssize_t size = self.m.size
        return (self.m.likelihood, np.array(<double[:size]> self.m.score),
                np.array(<double[:size, :size]> self.m.hessian))

    def fit_null(self, start):
        """The columns' coefficients with no genetic effect; None if they do not converge."""
        cdef int outcome
        calls = np.zeros(self.m.n, np.int8)
        self.load(calls, np.append(start, [0.0, 0.0]))
        with nogil:
            outcome = maximise(&self.m, self.m.columns)
        return np.array(<double[:self.m.columns]> self.m.theta) if outcome == OK else None

    def fit(self, const int8_t[:, ::1] calls, const double[::1] null):
        """Per variant: the outcome, whether the fit counts the other allele, the parameters, their
        covariance, and the multipliers. The estimates are NaN unless the outcome is OK.
        """
        cdef Model* m = &self.m
        cdef Py_ssize_t count = calls.shape[0], v
        result = (np.empty(count, np.int8), np.zeros(count, np.int8), np.full((count, m.size), np.nan),
                  np.full((count, m.size, m.size), np.nan), np.full((count, m.strata), np.nan))
        cdef int8_t[::1] outcome = result[0], flipped = result[1]
        cdef double[:, ::1] theta = result[2], multiplier = result[4]
        cdef double[:, :, ::1] covariance = result[3]
        with nogil:
            for v in range(count):
                m.calls, m.free_multipliers = &calls[v, 0], False
                outcome[v] = screen(m)
                if outcome[v] != OK:
                    continue
                memcpy(m.theta, &null[0], m.columns * sizeof(double))
                set_multipliers(m, self.method)
                outcome[v] = maximise(m, m.size)
                if outcome[v] == OK and self.method == PMLE:
                    m.free_multipliers = True
                    outcome[v] = find_saddle(m)
                if outcome[v] != OK:
                    continue
                memcpy(&multiplier[v, 0], m.multiplier, m.strata * sizeof(double))
                if m.free_multipliers:  # the two estimators share the mpMLE's variance
                    m.free_multipliers = False
                    set_multipliers(m, MPMLE)
                    sweep_subjects_at(level(), m)
                    if not isfinite(newton_step(m, m.size, 0)):
                        outcome[v] = NO_CONVERGENCE
                        continue
                flipped[v] = m.flipped
                memcpy(&theta[v, 0], m.theta, m.size * sizeof(double))
                covariance_of(m, self.method, &covariance[v, 0, 0])
        return result
