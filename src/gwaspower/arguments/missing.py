"""Facts that a user has left out, gathered so that one error names them all."""

from collections.abc import Sequence
from types import TracebackType
from typing import Any

from ..exceptions import InputError
from .messages import listing


class Placeholder(str):
    """Text that stands in an example for what cannot be made up, such as the name of the user's file."""


class MissingFacts(InputError):
    """An error that says what the user has left out.

    Attributes
    ----------
    example : dict
        Values, by option, with which the work could go on.
    each : sequence of str
        One message for each of the errors that were gathered into this one.
    """

    def __init__(self, text: str, /, **example: Any) -> None:
        super().__init__(text)
        self.example = example
        self.each: Sequence[str] = [text]

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args  # so that no pickle names this module


class MissingFactsCollector:
    """A context manager that catches and gathers `MissingFacts`, so that `check` can raise them as one.

    One object serves any number of `with` blocks. It is true once it has caught an error.
    """

    def __init__(self) -> None:
        self._texts: list[str] = []
        self.example: dict[str, Any] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if isinstance(error, MissingFacts):
            self._texts += error.each
            self.example |= error.example
        return isinstance(error, MissingFacts)

    def __bool__(self) -> bool:
        return bool(self._texts)

    def check(self) -> None:
        """Raise one error that lists every fact that was found missing, if any was."""
        if not self._texts:
            return
        lines = self._texts
        if len(lines) > 1:
            lines = ["several facts are missing:", *lines]
        error = MissingFacts(listing(lines, "\n  - "), **self.example)
        error.each = self._texts
        raise error
