"""The power of the genotypic TDT and of its score test, as a sum over the transmissions. See docs/trios.md.

An informative family makes one or two yes-or-no draws, as `trios.pyx` explains. A trio is of one of three kinds: it is
uninformative, or it has one heterozygous parent, or two. Given how many trios there are of each kind, either statistic
depends only on the number of yes draws, and rejects in at most two ranges of it. So the power is a sum, over the
trinomial numbers of the kinds, of the chances of those ranges.

Yes and no can change places if k becomes 1/k. The sum counts whichever is rarer, so that its lists are short however
large the study is. The symbols are:

    n1, n2  the numbers of draws in families with one heterozygous parent, and with two
    θ, k·θ  the tested odds of the rarer draw in each
    c       the critical value of z
"""

from libc.math cimport NAN, ceil, exp, fabs, floor, log, log1p, pow, sqrt

from ..simd cimport gp_dot

import numpy as np

cdef enum:
    UNINFORMATIVE = 0
    ONE_HETEROZYGOTE = 1
    TWO_HETEROZYGOTES = 2

cdef enum:
    MOST_EXPECTED = 200  # of the rarer draw; a row with more is not summed
    LONGEST_LIST = 640  # of its counts; more have no chance that matters
    MOST_NODES = 1024  # of one kind's numbers of trios; the strides below leave about 600 at most
    KEPT_LISTS = 512  # for each kind; being a power of two, it gives nodes at an odd stride a place each
    KEPT_RANGES = 32768
    SCATTER = 20251  # that number over the golden ratio, so that a patch of n1 and n2 of any shape has few clashes
    MOST_NEWTON_STEPS = 60

# A large number of trios is summed in strides, with at least about this many to its standard deviation. The inner sum
# meets the steps of the critical count. It smooths them, so the outer one needs fewer.
cdef double INNER_NODES_PER_SD = 16
cdef double OUTER_NODES_PER_SD = 1.5

# Terms are left out below this proportion of α, or of the likeliest study's power if that is more. Even the test's
# size then keeps about three digits.
cdef double NEGLIGIBLE_PROPORTION = 1e-5
cdef double LEAST_NEGLIGIBLE = 1e-20
cdef double LOG_OF_UNDERFLOW = -600  # with room for the products that follow
cdef double LEAST_CHANCE_OF_NONE = 0.01  # in one trio; a smaller one loses digits when it is found by subtraction
cdef double ROOT_PRECISION = 1e-7  # of a last Newton step, which leaves about its square

cdef struct Ranges:  # the counts of the rarer draw that reject, ends included; a range may be empty
    double n1, n2, k, critical  # what they were found for
    double low_first, low_last
    double high_first, high_last

cdef struct Counts:  # the distribution of the rarer draw's count in some trios of one kind
    double trios
    Py_ssize_t length
    # Three lists of that length follow one another: P(count = j), and then backwards P(count ≤ j) and P(count ≥ j).
    double values[3 * LONGEST_LIST]

cdef struct Nodes:  # the likely values of a binomial number
    Py_ssize_t size
    double value[MOST_NODES]
    double chance[MOST_NODES]

cdef struct Study:
    Py_ssize_t row
    double proportion[3]  # of each kind of trio
    double rarer[3][3]  # by kind, the chances that a trio has the rarer draw 0, 1 and 2 times
    double k, draws  # of a family with two heterozygous parents
    double critical
    double negligible  # a chance that is left out of the sum
    bint is_wald
    Ranges* kept_ranges
    Counts* kept_counts
    Py_ssize_t* rows_of_counts  # the row that each of those was listed for


cdef inline double rarer_draws_at(const Ranges* r, double log_theta) noexcept nogil:
    """Return the count whose estimate is this one."""
    cdef double theta = exp(log_theta)
    return r.n1 * theta / (1 + theta) + r.n2 * r.k * theta / (1 + r.k * theta)


cdef double wald_crossing(const Ranges* r, double log_theta, double direction) noexcept nogil:
    """Return the first log θ from this one on, in a direction of ±1, at which |z| reaches c. It is NaN if none does.

    On either side of 0, log z² is concave in log θ. So Newton's steps never pass the crossing.
    """
    cdef double theta, q1, q2, information1, information2, information, shortfall, slope, step
    cdef int _
    for _ in range(MOST_NEWTON_STEPS):
        theta = exp(log_theta)
        q1 = 1 / (1 + theta)
        q2 = 1 / (1 + r.k * theta)
        information1 = r.n1 * theta * q1 * q1
        information2 = r.n2 * r.k * theta * q2 * q2
        information = information1 + information2
        shortfall = log(r.critical * r.critical / (log_theta * log_theta * information))
        if shortfall <= 0:
            break
        slope = 2 / log_theta + (information1 * (2 * q1 - 1) + information2 * (2 * q2 - 1)) / information
        step = shortfall / slope
        if not (step * direction > 0 and (log_theta + step) * log_theta > 0 and fabs(step) < -LOG_OF_UNDERFLOW):
            return NAN
        log_theta += step
        if fabs(step) < ROOT_PRECISION * fabs(log_theta):
            break
    return log_theta


cdef void find_wald_ranges(Ranges* r) noexcept nogil:
    """Find where the Wald test rejects. Its |z| falls again far from 0, and it needs both a yes and a no."""
    cdef double total = r.n1 + r.n2
    cdef double nearest = 2 * r.critical / sqrt(total)  # the information is at most total / 4
    cdef double furthest = log(4 * total)  # as k is between 1/3 and 3, less than one draw is left here
    cdef double inner
    if nearest >= furthest:
        return
    inner = wald_crossing(r, -nearest, -1)
    if inner > -furthest:
        r.low_first = floor(rarer_draws_at(r, wald_crossing(r, -furthest, 1))) + 1
        r.low_last = ceil(rarer_draws_at(r, inner)) - 1
    inner = wald_crossing(r, nearest, 1)
    if inner < furthest:
        r.high_first = floor(rarer_draws_at(r, inner)) + 1
        r.high_last = ceil(rarer_draws_at(r, wald_crossing(r, furthest, -1))) - 1


cdef void find_score_ranges(Ranges* r) noexcept nogil:
    cdef double expected = rarer_draws_at(r, 0)
    cdef double margin = r.critical * sqrt(r.n1 / 4 + r.n2 * r.k / ((1 + r.k) * (1 + r.k)))
    r.low_first = 0
    r.low_last = ceil(expected - margin) - 1
    r.high_first = floor(expected + margin) + 1
    r.high_last = r.n1 + r.n2


cdef inline const Ranges* rejected_ranges(const Study* s, double n1, double n2) noexcept nogil:
    """Return the counts that reject. They do not depend on the variant, so they are kept from row to row."""
    if s.k == 1:  # only the total then matters
        n1, n2 = 0, n1 + n2
    cdef Ranges* r = &s.kept_ranges[place_of(n1 * <int> SCATTER + n2, KEPT_RANGES)]
    if not (r.n1 == n1 and r.n2 == n2 and r.k == s.k and r.critical == s.critical):
        r[0] = Ranges(n1=n1, n2=n2, k=s.k, critical=s.critical, low_first=1, low_last=0, high_first=1, high_last=0)
        if s.is_wald:
            find_wald_ranges(r)
        else:
            find_score_ranges(r)
    return r


cdef inline size_t place_of(double number, size_t places) noexcept nogil:
    """Return where to keep what belongs to a whole number, which may be too large for an integer."""
    return <size_t> <long long> min(number, 1e18) % places


cdef Py_ssize_t list_by_recurrence(const double* one, double trios, double negligible, double* chance) noexcept nogil:
    """List the coefficients of (one[0] + one[1]·x + one[2]·x²) ** trios, and return how many matter.

    It returns 0 if the first would underflow, or if a term of the recurrence would be negative, and so lose digits.
    """
    cdef double log_first = trios * log1p(-min(one[1] + one[2], 1))
    if not (log_first > LOG_OF_UNDERFLOW and one[0] > LEAST_CHANCE_OF_NONE):
        return 0
    cdef double odds1 = one[1] / one[0], odds2 = one[2] / one[0]
    cdef double mean = trios * (one[1] + 2 * one[2])
    cdef double last = exp(log_first), before = 0
    cdef Py_ssize_t j
    chance[0] = last
    for j in range(1, LONGEST_LIST):
        if j > trios + 1:
            return 0 if odds2 > 0 else j
        chance[j] = (trios - j + 1) * odds1 / j * last + (2 * trios - j + 2) * odds2 / j * before
        before = last
        last = chance[j]
        if j > mean and last + (before if odds2 > 0 else 0) < negligible:
            return j
    return LONGEST_LIST


cdef Py_ssize_t list_trio_by_trio(const double* one, double trios, double negligible, double* chance) noexcept nogil:
    """Do the same by multiplying out. It is for few trios."""
    cdef Py_ssize_t j, _, length = 1
    chance[0] = 1
    for _ in range(<Py_ssize_t> trios):
        length = min(length + 2, <Py_ssize_t> LONGEST_LIST)
        chance[length - 2] = 0
        chance[length - 1] = 0
        for j in range(length - 1, 1, -1):
            chance[j] = one[0] * chance[j] + one[1] * chance[j - 1] + one[2] * chance[j - 2]
        chance[1] = one[0] * chance[1] + one[1] * chance[0]
        chance[0] *= one[0]
        while length > 1 and chance[length - 1] < negligible:
            length -= 1
    return length


cdef inline const Counts* counts_in(const Study* s, int kind, double trios) noexcept nogil:
    """Return the distribution of the rarer draw's count in so many trios of one kind."""
    cdef size_t place = (kind - 1) * KEPT_LISTS + place_of(trios, KEPT_LISTS)
    cdef Counts* counts = &s.kept_counts[place]
    if s.rows_of_counts[place] == s.row and counts.trios == trios:
        return counts
    cdef double* chance = counts.values
    cdef Py_ssize_t j, length = list_by_recurrence(s.rarer[kind], trios, s.negligible, chance)
    if not length:
        length = list_trio_by_trio(s.rarer[kind], trios, s.negligible / (trios + 1), chance)
    cdef double below = 0, above = 0
    for j in range(length):
        below += chance[j]
        above += chance[length - 1 - j]
        chance[2 * length - 1 - j] = below
        chance[2 * length + j] = above
    s.rows_of_counts[place] = s.row
    counts.trios = trios
    counts.length = length
    return counts


cdef inline double overlap(const Counts* a, const Counts* b, int tail, Py_ssize_t total) noexcept nogil:
    """Return Σ P(a = j) · b's tail at total − j, where both are listed. Tail 1 is the lower, and 2 the upper."""
    cdef Py_ssize_t first = max(total - b.length + 1, 0)
    cdef Py_ssize_t last = min(total, a.length - 1)
    return gp_dot(&a.values[first], &b.values[(tail + 1) * b.length - 1 - total + first], last - first + 1)


cdef inline double at_most(const Counts* a, const Counts* b, double total) noexcept nogil:
    """Return the chance that the two counts come to this total or less."""
    if total < 0:
        return 0
    if total >= a.length + b.length - 2:
        return 1
    cdef Py_ssize_t certain = <Py_ssize_t> total - b.length  # up to here, a leaves room for any b
    return overlap(a, b, 1, <Py_ssize_t> total) + (a.values[2 * a.length - 1 - certain] if certain >= 0 else 0)


cdef inline double at_least(const Counts* a, const Counts* b, double total) noexcept nogil:
    """Return the chance that the two counts come to this total or more."""
    if total > a.length + b.length - 2:
        return 0
    cdef Py_ssize_t certain = <Py_ssize_t> total + 1  # from here on, a is enough alone
    return overlap(a, b, 2, <Py_ssize_t> total) + (a.values[3 * a.length - 1 - certain] if certain < a.length else 0)


cdef inline double power_given_kinds(const Study* s, double with_one, double with_two) noexcept nogil:
    """Return the power of a study with these numbers of trios that have one and two heterozygous parents."""
    if with_one + with_two == 0:
        return 0
    cdef const Ranges* r = rejected_ranges(s, with_one, s.draws * with_two)
    cdef bint has_low = r.low_first <= r.low_last
    cdef bint has_high = r.high_first <= r.high_last
    if not (has_low or has_high):
        return 0
    cdef const Counts* a = counts_in(s, ONE_HETEROZYGOTE, with_one)
    cdef const Counts* b = counts_in(s, TWO_HETEROZYGOTES, with_two)
    cdef double power = 0
    if has_low:
        power += at_most(a, b, r.low_last) - at_most(a, b, r.low_first - 1)
    if has_high:
        power += at_least(a, b, r.high_first) - at_least(a, b, r.high_last + 1)
    return power


cdef inline double power_with_fraction(const Study* s, double with_one, double with_two) noexcept nogil:
    """Do the same where one of the numbers may not be whole, as n·r2 is not. The fraction is the chance of a trio."""
    cdef double fraction = (with_one - floor(with_one)) + (with_two - floor(with_two))
    cdef double power = power_given_kinds(s, floor(with_one), floor(with_two))
    if fraction > 0:
        power += fraction * (power_given_kinds(s, ceil(with_one), ceil(with_two)) - power)
    return power


cdef inline double binomial_ratio(double n, double odds, double start, double stride) noexcept nogil:
    """Return P(start + stride) / P(start). Over a long stride it takes each step's ratio as the middle one's."""
    cdef double middle = start + 0.5 * (stride - 1)
    cdef double ratio = max(n - middle, 0) * odds / (middle + 1)
    return ratio if stride == 1 else pow(ratio, stride)


cdef void list_binomial(double n, double odds, double per_sd, double negligible, Nodes* nodes) noexcept nogil:
    """List a binomial number's likely values, from the middle outwards. `n` need not be whole, and odds are up to 1."""
    cdef double mean = n * odds / (1 + odds)
    # An even stride would line up with the critical count, which rises by about one for every two draws.
    cdef double stride = 2 * floor(0.5 * sqrt(mean / (1 + odds)) / per_sd) + 1
    cdef double middle = stride * floor(mean / stride)
    cdef double value = middle, chance = 1, total = 0
    cdef Py_ssize_t i, size = 0
    while chance > negligible and size < MOST_NODES // 2:
        nodes.value[size] = value
        nodes.chance[size] = chance
        size += 1
        chance *= binomial_ratio(n, odds, value, stride)
        value += stride
    value = middle
    chance = 1
    while value >= stride and chance > negligible and size < MOST_NODES:
        value -= stride
        chance /= binomial_ratio(n, odds, value, stride)
        nodes.value[size] = value
        nodes.chance[size] = chance
        size += 1
    for i in range(size):
        total += nodes.chance[i]
    for i in range(size):
        nodes.chance[i] /= total
    nodes.size = size


cdef double power_of_study(Study* s, double n) noexcept nogil:
    """Sum over the numbers of the two rarer kinds of trio. The commonest kind makes up the rest."""
    cdef const double* proportion = &s.proportion[0]
    cdef int outer = 0, inner = 1, rest = 2
    if proportion[outer] > proportion[inner]:
        outer, inner = inner, outer
    if proportion[inner] > proportion[rest]:
        inner, rest = rest, inner
    if proportion[outer] > proportion[inner]:
        outer, inner = inner, outer

    cdef Nodes outers, inners
    cdef double trios[3]
    cdef double left, subtotal, power = 0
    cdef double outer_odds = proportion[outer] / (proportion[inner] + proportion[rest])
    cdef double inner_odds = proportion[inner] / proportion[rest]
    cdef Py_ssize_t i, j
    cdef double likeliest = power_given_kinds(
        s, floor(n * proportion[ONE_HETEROZYGOTE]), floor(n * proportion[TWO_HETEROZYGOTES])
    )
    s.negligible = max(s.negligible, NEGLIGIBLE_PROPORTION * likeliest)
    list_binomial(n, outer_odds, OUTER_NODES_PER_SD, s.negligible, &outers)
    for i in range(outers.size):
        if outers.chance[i] <= s.negligible:
            continue
        trios[outer] = outers.value[i]
        left = max(n - trios[outer], 0)
        list_binomial(left, inner_odds, INNER_NODES_PER_SD, s.negligible / outers.chance[i], &inners)
        subtotal = 0
        for j in range(inners.size):
            trios[inner] = inners.value[j]
            trios[rest] = max(left - trios[inner], 0)
            subtotal += inners.chance[j] * power_with_fraction(s, trios[ONE_HETEROZYGOTE], trios[TWO_HETEROZYGOTES])
        power += outers.chance[i] * subtotal
    return min(max(power, 0), 1)


cdef double describe_trios(Study* s, const double[:, ::1] masses, Py_ssize_t row, double k) noexcept nogil:
    """Fill in one variant's proportions and chances. Return the rarer draw's expected count in one trio."""
    cdef double by_yeses[3][3]
    cdef int kind, j
    cdef int draws[3]
    draws[ONE_HETEROZYGOTE] = 1
    draws[TWO_HETEROZYGOTES] = <int> s.draws
    by_yeses[ONE_HETEROZYGOTE][:] = [masses[0, row], masses[1, row], 0]
    by_yeses[TWO_HETEROZYGOTES][:] = [masses[2, row], masses[3, row], masses[4, row]]

    cdef double yes = 0, no = 0
    for kind in range(1, 3):
        s.proportion[kind] = by_yeses[kind][0] + by_yeses[kind][1] + by_yeses[kind][2]
        for j in range(draws[kind] + 1):
            yes += j * by_yeses[kind][j]
            no += (draws[kind] - j) * by_yeses[kind][j]
    s.proportion[UNINFORMATIVE] = max(1 - s.proportion[ONE_HETEROZYGOTE] - s.proportion[TWO_HETEROZYGOTES], 0)

    s.k = k if yes <= no else 1 / k
    for kind in range(1, 3):
        s.rarer[kind][2] = 0
        for j in range(draws[kind] + 1):
            s.rarer[kind][j if yes <= no else draws[kind] - j] = by_yeses[kind][j] / s.proportion[kind]
    return yes if yes <= no else no


def power(const double[:, ::1] masses, const double[::1] n, const double[::1] alpha, const double[::1] critical,
          double k, int draws, str test):
    """Return each row's power. It is NaN where an input is, or where over 200 of the rarer draw are expected.

    `masses` are those of `trios.family_masses`, and `k` and `draws` those of `trios.draws_of_two_heterozygotes`.
    """
    result = np.empty(n.shape[0])
    cdef double[::1] out = result
    cdef unsigned char[::1] ranges = np.zeros(KEPT_RANGES * sizeof(Ranges), np.uint8)
    cdef unsigned char[::1] counts = np.empty(2 * KEPT_LISTS * sizeof(Counts), np.uint8)
    cdef Py_ssize_t[::1] rows_of_counts = np.full(2 * KEPT_LISTS, -1, np.intp)
    cdef Study study
    study.draws = draws
    study.is_wald = test == "wald"
    study.kept_ranges = <Ranges*> &ranges[0]
    study.kept_counts = <Counts*> &counts[0]
    study.rows_of_counts = &rows_of_counts[0]
    cdef Py_ssize_t row
    cdef double expected
    with nogil:
        for row in range(out.shape[0]):
            study.row = row
            study.critical = critical[row]
            study.negligible = max(NEGLIGIBLE_PROPORTION * alpha[row], LEAST_NEGLIGIBLE)
            expected = n[row] * describe_trios(&study, masses, row, k)
            out[row] = power_of_study(&study, n[row]) if expected <= MOST_EXPECTED and critical[row] >= 0 else NAN
    return result
