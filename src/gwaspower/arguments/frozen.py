"""The base of designs, covariates and methods: immutable objects that compare and pickle by their fields."""

from collections.abc import Hashable
from dataclasses import fields
from typing import Any

import numpy as np


class Unstated(str):
    """A field's default, which reads as the plain string but shows that the user did not choose it.

    A scan fills such a field from its file. So a frozen object that has it differs from one in which the
    user stated the same string.
    """

    def __deepcopy__(self, memo: object) -> "Unstated":
        return self

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Pickle as the plain string, so that no pickle names this module."""
        return str, (str(self),)


class Frozen:
    """Gives equality, hashing and pickling to frozen dataclasses whose fields may be arrays."""

    def comparison_key(self) -> tuple[Hashable, ...]:
        """Return the value by which objects of one class are compared and hashed."""
        return tuple(_comparable(getattr(self, field.name)) for field in fields(self))  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self.comparison_key() == other.comparison_key()
        )

    def __hash__(self) -> int:
        return hash(self.comparison_key())

    def __getstate__(self) -> dict[str, Any]:
        """Return the stated fields. Those that are left out get their defaults again on loading."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {name: value for name, value in state.items() if not isinstance(value, Unstated)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields alone: older pickles also hold cached values, and lack newer fields."""
        values = {field.name: state.get(field.name, field.default) for field in fields(self)}  # type: ignore[arg-type]
        set_fields(self, **values)


def _comparable(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, Unstated):
        return "unstated", value
    return value


def set_fields(instance: object, **values: object) -> None:
    """Store checked values while a frozen object is being made."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
