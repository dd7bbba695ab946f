# Declares the state of a test that is run on one table of people after another, and the functions that run it.
# table_tests.pyx defines the symbols and documents the functions.

from libc.math cimport copysign, fabs, isnan

from ..power.weighted_fit cimport Fit

cdef enum:
    SPA = 3  # these follow the tests of classical_tests.pxd
    FIRTH, FIRTH_APPROX

cdef struct Tester:
    Fit fit
    int test
    double switch  # a corrected test reports the score test unless its z exceeds this; else 0
    double tolerance  # of a last Newton step, which leaves an error of about its square

    # The table, which the caller sets.
    double* case  # the people in each cell
    double* control
    double centre  # the tested column's mean in the larger of cases and controls

    # The results, besides z.
    double score  # the score test's z, if the test is a corrected one
    double precision  # z over the estimate, if the test is not a corrected one
    double estimate  # of the tested coefficient, if it is
    double null_precision  # the root of the score's variance, if the score test was run
    double* of_case  # one person's influence on z, in each cell
    double* of_control

    # What the last table teaches about where to start the next.
    bint has_null  # whether `null_coef` is a good start
    double* guess  # at the full fit's coefficients
    double* guess_error  # the last fit's coefficients, less their guess
    double saddlepoint_over_guess[2]  # for each tail

    # Work space, with one value for each cell.
    double* u
    double* null_eta
    double* leverage
    double* null_leverage
    double* score_of_case  # the influence on the score test
    double* score_of_control


cdef inline double switched_z(double corrected, double score, double switch, double critical) noexcept nogil:
    """Return a z that passes the critical value just where the corrected z does and the score passes the switch.

    It has no jump at the switch, so it can be interpolated.
    """
    cdef double bound = (score if corrected > 0 else -score) + critical - switch
    return corrected if isnan(corrected) else copysign(min(fabs(corrected), max(bound, 0.0)), corrected)


cdef object prepare(Tester* t, Py_ssize_t size, Py_ssize_t columns, str test)
cdef void forget_tables(Tester* t) noexcept nogil
cdef double run_test(Tester* t, double start, bint is_separated) noexcept nogil
