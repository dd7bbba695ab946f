"""Says how rare each variant is in a study, and where that puts it in a table of power.

A variant's copies are its minor alleles, or its minor homozygotes where the test rests on those alone. They decide
between the sum over counts and large-sample theory, as docs/binary.md says under "Power by counts".

The minor allele has the frequency q, and the major one p = 1 − q. With Hardy-Weinberg proportions, a genotype whose
odds ratio is R, and the major homozygote's risk taken as the prevalence K, that genotype's share of the unaffected is
proportional to its frequency / (1 + K·(R − 1)). Its share of the affected is proportional to R times as much.

A pair of settings is for a variant whose effect allele is the minor one, and then for one where it is the major one.
"""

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
    BLOCK = 256  # rows at a time, so that their columns stay in the first-level cache
    CARRIER_IS_CERTAIN = 20  # expected copies, at which a study lacks a carrier with a chance of 2e-9

# Power has long stopped changing with the count at these ends of a table.
cdef double FEWEST_COPIES = 1e-19
cdef double MOST_COPIES = 1e19

cdef struct CopiesTask:
    Py_ssize_t size
    const double* freq
    const double* beta
    const double* case_fraction
    const double* prevalence
    bint is_shared  # whether all rows have the first row's case fraction and prevalence
    # Flags are doubles, so that the loop has vectors of one width.
    double heterozygote[2]  # its true code in minor alleles, 0 or 1; -1 for the additive model
    double counts_homozygotes[2]
    double freq_is_of_study  # of the sample or of its controls, rather than of the population
    double freq_includes_cases
    double false_cases, false_controls
    double* out

cdef struct CopiesBlock:
    double freq[BLOCK]
    double minor_effect[BLOCK]
    double case_fraction[BLOCK]
    double prevalence[BLOCK]
    double copies[BLOCK]

cdef struct CoordinatesTask:
    Py_ssize_t size
    const double* freq
    const double* effect
    const double* people
    bint is_shared  # whether all rows have the first row's people
    double counts_homozygotes[2]
    double is_symmetric
    double signal_offset
    double* branch
    double* count
    double* signal


cdef inline double smaller(double a, double b) noexcept nogil:
    """Return the smaller number, or b if either is NaN."""
    return a if a < b else b


cdef inline double fewest_copies(CopiesTask task, double freq, double odds_ratio, double case_fraction,
                                 double prevalence) noexcept nogil:
    """Return one variant's copies in whichever group has fewest, per person in the study. It has no branches."""
    cdef double least_freq = 1e-60  # keeps the products below from underflowing
    cdef bint is_major = freq > 0.5
    cdef double q = 1 - freq if is_major else freq
    q = least_freq if q < least_freq else q
    cdef double p = 1 - q

    # The odds ratios of one and two minor alleles, and the genotypes' weights among the unaffected.
    cdef double code = task.heterozygote[1] if is_major else task.heterozygote[0]
    cdef double ratio1 = 1.0 if code == 0 else odds_ratio
    cdef double ratio2 = odds_ratio * odds_ratio if code < 0 else odds_ratio
    cdef double weight0 = p * p
    cdef double weight1 = 2 * q * p / (1 + prevalence * (ratio1 - 1))
    cdef double weight2 = q * q / (1 + prevalence * (ratio2 - 1))
    cdef double per_unaffected = 1 / (weight0 + weight1 + weight2)
    cdef double per_affected = 1 / (weight0 + weight1 * ratio1 + weight2 * ratio2)
    cdef double in_affected = (weight1 * ratio1 + 2 * weight2 * ratio2) * per_affected
    cdef double in_unaffected = (weight1 + 2 * weight2) * per_unaffected

    # If q is not the population's, scale the alleles so that the people in whom it was measured have it.
    cdef double affected = (
        task.false_controls + task.freq_includes_cases * case_fraction * (1 - task.false_cases - task.false_controls)
    )
    cdef double scale = (
        2 * q / (affected * in_affected + (1 - affected) * in_unaffected) if task.freq_is_of_study > 0 else 1.0
    )
    cdef double homozygotes = task.counts_homozygotes[1] if is_major else task.counts_homozygotes[0]
    cdef double without_effect = q * q if homozygotes > 0 else 2 * q
    in_affected = weight2 * ratio2 * per_affected * scale * scale if homozygotes > 0 else in_affected * scale
    in_unaffected = weight2 * per_unaffected * scale * scale if homozygotes > 0 else in_unaffected * scale

    # Wrong labels mix the groups.
    cdef double difference = in_affected - in_unaffected
    cdef double in_cases = in_affected - task.false_cases * difference
    cdef double in_controls = in_unaffected + task.false_controls * difference

    # A large effect can make the major allele the rare one among the cases.
    cdef double major_in_cases = (
        per_affected * (2 * weight0 + weight1 * ratio1) * (1 - task.false_cases)
        + per_unaffected * (2 * weight0 + weight1) * task.false_cases
    )
    in_cases = smaller(major_in_cases, in_cases)
    return smaller(
        case_fraction * smaller(without_effect, in_cases), (1 - case_fraction) * smaller(without_effect, in_controls)
    )


cdef inline void count_block(CopiesTask task, CopiesBlock* block) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(BLOCK):
        block.copies[i] = gp_exp(block.minor_effect[i])  # the odds ratio, until the next loop
    for i in range(BLOCK):
        block.copies[i] = fewest_copies(
            task, block.freq[i], block.copies[i], block.case_fraction[i], block.prevalence[i]
        )


cdef void count_copies "count_copies"(void* argument) noexcept nogil:
    """Fill `out`. It works on whole blocks, as a compiler may round rows that do not fill a vector in another way."""
    cdef CopiesTask task = (<CopiesTask*> argument)[0]
    cdef CopiesBlock block
    cdef Py_ssize_t i, size, start = 0
    for i in range(BLOCK):
        block.freq[i] = 0.5
        block.minor_effect[i] = 0
        block.case_fraction[i] = task.case_fraction[0]
        block.prevalence[i] = task.prevalence[0]
    while start < task.size:
        size = min(<Py_ssize_t> BLOCK, task.size - start)
        for i in range(size):
            block.freq[i] = task.freq[start + i]
            block.minor_effect[i] = -task.beta[start + i] if task.freq[start + i] > 0.5 else task.beta[start + i]
        if not task.is_shared:
            for i in range(size):
                block.case_fraction[i] = task.case_fraction[start + i]
                block.prevalence[i] = task.prevalence[start + i]
        count_block(task, &block)
        for i in range(size):
            task.out[start + i] = block.copies[i]
        start += size


cdef inline void place_block(CoordinatesTask task, const double* people) noexcept nogil:
    """Fill the count, the signal and the branch of the first `task.size` rows."""
    cdef Py_ssize_t i
    cdef double q, odds, count, homozygotes, minor_effect, side
    cdef bint is_major
    for i in range(task.size):
        is_major = task.freq[i] > 0.5
        q = 1 - task.freq[i] if is_major else task.freq[i]
        odds = q / (1 - q)
        homozygotes = task.counts_homozygotes[1] if is_major else task.counts_homozygotes[0]
        count = people[i] * odds * (odds if homozygotes > 0 else 2.0)
        count = smaller(MOST_COPIES, count)
        task.count[i] = FEWEST_COPIES if count < FEWEST_COPIES else count
    for i in range(task.size):
        q = 1 - task.freq[i] if task.freq[i] > 0.5 else task.freq[i]
        task.signal[i] = task.signal_offset + fabs(task.effect[i]) * sqrt(1 + task.count[i] * (1 - q) * (1 - q))
    for i in range(task.size):
        is_major = task.freq[i] > 0.5
        minor_effect = -task.effect[i] if is_major else task.effect[i]
        side = 2 - 2 * task.is_symmetric if is_major else 0.0  # a symmetric test needs only the first two branches
        task.branch[i] = side + (1.0 if minor_effect < 0 else 0.0)


cdef void place_variants "place_variants"(void* argument) noexcept nogil:
    cdef CoordinatesTask task = (<CoordinatesTask*> argument)[0]
    cdef Py_ssize_t i, rows_left = task.size
    cdef double shared_people[BLOCK]
    for i in range(BLOCK):
        shared_people[i] = task.people[0]
    while rows_left:
        task.size = min(rows_left, <Py_ssize_t> BLOCK)
        place_block(task, <const double*> shared_people if task.is_shared else task.people)
        task.freq += task.size
        task.effect += task.size
        task.people += 0 if task.is_shared else task.size
        task.branch += task.size
        task.count += task.size
        task.signal += task.size
        rows_left -= task.size


def copies_per_person(const double[::1] freq, const double[::1] beta, const double[::1] case_fraction,
                      const double[::1] prevalence, heterozygote, counts_homozygotes, str freq_of, labels):
    """Return each row's copies in the cases or the controls, with or without the effect, whichever are fewest.

    They are per person in the whole study. The case fraction and the prevalence have one value for each row, or both
    have one for all. `heterozygote` is a pair of its true codes in minor alleles, with -1 for the additive model, and
    `counts_homozygotes` is a pair of flags. `labels` are the proportions of false cases and of false controls.
    """
    result = np.empty(freq.shape[0])
    cdef double[::1] out = result
    cdef CopiesTask task
    if out.shape[0]:
        task.size = out.shape[0]
        task.freq = &freq[0]
        task.beta = &beta[0]
        task.case_fraction = &case_fraction[0]
        task.prevalence = &prevalence[0]
        task.is_shared = prevalence.shape[0] == 1
        task.heterozygote = heterozygote
        task.counts_homozygotes = counts_homozygotes
        task.freq_is_of_study = freq_of != "population"
        task.freq_includes_cases = freq_of == "sample"
        task.false_cases, task.false_controls = labels
        task.out = &out[0]
        with nogil:
            count_copies_at(level(), &task)
    return result


def coordinates(const double[::1] freq, const double[::1] effect, const double[::1] people, counts_homozygotes,
                bint is_symmetric, double signal_offset):
    """Return each row's branch, its count, and its signal plus the offset, as (3, rows).

    numerics/interpolation/power_table.py defines them. `people` has one value for each row, or one for all.
    """
    result = np.empty((3, freq.shape[0]))
    cdef double[:, ::1] out = result
    cdef CoordinatesTask task
    if out.shape[1]:
        task.size = out.shape[1]
        task.freq = &freq[0]
        task.effect = &effect[0]
        task.people = &people[0]
        task.is_shared = people.shape[0] == 1
        task.counts_homozygotes = counts_homozygotes
        task.is_symmetric = is_symmetric
        task.signal_offset = signal_offset
        task.branch = &out[0, 0]
        task.count = &out[1, 0]
        task.signal = &out[2, 0]
        with nogil:
            place_variants_at(level(), &task)
    return result


def near_carrier_chance(const double[::1] freq, const double[::1] people, const double[::1] power):
    """Return the indices of the rows whose power may exceed the chance that these people include a carrier.

    `people` has one value for each row, or one for all.
    """
    result = np.empty(freq.shape[0], np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t i, kept = 0
    cdef Py_ssize_t people_stride = people.shape[0] > 1
    cdef double copies
    cdef bint is_above_bound
    with nogil:
        for i in range(freq.shape[0]):
            copies = min(freq[i], 1 - freq[i]) * people[i * people_stride]
            is_above_bound = power[i] * (1 + copies) > copies  # the chance, 1 − exp(−x), is above x / (1 + x)
            out[kept] = i
            kept += is_above_bound & (copies < <int> CARRIER_IS_CERTAIN)
    return result[:kept]
