# Declares one variant's study, and the functions that test the table of people at a pair of its counts.
# count_tables.pyx defines the terms and documents the functions.

from .allele_counts cimport Group, Homozygotes
from .table_tests cimport Tester, switched_z

cdef enum:  # what the number of cases is
    FIXED
    RANDOM  # as in a large cohort
    ONE_OF_MANY  # of the numbers that a small cohort is averaged over, each standing for its neighbours

cdef struct Outcome:
    double z, variance
    double score  # the score test's z, if the test is a corrected one

cdef struct Study:
    Tester tester
    Py_ssize_t size  # the number of cells
    const Py_ssize_t* code  # each cell's
    int most, commonest  # codes; the tested column is 0 at the commonest
    int cases  # FIXED, RANDOM or ONE_OF_MANY
    bint has_covariates
    bint is_small  # whether its homozygotes are random even without covariates
    double critical
    double* share[2]  # of a cell among the cases, or controls, that have its code
    double people[2][3]  # of the table being tested, by status and code
    Group* groups  # the cases, and then the controls


cdef inline double reported(const Study* s, double z) noexcept nogil:
    """Return the z of the table that was tested last, held back where a corrected test would not be run."""
    return switched_z(z, s.tester.score, s.tester.switch, s.critical) if s.tester.switch else z


cdef inline double expected_count(const Group* g) noexcept nogil:
    return g.people * (g.q[1] + 2 * g.q[2])


cdef void set_people(Study* s, int status, double count, double doubles) noexcept nogil
cdef double test_table(Study* s) noexcept nogil
cdef Outcome test_counts(Study* s, const double* counts, const Homozygotes* doubles) noexcept nogil


cdef class Studies:
    cdef Study study  # of the variant that is loaded
    cdef const double[:, :, ::1] masses, covariates
    cdef const double[:, ::1] people
    cdef double[:, ::1] x  # the design matrix, as (columns, cells)
    cdef object arrays  # keeps alive all that the study points to

    cdef void* allocate(self, Py_ssize_t size) except NULL
    cdef double load_groups(self, Py_ssize_t variant) noexcept nogil
    cdef bint load(self, Py_ssize_t variant, double critical) noexcept nogil
