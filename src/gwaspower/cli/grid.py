"""Every combination of some lists of values, seen as an array with an axis for each list."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments.options import NamedValues

Place = tuple[slice, ...]
"""The index of some rows in an array of a grid's shape."""


class GridBlock(NamedTuple):
    """Some rows of a grid. A value that differs between them is an array that broadcasts to their place."""

    place: Place
    values: NamedValues


@dataclass(frozen=True)
class Grid:
    """The rows of a planning table. The lists that come last change fastest."""

    lists: Mapping[str, Sequence[Any]]
    memory: dict[Hashable, Any] = field(default_factory=dict)
    """What the rows share through `NamedValues.once`."""

    @cached_property
    def axes(self) -> list[str]:
        """The names of the lists that have more than one value."""
        return [name for name, values in self.lists.items() if len(values) > 1]

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(len(self.lists[name]) for name in self.axes)

    @property
    def first_row(self) -> NamedValues:
        """The first value of each list."""
        return NamedValues({name: values[0] for name, values in self.lists.items()}, self.memory)

    def column(self, name: str) -> NDArray[Any]:
        """Return one list as an array that broadcasts to the grid's shape."""
        values = self.lists[name]
        dtype = float if isinstance(values[0], float) else object  # a seed may not fit in 64 bits
        shape = [len(values) if axis == name else 1 for axis in self.axes]
        return np.array(values, dtype).reshape(shape)

    def blocks(self, together: Collection[str] = ()) -> Iterator[GridBlock]:
        """Yield the blocks whose rows differ only in the lists `together`, ordered by their first rows.

        With no such lists, each block is one row.
        """
        shared = self.first_row | {name: self.column(name) for name in self.axes if name in together}
        apart = [name for name in self.axes if name not in together]
        for indices in product(*(range(len(self.lists[name])) for name in apart)):
            values = NamedValues(shared, self.memory)
            place = dict.fromkeys(self.axes, slice(None))
            for name, index in zip(apart, indices, strict=True):
                values[name] = self.lists[name][index]
                place[name] = slice(index, index + 1)
            yield GridBlock(tuple(place.values()), values)

    def halves(self) -> tuple["Grid", "Grid"]:
        """Return the earlier and the later rows of a grid that has more than one."""
        name = self.axes[0]
        values = self.lists[name]
        middle = len(values) // 2
        earlier = replace(self, lists={**self.lists, name: values[:middle]})
        later = replace(self, lists={**self.lists, name: values[middle:]})
        return earlier, later
