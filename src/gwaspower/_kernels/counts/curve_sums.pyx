"""The fast sum over counts: the chance of rejecting in one direction, from tabulated critical curves.

X is the allele's count in the group that is enriched, and Y that in the other. The test rejects when √X exceeds a
threshold that depends on Y. Where Y expects many copies it is called smooth, and a table gives the threshold's
moments. Elsewhere it is called whole: a table gives the curve, and each value of Y is taken in turn.
`designs/binary/critical_curves.py` makes both tables, and docs/binary.md has the method.
"""

from libc.math cimport NAN, fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_log, gp_quick_tail
from .curve_places cimport Tail, Tails, count_in, enriched_group, fewest_tested, highest_fitted, may_fall_short
from .stepped_sums cimport (FEW_COPIES, LANES, MOST_LISTED, Count, Listing, Root, Threshold, Thresholds, count_of,
                            few_against_smooth, few_against_whole, list_up_to, many_against_smooth,
                            many_against_whole, root_of, start_listing)

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(sum_chances)
    """
    void sum_chances_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 64  # smooth rows that are worked on side by side

cdef const double NEGLIGIBLE_Y = 2e-4  # the chance of the values of Y that are taken together as the last

# The Wald test's rejections at X = 0 are looked for only within these limits.
cdef const double MOST_EXPECTED_COPIES = 10.0  # a larger X is 0 in under one study in 20,000
cdef const double LARGEST_RATIO = 0.1  # of the groups' sizes; half a copy does not enrich a larger group
cdef const double LARGEST_SHORTFALL = 0.4  # of the highest z, which is several of its standard deviations

cdef struct NoCopies:  # how the Wald z at X = 0 departs from that of a table without covariates
    double shift
    double variance  # times Y

cdef struct SmoothCurve:  # the threshold's moments, in the units of `smooth_threshold`
    double distance, slope, bend, blur, third
    NoCopies no_copies

cdef struct WholeCurve:  # the threshold's mean and variance, on the scales of `read_curve`
    double first_log_copies[2]  # at a Y of 0 and of 1
    double log_copies[6]  # the terms of a polynomial, for all higher Y
    double first_blurs[2]
    double blur[4]
    NoCopies no_copies

cdef struct Counts:  # the facts of `count_of`, for a block of rows
    double people[BLOCK]
    double proportion[BLOCK]
    double inbreeding[BLOCK]

cdef struct SmoothBlock:  # arranged by field, so that the loop over its rows can be vectorised
    Counts x, y
    double distance[BLOCK]
    double slope[BLOCK]
    double bend[BLOCK]
    double blur[BLOCK]
    double third[BLOCK]

cdef struct Task:
    Tails tails
    bint is_wald
    const SmoothCurve* smooth
    const WholeCurve* whole
    double* out


cdef inline Count count_at(const Counts* counts, int i, double most) noexcept nogil:
    return count_of(counts.people[i], most, counts.proportion[i], counts.inbreeding[i])


cdef inline void keep_count(Counts* counts, int i, Count count) noexcept nogil:
    counts.people[i] = count.people
    counts.proportion[i] = count.proportion
    counts.inbreeding[i] = count.inbreeding


cdef inline Threshold smooth_threshold(const SmoothBlock* b, int i, Count y, double critical) noexcept nogil:
    """Return the threshold of a block's row i.

    The curve's units are the standard deviations that √X − √(ratio·Y), and its second term, have with no effect.
    """
    cdef double ratio = b.x.people[i] / y.people
    cdef double unit = 0.5 * sqrt((1 + ratio) * (1 - y.proportion))
    cdef double unit_of_y = 0.5 * sqrt(ratio * (1 - y.proportion))
    cdef double slope = b.slope[i] * unit_of_y
    cdef double bend = b.bend[i] * unit_of_y
    cdef double blur = max(b.blur[i], 0.0) * unit * unit
    cdef double mean = sqrt(ratio * y.mean) + b.distance[i] * critical * unit
    cdef double variance = slope * slope + 2 * bend * bend + blur
    cdef double third = 6 * slope * slope * bend + b.third[i] * blur * unit
    return Threshold(Root(mean, variance, third), blur, slope)


cdef inline void sum_smooth_block(const Task* task, Py_ssize_t start) noexcept nogil:
    """Find the chances of a block of smooth rows: all as if X had many copies, and again where it has few."""
    cdef Tails t = task.tails
    cdef int size = <int> min(<Py_ssize_t> BLOCK, t.smooth_size - start)
    cdef int i
    cdef SmoothBlock b
    cdef double chance[BLOCK]
    cdef const SmoothCurve* curve
    cdef Py_ssize_t place, row
    cdef Count x, y
    for i in range(BLOCK):
        place = start + min(i, size - 1)  # the last row fills the block
        row = t.smooth_rows[place]
        keep_count(&b.x, i, count_in(&t, row, enriched_group(&t, row)))
        keep_count(&b.y, i, count_in(&t, row, 1 - enriched_group(&t, row)))
        curve = &task.smooth[place]
        b.distance[i] = curve.distance
        b.slope[i] = curve.slope
        b.bend[i] = curve.bend
        b.blur[i] = curve.blur
        b.third[i] = curve.third
    for i in range(BLOCK):
        y = count_at(&b.y, i, t.most)
        chance[i] = many_against_smooth(count_at(&b.x, i, t.most), y, smooth_threshold(&b, i, y, t.critical))
    for i in range(size):
        x = count_at(&b.x, i, t.most)
        y = count_at(&b.y, i, t.most)
        if not is_known(x.mean + y.mean + b.distance[i]):
            chance[i] = NAN
        elif x.mean < FEW_COPIES:
            chance[i] = few_against_smooth(x, y, smooth_threshold(&b, i, y, t.critical))
            chance[i] += with_no_copies(task, x, y, task.smooth[start + i].no_copies, 0)
        task.out[t.smooth_rows[start + i]] = chance[i]


cdef inline bint is_known(double value) noexcept nogil:
    return fabs(value) < 1e300


cdef inline void read_curve(const WholeCurve* curve, Count x, Count y, double per_log, int first,
                            Thresholds* t) noexcept nogil:
    """Find the threshold's mean and variance at LANES values of Y, from `first` on.

    The curve goes by the log of Y's copies, which are a count over the uncounted allele's frequency. It holds the
    log of the threshold's copies, and its variance over about what a constant blur in each carrier would give.
    """
    cdef double place, value, count, uncounted
    cdef double copies[LANES]
    cdef double per_top = 1 / (x.most * x.people)
    cdef double past_top = y.most * y.people + 0.5
    cdef int i, k
    for i in range(LANES):
        count = max(first + i, 2)
        copies[i] = count * (past_top - 2) / (2 * max(past_top - count, 0.5))  # over those of a count of 2
    for i in range(LANES):
        place = gp_log(copies[i]) * per_log - 1
        value = curve.log_copies[5]
        for k in range(4, -1, -1):
            value = value * place + curve.log_copies[k]
        t.mean[i] = value
        t.variance[i] = curve.blur[0] + place * (curve.blur[1] + place * (curve.blur[2] + place * curve.blur[3]))
    if first == 0:
        for i in range(2):
            t.mean[i] = curve.first_log_copies[i]
            t.variance[i] = curve.first_blurs[i]
    for i in range(LANES):
        copies[i] = gp_exp(t.mean[i])
    for i in range(LANES):
        uncounted = 1 / (1 + copies[i] * per_top)
        count = copies[i] * uncounted
        t.mean[i] = sqrt(count)
        t.variance[i] = max(t.variance[i], 0.0) * uncounted * (1 + count * uncounted / (first + i + 0.5))


cdef inline double sum_whole(Count x, Count y, const WholeCurve* curve, double critical, int fewest) noexcept nogil:
    """Return the chance of one whole row, going through the values of Y, LANES at a time.

    A study in which X + Y is below `fewest` does not reject.
    """
    cdef bint has_many = x.mean >= FEW_COPIES and not may_fall_short(x, fewest)
    cdef double top = y.most * y.people
    cdef double per_log = 2 / gp_log(highest_fitted(y.mean / (1 - y.proportion), top) * (0.5 - 1 / (top + 0.5)))
    # A higher X is far less likely than the significance level.
    cdef double reach = critical + 2
    cdef double most = x.mean + reach * (sqrt(x.variance) + reach * (1 + x.inbreeding) / 6)
    cdef Listing x_listing, y_listing
    cdef Root x_root
    start_listing(&y_listing, y)
    start_listing(&x_listing, x)
    if has_many:
        x_root = root_of(x)

    cdef Thresholds t
    cdef double total = 0
    cdef double left
    cdef int turn, first, i
    for turn in range(MOST_LISTED // LANES - 1):
        first = turn * LANES
        read_curve(curve, x, y, per_log, first, &t)
        list_up_to(&y_listing, first + LANES)
        for i in range(LANES):
            left = y_listing.at_least[first + i]
            t.weight[i] = y_listing.chance[first + i] if y_listing.at_least[first + i + 1] > NEGLIGIBLE_Y else left
            t.weight[i] = t.weight[i] if left > NEGLIGIBLE_Y else 0.0
        if has_many:
            total += many_against_whole(x_root, &t)
        else:
            total += few_against_whole(&x_listing, &t, fewest - first, <Py_ssize_t> min(most, MOST_LISTED - 1.0))
        if not y_listing.at_least[first + LANES] > NEGLIGIBLE_Y:
            break
        # The Wald test's threshold falls at first. Once it rises out of X's reach, no later value of Y matters.
        if t.mean[LANES - 1] > max(t.mean[LANES - 2], sqrt(most) + 3 * sqrt(t.variance[LANES - 1])):
            break
    return total


cdef inline double z_with_no_copies(double ratio, double count) noexcept nogil:
    """Return the Wald z of Firth's fit to a table without covariates, in which X is 0 and Y is `count`."""
    return -gp_log(ratio * (2 * count + 1)) * sqrt(count * (count + 0.5) / 2) / (count + 1)


cdef inline double with_no_copies(const Task* task, Count x, Count y, NoCopies departure, int fewest) noexcept nogil:
    """Return the chance that the Wald test finds a very small group to be enriched though it has no copy at all.

    Firth's fit, which stands in there, gives that group half a copy. No curve in X can show this.
    """
    cdef double ratio = x.people / y.people
    if not (task.is_wald and x.mean < MOST_EXPECTED_COPIES and ratio < LARGEST_RATIO):
        return 0
    cdef double needed = task.tails.critical - departure.shift
    cdef double highest_z = -gp_log(ratio * max(2 * y.mean - 8 * sqrt(y.variance), 5.0)) / sqrt(2)
    if highest_z < needed - LARGEST_SHORTFALL:
        return 0
    cdef Listing listing
    start_listing(&listing, x)
    cdef double none = listing.chance[0]
    cdef double variance = max(departure.variance, 1e-20)
    if y.mean > MOST_LISTED / 2:
        variance = (variance + 0.5 * y.variance / y.mean) / y.mean
        return none * gp_quick_tail((needed - z_with_no_copies(ratio, y.mean)) / sqrt(variance))
    cdef int last = <int> (y.mean + 4 * sqrt(y.variance) + 4)
    cdef double total = 0
    cdef double shortfall
    cdef int count
    start_listing(&listing, y)
    list_up_to(&listing, last)
    for count in range(max(fewest, 1), last):
        shortfall = needed - z_with_no_copies(ratio, count)
        total += listing.chance[count] * gp_quick_tail(shortfall * sqrt(count / variance))
    return none * total


cdef void sum_chances "sum_chances"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Count x, y
    cdef const WholeCurve* curve
    cdef Py_ssize_t i, row
    cdef int fewest
    for i in range((t.tails.smooth_size + BLOCK - 1) // BLOCK):
        sum_smooth_block(&t, i * BLOCK)
    for i in range(t.tails.size - t.tails.smooth_size):
        row = t.tails.whole_rows[i]
        curve = &t.whole[i]
        x = count_in(&t.tails, row, enriched_group(&t.tails, row))
        y = count_in(&t.tails, row, 1 - enriched_group(&t.tails, row))
        if is_known(x.mean + y.mean + curve.first_log_copies[0] + curve.first_log_copies[1] + curve.log_copies[0]):
            fewest = <int> fewest_tested(&t.tails, row)
            t.out[row] = sum_whole(x, y, curve, t.tails.critical, fewest)
            t.out[row] += with_no_copies(&t, x, y, curve.no_copies, fewest)
        else:
            t.out[row] = NAN


def chances(Tail tail, const double[:, ::1] smooth_curves, const double[:, ::1] whole_curves, bint is_wald):
    """Return each row's chance. The curves are (some rows, outputs), in the order of the tail's places."""
    result = np.empty(tail.tails.size)
    cdef double[::1] out = result
    cdef Task task = Task(tails=tail.tails, is_wald=is_wald, smooth=NULL, whole=NULL, out=&out[0])
    if len(smooth_curves):
        task.smooth = <const SmoothCurve*> &smooth_curves[0, 0]
    if len(whole_curves):
        task.whole = <const WholeCurve*> &whole_curves[0, 0]
    with nogil:
        sum_chances_at(level(), &task)
    return result
