"""The limiting distribution of the genotypic TDT and of its score test, in closed form. See docs/trios.md.

Under each coding, an informative family amounts to one or two yes-or-no draws with the odds k·θ.

- A family with one heterozygous parent makes one draw with k = 1.
- A family with two makes two draws with k = 1 (additive), or one with k = 3 (dominant) or k = 1/3 (recessive).

The symbols are:

    p, q    the frequencies of the allele and of the other allele
    RR      the true relative risk, exp(beta)
    θ       the tested relative risk: its estimate for the Wald test, and 1 for the score test
    p1, q1  the fitted chances of a yes and of a no, with one heterozygous parent
    p2, q2  the same with two

A family's mass is its proportion among all trios with an affected child.
"""

from libc.math cimport NAN, fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_expm1, gp_log

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(trio_statistics)
    GP_VARIANTS(count_rarer_draws)
    """
    void count_rarer_draws_at(int level, void* task) noexcept nogil
    void trio_statistics_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 256  # variants that are worked on side by side; their arrays fit in the first-level cache

cdef const double LEAST_FREQ = 1e-60  # keeps the products of masses, which go as p⁴, from underflowing
cdef const double SERIES_RANGE = 1e-4  # for |θ − 1| below this, three terms of its series give log θ to 12 digits

# The flags in these structs are doubles, because loops that select on an integer do not vectorise.

cdef struct RiskModel:  # a genotype's relative risk, less 1, in multiples of (RR − 1) and of its square
    double heterozygote
    double homozygote, homozygote_squared

cdef struct Coding:
    double uses_parents_01, uses_parents_12  # 1 if parents with these genotypes are informative, and otherwise 0
    double k, draws  # of a family with two heterozygous parents
    double yes_of_child1, yes_of_child2  # how many of its draws are yes, if the child has one copy, and if two

_MODELS = {
    "additive": dict(heterozygote=1, homozygote=2, homozygote_squared=1),
    "dominant": dict(heterozygote=1, homozygote=1, homozygote_squared=0),
    "recessive": dict(heterozygote=0, homozygote=1, homozygote_squared=0),
    "additive-risk": dict(heterozygote=1, homozygote=2, homozygote_squared=0),
}
_CODINGS = {
    "additive": dict(uses_parents_01=1, uses_parents_12=1, k=1, draws=2, yes_of_child1=1, yes_of_child2=2),
    "dominant": dict(uses_parents_01=1, uses_parents_12=0, k=3, draws=1, yes_of_child1=1, yes_of_child2=1),
    "recessive": dict(uses_parents_01=0, uses_parents_12=1, k=1 / 3.0, draws=1, yes_of_child1=0, yes_of_child2=1),
}

cdef struct Task:
    Py_ssize_t size
    const double* freq
    const double* beta
    RiskModel model
    Coding coding
    double is_wald
    double* mean
    double* sd
    double* precision
    double* rarer_draws

cdef struct Block:
    double no[BLOCK]  # the masses of families with one heterozygous parent, by their draw
    double yes[BLOCK]
    double child0[BLOCK]  # the masses of families with two, by the child's genotype
    double child1[BLOCK]
    double child2[BLOCK]
    double null_score[BLOCK]  # the score for log θ at θ = 1
    double theta[BLOCK]
    double log_theta[BLOCK]
    # The results wait here, where the compiler can see that they overlap no input.
    double mean[BLOCK]
    double sd[BLOCK]
    double precision[BLOCK]


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline void weigh_families(const Task* t, Py_ssize_t start, Py_ssize_t size, Block* b) noexcept nogil:
    """Find the masses and the null score of `size` variants from `start` on, and set θ to 1."""
    cdef RiskModel model = t.model
    cdef Coding coding = t.coding
    cdef double yes_at_null = coding.draws * coding.k / (1 + coding.k)
    cdef double p, q, relative_risk, excess, excess1, excess2, risk1, risk2, scale
    cdef double parents_01, parents_12, parents_11  # the mass of each way to transmit, before the child's risk
    cdef Py_ssize_t i
    for i in range(size):
        p = t.freq[start + i]
        p = LEAST_FREQ if p < LEAST_FREQ else p
        q = 1 - p
        relative_risk = gp_exp(t.beta[start + i])
        excess = gp_expm1(t.beta[start + i])
        excess1 = model.heterozygote * excess
        excess2 = model.homozygote * excess + model.homozygote_squared * excess * excess
        risk1 = relative_risk if model.heterozygote > 0 else 1.0
        if model.homozygote_squared > 0:
            risk2 = relative_risk * relative_risk
        else:
            risk2 = model.homozygote * relative_risk + (1 - model.homozygote)
        scale = p * q / (q * q + 2 * p * q * risk1 + p * p * risk2)
        scale = scale if risk2 > 0 else NAN
        parents_01 = 2 * q * q * scale * coding.uses_parents_01
        parents_12 = 2 * p * p * scale * coding.uses_parents_12
        parents_11 = p * q * scale
        b.no[i] = parents_01 + parents_12 * risk1
        b.yes[i] = parents_01 * risk1 + parents_12 * risk2
        b.child0[i] = parents_11
        b.child1[i] = 2 * parents_11 * risk1
        b.child2[i] = parents_11 * risk2
        # This is written in excess risks, so that a tiny effect keeps its digits.
        b.null_score[i] = (0.5 * (parents_01 * excess1 + parents_12 * (excess2 - excess1))
                           + parents_11 * (2 * excess1 * (coding.yes_of_child1 - yes_at_null)
                                           + excess2 * (coding.yes_of_child2 - yes_at_null)))
        b.theta[i] = 1
        b.log_theta[i] = 0


cdef inline double yes_draws(Coding coding, const Block* b, Py_ssize_t i) noexcept nogil:
    return b.yes[i] + coding.yes_of_child1 * b.child1[i] + coding.yes_of_child2 * b.child2[i]


cdef inline double no_draws(Coding coding, const Block* b, Py_ssize_t i) noexcept nogil:
    return b.no[i] + coding.draws * b.child0[i] + (coding.draws - coding.yes_of_child1) * b.child1[i]


cdef inline void estimate_theta(Coding coding, Py_ssize_t size, Block* b) noexcept nogil:
    """Solve the likelihood equation, which is quadratic·θ² + linear·θ − all_yes = 0."""
    cdef double k = coding.k
    cdef double draws1, draws2  # by the number of heterozygous parents
    cdef double all_yes, all_no, quadratic, linear, root, excess, by_log, by_series
    cdef Py_ssize_t i
    for i in range(size):
        draws1 = b.no[i] + b.yes[i]
        draws2 = coding.draws * (b.child0[i] + b.child1[i] + b.child2[i])
        all_yes = yes_draws(coding, b, i)
        all_no = no_draws(coding, b, i)
        quadratic = k * all_no
        linear = (draws1 - all_yes) + k * (draws2 - all_yes)
        root = sqrt(linear * linear + 4 * quadratic * all_yes)
        # Of the two forms of the solution, this takes the one in which nothing cancels.
        b.theta[i] = (2 * all_yes if linear > 0 else root - linear) / (root + linear if linear > 0 else 2 * quadratic)
        # The null score gives θ − 1 with all its digits.
        excess = b.null_score[i] / (0.5 * draws1 / (1 + b.theta[i]) + draws2 * k / ((1 + k) * (1 + k * b.theta[i])))
        by_log = gp_log(b.theta[i])
        by_series = excess * (1 - excess * (0.5 - excess / 3))
        b.log_theta[i] = by_series if fabs(excess) < SERIES_RANGE else by_log


cdef inline void apply_delta_method(Coding coding, double is_wald, Py_ssize_t size, Block* b) noexcept nogil:
    """Find the statistic's mean, standard deviation and precision, from each kind of family's influence on it.

    A family's influence, times √information, is on_residual·(its yeses less their mean) + on_variance·(their variance).
    """
    cdef double k = coding.k, draws = coding.draws
    cdef double p1, q1, p2, q2, information1, information2, information, information_slope, per_information
    cdef double one_step, estimate, on_residual, on_variance, from_variance1, from_variance2, squares
    cdef Py_ssize_t i
    for i in range(size):
        q1 = 1 / (1 + b.theta[i])
        q2 = 1 / (1 + k * b.theta[i])
        p1 = b.theta[i] * q1
        p2 = k * b.theta[i] * q2
        information1 = (b.no[i] + b.yes[i]) * p1 * q1
        information2 = draws * (b.child0[i] + b.child1[i] + b.child2[i]) * p2 * q2
        information = information1 + information2
        information_slope = information1 * (q1 - p1) + information2 * (q2 - p2)  # in log θ
        per_information = 1 / information
        one_step = b.null_score[i] * per_information  # the score test's estimate of log θ
        estimate = b.log_theta[i] if is_wald > 0 else one_step
        on_residual = 1 + 0.5 * b.log_theta[i] * information_slope * per_information
        on_variance = 0.5 * estimate if is_wald > 0 else -0.5 * estimate
        from_variance1 = on_variance * p1 * q1
        from_variance2 = on_variance * draws * p2 * q2
        squares = (b.no[i] * square(from_variance1 - on_residual * p1)
                   + b.yes[i] * square(from_variance1 + on_residual * q1)
                   + b.child0[i] * square(from_variance2 - on_residual * draws * p2)
                   + b.child1[i] * square(from_variance2 + on_residual * (coding.yes_of_child1 * q2
                                                                          - (draws - coding.yes_of_child1) * p2))
                   + b.child2[i] * square(from_variance2 + on_residual * draws * q2))
        b.precision[i] = sqrt(information)
        b.mean[i] = estimate * b.precision[i]
        b.sd[i] = sqrt(squares * per_information - 0.25 * estimate * estimate * information)


cdef void trio_statistics "trio_statistics"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Block block
    cdef Py_ssize_t size, i
    cdef Py_ssize_t start = 0
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        weigh_families(&t, start, size, &block)
        if t.is_wald:
            estimate_theta(t.coding, size, &block)
        apply_delta_method(t.coding, t.is_wald, size, &block)
        for i in range(size):
            t.mean[start + i] = block.mean[i]
            t.sd[start + i] = block.sd[i]
            t.precision[start + i] = block.precision[i]
        start += size


cdef void count_rarer_draws "count_rarer_draws"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Block b
    cdef double all_yes, all_no
    cdef Py_ssize_t size, i
    cdef Py_ssize_t start = 0
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        weigh_families(&t, start, size, &b)
        for i in range(size):
            all_yes = yes_draws(t.coding, &b, i)
            all_no = no_draws(t.coding, &b, i)
            t.rarer_draws[start + i] = all_yes if all_yes < all_no else all_no
        start += size


cdef Task task_for(const double[::1] freq, const double[::1] beta, str model, str coding):
    """Return a task with its inputs filled in."""
    cdef Task task
    task.size = freq.shape[0]
    task.model = _MODELS[model]
    task.coding = _CODINGS[coding]
    task.freq = &freq[0] if task.size else NULL
    task.beta = &beta[0] if task.size else NULL
    return task


def rarer_draws(const double[::1] freq, const double[::1] beta, str model, str coding):
    """Return the expected number of yes draws in one trio, or of no draws if they are fewer."""
    result = np.empty(freq.shape[0])
    cdef double[::1] out = result
    cdef Task task = task_for(freq, beta, model, coding)
    if task.size:
        task.rarer_draws = &out[0]
        with nogil:
            count_rarer_draws_at(level(), &task)
    return result


def family_masses(const double[::1] freq, const double[::1] beta, str model, str coding):
    """Return the masses of the informative families, as (5, variants).

    The first two have one heterozygous parent, and 0 and 1 yes draws. The others have two, and 0, 1 and 2.
    """
    result = np.zeros((5, freq.shape[0]))
    cdef double[:, ::1] out = result
    cdef Task task = task_for(freq, beta, model, coding)
    cdef Block block
    cdef Py_ssize_t row
    with nogil:
        for row in range(task.size):
            weigh_families(&task, row, 1, &block)
            out[0, row] = block.no[0]
            out[1, row] = block.yes[0]
            out[2, row] = block.child0[0]
            out[2 + <int> task.coding.yes_of_child1, row] += block.child1[0]
            out[2 + <int> task.coding.yes_of_child2, row] += block.child2[0]
    return result


def draws_of_two_heterozygotes(str coding):
    """Return k and the number of draws, for a family with two heterozygous parents."""
    return _CODINGS[coding]["k"], _CODINGS[coding]["draws"]


def statistics(const double[::1] freq, const double[::1] beta, str model, str coding, str test):
    """Return, as (3, variants) and for one trio, the statistic's mean, its standard deviation and 1 / standard error.

    The results are NaN where the model gives homozygotes a risk that is not positive.
    """
    result = np.empty((3, freq.shape[0]))
    cdef double[:, ::1] out = result
    cdef Task task = task_for(freq, beta, model, coding)
    task.is_wald = test == "wald"
    if task.size:
        task.mean = &out[0, 0]
        task.sd = &out[1, 0]
        task.precision = &out[2, 0]
        with nogil:
            trio_statistics_at(level(), &task)
    return result
