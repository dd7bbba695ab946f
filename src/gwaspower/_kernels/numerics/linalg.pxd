# Small symmetric systems: row-major, of which only the lower triangle is read.

from libc.math cimport sqrt


cdef inline bint cholesky(double* a, Py_ssize_t k) noexcept nogil:
    """Overwrite the lower triangle with its factor; False unless clearly positive definite."""
    cdef Py_ssize_t i, j, c
    cdef double total
    for i in range(k):
        for j in range(i + 1):
            total = a[i * k + j]
            for c in range(j):
                total -= a[i * k + c] * a[j * k + c]
            if j < i:
                a[i * k + j] = total / a[j * k + j]
            elif total > 0 and total > 1e-13 * a[i * k + i]:
                a[i * k + i] = sqrt(total)
            else:
                return False
    return True


cdef inline void cholesky_solve(const double* factor, Py_ssize_t k, double* b) noexcept nogil:
    """Overwrite b with the solution of the factored system."""
    cdef Py_ssize_t i, j
    for i in range(k):
        for j in range(i):
            b[i] -= factor[i * k + j] * b[j]
        b[i] *= 1 / factor[i * k + i]  # so that the divisions need not wait for each other
    for i in range(k - 1, -1, -1):
        for j in range(i + 1, k):
            b[i] -= factor[j * k + i] * b[j]
        b[i] *= 1 / factor[i * k + i]
