"""Cuts lines of text into cells, and reads cells as numbers or as hashes.

A cell is a span [start, stop) of a buffer of UTF-8 bytes, so that nothing is copied or decoded. docs/formats.md says
which ways of saving a table are understood.
"""

from libc.math cimport INFINITY, NAN, pow
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcmp

import numpy as np

cdef extern from "bits.h" nogil:
    uint64_t gp_find(const uint8_t* text, uint8_t a, uint8_t b) noexcept
    int gp_lowest_bit(uint64_t bits) noexcept

cdef enum:  # bytes
    TAB = 9
    NEWLINE = 10
    RETURN = 13
    END_OF_FILE = 26  # Ctrl-Z, with which DOS programs end a file
    SPACE = 32
    QUOTE = 34
    LOWER_CASE_BIT = 32

cdef enum:
    FIND_WIDTH = 64  # the bytes that `gp_find` looks through
    COUNT_WIDTH = 128  # bytes at a time in `count_lines`, whose count then fits in one
    EXACT_POWERS = 22  # 10²² is the largest power of ten that a double holds exactly
    LARGEST_EXPONENT = 100000  # far beyond any double's; a longer one must not overflow its integer
    MISSING_WORD_COUNT = 19

cpdef enum:  # kinds of cell; a LIST is a number with a comma after it, as for a variant of several alleles
    NUMBER, MISSING, UNREADABLE, LIST, PERCENT

cdef double POWERS_OF_TEN[EXACT_POWERS + 1]
POWERS_OF_TEN = [10.0**k for k in range(EXACT_POWERS + 1)]


# Splitting lines into cells


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    return byte == SPACE or byte == TAB


def count_lines(const uint8_t[::1] data):
    """Return the number of newlines."""
    cdef Py_ssize_t size = data.shape[0]
    cdef Py_ssize_t lines = 0
    cdef Py_ssize_t i, start = 0
    cdef const uint8_t* text = &data[0] if size else NULL
    cdef uint8_t in_stretch  # a narrow count vectorises well
    with nogil:
        while start + COUNT_WIDTH <= size:
            in_stretch = 0
            for i in range(COUNT_WIDTH):
                in_stretch += text[start + i] == NEWLINE
            lines += in_stretch
            start += COUNT_WIDTH
        for i in range(start, size):
            lines += text[i] == NEWLINE
    return lines


cdef inline bint needs_mending(const uint8_t* text, Py_ssize_t size, uint8_t separator) noexcept nogil:
    """Return whether the text has a quote, a carriage return, or a tab that is not its separator."""
    return memchr(text, QUOTE, size) or memchr(text, RETURN, size) or (separator != TAB and memchr(text, TAB, size))


cdef inline bint find_starts(const uint8_t* text, Py_ssize_t size, uint8_t separator, Py_ssize_t cells,
                             int* starts) noexcept nogil:
    """Note where each cell starts, and then the end. Return whether the text has exactly this many cells.

    If it has more, up to FIND_WIDTH further places of `starts` are written.
    """
    cdef Py_ssize_t at = 0
    cdef Py_ssize_t count = 1
    cdef uint64_t found
    starts[0] = 0
    while at + FIND_WIDTH <= size and count <= cells:
        found = gp_find(text + at, separator, NEWLINE)
        while found:
            starts[count] = at + gp_lowest_bit(found) + 1
            count += 1
            found &= found - 1  # clears that bit
        at += FIND_WIDTH
    while at < size and count <= cells:
        starts[count] = at + 1
        count += text[at] == separator or text[at] == NEWLINE
        at += 1
    return count == cells + 1 and starts[cells] == size


cdef inline bint are_rows_regular(const uint8_t* text, uint8_t separator, Py_ssize_t rows, Py_ssize_t columns,
                                  const int* starts) noexcept nogil:
    """Return whether each line has `columns` cells, and `split` would neither drop it nor merge its separators."""
    cdef Py_ssize_t i
    cdef uint8_t first, last
    cdef int has_empty_cell = 0
    for i in range(rows):
        first = text[starts[i * columns]]
        last = text[starts[(i + 1) * columns] - 1]
        if last != NEWLINE:
            return False
        if first <= SPACE or first == separator:  # the row may be an empty one
            return False
    if separator == SPACE:
        for i in range(rows * columns):
            has_empty_cell |= starts[i + 1] - starts[i] == 1
    return not has_empty_cell


def split_regular(const uint8_t[::1] data, uint8_t separator, Py_ssize_t columns, Py_ssize_t rows):
    """Return the text and the starts that `split` would, several times faster, or None if anything needs mending.

    `rows` must be `count_lines(data)`. Tab-separated text is not copied.
    """
    if not rows:
        return None
    cdef Py_ssize_t i, size = data.shape[0]
    flat_starts = np.empty(rows * columns + 2 + FIND_WIDTH, np.intc)
    with_tabs = np.empty(0 if separator == TAB else size, np.uint8)
    cdef int[::1] starts = flat_starts
    cdef uint8_t[::1] with_tabs_view = with_tabs
    cdef const uint8_t* text = &data[0]
    cdef uint8_t* out = NULL if separator == TAB else &with_tabs_view[0]
    cdef bint is_regular
    with nogil:
        is_regular = (
            not needs_mending(text, size, separator)
            and find_starts(text, size, separator, rows * columns, &starts[0])
            and are_rows_regular(text, separator, rows, columns, &starts[0])
        )
        if is_regular and out:
            for i in range(size):
                out[i] = <uint8_t> TAB if text[i] == separator else text[i]
    if not is_regular:
        return None
    strides = (columns * flat_starts.itemsize, flat_starts.itemsize)  # each row's end is the next one's start
    by_row = np.ndarray((rows, columns + 1), np.intc, buffer=flat_starts, strides=strides)
    return (with_tabs if out else np.asarray(data)), by_row


cdef inline const uint8_t* find_closing_quote(const uint8_t* opening, const uint8_t* end,
                                              uint8_t separator) noexcept nogil:
    """Return the quote that ends the cell which `opening` starts, or NULL if that is only a stray quote."""
    cdef const uint8_t* at = opening + 1
    cdef const uint8_t* after
    while at < end:
        if at[0] != QUOTE:
            at += 1
        elif at + 1 < end and at[1] == QUOTE:  # a doubled quote stands for one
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
    """Copy one cell without its quotes, and with spaces for its tabs. Return the end of the copy.

    The cursor moves on to the separator or the line's end.
    """
    cdef const uint8_t* at = cursor[0]
    cdef const uint8_t* opening_quote = at
    cdef const uint8_t* closing_quote = NULL
    while opening_quote < end and opening_quote[0] == SPACE:
        opening_quote += 1
    if opening_quote < end and opening_quote[0] == QUOTE:
        closing_quote = find_closing_quote(opening_quote, end, separator)
    if closing_quote:
        at = opening_quote + 1
        while at < closing_quote:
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


cdef inline const uint8_t* end_of_cells(const uint8_t* start, const uint8_t* end, uint8_t separator) noexcept nogil:
    """Return a line's end, less its carriage returns, and less its last blanks if blanks separate the cells."""
    while end > start and ((end - 1)[0] == RETURN or (separator == SPACE and is_blank((end - 1)[0]))):
        end -= 1
    return end


cdef inline bint is_empty_line(const uint8_t* at, const uint8_t* end, uint8_t separator) noexcept nogil:
    while at < end and (is_blank(at[0]) or at[0] in (separator, QUOTE, END_OF_FILE)):
        at += 1
    return at == end


cdef inline uint8_t* copy_row(const uint8_t* at, const uint8_t* end, uint8_t separator, Py_ssize_t columns,
                              const uint8_t* text, uint8_t* out, int* starts, int* cell_count) noexcept nogil:
    """Write one line to `out` as a row of `columns` cells, and return the end of the copy.

    `starts` receives the offsets in `text` of the cells and of that end, and `cell_count` the line's own number.
    """
    cdef Py_ssize_t cells = 0
    cdef Py_ssize_t kept_cells = 0
    cdef uint8_t* kept_end = out
    cdef uint8_t* cell_start
    while True:
        while separator == SPACE and is_blank(at[0]):
            at += 1
        if cells < columns:
            starts[cells] = out - text
        cell_start = out
        out = copy_cell(&at, end, separator, out)
        cells += 1
        if cells <= columns or out > cell_start:  # empty cells past the last column are dropped
            kept_cells = cells
            kept_end = out
        if at >= end:
            break
        at += 1
        out[0] = TAB if cells < columns else SPACE
        out += 1
    out = kept_end
    while cells < columns:
        out[0] = TAB
        out += 1
        starts[cells] = out - text
        cells += 1
    out[0] = NEWLINE
    out += 1
    starts[columns] = out - text
    cell_count[0] = kept_cells
    return out


def split(const uint8_t[::1] data, uint8_t separator, Py_ssize_t columns, Py_ssize_t line_ends):
    """Rewrite whole lines as tab-separated rows of exactly `columns` cells, dropping empty lines.

    A short row is padded, and a long one keeps its surplus in the last cell. A space as `separator` means any run of
    spaces and tabs. `line_ends` must be `count_lines(data)`, which sizes the result.

    Return the new text; where each cell starts and each row ends, as (rows, columns + 1); and each row's own number
    of cells.
    """
    cdef Py_ssize_t most_rows = line_ends + 1
    text = np.empty(data.shape[0] + most_rows * columns + 1, np.uint8)
    starts = np.empty((most_rows, columns + 1), np.intc)
    cell_counts = np.empty(most_rows, np.intc)
    cdef uint8_t[::1] text_view = text
    cdef int[:, ::1] starts_view = starts
    cdef int[::1] counts_view = cell_counts
    cdef const uint8_t* line = &data[0] if data.shape[0] else NULL
    cdef const uint8_t* data_end = line + data.shape[0]
    cdef const uint8_t* line_end
    cdef const uint8_t* cells_end
    cdef uint8_t* base = &text_view[0]
    cdef uint8_t* out = base
    cdef Py_ssize_t rows = 0
    with nogil:
        while line < data_end:
            line_end = <const uint8_t*> memchr(line, NEWLINE, data_end - line)
            line_end = line_end if line_end else data_end
            cells_end = end_of_cells(line, line_end, separator)
            if not is_empty_line(line, cells_end, separator):
                out = copy_row(
                    line, cells_end, separator, columns, base, out, &starts_view[rows, 0], &counts_view[rows]
                )
                rows += 1
            line = line_end + 1
    return text[: out - base], starts[:rows], cell_counts[:rows]


# Reading cells as hashes


cdef inline bint is_no_break_space(const uint8_t* two_bytes) noexcept nogil:
    return two_bytes[0] == 0xC2 and two_bytes[1] == 0xA0


cdef inline Py_ssize_t trim(const uint8_t** cursor, const uint8_t* stop) noexcept nogil:
    """Move the cursor past white space and no-break spaces. Return the length left, less those at the other end."""
    cdef const uint8_t* start = cursor[0]
    while start < stop:
        if start[0] <= SPACE:
            start += 1
        elif (stop - 1)[0] <= SPACE:
            stop -= 1
        elif stop - start > 1 and is_no_break_space(start):
            start += 2
        elif stop - start > 1 and is_no_break_space(stop - 2):
            stop -= 2
        else:
            break
    cursor[0] = start
    return stop - start


cdef inline uint64_t caseless_hash(const uint8_t* cell, Py_ssize_t length) noexcept nogil:
    """Return a hash that ignores the case of ASCII letters. The constants are odd numbers with well-mixed bits."""
    cdef uint64_t value = 0x9E3779B97F4A7C15ULL
    cdef Py_ssize_t i
    cdef int lower_case
    for i in range(length):
        lower_case = cell[i] | (<int> LOWER_CASE_BIT if c'A' <= cell[i] <= c'Z' else 0)
        value = (value ^ lower_case) * 0xD6E8FEB86659FD93ULL
        value ^= value >> 32
    return value


def hashes(const uint8_t[::1] text, const int[:] start, const int[:] stop, bytes prefix=b""):
    """Return a 64-bit hash of each cell, whatever its letter case, its surrounding spaces, and a leading `prefix`."""
    result = np.empty(start.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Py_ssize_t prefix_length = len(prefix)
    cdef uint64_t prefix_hash = caseless_hash(prefix, prefix_length)
    cdef Py_ssize_t i, length
    cdef const uint8_t* cell
    with nogil:
        for i in range(start.shape[0]):
            cell = &text[0] + start[i]
            length = trim(&cell, &text[0] + stop[i])
            if 0 < prefix_length < length and caseless_hash(cell, prefix_length) == prefix_hash:
                cell += prefix_length
                length -= prefix_length
            out[i] = caseless_hash(cell, length)
    return result


# Reading cells as numbers

MISSING_WORDS = ("", ".", "-", "?", "na", "n/a", "#na", "#n/a", "<na>", "n.a.", "nan", "-nan",
                 "null", "none", "missing", "\\n")
# These are missing only where a number should be, as they could name a covariate's level: the GWAS Catalog's "not
# reported", and the dashes of a printed table.
_NO_NUMBER_WORDS = ("nr", "\u2013", "\u2014")
cdef uint64_t MISSING_HASHES[MISSING_WORD_COUNT]
MISSING_HASHES = [caseless_hash(<bytes> word, len(word)) for word in map(str.encode, MISSING_WORDS + _NO_NUMBER_WORDS)]
cdef uint64_t INF_HASH = caseless_hash(b"inf", 3)
cdef uint64_t INFINITY_HASH = caseless_hash(b"infinity", 8)


cdef inline bint is_missing(uint64_t cell_hash) noexcept nogil:
    cdef int k
    for k in range(MISSING_WORD_COUNT):
        if cell_hash == MISSING_HASHES[k]:
            return True
    return False


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return c'0' <= byte <= c'9'


cdef inline double read_sign(const uint8_t** cursor, const uint8_t* end) noexcept nogil:
    """Move the cursor past a sign, if there is one. Return 1 or -1."""
    cdef const uint8_t* at = cursor[0]
    if at < end and (at[0] == c'-' or at[0] == c'+'):
        cursor[0] += 1
        return -1 if at[0] == c'-' else 1
    if end - at > 3 and at[0] == 0xE2 and at[1] == 0x88 and at[2] == 0x92:  # a typeset minus
        cursor[0] += 3
        return -1
    return 1


cdef inline bint read_digits(const uint8_t** cursor, const uint8_t* end, uint8_t point, uint64_t* digits,
                             Py_ssize_t* power) noexcept nogil:
    """Read digits with at most one decimal point, as digits·10^power. Return whether there was any digit."""
    cdef const uint8_t* at = cursor[0]
    cdef bint has_digit = False
    cdef bint is_after_point = False
    digits[0] = 0
    power[0] = 0
    while at < end:
        if is_digit(at[0]):
            has_digit = True
            if digits[0] < 1000000000000000000ULL:  # 64 bits hold 19 digits, which is more than a double does
                digits[0] = 10 * digits[0] + (at[0] - c'0')
                power[0] -= is_after_point
            else:
                power[0] += not is_after_point
        elif at[0] == point and not is_after_point:
            is_after_point = True
        else:
            break
        at += 1
    cursor[0] = at
    return has_digit


cdef inline bint read_exponent(const uint8_t** cursor, const uint8_t* end, Py_ssize_t* power) noexcept nogil:
    """Add to `power` the exponent at the cursor, if there is one. Return False if it lacks its digits."""
    cdef const uint8_t* at = cursor[0]
    cdef Py_ssize_t exponent = 0
    if end - at <= 1 or (at[0] | LOWER_CASE_BIT) != c'e':
        return True
    cdef bint is_negative = at[1] == c'-'
    at += 2 if is_negative or at[1] == c'+' else 1
    if at == end or not is_digit(at[0]):
        return False
    while at < end and is_digit(at[0]):
        exponent = min(10 * exponent + (at[0] - c'0'), <Py_ssize_t> LARGEST_EXPONENT)
        at += 1
    power[0] += -exponent if is_negative else exponent
    cursor[0] = at
    return True


cdef inline double to_double(double sign, uint64_t digits, Py_ssize_t power) noexcept nogil:
    """Return sign·digits·10^power."""
    if -EXACT_POWERS <= power <= EXACT_POWERS:
        return sign * (digits / POWERS_OF_TEN[-power] if power < 0 else digits * POWERS_OF_TEN[power])
    if not digits:
        return 0
    return sign * digits * pow(10, power // 2) * pow(10, power - power // 2)  # one factor alone might underflow


cdef inline int read_number(const uint8_t* at, const uint8_t* end, uint8_t point, double* value) noexcept nogil:
    """Return a trimmed cell's kind, and set its value if it has one. A missing cell comes back as UNREADABLE."""
    cdef uint64_t digits, word_hash
    cdef Py_ssize_t power
    cdef double sign = read_sign(&at, end)
    if not read_digits(&at, end, point, &digits, &power):
        word_hash = caseless_hash(at, end - at)
        value[0] = sign * INFINITY
        return NUMBER if word_hash == INF_HASH or word_hash == INFINITY_HASH else UNREADABLE
    if not read_exponent(&at, end, &power):
        return UNREADABLE
    value[0] = to_double(sign, digits, power)
    if at == end:
        return NUMBER
    if (end - 1)[0] == c'%' and not trim(&at, end - 1):
        value[0] /= 100
        return PERCENT
    return LIST if at[0] == c',' else UNREADABLE


def numbers(const uint8_t[::1] text, const int[:] start, const int[:] stop, uint8_t point):
    """Return each cell's value, which is NaN if it has none, and its kind. `point` is the decimal mark."""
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
                if is_missing(caseless_hash(cell, length)):
                    kinds[i] = MISSING
    return result


# Finding parts of cells


def parts(const uint8_t[::1] text, const int[:] start, const int[:] stop, uint8_t separator, const int[:] index):
    """Return the start and the stop of part `index` of each cell, and its number of parts, as (3, cells).

    Parts are counted from 0. One that a cell lacks is an empty span.
    """
    result = np.zeros((3, start.shape[0]), np.intc)
    cdef int[:, ::1] out = result
    cdef Py_ssize_t i
    cdef int at, part_start, count
    with nogil:
        for i in range(start.shape[0]):
            part_start = start[i]
            count = 0
            for at in range(start[i], stop[i] + 1):
                if at == stop[i] or text[at] == separator:
                    if count == index[i]:
                        out[0, i] = part_start
                        out[1, i] = at
                    part_start = at + 1
                    count += 1
            out[2, i] = count
    return result


def tagged(const uint8_t[::1] text, const int[:] start, const int[:] stop, bytes tag):
    """Return the start and the stop of what follows `tag` in each cell, as (2, cells).

    A cell has parts that are divided by semicolons, as a VCF's INFO does, and the tag must start one. The span is
    empty if none has it.
    """
    result = np.zeros((2, start.shape[0]), np.intc)
    cdef int[:, ::1] out = result
    cdef const char* tag_bytes = tag
    cdef int tag_length = len(tag)
    cdef Py_ssize_t i
    cdef int at, part_start
    with nogil:
        for i in range(start.shape[0]):
            part_start = start[i]
            for at in range(start[i], stop[i] + 1):
                if at == stop[i] or text[at] == c';':
                    if at - part_start >= tag_length and not memcmp(&text[part_start], tag_bytes, tag_length):
                        out[0, i] = part_start + tag_length
                        out[1, i] = at
                    part_start = at + 1
    return result
