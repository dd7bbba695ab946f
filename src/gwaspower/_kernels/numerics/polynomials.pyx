"""Fits, prunes, packs and evaluates a tile's polynomials. It has one for each output, in up to four variables.

Coefficients are (outputs, terms of each axis). Packed, each polynomial is its number of runs and then the runs.
A run is a polynomial in the first variable: its length, how many of the sums over the other variables end
with it, and its coefficients. Powers descend everywhere, for Horner's rule.
"""

from libc.math cimport fabs

from ..cpu cimport level

import numpy as np

cdef extern from "simd.h":
    """
    GP_VARIANTS(evaluate_outputs)
    """
    void evaluate_outputs_at(int level, void* task) noexcept nogil


cdef inline void add_run(Py_ssize_t length, const double* run, const double* x, const double* y, Py_ssize_t size,
                         double* total) noexcept nogil:
    """`length` is a constant at each call, so that the coefficients stay in registers."""
    cdef double c[8]
    cdef double value
    cdef Py_ssize_t i, k
    for k in range(length):
        c[k] = run[k]
    for i in range(size):
        value = c[0]
        for k in range(1, length):
            value = value * x[i] + c[k]
        total[i] = total[i] * y[i] + value


cdef void evaluate_outputs "evaluate_outputs"(void* task) noexcept nogil:
    cdef Batch* b = <Batch*> task
    cdef const double* run = b.terms
    cdef double totals[MOST_AXES - 1][BATCH]
    cdef const double* at = b.at
    cdef const double* y = at + BATCH
    cdef Py_ssize_t output, a, i, runs, length, last = b.axes - 2
    cdef Py_ssize_t size = (b.size + LANES - 1) // LANES * LANES
    for output in range(b.outputs):
        for a in range(last + 1):
            for i in range(size):
                totals[a][i] = 0
        runs, run = <Py_ssize_t> run[0], run + 1
        for _ in range(runs):
            length = <Py_ssize_t> run[0]
            if length == 1:
                add_run(1, run + 2, at, y, size, totals[0])
            elif length == 2:
                add_run(2, run + 2, at, y, size, totals[0])
            elif length == 3:
                add_run(3, run + 2, at, y, size, totals[0])
            elif length == 4:
                add_run(4, run + 2, at, y, size, totals[0])
            elif length == 5:
                add_run(5, run + 2, at, y, size, totals[0])
            elif length == 6:
                add_run(6, run + 2, at, y, size, totals[0])
            elif length == 7:
                add_run(7, run + 2, at, y, size, totals[0])
            else:
                add_run(8, run + 2, at, y, size, totals[0])
            for a in range(<Py_ssize_t> run[1]):
                for i in range(size):
                    totals[a + 1][i] = totals[a + 1][i] * at[(a + 2) * BATCH + i] + totals[a][i]
                    totals[a][i] = 0
            run += length + 2
        for i in range(size):
            b.value[output][i] = totals[last][i]


cdef void evaluate_batch(Batch* batch) noexcept nogil:
    evaluate_outputs_at(level(), batch)


def transformed(values, matrices):
    """Multiply each axis of `values` but the first by its matrix. Sums are in a fixed order, unlike those of BLAS."""
    cdef const double[:, :, ::1] given
    cdef const double[:, ::1] matrix
    cdef double[:, :, ::1] out
    cdef Py_ssize_t output, i, rest, k
    cdef Py_ssize_t outputs = len(values)
    for matrix in matrices:  # each turn transforms the first axis and moves it to the end
        given = np.ascontiguousarray(values).reshape(outputs, matrix.shape[0], -1)
        out = values = np.zeros((outputs, given.shape[2], matrix.shape[1]))
        for output in range(outputs):
            for rest in range(given.shape[2]):
                for i in range(given.shape[1]):
                    for k in range(matrix.shape[1]):
                        out[output, rest, k] += given[output, i, rest] * matrix[i, k]
    return values.reshape(outputs, -1)


def prune(double[:, ::1] coefficients, tuple terms, const double[::1] negligible):
    """Set to 0 each Chebyshev term that is negligible for its output, as are all of higher degrees.

    As powers, a term brings in those of lower degrees, so nothing would be saved by dropping them.
    """
    cdef Py_ssize_t output, i, a, stride, axes = len(terms)
    cdef Py_ssize_t[MOST_AXES] count = (*terms, 1, 1, 1)[:MOST_AXES]
    cdef unsigned char[::1] is_kept = np.empty(coefficients.shape[1], np.uint8)
    for output in range(coefficients.shape[0]):
        for i in range(coefficients.shape[1] - 1, -1, -1):
            is_kept[i], stride = fabs(coefficients[output, i]) > negligible[output], 1
            for a in range(axes - 1, -1, -1):
                if i // stride % count[a] < count[a] - 1:
                    is_kept[i] |= is_kept[i + stride]
                stride *= count[a]
            if not is_kept[i]:
                coefficients[output, i] = 0


def pack(const double[:, ::1] powers, tuple terms, header):
    """Return the header's numbers, and then the polynomials that have these coefficients of powers."""
    cdef Py_ssize_t[MOST_AXES] count = (*terms, 1, 1, 1)[:MOST_AXES]
    cdef Py_ssize_t others = count[1] * count[2] * count[3], size = len(header), axes = max(len(terms), 2)
    result = np.zeros(size + powers.shape[0] * (1 + others * (count[0] + 2)))
    result[:size] = header
    cdef double[::1] out = result
    cdef Py_ssize_t output, y, z, w, k, place, length, first
    cdef bint has_y, has_z, has_w  # whether the sum over that variable has begun
    for output in range(powers.shape[0]):
        first, size, has_w = size, size + 1, False
        for w in range(count[3] - 1, -1, -1):
            has_z = False
            for z in range(count[2] - 1, -1, -1):
                has_y = False
                for y in range(count[1] - 1, -1, -1):
                    place, length = (y * count[2] + z) * count[3] + w, count[0]
                    while length > 1 and powers[output, (length - 1) * others + place] == 0:
                        length -= 1
                    if not (length > 1 or powers[output, place] != 0 or has_y or (y == 0 and has_z)
                            or (y == z == 0 and has_w)):
                        continue
                    has_y = has_z = has_w = True
                    out[size], out[size + 1] = length, min((y == 0) + (y == z == 0), axes - 2)
                    for k in range(length):
                        out[size + 2 + k] = powers[output, (length - 1 - k) * others + place]
                    out[first] += 1
                    size += length + 2
    return result[:size].copy()
