"""Settles which allele is the effect's, and which allele a table's frequency belongs to."""

from ..layouts.records import FREQUENCY_ROLES, MINOR_ROLES
from .draft import DraftChoice
from .implied_counts import COPIES, frequency_role_of
from .role_columns import RoleColumn
from .search import ColumnSearch
from .words import words_of

# The meanings with which a frequency's name can point to a column of alleles, as ALT_AF and FREQ2 do.
_ALLELE_MEANINGS = frozenset({"alt", "ref", "other", "zero", "one", "two"})


def take_alt_as_effect_allele(draft: DraftChoice) -> None:
    """Make ALT the effect allele, if no other column is that or might be."""
    is_open = "effect_allele" not in draft.by_role and "effect_allele" not in draft.doubts
    if is_open and "alt" in draft.by_role:
        draft.by_role["effect_allele"] = draft.by_role["alt"]


def settle_frequency_allele(draft: DraftChoice) -> bool:
    """Fill the role `freq_allele`, where the frequency is of a column other than the effect allele's.

    Return whether the frequency's name says that it is the other allele's, but points to no column.
    """
    search = draft.search
    by_role = draft.by_role
    role = next((role for role in (*FREQUENCY_ROLES, COPIES) if role in by_role), None)
    if role is None or "freq_allele" in by_role:
        return False
    if (frequency_role_of(by_role[role]) if role == COPIES else role) in MINOR_ROLES:
        if minor_allele := search.find("minor_allele"):
            by_role["freq_allele"] = minor_allele
        return False

    layout_vouches = not (search.is_generic or role in draft.guessed or role in search.named)
    if layout_vouches:
        return False
    name = search.analyses.stem(by_role[role].name)
    allele = _allele_column_named_in(search, name)
    if allele is None:
        return "other" in words_of(name).meanings
    if "effect_allele" in by_role and allele != by_role["effect_allele"]:
        by_role["freq_allele"] = allele
    return False


def effect_allele_is_bare_a1(draft: DraftChoice) -> bool:
    """Return whether the effect allele rests on the name A1 alone, which some programs give the other."""
    column = draft.by_role.get("effect_allele")
    if column is None or "effect_allele" in draft.search.named:
        return False
    return draft.search.is_generic and words_of(column.label).meanings == {"allele", "one"}


def _allele_column_named_in(search: ColumnSearch, frequency_name: str) -> RoleColumn | None:
    """Return the column of alleles that a frequency's name points to, if there is one."""
    allele = _allele_meaning(search, frequency_name)
    if allele is None:
        return None
    for column in search.columns():
        meanings, affixes = words_of(column.label)
        holds_alleles = allele in ("alt", "ref") or "allele" in meanings
        if holds_alleles and meanings - {"allele", "effect"} == {allele} and not affixes:
            return column
    return None


def _allele_meaning(search: ColumnSearch, frequency_name: str) -> str | None:
    """Return the one of `_ALLELE_MEANINGS` that a frequency's name has, or None for none or several."""
    meanings = words_of(frequency_name).meanings
    if "risk_or_ref" in meanings and "risk" not in " ".join(search.table.names).lower():
        return "ref"  # RAF is the risk allele's frequency only in a table that has a risk allele
    if frequency_name.upper() in ("AF", "AC"):
        return "alt"  # as in a VCF
    alleles = list(meanings & _ALLELE_MEANINGS)
    return alleles[0] if len(alleles) == 1 else None
