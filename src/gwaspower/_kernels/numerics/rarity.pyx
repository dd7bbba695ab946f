"""How rare each variant is in a study, and where that puts it in a table of power."""

from libc.math cimport fabs, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(count_copies)
    GP_VARIANTS(place_variants)
    """
    void count_copies_at(int level, void* task) noexcept nogil
    void place_variants_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 256

# Power has long stopped changing with the count at these ends of a table.
cdef double FEWEST_COPIES = 1e-19, MOST_COPIES = 1e19

cdef struct Counting:
    Py_ssize_t size
    const double* freq
    const double* beta
    const double* case_fraction
    const double* prevalence
    bint is_shared  # whether all rows have the first row's case fraction and prevalence
    # By which allele is the minor one, the effect allele first:
    double heterozygote[2]  # its true code, from 0 to 1; -1 for the additive model
    double counts_homozygotes[2]
    double seen_in_cases, seen_in_controls  # whose frequency is given; neither for the population's
    double false_cases, false_controls
    double* out

cdef struct Placing:
    Py_ssize_t size
    const double* freq
    const double* effect
    const double* people
    bint is_shared  # whether all rows have the first row's people
    double counts_homozygotes[2]
    double is_symmetric, signal_offset
    double* branch
    double* count
    double* signal


cdef inline void count_block(Counting t, const double* freq, const double* minor_effect, const double* fractions,
                             const double* prevalences, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double minor, major, ratio, code, one, two, prevalence, none, single, double_, well, sick, fraction
    cdef double in_cases, in_controls, seen, scale, null, other, gap
    cdef bint is_major
    for i in range(BLOCK):
        out[i] = gp_exp(minor_effect[i])
    for i in range(BLOCK):
        is_major, fraction, prevalence = freq[i] > 0.5, fractions[i], prevalences[i]
        minor = 1 - freq[i] if is_major else freq[i]
        minor = 1e-60 if minor < 1e-60 else minor
        major, ratio = 1 - minor, out[i]
        code = t.heterozygote[1] if is_major else t.heterozygote[0]
        one, two = 1.0 if code == 0 else ratio, ratio * ratio if code < 0 else ratio
        # The unaffected of each genotype, if the commoner homozygote's risk is the prevalence.
        none, single = major * major, 2 * minor * major / (1 + prevalence * (one - 1))
        double_ = minor * minor / (1 + prevalence * (two - 1))
        well, sick = 1 / (none + single + double_), 1 / (none + single * one + double_ * two)
        in_cases, in_controls = (single * one + 2 * double_ * two) * sick, (single + 2 * double_) * well
        seen = t.false_controls + t.seen_in_cases * fraction * (1 - t.false_cases - t.false_controls)
        scale = 2 * minor / (seen * in_cases + (1 - seen) * in_controls) if t.seen_in_controls > 0 else 1.0
        code = t.counts_homozygotes[1] if is_major else t.counts_homozygotes[0]
        null = minor * minor if code > 0 else 2 * minor
        in_cases = double_ * two * sick * scale * scale if code > 0 else in_cases * scale
        in_controls = double_ * well * scale * scale if code > 0 else in_controls * scale
        gap = in_cases - in_controls
        in_cases, in_controls = in_cases - t.false_cases * gap, in_controls + t.false_controls * gap
        # A large effect can make the other allele the rare one among the cases.
        other = sick * (2 * none + single * one) * (1 - t.false_cases) + well * (2 * none + single) * t.false_cases
        in_cases = other if other < in_cases else in_cases
        in_cases = fraction * (null if null < in_cases else in_cases)
        in_controls = (1 - fraction) * (null if null < in_controls else in_controls)
        out[i] = in_cases if in_cases < in_controls else in_controls


cdef void count_copies "count_copies"(void* task) noexcept nogil:
    """On whole blocks, as a compiler may round the rows that do not fill a vector in another way."""
    cdef Counting t = (<Counting*> task)[0]
    cdef double block[5][BLOCK]
    cdef Py_ssize_t i, size, start = 0, stride = not t.is_shared
    for i in range(BLOCK):
        block[0][i], block[1][i], block[2][i], block[3][i] = 0.5, 0, t.case_fraction[0], t.prevalence[0]
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        for i in range(size):
            block[0][i] = t.freq[start + i]
            block[1][i] = -t.beta[start + i] if t.freq[start + i] > 0.5 else t.beta[start + i]
        for i in range(size * stride):
            block[2][i], block[3][i] = t.case_fraction[start + i], t.prevalence[start + i]
        count_block(t, block[0], block[1], block[2], block[3], block[4])
        for i in range(size):
            t.out[start + i] = block[4][i]
        start += size


cdef inline void place_block(Placing t, const double* people) noexcept nogil:
    cdef Py_ssize_t i
    cdef double minor, odds, count, homozygotes, minor_effect
    cdef bint is_major
    for i in range(t.size):
        is_major = t.freq[i] > 0.5
        minor = 1 - t.freq[i] if is_major else t.freq[i]
        odds = minor / (1 - minor)
        homozygotes = t.counts_homozygotes[1] if is_major else t.counts_homozygotes[0]
        count = people[i] * odds * (odds if homozygotes > 0 else 2.0)
        t.count[i] = FEWEST_COPIES if count < FEWEST_COPIES else MOST_COPIES if count > MOST_COPIES else count
    for i in range(t.size):
        minor = 1 - t.freq[i] if t.freq[i] > 0.5 else t.freq[i]
        t.signal[i] = t.signal_offset + fabs(t.effect[i]) * sqrt(1 + t.count[i] * (1 - minor) * (1 - minor))
    for i in range(t.size):
        is_major = t.freq[i] > 0.5
        minor_effect = -t.effect[i] if is_major else t.effect[i]
        t.branch[i] = (2 - 2 * t.is_symmetric if is_major else 0.0) + (1.0 if minor_effect < 0 else 0.0)


cdef void place_variants "place_variants"(void* task) noexcept nogil:
    cdef Placing t = (<Placing*> task)[0]
    cdef Py_ssize_t i, left = t.size
    cdef double shared[BLOCK]
    for i in range(BLOCK):
        shared[i] = t.people[0]
    while left:
        t.size = min(left, <Py_ssize_t> BLOCK)
        place_block(t, <const double*> shared if t.is_shared else t.people)
        t.freq += t.size
        t.effect += t.size
        t.people += 0 if t.is_shared else t.size
        t.branch += t.size
        t.count += t.size
        t.signal += t.size
        left -= t.size


def copies_per_person(const double[::1] freq, const double[::1] beta, const double[::1] case_fraction,
                      const double[::1] prevalence, heterozygote, counts_homozygotes, str freq_of, labels):
    """Per person in the study: the fewest minor alleles, or homozygotes, in cases or in controls.

    The case fraction and the prevalence have one value for each row, or both have one for all.
    """
    result = np.empty(freq.shape[0])
    cdef double[::1] out = result
    cdef Counting t
    if out.shape[0]:
        t.size, t.freq, t.beta, t.out = out.shape[0], &freq[0], &beta[0], &out[0]
        t.case_fraction, t.prevalence, t.is_shared = &case_fraction[0], &prevalence[0], prevalence.shape[0] == 1
        t.heterozygote, t.counts_homozygotes = heterozygote, counts_homozygotes
        t.seen_in_cases, t.seen_in_controls = freq_of == "sample", freq_of != "population"
        t.false_cases, t.false_controls = labels
        with nogil:
            count_copies_at(level(), &t)
    return result


def coordinates(const double[::1] freq, const double[::1] effect, const double[::1] people, counts_homozygotes,
                bint is_symmetric, double signal_offset):
    """Return each row's branch, count and signal plus the offset, as `distributions.power_table` defines them.

    `people` has one value for each row, or one for all.
    """
    result = np.empty((3, freq.shape[0]))
    cdef double[:, ::1] out = result
    cdef Placing t
    if out.shape[1]:
        t.size = out.shape[1]
        t.freq = &freq[0]
        t.effect = &effect[0]
        t.people = &people[0]
        t.is_shared = people.shape[0] == 1
        t.counts_homozygotes = counts_homozygotes
        t.is_symmetric = is_symmetric
        t.signal_offset = signal_offset
        t.branch = &out[0, 0]
        t.count = &out[1, 0]
        t.signal = &out[2, 0]
        with nogil:
            place_variants_at(level(), &t)
    return result


def near_carrier_chance(const double[::1] freq, const double[::1] people, const double[::1] power):
    """The rows that expect under 20 copies in these people, and whose power may exceed the chance of one.

    `people` has one value for each row, or one for all.
    """
    result = np.empty(freq.shape[0], np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t i, kept = 0, step = people.shape[0] > 1
    cdef double copies
    with nogil:
        for i in range(freq.shape[0]):
            copies = min(freq[i], 1 - freq[i]) * people[i * step]
            out[kept] = i
            kept += (power[i] * (1 + copies) > copies) & (copies < 20)  # 1 - exp(-x) is above x / (1 + x)
    return result[:kept]
