# Declares the rows of a fast sum, which curve_places.pyx places in the tables and curve_sums.pyx then sums.
# curve_places.pyx defines the terms.

from libc.math cimport sqrt

from .stepped_sums cimport Count, count_of

cdef struct Groups:  # one row's counted allele; the cases are first
    double proportion[2]
    double inbreeding[2]

cdef struct Tails:  # one direction of rejection for each of some rows
    Py_ssize_t size, smooth_size  # all the rows, and those whose Y is smooth
    Groups* groups
    const double* people[2]
    const double* effect
    const double* branch  # which of a table's separate parts serves the row
    bint is_far  # whether the direction is against the effect
    double most  # copies that one person can have
    double critical
    double few_copies  # the unit of a whole Y's count
    double fewest[2]  # for each branch, the X + Y below which the test is not run
    Py_ssize_t* smooth_rows
    Py_ssize_t* whole_rows
    double* places  # (smooth and whole, PLACE_FIELDS, room)
    Py_ssize_t room  # the length of each list of rows, and of each field


cdef inline int enriched_group(const Tails* t, Py_ssize_t row) noexcept nogil:
    """Return 0 for the cases and 1 for the controls."""
    return (t.effect[row] < 0) != t.is_far


cdef inline Count count_in(const Tails* t, Py_ssize_t row, int group) noexcept nogil:
    """Return the distribution of a row's count in the cases (0) or in the controls (1)."""
    return count_of(t.people[group][row], t.most, t.groups[row].proportion[group], t.groups[row].inbreeding[group])


cdef inline double fewest_tested(const Tails* t, Py_ssize_t row) noexcept nogil:
    return t.fewest[t.branch[row] > 0]


cdef inline bint may_fall_short(Count count, double needed) noexcept nogil:
    """Return whether a count is within three standard deviations of having fewer copies than are needed."""
    return needed > 0 and sqrt(count.mean) < sqrt(needed) + 1.5 * sqrt(1 + max(count.inbreeding, 0.0))


cdef inline double highest_fitted(double copies, double top) noexcept nogil:
    """Return the copies up to which a whole curve is fitted, three standard deviations up. Y is at most `top`."""
    return copies + 3 * sqrt(copies + 1) * (1 + copies / top) + 3


cdef class Tail:
    cdef Tails tails
    cdef object arrays
    cdef readonly object smooth_places, whole_places
