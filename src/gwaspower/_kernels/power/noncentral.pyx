"""Both tails of the noncentral F distribution, as a Poisson mixture of central ones.

With a = df/2, b = ν/2 and x the critical value on the beta scale, mixture term j has the upper
tail U(j) = alpha + T(0) + ... + T(j - 1), where T(j + 1) / T(j) = x (a + b + j) / (a + j + 1).
Every sum has positive terms only, so each tail keeps its relative accuracy.
"""

from libc.math cimport exp, lgamma, log

import numpy as np

MAX_NONCENTRALITY = 10_000


cdef inline double log_poisson(double j, double rate) noexcept nogil:
    return j * log(rate) - rate - lgamma(j + 1)


cdef void sum_series(double rate, double a, double b, double x, double term, double alpha,
                     double* upper, double* lower) noexcept nogil:
    cdef double j = 0, tail = alpha, weight, cumulative = 0, above = 0, below = 0, start = 0
    if rate > 700:  # skip the Poisson terms that underflow
        while log_poisson(start, rate) < -700:
            start += 8
    weight = exp(log_poisson(start, rate) if start else -rate)
    while j <= rate or weight > 1e-18 * above:
        if j >= start:
            cumulative += weight
            above += weight * tail
            below += term * cumulative
            weight *= rate / (j + 1)
        tail += term
        term *= x * (a + b + j) / (a + j + 1)
        j += 1
    above /= cumulative
    below /= cumulative
    if tail < 0.9999:
        below += 1 - tail
    else:
        while term > 1e-18 * below and term > 1e-305:
            below += term
            term *= x * (a + b + j) / (a + j + 1)
            j += 1
    upper[0] = above if above < 0.5 else 1 - below
    lower[0] = 1 - above if above < 0.5 else below


def tails(const double[::1] noncentrality, double df, const double[::1] residual_df,
          const double[::1] x, const double[::1] first_term, const double[::1] alpha):
    """Power and one minus power, as (2, rows); NaN above MAX_NONCENTRALITY."""
    result = np.full((2, x.shape[0]), np.nan)
    cdef double[:, ::1] out = result
    cdef double limit = MAX_NONCENTRALITY
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            if noncentrality[i] <= limit and first_term[i] >= 0:
                sum_series(noncentrality[i] / 2, df / 2, residual_df[i] / 2, x[i], first_term[i],
                           alpha[i], &out[0, i], &out[1, i])
    return result
