"""Aligning a new study's alleles with a lead's."""

from math import nan

import pytest

from gwaspower.replication.alleles import Alleles, align


def alleles(pair, freq=nan):
    return Alleles(*pair.split("/"), freq)


@pytest.mark.parametrize(
    ("lead", "new", "status", "sign"),
    [
        ("A/G", "A/G", "matched", 1),
        ("A/G", "G/A", "swapped", -1),
        ("A/G", "T/C", "other_strand", 1),
        ("A/G", "C/T", "swapped_other_strand", -1),
        ("A/G", "A/C", "allele_mismatch", 0),
        ("A/G", "A/T", "allele_mismatch", 0),
        ("A/T", "C/G", "allele_mismatch", 0),
        ("A/T", "A/T", "ambiguous_strand", 0),
        ("C/G", "G/C", "ambiguous_strand", 0),
        ("A/AT", "AT/A", "swapped", -1),
        ("A/AT", "T/TA", "allele_mismatch", 0),
        ("A/AT", "A/ATT", "allele_mismatch", 0),
        ("A/AT", "I/D", "swapped", -1),
        ("D/I", "-/T", "matched", 1),
        ("A/G", "I/D", "allele_mismatch", 0),
        # Some programs give the effect allele alone.
        ("A/G", "A/", "matched", 1),
        ("A/G", "G/", "swapped", -1),
        ("A/G", "C/", "swapped_other_strand", -1),
        ("G/", "A/G", "swapped", -1),
        ("A/", "G/", "swapped", -1),
        ("A/T", "A/", "ambiguous_strand", 0),
        ("A/", "T/", "ambiguous_strand", 0),
        ("A/G", "/", "alleles_unchecked", 1),
    ],
)
def test_alleles_are_aligned_by_their_letters(lead, new, status, sign):
    assert align(alleles(lead), alleles(new)) == (status, sign)
    assert align(alleles(new), alleles(lead)) == (status, sign)


@pytest.mark.parametrize("new", ["A/T", "T/A"])
@pytest.mark.parametrize(
    ("lead_freq", "new_freq", "sign"),
    [(0.2, 0.25, 1), (0.2, 0.75, -1), (0.9, 0.7, 1), (0.45, 0.2, 0), (0.2, 0.55, 0), (0.2, nan, 0)],
)
def test_only_clear_frequencies_tell_an_ambiguous_strand(new, lead_freq, new_freq, sign):
    status = "strand_by_frequency" if sign else "ambiguous_strand"
    assert align(alleles("A/T", lead_freq), alleles(new, new_freq)) == (status, sign)
