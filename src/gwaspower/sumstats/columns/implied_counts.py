"""Derives a frequency from an allele count and a size from an allele number, and finds the missing calls.

What needs the user's options too is left in `by_role` under one of the keys below, which are not roles.
`scanning/plan/derived_roles.py` and `scanning/plan/missing_calls.py` take it from there.
"""

import numpy as np

from ...array_types import Floats, Mask
from ..layouts import formulas
from ..layouts.records import COUNT_ROLES, FREQUENCY_ROLES
from .draft import DraftChoice
from .from_user import displaced_roles
from .partners import go_together, mostly, of_genotypes, partners
from .role_columns import RoleColumn
from .unused import RejectedColumn
from .values import LEAST_FIT_TO_GUESS
from .words import says_percent, words_of

COPIES = "copies"
"""The count of an allele, in a table that has no frequency and no size to divide it by."""
MISSING_COUNT = "missing_count"
"""The number of people whose genotype is missing."""
MISSING_RATE = "missing_rate"
"""Their proportion."""


def derive_size(draft: DraftChoice) -> None:
    """Take n as half the allele number, if the table has no other count of people."""
    if any(_is_filled(draft, role) for role in COUNT_ROLES):
        return
    for alleles in of_genotypes(draft, "allele_number"):
        n = RoleColumn.computed(formulas.people_from_alleles, alleles)
        if draft.search.fit("effective_n", n, is_guess=True) >= LEAST_FIT_TO_GUESS:  # which allows a small n
            _displace_empty_column(draft, "n")
            draft.by_role["n"] = n
            draft.doubts.pop("n", None)
            return


def derive_frequency(draft: DraftChoice) -> None:
    """Take the frequency as an allele's count over all the alleles, if the table has no other."""
    is_displaced = "freq" in displaced_roles(draft.search.named)
    if is_displaced or any(_is_filled(draft, role) for role in FREQUENCY_ROLES):
        return
    draft.by_role.pop(COPIES, None)
    for copies in _allele_counts(draft):
        freq = _over_all_alleles(draft, copies)
        if freq is None:
            _displace_empty_column(draft, frequency_role_of(copies))
            draft.by_role.setdefault(COPIES, copies)
        elif mostly(draft, freq, _are_proportions):
            _displace_empty_column(draft, frequency_role_of(copies))
            draft.by_role[frequency_role_of(copies)] = freq
            draft.by_role.pop(COPIES, None)
            return


def frequency_role_of(copies: RoleColumn) -> str:
    """Return the role of the frequency that this allele count gives."""
    return "minor_freq" if "minor" in words_of(copies.name).meanings else "freq"


def take_missing_calls(draft: DraftChoice) -> None:
    """Find the column that says how many people, or what proportion of them, have no genotype."""
    if MISSING_COUNT in draft.by_role or MISSING_RATE in draft.by_role:
        return
    found = [_as_missing_calls(draft, column) for column in of_genotypes(draft, "missing_calls")]
    for column in of_genotypes(draft, "call_rate"):
        found.append((MISSING_RATE, RoleColumn.computed(formulas.rate_from_call_rate, column)))
    for key, column in found:
        if mostly(draft, column, _are_counts if key == MISSING_COUNT else _are_proportions):
            draft.by_role[key] = column
            return


def _as_missing_calls(draft: DraftChoice, column: RoleColumn) -> tuple[str, RoleColumn]:
    """Return the key and the values of a column of missing calls, as its name or else its values show."""
    meanings = words_of(column.name).meanings
    has_percent_signs = any(text.endswith("%") for text in draft.search.distinct_texts(column))
    if says_percent(column.name) and not has_percent_signs:
        return MISSING_RATE, RoleColumn.computed(formulas.rate_from_percent, column)
    if meanings & {"rate", "freq"}:
        return MISSING_RATE, column
    values = column.numbers(draft.search.sample).values
    is_count = "number" in meanings or not (values % 1 > 0).any()
    return (MISSING_COUNT if is_count else MISSING_RATE), column


def _displace_empty_column(draft: DraftChoice, role: str) -> None:
    """Take its role from a column that is empty so far. The scan stops if later rows fill it."""
    if column := draft.by_role.pop(role, None):
        draft.leave_unused(RejectedColumn(role, column, least_fit=0))


def _is_filled(draft: DraftChoice, role: str) -> bool:
    """Return whether the role has a column that the user named, or that has numbers in the first rows."""
    if role not in draft.by_role:
        return False
    return role in draft.search.named or not draft.search.has_no_numbers(draft.by_role[role])


def _allele_counts(draft: DraftChoice) -> list[RoleColumn]:
    """Return the columns that may count an allele in everyone. Those of a known allele come first."""
    counts = sorted(of_genotypes(draft, "copies"), key=frequency_role_of)
    for in_cases in of_genotypes(draft, "case_copies"):
        of_allele = words_of(in_cases.name).meanings - {"case"}
        for in_controls in partners(draft, "control_copies", in_cases):
            if words_of(in_controls.name).meanings - {"control"} == of_allele:
                counts.append(RoleColumn.computed(formulas.total, in_cases, in_controls))
    return [copies for copies in counts if mostly(draft, copies, _are_counts)]


def _over_all_alleles(draft: DraftChoice, copies: RoleColumn) -> RoleColumn | None:
    """Return the count over the allele number, or else over twice the people, if the table has either."""
    for alleles in partners(draft, "allele_number", copies):
        if mostly(draft, alleles, _are_counts):
            return RoleColumn.computed(np.divide, copies, alleles)
    for roles in (("cases", "controls"), ("n",)):
        if all(_counts_the_people_of(draft, role, copies) for role in roles):
            people = (draft.by_role[role] for role in roles)
            return RoleColumn.computed(formulas.freq_from_allele_count, copies, *people)
    return None


def _counts_the_people_of(draft: DraftChoice, role: str, copies: RoleColumn) -> bool:
    if not _is_filled(draft, role):
        return False
    is_shared = not draft.search.analyses.affixes(copies.name)
    return is_shared or role in draft.search.named or go_together(draft, copies, draft.by_role[role])


def _are_counts(values: Floats) -> Mask:
    return values >= 0


def _are_proportions(values: Floats) -> Mask:
    return (values >= 0) & (values <= 1)
