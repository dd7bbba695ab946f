"""Lets one call reuse the memory of its temporary arrays.

glibc hands large freed blocks back to the system, and faulting them in again for each chunk of rows
doubles the time of a long call. NumPy takes an allocator per context (NEP 49), so this one changes
nothing for the rest of the process. It keeps the blocks that are freed in a small store, and hands them out again.

A block is a header and then the data that NumPy sees.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from cpython.pythread cimport (NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
                               PyThread_release_lock, PyThread_type_lock)
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memset, strcpy

cdef extern from *:
    """
    #define NPY_NO_DEPRECATED_API NPY_1_22_API_VERSION
    #define NPY_TARGET_VERSION NPY_1_22_API_VERSION
    #include <numpy/arrayobject.h>
    """
    ctypedef struct PyDataMemAllocator:
        void* ctx
        void* (*malloc)(void*, size_t) noexcept nogil
        void* (*calloc)(void*, size_t, size_t) noexcept nogil
        void* (*realloc)(void*, void*, size_t) noexcept nogil
        void (*free)(void*, void*, size_t) noexcept nogil

    ctypedef struct PyDataMem_Handler:
        char name[127]
        unsigned char version
        PyDataMemAllocator allocator

    object PyDataMem_SetHandler(object handler)
    int _import_array() except -1

_import_array()

cdef enum:
    HEADER = 16  # holds a block's capacity, and keeps malloc's alignment
    MOST_BLOCKS = 24  # in a store; with the largest size, this bounds a thread's idle memory at 108 MiB
    SMALLEST_KEPT = 65536  # bytes; malloc keeps smaller blocks by itself
    LARGEST_KEPT = 4718592  # 4.5 MiB, which holds four columns of doubles for a chunk of 131,072 rows

cdef struct Store:
    PyDataMem_Handler handler  # comes first, so that NumPy can take a store for one
    PyThread_type_lock lock  # only ever tried, so that a fork cannot leave anyone waiting
    bint is_open  # whether it still takes blocks
    int count
    char* blocks[MOST_BLOCKS]  # the most recently freed last


cdef inline size_t capacity(char* block) noexcept nogil:
    return (<size_t*> block)[0]


cdef inline void* start_block(char* block, size_t size) noexcept nogil:
    """Write a new block's header and return its data, or NULL if the system gave no block."""
    if not block:
        return NULL
    (<size_t*> block)[0] = size
    return block + HEADER


cdef char* take_block(Store* store, int slot) noexcept nogil:
    """Remove a block from the store and return it. The caller holds the lock."""
    cdef char* block = store.blocks[slot]
    cdef int i
    store.count -= 1
    for i in range(slot, store.count):
        store.blocks[i] = store.blocks[i + 1]
    return block


cdef void* allocate(void* context, size_t size) noexcept nogil:
    """Stand in for malloc. It reuses the latest block that is large enough and at most half as large again."""
    cdef Store* store = <Store*> context
    cdef char* block = NULL
    cdef int slot
    if SMALLEST_KEPT <= size <= LARGEST_KEPT and PyThread_acquire_lock(store.lock, NOWAIT_LOCK):
        for slot in range(store.count - 1, -1, -1):
            if size <= capacity(store.blocks[slot]) <= size + size // 2:
                block = take_block(store, slot)
                break
        PyThread_release_lock(store.lock)
    if block:
        return block + HEADER
    return start_block(<char*> malloc(size + HEADER), size)


cdef void* allocate_zeros(void* context, size_t count, size_t width) noexcept nogil:
    """Stand in for calloc."""
    cdef size_t size = count * width
    if size > LARGEST_KEPT:  # the system zeroes fresh pages anyway
        return start_block(<char*> calloc(size + HEADER, 1), size)
    cdef void* data = allocate(context, size)
    return memset(data, 0, size) if data else NULL


cdef void* resize(void* context, void* data, size_t size) noexcept nogil:
    """Stand in for realloc."""
    cdef char* block = <char*> data - HEADER if data else NULL
    return start_block(<char*> realloc(block, size + HEADER), size)


cdef void release(void* context, void* data, size_t size) noexcept nogil:
    """Stand in for free. It keeps the block if it can, in place of the oldest if the store is full."""
    cdef Store* store = <Store*> context
    if not data:
        return
    cdef char* block = <char*> data - HEADER
    if SMALLEST_KEPT <= capacity(block) <= LARGEST_KEPT and PyThread_acquire_lock(store.lock, NOWAIT_LOCK):
        if store.is_open:
            if store.count == MOST_BLOCKS:
                free(take_block(store, 0))
            store.blocks[store.count] = block
            store.count += 1
            block = NULL
        PyThread_release_lock(store.lock)
    free(block)


cdef void close_store(Store* store) noexcept:
    if PyThread_acquire_lock(store.lock, NOWAIT_LOCK):
        store.is_open = False
        while store.count:
            free(take_block(store, store.count - 1))
        PyThread_release_lock(store.lock)


cdef void destroy(object capsule) noexcept:
    """Free the store, once neither its recycler nor any array holds it."""
    cdef Store* store = <Store*> PyCapsule_GetPointer(capsule, "mem_handler")
    close_store(store)
    PyThread_free_lock(store.lock)
    free(store)


cdef class Recycler:
    """Reuses array memory for one thread. Arrays that it makes may outlive it, as each holds the allocator."""

    cdef Store* store
    cdef object capsule

    def __cinit__(self):
        cdef PyThread_type_lock lock = PyThread_allocate_lock()
        self.store = <Store*> calloc(1, sizeof(Store))
        if not (lock and self.store):
            raise MemoryError
        self.store.lock = lock
        self.store.is_open = True
        self.store.handler.version = 1
        strcpy(self.store.handler.name, "gwaspower")
        self.store.handler.allocator = PyDataMemAllocator(
            ctx=self.store, malloc=allocate, calloc=allocate_zeros, realloc=resize, free=release
        )
        self.capsule = PyCapsule_New(self.store, "mem_handler", destroy)

    def call(self, function, argument):
        """Return `function(argument)`, whose arrays take their memory from this recycler."""
        previous = PyDataMem_SetHandler(self.capsule)
        try:
            return function(argument)
        finally:
            PyDataMem_SetHandler(previous)

    def close(self):
        """Give back the memory that is kept, and keep no more."""
        close_store(self.store)
