"""Cross products of fixed columns and a genotype, over the subjects in whom it is called."""

from libc.stdint cimport int8_t

from ..cpu cimport level
from ..simd cimport gp_dot

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(add_variant)
    """
    void add_variant_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 512

cdef struct Task:
    Py_ssize_t n, columns
    const double* x
    const int8_t* calls
    double* out


cdef void add_variant "add_variant"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef double dose[BLOCK]
    cdef Py_ssize_t start = 0, count, i, j, c, size = t.columns + 1
    cdef double* last = t.out + t.columns * size
    cdef int8_t signs
    while start < t.n:
        count, signs = min(<Py_ssize_t> BLOCK, t.n - start), 0
        for i in range(count):
            signs |= t.calls[start + i]
            dose[i] = t.calls[start + i] if t.calls[start + i] > 0 else 0
        for j in range(t.columns):
            last[j] += gp_dot(dose, t.x + j * t.n + start, count)
        last[t.columns] += gp_dot(dose, dose, count)
        for i in range(start, start + count if signs < 0 else start):
            if t.calls[i] < 0:  # few are missing, so they are taken out of the full sums
                for j in range(t.columns):
                    for c in range(j + 1):
                        t.out[j * size + c] -= t.x[j * t.n + i] * t.x[c * t.n + i]
        start += count
    for j in range(size):
        for c in range(j):
            t.out[c * size + j] = t.out[j * size + c]


def cross_products(const int8_t[:, ::1] calls, const double[:, ::1] x, full):
    """(variants, columns + 1, columns + 1), with the genotype last. `full` is x @ x.T."""
    cdef Py_ssize_t columns = x.shape[0], v
    result = np.zeros((calls.shape[0], columns + 1, columns + 1))
    result[:, :columns, :columns] = full
    cdef double[:, :, ::1] out = result
    cdef Task task
    with nogil:
        for v in range(calls.shape[0]):
            task = Task(x.shape[1], columns, &x[0, 0], &calls[v, 0], &out[v, 0, 0])
            add_variant_at(level(), &task)
    return result
