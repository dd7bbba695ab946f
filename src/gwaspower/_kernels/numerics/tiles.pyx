"""Looks up rows in a table of piecewise polynomials, which have up to four variables.

numerics/interpolation/chebyshev.py builds the tiles. Here, rows find theirs in a hash table, and are evaluated in one
of two ways. A table of at most two axes and two outputs is a plane, whose arithmetic is vectorised over a tile's
coefficients (plane.h). Larger tiles would not stay in the cache, so rows queue at them and are evaluated together
(polynomials.pyx).

A tile has a floor, and serves only the rows whose first output is at least that large in size. It names the axes
along which it is halved, and any other row is deferred to the next pass, in which it goes on to the part that it lies
in. A row is unserved if that tile has not been built, or there is none.

A tile may hold its outputs several times over, for parts that each row adds up with whole weights of its own.

A tile's key is 1 + its root + its path times the number of roots. The root is the place of its undivided ancestor,
in row-major order with the branch first. The path has a digit in base 3 for each axis at each division: 0 if that
axis was left whole, 1 for its lower half and 2 for its upper half. The key 0 stands for no tile.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint16_t, uint64_t
from libc.string cimport memcpy, memset

from ..cpu cimport level
from ..simd cimport gp_log
from .polynomials cimport BATCH, MOST_AXES, MOST_OUTPUTS, MOST_TERMS, Batch, evaluate_batch, in_whole_lanes

import numpy as np

from . import polynomials

cdef extern from "plane.h" nogil:
    void gp_plane(const double* terms, double term_count, double x, double y, double* out) noexcept

cdef extern from *:
    """
    GP_VARIANTS(look_up_rows)
    """
    void look_up_rows_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 256  # rows at a time, so that their columns stay in the first-level cache
    CACHE_LINE = 8  # doubles
    HEADER = 8  # numbers before a tile's terms, which fill a cache line
    SLOTS_PER_TILE = 8  # at least; in so empty a hash table, nearly every key is found at the first try

cdef enum:  # places in the header
    FLOOR
    HALVED  # a bit for each axis
    PLANE_TERMS  # their number

cdef enum:  # scales of an axis
    LINEAR, LOGIT, LOG

_SCALES = {"linear": LINEAR, "logit": LOGIT, "log": LOG}

cdef struct Axis:
    int scale
    double start  # on that scale
    double inverse_width  # of a tile
    double tiles

cdef struct Slot:
    uint64_t key  # 0 if it is free
    int tile  # its place in `Table.tiles`; 0 stands for none
    bint is_useless  # whether its floor is infinite, so that it only leads to its halves

cdef struct Table:
    Py_ssize_t axes, outputs, tile_count
    bint is_plane
    Axis axis[MOST_AXES]
    int hash_shift
    uint64_t slot_mask
    uint64_t roots
    Slot* slots
    const double** tiles  # the first is NULL

cdef struct Block:  # some rows, and where they fall in the table
    Py_ssize_t size
    double position[MOST_AXES][BLOCK]  # from -1 to 1 within the tile
    double root[BLOCK]
    uint64_t key[BLOCK]
    Py_ssize_t row[BLOCK]
    int tile[BLOCK]

cdef struct Queue:  # the rows that wait at one tile
    double position[MOST_AXES][BATCH]
    Py_ssize_t rows[BATCH]

cdef struct Lookup:
    Table table
    const double* columns[MOST_AXES]
    const double* branch  # NULL if the table has one branch
    const uint16_t* weights  # (rows, parts), or NULL if the table has no parts
    Py_ssize_t parts
    double* out
    Py_ssize_t row_stride, output_stride  # of `out`
    Queue* queues  # by tile
    int* queue_lengths
    Py_ssize_t pass_size  # the number of rows in this pass
    Py_ssize_t deferred_count
    Py_ssize_t* deferred_rows
    Py_ssize_t unserved_count
    Py_ssize_t* unserved_rows
    Py_ssize_t* unserved_keys


cdef inline Slot* slot_of(const Table* table, uint64_t key) noexcept nogil:
    """Return the slot that holds this key, or else the free one where it belongs."""
    cdef uint64_t place = (key * 0x9E3779B97F4A7C15ULL) >> table.hash_shift  # Fibonacci hashing: 2⁶⁴ / golden ratio
    while table.slots[place].key != key and table.slots[place].key != 0:
        place = (place + 1) & table.slot_mask
    return &table.slots[place]


cdef inline void place_on_axis(Axis axis, const double* values, Py_ssize_t size, double* position,
                               double* root) noexcept nogil:
    """Find the values' positions within their tiles, and add this axis to their roots.

    A root turns negative outside the table, and stays so. `values` may be `position`.
    """
    cdef Py_ssize_t i
    cdef double in_tiles, whole_tiles
    cdef const double* scaled = position
    if axis.scale == LOGIT:
        for i in range(size):
            position[i] = gp_log(values[i] / (1 - values[i]))
    elif axis.scale == LOG:
        for i in range(size):
            position[i] = gp_log(values[i])
    else:
        scaled = values
    for i in range(size):  # -1 marks a value that is outside the table, or NaN
        in_tiles = (scaled[i] - axis.start) * axis.inverse_width
        in_tiles = in_tiles if in_tiles >= 0 else -1.0
        position[i] = in_tiles if in_tiles < axis.tiles else -1.0
    for i in range(size):
        whole_tiles = <int> position[i]
        root[i] = root[i] * axis.tiles + (whole_tiles if position[i] >= 0 else -1e100)
        position[i] = 2 * (position[i] - whole_tiles) - 1


cdef inline void note_unserved(Lookup* lookup, Py_ssize_t row, uint64_t key) noexcept nogil:
    """Give a row outputs of NaN, and list it with the key of the tile that it lacks. A row with a NaN lacks none."""
    cdef Py_ssize_t axis, output
    for output in range(lookup.table.outputs):
        lookup.out[row * lookup.row_stride + output * lookup.output_stride] = NAN
    for axis in range(lookup.table.axes):
        if lookup.columns[axis][row] != lookup.columns[axis][row]:
            return
    lookup.unserved_rows[lookup.unserved_count] = row
    lookup.unserved_keys[lookup.unserved_count] = <Py_ssize_t> key
    lookup.unserved_count += 1


cdef inline void store_batch(Lookup* lookup, const Queue* queue, const Batch* batch) noexcept nogil:
    """Copy a batch's values to its rows of the output.

    It finds four addresses at a time, as some processors hold back a load until all earlier stores have theirs.
    """
    cdef Py_ssize_t[4] offsets
    cdef Py_ssize_t i, j, output
    cdef double* out
    for i in range(0, batch.size, 4):
        for j in range(4):
            offsets[j] = queue.rows[i + j] * lookup.row_stride
        for output in range(batch.outputs):
            out = lookup.out + output * lookup.output_stride
            for j in range(4):
                out[offsets[j]] = batch.values[output][i + j]


cdef inline void add_up_parts(const Lookup* lookup, const Queue* queue, Batch* batch) noexcept nogil:
    """Fill the batch's values with the sums of its parts' values, each times its row's weight."""
    cdef double totals[MOST_OUTPUTS][BATCH]
    cdef double weight[BATCH]
    cdef Py_ssize_t size = in_whole_lanes(batch.size)
    cdef Py_ssize_t part, output, i
    memset(totals, 0, batch.outputs * sizeof(totals[0]))
    for part in range(lookup.parts):
        evaluate_batch(batch)
        for i in range(size):
            weight[i] = lookup.weights[queue.rows[i] * lookup.parts + part]
        for output in range(batch.outputs):
            for i in range(size):
                totals[output][i] += weight[i] * batch.values[output][i]
    memcpy(batch.values, totals, batch.outputs * sizeof(totals[0]))


cdef inline void serve_queue(Lookup* lookup, int tile) noexcept nogil:
    """Evaluate the rows that wait at a tile, and defer those that fall below its floor."""
    cdef Queue* queue = &lookup.queues[tile]
    cdef double floor = lookup.table.tiles[tile][FLOOR]
    cdef Py_ssize_t i, axis, deferred = lookup.deferred_count
    cdef Batch batch
    batch.axes = max(lookup.table.axes, 2)
    batch.outputs = lookup.table.outputs
    batch.size = lookup.queue_lengths[tile]
    batch.packed = lookup.table.tiles[tile] + HEADER
    batch.positions = queue.position[0]
    lookup.queue_lengths[tile] = 0
    for i in range(batch.size, in_whole_lanes(batch.size)):  # copies of the last row fill its vector
        queue.rows[i] = queue.rows[i - 1]
        for axis in range(batch.axes):
            queue.position[axis][i] = queue.position[axis][i - 1]
    if lookup.weights == NULL:
        evaluate_batch(&batch)
    else:
        add_up_parts(lookup, queue, &batch)
    store_batch(lookup, queue, &batch)
    if floor:
        for i in range(batch.size):
            if fabs(batch.values[0][i]) < floor:
                lookup.deferred_rows[deferred] = queue.rows[i]
                deferred += 1
    lookup.deferred_count = deferred


cdef inline void serve_in_plane(Lookup* shared, const Block* block) noexcept nogil:
    """Evaluate a block's rows in a plane, and defer those that fall below their tiles' floors."""
    cdef Lookup lookup = shared[0]  # the compiler can keep a copy's fields in registers
    cdef double parts[BLOCK][4]  # as plane.h describes them
    cdef const double* x = block.position[0]
    cdef const double* y = block.position[lookup.table.axes - 1]
    cdef const double* tile
    cdef Py_ssize_t i
    cdef double first, second  # outputs
    for i in range(block.size):
        tile = lookup.table.tiles[block.tile[i]]
        if tile != NULL:
            gp_plane(tile + HEADER, tile[PLANE_TERMS], x[i], y[i], parts[i])
    for i in range(block.size):
        tile = lookup.table.tiles[block.tile[i]]
        if tile == NULL:
            note_unserved(&lookup, block.row[i], block.key[i])
            continue
        first = parts[i][0] + x[i] * parts[i][2]
        second = parts[i][1] + x[i] * parts[i][3]
        if lookup.table.outputs == 2:
            lookup.out[block.row[i] + lookup.output_stride] = second
        else:
            first += block.position[1][i] * second  # the odd part in y, if there is one
        lookup.out[block.row[i]] = first
        if fabs(first) < tile[FLOOR]:
            lookup.deferred_rows[lookup.deferred_count] = block.row[i]
            lookup.deferred_count += 1
    shared.deferred_count = lookup.deferred_count
    shared.unserved_count = lookup.unserved_count


cdef inline void enqueue(Lookup* lookup, const Block* block) noexcept nogil:
    """Add each of a block's rows to its tile's queue, and serve any queue that fills."""
    cdef Queue* queue
    cdef double position[MOST_AXES]
    cdef Py_ssize_t i, axis, row
    cdef int tile, place
    for i in range(block.size):
        tile = block.tile[i]
        row = block.row[i]
        if not tile:
            note_unserved(lookup, row, block.key[i])
            continue
        place = lookup.queue_lengths[tile]
        queue = &lookup.queues[tile]
        for axis in range(MOST_AXES):  # all loads come before the stores, for the reason in `store_batch`
            position[axis] = block.position[axis][i]
        lookup.queue_lengths[tile] = place + 1
        queue.rows[place] = row
        for axis in range(MOST_AXES):
            queue.position[axis][place] = position[axis]
        if place == BATCH - 1:
            serve_queue(lookup, tile)


cdef inline void descend(const Table* table, Block* block, Py_ssize_t i, int deferrals) noexcept nogil:
    """Move row i from its undivided tile down to its next useful one, past those that have deferred it."""
    cdef const double* tile
    cdef uint64_t root_key = block.key[i]
    cdef uint64_t path = 0
    cdef int halved, axis
    cdef bint is_upper
    while block.tile[i]:
        tile = table.tiles[block.tile[i]]
        if tile[FLOOR] < INFINITY:
            if not deferrals:
                return
            deferrals -= 1
        halved = <int> tile[HALVED]
        for axis in range(table.axes):
            path *= 3
            if (halved >> axis) & 1:
                is_upper = block.position[axis][i] >= 0
                path += 1 + is_upper
                block.position[axis][i] = 2 * (block.position[axis][i] - is_upper) + 1
        block.key[i] = root_key + path * table.roots if halved else 0
        block.tile[i] = slot_of(table, block.key[i]).tile


cdef inline void find_tiles(const Lookup* lookup, Py_ssize_t start, int deferrals, Block* block) noexcept nogil:
    """Fill the block with this pass's rows from `start` on, and with their tiles and positions."""
    cdef Table table = lookup.table
    cdef Py_ssize_t i, axis
    cdef Py_ssize_t size = min(<Py_ssize_t> BLOCK, lookup.pass_size - start)
    cdef const double* values
    cdef const Slot* slot
    block.size = size
    for i in range(size):
        block.row[i] = lookup.deferred_rows[start + i] if deferrals else start + i
    for i in range(size):
        block.root[i] = lookup.branch[block.row[i]] if lookup.branch != NULL else 0.0
    for axis in range(table.axes):
        if deferrals:  # the rows are scattered
            for i in range(size):
                block.position[axis][i] = lookup.columns[axis][block.row[i]]
        values = <const double*> block.position[axis] if deferrals else lookup.columns[axis] + start
        place_on_axis(table.axis[axis], values, size, block.position[axis], block.root)
    for i in range(size):
        block.key[i] = <int> (block.root[i] + 1 if block.root[i] >= 0 else 0.0)
    for i in range(size):
        slot = slot_of(&table, block.key[i])
        block.tile[i] = slot.tile
        if slot.is_useless or deferrals:
            descend(&table, block, i, deferrals)


cdef void look_up_rows "look_up_rows"(void* task) noexcept nogil:
    """Pass over all rows, and then over those that were deferred, until none is.

    One list holds the deferred rows of both the last pass and this one, which overwrite only those that have been read.
    """
    cdef Lookup* lookup = <Lookup*> task
    cdef Py_ssize_t start
    cdef int tile
    cdef int deferrals = 0  # how often each row of this pass has been deferred
    cdef Block block
    memset(&block, 0, sizeof(Block))
    while lookup.pass_size:
        lookup.deferred_count = 0
        start = 0
        while start < lookup.pass_size:
            find_tiles(lookup, start, deferrals, &block)
            if lookup.table.is_plane:
                serve_in_plane(lookup, &block)
            else:
                enqueue(lookup, &block)
            start += BLOCK
        for tile in range(1, lookup.table.tile_count + 1):
            if lookup.queue_lengths[tile]:
                serve_queue(lookup, tile)
        lookup.pass_size = lookup.deferred_count
        deferrals += 1


cdef inline bint is_plane(Py_ssize_t axes, Py_ssize_t outputs) noexcept:
    return axes <= 2 and outputs <= 2


cdef object aligned_zeros(Py_ssize_t size):
    """Return an array of zeros that starts a cache line, so that no vector straddles two."""
    space = np.zeros(size + CACHE_LINE - 1)
    cdef double[::1] view = space
    cdef Py_ssize_t into_line = <size_t> &view[0] // sizeof(double) % CACHE_LINE
    cdef Py_ssize_t skipped = (CACHE_LINE - into_line) % CACHE_LINE
    return space[skipped : skipped + size]


cdef object pack_plane(powers, tuple terms, double floor, int halved):
    """Return a tile of a plane, in the layout that plane.h describes."""
    cdef Py_ssize_t outputs = len(powers)
    cdef bint depends_on_y = len(terms) > 1 and terms[1] > 1
    by_power = np.zeros((MOST_TERMS if depends_on_y else 1, MOST_TERMS, outputs))  # of y, and of x
    by_power[: powers.shape[1] // terms[0], : terms[0]] = powers.reshape(outputs, terms[0], -1).T
    if outputs == 1 and depends_on_y:  # its even and odd powers of y become two outputs
        by_power = by_power.reshape(MOST_TERMS // 2, 2, MOST_TERMS).swapaxes(1, 2)
    cdef Py_ssize_t term_count = len(by_power)
    tile = aligned_zeros(HEADER + term_count * MOST_TERMS * 2)
    tile[FLOOR] = floor
    tile[HALVED] = halved
    tile[PLANE_TERMS] = term_count
    tile[HEADER:].reshape(term_count, MOST_TERMS, 2)[..., : by_power.shape[2]] = by_power
    return tile


def pack(powers, tuple terms, double floor, int halved):
    """Return a tile, made from each output's coefficients of powers. `terms` has their number along each axis.

    The tile serves no row whose first output is smaller in size than `floor`. Such rows go on to its halves
    along the axes whose bits are set in `halved`, or to the function itself if none is.
    """
    if is_plane(len(terms), len(powers)):
        return pack_plane(powers, terms, floor, halved)
    header = [0] * HEADER
    header[FLOOR] = floor
    header[HALVED] = halved
    return polynomials.pack(powers, terms, header)


cdef class TileIndex:
    """Holds some of a table's tiles, by key. It never changes, so threads can share it.

    Each axis is (scale, start, tile width, tiles, terms). `roots` is the number of undivided tiles, and `tiles` maps
    keys to the results of `pack`.
    """

    cdef Table table
    cdef readonly object tiles  # keeps alive the arrays that the table points into

    def __init__(self, axes, int outputs, uint64_t roots, tiles):
        cdef Table* table = &self.table
        cdef int slot_bits = (SLOTS_PER_TILE * (<object> len(tiles) + 2)).bit_length()
        cdef const double[::1] tile
        self.tiles = tiles
        table.axes = len(axes)
        table.outputs = outputs
        table.roots = roots
        table.hash_shift = 64 - slot_bits
        table.slot_mask = (1 << slot_bits) - 1
        table.is_plane = is_plane(table.axes, outputs)
        for axis, (scale, start, width, count, _) in enumerate(axes):
            table.axis[axis] = Axis(scale=_SCALES[scale], start=start, inverse_width=1 / width, tiles=count)
        table.slots = <Slot*> PyMem_Calloc(table.slot_mask + 1, sizeof(Slot))
        table.tiles = <const double**> PyMem_Calloc(len(tiles) + 1, sizeof(double*))
        if not (table.slots and table.tiles):
            raise MemoryError
        for key, tile in tiles.items():
            table.tile_count += 1
            slot_of(table, key)[0] = Slot(key=key, tile=<int> table.tile_count, is_useless=tile[FLOOR] == INFINITY)
            table.tiles[table.tile_count] = &tile[0]

    def __dealloc__(self):
        PyMem_Free(self.table.slots)
        PyMem_Free(self.table.tiles)

    def evaluate(self, columns, const double[::1] branch, const uint16_t[:, ::1] weights=None):
        """Return the outputs as (outputs, rows), the rows that were not served, and the keys of the tiles they lack.

        That key is 0 where no tile can serve. A row with a NaN is served with NaN. `branch` may be None. With more
        than two outputs, each row's lie side by side in memory. `weights` are (rows, parts), for a table that
        has parts. Such a table has more than two outputs.
        """
        cdef Py_ssize_t size = len(columns[0])
        result = np.empty((self.table.outputs, size), order="F" if self.table.outputs > 2 else "C")
        row_lists = np.empty((3, size), np.intp)
        cdef double[:, :] out = result
        cdef Py_ssize_t[:, ::1] lists = row_lists
        cdef Py_ssize_t queue_count = 1 if self.table.is_plane else self.table.tile_count + 1
        cdef double[::1] queues = np.empty(queue_count * sizeof(Queue) // sizeof(double))
        cdef int[::1] queue_lengths = np.zeros(self.table.tile_count + 1, np.intc)
        cdef const double[::1] column
        cdef Lookup lookup
        lookup.table = self.table
        lookup.pass_size = size
        lookup.unserved_count = 0
        if size:
            for axis, column in enumerate(columns):
                lookup.columns[axis] = &column[0]
            lookup.branch = NULL if branch is None else &branch[0]
            lookup.weights = NULL if weights is None else &weights[0, 0]
            lookup.parts = 1 if weights is None else weights.shape[1]
            lookup.out = &out[0, 0]
            lookup.output_stride = out.strides[0] // sizeof(double)
            lookup.row_stride = out.strides[1] // sizeof(double)
            lookup.queues = <Queue*> &queues[0]
            lookup.queue_lengths = &queue_lengths[0]
            lookup.unserved_rows = &lists[0, 0]
            lookup.unserved_keys = &lists[1, 0]
            lookup.deferred_rows = &lists[2, 0]
            with nogil:
                look_up_rows_at(level(), &lookup)
        return result, row_lists[0, : lookup.unserved_count], row_lists[1, : lookup.unserved_count]
