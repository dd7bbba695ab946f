"""Decides whether two studies' effects at a variant are of the same allele, or of opposite ones."""

from typing import NamedTuple

_COMPLEMENTS = {"A": "T", "T": "A", "C": "G", "G": "C"}
_INDEL_CODES = {"I", "D"}

CLEAR_MINOR_FREQ = 0.4
"""A frequency tells two alleles apart if the rarer is below this. At 0.4, a study of 200 people is then four
standard errors from taking the one for the other."""

SAME = "matched"
SWAPPED = "swapped"
OTHER_STRAND = "other_strand"
SWAPPED_OTHER_STRAND = "swapped_other_strand"
BY_FREQUENCY = "strand_by_frequency"
UNCHECKED = "alleles_unchecked"
AMBIGUOUS = "ambiguous_strand"
MISMATCH = "allele_mismatch"


class Alleles(NamedTuple):
    """One study's alleles at a variant, in upper case. One that it does not give is empty."""

    effect: str
    other: str
    freq: float
    """The effect allele's frequency, or NaN."""


class AlleleAlignment(NamedTuple):
    """How a new study's alleles stand to a lead's."""

    status: str
    sign: int
    """What the new effect is multiplied by to be of the lead's effect allele, or 0 if that is not known."""


def align(lead: Alleles, new: Alleles) -> AlleleAlignment:
    """Return how the new study's alleles stand to the lead's."""
    if not (lead.effect and new.effect):
        return AlleleAlignment(UNCHECKED, 1)
    if {lead.effect, lead.other} == _INDEL_CODES:
        new = _with_indel_codes(new)
    elif {new.effect, new.other} == _INDEL_CODES:
        lead = _with_indel_codes(lead)

    if sign := _sign_as_written(lead, new):
        if _is_strand_ambiguous(lead, new):
            sign = sign_by_frequency(lead, new)
            return AlleleAlignment(BY_FREQUENCY if sign else AMBIGUOUS, sign)
        return AlleleAlignment(SAME if sign > 0 else SWAPPED, sign)
    # Only single bases are tried on the other strand, where an indel would have another anchoring base.
    if {new.effect, new.other} <= {*_COMPLEMENTS, ""}:
        flipped = new._replace(effect=_COMPLEMENTS[new.effect], other=_COMPLEMENTS.get(new.other, ""))
        if sign := _sign_as_written(lead, flipped):
            return AlleleAlignment(OTHER_STRAND if sign > 0 else SWAPPED_OTHER_STRAND, sign)
    return AlleleAlignment(MISMATCH, 0)


def sign_by_frequency(lead: Alleles, new: Alleles) -> int:
    """Return 1 if both effect alleles are clearly the minor one or the major, −1 if they differ, or 0."""
    if not all(min(freq, 1 - freq) < CLEAR_MINOR_FREQ for freq in (lead.freq, new.freq)):
        return 0
    return 1 if (lead.freq < 0.5) == (new.freq < 0.5) else -1


def _sign_as_written(lead: Alleles, new: Alleles) -> int:
    """Return the sign if both are on one strand, or 0 if they cannot be. An empty allele fits any."""
    if new.effect == lead.effect:
        return 1 if _may_be_equal(new.other, lead.other) else 0
    return -1 if _may_be_equal(new.effect, lead.other) and _may_be_equal(new.other, lead.effect) else 0


def _may_be_equal(first: str, second: str) -> bool:
    return first == second or not first or not second


def _is_strand_ambiguous(lead: Alleles, new: Alleles) -> bool:
    """Return whether alleles that fit as written are A/T or C/G, and so fit the other way round too."""
    return {lead.effect, lead.other, new.effect, new.other} - {""} in ({"A", "T"}, {"C", "G"})


def _with_indel_codes(alleles: Alleles) -> Alleles:
    """Return an indel's alleles as I for the longer and D for the shorter. Others stay as they are."""
    effect_length, other_length = len(alleles.effect.strip("-")), len(alleles.other.strip("-"))
    if not alleles.other or effect_length == other_length:
        return alleles
    effect, other = "ID" if effect_length > other_length else "DI"
    return alleles._replace(effect=effect, other=other)
