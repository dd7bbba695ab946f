# Newton steps that several kernels take.

from libc.math cimport M_PI, copysign, fabs, sqrt

from ..simd cimport gp_log, gp_mills

cdef struct Bracket:
    double low, high, longest_step


cdef inline Bracket open_bracket() noexcept nogil:
    """For an unknown on a log scale."""
    return Bracket(-1e4, 1e4, 4)


cdef inline double step_within(Bracket* b, double x, double gap, double step) noexcept nogil:
    """The next x, for a rising function that is `gap` above its target. A step that is cut lengthens the next."""
    b.low, b.high = (b.low, x) if gap > 0 else (x, b.high)
    if not fabs(step) < b.longest_step:
        step = copysign(b.longest_step, gap)
        b.longest_step *= 2
    return x - step if b.low < x - step < b.high else 0.5 * (b.low + b.high)


cdef inline double rough_z(double log_p) noexcept nogil:
    """The z that has this two-sided p-value, from the tail's leading term."""
    cdef double square = -2 * log_p - gp_log(1 - 3.1 * log_p)
    return sqrt(square if square > 0 else 0.0)


cdef inline double step_to_z(double z, double log_p) noexcept nogil:
    """What to add to a guess at that z."""
    cdef double mills = gp_mills(fabs(z))
    return (gp_log(2 * mills) - 0.5 * z * z - log_p) * mills * sqrt(2 * M_PI)
