"""The limits of the Cox score, Wald and likelihood-ratio tests. docs/time-to-event.md has the model.

The population has three genotype classes, each with a mass (its proportion of the people) and a constant hazard.
Follow-up lasts from time 0 to 1. Everyone is censored at 1, or at a uniform time before it.

The partial likelihood's score and information are then integrals over time, of the people at risk. They are taken on
Gauss-Legendre panels, which are short while a class with a high hazard is still at risk. The statistic's standard
deviation comes from each person's influence on the score and on the information, by the delta method.

Throughout, g is a genotype class, and j and k are tested columns, of which there are `df`: one or two.
"""

from libc.math cimport INFINITY, NAN, copysign, exp, expm1, fabs, isnan, log, log1p, sqrt
from libc.string cimport memset

from .cox_alleles cimport ALLELE_FIELDS, Allele
from ..numerics.linalg cimport cholesky, cholesky_solve
from ..numerics.newton cimport Bracket, open_bracket, step_within

import numpy as np
from numpy.polynomial import legendre

cdef enum:
    CLASSES = 3
    NODES = 8  # in a panel
    MOST_PANELS = 640  # bounds the work space; a class takes about 20 unless the masses or hazards differ vastly
    MAX_STEPS = 200  # far more than a fit that converges takes

cdef const double PANEL_LIFETIMES = 2.0  # a panel's width, in mean lifetimes of the fastest class that is left
cdef const double DIED_OUT = 36.0  # a class is gone when its part is exp(−36), which is a double's rounding error
cdef const double SERIES_RANGE = 0.01  # below this hazard the closed form of the chance of an event loses digits
cdef const double RATE_TOLERANCE = 1e-12  # in the logit of the event rate; a little above its rounding error
cdef const double STEP_TOLERANCE = 1e-9  # of a fit's last Newton step, which leaves an error of about its square
cdef const double NOISE_LEVEL = 1e-5  # steps below this that no longer halve are rounding noise
cdef const double LEAST_AT_RISK = 1e-305  # keeps an empty risk set from giving 0 / 0
cdef const double LEAST_VARIANCE = 1e-12  # rounding can take the statistic's variance below 0
cdef const double HIGHEST_SHARE = 1 - 1e-9  # keeps an allele's odds finite


def _panel_rule():
    """Return the nodes and weights of a panel from 0 to 1, and the weights of the integral from 0 to each node."""
    nodes, weights = legendre.leggauss(NODES)
    lagrange_polynomials = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    integrals = legendre.legval(nodes, legendre.legint(lagrange_polynomials, lbnd=-1))
    return ((nodes + 1) / 2).tolist(), (weights / 2).tolist(), (integrals.T / 2).tolist()


cdef double NODE[NODES]
cdef double WEIGHT[NODES]
cdef double WEIGHT_UP_TO[NODES][NODES]
_nodes, _weights, _weights_up_to = _panel_rule()
NODE = _nodes
WEIGHT = _weights
WEIGHT_UP_TO = _weights_up_to

cdef struct Fate:  # of a person with a given hazard
    double event, censored  # the chances
    double slope  # of the chance of an event, in the log hazard

cdef struct Cohort:
    Py_ssize_t df
    const double* mass
    const double* hazard
    const double* tested  # (df, classes)
    Py_ssize_t panels
    double* width  # of each panel
    double* at_risk  # (panels · NODES, classes): the mass that is still followed
    double coef[2]  # of the tested columns
    double hazard_ratio[CLASSES]  # as fitted by `coef`

cdef struct RiskSet:  # at one time
    double events  # per unit of time
    double baseline  # the fitted hazard at a ratio of 1
    double share[CLASSES]  # of the fitted hazard
    double centred[2][CLASSES]  # the tested columns, less their means by those shares

cdef struct Influence:  # of a person: a jump if they have an event, plus a drift for as long as they are at risk
    double jump[CLASSES][NODES]  # in one panel
    double drift[CLASSES][NODES]  # per unit of time
    double drift_to_panel[CLASSES]  # summed up to the start of the panel
    double mean, mean_square


cdef inline Fate fate_of(double hazard, bint is_uniform) noexcept nogil:
    cdef Fate fate
    if not is_uniform:
        fate.event = -expm1(-hazard)
        fate.censored = exp(-hazard)
        fate.slope = hazard * fate.censored
    elif hazard < SERIES_RANGE:
        fate.event = hazard / 2 * (1 - hazard / 3 * (1 - hazard / 4 * (1 - hazard / 5 * (1 - hazard / 6))))
        fate.censored = 1 - fate.event
        fate.slope = -expm1(-hazard) - fate.event
    else:
        fate.censored = -expm1(-hazard) / hazard
        fate.event = 1 - fate.censored
        fate.slope = fate.censored - exp(-hazard)
    return fate


cdef double solve_baseline(const double* mass, const double* effect, double rate, bint is_uniform) noexcept nogil:
    """Return the log baseline hazard that gives the event rate, by bracketed Newton steps on the rate's logit."""
    cdef double target = log(rate / (1 - rate))
    # The logit is about the log hazard, except that with fixed censoring a large one is about the hazard itself.
    cdef double log_hazard = target if is_uniform or target < 0 else log(1 + target)
    cdef double events, censored, slope, gap
    cdef Fate fate
    cdef Bracket bracket = open_bracket()
    cdef Py_ssize_t g
    for _ in range(MAX_STEPS):
        events = censored = slope = 0
        for g in range(CLASSES):
            fate = fate_of(exp(log_hazard + effect[g]), is_uniform)
            events += mass[g] * fate.event
            censored += mass[g] * fate.censored
            slope += mass[g] * fate.slope
        gap = log(events / censored) - target
        if isnan(gap):
            break
        if fabs(gap) < RATE_TOLERANCE:
            return log_hazard
        log_hazard = step_within(&bracket, log_hazard, gap, gap * events * censored / slope)
    return NAN


cdef inline void find_extinctions(const Cohort* c, double* extinction) noexcept nogil:
    """Find the time from which each class is negligible beside the least one, both in people and in events."""
    cdef double least_mass = 1
    cdef double least_events = INFINITY
    cdef double over_least
    cdef Py_ssize_t g
    for g in range(CLASSES):
        least_mass = min(least_mass, c.mass[g])
        least_events = min(least_events, c.mass[g] * c.hazard[g])
    for g in range(CLASSES):
        over_least = c.mass[g] * max(1 / least_mass, c.hazard[g] / least_events)
        extinction[g] = (DIED_OUT + log(over_least)) / c.hazard[g]


cdef void lay_out_panels(Cohort* c, bint is_uniform) noexcept nogil:
    """Cut the follow-up into panels, and find the mass of each class that is at risk at each node."""
    cdef double extinction[CLASSES]
    cdef double start = 0
    cdef double fastest, width, time, uncensored
    cdef Py_ssize_t g, i
    find_extinctions(c, extinction)
    c.panels = 0
    while start < 1 and c.panels < MOST_PANELS:
        fastest = 0
        for g in range(CLASSES):
            if start < extinction[g]:
                fastest = max(fastest, c.hazard[g])
        if fastest == 0:
            break
        width = min(PANEL_LIFETIMES / fastest, 1 - start)
        c.width[c.panels] = width
        for i in range(NODES):
            time = start + width * NODE[i]
            uncensored = 1 - time if is_uniform else 1
            for g in range(CLASSES):
                c.at_risk[(c.panels * NODES + i) * CLASSES + g] = c.mass[g] * exp(-c.hazard[g] * time) * uncensored
        start = start + width if width < 1 - start else 1
        c.panels += 1


cdef inline double node_weight(const Cohort* c, Py_ssize_t node) noexcept nogil:
    return c.width[node // NODES] * WEIGHT[node % NODES]


cdef inline void find_risk_set(const Cohort* c, Py_ssize_t node, RiskSet* s) noexcept nogil:
    cdef const double* at_risk = c.at_risk + node * CLASSES
    cdef double total = LEAST_AT_RISK
    cdef Py_ssize_t g, j, other
    s.events = 0
    for g in range(CLASSES):
        total += at_risk[g] * c.hazard_ratio[g]
        s.events += at_risk[g] * c.hazard[g]
    s.baseline = s.events / total
    for g in range(CLASSES):
        s.share[g] = at_risk[g] * c.hazard_ratio[g] / total
    for j in range(c.df):
        for g in range(CLASSES):
            s.centred[j][g] = 0
            for other in range(CLASSES):  # as differences, which do not cancel where one class has it all
                s.centred[j][g] += s.share[other] * (c.tested[j * CLASSES + g] - c.tested[j * CLASSES + other])


cdef bint score_and_information(Cohort* c, double* score, double* factor) noexcept nogil:
    """Find the score at `coef`, and the Cholesky factor of the information. Return whether it has one."""
    cdef Py_ssize_t node, g, j, k
    cdef double weight
    cdef RiskSet s
    for g in range(CLASSES):
        c.hazard_ratio[g] = exp(c.coef[0] * c.tested[g] + (c.coef[1] * c.tested[CLASSES + g] if c.df == 2 else 0))
    score[0] = score[1] = 0
    factor[0] = factor[1] = factor[2] = factor[3] = 0
    for node in range(c.panels * NODES):
        weight = node_weight(c, node)
        find_risk_set(c, node, &s)
        for g in range(CLASSES):
            for j in range(c.df):
                score[j] += weight * c.at_risk[node * CLASSES + g] * c.hazard[g] * s.centred[j][g]
                for k in range(j + 1):
                    factor[j * c.df + k] += weight * s.events * s.share[g] * s.centred[j][g] * s.centred[k][g]
    return cholesky(factor, c.df)


cdef bint fit(Cohort* c, double* factor) noexcept nogil:
    """Maximise the partial likelihood by Newton steps of at most 1, and return whether they converged."""
    cdef double step[2]
    cdef double longest = INFINITY, previous = INFINITY
    cdef double damping
    for _ in range(MAX_STEPS):
        if not score_and_information(c, step, factor):
            return False
        if longest < STEP_TOLERANCE or 0.5 * previous < longest < NOISE_LEVEL:
            return True
        cholesky_solve(factor, c.df, step)
        previous = longest
        longest = max(fabs(step[0]), fabs(step[1]))
        damping = min(1, 1 / longest)
        c.coef[0] += step[0] * damping
        c.coef[1] += step[1] * damping
    return False


cdef inline double along(const RiskSet* s, const double* direction, Py_ssize_t df, Py_ssize_t g) noexcept nogil:
    """Return the product of a direction with the centred columns of class g."""
    return direction[0] * s.centred[0][g] + (direction[1] * s.centred[1][g] if df == 2 else 0)


cdef void information_slope(const Cohort* c, const double* direction, double* slope) noexcept nogil:
    """Find how the information along a direction changes with each coefficient."""
    cdef Py_ssize_t node, g, j
    cdef double events
    cdef RiskSet s
    slope[0] = slope[1] = 0
    for node in range(c.panels * NODES):
        find_risk_set(c, node, &s)
        events = node_weight(c, node) * s.events
        for g in range(CLASSES):
            for j in range(c.df):
                slope[j] += events * s.share[g] * along(&s, direction, c.df, g) ** 2 * s.centred[j][g]


cdef inline void add_panel(const Cohort* c, Py_ssize_t panel, Influence* f) noexcept nogil:
    """Add a panel's jumps and drifts to the moments of a person's influence."""
    cdef double drift_to_node, time_at_risk, jumps
    cdef Py_ssize_t i, other, g
    for g in range(CLASSES):
        for i in range(NODES):
            drift_to_node = f.drift_to_panel[g]
            for other in range(NODES):
                drift_to_node += c.width[panel] * WEIGHT_UP_TO[i][other] * f.drift[g][other]
            time_at_risk = c.width[panel] * WEIGHT[i] * c.at_risk[(panel * NODES + i) * CLASSES + g]
            jumps = time_at_risk * c.hazard[g] * f.jump[g][i]
            f.mean += jumps + time_at_risk * f.drift[g][i]
            f.mean_square += (jumps * (f.jump[g][i] + 2 * drift_to_node)
                              + 2 * time_at_risk * f.drift[g][i] * drift_to_node)
        for i in range(NODES):
            f.drift_to_panel[g] += c.width[panel] * WEIGHT[i] * f.drift[g][i]


cdef double influence_sd(const Cohort* c, const double* on_score, const double* direction,
                         double on_information) noexcept nogil:
    """Return the standard deviation of a statistic with these slopes on the score and on the information.

    The information is that along `direction`.
    """
    cdef Influence f
    cdef double variance, through_score
    cdef Py_ssize_t panel, i, g
    cdef RiskSet s
    memset(&f, 0, sizeof(f))
    for panel in range(c.panels):
        for i in range(NODES):
            find_risk_set(c, panel * NODES + i, &s)
            variance = 0
            for g in range(CLASSES):
                variance += s.share[g] * along(&s, direction, c.df, g) ** 2
            for g in range(CLASSES):
                through_score = along(&s, on_score, c.df, g)
                f.jump[g][i] = through_score + on_information * variance
                f.drift[g][i] = c.hazard_ratio[g] * s.baseline * (
                    on_information * (along(&s, direction, c.df, g) ** 2 - variance) - through_score)
        add_panel(c, panel, &f)
    return sqrt(max(f.mean_square - f.mean * f.mean, LEAST_VARIANCE))


cdef void run_likelihood_ratio_test(Cohort* c, bint is_fitted, double* out) noexcept nogil:
    """Write what `run_test` does, for one tested column. A person's mean influence is the log likelihood ratio."""
    cdef double score[2]
    cdef double factor[4]
    cdef double excess[CLASSES]  # each hazard ratio less 1, which keeps the digits of a small effect
    cdef double people, events, fitted, change, log_change
    cdef const double* at_risk
    cdef Py_ssize_t panel, i, g
    cdef Influence f
    if not (score_and_information(c, score, factor) if is_fitted else fit(c, factor)):
        return
    memset(&f, 0, sizeof(f))
    for g in range(CLASSES):
        excess[g] = expm1(c.coef[0] * c.tested[g])
    for panel in range(c.panels):
        for i in range(NODES):
            at_risk = c.at_risk + (panel * NODES + i) * CLASSES
            people = fitted = LEAST_AT_RISK
            events = change = 0
            for g in range(CLASSES):
                people += at_risk[g]
                events += at_risk[g] * c.hazard[g]
                fitted += at_risk[g] * c.hazard_ratio[g]
                change += at_risk[g] * excess[g]
            change /= people
            log_change = log1p(change) if change > -0.5 else log(fitted / people)
            for g in range(CLASSES):
                f.jump[g][i] = c.coef[0] * c.tested[g] - log_change
                f.drift[g][i] = events / fitted * (change - excess[g])
        add_panel(c, panel, &f)
    out[0] = copysign(sqrt(2 * max(f.mean, 0)), c.coef[0])
    out[1] = sqrt(max((f.mean_square / f.mean - f.mean) / 2, LEAST_VARIANCE)) if f.mean > 0 else 1
    out[2] = out[0] / c.coef[0] if f.mean > 0 else factor[0]


cdef inline void add_powers(double* sums, double weight, double value) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(4):
        sums[k] += weight
        weight *= value


cdef void describe_allele(const Cohort* c, const double* copies, const double* places, bint is_uniform,
                          Allele* a) noexcept nogil:
    """Find what `cox_alleles.pxd` lists. A person of class g has the allele in `copies[g]` of `places[g]`."""
    cdef double rate[NODES]  # of exposure
    cdef double share[NODES]
    cdef double own_events[NODES]
    cdef double own_at_risk[NODES]
    cdef double expected_pairs = 0
    cdef double pairs_at_risk, pooled
    cdef double exposure_to_panel = 0, start = 0
    cdef double expected = 0, expected_squares = 0, shares_at_events = 0, all_events = 0
    cdef double places_at_risk, other_events, weight, exposure, censored
    cdef const double* at_risk
    cdef Py_ssize_t panel, i, other, g
    memset(a, 0, sizeof(Allele))
    for panel in range(c.panels):
        for i in range(NODES):
            at_risk = c.at_risk + (panel * NODES + i) * CLASSES
            places_at_risk = LEAST_AT_RISK
            pairs_at_risk = other_events = own_events[i] = own_at_risk[i] = 0
            for g in range(CLASSES):
                places_at_risk += at_risk[g] * places[g]
                own_at_risk[i] += at_risk[g] * copies[g]
                pairs_at_risk += at_risk[g] * copies[g] * (copies[g] - 1)
                own_events[i] += at_risk[g] * c.hazard[g] * copies[g]
                other_events += at_risk[g] * c.hazard[g] * (places[g] - copies[g])
            rate[i] = other_events / places_at_risk
            share[i] = own_at_risk[i] / places_at_risk
            weight = c.width[panel] * WEIGHT[i]
            all_events += weight * (own_events[i] + other_events)
            expected += weight * (own_events[i] + other_events) * share[i]
            expected_squares += weight * (own_events[i] + other_events) * share[i] * share[i]
            expected_pairs += weight * (own_events[i] + other_events) * pairs_at_risk / places_at_risk
            shares_at_events += weight * own_events[i] * share[i]
            a.other_events += weight * other_events * share[i]
        for i in range(NODES):
            exposure = exposure_to_panel
            for other in range(NODES):
                exposure += c.width[panel] * WEIGHT_UP_TO[i][other] * rate[other]
            weight = c.width[panel] * WEIGHT[i]
            add_powers(a.with_event, weight * own_events[i], exposure)
            if is_uniform:
                add_powers(a.censored, weight * own_at_risk[i] / (1 - start - c.width[panel] * NODE[i]), exposure)
        for i in range(NODES):
            exposure_to_panel += c.width[panel] * WEIGHT[i] * rate[i]
        start += c.width[panel]
    for g in range(CLASSES):
        a.other_places += c.mass[g] * (places[g] - copies[g])
        if not is_uniform:
            add_powers(a.censored, c.mass[g] * copies[g] * exp(-c.hazard[g]), exposure_to_panel)

    # The second share gives the score's variance too, but can leave too few events if the carriers' come early.
    a.share = min(shares_at_events / a.with_event[0], expected_squares / expected, HIGHEST_SHARE)
    a.other_events = (a.other_events + max(shares_at_events - a.with_event[0] * a.share, 0)) / a.share
    a.informative_events = (a.with_event[0] + a.other_events) / all_events
    pooled = min(expected / all_events, HIGHEST_SHARE)
    a.pairing = (expected_pairs / all_events / pooled / pooled - 1) / (1 - pooled) ** 2


cdef void run_test(Cohort* c, bint is_wald, bint is_fitted, double* out) noexcept nogil:
    """Write the statistic's mean, its standard deviation and 1 / standard error, or nothing if the fit fails.

    The mean is the signed z, or with two degrees of freedom the root of χ².
    """
    cdef double score[2]
    cdef double factor[4]
    cdef double estimate[2]  # the fitted coefficients, or for the score test one Newton step from 0
    cdef double[2] through_fit = [0, 0]  # the slope of the Wald χ² on the score, by way of the information
    cdef double[2] on_score = [0, 0]
    cdef double mean
    cdef bint succeeds
    cdef Py_ssize_t j
    if is_wald and not is_fitted:
        succeeds = fit(c, factor)
    else:
        succeeds = score_and_information(c, score, factor)
    if not succeeds:
        return

    if is_wald:
        estimate = c.coef
        mean = factor[0] * c.coef[0]
        if c.df == 2:
            mean = sqrt((mean + factor[2] * c.coef[1]) ** 2 + (factor[3] * c.coef[1]) ** 2)
        information_slope(c, estimate, through_fit)
        cholesky_solve(factor, c.df, through_fit)
    else:
        estimate = score
        cholesky_solve(factor, c.df, estimate)
        mean = copysign(sqrt(score[0] * estimate[0] + score[1] * estimate[1]), score[0] if c.df == 1 else 1)

    out[0] = mean
    out[1] = 1
    out[2] = factor[c.df * c.df - 1]
    if mean != 0:
        for j in range(c.df):
            on_score[j] = (estimate[j] + 0.5 * through_fit[j]) / mean
        out[1] = influence_sd(c, on_score, estimate, (0.5 if is_wald else -0.5) / mean)


def hazards(const double[:, ::1] mass, const double[:, ::1] effect, const double[::1] event_rate, bint is_uniform):
    """Return the hazards that have the log ratios `effect` and give the event rate.

    `mass`, `effect` and the result are (variants, classes). `is_uniform` says which censoring there is.
    """
    result = np.empty((mass.shape[0], CLASSES))
    cdef double[:, ::1] out = result
    cdef double log_baseline
    cdef Py_ssize_t variant, g
    with nogil:
        for variant in range(out.shape[0]):
            log_baseline = solve_baseline(&mass[variant, 0], &effect[variant, 0], event_rate[variant], is_uniform)
            for g in range(CLASSES):
                out[variant, g] = exp(log_baseline + effect[variant, g])
    return result


def statistics(const double[:, ::1] mass, const double[:, ::1] hazard, const double[:, :, ::1] tested,
               const double[:, ::1] coefficient, bint is_uniform, str test):
    """Return, as (3, variants) and for one person, the statistic's mean, its standard deviation and 1 / standard error.

    `mass` and `hazard` are (variants, classes), and `tested` is (variants, df, classes). `coefficient` is None, or
    the estimate as (variants, df), which saves a fit. `test` is "score", "wald", or with one column "lrt". The results
    are NaN where a fit fails.
    """
    result = np.full((mass.shape[0], 3), np.nan)
    cdef double[:, ::1] out = result
    cdef double[::1] width = np.empty(MOST_PANELS)
    cdef double[::1] at_risk = np.empty(MOST_PANELS * NODES * CLASSES)
    cdef bint is_wald = test == "wald"
    cdef bint is_likelihood_ratio = test == "lrt"
    cdef bint is_fitted = test != "score" and coefficient is not None
    cdef Py_ssize_t variant, j
    cdef Cohort cohort
    cohort.df = tested.shape[1]
    cohort.width = &width[0]
    cohort.at_risk = &at_risk[0]
    with nogil:
        for variant in range(out.shape[0]):
            cohort.mass = &mass[variant, 0]
            cohort.hazard = &hazard[variant, 0]
            cohort.tested = &tested[variant, 0, 0]
            cohort.coef[0] = cohort.coef[1] = 0
            if is_fitted:
                for j in range(cohort.df):
                    cohort.coef[j] = coefficient[variant, j]
            lay_out_panels(&cohort, is_uniform)
            if is_likelihood_ratio:
                run_likelihood_ratio_test(&cohort, is_fitted, &out[variant, 0])
            else:
                run_test(&cohort, is_wald, is_fitted, &out[variant, 0])
    return np.ascontiguousarray(result.T)


def alleles(const double[:, ::1] mass, const double[:, ::1] hazard, const double[:, ::1] copies,
            const double[::1] places, bint is_uniform):
    """Return each variant's `Allele` as a row of numbers. The first three arguments are (variants, classes)."""
    result = np.empty((mass.shape[0], ALLELE_FIELDS))
    cdef double[:, ::1] out = result
    cdef double[::1] width = np.empty(MOST_PANELS)
    cdef double[::1] at_risk = np.empty(MOST_PANELS * NODES * CLASSES)
    cdef Py_ssize_t variant
    cdef Cohort cohort
    cohort.width = &width[0]
    cohort.at_risk = &at_risk[0]
    with nogil:
        for variant in range(out.shape[0]):
            cohort.mass = &mass[variant, 0]
            cohort.hazard = &hazard[variant, 0]
            lay_out_panels(&cohort, is_uniform)
            describe_allele(&cohort, &copies[variant, 0], &places[0], is_uniform, <Allele*> &out[variant, 0])
    return result
