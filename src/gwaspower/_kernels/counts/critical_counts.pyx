"""Finds the allele count at which a test begins to reject: one point of a critical curve.

X is the count in the group that is enriched, and Y that in the other. Given Y = y, the test rejects when √X
exceeds a threshold. The threshold is random, because the counts leave z with a standard deviation s. Its
quantile at the normal deviate w solves z − w·s = c, the critical value. docs/binary.md has the method.
"""

from libc.math cimport INFINITY, NAN, fabs, isnan, sqrt

from .allele_counts cimport Group, Homozygotes, smooth_homozygotes
from .count_tables cimport Outcome, Studies, Study, test_counts

import numpy as np

cdef enum:
    MOST_STEPS = 40  # more than bisection alone would need

# In units of z. A parabola through three points this far apart, the middle one this near, errs by under 1e-4.
cdef const double SPACING = 0.2
cdef const double NEAR = 0.06
# z curves on the scale of √X itself, so both are also held to these proportions of it.
cdef const double RELATIVE_SPACING = 0.03
cdef const double RELATIVE_NEAR = 0.01
cdef const double FIT_TOLERANCE = 6e-3  # of a fit's last Newton step; z is then within 1e-4 too

# The Wald z falls again over the last tenth of the way to a group in which everyone has the allele. The search
# stops short of that, and beyond it z is continued along a line.
cdef const double FURTHEST = 0.88

# The expansions hold only while a second-order term is at most this proportion of the first-order one.
cdef const double LARGEST_SECOND_ORDER = 0.25
cdef const double NARROWEST_BRACKET = 1e-4  # over √X; if z has not come near by then, it jumps

# A flat stretch of z would throw a secant step far away. So √X grows by at most a factor in one step, and a slope
# that collapses to a small proportion of the last is put at a larger proportion.
cdef const double LARGEST_GROWTH = 4.0
cdef const double COLLAPSED_SLOPE = 0.1
cdef const double REDUCED_SLOPE = 0.3

cdef struct Search:
    Study* study
    int enriched  # 0 for the cases, 1 for the controls
    double counts[2]  # as each group counts them
    Homozygotes homozygotes[2]
    double slope  # of z in √X; each search starts from the last one's
    double distance  # of the last threshold from the count that shows no effect, in √X

cdef struct Point:
    double gap  # z less the critical value
    double sd

cdef struct Threshold:
    double mean, variance, third  # the cumulants, in √X


cdef void set_count(Search* search, int status, double count) noexcept nogil:
    """Give one group this count of the tested allele, and the homozygotes that go with it."""
    cdef Group* group = &search.study.groups[status]
    search.counts[status] = group.most * group.people - count if group.is_reversed else count
    search.homozygotes[status] = smooth_homozygotes(group, search.counts[status])
    if status != search.enriched and search.counts[status] == 1:  # the curve has a point of its own there
        search.homozygotes[status] = Homozygotes(0, 0, 0, 0)


cdef Point test_at(Search* search, double root) noexcept nogil:
    """Test the table in which √X is `root`, with z signed towards enrichment."""
    cdef Study* study = search.study
    set_count(search, search.enriched, root * root)
    cdef Outcome found = test_counts(study, search.counts, search.homozygotes)
    cdef double direction = -1 if search.enriched else 1
    cdef double gap = direction * found.z - study.critical
    if study.tester.switch and not isnan(gap):  # a corrected test is run only where the score test passes its switch
        gap = min(gap, direction * found.score - study.tester.switch)
    return Point(gap, sqrt(found.variance))


cdef Threshold threshold_near(Search* search, double root, Point middle) noexcept nogil:
    """Finish a search that has come near the threshold, with a parabola for z and a line for s."""
    cdef double step = min(SPACING / search.slope, RELATIVE_SPACING * root)
    cdef Point low = test_at(search, root - step)
    cdef Point high = test_at(search, root + step)
    cdef double slope = (high.gap - low.gap) / (2 * step)
    cdef double curvature = (high.gap + low.gap - 2 * middle.gap) / (2 * step * step)
    cdef double sd_slope = (high.sd - low.sd) / (2 * step)
    if slope <= 0 or fabs(curvature * step) > LARGEST_SECOND_ORDER * slope:  # z jumps here, as the saddlepoint's can
        slope = search.slope
        curvature = sd_slope = 0
    cdef double shift = -middle.gap / slope
    shift = -middle.gap / (slope + curvature * shift)
    search.slope = slope + 2 * curvature * shift
    # The quantile at w is the median + blur·w + bend·w².
    cdef double blur = (middle.sd + sd_slope * shift) / search.slope
    # Where the Wald z levels off both grow without bound, but a threshold that far out is never reached.
    blur = min(blur, 0.5 + 0.1 * root)
    cdef double bend_over_blur = (sd_slope - blur * curvature) / search.slope
    cdef double bend = blur * min(max(bend_over_blur, -LARGEST_SECOND_ORDER), LARGEST_SECOND_ORDER)
    return Threshold(mean=root + shift + bend, variance=blur * blur + 2 * bend * bend, third=6 * blur * blur * bend)


cdef Threshold find_threshold(Search* search, double other_count, double ratio) noexcept nogil:
    """Take secant steps in √X inside a bracket. `ratio` is the enriched group's size over the other's."""
    cdef Group* group = &search.study.groups[search.enriched]
    cdef double null = sqrt(ratio * other_count)
    cdef double furthest = sqrt(null * null + FURTHEST * (group.most * group.people - null * null))
    cdef double root = min(null + search.distance, furthest)
    cdef double low = 0, high = INFINITY
    cdef double following, secant, blur
    set_count(search, 1 - search.enriched, other_count)
    cdef Point point = test_at(search, root)
    cdef Point before
    for _ in range(MOST_STEPS):
        if isnan(point.gap):
            break
        if fabs(point.gap) < min(NEAR, RELATIVE_NEAR * root * search.slope):
            search.distance = max(root - null, RELATIVE_NEAR * root)
            return threshold_near(search, root, point)
        if point.gap > 0:
            high = root
        else:
            low = root
        if low >= furthest or high - low < NARROWEST_BRACKET * root:  # z never reaches c, or jumps over it
            search.slope = 2 / sqrt(1 + ratio)
            blur = point.sd / search.slope
            if low >= furthest:
                root -= point.gap / search.slope
            return Threshold(mean=root, variance=blur * blur, third=0)
        following = min(root - point.gap / search.slope, LARGEST_GROWTH * root, furthest)
        if not low < following < high:
            following = 0.5 * (low + high)
        before = point
        point = test_at(search, following)
        secant = (point.gap - before.gap) / (following - root)
        search.slope = secant if secant > COLLAPSED_SLOPE * search.slope else REDUCED_SLOPE * search.slope
        root = following
    return Threshold(NAN, NAN, NAN)


cdef bint begin(Search* search, Studies studies, Py_ssize_t variant, double enriched, double critical) noexcept nogil:
    """Turn to a variant, and return whether it has both cases and controls."""
    cdef bint has_both = studies.load(variant, critical)
    search.study = &studies.study
    search.study.tester.tolerance = FIT_TOLERANCE
    search.study.is_small = False  # a table of curves could not follow that change of method
    search.enriched = <int> enriched
    return has_both


def solve(Studies studies, const double[::1] enriched, const double[:, ::1] others, double critical):
    """Return the threshold's mean, variance and third cumulant, as (3, variants, counts).

    `enriched` is 0 where that group is the cases and 1 where it is the controls. `others` lists each variant's
    counts in the other group, with neighbours side by side. A fit that fails gives NaN.
    """
    result = np.full((3, others.shape[0], others.shape[1]), np.nan)
    cdef double[:, :, ::1] out = result
    cdef Search search
    cdef Threshold found
    cdef double ratio
    cdef Py_ssize_t variant, k
    with nogil:
        for variant in range(others.shape[0]):
            if not begin(&search, studies, variant, enriched[variant], critical):
                continue
            ratio = studies.study.groups[search.enriched].people / studies.study.groups[1 - search.enriched].people
            search.slope = 2 / sqrt(1 + ratio)  # as for two Poisson counts
            search.distance = critical / search.slope
            for k in range(others.shape[1]):
                found = find_threshold(&search, others[variant, k], ratio)
                out[0, variant, k] = found.mean
                out[1, variant, k] = found.variance
                out[2, variant, k] = found.third
    return result


def with_no_copies(Studies studies, const double[::1] enriched, const double[::1] others):
    """Return, as (2, variants), the z towards enrichment and its variance where X is 0 and Y is `others`."""
    result = np.full((2, others.shape[0]), np.nan)
    cdef double[:, ::1] out = result
    cdef Search search
    cdef Point found
    cdef Py_ssize_t variant
    with nogil:
        for variant in range(others.shape[0]):
            if begin(&search, studies, variant, enriched[variant], 0):
                set_count(&search, 1 - search.enriched, others[variant])
                found = test_at(&search, 0)
                out[0, variant] = found.gap
                out[1, variant] = found.sd * found.sd
    return result
