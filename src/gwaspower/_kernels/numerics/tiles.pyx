"""Looks up rows in a table of piecewise polynomials, which have up to four variables.

Rows find their tiles in a hash table. A table of at most two axes and two outputs is a plane, whose arithmetic is
vectorised over a tile's coefficients. Larger tiles would not stay in the cache, so rows queue at them and are
evaluated together. If a tile cannot serve a row, it names the axes along which it is halved, and the row goes on to
the part that it lies in.

A tile's key is 1 + its root + its path times the number of roots. The root is the place of its undivided ancestor,
in row-major order with the branch first. The path has a digit in base 3 for each axis at each division: 0 if that
axis was left whole, 1 for its lower half and 2 for its upper half.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ..cpu cimport level
from .polynomials cimport BATCH, LANES, MOST_AXES, Batch, evaluate_batch
from ..simd cimport gp_log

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
    HEADER = 8  # numbers before a tile's terms

cdef enum:  # places in the header
    FLOOR
    HALVED  # a bit for each axis
    PLANE_TERMS

_SCALES = {"linear": LINEAR, "logit": LOGIT, "log": LOG}

cdef struct Axis:
    int scale
    double start, per_tile, tiles

cdef struct Slot:
    uint64_t key  # 0 if it is free
    int tile  # 0 stands for none
    bint is_useless

cdef struct Table:
    Py_ssize_t axes, outputs
    Py_ssize_t count  # of tiles
    bint is_plane
    Axis axis[MOST_AXES]
    int shift
    uint64_t mask, roots
    Slot* slots
    const double** tiles

cdef struct Block:
    Py_ssize_t size
    double at[MOST_AXES][BLOCK]  # from -1 to 1 within the tile
    double root[BLOCK]
    uint64_t key[BLOCK]
    Py_ssize_t row[BLOCK]
    int tile[BLOCK]

cdef struct Queue:
    double at[MOST_AXES][BATCH]
    Py_ssize_t rows[BATCH]

cdef struct Lookup:
    Table table
    const double* columns[MOST_AXES]
    const double* branch  # NULL if the table has one branch
    double* out
    Py_ssize_t row_stride, output_stride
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


cdef inline void place_on_axis(Axis axis, const double* values, Py_ssize_t size, double* local,
                               double* root) noexcept nogil:
    """Add this axis to the roots, which turn negative outside the table. `values` may be `local`."""
    cdef Py_ssize_t i
    cdef double position, whole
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
        position = (scaled[i] - axis.start) * axis.per_tile
        position = position if position >= 0 else -1.0
        local[i] = position if position < axis.tiles else -1.0
    for i in range(size):
        whole = <int> local[i]
        root[i] = root[i] * axis.tiles + (whole if local[i] >= 0 else -1e100)
        local[i] = 2 * (local[i] - whole) - 1


cdef inline void leave(Lookup* k, Py_ssize_t row, uint64_t key) noexcept nogil:
    """Note a row that was not served, and the key of the tile that it lacks. A row with a NaN needs no tile."""
    cdef Py_ssize_t a, output
    for output in range(k.table.outputs):
        k.out[row * k.row_stride + output * k.output_stride] = NAN
    for a in range(k.table.axes):
        if k.columns[a][row] != k.columns[a][row]:
            return
    k.left_rows[k.left], k.left_keys[k.left] = row, <Py_ssize_t> key
    k.left += 1


cdef inline void serve(Lookup* k, int tile) noexcept nogil:
    """Empty a tile's queue."""
    cdef Queue* queue = &k.queues[tile]
    cdef double floor = k.table.tiles[tile][FLOOR]
    cdef double* out
    cdef Py_ssize_t i, a, j, output, kept = k.unserved
    cdef Py_ssize_t[4] places
    cdef Batch batch
    batch.axes = max(k.table.axes, 2)
    batch.outputs = k.table.outputs
    batch.size = k.lengths[tile]
    batch.terms = k.table.tiles[tile] + HEADER
    batch.at = queue.at[0]
    k.lengths[tile] = 0
    for i in range(batch.size, (batch.size + LANES - 1) // LANES * LANES):  # the last row fills its group
        queue.rows[i] = queue.rows[i - 1]
        for a in range(batch.axes):
            queue.at[a][i] = queue.at[a][i - 1]
    evaluate_batch(&batch)
    for i in range(0, batch.size, 4):  # some processors hold back a load until all earlier stores have addresses
        for j in range(4):
            places[j] = queue.rows[i + j] * k.row_stride
        for output in range(batch.outputs):
            out = k.out + output * k.output_stride
            for j in range(4):
                out[places[j]] = batch.value[output][i + j]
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
    cdef double first, second
    for i in range(b.size):
        tile = k.table.tiles[b.tile[i]]
        if tile != NULL:
            gp_plane(tile + HEADER, tile[PLANE_TERMS], b.at[0][i], b.at[k.table.axes - 1][i], parts[i])
    for i in range(b.size):
        tile = k.table.tiles[b.tile[i]]
        if tile == NULL:
            leave(&k, b.row[i], b.key[i])
            continue
        first = parts[i][0] + b.at[0][i] * parts[i][2]
        second = parts[i][1] + b.at[0][i] * parts[i][3]
        if k.table.outputs == 2:
            k.out[b.row[i] + k.output_stride] = second
        else:
            first += b.at[1][i] * second
        k.out[b.row[i]] = first
        if fabs(first) < tile[FLOOR]:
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


cdef inline void descend(const Table* t, Block* b, Py_ssize_t i, int failures) noexcept nogil:
    """Move a row down to its next useful tile, past the `failures` useful ones that could not serve it."""
    cdef const double* tile
    cdef uint64_t root = b.key[i], path = 0
    cdef int halved, a
    cdef bint is_upper
    while b.tile[i]:
        tile = t.tiles[b.tile[i]]
        if tile[FLOOR] < INFINITY:
            if not failures:
                return
            failures -= 1
        halved = <int> tile[HALVED]
        for a in range(t.axes):
            path *= 3
            if halved >> a & 1:
                is_upper = b.at[a][i] >= 0
                path += 1 + is_upper
                b.at[a][i] = 2 * (b.at[a][i] - is_upper) + 1
        b.key[i] = root + path * t.roots if halved else 0
        b.tile[i] = slot_of(t, b.key[i]).tile


cdef inline void find_tiles(const Lookup* k, Py_ssize_t start, int failures, Block* b) noexcept nogil:
    """Find the tiles of a block of the waiting rows. Rows that then fail overwrite those that have been read."""
    cdef Table t = k.table
    cdef Py_ssize_t i, a, size = min(<Py_ssize_t> BLOCK, k.waiting - start)
    cdef const Slot* slot
    b.size = size
    for i in range(size):
        b.row[i] = k.for_finer_tiles[start + i] if failures else start + i
    for i in range(size):
        b.root[i] = k.branch[b.row[i]] if k.branch != NULL else 0.0
    for a in range(t.axes):
        for i in range(size if failures else 0):
            b.at[a][i] = k.columns[a][b.row[i]]
        place_on_axis(t.axis[a], <const double*> b.at[a] if failures else k.columns[a] + start, size, b.at[a], b.root)
    for i in range(size):
        b.key[i] = <int> (b.root[i] + 1 if b.root[i] >= 0 else 0.0)
    for i in range(size):
        slot = slot_of(&t, b.key[i])
        b.tile[i] = slot.tile
        if slot.is_useless or failures:
            descend(&t, b, i, failures)


cdef void look_up_rows "look_up_rows"(void* task) noexcept nogil:
    cdef Lookup* k = <Lookup*> task
    cdef Py_ssize_t start
    cdef int failures = 0, tile
    cdef Block block
    memset(&block, 0, sizeof(Block))
    while k.waiting:
        k.unserved = start = 0
        while start < k.waiting:
            find_tiles(k, start, failures, &block)
            if k.table.is_plane:
                serve_in_plane(k, &block)
            else:
                enqueue(k, &block)
            start += BLOCK
        for tile in range(1, k.table.count + 1):
            if k.lengths[tile]:
                serve(k, tile)
        k.waiting = k.unserved
        failures += 1


cdef inline bint is_plane(Py_ssize_t axes, Py_ssize_t outputs) noexcept:
    return axes <= 2 and outputs <= 2


def pack(powers, tuple terms, double floor, int halved):
    """Make a tile from each output's coefficients of powers.

    The tile serves no row whose first output is smaller in size than `floor`. Such rows go on to its halves
    along the axes whose bits are set in `halved`, or to the function itself if none is.
    """
    cdef Py_ssize_t outputs = len(powers)
    if not is_plane(len(terms), outputs):
        return polynomials.pack(powers, terms, [floor, halved] + [0] * (HEADER - 2))
    by_power = np.zeros((8 if terms[1:] > (1,) else 1, 8, outputs))  # of the second axis, and of the first
    by_power[: powers.shape[1] // terms[0], : terms[0]] = powers.reshape(outputs, terms[0], -1).T
    if outputs == 1 and len(by_power) == 8:
        by_power = by_power.reshape(4, 2, 8).swapaxes(1, 2)
    cdef Py_ssize_t count = len(by_power)
    space = np.zeros(HEADER + 16 * count + 7)
    cdef double[::1] view = space
    cdef Py_ssize_t skipped = (8 - <size_t> &view[0] // 8 % 8) % 8  # so that no vector straddles a cache line
    tile = space[skipped : skipped + HEADER + 16 * count]
    view[skipped + FLOOR] = floor
    view[skipped + HALVED] = halved
    view[skipped + PLANE_TERMS] = count
    tile[HEADER:].reshape(count, 8, 2)[..., : by_power.shape[2]] = by_power
    return tile


cdef class TileIndex:
    """Holds some of a table's tiles, by key. It never changes, so threads can share it.

    Each axis is (scale, start, tile width, tiles, terms).
    """

    cdef Table table
    cdef readonly object tiles

    def __init__(self, axes, int outputs, uint64_t roots, tiles):
        cdef Table* t = &self.table
        cdef int bits = (8 * len(tiles) + 16).bit_length()
        cdef const double[::1] tile
        self.tiles = tiles
        t.axes = len(axes)
        t.roots = roots
        t.shift = 64 - bits
        t.mask = (1 << bits) - 1
        t.outputs = outputs
        t.is_plane = is_plane(t.axes, outputs)
        for a, (scale, start, width, count, _) in enumerate(axes):
            t.axis[a] = Axis(_SCALES[scale], start, 1 / width, count)
        t.slots = <Slot*> PyMem_Calloc(t.mask + 1, sizeof(Slot))
        t.tiles = <const double**> PyMem_Calloc(len(tiles) + 1, sizeof(double*))
        if not (t.slots and t.tiles):
            raise MemoryError
        for key, tile in tiles.items():
            t.count += 1
            slot_of(t, key)[0] = Slot(key, <int> t.count, tile[FLOOR] == INFINITY)
            t.tiles[t.count] = &tile[0]

    def __dealloc__(self):
        PyMem_Free(self.table.slots)
        PyMem_Free(self.table.tiles)

    def evaluate(self, columns, const double[::1] branch):
        """Return the outputs as (outputs, rows), the rows that were not served, and the keys of the tiles they lack.

        That key is 0 where no tile can serve. A row with a NaN is served with NaN. `branch` may be None. With more
        than two outputs, each row's lie side by side in memory.
        """
        cdef Lookup k
        cdef const double[::1] column
        k.table = self.table
        k.waiting = len(columns[0])
        k.left = 0
        result = np.empty((k.table.outputs, k.waiting), order="F" if k.table.outputs > 2 else "C")
        left = np.empty((3, k.waiting), np.intp)
        cdef double[:, :] out = result
        cdef Py_ssize_t[:, ::1] lists = left
        cdef Py_ssize_t queue_count = 1 if k.table.is_plane else k.table.count + 1
        cdef double[::1] queues = np.empty(queue_count * sizeof(Queue) // sizeof(double))
        cdef int[::1] lengths = np.zeros(k.table.count + 1, np.intc)
        if k.waiting:
            for a, column in enumerate(columns):
                k.columns[a] = &column[0]
            k.branch = NULL if branch is None else &branch[0]
            k.out = &out[0, 0]
            k.output_stride = out.strides[0] // sizeof(double)
            k.row_stride = out.strides[1] // sizeof(double)
            k.queues = <Queue*> &queues[0]
            k.lengths = &lengths[0]
            k.left_rows = &lists[0, 0]
            k.left_keys = &lists[1, 0]
            k.for_finer_tiles = &lists[2, 0]
            with nogil:
                look_up_rows_at(level(), &k)
        return result, left[0, : k.left], left[1, : k.left]
