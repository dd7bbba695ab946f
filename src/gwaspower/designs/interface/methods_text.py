"""What a design says of itself in a paper's methods section."""

from typing import NamedTuple


class Citation(NamedTuple):
    short: str
    """As the text cites it."""
    full: str

    def __str__(self) -> str:
        return self.short


class MethodsText(NamedTuple):
    text: str
    """Whole sentences in the past tense, on the model and the test."""
    sources: tuple[Citation, ...] = ()
    """Those that the text may cite. It lists only the ones that it does."""
