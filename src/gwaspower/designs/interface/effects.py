"""The scales and forms in which effects are stated, and the range over which they are searched."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arguments.frozen import Frozen, set_fields
from ...arguments.ranges import Range
from ...array_types import Floats
from ...numerics.rows import LARGEST_LOG_RATIO, Fault, Rows


@dataclass(frozen=True, eq=False)
class Effect(Frozen, ABC):
    """An effect in a form other than beta. It stands in place of `beta` for a design that lists the form."""

    value: Any
    """The effect in this form: a float, or a read-only array."""

    name: ClassVar[str]
    """The name of its option and of its output column."""
    help: ClassVar[str]
    """The help of its option."""
    trait_type: ClassVar[str]
    """The type of trait that it is for."""
    allowed: ClassVar[Range]
    """The values that it may take."""
    depends_on_n: ClassVar[bool] = True
    """Whether it describes the test's result rather than the variant."""

    def __post_init__(self) -> None:
        set_fields(self, value=self.allowed.frozen(self.name, self.value))

    @classmethod
    @abstractmethod
    def to_beta(cls, design: Any, rows: Rows, value: Floats) -> Floats:
        """Return each row's beta, or NaN where no beta has this value, for a reason that `faults` gives."""

    @classmethod
    @abstractmethod
    def from_beta(cls, design: Any, rows: Rows, beta: Floats) -> Floats:
        """Return each row's effect in this form. This is the inverse of `to_beta`."""

    @classmethod
    def faults(cls, design: Any, rows: Rows, value: Floats) -> Iterator[Fault]:
        """Yield the reasons why `to_beta` gives NaN in some rows."""
        yield from ()


class EffectScale(NamedTuple):
    """What a design's `beta` is, and how else its effect may be given."""

    label: str
    """What the axis of a picture calls the effect."""
    ratios: tuple[str, ...] = ()
    """Names for exp(beta), such as "odds_ratio". Results use the first."""
    forms: tuple[type[Effect], ...] = ()
    """The other forms in which the effect may be given."""
    qualifier: str = ""
    """What a report puts before the name of its ratio."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every option that gives the effect."""
        return *sorted(self.ratios), "beta", *(form.name for form in self.forms)


class EffectSearch(NamedTuple):
    """How the search for a detectable effect walks outwards from 0. All three are absolute sizes of beta."""

    first: float
    """The first effect to try."""
    step: float
    """The longest step while the effect is small. It must be too short to skip a peak of power."""
    limit: float
    """The largest effect that the design computes."""


# It starts at a ratio of about 1.1, which is usual in a GWAS. A step can about double the ratio.
LOG_RATIO_SEARCH = EffectSearch(first=0.1, step=0.75, limit=LARGEST_LOG_RATIO)


def within_limit(beta: Floats, limit: float = LOG_RATIO_SEARCH.limit) -> Floats:
    """Return the effects, with NaN for those beyond ±`limit`. The default limit is for log ratios."""
    if -limit <= beta.min() and beta.max() <= limit:
        return beta  # the usual case, which needs no copy
    return np.where(np.abs(beta) <= limit, beta, np.nan)
