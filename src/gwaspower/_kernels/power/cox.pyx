"""The limiting distribution of the Cox score and Wald tests, for genotype classes with constant hazards.

Follow-up lasts from 0 to 1. Everyone is censored at 1, or at a uniform time before it. Integrals over time
use Gauss-Legendre panels, which are short while a class with a high hazard is still at risk.
"""

from libc.math cimport NAN, copysign, exp, expm1, fabs, log, sqrt

from ..numerics.linalg cimport cholesky, cholesky_solve
from ..numerics.newton cimport Bracket, open_bracket, step_within

import numpy as np
from numpy.polynomial import legendre

cdef enum:
    CLASSES = 3
    NODES = 8
    MOST_PANELS = 640
    MAX_STEPS = 200

cdef double PANEL = 2  # in mean lifetimes
cdef double DIGITS = 36  # a class has died out when its part is e to the minus this

_nodes, _weights = legendre.leggauss(NODES)
_integrals = legendre.legval(_nodes, legendre.legint(np.linalg.inv(legendre.legvander(_nodes, NODES - 1)), lbnd=-1))
# On a panel from 0 to 1. PARTIAL[i] has the weights of the integral up to node i.
cdef double NODE[NODES]
cdef double WEIGHT[NODES]
cdef double PARTIAL[NODES][NODES]
NODE, WEIGHT, PARTIAL = ((_nodes + 1) / 2).tolist(), (_weights / 2).tolist(), (_integrals.T / 2).tolist()

cdef struct Cohort:
    Py_ssize_t df, panels
    const double* mass
    const double* hazard
    const double* tested  # (df, classes)
    double* width  # of each panel
    double* at_risk  # (nodes, classes)
    double coef[2]
    double ratio[CLASSES]  # the fitted hazard ratios

cdef struct RiskSet:
    double events  # per unit of time
    double baseline  # the fitted hazard at a ratio of 1
    double share[CLASSES]  # of the fitted hazard
    double centred[2][CLASSES]  # the tested columns, less their means by those shares


cdef inline void outcome(double hazard, bint is_uniform, double* event, double* censored,
                         double* slope) noexcept nogil:
    """The chances of an event and of none, and the former's slope on the log hazard."""
    if not is_uniform:
        event[0], censored[0] = -expm1(-hazard), exp(-hazard)
        slope[0] = hazard * censored[0]
    elif hazard < 0.01:
        event[0] = hazard / 2 * (1 - hazard / 3 * (1 - hazard / 4 * (1 - hazard / 5 * (1 - hazard / 6))))
        censored[0], slope[0] = 1 - event[0], -expm1(-hazard) - event[0]
    else:
        censored[0] = -expm1(-hazard) / hazard
        event[0], slope[0] = 1 - censored[0], censored[0] - exp(-hazard)


cdef double solve_baseline(const double* mass, const double* effect, double rate, bint is_uniform) noexcept nogil:
    """The log hazard that gives the event rate, by bracketed Newton steps on the rate's logit."""
    cdef double target = log(rate / (1 - rate))
    cdef double x = target if is_uniform or target < 0 else log(1 + target)
    cdef double event, censored, slope, events, others, slopes, gap
    cdef Bracket bracket = open_bracket()
    cdef Py_ssize_t g
    for _ in range(MAX_STEPS):
        events = others = slopes = 0
        for g in range(CLASSES):
            outcome(exp(x + effect[g]), is_uniform, &event, &censored, &slope)
            events, others, slopes = events + mass[g] * event, others + mass[g] * censored, slopes + mass[g] * slope
        gap = log(events / others) - target
        if gap != gap:
            break
        if fabs(gap) < 1e-12:
            return x
        x = step_within(&bracket, x, gap, gap * events * others / slopes)
    return NAN


cdef void lay_out_time(Cohort* c, bint is_uniform) noexcept nogil:
    cdef double end[CLASSES]
    cdef double least_mass = 1, least_density = 1e300, start = 0, fastest, width, t
    cdef Py_ssize_t g, i
    for g in range(CLASSES):
        least_mass, least_density = min(least_mass, c.mass[g]), min(least_density, c.mass[g] * c.hazard[g])
    for g in range(CLASSES):
        end[g] = (DIGITS + log(c.mass[g] * max(1 / least_mass, c.hazard[g] / least_density))) / c.hazard[g]
    c.panels = 0
    while start < 1 and c.panels < MOST_PANELS:
        fastest = 0
        for g in range(CLASSES):
            fastest = max(fastest, c.hazard[g] if start < end[g] else 0)
        if fastest == 0:
            break
        width = c.width[c.panels] = min(PANEL / fastest, 1 - start)
        for i in range(NODES):
            t = start + width * NODE[i]
            for g in range(CLASSES):
                c.at_risk[(c.panels * NODES + i) * CLASSES + g] = (
                    c.mass[g] * exp(-c.hazard[g] * t) * (1 - t if is_uniform else 1))
        start = start + width if width < 1 - start else 1
        c.panels += 1


cdef inline void risk_set(Cohort* c, const double* at_risk, RiskSet* s) noexcept nogil:
    cdef Py_ssize_t g, j, other
    cdef double total = 1e-305
    s.events = 0
    for g in range(CLASSES):
        total += at_risk[g] * c.ratio[g]
        s.events += at_risk[g] * c.hazard[g]
    s.baseline = s.events / total
    for g in range(CLASSES):
        s.share[g] = at_risk[g] * c.ratio[g] / total
    for j in range(c.df):
        for g in range(CLASSES):
            s.centred[j][g] = 0
            for other in range(CLASSES):  # as differences, which do not cancel where one class has it all
                s.centred[j][g] += s.share[other] * (c.tested[j * CLASSES + g] - c.tested[j * CLASSES + other])


cdef bint score_and_information(Cohort* c, double* score, double* factor) noexcept nogil:
    """At `coef`. The information is left as its Cholesky factor."""
    cdef Py_ssize_t node, g, j, k
    cdef const double* at_risk
    cdef double weight
    cdef RiskSet s
    for g in range(CLASSES):
        c.ratio[g] = exp(c.coef[0] * c.tested[g] + (c.coef[1] * c.tested[CLASSES + g] if c.df == 2 else 0))
    score[0] = score[1] = factor[0] = factor[1] = factor[2] = factor[3] = 0
    for node in range(c.panels * NODES):
        at_risk, weight = c.at_risk + node * CLASSES, c.width[node // NODES] * WEIGHT[node % NODES]
        risk_set(c, at_risk, &s)
        for g in range(CLASSES):
            for j in range(c.df):
                score[j] += weight * at_risk[g] * c.hazard[g] * s.centred[j][g]
                for k in range(j + 1):
                    factor[j * c.df + k] += weight * s.events * s.share[g] * s.centred[j][g] * s.centred[k][g]
    return cholesky(factor, c.df)


cdef bint fit(Cohort* c, double* factor) noexcept nogil:
    cdef double step[2]
    cdef double longest = 1e300, before = 1e300
    for _ in range(MAX_STEPS):
        if not score_and_information(c, step, factor):
            return False
        if longest < 1e-9 or 0.5 * before < longest < 1e-5:  # the second is rounding noise
            return True
        cholesky_solve(factor, c.df, step)
        before, longest = longest, max(fabs(step[0]), fabs(step[1]))
        c.coef[0] += step[0] * min(1, 1 / longest)
        c.coef[1] += step[1] * min(1, 1 / longest)
    return False


cdef inline double along(const RiskSet* s, const double* direction, Py_ssize_t df, Py_ssize_t g) noexcept nogil:
    return direction[0] * s.centred[0][g] + (direction[1] * s.centred[1][g] if df == 2 else 0)


cdef void information_slope(Cohort* c, const double* direction, double* slope) noexcept nogil:
    """How the information along a direction changes with the coefficients."""
    cdef Py_ssize_t node, g, j
    cdef double weight
    cdef RiskSet s
    slope[0] = slope[1] = 0
    for node in range(c.panels * NODES):
        risk_set(c, c.at_risk + node * CLASSES, &s)
        weight = c.width[node // NODES] * WEIGHT[node % NODES] * s.events
        for g in range(CLASSES):
            for j in range(c.df):
                slope[j] += weight * s.share[g] * along(&s, direction, c.df, g) ** 2 * s.centred[j][g]


cdef double influence_sd(Cohort* c, const double* on_score, const double* direction,
                         double on_information) noexcept nogil:
    """For a statistic with these slopes on the score, and on the information along `direction`.

    A person's influence is a jump if they have an event, plus a drift for as long as they are at risk.
    """
    cdef double jump[CLASSES][NODES]
    cdef double drift[CLASSES][NODES]
    cdef double drifted[CLASSES]
    cdef double mean = 0, square = 0, variance, first, so_far, people, events
    cdef Py_ssize_t panel, i, k, g
    cdef RiskSet s
    drifted[0] = drifted[1] = drifted[2] = 0
    for panel in range(c.panels):
        for i in range(NODES):
            risk_set(c, c.at_risk + (panel * NODES + i) * CLASSES, &s)
            variance = 0
            for g in range(CLASSES):
                variance += s.share[g] * along(&s, direction, c.df, g) ** 2
            for g in range(CLASSES):
                first = along(&s, on_score, c.df, g)
                jump[g][i] = first + on_information * variance
                drift[g][i] = c.ratio[g] * s.baseline * (
                    on_information * (along(&s, direction, c.df, g) ** 2 - variance) - first)
        for g in range(CLASSES):
            for i in range(NODES):
                so_far = drifted[g]
                for k in range(NODES):
                    so_far += c.width[panel] * PARTIAL[i][k] * drift[g][k]
                people = c.width[panel] * WEIGHT[i] * c.at_risk[(panel * NODES + i) * CLASSES + g]
                events = people * c.hazard[g] * jump[g][i]
                mean += events + people * drift[g][i]
                square += events * (jump[g][i] + 2 * so_far) + 2 * people * drift[g][i] * so_far
            for i in range(NODES):
                drifted[g] += c.width[panel] * WEIGHT[i] * drift[g][i]
    return sqrt(max(square - mean * mean, 1e-12))


cdef void test(Cohort* c, bint is_wald, bint is_fitted, double* out) noexcept nogil:
    """The mean, the standard deviation and 1 / standard error; left as they are if the fit fails."""
    cdef double score[2]
    cdef double direction[2]
    cdef double on_score[2]
    cdef double factor[4]
    cdef double root
    cdef Py_ssize_t j
    if not (fit(c, factor) if is_wald and not is_fitted else score_and_information(c, score, factor)):
        return
    if is_wald:
        direction = c.coef
        root = factor[0] * c.coef[0]
        if c.df == 2:
            root = sqrt((root + factor[2] * c.coef[1]) ** 2 + (factor[3] * c.coef[1]) ** 2)
        information_slope(c, direction, on_score)
        cholesky_solve(factor, c.df, on_score)
    else:
        direction, on_score = score, [0, 0]
        cholesky_solve(factor, c.df, direction)
        root = copysign(sqrt(score[0] * direction[0] + score[1] * direction[1]), score[0] if c.df == 1 else 1)
    out[0], out[1], out[2] = root, 1, factor[c.df * c.df - 1]
    if root != 0:
        for j in range(c.df):
            on_score[j] = (direction[j] + 0.5 * on_score[j]) / root
        out[1] = influence_sd(c, on_score, direction, (0.5 if is_wald else -0.5) / root)


def hazards(const double[:, ::1] mass, const double[:, ::1] effect, const double[::1] event_rate, bint is_uniform):
    """(variants, classes): the hazards that have these log ratios and give the event rate."""
    result = np.empty((mass.shape[0], CLASSES))
    cdef double[:, ::1] out = result
    cdef double baseline
    cdef Py_ssize_t v, g
    with nogil:
        for v in range(out.shape[0]):
            baseline = solve_baseline(&mass[v, 0], &effect[v, 0], event_rate[v], is_uniform)
            for g in range(CLASSES):
                out[v, g] = exp(baseline + effect[v, g])
    return result


def statistics(const double[:, ::1] mass, const double[:, ::1] hazard, const double[:, :, ::1] tested,
               const double[:, ::1] coefficient, bint is_uniform, bint is_wald):
    """As (3, variants) and per √n: the statistic's mean, its standard deviation, and 1 / standard error.

    `tested` is (variants, df, classes). If the Wald test's `coefficient` is known, that saves its fit.
    """
    result = np.full((mass.shape[0], 3), np.nan)
    cdef double[:, ::1] out = result
    cdef double[::1] width = np.empty(MOST_PANELS), at_risk = np.empty(MOST_PANELS * NODES * CLASSES)
    cdef bint is_fitted = is_wald and coefficient is not None
    cdef Py_ssize_t v, j
    cdef Cohort c
    c.df, c.width, c.at_risk = tested.shape[1], &width[0], &at_risk[0]
    with nogil:
        for v in range(out.shape[0]):
            c.mass, c.hazard, c.tested, c.coef = &mass[v, 0], &hazard[v, 0], &tested[v, 0, 0], [0, 0]
            for j in range(c.df if is_fitted else 0):
                c.coef[j] = coefficient[v, j]
            lay_out_time(&c, is_uniform)
            test(&c, is_wald, is_fitted, &out[v, 0])
    return np.ascontiguousarray(result.T)
