"""Finds the variant with hard calls that acts like an imputed one, in a population without covariates.

A haplotype's dosage h of the minor allele has the mean p, the variance v = r2·p(1 − p), and a third central moment
of g·v. One distribution on two points has those moments. Its points are

    low, high = p + (g ∓ D)/2,   with the gap D = √(g² + 4v),

and the higher has the chance q = (p − low)/D. If a haplotype's risk is r₀ without the allele and r₁ with it, then its
risk is r₀ + h·(r₁ − r₀) at the dosage h. The equivalent variant has the frequency q, and the log odds ratio between
the risks at the two points. See "Imputed variants" in docs/binary.md.
"""

from libc.math cimport copysign, fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_expm1, gp_log1p

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(equivalent_variants)
    """
    void equivalent_variants_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 256  # rows; their work space stays in the first-level cache

cdef const double LEAST_VARIANCE = 1e-300  # keeps the gap above 0
cdef const double HIGHEST_FREQUENCY = 1 - 2e-16  # keeps both alleles in being, however poor the imputation

cdef struct Task:
    Py_ssize_t size
    bint is_tag  # otherwise the dosages are beta-distributed
    const double* freq
    const double* beta
    const double* r2
    const double* prevalence
    double* out  # the frequencies, then the effects, then the gaps


cdef inline double odds_without_allele(double p, double odds_ratio, double prevalence) noexcept nogil:
    """Return the positive x with odds_ratio·(1 − prevalence)·x² + b·x = prevalence, in the form that cannot cancel."""
    cdef double a = odds_ratio * (1 - prevalence)
    cdef double b = 1 - p + p * odds_ratio - prevalence * (1 + odds_ratio)
    cdef double total = fabs(b) + sqrt(b * b + 4 * a * prevalence)
    return (2 * prevalence if b > 0 else total) / (total if b > 0 else 2 * a)


cdef inline double effect_between(double low, double high, double gap, double p, double beta,
                                  double prevalence) noexcept nogil:
    """Return the log odds ratio between two dosages of an allele with this frequency and effect."""
    cdef double odds_ratio = gp_exp(beta)
    cdef double odds = odds_without_allele(p, odds_ratio, prevalence)
    # These are a carrier's chances of being unaffected and affected, over a non-carrier's.
    cdef double unaffected = (1 + odds) / (1 + odds * odds_ratio)
    cdef double affected = unaffected * odds_ratio
    # The odds ratio less 1 is written as a product, so that it keeps its digits for any size of effect.
    cdef double safer = low if beta > 0 else high
    cdef double riskier = high if beta > 0 else low
    cdef double excess = gap * gp_expm1(fabs(beta)) * (unaffected if beta > 0 else affected)
    excess /= (1 - safer + safer * affected) * (1 - riskier + riskier * unaffected)
    return copysign(gp_log1p(excess), beta)


cdef void equivalent_variants "equivalent_variants"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef double minor[BLOCK]
    cdef double low[BLOCK]
    cdef double high[BLOCK]
    cdef double gap[BLOCK]
    cdef double chance[BLOCK]
    cdef double effect[BLOCK]
    cdef double tag = t.is_tag
    cdef double p, r2, variance, g, longer, shorter, below, above, sign, freq
    cdef Py_ssize_t block, start, count, i
    for block in range((t.size + BLOCK - 1) // BLOCK):
        start = block * BLOCK
        count = min(<Py_ssize_t> BLOCK, t.size - start)
        for i in range(count):
            p = 1 - t.freq[start + i] if t.freq[start + i] > 0.5 else t.freq[start + i]
            r2 = t.r2[start + i]
            variance = r2 * p * (1 - p) + LEAST_VARIANCE
            g = tag * (r2 * (1 - p) - p) + (1 - tag) * (1 - 2 * p) * 2 * r2 / (1 + r2)
            gap[i] = sqrt(g * g + 4 * variance)
            # The points' distances from the mean multiply to the variance, which gives the shorter its digits.
            longer = (gap[i] + fabs(g)) / 2
            shorter = variance / longer
            below = shorter if g > 0 else longer
            above = longer if g > 0 else shorter
            minor[i] = p
            low[i] = 0.0 if below > p else p - below
            high[i] = 1.0 if p + above > 1 else p + above
            chance[i] = below / gap[i]
        for i in range(count):
            sign = -1.0 if t.freq[start + i] > 0.5 else 1.0
            effect[i] = sign * effect_between(
                low[i], high[i], gap[i], minor[i], sign * t.beta[start + i], t.prevalence[start + i]
            )
        for i in range(count):
            freq = HIGHEST_FREQUENCY if chance[i] > HIGHEST_FREQUENCY else chance[i]
            t.out[start + i] = 1 - freq if t.freq[start + i] > 0.5 else freq
        for i in range(count):
            t.out[t.size + start + i] = effect[i]
        for i in range(count):
            t.out[2 * t.size + start + i] = gap[i]


def equivalent(const double[::1] freq, const double[::1] beta, const double[::1] r2, const double[::1] prevalence,
               str model):
    """Return the equivalent variant's frequency and effect, and the gap, as (3, rows). `model` is "beta" or "tag"."""
    cdef Py_ssize_t size = freq.shape[0]
    if not size == beta.shape[0] == r2.shape[0] == prevalence.shape[0]:
        raise ValueError("the arrays differ in length")
    result = np.empty((3, size))
    if size == 0:
        return result
    cdef double[:, ::1] out = result
    cdef Task task = Task(size, {"beta": False, "tag": True}[model], &freq[0], &beta[0], &r2[0], &prevalence[0],
                          &out[0, 0])
    with nogil:
        equivalent_variants_at(level(), &task)
    return result
