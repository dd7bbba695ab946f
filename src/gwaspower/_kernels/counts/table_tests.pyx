"""Runs a one-degree-of-freedom test on a table of cells, as PLINK 2, SAIGE or REGENIE would on people.

Each test gives a signed z, which rejects beyond the critical value, and each person's influence on it.
"""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, log, log1p, sqrt
from libc.string cimport memcpy, memset

from ..power.classical_tests cimport LRT, SCORE, WALD, statistic
from ..cpu cimport level
from ..numerics.newton cimport rough_z, step_to_z
from ..simd cimport gp_dot, gp_exp, gp_expm1, gp_log, gp_mills, gp_sum, gp_tail
from ..power.weighted_fit cimport Fit, allocate, combine, converge, factor_information, project, weigh

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(tilt_cells)
    """
    void tilt_cells_at(int level, void* task) noexcept nogil

_TESTS = {"wald": WALD, "lrt": LRT, "score": SCORE, "spa": SPA, "firth": FIRTH, "firth-approx": FIRTH_APPROX}

cdef enum:
    MAX_STEPS = 200

cdef double LINEAR = 0.1  # tightens the tolerance of steps whose error is of the first order
cdef double LARGEST_Z = 60

# Near the end of the carriers' support the opposite tail jumps, and its slope overstates its variance. That
# slope fades out where the tail has little room, or varies much more than the score's own tail. Both limits
# were chosen on simulated studies.
cdef double LEAST_ROOM = 0.7, STEEPEST = 4
cdef double SPA_FROM = 2, FIRTH_FROM = 1.959963984540054  # the programs' switches
SWITCHES = {"spa": SPA_FROM, "firth": FIRTH_FROM, "firth-approx": FIRTH_FROM}

cdef struct Tilt:
    const Fit* fit
    const double* shift  # per unit of t
    double t
    double* terms  # out: log(1 - mu + mu·exp(t·shift)) - t·shift·mu
    double value, slope, curvature  # out: their sum over the people, and its derivatives in t
    double room  # v / w at the saddlepoint: about 1, but falling to 0 at the end of the carriers' support


cdef void tilt_cells "tilt_cells"(void* task) noexcept nogil:
    """The cumulant function of Σ shift·(y - mu). Overwrites `a` and `b`."""
    cdef Tilt* k = <Tilt*> task
    cdef Fit f = k.fit[0]
    cdef const double* shift = k.shift
    cdef double* terms = k.terms
    cdef Py_ssize_t i
    cdef double t = k.t, size, shrunk, other, change, total
    # Counting the outcome that the tilt makes rarer keeps every exponent negative.
    for i in range(f.size):
        size = fabs(t * shift[i])
        f.a[i], f.b[i] = gp_expm1(-size), gp_exp(-size)
    for i in range(f.size):
        shrunk = f.nu[i] if t * shift[i] > 0 else f.mu[i]
        other = f.mu[i] if t * shift[i] > 0 else f.nu[i]
        change, total = shrunk * f.a[i], other + shrunk * f.b[i]
        terms[i] = fabs(t * shift[i]) * shrunk + gp_log(total) + (0.0 if change < -0.5 else (change - (total - 1)) / total)
    for i in range(f.size):
        total = 1 / (f.mu[i] + f.nu[i] * f.b[i] if t * shift[i] > 0 else f.nu[i] + f.mu[i] * f.b[i])
        change = fabs(shift[i]) * f.mu[i] * f.nu[i] * total
        f.a[i], f.b[i] = -change * f.a[i], change * fabs(shift[i]) * f.b[i] * total
    k.value = gp_dot(terms, f.case, f.size) + gp_dot(terms, f.control, f.size)
    k.slope = copysign(gp_dot(f.a, f.case, f.size) + gp_dot(f.a, f.control, f.size), t)
    k.curvature = gp_dot(f.b, f.case, f.size) + gp_dot(f.b, f.control, f.size)


cdef inline double log_tail(double z) noexcept nogil:
    return log(gp_mills(z)) - 0.5 * z * z if z > 0 else log(gp_tail(z))


cdef double saddlepoint_tail(Tilt* k, double score, double skewness, double negligible, double tolerance,
                             double* stretch) noexcept nogil:
    """The log chance of a score at least this far out on its own side, by Barndorff-Nielsen's formula.

    The score has unit variance. The result is -inf beyond its support, or if it is below `negligible`.
    `stretch` carries the saddlepoint over its start from one table to the next.
    """
    cdef double sign = copysign(1, score), size = fabs(score), bend = score * skewness
    cdef double low = 0, high = INFINITY, step, rate, w
    # The start is exact for a Poisson count.
    cdef double start = 2.5 * size if bend < -0.9 else size if fabs(bend) < 1e-8 else size * log1p(bend) / bend
    cdef double t = start * stretch[0]
    for _ in range(MAX_STEPS):
        k.t = sign * t
        tilt_cells_at(level(), k)
        rate = t * size - k.value  # at any t this is at most the tail's exponent
        if -rate < negligible or t * t * k.curvature < 1e-8 * min(rate, 1):
            return -INFINITY
        step = (size - sign * k.slope) / k.curvature
        if fabs(step) < tolerance * t:
            stretch[0] = min(max((t + step) / start, 0.5), 2)
            w = sqrt(2 * rate + step * step * k.curvature)
            k.room = (t + step) * sqrt(k.curvature) / w
            w += log(k.room) / w
            return log_tail(fabs(w) if size > SPA_FROM else w)  # signed, it is smooth through a score of 0
        if step > 0:
            low = t
        else:
            high = t
        t = t + step if low < t + step < min(high, 4 * t) else 4 * t if high == INFINITY else 0.5 * (low + high)
    return NAN


cdef double influence_on_tail(Tilt* k, double score, double* of_case) noexcept nogil:
    """Of a case, and in place of `terms` of a control, on the tail's exponent. Returns its sum of squares."""
    cdef const Fit* f = k.fit
    cdef double moved = copysign(k.t, score), total = 0
    cdef Py_ssize_t i
    for i in range(f.size):
        of_case[i] = moved * k.shift[i] * f.nu[i] - k.terms[i]
        k.terms[i] = -moved * k.shift[i] * f.mu[i] - k.terms[i]
        total += f.case[i] * of_case[i] * of_case[i] + f.control[i] * k.terms[i] * k.terms[i]
    return total


cdef double saddlepoint(Tester* t, double score) noexcept nogil:
    """The z of a p-value that adds the tails at the score and at minus the score."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t i, side
    cdef double skewness = 0, log_p, z, share, moved
    cdef double tails[2]
    cdef double* of_case[2]
    of_case[0], of_case[1] = f.eta, t.null_eta
    cdef Tilt tilts[2]
    for i in range(f.size):
        skewness += f.w[i] * (f.nu[i] - f.mu[i]) * t.u[i] * t.u[i] * t.u[i]
    # The tail on the skewed side is the larger, and often makes the other negligible.
    cdef double first = copysign(score, skewness), negligible = -0.5 * LARGEST_Z * LARGEST_Z
    tilts[0], tilts[1] = Tilt(f, t.u, 0, t.leverage, 0, 0, 0, 0), Tilt(f, t.u, 0, t.null_leverage, 0, 0, 0, 0)
    tails[0] = saddlepoint_tail(&tilts[0], first, skewness, negligible, LINEAR * t.tolerance, &t.stretch[0])
    tails[1] = saddlepoint_tail(&tilts[1], -first, skewness, max(negligible, tails[0] - 14),
                                LINEAR * t.tolerance, &t.stretch[1])
    memset(t.of_case, 0, f.size * sizeof(double))
    memset(t.of_control, 0, f.size * sizeof(double))
    if tails[0] == -INFINITY and tails[1] == -INFINITY:  # as SAIGE does, report the score test where p would be 0
        memcpy(t.of_case, t.score_of_case, f.size * sizeof(double))
        memcpy(t.of_control, t.score_of_control, f.size * sizeof(double))
        return copysign(min(fabs(score), LARGEST_Z), score)
    log_p = max(tails[0], tails[1]) + log1p(exp(-fabs(tails[0] - tails[1])))
    z = rough_z(min(log_p, 0))
    for _ in range(0 if log_p >= 0 else 50):
        moved = step_to_z(z, log_p)
        z += moved
        if not fabs(moved) > t.tolerance:
            break
    z = copysign(z, score) if log_p == log_p else NAN
    cdef double[2] squares = [0, 0]
    cdef Py_ssize_t own = first != score
    for side in range(2):
        if tails[side] > -INFINITY:
            squares[side] = influence_on_tail(&tilts[side], score, of_case[side])
    for side in range(2):
        if tails[side] == -INFINITY:
            continue
        share = exp(tails[side] - log_p) / copysign(max(fabs(z), 1), score)
        if side != own and tilts[side].room < LEAST_ROOM:
            share *= (tilts[side].room / LEAST_ROOM) ** 8
        if side != own and squares[side] > STEEPEST * squares[own] > 0:
            share *= STEEPEST * squares[own] / squares[side]
        for i in range(f.size):
            t.of_case[i] += share * of_case[side][i]
            t.of_control[i] += share * tilts[side].terms[i]
    return z


cdef double find_leverage(Tester* t, double* out) noexcept nogil:
    """One person's leverage mu·nu·x'I⁻¹x in each cell of a weighed fit. Returns ½ log det I."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t i, j, c, r, k = f.columns
    cdef double product = 1
    cdef double* row = f.step
    if not factor_information(f, k):
        return NAN
    memset(out, 0, f.size * sizeof(double))
    for j in range(k):  # row j of the factor's inverse
        product *= f.information[j * k + j]
        row[j] = 1 / f.information[j * k + j]
        for c in range(j - 1, -1, -1):
            row[c] = 0
            for r in range(c + 1, j + 1):
                row[c] -= row[r] * f.information[r * k + c]
            row[c] /= f.information[c * k + c]
        combine(f, row, j + 1, f.b)
        for i in range(f.size):
            out[i] += f.b[i] * f.b[i] * f.mu[i] * f.nu[i]
    return log(product)


cdef double fit_firth(Tester* t, Py_ssize_t free, Py_ssize_t penalised, double* coef,
                      double* leverage) noexcept nogil:
    """Maximise over `free` leading columns, with the penalty of `penalised` ones, and return that penalty.

    Each step is Newton's on the table with half a case and half a control added per unit of leverage.
    The fit is left weighed, with its information factored.
    """
    cdef Fit* f = &t.fit
    cdef Py_ssize_t i, j, columns = f.columns
    cdef double penalty = NAN, longest = INFINITY, before, damping = 1, added
    f.columns = penalised
    for turn in range(MAX_STEPS):
        combine(f, coef, free, f.eta)
        weigh(f)
        penalty = find_leverage(t, leverage)
        if longest < LINEAR * t.tolerance or penalty != penalty:
            break
        penalty = NAN
        for i in range(f.size):
            added = (f.case[i] + f.control[i]) * leverage[i]
            f.residual[i] += added * (0.5 - f.mu[i])
            f.w[i] += added * f.mu[i] * f.nu[i]
        if not factor_information(f, free):
            break
        project(f, f.residual, free, f.step)
        before, longest = longest, 0
        for j in range(free):
            longest = max(longest, fabs(f.step[j]))
        if turn > 10 and longest >= before and longest < 1.5:  # it may be swinging about the maximum
            damping = max(0.7 * damping, 0.3)
        for j in range(free):
            coef[j] += f.step[j] * damping * (1.5 / longest if longest > 1.5 else 1.0)
    f.columns = columns
    return penalty


cdef double penalised_ratio(Tester* t, const double* shift, double scale, double penalty,
                            double sign) noexcept nogil:
    """From a fit that is weighed at the null, to the z of moving its log odds by scale·shift."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t i
    cdef Tilt k = Tilt(f, shift, scale, t.of_control, 0, 0, 0, 0)
    tilt_cells_at(level(), &k)
    cdef double gain = scale * gp_dot(shift, f.residual, f.size) - k.value + penalty, common
    cdef double z = copysign(sqrt(2 * max(gain, 1e-12)), sign) if gain == gain else NAN
    for i in range(f.size):
        common = 0.5 * (t.leverage[i] - t.null_leverage[i]) - t.of_control[i]
        t.of_case[i] = (common + scale * shift[i] * f.nu[i]) / z
        t.of_control[i] = (common - scale * shift[i] * f.mu[i]) / z
    return z


cdef double firth(Tester* t, double start) noexcept nogil:
    """Firth's penalised likelihood ratio. The null fit keeps the full model's penalty."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t j, last = f.columns - 1
    start_full_fit(t, start)
    cdef double penalty = fit_firth(t, f.columns, f.columns, f.coef, t.leverage)
    learn_from_full_fit(t)
    penalty -= fit_firth(t, last, f.columns, f.null_coef, t.null_leverage)
    for j in range(last):
        f.coef[j] -= f.null_coef[j]
    combine(f, f.coef, f.columns, t.u)
    return penalised_ratio(t, t.u, 1, penalty, f.coef[last])


cdef double approximate_firth(Tester* t, double start) noexcept nogil:
    """Firth's fit of the one coefficient of u, with the covariates' own Firth fit as an offset."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t i, last = f.columns - 1
    cdef const double* tested = f.x + last * f.size
    cdef double coef = start + t.miss[last], step = INFINITY, low = -INFINITY, high = INFINITY, scale = 0
    cdef double information = NAN, before, score, curvature, share
    for i in range(f.size):
        scale += f.w[i] * t.u[i] * tested[i]
    for i in range(f.size):  # back from unit information to the tested column's own units
        t.u[i] *= scale
    if not fit_firth(t, last, last, f.null_coef, t.leverage) < INFINITY:
        return NAN
    memcpy(t.null_eta, f.eta, f.size * sizeof(double))
    for _ in range(MAX_STEPS):
        for i in range(f.size):
            f.eta[i] = t.null_eta[i] + coef * t.u[i]
        weigh(f)
        information = score = curvature = 0
        for i in range(f.size):
            share = f.w[i] * t.u[i] * t.u[i]
            information += share
            score += share * t.u[i] * (0.5 - f.mu[i])
            curvature += share * t.u[i] * t.u[i] * f.mu[i] * f.nu[i]
        if fabs(step) < LINEAR * t.tolerance:
            break
        step = (gp_dot(f.residual, t.u, f.size) + score / information) / (information + curvature / information)
        if step > 0:
            low = coef
        else:
            high = coef
        step = copysign(min(fabs(step), 1.5), step)
        step = step if low <= coef + step <= high and fabs(step) < 0.7 * (high - low) else 0.5 * (low + high) - coef
        coef += step
    else:
        return NAN
    t.miss[last] = coef - start
    for i in range(f.size):
        t.leverage[i] = f.mu[i] * f.nu[i] * t.u[i] * t.u[i] / information
        f.eta[i] = t.null_eta[i]
    weigh(f)
    before = 0
    for i in range(f.size):
        before += f.w[i] * t.u[i] * t.u[i]
    for i in range(f.size):
        t.null_leverage[i] = f.mu[i] * f.nu[i] * t.u[i] * t.u[i] / before
    return penalised_ratio(t, t.u, coef, 0.5 * log(information / before), coef)


cdef bint fit_null(Tester* t) noexcept nogil:
    cdef Fit* f = &t.fit
    if not (t.has_null and converge(f, f.columns - 1, f.null_coef, t.tolerance)):
        memset(f.null_coef, 0, f.columns * sizeof(double))
        f.null_coef[0] = log(gp_sum(f.case, f.size) / gp_sum(f.control, f.size))
        t.has_null = converge(f, f.columns - 1, f.null_coef, t.tolerance)
    return t.has_null


cdef void start_full_fit(Tester* t, double start) noexcept nogil:
    """The null fit, turned about the tested column's centre, and moved as far as the last table's fit was."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t j
    memcpy(t.guess, f.null_coef, (f.columns - 1) * sizeof(double))
    t.guess[0] -= start * t.centre
    t.guess[f.columns - 1] = start
    for j in range(f.columns):
        f.coef[j] = t.guess[j] + t.miss[j]


cdef void learn_from_full_fit(Tester* t) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(t.fit.columns):
        t.miss[j] = t.fit.coef[j] - t.guess[j] if fabs(t.fit.coef[j] - t.guess[j]) < 2 else 0.0


cdef void forget_tables(Tester* t) noexcept nogil:
    """Each table's fits start from the last one's, which must not be another variant's."""
    t.has_null, t.stretch[0], t.stretch[1] = False, 1, 1
    memset(t.miss, 0, t.fit.columns * sizeof(double))


cdef double classical(Tester* t, int test, double* of_case, double* of_control) noexcept nogil:
    cdef double z = statistic(&t.fit, test, 1)
    cdef Fit f = t.fit
    cdef Py_ssize_t i
    for i in range(f.size):
        of_case[i], of_control[i] = f.b[i] + f.a[i] * f.nu[i], f.b[i] - f.a[i] * f.mu[i]
    if fabs(z) < 1e-3 and test == LRT:  # its influence is then 0 / 0, and tends to the score test's
        weigh(&t.fit)
        classical(t, SCORE, of_case, of_control)
    return z


cdef double corrected(Tester* t, double start) noexcept nogil:
    cdef Fit* f = &t.fit
    cdef double z = classical(t, SCORE, t.score_of_case, t.score_of_control)
    t.score = z
    memcpy(t.u, f.eta, f.size * sizeof(double))
    if t.test == FIRTH:
        z = firth(t, start)
    elif t.test == FIRTH_APPROX:
        z = approximate_firth(t, start)
    elif fabs(z) > 0.01:
        z = saddlepoint(t, z)
    if fabs(t.score) < 1 or fabs(z) < 0.05:  # near 0 the corrected test's influence is 0 / 0
        memcpy(t.of_case, t.score_of_case, f.size * sizeof(double))
        memcpy(t.of_control, t.score_of_control, f.size * sizeof(double))
    return z


cdef double run_test(Tester* t, double start, bint is_separated) noexcept nogil:
    """The table's z, or NaN if a fit fails. A corrected test also sets `score`, for `switched_z`.

    `start` is a finite guess at the tested coefficient. A table `is_separated` if no case has
    a lower code than any control, or the reverse.
    """
    cdef Fit* f = &t.fit
    if not ((t.test == WALD and t.has_null) or fit_null(t)):
        return NAN
    if t.test >= SPA:
        return corrected(t, start)
    if t.test != SCORE:
        start_full_fit(t, start)
    if t.test == WALD and (is_separated or not converge(f, f.columns, f.coef, t.tolerance)):
        start_full_fit(t, start)
        if not fit_firth(t, f.columns, f.columns, f.coef, t.leverage) < INFINITY:
            return NAN
    if t.test == LRT and not converge(f, f.columns, f.coef, t.tolerance):
        return NAN
    if t.test != SCORE:
        learn_from_full_fit(t)
    if t.test == LRT:
        combine(f, f.null_coef, f.columns - 1, f.eta)
        weigh(f)
    return classical(t, t.test, t.of_case, t.of_control)


cdef object prepare(Tester* t, Py_ssize_t size, Py_ssize_t columns, str test):
    """Give the tester its work space; the caller keeps the result alive, and sets `fit.x`.

    It calls `forget_tables` before each variant.
    """
    cdef double[:, ::1] space = np.zeros((12, max(size, columns)))
    t.case, t.control, t.of_case, t.of_control = &space[0, 0], &space[1, 0], &space[2, 0], &space[3, 0]
    t.u, t.null_eta, t.leverage, t.null_leverage = &space[4, 0], &space[5, 0], &space[6, 0], &space[7, 0]
    t.score_of_case, t.score_of_control, t.guess, t.miss = &space[8, 0], &space[9, 0], &space[10, 0], &space[11, 0]
    t.fit.case, t.fit.control, t.test = t.case, t.control, _TESTS[test]
    t.switch = SWITCHES.get(test, 0)
    return space, allocate(&t.fit, size, columns)
