"""Finds, for many rows at once, a whole n at which power reaches its target while at n − 1 it does not.

It takes secant steps in √n and the power's log odds. After a few rounds each step has a least length, which
grows until the search bisects, so that it also ends where power has steps or is lost in rounding.
"""

from libc.math cimport INFINITY, NAN, ceil, fabs, floor, sqrt

from ..simd cimport gp_log

import numpy as np

cdef struct Row:
    double low, high  # the sizes that are known to fall short and to be enough
    double root, gap  # of the size that was tried before
    double most  # the size at which the search gives up

cdef enum:
    PATIENCE = 4  # rounds

cdef double PRECISION = 2.0 ** -46  # of n, relatively; it is coarser than one person only beyond 7e13
cdef double VAST = 2.0 ** 52  # no size is enough if neither this is, nor the guess times BEYOND_GUESS
cdef double BEYOND_GUESS = 1e4
cdef double FURTHEST = 16  # the factor by which one step may change n


cdef inline double odds(double power) noexcept nogil:
    return max(power, 1e-300) / max(1 - power, 1e-17)


cdef inline double astray(double n, double gap, bint is_enough) noexcept nogil:
    """The next size where the secant points the wrong way, and there is no bracket."""
    cdef double factor = 1 + (min(fabs(gap), 1) if gap == gap else 1.0)
    return ceil(n / factor if is_enough else n * factor)


cdef class SizeSearch:
    """Compute the power at `n` for the rows `active`, call `advance`, and repeat until none is.

    `found` is then infinite where no size is enough, and NaN where the guess or its power was.
    `slope` is about that of the power's log odds in log √n.
    """

    cdef readonly object n, active, found
    cdef const double[::1] target, slope
    cdef double[:, ::1] state
    cdef double least
    cdef Py_ssize_t rounds

    def __init__(self, guess, double least, target, slope):
        """`target` and `slope` have one value for each row, or both have one for all."""
        self.found, self.least, self.target, self.slope = np.maximum(np.ceil(guess), least), least, target, slope
        self.active = np.flatnonzero(self.found < INFINITY)
        self.n, self.state = self.found[self.active], np.empty((len(self.active), sizeof(Row) // sizeof(double)))

    def advance(self, const double[::1] power):
        cdef double[::1] sizes = self.n, found = self.found
        cdef Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i, own, kept = 0, stride = self.target.shape[0] > 1
        cdef double n, root, gap, following, middle, grain
        cdef double step = 4.0 ** min(max(self.rounds - PATIENCE, 0), 30)
        cdef bint is_first = not self.rounds, is_enough
        cdef Row r
        with nogil:
            for i in range(power.shape[0]):
                n, own = sizes[i], active[i] * stride
                if is_first:
                    r = Row(self.least - 1, INFINITY, NAN, NAN, min(max(VAST, BEYOND_GUESS * n), 1e300))
                else:
                    r = (<Row*> &self.state[i, 0])[0]
                grain = max(floor(n * PRECISION), 1)
                is_enough = power[i] >= self.target[own]  # a study that is too small to fit has no power
                r.low, r.high = r.low if is_enough else n, n if is_enough else r.high
                if r.high - r.low < 2 * grain or r.low >= r.most or (is_first and power[i] != power[i]):
                    found[active[i]] = NAN if is_first and power[i] != power[i] else r.high
                    continue
                root, gap = sqrt(n), gp_log(odds(power[i]) / odds(self.target[own]))
                following = root - gap * (root / self.slope[own] if is_first else (root - r.root) / (gap - r.gap))
                following, r.root, r.gap = ceil(following * max(following, 0)), root, gap
                middle = floor(r.low + 0.5 * (r.high - r.low))
                if not r.low <= following <= r.high:
                    following = middle if r.high < INFINITY and r.low >= self.least else astray(n, gap, is_enough)
                if is_enough:
                    following = max(min(following, max(n - step * grain, middle)), floor(n / FURTHEST), r.low + grain)
                else:
                    following = min(max(following, min(n + step * grain, middle)), n * FURTHEST, r.high - grain, r.most)
                (<Row*> &self.state[kept, 0])[0] = r
                sizes[kept], active[kept] = following, active[i]
                kept += 1
        self.n, self.active, self.rounds = self.n[:kept], self.active[:kept], self.rounds + 1
