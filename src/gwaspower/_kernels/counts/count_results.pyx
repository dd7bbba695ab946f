"""Lists the results that a study is likely to report: each pair of allele counts' chance, z and standard error.

A meta-analysis combines these; see docs/meta-analysis.md. As in count_sums.pyx, the test is fitted at a few nodes and
interpolated. Only moments are wanted of the list, and not the place of a boundary, so it can be far coarser.
"""

from libc.math cimport NAN, fabs, floor, sqrt

from ..power.classical_tests cimport LRT, WALD
from .allele_counts cimport Group, Homozygotes, copies_at, list_counts
from .count_nodes cimport MOST_NODES, Nodes, Stencil, place_nodes, scale_stencils, stencil_for
from .count_tables cimport Outcome, Studies, Study, expected_count, test_counts
from .table_tests cimport SPA

import numpy as np

cdef enum:
    MOST_LISTED = 40  # counts of one group; `thin_counts` leaves about half as many
    SAMPLED = 14  # counts that stand for a wide distribution, which puts them 0.7 standard deviations apart

cdef enum:  # what is interpolated
    Z, VARIANCE, SCORE, NULL_PRECISION
    SCALE  # the estimate of a corrected test, and the precision of any other: whichever is smooth where it is used
    FIELDS

cdef const double NEGLIGIBLE = 1e-5  # a count's chance, beside that of having any copy
cdef const double COUNTS_PER_SD = 1.4  # sums over so close a lattice have a smooth function's moments to six digits
# The fewest steps between a group's nodes; more move power by under 0.001. The saddlepoint's z bends where its far
# tail fades, along the count that moves it most.
cdef const double LEAST_STEPS = 4
cdef const double LEAST_SADDLEPOINT_STEPS = 9
cdef const double NODE_TOLERANCE = 1e-2  # as in count_sums.pyx

cdef struct Work:
    Nodes nodes[2]
    double fitted[MOST_NODES][MOST_NODES][FIELDS]  # by the cases' node and the controls'
    Stencil of_controls[MOST_LISTED]


cdef void thin_counts(Group* g) noexcept nogil:
    """Keep every so many counts where they are closer than they need be, and scale their chances to add up to 1."""
    cdef double per_person = g.q[1] + 2 * g.q[2]
    cdef double sd = sqrt(g.people * max(g.q[1] + 4 * g.q[2] - per_person * per_person, 0))
    cdef Py_ssize_t stride = max(<Py_ssize_t> floor(sd / COUNTS_PER_SD), 1) if g.is_lattice else 1
    stride = max(stride, (g.size + MOST_LISTED - 1) // MOST_LISTED)
    cdef double total = 0
    cdef Py_ssize_t i
    g.size = (g.size + stride - 1) // stride
    for i in range(g.size):
        g.count[i] = g.count[i * stride]
        g.chance[i] = g.chance[i * stride]
        total += g.chance[i]
    for i in range(g.size):
        g.chance[i] /= total


cdef double precision_of_wald_test(Study* s, const double* counts, const Homozygotes* doubles) noexcept nogil:
    """Return the precision that the Wald test would report, which is that of Firth's fit where a group has no copy."""
    cdef int own_test = s.tester.test
    s.tester.test = WALD
    test_counts(s, counts, doubles)
    s.tester.test = own_test
    return s.tester.precision


cdef bint fit_nodes(Study* s, Work* work) noexcept nogil:
    """Test every pair of nodes, and return whether all the fits succeed."""
    cdef double counts[2]
    cdef Homozygotes doubles[2]
    cdef Outcome found
    cdef double* fields
    cdef Py_ssize_t i, j, turn
    s.tester.tolerance = NODE_TOLERANCE
    for i in range(work.nodes[0].size):
        counts[0] = work.nodes[0].count[i]
        doubles[0] = work.nodes[0].homozygotes[i]
        for turn in range(work.nodes[1].size):
            j = work.nodes[1].size - 1 - turn if i % 2 else turn  # to and fro, as each fit starts from the last
            counts[1] = work.nodes[1].count[j]
            doubles[1] = work.nodes[1].homozygotes[j]
            found = test_counts(s, counts, doubles)
            fields = work.fitted[i][j]
            fields[Z] = found.z
            fields[VARIANCE] = found.variance
            fields[SCORE] = found.score
            fields[NULL_PRECISION] = s.tester.null_precision
            fields[SCALE] = s.tester.estimate if s.tester.switch else s.tester.precision
            if s.tester.test == LRT and min(counts[0], counts[1]) == 0:  # its own estimate is infinite
                fields[SCALE] = precision_of_wald_test(s, counts, doubles)
            if not fabs(found.z) + found.variance + fabs(fields[SCALE]) < 1e300:
                return False
    return True


cdef inline void add_weighted(const double* fields, double weight, double* total) noexcept nogil:
    cdef Py_ssize_t field
    for field in range(FIELDS):
        total[field] += weight * fields[field]


cdef inline void report(const double* fields, double switch, bint se_at_null, double* out) noexcept nogil:
    """Write the z, its variance and the precision that a program reports. Up to a switch they are the score test's."""
    cdef bint is_corrected = switch > 0 and fabs(fields[SCORE]) > switch
    out[0] = fields[Z] if is_corrected or not switch else fields[SCORE]
    out[1] = max(fields[VARIANCE], 0.0)
    if not switch:
        out[2] = fields[SCALE]
    elif is_corrected and not se_at_null:
        out[2] = fabs(fields[Z] / fields[SCALE])
    else:
        out[2] = fields[NULL_PRECISION]


cdef Py_ssize_t list_pairs(Study* s, Work* work, bint se_at_null, double fewest, double* out) noexcept nogil:
    """Write four numbers for each pair of counts, and return the number of pairs."""
    cdef const Group* cases = &s.groups[0]
    cdef const Group* controls = &s.groups[1]
    cdef double by_node[MOST_NODES][FIELDS]  # at one count of the cases, for each node of the controls
    cdef double fields[FIELDS]
    cdef Stencil stencil
    cdef Py_ssize_t i, j, k, field
    for j in range(controls.size):
        work.of_controls[j] = stencil_for(&work.nodes[1], controls.count[j], 0, 0)
    for i in range(cases.size):
        stencil = stencil_for(&work.nodes[0], cases.count[i], 0, 0)
        for j in range(work.nodes[1].size):
            for field in range(FIELDS):
                by_node[j][field] = 0
            for k in range(stencil.size):
                add_weighted(work.fitted[stencil.first + k][j], stencil.weight[k], by_node[j])
        for j in range(controls.size):
            for field in range(FIELDS):
                fields[field] = 0
            if copies_at(cases, i) + copies_at(controls, j) >= fewest:
                for k in range(work.of_controls[j].size):
                    add_weighted(by_node[work.of_controls[j].first + k], work.of_controls[j].weight[k], fields)
            out[0] = cases.chance[i] * controls.chance[j]
            report(fields, s.tester.switch, se_at_null, out + 1)
            out += 4
    return cases.size * controls.size


cdef Py_ssize_t list_results(Study* s, Work* work, bint se_at_null, double fewest, double fineness,
                             double* out) noexcept nogil:
    """List the loaded variant's results and return their number, or 0 if they cannot be found."""
    cdef Group* g
    cdef int status
    cdef bint bends
    for status in range(2):
        g = &s.groups[status]
        list_counts(g, NEGLIGIBLE * min(max(expected_count(g), 1e-200), 1.0), SAMPLED)
        if not g.size:
            return 0
        thin_counts(g)
        bends = s.tester.test == SPA and 2 * expected_count(g) < expected_count(&s.groups[1 - status])
        place_nodes(g, &work.nodes[status], LEAST_SADDLEPOINT_STEPS if bends else LEAST_STEPS, fineness)
        scale_stencils(&work.nodes[status])
    return list_pairs(s, work, se_at_null, fewest, out) if fit_nodes(s, work) else 0


def likely_results(Studies studies, Py_ssize_t variants, bint se_at_null, double fewest=0, double fineness=1):
    """Return how many results each variant has, and all their chances, z, variances of z and precisions in rows.

    A precision is 1 / standard error. It is z over the estimate, unless the test is a corrected one and
    `se_at_null`. A study whose codes add up to less than `fewest` reports nothing, which is a precision of 0.
    A variant whose fits fail has one result, of NaN. A `fineness` above 1 fits more nodes.
    """
    cdef double[::1] space = np.empty(sizeof(Work) // sizeof(double) + 1)
    cdef Work* work = <Work*> &space[0]
    sizes = np.empty(variants, np.intp)
    results = np.empty((variants * MOST_LISTED * MOST_LISTED + 1, 4))
    cdef Py_ssize_t[::1] size_of = sizes
    cdef double[:, ::1] out = results
    cdef Py_ssize_t variant, field, size
    cdef Py_ssize_t written = 0
    cdef bint has_both_groups
    with nogil:
        for variant in range(variants):
            has_both_groups = studies.load(variant, 0)
            size = 0
            if has_both_groups:
                size = list_results(&studies.study, work, se_at_null, fewest, fineness, &out[written, 0])
            if not size:
                size = 1
                out[written, 0] = 1
                for field in range(1, 4):
                    out[written, field] = NAN if has_both_groups else 0.0
            size_of[variant] = size
            written += size
    return sizes, results[:written]
