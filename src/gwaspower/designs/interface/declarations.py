"""The facts that a design states about itself: its options, its outcome, its sample and its test."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...arguments.options import Option
from ...array_types import Values
from .effects import EffectScale
from .sampling import Sampling


class Registration(NamedTuple):
    """What the commands need to know of a kind of design before one has been made."""

    options: Mapping[str, Option]
    """Its own options, in the order of a planning table's columns."""
    statuses: tuple[str, ...] = ("extreme_effect",)
    """Every status that its `faults` can give."""
    unit: str = "People"
    """What `n` counts, for the axis of a picture."""
    is_chosen_by_file: bool = False
    """Whether a scan that is given no design takes this one for a file that shows its type of trait."""
    tested_terms: tuple[str, ...] = ("variant",)
    """The values that `TestedModel.term` can have."""
    compared_analyses: tuple[str, ...] = ()
    """The values of the field `analysis` that a planning table can set side by side."""


class Outcome(NamedTuple):
    """What a study measures in each person, and the scale on which a variant changes it."""

    trait_type: str
    """One of "binary", "quantitative" and "time-to-event". A scan expects its file to be of this type."""
    effect_scale: EffectScale
    """What `beta` is, and how else the effect may be given."""
    has_cases: bool = False
    """Whether the sample is of cases and controls."""
    can_be_cohort: bool = False
    """Whether the sample may be drawn without regard to who is a case."""
    sampling: Sampling = Sampling()
    """How the proportion of cases is set and worded, if there are cases."""


class SampleMakeup(NamedTuple):
    """How a study comes by its people. The defaults are for a single study that has no cases."""

    fixed_case_fraction: Values | None = None
    """The proportion of cases, if the study sets it."""
    cohort_case_fraction: Callable[[], float] | None = None
    """A function that returns the proportion of cases in a cohort, or raises if no such cohort exists."""
    cohort_sizes: tuple[float, ...] = ()
    """In a meta-analysis, the number of people in each of its studies."""
    cohort_populations: tuple[str | None, ...] = ()
    """The population of each of those studies, where it names one."""

    @property
    def populations(self) -> tuple[str, ...]:
        """The populations that the studies name, each once."""
        return tuple(name for name in dict.fromkeys(self.cohort_populations) if name is not None)

    @property
    def is_cohort(self) -> bool:
        """Whether people are sampled without regard to who is a case."""
        return self.cohort_case_fraction is not None

    def expected_case_fraction(self) -> Values | None:
        """Return the proportion of cases to expect in the sample, or None if the study has no cases."""
        return self.cohort_case_fraction() if self.cohort_case_fraction else self.fixed_case_fraction


class TestedModel(NamedTuple):
    """The test that a design runs, and how it relates to the variant's true effect."""

    test: str | None = None
    """The name of the test, if the design has one to give."""
    coding: str = "additive"
    """How the test codes the genotype."""
    term: str = "variant"
    """Which term of the model is tested: "variant", "interaction" or "joint"."""
    effect_is_additive: bool = False
    """Whether naming the other allele only changes the sign of beta."""
    estimates_beta: bool = False
    """Whether the statistic is about beta over its standard error, whichever allele has the effect."""
    ignores_effect_allele: bool = False
    """Whether power is the same whichever allele has the effect."""
    size_is_alpha: bool = True
    """Whether a variant with no effect has a power of exactly alpha."""
    cautions: tuple[str, ...] = ()
    """Warnings about where the test's own assumptions fail."""
