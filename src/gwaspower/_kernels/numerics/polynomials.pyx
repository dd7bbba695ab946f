"""Fits, prunes, packs and evaluates the polynomials of one tile of a table.

A tile has a polynomial for each output, in up to four variables x, y, z and w. Unpacked, the coefficients are
(outputs, terms), with the terms in row-major order of their degrees in those variables.

Packed, each polynomial is its number of runs and then the runs. A run is the polynomial in x that multiplies one
product of powers of the other variables. It holds its length, how many of the sums over y and then z end with it,
and its coefficients. Powers descend everywhere, for Horner's rule, and leading zeros are left out.
"""

from libc.math cimport fabs

from ..cpu cimport level

import numpy as np

cdef extern from "simd.h":
    """
    GP_VARIANTS(evaluate_outputs)
    """
    void evaluate_outputs_at(int level, void* task) noexcept nogil

cdef enum:  # places in a run
    RUN_LENGTH
    SUMS_ENDED
    RUN_HEADER  # the coefficients start here


cdef inline void add_run_of_length(Py_ssize_t length, const double* run, const double* x, const double* y,
                                   Py_ssize_t size, double* total) noexcept nogil:
    """Take one step of Horner's rule in y: multiply `total` by y, and add the run's value at x."""
    cdef double coefficients[MOST_TERMS]
    cdef double value
    cdef Py_ssize_t i, k
    for k in range(length):
        coefficients[k] = run[RUN_HEADER + k]
    for i in range(size):
        value = coefficients[0]
        for k in range(1, length):
            value = value * x[i] + coefficients[k]
        total[i] = total[i] * y[i] + value


cdef inline void add_run(Py_ssize_t length, const double* run, const double* x, const double* y, Py_ssize_t size,
                         double* total) noexcept nogil:
    """Call `add_run_of_length` with a constant length, so that it keeps the coefficients in registers."""
    if length == 1:
        add_run_of_length(1, run, x, y, size, total)
    elif length == 2:
        add_run_of_length(2, run, x, y, size, total)
    elif length == 3:
        add_run_of_length(3, run, x, y, size, total)
    elif length == 4:
        add_run_of_length(4, run, x, y, size, total)
    elif length == 5:
        add_run_of_length(5, run, x, y, size, total)
    elif length == 6:
        add_run_of_length(6, run, x, y, size, total)
    elif length == 7:
        add_run_of_length(7, run, x, y, size, total)
    else:
        add_run_of_length(8, run, x, y, size, total)


cdef void evaluate_outputs "evaluate_outputs"(void* task) noexcept nogil:
    cdef Batch* batch = <Batch*> task
    cdef const double* run = batch.packed
    cdef const double* positions = batch.positions
    cdef double sums[MOST_AXES - 1][BATCH]  # over y, z and w; each feeds the next when it ends
    cdef Py_ssize_t output, inner, i, runs, length
    cdef Py_ssize_t outermost = batch.axes - 2
    cdef Py_ssize_t size = in_whole_lanes(batch.size)
    for output in range(batch.outputs):
        for inner in range(outermost + 1):
            for i in range(size):
                sums[inner][i] = 0
        runs = <Py_ssize_t> run[0]
        run += 1
        for _ in range(runs):
            length = <Py_ssize_t> run[RUN_LENGTH]
            add_run(length, run, positions, positions + BATCH, size, sums[0])
            for inner in range(<Py_ssize_t> run[SUMS_ENDED]):
                for i in range(size):
                    sums[inner + 1][i] = sums[inner + 1][i] * positions[(inner + 2) * BATCH + i] + sums[inner][i]
                    sums[inner][i] = 0
            run += RUN_HEADER + length
        for i in range(size):
            batch.values[output][i] = sums[outermost][i]
    batch.packed = run


cdef void evaluate_batch(Batch* batch) noexcept nogil:
    """Fill `batch.values`, with the instruction set that is in use."""
    evaluate_outputs_at(level(), batch)


def transformed(values, matrices):
    """Return `values`, as (outputs, terms), with each axis but the first multiplied by its matrix.

    Sums are in a fixed order, unlike those of BLAS, so a tile is the same whichever thread builds it.
    """
    cdef const double[:, :, ::1] given
    cdef const double[:, ::1] matrix
    cdef double[:, :, ::1] out
    cdef Py_ssize_t output, i, rest, k
    cdef Py_ssize_t outputs = len(values)
    for matrix in matrices:  # each turn transforms the first axis and moves it to the end
        given = np.ascontiguousarray(values).reshape(outputs, matrix.shape[0], -1)
        values = np.zeros((outputs, given.shape[2], matrix.shape[1]))
        out = values
        for output in range(outputs):
            for rest in range(given.shape[2]):
                for i in range(given.shape[1]):
                    for k in range(matrix.shape[1]):
                        out[output, rest, k] += given[output, i, rest] * matrix[i, k]
    return values.reshape(outputs, -1)


cdef tuple for_all_axes(tuple terms):
    """Return the numbers of terms along MOST_AXES axes. An axis that the table lacks has one."""
    return terms + (1,) * (MOST_AXES - len(terms))


def prune(double[:, ::1] coefficients, tuple terms, const double[::1] negligible):
    """Set to 0 each Chebyshev term that is negligible for its output, if all those of higher degrees are too.

    As powers, a term brings in those of lower degrees, so nothing would be saved by dropping them.
    """
    cdef Py_ssize_t output, term, axis, stride, degree
    cdef Py_ssize_t axes = len(terms)
    cdef Py_ssize_t[MOST_AXES] count = for_all_axes(terms)
    cdef unsigned char[::1] is_kept = np.empty(coefficients.shape[1], np.uint8)
    for output in range(coefficients.shape[0]):
        for term in range(coefficients.shape[1] - 1, -1, -1):
            is_kept[term] = fabs(coefficients[output, term]) > negligible[output]
            stride = 1
            for axis in range(axes - 1, -1, -1):
                degree = term // stride % count[axis]
                if degree < count[axis] - 1:
                    is_kept[term] |= is_kept[term + stride]
                stride *= count[axis]
            if not is_kept[term]:
                coefficients[output, term] = 0


cdef Py_ssize_t pack_polynomial(const double* powers, const Py_ssize_t* count, Py_ssize_t axes,
                                double* out) noexcept:
    """Pack one polynomial, which has `count` terms along each axis. Return how many numbers were written."""
    cdef Py_ssize_t x_stride = count[1] * count[2] * count[3]
    cdef Py_ssize_t y, z, w, k, length, sums_ended  # y, z and w are degrees
    cdef Py_ssize_t runs = 0
    cdef const double* in_x
    cdef double* run = out + 1
    cdef bint y_has_begun, z_has_begun, is_zero, is_step_of_a_sum
    for w in range(count[3] - 1, -1, -1):
        z_has_begun = False
        for z in range(count[2] - 1, -1, -1):
            y_has_begun = False
            for y in range(count[1] - 1, -1, -1):
                in_x = powers + (y * count[2] + z) * count[3] + w
                length = count[0]
                while length > 1 and in_x[(length - 1) * x_stride] == 0:
                    length -= 1
                # Once a sum has begun, Horner's rule needs each of its later steps, even one that adds 0.
                is_zero = length == 1 and in_x[0] == 0
                is_step_of_a_sum = y_has_begun or (y == 0 and z_has_begun) or (y == z == 0 and runs > 0)
                if is_zero and not is_step_of_a_sum:
                    continue
                y_has_begun = z_has_begun = True
                sums_ended = (y == 0) + (y == z == 0)
                run[RUN_LENGTH] = length
                run[SUMS_ENDED] = min(sums_ended, axes - 2)  # the outermost sum feeds no other
                for k in range(length):
                    run[RUN_HEADER + k] = in_x[(length - 1 - k) * x_stride]
                run += RUN_HEADER + length
                runs += 1
    out[0] = runs
    return run - out


def pack(const double[:, ::1] powers, tuple terms, header):
    """Return the header's numbers, and then the packed polynomials that have these coefficients of powers."""
    cdef Py_ssize_t[MOST_AXES] count = for_all_axes(terms)
    cdef Py_ssize_t axes = max(len(terms), 2)
    cdef Py_ssize_t most_runs = count[1] * count[2] * count[3]
    cdef Py_ssize_t output, size = len(header)
    result = np.zeros(size + powers.shape[0] * (1 + most_runs * (RUN_HEADER + count[0])))
    result[:size] = header
    cdef double[::1] out = result
    for output in range(powers.shape[0]):
        size += pack_polynomial(&powers[output, 0], count, axes, &out[size])
    return result[:size].copy()
