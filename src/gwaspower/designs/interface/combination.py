"""The registry of designs that combine studies of other designs, and that one option asks for.

The option `design` then names the design of the parts. The type of trait is not known until those are read,
so such a design cannot declare its options and its outcome as one in `DESIGNS` does.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...arguments.options import NamedValues, Option
from .design import Design


class Combined(NamedTuple):
    """A design that was made from a command's options."""

    design: Design
    notes: tuple[str, ...]
    """What the user should be told of how the options and their files were understood."""


class Combination(NamedTuple):
    """How options describe a design that combines several studies."""

    options: Mapping[str, Option]
    """Its own options. Those of the parts' design are taken too."""
    from_values: Callable[[NamedValues], Combined]
    """A function that returns the design. It refuses an option that suits neither it nor its parts."""


COMBINATIONS: dict[str, Combination] = {}
"""Every such design, by the option that asks for it."""
