# Declares the state of a logistic regression on weighted cells, and the steps that other kernels take with it.
# weighted_fit.pyx defines the symbols and documents the steps.

from libc.math cimport fabs

from ..simd cimport gp_exp

cdef struct Fit:
    Py_ssize_t size  # the number of cells
    Py_ssize_t columns

    # The data, which the caller sets.
    const double* x  # (columns, cells), the intercept first
    const double* case  # the cases and the controls in each cell
    const double* control

    # One value for each cell.
    double* eta  # the log odds
    double* mu
    double* nu  # 1 − mu, kept apart for its precision
    double* w  # the cell's people, times mu·nu
    double* residual  # its cases, less their fitted number
    double* a  # work space, in which a test leaves a person's influence as a·(y − mu) + b
    double* b

    # One value for each column.
    double* coef
    double* null_coef  # of the fit without the tested columns
    double* step  # work space, most often for a Newton step

    double* information  # (columns, columns); its Cholesky factor, once `factor_information` has run


cdef inline void logistic_pair(double eta, double* mu, double* nu) noexcept nogil:
    """Find the chances of being a case and a control, each to its full relative precision."""
    cdef double odds = gp_exp(-fabs(eta))
    cdef double larger = 1 / (1 + odds)
    cdef double smaller = odds * larger
    mu[0] = larger if eta > 0 else smaller
    nu[0] = smaller if eta > 0 else larger


cdef object allocate(Fit* f, Py_ssize_t size, Py_ssize_t columns)
cdef void combine(Fit* f, const double* coef, Py_ssize_t columns, double* out) noexcept nogil
cdef void weigh(Fit* f) noexcept nogil
cdef bint factor_information(Fit* f, Py_ssize_t columns) noexcept nogil
cdef void project(Fit* f, const double* values, Py_ssize_t columns, double* out) noexcept nogil
cdef bint refit(Fit* f, Py_ssize_t columns, double* coef) noexcept nogil
cdef bint converge(Fit* f, Py_ssize_t columns, double* coef, double tolerance) noexcept nogil
