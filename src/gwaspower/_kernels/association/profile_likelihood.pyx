"""The mpMLE's modified profile likelihood, with its score, its Hessian and the scores' outer products.

See "Methods" in docs/association.md. A subject adds log P(status | x, g) + log P(g) − log D. The symbols are:

    x, η    the subject's fixed columns, and their linear predictor
    g, β    the genotype and its coefficient: the risk is the logistic or probit function of η + β·g
    t, p    the allele's log odds and its frequency in the population, with q = 1 − p
    P0..P2  P(g) for each genotype, in Hardy-Weinberg proportions
    d0..d2  the slope of log P(g) in t, which is g − 2p
    H       the subject's risk averaged over genotypes; H_eta, H_beta and H_t are its slopes
    f, λ    the stratum's prevalence and Lagrange multiplier
    D, κ    1 + λ·(H − f), and λ / D

With λ = 0 this is plain logistic regression, and solving for λ is the pMLE. Subjects are sorted by stratum and then by
status, controls first.
"""

from libc.math cimport exp, fabs, log
from libc.string cimport memcpy, memset

from ..cpu cimport level
from ..simd cimport gp_dot, gp_exp, gp_log, gp_mills, gp_sum

cdef extern from *:
    """
    GP_VARIANTS(sweep_subjects)
    GP_VARIANTS(sweep_scores)
    GP_VARIANTS(sweep_calls)
    """
    void sweep_subjects_at(int level, void* task) noexcept nogil
    void sweep_scores_at(int level, void* task) noexcept nogil
    void sweep_calls_at(int level, void* task) noexcept nogil

cdef enum:  # a subject's first derivatives
    ETA, BETA, T, LAMBDA

cdef enum:  # and their second
    ETA_ETA, ETA_BETA, ETA_T, BETA_BETA, BETA_T, T_T

# Predictors are cut off here, so that the product of two subjects' chances does not underflow.
cdef const double LARGEST_LOGIT = 200.0
cdef const double LARGEST_PROBIT = 26.0

cdef const double NORMAL_DENSITY_AT_0 = 0.3989422804014327
cdef const double LAMBDA_RIDGE = 1e-9  # keeps λ's curvature above 0 where every subject's H equals f

cdef struct Block:  # of subjects from one cell
    double predictor[BLOCK]  # η for the probit link, and the odds exp(−η) against being a case for the logit
    double genotype[BLOCK]
    double called[BLOCK]  # 1 or 0
    double term[BLOCK]  # P(status | x, g) / D
    double first[4][BLOCK]  # derivatives of the log likelihood
    double second[6][BLOCK]  # second derivatives of minus the log likelihood
    double with_lambda[3][BLOCK]  # the same, in λ and each of η, β and t

cdef struct Risk:
    double case, control  # the chances of being each
    double slope, curvature  # of the former, in the linear predictor


cdef inline Risk logit_risk(double odds_against) noexcept nogil:
    cdef double case = 1 / (1 + odds_against)
    cdef double control = odds_against * case
    return Risk(case=case, control=control, slope=case * control, curvature=case * control * (control - case))


cdef inline Risk probit_risk(double eta) noexcept nogil:
    cdef double size = LARGEST_PROBIT if fabs(eta) > LARGEST_PROBIT else fabs(eta)
    cdef double bell = gp_exp(-0.5 * size * size)
    cdef double tail = bell * gp_mills(size)
    cdef double density = NORMAL_DENSITY_AT_0 * bell
    return Risk(case=1 - tail if eta > 0 else tail, control=tail if eta > 0 else 1 - tail, slope=density,
                curvature=-eta * density)


cdef inline double at_genotype(double g, double at0, double at1, double at2) noexcept nogil:
    if g < 0.5:
        return at0
    return at1 if g < 1.5 else at2


cdef inline void load_block(const Model* m, Py_ssize_t start, Py_ssize_t count, Block* b) noexcept nogil:
    """Find the genotypes and the predictors of `count` subjects, from `start` on."""
    cdef double origin = 2.0 if m.is_flipped else 0.0
    cdef double direction = -1.0 if m.is_flipped else 1.0
    cdef double call, coefficient
    cdef const double* column
    cdef Py_ssize_t i, j
    for i in range(count):
        call = m.calls[start + i]
        b.called[i] = 1.0 if call >= 0 else 0.0
        b.genotype[i] = origin + direction * call
        b.predictor[i] = 0
    for j in range(m.columns):
        column = m.x + j * m.subjects + start
        coefficient = m.theta[j]
        for i in range(count):
            b.predictor[i] += coefficient * column[i]
    if not m.is_probit:
        for i in range(count):
            b.predictor[i] = gp_exp(min(max(-b.predictor[i], -LARGEST_LOGIT), LARGEST_LOGIT))


cdef inline void differentiate(const Model* m, Py_ssize_t cell, Py_ssize_t count, Block* b, bint is_probit,
                               bint has_free_multipliers) noexcept nogil:
    """Find each subject's term of the likelihood, and its first and second derivatives.

    A subject without a call gets a term of 1 and derivatives of 0. It is all one loop, so that the risks stay in
    registers.
    """
    cdef Py_ssize_t stratum = cell // 2
    cdef double sign = 2.0 * (cell % 2) - 1  # 1 for cases and −1 for controls
    cdef double beta = m.theta[m.columns]
    cdef double p = 1 / (1 + exp(-m.theta[m.columns + 1]))
    cdef double q = 1 - p
    cdef double P0 = q * q, P1 = 2 * p * q, P2 = p * p
    cdef double d0 = -2 * p, d1 = 1 - 2 * p, d2 = 2 * q
    cdef double odds_per_copy = exp(-beta)  # multiplies the odds against being a case
    cdef double multiplier = m.multiplier[stratum]
    cdef double prevalence = m.prevalence[stratum]
    # D is found as a mean of its values at H = 0 and at H = 1, in which nothing cancels.
    cdef double D_at_0 = 1 - multiplier * prevalence
    cdef double D_at_1 = D_at_0 + multiplier

    cdef Risk r0, r1, r2  # with each genotype
    cdef double g, called, case, control, chance
    cdef double residual, weight  # the slope of log P(status | x, g) in η, and minus its curvature
    cdef double H, H_eta, H_beta, H_t, per_D, per_D_squared, kappa
    cdef double log_D_eta, log_D_beta, log_D_t  # the slopes of log D
    cdef Py_ssize_t i
    for i in range(count):
        g = b.genotype[i]
        called = b.called[i]
        if is_probit:
            r0 = probit_risk(b.predictor[i])
            r1 = probit_risk(b.predictor[i] + beta)
            r2 = probit_risk(b.predictor[i] + 2 * beta)
        else:
            r0 = logit_risk(b.predictor[i])
            r1 = logit_risk(b.predictor[i] * odds_per_copy)
            r2 = logit_risk(b.predictor[i] * odds_per_copy * odds_per_copy)

        case = at_genotype(g, r0.case, r1.case, r2.case)
        control = at_genotype(g, r0.control, r1.control, r2.control)
        chance = case if sign > 0 else control
        if is_probit:
            residual = sign * at_genotype(g, r0.slope, r1.slope, r2.slope) / chance
            weight = residual * (residual + b.predictor[i] + beta * g)
        else:
            residual = control if sign > 0 else -case
            weight = case * control

        H = P0 * r0.case + P1 * r1.case + P2 * r2.case
        per_D = 1 / (D_at_1 * H + D_at_0 * (P0 * r0.control + P1 * r1.control + P2 * r2.control))
        b.term[i] = chance * per_D if called > 0 else 1.0
        kappa = called * multiplier * per_D
        residual *= called
        weight *= called

        H_eta = P0 * r0.slope + P1 * r1.slope + P2 * r2.slope
        H_beta = P1 * r1.slope + 2 * P2 * r2.slope
        H_t = P0 * d0 * r0.case + P1 * d1 * r1.case + P2 * d2 * r2.case
        if has_free_multipliers:
            b.first[LAMBDA][i] = called * (prevalence - H) * per_D
            per_D_squared = called * per_D * per_D
            b.with_lambda[ETA][i] = H_eta * per_D_squared
            b.with_lambda[BETA][i] = H_beta * per_D_squared
            b.with_lambda[T][i] = H_t * per_D_squared

        log_D_eta = kappa * H_eta
        log_D_beta = kappa * H_beta
        log_D_t = kappa * H_t
        b.first[ETA][i] = residual - log_D_eta
        b.first[BETA][i] = residual * g - log_D_beta
        b.first[T][i] = called * (g + d0) - log_D_t

        # A second derivative of log D is κ times that of H, less the product of log D's two slopes.
        b.second[ETA_ETA][i] = (
            weight + kappa * (P0 * r0.curvature + P1 * r1.curvature + P2 * r2.curvature) - log_D_eta * log_D_eta)
        b.second[ETA_BETA][i] = (
            weight * g + kappa * (P1 * r1.curvature + 2 * P2 * r2.curvature) - log_D_eta * log_D_beta)
        b.second[ETA_T][i] = (
            kappa * (P0 * d0 * r0.slope + P1 * d1 * r1.slope + P2 * d2 * r2.slope) - log_D_eta * log_D_t)
        b.second[BETA_BETA][i] = (
            weight * g * g + kappa * (P1 * r1.curvature + 4 * P2 * r2.curvature) - log_D_beta * log_D_beta)
        b.second[BETA_T][i] = kappa * (P1 * d1 * r1.slope + 2 * P2 * d2 * r2.slope) - log_D_beta * log_D_t
        b.second[T_T][i] = called * P1 - log_D_t * log_D_t + kappa * (
            P0 * (d0 * d0 - P1) * r0.case + P1 * (d1 * d1 - P1) * r1.case + P2 * (d2 * d2 - P1) * r2.case)


cdef inline double sum_log_terms(Block* b, Py_ssize_t count) noexcept nogil:
    """Return the sum of the terms' logs. Overwrites the predictors."""
    cdef Py_ssize_t pairs = count // 2  # logs are dear, so one serves the product of two subjects
    cdef Py_ssize_t i
    for i in range(pairs):
        b.predictor[i] = gp_log(b.term[i] * b.term[pairs + i])
    return gp_sum(b.predictor, pairs) + (gp_log(b.term[count - 1]) if count % 2 else 0)


cdef inline void add_derivatives(const Model* m, Py_ssize_t start, Py_ssize_t count, Block* b) noexcept nogil:
    """Add a block to the score and the Hessian, and keep its subjects' scores. Overwrites the terms."""
    cdef Py_ssize_t beta = m.columns, t = m.columns + 1  # their places among the parameters
    cdef double* beta_row = m.hessian + beta * m.parameters
    cdef double* t_row = m.hessian + t * m.parameters
    cdef double* weighted_column = b.term
    cdef const double* column
    cdef Py_ssize_t i, j, k
    for j in range(3):
        memcpy(m.subject_scores + j * m.subjects + start, b.first[j], count * sizeof(double))
    for j in range(m.columns):
        column = m.x + j * m.subjects + start
        m.score[j] += gp_dot(b.first[ETA], column, count)
        beta_row[j] += gp_dot(b.second[ETA_BETA], column, count)
        t_row[j] += gp_dot(b.second[ETA_T], column, count)
        for i in range(count):
            weighted_column[i] = b.second[ETA_ETA][i] * column[i]
        for k in range(j + 1):
            m.hessian[j * m.parameters + k] += gp_dot(weighted_column, m.x + k * m.subjects + start, count)
    m.score[beta] += gp_sum(b.first[BETA], count)
    m.score[t] += gp_sum(b.first[T], count)
    beta_row[beta] += gp_sum(b.second[BETA_BETA], count)
    t_row[beta] += gp_sum(b.second[BETA_T], count)
    t_row[t] += gp_sum(b.second[T_T], count)


cdef inline void add_coupling(const Model* m, Py_ssize_t stratum, Py_ssize_t start, Py_ssize_t count,
                              Block* b) noexcept nogil:
    """Add a block to the derivatives that involve its stratum's λ."""
    cdef double* coupling = coupling_of(m, stratum)
    cdef const double* scores = b.first[LAMBDA]
    cdef double prevalence = m.prevalence[stratum]
    cdef Py_ssize_t j
    for j in range(m.columns):
        coupling[j] += gp_dot(b.with_lambda[ETA], m.x + j * m.subjects + start, count)
    coupling[m.columns] += gp_sum(b.with_lambda[BETA], count)
    coupling[m.columns + 1] += gp_sum(b.with_lambda[T], count)
    coupling[m.parameters] += gp_sum(scores, count)
    coupling[m.parameters + 1] += gp_dot(scores, scores, count) + LAMBDA_RIDGE * count * prevalence * prevalence


cdef inline void add_block(Model* model, Py_ssize_t cell, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    cdef Model m = model[0]
    cdef Block block
    load_block(&m, start, count, &block)
    # Constant flags let the compiler make a branch-free loop of each case.
    if m.is_probit:
        differentiate(&m, cell, count, &block, True, True)
    elif m.has_free_multipliers:
        differentiate(&m, cell, count, &block, False, True)
    else:
        differentiate(&m, cell, count, &block, False, False)
    model.likelihood += sum_log_terms(&block, count)
    add_derivatives(&m, start, count, &block)
    if m.has_free_multipliers:
        add_coupling(&m, cell // 2, start, count, &block)


cdef inline void profile_out_multipliers(Model* m) noexcept nogil:
    """Turn the score and the Hessian into those of a likelihood in which each λ follows the parameters."""
    cdef Py_ssize_t size = m.parameters
    cdef const double* coupling
    cdef Py_ssize_t stratum, j, k
    for stratum in range(m.strata):
        coupling = coupling_of(m, stratum)
        for j in range(size):
            m.score[j] += coupling[j] * coupling[size] / coupling[size + 1]
            for k in range(j + 1):
                m.hessian[j * size + k] += coupling[j] * coupling[k] / coupling[size + 1]


cdef void sweep_subjects "sweep_subjects"(void* task) noexcept nogil:
    cdef Model* m = <Model*> task
    cdef Py_ssize_t size = m.parameters
    cdef double log_p = -log(1 + exp(-m.theta[size - 1]))
    cdef double log_q = -log(1 + exp(m.theta[size - 1]))
    cdef const double* counts
    cdef Py_ssize_t cell, start, count
    m.likelihood = 0
    memset(m.score, 0, size * sizeof(double))
    memset(m.hessian, 0, size * size * sizeof(double))
    memset(m.coupling, 0, m.strata * (size + 2) * sizeof(double))
    for cell in range(2 * m.strata):
        counts = m.counts + 3 * cell  # the sum of log P(g) needs only these
        m.likelihood += (2 * counts[0] + counts[1]) * log_q + (2 * counts[2] + counts[1]) * log_p + counts[1] * log(2)
        start = m.bounds[cell]
        while start < m.bounds[cell + 1]:
            count = min(<Py_ssize_t> BLOCK, m.bounds[cell + 1] - start)
            add_block(m, cell, start, count)
            start += count
    if m.has_free_multipliers:
        profile_out_multipliers(m)


cdef inline void add_outer_products(const Model* m, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """Add a block's scores to their cell's total, and their outer products to the sum."""
    cdef const double* subject_scores = m.subject_scores + start
    cdef const double* column
    cdef double* scores
    cdef Py_ssize_t i, j, k
    for j in range(m.parameters):
        scores = m.block_scores + j * BLOCK
        if j < m.columns:
            column = m.x + j * m.subjects + start
            for i in range(count):
                scores[i] = column[i] * subject_scores[i]
        else:  # β and t
            memcpy(scores, subject_scores + (1 + j - m.columns) * m.subjects, count * sizeof(double))
        m.cell_score[j] += gp_sum(scores, count)
        for k in range(j + 1):
            m.outer_products[j * m.parameters + k] += gp_dot(scores, m.block_scores + k * BLOCK, count)


cdef void sweep_scores "sweep_scores"(void* task) noexcept nogil:
    cdef Model m = (<Model*> task)[0]
    cdef Py_ssize_t size = m.parameters
    cdef Py_ssize_t cell, start, count, j, k
    cdef double called
    memset(m.outer_products, 0, size * size * sizeof(double))
    for cell in range(2 * m.strata):
        memset(m.cell_score, 0, size * sizeof(double))
        start = m.bounds[cell]
        while start < m.bounds[cell + 1]:
            count = min(<Py_ssize_t> BLOCK, m.bounds[cell + 1] - start)
            add_outer_products(&m, start, count)
            start += count
        called = gp_sum(m.counts + 3 * cell, 3)
        if called:
            for j in range(size):
                for k in range(j + 1):
                    m.outer_products[j * size + k] -= m.cell_score[j] * m.cell_score[k] / called


cdef void sweep_calls "sweep_calls"(void* task) noexcept nogil:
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
        m.counts[3 * cell] = none
        m.counts[3 * cell + 1] = one
        m.counts[3 * cell + 2] = two


cdef void count_genotypes(Model* m) noexcept nogil:
    """Set `counts` from the calls as they stand, whether or not the model `is_flipped`."""
    sweep_calls_at(level(), m)


cdef void evaluate_likelihood(Model* m) noexcept nogil:
    """Find the likelihood, the score and the Hessian at `theta`. Free multipliers are profiled out of the last two."""
    sweep_subjects_at(level(), m)


cdef void sum_outer_products(Model* m) noexcept nogil:
    """Sum the outer products of the subjects' scores at the last evaluation, each centred within its cell."""
    sweep_scores_at(level(), m)
