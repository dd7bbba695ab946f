"""What a design says of itself in a paper's methods section."""

from typing import NamedTuple


class Citation(NamedTuple):
    """A published source. In an f-string it gives its short form."""

    short: str
    """The form in which the text cites it."""
    full: str
    """Its entry in the list of references."""

    def __str__(self) -> str:
        return self.short


class MethodsText(NamedTuple):
    """A design's part of a methods paragraph, with its sources."""

    text: str
    """Whole sentences in the past tense, on the model and the test."""
    sources: tuple[Citation, ...] = ()
    """The sources that the text may cite. A report lists only those that it does cite."""
