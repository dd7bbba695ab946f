"""Runs the real test on the table of people that a pair of allele counts leads one to expect.

The counts are those of the cases and of the controls. What they leave random (covariates, homozygotes, a
cohort's number of cases) gives the test's z a variance by the delta method.
"""

from libc.math cimport copysign, fabs, log, round, sqrt

from .allele_counts cimport set_group
from ..power.classical_tests cimport LRT, WALD
from .table_tests cimport forget_tables, prepare, run_test

import numpy as np

cdef enum:
    SMALL_STUDY = 1000  # people; without covariates, larger studies take the expected homozygotes

cdef double TOLERANCE = 1e-4  # of a fit's last Newton step
cdef double SMEAR = 0.22  # in counts squared; it leaves 1% of a step
cdef double TRACE = 1e-7  # of a person; this much in each cell stops a fit that has no maximum at its limit


cdef void set_people(Study* s, int status, double count, double doubles) noexcept nogil:
    cdef Group* g = &s.groups[status]
    cdef double[3] people = [max(g.people - count + doubles, 0), max(count - 2 * doubles, 0), doubles]
    cdef int k
    for k in range(s.most + 1):
        s.people[status][s.most - k if g.is_reversed else k] = people[k]


cdef void fill_cells(Study* s, double trace) noexcept nogil:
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
    return 0 * z if test == WALD else z


cdef double test_table(Study* s) noexcept nogil:
    """The z of `people`; 0 if they all have one code."""
    cdef Tester* t = &s.tester
    cdef double[2] lowest = [3, 3], highest = [-1, -1], odds
    cdef double copies, others
    cdef Py_ssize_t i, status, k
    for status in range(2):
        copies = others = 0
        for k in range(s.most + 1):
            copies += k * s.people[status][k]
            others += (s.most - k) * s.people[status][k]
            if s.people[status][k] > 0:
                lowest[status], highest[status] = min(lowest[status], k), k
        odds[status] = (copies + 0.5) / (others + 0.5)
        if status == (s.groups[1].people >= s.groups[0].people):
            t.centre = copies / s.groups[status].people - s.commonest
    if min(lowest[0], lowest[1]) == max(highest[0], highest[1]):
        for i in range(s.size):
            t.of_case[i] = t.of_control[i] = 0
        t.score = 0
        return 0
    cdef bint is_separated = lowest[0] >= highest[1] or lowest[1] >= highest[0]
    fill_cells(s, TRACE if is_separated and t.test == LRT else 0.0)
    cdef double z = run_test(t, log(odds[0] / odds[1]), is_separated)
    if z != z:
        # The last table's fit may have been a bad start, or a covariate may separate the groups, as sex can.
        forget_tables(t)
        fill_cells(s, TRACE)
        z = run_test(t, log(odds[0] / odds[1]), is_separated)
    return z if z == z else without_own_fit(t, log(odds[0] / odds[1]))


cdef double smear(const Study* s, int status) noexcept nogil:
    """Return a variance for the smaller group's count that hides its whole values from an average over sizes.

    The boundary of the rejection region moves from one size to the next. Where it moves by about a whole count, the
    sizes' steps would line up and add 0.02 of error. The blur that prevents this changes power by about 0.001.
    """
    cdef double people = s.groups[status].people
    cdef double count = 0
    cdef int k
    for k in range(s.most + 1):
        count += k * s.people[status][k]
    cdef double spread = count * (s.most - count / people) / s.most / sqrt(people)  # three times about that move
    return SMEAR * spread * spread / (1 + spread * spread)


cdef double variance_of_z(Study* s, const double* of_homozygotes) noexcept nogil:
    """Given the counts, with these variances of each group's homozygotes; if NULL, given only its size."""
    cdef double total = 0, deviation
    cdef double mean[3]
    cdef double overall[2]
    cdef const double* influence
    cdef Py_ssize_t i, status, k
    for status in range(2):
        influence = s.tester.of_control if status else s.tester.of_case
        mean[0] = mean[1] = mean[2] = overall[status] = 0
        for i in range(s.size):
            mean[s.code[i]] += s.share[status][i] * influence[i]
        for i in range(s.size if s.has_covariates else 0):
            deviation = influence[i] - mean[s.code[i]]
            total += s.people[status][s.code[i]] * s.share[status][i] * deviation * deviation
        for k in range(s.most + 1):
            overall[status] += mean[k] * s.people[status][k] / s.groups[status].people
        if of_homozygotes:
            total += of_homozygotes[status] * (mean[0] - 2 * mean[1] + mean[2]) ** 2
        if s.cases == ONE_OF_MANY and status == (s.groups[0].people > s.groups[1].people):
            total += (mean[1] - mean[0]) ** 2 * smear(s, status)
        for k in range(0 if of_homozygotes else s.most + 1):
            total += s.people[status][k] * (mean[k] - overall[status]) ** 2
    if s.cases == RANDOM:
        total += (overall[0] - overall[1]) ** 2 / (1 / s.groups[0].people + 1 / s.groups[1].people)
    return total


cdef Outcome test_counts(Study* s, const double* counts, const Homozygotes* doubles) noexcept nogil:
    cdef bint varies = s.has_covariates or s.is_small
    cdef double[2] variances = [varies * doubles[0].variance, varies * doubles[1].variance]
    set_people(s, 0, counts[0], doubles[0].mean)
    set_people(s, 1, counts[1], doubles[1].mean)
    cdef double z = test_table(s)
    return Outcome(z, variance_of_z(s, variances), s.tester.score)


cdef Outcome test_expected_table(Study* s) noexcept nogil:
    cdef Group* g
    cdef int status
    for status in range(2):
        g = &s.groups[status]
        set_people(s, status, expected_count(g), g.people * g.q[2])
    cdef double z = test_table(s)
    cdef double variance = 1.0 if fabs(z) < 0.02 else variance_of_z(s, NULL)
    cdef double score = fabs(s.tester.score)
    if s.critical < s.tester.switch and z == z:
        # The score test is reported up to the switch. Beyond it, this z passes to the corrected one with no jump.
        return Outcome(copysign(min(score, max(fabs(z), s.critical + s.tester.switch - score)), s.tester.score),
                       variance, 0)
    return Outcome(reported(s, z), variance, 0)


cdef class Studies:
    """Variants' cells, for one thread.

    `masses` is (variants, 2, cells): each cell's part of the cases and of the controls, to any scale.
    `covariates` is (variants or 1, columns, cells), and `code` is each cell's tested value, from 0 up.
    `people` is (variants, 2): the cases and the controls. `cases` says whether their numbers are fixed.
    """

    def __init__(self, masses, covariates, const Py_ssize_t[::1] code, people, str test, int cases):
        cdef Study* s = &self.s
        self.masses, self.covariates, self.people, self.cells = masses, covariates, people, code.shape[0]
        code = np.append(code, [code[0]] * (-self.cells % 4)).astype(np.intp)  # empty cells fill the last vector
        s.size, s.code, s.most, s.cases = code.shape[0], &code[0], np.max(code), cases
        self.x, s.has_covariates = np.ones((covariates.shape[1] + 2, s.size)), covariates.shape[1] > 0
        self.arrays = [code, prepare(&s.tester, s.size, self.x.shape[0], test)]
        s.tester.fit.x = &self.x[0, 0]
        s.share[0], s.share[1] = <double*> self.space(8 * s.size), <double*> self.space(8 * s.size)
        for i in range(self.cells, s.size):
            s.share[0][i] = s.share[1][i] = 0
        s.groups = <Group*> self.space(2 * sizeof(Group))

    cdef void* space(self, Py_ssize_t size) except NULL:
        cdef double[::1] view = np.empty(size // 8 + 1)
        self.arrays.append(view)
        return &view[0]

    cdef bint load(self, Py_ssize_t v, double critical) noexcept nogil:
        """False if the variant has no cases or no controls."""
        cdef Study* s = &self.s
        cdef double proportions[3]
        cdef double total, copies = 0
        cdef Py_ssize_t i, j, status, last = self.x.shape[0] - 1
        for status in range(2):
            proportions[0] = proportions[1] = proportions[2] = 0
            for i in range(self.cells):
                proportions[s.code[i]] += self.masses[v, status, i]
            for i in range(self.cells):
                s.share[status][i] = self.masses[v, status, i] / proportions[s.code[i]] if proportions[s.code[i]] else 1
            total = proportions[0] + proportions[1] + proportions[2]
            for j in range(3):
                proportions[j] /= total
                copies += j * proportions[j] * self.people[v, status]
            set_group(&s.groups[status], self.people[v, status], proportions, s.most)
        # With the commonest code at 0, sums over a rare one have no large terms that cancel.
        copies = round(copies / (self.people[v, 0] + self.people[v, 1]))
        s.commonest = <int> copies if copies > 0 else 0
        for i in range(s.size):
            self.x[last, i] = s.code[i] - copies
            for j in range(1, last):
                self.x[j, i] = self.covariates[v % self.covariates.shape[0], j - 1, i if i < self.cells else 0]
        s.is_small = self.people[v, 0] + self.people[v, 1] <= SMALL_STUDY
        s.critical, s.tester.tolerance = critical, TOLERANCE
        forget_tables(&s.tester)
        return self.people[v, 0] > 0 and self.people[v, 1] > 0

    def at_expected_counts(self, const double[::1] critical):
        """(2, variants): the z of the expected table, and its variance by the delta method."""
        result = np.empty((2, critical.shape[0]))
        cdef double[:, ::1] out = result
        cdef Outcome found
        cdef Py_ssize_t v
        with nogil:
            for v in range(out.shape[1]):
                found = test_expected_table(&self.s) if self.load(v, critical[v]) else Outcome(0, 1, 0)
                out[0, v], out[1, v] = found.z, found.variance
        return result
