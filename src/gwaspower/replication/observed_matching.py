"""Chooses each lead's row among a new study's, and turns its effect to the lead's effect allele."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from ..arguments.messages import message
from ..array_types import Floats
from . import alleles
from .alleles import AlleleAlignment, Alleles, align, sign_by_frequency
from .observed_reading import LeadIdentities, ObservedRow, ObservedRows

NOT_FOUND = "not_found"
DUPLICATE = "duplicate"
NO_ESTIMATE = "no_estimate"
OTHER_CODING = "other_allele_coded"

_ON_OTHER_STRAND = (alleles.OTHER_STRAND, alleles.SWAPPED_OTHER_STRAND)
_TOLD_BY_LETTERS = (alleles.SAME, alleles.SWAPPED, *_ON_OTHER_STRAND)
# A corrected test's z is within this factor of the effect over its standard error, or within rounding of it.
# A p-value that is further off is of another analysis, such as that of both studies together.
_CORRECTION_FACTOR = 1.5
_Z_ROUNDING = 0.5
_FEWEST_TO_JUDGE = 3  # leads; fewer may disagree by chance


@dataclass(frozen=True, kw_only=True)
class MatchedResults:
    """The new study's result for each lead. The numbers are NaN for a lead that has none."""

    beta: Floats
    """The effect of the lead's effect allele."""
    se: Floats
    z: Floats
    """The statistic that it is judged by, which has the sign of `beta`."""
    status: Sequence[str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Choice(NamedTuple):
    status: str
    sign: int = 0
    row: ObservedRow | None = None
    is_by_name: bool = False


def match_leads(
    leads: LeadIdentities, rows: ObservedRows, *, can_swap: bool, uses_p: bool = True
) -> MatchedResults:
    """Return each lead's result: by name, or else by locus.

    `can_swap` says whether naming the other allele only changes the sign of the estimate, as it does not in a
    dominant or recessive test. With `uses_p`, a z is that of the row's p-value where it has one.
    """
    warnings = []
    by_locus = rows.by_locus
    if _builds_seem_to_differ(leads, rows):
        by_locus = [[] for _ in by_locus]
        warnings.append(
            f"most leads that match by name have other positions in {rows.table_name}, as on another genome "
            "build, so none was matched by position"
        )
    choices = []
    for lead, locus, named, located in zip(
        leads.alleles, leads.keys.loci, rows.by_name, by_locus, strict=True
    ):
        with_both = [row for row in named if row.locus_key == int(locus)]
        choices.append(_usable(_choose(lead, with_both, named, located), can_swap))
    if _frequencies_are_opposite(leads.alleles, choices):
        choices = [
            _Choice(alleles.AMBIGUOUS) if each.status == alleles.BY_FREQUENCY else each for each in choices
        ]
        text = (
            "most leads' effect alleles are the minor allele in one study and the major in the other, so one "
            "file's frequencies or effects may be of its other allele, and no strand was told by frequency; "
            "check {name}, whose columns {@observed_columns} can name"
        )
        warnings.append(message(text, name=rows.table_name))

    matched = [each for each in choices if each.row]
    by_name = sum(each.is_by_name for each in matched)
    note = f"{by_name:,} leads were matched by name and {len(matched) - by_name:,} by position"
    beta = np.array([each.sign * each.row.beta if each.row else nan for each in choices])
    se = np.array([each.row.se if each.row else nan for each in choices])
    size_of_p = np.array([each.row.size_of_p if each.row and uses_p else nan for each in choices])
    size, doubts = _sizes(np.abs(beta / se), size_of_p)
    return MatchedResults(
        beta=beta,
        se=se,
        z=np.sign(beta) * size,
        status=[each.status for each in choices],
        notes=(*rows.notes, note),
        warnings=(*warnings, *doubts),
    )


def _sizes(wald: Floats, of_p: Floats) -> tuple[Floats, list[str]]:
    """Return each |z|, which is that of its p-value unless the estimate belies it, and a warning of those."""
    is_belied = np.maximum(wald, of_p) > _CORRECTION_FACTOR * np.minimum(wald, of_p) + _Z_ROUNDING
    text = (
        f"in {is_belied.sum():,} of the leads the observed p-value is far from that of the effect over its "
        "standard error, as if it were of another analysis, so it was not used"
    )
    return np.where(np.isnan(of_p) | is_belied, wald, of_p), [text] if is_belied.any() else []


def _choose(
    lead: Alleles,
    with_both: Sequence[ObservedRow],
    named: Sequence[ObservedRow],
    located: Sequence[ObservedRow],
) -> _Choice:
    """Return the one row that fits the lead's alleles, from the first of these groups that has any."""
    for group, is_by_name in ((with_both, True), (named, True), (located, False)):
        fitting = _best_fitting(lead, group)
        if len(fitting) > 1:
            return _Choice(DUPLICATE)
        if fitting:
            alignment, row = fitting[0]
            return _Choice(alignment.status, alignment.sign, row, is_by_name)
    return _Choice(alleles.MISMATCH if named or located else NOT_FOUND)


def _best_fitting(lead: Alleles, rows: Sequence[ObservedRow]) -> list[tuple[AlleleAlignment, ObservedRow]]:
    """Return the rows whose alleles fit as they are written, or else those that fit on the other strand."""
    aligned = [(align(lead, row.alleles), row) for row in rows]
    fitting = [pair for pair in aligned if pair[0].status != alleles.MISMATCH]
    return [pair for pair in fitting if pair[0].status not in _ON_OTHER_STRAND] or fitting


def _usable(choice: _Choice, can_swap: bool) -> _Choice:
    """Return the choice, without its row if that cannot be compared with the lead."""
    if choice.row is None or not choice.sign:
        return _Choice(choice.status)
    if not (isfinite(choice.row.beta) and isfinite(choice.row.se) and choice.row.se > 0):
        return _Choice(NO_ESTIMATE)
    return _Choice(OTHER_CODING) if choice.sign < 0 and not can_swap else choice


def _builds_seem_to_differ(leads: LeadIdentities, rows: ObservedRows) -> bool:
    has_moved = [
        all(row.locus_key != locus for row in named)
        for locus, named in zip(leads.keys.loci.tolist(), rows.by_name, strict=True)
        if locus and any(row.locus_key for row in named)
    ]
    return _most_are(has_moved)


def _frequencies_are_opposite(leads: Sequence[Alleles], choices: Sequence[_Choice]) -> bool:
    """Return whether frequencies contradict the letters, in most leads where both tell the alleles apart."""
    agreements = [
        choice.sign * sign_by_frequency(lead, choice.row.alleles)
        for lead, choice in zip(leads, choices, strict=True)
        if choice.row and choice.status in _TOLD_BY_LETTERS
    ]
    return _most_are([agreement < 0 for agreement in agreements if agreement])


def _most_are(findings: Sequence[bool]) -> bool:
    return len(findings) >= _FEWEST_TO_JUDGE and sum(findings) > len(findings) / 2
