"""Finds, for many rows at once, the smallest x > 0 at which a function reaches 1.

This is the search for a detectable effect: x is the effect's size, and the function is a `signal_ratio`.

The function may rise and fall again. The search walks outwards by secant steps, which cannot pass the first root of
a concave function, and closes in once it has a bracket. A value of NaN marks an x beyond the function's domain.
Below, y is the function's value less 1.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

import numpy as np

cdef struct RowState:
    double x1, y1  # the latest point with a finite value
    double x2, y2  # the one before it
    double low  # the function is below 1 here
    double high  # and has reached 1 here, or is NaN; infinite until such an x is found
    double has_root  # 0 while `high` only marks the end of the domain

cdef enum:
    # Secant steps settle a smooth function within this many rounds. After them, every other round bisects.
    SECANT_ROUNDS = 10

# A correction that is a larger part of the secant step means that three points do not describe the function.
cdef double LARGEST_CORRECTION = 0.3
# Far from 0, a step outwards may be this proportion of x, so that a distant limit is reached in few rounds.
cdef double RELATIVE_STEP = 0.5
# The end of the domain only explains why there is no root, so it is found to this fixed relative precision.
cdef double EDGE_PRECISION = 1e-7
# A bracket whose ends differ by more than this factor is halved on a log scale.
cdef double WIDE_BRACKET = 1e3
# While no x is known to fall short, the root may be orders of magnitude nearer to 0, so x shrinks by this factor.
cdef double RETREAT = 0.03
cdef double TINY = 1e-300  # lets a bracket close at 0


cdef inline double estimate_root(const RowState* state, double x, double y) noexcept nogil:
    """Return the secant's root, with the inverse-quadratic correction where that is a small one."""
    cdef double inverse_slope = (x - state.x1) / (y - state.y1)
    cdef double inverse_slope_before = (state.x1 - state.x2) / (state.y1 - state.y2)
    cdef double step = -y * inverse_slope
    cdef double correction = y * state.y1 * (inverse_slope - inverse_slope_before) / (y - state.y2)
    return x + step + (correction if fabs(correction) < LARGEST_CORRECTION * fabs(step) else 0)


cdef inline void move_bracket(RowState* state, double x, double y) noexcept nogil:
    if y < 0:
        state.low = x
    else:
        state.high = x
        state.has_root = y >= 0  # false for NaN


cdef inline void remember_point(RowState* state, double x, double y) noexcept nogil:
    state.x2, state.y2 = state.x1, state.y1
    state.x1, state.y1 = x, y


cdef inline double next_in_bracket(const RowState* state, double estimate, Py_ssize_t rounds) noexcept nogil:
    """Return the next x to try: the estimate if it can be trusted, or else a point that divides the bracket."""
    cdef bint is_slow = rounds > SECANT_ROUNDS
    cdef bint must_bisect = is_slow and rounds % 2
    if 0 < WIDE_BRACKET * state.low < state.high:  # a flat start has sent the search far out
        if state.low < estimate < WIDE_BRACKET * state.low and not must_bisect:
            return estimate
        return sqrt(state.low * state.high)
    if state.low < estimate < state.high and not must_bisect:
        return estimate
    if state.low == 0 and (is_slow or not state.has_root):
        return RETREAT * state.high
    return 0.5 * (state.low + state.high)


cdef class Search:
    """A search in progress. Evaluate the function at `x` for the `active` rows and call `advance`, until none is left.

    Parameters
    ----------
    at_zero : array
        Each row's value at x = 0. A row with NaN is not searched.
    first : float or array
        The first x to try, for all rows or for each.
    step, limit : float
        The longest step outwards near 0, and the largest x to try.
    tolerance : float
        The relative size of the last step, which leaves a far smaller error.

    Attributes
    ----------
    active, x : array
        The rows that are still being searched, and the x at which each must be evaluated next.
    root : array
        Each row's answer. It is NaN where the function stays below 1 up to `limit`, or up to `edge`.
    edge : array
        The x at which the function was first NaN. It is infinite if it never was, and 0 where there is a root.
    """

    cdef readonly object x, active, root, edge
    cdef double[:, ::1] states  # a RowState for each active row
    cdef double limit, step, tolerance
    cdef Py_ssize_t rounds

    def __init__(self, at_zero, first, double step, double limit, double tolerance=1e-6):
        self.root = np.where(at_zero >= 1, 0.0, np.nan)
        self.edge = np.zeros(len(at_zero))
        self.active = np.flatnonzero(at_zero < 1)
        self.x = np.minimum(np.broadcast_to(first, len(at_zero))[self.active], limit)
        self.states = np.empty((len(self.active), sizeof(RowState) // sizeof(double)))
        self.step = step
        self.limit = limit
        self.tolerance = tolerance
        cdef const double[::1] values = at_zero
        cdef const Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i
        with nogil:
            for i in range(active.shape[0]):
                (<RowState*> &self.states[i, 0])[0] = RowState(
                    x1=0, y1=values[active[i]] - 1, x2=NAN, y2=NAN, low=0, high=INFINITY, has_root=0
                )

    def advance(self, const double[::1] values):
        """Take the function's values at `x`. Record the rows that are finished, and give the others their next x."""
        cdef double[::1] next_x = self.x, root = self.root, edge = self.edge
        cdef Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i, kept = 0
        cdef double x, y, estimate, furthest
        cdef bint is_domain_empty
        cdef RowState state
        # A bracket this narrow ends the search where the function jumps past 1. It is 1e-12 at the default tolerance.
        cdef double jump_precision = min(1e6 * self.tolerance ** 3, 0.1 * self.tolerance)
        self.rounds += 1
        with nogil:
            for i in range(values.shape[0]):
                state = (<RowState*> &self.states[i, 0])[0]
                x = next_x[i]
                y = values[i] - 1
                if y == 0:
                    root[active[i]] = x
                    continue
                move_bracket(&state, x, y)
                estimate = NAN
                if isfinite(y):
                    estimate = estimate_root(&state, x, y)
                    if fabs(y) < self.tolerance and fabs(estimate - x) < self.tolerance * x:
                        root[active[i]] = min(estimate, self.limit)
                        continue
                    remember_point(&state, x, y)

                if state.high == INFINITY:
                    if x >= self.limit:
                        edge[active[i]] = INFINITY
                        continue
                    furthest = min(self.limit, x + max(self.step, RELATIVE_STEP * x))
                    x = estimate if x < estimate < furthest else furthest
                elif state.has_root:
                    if state.high - state.low <= jump_precision * state.high + TINY:
                        root[active[i]] = state.high
                        continue
                    x = next_in_bracket(&state, estimate, self.rounds)
                else:
                    is_domain_empty = state.low == 0 and self.rounds > SECANT_ROUNDS
                    if is_domain_empty or state.high - state.low <= EDGE_PRECISION * state.high + TINY:
                        edge[active[i]] = state.high
                        continue
                    x = next_in_bracket(&state, estimate, self.rounds)

                (<RowState*> &self.states[kept, 0])[0] = state
                next_x[kept] = x
                active[kept] = active[i]
                kept += 1
        self.x = self.x[:kept]
        self.active = self.active[:kept]
