"""Writes tab-separated rows from cells of text, numbers and labels."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs, floor, pow
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    SPAN, DECIMAL, WHOLE, POWER_OF_TEN
    WIDEST_NUMBER = 32

_STYLES = {"decimal": DECIMAL, "whole": WHOLE, "log10": POWER_OF_TEN}

cdef struct Column:
    int style
    const double* values
    const uint8_t* text
    const int* start
    const int* stop

cdef double TENS[601]  # from 1e-300 to 1e300
TENS = [float(f"1e{k}") for k in range(-300, 301)]


cdef uint8_t QUADS[10000][4]
cdef uint8_t TRAILING_ZEROS[10000]
cdef int _value
for _value in range(10000):
    QUADS[_value][:] = [48 + _value // 1000, 48 + _value // 100 % 10, 48 + _value // 10 % 10, 48 + _value % 10]
    TRAILING_ZEROS[_value] = (_value % 10 == 0) + (_value % 100 == 0) + (_value % 1000 == 0) + (_value == 0)


cdef inline uint8_t* put_whole(uint8_t* out, int64_t value) noexcept nogil:
    """For up to 16 digits; it may scribble on 16 bytes."""
    cdef uint8_t digits[32]
    cdef int length = 1, i
    cdef double size = value
    for i in range(1, 16):
        length += size >= TENS[300 + i]
    for i in range(12, -1, -4):
        memcpy(digits + i, QUADS[<uint64_t> value % 10000], 4)
        value = <uint64_t> value // 10000
    memcpy(out, digits + 16 - length, 16)
    return out + length


cdef inline uint8_t* put_digits(uint8_t* out, double mantissa, int64_t power) noexcept nogil:
    """mantissa·10^power, with the mantissa in [1, 10), as %.7g would print it."""
    cdef unsigned int value = <unsigned int> (mantissa * 1e6 + 0.5), high, low
    cdef uint8_t padded[16]
    cdef uint8_t* digits = padded + 1
    cdef int used, whole
    if value >= 10000000:
        value, power = 1000000, power + 1
    high, low = value // 10000, value % 10000
    memcpy(padded, QUADS[high], 4)
    memcpy(padded + 4, QUADS[low], 4)
    used = 7 - TRAILING_ZEROS[low] - (0 if low else TRAILING_ZEROS[high])
    if -4 <= power < 0:
        memcpy(out, b"0.000", 5)
        memcpy(out + 1 - power, digits, 7)
        return out + 1 - power + used
    whole = power + 1 if 0 <= power < 7 else 1
    memcpy(out, digits, 7)
    out += whole
    if used > whole:
        out[0] = 46
        memcpy(out + 1, digits + whole, 8)
        out += 1 + used - whole
    if 0 <= power < 7:
        return out
    memcpy(out, b"e-0" if power < 0 else b"e+0", 3)
    return put_whole(out + (3 if -10 < power < 10 else 2), -power if power < 0 else power)


cdef inline uint8_t* put_number(uint8_t* out, double value, int style) noexcept nogil:
    cdef uint64_t bits
    cdef int power, extra = 0
    if value != value:
        memcpy(out, b"NA", 2)
        return out + 2
    if style == POWER_OF_TEN:
        value = max(-1e15, min(value, 1e15))
        return put_digits(out, pow(10, value - floor(value)), <int64_t> floor(value))
    if value < 0:
        out[0] = 45
        out += 1
    value = fabs(value)
    if value == INFINITY:
        memcpy(out, b"inf", 3)
        return out + 3
    if value == 0 or (style == WHOLE and value < 1e15):
        return put_whole(out, <int64_t> value)
    if not 1e-290 < value < 1e290:
        extra = -100 if value < 1 else 100
        value *= TENS[300 - extra]
    memcpy(&bits, &value, 8)
    power = <int> ((<int> (bits >> 52) - 1023) * 0.30102999566398120 + 400) - 400
    power += value >= TENS[301 + power]
    return put_digits(out, value * TENS[300 - power], power + extra)


def join(columns, Py_ssize_t rows):
    """Each column is (text, start, stop), or (style, values) with a style of "decimal" (seven
    significant digits), "whole", or "log10" (ten to that power, which cannot underflow).
    """
    cdef Py_ssize_t count = len(columns), size = 0, i, j, length
    cdef const uint8_t[::1] text
    cdef const int[::1] start, stop
    cdef const double[::1] values
    cdef uint8_t[::1] buffer
    cdef uint8_t* out
    if not rows:
        return np.empty(0, np.uint8)
    cdef Column* table = <Column*> PyMem_Malloc(count * sizeof(Column))
    if not table:
        raise MemoryError
    try:
        for j, column in enumerate(columns):
            if len(column[1]) != rows:
                raise ValueError("columns differ in length")
            if len(column) == 2:
                values = column[1]
                table[j] = Column(_STYLES[column[0]], &values[0], NULL, NULL, NULL)
                size += rows * WIDEST_NUMBER
            else:
                text, start, stop = column
                table[j] = Column(SPAN, NULL, &text[0], &start[0], &stop[0])
                with nogil:
                    for i in range(rows):
                        size += stop[i] - start[i] + 1
        result = np.empty(size + WIDEST_NUMBER, np.uint8)
        buffer = result
        out = &buffer[0]
        with nogil:
            for i in range(rows):
                for j in range(count):
                    if table[j].style == SPAN:
                        length = table[j].stop[i] - table[j].start[i]
                        memcpy(out, table[j].text + table[j].start[i], length)
                        out += length
                    else:
                        out = put_number(out, table[j].values[i], table[j].style)
                    out[0] = 9
                    out += 1
                (out - 1)[0] = 10
        return result[: out - &buffer[0]]
    finally:
        PyMem_Free(table)
