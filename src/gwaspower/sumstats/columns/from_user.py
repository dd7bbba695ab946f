"""Gives roles to the columns that the user named, and takes them from the columns that those displace."""

from collections.abc import Collection

from ...io.tables.table import column_index
from ..layouts.records import EFFECT_ROLES, FREQUENCY_ROLES, MINOR_ROLES
from .draft import DraftChoice
from .role_columns import RoleColumn
from .words import suggests


def take_named_columns(draft: DraftChoice) -> None:
    """Put each column that the user named in its role, whatever its values."""
    table = draft.search.table
    named = draft.search.named
    for role in displaced_roles(named):
        draft.by_role.pop(role, None)
    for role, name in named.items():
        index = column_index(table.names, name, table.name)
        draft.by_role[role] = RoleColumn(table.names[index], index)
    _swap_alleles_if_named(draft)
    _drop_n_if_named_as_effective(draft)
    _keep_named_maf_minor(draft)


def displaced_roles(named: Collection[str]) -> set[str]:
    """Return the roles that only the user may now fill, as a scan might prefer them to the named ones."""
    displaced: set[str] = set()
    for group in (FREQUENCY_ROLES, EFFECT_ROLES):
        if any(role in named for role in group):
            displaced.update(group)
    if "n" in named:
        displaced.add("effective_n")
    return displaced


def _swap_alleles_if_named(draft: DraftChoice) -> None:
    """Make the layout's effect allele the other one, if the user named its other allele as the effect's."""
    by_role = draft.by_role
    if "effect_allele" in draft.search.named and by_role.get("other_allele") == by_role["effect_allele"]:
        del by_role["other_allele"]
        if usual_effect_allele := draft.search.find_in_layout("effect_allele"):
            by_role["other_allele"] = usual_effect_allele


def _drop_n_if_named_as_effective(draft: DraftChoice) -> None:
    named = draft.search.named
    if "effective_n" in named and "n" not in named and draft.by_role.get("n") == draft.by_role["effective_n"]:
        del draft.by_role["n"]


def _keep_named_maf_minor(draft: DraftChoice) -> None:
    """Take a frequency that the user named as the minor allele's, if its name says so in a generic table."""
    name = draft.search.named.get("freq")
    if name is None or not draft.search.is_generic:
        return
    for role in MINOR_ROLES:
        if suggests(name, role):
            draft.by_role[role] = draft.by_role.pop("freq")
