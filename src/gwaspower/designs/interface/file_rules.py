"""What a design tells a scan: how it adapts to a file, and what the file's numbers mean for it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...arguments.messages import Field


class StudyInFile(NamedTuple):
    """What a file shows of the study that produced it."""

    freq_of: str
    """Whose allele frequencies it holds: "population", "sample" or "controls"."""
    is_cohort: bool
    """Whether the study is taken to have sampled people without regard to who is a case."""
    binary_test: str | None
    """The test that its program runs on a binary trait, if that is known."""


class CohortFacts(NamedTuple):
    """What a scan must know of a meta-analysis, besides the sizes and populations in its `sample`."""

    names: tuple[str, ...]
    """What messages call each cohort."""
    has_quality: bool
    """Whether any cohort has an imputation quality of its own, which a file's would count again."""
    is_by_sample_size: bool
    """Whether the weights are by sample size, and not by inverse variance."""
    is_slow_by_row: bool
    """Whether rows that have their own cohorts, or a frequency for each population, have no table."""


def design_for_trait(trait_type: str) -> Field:
    """Return the words with which a message asks for a design of another type of trait."""
    return Field("design", trait_type, in_python=f"a design for a {trait_type} trait")


class FileRules(NamedTuple):
    """How a scan treats a design. The defaults are for a design that takes nothing from the file."""

    fields_from_file: Callable[[StudyInFile], Mapping[str, Any]] | None = None
    """A function that returns the design's fields that follow from the file, with their values."""
    stated_fields: Mapping[str, Any] = {}
    """The fields that a file would set, but to which the user has given a value. These values are kept."""
    takes_file_test: bool = False
    """Whether `fields_from_file` heeds the file's test."""
    count_limits: Mapping[str, int | None] = {}
    """The limits on the minor allele count that its power heeds, by field. The file sets any that is None."""
    takes_inheritance: bool = False
    """Whether the design has the field `inheritance`, for variants on X, Y or the mitochondria."""
    inheritance: Any = None
    """The value of that field, which is None for an autosomal variant."""
    models_dosages: bool = False
    """Whether imputation quality changes power by more than the standard error shows of it."""
    predicts_file_errors: bool = True
    """Whether a file's standard errors are of the estimate that `Design.null_precision` describes."""
    cohorts: CohortFacts | None = None
    """What it is made of, if it is a meta-analysis."""
    trait_sd: float = 1.0
    """The standard deviation that sets the unit of beta, for a quantitative trait."""
    request_for_trait: Callable[[str], Field] = design_for_trait
    """A function that returns the words with which a message asks for a like design of another trait."""
    fewest_significant_copies: Callable[[float, float], int | None] | None = None
    """A function of n and alpha that returns the smallest minor allele count that can be significant.

    It returns None if no count can be.
    """
