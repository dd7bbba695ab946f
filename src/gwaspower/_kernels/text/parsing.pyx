"""Cuts lines of text into cells, and reads cells as numbers or as hashes.

A cell is a span [start, stop) of a byte buffer, so that nothing is copied or decoded.
"""

from libc.math cimport INFINITY, NAN, pow
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcmp

import numpy as np

cdef extern from "bits.h" nogil:
    uint64_t gp_find(const uint8_t* text, uint8_t a, uint8_t b) noexcept
    int gp_lowest_bit(uint64_t bits) noexcept

cdef enum:
    TAB = 9
    NEWLINE = 10
    RETURN = 13
    SPACE = 32
    QUOTE = 34

cpdef enum:
    NUMBER, MISSING, UNREADABLE, LIST, PERCENT

cdef double TENS[23]
TENS = [10.0**k for k in range(23)]


cdef inline bint is_blank(uint8_t c) noexcept nogil:
    return c == SPACE or c == TAB


cdef inline bint is_digit(uint8_t c) noexcept nogil:
    return 48 <= c <= 57


cdef inline Py_ssize_t trim(const uint8_t** first, const uint8_t* stop) noexcept nogil:
    """Step over white space and no-break spaces at both ends; return the length left."""
    cdef const uint8_t* start = first[0]
    while start < stop:
        if start[0] <= SPACE:
            start += 1
        elif (stop - 1)[0] <= SPACE:
            stop -= 1
        elif stop - start > 1 and start[0] == 0xC2 and start[1] == 0xA0:
            start += 2
        elif stop - start > 1 and (stop - 2)[0] == 0xC2 and (stop - 1)[0] == 0xA0:
            stop -= 2
        else:
            break
    first[0] = start
    return stop - start


cdef inline uint64_t fold_hash(const uint8_t* cell, Py_ssize_t length) noexcept nogil:
    cdef uint64_t value = 0x9E3779B97F4A7C15ULL
    cdef Py_ssize_t i
    for i in range(length):
        value = (value ^ (cell[i] | (32 if 65 <= cell[i] <= 90 else 0))) * 0xD6E8FEB86659FD93ULL
        value ^= value >> 32
    return value


MISSING_WORDS = ("", ".", "-", "?", "na", "n/a", "#na", "#n/a", "<na>", "n.a.", "nan", "-nan",
                 "null", "none", "missing", "\\n")
cdef uint64_t missing_hashes[16]
missing_hashes = [fold_hash(<bytes> word, len(word)) for word in map(str.encode, MISSING_WORDS)]
cdef uint64_t INF = fold_hash(b"inf", 3), INFINITY_WORD = fold_hash(b"infinity", 8)


cdef inline bint is_missing(uint64_t value) noexcept nogil:
    cdef int k
    for k in range(16):
        if value == missing_hashes[k]:
            return True
    return False


cdef inline const uint8_t* closing_quote(const uint8_t* at, const uint8_t* end,
                                         uint8_t separator) noexcept nogil:
    """The quote that ends the cell opened at `at`; NULL if that is only a stray quote."""
    cdef const uint8_t* after
    at += 1
    while at < end:
        if at[0] != QUOTE:
            at += 1
        elif at + 1 < end and at[1] == QUOTE:
            at += 2
        else:
            after = at + 1
            if separator == SPACE:
                return at if after == end or is_blank(after[0]) else NULL
            while after < end and after[0] == SPACE:
                after += 1
            return at if after == end or after[0] == separator else NULL
    return NULL


cdef inline uint8_t* copy_cell(const uint8_t** cursor, const uint8_t* end, uint8_t separator,
                               uint8_t* out) noexcept nogil:
    """Copy one cell without its quotes, leaving the cursor at the separator or the line's end."""
    cdef const uint8_t* at = cursor[0]
    cdef const uint8_t* opening = at
    cdef const uint8_t* closing = NULL
    while opening < end and opening[0] == SPACE:
        opening += 1
    if opening < end and opening[0] == QUOTE:
        closing = closing_quote(opening, end, separator)
    if closing:
        at = opening + 1
        while at < closing:
            out[0] = SPACE if at[0] == TAB else at[0]
            out += 1
            at += 2 if at[0] == QUOTE else 1
        at += 1
        while at < end and at[0] == SPACE and separator != SPACE:
            at += 1
    elif separator == TAB:
        while at < end and at[0] != TAB:
            out[0] = at[0]
            out += 1
            at += 1
    else:
        while at < end and at[0] != separator and not (separator == SPACE and at[0] == TAB):
            out[0] = SPACE if at[0] == TAB else at[0]
            out += 1
            at += 1
    cursor[0] = at
    return out


def count_lines(const uint8_t[::1] data):
    cdef Py_ssize_t lines = 0, i = 0, k, size = data.shape[0]
    cdef const uint8_t* at = &data[0] if size else NULL
    cdef uint8_t some  # a narrow count vectorises well
    with nogil:
        while i + 128 <= size:
            some = 0
            for k in range(128):
                some += at[i + k] == NEWLINE
            lines += some
            i += 128
        for k in range(i, size):
            lines += at[k] == NEWLINE
    return lines


cdef bint index_regular(const uint8_t* text, Py_ssize_t size, uint8_t separator, Py_ssize_t rows,
                        Py_ssize_t columns, int* starts) noexcept nogil:
    """Note where each cell starts; False unless the rows are regular. `starts` has 64 spare places."""
    cdef Py_ssize_t at = 0, count = 1, cells = rows * columns, i
    cdef uint64_t found
    cdef int gaps = 0
    starts[0] = 0
    while at + 64 <= size and count <= cells:
        found = gp_find(text + at, separator, NEWLINE)
        while found:
            starts[count] = at + gp_lowest_bit(found) + 1
            count += 1
            found &= found - 1
        at += 64
    while at < size and count <= cells:
        starts[count] = at + 1
        count += text[at] == separator or text[at] == NEWLINE
        at += 1
    if count != cells + 1 or starts[cells] != size:
        return False
    for i in range(rows):  # a row that starts with a blank or a separator may be an empty one
        at = starts[i * columns]
        if text[starts[(i + 1) * columns] - 1] != NEWLINE or text[at] <= SPACE or text[at] == separator:
            return False
    for i in range(cells if separator == SPACE else 0):
        gaps |= starts[i + 1] - starts[i] == 1
    return not gaps


def split_regular(const uint8_t[::1] data, uint8_t separator, Py_ssize_t columns, Py_ssize_t rows):
    """The text and starts that `split` gives, several times faster; None unless nothing needs mending.

    `rows` is `count_lines(data)`.
    """
    cdef Py_ssize_t size = data.shape[0], i
    if not rows:
        return None
    flat = np.empty(rows * columns + 66, np.intc)
    copy = np.empty(0 if separator == TAB else size, np.uint8)
    cdef int[::1] starts = flat
    cdef uint8_t[::1] view = copy
    cdef const uint8_t* text = &data[0]
    cdef uint8_t* out = NULL if separator == TAB else &view[0]
    cdef bint regular
    with nogil:
        regular = not (memchr(text, QUOTE, size) or memchr(text, RETURN, size)
                       or (separator != TAB and memchr(text, TAB, size)))
        regular = regular and index_regular(text, size, separator, rows, columns, &starts[0])
        for i in range(size if regular and out else 0):
            out[i] = <uint8_t> TAB if text[i] == separator else text[i]
    if not regular:
        return None
    steps = (columns * flat.itemsize, flat.itemsize)  # each row's end is the next one's start
    return (copy if out else np.asarray(data)), np.ndarray((rows, columns + 1), np.intc, flat, 0, steps)


def split(const uint8_t[::1] data, uint8_t separator, Py_ssize_t columns, Py_ssize_t line_ends):
    """Rewrite whole lines as tab-separated rows of exactly `columns` cells, dropping blank ones.

    `line_ends` must be `count_lines(data)`, which sizes the result.
    A space as `separator` means any run of spaces and tabs. Returns the new text, where each cell
    starts and each row ends (rows, columns + 1), and each row's own number of cells. A short row
    is padded, and a long one keeps its surplus in the last cell.
    """
    cdef Py_ssize_t lines = line_ends + 1, rows = 0, cells, filled
    result = (np.empty(data.shape[0] + lines * columns + 1, np.uint8),
              np.empty((lines, columns + 1), np.intc), np.empty(lines, np.intc))
    cdef uint8_t[::1] text = result[0]
    cdef int[:, ::1] starts = result[1]
    cdef int[::1] found = result[2]
    cdef const uint8_t* at = &data[0] if data.shape[0] else NULL
    cdef const uint8_t* stop = at + data.shape[0]
    cdef const uint8_t* end
    cdef const uint8_t* following
    cdef const uint8_t* probe
    cdef uint8_t* base = &text[0]
    cdef uint8_t* out = base
    cdef uint8_t* cell
    cdef uint8_t* last_kept = base
    with nogil:
        while at < stop:
            end = <const uint8_t*> memchr(at, NEWLINE, stop - at)
            end = end if end else stop
            following = end + 1
            while end > at and ((end - 1)[0] == RETURN or (separator == SPACE and is_blank((end - 1)[0]))):
                end -= 1
            probe = at
            while probe < end and (is_blank(probe[0]) or probe[0] in (separator, QUOTE, 26)):
                probe += 1
            if probe == end:
                at = following
                continue
            cells = filled = 0
            while True:
                while separator == SPACE and is_blank(at[0]):
                    at += 1
                if cells < columns:
                    starts[rows, cells] = out - base
                cell = out
                out = copy_cell(&at, end, separator, out)
                cells += 1
                if cells <= columns or out > cell:  # empty cells past the last column are nothing
                    filled, last_kept = cells, out
                if at >= end:
                    break
                at += 1
                out[0] = TAB if cells < columns else SPACE
                out += 1
            out = last_kept
            while cells < columns:
                out[0] = TAB
                out += 1
                starts[rows, cells] = out - base
                cells += 1
            out[0] = NEWLINE
            out += 1
            starts[rows, columns], found[rows] = out - base, filled
            rows += 1
            at = following
    return result[0][: out - base], result[1][:rows], result[2][:rows]


cdef inline int read_number(const uint8_t* at, const uint8_t* end, uint8_t point,
                            double* value) noexcept nogil:
    cdef uint64_t digits = 0, word
    cdef Py_ssize_t power = 0, exponent = 0, seen = 0
    cdef double sign = 1
    cdef bint after_point = False, lowers
    if at < end and (at[0] == 45 or at[0] == 43):
        sign = -1 if at[0] == 45 else 1
        at += 1
    elif end - at > 3 and at[0] == 0xE2 and at[1] == 0x88 and at[2] == 0x92:  # a typeset minus
        sign = -1
        at += 3
    while at < end:
        if is_digit(at[0]):
            seen += 1
            if digits < 1000000000000000000ULL:
                digits = 10 * digits + (at[0] - 48)
                power -= after_point
            else:
                power += not after_point
        elif at[0] == point and not after_point:
            after_point = True
        else:
            break
        at += 1
    if not seen:
        word = fold_hash(at, end - at)
        value[0] = sign * INFINITY
        return NUMBER if word == INF or word == INFINITY_WORD else UNREADABLE
    if end - at > 1 and at[0] | 32 == 101:
        lowers = at[1] == 45
        at += 2 if lowers or at[1] == 43 else 1
        if at == end or not is_digit(at[0]):
            return UNREADABLE
        while at < end and is_digit(at[0]):
            exponent = min(10 * exponent + (at[0] - 48), 100000)
            at += 1
        power += -exponent if lowers else exponent
    if -22 <= power <= 22:
        value[0] = sign * (digits / TENS[-power] if power < 0 else digits * TENS[power])
    else:
        value[0] = sign * digits * pow(10, power // 2) * pow(10, power - power // 2) if digits else 0
    if at == end:
        return NUMBER
    if (end - 1)[0] == 37 and not trim(&at, end - 1):
        value[0] /= 100
        return PERCENT
    return LIST if at[0] == 44 else UNREADABLE


def numbers(const uint8_t[::1] text, const int[:] start, const int[:] stop, uint8_t point):
    """Each cell's value, NaN if it has none, and what kind of cell it is."""
    result = np.empty(start.shape[0]), np.empty(start.shape[0], np.uint8)
    cdef double[::1] values = result[0]
    cdef uint8_t[::1] kinds = result[1]
    cdef Py_ssize_t i, length
    cdef const uint8_t* cell
    with nogil:
        for i in range(start.shape[0]):
            cell = &text[0] + start[i]
            length = trim(&cell, &text[0] + stop[i])
            kinds[i] = read_number(cell, cell + length, point, &values[i])
            if kinds[i] != NUMBER and kinds[i] != PERCENT:
                values[i] = NAN
                if is_missing(fold_hash(cell, length)):
                    kinds[i] = MISSING
    return result


def hashes(const uint8_t[::1] text, const int[:] start, const int[:] stop, bytes prefix=b""):
    """A 64-bit hash of each trimmed cell, less `prefix` and whatever its letter case."""
    result = np.empty(start.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Py_ssize_t i, length, skip = len(prefix)
    cdef uint64_t skipped = fold_hash(prefix, skip)
    cdef const uint8_t* cell
    with nogil:
        for i in range(start.shape[0]):
            cell = &text[0] + start[i]
            length = trim(&cell, &text[0] + stop[i])
            if 0 < skip < length and fold_hash(cell, skip) == skipped:
                cell += skip
                length -= skip
            out[i] = fold_hash(cell, length)
    return result


def parts(const uint8_t[::1] text, const int[:] start, const int[:] stop, uint8_t separator,
          const int[:] index):
    """Part `index` of each cell, empty if there is none, and the cell's number of parts."""
    result = np.zeros((3, start.shape[0]), np.intc)
    cdef int[:, ::1] out = result
    cdef Py_ssize_t i
    cdef int at, first, count
    with nogil:
        for i in range(start.shape[0]):
            first, count = start[i], 0
            for at in range(start[i], stop[i] + 1):
                if at == stop[i] or text[at] == separator:
                    if count == index[i]:
                        out[0, i], out[1, i] = first, at
                    first, count = at + 1, count + 1
            out[2, i] = count
    return result


def tagged(const uint8_t[::1] text, const int[:] start, const int[:] stop, bytes tag):
    """What follows `tag` in whichever of a cell's parts, divided by semicolons, starts with it."""
    result = np.zeros((2, start.shape[0]), np.intc)
    cdef int[:, ::1] out = result
    cdef const char* wanted = tag
    cdef Py_ssize_t i
    cdef int at, first, length = len(tag)
    with nogil:
        for i in range(start.shape[0]):
            first = start[i]
            for at in range(start[i], stop[i] + 1):
                if at == stop[i] or text[at] == 59:
                    if at - first >= length and not memcmp(&text[first], wanted, length):
                        out[0, i], out[1, i] = first + length, at
                    first = at + 1
    return result
