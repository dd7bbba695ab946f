"""The distribution of an allele's count in a group of people, and of the homozygotes among its carriers.

The sum of "Power by counts" in docs/binary.md runs over these counts. Each person has k copies with the chance q[k].
The group need not be in Hardy-Weinberg proportions, nor be a whole number of people. Tilting it by x multiplies each
q[k] by x^k, which is how the saddlepoint approximation centres it on a given count.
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

cdef const double LEAST_APPROXIMATED_SD = 3.0  # a narrower count has so few values that they are found exactly
cdef const double LEAST_MERGED = 10.0  # lower counts stay apart, because a test changes fastest among them
cdef const double TAIL_CHANCE = 0.003  # counts that are less likely than this together are in a tail
cdef const double MANY_COPIES = 100.0  # from here on the homozygotes' chances are too many to be worth listing
cdef const double NEGLIGIBLE_HOMOZYGOTES = 1e-7  # the chance of a number of them, beside that of all lower numbers
cdef const double SLACK = 1e-9  # keeps a count that rounding has moved on the right side of a limit

# Chances that are found up to a factor are scaled down before they can overflow.
cdef const double TOO_LARGE = 1e100
cdef const double SCALED_DOWN = 1e-100


cdef void set_group(Group* g, double people, const double* proportions, int most) noexcept nogil:
    """Describe a group that has these proportions of the codes 0 to `most`."""
    cdef int k
    g.people = people
    g.most = most
    g.is_reversed = proportions[most] > proportions[0]
    g.q[2] = 0
    for k in range(most + 1):
        g.q[k] = proportions[most - k if g.is_reversed else k]


cdef inline double tilt_for(const double* q, double mean) noexcept nogil:
    """Return the tilt x that gives a person this mean number of copies, which solves a quadratic."""
    cdef double linear = q[1] * (1 - mean)
    return 2 * mean * q[0] / (linear + sqrt(linear * linear + 4 * q[2] * (2 - mean) * mean * q[0]))


cdef void approximate_chances "approximate_chances"(void* task) noexcept nogil:
    """Find the counts' chances by the saddlepoint, up to a factor. The error, about 1 / (12·count), barely varies."""
    cdef Group* g = <Group*> task
    cdef double[3] q = [g.q[0], g.q[1], g.q[2]]
    cdef double people = g.people
    cdef double mean, x, variance
    cdef double gained  # Σ q[k]·x^k, less 1
    cdef Py_ssize_t i
    for i in range(g.size):
        mean = g.count[i] / people
        x = tilt_for(q, mean)
        gained = (x - 1) * (q[1] + q[2] * (x + 1))
        variance = (q[1] + 4 * q[2] * x) * x / (1 + gained) - mean * mean
        g.chance[i] = gp_exp(people * gp_log1p(gained) - g.count[i] * gp_log(x)) / sqrt(variance)


cdef Py_ssize_t binomial(double trials, double odds, double negligible, double* out, double* first) noexcept nogil:
    """List the binomial chances that are not negligible beside the largest, and return how many there are.

    `first` gets the number of successes that they start from.
    """
    cdef double successes = min(floor((trials + 1) * (odds / (1 + odds))), floor(trials))  # the likeliest
    cdef double term = 1
    cdef Py_ssize_t below = 0
    while successes > 0 and term > negligible and below < MOST_COUNTS // 2:
        term *= successes / ((trials - successes + 1) * odds)
        successes -= 1
        below += 1
    first[0] = successes

    cdef double total = 0
    cdef Py_ssize_t size = 0
    cdef bint is_rising
    cdef Py_ssize_t i
    while successes <= trials and size < MOST_COUNTS:
        is_rising = (trials - successes) * odds > successes + 1
        if not (term > negligible or is_rising or size == 0):
            break
        out[size] = term
        total += term
        term *= (trials - successes) * odds / (successes + 1)
        successes += 1
        size += 1
    for i in range(size):
        out[i] /= total
    return size


cdef void exact_chances(Group* g, double lowest, double negligible) noexcept nogil:
    """Find the chances of the counts from `lowest` on, by summing over the homozygotes and then the heterozygotes."""
    cdef double fewest_homozygotes, fewest_heterozygotes, chance
    cdef Py_ssize_t extra, i, place, size
    cdef Py_ssize_t numbers = binomial(g.people, g.q[2] / (g.q[0] + g.q[1]), negligible, g.terms[0],
                                       &fewest_homozygotes)
    memset(g.chance, 0, g.size * sizeof(double))
    for extra in range(numbers):
        chance = g.terms[0][extra]
        size = binomial(g.people - fewest_homozygotes - extra, g.q[1] / g.q[0], negligible / chance, g.terms[1],
                        &fewest_heterozygotes)
        place = <Py_ssize_t> (fewest_heterozygotes + 2 * (fewest_homozygotes + extra) - lowest)
        for i in range(max(0, -place), min(size, g.size - place)):
            g.chance[place + i] += chance * g.terms[1][i]


cdef inline void drop_negligible(Group* g, double negligible) noexcept nogil:
    """Scale the chances to add up to 1, and keep the counts whose chance is not then negligible."""
    cdef double total = 0
    cdef Py_ssize_t kept = 0
    cdef Py_ssize_t i
    for i in range(g.size):
        total += g.chance[i]
    for i in range(g.size):
        if g.chance[i] > negligible * total:
            g.count[kept] = g.count[i]
            g.chance[kept] = g.chance[i] / total
            kept += 1
    g.size = kept


cdef void list_counts(Group* g, double negligible, double most_sampled) noexcept nogil:
    """List every count whose chance is not negligible, or an even sample of them if they are many."""
    cdef double per_person = g.q[1] + 2 * g.q[2]
    cdef double mean = g.people * per_person
    cdef double sd = sqrt(g.people * max(g.q[1] + 4 * g.q[2] - per_person * per_person, 0))
    cdef double deviate = sqrt(-2 * log(negligible))
    cdef double top = floor(g.most * g.people)
    cdef double lowest = floor(mean - deviate * sd)
    cdef double highest = ceil(mean + deviate * sd + deviate * deviate / 3)  # the upper tail is the longer
    # The saddlepoint has no value at either end of the range.
    cdef bint is_exact = lowest < 1 or highest > top - 1 or sd < LEAST_APPROXIMATED_SD
    lowest = max(lowest, 0)
    highest = min(highest, top)

    cdef double stride = 1 if is_exact else ceil((highest - lowest) / most_sampled)
    cdef Py_ssize_t i
    g.size = min(<Py_ssize_t> ((highest - lowest) / stride) + 1, MOST_COUNTS)
    g.is_lattice = stride == 1
    for i in range(g.size):
        g.count[i] = lowest + stride * i
        g.variance[i] = (stride * stride - 1) / 12
    if is_exact:
        exact_chances(g, lowest, negligible)
    else:
        approximate_chances_at(level(), g)
    drop_negligible(g, negligible)


cdef inline void merge_into(Group* g, Py_ssize_t entry, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Overwrite an entry with one that stands for all those from `start` up to `stop`."""
    cdef double total = 0, mean = 0, squares = 0
    cdef double offset
    cdef Py_ssize_t i
    for i in range(start, stop):
        offset = g.count[i] - g.count[start]
        total += g.chance[i]
        mean += g.chance[i] * offset
        squares += g.chance[i] * (offset * offset + g.variance[i])
    mean /= total
    g.count[entry] = g.count[start] + mean
    g.chance[entry] = total
    g.variance[entry] = max(squares / total - mean * mean, 0)


cdef void merge_counts(Group* g, Py_ssize_t entries, Py_ssize_t in_tails) noexcept nogil:
    """Merge neighbours down to about this many entries, each with its counts' mean and variance.

    Unlikely counts are merged more widely, as if down to `in_tails` entries.
    """
    cdef Py_ssize_t width = (g.size + entries - 1) // entries
    cdef Py_ssize_t tail_width = max(width, (g.size + in_tails - 1) // in_tails)
    if tail_width <= 1:
        return
    cdef Py_ssize_t start = 0, kept = 0
    cdef Py_ssize_t stop
    while start < g.size:
        stop = min(start + tail_width, g.size)
        if tail_width * max(g.chance[start], g.chance[stop - 1]) > TAIL_CHANCE:
            stop = min(start + width, g.size)
        if g.count[start] < LEAST_MERGED:
            stop = start + 1
        merge_into(g, kept, start, stop)
        start = stop
        kept += 1
    g.size = kept
    g.is_lattice = False


cdef inline void tilt_people(const Group* g, double count, double* people) noexcept nogil:
    """Find the people with 0, 1 and 2 copies, in the group that is tilted to expect this count."""
    cdef double x = tilt_for(g.q, min(count / g.people, 2 - SLACK))
    cdef double scale = g.people / (g.q[0] + x * (g.q[1] + x * g.q[2]))
    people[0] = scale * g.q[0]
    people[1] = scale * g.q[1] * x
    people[2] = scale * g.q[2] * x * x


cdef inline Homozygotes unlisted(double mean, const double* tilted_people) noexcept nogil:
    """Return homozygotes with this mean, and with the variance that a fixed count leaves them."""
    cdef double variance = 1 / (1 / tilted_people[0] + 4 / tilted_people[1] + 1 / tilted_people[2])
    return Homozygotes(mean=mean, variance=variance, first=0, size=0)


cdef Homozygotes list_homozygotes(Group* g, double count, double fewest) noexcept nogil:
    """Write the chances of `fewest` and more homozygotes to `terms[0]`, each from the last, and summarise them."""
    cdef double* chances = g.terms[0]
    cdef double odds = g.q[0] * (g.q[2] / g.q[1]) / g.q[1]  # of a homozygote and a non-carrier, to two heterozygotes
    cdef double number = fewest
    cdef double term = 1, total = 0
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i
    while 2 * number <= count:
        chances[size] = term
        total += term
        size += 1
        term *= (odds * (count - 2 * number) * (count - 2 * number - 1)
                 / ((number + 1) * (g.people - count + number + 1)))
        if term < NEGLIGIBLE_HOMOZYGOTES * total:
            break
        if term > TOO_LARGE:
            for i in range(size):
                chances[i] *= SCALED_DOWN
            term *= SCALED_DOWN
            total *= SCALED_DOWN
        number += 1

    cdef double mean = 0, squares = 0
    for i in range(size):
        chances[i] /= total
        mean += chances[i] * i
        squares += chances[i] * i * i
    return Homozygotes(mean=fewest + mean, variance=max(squares - mean * mean, 0), first=fewest, size=size)


cdef Homozygotes homozygotes(Group* g, double count) noexcept nogil:
    """Return their number given a whole count of copies. Unless those are many, `terms[0]` gets its chances."""
    if g.most == 1 or count < 2:
        g.terms[0][0] = 1
        return Homozygotes(mean=0, variance=0, first=0, size=1)
    cdef double fewest = max(0, ceil(count - g.people - SLACK))
    if not (count >= MANY_COPIES or 2 * fewest > count):
        return list_homozygotes(g, count, fewest)
    cdef double people[3]
    tilt_people(g, count, people)
    # Fixing the count leaves fewer pairs of copies than the tilted group has.
    cdef double shortfall = (1 - count / (2 * g.people)) / count
    return unlisted(min(max(people[2] * (1 - shortfall), count - g.people), count / 2), people)


cdef Homozygotes smooth_homozygotes(const Group* g, double count) noexcept nogil:
    """Return their mean and variance by the saddlepoint, which is smooth in a count that need not be whole."""
    if g.most == 1 or count <= 0:
        return Homozygotes(mean=0, variance=0, first=0, size=0)
    cdef double people[3]
    tilt_people(g, count, people)
    # The shortfall is that of `homozygotes`, but allows for a departure from Hardy-Weinberg proportions.
    cdef double uncounted = 1 - count / (2 * g.people)
    cdef double inbreeding = max((2 * people[2] / count - (1 - uncounted)) / uncounted, 0)
    cdef double shortfall = uncounted * (1 - inbreeding) / (count * (1 + inbreeding) ** 2)
    return unlisted(min(max(people[2] * (1 - shortfall), count - g.people, 0), count / 2), people)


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
