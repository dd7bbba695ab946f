"""Finds the numbers in a cell that holds a confidence interval, and tells how finely numbers were rounded.

Cells are spans of a buffer of UTF-8 bytes, as in parsing.pyx.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef enum:
    MOST_NUMBERS = 3  # an estimate and its two limits
    LOWER_CASE_BIT = 32
    MOST_DECIMALS = 7

cdef const double DIGIT_TOLERANCE = 1e-7  # a 32-bit float is this near, in proportion, to the decimal that it stands for
cdef const double LARGEST_ROUNDED = 1e9  # so that any number of decimals leaves a 64-bit integer


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return c'0' <= byte <= c'9'


cdef inline int end_of_number(const uint8_t* text, int at, int stop, uint8_t point) noexcept nogil:
    """Return the end of the unsigned number that starts here, which is `at` itself if none does."""
    cdef int start = at
    cdef int exponent
    while at < stop and is_digit(text[at]):
        at += 1
    if at + 1 < stop and text[at] == point and is_digit(text[at + 1]):
        at += 1
        while at < stop and is_digit(text[at]):
            at += 1
    if at > start and at + 1 < stop and (text[at] | LOWER_CASE_BIT) == c'e':
        exponent = at + 2 if text[at + 1] == c'-' or text[at + 1] == c'+' else at + 1
        while exponent < stop and is_digit(text[exponent]):
            exponent += 1
            at = exponent
    return at


cdef inline int start_of_sign(const uint8_t* text, int digits, int gap) noexcept nogil:
    """Return where the minus before these digits starts, or `digits` if the text from `gap` on ends in none."""
    if digits - gap >= 1 and text[digits - 1] == c'-':
        return digits - 1
    if digits - gap >= 3 and text[digits - 3] == 0xE2 and text[digits - 2] == 0x88 and text[digits - 1] == 0x92:
        return digits - 3  # a typeset minus
    return digits


cdef inline int find_numbers(const uint8_t* text, int start, int stop, uint8_t point, int* starts,
                             int* stops) noexcept nogil:
    """Note the spans of a cell's numbers, and return how many it has, or 0 if it has too many."""
    cdef int count = 0
    cdef int gap = start  # where the text after the last number begins
    cdef int at = start
    cdef int end, sign
    while at < stop:
        end = end_of_number(text, at, stop, point)
        if end == at:
            at += 1
            continue
        if count == MOST_NUMBERS:
            return 0
        sign = start_of_sign(text, at, gap)
        starts[count] = at if count and sign == gap else sign  # a dash that joins two numbers is no minus
        stops[count] = end
        count += 1
        gap = end
        at = end
    return count


def interval_parts(const uint8_t[::1] text, const int[:] start, const int[:] stop, uint8_t point):
    """Return the start and the stop of each cell's estimate, lower limit and upper limit, as (3, 2, cells).

    A cell may be like `0.9,1.2`, `[-0.2--0.1]` or `1.1 (0.9 to 1.3)`. What it lacks is an empty span, and so are all
    three unless it has two or three numbers. `point` is the decimal mark.
    """
    result = np.zeros((MOST_NUMBERS, 2, start.shape[0]), np.intc)
    cdef int[:, :, ::1] out = result
    cdef int starts[MOST_NUMBERS]
    cdef int stops[MOST_NUMBERS]
    cdef Py_ssize_t i
    cdef int count, k
    with nogil:
        for i in range(start.shape[0]):
            count = find_numbers(&text[0], start[i], stop[i], point, starts, stops)
            if count < 2:
                continue
            for k in range(count):
                out[MOST_NUMBERS - count + k, 0, i] = starts[k]
                out[MOST_NUMBERS - count + k, 1, i] = stops[k]
    return result


cdef inline double rounding_error(double size) noexcept nogil:
    cdef double scale = 10
    cdef double scaled
    if not size < LARGEST_ROUNDED:
        return 0
    for _ in range(MOST_DECIMALS):
        scaled = size * scale
        if fabs(scaled - <int64_t> (scaled + 0.5)) <= DIGIT_TOLERANCE * scaled:
            return 0.5 / scale
        scale *= 10
    return 0


def rounding_errors(const double[:] values):
    """Return half a unit in each value's last decimal place, which is the most that rounding can have moved it.

    A value is taken to have at least one decimal. The result is 0 if it has more than seven, or is not finite.
    """
    result = np.empty(values.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[i] = rounding_error(fabs(values[i]))
    return result
