from libc.math cimport copysign, fabs

from ..power.weighted_fit cimport Fit

cdef enum:
    SPA = 3  # after the classical tests
    FIRTH, FIRTH_APPROX

cdef struct Tester:
    Fit fit
    int test
    double switch  # a corrected test reports the score test unless its z exceeds this; else 0
    double score
    bint has_null  # whether `null_coef` is a good start
    double stretch[2]
    double* guess  # at the full fit's coefficients
    double* miss  # of the last table's guess
    double tolerance  # of a last Newton step, which leaves an error of about its square
    double centre  # the tested column's mean in the larger of cases and controls
    double* case  # the caller fills these with a table's people
    double* control
    double* of_case  # one person's influence on the statistic, in each cell
    double* of_control
    double* u
    double* null_eta
    double* leverage
    double* null_leverage
    double* score_of_case
    double* score_of_control


cdef inline double switched_z(double corrected, double score, double switch, double critical) noexcept nogil:
    """Return a z that passes the critical value just where the corrected z does and the score passes the switch.

    It has no jump at the switch, so it can be interpolated.
    """
    cdef double bound = (score if corrected > 0 else -score) + critical - switch
    return corrected if corrected != corrected else copysign(min(fabs(corrected), max(bound, 0.0)), corrected)


cdef object prepare(Tester* t, Py_ssize_t size, Py_ssize_t columns, str test)
cdef void forget_tables(Tester* t) noexcept nogil
cdef double run_test(Tester* t, double start, bint is_separated) noexcept nogil
