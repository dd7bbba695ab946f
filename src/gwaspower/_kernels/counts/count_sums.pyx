"""The full sum: power as a sum over the allele counts of cases and of controls.

See "Power by counts" in docs/binary.md. A pair of counts fills the cells with its expected people, and the real test on
them gives z. What is still random (covariates, homozygotes, a cohort's number of cases) gives z a variance by the delta
method. The sum goes in these steps.

1. Each group's likely counts are listed.
2. z and its variance are smooth in the counts, so they are fitted only at a small grid of nodes, and interpolated.
3. The inner group, whose count moves z the more, keeps all its counts. The outer group's are merged into fewer entries.
4. Each outer entry makes a row of pairs with the inner counts, whose chances of rejecting are summed by vector code.
   A pair that has fewer copies in all than the test needs is left out.
5. Where the variance is too small to hide the interpolation's error, pairs near the critical value get their own fit.

The constants trade time for accuracy. `fineness` refines the grids, to show what they leave.
"""

from libc.math cimport NAN, ceil, fabs, isnan, log, round, sqrt

from ..cpu cimport level
from ..simd cimport gp_dot, gp_tail
from .allele_counts cimport MOST_COUNTS, Group, Homozygotes, copies_at, homozygotes, list_counts, merge_counts
from .count_nodes cimport MOST_NODES, STENCIL, Nodes, Stencil, place_nodes, scale_stencils, stencil_for
from .count_tables cimport FIXED, Outcome, Studies, Study, expected_count, reported, set_people, test_counts, test_table
from .table_tests cimport SPA, switched_z

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(sum_row)
    """
    void sum_row_at(int level, void* task) noexcept nogil

cdef enum:
    MOST_PAIRS = 16384  # of counts that are summed; four times as many where z has no variance
    LEAST_ROWS = 24  # outer entries, however many inner counts there are
    MOST_CLOSE_CALLS = 8192

    # The most counts that are listed for a group. Covariates smooth the steps in power, so fewer serve.
    LISTED_WITH_COVARIATES = 128
    LISTED_WITHOUT_COVARIATES = 768

    # Homozygotes are gone through one by one where fewer than this are expected, as they are then far from normal.
    FEW_HOMOZYGOTES = 20
    TINY_STUDY = 60  # people; z is so uneven in the counts that every pair is then a close call

# A count is left out if its chance is below both of these. The second keeps the true size accurate at a small α.
cdef const double NEGLIGIBLE_CHANCE = 1e-9
cdef const double NEGLIGIBLE_BESIDE_TAIL = 2e-4  # times the normal tail at the critical value
cdef const double NEGLIGIBLE_HOMOZYGOTES = 1e-5  # the chance of a number of them, given the counts

# The widest spacing of the nodes in z. The saddlepoint's far tail fades as z grows, which bends it, most at small z.
cdef const double Z_SPACING = 4.0
cdef const double SPA_Z_SPACING = 1.5
cdef const double SPA_SMALL_Z_SPACING = 0.7
cdef const double NODE_TOLERANCE = 1e-2  # of a node's fit; leaves z within about 3e-4, less than interpolation does

# A critical value beyond this is genome-wide or nearly so. A corrected z that large has passed its switch.
cdef const double LARGE_Z = 4.0

# A pair is a close call if z has little variance, and is within a margin and a few standard deviations of the
# critical value. The margins allow for the interpolation's error, which is larger at a small z.
cdef const double LITTLE_VARIANCE = 0.002
cdef const double CLOSE_SDS = 6.0
cdef const double LARGE_Z_MARGIN = 0.05
cdef const double SMALL_Z_MARGIN = 0.2
cdef const double NO_LIMIT = 1e9
# A fit is dear, so unlikely pairs keep their interpolated z.
cdef const double LEAST_SEARCHED = 2e-4  # in a long sum, the chance that a row's likeliest pair needs
cdef const double LEAST_REFITTED = 3e-4  # a pair's chance, over the power

cdef const double LEAST_VARIANCE = 1e-24  # stands in for 0 in a divisor
cdef const double FAR_TAIL_REACH = 50.0  # the square of a deviate whose tail, about 1e-12, cannot matter

cdef struct Chances:
    double up, down  # of rejecting with a positive and with a negative estimate

cdef struct CloseCall:
    double inner_count, outer_count
    double chance  # of the pair
    Chances rejects  # as interpolated

cdef struct Sum:  # the state of one variant's sum
    double fineness
    double fewest  # copies in both groups together, below which the test is not run
    double negligible  # a chance
    int inner  # which group that is: 0 for the cases and 1 for the controls
    bint is_sharp  # whether z has no variance, given the counts
    bint enumerates_homozygotes  # in a close call
    double z_range[2]  # over each group's counts
    Nodes nodes[2]
    double z[MOST_NODES * MOST_COUNTS]  # (outer nodes, inner counts)
    double variance[MOST_NODES * MOST_COUNTS]
    double score[MOST_NODES * MOST_COUNTS]
    double row_space[4 * MOST_COUNTS]
    double tested_chance[MOST_COUNTS]  # of each inner count in one row, or 0 if its pair has too few copies
    Py_ssize_t close_call_count
    CloseCall close_calls[MOST_CLOSE_CALLS]

cdef struct Row:  # the pairs of one outer entry with each inner count
    Py_ssize_t size
    const double* chance  # of each inner count
    Stencil stencil
    const double* node_z[STENCIL]  # the rows of the stencil's outer nodes
    const double* node_variance[STENCIL]
    const double* node_score[STENCIL]
    double critical
    double certain  # the square of a normal deviate whose tail is negligible
    double switch  # 0 if the score test need not be heeded
    bint is_sharp
    # What `sum_row` finds for each pair, and in total.
    double* z
    double* variance
    double* up
    double* down
    Chances total


cdef inline void interpolate(const double** rows, const double* weights, Py_ssize_t size, double* out) noexcept nogil:
    cdef double w0 = weights[0], w1 = weights[1], w2 = weights[2], w3 = weights[3]
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = (w0 * rows[0][i] + w1 * rows[1][i]) + (w2 * rows[2][i] + w3 * rows[3][i])


cdef inline bint is_certain(double gap, double variance, double certain) noexcept nogil:
    return gap * gap > certain * variance


cdef inline void reject_sharply(Row* r) noexcept nogil:
    """Find the chances of rejecting, each 0 or 1, in a row whose z has no variance."""
    cdef Py_ssize_t i
    for i in range(r.size):
        r.variance[i] = 0
    for i in range(r.size):
        r.up[i], r.down[i] = 1.0 if r.z[i] > r.critical else 0.0, 1.0 if -r.z[i] > r.critical else 0.0


cdef inline void reject_by_chance(Row* r) noexcept nogil:
    """Find the chances of rejecting in a row whose z is normal. Until the end, `up` and `down` are work space."""
    cdef Py_ssize_t i
    cdef double* change = r.up  # of z across the counts that the outer entry stands for
    cdef int far_tail_matters = 0
    interpolate(r.node_z, r.stencil.change, r.size, change)
    interpolate(r.node_variance, r.stencil.weight, r.size, r.variance)
    for i in range(r.size):
        r.variance[i] = (r.variance[i] if r.variance[i] > LEAST_VARIANCE else LEAST_VARIANCE) + change[i] * change[i]
        far_tail_matters |= FAR_TAIL_REACH * r.variance[i] > r.critical * r.critical

    # Most counts are too far from the critical value for their variance to matter.
    cdef double* gap = r.down
    cdef double* near_tail = r.up
    for i in range(r.size):
        gap[i] = r.critical - fabs(r.z[i])
        near_tail[i] = 0.0 if gap[i] > 0 else 1.0
    cdef Py_ssize_t first = 0, stop = r.size
    while first < stop and is_certain(gap[first], r.variance[first], r.certain):
        first += 1
    while first < stop and is_certain(gap[stop - 1], r.variance[stop - 1], r.certain):
        stop -= 1
    stop = min(first + (stop - first + 3) // 4 * 4, r.size)  # whole vectors of four
    for i in range(first, stop):
        near_tail[i] = gp_tail(gap[i] / sqrt(r.variance[i]))

    cdef double tail
    for i in range(r.size):
        tail = near_tail[i]
        r.up[i], r.down[i] = tail if r.z[i] > 0 else 0.0, 0.0 if r.z[i] > 0 else tail
    if far_tail_matters:
        for i in range(r.size):
            tail = gp_tail((r.critical + fabs(r.z[i])) / sqrt(r.variance[i]))
            r.up[i] += 0.0 if r.z[i] > 0 else tail
            r.down[i] += tail if r.z[i] > 0 else 0.0


cdef void sum_row "sum_row"(void* task) noexcept nogil:
    cdef Row r = (<Row*> task)[0]
    cdef double* score = r.down
    cdef Py_ssize_t i
    interpolate(r.node_z, r.stencil.weight, r.size, r.z)
    if r.switch:
        interpolate(r.node_score, r.stencil.weight, r.size, score)
        for i in range(r.size):
            r.z[i] = switched_z(r.z[i], score[i], r.switch, r.critical)
    if r.is_sharp:
        reject_sharply(&r)
    else:
        reject_by_chance(&r)
    (<Row*> task).total = Chances(up=gp_dot(r.up, r.chance, r.size), down=gp_dot(r.down, r.chance, r.size))


cdef inline Chances chances_of(const Study* s, Outcome found) noexcept nogil:
    cdef double z = reported(s, found.z)
    cdef double sd = sqrt(found.variance + LEAST_VARIANCE)
    return Chances(up=gp_tail((s.critical - z) / sd), down=gp_tail((s.critical + z) / sd))


cdef Chances test_pair(Study* s, const double* counts, bint enumerates_homozygotes) noexcept nogil:
    """Return the chances of rejecting at one pair of counts, from its own fit or from one for each set of homozygotes.

    Without covariates the test depends only on the counts and on the two groups' homozygotes together.
    """
    cdef Homozygotes[2] doubles = [homozygotes(&s.groups[0], counts[0]), homozygotes(&s.groups[1], counts[1])]
    if not (enumerates_homozygotes and doubles[0].size and doubles[1].size):
        return chances_of(s, test_counts(s, counts, doubles))
    cdef Chances total = Chances(0, 0)
    cdef Py_ssize_t in_both, in_cases, most_in_cases  # homozygotes, beyond the fewest that there can be
    cdef double chance, z
    for in_both in range(doubles[0].size + doubles[1].size - 1):
        most_in_cases = min(in_both, doubles[0].size - 1)
        chance = 0
        for in_cases in range(max(0, in_both - doubles[1].size + 1), most_in_cases + 1):
            chance += s.groups[0].terms[0][in_cases] * s.groups[1].terms[0][in_both - in_cases]
        if chance > NEGLIGIBLE_HOMOZYGOTES:
            set_people(s, 0, counts[0], doubles[0].first + most_in_cases)
            set_people(s, 1, counts[1], doubles[1].first + in_both - most_in_cases)
            z = reported(s, test_table(s))
            total.up += chance * (z > s.critical) + 0 * z  # the last term carries NaN through
            total.down += chance * (-z > s.critical)
    return total


cdef inline double z_spacing(const Study* s) noexcept nogil:
    if s.tester.test != SPA:
        return Z_SPACING
    return SPA_Z_SPACING if s.critical > LARGE_Z else SPA_SMALL_Z_SPACING


cdef void lay_out_grid(Study* s, Sum* work) noexcept nogil:
    """Place both groups' nodes, and choose the inner group."""
    # The variance that a group's count gives the log odds ratio says how far that count can move z.
    cdef double variance[2]
    cdef int status
    for status in range(2):
        variance[status] = 1 / (expected_count(&s.groups[status]) + 1)
    for status in range(2):
        work.z_range[status] = 2 * sqrt(-2 * log(work.negligible) * variance[status] / (variance[0] + variance[1]))
        place_nodes(&s.groups[status], &work.nodes[status], max(ceil(work.z_range[status] / z_spacing(s)), 2),
                    work.fineness)
        scale_stencils(&work.nodes[status])
    work.inner = variance[1] > variance[0]


cdef bint fit_nodes(Study* s, Sum* work, Outcome[MOST_NODES]* fitted) noexcept nogil:
    """Test every pair of nodes into fitted[outer node][inner node], and return whether all the fits succeed."""
    cdef int inner = work.inner, outer = 1 - work.inner
    cdef const Nodes* inner_nodes = &work.nodes[inner]
    cdef const Nodes* outer_nodes = &work.nodes[outer]
    cdef double counts[2]
    cdef Homozygotes doubles[2]
    cdef Py_ssize_t i, j, turn
    for j in range(outer_nodes.size):
        counts[outer] = outer_nodes.count[j]
        doubles[outer] = outer_nodes.homozygotes[j]
        for turn in range(inner_nodes.size):
            i = inner_nodes.size - 1 - turn if j % 2 else turn  # to and fro, as each fit starts from the last
            counts[inner] = inner_nodes.count[i]
            doubles[inner] = inner_nodes.homozygotes[i]
            fitted[j][i] = test_counts(s, counts, doubles)
            if not fabs(fitted[j][i].z) + fitted[j][i].variance < 1e300:
                return False
    return True


cdef double fill_surface(Study* s, Sum* work) noexcept nogil:
    """Fit every pair of nodes, and interpolate to each count of the inner group.

    Returns the variance of z at the middle pair, or NaN if a fit fails.
    """
    cdef Outcome fitted[MOST_NODES][MOST_NODES]
    cdef double usual_tolerance = s.tester.tolerance
    s.tester.tolerance = NODE_TOLERANCE / work.fineness ** 4
    cdef bint succeeds = fit_nodes(s, work, fitted)
    s.tester.tolerance = usual_tolerance
    if not succeeds:
        return NAN

    cdef const Group* inner = &s.groups[work.inner]
    cdef const Nodes* inner_nodes = &work.nodes[work.inner]
    cdef const Nodes* outer_nodes = &work.nodes[1 - work.inner]
    cdef const Outcome* node
    cdef double z, variance, change, score
    cdef Py_ssize_t i, j, k
    cdef Stencil stencil
    stencil.first = 0
    for i in range(inner.size):
        stencil = stencil_for(inner_nodes, inner.count[i], inner.variance[i], max(stencil.first - 1, 0))
        for j in range(outer_nodes.size):
            z = variance = change = score = 0
            for k in range(stencil.size):
                node = &fitted[j][stencil.first + k]
                z += stencil.weight[k] * node.z
                change += stencil.change[k] * node.z
                variance += stencil.weight[k] * node.variance
                score += stencil.weight[k] * node.score
            work.z[j * inner.size + i] = z
            work.variance[j * inner.size + i] = variance + change * change
            work.score[j * inner.size + i] = score
    return fitted[outer_nodes.size // 2][inner_nodes.size // 2].variance


cdef void merge_outer_counts(Study* s, const Sum* work, double variance) noexcept nogil:
    """Merge counts while z moves across them by less than its own standard deviation, or there are too many pairs."""
    cdef Py_ssize_t inner_size = s.groups[work.inner].size
    cdef double most_pairs = 4 * MOST_PAIRS if work.is_sharp else MOST_PAIRS
    cdef double rows = min(work.z_range[1 - work.inner] / sqrt(variance + LEAST_VARIANCE), most_pairs / inner_size)
    cdef double entries = work.fineness ** 3 * max(rows, LEAST_ROWS)
    cdef double in_tails = work.fineness ** 3 * max(MOST_PAIRS / 4.0 / inner_size, LEAST_ROWS)
    merge_counts(&s.groups[1 - work.inner], <Py_ssize_t> entries, <Py_ssize_t> in_tails)


cdef inline double largest(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t i
    for i in range(size):
        most = max(most, values[i])
    return most


cdef inline double close_margin(const Study* s, const Sum* work) noexcept nogil:
    if work.enumerates_homozygotes and s.groups[0].people + s.groups[1].people <= TINY_STUDY:
        return NO_LIMIT
    return LARGE_Z_MARGIN if s.critical > LARGE_Z else SMALL_Z_MARGIN


cdef inline void note_close_calls(const Study* s, Sum* work, const Row* row, Py_ssize_t entry) noexcept nogil:
    """List the close calls in the row of this outer entry, which has just been summed."""
    cdef const Group* inner = &s.groups[work.inner]
    cdef const Group* outer = &s.groups[1 - work.inner]
    cdef double margin = close_margin(s, work)
    cdef bint is_near
    cdef Py_ssize_t i
    for i in range(row.size):
        if not (work.enumerates_homozygotes or row.variance[i] < LITTLE_VARIANCE):
            continue
        is_near = (fabs(row.z[i]) - row.critical) ** 2 < margin * margin + CLOSE_SDS * CLOSE_SDS * row.variance[i]
        if is_near and work.close_call_count < MOST_CLOSE_CALLS:
            work.close_calls[work.close_call_count] = CloseCall(
                inner_count=inner.count[i], outer_count=outer.count[entry],
                chance=row.chance[i] * outer.chance[entry], rejects=Chances(up=row.up[i], down=row.down[i]))
            work.close_call_count += 1


cdef inline void prepare_row(const Study* s, Sum* work, Row* row) noexcept nogil:
    """Set what all of a variant's rows share."""
    row.size = s.groups[work.inner].size
    row.critical = s.critical
    row.certain = -2 * log(work.negligible)
    row.switch = s.tester.switch if s.critical < LARGE_Z else 0
    row.z = work.row_space
    row.variance = row.z + row.size
    row.up = row.variance + row.size
    row.down = row.up + row.size


cdef inline const double* tested_chances(const Study* s, Sum* work, Py_ssize_t entry) noexcept nogil:
    """Return the chance of each inner count, less that of having too few copies beside this outer entry."""
    cdef const Group* inner = &s.groups[work.inner]
    cdef const Group* outer = &s.groups[1 - work.inner]
    if not work.fewest:
        return inner.chance
    cdef double needed = work.fewest - copies_at(outer, entry)
    cdef double width
    cdef Py_ssize_t i
    for i in range(inner.size):
        width = sqrt(1 + 12 * (inner.variance[i] + outer.variance[entry]))  # of the counts that the pair stands for
        work.tested_chance[i] = inner.chance[i] * min(max((copies_at(inner, i) - needed + 0.5) / width + 0.5, 0.0), 1.0)
    return work.tested_chance


cdef Chances sum_rows(const Study* s, Sum* work) noexcept nogil:
    """Return the chances of rejecting by the interpolated z, and list the close calls."""
    cdef const Group* inner = &s.groups[work.inner]
    cdef const Group* outer = &s.groups[1 - work.inner]
    cdef double least_searched = 0  # the chance of an outer entry
    if inner.size * outer.size >= MOST_PAIRS // 2:
        least_searched = LEAST_SEARCHED / largest(inner.chance, inner.size)
    cdef Chances total = Chances(0, 0)
    cdef bint has_whole_counts
    cdef Py_ssize_t entry, k, start
    cdef Row row
    prepare_row(s, work, &row)
    work.close_call_count = 0
    for entry in range(outer.size):
        has_whole_counts = inner.is_lattice and outer.variance[entry] == 0
        row.is_sharp = work.is_sharp and has_whole_counts
        row.chance = tested_chances(s, work, entry)
        row.stencil = stencil_for(&work.nodes[1 - work.inner], outer.count[entry], outer.variance[entry], 0)
        for k in range(STENCIL):
            start = (row.stencil.first + min(k, row.stencil.size - 1)) * row.size
            row.node_z[k] = work.z + start
            row.node_variance[k] = work.variance + start
            row.node_score[k] = work.score + start
        sum_row_at(level(), &row)
        total.up += outer.chance[entry] * row.total.up
        total.down += outer.chance[entry] * row.total.down
        if has_whole_counts and outer.chance[entry] > least_searched:
            note_close_calls(s, work, &row, entry)
    return total


cdef Chances settle_close_calls(Study* s, const Sum* work, Chances total) noexcept nogil:
    """Return the total, with the interpolated chances of the likelier close calls replaced by their own fits'."""
    cdef double least_refitted = max(LEAST_REFITTED * (total.up + total.down), work.negligible)
    cdef double counts[2]
    cdef const CloseCall* call
    cdef Chances exact
    cdef Py_ssize_t k
    for k in range(work.close_call_count):
        call = &work.close_calls[k]
        if call.chance > least_refitted:
            counts[work.inner] = call.inner_count
            counts[1 - work.inner] = round(call.outer_count)
            exact = test_pair(s, counts, work.enumerates_homozygotes)
            total.up += call.chance * (exact.up - call.rejects.up)
            total.down += call.chance * (exact.down - call.rejects.down)
    return total


cdef Chances sum_over_counts(Study* s, Sum* work) noexcept nogil:
    """Return the chances of rejecting for the variant that is loaded, or NaN if they cannot be found."""
    cdef double most_listed = LISTED_WITH_COVARIATES if s.has_covariates else LISTED_WITHOUT_COVARIATES
    cdef int status
    work.negligible = min(NEGLIGIBLE_CHANCE, max(NEGLIGIBLE_BESIDE_TAIL * gp_tail(s.critical), 1e-300))
    for status in range(2):
        list_counts(&s.groups[status], work.negligible, work.fineness * most_listed)
        if not s.groups[status].size:
            return Chances(NAN, NAN)
    lay_out_grid(s, work)
    cdef double variance = fill_surface(s, work)
    if isnan(variance):
        return Chances(NAN, NAN)

    cdef bint only_homozygotes_vary = not s.has_covariates and s.cases == FIXED
    cdef double expected_homozygotes = s.groups[0].people * s.groups[0].q[2] + s.groups[1].people * s.groups[1].q[2]
    work.is_sharp = only_homozygotes_vary and not (s.is_small and s.most == 2)
    work.enumerates_homozygotes = only_homozygotes_vary and s.is_small and expected_homozygotes < FEW_HOMOZYGOTES
    merge_outer_counts(s, work, variance)
    cdef Chances interpolated = sum_rows(s, work)
    return settle_close_calls(s, work, interpolated)


def by_counts(Studies studies, const double[::1] critical, double fineness=1, double fewest=0):
    """Return, as (2, variants), the chances of rejecting with a positive and with a negative estimate.

    A `fineness` above 1 fits and sums more pairs of counts, to show what the usual number leaves. A study whose
    codes add up to less than `fewest` does not reject.
    """
    cdef double[::1] space = np.empty(sizeof(Sum) // sizeof(double) + 1)
    cdef Sum* work = <Sum*> &space[0]
    work.fineness = fineness
    work.fewest = fewest
    result = np.zeros((2, critical.shape[0]))
    cdef double[:, ::1] out = result
    cdef Chances found
    cdef Py_ssize_t variant
    with nogil:
        for variant in range(out.shape[1]):
            if studies.load(variant, critical[variant]):
                found = sum_over_counts(&studies.study, work)
                out[0, variant] = found.up
                out[1, variant] = found.down
    return result.clip(0, 1)
