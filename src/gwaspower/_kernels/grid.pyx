"""Interpolates linearly in a fine grid over a variant's minor allele frequency and its signal.

The frequency's own bits give its place, so a row needs no logarithm: each octave is two patches, and is linear
within. A patch holds its own edges, and is built as a whole.
"""

from libc.math cimport sqrt

from .cpu cimport level
from .simd cimport gp_bits, gp_double

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(interpolate_rows)
    """
    void interpolate_rows_at(int level, void* task) noexcept nogil

cdef enum:
    STEPS = 16  # along each side of a patch
    EDGE = STEPS + 1
    OCTAVES = 30  # below a frequency of a half
    SIGNALS = 64  # patches, each half a unit wide, about a signal of 0
    PER_SIDE = 2 * OCTAVES * SIGNALS
    BLOCK = 256

PATCHES = 1 + 2 * PER_SIDE
"""The first is for rows outside the grid. Then come those of a minor effect allele, and those of a major one."""
NODES = EDGE

cdef struct Task:
    Py_ssize_t size, left
    const double* freq
    const double* effect
    double per_freq
    bint is_symmetric
    const double* values
    const unsigned char* is_built
    double* out
    Py_ssize_t* left_rows
    Py_ssize_t* left_patches


cdef inline void interpolate_block(Task* task, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
    cdef Task t = task[0]
    cdef double across[BLOCK]
    cdef double along[BLOCK]
    cdef int patch[BLOCK]
    cdef int corner[BLOCK]
    cdef double freq, minor, signal, low, high, side, one_side = 0 if t.is_symmetric else PER_SIDE
    cdef const double* v
    cdef Py_ssize_t i
    cdef int x, y
    cdef bint is_inside
    for i in range(size):
        freq = t.freq[start + i]
        minor, signal = 1 - freq if freq > 0.5 else freq, -t.effect[start + i] if freq > 0.5 else t.effect[start + i]
        # The exponent and the leading digits, as one number.
        low = (gp_double(gp_bits(minor) >> 12 | 0x4330000000000000ULL) - 2.0 ** 52) * (2 * STEPS / 2.0 ** 40)
        low -= 2 * STEPS * (1022 - OCTAVES)
        high = (2 * signal * sqrt(1 + t.per_freq * minor) + SIGNALS / 2) * STEPS
        is_inside = (low >= 0) & (low < 2 * STEPS * OCTAVES) & (high >= 0) & (high < STEPS * SIGNALS)
        across[i], along[i] = low if is_inside else 0.0, high if is_inside else 0.0
        side = (1 + one_side if freq > 0.5 else 1.0) if is_inside else 0.0
        patch[i] = <int> side
    for i in range(size):
        x, y = <int> across[i], <int> along[i]
        patch[i] += x // STEPS * SIGNALS + y // STEPS
        corner[i] = (patch[i] * EDGE + x % STEPS) * EDGE + y % STEPS
        across[i], along[i] = across[i] - x, along[i] - y
    for i in range(size):
        v = t.values + (corner[i] if t.is_built[patch[i]] else 0)
        low, high = v[0] + along[i] * (v[1] - v[0]), v[EDGE] + along[i] * (v[EDGE + 1] - v[EDGE])
        t.out[start + i] = low + across[i] * (high - low)
    for i in range(size):
        t.left_rows[t.left], t.left_patches[t.left] = start + i, patch[i]
        t.left += t.out[start + i] != t.out[start + i]
    task.left = t.left


cdef void interpolate_rows "interpolate_rows"(void* task) noexcept nogil:
    cdef Task* t = <Task*> task
    cdef Py_ssize_t start = 0
    while start < t.size:
        interpolate_block(t, start, min(<Py_ssize_t> BLOCK, t.size - start))
        start += BLOCK


def interpolate(const double[::1] freq, const double[::1] effect, double per_freq, bint is_symmetric,
                const double[:, :, ::1] values, const unsigned char[::1] is_built):
    """Each row's value, and the rows that are NaN with their patches. The first patch must hold NaN.

    The signal is the minor allele's effect times √(1 + per_freq · its frequency).
    """
    result, left = np.empty(freq.shape[0]), np.empty((2, freq.shape[0]), np.intp)
    cdef double[::1] out = result
    cdef Py_ssize_t[:, ::1] lists = left
    cdef Task t
    t.size, t.left = out.shape[0], 0
    if t.size:
        t.freq, t.effect, t.per_freq, t.is_symmetric = &freq[0], &effect[0], per_freq, is_symmetric
        t.values, t.is_built, t.out = &values[0, 0, 0], &is_built[0], &out[0]
        t.left_rows, t.left_patches = &lists[0, 0], &lists[1, 0]
        with nogil:
            interpolate_rows_at(level(), &t)
    return result, left[0, : t.left], left[1, : t.left]


def variants_at(patches, double per_freq):
    """The frequency and the effect at each node, as (patches, NODES, NODES)."""
    is_major, half_octave, signal = np.unravel_index(patches[:, None, None] - 1, (2, 2 * OCTAVES, SIGNALS))
    steps = np.linspace(0, 1, EDGE)
    minor = np.ldexp(1 + (half_octave % 2 + steps[:, None]) / 2, half_octave // 2 - 1 - OCTAVES)
    effect = (signal + steps - SIGNALS / 2) / 2 / np.sqrt(1 + per_freq * minor)
    return np.broadcast_arrays(np.where(is_major, 1 - minor, minor), np.where(is_major, -effect, effect))
