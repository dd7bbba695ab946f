"""Power as a sum over the allele counts of cases and of controls.

A pair of counts fills the cells with its expected people, and the real test on them gives z. What
is still random (covariates, homozygotes, a cohort's number of cases) gives z a variance by the delta
method. Both are smooth in the counts, so they are fitted on a small grid and interpolated. Where the
variance is too small to hide the interpolation's error, pairs near the critical value get their own fit.
"""

from libc.math cimport NAN, ceil, exp, fabs, floor, log, round, sqrt

from .allele_counts cimport MOST_COUNTS, Group, Homozygotes, homozygotes, list_counts, merge_counts
from .count_tables cimport FIXED, Outcome, Studies, Study, expected_count, reported, set_people, test_counts, test_table
from ..cpu cimport level
from ..simd cimport gp_dot, gp_tail
from .table_tests cimport SPA, switched_z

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
    MOST_CLOSE_CALLS = 8192

cdef double NODE_STEP = 0.45  # in the count's log odds
cdef double NODE_TOLERANCE = 1e-2  # leaves z within about 3e-4, which is less than interpolation does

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

cdef struct Surface:  # z over the pairs of counts, and the sum's work space
    double fineness
    Nodes nodes[2]
    double z[MOST_NODES * MOST_COUNTS]  # (outer nodes, inner counts)
    double variance[MOST_NODES * MOST_COUNTS]
    double score[MOST_NODES * MOST_COUNTS]
    double row[4 * MOST_COUNTS]  # (4, inner counts): z, its variance, and the two chances
    CloseCall close_calls[MOST_CLOSE_CALLS]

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
        z[i] = switched_z(z[i], down[i], r.switch, r.critical)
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


cdef inline Chances chances_of(const Study* s, Outcome found) noexcept nogil:
    cdef double z = reported(s, found.z), sd = sqrt(found.variance + 1e-24)
    return Chances(gp_tail((s.critical - z) / sd), gp_tail((s.critical + z) / sd))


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


cdef double fill_surface(Study* s, Surface* surface, int inner) noexcept nogil:
    """Fit every pair of nodes, and interpolate to each count of the inner group.

    Returns the variance of z at the middle pair, or NaN if a fit fails.
    """
    cdef Group* g = &s.groups[inner]
    cdef Nodes* along = &surface.nodes[inner]
    cdef Nodes* across = &surface.nodes[1 - inner]
    cdef Outcome fitted[MOST_NODES][MOST_NODES]
    cdef double counts[2]
    cdef Homozygotes doubles[2]
    cdef Stencil stencil
    cdef Py_ssize_t i, j, k
    cdef double z, variance, change, score
    cdef double usual_tolerance = s.tester.tolerance
    s.tester.tolerance = NODE_TOLERANCE / surface.fineness ** 4
    for j in range(across.size):
        counts[1 - inner], doubles[1 - inner] = across.count[j], across.homozygotes[j]
        for k in range(along.size):
            i = along.size - 1 - k if j % 2 else k  # to and fro, as each fit starts from the last
            counts[inner], doubles[inner] = along.count[i], along.homozygotes[i]
            fitted[j][i] = test_counts(s, counts, doubles)
            if not fabs(fitted[j][i].z) + fitted[j][i].variance < 1e300:
                return NAN
    s.tester.tolerance = usual_tolerance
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
            surface.z[j * g.size + i], surface.variance[j * g.size + i] = z, variance + change * change
            surface.score[j * g.size + i] = score
    return fitted[across.size // 2][along.size // 2].variance


cdef inline double largest(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t i
    for i in range(size):
        most = max(most, values[i])
    return most


cdef Chances sum_over_counts(Study* s, Surface* surface) noexcept nogil:
    cdef double critical = s.critical, negligible = min(1e-9, max(2e-4 * gp_tail(critical), 1e-300))
    cdef Py_ssize_t i, j, k, close = 0
    for k in range(2):
        list_counts(&s.groups[k], negligible, surface.fineness * (128 if s.has_covariates else 768))
        if not s.groups[k].size:
            return Chances(NAN, NAN)
    # A group's variance in the allele's log odds says how far its count can move z.
    cdef double[2] sway = [1 / (expected_count(&s.groups[0]) + 1), 1 / (expected_count(&s.groups[1]) + 1)]
    cdef double z_range[2]
    # The saddlepoint's far tail fades as z grows, which bends it, and most of all at small z.
    cdef double z_step = 4.0 if s.tester.test != SPA else 1.5 if critical > 4 else 0.7
    for k in range(2):
        z_range[k] = 2 * sqrt(-2 * log(negligible) * sway[k] / (sway[0] + sway[1]))
        place_nodes(&s.groups[k], &surface.nodes[k], max(ceil(z_range[k] / z_step), 2), surface.fineness)
    cdef int inner = sway[1] > sway[0]  # the group that keeps all of its counts
    cdef Group* along = &s.groups[inner]
    cdef Group* across = &s.groups[1 - inner]
    cdef Py_ssize_t size = along.size
    cdef double variance = fill_surface(s, surface, inner)
    if variance != variance:
        return Chances(NAN, NAN)
    # Counts may be merged while z moves across them by less than its own standard deviation.
    cdef bint is_sharp = not (s.has_covariates or s.cases != FIXED or (s.is_small and s.most == 2))
    cdef double rows = min(z_range[1 - inner] / sqrt(variance + 1e-24), (1 + 3.0 * is_sharp) * PAIRS / size)
    rows = surface.fineness ** 3 * max(rows, LEAST_ROWS)
    merge_counts(across, <Py_ssize_t> rows, <Py_ssize_t> (surface.fineness ** 3 * max(PAIRS / 4.0 / size, LEAST_ROWS)))

    # A variance that comes from a few homozygotes alone is not a normal one.
    cdef bint enumerates = (s.is_small and not (s.has_covariates or s.cases != FIXED)
                            and along.people * along.q[2] + across.people * across.q[2] < 20)
    cdef double margin = 1e9 if enumerates and along.people + across.people <= 60 else 0.05 if critical > 4 else 0.2
    cdef Chances total = Chances(0, 0), exact
    cdef Row row
    row.size, row.critical, row.chance, row.out = size, critical, along.chance, surface.row
    row.certain = -2 * log(negligible)
    row.switch = s.tester.switch if critical < 4 else 0  # a corrected z that large has passed the switch
    cdef double heavy = 0 if size * across.size < PAIRS / 2 else 2e-4 / largest(along.chance, size)
    for j in range(across.size):
        row.is_sharp = is_sharp and along.is_lattice and across.variance[j] == 0
        row.stencil = stencil_for(&surface.nodes[1 - inner], across.count[j], across.variance[j], 0)
        for k in range(4):
            i = (row.stencil.first + min(k, row.stencil.size - 1)) * size
            row.z[k], row.variance[k], row.score[k] = surface.z + i, surface.variance + i, surface.score + i
        sum_row_at(level(), &row)
        total.up += across.chance[j] * row.total.up
        total.down += across.chance[j] * row.total.down
        for i in range(size if along.is_lattice and across.variance[j] == 0 and across.chance[j] > heavy else 0):
            if ((enumerates or surface.row[size + i] < 0.002) and close < MOST_CLOSE_CALLS
                    and (fabs(surface.row[i]) - critical) ** 2 < margin * margin + 36 * surface.row[size + i]):
                surface.close_calls[close] = CloseCall(along.count[i], across.count[j], along.chance[i] * across.chance[j],
                                                 Chances(surface.row[2 * size + i], surface.row[3 * size + i]))
                close += 1

    cdef double worthwhile = max(3e-4 * (total.up + total.down), negligible)
    cdef double counts[2]
    for k in range(close):
        if surface.close_calls[k].chance > worthwhile:
            counts[inner], counts[1 - inner] = surface.close_calls[k].inner, round(surface.close_calls[k].outer)
            exact = test_exactly(s, counts, enumerates)
            total.up += surface.close_calls[k].chance * (exact.up - surface.close_calls[k].rejects.up)
            total.down += surface.close_calls[k].chance * (exact.down - surface.close_calls[k].rejects.down)
    return total


def by_counts(Studies studies, const double[::1] critical, double fineness=1):
    """Return, as (2, variants), the chances of rejecting with a positive and with a negative estimate.

    A `fineness` above 1 fits and sums more pairs of counts, to show what the usual number leaves.
    """
    cdef double[::1] space = np.empty(sizeof(Surface) // sizeof(double) + 1)
    cdef Surface* surface = <Surface*> &space[0]
    surface.fineness = fineness
    result = np.zeros((2, critical.shape[0]))
    cdef double[:, ::1] out = result
    cdef Chances found
    cdef Py_ssize_t v
    with nogil:
        for v in range(out.shape[1]):
            if studies.load(v, critical[v]):
                found = sum_over_counts(&studies.s, surface)
                out[0, v], out[1, v] = found.up, found.down
    return result.clip(0, 1)
