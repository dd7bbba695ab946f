"""The roles that a variant table's columns can have, and the record that describes a layout."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...array_types import Floats
from .haploid_rules import HaploidRules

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
    "cohorts": "a symbol for each cohort of a meta-analysis, as in +-?+",
    "id": "the variant's name",
    "chromosome": "the chromosome",
    "position": "the position",
    "effect_allele": "the effect allele",
    "other_allele": "the other allele",
    "freq_allele": "the allele that the frequency belongs to",
    "ref": "the reference allele",
    "alt": "the alternate alleles",
}
"""Every role, with the words for it in messages."""

FREQUENCY_ROLES = ("freq", "control_freq", "minor_freq", "control_minor_freq")
"""The roles that hold a frequency, in order of preference."""
MINOR_ROLES = ("minor_freq", "control_minor_freq")
CONTROL_ROLES = ("control_freq", "control_minor_freq")
EFFECT_ROLES = ("beta", "odds_ratio")
COUNT_ROLES = ("n", "cases", "controls", "effective_n")
ALLELE_ROLES = ("effect_allele", "other_allele", "freq_allele", "ref", "alt")


def interchangeable_roles(role: str) -> tuple[str, ...]:
    """Return this role with those that can stand in for it. A scan needs only one of them."""
    for group in (FREQUENCY_ROLES, EFFECT_ROLES):
        if role in group:
            return group
    return (role,)


class Derived(NamedTuple):
    """A role that is computed from some columns' numbers."""

    role: str
    columns: str
    """The columns that it needs, all of them, separated by spaces."""
    compute: Callable[..., Floats]
    """The formula, which takes those columns in that order."""


class ExactTest(NamedTuple):
    """An exact test that a program runs by default in place of the saddlepoint test."""

    max_mac: int
    """The highest minor allele count that gets it."""
    columns: str
    """Columns, any of which shows a version of the program that is taken to have it."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns that one program writes, and what they show about its analysis.

    Column names are separated by spaces and match in any letter case. They may have these special forms:

    - `{pop}` stands for a population, `{cases}` and `{controls}` for counts, and `*` for anything.
    - `NAME:3` is the fourth part of a cell that is divided by colons.
    - `NAME=KEY` is what follows `KEY=` in a cell that is divided by semicolons.
    - `FORMAT:KEY|KEY` is a field of a VCF's sample.
    - `-LR`, with its leading dash, is not a column but a part of the names in the column of tests.
    """

    key: str
    """Its name in `gwaspower formats` and in a scan's summary."""
    title: str
    """Its name in messages."""
    signature: str
    """The columns that identify it. All must be there, and | separates alternatives."""
    columns: Mapping[str, str]
    """For each role, its columns in order of preference."""
    derived: Sequence[Derived] = ()
    """Formulas for roles that have no column. For each role, the first that can be computed is taken."""
    columns_if: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Entries that replace those of `columns` in a table that has the column in the key."""
    unread: str = ""
    """Columns that are never guessed, as their names suggest a role that they do not have."""
    missing_number: float | None = None
    """A number that the program writes for a missing value."""
    binary_if: str = ""
    """Columns that only a binary trait's file has."""
    quantitative_if: str = ""
    """Columns that show a quantitative trait, in a file that has none of `binary_if`."""
    linear_unless: str | None = None
    """The effects come from a linear model unless one of these columns is there. None if that is unknown."""
    binary_tests: Mapping[str, str] = field(default_factory=dict)
    """The tests that the program runs on a binary trait, with the columns that show each. The first
    that has one of its columns, or that needs none, is taken."""
    min_mac: int = 0
    """The minor allele count below which the program tests nothing, unless it is told otherwise."""
    exact_test: ExactTest | None = None
    null_se: Derived | None = None
    """The standard error at no effect, where the program derives the reported one from its p-value."""
    numbering: Literal["plink", "ssf"] | None = None
    """Whose chromosome numbers it has: in "plink" 25 is pseudoautosomal, and in "ssf" mitochondrial."""
    male_dose: int = 2
    """How the program codes a male carrier on X, unless it is told otherwise."""
    sizes_count_missing_calls: bool = False
    """Whether a row's sample size is known to count the people whose genotype is missing."""
    counts_males_on_y: bool = False
    """Whether a row's sample size on Y has left the females out."""
    haploid_rules: HaploidRules = field(default_factory=HaploidRules)
    """What its frequency, quality and effects mean where people have one allele."""
    sample_size_weights_if: str = ""
    """Columns that show a meta-analysis by sample size. A file without them is by inverse variance."""
    coding_marks: Mapping[str, str] = field(default_factory=dict)
    """For each coding, the text in the name of the file or of its effects' column that shows it."""
    coding_columns: Mapping[str, str] = field(default_factory=dict)
    """For each coding, the columns that only a file of that coding has."""

    @property
    def numbers_pseudoautosomal(self) -> bool:
        """Whether its chromosome 25 is the pseudoautosomal regions, as in PLINK, and not the mitochondria."""
        return self.numbering != "ssf"

    @property
    def signature_patterns(self) -> list[str]:
        """The names in its signature that hold a population or a count, as FRQ_A_{cases} does."""
        return [name for name in self.signature.split() if "{" in name]
