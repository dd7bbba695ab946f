"""Cross products of fixed columns and a genotype, over the subjects in whom the genotype is called.

They are all that a linear regression on those columns needs. The linear tests of docs/association.md use them.
"""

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
    BLOCK = 512  # subjects at a time; their doses stay in the first-level cache while each column passes

cdef struct Task:
    Py_ssize_t subjects, columns
    const double* x  # (columns, subjects)
    const int8_t* calls  # negative where missing
    double* out  # (columns + 1, columns + 1), which starts with the fixed columns' products over all subjects


cdef inline void leave_out(const Task* t, Py_ssize_t subject) noexcept nogil:
    """Take one subject out of the fixed columns' products. Few calls are missing, so this beats summing the rest."""
    cdef Py_ssize_t size = t.columns + 1
    cdef Py_ssize_t j, k
    for j in range(t.columns):
        for k in range(j + 1):
            t.out[j * size + k] -= t.x[j * t.subjects + subject] * t.x[k * t.subjects + subject]


cdef void add_variant "add_variant"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Py_ssize_t size = t.columns + 1
    cdef double* genotype_row = t.out + t.columns * size
    cdef double dose[BLOCK]
    cdef int8_t all_bits  # negative if any call in the block is
    cdef Py_ssize_t count, i, j, k
    cdef Py_ssize_t start = 0
    while start < t.subjects:
        count = min(<Py_ssize_t> BLOCK, t.subjects - start)
        all_bits = 0
        for i in range(count):
            all_bits |= t.calls[start + i]
            dose[i] = t.calls[start + i] if t.calls[start + i] > 0 else 0
        for j in range(t.columns):
            genotype_row[j] += gp_dot(dose, t.x + j * t.subjects + start, count)
        genotype_row[t.columns] += gp_dot(dose, dose, count)
        if all_bits < 0:
            for i in range(start, start + count):
                if t.calls[i] < 0:
                    leave_out(&t, i)
        start += count
    for j in range(size):  # only the lower triangle has been kept up
        for k in range(j):
            t.out[k * size + j] = t.out[j * size + k]


def cross_products(const int8_t[:, ::1] calls, const double[:, ::1] x, full):
    """Return each variant's cross products, as (variants, columns + 1, columns + 1) with the genotype last.

    `calls` is (variants, subjects), and negative where missing. `x` is (columns, subjects), and `full` is x @ x.T.
    """
    cdef Py_ssize_t columns = x.shape[0]
    result = np.zeros((calls.shape[0], columns + 1, columns + 1))
    result[:, :columns, :columns] = full
    cdef double[:, :, ::1] out = result
    cdef Task task
    cdef Py_ssize_t variant
    with nogil:
        for variant in range(calls.shape[0]):
            task = Task(subjects=x.shape[1], columns=columns, x=&x[0, 0], calls=&calls[variant, 0],
                        out=&out[variant, 0, 0])
            add_variant_at(level(), &task)
    return result
