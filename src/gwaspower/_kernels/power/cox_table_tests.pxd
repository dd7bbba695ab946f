# The four Cox tests, where an allele holds the same share of the risk set at every event. Each event then falls on the
# allele or elsewhere as a coin does, so the tests are those of a binomial proportion. Counts need not be whole.

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, log, log1p, sqrt

from ..numerics.newton cimport Bracket, approximate_z, step_to_z, step_within
from ..simd cimport gp_mills

cdef enum:
    SCORE, WALD, FIRTH, SADDLEPOINT

cdef enum:
    MOST_TILTS = 60  # steps towards a saddlepoint, which usually takes two or three
    LARGEST_EXPONENT = 300  # keeps a generating function's square finite
    NEGLIGIBLE = 14  # on the log scale: a tail that is a millionth of the other

cdef struct Tester:
    int test
    double places  # in a person: 1 or 2
    double informative_events, pairing  # see `cox_alleles.pxd`
    double switch  # the score's |z| about which a corrected test takes over
    double fade  # it does so smoothly, within this distance on either side
    bint se_at_null

cdef struct Report:
    double z, precision


cdef inline double log_saddlepoint_tail(const Tester* t, double value, double people, double share, double rest,
                                        double negligible) noexcept nogil:
    """Return the log chance of a score above a positive value, or −∞ once that is known to be below `negligible`.

    The events are Poisson, with a mean of `people`. Each adds its person's copies less their mean. `rest` is
    1 − `share`, with all its digits.
    """
    cdef double variance = people * t.places * share * rest
    cdef double covariance = max(min(t.pairing * (share * rest) ** 2, share * rest), -min(share, rest) ** 2)
    cdef double tilt = min(log1p(value / variance * rest), LARGEST_EXPONENT / 2.0) / rest
    cdef Bracket bracket = Bracket(low=0, high=LARGEST_EXPONENT / rest, longest_step=tilt)
    cdef double own, other, excess, first, second, gap, gap_slope, gap_bend, exponent, step, root
    for _ in range(MOST_TILTS):
        # These are the generating function of one place less 1, and its two derivatives.
        own = expm1(tilt * rest)
        other = expm1(-tilt * share)
        excess = share * own + rest * other
        first = share * rest * (own - other)
        second = share * rest * (rest * (1 + own) + share * (1 + other))
        if t.places == 2:  # a person's is its square, with a term for the departure from Hardy-Weinberg proportions
            gap = own - other
            gap_slope = rest * (1 + own) + share * (1 + other)
            gap_bend = rest * rest * (1 + own) - share * share * (1 + other)
            second = 2 * (first * first + (1 + excess) * second + covariance * (gap_slope * gap_slope + gap * gap_bend))
            first = 2 * (first * (1 + excess) + covariance * gap * gap_slope)
            excess = excess * (2 + excess) + covariance * gap * gap
        exponent = tilt * value - people * excess
        if -exponent < negligible:
            return -INFINITY
        step = (people * first - value) / (people * second)
        if fabs(step) < 1e-4 * tilt:  # the exponent is at its maximum, and the rest hardly matters
            break
        tilt = step_within(&bracket, tilt, step, step)
    root = sqrt(2 * max(exponent, 1e-300))
    root = max(root + log(tilt * sqrt(people * second) / root) / root, 0)
    return log(gp_mills(root)) - 0.5 * root * root


cdef inline double saddlepoint_z(const Tester* t, double score, double people, double share) noexcept nogil:
    """Return the z that has the two tails' p-value. The tail that adds copies of the rarer side is the heavier."""
    cdef double rarer = min(share, 1 - share)
    cdef double log_p = log_saddlepoint_tail(t, fabs(score), people, rarer, 1 - rarer, -INFINITY)
    cdef double lighter = log_saddlepoint_tail(t, fabs(score), people, 1 - rarer, rarer, log_p - NEGLIGIBLE)
    cdef double z
    log_p = min(log_p + log1p(exp(lighter - log_p)), 0)
    z = approximate_z(log_p)
    for _ in range(2):
        z += step_to_z(z, log_p)
    return copysign(z, score)


cdef inline double log_ratio(double observed, double expected, double difference) noexcept nogil:
    """Return the log of the ratio, from the difference if that keeps more digits."""
    return log1p(difference / expected) if fabs(difference) < 0.5 * expected else log(observed / expected)


cdef inline Report report_of(const Tester* t, double events, double other_events, double odds) noexcept nogil:
    """Return what a test reports from the events with the allele and without, and its odds in the risk set.

    Under the Wald test, neither count may be 0.
    """
    cdef double total = events + other_events
    cdef double rest = 1 / (1 + odds)
    cdef double share = odds * rest
    cdef double score = events * rest - other_events * share
    cdef double own, other, corrected, estimate, weight
    cdef Report report
    if t.test == WALD:
        report.precision = sqrt(events * other_events / total)
        report.z = log(events / (other_events * odds)) * report.precision
        return report
    report.precision = sqrt(total * share * rest)
    report.z = score / report.precision
    weight = min((fabs(report.z) - t.switch + t.fade) / (2 * t.fade), 1)
    if t.test == SCORE or not weight > 0:
        return report

    if t.test == FIRTH:  # its penalty adds half an event to each count
        score += 0.5 * (rest - share)
        own = log_ratio(events + 0.5, (total + 1) * share, score)
        other = log_ratio(other_events + 0.5, (total + 1) * rest, -score)
        estimate = own - other
        corrected = copysign(sqrt(2 * max((events + 0.5) * own + (other_events + 0.5) * other, 0)), estimate)
    else:
        share *= t.informative_events
        total /= t.informative_events
        estimate = score / (total * share * (1 - share))
        corrected = saddlepoint_z(t, score, total / t.places, share)
    weight *= weight * (3 - 2 * weight)
    report.z += weight * (corrected - report.z)
    if not t.se_at_null and estimate != 0:
        report.precision += weight * (corrected / estimate - report.precision)
    return report
