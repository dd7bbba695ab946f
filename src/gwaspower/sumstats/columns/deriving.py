"""Fills the roles that have no column with what the table's other columns imply."""

from .draft import DraftChoice


def derive_open_roles(draft: DraftChoice) -> None:
    """Fill each open role that a formula can give. A second call fills those that have opened since."""
