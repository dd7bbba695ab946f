"""The genotypic TDT and its score test in the limit, in closed form.

Under each coding an informative family makes one or two yes-or-no draws, with odds k·θ for the
tested relative risk θ. Families with one heterozygous parent have k = 1. Those with two make two
draws with k = 1 (additive), or one with k = 3 (dominant) or k = 1/3 (recessive).
"""

from libc.math cimport NAN, fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_expm1, gp_log

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(trio_statistics)
    """
    void trio_statistics_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 256

cdef struct Task:
    Py_ssize_t size
    const double* freq
    const double* beta
    double heterozygote, homozygote, squared  # excess risks, in multiples of (RR - 1) and its square
    double low, high  # 1 if parents (0, 1), or parents (1, 2), are informative
    double k, draws  # for parents (1, 1)
    double score1, score2  # the "yes" draws behind their children with one and two copies
    double wald  # 1 or 0: loops that select on an integer do not vectorise
    double* mean
    double* sd
    double* precision


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef void trio_statistics "trio_statistics"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef double no[BLOCK]  # masses of families with one heterozygous parent, by their draw
    cdef double yes[BLOCK]
    cdef double child0[BLOCK]  # masses of families with two, by the child's genotype
    cdef double child1[BLOCK]
    cdef double child2[BLOCK]
    cdef double null_score[BLOCK]
    cdef double theta[BLOCK]
    cdef double log_theta[BLOCK]
    cdef Py_ssize_t start = 0, size, i
    cdef double p, q, rr, excess, r1, r2, e1, e2, scale, low, high, both, one, two, hits, misses
    cdef double a, b, root, delta, p1, q1, p2, q2, information, skew, u, m, slope, weight, total
    cdef double at_null = t.draws * t.k / (1 + t.k)
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        for i in range(size):
            p = t.freq[start + i]
            p = 1e-60 if p < 1e-60 else p
            q = 1 - p
            rr, excess = gp_exp(t.beta[start + i]), gp_expm1(t.beta[start + i])
            e1 = t.heterozygote * excess
            e2 = t.homozygote * excess + t.squared * excess * excess
            r1 = rr if t.heterozygote > 0 else 1.0
            r2 = rr * rr if t.squared > 0 else t.homozygote * rr + (1 - t.homozygote)
            scale = p * q / (q * q + 2 * p * q * r1 + p * p * r2)
            scale = scale if r2 > 0 else NAN
            low, high, both = 2 * q * q * scale * t.low, 2 * p * p * scale * t.high, p * q * scale
            no[i], yes[i] = low + high * r1, low * r1 + high * r2
            child0[i], child1[i], child2[i] = both, 2 * both * r1, both * r2
            # Written in excess risks, so that a tiny effect keeps its digits.
            null_score[i] = (0.5 * (low * e1 + high * (e2 - e1))
                             + both * (2 * e1 * (t.score1 - at_null) + e2 * (t.score2 - at_null)))
            theta[i], log_theta[i] = 1, 0
        if t.wald:
            for i in range(size):
                one, two = no[i] + yes[i], t.draws * (child0[i] + child1[i] + child2[i])
                hits = yes[i] + t.score1 * child1[i] + t.score2 * child2[i]
                misses = no[i] + t.draws * child0[i] + (t.draws - t.score1) * child1[i]
                # The likelihood equation is a·θ² + b·θ - hits = 0.
                a = t.k * misses
                b = (one - hits) + t.k * (two - hits)
                root = sqrt(b * b + 4 * a * hits)
                theta[i] = (2 * hits if b > 0 else root - b) / (root + b if b > 0 else 2 * a)
                delta = null_score[i] / (0.5 * one / (1 + theta[i])
                                         + two * t.k / ((1 + t.k) * (1 + t.k * theta[i])))
                root = gp_log(theta[i])
                log_theta[i] = delta * (1 - delta * (0.5 - delta / 3)) if fabs(delta) < 1e-4 else root
        for i in range(size):
            q1, q2 = 1 / (1 + theta[i]), 1 / (1 + t.k * theta[i])
            p1, p2 = theta[i] * q1, t.k * theta[i] * q2
            one = (no[i] + yes[i]) * p1 * q1
            two = t.draws * (child0[i] + child1[i] + child2[i]) * p2 * q2
            information = one + two
            skew = one * (q1 - p1) + two * (q2 - p2)
            scale = 1 / information
            # A family's influence, times √information, is slope·(draws' residual) + weight·variance.
            u = null_score[i] * scale
            m = log_theta[i] if t.wald > 0 else u
            slope = 1 + 0.5 * log_theta[i] * skew * scale
            weight = 0.5 * m if t.wald > 0 else -0.5 * m
            a, b = weight * p1 * q1, weight * t.draws * p2 * q2
            total = (no[i] * square(a - slope * p1) + yes[i] * square(a + slope * q1)
                     + child0[i] * square(b - slope * t.draws * p2)
                     + child1[i] * square(b + slope * (t.score1 * q2 - (t.draws - t.score1) * p2))
                     + child2[i] * square(b + slope * t.draws * q2))
            root = sqrt(information)
            theta[i], log_theta[i] = m * root, root  # the three results reuse arrays that are done with
            null_score[i] = sqrt(total * scale - 0.25 * m * m * information)
        for i in range(size):
            t.mean[start + i], t.sd[start + i] = theta[i], null_score[i]
            t.precision[start + i] = log_theta[i]
        start += size


_MODELS = {"additive": (1, 2, 1), "dominant": (1, 1, 0), "recessive": (0, 1, 0),
           "additive-risk": (1, 2, 0)}
_CODINGS = {"additive": (1, 1, 1, 2, 1, 2), "dominant": (1, 0, 3, 1, 1, 1),
            "recessive": (0, 1, 1 / 3.0, 1, 0, 1)}


def statistics(const double[::1] freq, const double[::1] beta, str model, str coding, str test):
    """Per variant and per trio: the statistic's mean, its standard deviation, and 1 / standard error."""
    result = np.empty((3, freq.shape[0]))
    cdef double[:, ::1] out = result
    cdef Task t
    t.size, t.wald = freq.shape[0], test == "wald"
    t.heterozygote, t.homozygote, t.squared = _MODELS[model]
    t.low, t.high, t.k, t.draws, t.score1, t.score2 = _CODINGS[coding]
    if t.size:
        t.freq, t.beta = &freq[0], &beta[0]
        t.mean, t.sd, t.precision = &out[0, 0], &out[1, 0], &out[2, 0]
        with nogil:
            trio_statistics_at(level(), &t)
    return result
