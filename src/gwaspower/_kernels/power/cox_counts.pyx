"""Sums a Cox test's results over an allele's counts. See "Power by counts" in docs/time-to-event.md.

A study comes down to three counts:

- D, the allele's copies in people who have an event, and C, those in censored people. They are independent and
  Poisson. Together they set the allele's share of the risk set, and their exposures add up.
- K, the other places' events while the allele is at risk. It is Poisson about a mean that goes by that exposure.

Small values of D and C are taken one by one. K, and a large D, are cut into slices of equal width in a normal deviate.
Within a slice z is taken as normal, with the mean and the spread of its values at the two ends. Neighbouring slices
overlap, so the result is smooth. `cox_table_tests.pxd` has the tests, and `cox_alleles.pxd` the input.
"""

from libc.math cimport INFINITY, M_PI, ceil, copysign, exp, expm1, fabs, isfinite, log, log1p, sin, sqrt

from ..simd cimport gp_quick_tail
from .cox_alleles cimport Allele
from .cox_table_tests cimport FIRTH, SADDLEPOINT, SCORE, WALD, Report, Tester, report_of

import numpy as np

cdef enum:
    EVENT_SLICES = 9  # of a large D
    OTHER_SLICES = 7  # of K
    MOST_RESULTS = 16384  # of one variant; the highest `min_mac` needs about 4,000, and most need under 500
    ANGLES = 16  # bands in a quarter of the circle beyond which a genotypic test rejects

# The next five were set against simulated studies.
cdef const double MOST_LISTED_MEAN = 16  # of D; above it, whole counts and slices differ by under 0.005 in power
cdef const double FEW_CENSORED = 3  # values of C below this are taken one by one, as each can double the exposure
cdef const double FEW_CENSORED_ALIKE = 40  # the same, if all have one exposure, so that power has steps in C
cdef const double EVENTS_THAT_BLUR = 3  # this many events' exposures smooth those steps out
cdef const double NEARLY_NORMAL = 10  # at this mean of D, z has half the correction to its limiting spread

cdef const double NEGLIGIBLE_CHANCE = 1e-10  # of a value of D; it is far below the usual significance levels
cdef const double NEGLIGIBLE_IN_LIST = 1e-6  # the same, where the results are wanted for their moments
cdef const double WORTH_LISTING = 3e-4  # a value of C with less chance than this is pooled with the large ones
cdef const double WORTH_SLICING = 2e-4  # counts with less chance than this have K as a single slice
cdef const double FEW_OTHER_EVENTS = 10  # unless its mean is below this, so that it may well be 0
cdef const double POOL_ROUNDING = 1e-9  # a pool with less chance is lost in the rounding of its moments
cdef const double FEWEST_COPIES = 1e-30  # that a study expects; far fewer would overflow the cumulants
cdef const double REACH = 6  # in standard deviations; a count or a normal z hardly ever lies further out
cdef const double FADE = 0.4  # in z; a corrected test takes over gradually, or else each slice would have a step
cdef const double EARLY_SWITCH = 0.9  # in z; well short of the real switch, and clear of the saddlepoint's 0 / 0
cdef const double SHORT_OF_CRITICAL = 1.5  # in z; a score this far short gains nothing from the slow saddlepoint
cdef const double KEPT_MARGIN = 2  # in z; further beyond the critical value z is shrunk, lest it widen its slice
cdef const double LEAST_VARIANCE = 1e-30  # of z, for a result that is certain
cdef const double SLOPE_STEP = 0.01  # in standard deviations, for a derivative

TESTS = {"score": SCORE, "wald": WALD, "firth": FIRTH, "spa": SADDLEPOINT}

cdef struct Slices:
    Py_ssize_t size
    double chance[EVENT_SLICES]
    double end[EVENT_SLICES + 1]  # as normal deviates

cdef struct Cumulants:
    double mean, variance, third

cdef struct Result:
    double chance, z, variance, precision

cdef struct Pool:  # some values of C
    double chance
    Cumulants count

cdef struct Risk:  # what D and C imply
    double events, odds, calibration
    Cumulants other_events

cdef struct Sum:
    Tester tester
    double switch  # the real one
    bint censored_alike
    double fewest  # copies that are tested
    double negligible
    double critical  # infinite if the results are not for a power
    double kept  # beyond this, |z| is shrunk
    double calibration  # the limit of the test's z over that of the table's
    double centre, spread  # z at the expected counts, and the factor on its distance from there
    double events, censored, other_events, other_places, odds  # expected in the whole study
    Cumulants of_event, of_censored  # one copy's exposure, as a proportion of the study's expected exposure
    Result* results
    Py_ssize_t size


cdef Slices slices_of(Py_ssize_t size, double spacing):
    """Return slices whose two ends, each with half the slice's chance, have a mean of 0 and a variance of 1."""
    cdef Slices slices
    centres = spacing * (np.arange(size) - (size - 1) / 2)
    chances = np.exp(-centres**2 / 2)
    chances /= chances.sum()
    width = spacing / np.sqrt(chances @ centres**2 + spacing**2 / 4)
    slices.size = size
    for i in range(size):
        slices.chance[i] = chances[i]
    for i in range(size + 1):
        slices.end[i] = width * (i - size / 2.0)
    return slices


cdef Slices OF_EVENTS = slices_of(EVENT_SLICES, 1.0)
cdef Slices OF_OTHERS = slices_of(OTHER_SLICES, 1.0)


cdef inline Cumulants from_sums(double total, double first, double second, double third) noexcept nogil:
    """Return the cumulants of a variable from the weighted sums of its powers."""
    if not total > 0:
        return Cumulants(0, 0, 0)
    cdef double mean = first / total
    cdef double variance = max(second / total - mean * mean, 0)
    return Cumulants(mean, variance, third / total - mean * (3 * variance + mean * mean))


cdef inline Cumulants scaled(Cumulants x, double factor) noexcept nogil:
    return Cumulants(x.mean * factor, x.variance * factor * factor, x.third * factor * factor * factor)


cdef inline Cumulants poisson(double mean) noexcept nogil:
    return Cumulants(mean, mean, mean)


cdef inline Cumulants random_sum(Cumulants count, Cumulants term) noexcept nogil:
    """Return the cumulants of the sum of a random number of terms."""
    return Cumulants(
        count.mean * term.mean,
        count.mean * term.variance + count.variance * term.mean * term.mean,
        count.mean * term.third + term.mean * (3 * count.variance * term.variance + count.third * term.mean**2))


cdef inline double at_deviate(Cumulants x, double deviate) noexcept nogil:
    """Return a quantile of the shifted gamma distribution with these cumulants, by Wilson and Hilferty's cube."""
    cdef double sd = sqrt(x.variance)
    cdef double bend = max(min(x.third / (x.variance * sd), 3), -3) / 6 if sd > 1e-100 else 0  # it fails beyond 3
    cdef double shifted = deviate - bend
    return x.mean + sd * shifted * (1 + bend * shifted * (1 + bend * shifted / 3))


cdef inline Risk risk_of(const Sum* s, double events, Cumulants censored) noexcept nogil:
    cdef Risk risk
    cdef double others = max(events + censored.mean - 1, 0)  # the copies that any one copy has beside it
    cdef Cumulants exposure = random_sum(censored, s.of_censored)
    exposure.mean += events * s.of_event.mean
    exposure.variance += events * s.of_event.variance
    exposure.third += events * s.of_event.third
    risk.events = events
    # A single copy is one person among all the others, and the rest add what they do in the limit.
    risk.odds = s.tester.places / s.other_places + s.odds * others / (s.events + s.censored)
    risk.calibration = 1 + (s.calibration - 1) * others / (others + 1)  # for a single copy the table is exact
    risk.other_events = random_sum(scaled(exposure, s.other_events * s.odds / risk.odds), poisson(1))
    return risk


cdef inline double without_none(Cumulants* count) noexcept nogil:
    """Return the chance that a negative binomial count is 0, and leave the cumulants of its other values."""
    if not count.mean > POOL_ROUNDING:
        count[0] = Cumulants(1, 0, 0)
        return 1
    cdef double mean = count.mean
    cdef double excess = max(count.variance / mean - 1, POOL_ROUNDING)
    cdef double exponent = mean * log1p(excess) / excess
    if exponent > REACH * REACH:
        return 0
    cdef double none = exp(-exponent)
    count[0] = from_sums(1 - none, mean, count.variance + mean * mean,
                         count.third + mean * (3 * count.variance + mean * mean))
    return none


cdef inline Report report_at(const Sum* s, const Risk* risk, double other_events) noexcept nogil:
    """Return the calibrated report. For a power, z is changed in ways that keep it on its side of the critical one."""
    cdef Report report = report_of(&s.tester, risk.events, other_events, risk.odds)
    cdef double z = s.centre + s.spread * (report.z * risk.calibration - s.centre)
    cdef double size = fabs(z)
    cdef double score
    if s.tester.switch != s.switch:  # the score test must pass the real switch too
        score = (risk.events - other_events * risk.odds) / sqrt((risk.events + other_events) * risk.odds)
        size = min(size, fabs(score) + max(s.critical - s.switch, 0))
    if size > s.kept:
        size = s.kept + KEPT_MARGIN * log1p((size - s.kept) / KEPT_MARGIN)
    return Report(copysign(size, z), report.precision * risk.calibration)


cdef inline void add_result(Sum* s, double chance, Report a, Report b, Report c, Report d) noexcept nogil:
    """List a result from the reports at its corners. `a` and `b` differ in K, and `a` and `c` in D."""
    cdef double by_others = (b.z - a.z + d.z - c.z) / 4
    cdef double by_events = (c.z - a.z + d.z - b.z) / 4
    if s.size < MOST_RESULTS:
        s.results[s.size] = Result(chance, (a.z + b.z + c.z + d.z) / 4, by_others * by_others + by_events * by_events,
                                   (a.precision + b.precision + c.precision + d.precision) / 4)
        s.size += 1


cdef double report_over_others(const Sum* s, double events, Cumulants censored, Report* reports) noexcept nogil:
    """Write the reports at the ends of K's slices, and then that at a K of 0. Return the chance of that."""
    cdef Risk risk = risk_of(s, events, censored)
    cdef double none = without_none(&risk.other_events)
    cdef Py_ssize_t i
    for i in range(OTHER_SLICES + 1):
        reports[i] = report_at(s, &risk, max(at_deviate(risk.other_events, OF_OTHERS.end[i]), 0.5))
    cdef bint has_report = none > 0 and events > 0 and s.tester.test != WALD
    reports[OTHER_SLICES + 1] = report_at(s, &risk, 0) if has_report else Report(0, 0)
    return none


cdef void add_over_others(Sum* s, double chance, double none, const Report* low, const Report* high) noexcept nogil:
    """List the results for each slice of K, from the reports at the two ends of a slice of D."""
    cdef Py_ssize_t i
    for i in range(OTHER_SLICES):
        add_result(s, chance * (1 - none) * OF_OTHERS.chance[i], low[i], low[i + 1], high[i], high[i + 1])
    i = OTHER_SLICES + 1
    if chance * none > s.negligible and low[i].precision != 0 and high[i].precision != 0:
        add_result(s, chance * none, low[i], low[i], high[i], high[i])


cdef void add_pool(Sum* s, double chance, double events, Cumulants censored) noexcept nogil:
    cdef Report reports[OTHER_SLICES + 2]
    cdef double none
    cdef Risk risk = risk_of(s, events, censored)
    if chance > WORTH_SLICING * min(s.events, 1) or risk.other_events.mean < FEW_OTHER_EVENTS:
        none = report_over_others(s, events, censored, reports)
        add_over_others(s, chance, none, reports, reports)
        return
    reports[0] = report_at(s, &risk, max(at_deviate(risk.other_events, -1), 0.5))
    reports[1] = report_at(s, &risk, at_deviate(risk.other_events, 1))
    add_result(s, chance, reports[0], reports[1], reports[0], reports[1])


cdef void add_whole_events(Sum* s, double chance, double events) noexcept nogil:
    """List the results at one value of D: for each small C that matters, and for the rest of them together."""
    cdef double untested = max(s.fewest, 1) - events
    cdef double few = FEW_CENSORED_ALIKE if s.censored_alike and events < EVENTS_THAT_BLUR else FEW_CENSORED
    cdef double mean = s.censored
    cdef double worth_listing = WORTH_LISTING * min(s.events + mean, 1)
    cdef double[4] rest = [1, mean, mean * (1 + mean), mean * (1 + mean * (3 + mean))]  # the sums of C's powers
    cdef double log_chance = -mean
    cdef double count = 0
    cdef double own
    while count < max(few, untested):
        own = exp(log_chance)
        if count < untested or chance * own > worth_listing:
            if count >= untested:
                add_pool(s, chance * own, events, Cumulants(count, 0, 0))
            rest[0] = rest[0] - own if count else -expm1(-mean)
            rest[1] -= own * count
            rest[2] -= own * count * count
            rest[3] -= own * count * count * count
        count += 1
        log_chance += log(mean / count)
    if rest[0] == 1:
        add_pool(s, chance, events, poisson(mean))
    elif rest[0] > POOL_ROUNDING * min(mean, 1) and chance * rest[0] > s.negligible:
        add_pool(s, chance * rest[0], events, from_sums(rest[0], rest[1], rest[2], rest[3]))


cdef void list_whole_events(Sum* s) noexcept nogil:
    cdef double events = max(ceil(s.events - REACH * sqrt(s.events)), 1.0 if s.tester.test == WALD else 0.0)
    cdef double chance = exp(-s.events)
    if events:
        chance = exp(events * log(s.events) - s.events - log_factorial(events))
    while events < s.events or chance > s.negligible:
        if chance > s.negligible:
            add_whole_events(s, chance, events)
        events += 1
        chance *= s.events / events


cdef inline double log_factorial(double count) noexcept nogil:
    """Return it by a sum, as libm's `lgamma` is not safe under threads."""
    cdef double total = 0
    while count > 1:
        total += log(count)
        count -= 1
    return total


cdef void list_sliced_events(Sum* s) noexcept nogil:
    cdef Report reports[EVENT_SLICES + 1][OTHER_SLICES + 2]
    cdef double none[EVENT_SLICES + 1]
    cdef double events
    cdef Py_ssize_t i
    for i in range(EVENT_SLICES + 1):
        events = at_deviate(poisson(s.events), OF_EVENTS.end[i])
        none[i] = report_over_others(s, events, poisson(s.censored), reports[i])
    for i in range(EVENT_SLICES):
        add_over_others(s, OF_EVENTS.chance[i], (none[i] + none[i + 1]) / 2, reports[i], reports[i + 1])


cdef bint load(Sum* s, const Allele* a, double people, const double* calibration, double critical) noexcept nogil:
    """Set the sum up for one variant, and return whether its facts are all numbers."""
    people = max(people, FEWEST_COPIES / (a.with_event[0] + a.censored[0])) if people == people else people
    cdef double per_exposure = 1 / (people * (a.with_event[1] + a.censored[1]))
    s.events = people * a.with_event[0]
    s.censored = people * a.censored[0]
    s.other_events = people * a.other_events
    s.other_places = people * a.other_places
    s.odds = a.share / (1 - a.share)
    s.of_event = scaled(from_sums(a.with_event[0], a.with_event[1], a.with_event[2], a.with_event[3]), per_exposure)
    s.of_censored = scaled(from_sums(a.censored[0], a.censored[1], a.censored[2], a.censored[3]), per_exposure)
    s.calibration = calibration[0]
    s.kept = INFINITY
    s.centre = 0
    s.spread = 1
    s.critical = critical
    s.negligible = (NEGLIGIBLE_CHANCE if isfinite(critical) else NEGLIGIBLE_IN_LIST) * min(s.events, 1)
    s.tester.informative_events = min(a.informative_events, 1)
    s.tester.pairing = a.pairing
    # A switch near the critical value must be exact, so it is then applied apart from the test.
    s.tester.switch = EARLY_SWITCH if s.switch and fabs(critical - s.switch) < FADE else s.switch
    s.size = 0
    if not isfinite(s.events + s.censored + s.other_events + per_exposure + calibration[0] + calibration[1]):
        return False
    s.centre = z_at_events(s, s.events)
    s.spread = 1 + (calibration[1] - 1) * s.events**2 / (s.events**2 + NEARLY_NORMAL**2)
    return critical == critical


cdef void list_results(Sum* s) noexcept nogil:
    """List the results of the studies that report one."""
    cdef double copies = s.events + s.censored
    s.kept = s.critical + KEPT_MARGIN
    if s.tester.test == SADDLEPOINT and s.switch + SHORT_OF_CRITICAL < s.critical < INFINITY:
        s.tester.switch = s.critical - SHORT_OF_CRITICAL
    if s.events < MOST_LISTED_MEAN or (s.fewest > 1 and copies - REACH * sqrt(copies) < s.fewest):
        list_whole_events(s)
    else:
        list_sliced_events(s)


cdef inline void add_chances_above(const Result* r, double z, const double* thresholds, Py_ssize_t size,
                                   double* out) noexcept nogil:
    cdef double per_sd = 1 / sqrt(r.variance + LEAST_VARIANCE)
    cdef double chance = r.chance
    cdef Py_ssize_t k
    for k in range(size):
        out[k] += chance * gp_quick_tail((thresholds[k] - z) * per_sd)


cdef void find_chances_beyond(const Sum* s, const double* thresholds, Py_ssize_t size, double* out) noexcept nogil:
    """Find the chance that a study reports a |z| beyond each of some rising thresholds."""
    cdef Py_ssize_t i, k, first, last
    cdef double reach, z
    cdef const Result* r
    for k in range(size):
        out[k] = 0
    for i in range(s.size):
        r = &s.results[i]
        reach = REACH * sqrt(r.variance)
        z = fabs(r.z)
        first = 0
        while first < size and thresholds[first] <= z - reach:
            out[first] += r.chance
            first += 1
        last = first
        while last < size and thresholds[last] < z + reach:
            last += 1
        add_chances_above(r, z, thresholds + first, last - first, out + first)
        if thresholds[0] < reach - z:  # the far tail
            add_chances_above(r, -z, thresholds, last, out)


cdef class CountSum:
    """Holds a study's test and the space for a variant's results, so each thread needs its own.

    The methods take the rows of `cox.alleles`, the people in each variant's study, and its calibration. That
    is the limits of the test's mean and standard deviation over those of the table, as (variants, 2).
    """

    cdef Sum sum
    cdef double[:, ::1] space

    def __init__(self, str test, *, double switch, double places, bint censored_alike, double min_mac):
        self.space = np.empty((MOST_RESULTS, 4))
        self.sum.results = <Result*> &self.space[0, 0]
        self.sum.tester = Tester(
            test=TESTS[test], places=places, informative_events=1, pairing=0, switch=switch, fade=FADE,
            se_at_null=True)
        self.sum.switch = switch
        self.sum.censored_alike = censored_alike
        self.sum.fewest = min_mac

    def power(self, const double[:, ::1] alleles, const double[::1] people, const double[:, ::1] calibration,
              const double[::1] critical):
        """Return the chance that |z| exceeds each variant's critical value."""
        result = np.full(people.shape[0], np.nan)
        cdef double[::1] out = result
        cdef Sum* s = &self.sum
        cdef Py_ssize_t v
        with nogil:
            for v in range(out.shape[0]):
                if load(s, <const Allele*> &alleles[v, 0], people[v], &calibration[v, 0], critical[v]):
                    list_results(s)
                    find_chances_beyond(s, &critical[v], 1, &out[v])
        return result

    def joint_power(self, const double[:, ::1] first, const double[:, ::1] second, const double[::1] people,
                    const double[:, ::1] calibration, const double[::1] critical):
        """Return the chance that two independent z are both reported, and have a length above the critical one."""
        result = np.full(people.shape[0], np.nan)
        cdef double[::1] out = result
        cdef double thresholds[ANGLES + 1]
        cdef double of_first[ANGLES + 1]
        cdef double of_second[ANGLES + 1]
        cdef Sum* s = &self.sum
        cdef Py_ssize_t v, k
        with nogil:
            for v in range(out.shape[0]):
                if not load(s, <const Allele*> &first[v, 0], people[v], &calibration[v, 0], critical[v]):
                    continue
                list_results(s)
                for k in range(ANGLES + 1):  # what the first z needs in the middle of each of the second's bands
                    thresholds[k] = critical[v] * sin(max(k - 0.5, 0) * M_PI / (2 * ANGLES))
                find_chances_beyond(s, thresholds, ANGLES + 1, of_first)

                if not load(s, <const Allele*> &second[v, 0], people[v], &calibration[v, 0], critical[v]):
                    continue
                list_results(s)
                for k in range(ANGLES + 1):
                    thresholds[k] = critical[v] * sin(k * M_PI / (2 * ANGLES))
                find_chances_beyond(s, thresholds, ANGLES + 1, of_second)

                out[v] = of_second[ANGLES] * of_first[0]
                for k in range(ANGLES):
                    out[v] += (of_second[k] - of_second[k + 1]) * of_first[ANGLES - k]
        return result

    def results(self, const double[:, ::1] alleles, const double[::1] people, const double[:, ::1] calibration,
                bint se_at_null):
        """Return a table of each variant's chances, z, variances of z and precisions. One with no answer is NaN."""
        cdef Sum* s = &self.sum
        cdef Py_ssize_t v
        cdef bint is_known
        s.tester.se_at_null = se_at_null
        space = np.asarray(self.space)
        tables = []
        for v in range(people.shape[0]):
            with nogil:
                is_known = load(s, <const Allele*> &alleles[v, 0], people[v], &calibration[v, 0], INFINITY)
                if is_known:
                    list_results(s)
            tables.append(space[:s.size].copy() if is_known else np.full((1, 4), np.nan))
        return tables

    def at_expected_counts(self, const double[:, ::1] alleles, const double[::1] people,
                           const double[:, ::1] calibration, const double[::1] critical):
        """Return z at the expected counts, and its standard deviation by the delta method, as (2, variants)."""
        result = np.full((2, people.shape[0]), np.nan)
        cdef double[:, ::1] out = result
        cdef Sum* s = &self.sum
        cdef Py_ssize_t v
        with nogil:
            for v in range(people.shape[0]):
                if load(s, <const Allele*> &alleles[v, 0], people[v], &calibration[v, 0], critical[v]):
                    find_at_expected_counts(s, &out[0, v], &out[1, v])
        return result


cdef void find_at_expected_counts(const Sum* s, double* z, double* sd) noexcept nogil:
    cdef Risk risk = risk_of(s, s.events, poisson(s.censored))
    cdef Cumulants others = risk.other_events
    cdef double step = SLOPE_STEP * min(sqrt(others.variance), others.mean)
    cdef double by_others, by_events
    z[0] = report_at(s, &risk, others.mean).z
    by_others = (report_at(s, &risk, others.mean + step).z - report_at(s, &risk, others.mean - step).z) / (2 * step)
    step = SLOPE_STEP * min(sqrt(s.events), s.events)
    by_events = (z_at_events(s, s.events + step) - z_at_events(s, s.events - step)) / (2 * step)
    sd[0] = sqrt(by_others * by_others * others.variance + by_events * by_events * s.events)


cdef inline double z_at_events(const Sum* s, double events) noexcept nogil:
    cdef Risk risk = risk_of(s, events, poisson(s.censored))
    return report_at(s, &risk, risk.other_events.mean).z
