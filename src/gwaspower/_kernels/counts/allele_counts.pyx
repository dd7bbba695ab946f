"""The distribution of an allele's count in a group of people, and of the homozygotes among its carriers.

The group need not be in Hardy-Weinberg proportions, nor be a whole number of people.
"""

from libc.math cimport ceil, floor, log, sqrt
from libc.string cimport memset

from ..cpu cimport level
from ..simd cimport gp_exp, gp_log, gp_log1p

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(approximate_chances)
    """
    void approximate_chances_at(int level, void* task) noexcept nogil


cdef void set_group(Group* g, double people, const double* proportions, int most) noexcept nogil:
    """`proportions` are those of the codes 0 to `most`."""
    cdef int k
    g.people, g.most, g.is_reversed, g.q[2] = people, most, proportions[most] > proportions[0], 0
    for k in range(most + 1):
        g.q[k] = proportions[most - k if g.is_reversed else k]


cdef inline double tilt_for(const double* q, double mean) noexcept nogil:
    """The x at which weights q[k]·x^k give this mean number of copies."""
    cdef double b = q[1] * (1 - mean)
    return 2 * mean * q[0] / (b + sqrt(b * b + 4 * q[2] * (2 - mean) * mean * q[0]))


cdef void approximate_chances "approximate_chances"(void* task) noexcept nogil:
    """By the saddlepoint, up to a factor. Its error is about 1 / (12·count), and nearly constant."""
    cdef Group* g = <Group*> task
    cdef double q[3]
    cdef double people = g.people, mean, x, gained, variance
    cdef Py_ssize_t i
    q[0], q[1], q[2] = g.q[0], g.q[1], g.q[2]
    for i in range(g.size):
        mean = g.count[i] / people
        x = tilt_for(q, mean)
        gained = (x - 1) * (q[1] + q[2] * (x + 1))
        variance = (q[1] + 4 * q[2] * x) * x / (1 + gained) - mean * mean
        g.chance[i] = gp_exp(people * gp_log1p(gained) - g.count[i] * gp_log(x)) / sqrt(variance)


cdef Py_ssize_t binomial(double trials, double odds, double negligible, double* out, double* first) noexcept nogil:
    """The chances that are not negligible beside the largest, from `first` successes on; returns how many."""
    cdef double k = min(floor((trials + 1) * (odds / (1 + odds))), floor(trials)), term = 1, total = 0
    cdef Py_ssize_t size = 0, i
    while k > 0 and term > negligible and size < MOST_COUNTS // 2:
        term *= k / ((trials - k + 1) * odds)
        k -= 1
        size += 1
    first[0], size = k, 0
    while k <= trials and size < MOST_COUNTS and (term > negligible or (trials - k) * odds > k + 1 or not size):
        out[size] = term
        total += term
        term *= (trials - k) * odds / (k + 1)
        k += 1
        size += 1
    for i in range(size):
        out[i] /= total
    return size


cdef void exact_chances(Group* g, double lowest, double negligible) noexcept nogil:
    """Sum over the homozygotes, and then over the heterozygotes among the rest."""
    cdef double fewest, first, share
    cdef Py_ssize_t h, i, place, size
    memset(g.chance, 0, g.size * sizeof(double))
    for h in range(binomial(g.people, g.q[2] / (g.q[0] + g.q[1]), negligible, g.terms[0], &fewest)):
        share = g.terms[0][h]
        size = binomial(g.people - fewest - h, g.q[1] / g.q[0], negligible / share, g.terms[1], &first)
        place = <Py_ssize_t> (first + 2 * (fewest + h) - lowest)
        for i in range(max(0, -place), min(size, g.size - place)):
            g.chance[place + i] += share * g.terms[1][i]


cdef void list_counts(Group* g, double negligible, double most_sampled) noexcept nogil:
    """Every count whose chance is not negligible, or an even sample of them if they are many."""
    cdef double each = g.q[1] + 2 * g.q[2], mean = g.people * each, total = 0, stride = 1
    cdef double sd = sqrt(g.people * max(g.q[1] + 4 * g.q[2] - each * each, 0))
    cdef double width = sqrt(-2 * log(negligible)), top = floor(g.most * g.people)
    cdef double lowest = floor(mean - width * sd), highest = ceil(mean + width * sd + width * width / 3)
    cdef bint is_exact = lowest < 1 or highest > top - 1 or sd < 3
    cdef Py_ssize_t i, kept = 0
    lowest, highest = max(lowest, 0), min(highest, top)
    if not is_exact:
        stride = ceil((highest - lowest) / most_sampled)
    g.size, g.is_lattice = min(<Py_ssize_t> ((highest - lowest) / stride) + 1, MOST_COUNTS), stride == 1
    for i in range(g.size):
        g.count[i], g.variance[i] = lowest + stride * i, (stride * stride - 1) / 12
    if is_exact:
        exact_chances(g, lowest, negligible)
    else:
        approximate_chances_at(level(), g)
    for i in range(g.size):
        total += g.chance[i]
    for i in range(g.size):
        if g.chance[i] > negligible * total:
            g.count[kept], g.chance[kept] = g.count[i], g.chance[i] / total
            kept += 1
    g.size = kept


cdef void merge_counts(Group* g, Py_ssize_t entries, Py_ssize_t in_tails) noexcept nogil:
    """Merge neighbours down to about this many entries, each with its counts' mean and variance.

    Unlikely counts are merged more widely, as if down to `in_tails` entries. Counts below ten stay
    apart, because a test changes fastest among them.
    """
    cdef Py_ssize_t width = (g.size + entries - 1) // entries, start = 0, kept = 0, stop, i
    cdef Py_ssize_t wide = max(width, (g.size + in_tails - 1) // in_tails)
    cdef double total, mean, squares, offset
    while start < g.size and wide > 1:
        stop = min(start + wide, g.size)
        if wide * max(g.chance[start], g.chance[stop - 1]) > 0.003:
            stop = min(start + width, g.size)
        if g.count[start] < 10:
            stop = start + 1
        total = mean = squares = 0
        for i in range(start, stop):
            offset = g.count[i] - g.count[start]
            total += g.chance[i]
            mean += g.chance[i] * offset
            squares += g.chance[i] * (offset * offset + g.variance[i])
        mean /= total
        g.count[kept], g.chance[kept] = g.count[start] + mean, total
        g.variance[kept] = max(squares / total - mean * mean, 0)
        start, kept = stop, kept + 1
    if wide > 1:
        g.size, g.is_lattice = kept, False


cdef Homozygotes homozygotes(Group* g, double count) noexcept nogil:
    """Their number given the count of copies. For a whole count below 100, `terms[0]` gets its chances."""
    cdef double x, total = 0, mean = 0, squares = 0, term = 1, h, first = max(0, ceil(count - g.people - 1e-9))
    cdef double people[3]
    cdef Py_ssize_t size = 0, i
    if g.most == 1 or count < 2:
        g.terms[0][0] = 1
        return Homozygotes(0, 0, 0, 1)
    if count >= 100 or 2 * first > count:
        x = tilt_for(g.q, min(count / g.people, 2 - 1e-9))
        total = g.people / (g.q[0] + x * (g.q[1] + x * g.q[2]))
        people[0], people[1], people[2] = total * g.q[0], total * g.q[1] * x, total * g.q[2] * x * x
        mean = min(max(people[2] * (1 - (1 - count / (2 * g.people)) / count), count - g.people), count / 2)
        return Homozygotes(mean, 1 / (1 / people[0] + 4 / people[1] + 1 / people[2]), 0, 0)
    x, h = g.q[0] * (g.q[2] / g.q[1]) / g.q[1], first
    while 2 * h <= count:
        g.terms[0][size] = term
        total += term
        size += 1
        term *= x * (count - 2 * h) * (count - 2 * h - 1) / ((h + 1) * (g.people - count + h + 1))
        if term < 1e-7 * total:
            break
        for i in range(size if term > 1e100 else 0):
            g.terms[0][i] *= 1e-100
        if term > 1e100:
            term, total = 1e-100 * term, 1e-100 * total
        h += 1
    for i in range(size):
        g.terms[0][i] /= total
        mean += g.terms[0][i] * i
        squares += g.terms[0][i] * i * i
    return Homozygotes(first + mean, max(squares - mean * mean, 0), first, size)


cdef Homozygotes smooth_homozygotes(const Group* g, double count) noexcept nogil:
    """Return their mean and variance by the saddlepoint, which is smooth in a count that need not be whole."""
    if g.most == 1 or count <= 0:
        return Homozygotes(0, 0, 0, 0)
    cdef double x = tilt_for(g.q, min(count / g.people, 2 - 1e-9))
    cdef double scale = g.people / (g.q[0] + x * (g.q[1] + x * g.q[2]))
    cdef double[3] people = [scale * g.q[0], scale * g.q[1] * x, scale * g.q[2] * x * x]
    # Fixing the count leaves fewer pairs of copies than the tilted group has.
    cdef double uncounted = 1 - count / (2 * g.people)
    cdef double inbreeding = max((2 * people[2] / count - (1 - uncounted)) / uncounted, 0)
    cdef double shortfall = uncounted * (1 - inbreeding) / (count * (1 + inbreeding) ** 2)
    cdef double mean = min(max(people[2] * (1 - shortfall), count - g.people, 0), count / 2)
    return Homozygotes(mean, 1 / (1 / people[0] + 4 / people[1] + 1 / people[2]), 0, 0)


def likely_successes(const double[::1] trials, const double[::1] chance, double negligible):
    """List each row's likely binomial counts, in whole steps of up to a third of their standard deviation.

    Returns each entry's row, its count, and its probability; a row's add up to 1. A count is left out if its
    probability is `negligible` beside the largest.
    """
    # Steps are at least a sixth of a standard deviation, and a small mean has a longer tail than a normal's.
    cdef Py_ssize_t most_per_row = <Py_ssize_t> (12 * sqrt(-2 * log(negligible))) + 10
    rows = np.empty(trials.shape[0] * most_per_row, np.intp)
    found = np.empty((2, len(rows)))
    cdef Py_ssize_t[::1] row_of = rows
    cdef double[::1] counts = found[0], weights = found[1]
    cdef double chances[MOST_COUNTS]
    cdef double first, total
    cdef Py_ssize_t row, i, size, step, start, kept = 0
    with nogil:
        for row in range(trials.shape[0]):
            size = binomial(trials[row], chance[row] / (1 - chance[row]), negligible, chances, &first)
            step = max(<Py_ssize_t> (sqrt(trials[row] * chance[row] * (1 - chance[row])) / 3), 1)
            start = kept
            total = 0
            i = (step - <Py_ssize_t> first % step) % step  # on multiples of the step, so that power is smooth in n
            while i < size and kept - start < most_per_row:
                row_of[kept] = row
                counts[kept] = first + i
                weights[kept] = chances[i]
                total += chances[i]
                kept += 1
                i += step
            for i in range(start, kept):
                weights[i] /= total
    return rows[:kept], found[0, :kept], found[1, :kept]
