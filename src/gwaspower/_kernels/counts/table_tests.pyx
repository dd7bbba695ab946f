"""Runs a one-degree-of-freedom test on a table of cells, as PLINK 2, SAIGE or REGENIE would on people.

See "The tests" in docs/binary.md. Each test gives a signed z, which rejects beyond the critical value, and each
person's influence on it. The saddlepoint and Firth tests are called corrected: a program runs them only where the score
test passes a switch. The symbols are those of power/weighted_fit.pyx, and:

    u       the tested column's residual on the others at the null fit, scaled to unit information
    S       the score, Σ u·(y − mu), which has unit variance
    K(t)    its cumulant function, Σ log(1 − mu + mu·exp(t·u)) − t·u·mu
    w, v    √(2·(t·S − K)) and t·√K″ at the saddlepoint, where K′(t) = S; the tail is Q(w + log(v / w) / w)

Successive tables are alike, so each fit starts from what the last one found.
"""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isnan, log, log1p, sqrt
from libc.string cimport memcpy, memset

from ..cpu cimport level
from ..numerics.newton cimport approximate_z, step_to_z
from ..power.classical_tests cimport LRT, SCORE, WALD, statistic
from ..power.weighted_fit cimport Fit, allocate, combine, converge, factor_information, project, weigh
from ..simd cimport gp_dot, gp_exp, gp_expm1, gp_log, gp_mills, gp_sum, gp_tail

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(tilt_cells)
    """
    void tilt_cells_at(int level, void* task) noexcept nogil

_TESTS = {"wald": WALD, "lrt": LRT, "score": SCORE, "spa": SPA, "firth": FIRTH, "firth-approx": FIRTH_APPROX}

# The programs' switches.
cdef const double SPA_FROM = 2.0
cdef const double FIRTH_FROM = 1.959963984540054  # p = 0.05
SWITCHES = {"spa": SPA_FROM, "firth": FIRTH_FROM, "firth-approx": FIRTH_FROM}

cdef enum:
    MAX_STEPS = 200  # far more than a fit that converges takes
    MAX_QUANTILE_STEPS = 50
    UNDAMPED_STEPS = 10  # a Firth fit that goes well has ended by then

cdef const double FIRST_ORDER = 0.1  # tightens the tolerance of steps whose error is of the first order
cdef const double LONGEST_STEP = 1.5  # in any coefficient, as in power/weighted_fit.pyx
cdef const double LARGEST_GUESS_ERROR = 2.0  # a fit that ends further from its guess says nothing about the next

# Steps that fail to shrink may be swinging about the solution, so they are cut by this factor, down to a limit.
cdef const double SHRINKAGE = 0.7
cdef const double LEAST_DAMPING = 0.3
cdef const double LEAST_GAIN = 1e-12  # in log likelihood; it keeps z, which divides the influences, off 0

cdef const double LARGEST_Z = 60.0  # beyond any critical value, as a double cannot hold its tail
cdef const double NEGLIGIBLE_LOG_RATIO = 14.0  # a tail under a millionth of the other is left out
cdef const double END_OF_SUPPORT = 1e-8  # K″ that has fallen this far shows that no tilt reaches the score
cdef const double SADDLEPOINT_GROWTH = 4.0  # the most that t may grow by in one step

# Near the end of the carriers' support the opposite tail jumps, and its slope overstates its variance. That
# slope fades out where the tail has little room, or varies much more than the score's own tail. Both limits
# were chosen on simulated studies.
cdef const double LEAST_ROOM = 0.7
cdef const double STEEPEST = 4.0

# Near a z of 0 these tests' influences are 0 / 0, and the score test's, to which they tend, take their place.
cdef const double LEAST_LRT_Z = 1e-3
cdef const double LEAST_CORRECTED_Z = 0.05
cdef const double LEAST_CORRECTED_SCORE = 1.0
cdef const double LEAST_SADDLEPOINT_SCORE = 0.01  # below this even log(v / w) / w is, so the score's z stands

cdef struct Tilt:  # the null fit, with t·shift added to its log odds
    const Fit* fit
    const double* shift
    double t
    # What `tilt_cells` finds.
    double* terms  # one person's part of K, in each cell
    double value, slope, curvature  # K, K′ and K″
    double room  # v / w at the saddlepoint: about 1, but falling to 0 at the end of the carriers' support


cdef inline Tilt new_tilt(const Fit* fit, const double* shift, double t, double* terms) noexcept nogil:
    return Tilt(fit=fit, shift=shift, t=t, terms=terms, value=0, slope=0, curvature=0, room=0)


cdef void tilt_cells "tilt_cells"(void* task) noexcept nogil:
    """Find the cumulant function of Σ shift·(y − mu), and its derivatives. Overwrites `a` and `b`."""
    cdef Tilt* tilt = <Tilt*> task
    cdef Fit f = tilt.fit[0]
    cdef const double* shift = tilt.shift
    cdef double* terms = tilt.terms
    cdef double t = tilt.t
    cdef double size, shrunk, other, change, total, rounded_off, per_total
    cdef Py_ssize_t i
    # Counting the outcome that the tilt makes rarer keeps every exponent negative.
    for i in range(f.size):
        size = fabs(t * shift[i])
        f.a[i], f.b[i] = gp_expm1(-size), gp_exp(-size)
    for i in range(f.size):
        shrunk = f.nu[i] if t * shift[i] > 0 else f.mu[i]
        other = f.mu[i] if t * shift[i] > 0 else f.nu[i]
        change = shrunk * f.a[i]
        total = other + shrunk * f.b[i]  # which is 1 + change
        rounded_off = 0.0 if change < -0.5 else (change - (total - 1)) / total  # as in `gp_log1p`
        terms[i] = fabs(t * shift[i]) * shrunk + gp_log(total) + rounded_off
    for i in range(f.size):  # `a` and `b` become a person's parts of |K′| and of K″
        per_total = 1 / (f.mu[i] + f.nu[i] * f.b[i] if t * shift[i] > 0 else f.nu[i] + f.mu[i] * f.b[i])
        change = fabs(shift[i]) * f.mu[i] * f.nu[i] * per_total
        f.a[i], f.b[i] = -change * f.a[i], change * fabs(shift[i]) * f.b[i] * per_total
    tilt.value = gp_dot(terms, f.case, f.size) + gp_dot(terms, f.control, f.size)
    tilt.slope = copysign(gp_dot(f.a, f.case, f.size) + gp_dot(f.a, f.control, f.size), t)
    tilt.curvature = gp_dot(f.b, f.case, f.size) + gp_dot(f.b, f.control, f.size)


cdef inline double log_tail(double z) noexcept nogil:
    return log(gp_mills(z)) - 0.5 * z * z if z > 0 else log(gp_tail(z))


cdef inline double guess_saddlepoint(double score, double skewness) noexcept nogil:
    """Return the saddlepoint's |t| for a Poisson count with this skewness."""
    cdef double excess = score * skewness  # of that count over its mean, as a proportion
    if excess < -0.9:  # it would be near or below 0, so the factor stays at about what it is here
        return 2.5 * fabs(score)
    if fabs(excess) < 1e-8:
        return fabs(score)
    return fabs(score) * log1p(excess) / excess


cdef double saddlepoint_tail(Tilt* tilt, double score, double skewness, double negligible, double tolerance,
                             double* over_guess) noexcept nogil:
    """Return the log chance of a score at least this far out on its own side, by Barndorff-Nielsen's formula.

    The result is −inf beyond the score's support, or if it is below `negligible`. `over_guess` carries the ratio of
    the saddlepoint to its guess from one table to the next, within a factor of 2.
    """
    cdef double sign = copysign(1, score)
    cdef double size = fabs(score)
    cdef double guess = guess_saddlepoint(score, skewness)
    cdef double t = guess * over_guess[0]
    cdef double low = 0, high = INFINITY
    cdef double step, rate, w
    for _ in range(MAX_STEPS):
        tilt.t = sign * t
        tilt_cells_at(level(), tilt)
        rate = t * size - tilt.value  # at any t this is at most the tail's exponent
        if -rate < negligible or t * t * tilt.curvature < END_OF_SUPPORT * min(rate, 1):
            return -INFINITY
        step = (size - sign * tilt.slope) / tilt.curvature
        if fabs(step) < tolerance * t:
            over_guess[0] = min(max((t + step) / guess, 0.5), 2)
            w = sqrt(2 * rate + step * step * tilt.curvature)
            tilt.room = (t + step) * sqrt(tilt.curvature) / w
            w += log(tilt.room) / w
            return log_tail(fabs(w) if size > SPA_FROM else w)  # signed, it is smooth through a score of 0
        if step > 0:
            low = t
        else:
            high = t
        if low < t + step < min(high, SADDLEPOINT_GROWTH * t):
            t += step
        elif high == INFINITY:
            t *= SADDLEPOINT_GROWTH
        else:
            t = 0.5 * (low + high)
    return NAN


cdef double influence_on_tail(Tilt* tilt, double score, double* of_case) noexcept nogil:
    """Find a case's influence on the tail's exponent, and in place of `terms` a control's.

    Returns the sum of their squares over the people.
    """
    cdef const Fit* f = tilt.fit
    cdef double* of_control = tilt.terms
    cdef double t = copysign(tilt.t, score)
    cdef double squares = 0
    cdef Py_ssize_t i
    for i in range(f.size):
        of_case[i] = t * tilt.shift[i] * f.nu[i] - tilt.terms[i]
        of_control[i] = -t * tilt.shift[i] * f.mu[i] - tilt.terms[i]
        squares += f.case[i] * of_case[i] * of_case[i] + f.control[i] * of_control[i] * of_control[i]
    return squares


cdef inline void take_score_influence(Tester* t) noexcept nogil:
    memcpy(t.of_case, t.score_of_case, t.fit.size * sizeof(double))
    memcpy(t.of_control, t.score_of_control, t.fit.size * sizeof(double))


cdef double z_of(double log_p, double tolerance) noexcept nogil:
    """Return the |z| that has this two-sided p-value."""
    cdef double z = approximate_z(min(log_p, 0))
    cdef double step
    if log_p >= 0:
        return z
    for _ in range(MAX_QUANTILE_STEPS):
        step = step_to_z(z, log_p)
        z += step
        if not fabs(step) > tolerance:
            break
    return z


cdef void saddlepoint_influence(Tester* t, Tilt* tilts, const double* log_tails, Py_ssize_t own_side, double log_p,
                                double score, double z) noexcept nogil:
    """Average the influences on the two tails, in proportion to their chances. The score lies on `own_side`."""
    cdef Py_ssize_t size = t.fit.size
    cdef double[2] squares = [0, 0]
    cdef double share
    cdef Py_ssize_t i, side
    cdef double* of_case[2]  # in arrays that are done with
    of_case[0] = t.fit.eta
    of_case[1] = t.null_eta
    for side in range(2):
        if log_tails[side] > -INFINITY:
            squares[side] = influence_on_tail(&tilts[side], score, of_case[side])
    memset(t.of_case, 0, size * sizeof(double))
    memset(t.of_control, 0, size * sizeof(double))
    for side in range(2):
        if log_tails[side] == -INFINITY:
            continue
        share = exp(log_tails[side] - log_p) / copysign(max(fabs(z), 1), score)
        if side != own_side and tilts[side].room < LEAST_ROOM:
            share *= (tilts[side].room / LEAST_ROOM) ** 8
        if side != own_side and squares[side] > STEEPEST * squares[own_side] > 0:
            share *= STEEPEST * squares[own_side] / squares[side]
        for i in range(size):
            t.of_case[i] += share * of_case[side][i]
            t.of_control[i] += share * tilts[side].terms[i]


cdef double saddlepoint(Tester* t, double score) noexcept nogil:
    """Return the z of a p-value that adds the tails at the score and at minus the score."""
    cdef Fit* f = &t.fit
    cdef double skewness = 0
    cdef Py_ssize_t i
    for i in range(f.size):
        skewness += f.w[i] * (f.nu[i] - f.mu[i]) * t.u[i] * t.u[i] * t.u[i]

    # The tail on the skewed side is the larger, and often makes the other negligible.
    cdef double on_skewed_side = copysign(score, skewness)
    cdef double negligible = -0.5 * LARGEST_Z * LARGEST_Z
    cdef double tolerance = FIRST_ORDER * t.tolerance
    cdef double log_tails[2]
    cdef Tilt tilts[2]
    tilts[0] = new_tilt(f, t.u, 0, t.leverage)
    tilts[1] = new_tilt(f, t.u, 0, t.null_leverage)
    log_tails[0] = saddlepoint_tail(&tilts[0], on_skewed_side, skewness, negligible, tolerance,
                                    &t.saddlepoint_over_guess[0])
    negligible = max(negligible, log_tails[0] - NEGLIGIBLE_LOG_RATIO)
    log_tails[1] = saddlepoint_tail(&tilts[1], -on_skewed_side, skewness, negligible, tolerance,
                                    &t.saddlepoint_over_guess[1])
    if log_tails[0] == -INFINITY and log_tails[1] == -INFINITY:  # as SAIGE does, report the score test where p is 0
        take_score_influence(t)
        return copysign(min(fabs(score), LARGEST_Z), score)

    cdef double log_p = max(log_tails[0], log_tails[1]) + log1p(exp(-fabs(log_tails[0] - log_tails[1])))
    cdef double z = NAN if isnan(log_p) else copysign(z_of(log_p, t.tolerance), score)
    saddlepoint_influence(t, tilts, log_tails, 0 if on_skewed_side == score else 1, log_p, score, z)
    return z


cdef double find_leverage(Tester* t, double* out) noexcept nogil:
    """Find one person's leverage mu·nu·x'·I⁻¹·x in each cell of a weighed fit, and return ½·log det I."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t columns = f.columns
    cdef double root_determinant = 1
    cdef double* row = f.step  # row j of the factor's inverse
    cdef Py_ssize_t i, j, k, later
    if not factor_information(f, columns):
        return NAN
    memset(out, 0, f.size * sizeof(double))
    for j in range(columns):
        root_determinant *= f.information[j * columns + j]
        row[j] = 1 / f.information[j * columns + j]
        for k in range(j - 1, -1, -1):
            row[k] = 0
            for later in range(k + 1, j + 1):
                row[k] -= row[later] * f.information[later * columns + k]
            row[k] /= f.information[k * columns + k]
        combine(f, row, j + 1, f.b)
        for i in range(f.size):
            out[i] += f.b[i] * f.b[i] * f.mu[i] * f.nu[i]
    return log(root_determinant)


cdef inline void add_half_people(Fit* f, const double* leverage) noexcept nogil:
    """Change the residuals and weights to those with half a case and half a control added per unit of leverage."""
    cdef double added
    cdef Py_ssize_t i
    for i in range(f.size):
        added = (f.case[i] + f.control[i]) * leverage[i]
        f.residual[i] += added * (0.5 - f.mu[i])
        f.w[i] += added * f.mu[i] * f.nu[i]


cdef double fit_firth(Tester* t, Py_ssize_t free, Py_ssize_t penalised, double* coef,
                      double* leverage) noexcept nogil:
    """Maximise over `free` leading columns, with the penalty of `penalised` ones, and return that penalty or NaN.

    Each step is Newton's on the table of `add_half_people`. The fit is left weighed and factored.
    """
    cdef Fit* f = &t.fit
    cdef Py_ssize_t all_columns = f.columns
    cdef double penalty = NAN
    cdef double longest = INFINITY
    cdef double damping = 1
    cdef double previous, shortening
    cdef Py_ssize_t j, turn
    f.columns = penalised
    for turn in range(MAX_STEPS):
        combine(f, coef, free, f.eta)
        weigh(f)
        penalty = find_leverage(t, leverage)
        if longest < FIRST_ORDER * t.tolerance or isnan(penalty):
            break
        penalty = NAN  # in case this is the last turn
        add_half_people(f, leverage)
        if not factor_information(f, free):
            break
        project(f, f.residual, free, f.step)
        previous = longest
        longest = 0
        for j in range(free):
            longest = max(longest, fabs(f.step[j]))
        if turn > UNDAMPED_STEPS and previous <= longest < LONGEST_STEP:
            damping = max(SHRINKAGE * damping, LEAST_DAMPING)
        shortening = LONGEST_STEP / longest if longest > LONGEST_STEP else 1.0
        for j in range(free):
            coef[j] += f.step[j] * damping * shortening
    f.columns = all_columns
    return penalty


cdef double penalised_ratio(Tester* t, const double* shift, double scale, double penalty,
                            double sign) noexcept nogil:
    """Return the z of moving the log odds by scale·shift, which gains `penalty` too, from a fit weighed at the null."""
    cdef Fit* f = &t.fit
    cdef Tilt tilt = new_tilt(f, shift, scale, t.of_control)
    tilt_cells_at(level(), &tilt)
    cdef double gain = scale * gp_dot(shift, f.residual, f.size) - tilt.value + penalty
    cdef double z = NAN if isnan(gain) else copysign(sqrt(2 * max(gain, LEAST_GAIN)), sign)
    cdef double common  # the part of a person's gain that does not depend on their status
    cdef Py_ssize_t i
    for i in range(f.size):
        common = 0.5 * (t.leverage[i] - t.null_leverage[i]) - t.of_control[i]
        t.of_case[i] = (common + scale * shift[i] * f.nu[i]) / z
        t.of_control[i] = (common - scale * shift[i] * f.mu[i]) / z
    return z


cdef double firth(Tester* t, double start) noexcept nogil:
    """Return the z of Firth's penalised likelihood ratio. The null fit keeps the full model's penalty."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t last = f.columns - 1
    cdef Py_ssize_t j
    start_full_fit(t, start)
    cdef double penalty = fit_firth(t, f.columns, f.columns, f.coef, t.leverage)
    learn_from_full_fit(t)
    t.estimate = f.coef[last]
    penalty -= fit_firth(t, last, f.columns, f.null_coef, t.null_leverage)
    for j in range(last):
        f.coef[j] -= f.null_coef[j]
    cdef double* change = t.u  # in the log odds, from the null fit to the full one
    combine(f, f.coef, f.columns, change)
    return penalised_ratio(t, change, 1, penalty, f.coef[last])


cdef inline double unit_of_u(const Fit* f, const double* u) noexcept nogil:
    """Return the factor that takes u from unit information back to the tested column's own units."""
    cdef const double* tested = f.x + (f.columns - 1) * f.size
    cdef double scale = 0
    cdef Py_ssize_t i
    for i in range(f.size):
        scale += f.w[i] * u[i] * tested[i]
    return scale


cdef bint fit_coefficient_of_u(Tester* t, double* coef, double* information_at_end) noexcept nogil:
    """Move `coef` to Firth's estimate for u alone, with `null_eta` as an offset, and return whether it converged.

    The fit is left weighed there.
    """
    cdef Fit* f = &t.fit
    cdef double estimate = coef[0]
    cdef double low = -INFINITY, high = INFINITY
    cdef double step = INFINITY
    cdef double part, information
    cdef double added_score, added_information  # by the half people, times the information
    cdef Py_ssize_t i
    for _ in range(MAX_STEPS):
        for i in range(f.size):
            f.eta[i] = t.null_eta[i] + estimate * t.u[i]
        weigh(f)
        information = added_score = added_information = 0
        for i in range(f.size):
            part = f.w[i] * t.u[i] * t.u[i]
            information += part
            added_score += part * t.u[i] * (0.5 - f.mu[i])
            added_information += part * t.u[i] * t.u[i] * f.mu[i] * f.nu[i]
        if fabs(step) < FIRST_ORDER * t.tolerance:
            coef[0] = estimate
            information_at_end[0] = information
            return True
        step = ((gp_dot(f.residual, t.u, f.size) + added_score / information)
                / (information + added_information / information))
        if step > 0:
            low = estimate
        else:
            high = estimate
        step = copysign(min(fabs(step), LONGEST_STEP), step)
        if not (low <= estimate + step <= high and fabs(step) < SHRINKAGE * (high - low)):
            step = 0.5 * (low + high) - estimate
        estimate += step
    return False


cdef double approximate_firth(Tester* t, double start) noexcept nogil:
    """Return the z of Firth's fit of the one coefficient of u, with the covariates' own Firth fit as an offset."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t last = f.columns - 1
    cdef double coef = start + t.guess_error[last]
    cdef double information = NAN
    cdef Py_ssize_t i
    for i in range(f.size):
        t.u[i] *= t.null_precision
    if not fit_firth(t, last, last, f.null_coef, t.leverage) < INFINITY:
        return NAN
    memcpy(t.null_eta, f.eta, f.size * sizeof(double))
    if not fit_coefficient_of_u(t, &coef, &information):
        return NAN
    t.estimate = coef
    t.guess_error[last] = coef - start
    for i in range(f.size):
        t.leverage[i] = f.mu[i] * f.nu[i] * t.u[i] * t.u[i] / information
        f.eta[i] = t.null_eta[i]

    weigh(f)
    cdef double null_information = 0
    for i in range(f.size):
        null_information += f.w[i] * t.u[i] * t.u[i]
    for i in range(f.size):
        t.null_leverage[i] = f.mu[i] * f.nu[i] * t.u[i] * t.u[i] / null_information
    return penalised_ratio(t, t.u, coef, 0.5 * log(information / null_information), coef)


cdef bint fit_null(Tester* t) noexcept nogil:
    """Fit all but the tested column, from the last table's fit or else from the intercept, and return if it can."""
    cdef Fit* f = &t.fit
    if not (t.has_null and converge(f, f.columns - 1, f.null_coef, t.tolerance)):
        memset(f.null_coef, 0, f.columns * sizeof(double))
        f.null_coef[0] = log(gp_sum(f.case, f.size) / gp_sum(f.control, f.size))
        t.has_null = converge(f, f.columns - 1, f.null_coef, t.tolerance)
    return t.has_null


cdef void start_full_fit(Tester* t, double start) noexcept nogil:
    """Start from the null fit, turned about the tested column's centre, and moved as far as the last fit was."""
    cdef Fit* f = &t.fit
    cdef Py_ssize_t j
    memcpy(t.guess, f.null_coef, (f.columns - 1) * sizeof(double))
    t.guess[0] -= start * t.centre
    t.guess[f.columns - 1] = start
    for j in range(f.columns):
        f.coef[j] = t.guess[j] + t.guess_error[j]


cdef void learn_from_full_fit(Tester* t) noexcept nogil:
    """Note how far the fit has moved from its guess, for the next `start_full_fit`."""
    cdef double error
    cdef Py_ssize_t j
    for j in range(t.fit.columns):
        error = t.fit.coef[j] - t.guess[j]
        t.guess_error[j] = error if fabs(error) < LARGEST_GUESS_ERROR else 0.0


cdef void forget_tables(Tester* t) noexcept nogil:
    """Make the next table's fits start afresh, as they must for a new variant."""
    t.has_null = False
    t.saddlepoint_over_guess[0] = t.saddlepoint_over_guess[1] = 1
    memset(t.guess_error, 0, t.fit.columns * sizeof(double))


cdef double classical(Tester* t, int test, double* of_case, double* of_control) noexcept nogil:
    """Return the Wald, likelihood-ratio or score z of the fits that have been made, and write the influences on it."""
    cdef double z = statistic(&t.fit, test, 1)
    cdef Fit f = t.fit
    cdef Py_ssize_t i
    for i in range(f.size):
        of_case[i], of_control[i] = f.b[i] + f.a[i] * f.nu[i], f.b[i] - f.a[i] * f.mu[i]
    if test == SCORE:
        t.precision = t.null_precision = unit_of_u(&t.fit, f.eta)
    elif test == WALD:
        t.precision = f.information[f.columns * f.columns - 1]
    else:
        t.precision = z / f.coef[f.columns - 1]
    if test == LRT and fabs(z) < LEAST_LRT_Z:
        weigh(&t.fit)
        classical(t, SCORE, of_case, of_control)
    return z


cdef double corrected(Tester* t, double start) noexcept nogil:
    """Return the z of a corrected test, whether or not the score passes its switch. The null model is fitted."""
    t.score = classical(t, SCORE, t.score_of_case, t.score_of_control)
    memcpy(t.u, t.fit.eta, t.fit.size * sizeof(double))
    t.estimate = t.score / t.null_precision
    cdef double z = t.score
    if t.test == FIRTH:
        z = firth(t, start)
    elif t.test == FIRTH_APPROX:
        z = approximate_firth(t, start)
    elif fabs(t.score) > LEAST_SADDLEPOINT_SCORE:
        z = saddlepoint(t, t.score)
    if fabs(t.score) < LEAST_CORRECTED_SCORE or fabs(z) < LEAST_CORRECTED_Z:
        take_score_influence(t)
    return z


cdef bint fit_for_wald(Tester* t, double start, bint is_separated) noexcept nogil:
    """Fit the full model, and return whether it could. As in PLINK 2, Firth's fit stands in for one that fails."""
    cdef Fit* f = &t.fit
    start_full_fit(t, start)
    if is_separated or not converge(f, f.columns, f.coef, t.tolerance):
        start_full_fit(t, start)
        if not fit_firth(t, f.columns, f.columns, f.coef, t.leverage) < INFINITY:
            return False
    learn_from_full_fit(t)
    return True


cdef bint fit_for_likelihood_ratio(Tester* t, double start) noexcept nogil:
    """Fit the full model, and return whether it could. The fit is left weighed at the null."""
    cdef Fit* f = &t.fit
    start_full_fit(t, start)
    if not converge(f, f.columns, f.coef, t.tolerance):
        return False
    learn_from_full_fit(t)
    combine(f, f.null_coef, f.columns - 1, f.eta)
    weigh(f)
    return True


cdef double run_test(Tester* t, double start, bint is_separated) noexcept nogil:
    """Return the table's z, or NaN if a fit fails. A corrected test also sets `score`, for `switched_z`.

    `start` is a finite guess at the tested coefficient. A table `is_separated` if no case has
    a lower code than any control, or the reverse.
    """
    cdef bint needs_null = t.test != WALD or not t.has_null  # the Wald test only starts from it
    if needs_null and not fit_null(t):
        return NAN
    if t.test >= SPA:
        return corrected(t, start)
    if t.test == WALD and not fit_for_wald(t, start, is_separated):
        return NAN
    if t.test == LRT and not fit_for_likelihood_ratio(t, start):
        return NAN
    return classical(t, t.test, t.of_case, t.of_control)


cdef object prepare(Tester* t, Py_ssize_t size, Py_ssize_t columns, str test):
    """Give the tester its test and its work space, and return the arrays, which the caller keeps alive.

    The caller also sets `fit.x`, and calls `forget_tables` before each variant.
    """
    cdef double[:, ::1] space = np.zeros((12, max(size, columns)))
    t.test = _TESTS[test]
    t.switch = SWITCHES.get(test, 0)
    t.case = &space[0, 0]
    t.control = &space[1, 0]
    t.of_case = &space[2, 0]
    t.of_control = &space[3, 0]
    t.u = &space[4, 0]
    t.null_eta = &space[5, 0]
    t.leverage = &space[6, 0]
    t.null_leverage = &space[7, 0]
    t.score_of_case = &space[8, 0]
    t.score_of_control = &space[9, 0]
    t.guess = &space[10, 0]
    t.guess_error = &space[11, 0]
    t.fit.case = t.case
    t.fit.control = t.control
    return space, allocate(&t.fit, size, columns)
