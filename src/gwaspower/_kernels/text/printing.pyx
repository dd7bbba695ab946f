"""Writes tab-separated rows from cells of text and from numbers.

Each `put_` function writes at `out` and returns the end of what it wrote. It copies in fixed widths, which is faster
than copying exactly, so it may leave rubbish beyond that end, within WIDEST_NUMBER bytes of the cell's start.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs, floor, pow
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:  # styles of a column
    SPAN, DECIMAL, WHOLE, POWER_OF_TEN

cdef enum:
    SIGNIFICANT_DIGITS = 7  # the arithmetic in `put_decimal` is written for this number
    WHOLE_DIGITS = 16  # the most that `put_whole` prints
    WIDEST_NUMBER = 32  # bytes
    LARGEST_POWER = 300  # in the table of powers of ten

_STYLES = {"decimal": DECIMAL, "whole": WHOLE, "log10": POWER_OF_TEN}

cdef struct Column:
    int style
    const double* values  # NULL for a SPAN, which has the other three
    const uint8_t* text
    const int* start
    const int* stop

cdef double POWERS_OF_TEN[2 * LARGEST_POWER + 1]
POWERS_OF_TEN = [float(f"1e{k}") for k in range(-LARGEST_POWER, LARGEST_POWER + 1)]

# For each number below 10,000: its four digits, and how many of the last are zeros.
cdef uint8_t FOUR_DIGITS[10000][4]
cdef uint8_t TRAILING_ZEROS[10000]


cdef void fill_digit_tables() noexcept:
    cdef int value
    for value in range(10000):
        FOUR_DIGITS[value][0] = c'0' + value // 1000
        FOUR_DIGITS[value][1] = c'0' + value // 100 % 10
        FOUR_DIGITS[value][2] = c'0' + value // 10 % 10
        FOUR_DIGITS[value][3] = c'0' + value % 10
        TRAILING_ZEROS[value] = (value % 10 == 0) + (value % 100 == 0) + (value % 1000 == 0) + (value == 0)


fill_digit_tables()


cdef inline double ten_to(int power) noexcept nogil:
    return POWERS_OF_TEN[LARGEST_POWER + power]


cdef inline int decimal_exponent(double value) noexcept nogil:
    """Return ⌊log₁₀ value⌋ from the binary exponent, for a value well within the table of powers."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    cdef int binary_exponent = <int> (bits >> 52) - 1023
    cdef double log10_of_2 = 0.30102999566398120
    cdef int power = <int> (binary_exponent * log10_of_2 + 400) - 400  # the cast rounds only positive numbers down
    return power + (value >= ten_to(power + 1))


cdef inline uint8_t* put_whole(uint8_t* out, int64_t value) noexcept nogil:
    """Write a whole number that is not negative."""
    cdef uint8_t digits[2 * WHOLE_DIGITS]  # the second half only pads the copy
    cdef double size = value
    cdef int i, length = 1
    for i in range(1, WHOLE_DIGITS):
        length += size >= ten_to(i)
    for i in range(12, -1, -4):
        memcpy(digits + i, FOUR_DIGITS[<uint64_t> value % 10000], 4)
        value = <uint64_t> value // 10000
    memcpy(out, digits + WHOLE_DIGITS - length, WHOLE_DIGITS)
    return out + length


cdef inline uint8_t* put_exponent(uint8_t* out, int64_t power) noexcept nogil:
    """Write an exponent with its sign and at least two digits."""
    memcpy(out, b"e-0" if power < 0 else b"e+0", 3)
    out += 3 if -10 < power < 10 else 2  # keeps the 0, or writes over it
    return put_whole(out, -power if power < 0 else power)


cdef inline uint8_t* put_decimal(uint8_t* out, double mantissa, int64_t power) noexcept nogil:
    """Write mantissa·10^power as %.7g would. The mantissa is in [1, 10)."""
    cdef unsigned int rounded = <unsigned int> (mantissa * 1e6 + 0.5)
    if rounded >= 10000000:  # it was rounded up to 10
        rounded = 1000000
        power += 1
    cdef unsigned int high = rounded // 10000
    cdef unsigned int low = rounded % 10000
    cdef uint8_t padded[16]
    cdef uint8_t* digits = padded + 1  # as `high` has only three
    memcpy(padded, FOUR_DIGITS[high], 4)
    memcpy(padded + 4, FOUR_DIGITS[low], 4)
    cdef int digit_count = SIGNIFICANT_DIGITS - TRAILING_ZEROS[low] - (0 if low else TRAILING_ZEROS[high])

    if -4 <= power < 0:
        memcpy(out, b"0.000", 5)
        memcpy(out + 1 - power, digits, SIGNIFICANT_DIGITS)
        return out + 1 - power + digit_count
    cdef bint needs_exponent = not 0 <= power < SIGNIFICANT_DIGITS
    cdef int before_point = 1 if needs_exponent else power + 1
    memcpy(out, digits, SIGNIFICANT_DIGITS)
    out += before_point
    if digit_count > before_point:
        out[0] = c'.'
        memcpy(out + 1, digits + before_point, 8)
        out += 1 + digit_count - before_point
    return put_exponent(out, power) if needs_exponent else out


cdef inline uint8_t* put_number(uint8_t* out, double value, int style) noexcept nogil:
    """Write a number in one of the styles, or NA for NaN."""
    cdef double largest_whole = 1e15  # `put_whole` has room for it, and doubles count exactly up to it
    cdef int power, extra_power = 0
    if value != value:
        memcpy(out, b"NA", 2)
        return out + 2
    if style == POWER_OF_TEN:
        value = max(-largest_whole, min(value, largest_whole))
        return put_decimal(out, pow(10, value - floor(value)), <int64_t> floor(value))
    if value < 0:
        out[0] = c'-'
        out += 1
    value = fabs(value)
    if value == INFINITY:
        memcpy(out, b"inf", 3)
        return out + 3
    if value == 0 or (style == WHOLE and value < largest_whole):
        return put_whole(out, <int64_t> value)
    if not 1e-290 < value < 1e290:  # bring it well within the table of powers
        extra_power = -100 if value < 1 else 100
        value *= ten_to(-extra_power)
    power = decimal_exponent(value)
    return put_decimal(out, value * ten_to(-power), power + extra_power)


cdef Py_ssize_t describe_column(column, Py_ssize_t rows, Column* described) except -1:
    """Point `described` at a column's arrays. Return the most bytes that its cells and their separators can take."""
    cdef const uint8_t[::1] text
    cdef const int[::1] start, stop
    cdef const double[::1] values
    cdef Py_ssize_t i, size = 0
    if len(column[1]) != rows:
        raise ValueError("columns differ in length")
    if len(column) == 2:
        style, values = column
        described[0] = Column(style=_STYLES[style], values=&values[0], text=NULL, start=NULL, stop=NULL)
        return rows * WIDEST_NUMBER
    text, start, stop = column
    described[0] = Column(style=SPAN, values=NULL, text=&text[0], start=&start[0], stop=&stop[0])
    with nogil:
        for i in range(rows):
            size += stop[i] - start[i] + 1
    return size


cdef uint8_t* put_rows(uint8_t* out, const Column* columns, Py_ssize_t column_count, Py_ssize_t rows) noexcept nogil:
    cdef Py_ssize_t i, j, length
    for i in range(rows):
        for j in range(column_count):
            if columns[j].style == SPAN:
                length = columns[j].stop[i] - columns[j].start[i]
                memcpy(out, columns[j].text + columns[j].start[i], length)
                out += length
            else:
                out = put_number(out, columns[j].values[i], columns[j].style)
            out[0] = c'\t'
            out += 1
        (out - 1)[0] = c'\n'
    return out


def join(columns, Py_ssize_t rows):
    """Return the columns as tab-separated rows, in an array of bytes.

    A column of text is (text, start, stop). One of numbers is (style, values), with a style of "decimal" (seven
    significant digits), "whole", or "log10" (ten to that power, which cannot underflow).
    """
    cdef Py_ssize_t column_count = len(columns)
    cdef Py_ssize_t j, size = 0
    cdef uint8_t[::1] buffer
    cdef uint8_t* end
    if not rows:
        return np.empty(0, np.uint8)
    cdef Column* described = <Column*> PyMem_Malloc(column_count * sizeof(Column))
    if not described:
        raise MemoryError
    try:
        for j, column in enumerate(columns):
            size += describe_column(column, rows, &described[j])
        result = np.empty(size + WIDEST_NUMBER, np.uint8)
        buffer = result
        with nogil:
            end = put_rows(&buffer[0], described, column_count, rows)
        return result[: end - &buffer[0]]
    finally:
        PyMem_Free(described)
