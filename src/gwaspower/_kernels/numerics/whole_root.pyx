"""Finds, for many rows at once, a whole n at which power reaches its target while at n − 1 it does not.

It takes secant steps in √n and the power's log odds, which are nearly linear in each other. After a few rounds each
step has a least length, which grows until the search bisects, so that it also ends where power has steps or is lost
in rounding. Below, the excess is the log odds of the power less those of the target.
"""

from libc.math cimport INFINITY, NAN, ceil, fabs, floor, sqrt

from ..simd cimport gp_log

import numpy as np

cdef struct RowState:
    double low, high  # the sizes that are known to fall short and to be enough
    double last_sqrt_n, last_excess  # of the size that was tried before
    double largest_n  # the size at which the search gives up

cdef enum:
    FREE_ROUNDS = 4  # in which a step may be as short as one person; a smooth power needs about this many
    MOST_GROWING_ROUNDS = 30  # by then the least step is longer than any bracket

cdef double LEAST_STEP_GROWTH = 4  # in each later round
cdef double LARGEST_STEP = 16  # the factor by which one step may change n, as a flat power gives wild secants
cdef double PRECISION = 2.0 ** -46  # of n, relatively; it is coarser than one person only beyond 7e13
# No size is enough if neither VAST_N is, nor the guess times BEYOND_GUESS. Past the first, doubles have no fractions.
cdef double VAST_N = 2.0 ** 52
cdef double BEYOND_GUESS = 1e4


cdef inline double odds(double power) noexcept nogil:
    """Return the odds, kept positive and finite at a power of 0 or 1."""
    return max(power, 1e-300) / max(1 - power, 1e-17)


cdef inline RowState first_state(double guess, double least) noexcept nogil:
    cdef double largest_n = min(max(VAST_N, BEYOND_GUESS * guess), 1e300)
    return RowState(low=least - 1, high=INFINITY, last_sqrt_n=NAN, last_excess=NAN, largest_n=largest_n)


cdef inline double step_without_secant(double n, double excess, bint is_enough) noexcept nogil:
    """Return the next size where the secant points the wrong way and there is no bracket: at most half or twice n."""
    cdef double factor = 1 + (min(fabs(excess), 1) if excess == excess else 1.0)
    return ceil(n / factor if is_enough else n * factor)


cdef class SizeSearch:
    """A search in progress. Compute the power at `n` for the `active` rows and call `advance`, until none is left.

    Parameters
    ----------
    guess : array
        Each row's first size to try.
    least : float
        The smallest size that may be the answer.
    target, slope : array
        The target power, and about the slope there of the power's log odds in log √n. They have one value for each
        row, or both have one for all.

    Attributes
    ----------
    active, n : array
        The rows that are still being searched, and the size at which each must be evaluated next.
    found : array
        Each row's answer. It is infinite where no size is enough, and NaN where the guess or its power was.
    """

    cdef readonly object n, active, found
    cdef const double[::1] target, slope
    cdef double[:, ::1] states  # a RowState for each active row
    cdef double least
    cdef Py_ssize_t rounds

    def __init__(self, guess, double least, target, slope):
        self.least = least
        self.target = target
        self.slope = slope
        self.found = np.maximum(np.ceil(guess), least)
        self.active = np.flatnonzero(self.found < INFINITY)
        self.n = self.found[self.active]
        self.states = np.empty((len(self.active), sizeof(RowState) // sizeof(double)))

    def advance(self, const double[::1] power):
        """Take the power at `n`. Record the rows that are finished, and give the others their next n."""
        cdef double[::1] sizes = self.n, found = self.found
        cdef Py_ssize_t[::1] active = self.active
        cdef Py_ssize_t i, target_row, kept = 0
        cdef Py_ssize_t target_stride = self.target.shape[0] > 1
        cdef Py_ssize_t growing_rounds = min(max(self.rounds - FREE_ROUNDS, 0), <Py_ssize_t> MOST_GROWING_ROUNDS)
        cdef double least_step = LEAST_STEP_GROWTH ** growing_rounds  # in units of the resolution
        cdef double n, resolution, sqrt_n, excess, inverse_slope, next_sqrt_n, next_n, middle
        cdef bint is_first_round = not self.rounds
        cdef bint is_enough, has_bracket
        cdef RowState state
        with nogil:
            for i in range(power.shape[0]):
                n = sizes[i]
                target_row = active[i] * target_stride
                if is_first_round:
                    if power[i] != power[i]:
                        found[active[i]] = NAN
                        continue
                    state = first_state(n, self.least)
                else:
                    state = (<RowState*> &self.states[i, 0])[0]

                # Narrow the bracket. A later NaN falls short, as a study that is too small to fit has no power.
                is_enough = power[i] >= self.target[target_row]
                state.low = state.low if is_enough else n
                state.high = n if is_enough else state.high
                resolution = max(floor(n * PRECISION), 1)
                if state.high - state.low < 2 * resolution or state.low >= state.largest_n:
                    found[active[i]] = state.high
                    continue

                # Take a secant step.
                sqrt_n = sqrt(n)
                excess = gp_log(odds(power[i]) / odds(self.target[target_row]))
                if is_first_round:
                    inverse_slope = sqrt_n / self.slope[target_row]
                else:
                    inverse_slope = (sqrt_n - state.last_sqrt_n) / (excess - state.last_excess)
                next_sqrt_n = sqrt_n - excess * inverse_slope
                next_n = ceil(next_sqrt_n * max(next_sqrt_n, 0))
                state.last_sqrt_n = sqrt_n
                state.last_excess = excess

                middle = floor(state.low + 0.5 * (state.high - state.low))
                if not state.low <= next_n <= state.high:
                    has_bracket = state.high < INFINITY and state.low >= self.least
                    next_n = middle if has_bracket else step_without_secant(n, excess, is_enough)

                # Lengthen it to the least step, or to the middle if that is nearer. Then keep it within bounds.
                if is_enough:
                    next_n = min(next_n, max(n - least_step * resolution, middle))
                    next_n = max(next_n, floor(n / LARGEST_STEP), state.low + resolution)
                else:
                    next_n = max(next_n, min(n + least_step * resolution, middle))
                    next_n = min(next_n, n * LARGEST_STEP, state.high - resolution, state.largest_n)

                (<RowState*> &self.states[kept, 0])[0] = state
                sizes[kept] = next_n
                active[kept] = active[i]
                kept += 1
        self.n = self.n[:kept]
        self.active = self.active[:kept]
        self.rounds += 1
