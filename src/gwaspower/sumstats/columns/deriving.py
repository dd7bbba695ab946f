"""Fills the roles that have no column with what the table's other columns imply.

The layouts have formulas for their own programs' columns. These serve any table, and find their sources by
the words in `vocabulary.py`.
"""

from .draft import DraftChoice
from .implied_counts import derive_frequency, derive_size, take_missing_calls
from .implied_errors import derive_standard_errors, take_effect_from_interval


def derive_open_roles(draft: DraftChoice) -> None:
    """Fill each open role that a formula can give. A second call fills those that have opened since."""
    take_effect_from_interval(draft)
    derive_standard_errors(draft)
    derive_size(draft)
    derive_frequency(draft)
    take_missing_calls(draft)
