"""Power as a sum over the allele counts of cases and of controls.

A pair of counts fills the cells with its expected people, and the real test on them gives z. What
is still random (covariates, homozygotes, a cohort's number of cases) gives z a variance by the delta
method. Both are smooth in the counts, so they are fitted on a small grid and interpolated. Where the
variance is too small to hide the interpolation's error, pairs near the critical value get their own fit.
"""

from libc.math cimport NAN, ceil, exp, fabs, floor, log, round, sqrt

from .allele_counts cimport MOST_COUNTS, Group, Homozygotes, homozygotes, list_counts, merge_counts, set_group
from .classical_tests cimport LRT
from .cpu cimport level
from .simd cimport gp_dot, gp_tail
from .table_tests cimport SPA, Tester, forget_tables, prepare, reported_z, run_test

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(sum_row)
    """
    void sum_row_at(int level, void* task) noexcept nogil

cdef enum:
    MOST_NODES = 64
    PAIRS = 16384  # the most pairs of counts that are summed; four times as many where z has no variance
    LEAST_ROWS = 24
    SMALL_STUDY = 1000  # people; without covariates, larger studies take the expected homozygotes
    MOST_CLOSE_CALLS = 8192

cdef double NODE_STEP = 0.45  # in the count's log odds
cdef double TOLERANCE = 1e-4
cdef double NODE_TOLERANCE = 1e-2  # leaves z within about 3e-4, which is less than interpolation does

cdef struct Outcome:
    double z, variance, score

cdef struct Chances:
    double up, down  # of rejecting with a positive and with a negative estimate

cdef struct Nodes:
    Py_ssize_t size
    double count[MOST_NODES]
    double root[MOST_NODES]
    double scale[MOST_NODES][4]  # of the Lagrange polynomials of the stencil that starts at each node
    Homozygotes homozygotes[MOST_NODES]

cdef struct Stencil:
    Py_ssize_t first, size
    double weight[4]  # 0 beyond the size
    double change[4]  # for the change over one standard deviation of the counts that an entry stands for

cdef struct CloseCall:
    double inner, outer, chance
    Chances rejects

cdef struct Study:
    Tester tester
    Py_ssize_t size
    const Py_ssize_t* code  # each cell's
    int most, commonest  # codes; the tested column is 0 at the commonest
    bint is_cohort, has_covariates, is_small
    double critical, fineness
    double* share[2]  # of a cell among the cases, or controls, that have its code
    double people[2][3]  # of the table being tested, by status and code
    Group* groups
    Nodes nodes[2]
    double* z  # (outer nodes, inner counts)
    double* variance
    double* score
    double* row  # (4, inner counts): z, its variance, and the two chances
    CloseCall* close_calls

cdef struct Row:
    Py_ssize_t size
    const double* z[4]
    const double* variance[4]
    const double* score[4]
    Stencil stencil
    double critical
    double certain  # the square of a normal deviate whose tail is negligible
    double switch  # 0 if the score test need not be heeded
    bint is_sharp  # whether z has no variance
    const double* chance
    double* out
    Chances total


cdef inline void interpolate(const double** rows, const double* weights, Py_ssize_t size, double* out) noexcept nogil:
    cdef double a = weights[0], b = weights[1], c = weights[2], d = weights[3]
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = (a * rows[0][i] + b * rows[1][i]) + (c * rows[2][i] + d * rows[3][i])


cdef inline bint is_certain(double gap, double variance, double certain) noexcept nogil:
    return gap * gap > certain * variance


cdef void sum_row "sum_row"(void* task) noexcept nogil:
    cdef Row r = (<Row*> task)[0]
    cdef Py_ssize_t i, size = r.size
    cdef double* z = r.out
    cdef double* variance = z + size
    cdef double* up = variance + size
    cdef double* down = up + size
    cdef double tail
    cdef int is_wide = 0
    interpolate(r.z, r.stencil.weight, size, z)
    interpolate(r.score, r.stencil.weight, size if r.switch else 0, down)
    interpolate(r.z, r.stencil.change, 0 if r.is_sharp else size, up)
    interpolate(r.variance, r.stencil.weight, 0 if r.is_sharp else size, variance)
    for i in range(size if r.switch else 0):
        z[i] = reported_z(z[i], down[i], r.switch, r.critical)
    if r.is_sharp:
        for i in range(size):
            variance[i] = 0
        for i in range(size):
            up[i], down[i] = 1.0 if z[i] > r.critical else 0.0, 1.0 if -z[i] > r.critical else 0.0
        size = 0
    for i in range(size):
        variance[i] = (variance[i] if variance[i] > 1e-24 else 1e-24) + up[i] * up[i]
        is_wide |= 50 * variance[i] > r.critical * r.critical
    # Most counts are too far from the critical value for their variance to matter.
    for i in range(size):
        down[i] = r.critical - fabs(z[i])
        up[i] = 0.0 if down[i] > 0 else 1.0
    cdef Py_ssize_t first = 0, last = size
    while first < last and is_certain(down[first], variance[first], r.certain):
        first += 1
    while first < last and is_certain(down[last - 1], variance[last - 1], r.certain):
        last -= 1
    last = min(first + (last - first + 3) // 4 * 4, size)  # whole vectors
    for i in range(first, last):
        up[i] = gp_tail(down[i] / sqrt(variance[i]))
    for i in range(size):
        tail = up[i]
        up[i], down[i] = tail if z[i] > 0 else 0.0, 0.0 if z[i] > 0 else tail
    for i in range(size if is_wide else 0):
        tail = gp_tail((r.critical + fabs(z[i])) / sqrt(variance[i]))
        up[i] += 0.0 if z[i] > 0 else tail
        down[i] += tail if z[i] > 0 else 0.0
    (<Row*> task).total = Chances(gp_dot(up, r.chance, r.size), gp_dot(down, r.chance, r.size))


cdef inline double reported(const Study* s, double z) noexcept nogil:
    """Of the table that was tested last."""
    return reported_z(z, s.tester.score, s.tester.switch, s.critical) if s.tester.switch else z


cdef inline Chances chances_of(const Study* s, Outcome found) noexcept nogil:
    cdef double z = reported(s, found.z), sd = sqrt(found.variance + 1e-24)
    return Chances(gp_tail((s.critical - z) / sd), gp_tail((s.critical + z) / sd))


cdef inline double expected_count(const Group* g) noexcept nogil:
    return g.people * (g.q[1] + 2 * g.q[2])


cdef void set_people(Study* s, int status, double count, double doubles) noexcept nogil:
    cdef Group* g = &s.groups[status]
    cdef double[3] people = [max(g.people - count + doubles, 0), max(count - 2 * doubles, 0), doubles]
    cdef int k
    for k in range(s.most + 1):
        s.people[status][s.most - k if g.is_reversed else k] = people[k]


cdef double test_table(Study* s) noexcept nogil:
    """The z of `people`; 0 if they all have one code."""
    cdef Tester* t = &s.tester
    cdef double[2] lowest = [3, 3], highest = [-1, -1], odds
    cdef double copies, others, trace = 0
    cdef Py_ssize_t i, status, k
    for status in range(2):
        copies = others = 0
        for k in range(s.most + 1):
            copies += k * s.people[status][k]
            others += (s.most - k) * s.people[status][k]
            if s.people[status][k] > 0:
                lowest[status], highest[status] = min(lowest[status], k), k
        odds[status] = (copies + 0.5) / (others + 0.5)
        if status == (s.groups[1].people >= s.groups[0].people):
            t.centre = copies / s.groups[status].people - s.commonest
    if min(lowest[0], lowest[1]) == max(highest[0], highest[1]):
        for i in range(s.size):
            t.of_case[i] = t.of_control[i] = 0
        t.score = 0
        return 0
    cdef bint is_separated = lowest[0] >= highest[1] or lowest[1] >= highest[0]
    if is_separated and t.test == LRT:  # a trace of a person in each cell stops the fit at its limit
        trace = 1e-7
    for i in range(s.size):
        t.case[i] = (s.people[0][s.code[i]] + trace) * s.share[0][i]
        t.control[i] = (s.people[1][s.code[i]] + trace) * s.share[1][i]
    return run_test(t, log(odds[0] / odds[1]), is_separated)


cdef double variance_of_z(Study* s, const double* of_homozygotes) noexcept nogil:
    """Given the counts, with these variances of each group's homozygotes; if NULL, given only its size."""
    cdef double total = 0, deviation
    cdef double mean[3]
    cdef double overall[2]
    cdef const double* influence
    cdef Py_ssize_t i, status, k
    for status in range(2):
        influence = s.tester.of_control if status else s.tester.of_case
        mean[0] = mean[1] = mean[2] = overall[status] = 0
        for i in range(s.size):
            mean[s.code[i]] += s.share[status][i] * influence[i]
        for i in range(s.size if s.has_covariates else 0):
            deviation = influence[i] - mean[s.code[i]]
            total += s.people[status][s.code[i]] * s.share[status][i] * deviation * deviation
        for k in range(s.most + 1):
            overall[status] += mean[k] * s.people[status][k] / s.groups[status].people
        if of_homozygotes:
            total += of_homozygotes[status] * (mean[0] - 2 * mean[1] + mean[2]) ** 2
        for k in range(0 if of_homozygotes else s.most + 1):
            total += s.people[status][k] * (mean[k] - overall[status]) ** 2
    if s.is_cohort:
        total += (overall[0] - overall[1]) ** 2 / (1 / s.groups[0].people + 1 / s.groups[1].people)
    return total


cdef Outcome test_counts(Study* s, const double* counts, const Homozygotes* doubles) noexcept nogil:
    cdef bint varies = s.has_covariates or s.is_small
    cdef double[2] variances = [varies * doubles[0].variance, varies * doubles[1].variance]
    set_people(s, 0, counts[0], doubles[0].mean)
    set_people(s, 1, counts[1], doubles[1].mean)
    cdef double z = test_table(s)
    return Outcome(z, variance_of_z(s, variances), s.tester.score)


cdef Chances test_exactly(Study* s, const double* counts, bint enumerates) noexcept nogil:
    """Without covariates the test depends only on the counts and on the two groups' homozygotes together."""
    cdef Homozygotes[2] doubles = [homozygotes(&s.groups[0], counts[0]), homozygotes(&s.groups[1], counts[1])]
    if not (enumerates and doubles[0].size and doubles[1].size):
        return chances_of(s, test_counts(s, counts, doubles))
    cdef Chances total = Chances(0, 0)
    cdef Py_ssize_t both, i
    cdef double chance, z
    for both in range(doubles[0].size + doubles[1].size - 1):
        chance = 0
        for i in range(max(0, both - doubles[1].size + 1), min(both + 1, doubles[0].size)):
            chance += s.groups[0].terms[0][i] * s.groups[1].terms[0][both - i]
        if chance > 1e-5:
            set_people(s, 0, counts[0], doubles[0].first + i)
            set_people(s, 1, counts[1], doubles[1].first + both - i)
            z = reported(s, test_table(s))
            total.up += chance * (z > s.critical) + 0 * z
            total.down += chance * (-z > s.critical)
    return total


cdef void place_nodes(Group* g, Nodes* nodes, double least_steps, double fineness) noexcept nogil:
    """Whole counts that span the group's, evenly in their log odds."""
    cdef double top = g.most * g.people + 1, lowest = floor(g.count[0]), highest = ceil(g.count[g.size - 1])
    cdef double first = log((lowest + 0.5) / (top - lowest - 0.5)), count, before = -1
    cdef double span = log((highest + 0.5) / (top - highest - 0.5)) - first
    cdef Py_ssize_t k, steps = <Py_ssize_t> min(fineness * max(ceil(span / NODE_STEP), least_steps), MOST_NODES - 1)
    nodes.size = 0
    for k in range(steps + 1):
        count = highest if k == steps else min(round(top / (1 + exp(-first - span * k / steps)) - 0.5), highest)
        count = lowest if k == 0 else min(count, 1) if before == 0 and count > 0 else count
        if count > before:
            nodes.count[nodes.size], nodes.root[nodes.size], before = count, sqrt(count), count
            nodes.homozygotes[nodes.size] = homozygotes(g, count)
            nodes.size += 1
    cdef Py_ssize_t i, j
    for i in range(nodes.size):
        for k in range(min(4, nodes.size - i)):
            span = 2
            for j in range(min(4, nodes.size - i)):
                span *= nodes.root[i + k] - nodes.root[i + j] if j != k else 1.0
            nodes.scale[i][k] = 1 / span


cdef Stencil stencil_for(const Nodes* nodes, double count, double variance, Py_ssize_t below) noexcept nogil:
    """Cubic interpolation in the count's root. It leaves out a count of 0, at which a test may jump.

    The search for the count starts from the node `below`.
    """
    cdef Stencil found
    cdef Py_ssize_t k, start = nodes.count[0] == 0
    while below + 1 < nodes.size and nodes.count[below + 1] <= count:
        below += 1
    for k in range(4):
        found.weight[k] = found.change[k] = 0
    if nodes.count[below] == count and variance == 0:
        found.first, found.size, found.weight[0] = below, 1, 1
        return found
    found.size = min(4, nodes.size - start)
    found.first = max(start, min(below - 1, nodes.size - 4))
    cdef double sd = sqrt(variance), high = sqrt(count + sd), low = sqrt(max(count - sd, 0)), at_high, at_low
    cdef double[4] from_high, from_low
    for k in range(4):
        from_high[k] = high - nodes.root[found.first + k] if k < found.size else 1.0
        from_low[k] = low - nodes.root[found.first + k] if k < found.size else 1.0
    for k in range(4):
        if k < found.size:
            at_high = from_high[k ^ 1] * from_high[k ^ 2] * from_high[k ^ 3] * nodes.scale[found.first][k]
            at_low = from_low[k ^ 1] * from_low[k ^ 2] * from_low[k ^ 3] * nodes.scale[found.first][k]
            found.weight[k], found.change[k] = at_high + at_low, at_high - at_low
    return found


cdef double fill_surface(Study* s, int inner) noexcept nogil:
    """Fit every pair of nodes, and interpolate to each count of the inner group.

    Returns the variance of z at the middle pair, or NaN if a fit fails.
    """
    cdef Group* g = &s.groups[inner]
    cdef Nodes* along = &s.nodes[inner]
    cdef Nodes* across = &s.nodes[1 - inner]
    cdef Outcome fitted[MOST_NODES][MOST_NODES]
    cdef double counts[2]
    cdef Homozygotes doubles[2]
    cdef Stencil stencil
    cdef Py_ssize_t i, j, k
    cdef double z, variance, change, score
    s.tester.tolerance = NODE_TOLERANCE / s.fineness ** 4
    for j in range(across.size):
        counts[1 - inner], doubles[1 - inner] = across.count[j], across.homozygotes[j]
        for k in range(along.size):
            i = along.size - 1 - k if j % 2 else k  # to and fro, as each fit starts from the last
            counts[inner], doubles[inner] = along.count[i], along.homozygotes[i]
            fitted[j][i] = test_counts(s, counts, doubles)
            if not fabs(fitted[j][i].z) + fitted[j][i].variance < 1e300:
                return NAN
    s.tester.tolerance = TOLERANCE
    stencil.first = 0
    for i in range(g.size):
        stencil = stencil_for(along, g.count[i], g.variance[i], max(stencil.first - 1, 0))
        for j in range(across.size):
            z = variance = change = score = 0
            for k in range(stencil.size):
                z += stencil.weight[k] * fitted[j][stencil.first + k].z
                change += stencil.change[k] * fitted[j][stencil.first + k].z
                variance += stencil.weight[k] * fitted[j][stencil.first + k].variance
                score += stencil.weight[k] * fitted[j][stencil.first + k].score
            s.z[j * g.size + i], s.variance[j * g.size + i] = z, variance + change * change
            s.score[j * g.size + i] = score
    return fitted[across.size // 2][along.size // 2].variance


cdef inline double largest(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t i
    for i in range(size):
        most = max(most, values[i])
    return most


cdef Chances sum_over_counts(Study* s) noexcept nogil:
    cdef double critical = s.critical, negligible = min(1e-9, max(2e-4 * gp_tail(critical), 1e-300))
    cdef Py_ssize_t i, j, k, close = 0
    for k in range(2):
        list_counts(&s.groups[k], negligible, s.fineness * (128 if s.has_covariates else 768))
        if not s.groups[k].size:
            return Chances(NAN, NAN)
    # A group's variance in the allele's log odds says how far its count can move z.
    cdef double[2] sway = [1 / (expected_count(&s.groups[0]) + 1), 1 / (expected_count(&s.groups[1]) + 1)]
    cdef double z_range[2]
    # The saddlepoint's far tail fades as z grows, which bends it, and most of all at small z.
    cdef double z_step = 4.0 if s.tester.test != SPA else 1.5 if critical > 4 else 0.7
    for k in range(2):
        z_range[k] = 2 * sqrt(-2 * log(negligible) * sway[k] / (sway[0] + sway[1]))
        place_nodes(&s.groups[k], &s.nodes[k], max(ceil(z_range[k] / z_step), 2), s.fineness)
    cdef int inner = sway[1] > sway[0]  # the group that keeps all of its counts
    cdef Group* along = &s.groups[inner]
    cdef Group* across = &s.groups[1 - inner]
    cdef Py_ssize_t size = along.size
    cdef double variance = fill_surface(s, inner)
    if variance != variance:
        return Chances(NAN, NAN)
    # Counts may be merged while z moves across them by less than its own standard deviation.
    cdef bint is_sharp = not (s.has_covariates or s.is_cohort or (s.is_small and s.most == 2))
    cdef double rows = min(z_range[1 - inner] / sqrt(variance + 1e-24), (1 + 3.0 * is_sharp) * PAIRS / size)
    rows = s.fineness ** 3 * max(rows, LEAST_ROWS)
    merge_counts(across, <Py_ssize_t> rows, <Py_ssize_t> (s.fineness ** 3 * max(PAIRS / 4.0 / size, LEAST_ROWS)))

    # A variance that comes from a few homozygotes alone is not a normal one.
    cdef bint enumerates = (s.is_small and not (s.has_covariates or s.is_cohort)
                            and along.people * along.q[2] + across.people * across.q[2] < 20)
    cdef double margin = 1e9 if enumerates and along.people + across.people <= 60 else 0.05 if critical > 4 else 0.2
    cdef Chances total = Chances(0, 0), exact
    cdef Row row
    row.size, row.critical, row.chance, row.out = size, critical, along.chance, s.row
    row.certain = -2 * log(negligible)
    row.switch = s.tester.switch if critical < 4 else 0  # a corrected z that large has passed the switch
    cdef double heavy = 0 if size * across.size < PAIRS / 2 else 2e-4 / largest(along.chance, size)
    for j in range(across.size):
        row.is_sharp = is_sharp and along.is_lattice and across.variance[j] == 0
        row.stencil = stencil_for(&s.nodes[1 - inner], across.count[j], across.variance[j], 0)
        for k in range(4):
            i = (row.stencil.first + min(k, row.stencil.size - 1)) * size
            row.z[k], row.variance[k], row.score[k] = s.z + i, s.variance + i, s.score + i
        sum_row_at(level(), &row)
        total.up += across.chance[j] * row.total.up
        total.down += across.chance[j] * row.total.down
        for i in range(size if along.is_lattice and across.variance[j] == 0 and across.chance[j] > heavy else 0):
            if ((enumerates or s.row[size + i] < 0.002) and close < MOST_CLOSE_CALLS
                    and (fabs(s.row[i]) - critical) ** 2 < margin * margin + 36 * s.row[size + i]):
                s.close_calls[close] = CloseCall(along.count[i], across.count[j], along.chance[i] * across.chance[j],
                                                 Chances(s.row[2 * size + i], s.row[3 * size + i]))
                close += 1

    cdef double worthwhile = max(3e-4 * (total.up + total.down), negligible)
    cdef double counts[2]
    for k in range(close):
        if s.close_calls[k].chance > worthwhile:
            counts[inner], counts[1 - inner] = s.close_calls[k].inner, round(s.close_calls[k].outer)
            exact = test_exactly(s, counts, enumerates)
            total.up += s.close_calls[k].chance * (exact.up - s.close_calls[k].rejects.up)
            total.down += s.close_calls[k].chance * (exact.down - s.close_calls[k].rejects.down)
    return total


cdef Outcome test_expected_table(Study* s) noexcept nogil:
    cdef Group* g
    cdef int status
    for status in range(2):
        g = &s.groups[status]
        set_people(s, status, expected_count(g), g.people * g.q[2])
    cdef double z = test_table(s)
    return Outcome(reported(s, z), 1.0 if fabs(z) < 0.02 else variance_of_z(s, NULL), 0)


cdef class Studies:
    """Variants' cells, for one thread.

    `masses` is (variants, 2, cells): each cell's part of the cases and of the controls, to any scale.
    `covariates` is (variants or 1, columns, cells), and `code` is each cell's tested value, from 0 up.
    `people` is (variants, 2): the cases and the controls.
    """

    cdef Study s
    cdef const double[:, :, ::1] masses, covariates
    cdef const double[:, ::1] people
    cdef double[:, ::1] x
    cdef object arrays
    cdef Py_ssize_t cells

    def __init__(self, masses, covariates, const Py_ssize_t[::1] code, people, str test, bint is_cohort):
        cdef Study* s = &self.s
        self.masses, self.covariates, self.people, self.cells = masses, covariates, people, code.shape[0]
        code = np.append(code, [code[0]] * (-self.cells % 4)).astype(np.intp)  # empty cells fill the last vector
        s.size, s.code, s.most, s.is_cohort = code.shape[0], &code[0], np.max(code), is_cohort
        self.x, s.has_covariates = np.ones((covariates.shape[1] + 2, s.size)), covariates.shape[1] > 0
        self.arrays = [code, prepare(&s.tester, s.size, self.x.shape[0], test)]
        s.tester.fit.x = &self.x[0, 0]
        s.share[0], s.share[1] = <double*> self.space(8 * s.size), <double*> self.space(8 * s.size)
        for i in range(self.cells, s.size):
            s.share[0][i] = s.share[1][i] = 0
        s.groups, s.row = <Group*> self.space(2 * sizeof(Group)), <double*> self.space(32 * MOST_COUNTS)
        s.z = <double*> self.space(8 * MOST_NODES * MOST_COUNTS)
        s.variance = <double*> self.space(8 * MOST_NODES * MOST_COUNTS)
        s.score = <double*> self.space(8 * MOST_NODES * MOST_COUNTS)
        s.close_calls = <CloseCall*> self.space(MOST_CLOSE_CALLS * sizeof(CloseCall))

    cdef void* space(self, Py_ssize_t size) except NULL:
        cdef double[::1] view = np.empty(size // 8 + 1)
        self.arrays.append(view)
        return &view[0]

    cdef bint load(self, Py_ssize_t v, double critical) noexcept nogil:
        """False if the variant has no cases or no controls."""
        cdef Study* s = &self.s
        cdef double proportions[3]
        cdef double total, copies = 0
        cdef Py_ssize_t i, j, status, last = self.x.shape[0] - 1
        for status in range(2):
            proportions[0] = proportions[1] = proportions[2] = 0
            for i in range(self.cells):
                proportions[s.code[i]] += self.masses[v, status, i]
            for i in range(self.cells):
                s.share[status][i] = self.masses[v, status, i] / proportions[s.code[i]] if proportions[s.code[i]] else 1
            total = proportions[0] + proportions[1] + proportions[2]
            for j in range(3):
                proportions[j] /= total
                copies += j * proportions[j] * self.people[v, status]
            set_group(&s.groups[status], self.people[v, status], proportions, s.most)
        # With the commonest code at 0, sums over a rare one have no large terms that cancel.
        copies = round(copies / (self.people[v, 0] + self.people[v, 1]))
        s.commonest = <int> copies if copies > 0 else 0
        for i in range(s.size):
            self.x[last, i] = s.code[i] - copies
            for j in range(1, last):
                self.x[j, i] = self.covariates[v % self.covariates.shape[0], j - 1, i if i < self.cells else 0]
        s.is_small = self.people[v, 0] + self.people[v, 1] <= SMALL_STUDY
        s.critical, s.tester.tolerance = critical, TOLERANCE
        forget_tables(&s.tester)
        return self.people[v, 0] > 0 and self.people[v, 1] > 0

    def by_counts(self, const double[::1] critical, double fineness=1):
        """(2, variants): the chances of rejecting with a positive and with a negative estimate.

        A `fineness` above 1 fits and sums more pairs of counts, to show what the usual number leaves.
        """
        self.s.fineness = fineness
        result = np.zeros((2, critical.shape[0]))
        cdef double[:, ::1] out = result
        cdef Chances found
        cdef Py_ssize_t v
        with nogil:
            for v in range(out.shape[1]):
                if self.load(v, critical[v]):
                    found = sum_over_counts(&self.s)
                    out[0, v], out[1, v] = found.up, found.down
        return result.clip(0, 1)

    def at_expected_counts(self, const double[::1] critical):
        """(2, variants): the z of the expected table, and its variance by the delta method."""
        result = np.empty((2, critical.shape[0]))
        cdef double[:, ::1] out = result
        cdef Outcome found
        cdef Py_ssize_t v
        with nogil:
            for v in range(out.shape[1]):
                found = test_expected_table(&self.s) if self.load(v, critical[v]) else Outcome(0, 1, 0)
                out[0, v], out[1, v] = found.z, found.variance
        return result
