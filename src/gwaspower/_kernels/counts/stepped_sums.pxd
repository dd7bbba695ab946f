# The chance that one allele count exceeds a random threshold, summed over the counts where they are few.
#
# X is the count, and the test rejects when √X is above the threshold T. The functions that work on one value have
# no branches, so that loops over them become vector instructions. See "The fast sum" in docs/binary.md.
#
# This file has no module to hold floating-point constants, so each is named in the function that uses it.

from libc.math cimport copysign, fabs, floor, sqrt

from ..simd cimport gp_exp, gp_log1p, gp_quick_tail

cdef enum:
    MOST_LISTED = 128  # counts of one group
    FEW_COPIES = 30  # a count that expects fewer is listed, and a larger one is taken as nearly normal
    LANES = 8  # thresholds, or counts, that are worked on side by side

cdef struct Count:  # the distribution of a group's copies of the allele
    double people, most  # `most` is the copies that one person can have
    double proportion  # of the group's chromosomes that have the allele
    double inbreeding  # the correlation between a person's two copies
    double mean, variance, third  # its cumulants

cdef struct Listing:  # the chances of a count's whole values, which are worked out as far as they are needed
    Py_ssize_t size
    double people, top
    double single, double_  # the odds of one copy and of two, against none
    double chance[MOST_LISTED]
    double at_least[MOST_LISTED]  # 1 less the chances of all lower values

cdef struct Root:  # the cumulants of a variable on the scale of √X
    double mean, variance, third

cdef struct Threshold:  # T over all values of Y, the other group's count
    Root total
    double blur  # its variance given Y
    double slope  # its change for a standard deviation of Y

cdef struct Thresholds:  # T at some values of Y, at each of which it is normal
    double mean[LANES]
    double variance[LANES]
    double weight[LANES]  # the chance of that value


cdef inline Count count_of(double people, double most, double proportion, double inbreeding) noexcept nogil:
    cdef double mean = people * most * proportion
    cdef double binomial_variance = mean * (1 - proportion)
    return Count(people=people, most=most, proportion=proportion, inbreeding=inbreeding, mean=mean,
                 variance=binomial_variance * (1 + inbreeding),
                 third=binomial_variance * (1 - 2 * proportion) * (1 + 3 * inbreeding))


cdef inline Root root_of(Count x) noexcept nogil:
    """Return the cumulants of √X, to the second order in 1 / its mean."""
    cdef double inverse = 1 / x.mean
    cdef double root = sqrt(x.mean)
    cdef double spread = x.variance * inverse
    cdef double skew = x.third * inverse
    return Root(mean=root * (1 - inverse * (spread / 8 - inverse * (skew / 16 - 15.0 / 128 * spread * spread))),
                variance=spread / 4 + inverse * (7.0 / 32 * spread * spread - skew / 8),
                third=(skew - 1.5 * spread * spread) * root * inverse / 8)


cdef inline void start_listing(Listing* listing, Count x) noexcept nogil:
    """Begin a count's listing with the chance that it is 0."""
    cdef double p = x.proportion
    cdef double two = max(p * (p + x.inbreeding * (1 - p)), 0) if x.most == 2 else 0.0
    cdef double one = max(x.most * p - 2 * two, 0)
    listing.size = 1
    listing.people = x.people
    listing.top = x.most * x.people
    listing.single = one / (1 - one - two)
    listing.double_ = two / (1 - one - two)
    listing.chance[0] = gp_exp(x.people * gp_log1p(-one - two))
    listing.at_least[0] = 1


cdef inline void list_up_to(Listing* listing, Py_ssize_t last) noexcept nogil:
    """Extend a listing to `last`.

    Each chance follows from the two before it, as the coefficients of a power of a quadratic do.
    """
    cdef Py_ssize_t k = listing.size
    cdef double previous = listing.chance[k - 1]
    cdef double earlier = listing.chance[k - 2] if k > 1 else 0.0
    cdef double at_least = listing.at_least[k - 1]
    cdef double inverse, chance
    while k <= last:
        inverse = 1.0 / k if k <= listing.top else 0.0
        chance = (listing.people + 1 - k) * listing.single * inverse * previous
        chance += (2 * listing.people + 2 - k) * listing.double_ * inverse * earlier
        at_least -= previous
        listing.chance[k] = chance
        listing.at_least[k] = at_least
        earlier = previous
        previous = chance if fabs(chance) > 1e-200 else 0.0  # subnormal numbers are slow
        k += 1
    listing.size = k


cdef inline double chance_from(const Listing* listing, Py_ssize_t x) noexcept nogil:
    """Return P(X ≥ x). Where subtracting from 1 has left only rounding, the first term is most of it."""
    return max(listing.at_least[x] - 1e-13, listing.chance[x], 0)


cdef inline double normal_deviate(double standardised, double skewness) noexcept nogil:
    """Return the w at which w + skewness·(w² − 1)/6 has this value, after Cornish and Fisher."""
    cdef double bend = skewness * (1.0 / 6)
    cdef double moved = standardised + bend
    return 2 * moved / (1 + sqrt(max(1 + 4 * bend * moved, 0.0)))


cdef inline double with_kurtosis(double deviate, double explained, double count) noexcept nogil:
    """Correct a deviate for the tails of a count's root, which are heavier than its skewness says.

    The root has this `explained` proportion of the variance. The term is a Poisson count's, and matters far out.
    """
    cdef double largest = 7  # the cubic would take over further out, where the tail is under 1e-11 anyway
    cdef double w = min(max(deviate, -largest), largest)
    return deviate - explained * explained * w * (w * w - 3) / (36 * count)


cdef inline double rounded_sign(double w) noexcept nogil:
    """Return about 2·Φ(w) − 1, from the triweight distribution with a variance of 1."""
    cdef double x = min(max(w * (1.0 / 3), -1.0), 1.0)
    cdef double square = x * x
    return x * (35 + square * (-35 + square * (21 - 5 * square))) * (1.0 / 16)


cdef inline double to_half_count(double count, double variance) noexcept nogil:
    """Return the mean distance from a blurred boundary to the middle of the whole counts on either side of it.

    Moving the boundary this far lets a smooth distribution stand for the whole counts. It is a sawtooth, which the
    blur rounds off and, at a standard deviation of half a count, removes. This form is within 0.01 of it.
    """
    cdef double past = count - floor(count + 0.5)
    cdef double sd = sqrt(variance) + 1e-9
    cdef double per_sd = 1 / sd
    cdef double gone_at = 0.47  # the sawtooth fades out over the quarter of a count before this
    cdef double fading = min(max((gone_at - sd) * 4, 0.0), 1.0)
    return fading * (0.5 * rounded_sign(past * per_sd) / rounded_sign(0.5 * per_sd) - past)


cdef inline double for_whole_others(Count y, double slope, double deviate, double noise) noexcept nogil:
    """Correct a deviate for Y's being whole.

    `noise` is the proportion of the variance that comes from anything but Y, and `slope` is the threshold's in Y.
    """
    cdef double correlation = copysign(sqrt(max(1 - noise, 0.0)), slope)
    cdef double largest = 6  # keeps the boundary's expansion from being used too far out
    cdef double w = min(max(-deviate * correlation, -largest), largest)
    cdef double sd = sqrt(y.variance)
    cdef double bend = y.third / (6 * y.variance)
    cdef double boundary = y.mean + sd * w + bend * (w * w - 1)
    # The boundary is known to about 0.03 of a count, so a step that close to it is shared between its sides.
    cdef double shift = to_half_count(boundary, y.variance * noise + 1e-3)
    return deviate - correlation * shift / max(sd + 2 * bend * w, 0.5 * sd)


cdef inline double deviate_of_many(Root x, Root t) noexcept nogil:
    """Return the w for which P(Z > w) is P(√X > T), where X expects many copies."""
    cdef double precision = 1 / (x.variance + t.variance)
    cdef double per_sd = sqrt(precision)
    cdef double gap = t.mean - x.mean
    cdef double crossing = t.mean - gap * t.variance * precision  # where √X and T are likeliest to meet
    cdef double in_counts = 4 * crossing * crossing * t.variance * x.variance * precision
    gap += to_half_count(crossing * crossing, in_counts) / (2 * crossing)
    cdef double deviate = normal_deviate(gap * per_sd, (x.third - t.third) * precision * per_sd)
    return with_kurtosis(deviate, x.variance * precision, x.mean * x.mean)


cdef inline double lane_total(const double* values) noexcept nogil:
    return ((values[0] + values[4]) + (values[2] + values[6])) + ((values[1] + values[5]) + (values[3] + values[7]))


cdef inline Py_ssize_t count_above(double root, Py_ssize_t most) noexcept nogil:
    """Return the first whole count whose root is above this, or `most` if that is less or the root is NaN."""
    cdef double count = 1 if root < 0 else root * root + 1
    return <Py_ssize_t> count if count < most else most


cdef inline double many_against_smooth(Count x, Count y, Threshold threshold) noexcept nogil:
    """Return P(√X > T), where both counts are nearly normal."""
    cdef Root root = root_of(x)
    cdef double noise = (root.variance + threshold.blur) / (root.variance + threshold.total.variance)
    cdef double deviate = with_kurtosis(deviate_of_many(root, threshold.total), 1 - noise, y.variance)
    return gp_quick_tail(for_whole_others(y, threshold.slope, deviate, noise))


cdef inline double few_against_smooth(Count x, Count y, Threshold threshold) noexcept nogil:
    """Return P(√X > T), going through the whole values of X that T may lie near."""
    cdef Root t = threshold.total
    cdef double sd = sqrt(t.variance)
    cdef double per_sd = 1 / (sd + 1e-30)
    cdef double skewness = t.third * per_sd * per_sd * per_sd
    cdef double noise = threshold.blur * per_sd * per_sd
    # In standard deviations of T. The low counts are the likelier ones, so they are followed further.
    cdef double sure_beyond = 3.7  # a tail of 1e-4, which is the accuracy of `gp_quick_tail`
    cdef double never_beyond = 5.5
    cdef Py_ssize_t sure = count_above(t.mean + sd * (sure_beyond + 2 * max(skewness, 0.0)), MOST_LISTED - LANES)
    cdef Py_ssize_t first = count_above(t.mean - never_beyond * sd, sure)
    sure = first + (sure - first + LANES - 1) // LANES * LANES
    cdef Listing listing
    start_listing(&listing, x)
    list_up_to(&listing, sure)
    cdef double terms[LANES]
    cdef const double* chances
    cdef double total = chance_from(&listing, sure)
    cdef int i
    while first < sure:
        for i in range(LANES):
            terms[i] = normal_deviate((t.mean - sqrt(<int> first + i)) * per_sd, -skewness)
            terms[i] = with_kurtosis(terms[i], 1 - noise, y.variance)
        if y.variance * noise < 0.25:  # only a boundary that is sharp in Y shows its steps
            for i in range(LANES):
                if fabs(terms[i]) < 4:
                    terms[i] = for_whole_others(y, threshold.slope, terms[i], noise)
        chances = &listing.chance[first]
        for i in range(LANES):
            terms[i] = chances[i] * gp_quick_tail(terms[i])
        total += lane_total(terms)
        first += LANES
    return total


cdef inline double many_against_whole(Root x, const Thresholds* t) noexcept nogil:
    """Return the weighted sum of P(√X > T) over some thresholds, where X is nearly normal."""
    cdef double terms[LANES]
    cdef int i
    for i in range(LANES):
        terms[i] = deviate_of_many(x, Root(t.mean[i], t.variance[i], 0))
    for i in range(LANES):
        terms[i] = t.weight[i] * gp_quick_tail(terms[i])
    return lane_total(terms)


cdef inline double few_against_whole(Listing* x, const Thresholds* t, int fewest, Py_ssize_t most) noexcept nogil:
    """Return the weighted sum of P(√X > T) over some thresholds, by the whole values of X up to `most`.

    X must also be at least `fewest` at the first threshold, and one fewer at each of the next.
    """
    cdef double terms[LANES]
    cdef double per_sd[LANES]
    cdef double lowest = 1e300, highest = 0, widest = 0
    cdef double sure_beyond = 3.7, never_beyond = 5  # standard deviations, much as in `few_against_smooth`
    cdef double sd, root
    cdef Py_ssize_t count
    cdef int i
    for i in range(LANES):
        sd = sqrt(t.variance[i])
        per_sd[i] = 1 / (sd + 1e-30)
        if t.weight[i] > 0:
            lowest = min(lowest, t.mean[i] - never_beyond * sd)
            highest = max(highest, t.mean[i] + sure_beyond * sd)
            widest = max(widest, sd)
    cdef Py_ssize_t first = count_above(lowest, most)
    cdef Py_ssize_t sure = count_above(highest, most)
    if first == most:
        return 0
    list_up_to(x, max(sure, <Py_ssize_t> fewest))
    if widest == 0:  # with no blur, each threshold is a single step
        for i in range(LANES):
            terms[i] = chance_from(x, max(count_above(t.mean[i], sure), <Py_ssize_t> (fewest - i)))
    else:
        for i in range(LANES):
            terms[i] = chance_from(x, max(sure, <Py_ssize_t> (fewest - i)))
        for count in range(first, min(sure, <Py_ssize_t> fewest)):  # apart, to keep the usual loop simple
            root = sqrt(count)
            for i in range(fewest - count, LANES):
                terms[i] += x.chance[count] * gp_quick_tail((t.mean[i] - root) * per_sd[i])
        for count in range(max(first, <Py_ssize_t> fewest), sure):
            root = sqrt(count)
            for i in range(LANES):
                terms[i] += x.chance[count] * gp_quick_tail((t.mean[i] - root) * per_sd[i])
    for i in range(LANES):
        terms[i] *= t.weight[i]
    return lane_total(terms)
