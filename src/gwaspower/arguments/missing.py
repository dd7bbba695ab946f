"""Facts that a user has left out, gathered so that one error names them all."""

from collections.abc import Sequence
from types import TracebackType
from typing import Any

from ..exceptions import InputError
from .messages import listing


class Placeholder(str):
    """Stands in an example for what cannot be made up, such as the name of the user's own file."""


class MissingFacts(InputError):
    """`example` holds values, by option, with which the work could go on."""

    def __init__(self, text: str, /, **example: Any) -> None:
        super().__init__(text)
        self.example = example
        self.each: Sequence[str] = [text]

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args  # so that no pickle names this module


class Missing:
    """Each `with` block may raise `MissingFacts`. `check` then raises them all as one."""

    def __init__(self) -> None:
        self._texts: list[str] = []
        self.example: dict[str, Any] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: Any, error: BaseException | None, __: TracebackType | None) -> bool:
        if isinstance(error, MissingFacts):
            self._texts += error.each
            self.example |= error.example
        return isinstance(error, MissingFacts)

    def __bool__(self) -> bool:
        return bool(self._texts)

    def check(self) -> None:
        if not self._texts:
            return
        lines = ["several facts are missing:"] * (len(self._texts) > 1) + self._texts
        error = MissingFacts(listing(lines, "\n  - "), **self.example)
        error.each = self._texts
        raise error
