"""Reads cells like +-?+, in which a meta-analysis has a symbol for each of its cohorts.

Cells are spans of a buffer of UTF-8 bytes, as in parsing.pyx. sumstats/cohort_strings.py explains the symbols.
"""

from libc.stdint cimport uint8_t

import numpy as np

cdef enum:  # what a byte is; the first two are the values of a mask
    ABSENT = 0
    PRESENT = 1
    PADDING = 2
    OTHER = 4

cdef uint8_t MEANINGS[256]
MEANINGS = [
    PRESENT if byte in b"+-0" else ABSENT if byte in b"?!" else PADDING if byte in b" \t\r'\"=" else OTHER
    for byte in range(256)
]


cdef inline bint is_minus_sign(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Return whether the text begins with U+2212, which a typeset table has for a hyphen."""
    return end - at >= 3 and at[0] == 0xE2 and at[1] == 0x88 and at[2] == 0x92


cdef inline int read_cell(const uint8_t* at, const uint8_t* end, uint8_t* has_cohort, int cohorts) noexcept nogil:
    """Mark the cohorts that a cell has. Return its number of symbols, or -1 if it holds anything else."""
    cdef int symbols = 0
    cdef uint8_t meaning
    while at < end and MEANINGS[at[0]] == PADDING:
        at += 1
    while at < end and MEANINGS[(end - 1)[0]] == PADDING:
        end -= 1
    while at < end:
        meaning = MEANINGS[at[0]]
        if meaning > PRESENT:
            if not is_minus_sign(at, end):
                return -1
            meaning = PRESENT
            at += 2
        if symbols < cohorts:
            has_cohort[symbols] = meaning
        symbols += 1
        at += 1
    return symbols


def read(const uint8_t[::1] text, const int[:] start, const int[:] stop, int cohorts):
    """Return which cohorts each cell has, as (cells, cohorts), and each cell's number of symbols.

    That number is -1 for a cell of other text. Unless it equals `cohorts`, the cell's mask means nothing.
    """
    has_cohorts = np.zeros((start.shape[0], cohorts), np.uint8)
    symbol_counts = np.empty(start.shape[0], np.intc)
    cdef uint8_t[:, ::1] mask = has_cohorts
    cdef int[::1] counts = symbol_counts
    cdef Py_ssize_t i
    with nogil:
        for i in range(start.shape[0]):
            counts[i] = read_cell(&text[0] + start[i], &text[0] + stop[i], &mask[i, 0], cohorts)
    return has_cohorts.view(np.bool_), symbol_counts
