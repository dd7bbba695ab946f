"""Joins the power by counts and the large-sample power, by each row's copies over those of the hand-over."""

from libc.math cimport NAN

import numpy as np


def split(const double[::1] handovers):
    """The rows that need the power by counts, and those that need the other. Some need both, and NaN neither."""
    few_rows, many_rows = np.empty((2, handovers.shape[0] + 1), np.intp)
    cdef Py_ssize_t[::1] few = few_rows, many = many_rows
    cdef Py_ssize_t i, with_few = 0, with_many = 0
    with nogil:
        for i in range(handovers.shape[0]):
            few[with_few] = many[with_many] = i
            with_few += handovers[i] < 2
            with_many += handovers[i] > 1
    return few_rows[:with_few], many_rows[:with_many]


def blend(const double[::1] handovers, const Py_ssize_t[::1] few, const double[::1] by_counts,
          const Py_ssize_t[::1] many, const double[::1] limit):
    result = np.empty(handovers.shape[0])
    cdef double[::1] power = result
    cdef Py_ssize_t i
    cdef double left, mixed
    with nogil:
        for i in range(power.shape[0]):
            power[i] = NAN
        for i in range(few.shape[0]):
            power[few[i]] = by_counts[i]
        for i in range(many.shape[0]):
            left = 2 - handovers[many[i]]
            mixed = limit[i] + left * left * (3 - 2 * left) * (power[many[i]] - limit[i])
            power[many[i]] = mixed if left > 0 else limit[i]
    return result
