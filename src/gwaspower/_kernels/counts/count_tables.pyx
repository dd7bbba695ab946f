"""Runs the real test on the table of people that a pair of allele counts leads one to expect.

See "Power by counts" in docs/binary.md. The counts are those of the cases and of the controls. What they leave random
(covariates, homozygotes, a cohort's number of cases) gives the test's z a variance by the delta method.

Throughout, a status is 0 for the cases and 1 for the controls. A code is a value of the tested column, from 0 up, and a
cell is one code with one value of the covariates. Doubles are people with two copies of what their group counts.
"""

from libc.math cimport copysign, fabs, isnan, log, round, sqrt

from ..power.classical_tests cimport LRT, WALD
from .allele_counts cimport set_group
from .table_tests cimport forget_tables, prepare, run_test

import numpy as np

cdef enum:
    SMALL_STUDY = 1000  # people; without covariates, larger studies take the expected homozygotes

cdef const double TOLERANCE = 1e-4  # of a fit's last Newton step
cdef const double BLUR = 0.22  # in counts squared; it leaves 1% of a step
cdef const double TRACE = 1e-7  # of a person; this much in each cell stops a fit that has no maximum at its limit
cdef const double LEAST_Z = 0.02  # nearer to 0 the influences tend to 0 / 0, and z has its null variance of 1

cdef struct Codes:  # of one group's people
    double lowest, highest  # that anyone has
    double copies  # their sum
    double odds  # of the copies against the other allele's, with half of one added to each


cdef void set_people(Study* s, int status, double count, double doubles) noexcept nogil:
    """Give one group of the table this count of copies, as its `Group` counts them, and this many doubles."""
    cdef Group* g = &s.groups[status]
    cdef double[3] people = [max(g.people - count + doubles, 0), max(count - 2 * doubles, 0), doubles]
    cdef int copies
    for copies in range(s.most + 1):
        s.people[status][s.most - copies if g.is_reversed else copies] = people[copies]


cdef void fill_cells(Study* s, double trace) noexcept nogil:
    """Spread the people with each code, and a trace more, over that code's cells."""
    cdef Py_ssize_t i
    for i in range(s.size):
        s.tester.case[i] = (s.people[0][s.code[i]] + trace) * s.share[0][i]
        s.tester.control[i] = (s.people[1][s.code[i]] + trace) * s.share[1][i]


cdef double without_own_fit(Tester* t, double start) noexcept nogil:
    """Return the z of a table that is so near to complete separation that its test's fit has no end.

    The Wald test does not reject, as its standard error is vast. The others are near the likelihood ratio.
    """
    cdef int test = t.test
    forget_tables(t)
    t.test = LRT
    cdef double z = run_test(t, start, True)
    t.test = test
    t.estimate = t.fit.coef[t.fit.columns - 1]
    t.precision *= test != WALD
    return 0 * z if test == WALD else z  # the product carries NaN through


cdef inline Codes codes_of(const Study* s, int status) noexcept nogil:
    cdef Codes found = Codes(lowest=3, highest=-1, copies=0, odds=0)
    cdef double others = 0
    cdef Py_ssize_t code
    for code in range(s.most + 1):
        found.copies += code * s.people[status][code]
        others += (s.most - code) * s.people[status][code]
        if s.people[status][code] > 0:
            found.lowest = min(found.lowest, code)
            found.highest = code
    found.odds = (found.copies + 0.5) / (others + 0.5)
    return found


cdef double test_table(Study* s) noexcept nogil:
    """Return the z of the table in `people`, which is 0 if they all have one code."""
    cdef Tester* t = &s.tester
    cdef Codes cases = codes_of(s, 0)
    cdef Codes controls = codes_of(s, 1)
    cdef Py_ssize_t i
    if s.groups[1].people >= s.groups[0].people:
        t.centre = controls.copies / s.groups[1].people - s.commonest
    else:
        t.centre = cases.copies / s.groups[0].people - s.commonest
    if min(cases.lowest, controls.lowest) == max(cases.highest, controls.highest):
        for i in range(s.size):
            t.of_case[i] = t.of_control[i] = 0
        t.score = t.precision = t.estimate = t.null_precision = 0
        return 0

    cdef bint is_separated = cases.lowest >= controls.highest or controls.lowest >= cases.highest
    cdef double start = log(cases.odds / controls.odds)
    fill_cells(s, TRACE if is_separated and t.test == LRT else 0.0)
    cdef double z = run_test(t, start, is_separated)
    if isnan(z):
        # The last table's fit may have been a bad start, or a covariate may separate the groups, as sex can.
        forget_tables(t)
        fill_cells(s, TRACE)
        z = run_test(t, start, is_separated)
    return without_own_fit(t, start) if isnan(z) else z


cdef double blur_of_count(const Study* s, int status) noexcept nogil:
    """Return a variance for the smaller group's count that hides its whole values from an average over sizes.

    The boundary of the rejection region moves from one size to the next. Where it moves by about a whole count, the
    sizes' steps would line up and add 0.02 of error. The blur that prevents this changes power by about 0.001.
    """
    cdef double people = s.groups[status].people
    cdef double count = 0
    cdef int code
    for code in range(s.most + 1):
        count += code * s.people[status][code]
    cdef double spread = count * (s.most - count / people) / s.most / sqrt(people)  # three times about that move
    return BLUR * spread * spread / (1 + spread * spread)


cdef double variance_of_z(Study* s, const double* of_homozygotes) noexcept nogil:
    """Return the variance of the last table's z, given its counts and these variances of each group's homozygotes.

    If they are NULL, the counts are random too, and only the study's size is given.
    """
    cdef double by_code[3]  # a group's mean influence
    cdef double overall[2]  # each group's
    cdef const double* influence
    cdef int smaller_group = s.groups[0].people > s.groups[1].people
    cdef double total = 0
    cdef double deviation
    cdef Py_ssize_t i, status, code
    for status in range(2):
        influence = s.tester.of_control if status else s.tester.of_case
        by_code[0] = by_code[1] = by_code[2] = 0
        for i in range(s.size):
            by_code[s.code[i]] += s.share[status][i] * influence[i]
        if s.has_covariates:
            for i in range(s.size):
                deviation = influence[i] - by_code[s.code[i]]
                total += s.people[status][s.code[i]] * s.share[status][i] * deviation * deviation
        overall[status] = 0
        for code in range(s.most + 1):
            overall[status] += by_code[code] * s.people[status][code] / s.groups[status].people
        if of_homozygotes:  # one more of them takes the place of two heterozygotes
            total += of_homozygotes[status] * (by_code[0] - 2 * by_code[1] + by_code[2]) ** 2
        if s.cases == ONE_OF_MANY and status == smaller_group:
            total += (by_code[1] - by_code[0]) ** 2 * blur_of_count(s, status)
        if not of_homozygotes:
            for code in range(s.most + 1):
                total += s.people[status][code] * (by_code[code] - overall[status]) ** 2
    if s.cases == RANDOM:
        total += (overall[0] - overall[1]) ** 2 / (1 / s.groups[0].people + 1 / s.groups[1].people)
    return total


cdef Outcome test_counts(Study* s, const double* counts, const Homozygotes* doubles) noexcept nogil:
    """Test the table that has these counts and the mean of these homozygotes, each for cases and then controls."""
    cdef bint homozygotes_vary = s.has_covariates or s.is_small
    cdef double[2] variances = [homozygotes_vary * doubles[0].variance, homozygotes_vary * doubles[1].variance]
    set_people(s, 0, counts[0], doubles[0].mean)
    set_people(s, 1, counts[1], doubles[1].mean)
    cdef double z = test_table(s)
    return Outcome(z=z, variance=variance_of_z(s, variances), score=s.tester.score)


cdef Outcome test_expected_table(Study* s) noexcept nogil:
    """Return the z that is reported on the study's expected table, and its variance over all tables."""
    cdef Group* g
    cdef int status
    for status in range(2):
        g = &s.groups[status]
        set_people(s, status, expected_count(g), g.people * g.q[2])
    cdef double z = test_table(s)
    cdef double variance = 1.0 if fabs(z) < LEAST_Z else variance_of_z(s, NULL)
    cdef double score = fabs(s.tester.score)
    if s.critical < s.tester.switch and not isnan(z):
        # The score test is reported up to the switch. Beyond it, this z passes to the corrected one with no jump.
        z = copysign(min(score, max(fabs(z), s.critical + s.tester.switch - score)), s.tester.score)
    else:
        z = reported(s, z)
    return Outcome(z=z, variance=variance, score=0)


cdef class Studies:
    """The cells of some variants' studies, with the work space for one thread to test them.

    `masses` is (variants, 2, cells): each cell's part of the cases and of the controls, to any scale.
    `covariates` is (variants or 1, columns, cells), and `code` is each cell's tested value, from 0 up.
    `people` is (variants, 2): the cases and the controls. `cases` says whether their numbers are fixed.
    """

    def __init__(self, masses, covariates, const Py_ssize_t[::1] code, people, str test, int cases):
        self.masses = masses
        self.covariates = covariates
        self.people = people
        code = np.array(code)  # a copy, which the caller cannot change
        self.x = np.ones((covariates.shape[1] + 2, code.shape[0]))

        cdef Study* s = &self.study
        s.size = code.shape[0]
        s.code = &code[0]
        s.most = np.max(code)
        s.cases = cases
        s.has_covariates = covariates.shape[1] > 0
        self.arrays = [code, prepare(&s.tester, s.size, self.x.shape[0], test)]
        s.tester.fit.x = &self.x[0, 0]
        s.groups = <Group*> self.allocate(2 * sizeof(Group))
        cdef Py_ssize_t status
        for status in range(2):
            s.share[status] = <double*> self.allocate(s.size * sizeof(double))

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        """Return this many bytes, which live as long as this object."""
        cdef double[::1] view = np.empty(size // sizeof(double) + 1)
        self.arrays.append(view)
        return &view[0]

    cdef double load_groups(self, Py_ssize_t variant) noexcept nogil:
        """Set both groups and their cells' shares, and return the study's mean code."""
        cdef Study* s = &self.study
        cdef double proportions[3]  # by code
        cdef double total, of_code
        cdef double copies = 0
        cdef Py_ssize_t i, code, status
        for status in range(2):
            proportions[0] = proportions[1] = proportions[2] = 0
            for i in range(s.size):
                proportions[s.code[i]] += self.masses[variant, status, i]
            for i in range(s.size):
                of_code = proportions[s.code[i]]
                s.share[status][i] = self.masses[variant, status, i] / of_code if of_code else 1
            total = proportions[0] + proportions[1] + proportions[2]
            for code in range(3):
                proportions[code] /= total
                copies += code * proportions[code] * self.people[variant, status]
            set_group(&s.groups[status], self.people[variant, status], proportions, s.most)
        return copies / (self.people[variant, 0] + self.people[variant, 1])

    cdef bint load(self, Py_ssize_t variant, double critical) noexcept nogil:
        """Turn to a variant, and return whether it has both cases and controls."""
        cdef Study* s = &self.study
        cdef Py_ssize_t last = self.x.shape[0] - 1
        cdef Py_ssize_t i, j
        # With the commonest code at 0, sums over a rare one have no large terms that cancel.
        cdef double commonest = round(self.load_groups(variant))
        s.commonest = <int> commonest if commonest > 0 else 0
        for i in range(s.size):
            self.x[last, i] = s.code[i] - commonest
            for j in range(1, last):
                self.x[j, i] = self.covariates[variant % self.covariates.shape[0], j - 1, i]
        s.is_small = self.people[variant, 0] + self.people[variant, 1] <= SMALL_STUDY
        s.critical = critical
        s.tester.tolerance = TOLERANCE
        forget_tables(&s.tester)
        return self.people[variant, 0] > 0 and self.people[variant, 1] > 0

    def at_expected_counts(self, const double[::1] critical):
        """Return, as (2, variants), the z of the expected table and its variance by the delta method."""
        result = np.empty((2, critical.shape[0]))
        cdef double[:, ::1] out = result
        cdef Outcome found
        cdef Py_ssize_t variant
        with nogil:
            for variant in range(out.shape[1]):
                if self.load(variant, critical[variant]):
                    found = test_expected_table(&self.study)
                else:
                    found = Outcome(z=0, variance=1, score=0)
                out[0, variant] = found.z
                out[1, variant] = found.variance
        return result
