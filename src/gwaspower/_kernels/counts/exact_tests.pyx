"""The chance that a study has very few copies of an allele, and that SAIGE's exact test then rejects.

See "The programs' limits" in docs/binary.md. A table is the numbers of singles and of doubles, who have one copy and
two, among the cases and among the controls. Its score is the copies in the cases. The mid-p is the chance, with no
effect and the same carriers, of a score that is further from its mean, plus half that of one as far.

Covariates give each carrier their own risk. All of a table's carriers are given the mean of their log odds, which is
taken to be normal. Without covariates, and with fixed groups, nothing is approximated.
"""

from libc.math cimport fabs, sqrt

from ..simd cimport gp_exp, gp_log, gp_log1p, gp_tail

import numpy as np

cdef enum:
    MOST_COPIES = 20  # bounds the arrays; SAIGE itself turns to resampling from about here
    ROOM = MOST_COPIES + 1

cdef const double NEGLIGIBLE_CHANCE = 1e-5  # of a table, or of its rejecting
cdef const double NEGLIGIBLE_PER_ALPHA = 1e-3  # lowers that of a table, to keep the true size accurate
cdef const double NEGLIGIBLE_DOUBLES = 1e-4  # a chance; their tables are many, and seldom reject
cdef const double TIE = 1e-9  # scores that are this nearly as far from their mean count as equally far

cdef struct Group:  # the cases or the controls
    double people
    double single, double_  # the proportions of them with one copy and with two
    double shift, variance  # of the log odds that the covariates add to a carrier among them

cdef struct Table:
    int singles[2]  # the cases are first
    int doubles[2]

cdef struct Study:
    Group groups[2]
    bint is_cohort
    double alpha, critical
    double switch  # the score test's z beyond which the exact test is run
    double choose[ROOM][ROOM]  # the binomial coefficients

cdef struct Terms:  # the factors of a table's chance, by status and by number of people
    double none  # the chance of no carrier
    double ways[2][ROOM]  # to pick the carriers in order
    double singles[2][ROOM]
    double doubles[2][ROOM]

cdef struct Splits:  # of some singles between the groups
    double chance  # of having one of them, and rejecting
    int failed_ends  # how many of the two most extreme splits were tried, and do not reject

cdef struct MidP:
    double value
    double slope  # of its log, in the carriers' log odds


cdef inline void fill_falling(double people, double factor, int last, double* out) noexcept nogil:
    """Set out[k] to people · (people − 1) ⋯ (people − k + 1) · factor^k, for each k up to `last`."""
    cdef int k
    out[0] = 1
    for k in range(last):
        out[k + 1] = out[k] * max(people - k, 0.0) * factor


cdef inline MidP mid_p(const Study* s, const Table* t, double cases, double controls, double odds_ratio,
                       double mean_score) noexcept nogil:
    """Return a table's mid-p, if the covariates multiply its carriers' odds by `odds_ratio`."""
    cdef int singles = t.singles[0] + t.singles[1]
    cdef int doubles = t.doubles[0] + t.doubles[1]
    cdef int carriers = singles + doubles
    cdef double as_cases[ROOM]
    cdef double as_controls[ROOM]
    fill_falling(cases, odds_ratio / (cases + controls), carriers, as_cases)
    fill_falling(controls, 1 / (cases + controls), carriers, as_controls)

    cdef double observed = fabs(t.singles[0] + 2 * t.doubles[0] - mean_score)
    cdef double total = 0, tail = 0
    cdef double affected = 0, affected_in_tail = 0  # carriers, summed with the same weights
    cdef double weight, beyond
    cdef int i, j
    for j in range(doubles + 1):
        for i in range(singles + 1):
            weight = s.choose[singles][i] * s.choose[doubles][j] * as_cases[i + j] * as_controls[carriers - i - j]
            total += weight
            affected += weight * (i + j)
            beyond = fabs(i + 2 * j - mean_score) - observed
            if beyond > -TIE:
                weight *= 1.0 if beyond > TIE else 0.5
                tail += weight
                affected_in_tail += weight * (i + j)
    return MidP(value=tail / total, slope=affected_in_tail / tail - affected / total)


cdef inline double chance_of_rejecting(const Study* s, const Table* t) noexcept nogil:
    cdef const Group* g = &s.groups[0]
    cdef int in_cases = t.singles[0] + t.doubles[0]
    cdef int in_controls = t.singles[1] + t.doubles[1]
    cdef double carriers = in_cases + in_controls
    cdef double shift = (in_cases * g[0].shift + in_controls * g[1].shift) / carriers
    cdef double variance = (in_cases * g[0].variance + in_controls * g[1].variance) / (carriers * carriers)
    cdef double people = g[0].people + g[1].people
    cdef double cases = g[0].people
    cdef double risk
    if s.is_cohort:  # the other people's cases are then random, which moves everyone's log odds
        risk = cases * (1 - g[0].single - g[0].double_)
        risk /= risk + g[1].people * (1 - g[1].single - g[1].double_)
        cases = in_cases + (people - carriers) * risk
        variance += (people - carriers) * risk * (1 - risk) * (1 / cases + 1 / (people - cases)) ** 2

    cdef double odds_ratio = gp_exp(shift) if shift else 1.0
    risk = cases * odds_ratio / (cases * odds_ratio + people - cases)
    cdef double doubles = t.doubles[0] + t.doubles[1]
    cdef double copies = carriers + doubles
    cdef double score = t.singles[0] + 2 * t.doubles[0] - risk * copies
    cdef double score_variance = risk * (1 - risk) * (copies + 2 * doubles - copies * copies / people)
    if not score * score > s.switch * s.switch * score_variance:  # SAIGE then reports the score test
        return score_variance > 0 and score * score > s.critical * s.critical * score_variance

    cdef MidP p = mid_p(s, t, cases, people - cases, odds_ratio, risk * copies)
    if variance * p.slope == 0:
        return p.value < s.alpha
    return gp_tail(gp_log(p.value / s.alpha) / (fabs(p.slope) * sqrt(variance)))


cdef inline void fill_terms(const Study* s, int most, Terms* terms) noexcept nogil:
    """Find the factors of the chances of the tables with up to `most` copies."""
    cdef const Group* g = &s.groups[0]
    cdef double people = g[0].people + g[1].people
    cdef double[2] carrying = [g[0].single + g[0].double_, g[1].single + g[1].double_]
    if s.is_cohort:  # each person is a draw from the two groups together
        carrying[0] = carrying[1] = (g[0].people * carrying[0] + g[1].people * carrying[1]) / people
    terms.none = gp_exp(g[0].people * gp_log1p(-carrying[0]) + g[1].people * gp_log1p(-carrying[1]))
    cdef double scale
    cdef int status, k
    for status in range(2):
        scale = (g[status].people / people if s.is_cohort else 1.0) / (1 - carrying[status])
        fill_falling(people if s.is_cohort else g[status].people, 1, most, terms.ways[status])
        terms.singles[status][0] = terms.doubles[status][0] = 1
        for k in range(most):
            terms.singles[status][k + 1] = terms.singles[status][k] * (g[status].single * scale / (k + 1))
        for k in range(most // 2):
            terms.doubles[status][k + 1] = terms.doubles[status][k] * (g[status].double_ * scale / (k + 1))


cdef inline double chance_of_table(const Study* s, const Terms* terms, const Table* t) noexcept nogil:
    cdef int in_cases = t.singles[0] + t.doubles[0]
    cdef int in_controls = t.singles[1] + t.doubles[1]
    cdef double chance = terms.none
    cdef int status
    for status in range(2):
        chance *= terms.singles[status][t.singles[status]] * terms.doubles[status][t.doubles[status]]
    if s.is_cohort:
        return chance * terms.ways[0][in_cases + in_controls]
    return chance * terms.ways[0][in_cases] * terms.ways[1][in_controls]


cdef inline double chance_of_doubles(const Terms* terms, const Table* t) noexcept nogil:
    """Return about the chance of a table's doubles, whatever the singles. It is never much less than that."""
    cdef double chance = terms.doubles[0][t.doubles[0]] * terms.doubles[1][t.doubles[1]]
    return chance * terms.ways[0][t.doubles[0]] * terms.ways[1][t.doubles[1]]


cdef inline Splits sum_splits(const Study* s, const Terms* terms, Table* t, int singles) noexcept nogil:
    """Sum over the tables that have this one's doubles, and so many singles.

    The splits of the singles that reject lie at the two ends, so each end is followed until one does not.
    """
    cdef double negligible = min(NEGLIGIBLE_CHANCE, NEGLIGIBLE_PER_ALPHA * s.alpha)
    cdef Splits found = Splits(chance=0, failed_ends=0)
    cdef double chance, rejecting
    cdef int left = singles + 1  # splits that have not been tried
    cdef int enriched
    for enriched in range(2):
        t.singles[enriched] = singles
        t.singles[1 - enriched] = 0
        while left:
            left -= 1
            chance = chance_of_table(s, terms, t)
            if chance > negligible:
                rejecting = chance_of_rejecting(s, t)
                found.chance += chance * rejecting
                if rejecting < NEGLIGIBLE_CHANCE:
                    found.failed_ends += t.singles[enriched] == singles
                    break
            t.singles[enriched] -= 1
            t.singles[1 - enriched] += 1
    return found


cdef double sum_tables(const Study* s, int fewest, int most) noexcept nogil:
    """Return the chance that a study has from `fewest` to `most` copies, and rejects."""
    cdef Terms terms
    fill_terms(s, most, &terms)
    cdef double total = 0
    cdef int doubles, singles, in_cases
    cdef Table t
    cdef Splits splits
    for doubles in range(most // 2 + 1):
        for in_cases in range(doubles + 1):
            t.doubles[0] = in_cases
            t.doubles[1] = doubles - in_cases
            if doubles and chance_of_doubles(&terms, &t) < NEGLIGIBLE_DOUBLES:
                continue
            for singles in range(most - 2 * doubles, max(fewest - 2 * doubles, 0) - 1, -1):
                splits = sum_splits(s, &terms, &t, singles)
                total += splits.chance
                if splits.failed_ends == 2 and not doubles:  # fewer carriers give still less evidence
                    break
    return total


def chances(const double[:, ::1] groups, const double[:, ::1] people, const double[:, ::1] risks, int most_per_person,
            bint is_cohort, int fewest, int most, const double[::1] alpha, const double[::1] critical, double switch):
    """Return each row's chance of having from `fewest` to `most` copies, and of rejecting by the exact test.

    `groups` is (rows, 4): the allele's frequency in cases and in controls, and then their inbreeding coefficients.
    `people` is (2, rows). `risks` is (4, rows): the mean of the log odds that covariates add to a carrier among the
    cases and among the controls, and then the two variances.
    """
    if most > MOST_COPIES:
        raise ValueError(f"the exact test takes at most {MOST_COPIES} copies")
    result = np.empty(groups.shape[0])
    cdef double[::1] out = result
    cdef Study s
    s.is_cohort = is_cohort
    s.switch = switch
    cdef int status, i, j
    for i in range(ROOM):
        s.choose[i][0] = s.choose[i][i] = 1
        for j in range(1, i):
            s.choose[i][j] = s.choose[i - 1][j - 1] + s.choose[i - 1][j]

    cdef Py_ssize_t row
    cdef Group* g
    cdef double p
    with nogil:
        for row in range(out.shape[0]):
            for status in range(2):
                g = &s.groups[status]
                p = groups[row, status]
                g.people = people[status, row]
                g.double_ = max(p * (p + groups[row, 2 + status] * (1 - p)), 0.0) if most_per_person == 2 else 0.0
                g.single = max(most_per_person * p - 2 * g.double_, 0.0)
                g.shift = risks[status, row]
                g.variance = max(risks[2 + status, row], 0.0)
            s.alpha = alpha[row]
            s.critical = critical[row]
            out[row] = sum_tables(&s, max(fewest, 1), most)
    return result
