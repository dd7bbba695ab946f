# Solves small symmetric linear systems, such as those of a regression's information, by Cholesky's method.
#
# A matrix has `size` rows and columns in row-major order, and only its lower triangle is read.

from libc.math cimport sqrt


cdef inline bint cholesky(double* matrix, Py_ssize_t size) noexcept nogil:
    """Overwrite the lower triangle with its factor. Return whether the matrix is clearly positive definite."""
    cdef double least_pivot = 1e-13  # as a proportion of its diagonal entry; less is mostly rounding error
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i * size + j]
            for k in range(j):
                total -= matrix[i * size + k] * matrix[j * size + k]
            if j < i:
                matrix[i * size + j] = total / matrix[j * size + j]
            elif total > 0 and total > least_pivot * matrix[i * size + i]:
                matrix[i * size + i] = sqrt(total)
            else:
                return False
    return True


cdef inline void cholesky_solve(const double* factor, Py_ssize_t size, double* vector) noexcept nogil:
    """Overwrite `vector`, the right-hand side, with the solution of the system that `cholesky` has factored."""
    cdef Py_ssize_t i, j
    for i in range(size):
        for j in range(i):
            vector[i] -= factor[i * size + j] * vector[j]
        vector[i] *= 1 / factor[i * size + i]  # so that the divisions need not wait for each other
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= factor[j * size + i] * vector[j]
        vector[i] *= 1 / factor[i * size + i]
