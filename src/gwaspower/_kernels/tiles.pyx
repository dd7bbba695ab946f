"""Looks up rows in a table of piecewise polynomials, which have up to four variables and two outputs.

Rows find their tiles in a hash table. With one or two axes, the arithmetic is vectorised over a tile's
coefficients. Larger tiles would not stay in the cache, so rows queue at them and are evaluated together. If a
tile cannot serve a row, a finer tile is tried.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .cpu cimport level
from .polynomials cimport BATCH, LANES, MOST_AXES, Batch, evaluate_batch
from .simd cimport gp_log

import numpy as np

from . import polynomials

cdef extern from "plane.h" nogil:
    void gp_plane(const double* terms, double count, double x, double y, double* out) noexcept

cdef extern from *:
    """
    GP_VARIANTS(look_up_rows)
    """
    void look_up_rows_at(int level, void* task) noexcept nogil

cdef enum:
    LINEAR, LOGIT, LOG
    BLOCK = 256
    MOST_LEVELS = 32
    HEADER = 8  # numbers before a tile's terms: its two floors, and in a plane the number of terms

LEVELS = MOST_LEVELS
"""A tile's key is 1 + its level + LEVELS times its place among that level's tiles, by row-major order."""

_SCALES = {"linear": LINEAR, "logit": LOGIT, "log": LOG}

cdef struct Axis:
    int scale
    double start, per_tile, tiles
    int halvings

cdef struct Slot:
    uint64_t key  # 0 if it is free
    int tile  # 0 stands for none

cdef struct Table:
    Py_ssize_t axes, count
    Axis axis[MOST_AXES]
    int depth, shift
    uint64_t mask
    Slot* slots
    const double** tiles

cdef struct Block:
    Py_ssize_t size
    double at[MOST_AXES][BLOCK]  # from -1 to 1 within the tile
    double key[BLOCK]
    Py_ssize_t row[BLOCK]
    int tile[BLOCK]

cdef struct Queue:
    double at[MOST_AXES][BATCH]
    Py_ssize_t rows[BATCH]

cdef struct Lookup:
    Table table
    const double* columns[MOST_AXES]
    bint is_rough
    double* first
    double* second
    Queue* queues  # by tile
    int* lengths
    Py_ssize_t waiting, unserved, left
    Py_ssize_t* for_finer_tiles
    Py_ssize_t* left_rows
    Py_ssize_t* left_keys


cdef inline Slot* slot_of(const Table* t, uint64_t key) noexcept nogil:
    cdef uint64_t place = (key * 0x9E3779B97F4A7C15ULL) >> t.shift
    while t.slots[place].key != key and t.slots[place].key != 0:
        place = (place + 1) & t.mask
    return &t.slots[place]


cdef inline void place_on_axis(Axis axis, int depth, const double* values, Py_ssize_t size, double* local,
                               double* key) noexcept nogil:
    """Add this axis to the keys, which turn negative outside the table. `values` may be `local`."""
    cdef Py_ssize_t i
    cdef double fineness = 1 << min(depth, axis.halvings), across = axis.tiles * fineness, position, whole
    cdef const double* scaled = local
    if axis.scale == LOGIT:
        for i in range(size):
            local[i] = gp_log(values[i] / (1 - values[i]))
    elif axis.scale == LOG:
        for i in range(size):
            local[i] = gp_log(values[i])
    else:
        scaled = values
    for i in range(size):
        position = (scaled[i] - axis.start) * axis.per_tile * fineness
        position = position if position >= 0 else -1.0
        local[i] = position if position < across else -1.0
    for i in range(size):
        whole = <int> local[i]
        key[i] = key[i] * across + (whole if local[i] >= 0 else -1e100)
        local[i] = 2 * (local[i] - whole) - 1


cdef inline void leave(Lookup* k, Py_ssize_t row, double key) noexcept nogil:
    cdef Py_ssize_t a
    k.first[row] = k.second[row] = NAN
    for a in range(k.table.axes):
        if k.columns[a][row] != k.columns[a][row]:
            return
    k.left_rows[k.left], k.left_keys[k.left] = row, <Py_ssize_t> key
    k.left += 1


cdef void serve(Lookup* k, int tile) noexcept nogil:
    """Empty a tile's queue."""
    cdef Queue* queue = &k.queues[tile]
    cdef double floor = k.table.tiles[tile][k.is_rough]
    cdef double* first = k.first
    cdef double* second = k.second
    cdef Py_ssize_t i, a, j, kept = k.unserved
    cdef Py_ssize_t[4] rows
    cdef Batch batch
    batch.axes, batch.size, batch.terms, batch.at = k.table.axes, k.lengths[tile], k.table.tiles[tile] + HEADER, queue.at[0]
    k.lengths[tile] = 0
    for i in range(batch.size, (batch.size + LANES - 1) // LANES * LANES):  # the last row fills its group
        queue.rows[i] = queue.rows[i - 1]
        for a in range(batch.axes):
            queue.at[a][i] = queue.at[a][i - 1]
    evaluate_batch(&batch)
    for i in range(0, batch.size, 4):  # some processors hold back a load until all earlier stores have addresses
        for j in range(4):
            rows[j] = queue.rows[i + j]
        for j in range(4):
            first[rows[j]], second[rows[j]] = batch.value[0][i + j], batch.value[1][i + j]
    for i in range(batch.size if floor else 0):
        if fabs(batch.value[0][i]) < floor:
            k.for_finer_tiles[kept] = queue.rows[i]
            kept += 1
    k.unserved = kept


cdef inline void serve_in_plane(Lookup* task, const Block* b) noexcept nogil:
    cdef Lookup k = task[0]
    cdef double parts[BLOCK][4]
    cdef const double* tile
    cdef Py_ssize_t i
    cdef double first
    for i in range(b.size):
        tile = k.table.tiles[b.tile[i]]
        if tile != NULL:
            gp_plane(tile + HEADER, tile[2], b.at[0][i], b.at[k.table.axes - 1][i], parts[i])
    for i in range(b.size):
        tile = k.table.tiles[b.tile[i]]
        if tile == NULL:
            leave(&k, b.row[i], b.key[i])
            continue
        k.first[b.row[i]] = first = parts[i][0] + b.at[0][i] * parts[i][2]
        k.second[b.row[i]] = parts[i][1] + b.at[0][i] * parts[i][3]
        if fabs(first) < tile[k.is_rough]:
            k.for_finer_tiles[k.unserved] = b.row[i]
            k.unserved += 1
    task.unserved, task.left = k.unserved, k.left


cdef inline void enqueue(Lookup* k, const Block* b) noexcept nogil:
    cdef Queue* queue
    cdef double at[MOST_AXES]
    cdef Py_ssize_t i, a
    cdef int own, place
    for i in range(b.size):
        own = b.tile[i]
        if not own:
            leave(k, b.row[i], b.key[i])
            continue
        place, queue = k.lengths[own], &k.queues[own]
        for a in range(MOST_AXES):
            at[a] = b.at[a][i]
        k.lengths[own], queue.rows[place] = place + 1, b.row[i]
        for a in range(MOST_AXES):
            queue.at[a][place] = at[a]
        if place == BATCH - 1:
            serve(k, own)


cdef inline void find_tiles(const Lookup* k, Py_ssize_t start, int depth, Block* b) noexcept nogil:
    """For a block of the waiting rows. Those that a tile then fails overwrite rows that have been read."""
    cdef Table t = k.table
    cdef Py_ssize_t i, a, size = min(<Py_ssize_t> BLOCK, k.waiting - start)
    b.size = size
    for i in range(size):
        b.key[i], b.row[i] = 0, k.for_finer_tiles[start + i] if depth else start + i
    for a in range(t.axes):
        for i in range(size if depth else 0):
            b.at[a][i] = k.columns[a][b.row[i]]
        place_on_axis(t.axis[a], depth, <const double*> b.at[a] if depth else k.columns[a] + start, size, b.at[a], b.key)
    for i in range(size):
        b.key[i] = b.key[i] * MOST_LEVELS + (depth + 1) if b.key[i] >= 0 else 0.0
    for i in range(size):
        b.tile[i] = slot_of(&t, <int64_t> b.key[i]).tile


cdef void look_up_rows "look_up_rows"(void* task) noexcept nogil:
    cdef Lookup* k = <Lookup*> task
    cdef Py_ssize_t start, i
    cdef int depth = 0, tile
    cdef Block block
    memset(&block, 0, sizeof(Block))
    while k.waiting and depth <= k.table.depth:
        k.unserved = start = 0
        while start < k.waiting:
            find_tiles(k, start, depth, &block)
            if k.table.axes <= 2:
                serve_in_plane(k, &block)
            else:
                enqueue(k, &block)
            start += BLOCK
        for tile in range(1, k.table.count + 1):
            if k.lengths[tile]:
                serve(k, tile)
        k.waiting, depth = k.unserved, depth + 1
    for i in range(k.waiting):
        leave(k, k.for_finer_tiles[i], 0)


def pack(powers, tuple terms, double floor, double rough_floor):
    """A tile, from both outputs' coefficients of powers. It serves no row whose first is below the floor in size."""
    if len(terms) > 2:
        return polynomials.pack(powers, terms, [floor, rough_floor] + [0] * (HEADER - 2))
    cdef Py_ssize_t given = powers.shape[1] // terms[0], count = 8 if given > 1 else 1
    space = np.zeros(HEADER + 16 * count + 7)
    cdef double[::1] view = space
    cdef Py_ssize_t skipped = (8 - <size_t> &view[0] // 8 % 8) % 8  # so that no vector straddles a cache line
    tile = space[skipped : skipped + HEADER + 16 * count]
    view[skipped], view[skipped + 1], view[skipped + 2] = floor, rough_floor, count
    tile[HEADER:].reshape(count, 8, 2)[:given, : terms[0]] = powers.reshape(2, terms[0], given).T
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
        t.tiles = <const double**> PyMem_Calloc(len(tiles) + 1, sizeof(double*))
        if not (t.slots and t.tiles):
            raise MemoryError
        for key, tile in tiles.items():
            t.count += 1
            slot_of(t, key)[0], t.tiles[t.count] = Slot(key, <int> t.count), &tile[0]

    def __dealloc__(self):
        PyMem_Free(self.table.slots)
        PyMem_Free(self.table.tiles)

    def evaluate(self, columns, bint is_rough):
        """Both outputs, as (2, rows); the rows that were not served; and the keys of the tiles that they lack.

        That key is 0 where no tile can serve. A row with a NaN is served with NaN.
        """
        cdef Lookup k
        cdef const double[::1] column
        k.table, k.waiting, k.left, k.is_rough = self.table, len(columns[0]), 0, is_rough
        result, left = np.empty((2, k.waiting)), np.empty((3, k.waiting), np.intp)
        cdef double[:, ::1] out = result
        cdef Py_ssize_t[:, ::1] lists = left
        cdef double[::1] queues = np.empty((k.table.count * (k.table.axes > 2) + 1) * sizeof(Queue) // sizeof(double))
        cdef int[::1] lengths = np.zeros(k.table.count + 1, np.intc)
        if k.waiting:
            for a, column in enumerate(columns):
                k.columns[a] = &column[0]
            k.first, k.second, k.queues, k.lengths = &out[0, 0], &out[1, 0], <Queue*> &queues[0], &lengths[0]
            k.left_rows, k.left_keys, k.for_finer_tiles = &lists[0, 0], &lists[1, 0], &lists[2, 0]
            with nogil:
                look_up_rows_at(level(), &k)
        return result, left[0, : k.left], left[1, : k.left]
