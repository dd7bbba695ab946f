"""What a design adds to a report and to a planning table."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .methods_text import MethodsText


def _no_columns(*arguments: Any, **keywords: Any) -> dict[str, Any]:
    return {}


class Presentation(NamedTuple):
    """The functions with which a design describes itself to a reader."""

    methods_text: Callable[[], MethodsText]
    """A function that returns the design's part of a report's methods paragraph."""
    further_columns: Callable[..., dict[str, Any]] = _no_columns
    """A function of freq, the effect, n, alpha and r2 that returns a planning table's further columns."""
    expected_counts: Callable[[Any], dict[str, Any]] = _no_columns
    """A function of n that returns the counts that a planning table shows beside it, by plural name."""
