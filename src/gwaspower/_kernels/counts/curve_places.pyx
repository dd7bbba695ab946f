"""Places rows in the tables of critical curves, and finds the study that a place stands for.

See "The fast sum" in docs/binary.md. X is the counted allele's count in the group that is enriched, and Y that in the
other. Y is smooth where it expects many copies, and otherwise whole. These terms are used.

- The copies are Y's mean over the uncounted allele's frequency in its group.
- The ratio is the size of the enriched group over that of the other, and the share is ratio / (1 + ratio).
- The information is copies · share, which is about the inverse variance of the log odds ratio.

A place is a branch and then four coordinates, on each of which a tile is one unit wide.

- The count. For a smooth Y, two tiles reach from the fewest copies to a fixed information, and the rest are even
  in log information. For a whole Y, tiles are even in log(1 + copies / few_copies).
- The balance, from the log ratio. For a whole Y it is stretched near a ratio of 1, where the saddlepoint test's
  opposite tail comes and goes.
- The crowding, which grows with the allele's frequency and as the study shrinks. It is 0 for a rare allele in a
  large study, so all of those share their tiles.
- The signal, from |effect| · √(1 + information). It matters through the genotypes and covariates that go with a
  count. The far tail matters only near no effect, and is given a signal of 0.

The tiles are the widest that keep power within about 0.002 of the full sum in validation/fast_sum.py.
"""

from libc.math cimport copysign, exp, expm1, fabs, isnan, pow, sqrt
from libc.string cimport memset

from ..cpu cimport level
from ..simd cimport gp_exp, gp_log

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(from_log_odds)
    GP_VARIANTS(place_rows)
    """
    void from_log_odds_at(int level, void* task) noexcept nogil
    void place_rows_at(int level, void* task) noexcept nogil

cdef enum:
    BRANCH, COUNT, BALANCE, CROWDING, SIGNAL, PLACE_FIELDS

cdef enum:
    # Loops cover whole blocks, as a compiler may round the rows that do not fill a vector in another way.
    BLOCK = 32

# Y is smooth from this many copies on. It takes more where its group is the smaller, as it then decides the result.
cdef const double FEWEST_SMOOTH = 8.0
cdef const double MORE_IF_SMALLER = 32.0

# The tiles' widths, each on its coordinate's log scale.
cdef const double SMOOTH_COUNT_WIDTH = 2.7
cdef const double WHOLE_COUNT_WIDTH = 2.0
cdef const double SMOOTH_BALANCE_WIDTH = 3.0
cdef const double WHOLE_BALANCE_WIDTH = 1.0
cdef const double CROWDING_WIDTH = 1.2
cdef const double SIGNAL_WIDTH = 0.7
WHOLE_COUNT_TILE_WIDTH = WHOLE_COUNT_WIDTH

cdef const double MIDDLE_INFORMATION = 60.0  # where the first two tiles of a smooth Y end
cdef const double NEAR_BALANCE = 0.3  # the log ratio within which a whole Y's balance is stretched
cdef const double SIZE_WEIGHT = 10.0  # times the critical χ², it is added to the information in the crowding
cdef const double NEARLY_NONE = 1e-3  # stands in for 0 copies or crowding at a tile's edge


cdef inline double fewest_smooth(double share) noexcept nogil:
    return FEWEST_SMOOTH + MORE_IF_SMALLER * share


cdef void from_log_odds "from_log_odds"(void* task) noexcept nogil:
    cdef Tails t = (<Tails*> task)[0]
    cdef double block[2 * BLOCK]
    cdef Py_ssize_t i, size
    cdef Py_ssize_t start = 0
    memset(block, 0, sizeof(block))
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        for i in range(size):
            block[2 * i] = t.groups[start + i].proportion[0]
            block[2 * i + 1] = t.groups[start + i].proportion[1]
        for i in range(2 * BLOCK):
            block[i] = 1 / (1 + gp_exp(-block[i]))
        for i in range(size):
            t.groups[start + i].proportion[0] = block[2 * i]
            t.groups[start + i].proportion[1] = block[2 * i + 1]
        start += size


cdef inline void sort_rows(Tails* t) noexcept nogil:
    """Part the smooth rows from the whole ones. For now a place holds the copies, both sizes and the effect."""
    cdef Py_ssize_t row, i
    cdef Py_ssize_t[2] sizes = [0, 0]
    cdef int enriched, is_whole
    cdef Count y
    cdef double people
    cdef double* place
    for row in range(t.size):
        enriched = enriched_group(t, row)
        y = count_in(t, row, 1 - enriched)
        people = t.people[enriched][row]
        is_whole = y.mean < fewest_smooth(people / (people + y.people)) * (1 + max(y.inbreeding, 0))
        # Only whole values show which studies have too few copies. One that rejects nearly always has an X of 2.
        is_whole |= may_fall_short(y, fewest_tested(t, row) - 2)
        i = sizes[is_whole]
        sizes[is_whole] = i + 1
        t.smooth_rows[is_whole * t.room + i] = row
        place = t.places + is_whole * PLACE_FIELDS * t.room + i
        place[BRANCH * t.room] = 2 * t.branch[row] + enriched
        place[COUNT * t.room] = y.mean / (1 - y.proportion)
        place[BALANCE * t.room] = people
        place[CROWDING * t.room] = y.people
        place[SIGNAL * t.room] = 0 if t.is_far else fabs(t.effect[row])
    t.smooth_size = sizes[0]


cdef inline void place_block(double* places, Py_ssize_t room, bint is_smooth, double critical,
                             double few_copies) noexcept nogil:
    """Turn what `sort_rows` left into coordinates, in short loops that keep their numbers in registers."""
    cdef double* count = places + COUNT * room
    cdef double* balance = places + BALANCE * room
    cdef double* crowding = places + CROWDING * room
    cdef double* signal = places + SIGNAL * room
    cdef double share[BLOCK]
    cdef double per_person, lowest
    cdef int i
    for i in range(BLOCK):
        share[i] = balance[i] / (balance[i] + crowding[i])
        per_person = 1 / crowding[i]
        crowding[i] = 1 + 2 * (count[i] + SIZE_WEIGHT * critical * critical / share[i]) * per_person
        balance[i] *= per_person
        signal[i] = 1 + 0.5 * signal[i] * sqrt(1 + count[i] * share[i])
    for i in range(BLOCK):
        crowding[i] = gp_log(crowding[i]) * (1 / CROWDING_WIDTH)
    for i in range(BLOCK):
        signal[i] = gp_log(signal[i]) * (1 / SIGNAL_WIDTH)
    for i in range(BLOCK):
        balance[i] = gp_log(balance[i])
    if is_smooth:
        for i in range(BLOCK):
            balance[i] *= 1 / SMOOTH_BALANCE_WIDTH
        for i in range(BLOCK):
            count[i] = gp_log(count[i] * share[i] * (1 / MIDDLE_INFORMATION))
        for i in range(BLOCK):
            lowest = gp_log(fewest_smooth(share[i]) * share[i] * (1 / MIDDLE_INFORMATION))
            count[i] = 2 + count[i] / (-0.5 * lowest if count[i] < 0 else SMOOTH_COUNT_WIDTH)
    else:
        for i in range(BLOCK):
            balance[i] = copysign(gp_log(1 + fabs(balance[i]) / NEAR_BALANCE) / WHOLE_BALANCE_WIDTH, balance[i])
        for i in range(BLOCK):
            count[i] = gp_log(1 + count[i] / few_copies) * (1 / WHOLE_COUNT_WIDTH)


cdef void place_rows "place_rows"(void* task) noexcept nogil:
    """Sort the rows into the two kinds, and find their places. The last block of each is padded with ones."""
    cdef Tails* t = <Tails*> task
    sort_rows(t)
    cdef Py_ssize_t kind, size, field, i
    cdef double* places
    for kind in range(2):
        size = t.size - t.smooth_size if kind else t.smooth_size
        places = t.places + kind * PLACE_FIELDS * t.room
        for field in range(PLACE_FIELDS):
            for i in range(size, size + BLOCK):
                places[field * t.room + i] = 1
        for i in range((size + BLOCK - 1) // BLOCK):
            place_block(places + i * BLOCK, t.room, kind == 0, t.critical, t.few_copies)


def to_proportions(double[:, ::1] groups):
    """Turn the first two of each row's four numbers from log odds into proportions, in place."""
    cdef Tails task
    task.size = groups.shape[0]
    if task.size:
        task.groups = <Groups*> &groups[0, 0]
        with nogil:
            from_log_odds_at(level(), &task)


cdef class Tail:
    """One direction of rejection for each of some rows: that of its effect, or the other if it `is_far`.

    `smooth_places` and `whole_places` are each (5, some rows). `most` is the copies that one person can have.
    `fewest` has, for each branch, the copies in both groups below which a study does not reject.
    """

    def __init__(self, double[:, ::1] groups, const double[::1] effect, const double[::1] branch,
                 const double[::1] cases, const double[::1] controls, bint is_far, int most, double critical,
                 double few_copies, fewest=(0, 0)):
        cdef Tails* t = &self.tails
        t.size = groups.shape[0]
        t.room = t.size + BLOCK + 8  # rows of a power of two would compete for the same lines of the cache
        rows = np.empty((2, t.room), np.intp)
        places = np.empty((2, PLACE_FIELDS, t.room))
        self.arrays = groups, effect, branch, cases, controls, rows
        cdef Py_ssize_t[:, ::1] row_view = rows
        cdef double[:, :, ::1] place_view = places
        t.groups = <Groups*> &groups[0, 0]
        t.effect = &effect[0]
        t.branch = &branch[0]
        t.people[0] = &cases[0]
        t.people[1] = &controls[0]
        t.is_far = is_far
        t.most = most
        t.few_copies = few_copies
        t.fewest = fewest
        t.critical = critical
        t.smooth_rows = &row_view[0, 0]
        t.whole_rows = &row_view[1, 0]
        t.places = &place_view[0, 0, 0]
        with nogil:
            place_rows_at(level(), t)
        self.smooth_places = places[0, :, : t.smooth_size]
        self.whole_places = places[1, :, : t.size - t.smooth_size]


def study_at(const double[:, ::1] places, bint is_smooth, double critical, double few_copies, double odds_of_case,
             double n):
    """Return the copies, the ratio, the people in Y's group and the size of the effect, as (4, places).

    Where a table has no axis of balance, or none of crowding, that coordinate is NaN and the study's own odds of
    being a case, or its own n, is used.
    """
    result = np.empty((4, places.shape[1]))
    cdef double[:, ::1] out = result
    cdef double count, balance, ratio, share, lowest, copies, crowding
    cdef Py_ssize_t i
    for i in range(places.shape[1]):
        count = places[COUNT, i]
        balance = places[BALANCE, i]
        if isnan(balance):
            ratio = 1 / odds_of_case if places[BRANCH, i] % 2 else odds_of_case
        elif is_smooth:
            ratio = exp(SMOOTH_BALANCE_WIDTH * balance)
        else:
            ratio = exp(copysign(NEAR_BALANCE * expm1(WHOLE_BALANCE_WIDTH * fabs(balance)), balance))
        share = ratio / (1 + ratio)
        if not is_smooth:
            copies = few_copies * max(expm1(WHOLE_COUNT_WIDTH * count), NEARLY_NONE)
        elif count < 2:
            lowest = fewest_smooth(share) * share / MIDDLE_INFORMATION
            copies = MIDDLE_INFORMATION * pow(lowest, 1 - count / 2) / share
        else:
            copies = MIDDLE_INFORMATION * exp(SMOOTH_COUNT_WIDTH * (count - 2)) / share
        if isnan(places[CROWDING, i]):
            out[2, i] = n / (1 + ratio)
        else:
            crowding = max(expm1(CROWDING_WIDTH * places[CROWDING, i]), NEARLY_NONE)
            out[2, i] = 2 * (copies + SIZE_WEIGHT * critical * critical / share) / crowding
        out[0, i] = copies
        out[1, i] = ratio
        out[3, i] = 2 * expm1(SIGNAL_WIDTH * places[SIGNAL, i]) / sqrt(1 + copies * share)
    return result


def highest_copies(const double[:] copies, const double[:] top):
    """Return, for each place, the copies up to which its whole curve is fitted."""
    result = np.empty(copies.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = highest_fitted(copies[i], top[i])
    return result
