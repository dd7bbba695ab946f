# Newton steps that several kernels take: one that is kept inside a bracket, and one towards the z of a p-value.

from libc.math cimport M_PI, copysign, fabs, sqrt

from ..simd cimport gp_log, gp_mills

cdef struct Bracket:
    double low, high  # the root lies between them
    double longest_step


cdef inline Bracket open_bracket() noexcept nogil:
    """Return the first bracket for an unknown on a log scale. Its ends are far beyond the log of any double."""
    return Bracket(low=-1e4, high=1e4, longest_step=4)


cdef inline double step_within(Bracket* bracket, double x, double gap, double step) noexcept nogil:
    """Narrow the bracket, and return the next x for a rising function that is `gap` above its target at x.

    That is x − `step`, unless the step is too long, or it leaves the bracket, which is then bisected.
    """
    bracket.low = bracket.low if gap > 0 else x
    bracket.high = x if gap > 0 else bracket.high
    if not fabs(step) < bracket.longest_step:
        step = copysign(bracket.longest_step, gap)
        bracket.longest_step *= 2  # so that a distant root is reached in few steps
    return x - step if bracket.low < x - step < bracket.high else 0.5 * (bracket.low + bracket.high)


cdef inline double approximate_z(double log_p) noexcept nogil:
    """Return a first guess at the z that has this two-sided p-value."""
    # The tail's leading term gives z² = −2·log p − log(π·z²/2). On the right, π·z²/2 is about −π·log p, and adding
    # 1 to it makes z = 0 at p = 1.
    cdef double square = -2 * log_p - gp_log(1 - 3.1 * log_p)
    return sqrt(square if square > 0 else 0.0)


cdef inline double step_to_z(double z, double log_p) noexcept nogil:
    """Return what to add to a guess at the z that has this two-sided p-value: Newton's step on log p."""
    cdef double mills = gp_mills(fabs(z))
    return (gp_log(2 * mills) - 0.5 * z * z - log_p) * mills * sqrt(2 * M_PI)
