"""Finds, for many rows at once, the smallest x > 0 at which a function reaches 1.

The function may rise and fall again. The search walks outwards by secant steps, which cannot pass
the first root of a concave function, and closes in once it has a bracket. NaN marks an x beyond
the function's domain.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

import numpy as np

cdef struct Row:
    double x1, y1, x2, y2  # the two previous points, with y = value - 1
    double low, high
    double high_is_root  # 0 while `high` only marks the end of the domain

cdef enum:
    PATIENCE = 10  # rounds before bisection takes every other turn


cdef inline double interpolate(const Row* r, double x, double y) noexcept nogil:
    """The secant's root, with the inverse-quadratic correction where that is a small one."""
    cdef double slope = (x - r.x1) / (y - r.y1), step = -y * slope
    cdef double correction = y * r.y1 * (slope - (r.x1 - r.x2) / (r.y1 - r.y2)) / (y - r.y2)
    return x + step + (correction if fabs(correction) < 0.3 * fabs(step) else 0)


cdef class Search:
    """Evaluate the function at `x` for the rows `active`, call `advance`, and repeat until none is.

    `root` is then NaN where the function stays below 1 up to `limit`, or up to `edge`: the x at
    which it was first NaN. That is infinite if it never was, and 0 where there is a root. The last step,
    which leaves a far smaller error, is within the relative `tolerance`. `first` is the first x to try, for all rows or
    for each.
    """

    cdef readonly object x, active, root, edge
    cdef double[:, ::1] state
    cdef double limit, step, tolerance
    cdef Py_ssize_t rounds

    def __init__(self, at_zero, first, double step, double limit, double tolerance=1e-6):
        self.root = np.where(at_zero >= 1, 0.0, np.nan)
        self.edge = np.zeros(len(at_zero))
        self.active = np.flatnonzero(at_zero < 1)
        self.x = np.minimum(np.broadcast_to(first, len(at_zero))[self.active], limit)
        self.state = np.empty((len(self.active), sizeof(Row) // sizeof(double)))
        self.step, self.limit, self.tolerance = step, limit, tolerance
        cdef const double[::1] start = at_zero
        cdef const Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i
        with nogil:
            for i in range(active.shape[0]):
                (<Row*> &self.state[i, 0])[0] = Row(0, start[active[i]] - 1, NAN, NAN, 0, INFINITY, 0)

    def advance(self, const double[::1] values):
        cdef double[::1] xs = self.x, root = self.root, edge = self.edge
        cdef Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i, kept = 0
        cdef double x, y, guess, furthest, narrowest = min(1e6 * self.tolerance ** 3, 0.1 * self.tolerance)
        cdef Row r
        self.rounds += 1
        cdef bint bisect = self.rounds > PATIENCE and self.rounds % 2
        with nogil:
            for i in range(values.shape[0]):
                r, x, y = (<Row*> &self.state[i, 0])[0], xs[i], values[i] - 1
                if y < 0:
                    r.low = x
                else:
                    r.high, r.high_is_root = x, y >= 0
                guess = NAN
                if isfinite(y):
                    guess = interpolate(&r, x, y)
                    if y == 0 or (fabs(y) < self.tolerance and fabs(guess - x) < self.tolerance * x):
                        root[active[i]] = x if y == 0 else min(guess, self.limit)
                        continue
                    r.x2, r.y2, r.x1, r.y1 = r.x1, r.y1, x, y
                if r.high == INFINITY:
                    if x >= self.limit:
                        edge[active[i]] = INFINITY
                        continue
                    furthest = min(self.limit, x + max(self.step, 0.5 * x))
                    x = guess if x < guess < furthest else furthest
                elif r.high - r.low <= (narrowest if r.high_is_root else 1e-7) * r.high + 1e-300:
                    root[active[i]] = r.high if r.high_is_root else NAN
                    edge[active[i]] = 0 if r.high_is_root else r.high
                    continue
                elif 0 < 1e3 * r.low < r.high:  # a flat start has sent the search far out
                    x = guess if r.low < guess < 1e3 * r.low and not bisect else sqrt(r.low * r.high)
                elif r.low < guess < r.high and not bisect:
                    x = guess
                elif r.low == 0 and (self.rounds > PATIENCE or not r.high_is_root):
                    if not r.high_is_root and self.rounds > PATIENCE:
                        edge[active[i]] = r.high  # the domain is empty
                        continue
                    x = 0.03 * r.high
                else:
                    x = 0.5 * (r.low + r.high)
                (<Row*> &self.state[kept, 0])[0] = r
                xs[kept], active[kept] = x, active[i]
                kept += 1
        self.x, self.active = self.x[:kept], self.active[:kept]
