"""Evaluates piecewise polynomials in up to four variables, two outputs at a time.

A row finds its tile in a hash table, and the arithmetic is vectorised over that tile's coefficients.
If the tile cannot serve the row, a finer tile is tried.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint64_t

from .cpu cimport level
from .simd cimport gp_log

import numpy as np

cdef extern from "tiles.h" nogil:
    void gp_plane(const double* terms, double count, double x, double y, double* out) noexcept
    void gp_space(const double* terms, Py_ssize_t count, double x, double y, double z, double w, double* out) noexcept

cdef extern from *:
    """
    GP_VARIANTS(look_up_rows)
    """
    void look_up_rows_at(int level, void* task) noexcept nogil

cdef enum:
    LINEAR, LOGIT, LOG
    BLOCK = 256
    HEADER = 8  # numbers before a tile's terms: its two floors, and the number of terms
    MOST_LEVELS = 32

LEVELS = MOST_LEVELS
"""A tile's key is 1 + its level + LEVELS times its place among that level's tiles, by row-major order."""

_SCALES = {"linear": LINEAR, "logit": LOGIT, "log": LOG}

cdef struct Axis:
    int scale
    double start, per_tile, tiles
    int halvings

cdef struct Slot:
    uint64_t key  # 0 if it is free
    const double* tile

cdef struct Table:
    Py_ssize_t axes
    Axis axis[4]
    int depth, shift
    uint64_t mask
    Slot* slots

cdef struct Lookup:
    Table table
    Py_ssize_t size, left
    const double* columns[4]
    bint is_rough
    double* first
    double* second
    Py_ssize_t* left_rows
    Py_ssize_t* left_keys


cdef inline Slot* slot_of(const Table* t, uint64_t key) noexcept nogil:
    cdef uint64_t place = (key * 0x9E3779B97F4A7C15ULL) >> t.shift
    while t.slots[place].key != key and t.slots[place].key != 0:
        place = (place + 1) & t.mask
    return &t.slots[place]


cdef inline void place_on_axis(Axis axis, const double* values, Py_ssize_t size, double* out) noexcept nogil:
    """In widths of the coarsest tiles; -1 outside the table."""
    cdef Py_ssize_t i
    cdef double position
    cdef const double* scaled = out
    if axis.scale == LOGIT:
        for i in range(size):
            out[i] = gp_log(values[i] / (1 - values[i]))
    elif axis.scale == LOG:
        for i in range(size):
            out[i] = gp_log(values[i])
    else:
        scaled = values
    for i in range(size):
        position = (scaled[i] - axis.start) * axis.per_tile
        position = position if position >= 0 else -1.0
        out[i] = position if position < axis.tiles else -1.0


cdef inline void leave(Lookup* k, Py_ssize_t row, double key) noexcept nogil:
    cdef Py_ssize_t a
    k.first[row] = k.second[row] = NAN
    for a in range(k.table.axes):
        if k.columns[a][row] != k.columns[a][row]:
            return
    k.left_rows[k.left], k.left_keys[k.left] = row, <Py_ssize_t> key
    k.left += 1


cdef void look_up_rows "look_up_rows"(void* task) noexcept nogil:
    cdef Lookup k = (<Lookup*> task)[0]
    cdef double position[4][BLOCK]
    cdef double local[4][BLOCK]
    cdef double key[BLOCK]
    cdef double parts[BLOCK][4]
    cdef const double* tile[BLOCK]
    cdef Py_ssize_t row[BLOCK]
    cdef Py_ssize_t start = 0, size, kept, i, a, depth, axes = k.table.axes
    cdef double fineness, across, scaled, whole, first
    for a in range(4):
        for i in range(BLOCK):
            local[a][i] = 0
    while start < k.size:
        size = min(<Py_ssize_t> BLOCK, k.size - start)
        for a in range(axes):
            place_on_axis(k.table.axis[a], k.columns[a] + start, size, position[a])
        for i in range(size):
            row[i] = start + i
        start += size
        depth = 0
        while size:
            for i in range(size):
                key[i] = 0
            for a in range(axes):
                fineness = 1 << min(depth, k.table.axis[a].halvings)
                across = k.table.axis[a].tiles * fineness
                for i in range(size):
                    scaled = position[a][i] * fineness
                    whole = <int> scaled
                    local[a][i] = 2 * (scaled - whole) - 1
                    key[i] = key[i] * across + (whole if scaled >= 0 else -1e100)
            for i in range(size):
                key[i] = key[i] * MOST_LEVELS + (depth + 1) if key[i] >= 0 else 0.0
            for i in range(size):
                tile[i] = slot_of(&k.table, <int64_t> key[i]).tile
            for i in range(size):
                if tile[i] != NULL and axes <= 2:
                    gp_plane(tile[i] + HEADER, tile[i][2], local[0][i], local[1][i], parts[i])
                elif tile[i] != NULL:
                    gp_space(tile[i] + HEADER, <Py_ssize_t> tile[i][2], local[0][i], local[1][i], local[2][i],
                             local[3][i], parts[i])
            kept = 0
            for i in range(size):
                if tile[i] == NULL:
                    leave(&k, row[i], key[i])
                    continue
                k.first[row[i]] = first = parts[i][0] + local[0][i] * parts[i][2]
                k.second[row[i]] = parts[i][1] + local[0][i] * parts[i][3]
                if fabs(first) < tile[i][k.is_rough]:
                    if depth == k.table.depth:
                        leave(&k, row[i], 0)
                        continue
                    row[kept] = row[i]
                    for a in range(axes):
                        position[a][kept] = position[a][i]
                    kept += 1
            size, depth = kept, depth + 1
    (<Lookup*> task).left = k.left


def pack(terms, exponents, double floor, double rough_floor):
    """A tile, from its terms as (terms, powers of the first axis, outputs) and their exponents on the others.

    With one or two axes, the terms are those of each power in turn. The tile serves no row whose first
    output is smaller in size than the floor.
    """
    cdef Py_ssize_t given = len(terms), count = 8 if exponents.shape[1] == 1 and given > 1 else given
    cdef Py_ssize_t size = HEADER + 16 * count + (count + 1) // 2
    space = np.zeros(size + 7)
    cdef double[::1] view = space
    cdef Py_ssize_t skipped = (8 - <size_t> &view[0] // 8 % 8) % 8  # so that no vector straddles a cache line
    tile = space[skipped : skipped + size]
    view[skipped], view[skipped + 1], view[skipped + 2] = floor, rough_floor, count
    tile[HEADER : HEADER + 16 * count].reshape(count, 8, 2)[:given, : terms.shape[1]] = terms
    tile[HEADER + 16 * count :].view(np.uint8).reshape(-1, 4)[:given, : exponents.shape[1]] = exponents
    return tile


cdef class TileIndex:
    """Some of a table's tiles, by key. It never changes, so threads can share it.

    Each axis is (scale, start, tile width, tiles, terms, most halvings).
    """

    cdef Table table
    cdef readonly object tiles

    def __init__(self, axes, int depth, tiles):
        cdef Table* t = &self.table
        cdef int bits = (8 * len(tiles) + 16).bit_length()
        cdef const double[::1] tile
        t.axes, t.depth, t.shift, t.mask, self.tiles = len(axes), depth, 64 - bits, (1 << bits) - 1, tiles
        for a, (scale, start, width, count, _, halvings) in enumerate(axes):
            t.axis[a] = Axis(_SCALES[scale], start, 1 / width, count, halvings)
        t.slots = <Slot*> PyMem_Calloc(t.mask + 1, sizeof(Slot))
        if not t.slots:
            raise MemoryError
        for key, tile in tiles.items():
            slot_of(t, key)[0] = Slot(key, &tile[0])

    def __dealloc__(self):
        PyMem_Free(self.table.slots)

    def evaluate(self, columns, bint is_rough):
        """Both outputs, as (2, rows); the rows that were not served; and the keys of the tiles that they lack.

        That key is 0 where no tile can serve. A row with a NaN is served with NaN.
        """
        cdef Lookup k
        cdef const double[::1] column
        k.table, k.size, k.left, k.is_rough = self.table, len(columns[0]), 0, is_rough
        result, left = np.empty((2, k.size)), np.empty((2, k.size), np.intp)
        cdef double[:, ::1] out = result
        cdef Py_ssize_t[:, ::1] unserved = left
        if k.size:
            for a, column in enumerate(columns):
                k.columns[a] = &column[0]
            k.first, k.second, k.left_rows, k.left_keys = &out[0, 0], &out[1, 0], &unserved[0, 0], &unserved[1, 0]
            with nogil:
                look_up_rows_at(level(), &k)
        return result, left[0, : k.left], left[1, : k.left]
