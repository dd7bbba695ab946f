# Chooses the few counts of a group at which a test is fitted, called nodes, and interpolates between them.

from libc.math cimport ceil, exp, floor, log, round, sqrt

from .allele_counts cimport Group, Homozygotes, homozygotes

cdef enum:
    STENCIL = 4  # nodes that a cubic interpolation uses
    MOST_NODES = 64  # of one group

cdef struct Nodes:  # of one group
    Py_ssize_t size
    double count[MOST_NODES]
    double root[MOST_NODES]  # of the count
    double scale[MOST_NODES][STENCIL]  # of the Lagrange polynomials of the stencil that starts at each node, halved
    Homozygotes homozygotes[MOST_NODES]

cdef struct Stencil:  # the weights that interpolate from some neighbouring nodes to one entry
    Py_ssize_t first, size
    double weight[STENCIL]  # 0 beyond the size
    double change[STENCIL]  # for the change over one standard deviation of the counts that the entry stands for


cdef inline void place_nodes(Group* g, Nodes* nodes, double least_steps, double fineness) noexcept nogil:
    """Choose whole counts that span the group's, evenly in their log odds."""
    cdef double widest = 0.45  # a step in the count's log odds
    cdef double top = g.most * g.people + 1
    cdef double lowest = floor(g.count[0]), highest = ceil(g.count[g.size - 1])
    cdef double first = log((lowest + 0.5) / (top - lowest - 0.5))
    cdef double span = log((highest + 0.5) / (top - highest - 0.5)) - first
    cdef Py_ssize_t steps = <Py_ssize_t> min(fineness * max(ceil(span / widest), least_steps), MOST_NODES - 1)
    cdef double count
    cdef double previous = -1
    cdef Py_ssize_t k
    nodes.size = 0
    for k in range(steps + 1):
        if k == 0:
            count = lowest
        elif k == steps:
            count = highest
        else:
            count = min(round(top / (1 + exp(-first - span * k / steps)) - 0.5), highest)
        if previous == 0 and count > 0:  # stencils leave out 0, so they need a node at 1
            count = 1
        if count > previous:
            nodes.count[nodes.size] = count
            nodes.root[nodes.size] = sqrt(count)
            nodes.homozygotes[nodes.size] = homozygotes(g, count)
            nodes.size += 1
            previous = count


cdef inline void scale_stencils(Nodes* nodes) noexcept nogil:
    cdef Py_ssize_t first, size, j, k
    cdef double product
    for first in range(nodes.size):
        size = min(<Py_ssize_t> STENCIL, nodes.size - first)
        for k in range(size):
            product = 2  # as `stencil_for` adds the polynomials at two points
            for j in range(size):
                if j != k:
                    product *= nodes.root[first + k] - nodes.root[first + j]
            nodes.scale[first][k] = 1 / product


cdef inline double product_of_others(const double* values, Py_ssize_t k) noexcept nogil:
    """Return the product of four values but the k-th."""
    return values[k ^ 1] * values[k ^ 2] * values[k ^ 3]


cdef inline Stencil stencil_for(const Nodes* nodes, double count, double variance, Py_ssize_t below) noexcept nogil:
    """Return the cubic interpolation, in the count's root, to an entry with this mean count and variance.

    It is averaged over one standard deviation to each side. It leaves out a node at 0, where a test may jump.
    The search for the count starts from the node `below`.
    """
    cdef Stencil found
    cdef Py_ssize_t k
    while below + 1 < nodes.size and nodes.count[below + 1] <= count:
        below += 1
    for k in range(STENCIL):
        found.weight[k] = found.change[k] = 0
    if nodes.count[below] == count and variance == 0:
        found.first = below
        found.size = 1
        found.weight[0] = 1
        return found

    cdef Py_ssize_t first_usable = 1 if nodes.count[0] == 0 else 0
    found.size = min(<Py_ssize_t> STENCIL, nodes.size - first_usable)
    found.first = max(first_usable, min(below - 1, nodes.size - STENCIL))
    cdef double sd = sqrt(variance)
    cdef double high = sqrt(count + sd), low = sqrt(max(count - sd, 0))
    cdef double[STENCIL] from_high, from_low
    cdef double at_high, at_low
    for k in range(STENCIL):
        from_high[k] = high - nodes.root[found.first + k] if k < found.size else 1.0
        from_low[k] = low - nodes.root[found.first + k] if k < found.size else 1.0
    for k in range(STENCIL):  # a fixed length, which the compiler unrolls
        if k < found.size:
            at_high = product_of_others(from_high, k) * nodes.scale[found.first][k]
            at_low = product_of_others(from_low, k) * nodes.scale[found.first][k]
            found.weight[k] = at_high + at_low
            found.change[k] = at_high - at_low
    return found
