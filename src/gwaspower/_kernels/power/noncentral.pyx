"""Both tails of the noncentral F distribution, as a Poisson mixture of central ones.

docs/quantitative.md has the model that leads to it. The symbols are:

    a, b    half the degrees of freedom of the numerator, and of the residual
    x       the critical value, on the scale of the beta distribution
    j       the number of a term of the mixture, which is Poisson with half the noncentrality as its mean
    U(j)    the upper tail of term j, which is alpha + T(0) + ... + T(j − 1)
    T(j)    the increment from U(j) to U(j + 1), with T(j + 1) / T(j) = x (a + b + j) / (a + j + 1)

The upper tail is Σ P(j)·U(j), and the lower is Σ T(j)·P(0 to j). Both sums have positive terms only, so each tail
keeps its relative accuracy.
"""

from libc.math cimport exp, lgamma, log

import numpy as np

MAX_NONCENTRALITY = 10_000  # the series has about half this many terms; beyond it the caller uses quadrature

cdef const double UNDERFLOW_EXPONENT = 700.0  # exp(−700) is near the least normal double
cdef const double NEAR_UNDERFLOW = 1e-305
cdef const double NEGLIGIBLE = 1e-18  # a term this small beside its sum is below the rounding error
cdef const double LARGEST_SUBTRACTED = 0.9999  # taking a larger tail from 1 would lose over four digits
cdef const double SKIPPED_AT_ONCE = 8.0  # terms; few enough that no chance that matters is passed over

cdef struct BothTails:
    double upper, lower


cdef inline double log_poisson(double j, double mean) noexcept nogil:
    return j * log(mean) - mean - lgamma(j + 1)


cdef inline double first_without_underflow(double poisson_mean) noexcept nogil:
    """Return a j from which on the Poisson chances can be represented."""
    cdef double j = 0
    if poisson_mean > UNDERFLOW_EXPONENT:
        while log_poisson(j, poisson_mean) < -UNDERFLOW_EXPONENT:
            j += SKIPPED_AT_ONCE
    return j


cdef BothTails sum_series(double poisson_mean, double a, double b, double x, double increment,
                          double alpha) noexcept nogil:
    """Return both tails of one row. `increment` starts as T(0)."""
    cdef double first = first_without_underflow(poisson_mean)
    cdef double chance = exp(log_poisson(first, poisson_mean) if first else -poisson_mean)  # P(j)
    cdef double cumulative = 0  # P(0 to j)
    cdef double term_tail = alpha  # U(j)
    cdef double upper = 0, lower = 0
    cdef double j = 0
    while j <= poisson_mean or chance > NEGLIGIBLE * upper:
        if j >= first:
            cumulative += chance
            upper += chance * term_tail
            lower += increment * cumulative
            chance *= poisson_mean / (j + 1)
        term_tail += increment
        increment *= x * (a + b + j) / (a + j + 1)
        j += 1
    upper /= cumulative
    lower /= cumulative

    # From here on P(0 to j) is 1, so the rest of the lower tail is the sum of the remaining increments.
    if term_tail < LARGEST_SUBTRACTED:
        lower += 1 - term_tail
    else:
        while increment > NEGLIGIBLE * lower and increment > NEAR_UNDERFLOW:
            lower += increment
            increment *= x * (a + b + j) / (a + j + 1)
            j += 1

    # The smaller tail is the more accurate, and gives the other.
    if upper < 0.5:
        return BothTails(upper=upper, lower=1 - upper)
    return BothTails(upper=1 - lower, lower=lower)


def tails(const double[::1] noncentrality, double df, const double[::1] residual_df,
          const double[::1] x, const double[::1] first_term, const double[::1] alpha):
    """Return the power and one minus the power, as (2, rows); NaN above MAX_NONCENTRALITY.

    `first_term` is each row's T(0).
    """
    result = np.full((2, x.shape[0]), np.nan)
    cdef double[:, ::1] out = result
    cdef double largest = MAX_NONCENTRALITY
    cdef BothTails found
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            if noncentrality[i] <= largest and first_term[i] >= 0:
                found = sum_series(noncentrality[i] / 2, df / 2, residual_df[i] / 2, x[i], first_term[i], alpha[i])
                out[0, i] = found.upper
                out[1, i] = found.lower
    return result
