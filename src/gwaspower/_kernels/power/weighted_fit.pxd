from libc.math cimport fabs

from ..simd cimport gp_exp

cdef struct Fit:
    Py_ssize_t size, columns
    const double* x  # (columns, cells), the intercept first
    const double* case  # the cases and the controls in each cell
    const double* control
    double* eta  # the log odds
    double* mu
    double* nu  # 1 - mu, kept apart for its precision
    double* w  # the cell's people, times mu·nu
    double* residual
    double* a  # work space, in which a test leaves a person's influence as a·(y - mu) + b
    double* b
    double* coef
    double* null_coef
    double* gradient
    double* information  # the Cholesky factor, once `factor_information` has run


cdef inline void logistic_pair(double eta, double* mu, double* nu) noexcept nogil:
    cdef double odds = gp_exp(-fabs(eta)), large = 1 / (1 + odds), small = odds * large
    mu[0] = large if eta > 0 else small
    nu[0] = small if eta > 0 else large


cdef object allocate(Fit* f, Py_ssize_t size, Py_ssize_t columns)
cdef void combine(Fit* f, const double* coef, Py_ssize_t columns, double* out) noexcept nogil
cdef void weigh(Fit* f) noexcept nogil
cdef bint factor_information(Fit* f, Py_ssize_t columns) noexcept nogil
cdef void project(Fit* f, const double* values, Py_ssize_t columns, double* out) noexcept nogil
cdef bint refit(Fit* f, Py_ssize_t columns, double* coef) noexcept nogil
cdef bint converge(Fit* f, Py_ssize_t columns, double* coef, double tolerance) noexcept nogil
