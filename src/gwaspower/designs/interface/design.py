"""What a design declares and computes, and the registry in which everything else finds it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from ...arguments.frozen import Frozen
from ...arguments.messages import Field, Message, listing, message
from ...arguments.missing import MissingFacts
from ...arguments.options import NamedValues
from ...array_types import Floats, Mask
from ...exceptions import GwaspowerWarning, InputError
from ...numerics.distributions.distribution import Distribution
from ...numerics.rows import Fault, Rows
from .declarations import Outcome, Registration, SampleMakeup, TestedModel
from .file_rules import FileRules
from .methods_text import MethodsText
from .presentation import Presentation
from .simulator import Scenario, Simulator
from .solver_hints import SolverHints


class Design(Frozen, ABC):
    """How a study samples people, how a variant acts on their trait, and which test is run.

    A design is a frozen, keyword-only dataclass whose fields hold what is the same for every variant.
    It declares the three class attributes and implements the four abstract methods. The other members
    have defaults. Code outside the design's folder uses nothing but these members.
    """

    name: ClassVar[str]
    """The value of the option `design` that chooses it."""
    registration: ClassVar[Registration]
    """What the commands need to know of it."""
    outcome: ClassVar[Outcome]
    """What it measures in each person."""

    @abstractmethod
    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        """Return the distribution of each row's test statistic, at that row's effect.

        A row's result may depend on `rows.total`, but not on the other rows. A row that has no
        answer gives NaN, never an error: `faults` is then asked why.
        """

    @abstractmethod
    def null_precision(self, rows: Rows) -> Floats:
        """Return 1 / (standard error · √(n·r2)) of the estimate of beta, for a variant with no effect."""

    @abstractmethod
    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        """Return where too few minor alleles are expected for large-sample theory to be trusted."""

    @abstractmethod
    def simulator(self, scenario: Scenario) -> Simulator:
        """Return what draws studies of one variant and runs the real test on each, with no power formula."""

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        """Yield the known reasons for a NaN result from valid inputs. Any other NaN is a failed fit."""
        limit = self.solver_hints.effect_search.limit
        yield Fault(
            "extreme_effect",
            np.abs(beta) > limit,
            lambda row: f"beta is {beta[row]:g}; it is a log ratio and must be within ±{limit:g}",
        )

    @property
    def tested(self) -> TestedModel:
        """The test that is run."""
        return TestedModel()

    @property
    def sample(self) -> SampleMakeup:
        """How the study comes by its proportion of cases. By default, the field `case_fraction` fixes it."""
        return SampleMakeup(getattr(self, "case_fraction", None))

    @property
    def solver_hints(self) -> SolverHints:
        """How to search for an n or an effect, and how to check alpha and cut any question's rows."""
        return SolverHints()

    @property
    def file_rules(self) -> FileRules:
        """What only a scan needs."""
        return FileRules()

    @property
    def presentation(self) -> Presentation:
        """What only reports and planning tables need."""
        return Presentation(lambda: MethodsText(f"The calculation used the {self.name} design."))

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        """Return the design that a command's options describe. By default each sets the field of its name."""
        settable = [field for field in fields(cls) if field.name != "case_fraction"]  # type: ignore[arg-type]
        required = [field.name for field in settable if field.default is field.default_factory is MISSING]
        values.require(**{name: cls.registration.options[name].example for name in required})
        given = values.among(*(field.name for field in settable))
        if cls.outcome.has_cases:
            if case_fraction is None:
                text = "the {name} design needs {@cases} and {@controls}, or {@case_fraction}"
                raise MissingFacts(message(text, name=cls.name), case_fraction=0.5)
            given["case_fraction"] = case_fraction
        return cls(**given)

    def with_fields(self, **values: Any) -> Self:
        """Return a copy with these fields changed. They may belong to a design that this one is built on."""
        return replace(self, **values)  # type: ignore[type-var]

    def with_case_fraction(self, fraction: float | None) -> Self:
        """Return a copy that expects this proportion of cases in its sample. None changes nothing."""
        if not self.outcome.has_cases or fraction is None:
            return self
        return self.with_fields(case_fraction=fraction)

    def large_sample(self) -> Self:
        """Return the same study under large-sample theory, which makes no allowance for small counts."""
        if self.solver_hints.is_large_sample is None:  # the design has no field `finite_sample`
            return self
        return self.with_fields(finite_sample=False)


DesignClass = TypeVar("DesignClass", bound=type[Design])

DESIGNS: dict[str, type[Design]] = {}
"""Every registered design, by name. The first is the default."""


def register(design: DesignClass) -> DesignClass:
    """Make a design known by its name. This is a class decorator."""
    DESIGNS[design.name] = design
    return design


def designs_where(is_wanted: Callable[[type[Design]], bool]) -> Message:
    """Return the words with which a message offers a choice among the designs that pass this test."""
    wanted = filter(is_wanted, DESIGNS.values())
    return listing((Field("design", each.name, each.__name__) for each in wanted), " or ")


def warn_of_cautions(design: Design) -> None:
    """Issue the design's warnings about its own test.

    Call this directly from a public function, so that the warnings point at the user's line.
    """
    for caution in design.tested.cautions:
        warnings.warn(caution, GwaspowerWarning, stacklevel=3)


def check_design(design: object) -> None:
    """Raise an error that lists the designs, unless this is one."""
    if not isinstance(design, Design):
        *others, last = (each.__name__ for each in DESIGNS.values())
        raise InputError(f"design is {design!r}; make one with {', '.join(others)} or {last}")
