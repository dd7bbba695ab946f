# Declares the distribution of an allele's count in one group, for the sums over counts.
# allele_counts.pyx documents the functions.

cdef enum:
    MOST_COUNTS = 4096  # bounds the arrays; a group with more likely counts than this gets a sample of them

cdef struct Group:
    # The cases or the controls. Their count is of whichever end of the coding is rarer among them.
    double people
    double q[3]  # the proportions with 0, 1 and 2 copies of that end
    int most  # copies that one person can have
    bint is_reversed  # whether that end is the code 0
    Py_ssize_t size  # the number of entries below
    bint is_lattice  # whether each entry below is one whole count, and none is skipped
    double count[MOST_COUNTS]
    double chance[MOST_COUNTS]
    double variance[MOST_COUNTS]  # of the counts that an entry stands for
    double terms[2][MOST_COUNTS]  # work space, for the chances of homozygotes and of heterozygotes

cdef struct Homozygotes:  # their number in a group, given its count
    double mean, variance
    double first  # the number of them that `terms[0][0]` is the chance of
    Py_ssize_t size  # 0 if the count is too large for the chances to be listed


cdef void set_group(Group* g, double people, const double* proportions, int most) noexcept nogil
cdef void list_counts(Group* g, double negligible, double most_sampled) noexcept nogil
cdef void merge_counts(Group* g, Py_ssize_t entries, Py_ssize_t in_tails) noexcept nogil
cdef Homozygotes homozygotes(Group* g, double count) noexcept nogil
cdef Homozygotes smooth_homozygotes(const Group* g, double count) noexcept nogil


cdef inline double copies_at(const Group* g, Py_ssize_t entry) noexcept nogil:
    """Return the sum of a group's codes at one of its entries."""
    return g.most * g.people - g.count[entry] if g.is_reversed else g.count[entry]
