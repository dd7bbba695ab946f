"""The roles that a variant table's columns can have, and the record that describes a layout."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...array_types import Floats

ROLES = {
    "freq": "the effect allele's frequency",
    "control_freq": "its frequency in controls",
    "minor_freq": "the minor allele's frequency",
    "control_minor_freq": "the minor allele's frequency in controls",
    "beta": "the effect, as a log ratio or in trait units",
    "odds_ratio": "the odds ratio",
    "se": "beta's standard error",
    "n": "the number of people",
    "cases": "the number of cases",
    "controls": "the number of controls",
    "effective_n": "an effective sample size",
    "info": "the imputation quality",
    "test": "the name of each row's test",
    "id": "the variant's name",
    "chromosome": "the chromosome",
    "position": "the position",
    "effect_allele": "the effect allele",
    "other_allele": "the other allele",
    "freq_allele": "the allele that the frequency belongs to",
    "ref": "the reference allele",
    "alt": "the alternate alleles",
}
FREQUENCY_ROLES = ("freq", "control_freq", "minor_freq", "control_minor_freq")
"""In order of preference."""
MINOR_ROLES, CONTROL_ROLES = FREQUENCY_ROLES[2:], FREQUENCY_ROLES[1::2]
COUNT_ROLES = ("n", "cases", "controls", "effective_n")


class Derived(NamedTuple):
    """A role that is computed from some columns' numbers."""

    role: str
    columns: str
    compute: Callable[..., Floats]


@dataclass(frozen=True)
class Layout:
    """Names are separated by spaces and match in any letter case.

    In a name, {pop} stands for a population, {cases} and {controls} for counts, and * for anything.
    """

    key: str
    title: str
    signature: str
    """Columns that must all be there; | separates alternatives."""
    columns: Mapping[str, str]
    """Per role, its columns in order of preference. NAME:3 is the fourth part of a cell that is
    divided by colons, FORMAT:KEY|KEY is a VCF sample's field, and NAME=KEY is what follows KEY= in a cell
    that is divided by semicolons."""
    derived: Sequence[Derived] = ()
    """For roles that have no column."""
    columns_if: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Replaces entries of `columns` where this column is there, or where the tests' names end like this."""
    unread: str = ""
    """Columns whose names suggest a role that they do not have; * for all but `columns`."""
    missing_number: float | None = None
    binary_if: str = ""
    """Columns that only a binary trait's file has."""
    linear_unless: str | None = None
    """The effects come from a linear model unless one of these columns is there; None if unknown."""
    quantitative_if: str = ""
    binary_tests: Mapping[str, str] = field(default_factory=dict)
    """The tests that the program runs on a binary trait, with the columns that show each. The first
    that has one of its columns, or that needs none, is taken."""
    null_se: Derived | None = None
    """The standard error at no effect, where the program derives the reported one from its p-value."""
    numbering: str | None = None
    """Whose chromosome numbers it has: in "plink" 25 is pseudoautosomal, and in "ssf" mitochondrial."""
    male_dose: int = 2
    """How the program codes a male carrier on X, unless it is told otherwise."""
    counts_males_on_y: bool = False
    """Whether a row's sample size on Y has left the females out."""
    coding_marks: Mapping[str, str] = field(default_factory=dict)
    """Per coding: the text, in the name of the file or of its effects' column, that shows it was tested."""
