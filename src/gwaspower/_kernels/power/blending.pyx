"""Passes smoothly from the power by counts to the large-sample power as a variant's copies grow.

A row's `relative_copies` are its expected copies of the allele, over the number at which the passage starts. Up to 1
the row has the power by counts, from 2 on the large-sample power, and between them a mixture. See "Power by counts"
in docs/binary.md.
"""

from libc.math cimport NAN

import numpy as np


def split(const double[::1] relative_copies):
    """Return the rows that need the power by counts, and those that need the large-sample power.

    Some rows need both, and a row with NaN needs neither.
    """
    few_rows, many_rows = np.empty((2, relative_copies.shape[0] + 1), np.intp)
    cdef Py_ssize_t[::1] few = few_rows
    cdef Py_ssize_t[::1] many = many_rows
    cdef Py_ssize_t with_few = 0, with_many = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(relative_copies.shape[0]):
            # To avoid branches, each row is written to both lists, and overwritten where it does not belong.
            few[with_few] = i
            many[with_many] = i
            with_few += relative_copies[i] < 2
            with_many += relative_copies[i] > 1
    return few_rows[:with_few], many_rows[:with_many]


def blend(const double[::1] relative_copies, const Py_ssize_t[::1] few, const double[::1] by_counts,
          const Py_ssize_t[::1] many, const double[::1] large_sample):
    """Return every row's power, given the two lists of rows from `split` and the power of the rows in each."""
    result = np.empty(relative_copies.shape[0])
    cdef double[::1] power = result
    cdef Py_ssize_t i, row
    cdef double remaining, weight_of_counts, mixed
    with nogil:
        for row in range(power.shape[0]):
            power[row] = NAN
        for i in range(few.shape[0]):
            power[few[i]] = by_counts[i]
        for i in range(many.shape[0]):
            row = many[i]
            remaining = 2 - relative_copies[row]
            weight_of_counts = remaining * remaining * (3 - 2 * remaining)  # a cubic that is flat at both ends
            mixed = large_sample[i] + weight_of_counts * (power[row] - large_sample[i])
            power[row] = mixed if remaining > 0 else large_sample[i]
    return result
