"""The scales on which effects are stated."""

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

    name: ClassVar[str]
    """Its option and its output column."""
    help: ClassVar[str]
    trait_type: ClassVar[str]
    allowed: ClassVar[Range]
    depends_on_n: ClassVar[bool] = True
    """Whether it describes the test's result rather than the variant."""

    def __post_init__(self) -> None:
        set_fields(self, value=self.allowed.frozen(self.name, self.value))

    @classmethod
    @abstractmethod
    def to_beta(cls, design: Any, rows: Rows, value: Floats) -> Floats:
        """Each row's beta; NaN where no beta has this value, for a reason that `faults` gives."""

    @classmethod
    @abstractmethod
    def from_beta(cls, design: Any, rows: Rows, beta: Floats) -> Floats:
        """The inverse of `to_beta`."""

    @classmethod
    def faults(cls, design: Any, rows: Rows, value: Floats) -> Iterator[Fault]:
        yield from ()


class EffectScale(NamedTuple):
    """What a design's `beta` is, and how else its effect may be given."""

    label: str
    """For the axis of a picture."""
    ratios: tuple[str, ...] = ()
    """Names for exp(beta), such as "odds_ratio". Results use the first."""
    forms: tuple[type[Effect], ...] = ()
    qualifier: str = ""
    """What a report puts before the name of its ratio."""

    @property
    def names(self) -> tuple[str, ...]:
        return *sorted(self.ratios), "beta", *(form.name for form in self.forms)


class EffectSearch(NamedTuple):
    """Sizes of effect: the first to try, a step that cannot skip a peak of power, and the last."""

    first: float
    step: float
    limit: float


LOG_RATIO_SEARCH = EffectSearch(first=0.1, step=0.75, limit=LARGEST_LOG_RATIO)


def within_limit(beta: Floats, limit: float = LOG_RATIO_SEARCH.limit) -> Floats:
    """Effects, with NaN for those beyond what the design computes. The default is for log ratios."""
    if -limit <= beta.min() and beta.max() <= limit:
        return beta
    return np.where(np.abs(beta) <= limit, beta, np.nan)
