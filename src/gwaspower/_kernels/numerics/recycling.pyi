"""Types for recycling.pyx: the reuse of array memory."""

from collections.abc import Callable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

class Recycler:
    def call(self, function: Callable[[Item], Result], argument: Item) -> Result: ...
    def close(self) -> None: ...
