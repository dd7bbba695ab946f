"""The base of designs, covariates and methods: immutable objects that compare by value."""

from collections.abc import Hashable
from dataclasses import fields
from typing import Any

import numpy as np


class Frozen:
    """Equality and hashing for frozen dataclasses whose fields may be arrays."""

    def comparison_key(self) -> tuple[Hashable, ...]:
        values = (getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is type(self) and self.comparison_key() == other.comparison_key()
        )

    def __hash__(self) -> int:
        return hash(self.comparison_key())

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {name: value for name, value in state.items() if not isinstance(value, Unstated)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields alone: older pickles also hold cached values, and lack newer fields."""
        set_fields(self, **{f.name: state.get(f.name, f.default) for f in fields(self)})  # type: ignore[arg-type]


def set_fields(instance: object, **values: object) -> None:
    """Store checked values while a frozen object is being made."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


class Unstated(str):
    """A field's default that equals the plain value, but shows that the user did not choose it."""

    def __deepcopy__(self, memo: object) -> "Unstated":
        return self

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)
